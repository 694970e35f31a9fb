"""The outcome of a search, and what holds its best design back."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from pvsim.notes import Note
from pvsim.results import Result
from pvsim.results.figures import figure_of
from pvsim.studies.goals import Goal
from pvsim.studies.variables import Variables

_NEAR = 0.02  # Of a figure's spread over the trials, or of a parameter's range.


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Optimum:
    """The best design that `optimize` has run. `pvsim.write_report` takes it.

    Attributes:
        model: That design; where none is feasible, the one that comes nearest.
        values: Its varied parameters, by path.
        figures: Its `Result.summary`, and the other figures that the search named.
        result: Its run.
        feasible: Whether it keeps every limit.
        limits: A row for each limit: the `figure`, its `side` and `limit`, the design's `value`,
            the `margin` that is left, negative where it is broken, and whether it `binds`.
        trials: A row for each run, in their order: the varied parameters in their `units`, the
            figures, and whether the design is `feasible`.
        units: Those of the columns of `trials`.
        objective: The name of the figure that was made best.
        maximized: Whether that is its greatest value, or its least.
        interrupted: Whether Ctrl-C ended the search.
        notes: The bounds that the design lies on, the designs that could not be built, and
            whatever ended the search early.
    """

    model: Any
    values: dict[str, Any]
    figures: dict[str, float]
    result: Result
    feasible: bool
    limits: pd.DataFrame
    trials: pd.DataFrame
    units: dict[str, str]
    objective: str
    maximized: bool
    interrupted: bool
    notes: tuple[Note, ...]

    def __repr__(self) -> str:
        heading = "The best design" if self.feasible else "No design keeps the limits. The nearest"
        values = [f"  {path} = {typed(value)}" for path, value in self.values.items()]
        best = f"  {self.objective} is {with_unit(self.objective, self.figures[self.objective])}"
        values += [best] * (self.objective not in self.values)
        limits = [f"  {limit_in_words(row)}" for row in self.limits.itertuples()]
        notes = [f"- {note}" for note in self.notes if note.kind != "infeasible"]
        return "\n".join([f"{heading}, of {len(self.trials)} runs", *values, *limits, *notes])


def typed(value: Any) -> str:
    """A value as `--set` takes it."""
    if hasattr(value, "units"):
        return f"{value.magnitude:.12g} {value.units:~C}".replace("**", "^")
    return str(value).lower() if isinstance(value, bool) else str(value)


def with_unit(name: str, value: float) -> str:
    return f"{value:.5g} {figure_of(name).printed_unit}".strip()


def limit_in_words(row: Any) -> str:
    limit = f"the limit of {row.side.replace('_', ' ')} {with_unit(row.figure, row.limit)}"
    if row.margin < 0:
        verdict = f"it misses {limit} by {with_unit(row.figure, -row.margin).replace('°C', 'K')}"
    else:
        verdict = f"{limit} {'binds' if row.binds else 'does not bind'}"
    return f"{row.figure} is {with_unit(row.figure, row.value)}: {verdict}"


def limits_table(goal: Goal, trials: pd.DataFrame, best: int) -> pd.DataFrame:
    """A limit binds if the design lies on it, and a better design breaks it."""
    costs = goal.sign * trials[goal.objective]
    rows = []
    for limit in goal.limits:
        figure = trials[limit.name]
        excess = figure.map(limit.excess)
        margin = -excess[best]
        is_on_it = margin <= _NEAR * (figure.max() - figure.min())
        binds = margin < 0 or (is_on_it and ((excess > 0) & (costs < costs[best])).any())
        rows.append((limit.name, limit.side, limit.value, figure[best], margin, bool(binds)))
    return pd.DataFrame(rows, columns=["figure", "side", "limit", "value", "margin", "binds"])


def bounds_reached(variables: Variables, design: dict[str, Any]) -> list[Note]:
    notes = []
    for path, each in variables.ranges.items():
        share = each.share(design[path])
        if np.abs(share - 0.5) >= 0.5 - _NEAR / 4:
            end = "upper" if share > 0.5 else "lower"
            message = f"{path} is at its {end} bound, so a wider range may give a better design"
            notes.append(Note(kind="bound", message=message))
    return notes
