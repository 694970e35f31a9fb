"""Cloud fraction from how far the global irradiance falls below that of a clear sky."""

from typing import NamedTuple

import numpy as np

from pvsim.units import Floats
from pvsim.weather.clock import DAY, Clock
from pvsim.weather.sun import Sun

_LOWEST_SUN = np.sin(np.radians(10))  # Lower down, shade and cosine error swamp the signal.
_RECENT = 2 * 3600.0  # In s of daylight: how long the mean that serves for the night remembers.
_UNKNOWN = 0.4  # Before the first daylight.
_LEAST_LIGHT = 30.0  # In W/m².


class Recent(NamedTuple):
    """Exponentially weighted sums of past daylight, which a continued run carries over."""

    cloud: float = 0.0
    weight: float = 0.0


def cloud_fraction(ghi: Floats, sun: Sun, seconds: Floats, recent: Recent) -> tuple[Floats, Recent]:
    """Only the past is used, so that a run in parts equals a whole one."""
    day = (sun.up > _LOWEST_SUN) & np.isfinite(ghi)
    clear = _haurwitz(sun.up[day]) * sun.dni_extra[day] / 1367
    now = np.clip(1 - ghi[day] / clear, 0, 1)
    fading = np.exp(-np.maximum(seconds[day], 1.0) / _RECENT)
    cloud, weight = (_faded(x, fading, first) for x, first in zip((now, 1.0), recent, strict=True))
    mean = np.divide(cloud, weight, out=np.full(cloud.shape, _UNKNOWN), where=weight > 0)
    fraction = mean[day.cumsum()]
    fraction[day] = now
    return fraction, Recent(float(cloud[-1]), float(weight[-1]))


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


def _haurwitz(up: Floats) -> Floats:
    return np.asarray(1098 * up * np.exp(-0.059 / up))


def _faded(values: Floats | float, fading: Floats, first: float) -> Floats:
    """`y[0] = first` and `y[i+1] = fading y[i] + (1 − fading) values[i]`."""
    from scipy.linalg.blas import dtbsv

    band = np.zeros((2, len(fading) + 1), order="F")
    band[1, :-1] = -fading
    return np.asarray(dtbsv(1, band, np.append(first, (1 - fading) * values), lower=1, diag=1))
