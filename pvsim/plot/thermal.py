"""A module as a thermal image."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from pvsim.errors import ModelError
from pvsim.faces import record
from pvsim.plot import style
from pvsim.plot.described import module_of
from pvsim.plot.timeline import Stamp, between, checked
from pvsim.results import Result
from pvsim.results.cells import UNITS
from pvsim.results.described import stated
from pvsim.units import Floats, si

_LABELS = {"temperature": "Cell temperature", "light": "Light", "power": "Electrical output"}
_LEAST_SPAN = {"temperature": 2.0, "light": 20.0, "power": 0.1}  # So that even cells look even.
_MOST_TICKS = 12


def thermal_image(
    result: Result,
    ax: Axes | None = None,
    *,
    time: Stamp | None = None,
    show: str = "temperature",
) -> Axes:
    """Each cell's temperature in colour, with the hottest cell marked.

    The module lies on its side, with its rows of cells from left to right.

    Args:
        result: From a network that was solved `by_cell`. Of several sides, the hottest is shown.
        ax: The axes to draw on.
        time: The stamp of the time step to show. Left out, it is that with the hottest cell.
        show: `"temperature"`, `"light"` or `"power"`.
    """
    if not (isinstance(show, str) and show in UNITS):
        raise ModelError(f"show is {show!r}. Give 'temperature', 'light' or 'power'.")
    shown = checked(result) if time is None else between(result, time, None)
    side, shown, step = hottest_step(shown, 1 if time is not None else len(shown))
    maps = record(shown).cells
    values, celsius = maps[show][step].T, maps["temperature"][step].T
    columns, rows = values.shape
    ax = style.axes(ax, 4.0)
    edges = np.arange(rows + 1) + 0.5, np.arange(columns + 1) + 0.5
    colours = "inferno" if show == "temperature" else "cividis"
    mesh = ax.pcolormesh(*edges, values, cmap=colours, edgecolors=style.GREY, linewidth=0.3)
    mesh.set_clim(*colour_limits(values, show))
    bar = ax.figure.colorbar(mesh, ax=ax, label=f"{_LABELS[show]} ({style.signs(UNITS[show])})")
    bar.ax.ticklabel_format(useOffset=False)
    column, row = (int(at) + 1 for at in np.unravel_index(celsius.argmax(), celsius.shape))
    ax.add_patch(Rectangle((row - 0.5, column - 0.5), 1, 1, fill=False, color=style.SKY, lw=1.5))
    where = f"{side}, " if side else ""
    title = f"{where}{shown.index[step]:%Y-%m-%d %H:%M}"
    title += f": cell ({row}, {column}) is at {celsius.max():.1f} °C"
    ax.set_title(style.literal(title), fontsize=10)
    ax.set(aspect=cell_aspect(result, rows, columns), xlabel="Row", ylabel="Column")
    ax.set(xticks=_ticks(rows), yticks=_ticks(columns))
    ax.grid(False)
    return ax


def colour_limits(values: Floats, show: str) -> tuple[float, float]:
    spare = max(_LEAST_SPAN[show] - np.ptp(values), 0) / 2
    return float(values.min() - spare), float(values.max() + spare)


def hottest_step(result: Result, steps: int) -> tuple[str, Result, int]:
    """Where the first steps have their hottest cell: the side's name, its result, and the step."""
    if not record(result).cells:
        raise style.NothingToPlot(
            "The result has no temperatures by cell. Simulate network.by_cell(), for a span that "
            "is short enough to keep them."
        )
    sides = result.sides or {"": result}
    peaks = np.array(
        [record(s).cells["temperature"][:steps].max(axis=(1, 2)) for s in sides.values()]
    )
    if np.isnan(peaks).all():
        raise style.NothingToPlot("The cells have no result at that time, as an input is missing.")
    side, step = np.unravel_index(np.nanargmax(peaks), peaks.shape)
    name = list(sides)[side]
    return name, sides[name], int(step)


def cell_aspect(result: Result, rows: int, columns: int) -> float:
    """A cell's width over its height."""
    module, layout = module_of(result), stated(stated(record(result).model, "module"), "layout")
    shape = si(module.width) / si(module.length) if module.length and module.width else 0.5
    return float(shape * (stated(layout, "rows") or rows) / (stated(layout, "columns") or columns))


def _ticks(count: int) -> range:
    step = -(-count // _MOST_TICKS)
    return range(step, count + 1, step)
