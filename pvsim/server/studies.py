"""The kinds of job. Each checks its request at once, and gives the task that then runs."""

import contextlib
from collections.abc import Callable
from typing import Any

from pvsim import progress, studies
from pvsim.errors import Error, ModelError
from pvsim.report import figures_file
from pvsim.results.figures import figure_of
from pvsim.scenario.reading import chosen, located
from pvsim.server import cells, limits, messages, views, wording
from pvsim.server.describing import parts_of
from pvsim.server.limits import Refusal
from pvsim.server.messages import Body, Data
from pvsim.server.session import RUN_KEYS, Design, Session, options_of, run_key

Task = Callable[[], Data]

_RUNS_PER_RANGE = 30


def intervals(session: Session, body: Body) -> Task:
    design, files, options = session.design(body), session.files(body), options_of(body)

    def task() -> Data:
        result = session.result(design, files)
        study = session.studies.get(
            run_key(design, files),
            # One thread, since more would take the time that a user's own run needs.
            lambda: studies.uncertainty(design.model, result.weather, workers=1),
        )
        return views.headline(result, options, study)

    return task


def sweep(session: Session, body: Body) -> Task:
    design, files, options = session.design(body), session.files(body), options_of(body)
    path, values = body.need("path", str), body.need("values", list)
    limits.require(len(values), limits.SWEEP_VALUES, "values to sweep", "Use pvsim batch.")
    _controls(session, design, [path], "path")

    def row(value: Any) -> Data:
        try:
            result = session.simulated(session.changed(design, {path: value}), files)
        except Error as error:
            return {"value": value, "error": messages.failure(error)[1]["message"]}
        warnings = [wording.of_weather(str(note)) for note in result.notes if note.warning]
        return {
            "value": value,
            "figures": views.rows_of({"": result}, options)[""],
            "warnings": warnings,
        }

    def task() -> Data:
        rows = []
        with contextlib.suppress(KeyboardInterrupt):  # What was found until then is kept.
            for value in values:
                rows.append(row(value))
                progress.finished_run(len(values))
        return {"path": path, "rows": rows, "interrupted": len(rows) < len(values)}

    return task


def search(session: Session, body: Body) -> Task:
    design, files, vary = session.design(body), session.files(body), body.need("vary", dict)
    weather = session.weather(design, files)
    limits.check_run(design.model, len(weather))
    for path, control in _controls(session, design, list(vary), "vary").items():
        with located(path):
            _check_bounds(control, vary[path])
        # A count, such as a layer's slices, can make a run larger.
        with contextlib.suppress(ModelError):
            if control["kind"] == "whole":
                limits.check_run(session.changed(design, {path: vary[path][1]}).model, len(weather))
    most = body.get("max_runs", int) or min(_RUNS_PER_RANGE * len(vary), limits.SEARCH_RUNS)
    limits.require(most, limits.SEARCH_RUNS, "runs", "Use pvsim optimize.")
    goal = {key: body.get(key, str) for key in ("maximize", "minimize")}
    goal |= {key: body.get(key, dict) for key in ("at_most", "at_least")}
    goal["soiling"] = options_of(body).soiling

    def task() -> Data:
        best = studies.optimize(design.scenario, weather, vary=vary, max_runs=most, **goal)
        found = figures_file.search_of(best)
        own = [name for name in found["units"] if name not in vary]
        figures = {
            name: {"label": figure_of(name).label, "value": best.figures[name]}
            | views.printed(name, best.figures[name])
            for name in own
        }
        return found | {"figures": figures, "notes": [str(note) for note in best.notes]}

    return task


def _controls(session: Session, design: Design, paths: list[str], key: str) -> dict[str, Data]:
    known = {each["path"]: each for part in parts_of(session, design) for each in part["controls"]}
    with located(key):
        return {path: chosen(path, known, key) for path in paths}


def _check_bounds(control: Data, bounds: Any) -> None:
    """Only numbers, since the search sets them without the reader that guards a request's words."""
    kinds = {"number": (int, float, str), "whole": (int,)}.get(control["kind"], ())
    if not (type(bounds) is list and len(bounds) == 2 and all(type(b) in kinds for b in bounds)):
        raise Refusal(f"Give {control['path']} a lower and an upper bound, as for a number.", 422)


KINDS: dict[str, tuple[Callable[[Session, Body], Task], tuple[str, ...]]] = {
    "intervals": (intervals, RUN_KEYS),
    "sweep": (sweep, (*RUN_KEYS, "path", "values")),
    "search": (
        search,
        (*RUN_KEYS, "vary", "maximize", "minimize", "at_most", "at_least", "max_runs"),
    ),
    "hot_spot": (cells.worst_shade, cells.KEYS),
}
