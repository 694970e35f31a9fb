"""The runs of a study on several cores, in order, with few results held at a time."""

import contextvars
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from pvsim.units.counts import worker_count

Given = TypeVar("Given")
Found = TypeVar("Found")


def in_threads(
    run: Callable[[Given], Found], each: Iterable[Given], workers: int | None
) -> Iterator[Found]:
    """`workers` is one for each core unless given. The caller's watchers follow each run."""
    workers = worker_count(workers)
    if workers == 1:
        yield from map(run, each)
        return
    pool, running = ThreadPoolExecutor(workers), deque[Future[Found]]()
    try:
        for given in each:
            running.append(pool.submit(contextvars.copy_context().run, run, given))
            if len(running) > workers:
                yield running.popleft().result()
        yield from (future.result() for future in running)
    finally:
        pool.shutdown(cancel_futures=True)
