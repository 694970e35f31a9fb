"""Newton's iteration: relinearise each flow, and subdivide steps until the error is small."""

from typing import Any

import numpy as np

from pvsim import compiled
from pvsim.solver import dense, sparse, substeps, tangents
from pvsim.solver.dense import BEGINS, RATE, STALE, STOCK_RATE
from pvsim.solver.layout import Layout
from pvsim.solver.problem import Floats, Indices, Mesh, Problem, Solution, Stats, Unsolved
from pvsim.solver.scales import KELVINS, Scales
from pvsim.solver.trust import NARROWEST, TrustRegions

CLOSE = 0.02
"""In K: how far a mean may lie from the point of its tangents."""

_ROUGH = 0.1  # The same, before steps are first cut.
_WARM_START = 0.3  # The same on the mesh of another solution, for a study that compares many.
_QUIET = 0.25  # In K: a substep whose states stay so near their means is not examined.
_WITH_STOCKS = 3.0  # That much more error, since each substep costs several times as much.
_LATER = 3.0  # The same for substeps, whose errors count only for their share of the step.
_IMBALANCE, _FURTHEST = 0.01, 0.2  # What a parabola may leave in W/m², and how far away in K.
_KINK = 3.0  # In W/m²K²: a law that seems more curved is no parabola.
_FAR = 40.0  # In K.
_BRIEF = 120.0  # In W/m²K, as heat capacity over length: about 90 s for a module.
_MANY = 2000  # So many steps have shown each law at its most curved.
_PASSES, _ITERATIONS, _PLAIN_ITERATIONS = 5, 200, 4
_LONGEST_UPDATE, _COLDEST, _HOTTEST = 60.0, 20.0, 1500.0
_MOST_WITHOUT_KERNELS = 40  # Nodes for which NumPy's dense matrices beat a loop over the steps.


def solve(layout: Layout, problem: Problem, mesh: Mesh | None = None) -> Solution:
    """With the `mesh` of a similar problem, its substeps are kept: good to about 0.02 K.

    Trial temperatures may be wild, and results are checked, so silence NumPy's warnings for it.
    """
    return _Iteration(layout, problem).solve(mesh)


def is_dense(layout: Layout) -> bool:
    small = not layout.bands and layout.nodes <= _MOST_WITHOUT_KERNELS
    return layout.is_dense or (small and compiled.kernels is None)


class _Iteration:
    """Each table has a column for each substep."""

    def __init__(self, layout: Layout, problem: Problem) -> None:
        self.layout, self.problem, self.steps = layout, problem, problem.guess.shape[1]
        self.capacity = problem.capacity
        self.step: Indices | None = None  # Until the first cut, each substep is a whole step.
        self.share: Any = 1.0
        self.timing = timing = np.zeros((4, self.steps))
        timing[RATE], timing[STOCK_RATE] = problem.rate, problem.stock_rate
        timing[BEGINS, problem.begins] = 1
        self.results = np.empty((layout.results, self.steps))
        self.results[layout.start, problem.begins] = problem.start
        self.scales, self.point = Scales(layout, problem.start), problem.guess
        if layout.stocks:
            amounts = np.array([[self.scales.typical(band)] for band in layout.stocks])
            self.point = np.vstack([self.point, amounts.repeat(self.steps, axis=1)])
        self.examined: Any = 0.0
        """How far the states swung when each substep was last examined."""
        self.curvature, self.iterations, self.update = np.inf, 0, 0.0
        self.slack, self._is_stale = 1.0, False
        self.may_bend = self.steps >= _MANY and layout.is_dense and not layout.is_weighted
        self.regions: TrustRegions | None = None

    def solve(self, mesh: Mesh | None) -> Solution:
        if mesh is not None:
            if mesh.step is not None:
                self._divide(mesh.step, mesh.share)
            self.point = mesh.point.copy()
        self.table = self._blank(self.layout.entries, self.point.shape[1])
        self._linearise(None)
        if mesh is not None:
            self._require(_WARM_START)
            return self._solution()
        # Long steps nearly always need cutting, so it would be waste to converge on them first.
        self.storage = self._least_storage()
        if not (brief := self.storage >= _BRIEF):
            self._converge(
                _ROUGH * (_WITH_STOCKS**2 if self.layout.stocks else 1), _PLAIN_ITERATIONS
            )
            self._cut(brief)
        self._require(CLOSE)
        self.slack = _LATER if not brief else 1.0
        for _ in range(_PASSES):
            if not self._cut(brief):
                break
            self._require(CLOSE)
            self.slack = _LATER
        return self._solution()

    def _least_storage(self) -> float:
        """The module's heat capacity over the longest step that is not a steady state."""
        held, rate = float(self.layout.counts_fully.dot(self.capacity[:, 0])), self.problem.rate
        if not isinstance(rate, float):
            rate = float(np.minimum.reduce(rate, where=rate > 0, initial=np.inf))
        return held * rate if held and rate else np.inf

    def _converge(self, close: float, most: int = _ITERATIONS) -> int | None:
        """Give a step that has not converged, if there is one."""
        for iteration in range(most):
            self._march()
            update = self._wanted() - self.point
            far = self._in_kelvin(abs(update))
            distance = far[0] if len(far) == 1 else np.maximum.reduce(far)
            self.update = worst = _largest(distance)
            if not worst < np.inf:
                self._blame(int(np.isfinite(distance).argmin()))
            # Where all laws are nearly straight, a tangent holds further from its point.
            reach = max(close, min((2 * _IMBALANCE / self.curvature) ** 0.5, _FURTHEST))
            if worst <= reach and self.regions is None:
                return None
            stale = distance > reach
            if iteration >= _PLAIN_ITERATIONS or self.regions is not None:
                self.regions = self.regions or TrustRegions(update.shape)
                stale = self.regions.restrict(update, far > reach, self._narrowest())
            if not (count := np.count_nonzero(stale)):
                return None
            if iteration == most - 1:
                break
            if self.may_bend and self.iterations == 1 and count >= _MANY / 2 and worst < _FAR:
                self._bend(update, distance)
                continue
            rows = None if count > 0.6 * len(stale) else stale.nonzero()[0]
            if rows is None and count < len(stale):
                update *= stale  # So that a substep's way does not depend on the others'.
            self._move(rows, _columns(update, rows), worst)
        return self._step_of(int(stale.argmax()))

    def _require(self, close: float) -> None:
        if (step := self._converge(close)) is not None:
            raise Unsolved(step)

    def _bend(self, update: Floats, distance: Floats) -> None:
        """The first move of many steps, with slopes from parabolas if the laws are like those.

        It finds the `curvature`: the most that any slope changes for each kelvin, in W/m²K².
        """
        change = self.results[self.layout.conductance].copy()
        self.point = self.point + update
        self._linearise(None, update)
        self._march()
        change -= self.results[self.layout.conductance]
        change /= distance + 0.1
        self.curvature = max(_largest(change), -change.item(change.argmin())) + 1e-9
        if not self.curvature < _KINK:
            self._linearise(None)

    def _march(self) -> None:
        if self._is_stale:
            self.iterations += 1
            tables = (self.layout, self.capacity, self.table, self.point, self.timing, self.results)
            if is_dense(self.layout):
                dense.march(*tables)
            else:
                sparse.march(*tables, self.scales.slack())
            self.timing[STALE], self._is_stale = 0, False

    def _wanted(self) -> Floats:
        """Where the tangents belong: at the means, but for a stock that over its time inside."""
        layout, wanted = self.layout, self.results[self.layout.mean]
        if not layout.stocks:
            return wanted
        if not np.isfinite(wanted).all():
            self._blame(int(np.isfinite(wanted).all(axis=0).argmin()))
        self.scales.see(self.results[layout.start], self.results[layout.end])
        wanted, self.stuck = wanted.copy(), {}
        for band, integral in zip(layout.bands.values(), self.results[layout.inside], strict=True):
            if band.state >= layout.nodes:
                inside = layout.shares(self.results, band.state)[0]
                wanted[band.state], self.stuck[band] = integral / inside, inside < 1e-9
        self.scales.inside(wanted)
        for band, stuck in self.stuck.items():
            np.copyto(wanted[band.state], self.point[band.state], where=stuck)
        return wanted

    def _in_kelvin(self, sizes: Floats) -> Floats:
        """Changes of state as they count, in place."""
        layout = self.layout
        if layout.is_weighted:
            sizes[: layout.nodes] *= layout.weights
        for state, unit in enumerate(self.scales.per_kelvin(self.point), layout.nodes):
            sizes[state] /= unit
        return sizes

    def _narrowest(self) -> Floats:
        stocks = [unit * (CLOSE / 2) for unit in self.scales.per_kelvin(self.point)]
        nodes = np.full((self.layout.nodes, self.point.shape[1]), NARROWEST)
        return np.vstack([nodes, *stocks])

    def _move(self, rows: Indices | None, update: Floats, worst: float) -> None:
        nodes, own = self.layout.nodes, slice(None) if rows is None else rows
        if wild := worst > _LONGEST_UPDATE / 4 or self.regions is not None:
            update[:nodes].clip(-_LONGEST_UPDATE, _LONGEST_UPDATE, out=update[:nodes])
        point = _columns(self.point, rows) + update
        if wild:
            point[:nodes].clip(_COLDEST, _HOTTEST, out=point[:nodes])
        if self.layout.stocks:
            for band, stuck in self.stuck.items():
                point[band.state, stuck[own]] = self.scales.typical(band)
            self.scales.inside(point)
        if rows is None:
            self.point = np.ascontiguousarray(point)
        else:
            self.point[:, rows] = point
        self._linearise(rows)

    def _linearise(self, rows: Indices | None, moved: Floats | None = None) -> None:
        layout, point = self.layout, _columns(self.point, rows)
        table = self.table if rows is None else self._blank(layout.active_entries, len(rows))
        reach = None if self.regions is None else _columns(self.regions.reach, rows)
        at = self._laws(rows), point, self.problem.on_floats
        tangents.fill(table, layout, layout.calls, *at, self.scales.nudges(point, reach), moved)
        if layout.stocks and not np.isfinite(table.sum()):
            self._require_numbers(table, rows)
        if rows is not None:
            self.table[: len(table), rows] = table
        self._mark(slice(None) if rows is None else rows)

    def _blank(self, *shape: int) -> Floats:
        """A stock with no bound on one side leaves rows of a table unused."""
        return np.empty(shape) if self.layout.is_dense else np.zeros(shape)

    def _mark(self, rows: Indices | slice) -> None:
        self.timing[STALE, rows], self._is_stale = 1, True

    def _laws(self, rows: Indices | None) -> Any:
        return self.problem.laws(rows if self.step is None else _columns(self.step, rows))

    def _step_of(self, substep: int) -> int:
        return substep if self.step is None else int(self.step[substep])

    def _require_numbers(self, table: Floats, rows: Indices | None) -> None:
        try:
            tangents.require_numbers(self.layout, range(self.layout.active), table)
        except Unsolved as error:
            substep = error.step if rows is None else int(rows[error.step])
            raise Unsolved(self._step_of(substep), error.term) from None

    def _blame(self, substep: int) -> None:
        self._require_numbers(self.table, None)
        raise Unsolved(self._step_of(substep))

    def _cut(self, brief: bool) -> bool:
        """Examine the substeps that swing far, and otherwise than when they were last examined."""
        layout, results = self.layout, self.results
        mean = results[layout.mean]
        swings: Floats = abs(results[layout.start] - mean)
        if not (self.regions is None and layout.size == 1):  # One exponential is furthest at first.
            np.maximum(swings, abs(results[layout.end] - mean), out=swings)
        if type(self.problem.rate) is not float or not self.problem.rate or layout.size > 1:
            swings[: layout.nodes] *= (self.capacity * self.timing[RATE]) > 0
        swing = swings[0] if layout.size == 1 else np.maximum.reduce(self._in_kelvin(swings))
        # At a kink even a small swing can cost much, and a stock often holds a node at one.
        quiet = CLOSE if self.regions is not None or (layout.stocks and not brief) else _QUIET
        if brief and self.curvature < np.inf and self.regions is None:
            # A parabola's mean is off by a sixth of its curvature times the swing squared.
            most = (6 * self.storage * _LATER * substeps.TOLERANCE / self.curvature) ** 0.5
            quiet = min(max(quiet, most), 3.0)
        if not _largest(swing) > quiet:
            return False
        rows = ((swing > quiet) & (abs(swing - self.examined) > swing / 4)).nonzero()[0]
        if not rows.size:
            return False
        self.examined = self.examined + np.zeros(len(swing))
        self.examined[rows], cuts = swing[rows], self._cuts(rows)
        if not _largest(cuts.count) > 1:
            return False
        self._subdivide(rows[cuts.count > 1], substeps.Cuts(*(v[cuts.count > 1] for v in cuts)))
        return True

    def _cuts(self, rows: Indices) -> substeps.Cuts:
        layout, nodes, laws = self.layout, self.layout.nodes, self._laws(rows)
        table, results, point, timing = (
            each.take(rows, 1)
            for each in (self.table[: layout.active_entries], self.results, self.point, self.timing)
        )
        capacity = self.capacity if self.capacity.shape[1] == 1 else self.capacity[:, rows]
        storage = np.vstack([capacity * timing[RATE], *[timing[STOCK_RATE]] * len(layout.stocks)])

        def departure(states: Floats) -> Floats:
            at = laws, self.scales.inside(states), self.problem.on_floats
            excess = self._blank(layout.values, len(rows))
            tangents.fill(table, layout, layout.calls, *at, None, states - point, excess)
            return tangents.departure(layout, excess, results)

        # A node with no capacity jumps, so the temperature that it had before says nothing.
        start = np.where(storage > 0, results[layout.start], results[layout.mean])
        departures = departure(start), departure(results[layout.end].copy())
        weights = np.vstack([layout.weights, *([KELVINS / s] for s in self.scales.scale.values())])
        weights /= substeps.TOLERANCE * (_WITH_STOCKS if layout.stocks else 1)
        weights[:nodes][layout.weights == 1] /= 1 if layout.stocks else self.slack
        return substeps.cuts(layout, table, storage, (start - point)[:nodes], departures, weights)

    def _subdivide(self, rows: Indices, cuts: substeps.Cuts) -> None:
        counts, own = np.ones(self.point.shape[1], int), np.ceil(cuts.count).astype(int)
        counts[rows] = own
        which = np.repeat(np.arange(len(rows)), own)
        number = np.arange(len(which)) - (np.cumsum(own) - own)[which]
        new = (np.cumsum(counts) - counts)[rows[which]] + number
        parent, share = np.repeat(np.arange(len(counts)), counts), np.ones(counts.sum())
        share[new] = substeps.Cuts(cuts.count[which], cuts.length[which]).shares(number)
        self._divide(parent, share)
        self.table, self.point = self.table.take(parent, 1), self.point.take(parent, 1)
        self.examined = self.examined[parent]
        self.examined[new[cuts.count[which] > 2]] = 0
        self._mark(new)
        if self.regions is not None:
            self.regions.divide(parent, new)

    def _divide(self, parent: Indices, share: Floats) -> None:
        """Each substep becomes those that name it as their parent."""
        self.timing, self.results = self.timing.take(parent, 1), self.results.take(parent, 1)
        self.timing[:2] /= share
        self.timing[BEGINS, 1:] *= parent[1:] != parent[:-1]
        if self.capacity.shape[1] > 1:
            self.capacity = self.capacity.take(parent, 1)
        self.share = share if self.step is None else share * self.share[parent]
        self.step = parent if self.step is None else self.step[parent]

    def _solution(self) -> Solution:
        layout, problem, results = self.layout, self.problem, self.results
        stats = Stats(self.steps, results.shape[1], self.iterations, self.update)
        if layout.active < len(layout.blocks):
            self._read_passive_terms()
        mean, start, end = results[layout.mean], results[layout.start], results[layout.end]
        moved = mean - self.point
        tables: Any = (self.table, moved, results[layout.gated])
        if problem.on_floats and self.step is None:
            tables = [each[:, 0].tolist() for each in tables]
        flows = tangents.mean_flows(layout, *tables)
        melted = sparse.melted(layout, results) if layout.bands else results[:0]
        if self.step is not None:
            firsts = np.flatnonzero(np.diff(self.step, prepend=-1))
            start, end = start[:, firsts], end[:, np.append(firsts[1:], len(self.step)) - 1]
            mean, melted = (self._mean_of(each, firsts) for each in (mean, melted))
            total = self.share.dot if problem.on_floats else lambda v: self._mean_of(v, firsts)
            flows = [[total(flow) for flow in each] for each in flows]
        for band in layout.stocks:
            mean[band.state].clip(band.low, band.high, out=mean[band.state])
        stored = sparse.heat_taken(layout, problem.capacity, start, end) * problem.rate
        mesh = Mesh(self.step, self.share, self.point)
        if problem.on_floats:
            means, taken, shares = (each.ravel().tolist() for each in (mean, stored, melted))
            return Solution(means, end, flows, taken, shares, mesh, stats)
        return Solution(mean, end, flows, stored, melted, mesh, stats)

    def _mean_of(self, values: Any, firsts: Indices) -> Floats:
        return np.add.reduceat(values * self.share, firsts, axis=-1) if len(values) else values

    def _read_passive_terms(self) -> None:
        """They join no states, so the march that sums them by regime changes nothing else."""
        layout, terms = self.layout, range(self.layout.active, len(self.layout.blocks))
        at = self._laws(None), self.point, self.problem.on_floats
        nudges = self.scales.nudges(self.point, None)
        tangents.fill(self.table, layout, layout.passive_calls, *at, nudges)
        if any(layout.blocks[term].gates for term in terms):
            tangents.require_numbers(layout, terms, self.table)
            self._mark(slice(None))
            self._march()


def _largest(values: Floats) -> float:
    """NaN if any is. On a few values it is ten times as quick as `max`."""
    return values.item(values.argmax())  # type: ignore[no-any-return]


def _columns(table: Any, rows: Indices | None) -> Any:
    return table if rows is None else table.take(rows, -1)
