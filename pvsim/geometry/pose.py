"""An array at a tilt, and the long-wave views that follow."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pvsim.errors import WeatherError
from pvsim.geometry.array import Array, Rooftop
from pvsim.geometry.optics import VIEWS, Optics, optics
from pvsim.geometry.section import Section
from pvsim.units import Floats, Value, si

FACES = ("front", "rear")
TILT_STEP = math.radians(2.5)
"""Rows that turn are tabulated at tilts no further apart than this."""


@functools.lru_cache(maxsize=64)
def reach(array: Array) -> float:
    """The steepest tilt that plain rows can take: upright, unless the ground stops them."""
    x0, z0, x1, _ = array._section(0.0).panels[0]
    return math.asin(min(z0 / (abs(x1 - x0) / 2), 1.0))


def check_reach(array: Array, tilt: Value) -> None:
    steepest = float(np.fmax.reduce(np.abs(tilt), axis=None))
    if steepest > math.pi / 2 + 1e-9:
        raise WeatherError(f"surface_tilt reaches {math.degrees(steepest):.0f}°; the limit is 90°.")
    if steepest > reach(array) + 1e-9:
        array._check(steepest)


@functools.lru_cache(maxsize=16)
def turning_optics(array: Array) -> tuple[Floats, Optics]:
    """Tilts from flat to `reach`, and the optics with a leading axis along them."""
    tilts = np.linspace(0, reach(array), max(math.ceil(reach(array) / TILT_STEP), 5) + 1)
    tables = [optics(array._section(float(tilt))) for tilt in tilts]
    return tilts, Optics(*map(np.stack, zip(*tables, strict=True)))


@functools.lru_cache(maxsize=256)
def _view_curve(array: Array, face: int, view: int) -> Callable[[Value], Value]:
    from scipy.interpolate import PPoly, make_interp_spline

    tilts, table = turning_optics(array)
    return PPoly.from_spline(make_interp_spline(tilts, table.views[:, 0, face, view], k=5))  # type: ignore[no-any-return]


@functools.lru_cache(maxsize=256)
def section_of(array: Array) -> Section:
    return array._section()


class Pose:
    """One panel of an array in SI floats, as built or turned to `rotation`."""

    def __init__(self, array: Array, panel: int, rotation: Value | None) -> None:
        self._array, self._panel, self._turned = array, panel, rotation is not None
        x0, z0, x1, z1 = section_of(array).panels[panel]
        self.length = math.hypot(x1 - x0, z1 - z0)
        self.height = (z0 + z1) / 2
        self.rotation = math.atan2(z1 - z0, x0 - x1) if rotation is None else rotation
        self.tilt = abs(self.rotation)

    @property
    def azimuth(self) -> Value:
        return (self._array._heading + math.pi * (self.rotation < 0)) % (2 * math.pi)

    @property
    def standoff(self) -> float | None:
        return si(self._array.standoff) if isinstance(self._array, Rooftop) else None

    @functools.cached_property
    def _cosine(self) -> Value:
        return np.cos(self.tilt)

    def upward(self, face: int) -> Value:
        """The upward component of a face's normal."""
        return -self._cosine if face else self._cosine

    def view(self, face: int, name: str) -> Value:
        """A face's long-wave view of one of `VIEWS`, or of the `horizon`."""
        if name not in ("sky", "horizon"):
            return self._isotropic(face, name)
        if not self._array.anisotropic_sky:
            return self._isotropic(face, "sky") if name == "sky" else 0.0
        whole = self._isotropic(face, "sky")
        # A face that sees little of the sky cannot see much of the zenith.
        cold = (whole + np.minimum(np.maximum(self.upward(face), 0.0), 2 * whole)) / 2
        return cold if name == "sky" else whole - cold

    def open_ground(self, face: int) -> Value:
        """The sky view of the ground that a face sees: roughly, how much of it is in sun."""
        seen: Any = optics(section_of(self._array)).ground_diffuse[self._panel, face].mean()
        return seen / max(Pose(self._array, self._panel, None).view(face, "ground"), 1e-9)

    def _isotropic(self, face: int, name: str) -> Value:
        if not self._turned:
            table = optics(section_of(self._array)).views
            return float(table[self._panel, face, VIEWS.index(name)])
        return np.clip(_view_curve(self._array, face, VIEWS.index(name))(self.tilt), 0.0, 1.0)
