"""Every figure of a run as JSON, for programs. `schemas/figures.schema.json` specifies it."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

from pvsim._version import __version__
from pvsim.empirical.equivalents import of_result, wind_in_words
from pvsim.errors import FitError, ModelError
from pvsim.faces import record
from pvsim.notes import Note
from pvsim.report import mounting, remarks
from pvsim.results import Result
from pvsim.results.figures import COEFFICIENTS, figure_of
from pvsim.results.summary import level
from pvsim.studies import Optimum, Uncertainty, side_by_side
from pvsim.studies.figures import Options, of_tools
from pvsim.studies.losses import STEPS, steps_if_known
from pvsim.studies.optimum import typed
from pvsim.units.tree import describe

VERSION = 1

Data = dict[str, Any]


def text(subject: Any, title: str | None, options: Options) -> str:
    head = {
        "format": "pvsim figures",
        "format_version": VERSION,
        "pvsim_version": __version__,
        "title": title,
        "soiling": options.soiling,
        "activation_energy": f"{options.activation_energy.magnitude:g} eV",
    }
    return json.dumps(plain(head | _body(subject, options)), indent=1, allow_nan=False) + "\n"


def _body(subject: Any, options: Options) -> Data:
    if isinstance(subject, Result):
        return _run(subject, options)
    if isinstance(subject, Uncertainty):
        return _run(subject.result, options, subject)
    if isinstance(subject, Optimum):
        own = {name: v for name, v in subject.figures.items() if name not in subject.values}
        run = _run(subject.result, options, more=own)
        return run | {"notes": _notes(subject.notes) + run["notes"], "search": search_of(subject)}
    if isinstance(subject, Mapping):
        table = side_by_side(subject, **attrs.asdict(options, recurse=False))
        rows = zip(table.to_dict("index").items(), subject.values(), strict=True)
        return {"designs": {name: _run(result, options, more=row) for (name, row), result in rows}}
    raise ModelError(
        f"A .json file holds the figures of runs, and not a {type(subject).__name__}. Give a "
        "Result, an Uncertainty, an Optimum or results by name; or end the name with .html."
    )


def _run(
    result: Result,
    options: Options,
    study: Uncertainty | None = None,
    more: Mapping[str, float] | None = None,
) -> Data:
    figures = figures_of(result, options, study, more)
    return {
        "site": describe(result.weather.site),
        "period": {"first": result.index[0].isoformat(), "last": result.index[-1].isoformat()},
        "description": dict(mounting.facts(record(result).model)),
        "figures": figures,
        "coefficients": _coefficients(result, options),
        "loss_diagram": _steps(result),
        "notes": notes_of(result, figures, study.notes if study else ()),
        "model": result.model,
    }


def figures_of(
    result: Result,
    options: Options,
    study: Uncertainty | None = None,
    more: Mapping[str, float] | None = None,
) -> Data:
    """By name: each figure's label, value, unit, interval and notes."""
    stress = options.stress_if_known(result)
    values = result.summary() | of_tools(result, options) | (stress.figures if stress else {})
    values = {name: v for name, v in (dict(more or {}) | values).items() if math.isfinite(v)}
    intervals = None if study is None else _intervals(study, options)
    figures = {}
    for name, value in values.items():
        label, unit = figure_of(name)
        said = [*_remarks(name, result, values, intervals, options)]
        if stress and name in stress.figures:
            said += [str(n) for n in stress.notes if n.kind != "dew" or name == "hours_dew"]
        figures[name] = {"label": label, "value": value, "unit": unit, "interval": None}
        if study is not None and intervals is not None and name in intervals.index:
            figures[name]["interval"] = {"level": study.level, **intervals.loc[name]}
        figures[name]["notes"] = said
    return figures


def notes_of(result: Result, figures: Data, more: Iterable[Note] = ()) -> list[Data]:
    notes = [*result.notes, *more]
    if "temp_cell_max" in figures and "temp_98" not in figures:
        notes.append(Note(kind="temp_98", message=remarks.NO_T98))
    return _notes(notes)


def _intervals(study: Uncertainty, options: Options) -> pd.DataFrame:
    table = remarks.intervals(study, options)[["low", "high"]]
    further = remarks.further_intervals(study).drop("temperature_level", errors="ignore")
    table = pd.concat([table, further]) if len(further) else table
    if "temp_98" in table.index:
        table.loc["temperature_level"] = table.loc["temp_98"].map(level)
    return table


def _remarks(
    name: str, result: Result, values: Data, intervals: pd.DataFrame | None, options: Options
) -> Iterable[str]:
    if name.startswith(("temp", "thermal_loss")) and (caution := remarks.wind_height(result)):
        yield caution
    if name in ("temp_98", "temperature_level") and (words := remarks.level(values, intervals)):
        yield f"By IEC TS 63126: {words}"
    if name in COEFFICIENTS:
        yield f"For {wind_in_words(result)}"
    if name in ("u_c", "u_v", "u_c_no_wind"):
        yield remarks.soiling(options)


def _coefficients(result: Result, options: Options) -> Data:
    try:
        found = of_result(result, soiling=options.soiling)
    except FitError:
        return {}
    entered = found.coefficients.drop(["Effic", "efficiency"], level=1)  # Those tools find them.
    return {
        tool: {
            "values": entered.loc[tool, ["value", "unit"]].to_dict("index"),
            "bias": score["mbe"],
            "rmse": score["rmse"],
            "yield_error": score["yield_error"],
            "notes": [str(note) for note in found.notes if note not in result.notes],
        }
        for tool, score in found.scores.iterrows()
    }


def _steps(result: Result) -> list[Data]:
    if (steps := steps_if_known(result)) is None:
        return []
    return [{"step": step, "label": STEPS[step], **row} for step, row in steps.iterrows()]


def search_of(best: Optimum) -> Data:
    columns = list(dict.fromkeys([*best.values, best.objective, *best.limits["figure"]]))
    return {
        "objective": best.objective,
        "maximized": best.maximized,
        "feasible": best.feasible,
        "interrupted": best.interrupted,
        "values": {path: typed(v) if hasattr(v, "units") else v for path, v in best.values.items()},
        "limits": best.limits.to_dict("records"),
        "units": {column: best.units[column] for column in columns},
        "trials": best.trials[[*columns, "feasible"]].to_dict("records"),
    }


def _notes(notes: Iterable[Note]) -> list[Data]:
    return [attrs.asdict(note) for note in notes]


def plain(data: Any) -> Any:
    """JSON has no NaN, so that is null."""
    if isinstance(data, dict):
        return {key: plain(value) for key, value in data.items()}
    if isinstance(data, np.ndarray) and data.dtype.kind == "f":
        return np.where(np.isfinite(data), data, np.array(None)).tolist()
    if isinstance(data, np.generic):
        return plain(data.item())
    if isinstance(data, list | tuple):
        return list(map(plain, data))
    return None if isinstance(data, float) and not math.isfinite(data) else describe(data)
