"""Formats without a row of headers, which pvlib parses: EPW, TMY2, SURFRAD and BSRN."""

import contextlib
import datetime
import io
import re
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import attrs
import numpy as np
import pandas as pd

from pvsim.notes import Note
from pvsim.weather.readers import placeholders, pvgis, sun, zones
from pvsim.weather.readers.table import Columns, Field, Format, Table, from_frame, site_at

_EPW = {
    "ghi": Field("ghi", missing=(9999,)),
    "dni": Field("dni", missing=(9999,)),
    "dhi": Field("dhi", missing=(9999,)),
    "ghi_infrared": Field("longwave_down", missing=(9999,)),
    "temp_air": Field("temp_air", "degC", (99.9,)),
    "temp_dew": Field("temp_dew", "degC", (99.9,)),
    "relative_humidity": Field("relative_humidity", missing=(999,)),
    "atmospheric_pressure": Field("pressure", missing=(999999,)),
    "wind_speed": Field("wind_speed", missing=(999,)),
    "wind_direction": Field("wind_direction", missing=(999,)),
    "total_sky_cover": Field("cloud_cover", "tenths", (99,)),
    "albedo": Field("albedo", missing=(999,)),
    "liquid_precipitation_depth": Field("precipitation", missing=(999,)),
    "liquid_precipitation_quantity": Field("_rain_hours"),
}
_TMY2 = {
    "GHI": Field("ghi", missing=(9999,)),
    "DNI": Field("dni", missing=(9999,)),
    "DHI": Field("dhi", missing=(9999,)),
    "DryBulb": Field("temp_air", "0.1 degC", (9999,)),
    "DewPoint": Field("temp_dew", "0.1 degC", (9999,)),
    "RHum": Field("relative_humidity", missing=(999,)),
    "Pressure": Field("pressure", "mbar", (9999,)),
    "Wspd": Field("wind_speed", "0.1 m/s", (999,)),
    "Wdir": Field("wind_direction", missing=(999,)),
    "TotCld": Field("cloud_cover", "tenths", (99,)),
}
_SURFRAD = {
    "dw_solar": "ghi", "direct_n": "dni", "diffuse": "dhi", "dw_ir": "longwave_down",
    "temp": "temp_air", "rh": "relative_humidity", "windspd": "wind_speed",
    "winddir": "wind_direction", "pressure": "pressure",
}  # fmt: skip
_TMY2_HEAD = re.compile(r"\s*(\d{5}) .*?( +-?\d+ +[NS] +\d+ +\d+ +[EW] +\d+ +\d+ +-?\d+)\s*\n")


def recognise(head: str) -> tuple[str, Callable[[str], Table]] | None:
    """The name and the reader of the format that starts like this."""
    head = head[:5000].lstrip("\n")
    if re.match(r'"?LOCATION"?[,;\t]', head, re.I) and "DESIGN CONDITIONS" in head.upper():
        return "EPW", _epw
    if _TMY2_HEAD.match(head):
        return "TMY2", _tmy2
    if re.match(r".*\n *-?[\d.]+ +-?[\d.]+ +-?\d+ m version", head):
        return "SURFRAD", _surfrad
    return ("BSRN", _bsrn) if re.match(r"\*[UC]0001", head) else None


def _lines(text: str) -> list[str]:
    return [line.rstrip() for line in text.split("\n") if line.strip(" \t,;\x1a")]


@contextlib.contextmanager
def _as_file(lines: list[str]) -> Iterator[Path]:
    """For readers that take only a name. Being absolute, it is never mistaken for an address."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder).resolve() / "weather"
        path.write_text("\n".join(lines) + "\n", encoding="ascii", errors="replace")
        yield path


def _days(year: pd.Series, frame: pd.DataFrame) -> pd.DatetimeIndex:
    parts = {"year": year.to_numpy(), "month": frame["month"].array, "day": frame["day"].array}
    return pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(parts)))


def _epw(text: str) -> Table:
    from pvlib import iotools

    lines = _lines(text)
    if lines[0].lstrip('"')[8:].lstrip('"')[0] != ",":  # Saved by a spreadsheet.
        lines = [re.sub("[;\t]", ",", line.replace(",", ".")) for line in lines]
    first = 1 + next(n for n, line in enumerate(lines) if "DATA PERIODS" in line[:14].upper())
    rows = [line.replace('"', "").split(",")[:35] for line in lines[first:]]
    # A comma in the name of the place would shift the numbers, which are the last four.
    place = lines[0].replace('"', "").rstrip(",").split(",")[-4:]
    head = [",".join(["LOCATION", *"-----", *place]), *"-" * 6, "," * 34]
    clean = "\n".join([*head, *map(",".join, rows)])
    frame, meta = iotools.read_epw(io.StringIO(clean), coerce_year=2000)
    year = pd.Series([int(row[0]) for row in rows])
    if year.min() < 1700:  # A typical year that names none.
        year[:] = 1992 if ((frame["month"] == 2) & (frame["day"] == 29)).any() else 1990
    frame.index = _days(year, frame) + pd.to_timedelta(_epw_minutes(frame), unit="min")
    found = Format(
        name="EPW",
        fields=_EPW,
        site=site_at(meta["latitude"], meta["longitude"], meta["altitude"]),
        timezone=zones.fixed(meta["TZ"]),
        label="end",
        wind_height="10 m",
        finish=placeholders.remove,
    )
    if "ECMWF/ERA" in lines[0] or "Irradiance Time Offset" in "".join(lines[:first]):
        found = _from_pvgis(found, frame, meta, "\n".join(lines[:first]))
    return from_frame(frame, found, first_line=first + 1)


def _epw_minutes(frame: pd.DataFrame) -> np.ndarray:
    """When each row ends. Writers give the minute of its start, middle or end; pvlib ignores it."""
    hour, minute = frame["hour"].to_numpy(), frame["minute"].to_numpy()
    within = np.flatnonzero((np.diff(hour) == 0) & (np.diff(frame["day"].to_numpy()) == 0))
    if not within.size or not (gaps := np.diff(minute)[within] % 60).any():
        return np.asarray(hour * 60)
    step = gaps[gaps > 0].min()
    if (minute[within] == 0).any():
        return np.asarray((hour - 1) * 60 + minute + step)
    return np.asarray((hour - 1) * 60 + np.where(minute == 0, 60, np.ceil(minute / step) * step))


def _from_pvgis(found: Format, frame: pd.DataFrame, meta: dict[str, float], head: str) -> Format:
    """PVGIS can write rows in UTC under a head that names the local zone. So the sun decides."""
    stated = re.search(r"Irradiance Time Offset \(h\): *([-+0-9.]+)", head)
    offset = float(stated[1]) if stated else -0.5
    middles = (frame.index + pd.Timedelta(hours=offset)).tz_localize(found.timezone)
    lead = sun.lead(middles, frame["ghi"].where(frame["ghi"] < 9999).to_numpy(), meta["longitude"])
    notes = [pvgis.offset_note(offset)] if stated else []
    if lead is None:
        message = "PVGIS's EPW rows may be in UTC, and these are too few to tell. Prefer its CSV"
        notes.append(Note(kind="clock", message=message))
    # Without a stated offset the rows are up to half an hour early even in the right zone.
    late = 0 if lead is None else round(lead if stated else lead - 0.2)
    if late:
        message = f"By the sun, the rows are {late:+} h from the zone in the head, and were moved"
        notes.append(Note(kind="clock", message=message))
    shift = datetime.timedelta(seconds=round((offset + late) * 3600))
    return attrs.evolve(found, name="PVGIS EPW", label="center", shift=shift, notes=tuple(notes))


def _tmy2(text: str) -> Table:
    from pvlib import iotools

    head, *rows = _lines(text)
    # pvlib splits the first line at spaces, which the name of a city may have.
    with _as_file([_TMY2_HEAD.sub(r"\1 - -\2", head + "\n"), *rows]) as path:
        frame, meta = iotools.read_tmy2(path)
    frame.index = _days(frame["year"] + 1900, frame) + pd.to_timedelta(frame["hour"].array, "h")
    found = Format(
        name="TMY2",
        fields=_TMY2,
        site=site_at(round(meta["latitude"], 4), round(meta["longitude"], 4), meta["altitude"]),
        timezone=zones.fixed(meta["TZ"]),
        label="end",
        wind_height="10 m",
    )
    return from_frame(frame, found, first_line=2)


def _surfrad(text: str) -> Table:
    from pvlib import iotools

    with _as_file(_lines(text)) as path:
        frame, meta = iotools.read_surfrad(path, map_variables=False)
    fields = {
        h: Field(name, "mbar" if name == "pressure" else None) for h, name in _SURFRAD.items()
    }
    fields |= {f"{header}_flag": Field(f"_{header}") for header in _SURFRAD}
    found = Format(
        name="SURFRAD",
        fields=fields,
        # Every station is west of Greenwich, and the files give that with either sign.
        site=site_at(meta["latitude"], -abs(meta["longitude"]), meta["elevation"]),
        timezone=datetime.UTC,
        label="end",
        wind_height="10 m",
        finish=_without_flagged,
    )
    return from_frame(frame.tz_localize(None), found, first_line=3)


def _without_flagged(columns: Columns, index: pd.DatetimeIndex, notes: list[Note]) -> None:
    for name, found in columns.items():
        if flags := columns.get(f"_{found.header}"):
            bad, doubted = (flags.values == 1) & ~np.isnan(found.values), flags.values > 1
            found.values[bad] = np.nan
            for rows, kind, fate in ((bad, "missing", "bad were set to missing"),
                                     (doubted, "suspect", "doubtful were kept")):  # fmt: skip
                if rows.any():
                    message = f"{name}: values flagged as {fate}"
                    notes.append(Note(kind=kind, message=message, count=rows.sum()))


def _bsrn(text: str) -> Table:
    from pvlib import iotools

    frame, meta = iotools.read_bsrn(io.StringIO(text))
    fields = {name: Field(name) for name in ("ghi", "dni", "dhi", "temp_air", "relative_humidity")}
    found = Format(
        name="BSRN",
        fields={**fields, "lwd": Field("longwave_down"), "pressure": Field("pressure", "hPa")},
        site=site_at(round(meta["latitude"], 3), round(meta["longitude"], 3), meta["altitude"]),
        timezone=datetime.UTC,
        label="start",
    )
    return from_frame(frame.tz_localize(None), found)
