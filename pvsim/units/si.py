"""Crossing between pint quantities and bare SI numbers."""

import copy
import functools
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import attrs
import numpy as np
import numpy.typing as npt
import pint

from pvsim.errors import UnitError

if TYPE_CHECKING:
    # The same law runs on quantities, arrays and floats, which no static type expresses.
    Quantity: TypeAlias = Any
else:
    Quantity = pint.Quantity

Floats: TypeAlias = npt.NDArray[np.float64]
Value: TypeAlias = Any
"""A bare float or an array of them."""

ZERO_CELSIUS = 273.15

T = TypeVar("T")

_LOADING = threading.RLock()
PLAIN = frozenset({float, np.float64, np.ndarray})


def registry() -> Any:
    """Pint's application registry, which pvsim uses and never changes."""
    units = pint.get_application_registry().get()  # type: ignore[no-untyped-call]
    with _LOADING:  # It loads on first use, and another thread would find it half full.
        units.Unit  # noqa: B018
    return units


def is_quantity(value: object) -> bool:
    """True for a quantity of any registry."""
    return isinstance(value, pint.facets.plain.PlainQuantity)


def quantity(magnitude: Value, unit: Any) -> Quantity:
    return registry().Quantity(magnitude, unit)


@functools.lru_cache(maxsize=1024)
def to_si(unit: str) -> tuple[float, float, str]:
    """Scale, offset and SI unit, such that `scale * value + offset` is in that unit."""
    zero, one = quantity(0.0, unit), quantity(1.0, unit)
    # Root units rather than base units, which follow the system that the user may have chosen.
    root = dict(one.to_root_units().unit_items())
    if "gram" in root:
        root["kilogram"] = root.pop("gram")
    base = registry().Unit(registry().UnitsContainer(root))
    return float((one - zero).m_as(base)), float(zero.m_as(base)), f"{base:D}"


def si(value: Quantity) -> Value:
    """The magnitude of a quantity in SI units. A bare number passes through."""
    if type(value) in PLAIN or not is_quantity(value):
        return value
    scale, offset, _ = to_si(_spelling(value._units))
    return value.magnitude * scale + offset


@functools.lru_cache(maxsize=1024)
def _spelling(units: Any) -> str:
    return f"{registry().Unit(units):D}"


def bare(model: T) -> T:
    """A twin of a model whose parameters, at any depth, are bare SI numbers."""
    return with_quantities_as(model, si)


def with_quantities_as(model: T, convert: Callable[[Quantity], Any]) -> T:
    """A copy of a model with each quantity converted. Validation is bypassed on purpose."""
    if is_quantity(model):
        return convert(model)  # type: ignore[no-any-return]
    if type(model) is tuple:
        items: Any = model
        return tuple(with_quantities_as(item, convert) for item in items)  # type: ignore[return-value]
    if not attrs.has(type(model)):
        return model
    twin = copy.copy(model)
    for field in attrs.fields(type(model)):  # type: ignore[arg-type]
        if hasattr(model, field.name):
            value = with_quantities_as(getattr(model, field.name), convert)
            object.__setattr__(twin, field.name, value)
    return twin


def correlation(
    *takes: str, returns: str
) -> Callable[[Callable[..., Value]], Callable[..., Quantity]]:
    """Let a formula or table written for plain numbers be used inside a law.

    The function receives its positional arguments as plain numbers in the units `takes`, and its
    answer is read in the unit `returns`. The law stays unit-checked and runs at full speed.

    ```python
    @pvsim.correlation("m/s", returns="W/m^2/K")
    def watmuff(wind_speed):
        return 2.8 + 3.0 * wind_speed
    ```
    """

    def decorate(formula: Callable[..., Value]) -> Callable[..., Quantity]:
        run: Callable[..., Value] | None = None

        @functools.wraps(formula, updated=())
        def call(*arguments: Any) -> Any:
            nonlocal run
            if run is None:  # Put off until now, so that importing does not load the registry.
                run = _in_si(formula, takes, returns)
            for argument in arguments:
                if type(argument) not in PLAIN and is_quantity(argument):
                    plain = [_checked(formula, a, u) for a, u in zip(arguments, takes, strict=True)]
                    return quantity(run(*plain), _reading(returns)[2])
            return run(*arguments)

        return call

    return decorate


def _reading(unit: str) -> tuple[float, float, str]:
    from pvsim.units.parsing import parse_unit

    return to_si(parse_unit(unit))


def _in_si(
    formula: Callable[..., Value], takes: tuple[str, ...], returns: str
) -> Callable[..., Value]:
    *inputs, (scale, offset) = (_reading(unit)[:2] for unit in (*takes, returns))
    if all(pair == (1, 0) for pair in (*inputs, (scale, offset))):
        return formula

    def run(*arguments: Value) -> Value:
        converted = ((a - o) / s for a, (s, o) in zip(arguments, inputs, strict=True))
        return formula(*converted) * scale + offset

    return run


def _checked(formula: Callable[..., Value], argument: Any, unit: str) -> Value:
    given = argument if is_quantity(argument) else quantity(argument, "")
    try:
        return given.m_as(_reading(unit)[2])
    except pint.DimensionalityError:
        name = getattr(formula, "__name__", type(formula).__name__)
        raise UnitError(
            f"{name} takes {unit or 'a plain number'} but was given {given.units:D}."
        ) from None
