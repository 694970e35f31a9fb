"""Which hours a run has results for, and how to weight them for a figure of all hours."""

from typing import NamedTuple

import numpy as np

from pvsim.units import Floats
from pvsim.weather.clock import DAY, HOUR, SECOND, Clock
from pvsim.weather.sensors import Mask

_MONTHS = 86_400 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_EVEN = 0.97  # The mean hour's coverage over the best hour's, above which rows count as they are.
_SPARSE = 0.1  # An hour with less than this of the best hour's coverage counts as absent.
_COOLER = 0.5  # In K.


class AllHours(NamedTuple):
    """Weights under which every hour of the day counts alike, however the gaps fall.

    Attributes:
        seconds: For each row, the time that it stands for; 0 for a row that has no result.
        absent: The time, in the same measure, of the hours of the day that have no results.
        beside_absent: Which rows lie in the hours next to those.
    """

    seconds: Floats
    absent: float = 0.0
    beside_absent: Mask | None = None


def all_hours(clock: Clock, known: Mask) -> AllHours:
    seconds = clock.seconds() * known
    if not seconds.any():
        return AllHours(known.astype(float))
    if clock.uniform and known.all():
        return AllHours(seconds)
    held, spanned = _by_hour_of_day(clock, known)
    share = np.divide(held, spanned, out=np.ones(24), where=spanned > 0)
    share /= share[spanned > 0].max()
    if spanned.sum() < DAY / SECOND or np.average(share, weights=spanned) > _EVEN:
        return AllHours(seconds)
    hour, is_absent = clock.middles() % DAY // HOUR, share < _SPARSE
    weights = seconds * np.where(is_absent, 0, 1 / np.maximum(share, _SPARSE))[hour]
    absent = weights.sum() * spanned[is_absent].sum() / spanned[~is_absent].sum()
    # A row of several hours is counted in its middle one, so the neighbours reach that far.
    reach = max(clock.cadence.step // HOUR, 1)
    beside = np.any([np.roll(is_absent, n) for n in range(-reach, reach + 1)], axis=0)
    return AllHours(weights, float(absent), (beside & ~is_absent)[hour] & known)


def upper_percentile(values: Floats, hours: AllHours, percent: float) -> float | None:
    """The least value that is not exceeded for this part of all hours.

    Absent hours count as cooler than that if the hours beside them are, as dawn and dusk are
    beside a night. Otherwise they might hold the hottest rows, and there is no figure.
    """
    rows = hours.seconds > 0
    weights = hours.seconds[rows]
    among_known = 100 - (100 - percent) * (1 + hours.absent / weights.sum())
    found = float(np.percentile(values[rows], among_known, weights=weights, method="inverted_cdf"))
    if hours.absent and (beside := hours.beside_absent) is not None:
        if not beside.any():
            return None
        as_hot = values[beside] > found - _COOLER
        if np.average(as_hot, weights=hours.seconds[beside]) > 1 - percent / 100:
            return None
    return found


def covers_a_year(clock: Clock, known: Mask) -> bool:
    """Whether these rows hold 90 % of a year's hours, and 70 % of each month's.

    The second keeps a year that lacks its hottest month from being rated.
    """
    months = clock.middles()[known].view("M8[ns]").astype("M8[M]").view(np.int64) % 12
    held = np.minimum(np.bincount(months, clock.seconds()[known], 12), _MONTHS)
    return bool(held.sum() >= 0.9 * _MONTHS.sum() and (held >= 0.7 * _MONTHS).all())


def _by_hour_of_day(clock: Clock, known: Mask) -> tuple[Floats, Floats]:
    """For each hour of the day, in s: the time with results, and that between the run's ends."""
    origin = clock.starts(slice(1))[0] // DAY * DAY
    starts, ends = ((times - origin) / SECOND for times in (clock.starts(), clock.ends()))
    edges = 3600.0 * np.arange(24 * (int(ends[-1] // 86_400) + 1) + 1)
    after = np.cumsum((ends - starts) * known)
    times, sums = np.ravel([starts, ends], "F"), np.ravel([np.append(0, after[:-1]), after], "F")
    held, spanned = np.interp(edges, times, sums), np.clip(edges, starts[0], ends[-1])
    return np.diff(held).reshape(-1, 24).sum(axis=0), np.diff(spanned).reshape(-1, 24).sum(axis=0)
