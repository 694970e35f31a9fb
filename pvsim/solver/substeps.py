"""Error control: how many substeps a step needs, where its laws bend too much for one tangent."""

from typing import Any

import numpy as np

from pvsim.solver import tangents
from pvsim.solver.dense import RATE, STOCK_RATE
from pvsim.solver.layout import product
from pvsim.solver.problem import Floats, Indices
from pvsim.solver.tables import Tables

TOLERANCE = 0.001
"""In K: the error that linearising may leave in one substep."""

_WITH_STOCKS = 3.0  # That much more, since each substep costs several times as much.
_MOST = 8  # Substeps at a time.
_SHORTEST = 1e-9
_USUAL_CONDUCTANCE = 10.0  # In W/m²K.
_GROWTH = 0.3  # The most time constants of growth that one substep may hold.


def swings(tables: Tables, is_smooth: bool) -> Floats:
    """How far each substep's states get from their means, in K."""
    layout, results, rate = tables.layout, tables.results, tables.problem.rate
    swing: Floats = abs(results[layout.start] - results[layout.mean])
    if layout.size > 1 or not is_smooth:  # One exponential is furthest at first.
        np.maximum(swing, abs(results[layout.end] - results[layout.mean]), out=swing)
    if layout.size > 1 or type(rate) is not float or not rate:
        swing[: layout.nodes] *= (tables.capacity * tables.timing[RATE]) > 0
    swing = tables.scales.in_kelvin(swing, tables.point) if layout.size > 1 else swing
    return swing[0] if layout.size == 1 else np.maximum.reduce(swing)  # type: ignore[no-any-return]


def needed(tables: Tables, rows: Indices, slack: float) -> tuple[Floats, Floats]:
    """How many substeps each of these needs, and how many time constants long it is.

    The error follows from how far the laws leave their tangents at the start and at the end. The
    count is not whole: the last substep grows from nothing. The result is thus continuous in the
    inputs, which fitting needs, and which lets single steps agree with a whole series.
    """
    layout, nodes, timing = tables.layout, tables.layout.nodes, tables.timing.take(rows, 1)
    storage = timing[[RATE] * nodes + [STOCK_RATE] * len(layout.stocks)]
    storage[:nodes] *= tables.capacity[:, rows] if tables.capacity[0, 1:].size else tables.capacity
    table = tables.tangents[: layout.active_entries].take(rows, 1)
    swing, early, late = _departures(tables, table, rows, storage)
    every, own = product(layout.self_conductance, table).reshape(2, layout.size, -1)
    # Nodes that are tightly joined move as one, and a link holds them back no more than this.
    least = np.minimum(every[:nodes], _USUAL_CONDUCTANCE)
    np.maximum(own[:nodes], least, out=own[:nodes])
    np.maximum(own, 1e-9, out=own)
    # Beside a kink the tangent is far steeper than the law is on the way there.
    expected = own[:nodes] * swing[:nodes]
    slowness = np.fmax(abs(expected) / (abs(expected - early[:nodes]) + 0.1 * abs(least)), 1.0)
    z = np.minimum(own / (storage + 1e-200), 1e3)
    # These weights give the substep's mean of a parabola along an exponential.
    early = abs(early) / (6 + 2 * z)
    early[:nodes] *= slowness
    error = (early + abs(late) * (1 + z) / (6 + z)) / (storage + own)
    error *= tables.scales.weights(1.0 if layout.stocks else slack)
    count = np.sqrt(np.fmax.reduce(error) / (TOLERANCE * (_WITH_STOCKS if layout.stocks else 1)))
    if every.item(every.argmin()) < 0:
        count = np.fmax(count, np.where(storage > 0, -every / storage, 0.0).max(axis=0) / _GROWTH)
    # A law may have no value at the very start or end; the substeps will tell if that matters.
    return np.fmax(np.fmin(count, _MOST), 1.0), np.fmin(np.fmax(z[0] / slowness[0], 1e-3), 20.0)


def _departures(tables: Tables, table: Floats, rows: Indices, storage: Floats) -> list[Floats]:
    """Each state's start less its point, and its net flow above the tangents' at both ends."""
    layout, laws = tables.layout, tables.laws(rows)
    results, point = tables.results.take(rows, 1), tables.point.take(rows, 1)
    # A node with no capacity jumps, so the temperature that it had before says nothing.
    start = np.where(storage > 0, results[layout.start], results[layout.mean])
    found, excess = [start - point], tables.blank(layout.values, len(rows))
    for states in (start, results[layout.end]):
        at = laws, tables.scales.inside(states), tables.problem.on_floats
        tangents.fill(table, layout, layout.calls, *at, None, states - point, excess)
        found.append(tangents.departure(layout, excess, results))
    return found


def divided(size: int, rows: Indices, count: Floats, length: Floats) -> tuple[Any, ...]:
    """The parent of each substep and its share of that, such that each has an equal change.

    Then which substeps are new, and into how many the parent of each of those was cut.
    """
    counts, own = np.zeros(size, int) + 1, np.ceil(count).astype(int)
    counts[rows] = own
    which = np.arange(len(rows)).repeat(own)
    number = np.arange(len(which)) - (own.cumsum() - own)[which]
    new, parent = (counts.cumsum() - counts)[rows[which]] + number, np.arange(size).repeat(counts)
    count, length, share = count[which], length[which], np.zeros(len(parent)) + 1
    whole, before, after = np.expm1(-length), number / count, np.minimum((number + 1) / count, 1)
    fall = whole * (before - after) / (1 + whole * after)
    share[new] = np.maximum(np.log1p(fall) / length, _SHORTEST)
    return parent, share, new, count
