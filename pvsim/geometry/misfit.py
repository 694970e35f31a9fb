"""Whether a weather's own `poa_global` is the light of the array's plane.

With `dni` and `dhi` the light of any plane is known well, and a plain difference shows a misfit.
With `ghi` alone it is known roughly, and with neither only for clear hours. So there a column is
questioned only if another plane explains it well and the array's does not: soiling, shade, snow and
cloud spoil the fit of every plane alike.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from pvsim.geometry.pose import Pose
from pvsim.notes import Note, warned
from pvsim.units import Floats, Value
from pvsim.weather.clock import DAY, SECOND
from pvsim.weather.data import WeatherData
from pvsim.weather.sun import Sun, sun_at

_MOST_ROWS = 9000
_PLAIN_MISFIT = 0.15
_LEAST_MISFIT, _GOOD_FIT, _BETTER = 0.10, 0.10, 2.2
_GAINS = (0.8, 1.25)  # What a sensor's calibration, or a clear sky's haze, can account for.
_LOW_SUN = 0.17  # Under 10°, hills and other rows decide the light.
_FEWEST_HOURS, _FEWEST_DAYS = 6, 10
_MEND = (
    "Give the array that plane, or drop the column: with_columns(poa_global=None), or "
    "--column poa_global="
)


class _Sample(NamedTuple):
    given: Floats
    tilt: Floats
    azimuth: Floats
    sun: Sun

    def rows(self, rows: np.ndarray) -> "_Sample":
        given, tilt, azimuth = (values[rows] for values in self[:3])
        return _Sample(given, tilt, azimuth, Sun(*(values[rows] for values in self.sun)))


def misfit(panel: Pose, weather: WeatherData) -> list[Note]:
    """Warn where a given `poa_global` is plainly that of another plane than the array's."""
    if "poa_global" not in weather or weather.site is None:
        return []
    # A stride that shares no factor with a day comes by every hour.
    least = math.ceil(len(weather) / _MOST_ROWS)
    stride = next(n for n in itertools.count(least) if math.gcd(n, 30) == 1)
    given, tilt, azimuth = (
        np.broadcast_to(values, len(weather))[::stride]
        for values in (weather.values["poa_global"], panel.tilt, panel.azimuth)
    )
    light = {n: weather.values[n][::stride] for n in ("ghi", "dni", "dhi") if n in weather}
    lit = np.flatnonzero(sum(light.values(), given + 0 * tilt) > 0)
    if not lit.size:
        return []
    times = weather.clock.middles()[::stride][lit]
    sample = _Sample(given[lit], tilt[lit], azimuth[lit], sun_at(times, weather.site))
    light = {name: values[lit] for name, values in light.items()}
    if "dni" in light and "dhi" in light and (apart := _apart(sample, light["dni"], light["dhi"])):
        message = f"it is {apart:.0%} from the light that dni and dhi give on this array. {_MEND}"
    elif weather.clock.cadence.step > 3700 * SECOND:
        return []  # One position of the sun is too rough for the row.
    elif "ghi" not in light and np.count_nonzero(np.diff(times // DAY)) < _FEWEST_DAYS:
        return []  # A cloudy morning looks like a plane that faces west.
    elif plane := _likelier_plane(sample, light, times // (3600 * SECOND) % 24):
        source = "ghi" if "ghi" in light else "the sun's path"
        mend = _MEND if "ghi" in light else "Give the array that plane, or check the clock"
        message = f"{source} shows it to be the light of {plane}, and not of this array. {mend}"
    else:
        return []
    return [warned("irradiance", f"The weather's poa_global was used, though {message}")]


def _apart(sample: _Sample, dni: Floats, dhi: Floats) -> float:
    """How far the column is from the plane's light, if that is plainly too far."""
    beam = np.maximum(sample.sun.cosine(sample.tilt, sample.azimuth), 0) * (sample.sun.up > 0)
    own = dni * beam + dhi * (1 + np.cos(sample.tilt)) / 2
    apart, total = np.abs(own - sample.given).sum(), np.maximum(own, sample.given).sum()
    return float(apart / total) if apart > _PLAIN_MISFIT * total + 1000 else 0.0


def _likelier_plane(sample: _Sample, light: dict[str, Floats], hours: np.ndarray) -> str | None:
    rows = np.flatnonzero(sample.sun.up > _LOW_SUN)
    if np.count_nonzero(np.bincount(hours[rows])) < _FEWEST_HOURS:
        return None
    if "ghi" in light:
        rows = rows[light["ghi"][rows] > 0.5 * sample.sun.dni_extra[rows] * sample.sun.up[rows]]
        sample = sample.rows(rows := rows[:: 1 + len(rows) // 400])
        dni, dhi = _split(light["ghi"][rows], sample.sun)
    else:
        sample = sample.rows(rows := rows[_clearest(sample.rows(rows), hours[rows])])
        dni = sample.sun.dni_extra * 0.7 ** (sample.sun.up**-0.678)  # Meinel's clear sky.
        dhi = 0.12 * dni
    if np.count_nonzero(np.bincount(hours[rows])) < _FEWEST_HOURS:
        return None
    own = float(_errors(sample, dni, dhi, sample.tilt, sample.azimuth))
    if own < _LEAST_MISFIT:
        return None
    tilts, azimuths = np.radians(np.mgrid[0:91:5, 0:360:15].reshape(2, -1, 1))
    errors = _errors(sample, dni, dhi, tilts, azimuths)
    best = errors.argmin()
    tilt, azimuth = np.degrees([tilts[best, 0], azimuths[best, 0]])
    fixed = f"a fixed plane near {tilt:.0f}° of tilt and {azimuth:.0f}° of azimuth"
    planes = {fixed if tilt else "a level plane": float(errors[best])}
    if np.ptp(sample.tilt) == 0:
        planes["a tracker"] = _errors(sample, dni, dhi, _trackers(sample.sun), math.pi / 2).min()
    name = min(planes, key=planes.__getitem__)
    return name if planes[name] < min(_GOOD_FIT, own / _BETTER) else None


def _trackers(sun: Sun) -> Floats:
    """(tracker, row): the tilt toward the east, as they backtrack at a few ground cover ratios."""
    ideal = np.arctan2(sun.east, sun.up)
    back = np.arccos(np.minimum(np.cos(ideal) / np.array([[0.01], [0.3], [0.4], [0.5]]), 1))
    return np.asarray(np.clip(ideal - np.sign(ideal) * back, -1, 1))


def _split(ghi: Floats, sun: Sun) -> tuple[Floats, Floats]:
    from pvlib import irradiance

    zenith = np.degrees(np.arccos(np.minimum(sun.up, 1)))
    parts = irradiance.erbs_driesse(ghi, zenith, dni_extra=sun.dni_extra)
    return parts["dni"], parts["dhi"]


def _clearest(sample: _Sample, hours: np.ndarray) -> np.ndarray:
    """A row for each hour of the day and height of the sun, brighter than nine in ten there."""
    patch = hours * 10 + (sample.sun.up * 8).astype(int)
    order = np.argsort(patch + np.minimum(sample.given / sample.sun.up / 2e4, 0.99))
    counts = np.bincount(patch)
    return np.asarray(order[(counts.cumsum() - 1 - counts // 10)[counts > 0]])


def _errors(sample: _Sample, dni: Floats, dhi: Floats, tilt: Value, azimuth: Value) -> Floats:
    """Of each plane's light under Hay and Davies's sky, as a part of the column's sum."""
    sun, near_sun = sample.sun, dhi * dni / sample.sun.dni_extra
    beam = (dni + near_sun / sun.up) * np.maximum(sun.cosine(tilt, azimuth), 0)
    sky = (1 + np.cos(tilt)) / 2
    own = beam + (dhi - near_sun) * sky + 0.2 * (dni * sun.up + dhi) * (1 - sky)
    total = sample.given.sum() + 1e-9
    gain = np.clip(total / own.sum(axis=-1, keepdims=True), *_GAINS)
    return np.asarray(np.abs(gain * own - sample.given).sum(axis=-1) / total)
