"""The CF conventions and ERA5's, as both a netCDF file and an xarray Dataset are read by them."""

import datetime
import re
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from pvsim.errors import UnitError, WeatherError
from pvsim.notes import Note
from pvsim.readers.conventions import Field, Format
from pvsim.readers.formats import era5
from pvsim.readers.formats._shared import Provider
from pvsim.readers.tables import header_units
from pvsim.units import parse_unit, quantity
from pvsim.weather.clock import Label
from pvsim.weather.columns import ALIASES, known

PROVIDERS: list[Provider] = []  # netcdf.py opens the files.

Attributes = Mapping[str, Mapping[str, Any]]
"""Those of each variable, by its name."""

# For each column: CMIP's short name, and the standard names.
_NAMES = {
    "ghi": "rsds surface_downwelling_shortwave_flux_in_air surface_downwelling_shortwave_flux",
    "dhi": "rsdsdiff surface_diffuse_downwelling_shortwave_flux_in_air",
    "longwave_down": "rlds surface_downwelling_longwave_flux_in_air "
    "surface_downwelling_longwave_flux",
    "temp_air": "tas air_temperature",
    "temp_dew": "tdps dew_point_temperature",
    "relative_humidity": "hurs relative_humidity",
    "pressure": "ps surface_air_pressure air_pressure",
    "wind_speed": "sfcWind wind_speed",
    "wind_direction": "wind_from_direction",
    "_u": "uas eastward_wind",
    "_v": "vas northward_wind",
    "cloud_cover": "clt cloud_area_fraction",
    "albedo": "surface_albedo",
    "precipitation": "pr precipitation_flux precipitation_amount lwe_precipitation_rate "
    "lwe_thickness_of_precipitation_amount",
    "snowfall": "prsn snowfall_flux snowfall_amount thickness_of_snowfall_amount",
}
_COLUMNS = {name: column for column, names in _NAMES.items() for name in names.split()}
_SHORT = ("rsds", "rsdsdiff", "rlds", "tas", "hurs", "sfcWind", "uas", "vas", "prsn")
_PLACE = {
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon"),
    "altitude": (
        "altitude",
        "elevation",
        "surface_altitude",
        "orog",
        "height_above_mean_sea_level",
    ),
}
# By these units alone CF tells a latitude from a longitude.
_DEGREES = {"latitude": "degrees?_?(north|N)", "longitude": "degrees?_?(east|E)"}
_LIKE: dict[str | None, str] = {"_beam": "ghi", "_u": "wind_speed", "_v": "wind_speed"}
_WORDS = {"(0 - 1)": "1", "m of water equivalent": "m"}


def format_of(series: Attributes, heights: Mapping[str, str], label: Label | None) -> Format:
    """What the variables are, best first: pvsim's own names, then ERA5's, then CF's.

    Args:
        series: The variables that may be weather.
        heights: The scalar coordinates that `is_height` accepts, each with its unit.
        label: What the time says of itself.
    """
    is_era5 = era5.is_among(series)
    own = {name: ALIASES.get(name, name) for name in series if known(ALIASES.get(name, name))}
    theirs = {name: field for name, field in era5.FIELDS.items() if is_era5 and name in series}
    fields = {name: Field(column) for name, column in own.items() if name not in theirs} | theirs
    given = {
        _LIKE.get(field.name, field.name) for field in fields.values() if field.name != "_beam"
    }
    given |= {"snowfall"} & series.keys()
    has_cmip_names = any(name in series for name in _SHORT)
    for name in sorted(series.keys() - fields.keys(), key=lambda n: (n not in _COLUMNS, n)):
        standard, methods = (
            str(series[name].get(k, "")) for k in ("standard_name", "cell_methods")
        )
        column = _COLUMNS.get(standard) or _COLUMNS.get(name if has_cmip_names else "")
        is_extreme = "maximum" in methods or "minimum" in methods
        if column and _LIKE.get(column, column) not in given and not is_extreme:
            fields[name] = Field(column)
    fields = {name: _with_unit(name, field, series[name]) for name, field in fields.items()}
    usual = era5.FORMAT if is_era5 else Format(name="CF", timezone=datetime.UTC, finish=era5.wind)
    height, notes = _wind_height(fields, series, heights)
    return attrs.evolve(
        usual,
        fields=fields,
        label=label or usual.label,
        wind_height=height,
        notes=notes,
    )


def unit_of(attributes: Mapping[str, Any]) -> str | None:
    """The unit of a variable that is not known. A law that reads it asks for one that is not."""
    try:
        parse_unit(stated := str(attributes.get("units", "")))
    except UnitError:
        return None
    return stated or None


def _with_unit(name: str, field: Field, attributes: Mapping[str, Any]) -> Field:
    if not (stated := str(attributes.get("units", "")).strip()):
        return field
    unit = header_units.resolved(
        _WORDS.get(stated, stated), _LIKE.get(field.name, field.name) or name
    )
    if unit is None:
        raise UnitError(f"The units attribute of {name} is {stated!r}, which is no unit for it.")
    return attrs.evolve(field, unit=unit)


def is_height(name: str, attributes: Mapping[str, Any]) -> bool:
    return name == "height" or attributes.get("standard_name") == "height"


def _wind_height(
    fields: Mapping[str, Field], series: Attributes, heights: Mapping[str, str]
) -> tuple[str | None, tuple[Note, ...]]:
    named = (n for column in ("wind_speed", "_u") for n in fields if fields[n].name == column)
    if (wind := next(named, None)) is None:
        return None, ()
    if "height" in series[wind] or wind in era5.FIELDS:
        height = series[wind].get("height", era5.FORMAT.wind_height)
        text = str(np.ravel(height)[0]).strip()
        return f"{text} m" if text[-1:].isdigit() else text, ()
    # A variable lists its own scalar coordinates. Without such a list, a lone height is everyone's.
    listed = str(series[wind].get("coordinates", "")).split()
    own = [name for name in heights if name in listed or not listed]
    if len(own) != 1:
        return None, ()
    message = (
        f"The wind was taken to be at {heights[own[0]]}, from the coordinate {own[0]}; to change "
        f"that, give {wind} an attribute such as height='10 m'"
    )
    return heights[own[0]], (Note(kind="wind_height", message=message),)


def place_names(variables: Attributes) -> dict[str, str]:
    """The variable for each of latitude, longitude and altitude that there is."""
    lower = {str(name).lower(): name for name in variables}
    standard = {attributes.get("standard_name"): name for name, attributes in variables.items()}
    found = {}
    for role, names in _PLACE.items():
        named = [n for table in (lower, standard) for name in names if (n := table.get(name))]
        if named:
            found[role] = named[0]
    units = {str(attributes.get("units")): name for name, attributes in variables.items()}
    by_unit = {r: units[u] for r, form in _DEGREES.items() for u in units if re.fullmatch(form, u)}
    if len(by_unit) == len(_DEGREES):
        found = by_unit | found
    if ("latitude" in found) != ("longitude" in found):
        raise WeatherError("It has just one of latitude and longitude. Give it both.")
    return found


def place_scale(role: str, attributes: Mapping[str, Any]) -> float:
    """The factor that brings a latitude or longitude to degrees, and an altitude to m."""
    stated, unit = str(attributes.get("units", "")), "m" if role == "altitude" else "deg"
    if not stated or stated.lower().startswith("deg"):  # Such as degrees_north.
        return 1.0
    return float(quantity(1.0, parse_unit(stated, unit)).m_as(unit))


def label_within(stamp: Any, start: Any, end: Any) -> Label:
    """Where a stamp sits between its bounds."""
    share = 0.5 if start == end else (stamp - start) / (end - start)
    labels: dict[Label, float] = {"start": 0, "center": 0.5, "end": 1}
    for label, at in labels.items():
        if np.isclose(share, at, atol=0.01):
            return label
    raise WeatherError(
        "The stamps are not at the start, middle or end of their bounds. Move them to one of those."
    )
