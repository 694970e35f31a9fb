"""Minimizing a slightly rough function under limits, in the unit cube.

A few space-filling points find the right region. From the best of them SciPy's COBYQA, a
trust-region method that needs no derivatives, follows the limits to the optimum.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pvsim.units import Floats

Costs = Callable[[Floats], Floats]
"""The objective, and then by how much each limit is exceeded; NaN for a run that failed."""

_CANDIDATES = 256
_FIRST_RADIUS, _LAST_RADIUS = 0.2, 0.003
_HALVINGS = 11
_LAST_STEPS = 3  # The runs that are kept back for `_on_the_limit`.


def minimize(
    costs: Costs, is_possible: Callable[[Floats], bool], start: Floats, most_runs: int
) -> bool:
    """Call `costs` at ever better points, and never at one that is not possible.

    Returns whether the search came to rest before it ran out of runs.
    """
    seen: dict[tuple[float, ...], Floats] = {}

    def remembered(point: Floats) -> Floats:
        if (key := tuple(point)) not in seen:
            seen[key] = costs(point)
        return seen[key]

    count = min(3 * start.size + 2, max(most_runs // 4, 1))
    points = list(itertools.islice(filter(is_possible, candidates(start)), count))
    for point in points:
        remembered(point)
    found = np.array([values for values in seen.values() if np.isfinite(values).all()])
    if not (start.size and found.size):
        return True
    scales = np.where(np.ptp(found, axis=0) > 0, np.ptp(found, axis=0), 1.0)
    inside = min(points, key=lambda point: np.linalg.norm(point - np.mean(points, axis=0)))

    def scaled(point: Floats) -> Floats:
        # A point that is not possible counts as the boundary, which can so be followed.
        possible = last_possible(inside, np.clip(point, 0, 1), is_possible, _HALVINGS)
        return remembered(possible) / scales

    left = most_runs - len(seen) - _LAST_STEPS
    is_at_rest = left > 0 and _follow(scaled, _best(seen, scales), len(scales) > 1, left)
    for _ in range(3 * _LAST_STEPS):
        if len(seen) < most_runs and (crossing := _on_the_limit(seen, scales)) is not None:
            scaled(crossing)
    return is_at_rest


def candidates(start: Floats) -> Iterator[Floats]:
    """The start, points that fill the cube evenly, and last its corners."""
    from scipy.stats import qmc

    yield start
    if start.size:
        yield from qmc.Sobol(start.size, seed=0).random(_CANDIDATES)
        yield from map(np.array, itertools.product((0.0, 1.0), repeat=start.size))


def _follow(scaled: Costs, start: Floats, has_limits: bool, most_runs: int) -> bool:
    from scipy import optimize

    limits = optimize.NonlinearConstraint(lambda point: scaled(point)[1:], -np.inf, 0)
    found = optimize.minimize(
        lambda point: scaled(point)[0],
        start,
        method="COBYQA",
        bounds=[(0, 1)] * start.size,
        constraints=[limits] if has_limits else [],
        options={
            "maxfev": most_runs,
            "initial_tr_radius": _FIRST_RADIUS,
            "final_tr_radius": _LAST_RADIUS,
        },
    )
    return bool(found.nfev < most_runs)


def last_possible(
    inside: Any, point: Any, is_possible: Callable[[Any], bool], halvings: int
) -> Any:
    """The point, or the last possible one on the way to it from inside, by bisection."""
    if is_possible(point):
        return point
    for _ in range(halvings):
        middle = (inside + point) / 2
        inside, point = (middle, point) if is_possible(middle) else (inside, middle)
    return inside


def _best(seen: dict[tuple[float, ...], Floats], scales: Floats) -> Floats:
    def rank(key: tuple[float, ...]) -> tuple[float, float]:
        values = np.nan_to_num(seen[key] / scales, nan=np.inf)
        return np.maximum(values[1:], 0).sum(), values[0]

    return np.array(min(seen, key=rank))


def _on_the_limit(seen: dict[tuple[float, ...], Floats], scales: Floats) -> Floats | None:
    """Where the line from a point within the limits to a better one beyond them crosses them.

    COBYQA may end a hair beyond a limit, and such a design is no answer. Each point within is
    paired with the nearest better one, and the crossing that promises most is taken.
    """
    points, values = np.array(list(seen)), np.array(list(seen.values())) / scales
    within = np.flatnonzero((values[:, 1:] <= 0).all(axis=1) & np.isfinite(values[:, 0]))
    if not within.size:
        return None
    least, found = values[within, 0].min() - 2e-4, None
    better = np.flatnonzero(values[:, 0] < least)  # Each of these breaks a limit.
    distances = np.linalg.norm(points[within, None] - points[better], axis=2)
    for near, to_each in zip(within, distances, strict=True) if better.size else ():
        beyond = better[to_each.argmin()]
        crossed = np.flatnonzero(values[beyond, 1:] > 0) + 1
        slack, excess = -values[near, crossed], values[beyond, crossed]
        # A little short of the crossing; or halfway, for a count that is at its limit all along.
        share = max(np.where(slack > 0, slack / (slack + excess) - 0.02, 0.5).min(), 0)
        promised = values[near, 0] + share * (values[beyond, 0] - values[near, 0])
        point = points[near] + share * (points[beyond] - points[near])
        if promised < least and tuple(point) not in seen:
            least, found = promised, point
    return found
