"""The runs of a study on several cores, in order, with few results held at a time."""

import contextvars
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from time import perf_counter
from typing import TypeVar

from pvsim.units.counts import worker_count

Given = TypeVar("Given")
Found = TypeVar("Found")

_TRIAL_RUNS = 4  # For each thread.
_LEAST_GAIN = 1.1  # In runs a second, for which more threads are kept.


def in_threads(
    run: Callable[[Given], Found], each: Iterable[Given], workers: int | None
) -> Iterator[Found]:
    """The caller's watchers follow each run.

    Without `workers`, it starts with one thread, and doubles them while that pays. Short NumPy
    calls compete for Python's lock, so a thread for each core is often slower than one.
    """
    most, left = worker_count(workers), iter(each)
    if workers is not None or most == 1:
        yield from _in_order(run, left, most)
        return
    yield from map(run, itertools.islice(left, 1))  # It fills caches, so its time says nothing.
    best, best_time = 1, math.inf
    for count in (min(2**power, most) for power in range((most - 1).bit_length() + 1)):
        trial, start = list(itertools.islice(left, _TRIAL_RUNS * count)), perf_counter()
        yield from _in_order(run, trial, count)
        if not trial or (time := (perf_counter() - start) / len(trial)) * _LEAST_GAIN > best_time:
            break
        best, best_time = count, time
    yield from _in_order(run, left, best)


def _in_order(
    run: Callable[[Given], Found], each: Iterable[Given], workers: int
) -> Iterator[Found]:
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
