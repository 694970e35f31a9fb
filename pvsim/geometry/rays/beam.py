"""The sun's own shadows on the cells, traced at each row's very sun and tilt so they stay sharp.

Most rows need no ray: the skyline of the cross-section shows that nothing can be in the way.
"""

import functools
import itertools
import math

import numpy as np

from pvsim.geometry.rays.plan import turned
from pvsim.geometry.rays.scene import LIFT, Piece, Scene, Singles
from pvsim.geometry.rays.solids import Solids, kept
from pvsim.units import Floats, Value

_FEWEST_POINTS, _POINTS_A_ROW = 16, 64  # In a cell, and in a row of cells.
_AT_ONCE = 200_000  # Rays.


def skyline(scene: Scene, panel: int, tilt: float | None) -> Floats:
    """(way, cell row): how far from the zenith the front's sky is surely clear, to −x and +x."""
    seat, rows = scene.seat(panel, tilt), scene.section.cells
    normal = np.array([math.sin(seat.tilt), math.cos(seat.tilt)])
    if normal[1] < 0.01:
        return np.full((2, rows), -np.inf)
    edges = seat.placed(np.linspace(0.5, -0.5, rows + 1)[:, None] * [seat.length, 0, 0])[:, ::2]
    flat = [
        piece.triangles[..., ::2] + np.array([x, 0])
        for piece in scene.at(tilt)
        for x in np.unique(piece.places[:, 0])
    ]
    triangles = np.concatenate(
        [each[((each - edges[0]) @ normal > LIFT).any(axis=1)] for each in flat]
    )
    corners = triangles[(triangles - edges[0]) @ normal > LIFT]
    left, right = triangles[..., 0].min(axis=1), triangles[..., 0].max(axis=1)
    clear = np.empty((2, rows + 1))
    for i, edge in enumerate(edges):
        angle = np.arctan2(*(corners - edge).T)
        clear[:, i] = [np.min(way * angle[way * angle >= 0], initial=math.pi) for way in (-1, 1)]
    overhead = [((left <= a) & (right >= b)).any() for a, b in itertools.pairwise(edges[:, 0])]
    return np.where(overhead, -np.inf, np.minimum(clear[:, 1:], clear[:, :-1]))


class Beam:
    """Shadow rays from an even lattice in each cell of one panel."""

    def __init__(self, scene: Scene, panel: int) -> None:
        self._scene, self._seat = scene, scene.seats[panel]
        rows, columns = scene.section.cells, scene.plan.columns
        self._each = count = max(_FEWEST_POINTS, _POINTS_A_ROW // columns)
        stride = next(n for n in range(round(0.38 * count), count) if math.gcd(n, count) == 1)
        row, column, point = np.indices((rows, columns, count))
        x = (0.5 - (row + (point + 0.5) / count) / rows) * self._seat.length
        y = ((column + (point * stride % count + 0.5) / count) / columns - 0.5) * scene.width
        self._points = np.stack([x, y, 0 * x], axis=-1).reshape(rows, -1, 3)

    def lit(
        self, sun: Floats, tilt: Floats | None, may_be_shaded: np.ndarray, built: Solids | None
    ) -> Singles:
        """(row, cell row, column): the lit part of each cell, on the face that is toward the sun.

        Args:
            sun: (row, axis).
            tilt: Of each row; None for the array as it is `built`.
            may_be_shaded: (row, cell row): where something may be in the way.
        """
        lit = np.ones((*may_be_shaded.shape, self._scene.plan.columns), np.float32)
        pairs, step = np.argwhere(may_be_shaded), max(_AT_ONCE // self._points.shape[1], 1)
        for first in range(0, len(pairs), step):
            row, strip = pairs[first : first + step].T
            if tilt is None:
                assert built is not None
                passed = self._standing(built, strip, sun[row])
            else:
                passed = self._turning(strip, sun[row], tilt[row])
            lit[row, strip] = passed.reshape(len(row), -1, self._each).mean(axis=-1)
        return lit

    def _standing(self, solids: Solids, strip: np.ndarray, sun: Floats) -> Singles:
        normal = turned(np.array([0.0, 0.0, 1.0]), self._seat.tilt)
        points = self._seat.placed(self._points).astype("f")[strip]
        return _passing(solids, points, LIFT * np.sign(sun @ normal)[:, None] * normal, sun)

    def _turning(self, strip: np.ndarray, sun: Floats, tilt: Floats) -> Singles:
        """A scene for each tilt would be slow to build, so rays turn into each row's own axes."""
        seat, own = self._seat, turned(sun, -tilt)
        points: Value = self._points.astype("f")[strip]
        lift = (seat.arm + LIFT * np.sign(own[:, 2:])) * np.array([0, 0, 1])
        middle = self._points.mean(axis=1)[strip] + lift
        row = kept(self._scene, "row", self._row)
        within = (self._radius + seat.length / len(self._points)) * np.hypot(own[:, 0], own[:, 2])
        across = turned(np.array([1.0, 0.0, 0.0]), -tilt)
        passed: Singles = np.ones(points.shape[:2], np.float32)
        for x in self._scene.xs:
            start = middle - x * across
            near = np.abs(start[:, 0] * own[:, 2] - start[:, 2] * own[:, 0]) <= within
            if (on := np.flatnonzero(near & (x * sun[:, 0] >= 0))).size:
                passed[on] *= _passing(row, points[on], lift[on] - x * across[on], own[on])
        if still := [p for p in self._scene.pieces if p.panel is None and len(p.places)]:
            ground = kept(self._scene, "ground", lambda: still)
            points = turned(points, tilt.astype("f")[:, None]).astype("f", copy=False)
            passed *= _passing(ground, points, turned(lift, tilt) + seat.pivot, sun)
        return passed

    def _row(self) -> list[Piece]:
        """One row, about its axis."""
        arm = np.array([0, 0, self._seat.arm])
        return [
            piece._replace(
                triangles=piece.triangles + arm, places=piece.places[piece.places[:, 0] == 0]
            )
            for piece in self._scene.pieces
            if piece.panel is not None
        ]

    @functools.cached_property
    def _radius(self) -> float:
        """Of the cylinder that a row sweeps."""
        return float(max(np.hypot(*piece.triangles.T[::2]).max() for piece in self._row()))


def _passing(solids: Solids, points: Singles, move: Floats, sun: Floats) -> Singles:
    """For (strip, point, axis), with one move and one direction for each strip."""
    count = points.shape[1]
    origins = points.reshape(-1, 3) + move.astype("f").repeat(count, axis=0)
    return solids.passing(origins, sun.astype("f").repeat(count, axis=0)).reshape(-1, count)
