"""What a search is after: a figure to make best, and limits on others."""

import math
import numbers
import re
from collections.abc import Callable, Container, Mapping
from typing import Any, NamedTuple

from pvsim.errors import ModelError, did_you_mean
from pvsim.results import Result
from pvsim.results.figures import COEFFICIENTS, OF_A_RUN, OF_STRESS, figure_of
from pvsim.studies import figures
from pvsim.units import Spec

Measure = str | Callable[[Result], float]

_HOURS_ABOVE = re.compile(r"hours_above_(-?\d+(?:\.\d+)?)")
_WHY_ABSENT = {
    "yield_per_area": "A lone row covers no ground of its own: give array.gcr or array.pitch.",
    "gcr": "Only rows with a pitch have one.",
    "specific_yield": "Give the module an electrical model.",
    "temp_98": "The weather lacks some of the warm hours of the day.",
    "temperature_level": "It needs a whole year.",
    "clipping_loss_percent": "Give module.dc_ac.",
    "hours_dew": "The weather needs temp_dew or relative_humidity.",
}


class Limit(NamedTuple):
    name: str
    side: str
    """`"at_most"` or `"at_least"`."""
    value: float

    def excess(self, figure: float) -> float:
        return figure - self.value if self.side == "at_most" else self.value - figure


class Goal(NamedTuple):
    objective: str
    sign: int
    """1 to minimize, and -1 to maximize."""
    limits: tuple[Limit, ...]
    functions: dict[str, Callable[[Result], float]]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([self.objective, *(limit.name for limit in self.limits)]))

    def costs(self, found: Mapping[str, float]) -> list[float]:
        excesses = [limit.excess(found[limit.name]) for limit in self.limits]
        return [self.sign * found[self.objective], *excesses]

    def measure(
        self, result: Result, design: Mapping[str, Any], options: figures.Options
    ) -> dict[str, float]:
        """The summary, and whatever else the goal names."""
        found = result.summary()
        if self.objective in design:
            found[self.objective] = design[self.objective]
        if any(name in COEFFICIENTS or name == "temp_module_weighted" for name in self.names):
            found |= figures.of_tools(result, options)
        above = {name: m[1] for name in self.names if (m := _HOURS_ABOVE.fullmatch(name))}
        if above or OF_STRESS.keys() & self.names:
            stress = options.stress(result, [f"{value} degC" for value in above.values()]).figures
            found |= stress | {n: stress[f"hours_above_{float(v):g}"] for n, v in above.items()}
        found |= {name: _number(name, each(result)) for name, each in self.functions.items()}
        for name in self.names:
            if name not in found:
                why = _WHY_ABSENT.get(name) or did_you_mean(name, found).strip()
                raise ModelError(f"This model and weather give no {name}. {why}".strip())
        return found


def goal_of(
    model: Any, ranges: Container[str], maximize: Any, minimize: Any, at_most: Any, at_least: Any
) -> Goal:
    """The objective may be one of the `ranges`, as when the least gap is sought."""
    if (maximize is None) == (minimize is None):
        raise ModelError("Give one of maximize and minimize, such as maximize='specific_yield'.")
    functions: dict[str, Callable[[Result], float]] = {}
    objective = minimize if maximize is None else maximize
    if not (isinstance(objective, str) and objective in ranges):
        objective = _name(objective, model, functions, "objective")
    limits = []
    for side, given in (("at_most", at_most), ("at_least", at_least)):
        if not isinstance(given, Mapping | None):
            raise ModelError(f"{side} is {given!r}. Give limits by figure: {{'temp_98': 70}}.")
        for measure, value in (given or {}).items():
            name = _name(measure, model, functions, "limit")
            limits.append(Limit(name, side, _limit(name, value)))
    return Goal(objective, 1 if maximize is None else -1, tuple(limits), functions)


def _name(measure: Any, model: Any, functions: dict[str, Any], role: str) -> str:
    """A function is entered under a name of its own."""
    known = [*OF_A_RUN, *COEFFICIENTS, *OF_STRESS]
    if callable(measure):
        name = getattr(measure, "__name__", "")
        name = name if name.isidentifier() else role
        while name in known or functions.setdefault(name, measure) is not measure:
            name += "_"
        return name
    parts = [part.name for key in ("sinks", "nodes") for part in getattr(model, key, ())]
    known += [f"total_loss_{part}" for part in parts]
    # Hours are named after a threshold, or after a share that one of the parts reports.
    of_parts = tuple(f"hours_{part}_" for part in parts)
    if isinstance(measure, str) and (
        measure in known
        or _HOURS_ABOVE.fullmatch(measure)
        or measure.startswith(of_parts)
        or re.fullmatch(r"hours_\w+_melted", measure)
    ):
        return measure
    hint = did_you_mean(measure, known, otherwise="Give one of")
    if "." in str(measure):
        hint = " A parameter can be the objective only if it is varied within bounds."
    raise ModelError(f"There is no figure {measure!r}.{hint}")


def _limit(name: str, value: Any) -> float:
    """A bare number is in the figure's own unit, as the figure itself is."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    unit = figure_of(name).unit
    if isinstance(value, str):
        value = value.replace("kWp", "kW")
    spec = Spec({"K": "delta_degC", "kWh/kWp": "kWh/kW"}.get(unit, unit))
    stored = spec.convert(value, f"The limit of {name}")
    return float(f"{stored.magnitude if spec.is_difference else spec.magnitude(stored):.12g}")


def _number(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real):
        raise ModelError(f"The function {name} gave {value!r}. It must give one plain number.")
    return float(value)
