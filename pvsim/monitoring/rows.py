"""Finding the rows of field data that no thermal model should be asked to explain."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from pvsim.faces import record
from pvsim.results import Result
from pvsim.results.summary import DAYLIGHT
from pvsim.units import Floats
from pvsim.weather.clock import DAY, HOUR, SECOND, Clock
from pvsim.weather.sensors import Mask, Runs

CALM = 18.0
"""In hours: a cup anemometer reads zero through a calm, but a calm rarely lasts through a day."""

_MELTING = 3.0  # In °C: the rear under melting snow is no warmer.
_TOO_WARM = 15.0  # In °C: snow does not lie on a module in such air.
_SETTLING = 15 * 60 * SECOND


class Fault(NamedTuple):
    reason: str
    rows: Mask


def faults(first: Result, measured: Floats) -> list[Fault]:
    """`first` is a run of the uncalibrated model, which is near enough to show gross faults."""
    weather, predicted = record(first.weather), record(first).columns["temp_module"]
    zero = dead(first, measured)
    found = [
        Fault("the module's thermometer is dead, and reads zero", zero),
        Fault("snow covers the module", snow(first, np.where(zero, np.nan, measured))),
        Fault("the module temperature is stuck", stuck(measured, weather.clock, 2)),
        Fault("the module temperature spikes", spikes(measured, predicted)),
        Fault("they follow a gap too closely", _after_gaps(predicted, weather.clock)),
    ]
    if "wind_speed" in weather:
        wind = weather.values["wind_speed"]
        rows = np.where(wind > 0, stuck(wind, weather.clock, 4), stuck(wind, weather.clock, CALM))
        found.append(Fault("the anemometer is stuck", rows))
    return found


def outliers(residual: Floats) -> Mask:
    return np.asarray(np.abs(residual - np.median(residual)) > max(7 * spread(residual), 5.0))


def spread(residual: Floats) -> float:
    """The standard deviation, as the median absolute deviation gives it."""
    return float(1.4826 * np.median(np.abs(residual - np.median(residual))))


def stuck(values: Floats, clock: Clock, hours: float) -> Mask:
    """Runs of one value. A series that is mostly such runs is coarse or constant, not stuck."""
    runs = Runs(values)
    rows, lasting = runs.lengths, runs.total(clock.seconds()) / 3600
    long = (rows >= 6) & (lasting >= hours)
    if rows[long].sum() >= 0.5 * np.isfinite(values).sum():
        long &= lasting >= max(CALM, 10 * np.median(lasting))  # Unless it stopped for good.
    return runs.rows(long)


def dead(first: Result, measured: Floats) -> Mask:
    """Exactly zero, in a run of rows that reaches weather too warm for snow to hold it there."""
    zero, air = measured == 0, record(first.weather).values["temp_air"]
    runs = Runs(zero)
    return np.asarray(zero & runs.rows(runs.total(air > _TOO_WARM) > 0))


def spikes(measured: Floats, predicted: Floats) -> Mask:
    """A row that leaves both neighbours the same way, when the weather gives no cause."""
    spike = np.zeros(len(measured), bool)
    rows = np.flatnonzero(np.isfinite(measured - predicted))
    if rows.size > 2:
        jumps = [np.diff(series[rows]) for series in (measured, measured - predicted)]
        limit = max(8 * spread(jumps[1]), 4.0)
        turns = [
            (d[:-1] * d[1:] < 0) & (np.minimum(abs(d[:-1]), abs(d[1:])) > limit) for d in jumps
        ]
        spike[rows[1:-1]] = turns[0] & turns[1]
    return spike


def _after_gaps(predicted: Floats, clock: Clock) -> Mask:
    """The module still remembers weather that was not recorded."""
    rows = np.flatnonzero(np.isfinite(predicted))
    starts, ends = clock.starts(rows), clock.ends(rows)
    resumed = np.append(False, starts[1:] - ends[:-1] > _SETTLING // 3)
    last = np.maximum.accumulate(np.where(resumed, starts, starts[0] - _SETTLING))
    unsettled = np.zeros(len(predicted), bool)
    unsettled[rows] = ends - last < _SETTLING
    return unsettled if unsettled.sum() < 0.5 * rows.size else np.zeros_like(unsettled)


def snow(first: Result, measured: Floats) -> Mask:
    """Days on which a module near or below freezing stays far colder than the light explains."""
    air, predicted = record(first.weather).values["temp_air"], record(first).columns["temp_module"]
    rise = predicted - air
    telling = (
        (record(first).columns["poa_global"] > 3 * DAYLIGHT) & (rise > 4) & np.isfinite(measured)
    )
    covered = telling & (measured < _MELTING) & (predicted - measured > np.maximum(0.7 * rise, 4))
    covered &= air < _TOO_WARM
    if not covered.any():
        return np.asarray(covered)
    day = day_numbers(first)
    snowy = np.bincount(day, covered) > 0.2 * np.bincount(day, telling)
    return np.asarray(snowy[day] & (measured < _MELTING))


def day_numbers(first: Result) -> npt.NDArray[np.intp]:
    """Days that turn twelve hours from the brightest time, whatever the stamps' zone."""
    stamps = record(first.weather).clock.stamps
    hour = stamps % DAY // HOUR
    light = np.bincount(hour, np.nan_to_num(record(first).columns["poa_global"]), 24)
    noon = np.angle(light @ np.exp(2j * np.pi * (np.arange(24) + 0.5) / 24)) / (2 * np.pi)
    numbers = (stamps - int((noon + 0.5) * DAY)) // DAY
    return np.asarray(numbers - numbers[0], dtype=np.intp)
