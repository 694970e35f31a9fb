"""What an xarray Dataset says of its weather, and the `Weather` of one of its sites.

xarray is optional, so this file takes its objects and never imports it.
"""

from collections.abc import Mapping
from typing import Any

import attrs
import pandas as pd

from pvsim.errors import WeatherError
from pvsim.notes import Note
from pvsim.readers.conventions import Format, Found, Intervals
from pvsim.readers.formats import cf, era5
from pvsim.readers.tables.choice import to_plain_unit
from pvsim.units import Floats, quantity
from pvsim.weather import Site, Weather, intake, plausibility
from pvsim.weather.clock import Label
from pvsim.weather.columns import ALIASES, known
from pvsim.weather.data import WeatherData
from pvsim.weather.weather import as_weather


@attrs.frozen(kw_only=True, eq=False)
class Conventions:
    """What all the sites of a grid share. It holds no data, so it is cheap to send to a worker.

    Attributes:
        units: The unit of each variable; None where it states none.
        format: What the variables that pvsim knows are.
        step: How long a row lasts, if the time says so.
    """

    index: pd.DatetimeIndex
    units: dict[str, str | None]
    format: Format
    label: Label
    step: str | None

    def weather(self, values: Mapping[str, Floats], site: Site | None) -> Weather:
        """As `read_weather` gives it for one point of a file."""
        try:
            data = self._read(values, site)
        except WeatherError as error:
            raise WeatherError(f"{error} In a Dataset, a unit is the attribute units.") from None
        return as_weather(plausibility.checked(data, "grid"))

    def _read(self, values: Mapping[str, Floats], site: Site | None) -> WeatherData:
        stated, notes = self.format, list(self.format.notes)
        # A user's law may read a variable under its own name, whatever CF says that it is.
        own = [
            n
            for n in values
            if not (n in stated.fields and (n in era5.FIELDS or known(ALIASES.get(n, n))))
        ]
        columns = {n: Found(n, self.units[n], values[n]) for n in own}
        for name, field in stated.fields.items():
            found = Found(name, field.unit, values[name])
            if (used := columns.setdefault(field.name or name, found)) is not found:
                notes.append(Note(kind="column", message=f"{used.header} was used, and not {name}"))
        intervals = (stated.finish and stated.finish(columns, self.index, notes)) or Intervals()
        if self.step is not None or self.label != "end":
            intervals = Intervals(step=self.step)
        columns = {name: found for name, found in columns.items() if name[:1] != "_"}
        origins = {n: c.origin(stated.name) for n, c in columns.items() if c.header != n}
        for name in origins:
            to_plain_unit(columns[name], stated.energy_seconds)
        table = {name: found.values for name, found in columns.items()}
        return intake.read(
            pd.DataFrame(table, intervals.index(self.index), copy=False),
            origins,
            notes,
            units={name: found.unit for name, found in columns.items() if found.unit},
            label=intervals.label or self.label,
            step=intervals.step,
            site=site,
            wind_height=stated.wind_height,
        )


@attrs.frozen(kw_only=True, eq=False)
class Grid:
    """A Dataset taken apart.

    Attributes:
        time: The name of its dimension of time.
        dimensions: That and those of its sites, in the Dataset's order.
        variables: Its weather, as xarray's Variables. Some may not vary in time.
        place: The same for latitude, longitude and altitude, or for those that it has.
        coordinates: What a result is given.
    """

    time: str
    dimensions: tuple[str, ...]
    variables: dict[str, Any]
    place: dict[str, Any]
    coordinates: dict[str, Any]
    conventions: Conventions


def grid_of(dataset: Any) -> Grid:
    if "expver" in dataset.dims:  # ERA5's final and preliminary data, each missing in the other.
        dataset = dataset.max("expver", keep_attrs=True)
    time, names = _time_dimension(dataset), cf.place_names(_attributes(dataset.variables))
    place = {role: _place_variable(role, dataset.variables[n], time) for role, n in names.items()}
    others = {*names.values(), _bounds_name(dataset[time])}
    numeric = {
        name: array.variable
        for name, array in dataset.data_vars.items()
        if array.dtype.kind in "fiub" and name not in others
    }
    varying = [variable for variable in numeric.values() if time in variable.dims]
    if not varying or not all(dataset.sizes[d] for variable in varying for d in variable.dims):
        raise WeatherError(f"The Dataset has no numbers along {time}. Check what was selected.")
    spanning = [*varying, *place.values(), *(v for n, v in numeric.items() if known(n))]
    spanning.sort(key=lambda variable: -variable.ndim)
    dimensions = tuple(dict.fromkeys(d for variable in spanning for d in variable.dims))
    variables = {n: v for n, v in numeric.items() if set(v.dims) <= set(dimensions)}
    kept = [*dataset.coords, *names.values()]
    return Grid(
        time=time,
        dimensions=dimensions,
        variables=variables,
        place=place,
        coordinates={
            n: dataset.variables[n] for n in kept if set(dataset[n].dims) <= set(dimensions)
        },
        conventions=_conventions(dataset, time, variables),
    )


def site_at(place: Mapping[str, float]) -> Site | None:
    if "latitude" not in place:
        return None
    east = place["longitude"]
    return Site(
        latitude=quantity(place["latitude"], "deg"),
        longitude=quantity(east - 360 if 180 < east <= 360 else east, "deg"),
        altitude=quantity(place.get("altitude", 0.0), "m"),
    )


def _time_dimension(dataset: Any) -> str:
    indexes = {name: dataset.indexes[name] for name in dataset.dims if name in dataset.indexes}
    dated = [name for name, index in indexes.items() if isinstance(index, pd.DatetimeIndex)]
    if len(dated) != 1:
        raise WeatherError(
            f"A Dataset needs just one dimension of datetime64 stamps; this one has {len(dated)}, "
            f"among {', '.join(map(str, dataset.dims)) or 'none'}. Let xarray decode the time, "
            "and for a model's calendar use convert_calendar('standard', use_cftime=False)."
        )
    if "step" in indexes and isinstance(indexes["step"], pd.TimedeltaIndex):
        raise WeatherError(
            f"The Dataset has a forecast's step beside {dated[0]}. Make their sum its one time; "
            "for ERA5, download netCDF and not GRIB."
        )
    return str(dated[0])


def _attributes(variables: Mapping[str, Any]) -> cf.Attributes:
    """With the list of its coordinates, which xarray moves out of a variable's attributes."""
    return {
        n: {"coordinates": v.encoding.get("coordinates", ""), **v.attrs}
        for n, v in variables.items()
    }


def _place_variable(role: str, variable: Any, time: str) -> Any:
    if time in variable.dims:
        raise WeatherError(f"The {role} varies along {time}, and a site stands still. Select one.")
    return variable if (scale := cf.place_scale(role, variable.attrs)) == 1 else variable * scale


def _conventions(dataset: Any, time: str, variables: dict[str, Any]) -> Conventions:
    heights = {
        name: f"{float(variable):g} {variable.attrs.get('units', 'm')}"
        for name, variable in dataset.variables.items()
        if not variable.ndim and cf.is_height(name, variable.attrs)
    }
    stated = cf.format_of(_attributes(variables), heights, _stated_label(dataset, time))
    index, notes = dataset.indexes[time], list(stated.notes)
    if index.tz is None:
        index = index.tz_localize("UTC")
        notes.append(Note(kind="timezone", message="The stamps were taken as UTC"))
    if stated.label is None:
        message = (
            "Stamps were taken as the middle of their interval; for means up to the stamp, give "
            f"{time} the attribute label='end'"
        )
        notes.append(Note(kind="label", message=message))
    return Conventions(
        index=index,
        units={name: cf.unit_of(variable.attrs) for name, variable in variables.items()},
        format=attrs.evolve(stated, notes=tuple(notes)),
        label=stated.label or "center",
        step=dataset[time].attrs.get("step"),
    )


def _bounds_name(stamps: Any) -> str | None:
    return stamps.attrs.get("bounds") or stamps.encoding.get("bounds")  # type: ignore[no-any-return]


def _stated_label(dataset: Any, time: str) -> Any:
    stamps = dataset[time]
    if "label" in stamps.attrs or (bounds := _bounds_name(stamps)) not in dataset.variables:
        return stamps.attrs.get("label")
    return cf.label_within(stamps.to_numpy()[0], *dataset[bounds].isel({time: 0}).to_numpy())
