"""The tilt of an array in each row of weather: tracked, measured or held."""

import math
from collections.abc import Callable, Container, Mapping

import numpy as np

from pvsim.errors import WeatherError
from pvsim.geometry.array import Array, Tracker
from pvsim.notes import Note
from pvsim.units import Floats, Value, si
from pvsim.weather import Weather
from pvsim.weather.columns import DARK
from pvsim.weather.sun import Sun, can_place_sun

TILTS = ("tracker_theta", "surface_tilt")
_ASKEW = math.sin(math.radians(2))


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
