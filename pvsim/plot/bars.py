"""What the uncertainty of each input does to one figure."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from pvsim.errors import ModelError, did_you_mean
from pvsim.plot import names, style
from pvsim.results.figures import figure_of

if TYPE_CHECKING:
    from pvsim.studies import Sensitivity

MOST_BARS = 12


def tornado(
    study: "Sensitivity", ax: Axes | None = None, *, figure: str = "temp_cell_weighted"
) -> Axes:
    """The change of a figure when each input moves by one standard deviation; the twelve largest.

    Args:
        study: From `pvsim.studies.sensitivity`.
        ax: The axes to draw on.
        figure: One of `study.values`, such as `"temp_98"` or `"specific_yield"`.
    """
    if not hasattr(study, "down"):
        raise ModelError("A tornado plot takes what pvsim.studies.sensitivity returns.")
    paths = shown(study, figure)
    ax, y = style.axes(ax, 1 + 0.26 * len(paths)), np.arange(len(paths))
    ways = (
        (study.down, style.BLUE, "−1 standard deviation"),
        (study.up, style.ORANGE, "+1 standard deviation"),
    )
    bars = [ax.barh(y, t.loc[paths, figure], 0.68, color=c, label=text) for t, c, text in ways]
    labels = (f"{names.parameter(path)} (±{style.signs(study.doubts[path])})" for path in paths)
    ax.set_yticks(y, [style.literal(label) for label in labels])
    ax.axvline(0, color=style.INK, linewidth=0.7)
    name, unit = figure_of(figure).label, figure_of(figure).printed_unit
    change = {"°C": "K", "%": "points"}.get(unit, unit)
    ax.set(ylim=(len(paths) - 0.4, -0.6), xlabel=f"{name}: change ({change})")
    style.finish(ax, bars).grid(False, axis="y")
    return ax


def shown(study: "Sensitivity", figure: str) -> list[str]:
    """The inputs that move a figure by at least 1 % as much as the first does."""
    if figure not in study.values:
        hint = did_you_mean(figure, study.values.index, otherwise="Give")
        raise style.NothingToPlot(f"The study has no figure {figure!r}.{hint}")
    swing = (study.up - study.down)[figure].abs().sort_values(ascending=False, kind="stable")
    if not (paths := list(swing.index[swing > 0.01 * swing.max()][:MOST_BARS])):
        raise style.NothingToPlot(
            f"No uncertain input moves {figure}. Give doubts={{PATH: '10 %'}}."
        )
    return paths
