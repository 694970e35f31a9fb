"""What a logger makes of a temperature: its offset, its thermometers' lags and its clock."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from pvsim.empirical.smoothing import elapsed, lagged
from pvsim.network.model import Model
from pvsim.results import Result
from pvsim.units import Floats
from pvsim.weather.clock import SECOND, Clock, Rows
from pvsim.weather.data import WeatherData

TREND = 15.0
"""In minutes: the air's trend is taken over this long, so that noise does not count."""


class Logger(NamedTuple):
    """The result's `column` that it measures, and its errors in K and minutes."""

    column: str = "temp_module"
    sensor_offset: float = 0.0
    sensor_lag: float = 0.0
    air_sensor_lag: float = 0.0
    clock_shift: float = 0.0

    @classmethod
    def of(cls, column: str, values: Mapping[str, float]) -> "Logger":
        return cls(column, *(float(values.get(name, 0.0)) for name in cls._fields[1:]))

    def reading(self, temperature: Floats, weather: WeatherData) -> Floats:
        """What it shows, in the rows that have a temperature."""
        known, clock = np.isfinite(temperature), weather.clock
        if not known.any():
            return temperature
        rows, shown = np.flatnonzero(known), temperature + self.sensor_offset
        if self.air_sensor_lag > 0 or self.sensor_lag > 0:
            minutes = elapsed(clock, rows, []) / 60
        if self.air_sensor_lag > 0:
            # A slow thermometer trails the air by its lag times the trend, and the module does not.
            air = weather.values["temp_air"][rows]
            shown[rows] += self.air_sensor_lag * (air - lagged(air, minutes, TREND)) / TREND
        if self.sensor_lag > 0:
            shown[rows] = lagged(shown[rows], minutes, self.sensor_lag)
        if self.clock_shift:
            shown[rows] = delayed(shown, clock, self.clock_shift, rows)
        return shown


@runtime_checkable
class Calibrated(Protocol):
    """A `Fit`."""

    @property
    def model(self) -> Model: ...

    @property
    def result(self) -> Result: ...

    @property
    def _record(self) -> Logger: ...


def delayed(values: Floats, clock: Clock, minutes: float, rows: Rows = slice(None)) -> Floats:
    times, known = (clock.stamps - clock.stamps[0]) / (60 * SECOND), np.isfinite(values)
    return np.asarray(np.interp(times[rows] - minutes, times[known], values[known]))
