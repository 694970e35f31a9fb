"""Newton's iteration on the mean temperatures, with a safeguard for kinks and switches."""

from typing import NamedTuple

import numpy as np

from pvsim.solver.algebra import Value, Vector, largest
from pvsim.solver.balance import Balance, LinkSlopes, Point, Unsolved
from pvsim.solver.interval import Response, respond, with_shape_of
from pvsim.solver.march import March

TOLERANCE = 5e-4
"""In W/m²: the imbalance left in any node and interval."""

_NUDGE = 2.0**-10  # In K. A power of two is added without rounding.
_SLOPES_HOLD = 5 * TOLERANCE  # Slopes that left so little imbalance are good enough to keep.
_SCOUTED = 0.4  # In K.
_MANY = 2000
_BRIEF = 120.0  # In W/m²K, as heat capacity over length: about 90 s for a module.
_LONGEST_STEP = 60.0
_COLDEST, _HOTTEST = 20.0, 1500.0
_PLAIN_ITERATIONS = 9
_CAREFUL_ITERATIONS = 250
_NARROWEST = 2.0**-16  # In K: how closely a switch is located.


class Settled(NamedTuple):
    """A closed balance: the flows at the means, the start less the mean, and the end less the start.

    `curvature` is the most that the laws were seen to bend, in W/m²K², if they look like parabolas.
    """

    point: Point
    response: Response
    offset: Vector
    change: Vector
    curvature: float = np.inf


def scout(balance: Balance, storage: Vector, guess: Vector, march: March) -> Settled | None:
    """Two rough steps, which show where long intervals need pieces; None if they are not enough."""
    first = balance.at(guess, rough=True)
    slopes = _node_slopes(balance, first)
    step = march(_response(balance, first, slopes, storage), first).step
    if not max(map(largest, step)) < _LONGEST_STEP:
        return None
    point = balance.at(_moved(first, step, None), rough=True)
    later = _node_slopes(balance, point)
    response = _response(balance, point, later, storage)
    curvature = _curvature(balance, slopes, later, step)
    offset, step, change = march(response, point)
    if not max(map(largest, step)) < _SCOUTED:
        return None
    net = [held * c for held, c in zip(storage, change, strict=True)]
    offset = [o - s for o, s in zip(offset, step, strict=True)]
    return Settled(
        Point(_moved(point, step, None), [], [], [], net), response, offset, change, curvature
    )


def settle(balance: Balance, storage: Vector, guess: Vector, march: March, near: bool) -> Settled:
    """`near` says that the guess may be good enough for one step to close the balance."""
    earlier = point = balance.at(guess, rough=not near)
    first = slopes = _node_slopes(balance, point)
    steps, left, brief = [], np.inf, is_brief(storage)
    for iteration in range(_PLAIN_ITERATIONS):
        rough = brief and not near and not iteration and np.size(guess[0]) >= _MANY
        if not left < _SLOPES_HOLD or iteration > 2:
            if iteration == 1 and brief:
                slopes = _extrapolated(slopes, earlier, point)
            elif iteration:
                slopes = _node_slopes(balance, point)
            response = _response(balance, point, slopes, storage, rough)
        offset, step, change = march(response, point)
        steps.append(step)
        moved = max(map(largest, step))
        if not moved < np.inf:
            raise _no_number(point, step)
        wild = moved > _LONGEST_STEP or iteration > 3
        earlier, point = point, balance.at(_moved(point, step, _LONGEST_STEP if wild else None))
        left = (
            np.inf
            if rough or moved > _LONGEST_STEP
            else _imbalance(balance, point, storage, change)
        )
        if left <= TOLERANCE:
            offset = [o - s for o, s in zip(offset, step, strict=True)]
            bend = _curvature(balance, first, slopes, steps[0]) if iteration == 1 else np.inf
            return Settled(point, response, offset, change, bend)
    return _settle_carefully(balance, storage, point, step, march)


def _response(
    balance: Balance, point: Point, slopes: Vector, storage: Vector, rough: bool = False
) -> Response:
    return respond(balance.conductance(slopes, _link_slopes(balance, point)), storage, rough)


def _curvature(balance: Balance, slopes: Vector, later: Vector, step: Vector) -> float:
    """It takes many rows to have seen a law at its worst, and links are not watched."""
    if np.size(step[0]) < _MANY or any(link.conductance is None for link in balance.links):
        return np.inf
    each = zip(slopes, later, step, strict=True)
    return float(sum(largest((b - a) / (abs(s) + 0.1)) for a, b, s in each))


def is_brief(storage: Vector) -> bool:
    """Whether the intervals are so short that a slope which is slightly off leaves no trace."""
    total = sum(storage[1:], storage[0])
    if isinstance(total, float):
        return total >= _BRIEF
    return bool(total.any()) and not ((total > 0) & (total < _BRIEF)).any()  # 0 is a restart.


def _moved(point: Point, step: Vector, limit: Value | None) -> Vector:
    pairs = zip(point.temperatures, step, strict=True)
    if limit is None:
        return [t + s for t, s in pairs]
    return [np.clip(t + np.clip(s, -limit, limit), _COLDEST, _HOTTEST) for t, s in pairs]


def _imbalance(balance: Balance, point: Point, storage: Vector, change: Vector) -> float:
    """That of the whole, or of the worst node."""
    left = [net - s * c for net, s, c in zip(point.net, storage, change, strict=True)]
    worst = largest(sum(left[1:], left[0]))
    if worst <= TOLERANCE and len(left) > 1:
        # Across a very good conductor, the last digit of a temperature is a sizeable flow.
        rounding = 1e-12 * sum(link.conductance or 0.0 for link in balance.links)
        worst = max(worst, *(largest(value) - rounding for value in left[1:]))
    return worst


def _node_slopes(balance: Balance, point: Point) -> Vector:
    nudged = balance.by_node(balance.sink_flows([t + _NUDGE for t in point.temperatures]))
    return [(up - loss) * (1 / _NUDGE) for up, loss in zip(nudged, point.losses, strict=True)]


def _extrapolated(slopes: Vector, earlier: Point, point: Point) -> Vector:
    """The slopes at `point` from a parabola through both points, which costs no evaluation."""
    new = []
    for i, slope in enumerate(slopes):
        step = point.temperatures[i] - earlier.temperatures[i]
        excess = point.losses[i] - earlier.losses[i] - slope * step
        new.append(slope + 2 * excess * step / (step * step + _NUDGE))
    return new


def _link_slopes(balance: Balance, point: Point, widths: Vector | None = None) -> LinkSlopes:
    slopes: LinkSlopes = []
    for (a, b, flow, known), now in zip(balance.links, point.link_flows, strict=True):
        if known is not None:
            slopes.append((known, known))
            continue
        source, target = point.temperatures[a], point.temperatures[b]
        up, down = (_NUDGE, _NUDGE) if widths is None else (widths[a], widths[b])
        rise = (flow(source + up, target) - now) / up
        slopes.append((rise, (now - flow(source, target + down)) / down))
    return slopes


def _no_number(point: Point, step: Vector) -> Unsolved:
    """Blame the earliest interval in which a term, or else the step, is not finite."""
    terms = [*point.sink_flows, *point.link_flows]
    for suspects, named in ((terms, True), (step, False)):
        bad = ~np.isfinite(np.broadcast_arrays(*map(np.atleast_1d, suspects)))
        if bad.any():
            row = int(bad.any(axis=0).argmax())
            return Unsolved(row, int(bad[:, row].argmax()) if named else None)
    return Unsolved(0)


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
    return _Slopes(sinks, _link_slopes(balance, point, widths))


def _settle_carefully(
    balance: Balance, storage: Vector, point: Point, step: Vector, march: March
) -> Settled:
    """Close in on kinks and switches, around which plain Newton steps cycle.

    Each temperature moves within a window that halves unless it keeps pressing one way, and
    takes the steepest secant across that window as its slope. A switch thus acts as a steep
    ramp, and a temperature that it holds at its threshold gets the part of the flow that does so.
    """
    widths = [np.clip(np.abs(s), _NARROWEST, _LONGEST_STEP / 4) for s in step]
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
            raise _no_number(point, step)
        calm = calm + 1 if max(map(largest, [*step, *widths])) <= 1.5 * _NARROWEST else 0
        if calm == 3:
            offset = [o - s for o, s in zip(offset, step, strict=True)]
            final = _stepped(balance, point, slopes, step)
            return Settled(final, respond(shape, storage), offset, change)
        moves = [np.clip(s, -w, w) for s, w in zip(step, widths, strict=True)]
        point = balance.at(_moved(point, moves, _LONGEST_STEP))
        for i, width in enumerate(widths):
            pressing = (np.abs(step[i]) > 1.01 * width) & (step[i] * last[i] > 0)
            streaks[i] = np.where(pressing, np.minimum(streaks[i] + 1, 4), 0)
            factor = np.where(pressing, 1.25 ** streaks[i], 0.5)
            widths[i] = np.clip(width * factor, _NARROWEST, _LONGEST_STEP / 4)
    restless = np.max(np.abs(np.broadcast_arrays(*map(np.atleast_1d, step))), axis=0)
    raise Unsolved(int(np.argmax(restless > 1.5 * _NARROWEST)))


def _stepped(balance: Balance, point: Point, slopes: _Slopes, step: Vector) -> Point:
    """The point one vanishing step on, with the flows following their slopes."""
    sinks = zip(balance.sinks, point.sink_flows, slopes.sinks, strict=True)
    links = zip(balance.links, point.link_flows, slopes.links, strict=True)
    return balance.booked(
        _moved(point, step, None),
        [flow + slope * step[sink.node] for sink, flow, slope in sinks],
        [
            f + rise * step[link.source] - fall * step[link.target]
            for link, f, (rise, fall) in links
        ],
        point.remainder,
    )
