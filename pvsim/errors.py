"""What pvsim raises. Every message names the cause and the mend."""

import contextlib
import contextvars
import difflib
import warnings
from collections.abc import Iterable, Iterator

_HELD = contextvars.ContextVar[list[str] | None]("held", default=None)


class Error(Exception):
    """Base of every error that pvsim raises."""


class UnitError(Error, ValueError):
    """A value or a law has a missing, unreadable or wrong unit."""


class ModelError(Error, ValueError):
    """A model cannot exist as described: a value out of range, a node with no sink."""


class WeatherError(Error, ValueError):
    """Weather is unreadable or ambiguous, or lacks what the model needs."""


class MissingInput(WeatherError):
    """Weather that `lacks` columns, a "site" or a "time zone". A caller may give its own mend."""

    def __init__(self, problem: str, lacks: tuple[str, ...], mend: str) -> None:
        super().__init__(problem, lacks, mend)
        self.problem, self.lacks, self.mend = problem, lacks, mend

    def __str__(self) -> str:
        return f"{self.problem} {self.mend}".rstrip()


class ConvergenceError(Error, ArithmeticError):
    """No temperature balances the heat flows."""


class FileError(Error, OSError):
    """A result, scenario or module file cannot be read or written."""


class FitError(Error, ValueError):
    """The data cannot support the calibration that was asked for."""


class ModelWarning(UserWarning):
    """A model runs, but probably does not mean what its author intended."""


def warn(message: str, stacklevel: int = 1) -> None:
    """Raise a `ModelWarning`, unless this thread is within `quiet`."""
    if (held := _HELD.get()) is None:
        warnings.warn(message, ModelWarning, stacklevel=stacklevel + 1)
    else:
        held.append(message)


@contextlib.contextmanager
def quiet() -> Iterator[list[str]]:
    """Hold back pvsim's warnings in this thread, and give the list that gathers their messages.

    Python's own filters are shared by all threads.
    """
    token = _HELD.set(held := list[str]())
    try:
        yield held
    finally:
        _HELD.reset(token)


def did_you_mean(name: object, known: Iterable[str], most: int = 3, otherwise: str = "") -> str:
    """A sentence that offers the nearest spellings.

    If none is near, the words `otherwise` begin a list of all of them. Without those, it is empty.
    """
    known = list(known)
    folded = {option.lower(): option for option in known}
    if close := difflib.get_close_matches(str(name).lower(), folded, n=most):
        return f" Did you mean {' or '.join(repr(folded[c]) for c in close)}?"
    return otherwise and f" {otherwise} {', '.join(known) or 'none'}."
