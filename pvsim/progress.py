"""Points at which long work can be watched, paused or stopped by whoever started it."""

import contextlib
import contextvars
from collections.abc import Iterator
from typing import Protocol


class Watcher(Protocol):
    def checkpoint(self) -> None:
        """May wait, or raise `KeyboardInterrupt` to stop the work as Ctrl-C would."""

    def finished_run(self, total: int) -> None:
        """A study has finished one more of at most `total` runs."""


_WATCHER = contextvars.ContextVar[Watcher | None]("watcher", default=None)


@contextlib.contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """For the work of this thread, and of the threads that a study starts from it."""
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def checkpoint() -> None:
    if (watcher := _WATCHER.get()) is not None:
        watcher.checkpoint()


def finished_run(total: int) -> None:
    if (watcher := _WATCHER.get()) is not None:
        watcher.finished_run(total)
        watcher.checkpoint()
