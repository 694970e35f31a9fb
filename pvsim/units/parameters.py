"""Unit-checked fields for attrs classes."""

import copy
import functools
import numbers
from collections.abc import Callable, Hashable
from typing import Any

import attrs
import numpy as np
import pint

from pvsim.errors import ModelError, UnitError
from pvsim.units.parsing import parse_quantity, parse_unit, same_kind
from pvsim.units.si import Quantity, Value, is_quantity, quantity, registry, to_si

_KEY = "pvsim"
# All modules of a model share its geometry, its site and the build of its laminate.
_SINGLE_VALUED = (
    "pvsim.geometry.",
    "pvsim.weather.",
    *(f"pvsim.module.{name}" for name in ("cells", "layers", "spectrum")),
)
REPLACES = "pvsim.replaces"
"""In a field's metadata: the fields that state the same thing, and are unset when it is set."""


@attrs.frozen
class Spec:
    """What a parameter accepts. The bounds are in `unit`."""

    unit: str
    min: float | None = None
    max: float | None = None
    above: float | None = None
    optional: bool = False
    finite: bool = True
    doubt: str | float | None = None
    typical: str | float | None = None

    @property
    def is_difference(self) -> bool:
        return parse_unit(self.unit).startswith("delta_") and self.is_kelvin

    @property
    def is_kelvin(self) -> bool:
        return to_si(parse_unit(self.unit))[2] == "kelvin"

    def magnitude(self, value: Quantity) -> Value:
        """A stored value as a plain number in `unit`."""
        return value.m_as(parse_unit(self.unit)) if self.unit else value

    def limits(self, scale: float) -> tuple[float, float]:
        """The values that it accepts, in `unit`. An open end moves in by a millionth of `scale`."""
        low = self.min if self.above is None else self.above + 1e-6 * scale
        return -np.inf if low is None else low, np.inf if self.max is None else self.max

    def text(self, value: Quantity) -> str:
        """A stored scalar with its unit, in a form that reads back exactly."""
        if self.is_kelvin:
            return f"{_digits(value.magnitude)} K"
        return f"{_digits(self.magnitude(value))} {self.unit}".strip()

    def convert(self, value: object, name: str) -> Quantity:
        """Check a user's value, and give it as it is stored."""
        if value is None and self.optional:
            return None
        # A fit rebuilds its model thousands of times, and pint is slow to check the same values.
        key = _scalar(value)
        known = [] if key is None else _accepted(self, key, id(registry()))
        if not known:
            known.append(self._checked(value, name))
        return known[0] if key is None else copy.copy(known[0])

    def _checked(self, value: object, name: str) -> Quantity:
        try:
            stored = self._read(value)
        except UnitError as error:
            raise UnitError(f"{name}: {error}") from None
        self._check_range(stored, name)
        return stored

    def _read(self, value: Any) -> Quantity:
        unit = parse_unit(self.unit)
        if self.unit and not self.is_kelvin and _is_float_in(value, unit):
            return copy.copy(value)  # As in a study's runs. Pint is slow to find nothing to do.
        if isinstance(value, str):
            value = parse_quantity(value, like=unit)
        elif isinstance(value, numbers.Real) and not isinstance(value, bool):
            if to_si(unit)[2] != "dimensionless" or to_si(unit)[0] != 1:
                raise UnitError(f"{value} has no unit. Write {self._readings(value)}.")
            value = quantity(float(value), unit)
        elif not is_quantity(value):
            example = f'"1 {self._typed_unit}"' if self.unit else "0.5"
            raise UnitError(f"{value!r} is not a quantity. Give a value such as {example}.")
        value = _adopted(value)
        if not same_kind(f"{value.units:D}", unit):
            wanted = self.unit or "a plain number"
            raise UnitError(f"{value.units:D} cannot be converted to {wanted}.")
        stored = self._in_kelvin(value) if self.is_kelvin else _converted(value, unit)
        return stored if self.unit else stored.magnitude

    def _readings(self, number: Any) -> str:
        plain = f'"{number} {self._typed_unit}"'
        if not self.unit.startswith("%"):
            return plain
        return f'"{100 * number:g} {self.unit}" if it is a fraction, as in pvlib, or else {plain}'

    @property
    def _typed_unit(self) -> str:
        return "K" if self.is_difference else self.unit

    def _in_kelvin(self, value: Quantity) -> Quantity:
        given = f"{value.units:D}"
        if self.is_difference:
            return quantity(value.magnitude * _rounded(to_si(given)[0]), "kelvin")
        if given.startswith("delta_"):
            raise UnitError(f"{given} is a difference. Give a temperature, such as '25 degC'.")
        return _converted(value, "kelvin")

    def _check_range(self, stored: Quantity, name: str) -> None:
        values = np.asarray(self.magnitude(stored))

        def require(holds: Any, otherwise: str) -> None:
            if not np.all(holds):
                at = np.unravel_index(np.argmin(holds), values.shape)
                where = f"[{', '.join(map(str, at))}]" if at else ""
                shown = f"{name}{where} is {values[at]} {self._typed_unit}".strip()
                raise ModelError(shown + otherwise)

        if self.finite:
            require(np.isfinite(values), ". Give a finite value.")
        if self.is_kelvin and not self.is_difference:
            require(~np.less(stored.magnitude, 0), ", which is below absolute zero.")
        for bound, holds, words in (
            (self.min, np.greater_equal, "at least"),
            (self.above, np.greater, "more than"),
            (self.max, np.less_equal, "at most"),
        ):
            if bound is not None:
                limit = f"{bound:g} {self._typed_unit}".strip()
                require(holds(values, bound), f", but must be {words} {limit}.")


def parameter(
    unit: str = "",
    *,
    default: Any = attrs.NOTHING,
    min: float | None = None,
    max: float | None = None,
    above: float | None = None,
    doubt: str | float | None = None,
    typical: str | float | None = None,
) -> Any:
    """Declare a field of an attrs class that has a unit, can be saved and can be fitted.

    The field takes a pint quantity of any registry or a string such as `"12.9 W/m2K"`, and
    refuses a bare number. Temperatures and their differences are stored in kelvin. It also takes
    an array, such as a value for each module of a `Stepper`: a quantity, or for a plain number a
    NumPy array or a list.

    Args:
        unit: Any unit of the right dimension. `"K"` and `"degC"` declare a temperature and
            `"delta_degC"` a difference. Leave it out for a plain number.
        default: The value when none is given. `None` makes the parameter optional.
        min: The least value allowed, in `unit`.
        max: The greatest value allowed, in `unit`.
        above: A bound that the value must exceed, in `unit`.
        doubt: The standard uncertainty of the value: relative, as in `"20 %"`, or
            absolute, as in `"3 K"` or `0.02`. Fits and uncertainty studies use it.
        typical: What an optional parameter reads as while it is unset, and where a fit starts.
    """
    spec = Spec(unit, min, max, above, optional=default is None, doubt=doubt, typical=typical)
    return field_of(spec, default)


def checked_field(spec: Spec, value: object, owner: object, field: Any) -> Quantity:
    """A field's value as its owner keeps it, once it is checked."""
    name = f"{type(owner).__name__.lstrip('_')}.{field.alias}"
    if not is_array(value):
        return spec.convert(value, name)
    if type(owner).__module__.startswith(_SINGLE_VALUED):
        raise ModelError(
            f"{name} was given an array, and takes one value for all modules. Make a model for "
            "each value."
        )
    return spec.convert(value if is_quantity(value) else _plain_array(spec, value, name), name)


def field_of(
    spec: Spec, default: Any, store: Callable[..., Any] = checked_field, **more: object
) -> Any:
    def convert(value: object, owner: object, field: Any) -> Quantity:
        return store(spec, value, owner, field)

    return attrs.field(
        default=default,
        converter=attrs.Converter(convert, takes_self=True, takes_field=True),
        metadata={_KEY: spec, **more},
        eq=_comparable,
        repr=lambda value: _shown(spec, value),
    )


def is_array(value: object) -> bool:
    """Whether it is a list, an array or a quantity of several values."""
    if type(value) is str or type(value) is float or value is None:
        return False
    return isinstance(value, list | tuple) or bool(getattr(_magnitude(value), "ndim", 0))


def _magnitude(value: Any) -> object:
    return value.magnitude if is_quantity(value) else value


def _plain_array(spec: Spec, value: Any, name: str) -> Quantity:
    """An array with no unit, which only a plain number can take."""
    try:
        array = np.asarray([] if any(map(is_quantity, value)) else value)
    except ValueError:  # Its rows differ in length.
        array = np.empty(0)
    example = f'pvsim.Quantity([1, 2], "{spec._typed_unit}")' if spec.unit else "[0.4, 0.5]"
    if array.dtype.kind not in "iuf" or not array.size:
        raise UnitError(f"{name} is not an array of numbers. Give one such as {example}.")
    if to_si(parse_unit(spec.unit))[::2] != (1, "dimensionless"):
        raise UnitError(f"{name} is an array with no unit. Write it as {example}.")
    return quantity(array, "")


def flag(default: bool) -> Any:
    """Declare a field that is True or False. The text "false" would otherwise count as true."""
    return flag_field(default)


def flag_field(default: bool | None, **metadata: object) -> Any:
    """A default of `None` makes it optional."""

    def convert(value: object, owner: object, field: Any) -> bool | None:
        if value is default is None:
            return None
        if not isinstance(value, bool | np.bool_):
            name = f"{type(owner).__name__}.{field.name}"
            raise ModelError(f"{name} is {value!r}. Give True or False.")
        return bool(value)

    converter = attrs.Converter(convert, takes_self=True, takes_field=True)
    return attrs.field(default=default, converter=converter, metadata=metadata)


def spec_of(field: "attrs.Attribute[Any]") -> Spec | None:
    """The declaration behind a field made by `parameter`."""
    return field.metadata.get(_KEY)


def _scalar(value: Any) -> str | float | tuple[object, ...] | None:
    """What identifies a single value; None for anything else."""
    if type(value) is str or type(value) is float or type(value) is int:
        return value
    if is_quantity(value) and type(value.magnitude) is float:
        return type(value), value.magnitude, tuple(value.unit_items())
    return None


@functools.lru_cache(maxsize=4096)
def _accepted(spec: Spec, value: Hashable, units: int) -> list[Quantity]:
    """A place for a value as it is stored, once it has passed."""
    return []


def _is_float_in(value: Any, unit: Any) -> bool:
    is_ours = type(value) is registry().Quantity
    return is_ours and type(value.magnitude) is float and value.units == quantity(1.0, unit).units


def _adopted(value: Quantity) -> Quantity:
    """The same quantity in the application registry, as floats of its own."""
    magnitude = np.array(value.magnitude, dtype=float)
    magnitude.flags.writeable = False
    try:
        return quantity(magnitude if magnitude.ndim else float(magnitude), f"{value.units:D}")
    except pint.UndefinedUnitError:  # A unit that only the user's registry defines.
        return _adopted(value.to_root_units())


def _converted(value: Quantity, unit: str) -> Quantity:
    converted = value.to(unit)
    if np.ndim(value.magnitude):
        converted.magnitude.flags.writeable = False
        return converted
    if converted.units == value.units:
        return converted
    return quantity(_rounded(converted.magnitude), unit)


def _rounded(number: float) -> float:
    """Drop the noise of a conversion, so that 77 °F equals 25 °C."""
    return float(f"{number:.14g}")


def _digits(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


def _comparable(value: Quantity) -> object:
    magnitude = getattr(value, "magnitude", value)
    return tuple(magnitude.flat) if isinstance(magnitude, np.ndarray) else magnitude


def _shown(spec: Spec, value: Quantity) -> str:
    scalar = is_quantity(value) and not np.ndim(value.magnitude)
    return repr(spec.text(value) if scalar else value)
