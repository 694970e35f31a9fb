"""Plots over time."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pvsim.faces import record
from pvsim.plot import style
from pvsim.plot.names import node
from pvsim.plot.style import NothingToPlot, literal, sentence, words
from pvsim.plot.timeline import DAY, LONG, Stamp, Timeline, between, column, days
from pvsim.results import Result
from pvsim.results.summary import DAYLIGHT
from pvsim.units import Floats

LEAST_RISE = 2.0
"""In K: closer to the air than this, a U-value is a ratio of two near-zeros."""

_BINS = 1000  # About one for each pixel across.


def temperatures(
    result: Result, ax: Axes | None = None, *, start: Stamp | None = None, end: Stamp | None = None
) -> Axes:
    """The temperature of the module, its nodes, the air and the sky, and any measured one.

    Over more than three weeks, lines are daily means and the band is the module's daily range.
    The ground, a roof and other surroundings are then left out.

    Args:
        result: A run of any model.
        ax: The axes to draw on.
        start: The first stamp to show. Without a zone, it is in the result's own.
        end: The stamp to stop before.
    """
    result = between(result, start, end)
    timeline = Timeline(result)
    series = temperature_series(result, surroundings(result) if timeline.span > LONG else [])
    ax, handles = style.axes(ax), []
    daily = timeline.bins(max(DAY, timeline.step)) if timeline.span > LONG else None
    for i, (name, values, colour) in enumerate(series):
        text = literal(name if daily is None else f"{name}, daily mean")
        look: dict[str, Any] = {"color": colour, "label": text, "zorder": 2 if i else 3}
        look["linewidth"] = 1.0 if i else 1.6
        if daily is None:
            handles.append(_line(ax, *_trace(timeline, values), **look))
        else:
            handles.append(_line(ax, days(daily.middles), daily.mean(values), **look))
    if daily is not None:
        name, values, colour = series[0]
        band: dict[str, Any] = {"color": colour, "alpha": 0.18, "label": f"{name}, daily range"}
        handles.append(ax.fill_between(days(daily.middles), *daily.extremes(values), lw=0, **band))
    ax.set_ylabel("Temperature (°C)")
    timeline.label(ax)
    return style.finish(ax, handles)


def heat_flows(
    result: Result, ax: Axes | None = None, *, start: Stamp | None = None, end: Stamp | None = None
) -> Axes:
    """Where the absorbed light goes: power, each loss and storage, stacked.

    Heat that enters the module, as from the air at night, lies below the axis. A long run shows
    daily or weekly means, with the two directions kept apart. Arguments are as for `temperatures`.
    """
    result = between(result, start, end)
    timeline, flows = Timeline(result), flow_series(result)
    absorbed = np.sum([values for _, values, _ in flows], axis=0)
    x, shown, period = _stack_axis(timeline)
    ax, handles = style.axes(ax), list[Any]()
    above, below = np.zeros((2, x.size))
    for name, values, colour in flows:
        out, back = shown(np.maximum(values, 0)), shown(np.minimum(values, 0))
        look: dict[str, Any] = {"facecolor": colour, "linewidth": 0}
        handles.append(ax.fill_between(x, above, above + out, label=literal(name), **look))
        ax.fill_between(x, below, below + back, **look)
        above, below = above + out, below + back
    handles += ax.plot(x, shown(absorbed), color=style.INK, linewidth=0.7, label="Absorbed light")
    ax.axhline(0, color=style.INK, linewidth=0.5)
    ax.set_ylabel(sentence(f"{period}outflow (W/m²)"))
    timeline.label(ax)
    return style.finish(ax, handles, columns=7)


def u_value(
    result: Result, ax: Axes | None = None, *, start: Stamp | None = None, end: Stamp | None = None
) -> Axes:
    """The one U-value that would give each row's temperature: `heat_in / (T_cell − T_air)`.

    It is not PVsyst's Uc, which `studies.equivalent_coefficients` gives.
    Rows count above 50 W/m² and 2 K over the air; a long run shows daily values. An empirical
    model has no `heat_in`, so there the irradiance takes its place, as in Faiman's model.
    Arguments are as for `temperatures`.
    """
    result = between(result, start, end)
    timeline, (heat, rise) = Timeline(result), heat_and_rise(result)
    overall = np.nansum(heat * timeline.seconds) / np.nansum(rise * timeline.seconds)
    ax = style.axes(ax)
    if timeline.span > LONG:
        daily = timeline.bins(max(DAY, timeline.step))
        x, u, name = days(daily.middles), daily.total(heat) / daily.total(rise), "Each day"
    else:
        x, u, name = days(timeline.middles), heat / rise, "Each row"
    known = np.isfinite(u)
    points = style.cloud(ax, x[known], u[known], style.BLUE, name)
    mean = ax.axhline(overall, color=style.RED, label=f"Whole period: {overall:.1f} W/m²K")
    ax.set_ylim(0, 1.08 * max(min(u[known].max(), 4 * overall), overall))
    ratio = "Effective U-value" if "heat_in" in record(result).columns else "Irradiance per rise"
    ax.set_ylabel(f"{ratio} (W/m²K)")
    timeline.label(ax)
    return style.finish(ax, [points, mean])


def heat_and_rise(result: Result) -> tuple[Floats, Floats]:
    """The two sides of the U-value's ratio, both NaN where it means nothing."""
    light, air = column(result, "poa_global"), column(result, "temp_air")
    cell = record(result).columns.get("temp_cell", record(result).columns.get("temp_module"))
    if light is None or air is None or cell is None:
        raise NothingToPlot("A U-value needs poa_global, temp_air and temp_cell. Load them too.")
    heat, rise = record(result).columns.get("heat_in", light), cell - air
    counts = (light > DAYLIGHT) & (rise > LEAST_RISE) & (heat > 0)
    if not counts.any():
        raise NothingToPlot("The module is never 2 K above the air in daylight. Give sunnier rows.")
    return np.where(counts, heat, np.nan), np.where(counts, rise, np.nan)


def surroundings(result: Result) -> list[str]:
    """The temperature columns of the bodies that a sink brings, such as the ground or a roof."""
    stated = (node["name"] for node in result.model.get("nodes", ()))
    own = {f"temp_{name}" for name in ("cell", "module", "front", "sky", *stated)}
    return [name for name, unit in result.units.items() if unit == "degC" and name not in own]


def temperature_series(result: Result, hidden: list[str]) -> list[tuple[str, Floats, str]]:
    shown = (name for name, unit in result.units.items() if unit == "degC" and name not in hidden)
    own = {name: record(result).columns[name] for name in shown}
    sky = own.pop("temp_sky", None)
    if not own:
        raise NothingToPlot("The result has no temperature. Load temp_cell too.")
    names = {"temp_module": "Module rear", "temp_front": "Module front"}
    if "temp_cell" not in own or np.array_equal(
        own["temp_cell"], own.get("temp_module", ()), equal_nan=True
    ):
        own.pop("temp_cell", None)
        names["temp_module"] = "Module"
    colours = (style.RED, style.ORANGE, style.PURPLE, style.GREEN, style.YELLOW, style.GREY)
    series = [
        (
            names.get(name) or node(name.removeprefix("temp_")),
            values,
            colours[i % len(colours)],
        )
        for i, (name, values) in enumerate(own.items())
    ]
    given = record(result.weather).values
    around = (
        ("Measured", given.get("temp_module"), style.INK),
        ("Air", given.get("temp_air"), style.BLUE),
        ("Sky", sky, style.SKY),
    )
    return series + [(n, v, c) for n, v, c in around if v is not None and np.isfinite(v).any()]


def balance_columns(result: Result) -> dict[str, str]:
    """The columns that add up to the absorbed light, with their names for a reader."""
    columns = record(result).columns
    if not result.model.get("sinks"):
        raise NothingToPlot(
            "The result has no losses, as an empirical model gives temperatures alone. "
            "Run a network, such as pvsim.presets.open_rack()."
        )
    flows = (n for n, unit in result.units.items() if n.startswith("loss_") and unit == "W/m^2")
    losses = {name: sentence(words(name.removeprefix("loss_"))) for name in flows}
    names = {"power": "Electricity", **losses, "heat_stored": "Stored"}
    absent = [name for name in (*names, "heat_in") if name not in columns]
    if not absent:
        left = columns["heat_in"] - sum(columns[name] for name in (*losses, "heat_stored"))
        absent = ["a loss"] * bool((np.abs(left) > 0.5).any())
    if absent:
        own = (f"loss_{sink['name']}" for sink in result.model["sinks"])
        absent = [name for name in own if name not in columns] or absent
        raise NothingToPlot(f"The balance lacks {', '.join(absent)}. Load every column.")
    return {k: v for k, v in names.items() if k in losses or (np.abs(columns[k]) > 1e-6).any()}


def flow_series(result: Result) -> list[tuple[str, Floats, str]]:
    names = balance_columns(result)
    sinks = style.sink_colours(n.removeprefix("loss_") for n in names if n.startswith("loss_"))
    colours = {"power": style.ORANGE, "heat_stored": style.SILVER}
    colours |= {f"loss_{name}": colour for name, colour in sinks.items()}
    return [(name, record(result).columns[key], colours[key]) for key, name in names.items()]


def _stack_axis(timeline: Timeline) -> tuple[Floats, Any, str]:
    """x, a function that brings a column to it, and the period of its means."""
    width, period = math.ceil(timeline.span / _BINS), ""
    if timeline.span > LONG:
        width, period = (
            (7 * DAY, "weekly mean ") if timeline.span > 120 * DAY else (DAY, "daily mean ")
        )
    if width > timeline.step:
        bins = timeline.bins(width)
        return days(bins.edges.repeat(2)[1:-1]), lambda v: bins.mean(v).repeat(2), period
    # Each row is a mean over its interval, so it is drawn as a step. That also shows a lone row.
    margin = 0 if timeline.span else DAY // 48
    x = days(np.stack([timeline.starts - margin, timeline.ends + margin], axis=1).ravel())
    holes = 2 * timeline.holes
    return np.insert(x, holes, x[holes]), lambda v: np.insert(v.repeat(2), holes, np.nan), ""


def _trace(timeline: Timeline, values: Floats) -> tuple[Floats, Floats]:
    """A line that breaks at gaps and keeps every peak, with few points."""
    width = math.ceil(timeline.span / _BINS)
    if width > 2 * timeline.step > 0:
        bins = timeline.bins(width)
        low, high = bins.extremes(values)
        falling = np.append(False, np.diff(low + high) < 0)
        pairs = np.where(falling, [high, low], [low, high])
        return days(bins.middles).repeat(2), pairs.T.ravel()
    x, holes = days(timeline.middles), timeline.holes
    return np.insert(x, holes, x[holes]), np.insert(values, holes, np.nan)


def _line(ax: Axes, x: Floats, y: Floats, **look: Any) -> Any:
    known = np.pad(np.isfinite(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    if alone.any():  # A point with no neighbour makes no line.
        look |= {"marker": "o", "markersize": 3, "markevery": alone.tolist()}
    return ax.plot(x, y, **look)[0]
