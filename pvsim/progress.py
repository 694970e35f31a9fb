"""Points at which long work can be shown, paused or stopped by whoever started it."""

import contextlib
import contextvars
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from threading import Event
from typing import Any, NamedTuple, Protocol, TypeVar

T = TypeVar("T")

PATIENCE = 2.0
"""In seconds: quicker work shows no bar unless one is asked for."""


class Watcher(Protocol):
    def checkpoint(self) -> None:
        """May wait, or raise to stop the work. `KeyboardInterrupt` does so as Ctrl-C would."""

    def finished_run(self, total: int) -> None:
        """A study has finished one more of at most `total` runs."""


_WATCHERS = contextvars.ContextVar[tuple[Watcher, ...]]("watchers", default=())


@contextlib.contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """For the work of this thread, and of the threads that a study starts from it."""
    token = _WATCHERS.set((*_WATCHERS.get(), watcher))
    try:
        yield
    finally:
        _WATCHERS.reset(token)


class Cancellation(NamedTuple):
    """The watcher for a study's `cancel=`."""

    event: Event | None

    def checkpoint(self) -> None:
        if self.event is not None and self.event.is_set():
            raise CancelledError("The study was cancelled.")

    def finished_run(self, total: int) -> None:
        pass


def checkpoint() -> None:
    for watcher in _WATCHERS.get():
        watcher.checkpoint()


def finished_run(total: int) -> None:
    for watcher in _WATCHERS.get():
        watcher.finished_run(total)
    checkpoint()


@contextlib.contextmanager
def bar(
    title: str, total: int | None, *, shown: bool, unit: str = "runs", leave: bool = False
) -> Iterator[Callable[..., None]]:
    """Give a function to call after each run, with a remark if there is one.

    It tells the watchers, and moves a bar if one is to be `shown`.
    """
    with _drawn(shown, desc=title, total=total, unit=f" {unit}", leave=leave) as drawn:

        def count_run(remark: str = "") -> None:
            if drawn is not None:
                drawn.set_postfix_str(remark, refresh=False)
                drawn.update()
            if total is None:
                checkpoint()
            else:
                finished_run(total)

        yield count_run


def counted(
    runs: Iterable[T], title: str, total: int, *, shown: bool, unit: str = "runs"
) -> Iterator[T]:
    """The same, for a loop: each run is counted when the next is asked for."""
    with bar(title, total, shown=shown, unit=unit) as count_run:
        for run in runs:
            yield run
            count_run()


def within_a_run(steps: Sequence[T], title: str, unit: str) -> Iterator[T]:
    """Steps that may be slow. A terminal or a notebook shows them, with a line for each loop."""
    is_seen = bool(sys.stderr and sys.stderr.isatty()) or "ipykernel" in sys.modules
    shown = is_seen and len(steps) > 1
    with _drawn(shown, desc=title, total=len(steps), unit=unit, delay=PATIENCE) as drawn:
        for step in steps:
            checkpoint()
            yield step
            if drawn is not None:
                drawn.update()


def _drawn(
    shown: bool, leave: bool = False, **options: Any
) -> contextlib.AbstractContextManager[Any]:
    if not shown or sys.stderr is None:  # A program without a console has none on Windows.
        return contextlib.nullcontext()
    from tqdm import tqdm

    drawn: contextlib.AbstractContextManager[Any] = tqdm(leave=leave, dynamic_ncols=True, **options)
    return drawn
