"""Cloud fraction from plane-of-array irradiance alone, with no site and no look at later rows.

The brightest of the recent days, at the same time of day, stands in for the clear sky. While there
are few days to compare, a typical clear day makes up for them.
"""

from typing import NamedTuple

import numpy as np

from pvsim.units import Floats
from pvsim.weather.clock import SECOND, Clock
from pvsim.weather.columns import DARK
from pvsim.weather.fading import moving_average

UNKNOWN = -1.0
"""In place of the cloud fraction, until there is daylight to compare with."""

LONGEST_ROW = 3600.0
"""In s: longer rows do not show how the light changes through a day."""

_DAY, _SLOTS = 86_400.0, 48
_SLOT = _DAY / _SLOTS
_LEAST_LIGHT = 30.0  # In W/m²: below this, shade and cosine error swamp the signal.
_NIGHT = 5400.0  # In s: light after so long without any is a sunrise.
_FORGETTING = 0.02  # For each day, so that the clear day follows the seasons.
_NOT_CLEAR = 0.7  # The chance that one more day is not clear either.
_MEMORY = (1200.0, 3 * 3600.0)  # In s of daylight: for a day's rows, and for the night's.


class Past(NamedTuple):
    """What later rows need of the earlier ones. Times are in s from the first row's middle.

    Attributes:
        day: The day of the last row, of which `days_seen` came before with some light.
        clear: By half hour, the brightest mean irradiance of the days before; NaN if none.
        today: By half hour, the sum of irradiance times duration, and of duration.
        recent: For each memory, the fading means of the irradiance and of the clear sky's.
    """

    day: float = 0.0
    days_seen: float = 0.0
    sunrise: float = np.nan
    last_light: float = 0.0
    clear: Floats = np.full(_SLOTS, np.nan)
    today: Floats = np.zeros((2, _SLOTS))
    recent: Floats = np.zeros((2, 2))


def of_series(light: Floats, clock: Clock) -> Floats:
    middles = clock.middles()
    return advance(light, (middles - middles[0]) / SECOND, clock.seconds(), Past())[0]


def advance(light: Floats, times: Floats, seconds: Floats, past: Past) -> tuple[Floats, Past]:
    """The cloud in the next rows, whose middles are at `times`, and the past after them."""
    past = _with_sunrise(past, times[light > DARK])
    clear, past = _clear_sky(light, times, seconds, past)
    lit = (clear > _LEAST_LIGHT) & np.isfinite(light)
    means = np.empty((2, 2, np.count_nonzero(lit) + 1))
    for memory, firsts, into in zip(_MEMORY, past.recent, means, strict=True):
        fading = np.exp(-seconds[lit] / memory)
        into[:] = list(map(moving_average, (light[lit], clear[lit]), [fading] * 2, firsts))
    seen, expected = means[(~lit).astype(int), :, lit.cumsum()].T
    cloud = np.clip(1 - seen / np.maximum(expected, 1e-9), 0, 1)
    known = (expected > 0) & (seconds <= LONGEST_ROW)
    return np.where(known, cloud, UNKNOWN), past._replace(recent=means[:, :, -1])


def _with_sunrise(past: Past, lit: Floats) -> Past:
    if not (np.isnan(past.sunrise) and lit.size):
        return past
    risen = lit[np.diff(lit, prepend=past.last_light) > _NIGHT]
    return past._replace(sunrise=risen[0] if risen.size else np.nan, last_light=lit[-1])


def _clear_sky(light: Floats, times: Floats, seconds: Floats, past: Past) -> tuple[Floats, Past]:
    """Each row is held against the days before its own."""
    position = times / _SLOT
    dates, slot = np.divmod(np.floor(position + 0.5).astype(int), _SLOTS)
    day = np.cumsum(np.diff(dates, prepend=past.day) > 0)
    count, known = day[-1] + 1, np.isfinite(light)
    cell = (day * _SLOTS + slot)[known]
    sums = np.array(
        [np.bincount(cell, each[known], count * _SLOTS) for each in (light * seconds, seconds)],
        float,
    ).reshape(2, count, _SLOTS)
    sums[:, 0] += past.today
    with np.errstate(all="ignore"):  # Logarithms turn the forgetting into a running maximum.
        age = _FORGETTING * np.arange(count)[:, None]
        means = np.log(np.vstack([past.clear, sums[0, :-1] / sums[1, :-1]]))
        brightest = np.exp(np.fmax.accumulate(means + age) - age)
    days_seen = past.days_seen + np.append(0, sums[0, :-1].any(axis=1).cumsum())
    left = np.floor(position).astype(int)
    before, after = (brightest[day, each % _SLOTS] for each in (left, left + 1))
    between = before + (position - left) * (after - before)
    seen = np.nan_to_num(np.where(np.isnan(between), brightest[day, slot], between))
    # Twelve hours of sun that peak at 1000 W/m², as on a rack at the equinox.
    typical = 1000 * np.sin(2 * np.pi * (times - past.sunrise) / _DAY) * (times >= past.sunrise)
    clear = seen + (_NOT_CLEAR**days_seen)[day] * np.fmax(typical - seen, 0)
    return clear, past._replace(
        day=dates[-1], days_seen=days_seen[-1], clear=brightest[-1], today=sums[:, -1]
    )
