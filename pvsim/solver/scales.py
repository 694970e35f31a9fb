"""What counts as small for each state. A stock has any unit, so its own values say."""

import math

import numpy as np

from pvsim.solver.layout import Layout
from pvsim.solver.problem import Band, Floats, Indices
from pvsim.solver.tangents import NUDGE

_KELVINS = 5.0  # An error of a stock's whole scale counts as so many kelvin.
_NEAR = 1e-4  # Of the scale: where a law is taken to be just inside a bound.
_NUDGE, _SLACK = 1e-6, 1e-10  # Of the scale.
_MELTING_SLACK = 1e-3  # In K.
_UNSEEN = 1e-3  # In SI: the scale of a stock that has yet to leave zero.


class Scales:
    def __init__(self, layout: Layout, start: Floats) -> None:
        self._layout = layout
        self._scale: dict[Band, float] = {}
        self._typical: dict[Band, float] = {}
        """Well inside. A tangent from there carries a stock far; one from near a bound may not."""
        self._stuck: dict[Band, np.ndarray] = {}
        for band in layout.stocks:
            self._see(band, start[band.state])

    def _see(self, band: Band, amounts: Floats) -> None:
        least, most, span = float(amounts.min()), float(amounts.max()), band.high - band.low
        unseen = 0.1 * span if 0 < span < math.inf else _UNSEEN
        seen = max(most - least, 0.05 * min(max(abs(least), abs(most)), span))
        self._scale[band] = seen if seen > 1e-12 * unseen else unseen
        margin = min(self._scale[band], span) / 2
        self._typical[band] = min(max((least + most) / 2, band.low + margin), band.high - margin)

    def with_stocks(self, nodes: Floats) -> Floats:
        stocks = [np.full(nodes.shape[1], amount) for amount in self._typical.values()]
        return np.vstack([nodes, *stocks]) if stocks else nodes

    def wanted(self, results: Floats, point: Floats) -> Floats:
        """Where the tangents belong: at the means, but for a stock that over its time inside."""
        layout, wanted = self._layout, results[self._layout.mean].copy()
        for band, integral in zip(layout.stocks, results[layout.inside], strict=False):
            self._see(band, results[[band.state, layout.size + band.state]])
            inside = layout.shares(results, band.state)[0]
            wanted[band.state], self._stuck[band] = integral / inside, inside < 1e-9
        self.inside(wanted)
        for band, stuck in self._stuck.items():
            np.copyto(wanted[band.state], point[band.state], where=stuck)
        return wanted

    def release(self, point: Floats, rows: Indices | None) -> None:
        """A stock that never left its bound in these substeps gets a typical point, in place."""
        for band, stuck in self._stuck.items():
            point[band.state, stuck if rows is None else stuck[rows]] = self._typical[band]
        self.inside(point)

    def inside(self, states: Floats) -> Floats:
        """Moved off the bounds, in place."""
        for band, scale in self._scale.items():
            near = min(_NEAR * scale, (band.high - band.low) / 2)
            states[band.state].clip(band.low + near, band.high - near, out=states[band.state])
        return states

    def slack(self) -> Floats:
        stocks = [_SLACK * scale for scale in self._scale.values()]
        return np.array([*[_MELTING_SLACK] * self._layout.nodes, *stocks])

    def weights(self, slack: float) -> Floats:
        """Turn each state's error into kelvin, with this `slack` for those that count fully."""
        nodes = [w / slack if w == 1 else w for w in self._layout.weights[:, 0].tolist()]
        return np.array([*nodes, *(_KELVINS / scale for scale in self._scale.values())])[:, None]

    def in_kelvin(self, sizes: Floats, point: Floats) -> Floats:
        """Changes of state as they count, in place."""
        if self._layout.is_weighted:
            sizes[: self._layout.nodes] *= self._layout.weights
        for band in self._scale:
            sizes[band.state] /= self._per_kelvin(band, point[band.state])
        return sizes

    def widths(self, of_nodes: float, of_stocks: float, point: Floats) -> Floats:
        """From kelvin to each state's own unit."""
        stocks = [of_stocks * self._per_kelvin(band, point[band.state]) for band in self._scale]
        return np.vstack([np.full((self._layout.nodes, point.shape[1]), of_nodes), *stocks])

    def _per_kelvin(self, band: Band, amount: Floats) -> Floats:
        """The move that counts as 1 K. Near a bound, laws turn over less."""
        room: Floats = np.minimum(amount - band.low, band.high - amount)
        room = np.minimum(self._scale[band], 25 * room + 1e-300)
        return room / _KELVINS

    def nudges(self, states: Floats, reach: Floats | None) -> list[Floats | float]:
        """For slopes: tiny, or across the trust regions that there are, but never to a bound."""
        small: list[Floats | float] = [NUDGE] * self._layout.nodes
        for scale in self._scale.values():
            small.append(_NUDGE * scale)
        if reach is None or not np.isfinite(reach).any():
            return small
        wide = [np.where(np.isfinite(r), r, s) for r, s in zip(reach, small, strict=True)]
        for band in self._scale:
            at = states[band.state]
            wide[band.state] = wide[band.state].clip(0.9 * (band.low - at), 0.9 * (band.high - at))
        return [*wide]
