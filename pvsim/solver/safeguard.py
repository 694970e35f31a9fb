"""Closing in on kinks and switches, around which plain Newton steps cycle."""

from typing import NamedTuple

import numpy as np

from pvsim.solver.algebra import Vector, largest
from pvsim.solver.balance import Balance, LinkSlopes, Point, Unsolved
from pvsim.solver.interval import respond, with_shape_of
from pvsim.solver.iterate import LONGEST_STEP, Settled, less, link_slopes, no_number, stepped
from pvsim.solver.march import March

_CAREFUL_ITERATIONS = 250
_NARROWEST = 2.0**-16  # In K: how closely a switch is located.


class _Slopes(NamedTuple):
    sinks: Vector
    links: LinkSlopes

    def steepest(self, other: "_Slopes") -> "_Slopes":
        sinks = list(map(np.fmax, self.sinks, other.sinks))
        pairs = zip(self.links, other.links, strict=True)
        return _Slopes(sinks, [(np.fmax(a, c), np.fmax(b, d)) for (a, b), (c, d) in pairs])


def _secants(balance: Balance, point: Point, widths: Vector) -> _Slopes:
    shifted = balance.sink_flows([t + w for t, w in zip(point.temperatures, widths, strict=True)])
    terms = zip(balance.sinks, shifted, point.sink_flows, strict=True)
    sinks = [(there - here) / widths[sink.node] for sink, there, here in terms]
    return _Slopes(sinks, link_slopes(balance, point, widths))


def settle_carefully(
    balance: Balance, storage: Vector, point: Point, step: Vector, march: March
) -> Settled:
    """Each temperature moves within a window that halves unless it keeps pressing one way.

    It takes the steepest secant across that window as its slope. A switch thus acts as a steep
    ramp, and a temperature that it holds at its threshold gets the part of the flow that does so.
    """
    widths = [np.clip(np.abs(s), _NARROWEST, LONGEST_STEP / 4) for s in step]
    streaks: Vector = [0] * len(step)
    steepest, calm = None, 0
    for _ in range(_CAREFUL_ITERATIONS):
        slopes = _secants(balance, point, widths)
        slopes = slopes.steepest(_secants(balance, point, [-w for w in widths]))
        # The shape of the exponential only ever steepens, or it would cycle with the slopes.
        steepest = slopes if steepest is None else steepest.steepest(slopes)
        shape, now = (balance.conductance(balance.by_node(s), ls) for s, ls in (steepest, slopes))
        response = with_shape_of(respond(shape, storage), now, storage)
        last, (offset, step, change) = step, march(response, point)
        if not max(map(largest, step)) < np.inf:
            raise no_number(point, step)
        calm = calm + 1 if max(map(largest, [*step, *widths])) <= 1.5 * _NARROWEST else 0
        if calm == 3:
            offset = less(offset, step)
            final = _final(balance, point, slopes, step)
            return Settled(final, respond(shape, storage), offset, change)
        moves = [np.clip(s, -w, w) for s, w in zip(step, widths, strict=True)]
        point = balance.at(stepped(point, moves, LONGEST_STEP))
        for i, width in enumerate(widths):
            pressing = (np.abs(step[i]) > 1.01 * width) & (step[i] * last[i] > 0)
            streaks[i] = np.where(pressing, np.minimum(streaks[i] + 1, 4), 0)
            factor = np.where(pressing, 1.25 ** streaks[i], 0.5)
            widths[i] = np.clip(width * factor, _NARROWEST, LONGEST_STEP / 4)
    restless = np.max(np.abs(np.broadcast_arrays(*map(np.atleast_1d, step))), axis=0)
    raise Unsolved(int(np.argmax(restless > 1.5 * _NARROWEST)))


def _final(balance: Balance, point: Point, slopes: _Slopes, step: Vector) -> Point:
    """The point one vanishing step on, with the flows following their slopes."""
    sinks = zip(balance.sinks, point.sink_flows, slopes.sinks, strict=True)
    links = zip(balance.links, point.link_flows, slopes.links, strict=True)
    return balance.booked(
        stepped(point, step, None),
        [flow + slope * step[sink.node] for sink, flow, slope in sinks],
        [
            f + rise * step[link.source] - fall * step[link.target]
            for link, f, (rise, fall) in links
        ],
        point.remainder,
    )
