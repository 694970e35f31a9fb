"""From the fields of stamps to wall-clock times, settling whether day or month comes first."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from pvsim.errors import WeatherError
from pvsim.notes import Note
from pvsim.readers.stamps.fields import DAY, OPEN_ORDER, OPEN_YEAR, Integers, Stamps, full_year

Order = Literal["day", "month", "year"]

_FIRST_YEAR, _LAST_YEAR = 1700, 2250
_MONTH_STARTS = np.arange(f"{_FIRST_YEAR}", f"{_LAST_YEAR + 1}", dtype="M8[M]").astype("M8[D]")
_INVALID = np.iinfo(np.int64).min
_EITHER = "dayfirst=True (--dayfirst) or dayfirst=False (--monthfirst)"


def settle_order(files: Sequence[Stamps], dayfirst: bool | None, notes: list[Note]) -> Order:
    """Which field of a date such as 01/02/2024 comes first, judged on all files together."""
    if dayfirst is not None:
        return "day" if dayfirst else "month"
    if not any((stamps["kind"] >= OPEN_ORDER).any() for stamps in files):
        return "day"
    dates = np.concatenate([stamps[_new_dates(stamps)] for stamps in files])
    sample = dates[dates["kind"] >= OPEN_ORDER][0]
    orders: list[Order] = ["day", "month"]
    if sample["kind"] == OPEN_YEAR:
        orders.append("year")
    days = {order: _days(dates, order) for order in orders}
    possible = [order for order in orders if (days[order] != _INVALID).all()]
    if not possible:  # The reading that fails least points to the line at fault.
        return min(orders, key=lambda order: np.count_nonzero(days[order] == _INVALID))
    if all(np.array_equal(days[order], days[possible[0]]) for order in possible):
        return possible[0]
    order, reason = _likeliest({order: days[order] for order in possible}, chr(sample["mark"]))
    if order is None:
        row = np.flatnonzero(days[possible[0]] != days[possible[-1]])[0]
        readings = " or ".join(str(np.datetime64(int(days[o][row]), "D")) for o in possible)
        raise WeatherError(
            f"The date {_as_written(dates[row])} could be {readings}, and the other rows do not "
            f"tell. Say which comes first: {_EITHER}."
            + (" If the year does, write it with four digits." if "year" in possible else "")
        )
    message = f"Dates were read {order} first, {reason}; to change that: {_EITHER}"
    notes.append(Note(kind="dates", message=message))
    return order


def wall_clock(stamps: Stamps, order: Order, lines: np.ndarray) -> Integers:
    """Microseconds since 1970, as the stamps read."""
    starts = _new_dates(stamps)
    days = _days(stamps[starts], order)
    if (days == _INVALID).any():
        row = starts[np.argmax(days == _INVALID)]
        is_open = stamps["kind"][row] >= OPEN_ORDER
        how = (
            f" with the {order} first. Correct it, or give {_EITHER}" if is_open else ". Correct it"
        )
        raise WeatherError(f"Line {lines[row]}: {_as_written(stamps[row])} is not a date{how}.")
    wall = np.repeat(days * DAY, np.diff(starts, append=len(stamps)))
    wall += stamps["time"]
    return wall


def _likeliest(days: dict[Order, Integers], mark: str) -> tuple[Order | None, str]:
    gap = {order: np.diff(np.unique(d)).max(initial=0) for order, d in days.items()}
    # Swapping the fields turns a step of a day into one of a month or a year.
    close = [order for order in days if gap[order] <= 7]
    if len(close) == 1 and all(gap[order] >= 27 for order in days if order != close[0]):
        return close[0], "as that alone leaves no gaps of a month"
    left = [order for order in close or days if order != "year" or mark == "-"]
    if mark == "." and "day" in left:
        return "day", "as is usual with dots"
    if len({days[order].tobytes() for order in left}) == 1:
        return left[0], "as a short year seldom comes first"
    return None, ""


def _new_dates(stamps: Stamps) -> Integers:
    """The rows whose date is not that of the row before."""
    changed = np.zeros(len(stamps), bool)
    changed[0] = True
    for field in ("year", "month", "day", "kind"):
        changed[1:] |= stamps[field][1:] != stamps[field][:-1]
    return np.flatnonzero(changed)


def _days(dates: Stamps, order: Order) -> Integers:
    year, month, day = (dates[field].astype(np.int64) for field in ("year", "month", "day"))
    if order == "month":
        swap = dates["kind"] >= OPEN_ORDER
        month, day = np.where(swap, day, month), np.where(swap, month, day)
    elif order == "year":
        swap = dates["kind"] == OPEN_YEAR
        year, day = np.where(swap, full_year(day), year), np.where(swap, year % 100, day)
    valid = (year >= _FIRST_YEAR) & (year < _LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    place = np.where(valid, (year - _FIRST_YEAR) * 12 + month - 1, 0)
    days = _MONTH_STARTS[place] + (day - 1).astype("m8[D]")
    return np.where(valid & (days < _MONTH_STARTS[place + 1]), days.astype(np.int64), _INVALID)


def _as_written(date: Stamps) -> str:
    year, month, day = (int(date[field]) for field in ("year", "month", "day"))
    if date["kind"] < OPEN_ORDER:
        return f"{year:04}-{month:02}-{day:02}"
    shown = year % 100 if date["kind"] == OPEN_YEAR else year
    return chr(date["mark"]).join(f"{field:02}" for field in (day, month, shown))
