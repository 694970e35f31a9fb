"""What a fit gives."""

from typing import Any

import attrs
import pandas as pd

from pvsim.notes import Note
from pvsim.results import Result


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Fit:
    """A calibrated model, and how far it can be trusted.

    Attributes:
        model: The model, fitted to all the chosen rows.
        parameters: By path: the `value`, the `low` and `high` ends of its 95 % interval, its
            `start` and its `unit`. A fitted `sensor_offset` or `clock_shift` is here too; those
            belong to the measurement, and are not in `model`.
        scores: Errors in K by set (`predicted`, `held_out`) and period (`day` over 50 W/m²,
            `night` for the rest, `all`), whether or not the fit used those rows. For `held_out`,
            each day is predicted by a fit to the days that alternate with it.
        result: The calibrated model's run through the data.
        notes: What was left out, and what the data could not tell.
    """

    model: Any
    parameters: pd.DataFrame
    scores: pd.DataFrame
    result: Result
    notes: tuple[Note, ...]
    _frame: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """In °C: `measured`; `predicted` and its `residual`; the `held_out` prediction; and
        `fitted`, which is true for the rows that the fit used."""
        return self._frame.copy()

    def __repr__(self) -> str:
        parameters = self.parameters.to_string(float_format="{:.4g}".format, index_names=False)
        scores = self.scores.to_string(float_format="{:.2f}".format, index_names=False)
        heading = f"Fit of {type(self.model).__name__}, with 95 % intervals"
        notes = [f"- {note}" for note in self.notes]
        return "\n".join([heading, parameters, "", "Errors in K", scores, *notes])
