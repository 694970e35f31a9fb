"""The options of `read_weather`, declared so that they are read and written like any model."""

import datetime
from collections.abc import Mapping
from typing import Any, Literal

import attrs

from pvsim.errors import ModelError, WeatherError, did_you_mean
from pvsim.units import Quantity, parameter
from pvsim.weather import Site
from pvsim.weather.clock import Label


@attrs.frozen(kw_only=True)
class WeatherOptions:
    """How to read the weather file."""

    columns: dict[str, str | list[str] | None] | None = None
    units: dict[str, str] | None = None
    timezone: str | None = None
    label: Label | None = None
    step: Quantity = parameter("min", default=None, above=0)
    shift: Quantity = parameter("min", default=None)
    dayfirst: bool | None = None
    site: Site | None = None
    wind_height: Quantity = parameter("m", default=None, above=0)
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    where: dict[str, str | int | float] | None = None

    def given(self) -> dict[str, Any]:
        options = attrs.asdict(self, recurse=False)
        return {name: value for name, value in options.items() if value is not None}


def checked(options: Mapping[str, Any] | None) -> dict[str, Any]:
    """A copy that holds the options that are set, with zones by name where they have one."""
    if not isinstance(options, Mapping | None):
        raise ModelError(
            f"A scenario's weather is a {type(options).__name__}. Give the options of "
            "read_weather, such as weather={'timezone': 'UTC+1'}."
        )
    known = attrs.fields_dict(WeatherOptions)
    own: dict[str, Any] = {}
    for name, value in (options or {}).items():
        if name not in known:
            hint = did_you_mean(name, known, otherwise="It takes")
            raise WeatherError(f"read_weather has no option {name!r}.{hint}")
        own[name] = dict(value) if isinstance(value, Mapping) else value
    if isinstance(own.get("columns"), dict):  # Several sensors are a list, as in TOML.
        own["columns"] = {
            name: list(named) if isinstance(named, list | tuple) else named
            for name, named in own["columns"].items()
        }
    if isinstance(own.get("timezone"), datetime.tzinfo):
        own["timezone"] = _zone_name(own["timezone"])
    return WeatherOptions(**own).given()


def _zone_name(zone: datetime.tzinfo) -> str | datetime.tzinfo:
    if isinstance(zone, datetime.timezone):
        return str(datetime.timezone(zone.utcoffset(None)))
    return getattr(zone, "key", None) or getattr(zone, "zone", None) or zone
