"""How many threads a study takes, by a clock that each run moves."""

import threading

import pytest

from pvsim.studies import threads


@pytest.mark.parametrize(
    ("cores", "seconds", "workers", "tried"),
    [
        (8, {1: 1, 2: 0.95}, None, [1, 2, 1]),
        (8, {1: 1, 2: 0.6, 4: 0.7}, None, [1, 2, 4, 2]),
        (6, {1: 1, 2: 0.5, 4: 0.3, 6: 0.2}, None, [1, 2, 4, 6, 6]),
        (1, {1: 1}, None, [1]),
        (8, {3: 1}, 3, [3]),
    ],
)
def test_threads_are_doubled_while_that_pays(monkeypatch, cores, seconds, workers, tried):
    counts, ticks, in_order = [], [], threads._in_order

    def run(number):
        ticks.append(seconds[counts[-1]] if counts else 100)
        return number

    def counted(run, each, count):
        counts.append(count)
        return in_order(run, each, count)

    monkeypatch.setattr(threads, "_in_order", counted)
    monkeypatch.setattr(threads, "perf_counter", lambda: sum(ticks))
    monkeypatch.setattr(threads, "worker_count", lambda given: given or cores)
    assert list(threads.in_threads(run, range(70), workers)) == list(range(70))
    assert counts == tried


@pytest.mark.parametrize("count", [0, 1, 2, 5, 7])
def test_a_short_study_loses_no_run(count):
    assert list(threads.in_threads(str, range(count), None)) == list(map(str, range(count)))


def test_a_stated_number_of_threads_run_at_once():
    barrier = threading.Barrier(3, timeout=60)
    assert sorted(threads.in_threads(lambda _: barrier.wait(), range(3), 3)) == [0, 1, 2]
