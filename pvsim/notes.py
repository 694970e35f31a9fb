"""The record of repairs and guesses that travels with weather and results."""

from collections.abc import Iterable

import attrs

from pvsim.errors import warn


@attrs.frozen(kw_only=True)
class Note:
    """One repair or assumption.

    Attributes:
        kind: A key for programs. These keep their meaning, and others may change: `"impossible"`,
            `"clipped"`, `"missing"`, `"bridge"`, `"restart"`, `"power_cap"`, `"sky"`, and for a fit
            `"inseparable"`, `"clock"` and `"bound"`.
        message: The same for people.
        count: How many rows or gaps it concerns; 0 when it holds for the whole run.
        warning: Whether it probably makes the answer wrong. It was then raised as a
            `ModelWarning` too.
    """

    kind: str
    message: str
    count: int = attrs.field(default=0, converter=int)
    warning: bool = False

    def __str__(self) -> str:
        return f"{self.message} ({self.count:,}×)" if self.count else self.message


def finding(kind: str, message: str, count: int = 0) -> Note:
    """A warning that its caller raises later."""
    return Note(kind=kind, message=message, count=count, warning=True)


def warned(kind: str, message: str, count: int = 0) -> Note:
    """Warn now, and give the note that carries the warning on to results and reports."""
    warn(message, stacklevel=3)
    return finding(kind, message, count)


def warn_of(notes: Iterable[Note]) -> None:
    """Raise the warnings among notes that were made earlier."""
    for note in notes:
        if note.warning:
            warn(note.message, stacklevel=3)


def merged(notes: Iterable[Note]) -> tuple[Note, ...]:
    """Each distinct note once, with its counts added up."""
    counts: dict[Note, int] = {}
    for note in notes:
        key = attrs.evolve(note, count=0)
        counts[key] = counts.get(key, 0) + note.count
    return tuple(attrs.evolve(note, count=count) for note, count in counts.items())
