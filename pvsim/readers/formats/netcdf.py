"""netCDF, from ERA5 or with CF's names: version 3 through SciPy, and version 4 through h5py."""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np
import pandas as pd

from pvsim.errors import WeatherError
from pvsim.readers import limits
from pvsim.readers.content import Content, is_netcdf
from pvsim.readers.conventions import FileTable, from_frame, site_at
from pvsim.readers.formats import cf
from pvsim.readers.formats._shared import Provider
from pvsim.readers.options import Options, listed
from pvsim.readers.stamps import cf_time
from pvsim.readers.tables.names import meaning, squashed
from pvsim.units import Floats
from pvsim.weather.site import Site

_TEXTS = ("units", "standard_name", "cell_methods", "coordinates")


class _Variable(NamedTuple):
    data: Any
    dimensions: tuple[str, ...]
    attributes: Any

    def text(self, key: str) -> str:
        value = self.attributes.get(key, "")
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value)

    def texts(self) -> dict[str, Any]:
        numbers = {"height": self.attributes["height"]} if "height" in self.attributes else {}
        texts = {key: self.text(key) for key in _TEXTS if key in self.attributes}
        return texts | {k: self.text(k) if isinstance(v, bytes) else v for k, v in numbers.items()}

    def values(self, where: tuple[int | slice, ...] = ()) -> Floats:
        chosen = [n for n, at in zip(self.data.shape, where, strict=False) if isinstance(at, slice)]
        limits.check_rows(int(np.prod(chosen if where else self.data.shape, dtype=float)))
        stored = np.asarray(self.data[where])
        is_unsigned = self.text("_Unsigned").lower() == "true"  # Version 3 has no such types.
        values = stored.view(stored.dtype.str.replace("i", "u")) if is_unsigned else stored
        values = np.array(values, dtype=float)
        for key in ("_FillValue", "missing_value"):
            # A code may be given as text, or with more digits than the values have.
            with contextlib.suppress(ValueError), np.errstate(over="ignore"):
                codes = np.array(self.attributes.get(key, ()), dtype=float)
                codes = codes.astype(stored.dtype) if stored.dtype.kind == "f" else codes
                values[np.isin(stored, codes)] = np.nan
        scale, offset = self.attributes.get("scale_factor", 1), self.attributes.get("add_offset", 0)
        return np.asarray(values * float(np.ravel(scale)[0]) + float(np.ravel(offset)[0]))


def read(source: Content, options: Options) -> FileTable:
    with _variables(source) as variables:
        about = {name: variable.texts() for name, variable in variables.items()}
        time = _time_name(variables)
        if time is None or "heat_in" in variables:  # That is a result of pvsim's.
            raise _no_weather(variables)
        if len(variables[time].dimensions) != 1:
            raise WeatherError(
                "Its time has several dimensions. Download it from the CDS as netCDF."
            )
        along, bounds = variables[time].dimensions[0], variables[time].text("bounds")
        timed = [
            n for n in variables if along in variables[n].dimensions and n not in (time, bounds)
        ]
        heights = {
            name: f"{float(variable.values()):g} {variable.text('units') or 'm'}"
            for name, variable in variables.items()
            if not variable.data.shape and cf.is_height(name, about[name])
        }
        label = _label(variables[time], variables.get(bounds))
        stated = cf.format_of({name: about[name] for name in timed}, heights, label)
        wanted = set(map(squashed, (*stated.fields, *options.headers, *options.units)))
        if not (read := [name for name in timed if squashed(name) in wanted or meaning(name)]):
            raise _no_weather(variables)
        point, site = _grid_point(variables, cf.place_names(about), options)
        series = {name: _series(name, variables[name], along, point) for name in read}
        frame = pd.DataFrame(
            series, index=_times(variables[time], variables[time].text("calendar"))
        )
    table = from_frame(frame, attrs.evolve(stated, site=site))
    units = ["" if name in stated.fields else about[name].get("units", "") for name in read]
    headers = [*series, *(name for name in timed if name not in series)]
    return FileTable(format=table.format, headers=headers, units=units, load=table.load)


def _no_weather(variables: dict[str, _Variable]) -> WeatherError:
    return WeatherError(
        f"It is netCDF or HDF5, but not from ERA5 and without CF's names for weather: it holds "
        f"{listed(list(variables))}. Read it with xarray, and pass the frame to pvsim.Weather."
    )


def _label(time: _Variable, bounds: _Variable | None) -> Any:
    if time.text("label") or bounds is None:
        return time.text("label") or None
    if bounds.text("units") in ("", time.text("units")):
        return cf.label_within(time.values()[0], *bounds.values()[0])
    calendar, first = time.text("calendar"), bounds._replace(data=bounds.data[0])
    return cf.label_within(_times(time, calendar)[0], *_times(first, calendar))


@contextlib.contextmanager
def _variables(source: Content) -> Iterator[dict[str, _Variable]]:
    with source.open() as stream:
        if source.start.startswith(b"CDF\x05"):
            raise WeatherError("It is in netCDF's CDF-5 form. Convert it with: nccopy -k nc4.")
        if source.start.startswith(b"CDF"):
            from scipy.io import netcdf_file

            with netcdf_file(stream, mmap=False) as old:
                yield {
                    name: _Variable(variable.data, variable.dimensions, vars(variable))
                    for name, variable in old.variables.items()
                }
            return
        import h5py

        with h5py.File(stream, "r") as file:
            # Links and external storage would read other files than the one that was named.
            own = [n for n in file if isinstance(file.get(n, getlink=True), h5py.HardLink)]
            arrays = {name: file[name] for name in own if isinstance(file[name], h5py.Dataset)}
            yield {
                name: _Variable(array, _dimensions(name, array), array.attrs)
                for name, array in arrays.items()
                if not (array.external or array.is_virtual)
            }


def _dimensions(name: str, array: Any) -> tuple[str, ...]:
    return tuple(axis[0].name.rpartition("/")[2] if len(axis) else name for axis in array.dims)


def _time_name(variables: dict[str, _Variable]) -> str | None:
    """By its usual names, or else the one dimension that counts from a date."""
    lower = {name.lower(): name for name in variables}
    dated = [n for n, v in variables.items() if v.dimensions == (n,) and "since" in v.text("units")]
    return lower.get("valid_time") or lower.get("time") or (dated[0] if len(dated) == 1 else None)


def _times(variable: _Variable, calendar: str) -> pd.DatetimeIndex:
    counts, kind = variable.values(), variable.data.dtype
    largest = np.abs(counts[np.isfinite(counts)]).max(initial=0)
    precision = np.spacing(kind.type(largest)) if kind.kind == "f" else 0
    return cf_time.decoded(counts, float(precision), variable.text("units"), calendar)


def _grid_point(
    variables: dict[str, _Variable], names: dict[str, str], options: Options
) -> tuple[dict[str, int], Site | None]:
    """The position along each dimension of the point nearest the site, and where that is."""
    point: dict[str, int] = {}
    place = []
    for name in ("latitude", "longitude") if "latitude" in names else ():
        variable = variables[names[name]]
        values, at = np.ravel(variable.values()) * cf.place_scale(name, variable.texts()), 0
        if np.ptp(values):
            if variable.dimensions[1:] or variable.dimensions[0] in point:
                raise WeatherError(
                    "Its points are stations or a curved grid. Select one with xarray, or pass the "
                    "Dataset to simulate."
                )
            span = f"{name}s {values.min():g} to {values.max():g}"
            if options.site is None:
                raise WeatherError(
                    f"It holds a grid, over the {span}. Say where the site is: site=pvsim.Site("
                    "latitude=..., longitude=...) (--latitude, --longitude)."
                )
            away = np.abs((values - getattr(options.site, name).m_as("deg") + 180) % 360 - 180)
            at = int(away.argmin())
            if away[at] > np.abs(np.diff(values)).min():
                raise WeatherError(f"The site is outside its {span}. Check the site's signs.")
        if variable.dimensions:
            point[variable.dimensions[0]] = at
        place.append(round(float(values[at]), 4))
    if not place:
        return point, None
    if altitude := variables.get(names.get("altitude", "")):
        height = altitude.values(tuple(point.get(d, 0) for d in altitude.dimensions))
        place.append(float(np.nan_to_num(height)) * cf.place_scale("altitude", altitude.texts()))
    return point, site_at(place[0], round((place[1] + 180) % 360 - 180, 4), *place[2:])


def _series(name: str, variable: _Variable, along: str, point: dict[str, int]) -> Floats:
    sizes = dict(zip(variable.dimensions, variable.data.shape, strict=True))
    if extra := [d for d, n in sizes.items() if n > 1 and d not in (along, "expver", *point)]:
        raise WeatherError(f"{name} has a value for each {extra[0]}. Download just one.")
    free = [d for d in variable.dimensions if d in (along, "expver")]
    values = variable.values(tuple(slice(None) if d in free else point.get(d, 0) for d in sizes))
    # Final and preliminary data lie side by side, each missing where the other is not.
    return np.fmax.reduce(values, axis=free.index("expver")) if "expver" in free else values


PROVIDERS = [Provider("netCDF", whole=(is_netcdf, read))]
