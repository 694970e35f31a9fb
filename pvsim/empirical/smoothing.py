"""Two ways to give a steady-state formula a module's inertia."""

from collections.abc import Callable

import attrs
import numpy as np
import pandas as pd

from pvsim.network.wrapping import Filters
from pvsim.notes import Note
from pvsim.units import Floats, Quantity, Value, parameter, si
from pvsim.weather.clock import LONGEST_BRIDGE, SECOND, Clock, Nanoseconds, Rows
from pvsim.weather.fading import moving_average

_WINDOW = 1200 * SECOND  # How far Prilliman's mean looks back.
_CELLS = 200_000  # pvlib holds a window for each row, so a long series goes to it in parts.


def elapsed(clock: Clock, rows: Rows, notes: list[Note]) -> Floats:
    """The seconds since the row before ended; infinite where a row starts afresh.

    Gaps are treated as a network treats them.
    """
    starts, ends = clock.starts(rows), clock.ends(rows)
    gaps = starts[1:] - ends[:-1]
    afresh = gaps > LONGEST_BRIDGE
    if bridged := np.count_nonzero(gaps > 0) - np.count_nonzero(afresh):
        message = "Gaps of up to an hour were bridged with the weather of the next row"
        notes.append(Note(kind="bridge", message=message, count=bridged))
    if afresh.any():
        message = "After a gap of over an hour, the run restarted from the steady state"
        notes.append(Note(kind="restart", message=message, count=afresh.sum()))
    return np.append(np.inf, np.where(afresh, np.inf, np.diff(ends) / SECOND))


def lagged(values: Floats, steps: Floats, tau: float) -> Floats:
    """The mean over each row of a body that follows `values` with a time constant.

    `steps` is what `elapsed` gives, in the unit of `tau`.
    """
    spans = np.maximum(steps / tau, 1e-9)
    # Over a row, what the body lacks of its steady state is what it stored.
    return np.asarray(values - np.diff(moving_average(values, np.exp(-spans))) / spans)


@attrs.frozen(kw_only=True)
class ExponentialMean:
    """Smooths irradiance and wind: `y += (1 − exp(−Δt/τ)) (x − y)` in each row.

    This is the EWM of Herteleer et al. (2022), with each row's own Δt. The default τ is their
    mean for fixed mounts. On regular rows it is pandas' `ewm(adjust=False)`. A gap of up to an hour
    is bridged, and after a longer one the mean starts afresh.
    """

    tau: Quantity = parameter("s", default="379 s", above=0, max=3600)

    def _filter(self, clock: Clock, rows: Rows, notes: list[Note]) -> Callable[[Floats], Floats]:
        """The mean, as a function of a series in these rows."""
        fading = np.exp(elapsed(clock, rows, notes) / -si(self.tau))
        return lambda values: moving_average(values, fading)[1:]

    def _step(self, filters: Filters, name: str, value: Value) -> Value:
        return filters.first_order(name, value, si(self.tau))[0]


@attrs.frozen(kw_only=True)
class Prilliman:
    """Smooths the temperature over the past 20 minutes, by pvlib's `prilliman`.

    Gaps are left out of the window, and irregular timestamps are put on a regular grid.

    Attributes:
        unit_mass: The module's mass per area. Above 20 kg/m², the published weights would count
            the distant past more than the recent.
    """

    unit_mass: Quantity = parameter("kg/m^2", default="11.1 kg/m^2", above=0, max=20)

    def _smooth(
        self, steady: list[Floats], wind: Floats, clock: Clock, rows: Rows, notes: list[Note]
    ) -> list[Floats]:
        starts, ends = clock.starts(rows), clock.ends(rows)
        short = np.flatnonzero((ends - starts < _WINDOW) & (ends > starts))
        if len(short) < len(starts):
            message = "Prilliman smooths steps under 20 minutes, so longer rows are steady"
            notes.append(Note(kind="smoothing", message=message, count=len(starts) - len(short)))
        if not len(short):
            return steady
        step, source, slots = _grid(starts[short], ends[short], notes)
        smoothed = [values.copy() for values in steady]
        for values in smoothed:
            on_grid = np.where(source < 0, np.nan, values[short[source]])
            mean = self._on_grid(on_grid, wind[short[source]], step)[slots]
            # A row with nothing in its window starts from its steady state.
            values[short] = np.where(np.isnan(mean), values[short], mean)
        return smoothed

    def _step(self, steady: list[Value], wind: Value, filters: Filters) -> list[Value]:
        """pvlib takes whole series, so this repeats its weights (Prilliman et al. 2020)."""
        window, mass = _WINDOW / SECOND, si(self.unit_mass)
        rate = 0.0046 + 0.00046 * wind - 0.00023 * mass - 1.6e-5 * wind * mass
        rate, *steady = np.broadcast_arrays(rate, *steady)
        ages, *series = filters.history(window, cell=steady[0], rear=steady[-1])
        if filters.seconds >= window:
            return steady
        rows = (ages > 0) & (ages <= window + 1e-6)
        weights = np.exp(-np.multiply.outer(ages[rows], rate)) * np.isfinite(series[0][rows])
        with np.errstate(invalid="ignore"):
            means = [np.nansum(weights * each[rows], axis=0) / weights.sum(0) for each in series]
        own = (steady[0], steady[-1])
        return [np.where(np.isnan(mean), now, mean) for mean, now in zip(means, own, strict=True)]

    def _on_grid(self, steady: Floats, wind: Floats, step: int) -> Floats:
        from pvlib.temperature import prilliman

        lead = max(_WINDOW // step, 2)  # pvlib cannot tell the step of fewer than three rows.
        size = min(max(_CELLS // lead, lead), len(steady))
        index = pd.date_range("2000", periods=lead + size, freq=pd.Timedelta(step))
        padded = [np.append(np.full(lead, np.nan), values) for values in (steady, wind)]
        parts = []
        for first in range(0, len(steady), size):
            pieces = (values[first : first + lead + size] for values in padded)
            series = (pd.Series(piece, index[: len(piece)]) for piece in pieces)
            with np.errstate(invalid="ignore"):
                parts.append(prilliman(*series, unit_mass=si(self.unit_mass)).to_numpy()[lead:])
        return np.concatenate(parts)


def _grid(
    starts: Nanoseconds, ends: Nanoseconds, notes: list[Note]
) -> tuple[int, np.ndarray, np.ndarray]:
    """A regular step, the row that fills each slot (−1 in a gap), and the slot of each row."""
    lengths = ends - starts
    # pvlib counts in whole seconds.
    step = max(int(np.median(lengths)) // SECOND, 1) * SECOND
    # A gap need be no longer than the window, which keeps the grid as short as the data.
    gaps = np.append(0, starts[1:] - ends[:-1])
    gaps = np.where(gaps > _WINDOW, (_WINDOW // step + 1) * step, gaps)
    ends = np.cumsum(gaps + lengths)
    starts = ends - lengths
    if ((lengths != step) | (starts % step != 0)).any():
        message = f"Irregular rows were put on a grid of {step // SECOND} s for Prilliman's mean"
        notes.append(Note(kind="smoothing", message=message))
    slots = (starts + lengths // 2) // step
    middles = np.arange(slots[-1] + 1) * step + step // 2
    source = np.searchsorted(starts, middles, side="right") - 1
    source[middles >= ends[source]] = -1
    source[slots] = np.arange(len(slots))
    return step, source, slots
