"""The linear network of each substep and its response, and the means over each step from those."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pvsim import compiled
from pvsim.solver import dense, sparse, tangents
from pvsim.solver.dense import BEGINS, RATE, STALE, STOCK_RATE
from pvsim.solver.layout import Layout
from pvsim.solver.problem import Floats, Indices, Law, Mesh, Problem, Solution, Stats, Unsolved
from pvsim.solver.scales import Scales

_MOST_WITHOUT_KERNELS = 40  # Nodes for which NumPy's dense matrices beat a loop over the steps.


def is_dense(layout: Layout) -> bool:
    small = not layout.bands and layout.nodes <= _MOST_WITHOUT_KERNELS
    return layout.is_dense or (small and compiled.kernels is None)


def columns(table: Any, rows: Indices | None) -> Any:
    return table if rows is None else table.take(rows, -1)


def _floats(*tables: Floats) -> Iterator[Any]:
    return map(np.ndarray.tolist, map(np.ndarray.ravel, tables))


class Tables:
    """Each table has a column for each substep. `step`, `share` and `point` are as in a `Mesh`."""

    def __init__(self, layout: Layout, problem: Problem, mesh: Mesh | None) -> None:
        self.layout, self.problem, self.capacity = layout, problem, problem.capacity
        self.steps, self.marches, self._is_stale = problem.guess.shape[1], 0, False
        self.step: Indices | None = None
        self.share: Any = 1.0
        self.timing = timing = np.zeros((4, self.steps))
        timing[RATE], timing[STOCK_RATE] = problem.rate, problem.stock_rate
        timing[BEGINS, problem.begins] = 1
        self.results = np.empty((layout.results, self.steps))
        self.results[layout.start, problem.begins] = problem.start
        self.scales = Scales(layout, problem.start)
        self.point = self.scales.with_stocks(problem.guess) if mesh is None else mesh.point.copy()
        if mesh is not None and mesh.step is not None:
            self._divide(mesh.step, mesh.share)
        self.tangents = self.blank(layout.entries, self.point.shape[1])
        self.linearise(None)

    def blank(self, *shape: int) -> Floats:
        """A stock with no bound on one side leaves rows of a table unused."""
        return np.empty(shape) if self.layout.is_dense else np.zeros(shape)

    def laws(self, rows: Indices | None) -> list[Law]:
        return self.problem.laws(rows if self.step is None else columns(self.step, rows))

    def linearise(self, rows: Indices | None, reach: Any = None, moved: Any = None) -> None:
        """About the point, with secants across any trust regions that `reach` so far."""
        layout, point = self.layout, columns(self.point, rows)
        table = self.tangents if rows is None else self.blank(layout.active_entries, len(rows))
        at = self.laws(rows), point, self.problem.on_floats
        tangents.fill(table, layout, layout.calls, *at, self.scales.nudges(point, reach), moved)
        if rows is not None:
            self.tangents[: len(table), rows] = table
        if layout.stocks and not np.isfinite(table.sum()):
            self._require_numbers(range(layout.active))
        self.timing[STALE, slice(None) if rows is None else rows], self._is_stale = 1, True

    def march(self) -> None:
        """Bring the results up to date."""
        if self._is_stale:
            own = (self.layout, self.capacity, self.tangents, self.point, self.timing, self.results)
            if is_dense(self.layout):
                dense.march(*own)
            else:
                sparse.march(*own, self.scales.slack())
            self.timing[STALE], self._is_stale, self.marches = 0, False, self.marches + 1

    def unsolved(self, substep: int, term: int | None = None) -> Unsolved:
        return Unsolved(substep if self.step is None else int(self.step[substep]), term)

    def require_finite(self, values: Floats) -> None:
        """Blame a law that gave no number, or else the first substep that has none."""
        if not (finite := np.isfinite(values).all(axis=0)).all():
            self._require_numbers(range(self.layout.active))
            raise self.unsolved(int(finite.argmin()))

    def _require_numbers(self, terms: range) -> None:
        if fault := tangents.first_fault(self.layout, terms, self.tangents):
            raise self.unsolved(*fault)

    def subdivide(self, parent: Indices, share: Floats, new: Indices) -> None:
        """Each substep becomes those that name it as their parent, and that keep its tangents."""
        self._divide(parent, share)
        self.tangents, self.point = self.tangents.take(parent, 1), self.point.take(parent, 1)
        self.timing[STALE, new], self._is_stale = 1, True

    def _divide(self, parent: Indices, share: Floats) -> None:
        self.timing, self.results = self.timing.take(parent, 1), self.results.take(parent, 1)
        self.timing[:2] /= share
        self.timing[BEGINS, 1:] *= parent[1:] != parent[:-1]
        if self.capacity.shape[1] > 1:
            self.capacity = self.capacity.take(parent, 1)
        self.share = share if self.step is None else share * self.share[parent]
        self.step = parent if self.step is None else self.step[parent]

    def solution(self, update: float) -> Solution:
        layout, problem, results = self.layout, self.problem, self.results
        stats = Stats(self.steps, results.shape[1], self.marches, update)
        if layout.passive_calls:
            self._read_passive_terms()
        mean, start, end = results[layout.mean], results[layout.start], results[layout.end]
        tables: Any = (self.tangents, mean - self.point, results[layout.gated])
        if problem.on_floats and self.step is None:
            tables = _floats(*tables)
        flows = tangents.mean_flows(layout, *tables)
        melted = sparse.melted(layout, results) if layout.bands else results[:0]
        if self.step is not None:
            firsts = self.step.searchsorted(np.arange(self.steps + 1))
            start, end = start.take(firsts[:-1], 1), end.take(firsts[1:] - 1, 1)

            def mean_of(values: Any) -> Any:
                return np.add.reduceat(values * self.share, firsts[:-1], axis=-1)

            mean, melted = mean_of(mean), mean_of(melted) if len(melted) else melted
            total = self.share.dot if problem.on_floats else mean_of
            flows = [list(map(total, each)) for each in flows]
        for band in layout.stocks:
            mean[band.state].clip(band.low, band.high, out=mean[band.state])
        stored = sparse.heat_taken(layout, problem.capacity, start, end) * problem.rate
        mesh = Mesh(self.step, self.share, self.point)
        if problem.on_floats:
            mean, stored, melted = _floats(mean, stored, melted)
        return Solution(mean, stored, melted, end, flows, mesh, stats)

    def _read_passive_terms(self) -> None:
        """They join no states, so the march that sums them by regime changes nothing else."""
        layout, terms = self.layout, range(self.layout.active, len(self.layout.blocks))
        at = self.laws(None), self.point, self.problem.on_floats
        nudges = self.scales.nudges(self.point, None)
        tangents.fill(self.tangents, layout, layout.passive_calls, *at, nudges)
        if any(layout.blocks[term].gates for term in terms):
            self._require_numbers(terms)
            self.timing[STALE], self._is_stale = 1, True
            self.march()
