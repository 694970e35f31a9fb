"""From stamps to the interval that each row stands for."""

import copy
import datetime
from typing import Literal, NamedTuple

import numpy as np
import numpy.typing as npt
import pandas as pd

from pvsim.errors import WeatherError
from pvsim.units import Floats

Label = Literal["start", "center", "end"]
Nanoseconds = npt.NDArray[np.int64]
Rows = slice | np.ndarray

SECOND = 10**9
HOUR = 3600 * SECOND
DAY = 24 * HOUR
LONGEST_BRIDGE = HOUR
"""A module forgets its past within an hour, so a longer gap is a fresh start."""

CADENCE_ROWS = 1000
"""The cadence is read from the first rows alone, so that a stream and a whole table agree."""

_BEFORE_STAMP = {"start": 0, "center": 1, "end": 2}  # In halves of a row.


class Cadence(NamedTuple):
    """The usual spacing in ns, and whether a longer one means that rows were dropped."""

    step: int
    regular: bool


class Clock:
    """The intervals of a series of stamps, in ns since 1970 UTC.

    Neighbouring rows meet, except across a hole. A lone row with no cadence has no length.
    """

    def __init__(self, stamps: Nanoseconds, label: Label, cadence: Cadence | None = None) -> None:
        self.stamps = stamps
        spacing = np.diff(stamps)
        self.cadence = cadence or _cadence(spacing)
        step = self.cadence.step
        self.uniform = bool((spacing == step).all())
        self._share = _BEFORE_STAMP[label]
        self._bounds: tuple[Nanoseconds, Nanoseconds] | None = None
        if not self.uniform:
            reach = np.where(_holes(spacing, self.cadence), step, spacing)
            first, last = reach[[0, -1]] if self.cadence.regular else (step, step)
            before = np.concatenate([[first], reach, [last]]) * self._share // 2
            self._bounds = (stamps - before[:-1], stamps + np.append(reach, last) - before[1:])

    @classmethod
    def of_intervals(cls, starts: Nanoseconds, ends: Nanoseconds, label: Label) -> "Clock":
        """A clock with just these intervals, as a file has stored them."""
        clock = cls(starts + (ends - starts) * _BEFORE_STAMP[label] // 2, label)
        clock.cadence = _cadence(ends - starts)
        clock.uniform, clock._bounds = False, (starts, ends)
        return clock

    def starts(self, rows: Rows = slice(None)) -> Nanoseconds:
        if self._bounds is not None:
            return self._bounds[0][rows]
        return self.stamps[rows] - self.cadence.step * self._share // 2

    def ends(self, rows: Rows = slice(None)) -> Nanoseconds:
        if self._bounds is not None:
            return self._bounds[1][rows]
        return self.starts(rows) + self.cadence.step

    def middles(self) -> Nanoseconds:
        starts = self.starts()
        return starts + (self.ends() - starts) // 2

    def seconds(self) -> Floats:
        """The length of each interval."""
        if self.uniform:
            return np.broadcast_to(self.cadence.step / SECOND, self.stamps.shape)
        return (self.ends() - self.starts()) / SECOND

    def stretched(self) -> int:
        """How many rows last far longer than the usual step."""
        if self.uniform:
            return 0
        return int(np.count_nonzero(self.seconds() > 1.5 * self.cadence.step / SECOND))

    def part(self, rows: slice) -> "Clock":
        """Some consecutive rows, with the intervals that they have in the whole."""
        part = copy.copy(self)
        part.stamps = self.stamps[rows]
        if self._bounds is not None:
            part._bounds = (self.starts(rows), self.ends(rows))
        return part


def _cadence(spacing: Nanoseconds) -> Cadence:
    if not spacing.size:
        return Cadence(0, regular=False)
    first = np.sort(spacing[:CADENCE_ROWS])
    step = int(first[(first.size - 1) // 2])
    return Cadence(step, regular=bool(np.mean(_alike(first, step)) >= 0.8))


def _alike(spacing: Nanoseconds, other: Nanoseconds | int) -> npt.NDArray[np.bool_]:
    """Equal but for a logger's jitter."""
    return np.asarray(np.abs(spacing - other) <= 0.05 * np.minimum(spacing, other))


def _holes(spacing: Nanoseconds, cadence: Cadence) -> npt.NDArray[np.bool_]:
    """Which spacings are absent rows, as against long rows."""
    pairs = np.pad(_alike(spacing[1:], spacing[:-1]), 2)
    thrice = pairs[1:] & pairs[:-1]  # A logger that changed its rate.
    recurs = thrice[2:] | thrice[1:-1] | thrice[:-2]
    dropped = (~recurs & cadence.regular) | (spacing > LONGEST_BRIDGE)
    return np.asarray(dropped & (spacing > 1.5 * cadence.step))


def nanoseconds(index: pd.DatetimeIndex) -> Nanoseconds:
    """Stamps since 1970 UTC. Naive stamps are counted as they read."""
    scale = {"s": SECOND, "ms": 10**6, "us": 1000, "ns": 1}[index.unit]
    ticks: Nanoseconds = index.asi8
    if max(-int(ticks.min()), int(ticks.max())) * scale > 9e18:
        raise WeatherError("Stamps must lie between the years 1685 and 2255. Check the dates.")
    return ticks * scale


def standard_zone(zone: datetime.tzinfo, year: int) -> datetime.timezone:
    """The zone's winter time."""
    seasons = (pd.Timestamp(year, month, 15).tz_localize(zone) for month in (1, 7))
    return datetime.timezone(min(moment.utcoffset() for moment in seasons))


def as_one_year(index: pd.DatetimeIndex) -> pd.DatetimeIndex | None:
    """A typical year's stamps moved into 1990 (1992 with a leap day); None for other series."""
    stamps = nanoseconds(index)
    spacing = np.diff(stamps)
    jumps = np.flatnonzero(np.abs(spacing) > 300 * DAY)
    # Seams lie at the turn of a month, which in another time zone is up to a day away.
    if not jumps.size or not np.isin(index[jumps + 1].day, (1, 2, 28, 29, 30, 31)).all():
        return None
    # Each unbroken stretch moves by whole days, so neither the zone nor its summer time matters.
    edges = np.r_[0, np.flatnonzero(np.abs(spacing) > DAY) + 1, len(index)]
    dates = index[(edges[:-1] + edges[1:]) // 2].tz_localize(None).round("D")
    for year in (1990, 1992):
        moved = stamps + np.repeat(_shifts(dates, year), np.diff(edges))
        spacing = np.diff(moved)
        if spacing.min() > 0 and spacing[jumps].max() <= DAY and moved[-1] - moved[0] <= 367 * DAY:
            one_year = pd.DatetimeIndex(moved.view("M8[ns]"), name=index.name).as_unit(index.unit)
            return one_year.tz_localize("UTC").tz_convert(index.tz)
    return None


def _shifts(dates: pd.DatetimeIndex, year: int) -> Nanoseconds:
    """What moves each date into a year, and on into the next once December is past."""
    years = year + np.append(0, np.diff(dates.month) < 0).cumsum()
    months = ((years - 1970) * 12 + dates.month.to_numpy() - 1).astype("M8[M]")
    moved = months.astype("M8[ns]").view(np.int64) + (dates.day.to_numpy(np.int64) - 1) * DAY
    return np.asarray(moved - nanoseconds(dates))


def refuse_disorder(index: pd.DatetimeIndex) -> None:
    """Raise for the first stamp that does not come after the one before it."""
    row = int(np.flatnonzero(np.diff(index.asi8) <= 0)[0]) + 1
    zone = " If clocks went back here, give the stamps their time zone." if index.tz is None else ""
    if index[row] == index[row - 1]:
        raise WeatherError(
            f"Row {row} repeats the stamp {index[row]}. Drop duplicates with "
            f"frame[~frame.index.duplicated()].{zone}"
        )
    raise WeatherError(
        f"Row {row} ({index[row]}) goes back in time from {index[row - 1]}. Sort the rows with "
        f"frame.sort_index().{zone}"
    )
