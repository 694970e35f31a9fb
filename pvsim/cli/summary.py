"""A result in a few lines."""

import math
import textwrap
from collections.abc import Iterable

import pandas as pd

from pvsim.empirical.equivalents import TOOLS, in_words, of_result, wind_in_words
from pvsim.errors import FitError
from pvsim.faces import record
from pvsim.report import mounting, remarks
from pvsim.results import Result
from pvsim.results.figures import digits, figure_of
from pvsim.results.summary import heat_shares, stock_figures
from pvsim.studies import Uncertainty
from pvsim.studies.figures import DEFAULTS, Options
from pvsim.studies.losses import steps_that_count

_TEMPERATURES = {
    "temp_cell_mean": "cell, mean",
    "temp_cell_day": "cell, mean by day",
    "temp_cell_weighted": "cell, weighted by irradiance",
    "temp_cell_max": "cell, highest",
    "temp_hottest_cell_max": "any one cell, highest",
    "temp_98": "cell, 98th percentile (T98)",
}
_ENERGIES = {
    "total_poa_global": "light on the front",
    "total_poa_rear": "light on the rear",
    "total_power": "electricity (DC)",
    "total_heat_in": "heat",
    "total_room_gain": "heat into the room",
    "total_room_loss": "heat out of the room",
}
_YIELDS = {
    "specific_yield": ("yield (DC)", 1),
    "thermal_loss_percent": ("thermal loss, against 25 °C", 2),
    "clipping_loss_percent": ("clipping loss", 2),
    "yield_per_area": ("per area of ground or roof", 1),
}
_AGAINST_PVSYST = {
    "temp_vs_pvsyst": ("cell, weighted by irradiance", 1),
    "yield_vs_pvsyst_percent": ("yield (DC)", 2),
}
_DESIGNS = {
    "temp_cell_weighted": "cell °C",
    "temp_change": "change K",
    "temp_98": "T98 °C",
    "specific_yield": "kWh/kWp",
    "yield_change_percent": "change %",
    "thermal_loss_percent": "thermal loss %",
    "yield_per_area": "kWh/m² ground",
    "arrhenius_acceleration": "ageing ×",
    "u_c": "Uc",
    "u_v": "Uv",
}
_STRESS = {
    "temp_equivalent": ("equivalent temperature", 1),
    "cycles_equivalent": ("as cycles from -40 to 85 °C", 1),
    "hours_above_70": ("above 70 °C", 0),
    "hours_dew": ("dew", 0),
}
# These say how a file was read, which `pvsim inspect` shows, and not what was assumed.
_ROUTINE = ("format", "column")


def summary(result: Result, options: Options = DEFAULTS, study: Uncertainty | None = None) -> str:
    """Temperatures, yield, where the heat went, and what was repaired or assumed."""
    figures, wind = result.summary(), remarks.wind_height(result)
    missing = int(figures.get("rows_missing", 0))
    rows = f"{len(result):,} rows from {result.index[0]} to {result.index[-1]}"
    rows += f"; {missing:,} have no result" if missing else ""
    facts = [f"{name}: {text}" for name, text in mounting.facts(record(result).model)]
    top = {"temp_98": "T98 of the top module"} if "temp_top_excess" in figures else {}
    temperatures = _lines(figures, _TEMPERATURES | top, 1) + _level(figures, study)
    temperatures += _lines(figures, {"temp_top_excess": "top module, above the mean"}, 1)
    is_told = (*_ROUTINE, "wind_height") if wind else _ROUTINE
    energy = f"{options.activation_energy.magnitude:.3g} eV"
    blocks = [
        "\n".join([*facts, rows]),
        _block("Temperature", temperatures + caution(wind)),
        _block("Yield", _named(figures, _YIELDS)),
        _block("Against PVsyst's default Uc of 29 W/m²K", _named(figures, _AGAINST_PVSYST, "+")),
        coefficients(result, options),
        _block("Error against the measured temp_module", _against_measurement(result)),
        _block("From light to DC energy", _steps(result)),
        _block(f"Thermal stress, for {energy}", _stress(result, options)),
        _block("Energy per area of module", _lines(figures, _ENERGIES, _decimals(figures))),
        _block("What also warmed the module, on balance", _gains(figures)),
        _block("Where the heat went", _losses(figures)),
        _block("Stocks and readings, as means", _stocks(result, figures)),
        _block("Sides", [_side(name, side.summary()) for name, side in result.sides.items()]),
        _block("Notes", [_wrapped(str(n)) for n in result.notes if n.kind not in is_told]),
        _intervals(study, options) if study else "",
    ]
    return "\n\n".join(filter(None, blocks))


def coefficients(result: Result, options: Options = DEFAULTS) -> str:
    """Empty for a run that has none, such as a night."""
    try:
        found = of_result(result, soiling=options.soiling)
    except FitError:
        return ""
    lines = [
        f"  {TOOLS[name][0]:<16}{in_words(found, name)}; RMSE {rmse:.1f} K"
        for name, rmse in found.scores["rmse"].items()
    ]
    own = [str(note) for note in found.notes if note not in result.notes]
    lines += map(_wrapped, [remarks.soiling(options), *own])
    return _block(f"Coefficients for other tools, with {wind_in_words(result)}", lines)


def caution(text: str | None) -> list[str]:
    """What a reader must see right under the figures."""
    return [_wrapped(text, "!")] if text else []


def designs_summary(table: pd.DataFrame, results: Iterable[Result]) -> str:
    shown = table[[key for key in _DESIGNS if key in table]].rename(columns=_DESIGNS)
    text = shown.to_string(float_format="{:z.2f}".format, index_names=False, na_rep="-")
    heading = "The cell is weighted by irradiance, and changes are from the first design."
    wind = next(filter(None, map(remarks.wind_height, results)), None)
    return "\n".join([heading, text, *caution(wind)])


def _block(title: str, lines: list[str]) -> str:
    return "\n".join([title, *lines]) if lines else ""


def _intervals(study: Uncertainty, options: Options) -> str:
    lines = [
        f"  {figure_of(key).label:<46}{digits(key, row.value):>7}, from {digits(key, row.low)} to "
        f"{digits(key, row.high)} {figure_of(key).printed_unit}"
        for key, row in remarks.intervals(study, options).iterrows()
        if key != "temp_module_weighted"
    ]
    return _block(f"{100 * study.level:g} % intervals", lines)


def _level(figures: dict[str, float], study: Uncertainty | None) -> list[str]:
    if "temp_cell_max" in figures and "temp_98" not in figures:
        return caution(remarks.NO_T98)
    words = remarks.level(figures, study and study.table)
    return [f"  {'by IEC TS 63126':<32}{words}"] if words else []


def _steps(result: Result) -> list[str]:
    if (steps := steps_that_count(result)) is None:
        return []
    places = 1 if steps["energy"].max() >= 20 else 3
    return [
        _line(step.replace("_", " "), row.change, "kWh/kWp", places, "+" * (step != "light"))
        + ("" if step == "light" else f"{row.percent:+7.2f} %")
        for step, row in steps.iterrows()
    ]


def _stress(result: Result, options: Options) -> list[str]:
    is_long = result.interval.magnitude.sum() >= 86_400
    stress = options.stress_if_known(result) if is_long else None
    return _named(stress.figures, _STRESS) if stress else []


def _named(
    figures: dict[str, float], labels: dict[str, tuple[str, int]], sign: str = ""
) -> list[str]:
    """`labels` has each figure's short name, and its decimals."""
    return [
        _line(name, figures[key], figure_of(key).printed_unit, places, sign)
        for key, (name, places) in labels.items()
        if key in figures
    ]


def _line(label: str, value: float, unit: str, decimals: int, sign: str = "") -> str:
    return f"  {label:<30}{value:{sign}z9.{decimals}f} {unit}".rstrip()


def _lines(figures: dict[str, float], labels: dict[str, str], places: int) -> list[str]:
    known = (key for key in labels if math.isfinite(figures.get(key, math.nan)))
    return _named(figures, {key: (labels[key], places) for key in known})


def _decimals(figures: dict[str, float]) -> int:
    """Enough for four digits of the largest total, be the run an hour or a year."""
    largest = max((abs(v) for key, v in figures.items() if key.startswith("total_")), default=0)
    return min(max(3 - math.floor(math.log10(largest)), 1), 6) if largest > 0 else 1


def _paths(figures: dict[str, float], sign: int) -> dict[str, float]:
    """The size of each net loss (1) or net gain (-1). A path that carried nothing is a loss."""
    losses = {key: total for key, total in figures.items() if key.startswith("total_loss_")}
    own = {key: total for key, total in losses.items() if (total < 0) == (sign < 0)}
    return {key.removeprefix("total_loss_"): abs(total) for key, total in own.items()}


def _losses(figures: dict[str, float]) -> list[str]:
    shares = heat_shares(figures)
    return [
        _line(name, total, "kWh/m²", _decimals(figures))
        + (f"{shares[f'loss_{name}']:6.0f} %" if shares else "")
        for name, total in _paths(figures, 1).items()
    ]


def _gains(figures: dict[str, float]) -> list[str]:
    gains = _paths(figures, -1)
    return [_line(name, total, "kWh/m²", _decimals(figures)) for name, total in gains.items()]


def _stocks(result: Result, figures: dict[str, float]) -> list[str]:
    lines = []
    for name, (mean, most) in stock_figures(record(result)).items():
        line = f"  {name:<30}{mean:z9.3g} {result.units[name]}".rstrip()
        hours = figures.get(f"hours_{name}")
        lines.append(line + (f", at most {most:z.3g}" if hours is None else f", or {hours:,.1f} h"))
    return lines


def _against_measurement(result: Result) -> list[str]:
    columns = record(result).columns
    if "temp_module" not in result.weather or not {"temp_module", "poa_global"} <= columns.keys():
        return []
    from pvsim.calibration.metrics import errors

    measured = record(result.weather).values["temp_module"]
    table = errors(columns["temp_module"], measured, columns["poa_global"])
    lines = [
        f"{_line(f'{label}, RMSE', table.rmse[rows], 'K', 1)}, bias {table.mbe[rows]:+z.1f} K "
        f"({table.n[rows]:,} rows)"
        for rows, label in (("day", "by day"), ("night", "by night"))
        if table.n[rows]
    ]
    if not lines:
        return ["  No row has both a result and a measurement."]
    model = "the mean of the sides" if result.sides else "the model"
    return [
        *lines,
        f"  A positive bias means that {model} is warmer. Snow and sensor faults count too.",
        "  To calibrate the model, give the same files and options to: pvsim fit",
    ]


def _side(name: str, figures: dict[str, float]) -> str:
    line = _line(f"{name}: cell, highest", figures.get("temp_cell_max", math.nan), "°C", 1)
    power = figures.get("total_power")
    return line if power is None else f"{line}, {power:.{_decimals(figures)}f} kWh/m² (DC)"


def _wrapped(note: str, mark: str = "-") -> str:
    return textwrap.fill(
        note, 100, initial_indent=f"  {mark} ", subsequent_indent="    ", break_on_hyphens=False
    )
