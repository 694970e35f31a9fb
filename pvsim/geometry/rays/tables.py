"""What the rays found, by tilt and by patch of sky, so that a year's light is a matrix product.

A tilt or a band of patches is traced when weather first needs it. Each has a seed of its own, so
the numbers do not depend on what was asked before.
"""

import functools
import hashlib
import math
import threading
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pvsim.geometry.rays import beam
from pvsim.geometry.rays.gather import POWERS, STAND_INS, Gatherer
from pvsim.geometry.rays.plan import Plan, turned
from pvsim.geometry.rays.progress import shown
from pvsim.geometry.rays.scene import Indices, Scene, Singles
from pvsim.geometry.rays.solids import Solids, kept
from pvsim.geometry.section import Section
from pvsim.units import Floats, Value

TRIALS = 4
"""Independent estimates. Their mean is the answer, and their spread its error."""

_TILT_STEP = math.radians(5)
_STANDING_EFFORT = 4  # One position is cheap, and has no neighbours to even out its error.
# The sun's angle in the cross-section goes by asinh(tan), to 88°: a low sun's shadows move fast.
_ACROSS = np.linspace(-4, 4, 121)
_ALONG = np.radians(np.linspace(-80, 80, 17))  # Out of the cross-section.
_MARGIN = math.radians(0.5)  # For a skyline between two tilts.
_KEPT_BYTES = 32 * 2**20
# Whether the sun falls on the ground or on a solid, and the power of the albedo.
_TERMS = ((True, 1), (True, 2), (False, 0), (False, 1), (False, 2))


class Sunlight(NamedTuple):
    """For each row. `sun` is a unit vector, as (row, axis)."""

    dni: Floats
    dhi: Floats
    beam_horizontal: Floats
    albedo: Floats
    sun: Floats


class Traced(NamedTuple):
    """Four arrays of (row, face, cell), and each trial's whole light, as (row, face, trial)."""

    direct: Singles
    sky: Singles
    reflected_direct: Singles
    reflected_sky: Singles
    trials: Singles


class _Position(NamedTuple):
    """One tilt. Its columns are the cells, and then each face's mean in each trial.

    Attributes:
        points: (stand-in, spot, axis), like `normals`.
        shares: For each term, the spots that have a part in it, and (spot, column).
    """

    views: Floats
    sky: Singles
    skyline: Floats
    points: Singles
    normals: Singles
    on_ground: np.ndarray
    shares: list[tuple[Indices, Singles]]


@functools.lru_cache(maxsize=4)
def tables(section: Section, plan: Plan, reach: float | None) -> list["Table"]:
    """One for each side. `reach` is the steepest tilt of rows that turn, or else None."""
    scenes = [Scene(section, plan._replace(picks=(pick,))) for pick in plan.picks]
    return [Table(scene, panel, reach) for scene in scenes for panel in range(len(section.panels))]


class Table:
    """The light and the views of one panel of one module."""

    def __init__(self, scene: Scene, panel: int, reach: float | None) -> None:
        self._scene, self._panel, self._beam = scene, panel, beam.Beam(scene, panel)
        steps = 0 if reach is None else max(math.ceil(reach / _TILT_STEP - 1e-9), 1)
        self._tilts = None if reach is None else np.linspace(-reach, reach, 2 * steps + 1)
        reflects = any(any(piece.reflectances) for piece in scene.pieces)
        self._terms = _TERMS if reflects else _TERMS[:1]
        self._cells = 2 * scene.section.cells * scene.plan.columns
        self._positions: dict[int, _Position] = {}
        self._slots = np.full((2 * steps + 1) * len(_ACROSS), -1)
        self._bands = np.empty((0, len(_ALONG), len(self._terms), self._cells + 2 * TRIALS), "f")
        self._shadows: dict[bytes, Singles] = {}
        self._lock = threading.Lock()

    def view(self, face: int, view: int, tilt: Value | None) -> Value:
        if self._tilts is None or tilt is None:
            return float(self._at([0])[0].views[face, view])
        tilt = np.abs(tilt) if self._scene.is_symmetric else tilt
        known = np.asarray(tilt)[np.isfinite(tilt)]
        nodes = np.unique(_bracket(np.append(known, [] if known.size else 0.0), self._tilts)[0])
        return np.interp(tilt, self._tilts[nodes], [p.views[face, view] for p in self._at(nodes)])

    def light(self, day: Sunlight, tilt: Floats | None) -> Traced:
        if tilt is None or not self._scene.is_symmetric:
            return self._unmirrored(day, tilt)
        away = np.flatnonzero(tilt < 0)
        sun = day.sun.copy()
        sun[away, 0] *= -1
        traced = self._unmirrored(day._replace(sun=sun), np.abs(tilt))
        for part in traced[:4]:
            grid = part[away].reshape(
                len(away), 2, self._scene.section.cells, self._scene.plan.columns
            )
            part[away] = grid[:, :, ::-1].reshape(len(away), *part.shape[1:])
        return traced

    def unreflected(self, suns: Floats, tilt: float | None) -> Singles:
        """(sun, face, cell): the direct light of unit beams from these directions, at one tilt."""
        ones = np.ones(len(suns))
        unknown = np.full((len(suns), 2, self._scene.section.cells), -np.inf)
        day = Sunlight(ones, ones, ones, ones, suns)
        return self._direct(day, None if tilt is None else tilt * ones, unknown)

    def _unmirrored(self, day: Sunlight, tilt: Floats | None) -> Traced:
        rows, cells = len(day.dni), self._cells
        node, part = np.zeros((rows, 1), np.intp), np.ones((rows, 1))
        if tilt is not None and self._tilts is not None:
            node, part = _bracket(tilt, self._tilts)
        powers = day.albedo[:, None] ** np.arange(POWERS)
        from_sun = self._reflected(day, node, part, powers)
        nodes, index = np.unique(node, return_inverse=True)
        index, positions = index.reshape(node.shape), self._at(nodes)
        skies, diffuse = np.stack([each.sky for each in positions]), part * day.dhi[:, None]
        sky = _product(index, diffuse, skies[:, 0])
        index_by_power = index[..., None] * POWERS + np.arange(POWERS)
        from_sky = _product(index_by_power, diffuse[..., None] * powers[:, None], skies[:, 1:])
        skylines = np.stack([each.skyline for each in positions])
        direct = self._direct(day, tilt, np.einsum("rn,rnwc->rwc", part + 1e-12, skylines[index]))
        trials = (sky[:, cells:] + from_sun[:, cells:] + from_sky[:, cells:]).reshape(rows, 2, -1)
        sky, from_sun, from_sky = (
            each[:, :cells].reshape(rows, 2, -1) for each in (sky, from_sun, from_sky)
        )
        return Traced(direct, sky, from_sun, from_sky, trials + direct.mean(axis=2, keepdims=True))

    def _reflected(self, day: Sunlight, node: Indices, part: Floats, powers: Floats) -> Singles:
        x, y, z = day.sun.T
        across, toward = _bracket(np.arcsinh(x / np.maximum(z, 1e-9)), _ACROSS)
        along, aside = _bracket(np.arcsin(np.clip(y, -1, 1)), _ALONG)
        band = node[:, :, None] * len(_ACROSS) + across[:, None]
        with self._lock:
            self._trace(np.unique(band[self._slots[band] < 0]))
            patch, table = self._slots[band][..., None] * len(_ALONG), self._bands
        patch = (patch + along[:, None, None]).reshape(len(x), -1, 1)
        weight = part[:, :, None, None] * toward[:, None, :, None] * aside[:, None, None]
        terms = [(day.beam_horizontal if g else day.dni) * powers[:, n] for g, n in self._terms]
        weights = weight.reshape(patch.shape) * np.transpose(terms)[:, None]
        return _product(patch * len(terms) + np.arange(len(terms)), weights, table)

    def _direct(self, day: Sunlight, tilt: Floats | None, skyline: Floats) -> Singles:
        cosine = turned(day.sun, -(self._scene.seats[self._panel].tilt if tilt is None else tilt))
        cosine, angle = cosine[:, 2], np.arctan2(day.sun[:, 0], day.sun[:, 2])[:, None]
        clear = np.where(angle < 0, skyline[:, 0], skyline[:, 1]) > np.abs(angle) + _MARGIN
        may_be_shaded = (day.dni > 0)[:, None] & ~(clear & (cosine > 0)[:, None])
        lit = self._lit(day.sun, tilt, may_be_shaded).reshape(len(cosine), 1, -1)
        unshaded = np.maximum(cosine[:, None] * [1, -1], 0) * day.dni[:, None]
        return np.asarray(lit * unshaded.astype("f")[..., None])

    def _lit(self, sun: Floats, tilt: Floats | None, may_be_shaded: np.ndarray) -> Singles:
        """A fit asks for the same rows again and again, so the latest shadows are kept."""
        parts = (sun, may_be_shaded) if tilt is None else (sun, may_be_shaded, tilt)
        key = hashlib.blake2b(b"".join(each.tobytes() for each in parts)).digest()
        with self._lock:
            if key not in self._shadows:
                while sum(each.nbytes for each in self._shadows.values()) > _KEPT_BYTES:
                    del self._shadows[next(iter(self._shadows))]
                built = self._solids(0) if tilt is None else None
                self._shadows[key] = self._beam.lit(sun, tilt, may_be_shaded, built)
            return self._shadows[key]

    def _at(self, nodes: Iterable[int]) -> list[_Position]:
        with self._lock:
            for node in shown([int(n) for n in nodes if n not in self._positions], "tilt"):
                self._position(node)
        return [self._positions[node] for node in nodes]

    def _tilt(self, node: int) -> float | None:
        return None if self._tilts is None else float(self._tilts[node])

    def _solids(self, node: int) -> Solids:
        scene, tilt = self._scene, self._tilt(node)
        return kept(scene, tilt, lambda: scene.at(tilt))

    def _position(self, node: int) -> _Position:
        if node in self._positions:
            return self._positions[node]
        scene, tilt = self._scene, self._tilt(node)
        rng = np.random.default_rng([scene.plan.seed, self._panel, node])
        gatherer = Gatherer(scene, self._solids(node), scene.seat(self._panel, tilt), rng)
        rays = scene.plan.rays * (_STANDING_EFFORT if tilt is None else 1) // TRIALS
        trials = [gatherer.gather(rays) for _ in range(TRIALS)]
        spots = [(trial, each) for trial, found in enumerate(trials) for each in found.spots]
        none = np.empty((STAND_INS, 0, 3), "f")
        share = [np.empty((POWERS, 0, self._bands.shape[-1]), "f")]
        share += [_columns(each.share.swapaxes(1, 2), trial) for trial, each in spots]
        shares = np.concatenate(share, axis=1)
        on_ground = np.array([s.on_ground for _, s in spots for _ in s.points[0]], bool)
        used = [np.flatnonzero((on_ground == g) & shares[n].any(axis=1)) for g, n in self._terms]
        self._positions[node] = _Position(
            views=np.mean([found.views for found in trials], axis=0),
            sky=np.sum([_columns(found.sky, trial) for trial, found in enumerate(trials)], axis=0),
            skyline=beam.skyline(scene, self._panel, tilt),
            points=np.concatenate([none, *(each.points for _, each in spots)], axis=1),
            normals=np.concatenate([none, *(each.normals for _, each in spots)], axis=1),
            on_ground=on_ground,
            shares=[(on, shares[n, on]) for on, (_, n) in zip(used, self._terms, strict=True)],
        )
        return self._positions[node]

    def _trace(self, bands: Indices) -> None:
        """Each band is every patch along the rows, at one tilt and one angle across them."""
        filled = int(self._slots.max()) + 1
        if filled + len(bands) > len(self._bands):
            room = np.empty((int(1.2 * (filled + len(bands))), *self._bands.shape[1:]), "f")
            room[:filled] = self._bands[:filled]
            self._bands = room
        for slot, band in enumerate(shown(bands.tolist(), "band"), filled):
            self._bands[slot] = self._band(*divmod(band, len(_ACROSS)))
            self._slots[band] = slot

    def _band(self, node: int, across: int) -> Singles:
        position, angle = self._position(node), math.atan(math.sinh(_ACROSS[across]))
        turns = (2 * across + np.arange(len(_ALONG)) % 2) % STAND_INS
        suns = turned(np.stack([0 * _ALONG, np.sin(_ALONG), np.cos(_ALONG)], -1), angle).astype("f")
        cosine = (position.normals[turns] @ suns[..., None])[..., 0]
        light = np.where(position.on_ground, np.float32(1), np.maximum(cosine, 0))
        patch, spot = np.nonzero(light)
        origins = position.points[turns[patch], spot]
        light[patch, spot] *= self._solids(node).passing(origins, suns.take(patch, axis=0))
        return np.stack([light[:, on] @ share for on, share in position.shares], axis=1)


def _columns(cells: Any, trial: int) -> Singles:
    """One trial's part of the cells' mean, and then its own mean of each face."""
    faces = np.zeros((*cells.shape[:-1], 2, TRIALS), "f")
    faces[..., trial] = cells.reshape(*cells.shape[:-1], 2, -1).mean(axis=-1)
    return np.concatenate([cells / TRIALS, faces.reshape(*cells.shape[:-1], -1)], -1, dtype="f")


def _bracket(values: Floats, grid: Floats) -> tuple[Indices, Floats]:
    """(row, 2): the nodes of an even grid on either side, and their weights."""
    position = np.clip(((values - grid[0]) / (grid[1] - grid[0])).round(9), 0, len(grid) - 1)
    nodes = np.stack([np.floor(position), np.ceil(position)], axis=-1)
    beyond = position - nodes[:, 0]
    return nodes.astype(np.intp), np.stack([1 - beyond, beyond], axis=-1)


def _product(index: Indices, weights: Floats, table: Singles) -> Singles:
    """For each row, the weighted sum of some lines of a table."""
    from scipy.sparse import csr_array

    table = table.reshape(-1, table.shape[-1])
    starts = np.arange(len(index) + 1) * index[0].size
    entries = (weights.astype("f").ravel(), index.ravel(), starts)
    return np.asarray(csr_array(entries, shape=(len(index), len(table))) @ table)
