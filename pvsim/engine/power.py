"""The electrical power that leaves the cell, as a function of its temperature."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pvsim import compiled
from pvsim.engine.conditions import Values
from pvsim.engine.law import Law, Output
from pvsim.module import Module
from pvsim.module.module import export_limit
from pvsim.units import Floats, Value

OfTemperature = Callable[[Value], Value]

_CELL = {"irradiance": "W/m^2", "temperature": "K"}


class Electrical:
    """A module's electrical side, unit-checked."""

    def __init__(self, module: Module, copies: dict[Any, Any]) -> None:
        model, self.limit = module.electrical, export_limit(module)
        self.title = f"The electrical model {type(model).__name__}" if model else "The power"
        self.law = (
            None if model is None else Law(model, _power, Output(self.title, "W/m^2"), copies)
        )
        self.by_module = False
        """Whether its parameters have a value for each row, so that it must be given them all."""

    def arguments(self, temperatures: Floats) -> list[Values]:
        """Some light on which to check it."""
        return [Values(_CELL, (200 + 20 * abs(temperatures - 293), temperatures))]

    def takes_the_dark(self, light: Value) -> bool:
        """pvsim's own models do, and sooner than the lit rows can be picked out."""
        own = self.law is not None and self.law.is_trusted and compiled.kernels is not None
        return type(light) is not np.ndarray or own or self.by_module


class Power:
    """The power in some rows: between nothing and the absorbed light, whatever a model says."""

    def __init__(
        self,
        electrical: Electrical,
        weather: Any,
        absorbed: Value,
        limit: Value | None,
        host: OfTemperature | None,
    ) -> None:
        self._electrical, self._weather = electrical, weather
        self._absorbed, self._host, self._limit = absorbed, host, limit_of(weather, limit)
        self._last: tuple[Value, Value] = (None, None)
        self._measured = None
        if "power_measured" in weather:
            self._measured = np.minimum(weather.power_measured, absorbed)
        self._available = self._unlimited()

    def exported(self, cell: Value) -> tuple[Value]:
        if self._measured is not None:
            return (self._measured,)
        power = self._available(cell)
        return (power if self._limit is None else np.minimum(power, self._limit),)

    def columns(self, cell: Value, exported: Value) -> dict[str, Value]:
        if self._measured is None and self._limit is None:
            return {}
        return {"power_curtailed": np.maximum(self._available(cell) - exported, 0.0)}

    def lost(self, cell: Value, shade: Value, kept_off: Value) -> Value:
        """To shade on the front. A measured power, or a host's, has lost it already."""
        absorbed = self._absorbed - kept_off
        if self._measured is not None:
            return self._measured - np.minimum(self._measured, absorbed)
        if self._last[0] is not cell:  # Each of a stock's regimes asks at one temperature.
            self._last = cell, self._available(cell)
        whole = left = self._last[1]
        if self._host is None:
            left = whole * (1 - shade * self._weather.front_share)
        limit = np.inf if self._limit is None else self._limit
        return np.minimum(whole, limit) - np.minimum(np.minimum(left, absorbed), limit)

    def _unlimited(self) -> OfTemperature:
        law, host, absorbed = self._electrical.law, self._host, self._absorbed
        if host is not None:  # Power that is fed into the module heats it.
            return lambda temperature: np.minimum(host(temperature), absorbed)
        if law is None:
            return _nothing
        light = self._weather.light_for_power
        if isinstance(light, float) and not light > 0:
            return _nothing
        if self._electrical.takes_the_dark(light):
            cell: Any = Values(_CELL, (light, None))

            def everywhere(temperature: Value) -> Value:
                cell.temperature = temperature
                return _within(law.value(cell), absorbed)

            return everywhere
        lit = light > 0
        cell, most = Values(_CELL, (light[lit], None)), absorbed[lit]

        def where_lit(temperature: Value) -> Value:
            cell.temperature, power = temperature[lit], np.zeros(len(light))
            power[lit] = _within(law.value(cell), most)
            return power

        return where_lit if lit.any() else _nothing


def limit_of(weather: Any, own: Value | None) -> Value | None:
    if "power_limit" not in weather:
        return own
    return weather.power_limit if own is None else np.minimum(weather.power_limit, own)


def _nothing(_: Value) -> float:
    return 0.0


def _within(power: Value, most: Value) -> Value:
    if isinstance(power, float) and isinstance(most, float):
        return 0.0 if power < 0 else most if power > most else float(power)
    power = np.minimum(power, most)
    return power if power.item(power.argmin()) >= 0 else np.maximum(power, 0.0)


def _power(model: Any) -> Callable[[Any], Any]:
    return lambda cell: model.power(cell.irradiance, cell.temperature)
