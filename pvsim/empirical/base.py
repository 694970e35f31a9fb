"""What all empirical models share."""

import abc
import contextlib
from collections.abc import Container, Iterator, Mapping
from typing import Any, ClassVar, Self

import attrs
import numpy as np
import pandas as pd

from pvsim.empirical.inputs import Needs, Side, inputs_for
from pvsim.errors import Error, ModelError
from pvsim.faces import record
from pvsim.geometry import Array
from pvsim.network.wrapping import Filters
from pvsim.notes import Note, merged
from pvsim.results import Result
from pvsim.results.data import ResultData
from pvsim.units import Floats, Quantity, Value, tree
from pvsim.weather import Weather
from pvsim.weather.weather import as_weather

_SHOWN = ("poa_global", "temp_sky")


@attrs.frozen(kw_only=True)
class Model(abc.ABC):
    """A formula for a module's temperature. It is immutable and picklable.

    For one of your own, subclass `Explicit`.

    Attributes:
        array: Gives the light from `ghi`, `dni` and `dhi`, where there is no `poa_global`.
    """

    array: Array | None = attrs.field(default=None)

    _coefficients: ClassVar[tuple[str, ...]]
    """Those that measured temperatures can tell apart."""

    @array.validator
    def _check_array(self, _: Any, array: object) -> None:
        if not isinstance(array, Array | None):
            raise ModelError(f"array is {array!r}. Give one such as pvsim.Array.fixed(tilt=...).")

    def simulate(self, weather: Weather | pd.DataFrame, transient: bool = True) -> Result:
        """Give `temp_cell` and `temp_module` in every row.

        Args:
            weather: A `Weather`, or a frame in pvlib's names and units.
            transient: Whether smoothing or inertia counts. Otherwise each row stands alone.
        """
        weather = as_weather(weather)
        inputs = inputs_for(weather, self._needs(weather, transient), type(self).__name__)
        sides, notes = {}, list[Note]()
        for name, side in inputs.sides.items():
            with naming_arrays(self, "A run takes one value; for many modules, use a Stepper."):
                cell, rear = self._temperatures(side, weather, transient, notes)
            columns = {"temp_cell": cell, "temp_module": rear}
            columns |= {column: side.series[column] for column in _SHOWN if column in side.series}
            sides[name] = {c: _spread(v, side.rows, len(weather)) for c, v in columns.items()}
        data = ResultData.of_sides(
            sides,
            [side.area for side in inputs.sides.values()],
            notes=merged([*weather.notes, *inputs.notes, *dict.fromkeys(notes)]),
            weather=record(weather),
            model=self,
            transient=transient,
        )
        return Result(data, weather)

    @property
    def parameters(self) -> dict[str, Quantity]:
        """Every parameter by its path, such as `"u0"` or `"smoothing.tau"`."""
        return {path: value for path, (value, _) in tree.parameters(self).items()}

    def with_parameters(self, values: Mapping[str, Any]) -> Self:
        """A copy with the parameters at these paths replaced."""
        return tree.with_parameters(self, values)

    def _usual_free(self) -> list[str]:
        """The paths that a fit frees unless told otherwise."""
        return list(self._coefficients)

    def _needs(self, weather: Container[str], transient: bool) -> Needs:
        return Needs(array=self.array)

    def _step(self, side: Side, filters: Filters, wind_height: float | None) -> tuple[Value, Value]:
        """As `_temperatures`, for one step of a `Stepper`."""
        raise ModelError(f"{type(self).__name__} cannot be stepped. Use its simulate.")

    @abc.abstractmethod
    def _temperatures(
        self, side: Side, weather: Weather, transient: bool, notes: list[Note]
    ) -> tuple[Floats, Floats]:
        """Those of the cell and of the rear, in °C, in the side's rows."""


@contextlib.contextmanager
def naming_arrays(model: Model, remedy: str) -> Iterator[None]:
    """Turn NumPy's complaint about shapes into one that names the parameters that are arrays."""
    try:
        yield
    except (TypeError, ValueError) as error:
        if isinstance(error, Error) or not (paths := " and ".join(tree.arrays(model))):
            raise
        name = type(model).__name__
        raise ModelError(f"{name} cannot take the array given for {paths}. {remedy}") from error


def _spread(values: Floats, rows: slice | np.ndarray, size: int) -> Floats:
    if isinstance(rows, slice):
        return values
    whole = np.full(size, np.nan)
    whole[rows] = values
    return whole
