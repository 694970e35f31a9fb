"""From the words of a drawing to lengths in m."""

import abc
import numbers
from typing import Any, Literal, NamedTuple

import attrs

from pvsim.errors import ModelError
from pvsim.module import Module
from pvsim.units import Measured, Spec, parse_unit, quantity, si
from pvsim.units.parameters import REPLACES, checked_field, field_of

Orientation = Literal["portrait", "landscape"]
_MOST_MODULES_UP = 48


class ModuleSize(NamedTuple):
    """A module's long and short side in m. The default serves a module that states none."""

    length: float = 2.0
    width: float = 1.1

    @classmethod
    def of(cls, module: Module | None) -> "ModuleSize":
        if module is None:
            return cls()
        stated = {side: si(getattr(module, side)) for side in cls._fields}
        return cls(**{side: float(value) for side, value in stated.items() if value})

    def upward(self, landscape: bool) -> float:
        """The side that runs up the slope."""
        return self.width if landscape else self.length


SMALL_MODULE = ModuleSize(1.55, 0.8)
"""Rows that not even this fits are refused before their module is known."""
TINY_MODULE = ModuleSize(0.2, 0.1)


class _Fallback(float):
    __slots__ = ()


def fallback(number: float) -> Any:
    """A preset's value for an `alternative`, in that field's unit.

    It gives way where the user states the other field of the pair. `attrs.evolve(array, pitch=...)`
    passes the preset's gcr too, so the stored number has a type that tells it from a user's.
    """
    return _Fallback(number)


def alternative(unit: str = "", *, to: str, **bounds: Any) -> Any:
    """Declare an optional parameter that states the same thing as the field `to`."""
    spec = Spec(unit, optional=True, **bounds)
    return field_of(spec, None, _unless_replaced, **{REPLACES: (to,)})


def _unless_replaced(spec: Spec, value: Any, owner: object, field: Any) -> Any:
    if not isinstance(number := getattr(value, "magnitude", value), _Fallback):
        return checked_field(spec, value, owner, field)
    other = getattr(owner, f"_{field.metadata[REPLACES][0]}", None)  # Only an earlier one is set.
    if other is not None and not isinstance(getattr(other, "magnitude", other), _Fallback):
        return None
    return quantity(number, parse_unit(spec.unit)) if spec.unit else number


def modules_up_field() -> Any:
    def convert(value: Any) -> int | None:
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if value is None or (is_number and value in range(1, _MOST_MODULES_UP + 1)):
            return value and int(value)
        raise ModelError(
            f"modules_up is {value!r}; give a whole number from 1 to {_MOST_MODULES_UP}. For 2P, "
            "give modules_up=2, and for 2L orientation='landscape' too."
        )

    return attrs.field(default=None, converter=convert, metadata={REPLACES: ("length",)})


def orientation_field() -> Any:
    def check(_: object, __: object, value: object) -> None:
        if value not in (None, "portrait", "landscape"):
            raise ModelError(f"orientation is {value!r}; give 'portrait' or 'landscape'.")

    return attrs.field(default=None, validator=check)


def metres(value: float | None) -> Measured | None:
    return None if value is None else quantity(value, "m")


class Spaced(abc.ABC):
    """Gives an array that repeats both its `pitch` and its `gcr`, whichever was stated."""

    __slots__ = ()

    @property
    def pitch(self) -> Measured | None:
        """The level distance from one row to the next."""
        return metres(self._spacing[0])

    @property
    def gcr(self) -> float | None:
        """The ground coverage ratio: the area of the modules over that of the level ground."""
        return self._spacing[1]

    @property
    @abc.abstractmethod
    def _spacing(self) -> tuple[float | None, float | None]: ...


def spacing(
    pitch: float | None, gcr: float | None, slant: float
) -> tuple[float, float] | tuple[None, None]:
    """The pitch and the ground coverage ratio, from either, for this slant length of modules."""
    if pitch is not None and gcr is not None:
        raise ModelError("Give gcr or pitch, but not both: each follows from the other.")
    if pitch is not None:
        return pitch, slant / pitch
    return (None, None) if gcr is None else (float(f"{slant / gcr:.14g}"), float(gcr))
