"""Light, power and every part in one form: what each reads, and the flows that it gives."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pvsim import solver
from pvsim.engine.binding import Binding
from pvsim.engine.graph import Attachment, Place
from pvsim.engine.law import Law
from pvsim.engine.part import PartLaws
from pvsim.engine.states import States
from pvsim.solver import OUTSIDE
from pvsim.units import Value

_SLOW, _ANCHOR = 1e7, 1e5  # In J/m²K and W/m²K, per area of module.

Columns = tuple[tuple[str, float], ...]
"""The result's columns that a flow adds to, each with a factor."""

_GAIN: Columns = (("heat_in", 1),)
_POWER: Columns = (("power", 1), ("heat_in", -1))


class Term(NamedTuple):
    """`columns` has an entry for each path of the `form`. `bind` gives its law in some rows."""

    title: str
    form: solver.Term
    columns: tuple[Columns, ...]
    bind: Callable[[Binding], solver.Law]
    keeps: bool = False
    """Whether a bound law still holds when the values in its rows have been renewed."""


def of_module(states: States, power_title: str) -> list[Term]:
    """The light and the power come first."""
    cell = states.of_node[0]
    copies = _copies([cell])
    light = solver.Term((), ((OUTSIDE, cell),), copies)
    power = solver.Term((cell,), ((cell, OUTSIDE),), copies)
    return [
        Term("The light", light, (_GAIN,), _light),
        Term(power_title, power, (_POWER,), lambda rows: rows.power.exported),
    ]


def _light(rows: Binding) -> solver.Law:
    gain = (rows.patches.gain * rows.patches.area if rows.has_patches else rows.gain,)
    return lambda: gain


def of_parts(states: States, laws: Sequence[PartLaws]) -> Iterator[Term]:
    graph, columns = states.graph, states.graph.columns()
    every = (*graph.sinks, *graph.links)
    done: set[int] = set()
    for at, (each, own) in enumerate(zip(every, laws, strict=True)):
        if at in done:
            continue
        if len(own.flows.outputs) > 1:
            yield _with_memory(states, at, each, own, columns[at], laws.index(own) == at)
            continue
        # The faces of a lumped module are one node, so a law's two uses there are one flow.
        same = [n for n, o in enumerate(every) if laws[n] is own and _nodes(o) == _nodes(each)]
        done.update(same)
        reads = tuple(states.of_node[node] for node in _nodes(each))
        form = solver.Term(reads, (_path(reads),), _copies(reads))
        bind = functools.partial(_heat, own.flows, [every[n] for n in same], form.copies > 1)
        yield Term(own.title, form, (columns[at],), bind, keeps=True)


def _heat(law: Law, uses: list[Attachment], patched: bool, rows: Binding) -> solver.Law:
    rows = rows.patches if patched else rows
    weather, value, weight = rows.weather, law.value, rows.weight(uses[0])
    first, *others = map(rows.surface, uses[0].places)

    def of_sink(temperature: Value) -> tuple[Value]:
        first.temperature = temperature
        loss = value(first, weather)
        return (loss if weight is None else weight * loss,)

    def of_faces(temperature: Value) -> tuple[Value]:
        first.temperature = second.temperature = temperature
        front, rear = value(first, weather), value(second, weather)
        return (front + rear if weight is None else weight * front + rear_weight * rear,)

    def of_link(at_source: Value, at_target: Value) -> tuple[Value]:
        first.temperature, others[0].temperature = at_source, at_target
        flow = value(first, others[0], weather)
        return (flow if weight is None else weight * flow,)

    if len(uses) == 1:
        return of_link if others else of_sink
    second, rear_weight = rows.surface(*uses[1].places), rows.weight(uses[1])
    return of_faces


def _with_memory(
    states: States, at: int, use: Attachment, own: PartLaws, columns: Columns, is_first: bool
) -> Term:
    """Its flows: the heat, the rates, and the light and the power that are lost to shade."""
    nodes, stocks, share = _reads(states, at, use, own)
    cell, shades = states.of_node[0], own.shades and is_first
    reads = (*nodes, *stocks, *[cell] * (shades and cell not in nodes))
    paths = [_path(nodes), *((OUTSIDE, stock) for stock in stocks)]
    paths += [(cell, OUTSIDE), (OUTSIDE, cell)] * shades
    lost = [(("heat_in", -1),), (("power", -1), ("heat_in", 1))] * shades
    form = solver.Term(reads, tuple(paths), _copies(reads))

    def bind(rows: Binding) -> solver.Law:
        power, rows = rows.power, rows.patches if form.copies > 1 else rows
        law, weight = _caller(own, own.flows, use, rows), rows.weight(use)
        front, part = rows.surface(Place(0, 0)), share * rows.area

        def flows(*values: Value) -> list[Value]:
            heat, *rest = law(*values)
            found = [heat if weight is None else weight * heat]
            found += [
                rate if share == 1 == form.copies else part * rate for rate in rest[: len(stocks)]
            ]
            if shades:
                shade = np.minimum(np.maximum(rest[-1], 0.0), 1.0)
                kept_off = shade * front.sunlight
                found += [
                    kept_off * rows.area,
                    power.lost(values[reads.index(cell)], shade, kept_off),
                ]
            return found

        return flows

    return Term(own.title, form, (columns, *[()] * len(stocks), *lost), bind)


def of_readings(states: States, laws: Sequence[PartLaws]) -> Iterator[tuple[Term, dict[str, str]]]:
    """Each with the units of its columns."""
    for at, (use, own) in enumerate(
        zip((*states.graph.sinks, *states.graph.links), laws, strict=True)
    ):
        if own.readings is not None:
            nodes, stocks, share = _reads(states, at, use, own)
            units = {
                f"{'temp_' * (unit == 'degC')}{states.prefixes[at][0]}_{key}": unit
                for key, unit in own.units.items()
            }
            form = solver.Term(
                (*nodes, *stocks), ((OUTSIDE, OUTSIDE),) * len(units), _copies(nodes)
            )
            bind = functools.partial(_readings, own, use, form.copies > 1)
            yield Term(own.title, form, tuple(((name, share),) for name in units), bind), units


def _readings(own: PartLaws, use: Attachment, patched: bool, rows: Binding) -> solver.Law:
    assert own.readings is not None
    if not patched:
        return _caller(own, own.readings, use, rows)
    law, area = _caller(own, own.readings, use, rows.patches), rows.patches.area
    return lambda *values: [area * each for each in law(*values)]


def _caller(own: PartLaws, law: Law, use: Attachment, rows: Binding) -> solver.Law:
    surfaces, weather = [rows.surface(place) for place in use.places], rows.weather
    stocks = slice(len(surfaces), len(surfaces) + len(own.stocks))

    def call(*values: Value) -> Sequence[Value]:
        for surface, temperature in zip(surfaces, values, strict=False):
            surface.temperature = temperature
        return law.values(*own.amounts(values[stocks]), *surfaces, weather)

    return call


def anchors(states: States) -> Iterator[Term]:
    """A lake takes days to follow the sun, so where nothing came before it is at the air's."""

    def bind(rows: Binding) -> solver.Law:
        return lambda lake: (_ANCHOR * rows.steady * (lake - rows.weather.temp_air),)

    for state in range(states.own, len(states.names)):
        if states.capacity[state].max() > _SLOW:
            yield Term("The lake", solver.Term((state,), ((state, OUTSIDE),)), ((),), bind)


def lateral(states: States, pairs: np.ndarray, conductance: Value) -> Term:
    """Conduction between the patches of the cells' layer."""
    ends = tuple(tuple(np.take(states.of_node[0], side).tolist()) for side in pairs.T)

    def flow(source: Value, target: Value) -> tuple[Value]:
        return (((source - target).reshape(len(pairs), -1) * conductance[:, None]).ravel(),)

    return Term(
        "The laminate", solver.Term(ends, (_path(ends),), len(pairs)), ((),), lambda _: flow
    )


def _reads(
    states: States, at: int, use: Attachment, own: PartLaws
) -> tuple[tuple[solver.States, ...], tuple[int, ...], float]:
    prefix, share = states.prefixes[at]
    stocks = tuple(states.of_stock(f"{prefix}_{stock.name}") for stock in own.stocks)
    return tuple(states.of_node[node] for node in _nodes(use)), stocks, share


def _nodes(use: Attachment) -> list[int]:
    return [place.node for place in use.places]


def _path(ends: Sequence[solver.States]) -> tuple[solver.States, solver.States]:
    return ends[0], ends[1] if ends[1:] else OUTSIDE


def _copies(reads: Sequence[solver.States]) -> int:
    return max(1 if isinstance(states, int) else len(states) for states in reads)
