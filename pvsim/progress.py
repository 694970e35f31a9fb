"""Points at which long work can be watched, paused or stopped by whoever started it."""

import contextlib
import contextvars
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, TypeVar

T = TypeVar("T")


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


@contextlib.contextmanager
def bar(
    title: str, total: int | None, *, shown: bool, unit: str = "runs"
) -> Iterator[Callable[..., None]]:
    """Give a function to call after each run, with a remark if there is one.

    It tells the watcher, and moves a bar if one is to be `shown`.
    """
    with contextlib.ExitStack() as stack:
        drawn = None
        if shown and sys.stderr is not None:  # A program without a console has none on Windows.
            from tqdm import tqdm

            drawn = tqdm(desc=title, total=total, unit=f" {unit}", leave=False, dynamic_ncols=True)
            stack.callback(drawn.close)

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
