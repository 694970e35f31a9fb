"""Work in threads: bounded in time, stopped when nobody waits, and a user's run before a study."""

import asyncio
import contextlib
import threading
import time
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from pvsim import progress
from pvsim.errors import quiet
from pvsim.server import limits
from pvsim.server.limits import Refusal

T = TypeVar("T")

_AT_ONCE = 4
# In s. A pause must end by itself, since the paused work may hold a lock that the other needs, as
# any cached property does in Python 3.11.
_PAUSE_IN_A_RUN, _PAUSE_BETWEEN_RUNS = 0.02, 1.0
_CLIENT_LEFT = 499


class Work:
    """Watches one piece of work. With `is_free`, it gives way whenever that is not set."""

    def __init__(self, seconds: float, is_free: threading.Event | None = None) -> None:
        self.done, self.total, self.is_cancelled = 0, 0, False
        self._seconds, self._end, self._is_free = seconds, time.monotonic() + seconds, is_free

    def checkpoint(self) -> None:
        self._give_way(_PAUSE_IN_A_RUN)
        if self.is_cancelled or time.monotonic() > self._end:
            raise KeyboardInterrupt

    def finished_run(self, total: int) -> None:
        self.done, self.total = self.done + 1, total
        self._give_way(_PAUSE_BETWEEN_RUNS)

    def _give_way(self, seconds: float) -> None:
        if self._is_free is not None and not self.is_cancelled:
            self._is_free.wait(seconds)

    def do(self, task: Callable[[], T]) -> T:
        try:
            # Warnings reach the client as notes, and would only clutter the terminal.
            with progress.watched_by(self), quiet():
                return task()
        except KeyboardInterrupt:
            if self.is_cancelled:
                raise Refusal("It was cancelled.", _CLIENT_LEFT) from None
            message = f"It took over {self._seconds:,} s, which is the limit. Use pvsim run."
            raise Refusal(message, 413) from None
        except SystemExit:
            raise Refusal("A plugin tried to end the program.", 422) from None


class Workers:
    """Their threads are daemons, so that none of them holds up Ctrl-C."""

    def __init__(self) -> None:
        self.is_free = threading.Event()
        """Set while no request is being worked on."""
        self.is_free.set()
        self._places = asyncio.Semaphore(_AT_ONCE)
        self._busy: set[Work] = set()

    async def answer(self, task: Callable[[], T], client_leaves: Callable[[], Awaitable[Any]]) -> T:
        work, loop = Work(limits.REQUEST_SECONDS), asyncio.get_running_loop()
        outcome: asyncio.Future[tuple[Any, Exception | None]] = loop.create_future()

        def in_thread() -> None:
            found: tuple[Any, Exception | None]
            try:
                found = work.do(task), None
            except Exception as error:
                found = None, error
            with contextlib.suppress(RuntimeError):  # The server has stopped.
                loop.call_soon_threadsafe(settle, found)

        def settle(found: tuple[Any, Exception | None]) -> None:
            if not outcome.done():
                outcome.set_result(found)

        async def watch() -> None:
            await client_leaves()
            work.is_cancelled = True

        watching = asyncio.create_task(watch())
        try:
            async with self._places:
                self._busy.add(work)
                self.is_free.clear()
                threading.Thread(target=in_thread, daemon=True).start()
                value, error = await outcome
        finally:
            watching.cancel()
            work.is_cancelled = True
            self._busy.discard(work)
            if not self._busy:
                self.is_free.set()
        if error is not None:
            raise error
        return value  # type: ignore[no-any-return]

    def cancel_all(self) -> None:
        for work in list(self._busy):
            work.is_cancelled = True
