"""From the solver's answer to named columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pvsim import solver
from pvsim.engine import cells as by_cell
from pvsim.engine.binding import Binding
from pvsim.engine.states import States
from pvsim.engine.terms import Term
from pvsim.errors import ModelError
from pvsim.units import ZERO_CELSIUS, Floats, Value, parse_unit, to_si

_RESERVED = ("temp_", "loss_", "flow_", "power", "poa_", "heat_in", "heat_stored")


class Columns:
    """`units` holds those of stocks, readings and melting; the other names tell theirs."""

    def __init__(
        self,
        states: States,
        terms: Sequence[Term],
        readings: list[dict[str, str]],
        cells: by_cell.Cells | None,
    ) -> None:
        graph, self._states, self._cells = states.graph, states, cells
        self._temperatures = graph.temperature_columns()
        self._melted = {f"{graph.nodes[band.state]}_melted": band.state for band in graph.melting}
        own = [(name, stock.unit) for name, stock in states.stocks.items()]
        own += [(name, "") for name in self._melted]
        own += [each for units in {tuple(u.items()): u for u in readings} for each in units]
        self.units: dict[str, str] = {}
        for name, unit in own:
            taken = name in self.units or name in self._temperatures or name == "temp_sky"
            if taken or (name.startswith(_RESERVED) and unit != "degC") or "/" in name:
                raise ModelError(f"The result cannot have a column {name}. Rename the part or key.")
            self.units[name] = unit
        self._scales = {name: to_si(parse_unit(unit))[:2] for name, unit in self.units.items()}
        names = ["power", "heat_in", "heat_stored", *graph.flow_columns(), *self.units]
        self._sums: dict[str, list[tuple[int, int, float]]] = {name: [] for name in names}
        for number, term in enumerate(terms):
            for path, columns in enumerate(term.columns):
                for name, factor in columns:
                    self._sums[name].append((number, path, factor))
        self.units |= by_cell.UNITS if cells and cells.circuits else {}

    def of(
        self, solution: solver.Solution, rows: Binding
    ) -> tuple[dict[str, Value], dict[str, Floats]]:
        """Also the maps of a run by cell."""
        states, flows = self._states, solution.flows
        celsius = [self._mean(solution.mean, own) - ZERO_CELSIUS for own in states.of_node]
        columns = {name: celsius[node] for name, node in self._temperatures.items()}
        for name, parts in self._sums.items():
            columns[name] = _total(flows, parts)
        columns["heat_stored"] = sum(solution.stored[1 : states.own], solution.stored[0])
        if self._scales:
            self._add_memory(columns, solution)
        exported: Any = flows[1][0]
        if self._cells is None:
            return columns | rows.power.columns(solution.mean[0], exported), {}
        kelvin = solution.mean[: len(self._cells.patches.area)]
        columns["temp_hottest_cell"] = kelvin[: self._cells.count].max(axis=0) - ZERO_CELSIUS
        columns |= rows.power.columns(kelvin, exported)
        diodes = columns.get("loss_bypass_diodes", 0.0)
        columns["power"], columns["heat_in"] = (
            columns["power"] - diodes,
            columns["heat_in"] + diodes,
        )
        return columns, self._cells.maps(rows.weather, kelvin, np.atleast_2d(flows[1][0]))

    def _mean(self, values: Any, states: solver.States, first: int = 0) -> Value:
        if isinstance(states, int) or self._cells is None:
            return values[states]
        return self._cells.mean(values[states[0] - first : states[-1] + 1 - first])

    def _add_memory(self, columns: dict[str, Value], solution: solver.Solution) -> None:
        states = self._states
        columns |= {name: solution.mean[states.of_stock(name)] for name in states.stocks}
        melting = [band.state for band in states.bands[len(states.stocks) :]]
        for name, node in self._melted.items():
            own = states.of_node[node]
            at = melting.index(own if isinstance(own, int) else own[0])
            own = at if isinstance(own, int) else tuple(range(at, at + len(own)))
            columns[name] = self._mean(solution.melted, own)
        for name, (scale, offset) in self._scales.items():
            if (scale, offset) != (1, 0):
                columns[name] = (columns[name] - offset) / scale


def _total(flows: list[list[Value]], parts: list[tuple[int, int, float]]) -> Value:
    total = None
    for term, path, factor in parts:
        flow = flows[term][path]
        if type(flow) is np.ndarray and flow.ndim > 1:
            flow = flow.sum(axis=0)
        if total is None or factor != -1:
            flow = flow if factor == 1 else factor * flow
            total = flow if total is None else total + flow
        else:
            total = total - flow
    return 0.0 if total is None else total
