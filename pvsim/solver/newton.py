"""Newton's iteration: relinearise each flow, and subdivide steps until the error is small."""

from typing import Any

import numpy as np

from pvsim.solver import substeps
from pvsim.solver.layout import Layout
from pvsim.solver.problem import Floats, Indices, Mesh, Problem, Solution, largest
from pvsim.solver.tables import Tables, columns
from pvsim.solver.trust import NARROWEST, TrustRegions

CLOSE = 0.02
"""In K: how far a mean may lie from the point of its tangents."""

_ROUGH, _ROUGH_WITH_STOCKS = 0.1, 0.9  # The same, before steps are first cut.
_WARM_START = 0.3  # The same on the mesh of another solution, for a study that compares many.
_FURTHEST = 0.2  # The same where the laws are nearly straight,
_IMBALANCE = 0.01  # so that their curvature leaves no more than this, in W/m².
_QUIET = 0.25  # In K: a substep whose states stay so near their means is not examined.
_LATER = 3.0  # That much more error for substeps, which count only for their share of the step.
_BRIEF = 120.0  # In W/m²K, as heat capacity over length: about 90 s for a module.
_MANY = 2000  # So many steps have shown each law at its most curved.
_KINK = 3.0  # In W/m²K²: a law that seems more curved is no parabola.
_PASSES, _ITERATIONS, _PLAIN_ITERATIONS = 5, 200, 4
_LONGEST_UPDATE, _COLDEST, _HOTTEST = 60.0, 20.0, 1500.0


def solve(layout: Layout, problem: Problem, mesh: Mesh | None = None) -> Solution:
    """With the `mesh` of a similar problem, its substeps are kept: good to about 0.02 K.

    Trial temperatures may be wild, and results are checked, so silence NumPy's warnings for it.
    """
    iteration = _Iteration(tables := Tables(layout, problem, mesh))
    if mesh is None:
        iteration.converge_and_cut()
    else:
        iteration.converge(_WARM_START)
    return tables.solution(iteration.update)


class _Iteration:
    """What the iteration has learnt so far.

    Attributes:
        curvature: The most that any slope changes for each kelvin, in W/m²K².
        examined: How far the states swung when each substep was last examined.
        update: The largest that is left, in K.
    """

    curvature, update = np.inf, 0.0
    examined: Any = 0.0
    regions: TrustRegions | None = None

    def __init__(self, tables: Tables) -> None:
        self.tables, self.layout = tables, tables.layout

    def converge_and_cut(self) -> None:
        storage, slack = self._least_storage(), 1.0
        if storage < _BRIEF:  # Long steps nearly always need cutting, so first converge roughly.
            self.converge(_ROUGH_WITH_STOCKS if self.layout.stocks else _ROUGH, _PLAIN_ITERATIONS)
            self._cut(storage, slack)
            slack = _LATER
        self.converge(CLOSE)
        for _ in range(_PASSES):
            if not self._cut(storage, slack):
                break
            self.converge(CLOSE)
            slack = _LATER

    def _least_storage(self) -> float:
        """The module's heat capacity over the longest step that is not a steady state."""
        held = float(self.layout.counts_fully.dot(self.tables.capacity[:, 0]))
        if not isinstance(rate := self.tables.problem.rate, float):
            rate = float(np.minimum.reduce(rate, where=rate > 0, initial=np.inf))
        return held * rate if held and rate else np.inf

    def converge(self, close: float, most: int = _ITERATIONS) -> None:
        """With fewer iterations than the usual most, it need not succeed."""
        tables, scales = self.tables, self.tables.scales
        for iteration in range(most):
            tables.march()
            wanted = tables.results[self.layout.mean]
            if self.layout.stocks:
                tables.require_finite(wanted)
                wanted = scales.wanted(tables.results, tables.point)
            update = wanted - tables.point
            far = scales.in_kelvin(abs(update), tables.point)
            distance = far[0] if len(far) == 1 else np.maximum.reduce(far)
            self.update = worst = largest(distance)
            if not worst < np.inf:
                tables.require_finite(far)
            reach = max(close, min((2 * _IMBALANCE / self.curvature) ** 0.5, _FURTHEST))
            if worst <= reach and self.regions is None:
                return
            stale = distance > reach
            if iteration >= _PLAIN_ITERATIONS or self.regions is not None:
                self.regions = self.regions or TrustRegions(update.shape)
                least = scales.widths(NARROWEST, CLOSE / 2, tables.point)
                stale = self.regions.restrict(update, far > reach, least)
            if not (count := np.count_nonzero(stale)) or iteration + 1 == most < _ITERATIONS:
                return
            if self._has_many(int(count)) and worst < _LONGEST_UPDATE:
                self._move_all(update, distance)
            elif count > 0.6 * len(stale):
                # Those that have converged stay, so that their way does not depend on the others'.
                self._move(None, update if count == len(stale) else update * stale, worst)
            else:
                self._move(rows := stale.nonzero()[0], update.take(rows, 1), worst)
        raise tables.unsolved(int(stale.argmax()))

    def _has_many(self, stale: int) -> bool:
        """Surroundings have a cusp at the air's temperature, so no parabola fits them."""
        is_first = self.tables.marches == 1 and self.tables.steps >= _MANY and stale >= _MANY / 2
        return is_first and self.layout.is_dense and not self.layout.is_weighted

    def _move_all(self, update: Floats, distance: Floats) -> None:
        """It finds the curvature. Parabolas give the slopes, unless that shows a kink."""
        tables = self.tables
        change = tables.results[self.layout.conductance].copy()
        tables.point = tables.point + update
        tables.linearise(None, moved=update)
        tables.march()
        change -= tables.results[self.layout.conductance]
        change /= distance + 0.1
        self.curvature = max(largest(change), -change.item(change.argmin())) + 1e-9
        if not self.curvature < _KINK:
            tables.linearise(None)

    def _move(self, rows: Indices | None, update: Floats, worst: float) -> None:
        tables, nodes = self.tables, self.layout.nodes
        if wild := worst > _LONGEST_UPDATE / 4 or self.regions is not None:
            update[:nodes].clip(-_LONGEST_UPDATE, _LONGEST_UPDATE, out=update[:nodes])
        point = columns(tables.point, rows) + update
        if wild:
            point[:nodes].clip(_COLDEST, _HOTTEST, out=point[:nodes])
        if self.layout.stocks:
            tables.scales.release(point, rows)
        if rows is None:
            tables.point = point
        else:
            tables.point[:, rows] = point
        tables.linearise(rows, self.regions and columns(self.regions.reach, rows))

    def _cut(self, storage: float, slack: float) -> bool:
        """Examine the substeps that swing far, and otherwise than when they were last examined."""
        swing, quiet = substeps.swings(self.tables, self.regions is None), _QUIET
        if self.regions is not None or (self.layout.stocks and storage < _BRIEF):
            quiet = CLOSE  # At a kink a small swing can cost much. A stock may hold a node at one.
        elif storage >= _BRIEF and self.curvature < np.inf:
            # A parabola's mean is off by a sixth of its curvature times the swing squared.
            most = (6 * storage * _LATER * substeps.TOLERANCE / self.curvature) ** 0.5
            quiet = min(max(quiet, most), 3.0)
        if not largest(swing) > quiet:
            return False
        rows = ((swing > quiet) & (abs(swing - self.examined) > swing / 4)).nonzero()[0]
        if not rows.size:
            return False
        self.examined = self.examined + np.zeros(len(swing))
        self.examined[rows] = swing[rows]
        count, length = substeps.needed(self.tables, rows, slack)
        if not largest(count) > 1:
            return False
        cut = count > 1
        parent, share, new, into = substeps.divided(len(swing), rows[cut], count[cut], length[cut])
        self.tables.subdivide(parent, share, new)
        self.examined = self.examined[parent]
        self.examined[new[into > 2]] = 0
        if self.regions is not None:
            self.regions.divide(parent, new)
        return True
