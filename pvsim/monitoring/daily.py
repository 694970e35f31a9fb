"""A sensor against a model, day by day: its gain, its offset and the delay of its clock."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from pvsim.faces import record
from pvsim.monitoring.rows import day_numbers
from pvsim.results import Result
from pvsim.units import Floats
from pvsim.weather.clock import SECOND, Clock
from pvsim.weather.sensors import Mask

SUN = 200.0
"""In W/m²: rows with more light show a sensor's gain, and those with less its offset."""

LEAST_SUN = 2.0
"""In hours: a day with less shows no gain."""

_LEAST_RISE = 3.0  # In K.
_FIRST_DAYS = 30
_BIN = 900 * SECOND
_DELAYS = np.array([15, 30, 45, 60, 90, *range(120, 721, 60)])  # In minutes.
_SWITCH = 3.0  # What a change of delay costs, in the logarithm of a day's unexplained variance.
_UNEXPLAINED = 0.1  # The most of a day's variance that the right delay leaves.


class Run(NamedTuple):
    """A model's run through the data. `rise` is what a sound sensor shows above the air."""

    clock: Clock
    light: Floats
    air: Floats
    wind: Floats
    rise: Floats
    day: npt.NDArray[np.intp]
    hours: Floats

    @classmethod
    def of(cls, result: Result, reading: Floats) -> "Run":
        weather, light = record(result.weather), record(result).columns["poa_global"]
        air, hours = weather.values["temp_air"], weather.clock.seconds() / 3600
        wind = weather.values.get("wind_speed", np.zeros(len(air)))
        return cls(weather.clock, light, air, wind, reading - air, day_numbers(result), hours)

    def sums(self, rows: Mask, *series: Floats | float) -> list[Floats]:
        """For each day, each series times the hours of these rows."""
        day, hours, count = self.day[rows], self.hours[rows], self.day[-1] + 1
        picked = (each if isinstance(each, float) else each[rows] for each in series)
        return [np.bincount(day, hours * each, count).astype(float) for each in picked]

    def rows_of(self, first: int, last: int) -> slice:
        return slice(*map(int, np.searchsorted(self.day, [first, last + 1])))


class Days(NamedTuple):
    """By day, and NaN where a day does not show it.

    Attributes:
        gain: The measured rise over the model's, in sun.
        level: The logarithm of the gain, less what the site's offset and the day's wind explain.
        rise: The model's root mean square rise in sun, in K.
        offset: The measured less the modelled temperature in dim light, in K.
        morning_excess: The mean error in sun that the day's gain leaves, over the rise. It grows
            when mornings and evenings are warmer than their light explains.
    """

    gain: Floats
    level: Floats
    rise: Floats
    offset: Floats
    morning_excess: Floats


def days(run: Run, measured: Floats, usable: Mask) -> Days:
    rise = measured - run.air
    known = usable & np.isfinite(rise + run.rise)
    dim, sunny = known & (run.light <= SUN), known & (run.light > SUN)
    dim_hours, difference = run.sums(dim, 1.0, rise - run.rise)
    series = (run.rise, run.rise**2, rise, rise * run.rise, np.nan_to_num(run.wind) * run.rise)
    hours, model, square, own, product, wind = run.sums(sunny, 1.0, *series)
    with np.errstate(all="ignore"):
        offset = np.where(dim_hours >= 1, difference / dim_hours, np.nan)
        # An offset that the site has always had would make dim days seem to have another gain.
        usual = _median(offset[np.isfinite(offset)][:_FIRST_DAYS])
        shifted = square + 2 * usual * model + usual**2 * hours
        shows = (hours >= 0.99 * LEAST_SUN) & (np.minimum(square, shifted) > _LEAST_RISE**2 * hours)
        gain = np.where(shows, product / square, np.nan)
        level = np.log(np.maximum(np.where(shows, (product + usual * own) / shifted, np.nan), 0.1))
        level -= _wind_effect(level, wind / model)
        morning_excess = own / (gain * model) - 1
        return Days(gain, level, np.sqrt(shifted / hours), offset, morning_excess)


def delays(run: Run, measured: Floats, usable: Mask) -> Floats:
    """By day, the minutes by which the sensor's clock is late, if that is half an hour or more."""
    step = max(run.clock.cadence.step, _BIN)
    bins = (run.clock.stamps - run.clock.stamps[0] + run.clock.cadence.step // 2) // step
    # A gap need be no longer than the longest delay, which keeps the grid as short as the data.
    reach = int(_DELAYS[-1] * 60 * SECOND // step)
    bins = np.cumsum(np.minimum(np.diff(bins, prepend=0), reach + 1))
    own, model = (_means(bins, x) for x in (np.where(usable, measured, np.nan), run.air + run.rise))
    shifts = np.round(_DELAYS * 60 * SECOND / step).astype(int)
    shifts = np.unique(np.r_[0, shifts, -shifts])
    rows, day = np.flatnonzero(np.isfinite(own)), np.zeros(len(own), np.intp)
    day[bins], padded = run.day, np.pad(model, reach + 1, constant_values=np.nan)
    count, own, day = run.day[-1] + 1, own[rows], day[rows]
    left = np.array([_unexplained(own, padded[rows + reach + 1 - s], day, count) for s in shifts]).T
    on_time = int(np.flatnonzero(shifts == 0)[0])
    told, found = np.flatnonzero(np.isfinite(left[:, on_time])), np.zeros(count)
    left = np.nan_to_num(left[told], nan=1.0)
    path = _cheapest_path(np.log(left + 0.005), on_time)
    for span in np.split(np.arange(len(told)), np.flatnonzero(np.diff(path)) + 1):
        if span.size and abs(minutes := shifts[path[span[0]]] * step / (60 * SECOND)) >= 30:
            late, plain = (np.median(left[span, each]) for each in (path[span[0]], on_time))
            if late < min(_UNEXPLAINED, 0.5 * plain):
                found[told[span[0]] : told[span[-1]] + 1] = minutes
    return found


def _median(values: Floats) -> float:
    return float(np.median(values)) if values.size else 0.0


def _wind_effect(level: Floats, wind: Floats) -> Floats:
    """From the changes between one day and the next, which a lasting fault does not disturb."""
    known = np.isfinite(level + wind) & (level > np.log(0.3))
    changes = np.diff(level[known]), np.diff(wind[known])
    slopes = np.divide(*(each[np.abs(changes[1]) > 0.3] for each in changes))
    # A few pairs of days are believed only in part.
    slope = np.clip(_median(slopes), -0.2, 0.2) * slopes.size / (slopes.size + 2)
    return np.asarray(slope * np.clip(wind - _median(wind[known]), -3, 3))


def _means(bins: npt.NDArray[np.int64], values: Floats) -> Floats:
    known, size = np.isfinite(values), bins[-1] + 1
    with np.errstate(invalid="ignore"):
        return np.bincount(bins[known], values[known], size) / np.bincount(bins[known], None, size)


def _unexplained(own: Floats, model: Floats, day: npt.NDArray[np.intp], count: int) -> Floats:
    """By day 1 − r², or 1 if the sensor's swing is far from the model's; NaN on a dull day."""
    known = np.isfinite(model)
    x, y, day = model[known], own[known], day[known]
    n, sx, sy, xx, yy, xy = (np.bincount(day, w, count) for w in (None, x, y, x * x, y * y, x * y))
    with np.errstate(all="ignore"):
        xx, yy, xy = xx - sx * sx / n, yy - sy * sy / n, xy - sx * sy / n
        left = np.where((xy > 0.6 * xx) & (xy < 1.6 * xx), 1 - xy * xy / (xx * yy), 1.0)
        return np.where((n >= 6) & (xx > n * _LEAST_RISE**2), np.maximum(left, 0), np.nan)


def _cheapest_path(costs: Floats, start: int) -> npt.NDArray[np.intp]:
    """Viterbi's algorithm: each row's column, where a change of column costs `_SWITCH`."""
    columns = np.arange(costs.shape[1])
    total, came_from = _SWITCH / 2 * (columns != start), np.empty(costs.shape, np.intp)
    for row, cost in enumerate(costs):
        switched = total.min() + _SWITCH
        came_from[row] = np.where(total <= switched, columns, total.argmin())
        total = np.minimum(total, switched) + cost
    path, at = np.empty(len(costs), np.intp), total.argmin()
    for row in reversed(range(len(costs))):
        path[row], at = at, came_from[row, at]
    return path
