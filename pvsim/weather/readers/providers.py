"""The conventions of formats that are a delimited table under a head of their own."""

import itertools
import re
from collections.abc import Callable, Sequence

import attrs
import pandas as pd

from pvsim.errors import WeatherError
from pvsim.notes import Note
from pvsim.weather.clock import Label
from pvsim.weather.readers import era5, placeholders, pvgis, zones
from pvsim.weather.readers.layout import Layout
from pvsim.weather.readers.names import meaning, squashed
from pvsim.weather.readers.numerals import number
from pvsim.weather.readers.options import Options
from pvsim.weather.readers.table import Columns, Field, Format, site_at

_NUMBER = re.compile(r"[-+]?[0-9.,]+")


def recognise(layout: Layout, options: Options) -> Format:
    for name, provider in _PROVIDERS.items():
        try:
            if found := provider(_selected(layout, options)):
                return found
        except (LookupError, ValueError) as error:
            if isinstance(error, WeatherError):
                raise
            raise WeatherError(
                f"It looks like {name}, but the "
                f"site or time zone in its head cannot be read ({error}). Mend the head."
            ) from None
    return Format(name="Logger or portal table")


def _selected(layout: Layout, options: Options) -> Layout:
    """The layout with the values of `where` in its first row, which a site may be read from."""
    wanted = {squashed(header): str(value) for header, value in options.where.items()}
    cells = zip(layout.headers, layout.sample[0], strict=False)
    first = [wanted.get(squashed(header), cell) for header, cell in cells]
    return attrs.evolve(layout, sample=[first, *layout.sample[1:]])


def _has(headers: Sequence[str], *wanted: str) -> bool:
    return {squashed(header) for header in headers} >= set(wanted)


def _text(layout: Layout) -> str:
    """The head as lines, whichever separator a spreadsheet split them at."""
    return "\n".join(" ".join(filter(None, row)) for row in layout.above)


def _station(layout: Layout, name: str) -> Format:
    """TMY3's first line: number, name, state, zone, latitude, longitude, altitude."""
    row = max(layout.above, key=lambda row: sum(bool(_NUMBER.fullmatch(c)) for c in row[3:7]))
    zone, latitude, longitude, altitude = map(number, row[3:7])
    return Format(
        name=name,
        site=site_at(latitude, longitude, altitude),
        timezone=zones.fixed(zone),
        label="end",
        dayfirst=False,
        wind_height="10 m",
    )


def _tmy3(layout: Layout) -> Format | None:
    if not _has(layout.headers, "datemmddyyyy", "timehhmm"):
        return None
    fields = {
        "GHI (W/m^2)": ("ghi", "W/m^2"), "DNI (W/m^2)": ("dni", "W/m^2"),
        "DHI (W/m^2)": ("dhi", "W/m^2"), "Dry-bulb (C)": ("temp_air", "degC"),
        "Dew-point (C)": ("temp_dew", "degC"), "RHum (%)": ("relative_humidity", "%"),
        "Pressure (mbar)": ("pressure", "mbar"), "Wdir (degrees)": ("wind_direction", "deg"),
        "Wspd (m/s)": ("wind_speed", "m/s"), "TotCld (tenths)": ("cloud_cover", "tenths"),
        "Alb (unitless)": ("albedo", None), "Lprecip depth (mm)": ("precipitation", "mm"),
        "Lprecip quantity (hr)": ("_rain_hours", None),
    }  # fmt: skip
    headed = any(any(row) for row in layout.above)
    return attrs.evolve(
        _station(layout, "TMY3") if headed else Format(name="TMY3", label="end", dayfirst=False),
        fields={header: Field(*field, missing=(-9900,)) for header, field in fields.items()},
        finish=placeholders.remove,
    )


def _solaranywhere(layout: Layout) -> Format | None:
    if not _has(layout.headers, "observationtimelst"):
        return None
    method = re.search(r"Averaging Method: *(\w+)", _text(layout), re.I)
    label = _label(method[1]) if method else "end"
    if method and label is None:
        raise WeatherError(f"Its averaging method, {method[1]!r}, is not one that pvsim knows.")
    return attrs.evolve(_station(layout, "SolarAnywhere"), time="ObservationTime(LST)", label=label)


def _label(words: str) -> Label | None:
    labels: dict[Label, str] = {"center": "cent|middle|top", "start": "start|begin", "end": "end"}
    return next((k for k, said in labels.items() if re.search(rf"\b({said})", words, re.I)), None)


def _sam_csv(layout: Layout) -> Format | None:
    rows = [row for row in layout.above if any(row)]
    for names, values in itertools.pairwise(rows):
        keys = [re.sub("^(lat|lon|elev).*", r"\1", squashed(cell)) for cell in names]
        head = dict(zip(keys, values, strict=False))
        zone = head.get("timezone") or head.get("tz", "")
        if {"lat", "lon"} <= head.keys() and _NUMBER.fullmatch(zone):
            break
    else:
        return None
    source = head.get("source", "").upper()
    is_nsrdb = "NSRDB" in source or "PSM" in source
    fields = {
        "GHI|GH|Global|Global Horizontal|Global Horizontal Irradiance": Field("ghi"),
        "DNI|DN|Beam|Direct Normal|Direct Normal Irradiance": Field("dni"),
        "DHI|DF|Diffuse|Diffuse Horizontal|Diffuse Horizontal Irradiance": Field("dhi"),
        "POA|Plane of Array": Field("poa_global"),
        "Temperature|Tdry|Temp|Dry Bulb|Dry Bulb Temp|Ambient|Ambient Temp": Field("temp_air"),
        "Dew Point|Tdew|Dew Point Temperature": Field("temp_dew"),
        "Relative Humidity|RH|Rhum|Humidity": Field("relative_humidity"),
        "Pressure|Pres|Air Pressure": Field("pressure", "mbar"),
        "Wind Speed|Wspd": Field("wind_speed"),
        "Wind Direction|Wdir": Field("wind_direction"),
        "Surface Albedo|Albedo|Alb": Field("albedo", missing=(99, 999)),
    }
    return Format(
        name="NSRDB" if is_nsrdb else "SAM CSV",
        fields={header: field for any_of, field in fields.items() for header in any_of.split("|")},
        site=site_at(*(number(head[key]) for key in ("lat", "lon", "elev") if key in head)),
        timezone=zones.fixed(number(zone)),
        # SAM takes the sun at the minute given, and without one in the middle of the hour.
        label="center" if _has(layout.headers, "minute") else "start",
        wind_height="2 m" if is_nsrdb else "10 m" if source.startswith("TMY") else None,
        finish=placeholders.remove,
    )


def _solargis(layout: Layout) -> Format | None:
    text = _text(layout)
    if "solargis" not in text.lower() or not re.search(r"^#\s*Columns", text, re.M):
        return None
    described = dict(re.findall(r"^#\s*(\w+) - (.*)", text, re.M))
    names = {
        "GHI": "ghi", "DNI": "dni", "DIF": "dhi", "GTI": "poa_global", "TEMP": "temp_air",
        "TD": "temp_dew", "WS": "wind_speed", "WD": "wind_direction", "RH": "relative_humidity",
        "AP": "pressure", "PREC": "precipitation", "ALB": "albedo",
    }  # fmt: skip
    fields = {}
    for header, name in names.items():
        unit = re.search(r"\[(.*?)\]", described.get(header, ""))
        code = re.search(r"no data value (-?[0-9]+)", described.get(header, ""))
        stated = unit[1] if unit and name != "albedo" else None
        fields[header] = Field(name, stated, (float(code[1]),) if code else ())
    clock = described.get("Time", "")
    height = re.search(r"at ([0-9]+ m)", described.get("WS", ""))
    plane = re.search(r"\((.*)\)", described.get("GTI", ""))
    place = (re.findall(rf"#\s*{key}: *([-+0-9.]+)", text)[0] for key in pvgis.PLACE)
    return Format(
        name="Solargis",
        fields=fields,
        site=site_at(*map(number, place)),
        timezone=zones.in_header(clock),
        label=_label(clock) or "center",
        dayfirst=True if "DD.MM" in described.get("Date", "") else None,
        wind_height=height[1] if height else None,
        notes=(Note(kind="plane", message=f"GTI is for the plane: {plane[1]}"),) if plane else (),
    )


def _solcast(layout: Layout) -> Format | None:
    if not _has(layout.headers, "periodend", "period"):
        return None
    fields = {
        "ghi": Field("ghi"), "dni": Field("dni"), "dhi": Field("dhi"), "gti": Field("poa_global"),
        "air_temp": Field("temp_air"), "dewpoint_temp": Field("temp_dew"),
        "relative_humidity": Field("relative_humidity"), "albedo": Field("albedo"),
        "AlbedoDaily": Field("albedo"), "surface_pressure": Field("pressure", "hPa"),
        "wind_speed_10m": Field("wind_speed"), "wind_direction_10m": Field("wind_direction"),
        "precipitation_rate": Field("precipitation", "mm/h"),
    }  # fmt: skip
    return Format(name="Solcast", fields=fields, time="period_end", label="end", wind_height="10 m")


def _pvsyst_weather(layout: Layout) -> Format | None:
    title = re.search(r"^#(meteo|tmy|weather data) (.*)hourly data", _text(layout), re.I | re.M)
    if not title:
        return None
    tags = {squashed(row[0]): row[1] for row in layout.above if len(row) > 1 and row[1]}
    for tag in ("hourshift", "timeshift"):
        if number(tags.get(tag, "0")):
            raise WeatherError(
                "Its head asks for a time shift, which pvsim does not apply. Correct the stamps, "
                "and delete the #Hour Shift and #Time Shift lines."
            )
    reference = tags.get("timereference", "")
    is_universal = reference.upper().startswith("UT")
    minutes = {
        number(layout.sample[0][at])
        for at, h in enumerate(layout.headers)
        if squashed(h) == "minute"
    }
    return Format(
        name="PVsyst standard weather",
        site=site_at(*(number(tags[tag]) for tag in ("latitude", "longitude", "altitude"))),
        timezone=zones.named(reference) if is_universal else zones.fixed(number(tags["timezone"])),
        year=int(number(tags.get("year", "1990"))),
        # PVsyst goes by the hour that a stamp lies in, so minute 30 is that hour's middle.
        label="center" if not title[2] and minutes == {30} else "start",
    )


def _pvsyst_export(layout: Layout) -> Format | None:
    if not re.search(r"^PVSYST +v?[0-9]", _text(layout), re.I | re.M):
        return None
    names = {
        "GlobInc": "poa_global", "GlobEff": "effective_irradiance", "GlobBak": "poa_rear",
        "GlobHor": "ghi", "DiffHor": "dhi", "T_Amb": "temp_air", "WindVel": "wind_speed",
        "TArrMes": "temp_module",  # TArray is PVsyst's own model, and no measurement.
    }  # fmt: skip
    fields = {header: Field(name) for header, name in names.items()}
    return Format(name="PVsyst export", fields=fields, label="start", finish=_without_calm)


def _without_calm(columns: Columns, index: pd.DatetimeIndex, notes: list[Note]) -> None:
    if "wind_speed" in columns and not columns["wind_speed"].values.any():
        placeholders.leave_out(columns, "wind_speed", "it holds only zeros", notes)


def _campbell(layout: Layout) -> Format | None:
    is_toa5 = re.search("^TOA5", _text(layout), re.I | re.M)
    if not is_toa5 and not _has(layout.headers, "timestamp", "record"):
        return None
    name = "Campbell TOA5" if is_toa5 else "Campbell table"
    return Format(name=name, label="end", is_campbell=True)


def _era5(layout: Layout) -> Format | None:
    known = era5.FIELDS.keys() & {header.lower() for header in layout.headers}
    if not known - {"t2m", "sp", "tp", "strd"} and not (
        known and _has(layout.headers, "validtime")
    ):
        return None
    if any(meaning(header) for header in layout.headers if header.lower() not in known):
        return None  # A table of the user's, into which some of ERA5 was copied.
    row = dict(zip(map(squashed, layout.headers), layout.sample[0], strict=False))
    place = [number(row[key]) for key in ("latitude", "longitude") if row.get(key)]
    time = "valid_time" if "validtime" in row else None
    found = era5.format_at(*place) if len(place) == 2 else era5.FORMAT
    return attrs.evolve(found, time=time)


def _pvgis(layout: Layout) -> Format | None:
    return pvgis.from_head(_text(layout), layout.headers)


_PROVIDERS: dict[str, Callable[[Layout], Format | None]] = {
    "TMY3": _tmy3, "SolarAnywhere": _solaranywhere, "SAM CSV": _sam_csv, "Solargis": _solargis,
    "PVsyst weather": _pvsyst_weather, "PVsyst export": _pvsyst_export, "PVGIS": _pvgis,
    "Solcast": _solcast, "Campbell": _campbell, "ERA5": _era5,
}  # fmt: skip
