"""An array seen along its rows."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Wedge

from pvsim.geometry import Array
from pvsim.network import ThermalNetwork
from pvsim.plot import style
from pvsim.plot.described import array_of
from pvsim.plot.outline import Label, Line, Swing, frame_of, outline_of
from pvsim.results import Result

_EARTH = "#E9E2D5"
_CLEAR = {"facecolor": "white", "linewidth": 0, "pad": 0.5, "alpha": 0.8}
_FAINT = 0.35
_LINES: dict[str, dict[str, Any]] = {
    "module": {"color": style.BLUE, "linewidth": 3, "zorder": 3},
    "obstacle": {"color": style.GREY, "linewidth": 3},
    "post": {"color": style.GREY, "linewidth": 1.5},
    "guide": {"color": style.GREY, "linewidth": 0.6, "linestyle": ":"},
}
_ARROWS: dict[str, dict[str, Any]] = {
    "normal": {"arrowstyle": "-|>", "color": style.ORANGE, "mutation_scale": 10},
    "dimension": {"arrowstyle": "<->", "color": style.INK, "lw": 0.7, "mutation_scale": 7},
}


def cross_section(array: Array | ThermalNetwork | Result, ax: Axes | None = None) -> Axes:
    """The modules to scale, with their neighbours, obstacles, the ground and the dimensions.

    An arrow leaves each front face. A tracker is at its limit, with its swing shaded.

    Args:
        array: An array, or a network or result that has one.
        ax: The axes to draw on.
    """
    outline = outline_of(array := array_of(array))
    ax = style.axes(ax, height(array))
    left, right, bottom, top = outline.frame
    ax.fill_between([left, right], min(bottom, 0), 0, color=_EARTH, linewidth=0)
    ax.axhline(0, color=style.GREY, linewidth=1)
    for shape in outline.shapes:
        _draw(ax, shape)
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    ax.set(xlabel=outline.x_label, ylabel=outline.y_label)
    ax.set_yticks([tick for tick in ax.get_yticks() if max(bottom, 0) <= tick <= top])
    ax.grid(False)
    return ax


def height(array: Array | ThermalNetwork | Result) -> float:
    """In inches, for a figure 8 wide."""
    left, right, bottom, top = frame_of(array_of(array))
    return 7.3 * (top - bottom) / (right - left) + 0.6


def _draw(ax: Axes, shape: Line | Swing | Label) -> None:
    look: dict[str, Any]
    if isinstance(shape, Label):
        look = {"ha": shape.across, "va": shape.upward, "fontsize": 8.5, "color": style.INK}
        backing = _CLEAR if shape.has_backing else None
        ax.text(*shape.at, style.literal(shape.text), zorder=4, bbox=backing, **look)
        return
    alpha = _FAINT if shape.is_neighbour else 1.0
    if isinstance(shape, Swing):
        look = {"color": style.SKY, "alpha": 0.25 * alpha, "linewidth": 0}
        ax.add_patch(Wedge(shape.centre, shape.radius, shape.first, shape.last, **look))
    elif shape.role in _ARROWS:
        look = _ARROWS[shape.role] | {"shrinkA": 0, "shrinkB": 0}
        ax.annotate("", shape.end, shape.start, arrowprops=look)
    else:
        x, z = zip(shape.start, shape.end, strict=True)
        ax.plot(x, z, alpha=alpha, solid_capstyle="butt", **_LINES[shape.role])
