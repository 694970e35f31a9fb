"""The headline figures of a run, each weighted by time."""

import numpy as np

from pvsim.results.coverage import all_hours, covers_a_year, upper_percentile
from pvsim.results.data import EXTREMES, Columns, ResultData
from pvsim.results.described import coverage
from pvsim.results.yields import useful_light, yield_figures
from pvsim.units import Floats

DAYLIGHT = 50.0
"""In W/m²: above this a row counts as day."""

LEVELS = (70.0, 80.0, 90.0)
"""In °C: the 98th-percentile temperatures up to which IEC TS 63126 levels 0 to 2 go."""

_USUAL = (
    "temp_",
    "loss_",
    "flow_",
    "power",
    "poa_",
    "heat_in",
    "heat_stored",
    "effective_irr",
    "surface_tilt",
)
_TOP = "_top_excess"
JOULES_PER_KWH = 3.6e6


def summarize(result: ResultData) -> dict[str, float]:
    columns = result.columns
    if not columns:
        return {}
    known = np.isfinite(next(iter(columns.values())))
    seconds = result.weather.clock.seconds()[known]
    weights = seconds if seconds.any() else np.ones(seconds.size)
    own = {name: values[known] for name, values in columns.items()}
    figures = {"rows": float(known.size), "rows_missing": float((~known).sum())}
    if not known.any():
        return figures
    if (cell := own.get("temp_cell")) is not None:
        figures |= {"temp_cell_mean": _mean(cell, weights), "temp_cell_max": float(cell.max())}
        if "poa_global" in own:
            light = useful_light(own, result.model)
            figures["temp_cell_day"] = _mean(cell, weights * (light > DAYLIGHT))
            figures["temp_cell_weighted"] = _mean(cell, weights * light)
            if np.any(excess := top_excess(own)):
                figures["temp_top_excess"] = _mean(excess, weights * light)
        if (hottest := _temp_98(result)) is not None:
            figures["temp_98"] = hottest
            if covers_a_year(result.weather.clock, known):
                figures["temperature_level"] = float(level(hottest))
    for name in (name for name in EXTREMES if name in own):
        figures[f"{name}_max"] = float(own[name].max())
    for name, values in own.items():
        if name.startswith(("poa_", "power", "heat_in", "loss_")) and result.unit(name) == "W/m^2":
            figures[f"total_{name}"] = float((values * seconds).sum() / JOULES_PER_KWH)
        elif not result.unit(name) and ((values > -1e-6) & (values < 1 + 1e-6)).all():
            figures[f"hours_{name}"] = float((values * seconds).sum() / 3600)
    if rooms := [own[name] for name in own if name.startswith("flow_") and name.endswith("_room")]:
        joules = sum(rooms) * seconds
        for key, way in (("total_room_gain", 1), ("total_room_loss", -1)):
            figures[key] = float(np.maximum(way * joules, 0).sum() / JOULES_PER_KWH)
    gcr, covered = coverage(result.model)
    if gcr is not None:
        figures["gcr"] = float(gcr)
    if "total_power" in figures:
        figures |= yield_figures(result, figures["total_power"])
        if covered is not None:
            figures["yield_per_area"] = covered * figures["total_power"]
    return figures


def top_excess(columns: Columns) -> Floats:
    """In K: how much hotter than `temp_cell` the last module along a ventilated gap is."""
    found = (values for name, values in columns.items() if name.endswith(_TOP))
    return sum(found, np.zeros_like(columns["temp_cell"]))


def stock_figures(result: ResultData) -> dict[str, tuple[float, float]]:
    """The mean and the highest row of each stock, melted share and reading but a temperature."""
    seconds, figures = result.weather.clock.seconds(), {}
    for name, values in result.columns.items():
        is_usual = name.startswith(_USUAL) or name.endswith(_TOP) or name in EXTREMES
        if not is_usual and (known := np.isfinite(values)).any():
            weights = seconds[known] if seconds.any() else np.ones(known.sum())
            figures[name] = _mean(values[known], weights), float(values[known].max())
    return figures


def heat_shares(figures: dict[str, float]) -> dict[str, float]:
    """Each net loss in percent of all of them, so that a path that adds heat has no share."""
    totals = ((key.removeprefix("total_"), total) for key, total in figures.items())
    losses = {name: total for name, total in totals if name.startswith("loss_") and total >= 0}
    whole = sum(losses.values())
    return {name: 100 * total / whole for name, total in losses.items()} if whole > 0 else {}


def level(temp_98: float) -> int:
    """0, 1 or 2; 3 for a module that is too hot for any level."""
    return int(np.searchsorted(LEVELS, temp_98, side="left"))


def level_in_words(temp_98: float, interval: tuple[float, float] | None = None) -> str:
    """The level of IEC TS 63126, and the others that the interval of T98 reaches."""
    names = [*(f"level {number}" for number in range(len(LEVELS))), "above level 2"]
    low, high = map(level, interval or (temp_98, temp_98))
    if low == high:
        return names[level(temp_98)]
    return f"{names[level(temp_98)]}, but its interval reaches from {names[low]} to {names[high]}"


def _temp_98(result: ResultData) -> float | None:
    """That of the cells: a rear of foam is far cooler than the laminate that is rated."""
    sides = [
        side["temp_cell"] + top_excess(side) for side in result.sides.values() or [result.columns]
    ]
    hours = all_hours(result.weather.clock, np.isfinite(result.columns["temp_cell"]))
    found = [upper_percentile(cell, hours, 98) for cell in sides]
    # A module is rated for where it stands, so the hotter side and the top module decide.
    return None if None in found else max(value for value in found if value is not None)


def _mean(values: Floats, weights: Floats) -> float:
    return float((values * weights).sum() / weights.sum()) if weights.any() else float("nan")
