"""Time zones as people name them, and local time across a change of the clocks."""

import datetime
import re
import zoneinfo

import numpy as np
import pandas as pd

from pvsim.errors import WeatherError
from pvsim.notes import Note
from pvsim.readers.options import offer
from pvsim.readers.stamps.fields import ABBREVIATIONS
from pvsim.weather.clock import standard_zone

_OFFSET = r"([-+−]) ?([0-9]{1,2})(?::?([0-9]{2})|([.,][0-9]+))?"
_HELP = (
    f"{offer('timezone', 'Europe/Berlin')} for a clock that follows daylight saving, or "
    f"{offer('timezone', 'UTC+1')} for one that does not"
)


def fixed(hours: float) -> datetime.tzinfo:
    if not abs(hours) <= 15:
        raise WeatherError(f"A time zone cannot be {hours:g} hours from UTC. Correct it.")
    return datetime.timezone(datetime.timedelta(minutes=round(hours * 60)))


def named(zone: str | datetime.tzinfo) -> datetime.tzinfo:
    """A zone from `"Europe/Berlin"`, `"UTC"`, `"UTC-5"`, `"+05:30"` or `"PST"`."""
    if isinstance(zone, datetime.tzinfo):
        return zone
    text = str(zone).strip()
    if match := re.fullmatch(rf"(?:UTC?|GMT)? ?{_OFFSET}", text, re.I):
        hours = int(match[2]) + int(match[3] or 0) / 60 + float((match[4] or "0").replace(",", "."))
        return fixed(hours if match[1] == "+" else -hours)
    # CET and its like are also regions, with daylight saving, as pandas reads them too.
    if text.upper() in ABBREVIATIONS.keys() - {"CET", "EET", "WET"}:
        return fixed(ABBREVIATIONS[text.upper()] / 60)
    try:
        return zoneinfo.ZoneInfo(text)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise WeatherError(f"{text!r} does not name one time zone. Give {_HELP}.") from None


def in_header(header: str, *, abbreviations: bool = True) -> datetime.tzinfo | None:
    """The zone in a header such as `time (UTC+1)`, `time_utc` or `Time [Europe/Berlin]`."""
    if match := re.search(rf"(?:UTC|GMT) ?{_OFFSET}|(?<=[(\[]){_OFFSET}(?=[)\]])", header, re.I):
        return named(match[0])
    regions = "Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc"
    if match := re.search(rf"\b(?:{regions})(?:/[-+\w]+)+", header):
        return named(match[0])
    words = re.findall(r"[A-Z]+", re.sub("(UTC|GMT)", r" \1 ", header.upper()))
    words = [word for word in words if abbreviations or word in ("UTC", "GMT")]
    offsets = {ABBREVIATIONS[word] for word in words if word in ABBREVIATIONS and len(word) > 2}
    return fixed(offsets.pop() / 60) if len(offsets) == 1 else None


def from_standard_time(wall: pd.DatetimeIndex, zone: datetime.tzinfo) -> pd.DatetimeIndex:
    """Stamps that keep the zone's winter time all year, in that zone."""
    years, of_row = np.unique(wall.year, return_inverse=True)
    offsets = pd.TimedeltaIndex([standard_zone(zone, int(year)).utcoffset(None) for year in years])
    utc = wall - offsets.as_unit("us")[of_row]
    return utc.tz_localize(datetime.UTC).tz_convert(zone).rename(wall.name)


def localized(
    wall: pd.DatetimeIndex, zone: datetime.tzinfo, lines: np.ndarray, notes: list[Note]
) -> pd.DatetimeIndex:
    """Wall-clock stamps, oldest first, in their zone. Their order tells a repeated hour apart."""
    if isinstance(zone, datetime.timezone):
        return wall.tz_localize(zone)
    ticks = wall.asi8
    first_pass = np.append(True, ticks[1:] > np.maximum.accumulate(ticks)[:-1])
    index = wall.tz_localize(zone, ambiguous=first_pass, nonexistent="NaT")
    if index.hasnans or not index.is_monotonic_increasing:
        # A stamp that ends its interval may still show the old time at the very change.
        tick = pd.Timedelta(1, "us")
        ending = (wall - tick).tz_localize(zone, ambiguous=first_pass, nonexistent="NaT") + tick
        if not ending.hasnans and ending.is_monotonic_increasing:
            index = ending
    if index.hasnans:
        row = index.isna().argmax()
        standard = wall[row].to_pydatetime() - datetime.timedelta(days=1)
        offset = pd.Timestamp(standard).tz_localize(zone).strftime("UTC%z")
        raise WeatherError(
            f"Line {lines[row]}: {wall[row]} does not exist in {zone}, as the clocks went forward. "
            f"If the logger keeps standard time, give that: {offer('timezone', offset)}."
        )
    twice = wall.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna()
    if twice.any() and first_pass[twice].all():
        message = (
            f"The hour that {zone} repeats is in the file once, and was taken as summer time. "
            "Check that the logger follows daylight saving"
        )
        notes.append(Note(kind="clock", message=message, count=twice.sum()))
    return index
