"""Checking a law's units once, and then running it on bare numbers."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pint

from pvsim.engine.conditions import WithUnits, with_unit
from pvsim.engine.inputs import MissingColumn
from pvsim.errors import Error, ModelError, UnitError
from pvsim.units import Value, bare
from pvsim.units.si import PLAIN, is_quantity, registry, spelling, with_quantities_as

_GIVE_UNITS = (
    "Give each coefficient a unit with pvsim.parameter, or wrap a formula for plain numbers in "
    "pvsim.correlation."
)


class Output(NamedTuple):
    """One of the values that a law gives. `title` says who is at fault, in an error."""

    title: str
    unit: str


class Law:
    """A sink, link, sky model or electrical model, called with bare views.

    Args:
        model: The user's object.
        method: Gives the function of the views, from a copy of the model.
        outputs: What that gives: one value, or a list of them.
        copies: Shared by laws whose models may have a member in common, for `weather.once`.
    """

    def __init__(
        self,
        model: Any,
        method: Callable[[Any], Callable[..., Any]],
        outputs: Output | list[Output],
        copies: dict[Any, Any] | None = None,
    ) -> None:
        self.outputs = outputs if isinstance(outputs, list) else [outputs]
        self.model, self.title, self._method = model, self.outputs[0].title, method
        self._is_list, self._copies = outputs is self.outputs, copies
        self._bare, self._runs_bare = method(bare(model, copies)), True
        self.is_trusted = is_built_in(model)
        """pvsim's own laws have their units checked by its tests, and not by every run."""

    def value(self, *views: Any) -> Any:
        if self._runs_bare:
            try:
                value = self._bare(*views)
                if PLAIN.issuperset(map(type, value)) if self._is_list else type(value) in PLAIN:
                    return value
            except Exception:  # On quantities it either works, or fails with the real cause.
                pass
        values = self._on_quantities(views)
        return values if self._is_list else values[0]

    def values(self, *views: Any) -> Sequence[Value]:
        return self._listed(self.value(*views))

    def _listed(self, given: Any) -> Sequence[Any]:
        return given if self._is_list else [given]

    @functools.cached_property
    def with_units(self) -> Any:
        return with_quantities_as(self.model, quiet_quantity, self._copies)

    def check(self, *views: Any) -> Sequence[Value]:
        """Require the right dimensions, and keep to quantities unless bare numbers agree."""
        if self.is_trusted:
            return self.values(*views)
        checked = self._on_quantities(views)
        try:
            pairs = zip(self._listed(self._bare(*views)), checked, strict=True)
            agrees = all(type(a) in PLAIN and np.allclose(a, b, 1e-9, 1e-9, True) for a, b in pairs)
        except Exception:  # A pint constant or method in the law.
            agrees = False
        self._runs_bare &= agrees
        return checked

    def recheck(self, *views: Any) -> None:
        """Require the right dimensions in other rows, where the law may take another branch."""
        if self._runs_bare:
            self._on_quantities(views)

    def _on_quantities(self, views: tuple[Any, ...]) -> list[Value]:
        return list(map(_magnitude, self.as_written(*views), self.outputs))

    def as_written(self, *views: Any) -> Sequence[Any]:
        """What it gives on quantities, unchecked."""
        try:
            return self._listed(self._method(self.with_units)(*map(WithUnits, views)))
        except MissingColumn as error:
            raise error.needed_by(self.title) from None
        except (pint.PintError, UnitError) as error:
            raise UnitError(f"{self.title} mixes its units: {error}. {_GIVE_UNITS}") from error
        except Error:
            raise
        except Exception as error:
            if "Cannot compare" in str(error) or "different registries" in str(error):
                mend = "Make each constant a pvsim.parameter or a pvsim.Quantity."
                raise UnitError(f"{self.title} mixes its units: {error}. {mend}") from error
            if "truth value of an array" in str(error):
                mend = "Use np.where, np.maximum and np.minimum in place of if, max and min."
                raise ModelError(f"{self.title} is given many rows at once. {mend}") from error
            error.add_note(f"Raised in: {self.title}")
            raise


def _magnitude(value: Any, output: Output) -> Value:
    title, unit = output
    if not is_quantity(value) and not unit:
        value = with_unit(value, "")
    if not is_quantity(value):
        raise UnitError(
            f"{title} must give {unit}, but gave a dimensionless {type(value).__name__} with no "
            f"unit. {_GIVE_UNITS}"
        )
    try:
        magnitude = value.m_as(_parsed(unit))
    except pint.PintError:
        raise UnitError(
            f"{title} must give {unit}, but gave {_familiar(value)}, of dimension "
            f"{value.dimensionality}. Check the units of its parameters."
        ) from None
    if np.iscomplexobj(magnitude):
        raise ModelError(f"{title} gave a complex number. Look for a negative root.")
    return np.asarray(magnitude, dtype=float) if np.ndim(magnitude) else float(magnitude)


def is_built_in(part: object) -> bool:
    return type(part).__module__.startswith("pvsim.")


@functools.cache
def _parsed(unit: str) -> Any:
    return registry().Unit(unit)


def quiet_quantity(value: Any) -> Any:
    return with_unit(value.magnitude, spelling(value))


def _familiar(value: Any) -> str:
    for unit in ("W/m^2/K", "W", "W/m", "W/K", "J/m^2", "W/m^2*K", "W/m^2*m/s", "W/m^2/(m/s)"):
        if value.is_compatible_with(unit):
            return unit
    return f"{value.units:D}"
