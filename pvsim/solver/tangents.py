"""Each flow's tangent by finite differences, and what follows from a table of them."""

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from pvsim import compiled
from pvsim.solver.layout import Call, Layout, product
from pvsim.solver.problem import Floats, Law, Value

NUDGE = 2.0**-10
"""In K, for a slope. A power of two is added without rounding."""

_ALL = -1  # As a column.


def fill(
    table: Floats,
    layout: Layout,
    calls: tuple[Call, ...],
    laws: list[Law],
    point: Floats,
    on_floats: bool,
    nudges: list[Any] | None,
    moved: Floats | None = None,
    excess: Floats | None = None,
) -> None:
    """Write the laws' values at `point` into the table, and their slopes over the `nudges`.

    Args:
        on_floats: Go a column at a time. On a few values, floats are far quicker than arrays.
        moved: How far the point is from that of the tangents in the table. A law of one state
            then takes its slope from the parabola through the old tangent and the new value.
        excess: Leave the table, and write here how far each value is above its tangent.
    """
    evaluate = _evaluate if compiled.kernels is None else compiled.kernels.evaluate
    for column in range(point.shape[1]) if on_floats else (_ALL,):
        here = point[:, column].tolist() if on_floats else list(point)
        moves = None if moved is None else moved[:, column].tolist() if on_floats else list(moved)
        own = nudges
        if on_floats and nudges and type(nudges[0]) is not float:
            own = [float(nudge[column]) for nudge in nudges]
        if layout.arguments:
            here, own, moves = (v and _arguments(layout, v, v is here) for v in (here, own, moves))
        there = own and list(map(operator.add, here, own))
        evaluate(table, excess, column, calls, laws, here, there, own, moves, _contiguous)


def _arguments(layout: Layout, values: list[Any], are_states: bool) -> list[Any]:
    """The values of the states, and then of the layout's further arguments."""
    found = list(values)
    for states, bound in layout.arguments:
        own = [values[state] for state in states]
        value = own[0] if type(own[0]) is float or len(own) == 1 else np.concatenate(own)
        found.append(value if bound is None else 0 * value + bound if are_states else 0.0)
    return found


def _contiguous(value: Value, length: int) -> Floats:
    return np.ascontiguousarray(np.broadcast_to(value, length), float)


def _evaluate(
    table: Floats, excess: Any, column: int, calls: Sequence[Call], laws: Any, *arguments: Any
) -> None:
    """`_tangents.c` repeats this."""
    (here, there, nudges, moved, _), columns = arguments, np.s_[:] if column == _ALL else column
    for number, first, first_value, paths, copies, reads in calls:
        law, states, width = laws[number], [here[read] for read in reads], paths * copies
        rows = table[first : first + (1 + len(reads)) * width, columns]
        old, *slopes = rows.reshape(1 + len(reads), paths, -1)
        values = np.array([_contiguous(value, old.shape[1]) for value in law(*states)])
        if excess is not None:
            tangent = old + sum(s * moved[read] for s, read in zip(slopes, reads, strict=True))
            excess[first_value : first_value + width, columns].flat = values - tangent
            continue
        for at, (slope, read) in enumerate(zip(slopes, reads, strict=True)):
            if moved and len(reads) == 1:
                move = moved[read]
                slope += 2 * (values - old - slope * move) * move / (move * move + NUDGE)
            elif type(nudges[read]) is float and not nudges[read]:
                slope[:] = 0.0
            else:
                nudged = law(*states[:at], there[read], *states[at + 1 :])
                for row, new, value in zip(slope, nudged, values, strict=True):
                    row[:] = (new - value) / nudges[read]
        old[:] = values


def first_fault(layout: Layout, terms: range, table: Floats) -> tuple[int, int] | None:
    """A substep and a term with no number. On a bound, a law's 0/0 gets its limit from inside."""
    faults = []
    for number in terms:
        block = layout.blocks[number]
        inside = table[block.rows(0)]
        if not block.term.is_passive and (bad := ~np.isfinite(inside).all(axis=0)).any():
            faults.append((int(bad.argmax()), number))
        for variant in range(1, len(block.variants)):
            own = table[block.rows(variant)]
            own[:] = np.where(np.isfinite(own).all(axis=0), own, inside)
    return min(faults, default=None)


def departure(layout: Layout, excess: Floats, results: Floats) -> Floats:
    """Each state's net flow above the tangents'. A variant counts for the time that it held."""
    for block in layout.blocks[: layout.active] if layout.stocks else ():
        for variant, regimes in enumerate(block.variants if block.gates else ()):
            if regimes is not None:
                share = math.prod(layout.shares(results, s)[r] for s, r in regimes.items())
                own = excess[block.first_value + variant * block.width :][: block.width]
                own[:] = np.where(share, share * own, 0.0)
    return product(layout.incidence, excess)  # type: ignore[no-any-return]


def mean_flows(layout: Layout, table: Any, moved: Any, gated: Any) -> list[list[Value]]:
    """By term and path. The sparse back end has summed those that change with a stock's regime."""
    found = []
    for paths in layout.sums:
        flows = []
        for is_gated, value, slopes in paths:
            total = gated[value] if is_gated else table[value]
            for slope, states in slopes:
                total, before = table[slope] * moved[states], total
                total += before
            flows.append(total)
        found.append(flows)
    return found
