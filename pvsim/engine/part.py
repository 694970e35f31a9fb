"""A sink or a link as laws: one for what it does to the network, and one for its readings."""

import copy
import functools
import math
import operator
import types
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pvsim.engine.conditions import Values
from pvsim.engine.law import Law, Output
from pvsim.errors import ModelError
from pvsim.sinks import HeatSink, Link, hooks
from pvsim.units import Value, parse_unit, to_si
from pvsim.units.si import is_quantity
from pvsim.units.stocks import stocks_of

_SHOWN = ("degC", "W/m^2", "W/m^2/K", "J/m^2", "kg/m^2", "kg/m^2/s", "")


class PartLaws:
    """With stocks, each law takes their `amounts` before its surfaces and the weather.

    Attributes:
        flows: Gives the heat, then the rate of each stock, then any shade.
        units: Those of the readings, by key.
    """

    def __init__(self, part: HeatSink | Link, copies: dict[Any, Any]) -> None:
        is_sink = isinstance(part, HeatSink)
        self.title = f"The {'sink' if is_sink else 'link'} {part.name!r} ({type(part).__name__})"
        self.part, self.stocks, self._copies = part, stocks_of(part), copies
        if bool(self.stocks) != hooks.has(part, "rates"):
            raise ModelError(
                f"{self.title} needs both a pvsim.stock field and a method rates, or neither. That "
                "takes the arguments of its law, and gives a dict with the rate of each stock."
            )
        self.shades = hooks.has(part, "shade")
        self._si = {stock.name: _si_unit(stock.unit) for stock in self.stocks}
        outputs = [Output(self.title, "W/m^2")]
        outputs += [self._output(f"the rate of {n}", f"({u or 1})/s") for n, u in self._si.items()]
        outputs += [self._output("shade", "")] * self.shades
        self._heat = operator.attrgetter("heat_loss" if is_sink else "heat_flow")
        self.flows = (
            self._law(self._all_flows, outputs)
            if outputs[1:]
            else Law(part, self._heat, outputs[0], copies)
        )
        self.readings: Law | None = None
        self.units: dict[str, str] = {}

    def laws(self) -> list[Law]:
        return [self.flows] if self.readings is None else [self.flows, self.readings]

    def find_readings(self, *views: Any) -> None:
        """Learn their keys and units, from one call on quantities."""
        if not hooks.has(self.part, "readings"):
            return
        asking = self._law(lambda part, *v: [part.readings(*v)], [self._output("readings", "")])
        given = self._as_dict(asking.as_written(*views)[0], "readings")
        self.units = {key: _shown(value) for key, value in given.items()}
        outputs = [self._output(f"the reading {k}", _si_unit(u)) for k, u in self.units.items()]
        self.readings = self._law(self._all_readings, outputs) if outputs else None

    def amounts(self, values: Sequence[Value]) -> list[Values]:
        return [Values(self._si, values)] if self.stocks else []

    def sample(self, share: Value) -> list[Values]:
        """Amounts from the least at 0 to the most at 1, or over a likely range."""
        values = []
        for _, _, initial, low, high in self.stocks:
            start = float(np.mean(initial))
            low = start - 0.5 * (abs(start) or 1.0) if low == -math.inf else low
            high = start + (abs(start) or 1.0) if high == math.inf else high
            values.append(low * (1 - share) + high * share)
        return self.amounts(values)

    def _output(self, what: str, unit: str) -> Output:
        return Output(f"{self.title}, in {what},", unit)

    def _law(self, call: Callable[..., list[Any]], outputs: list[Output]) -> Law:
        def with_amounts(part: Any, amounts: Any, *views: Any) -> list[Any]:
            part = copy.copy(part)  # Other threads share the part.
            for name in self._si:
                object.__setattr__(part, name, getattr(amounts, name))
            return call(part, *views)

        method = functools.partial(types.MethodType, with_amounts if self.stocks else call)
        return Law(self.part, method, outputs, self._copies)

    def _all_flows(self, part: Any, *views: Any) -> list[Any]:
        rates = self._as_dict(part.rates(*views), "rates") if self.stocks else {}
        if rates.keys() != self._si.keys():
            raise ModelError(
                f"{self.title} gives rates for {', '.join(map(str, rates)) or 'nothing'}, and its "
                f"stocks are {', '.join(self._si)}. Give one rate for each."
            )
        shade = [_number(part.shade(*views))] if self.shades else []
        return [self._heat(part)(*views), *map(rates.__getitem__, self._si), *shade]

    def _all_readings(self, part: Any, *views: Any) -> list[Any]:
        given = part.readings(*views)
        return [_number(given[key]) for key in self.units]

    def _as_dict(self, given: Any, method: str) -> Mapping[str, Any]:
        if not isinstance(given, Mapping):
            raise ModelError(f"{self.title}: {method} must give a dict, from names to quantities.")
        return given


def _number(value: Any) -> Any:
    is_truth = isinstance(value, bool | np.bool_)
    return (
        1.0 * value if is_truth or (type(value) is np.ndarray and value.dtype != float) else value
    )


def _si_unit(unit: str) -> str:
    return "" if (own := to_si(parse_unit(unit))[2]) == "dimensionless" else own


def _shown(value: Any) -> str:
    if not is_quantity(value):
        return ""
    if f"{value.units:D}" == "delta_degree_Celsius":  # Kelvin is taken for a temperature.
        return "delta_degC"
    own = _si_unit(f"{value.units:D}")
    return next((unit for unit in _SHOWN if _si_unit(unit) == own), own)
