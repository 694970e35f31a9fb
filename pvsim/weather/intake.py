"""From a user's frame to checked weather: its clock, names, units and ranges."""

import contextlib
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

from pvsim.errors import UnitError, WeatherError, did_you_mean
from pvsim.notes import Note
from pvsim.units import Floats, Given, Quantity, Spec, parse_unit, to_si
from pvsim.units.parsing import same_kind
from pvsim.units.si import is_quantity
from pvsim.weather import clock, quality
from pvsim.weather.clock import Cadence, Clock, Label
from pvsim.weather.columns import known, limits, own_names
from pvsim.weather.data import WeatherData
from pvsim.weather.origin import Origin, Origins, with_wind
from pvsim.weather.site import Site

# From pandas 3, holding a Series keeps its values from changing, so they need no copy.
_COPY_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3
_HEIGHT = Spec("m", above=0, optional=True)
_STEP = Spec("s", above=0, optional=True)


def checked(
    frame: pd.DataFrame,
    *,
    units: Mapping[str, str],
    label: Label,
    site: Site | None,
    wind_height: Given | None = None,
    step: Given | None = None,
    notes: Iterable[Note] = (),
    origins: Origins | None = None,
) -> WeatherData:
    """As for `Weather`. `origins` is what is known of the columns; `notes` has the notes on it."""
    _check_arguments(frame, label, site)
    found = list(notes)
    height = _HEIGHT.convert(wind_height, "Weather.wind_height")
    rows = _clock(frame.index, label, _STEP.convert(step, "Weather.step"), found)
    origins = with_wind(origins or {}, height, found)
    data = WeatherData(index=frame.index, clock=rows, label=label, site=site, origins=origins)
    names = own_names(list(frame.columns), found)
    declared = _declared(units, names)
    for source, name in names.items():
        found += _add(data, name, str(source), frame[source], declared.get(name))
    return attrs.evolve(data, notes=tuple(found), step_is_stated=step is not None)


def read(
    frame: pd.DataFrame, origins: Origins, notes: Iterable[Note], **options: Any
) -> WeatherData:
    """Weather from a file or a grid, with the notes that the columns' records give."""
    sources = dict.fromkeys(origin.source for origin in origins.values() if origin.source)
    made = [Note(kind="format", message=source) for source in sources]
    made += [note for name, origin in origins.items() for note in origin.notes(name)]
    return checked(frame, origins=origins, notes=[*made, *notes], **options)


def with_columns(
    data: WeatherData, units: Mapping[str, str], new: Mapping[str, Any]
) -> WeatherData:
    names = own_names(list(new), notes := list[Note]())
    declared = _declared(units, names)
    for source, name in names.items():
        # New values may be the old ones scaled, so they keep the height and the kind.
        old = data.origin(name)
        kind = None if new[source] is None else old.kind
        data = data.with_origin(name, Origin(height=old.height, kind=kind))
    data = attrs.evolve(
        data, values=dict(data.values), units=dict(data.units), borrowed=list(data.borrowed)
    )
    for source, name in names.items():
        values = new[source]
        data.values.pop(name, None)
        unit = declared.get(name, data.units.pop(name, None))
        if is_quantity(values):
            values, unit = values.magnitude, f"{values.units:D}"
        if values is not None:
            notes += _add(data, name, source, _aligned(data, name, values), unit)
    return attrs.evolve(data.noting(*notes), present=None)


def _aligned(data: WeatherData, name: str, values: Any) -> pd.Series:
    if isinstance(values, pd.Series) and not values.index.equals(data.index):
        raise WeatherError(f"{name} has other stamps than the weather. Reindex it first.")
    if np.shape(values) not in ((), (len(data),)):
        raise WeatherError(f"{name} needs one value, or one for each of {len(data):,} rows.")
    return pd.Series(values, index=data.index)


def _add(
    data: WeatherData, name: str, header: str, series: pd.Series, unit: str | None
) -> list[Note]:
    """Put a column into weather that is being made, and give the new notes on it."""
    column, notes = known(name), list[Note]()
    if column is None and unit is None and series.dtype.kind not in "fiub":
        return []  # Text or dates that no law could use.
    values = _floats(name, series, notes)
    if _COPY_ON_WRITE and not values.flags.owndata:
        data.borrowed.append(series)
    if column is not None:
        if unit is not None and unit != column.unit:
            values = _converted(data, name, values, _as_water(unit) or unit, column.unit)
        values = quality.screen(name, values, column, notes)
        data.units[name] = column.unit
    elif unit is not None:
        unit = _unit_of(name, unit, None)
        values = quality.screen_unknown(name, values, limits(name, unit), notes)
        data.units[name] = unit
        if name == "snowfall" and (water := _as_water(unit)):
            values, data.units[name] = (
                10 * _converted(data, name, values, water, "mm"),
                "millimeter",
            )
            message = "snowfall is a mass, and was taken as fresh snow of 100 kg/m³"
            notes.append(Note(kind="unit", message=message))
    values.flags.writeable = False
    data.values[name] = values
    origin = data.origin(name)
    said = origin.notes(name)
    if header != name and origin.header is None:
        origin = attrs.evolve(origin, header=header, unit=unit)
    data.origins[name] = origin.repaired(notes)
    return [*(note for note in origin.notes(name) if note not in said), *notes]


def _as_water(unit: str) -> str | None:
    """A mass on an area, or its rate, as a depth of water: 1 kg/m² is 1 mm."""
    with contextlib.suppress(UnitError):
        parsed = parse_unit(unit)
        if any(same_kind(parsed, parse_unit(mass)) for mass in ("kg/m^2", "kg/m^2/s")):
            return f"({parsed}) * liter / kilogram"
    return None


def _converted(data: WeatherData, name: str, values: Floats, unit: str, target: str) -> Floats:
    per_row = {"W/m^2": ("J/m^2", -1), "mm": ("m/s", 1)}.get(target)
    try:
        source, factor = _unit_of(name, unit, target), np.ones(1)
    except UnitError:
        if per_row is None or not same_kind(_unit_of(name, unit, None), per_row[0]):
            raise
        if not data.clock.cadence.step:
            raise WeatherError(f"{name} in {unit} needs the row's length: step=.") from None
        source, factor = parse_unit(unit), data.clock.seconds() ** per_row[1]
    (scale, offset, _), (to_scale, to_offset, _) = to_si(source), to_si(target)
    with np.errstate(over="ignore"):  # What overflows is screened out as impossible.
        converted = (values * scale * factor + (offset - to_offset)) / to_scale
    # A conversion can carry a missing code into the plausible range: 999 km/h, -999 J/m².
    codes = quality.is_missing_code(values) & ((values < -100) | np.isin(values, (9999, 99999)))
    if target == "Pa":
        codes &= values != 99999
    return np.where(codes, -np.inf, converted)


def _check_arguments(frame: pd.DataFrame, label: str, site: Site | None) -> None:
    if hasattr(type(frame), "data_vars"):
        raise WeatherError(
            "This takes the weather of one site, not an xarray Dataset. To map it over the "
            "sites, use pvsim.adapters.map_sites(function, dataset)."
        )
    if not isinstance(frame, pd.DataFrame):
        raise WeatherError(
            f"Weather comes as a pandas DataFrame, not a {type(frame).__name__}. "
            "For a file, use pvsim.read_weather(path)."
        )
    if not len(frame.index):
        raise WeatherError("The weather has no rows. Give at least one.")
    if not isinstance(frame.index, pd.DatetimeIndex):
        raise WeatherError(
            "The weather needs a DatetimeIndex: frame.set_index(pd.to_datetime(frame['time'])), "
            "with utc=True if the offsets vary."
        )
    if frame.index.hasnans:
        raise WeatherError(f"Row {frame.index.isna().argmax()} has no stamp. Drop or correct it.")
    if label not in ("start", "center", "end"):
        raise WeatherError(f"label is {label!r}; it must be 'start', 'center' or 'end'.")
    if site is not None and not isinstance(site, Site):
        raise WeatherError("site must be a pvsim.Site(latitude='40 deg', longitude='-105 deg').")


def _clock(index: pd.DatetimeIndex, label: Label, step: Quantity, notes: list[Note]) -> Clock:
    cadence = None if step is None else Cadence(round(step.magnitude * clock.SECOND), True)
    if cadence is None and len(index) == 1 and isinstance(index.freq, pd.offsets.Tick):
        cadence = Cadence(index.freq.nanos, True)
    given = Clock(clock.nanoseconds(index), label, cadence)
    if given.uniform and (given.cadence.step > 0 or len(index) == 1):
        return given
    spacing = np.diff(given.stamps)
    if np.abs(spacing).max() > 300 * clock.DAY and (
        (one_year := clock.as_one_year(index)) is not None
    ):
        message = "Months from different years were run as one typical year"
        notes.append(Note(kind="typical_year", message=message))
        return Clock(clock.nanoseconds(one_year), label, cadence)
    if spacing.min() <= 0:
        clock.refuse_disorder(index)
    return given


def _declared(units: Mapping[str, str], names: Mapping[str, str]) -> dict[str, str]:
    for name in units:
        if name not in names and name not in names.values():
            hint = did_you_mean(name, names.values())
            raise WeatherError(f"units names {name!r}, which is not a column.{hint}")
    return {names.get(name, name): str(unit) for name, unit in units.items()}


def _unit_of(name: str, unit: str, like: str | None) -> str:
    # A bare C or F in a table is a temperature, never a charge or a capacitance.
    unit = {"C": "degC", "F": "degF"}.get(unit.strip(), unit)
    unit = "deg" if unit in ("degree_true", "degrees_true") else unit  # CF's, from true north.
    try:
        parsed = parse_unit(unit, like)
    except UnitError as error:
        raise UnitError(f"Column {name}: {error}") from None
    if like == "degC" and parsed.startswith("delta_"):
        raise UnitError(f"Column {name} is a temperature, but {unit} is a difference.")
    return parsed


def _floats(name: str, series: pd.Series, notes: list[Note]) -> Floats:
    if series.dtype.kind in "mMc":
        raise WeatherError(f"Column {name} holds {series.dtype}, not real numbers.")
    if series.dtype.kind not in "fiub":
        numbers = pd.to_numeric(series, errors="coerce")
        unread = numbers.isna() & series.notna()
        if unread.sum() > numbers.notna().sum():
            raise WeatherError(
                f"Column {name} holds text such as {series[unread].iloc[0]!r}. Convert it to "
                "numbers, or let pvsim.read_weather read the file."
            )
        if unread.any():
            message = f"{name}: text that is not a number was set to missing"
            notes.append(Note(kind="impossible", message=message, count=unread.sum()))
        series = numbers
    if _COPY_ON_WRITE and series.dtype == float and series.to_numpy().flags.c_contiguous:
        return np.asarray(series.to_numpy())
    if isinstance(series.dtype, np.dtype):
        return np.array(series.to_numpy(), dtype=float)
    return np.array(series.to_numpy(dtype=float, na_value=np.nan))
