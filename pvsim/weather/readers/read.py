"""From a file to a `Weather`."""

import io
from pathlib import Path

import pandas as pd

from pvsim.errors import WeatherError
from pvsim.files import PathLike
from pvsim.notes import Note
from pvsim.weather import clock
from pvsim.weather.columns import COLUMNS
from pvsim.weather.site import Site
from pvsim.weather.weather import Weather


def read_weather(source: PathLike) -> Weather:
    """Read a TMY3 or hourly EPW file."""
    from pvlib import iotools

    text = Path(source).read_text(encoding="latin-1")
    if text.startswith("LOCATION"):
        name, (frame, meta) = "EPW", iotools.read_epw(io.StringIO(text))
        frame.index += pd.Timedelta(hours=1)
        frame["pressure"] = frame["atmospheric_pressure"]
        frame["longwave_down"] = frame["ghi_infrared"]
        frame["cloud_cover"] = frame["total_sky_cover"] / 10
    elif "Date (MM/DD/YYYY)" in text[:500]:
        name, (frame, meta) = "TMY3", iotools.read_tmy3(io.StringIO(text), coerce_year=1990)
        frame["pressure"] *= 100
        frame["cloud_cover"] = frame["TotCld (tenths)"] / 10
    else:
        raise WeatherError(f"{source} is neither TMY3 nor EPW.")
    one_year = clock.as_one_year(frame.index)
    frame = frame.set_axis(frame.index if one_year is None else one_year)
    frame["albedo"] = frame["albedo"].where(frame["albedo"].between(0.001, 1))
    site = Site(
        latitude=f"{meta['latitude']} deg",
        longitude=f"{meta['longitude']} deg",
        altitude=f"{meta['altitude']} m",
    )
    frame = frame[[name for name in COLUMNS if name in frame]].dropna(axis=1, how="all")
    notes = [Note(kind="format", message=name)]
    return Weather(frame, label="end", site=site, wind_height="10 m", notes=notes)
