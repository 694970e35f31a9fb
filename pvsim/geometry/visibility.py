"""The two-dimensional view-factor engine: what each strip sees, and where shadows fall.

From a point, the view factor of a wedge is half the change in the sine of the angle from the
normal. The corners of all strips cut the half-plane into wedges that each see one strip alone, so
a point's view factors are exact; Gauss's rule averages them over a strip.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from pvsim.geometry.section import FAR, Face, Section
from pvsim.units import Floats

Indices = npt.NDArray[np.intp]

_LEAST_POINTS = 36
_BATCH = 2**19  # The most values in one working array, where the work can be divided.
_RAYS = 2**13  # Cast at a time, so that they stay in the cache.
_SELF = 1e-10  # In m: a nearer hit is the ray's own surface.


class _Outlook(NamedTuple):
    """From Gauss's points on a face (rows), the sines that bound each target in front (columns).

    Attributes:
        position: Each point's distance along the face.
        weights: Those of the points of one strip.
        seen: Which targets these are.
    """

    position: Floats
    weights: Floats
    seen: Indices
    low: Floats
    high: Floats


def view_factors(
    section: Section, sources: Sequence[Face] | None = None, resolved: Sequence[Face] | None = None
) -> Floats:
    """From each strip (rows) to each strip in all periods (columns), and to the sky (last).

    Args:
        sources: The faces whose rows are wanted; all unless given.
        resolved: The faces whose strips are told apart; all unless given. For any other face only
            the sum over its strips is right, which is far quicker.
    """
    faces, targets = section.faces(), _targets(section)
    corners = _strip_corners(section, faces if resolved is None else resolved)
    rows = [
        _from_face(part, points, section, faces, targets, corners)
        for face in (faces if sources is None else sources)
        for part, points in _batches(face, len(corners) + 2 * len(targets))
    ]
    return np.concatenate(rows)


def sky_views(section: Section, sources: Sequence[Face]) -> Floats:
    """The last column of `view_factors` alone, which is far quicker."""
    targets = _targets(section)
    parts = (each for face in sources for each in _batches(face, len(targets)))
    return np.concatenate([np.empty(0), *(_sky_of(*each, targets) for each in parts)])


def _targets(section: Section) -> Floats:
    return np.concatenate([section.images(), [[-FAR, 0, FAR, 0]]])


def _batches(face: Face, width: int) -> Iterator[tuple[Face, int]]:
    """A few strips at a time, to bound the memory; and how many of Gauss's points each takes."""
    strips = len(face.edges) - 1
    points = max(3, -(-_LEAST_POINTS // strips))
    size = max(_BATCH // (points * width), 1)
    for first in range(0, strips, size):
        yield face._replace(edges=face.edges[first : first + size + 1]), points


def sunlit(face: Face, others: Floats, sun: Floats) -> Floats:
    """The lit part of each strip, for each unit vector `(x, z)` toward the sun.

    `face.segment` and `others` may have a leading axis too, for geometry that follows the sun.
    """
    if others.ndim == 2 and len(sun) > (size := max(_BATCH // len(others), 1)):
        batches = (sun[first : first + size] for first in range(0, len(sun), size))
        return np.concatenate([sunlit(face, others, batch) for batch in batches])
    origin, along, normal, length = face.frame()
    facing = sun[:, 0] * normal[..., 0] + sun[:, 1] * normal[..., 1]
    rows = np.flatnonzero(facing > 0)
    slant = (sun[:, 0] * along[..., 0] + sun[:, 1] * along[..., 1])[rows] / facing[rows]
    parts = np.stack(_parts_in_front(others, origin, along, normal)) / np.expand_dims(length, -1)
    # The sun runs along the last axis from here on, since NumPy is slow along a short one.
    parts = parts[:, rows].swapaxes(1, 2) if parts.ndim > 2 else parts[..., None]
    a0, h0, a1, h1 = parts[:, (parts[1] + parts[3] > 0).any(axis=1)]
    one, other = a0 - h0 * slant, a1 - h1 * slant
    low, high = np.minimum(one, other).clip(0, 1), np.maximum(one, other).clip(0, 1)
    casting = (high > low).any(axis=1)
    starts, stops = _disjoint(low[casting].T, high[casting].T)
    row, shadow = np.nonzero(stops > starts)
    within = face.edges.clip(starts[row, shadow, None], stops[row, shadow, None])
    firsts = np.flatnonzero(np.diff(row, prepend=-1))
    lit = np.zeros((len(sun), len(face.edges) - 1))
    lit[rows] = 1.0
    lit[rows[row[firsts]]] -= np.add.reduceat(np.diff(within), firsts) / np.diff(face.edges)
    return np.maximum(lit, 0.0, out=lit)


def _disjoint(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Intervals along the last axis that cover what these do, and nothing twice.

    What intervals cover does not depend on which start belongs to which end.
    """
    low, high = np.sort(low), np.sort(high)
    low[:, 1:] = np.maximum(low[:, 1:], high[:, :-1])
    return low, high


def _parts_in_front(
    others: Floats, origin: Floats, along: Floats, normal: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """The distance along a face and the height above it, of both ends of what is in front of it.

    A segment that is wholly behind the face gives four zeros.
    """
    a0, h0, a1, h1 = (
        (others[..., x] - origin[..., :1]) * axis[..., :1]
        + (others[..., x + 1] - origin[..., 1:]) * axis[..., 1:]
        for x in (0, 2)
        for axis in (along, normal)
    )
    hidden = np.maximum(h0, h1) < _SELF
    crossing = np.where(hidden, 0.0, a0 + (a1 - a0) * h0 / np.where(h0 == h1, 1.0, h0 - h1))
    (a0, h0), (a1, h1) = (
        (np.where(hidden | (h < 0), crossing, a), np.where(hidden | (h < 0), 0.0, h))
        for a, h in ((a0, h0), (a1, h1))
    )
    return a0, h0, a1, h1


def _strip_corners(section: Section, faces: Sequence[Face]) -> Floats:
    points = [
        face.segment[:2] + face.edges[:, None] * (face.segment[2:] - face.segment[:2])
        for face in faces
    ]
    shifts = section.shifts()[:, None, None] * np.array([1, 0])
    distinct = np.unique(np.concatenate([np.empty((0, 2)), *points]), axis=0)
    return np.asarray((distinct + shifts).reshape(-1, 2))


@functools.cache
def _gauss(count: int) -> tuple[Floats, Floats]:
    """Nodes between 0 and 1, and weights that sum to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def _outlook(face: Face, count: int, targets: Floats) -> _Outlook:
    origin, along, normal, length = face.frame()
    nodes, weights = _gauss(count)
    position = (face.edges[:-1, None] + np.diff(face.edges)[:, None] * nodes).reshape(
        -1, 1
    ) * length
    parts = np.stack(_parts_in_front(targets, origin, along, normal))
    seen = np.flatnonzero(parts[1] + parts[3] > 0)
    a0, h0, a1, h1 = parts[:, seen]
    one, other = _sine(a0 - position, h0), _sine(a1 - position, h1)
    return _Outlook(position, weights, seen, np.minimum(one, other), np.maximum(one, other))


def _sky_of(face: Face, count: int, targets: Floats) -> Floats:
    """It needs only what the targets cover together, and not which of them is in front."""
    outlook = _outlook(face, count, targets)
    starts, stops = _disjoint(outlook.low, outlook.high)
    sky = np.maximum(1 - (stops - starts).sum(axis=1) / 2, 0.0)
    return np.asarray(sky.reshape(-1, len(outlook.weights)) @ outlook.weights)


def _from_face(
    face: Face, count: int, section: Section, faces: list[Face], targets: Floats, corners: Floats
) -> Floats:
    origin, along, normal, _ = face.frame()
    outlook, axes = _outlook(face, count, targets), np.stack([along, normal])
    points = origin + outlook.position * along
    coarse, nearest = _wedges(outlook, points, axes, targets)
    distance, height = axes @ (corners - origin).T
    fine = _sine(distance[height > 0] - outlook.position, height[height > 0])
    sines, target = _cut(coarse, nearest, fine)
    reach, part, in_front = _cast(points[:, None], _rays(sines, axes), targets[target])
    strip = _strip_hit(section, faces, targets, target, part, in_front)
    strips, columns = len(face.edges) - 1, sum(len(f.edges) - 1 for f in faces) + 1
    strip = np.where(np.isfinite(reach) & (target >= 0), strip, columns - 1)
    row = np.repeat(np.arange(strips), len(outlook.weights))[:, None]
    share = np.diff(sines) / 2 * np.tile(outlook.weights, strips)[:, None]
    totals = np.bincount((row * columns + strip).ravel(), share.ravel(), strips * columns)
    return np.asarray(totals.reshape(strips, columns), dtype=float)


def _wedges(
    outlook: _Outlook, points: Floats, axes: Floats, targets: Floats
) -> tuple[Floats, Indices]:
    """The sines that bound each point's wedges, and the target seen in each; −1 for the sky.

    What is in front changes only at the end of a whole segment, so rays are cast between those,
    each at the few targets that span its wedge.
    """
    ends = np.concatenate([outlook.low, outlook.high], axis=1)
    sines = np.pad(np.sort(ends), ((0, 0), (1, 1)), constant_values=(-1, 1))
    rays, count = _rays(sines, axes).reshape(-1, 2), sines.shape[1] - 1
    found = np.array([own.searchsorted(each) for own, each in zip(sines, ends, strict=True)])
    first, last = np.split(found + count * np.arange(len(points))[:, None], 2, axis=1)
    least, nearest = np.full(len(rays), 2 * FAR), np.full(len(rays), -1)
    group = max(_RAYS // max((last - first).sum(axis=1).max(), 1), 1)
    for some in (slice(at, at + group) for at in range(0, len(points), group)):
        spans = (last[some] - first[some]).ravel()
        target = np.resize(outlook.seen, len(spans)).repeat(spans)
        wedge = np.arange(len(target)) + (last[some].ravel() - spans.cumsum()).repeat(spans)
        at = points.take(wedge // count, axis=0), rays.take(wedge, axis=0)
        distance, _, _ = _cast(*at, targets.take(target, axis=0))
        np.minimum.at(least, wedge, distance)
        hit = distance == least[wedge]
        nearest[wedge[hit]] = target[hit]
    return sines, nearest.reshape(-1, count)


def _cut(coarse: Floats, nearest: Indices, sines: Floats) -> tuple[Floats, Indices]:
    """The same wedges, cut again at these sines."""
    merged = np.concatenate([coarse, sines], axis=1)
    order = np.argsort(merged, kind="stable")
    within = np.minimum((order < coarse.shape[1]).cumsum(axis=1), nearest.shape[1]) - 1
    return np.take_along_axis(merged, order, 1), np.take_along_axis(nearest, within[:, :-1], 1)


def _sine(along: Floats, above: Floats) -> Floats:
    return np.asarray(np.clip(along / np.sqrt(along * along + (above * above + 1e-300)), -1, 1))


def _rays(sines: Floats, axes: Floats) -> Floats:
    middle = (sines[:, 1:] + sines[:, :-1]) / 2
    return np.asarray(np.stack([middle, np.sqrt(1 - middle * middle)], axis=-1) @ axes)


def _cast(points: Floats, rays: Floats, segments: Floats) -> tuple[Floats, Floats, np.ndarray]:
    """The distance to each segment (infinite on a miss), where along it, and if on its front."""
    x, z = segments[..., 0] - points[..., 0], segments[..., 1] - points[..., 1]
    dx, dz = segments[..., 2] - segments[..., 0], segments[..., 3] - segments[..., 1]
    cross = rays[..., 0] * dz - rays[..., 1] * dx
    with np.errstate(all="ignore"):
        distance = (x * dz - z * dx) / cross
        part = (x * rays[..., 1] - z * rays[..., 0]) / cross
    hit = (distance > _SELF) & (part >= 0) & (part <= 1)
    return np.where(hit, distance, np.inf), np.where(hit, part, 0.0), cross < 0


def _strip_hit(
    section: Section,
    faces: list[Face],
    targets: Floats,
    target: Indices,
    part: Floats,
    in_front: np.ndarray,
) -> Indices:
    # Each face has a stretch of its own on one axis, so that one search serves them all.
    starts = np.concatenate([2 * i + face.edges[:-1] for i, face in enumerate(faces[:-1])])
    side = 2 * (target % (len(faces) // 2)) + ~in_front
    on_solid = np.searchsorted(starts, 2 * side + part, side="right") - 1
    x0, _, x1, _ = faces[-1].segment
    position = ((2 * part - 1) * FAR - x0) / (x1 - x0)
    if section.pitch is not None:
        position -= np.floor(position)
    on_ground = len(starts) + np.searchsorted(faces[-1].edges[1:-1], position)
    return np.asarray(np.where(target == len(targets) - 1, on_ground, on_solid))
