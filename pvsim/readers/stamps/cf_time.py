"""Times as the CF conventions store them: a count of some unit since a date."""

import re

import numpy as np
import pandas as pd

from pvsim.errors import WeatherError
from pvsim.units import Floats

_SECONDS = {
    "d|days?": 86_400, "h|hrs?|hours?": 3600, "mins?|minutes?": 60, "s|secs?|seconds?": 1,
    "ms|millisec(ond)?s?": 1e-3, "us|microsec(ond)?s?": 1e-6, "ns|nanosec(ond)?s?": 1e-9,
}  # fmt: skip
_UNITS = re.compile(
    r"(?P<unit>\w+) since (?:(?P<date>\d{1,4}-\d\d?-\d\d?)|(?P<digits>\d{8}))(?P<rest>[ T].*|Z)?",
    re.I,
)
_MIXED = ("", "standard", "gregorian")  # These are Julian before October 1582.
_ROUND_STEPS = (3600, 1800, 900, 600, 300, 60, 10)  # In s.


def decoded(counts: Floats, precision: float, units: str, calendar: str) -> pd.DatetimeIndex:
    """Naive stamps in UTC. `precision` is the spacing of the numbers as the file stores them."""
    found = _UNITS.fullmatch(" ".join(units.split()))
    lengths = (s for words, s in _SECONDS.items() if found and re.fullmatch(words, found[1], re.I))
    if found is None or (length := next(lengths, None)) is None:
        raise WeatherError(f"Its time is in {units!r}, not 'hours since YYYY-MM-DD' or the like.")
    if calendar.lower() not in (*_MIXED, "proleptic_gregorian"):
        raise WeatherError(
            f"Its calendar is {calendar!r}. Open it with xarray, and use "
            "convert_calendar('standard', use_cftime=False)."
        )
    if not np.isfinite(counts).all():
        raise WeatherError("Some of its times are missing. Drop those rows with xarray.")
    seconds = _rounded(counts * length, precision * length)
    return pd.DatetimeIndex(_origin(found, calendar.lower() in _MIXED) + seconds.astype("m8[s]"))


def _rounded(seconds: Floats, precision: float) -> Floats:
    """To the longest step that they may all be on: days in 32 bits miss the hour by seconds."""
    for step in _ROUND_STEPS:
        if np.all(np.abs((even := step * np.round(seconds / step)) - seconds) <= precision / 2):
            return np.asarray(even)
    return seconds.round()


def _origin(found: re.Match[str], is_mixed: bool) -> np.datetime64:
    date = found["date"] or re.sub(r"(....)(..)(..)", r"\1-\2-\3", found["digits"])
    year, month, day = map(int, date.split("-"))
    if day > 31:
        raise WeatherError(f"Its time counts from {date}, which must be year, month and day.")
    # pandas reads the time of day and the zone, but cannot hold every year.
    time = (found["rest"] or "").upper().lstrip("T ")
    time = time if time[:1].isdigit() else f"0:00 {time}"
    clock = pd.to_datetime(f"2000-01-01 {time}", utc=True) - pd.Timestamp("2000", tz="UTC")
    if is_mixed and (year, month, day) < (1582, 10, 15):
        century = (year - (month < 3)) // 100
        day += century - century // 4 - 2
    first = np.datetime64(f"{year:04}-{month:02}-01", "s")
    return first + np.timedelta64(86_400 * (day - 1) + round(clock.total_seconds()), "s")
