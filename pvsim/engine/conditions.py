"""The weather that a law is handed. It holds bare SI values, and fetches each on first use."""

import functools
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

import attrs
import numpy as np

from pvsim.engine.derived import DERIVED, TYPICAL_GROUND
from pvsim.engine.inputs import Inputs, MissingColumn, taken
from pvsim.errors import ModelError
from pvsim.geometry.air import profile
from pvsim.units import Quantity, Value, si
from pvsim.units.si import registry

WIND_SHEAR = 1 / 7
_REANALYSIS_LIFT = 1.7  # From MERRA-2's 2 m to an airport's 10 m, as in pvdeg.
_SINGLE = frozenset({float, int, bool, str, type(None), np.float64, np.bool_})

SkyOf = Callable[["BareConditions"], Value]


class BareConditions:
    """Implements `pvsim.Conditions`, for some rows of the inputs or of a parent's rows.

    Args:
        by_row: For each function of `once`, whether it has always given a value for each row. Only
            then can some rows' answer be taken from their parent's.
    """

    _shares_answers = True

    def __init__(
        self,
        inputs: Inputs,
        rows: Any,
        sky: SkyOf,
        by_row: dict[object, bool] | None = None,
        parent: "BareConditions | None" = None,
    ) -> None:
        self._inputs, self._rows, self._sky, self._parent = inputs, rows, sky, parent
        self._by_row = by_row
        self._kept: dict[Any, Any] = {}
        self._fixed = dict(vars(self))

    def __getattr__(self, name: str) -> Value:
        if name.startswith("__"):
            raise AttributeError(name)
        if self._parent is not None:
            value = taken(getattr(self._parent, name), self._rows)
        else:
            value = self._sky(self) if name == "temp_sky" else self.column(name)
        value = self.__dict__[name] = frozen(value)
        return value

    def __contains__(self, name: str) -> bool:
        if name in self._inputs:
            return True
        return name in DERIVED and DERIVED[name].listed and DERIVED[name].applies(self._inputs)

    def _forget(self) -> None:
        self.__dict__ = self._fixed | {"_kept": {}, "_fixed": self._fixed}

    def _kept_apart(self) -> None:
        """These rows differ from their parent's, so `once` must not take its answers."""
        self._shares_answers = False

    def column(self, name: str) -> Value:
        inputs, rule = self._inputs, DERIVED.get(name)
        if self._parent is not None:
            return taken(self._parent.column(name), self._rows)
        if rule is None:
            given = inputs.take(name, self._rows)
            inputs.needed.add(name)
            return given
        if name in inputs or not rule.applies(inputs):
            if rule.dark and name not in inputs:
                return 0.0
            if name == "temp_dew" and name not in inputs:
                problem = "the column temp_dew or relative_humidity; it has neither."
                raise MissingColumn(problem, ("temp_dew",), "")
            given = inputs.take(name, self._rows)
            inputs.needed.add(name)
            return self._filled(name, given) if rule.fills else given
        return rule.value(self, inputs)

    def _filled(self, name: str, given: Value) -> Value:
        inputs, rule = self._inputs, DERIVED[name]
        if not rule.applies(inputs) or not np.isnan(given).any():
            return given
        if (source := rule.sources[-1].removesuffix("_cloud")) != TYPICAL_GROUND:
            inputs.note("sky", f"Gaps in {name} were filled from {source}")
        # The source may have gaps of its own in other rows, and may be filled from this column.
        needed = set(inputs.needed)
        other = BareConditions(inputs, self._rows, self._sky)
        vars(other).update({n: self.optional(n, np.nan) for n in rule.sources if n in DERIVED})
        estimate, inputs.needed = rule.value(other, inputs), needed
        filled: Any = np.where(np.isnan(given), estimate, given)
        return filled[()]

    def optional(self, name: str, otherwise: Value) -> Value:
        """A column whose gaps do not cost their rows."""
        if name not in self._inputs:
            return otherwise
        given = self._given(name)
        if type(given) is float:
            return otherwise if given != given else given
        return frozen(
            np.where(gaps, otherwise, given) if (gaps := np.isnan(given)).any() else given
        )

    def _given(self, name: str) -> Value:
        if self._parent is None:
            return self._inputs.take(name, self._rows)
        return taken(self._parent._given(name), self._rows)

    def wind_at(self, height: Quantity | None) -> Value:
        given, wanted = self._inputs.setting.wind_height, si(height)
        if wanted is None or (type(wanted) is float and wanted == given):
            return self.wind_speed
        shown = f"{wanted:g} m" if type(wanted) is not np.ndarray else "each sink's own"
        if given is None:
            message = (
                f"The wind's height is not stated, so it was taken to be {shown}. A wind from 2 m "
                "that is taken for one from 10 m makes a module about 3 K too warm in full sun, "
                "so give wind_height"
            )
            self._inputs.note("wind_height", message)
            return self.wind_speed
        message = f"Wind speed was moved from {given:g} m to {shown} by the 1/7 power law"
        self._inputs.note("wind_height", message)
        return self.wind_speed * (wanted / given) ** WIND_SHEAR

    def note(self, message: str) -> None:
        self._inputs.note("law", message)

    def once(self, function: Callable[..., Any], *surfaces: Any) -> Any:
        key: Any = function
        for surface in surfaces:
            key = key, surface._token
        kept = self._kept.get(key)
        if kept is None:
            kept = self._kept[key] = self._first_time(key, function, surfaces)
        return kept

    def _first_time(self, key: Any, function: Callable[..., Any], surfaces: Any) -> Any:
        if self._by_row is None or type(self.temp_air) is not np.ndarray:
            return function(*surfaces, self)
        code = getattr(function, "__code__", type(function))
        parent = self._parent if self._shares_answers else None
        if parent is not None and key in parent._kept and self._by_row.get(code):
            return _rows_of(parent._kept[key], self._rows)
        answer = function(*surfaces, self)
        if self._by_row.get(code, True):
            self._by_row[code] = _is_by_row(answer, self.temp_air.shape)
        return answer

    def _unit(self, name: str) -> str:
        if name == "temp_sky":
            return "K"
        return DERIVED[name].unit if name in DERIVED else self._inputs.unit(name)


def open_wind(weather: BareConditions) -> Value:
    """The wind at 10 m over open country."""
    setting = weather._inputs.setting
    if setting.wind_height is None or setting.wind_height == 10:
        return weather.wind_at(10.0)
    lift = _REANALYSIS_LIFT if setting.is_reanalysis else 1 / profile(setting.wind_height)
    how = "as a reanalysis needs" if setting.is_reanalysis else "by the log law"
    moved = f"from {setting.wind_height:g} m to 10 m by a factor of {lift:.2f}"
    weather._inputs.note("wind_height", f"Wind speed was moved {moved}, {how}")
    return weather.wind_speed * lift


def lacking(inputs: Inputs, names: Iterable[str]) -> Any:
    """The one rule for gaps: the rows that lack one of these columns, or None if none does."""
    found = None
    for name in [*names]:
        if np.isnan((values := np.asarray(inputs.find(name).values)).item(values.argmin())):
            if name in DERIVED:
                values = BareConditions(inputs, None, _no_sky).column(name)
            gaps = np.isnan(values).any(axis=1) if np.ndim(values) > 1 else np.isnan(values)
            found = gaps if found is None else found | gaps
    return found if found is not None and found.any() else None


def whole(inputs: Inputs) -> BareConditions:
    """All rows, for what needs no sky."""
    return BareConditions(inputs, None, _no_sky)


def _no_sky(_: BareConditions) -> NoReturn:
    raise AssertionError("No derived input reads the sky.")


def _is_by_row(answer: Any, shape: tuple[int, ...]) -> bool:
    if type(answer) is np.ndarray:
        return answer.shape in ((), shape)
    if type(answer) is tuple or (isinstance(answer, tuple) and hasattr(answer, "_fields")):
        return all(_is_by_row(each, shape) for each in answer)
    if attrs.has(type(answer)) and not hasattr(answer, "__dict__"):
        return _is_by_row(attrs.astuple(answer, recurse=False), shape)
    return type(answer) in _SINGLE


def _rows_of(answer: Any, rows: Any) -> Any:
    if type(answer) is np.ndarray or type(answer) in _SINGLE:
        return taken(answer, rows)
    if isinstance(answer, tuple):
        return tuple.__new__(type(answer), [_rows_of(each, rows) for each in answer])
    part = object.__new__(type(answer))
    for field in attrs.fields(type(answer)):
        object.__setattr__(part, field.name, _rows_of(getattr(answer, field.name), rows))
    return part


class Values:
    """Named values with their SI units, in the shape of a law's argument."""

    def __init__(self, units: dict[str, str], values: Iterable[Value]) -> None:
        self.__dict__.update(zip(units, values, strict=True), _units=units)

    def _unit(self, name: str) -> str:
        return self._units[name]  # type: ignore[attr-defined, no-any-return]


class WithUnits:
    """The same weather or surface, with each value as a pint quantity in SI units."""

    def __init__(self, view: Any, *, timeless: bool = False) -> None:
        self._view, self._timeless = view, timeless

    def __getattr__(self, name: str) -> Quantity:
        if name in ("temperature", "convection", "emitted") and self._timeless:
            raise ModelError("What weather.once keeps cannot depend on a surface's temperature.")
        return with_unit(getattr(self._view, name), self._view._unit(name))

    def __getitem__(self, name: str) -> NoReturn:
        raise ModelError(f"A law reads [{name!r}]. Write .{name}, or .column({name!r}).")

    def __contains__(self, name: str) -> bool:
        return name in self._view

    def column(self, name: str) -> Quantity:
        return with_unit(self._view.column(name), self._view._unit(name))

    def wind_at(self, height: Quantity | None) -> Quantity:
        return with_unit(self._view.wind_at(height), "m/s")

    def note(self, message: str) -> None:
        self._view.note(message)

    def once(self, function: Callable[..., Any], *surfaces: "WithUnits") -> Any:
        if not isinstance(self._view, BareConditions):  # A surface's.
            return function(self, WithUnits(self._view.weather))
        key = ("with units", function, *(surface._view._token for surface in surfaces))
        kept = self._view._kept
        if key not in kept:
            kept[key] = function(*(WithUnits(s._view, timeless=True) for s in surfaces), self)
        return kept[key]


def with_unit(value: Value, unit: str) -> Quantity:
    kind, units = _quiet_quantity(registry(), unit)
    return kind(value, units)


@functools.lru_cache(maxsize=256)
def _quiet_quantity(units: Any, unit: str) -> tuple[type, Any]:
    return _quiet_class(units), units.Unit(unit)


@functools.lru_cache(maxsize=4)
def _quiet_class(units: Any) -> type:
    class Quantity(units.Quantity):  # type: ignore[misc]
        """A table or spline may take a law's input as a plain array, without a warning."""

        def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
            return np.array(self.magnitude, dtype=dtype)

    return Quantity


def frozen(value: Value) -> Value:
    """A law that changed its inputs in place would corrupt the next law's."""
    if type(value) is np.ndarray and value.ndim:
        value.flags.writeable = False
        return value
    return float(value) if type(value) is np.ndarray else value
