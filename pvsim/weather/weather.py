"""A checked table of weather."""

import copy
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from pvsim.errors import UnitError, WeatherError, did_you_mean
from pvsim.notes import Note
from pvsim.units import Floats, Quantity, Spec, parse_unit, to_si
from pvsim.units.parsing import same_kind
from pvsim.units.si import is_quantity
from pvsim.weather import clock, quality
from pvsim.weather.clock import Cadence, Clock, Label
from pvsim.weather.columns import known, own_names
from pvsim.weather.site import Site

# From pandas 3, holding a Series keeps its values from changing, so they need no copy.
_COPY_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3
_HEIGHT = Spec("m", above=0, optional=True)
_STEP = Spec("s", above=0, optional=True)


class Weather:
    """A time series of weather, in pvlib's names and units.

    Impossible values become missing, and each such repair is counted in `notes`.

    Args:
        frame: A table with a `DatetimeIndex`. Each row is the mean over its interval.
        units: The unit of each column that is not in pvlib's unit, or that pvsim does not know.
            An energy per area (`"J/m^2"`, `"Wh/m^2"`) is divided by the length of its row.
        label: Where a stamp sits in its interval: `"start"`, `"center"` or `"end"`.
        site: Needed for the sun's position, along with stamps that have a time zone.
        wind_height: The height of the anemometer.
        step: How long a row lasts, where the stamps cannot tell, as with a single row.
        notes: What was repaired or assumed before the table got here.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        units: Mapping[str, str] | None = None,
        label: Label = "center",
        site: Site | None = None,
        wind_height: Quantity | str | None = None,
        step: Quantity | str | None = None,
        notes: Iterable[Note] = (),
    ) -> None:
        _check_arguments(frame, label, site)
        found = list(notes)
        self._index, self._label, self._site = frame.index, label, site
        self._wind_height = _HEIGHT.convert(wind_height, "Weather.wind_height")
        self._clock = _clock(frame.index, label, _STEP.convert(step, "Weather.step"), found)
        self._present: frozenset[str] | None = None
        self._borrowed: tuple[pd.Series, ...] = ()
        self._step_is_stated = step is not None
        self._values: dict[str, Floats] = {}
        self._units: dict[str, str] = {}
        names = own_names(list(frame.columns), found)
        declared = _declared(units or {}, names)
        for source, name in names.items():
            self._add(name, frame[source], declared.get(name), found)
        self._notes = tuple(found)

    @property
    def index(self) -> pd.DatetimeIndex:
        """The stamps, as they were given."""
        return self._index

    @property
    def label(self) -> Label:
        return self._label

    @property
    def site(self) -> Site | None:
        return self._site

    @property
    def wind_height(self) -> Quantity | None:
        return self._wind_height

    @property
    def units(self) -> Mapping[str, str]:
        """The unit of each column of `to_frame` that has one."""
        return MappingProxyType(self._units)

    @property
    def notes(self) -> tuple[Note, ...]:
        """Every repair and assumption made in reading."""
        return self._notes

    def to_frame(self) -> pd.DataFrame:
        """The table as plain floats, in pvlib's names and units."""
        return pd.DataFrame(self._values, index=self._index, copy=True)

    def with_columns(self, *, units: Mapping[str, str] | None = None, **columns: Any) -> "Weather":
        """A copy with columns added or replaced by numbers, series or quantities.

        `None` drops a column. A replaced column of your own keeps its unit.
        """
        other, notes = self._part(slice(None)), list(self._notes)
        other._present = None
        names = own_names(list(columns), notes)
        declared = _declared(units or {}, names)
        for source, name in names.items():
            values = columns[source]
            other._values.pop(name, None)
            unit = declared.get(name, other._units.pop(name, None))
            if is_quantity(values):
                values, unit = values.magnitude, f"{values.units:D}"
            if values is not None:
                other._add(name, self._aligned(name, values), unit, notes)
        other._notes = tuple(notes)
        return other

    def _aligned(self, name: str, values: Any) -> pd.Series:
        if isinstance(values, pd.Series) and not values.index.equals(self._index):
            raise WeatherError(f"{name} has other stamps than the weather. Reindex it first.")
        if np.shape(values) not in ((), (len(self),)):
            raise WeatherError(f"{name} needs one value, or one for each of {len(self):,} rows.")
        return pd.Series(values, index=self._index)

    def __len__(self) -> int:
        return len(self._index)

    def __contains__(self, column: object) -> bool:
        """Whether a column is there and holds any value."""
        if self._present is not None:
            return column in self._present
        values = self._values.get(column) if isinstance(column, str) else None
        return values is not None and not (np.isnan(values[0]) and np.isnan(values).all())

    def __repr__(self) -> str:
        span = f"{len(self):,} rows from {self._index[0]} to {self._index[-1]}"
        return f"<Weather: {span}; {', '.join(self._values)}>"

    @classmethod
    def _restored(
        cls,
        index: pd.DatetimeIndex,
        values: dict[str, Floats],
        units: dict[str, str],
        intervals: Clock,
        **about: Any,
    ) -> "Weather":
        """Weather that has been checked before, from its stored parts."""
        weather = cls(pd.DataFrame(index=index[:1]), **about)
        weather._index, weather._values, weather._units = index, values, units
        weather._clock = intervals
        return weather

    def _part(self, rows: slice) -> "Weather":
        part = copy.copy(self)
        part._index, part._clock = self._index[rows], self._clock.part(rows)
        part._values = {name: values[rows] for name, values in self._values.items()}
        part._units = dict(self._units)
        return part

    def _add(self, name: str, series: pd.Series, unit: str | None, notes: list[Note]) -> None:
        column = known(name)
        if column is None and unit is None and series.dtype.kind not in "fiub":
            return  # Text or dates that no law could use.
        values = _floats(name, series, notes)
        if _COPY_ON_WRITE and not values.flags.owndata:
            self._borrowed += (series,)
        if column is not None:
            if unit is not None and unit != column.unit:
                values = self._converted(name, values, unit, column.unit)
            values = quality.screen(name, values, column, notes)
            self._units[name] = column.unit
        elif unit is not None:
            values = quality.screen_unknown(name, values, notes)
            self._units[name] = _unit_of(name, unit, None)
        values.flags.writeable = False
        self._values[name] = values

    def _converted(self, name: str, values: Floats, unit: str, target: str) -> Floats:
        per_row = {"W/m^2": ("J/m^2", -1), "mm": ("m/s", 1)}.get(target)
        try:
            source, factor = _unit_of(name, unit, target), np.ones(1)
        except UnitError:
            if per_row is None or not same_kind(_unit_of(name, unit, None), per_row[0]):
                raise
            if not self._clock.cadence.step:
                raise WeatherError(f"{name} in {unit} needs the row's length: step=.") from None
            source, factor = parse_unit(unit), self._clock.seconds() ** per_row[1]
        (scale, offset, _), (to_scale, to_offset, _) = to_si(source), to_si(target)
        with np.errstate(over="ignore"):  # What overflows is screened out as impossible.
            converted = (values * scale * factor + (offset - to_offset)) / to_scale
        # A conversion can carry a missing code into the plausible range: 999 km/h, -999 J/m².
        codes = quality.is_missing_code(values) & ((values < -100) | np.isin(values, (9999, 99999)))
        if target == "Pa":
            codes &= values != 99999
        return np.where(codes, -np.inf, converted)


def as_weather(weather: "Weather | pd.DataFrame") -> Weather:
    return weather if isinstance(weather, Weather) else Weather(weather)


def _check_arguments(frame: pd.DataFrame, label: str, site: Site | None) -> None:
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
        raise WeatherError(f"Row {frame.index.isna().argmax()} has no stamp. Drop or mend it.")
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
