"""Measurements as means over a few minutes, which is what the papers' regressions work on."""

import numpy as np
import pandas as pd

from pvsim.calibration.metrics import measured_in
from pvsim.empirical.inputs import Needs, Side, inputs_for
from pvsim.errors import FitError
from pvsim.notes import Note
from pvsim.units import Floats
from pvsim.weather import Weather
from pvsim.weather.clock import SECOND, Clock, Rows

_COVERED = 0.8  # A mean needs this much of its time.


def measured_side(weather: Weather, needs: Needs, who: str, notes: list[Note]) -> Side:
    """The inputs of the one plane that was measured, and its `rise` above the air."""
    measured = measured_in(weather)
    inputs = inputs_for(weather, needs, who)
    side, *others = inputs.sides.values()
    if others:
        raise FitError("The array has several sides. Give the poa_global of the measured one.")
    notes += [*weather.notes, *inputs.notes]
    rise = measured[side.rows] - side.series["temp_air"]
    return side._replace(series=side.series | {"rise": rise})


def note_fallback(notes: list[Note], message: str) -> None:
    notes.append(Note(kind="fallback", message=message))


class Blocks:
    """Equal spans of whole rows, as near to `seconds` long as the step allows.

    Attributes:
        step: The usual length of a row, in s.
        seconds: The length of a block.
    """

    def __init__(self, clock: Clock, rows: Rows, known: np.ndarray, seconds: float) -> None:
        """Of the clock's `rows`, those that are `known` count."""
        if not clock.cadence.step:
            raise FitError("One row is too little to calibrate on. Give some days of data.")
        self.step = float(np.median(clock.seconds()[rows]))
        self.seconds = self.step * max(round(seconds / self.step), 1)
        since = (clock.middles()[rows][known] - clock.starts(slice(1))[0]) / SECOND
        numbers, self._block = np.unique(since // self.seconds, return_inverse=True)
        self._known, self._weights = known, clock.seconds()[rows][known]
        self._totals = np.bincount(self._block, self._weights)
        self._whole = self._totals >= _COVERED * self.seconds
        self._numbers = numbers[self._whole].astype(int)

    def mean(self, values: Floats) -> Floats:
        sums = np.bincount(self._block, values[self._known] * self._weights)
        return np.asarray((sums / self._totals)[self._whole])

    def means(self, **series: Floats) -> pd.DataFrame:
        """Indexed by the number of the block, so that gaps show."""
        return pd.DataFrame({n: self.mean(values) for n, values in series.items()}, self._numbers)
