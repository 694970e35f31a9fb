"""Plots that show a whole run at once."""

import math

import numpy as np
from matplotlib.axes import Axes

from pvsim import sky
from pvsim.errors import did_you_mean
from pvsim.plot import style
from pvsim.plot.style import NothingToPlot
from pvsim.plot.timeline import DAY, HOUR, MINUTE, Timeline, checked, days
from pvsim.plot.timeline import column as column_of
from pvsim.results import Result
from pvsim.units import ZERO_CELSIUS, Floats

_SLOTS = (15 * MINUTE, 20 * MINUTE, 30 * MINUTE, HOUR)
_MOST_COLUMNS = 1500


def sky_against_air(result: Result, ax: Axes | None = None) -> Axes:
    """The sky's temperature against the air's, with Swinbank's clear sky for comparison.

    Humid and cloudy weather lies above Swinbank's line, and dry weather below.
    """
    air, cold = column_of(checked(result), "temp_air"), column_of(result, "temp_sky")
    if air is None or cold is None:
        raise NothingToPlot("The result has no sky temperature. Run a network with pvsim.Sky().")
    known = np.isfinite(air + cold)
    ax = style.axes(ax)
    handles = [style.cloud(ax, air[known], cold[known], style.BLUE, "Time steps")]
    x = np.linspace(air[known].min() - 2, air[known].max() + 2, 30)
    clear = sky.swinbank(x + ZERO_CELSIUS) - ZERO_CELSIUS
    handles += ax.plot(x, x, color=style.INK, linewidth=1, linestyle="--", label="Sky = air")
    handles += ax.plot(x, clear, color=style.RED, linewidth=1.3, label="Swinbank")
    ax.set(xlabel="Air temperature (°C)", ylabel="Sky temperature (°C)")
    return style.finish(ax, handles)


def day_by_hour(result: Result, ax: Axes | None = None, *, column: str = "temp_module") -> Axes:
    """A column of the result or of its weather, in colour by day and hour of standard time."""
    values = column_of(checked(result), column)
    units = {**result.weather.units, **result.units}
    if values is None:
        hint = did_you_mean(column, units, otherwise="It has")
        raise NothingToPlot(f"The result has no values of {column!r}.{hint}")
    timeline = Timeline(result)
    first, grid, stride = by_day_and_hour(timeline, values)
    x = days(np.array([first, first + grid.shape[1] * stride * DAY]))
    ax = style.axes(ax)
    image = ax.imshow(
        grid,
        extent=(x[0], x[1], 0, 24),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        cmap="inferno",
    )
    ax.figure.colorbar(image, ax=ax, label=style.label(column, units.get(column, "")), pad=0.015)
    timeline.label(ax, whole_days=True)
    ax.set(xlim=x, yticks=range(0, 25, 6), ylabel=timeline.named("Hour of day"))
    ax.grid(False)
    return ax


def by_day_and_hour(timeline: Timeline, values: Floats) -> tuple[int, Floats, int]:
    """The first midnight, the means by slot (rows) and day (columns), and the days per column."""
    slot = next((width for width in _SLOTS if width >= timeline.step), HOUR)
    if slot == HOUR and (timeline.starts % HOUR).any():
        slot = 30 * MINUTE  # Hours that are centred on their stamps start at half past.
    # A row longer than a slot is cut into pieces, so that it colours all the time that it lasts.
    lengths = timeline.ends - timeline.starts
    pieces = np.maximum(-(-lengths // slot), 1)
    row = np.arange(values.size).repeat(pieces)
    nth = np.arange(row.size) - (pieces.cumsum() - pieces)[row]
    times = timeline.starts[row] + (lengths // pieces)[row] * (2 * nth + 1) // 2
    first = int(times[0] // DAY * DAY)
    day = (times - first) // DAY
    stride = math.ceil((day[-1] + 1) / _MOST_COLUMNS)
    shape = (DAY // slot, day[-1] // stride + 1)
    known = np.isfinite(values[row])
    cell = (times % DAY // slot * shape[1] + day // stride)[known]
    weights = (timeline.seconds / pieces)[row][known]
    sums, held = (
        np.bincount(cell, w, math.prod(shape)) for w in (values[row][known] * weights, weights)
    )
    return first, (sums / np.where(held > 0, held, np.nan)).reshape(shape), stride
