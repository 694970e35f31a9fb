"""Cloud fraction from how far the global irradiance falls below that of a clear sky."""

from typing import NamedTuple

import numpy as np

from pvsim.units import Floats
from pvsim.weather.clock import DAY, SECOND, Clock
from pvsim.weather.data import WeatherData
from pvsim.weather.fading import moving_average
from pvsim.weather.site import standard_pressure
from pvsim.weather.sun import Sun, sun_at

_LOWEST_SUN = np.sin(np.radians(10))  # Lower down, shade and cosine error swamp the signal.
_RECENT = 2 * 3600.0  # In s of daylight: how long an evening or a morning is.
_PASSING = 1200.0  # In s: a cloud before the sun says little of the rest of the sky.
_LONGEST_NIGHT = 22 * 3600.0  # In s. After a longer one, the morning says nothing of its start.
_UNKNOWN = 0.4  # With no daylight to go by.
_LEAST_LIGHT = 30.0  # In W/m².

LOOK_AHEAD = DAY + 3600 * SECOND
"""No row's cloud depends on one that is later by more than this."""

COLUMNS = ("ghi", "temp_air", "temp_dew", "relative_humidity")


class Recent(NamedTuple):
    """Exponentially weighted sums of past daylight, which a continued run carries over.

    Attributes:
        dusk: When the last daylight was, in s since 1970.
    """

    cloud: float = 0.0
    weight: float = 0.0
    passing: float = 0.0
    dusk: float = -1e18


class _Daylight(NamedTuple):
    """Each row's middle in s, which rows are lit, and the cloud and length of those."""

    times: Floats
    rows: np.ndarray
    cloud: Floats
    seconds: Floats


def radiative_cloud(cover: Floats) -> Floats:
    """The light that an observer's total cloud takes away (Kasten and Czeplak 1980)."""
    return 0.75 * cover**3.4


def cloud_fraction(
    weather: WeatherData, sun: Sun, recent: Recent, ahead: WeatherData | None
) -> tuple[Floats, Recent]:
    """A night goes from its evening's cloud to its morning's. `ahead` may hold the last morning."""
    day = _daylight(weather, sun)
    lit, passed = day.times[day.rows], day.rows.cumsum()
    fading = np.exp(-day.seconds / _RECENT)
    cloud, weight = (
        moving_average(day.cloud, fading, recent.cloud),
        moving_average(1.0, fading, recent.weight),
    )
    dusk = np.append(recent.dusk, lit)
    # A new day owes nothing to the last minutes of the day before.
    passing = moving_average(
        day.cloud, np.exp(-np.maximum(np.diff(dusk), day.seconds) / _PASSING), recent.passing
    )
    evening = np.divide(cloud, weight, out=np.full(cloud.shape, _UNKNOWN), where=weight > 0)
    later = day
    if ahead is not None and ahead.site is not None:
        later = _Daylight(
            *map(np.append, day, _daylight(ahead, sun_at(ahead.clock.middles(), ahead.site)))
        )
    fraction = np.empty(len(day.rows))
    fraction[day.rows], night = passing[1:], ~day.rows
    before = passed[night]
    fraction[night] = _overnight(day.times[night], dusk[before], evening[before], before, later)
    return fraction, Recent(*(float(each[-1]) for each in (cloud, weight, passing, dusk)))


def _overnight(
    times: Floats, dusk: Floats, evening: Floats, next_lit: np.ndarray, day: _Daylight
) -> Floats:
    lit = day.times[day.rows]
    firsts, which = np.unique(next_lit, return_inverse=True)
    ends = np.searchsorted(lit, np.append(lit, np.inf)[firsts] + _RECENT)
    spans = np.stack([firsts, np.maximum(ends, firsts)], axis=1).ravel()
    sums = np.add.reduceat(np.append(day.cloud, 0.0), spans)[::2] if spans.size else np.empty(0)
    morning, dawn = (sums / np.maximum(ends - firsts, 1))[which], np.append(lit, np.inf)[next_lit]
    has_evening, has_morning = times - dusk < _LONGEST_NIGHT, dawn - times < _LONGEST_NIGHT
    span = np.where(has_morning, dawn - dusk, 1.0)
    share = has_morning * np.where(has_evening, (times - dusk) / span, 1.0)
    return np.asarray(evening + share * (morning - evening))


def _daylight(weather: WeatherData, sun: Sun) -> _Daylight:
    ghi = weather.values["ghi"]
    rows = (sun.up > _LOWEST_SUN) & np.isfinite(ghi)
    clear = _clear(sun.up[rows], standard_pressure(weather.site), _vapour(weather, rows))
    cloud = np.clip(1 - ghi[rows] / (clear * sun.dni_extra[rows]), 0, 1)
    seconds = np.maximum(weather.clock.seconds()[rows], 1.0)
    return _Daylight(weather.clock.middles() / SECOND, rows, cloud, seconds)


def _vapour(weather: WeatherData, rows: np.ndarray) -> Floats:
    """In kPa, by Tetens's formula; a usual value where the weather has none."""

    def saturated(name: str) -> Floats:
        celsius = weather.values[name][rows]
        return np.asarray(0.6108 * np.exp(17.27 * celsius / (celsius + 237.3)))

    vapour = np.full(np.count_nonzero(rows), np.nan)
    if "temp_dew" in weather.values:
        vapour = saturated("temp_dew")
    if "relative_humidity" in weather.values and "temp_air" in weather.values:
        other = saturated("temp_air") * weather.values["relative_humidity"][rows] / 100
        vapour = np.where(np.isnan(vapour), other, vapour)
    return np.where(np.isnan(vapour), 1.2, vapour)


def _clear(up: Floats, pressure: float, vapour: Floats) -> Floats:
    """The clear sky of ASCE's reference evapotranspiration, as a share of the sun's light."""
    kilopascal = pressure / 1000
    water = 0.14 * vapour * kilopascal + 2.1
    beam = 0.98 * np.exp(-0.00146 * kilopascal / up - 0.075 * (water / up) ** 0.4)
    return np.asarray(up * (beam + np.where(beam < 0.15, 0.18 + 0.82 * beam, 0.35 - 0.36 * beam)))


def has_days_to_compare(clock: Clock) -> bool:
    return bool(clock.stamps[-1] - clock.stamps[0] > 2.5 * DAY and clock.cadence.step <= DAY / 24)


def plane_cloud(irradiance: Floats, clock: Clock) -> Floats:
    """Cloud with no site: the brightest day nearby stands in for the clear sky, in any plane."""
    from scipy.ndimage import gaussian_filter1d, maximum_filter1d

    per_day = 48 if clock.cadence.step <= DAY / 48 else 24
    position = (clock.stamps - clock.stamps[0] // DAY * DAY) / (DAY / per_day)
    known = np.isfinite(irradiance)
    slot, size = position[known].astype(int), (int(position[-1]) // per_day + 1) * per_day
    count = np.bincount(slot, minlength=size)
    mean = np.bincount(slot, irradiance[known], size) / np.maximum(count, 1)
    brightest = maximum_filter1d(mean.reshape(-1, per_day), 15, axis=0).ravel() * (count > 0)
    light, clear = (gaussian_filter1d(v, per_day / 48) for v in (mean, brightest))  # Half an hour.
    day = np.flatnonzero((clear > _LEAST_LIGHT) & (count > 0))
    if not day.size:
        return np.full(position.shape, _UNKNOWN)
    return np.asarray(np.interp(position - 0.5, day, 1 - light[day] / clear[day]))
