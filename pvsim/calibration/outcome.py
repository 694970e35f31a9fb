"""What a fit gives."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import attrs
import pandas as pd

from pvsim.calibration import seen
from pvsim.faces import record
from pvsim.files import PathLike
from pvsim.monitoring.logger import Logger
from pvsim.monitoring.stepping import FitStepper
from pvsim.network.stepper import STEPPERS
from pvsim.notes import Note
from pvsim.results import Result
from pvsim.weather import Weather

if TYPE_CHECKING:
    from pvsim.scenario.plugins import Plugin


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Fit:
    """A calibrated model, and how far it can be trusted.

    Attributes:
        model: The module itself, fitted to all the chosen rows, without the logger's errors.
        parameters: By path: the `value`, the `low` and `high` ends of its 95 % interval, its
            `start` and its `unit`. A fitted `sensor_offset`, `sensor_lag` or `clock_shift` is here
            too; those belong to the logger, and are in `predict` and not in `model`.
        scores: Errors in K by set (`predicted`, `held_out`) and period (`day` over 50 W/m²,
            `night` for the rest, `all`), whether or not the fit used those rows. For `held_out`,
            each day is predicted by a fit to the days that alternate with it.
        seen: The `low` and `high` ends of the irradiance, air temperature and wind that it was
            fitted in, as 1st and 99th percentiles, and their `unit`.
        result: The calibrated model's run through the data.
        notes: What was left out, and what the data could not tell.
    """

    model: Any
    parameters: pd.DataFrame
    scores: pd.DataFrame
    seen: pd.DataFrame
    result: Result
    notes: tuple[Note, ...]
    _frame: pd.DataFrame
    _spread: pd.DataFrame
    """By path: the bounds, whether the logarithm is what varies, and a row of the covariance."""
    _column: str

    @property
    def _record(self) -> Logger:
        return Logger.of(self._column, self.parameters["value"])

    def predict(self, weather: Weather | pd.DataFrame) -> pd.Series:
        """What this logger's thermometer would read, in °C: the model with the logger's errors.

        It warns of weather far outside what the fit has `seen`.
        """
        result = self.model.simulate(weather, transient=self.result.transient)
        seen.beyond(self.seen, result)
        values = self._record.reading(record(result).columns[self._column], record(result).weather)
        return pd.Series(values, index=result.index, name="temp_module")

    def save(self, path: PathLike) -> None:
        """Write an HDF5 file for `Fit.load`. `pvsim.load` finds the fit's `result` in it."""
        from pvsim.calibration import storing

        storing.write({str(f.alias): getattr(self, f.name) for f in attrs.fields(Fit)}, path)

    @classmethod
    def load(cls, path: PathLike, *, plugins: "Iterable[Plugin]" = ()) -> "Fit":
        """Open a saved fit. `plugins` gives your own classes, as for `Scenario.load`."""
        from pvsim.calibration import storing

        return cls(**storing.read(path, plugins))

    def to_frame(self) -> pd.DataFrame:
        """In °C: `measured`; `predicted` and its `residual`; the `held_out` prediction; and
        `fitted`, which is true for the rows that the fit used."""
        return self._frame.copy()

    def __repr__(self) -> str:
        parameters = self.parameters.round(7).to_string(
            float_format="{:.4g}".format, index_names=False
        )
        scores = self.scores.to_string(float_format="{:.2f}".format, index_names=False)
        heading = f"Fit of {type(self.model).__name__}, with 95 % intervals"
        notes = [f"- {note}" for note in self.notes]
        weather = f"It has seen {seen.in_words(self.seen)}."
        return "\n".join([heading, parameters, "", "Errors in K", scores, "", weather, *notes])


STEPPERS[Fit] = FitStepper


def spread_of(fit: Fit) -> pd.DataFrame:
    return fit._spread
