"""The search for the best design within bounds and limits."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pvsim.errors import ConvergenceError, ModelError, quiet
from pvsim.notes import Note, warn_of, warned
from pvsim.progress import bar
from pvsim.results import Result
from pvsim.results.figures import figure_of
from pvsim.scenario import Scenario
from pvsim.scenario.scenario import with_values
from pvsim.studies import search
from pvsim.studies.figures import Options
from pvsim.studies.goals import Goal, Measure, goal_of
from pvsim.studies.optimum import Optimum, bounds_reached, limit_in_words, limits_table, typed
from pvsim.studies.stress import ACTIVATION_ENERGY
from pvsim.studies.variables import Variables, variables_of
from pvsim.units import Floats, Given
from pvsim.units.counts import whole
from pvsim.weather import Weather
from pvsim.weather.weather import as_weather

_RUNS_PER_RANGE = 30
_STEP = 0.01  # Of a range: how near to an impossible design counts as on the boundary.

Design = dict[str, Any]
"""By path: a choice, or a plain number in the parameter's own unit."""


def optimize(
    model: Any,
    weather: Weather | pd.DataFrame,
    *,
    vary: Mapping[str, Sequence[Any]],
    maximize: Measure | None = None,
    minimize: Measure | None = None,
    at_most: Mapping[Measure, Given | float] | None = None,
    at_least: Mapping[Measure, Given | float] | None = None,
    max_runs: int | None = None,
    soiling: Given | float = 0.0,
    activation_energy: Given = ACTIVATION_ENERGY,
    transient: bool = True,
    progress: bool = False,
) -> Optimum:
    """Find the design with the best figure among those that keep some limits.

    A few space-filling designs are run, and SciPy's COBYQA goes on from the best. The search is
    local from there, and the same each time. A design that cannot be built is a boundary. Ctrl-C
    ends the search, and gives the best design so far.

    Args:
        model: A network, an empirical model or a `Scenario`.
        weather: Usually a year.
        vary: By path, the lower and upper bound. Words, switches, and three or more values are
            choices, and each combination of those has a search of its own.
        maximize: A figure's name, a varied path, or a function from a `Result` to a number. The
            figures are those of `Result.summary` and `thermal_stress`, and the U-values.
        minimize: The same, in place of `maximize`.
        at_most: Upper limits by figure or function. A bare number is in the figure's own unit.
        at_least: Lower limits.
        max_runs: By default 30 for each range and combination of choices.
        soiling: For the U-values, as in `equivalent_coefficients`.
        activation_energy: For `temp_equivalent`, as in `thermal_stress`.
        transient: As for `simulate`.
        progress: Show a bar.
    """
    scenario = model if isinstance(model, Scenario) else Scenario(model)
    variables = variables_of(scenario, vary)
    goal = goal_of(scenario.model, variables.ranges, maximize, minimize, at_most, at_least)
    options = Options(soiling=soiling, activation_energy=activation_energy)
    combinations, weather = list(variables.combinations()), as_weather(weather)
    share = _runs_for_each(max_runs, len(combinations), len(variables.ranges))

    def run(built: Any, design: Design) -> tuple[Result, dict[str, float]]:
        result = built.simulate(weather, transient=transient)
        return result, goal.measure(result, design, options)

    trials, interrupted, cut_short = _Trials(scenario, variables, goal, run), False, False
    trials.refuse_impossible_choices(combinations)
    try:
        with quiet(), bar("Searching", share * len(combinations), shown=progress) as trials.show:
            for chosen in combinations:
                cut_short |= trials.search(chosen, share)
    except KeyboardInterrupt:
        if trials.best is None:
            raise
        interrupted = True
    return _optimum(trials, interrupted, cut_short)


def _runs_for_each(max_runs: Any, combinations: int, ranges: int) -> int:
    if max_runs is None:
        return max(_RUNS_PER_RANGE * ranges, 1)
    most = whole(max_runs, "max_runs", least=combinations)
    return most // combinations if ranges else 1


class _Best(NamedTuple):
    rank: tuple[float, float]
    row: int
    design: Design
    result: Result
    figures: dict[str, float]


class _Trials:
    """Every design that was built or run, and the best so far."""

    def __init__(
        self,
        scenario: Scenario,
        variables: Variables,
        goal: Goal,
        run: Callable[[Any, Design], tuple[Result, dict[str, float]]],
    ) -> None:
        self.scenario, self.variables, self.goal, self._run = scenario, variables, goal, run
        self.show: Callable[[str], Any] = str
        self.rows: list[dict[str, Any]] = []
        self.best: _Best | None = None
        self.impossible: list[str] = []
        self.failed: list[str] = []
        self._costs: dict[str, Floats] = {}

    def build(self, design: Design) -> Any:
        return with_values(self.scenario, self.variables.values(design)).model

    def fault(self, chosen: Design, point: Floats) -> str | None:
        """Why a design cannot be built, if so."""
        try:
            with quiet():
                self.build(chosen | self.variables.numbers(point))
        except ModelError as error:
            return str(error)
        return None

    def refuse_impossible_choices(self, combinations: list[Design]) -> None:
        """A choice that no design can have is a mistake, such as a word that is misspelt."""
        points = list(search.candidates(self.variables.start(self.scenario.model)))
        possible = [c for c in combinations if any(not self.fault(c, point) for point in points)]
        for chosen in (c for c in combinations if c not in possible):
            lost = [(p, v) for p, v in chosen.items() if all(c[p] != v for c in possible)]
            if lost or not possible:
                what = "".join(f" with {path} = {typed(value)}" for path, value in lost[:1])
                why = self.fault(chosen, points[0])
                raise ModelError(f"No design within the bounds can be built{what}. {why}")

    def search(self, chosen: Design, most_runs: int) -> bool:
        """Whether it ran out of runs."""

        def is_possible(point: Floats) -> bool:
            if fault := self.fault(chosen, point):
                self.impossible.append(fault)
            return not fault

        start = self.variables.start(self.scenario.model)
        costs = functools.partial(self._costs_at, chosen)
        return not search.minimize(costs, is_possible, start, most_runs)

    def _costs_at(self, chosen: Design, point: Floats) -> Floats:
        design = self.variables.numbers(point) | chosen
        if (key := repr(design)) not in self._costs:
            self._costs[key] = self._tried(design)
            best = self.best
            found = best.figures[self.goal.objective] if best and not best.rank[0] else None
            self.show("none within the limits yet" if found is None else f"best {found:.6g}")
        return self._costs[key]

    def _tried(self, design: Design) -> Floats:
        try:
            result, figures = self._run(self.build(design), design)
        except ConvergenceError as error:
            self.failed.append(str(error))
            return np.full(1 + len(self.goal.limits), np.nan)
        costs = np.array(self.goal.costs(figures))
        if not np.isfinite(costs).all():
            self.failed.append(f"One of {', '.join(self.goal.names)} is not a number.")
            return np.full(costs.size, np.nan)
        sizes = [abs(limit.value) or 1.0 for limit in self.goal.limits]
        rank = float(np.sum(np.maximum(costs[1:], 0) / sizes)), float(costs[0])
        self.rows.append(design | figures | {"feasible": not rank[0]})
        if self.best is None or rank < self.best.rank:
            self.best = _Best(rank, len(self.rows) - 1, design, result, figures)
        return costs


def _optimum(trials: _Trials, interrupted: bool, cut_short: bool) -> Optimum:
    if (best := trials.best) is None:
        raise ConvergenceError(f"No design within the bounds could be run. {trials.failed[0]}")
    goal, variables, table = trials.goal, trials.variables, pd.DataFrame(trials.rows)
    first = list(dict.fromkeys([*best.design, *goal.names, "feasible"]))
    table = table[[*first, *table.columns.drop(first)]].rename_axis("run")
    limits = limits_table(goal, table, best.row)
    # The search held its warnings back.
    warn_of(note for note in best.result.notes if note not in best.result.weather.notes)
    notes = [*bounds_reached(variables, best.design), *_failures(trials, best.design)]
    if best.rank[0]:
        missed = "; ".join(limit_in_words(row) for row in limits.itertuples() if row.margin < 0)
        message = f"No design that was tried keeps the limits. In the nearest, {missed}"
        notes.insert(0, warned("infeasible", message))
    if interrupted:
        notes.append(warned("interrupted", "The search was interrupted; this is its best so far"))
    elif cut_short:
        message = "The search used all its runs, so more of them may give a slightly better design"
        notes.append(Note(kind="runs", message=message))
    with quiet():
        model = trials.build(best.design)
    units = {name: figure_of(name).unit for name in table.columns}
    return Optimum(
        model=model,
        values=variables.values(best.design),
        figures=best.figures,
        result=best.result,
        feasible=not best.rank[0],
        limits=limits,
        trials=table,
        units=units | {path: each.unit for path, each in variables.ranges.items()},
        objective=goal.objective,
        maximized=goal.sign < 0,
        interrupted=interrupted,
        notes=tuple(notes),
    )


def _failures(trials: _Trials, design: Design) -> list[Note]:
    """The designs that could not be built or run."""
    notes, ranges = [], trials.variables.ranges
    if trials.impossible:
        point = np.array([each.share(design[path]) for path, each in ranges.items()])
        steps = _STEP * np.vstack([np.eye(point.size), -np.eye(point.size)])
        faults = (trials.fault(design, np.clip(point + step, 0, 1)) for step in steps)
        if beside := next(filter(None, faults), None):
            message = f"The best design is at the edge of what can be built. Beyond it: {beside}"
        else:
            message = f"Some designs within the bounds cannot be built: {trials.impossible[0]}"
        notes.append(Note(kind="boundary" if beside else "impossible_design", message=message))
    if trials.failed:
        message = f"Some designs gave no result, and were passed over: {trials.failed[0]}"
        notes.append(warned("failed_design", message, len(trials.failed)))
    return notes
