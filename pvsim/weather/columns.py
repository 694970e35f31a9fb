"""The columns that pvsim knows: their units, their other names and their physical limits."""

import functools
import math
import re
from typing import Any, NamedTuple

from pvsim.errors import WeatherError
from pvsim.notes import Note
from pvsim.units import parse_unit, to_si
from pvsim.units.parsing import same_kind

DARK = 5.0
"""In W/m²: less light than this may be a pyranometer's offset."""


class Column(NamedTuple):
    """Values outside `low` to `high` are impossible. Those within `slack` of that range are a
    sensor's ordinary error, and are clipped to it."""

    unit: str
    low: float
    high: float
    slack_below: float = 0.0
    slack_above: float = 0.0


# Cloud edges lift irradiance well above the solar constant; pyranometers read below 0 at night.
_IRRADIANCE = Column("W/m^2", 0, 2200, slack_below=50)
_POWER = Column("W/m^2", 0, 1000, slack_below=5)

COLUMNS = {
    "poa_global": _IRRADIANCE,
    "poa_rear": _IRRADIANCE,
    "effective_irradiance": _IRRADIANCE,
    "effective_front": _IRRADIANCE,
    "ghi": _IRRADIANCE,
    "dni": Column("W/m^2", 0, 1500, slack_below=50),
    "dhi": _IRRADIANCE,
    "albedo": Column("", 0, 1),
    "temp_air": Column("degC", -90, 70),
    "temp_dew": Column("degC", -95, 50),
    "temp_sky": Column("degC", -130, 70),
    "temp_ground": Column("degC", -90, 100),
    "temp_water": Column("degC", -10, 100),
    "temp_module": Column("degC", -90, 150),
    "wind_speed": Column("m/s", 0, 90, slack_below=0.5),
    "wind_direction": Column("deg", -180, 360, slack_above=1),
    "relative_humidity": Column("%", 0, 100, slack_above=15),
    "pressure": Column("Pa", 30_000, 115_000),
    "longwave_down": Column("W/m^2", 30, 800),
    "cloud_cover": Column("", 0, 1, slack_below=0.001, slack_above=0.001),
    "sky_cloud": Column("", 0, 1),
    "precipitation": Column("mm", 0, 900, slack_below=0.1),  # A packed file's rounding, or a trace.
    "surface_tilt": Column("deg", -180, 180),
    "tracker_theta": Column("deg", -180, 180),
    "surface_azimuth": Column("deg", -180, 360),
    "power_limit": _POWER,
    "power_measured": _POWER,
}

LIGHT = tuple(name for name, column in COLUMNS.items() if column is _IRRADIANCE or name == "dni")

# Names that pvlib's own readers give, so that their frames can be passed as they are.
ALIASES = {
    "ir_down": "longwave_down",
    "lwd": "longwave_down",
    "dw_ir": "longwave_down",
    "ghi_infrared": "longwave_down",
    "IR(h)": "longwave_down",
    "strd": "longwave_down",
    "poa_front": "poa_global",
    "poa_back": "poa_rear",
}

PER_CELL = re.compile(r"(poa_global|poa_rear)_cell_([0-9]+)")


def known(name: str) -> Column | None:
    return COLUMNS.get(name) or (_IRRADIANCE if PER_CELL.fullmatch(name) else None)


@functools.lru_cache(maxsize=256)
def to_usual(name: str, unit: str | None) -> tuple[float, float]:
    """The scale and offset from a column's unit to pvlib's, which None stands for."""
    usual = COLUMNS[name].unit
    scale, offset, _ = to_si(parse_unit(unit or usual, usual))
    to_scale, to_offset, _ = to_si(usual)
    return scale / to_scale, (offset - to_offset) / to_scale


def limits(name: str, unit: str) -> Column:
    """What a column that pvsim does not know can hold in its own unit, by the kind of that."""
    parsed = parse_unit(unit)
    if to_si(parsed)[2] == "kelvin":  # In any scale, and as a difference too.
        return Column(parsed, -460, 990)
    if name == "snowfall" and same_kind(parsed, "meter"):
        per_metre = 1 / to_si(parsed)[0]
        return Column(parsed, 0, 3 * per_metre, slack_below=0.01 * per_metre)
    return Column(parsed, -math.inf, math.inf)


def own_names(columns: list[Any], notes: list[Note]) -> dict[Any, str]:
    """pvsim's name for each of these columns that it takes."""
    if {"poa_front", "poa_global"} <= set(columns) and {"poa_back", "poa_rear"} & set(columns):
        message = "poa_global was left out: beside poa_front, as from pvlib, it holds both faces"
        notes.append(Note(kind="column", message=message))
        columns = [source for source in columns if source != "poa_global"]
    names: dict[Any, str] = {}
    for source in columns:
        alias = ALIASES.get(source)
        name = alias if alias and alias not in columns else str(source)
        if name in names.values():
            raise WeatherError(f"Two columns give {name}, one of them {source!r}. Drop one.")
        names[source] = name
    return names
