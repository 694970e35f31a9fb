"""How an array stands in each row of weather, and the long-wave views that follow."""

import functools
import math
from collections.abc import Callable, Container, Mapping
from typing import Any

import numpy as np

from pvsim.errors import WeatherError
from pvsim.geometry.array import Array, Rooftop, Tracker
from pvsim.geometry.optics import VIEWS, Optics, optics
from pvsim.geometry.section import Section
from pvsim.notes import Note
from pvsim.units import Floats, Value, si
from pvsim.weather import Weather
from pvsim.weather.columns import DARK
from pvsim.weather.sun import Sun, can_place_sun

FACES = ("front", "rear")
TILTS = ("tracker_theta", "surface_tilt")
_ASKEW = math.sin(math.radians(2))
TILT_STEP = math.radians(2.5)
"""Rows that turn are tabulated at tilts no further apart than this."""


def rotation(
    array: Array, weather: Weather, sun: Callable[[str], Sun], notes: list[Note]
) -> Value | None:
    """The tilt toward the array's heading in each row; None for an array that stands as built."""
    if names := _tilt_columns(weather):
        name = names[0]
        if array._turns:
            notes.append(Note(kind="tilt", message=f"The tilt follows the {name} column"))
            return _measured(array, weather, sun, notes)
        message = f"{name} was ignored: only fixed rows and trackers can follow it"
        notes.append(Note(kind="tilt", message=message))
    if not isinstance(array, Tracker):
        return None
    if not can_place_sun(weather) and (held := held_tilt(array, notes)) is not None:
        return held
    return _tracked(array, sun("A tracker without a surface_tilt column"), notes)


def held_tilt(array: Array, notes: list[Note]) -> float | None:
    """The tilt of a tracker that cannot find the sun, if it has one for that case."""
    if not isinstance(array, Tracker) or array.assumed_tilt is None:
        return None
    degrees = array.assumed_tilt.magnitude
    message = f"With no site or surface_tilt, the tracker was held at {degrees:g}°"
    notes.append(Note(kind="tilt", message=message))
    return float(si(array.assumed_tilt))


def signed_tilt(array: Array, radians: Mapping[str, Value]) -> Value:
    names = _tilt_columns(radians)
    if len(names) == 1:
        return radians[names[0]]
    toward = np.cos(radians["surface_azimuth"] - array._heading)
    return radians["surface_tilt"] * (np.copysign(1.0, toward) + 0 * toward)


def _tilt_columns(columns: Container[str]) -> list[str]:
    """A tilt with its azimuth comes first, since the sign of `tracker_theta` is a convention."""
    if "surface_tilt" in columns and "surface_azimuth" in columns:
        return ["surface_tilt", "surface_azimuth"]
    return [name for name in TILTS if name in columns][:1]


def check_heading(array: Array, weather: Weather) -> None:
    """Rows turn about one level axis, so their light cannot be computed for any other plane."""
    if not (array._turns and "surface_tilt" in weather and "surface_azimuth" in weather):
        return
    tilt, azimuth = (np.radians(weather._values[n]) for n in ("surface_tilt", "surface_azimuth"))
    askew = np.abs(np.sin(tilt) * np.sin(azimuth - array._heading)) > _ASKEW
    if askew.any():
        row = int(askew.argmax())
        raise WeatherError(
            f"surface_azimuth is {math.degrees(azimuth[row]):.0f}° at {weather.index[row]}, but "
            f"these rows face {math.degrees(array._heading) % 360:.0f}° or the opposite way. Set "
            "the array's azimuth; for a tilted axis or two axes, give poa_global."
        )


def _measured(
    array: Array, weather: Weather, sun: Callable[[str], Sun], notes: list[Note]
) -> Floats:
    names = _tilt_columns(weather)
    tilt: Floats = signed_tilt(array, {name: np.radians(weather._values[name]) for name in names})
    if not isinstance(array, Tracker):
        return tilt
    if names == ["tracker_theta"] and can_place_sun(weather):
        _check_sign(array, tilt, sun(""))
    if names == ["surface_tilt"] and can_place_sun(weather):
        message = (
            "A positive surface_tilt was taken toward the sun's side; tracker_theta has a sign"
        )
        notes.append(Note(kind="tilt", message=message))
        tilt = np.where(across(sun(""), array._heading) < 0, -np.abs(tilt), tilt)
    if np.isnan(tilt.min()):  # pvlib gives no angle at night.
        tilt = _stowed(array, tilt, np.isnan(tilt) & _is_night(weather, sun), notes)
    return tilt


def _check_sign(array: Tracker, theta: Floats, sun: Sun) -> None:
    """A stuck tracker faces away for half of the day. One that does so on both sides is misread."""
    side = across(sun, array._heading) * (sun.up > 0)
    facing = theta * side
    away = [np.count_nonzero((facing < -0.1) & half) for half in (side > 0, side < 0)]
    if min(away) > np.count_nonzero(facing > 0.1):
        raise WeatherError(
            "tracker_theta turns the modules away from the sun, morning and afternoon. Its sign "
            f"belongs to an axis_azimuth of {(array.axis_azimuth.magnitude + 180) % 360:g}°: give "
            "the array that, or negate the column."
        )


def _is_night(weather: Weather, sun: Callable[[str], Sun]) -> np.ndarray:
    night = sun("").up <= 0 if can_place_sun(weather) else np.zeros(len(weather), bool)
    light = next((weather._values[n] for n in ("poa_global", "ghi") if n in weather), None)
    return night if light is None else night | (light < DARK)


def _stowed(array: Tracker, angle: Floats, night: np.ndarray, notes: list[Note]) -> Floats:
    if night.any():
        message = f"The tracker was stowed at {array.stow.magnitude:g}° with the sun down"
        notes.append(Note(kind="stow", message=message, count=night.sum()))
    return np.where(night, si(array.stow), angle)


def _tracked(array: Tracker, sun: Sun, notes: list[Note]) -> Floats:
    from pvlib import tracking

    day = sun.up > 0
    angle = np.zeros(day.shape)
    turned = tracking.singleaxis(
        np.degrees(np.arccos(np.minimum(sun.up[day], 1))),
        np.degrees(np.arctan2(sun.east[day], sun.north[day])),
        axis_azimuth=array.axis_azimuth.magnitude,
        max_angle=array.max_angle.magnitude,
        backtrack=array.backtrack and array.pitch is not None,
        gcr=si(array.length) / (si(array.pitch) or math.inf),
    )
    angle[day] = np.radians(turned["tracker_theta"])
    return _stowed(array, angle, ~day, notes)


def across(sun: Sun, heading: float) -> Floats:
    """The sun vector's component along x."""
    return np.asarray(sun.east * math.sin(heading) + sun.north * math.cos(heading))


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
