"""The parameters that a search varies, and their values at a point of the unit cube."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pvsim.errors import ModelError, UnitError
from pvsim.scenario import Scenario
from pvsim.scenario.builder import field_at
from pvsim.scenario.scenario import with_values
from pvsim.units import Floats, Spec, quantity, spec_of, tree
from pvsim.units.counts import is_whole

_MOST_RANGES = 8
_MOST_COMBINATIONS = 24
_MOST_COUNTED = 4  # A range of whole numbers up to this many is tried one by one.
_WIDE = 4.0  # Bounds this many times apart are searched by ratio: a gap's first centimetres count.


class Choices(list[Any]):
    """Values to try one by one, even where two of them could be bounds."""


class Range(NamedTuple):
    """Bounds in the parameter's own unit. One with no `spec` holds whole numbers."""

    low: float
    high: float
    spec: Spec | None

    @property
    def unit(self) -> str:
        return self.spec.unit if self.spec else ""

    @property
    def by_ratio(self) -> bool:
        return self.unit not in ("deg", "degC") and 0 < _WIDE * self.low <= self.high

    def number(self, share: float) -> float:
        """Rounded to the digits that the range can tell apart, so that a design can be typed."""
        low, high = self.low, self.high
        exact = low * (high / low) ** share if self.by_ratio else low + share * (high - low)
        scale = exact if self.by_ratio else high - low
        digits = 3 - math.floor(math.log10(scale)) if self.spec else 0
        return float(np.clip(round(exact, digits), low, high))

    def share(self, number: float) -> float:
        number = float(np.clip(number, self.low, self.high))
        if self.by_ratio:
            return math.log(number / self.low) / math.log(self.high / self.low)
        return (number - self.low) / (self.high - self.low)

    def value(self, number: float) -> Any:
        if self.spec is None:
            return int(number)
        return quantity(number, self.unit) if self.unit else number


class Variables(NamedTuple):
    """By path: `ranges` are searched, once for each combination of the `choices`."""

    ranges: dict[str, Range]
    choices: dict[str, list[Any]]

    def combinations(self) -> Iterator[dict[str, Any]]:
        for chosen in itertools.product(*self.choices.values()):
            yield dict(zip(self.choices, chosen, strict=True))

    def numbers(self, point: Floats) -> dict[str, float]:
        pairs = zip(self.ranges.items(), point.tolist(), strict=True)
        return {path: each.number(share) for (path, each), share in pairs}

    def values(self, design: Mapping[str, Any]) -> dict[str, Any]:
        """With their units."""
        return {p: self.ranges[p].value(v) if p in self.ranges else v for p, v in design.items()}

    def start(self, model: Any) -> Floats:
        """The model as it is, or as near to that as the bounds allow."""
        known, shares = tree.parameters(model), []
        for path, each in self.ranges.items():
            is_set = each.spec is not None and path in known
            shares.append(each.share(known[path][1].magnitude(known[path][0])) if is_set else 0.5)
        return np.array(shares, float)


def variables_of(scenario: Scenario, vary: Any) -> Variables:
    example = "such as {'array.standoff': ('2 cm', '15 cm')}"
    if not isinstance(vary, Mapping) or not vary or not all(isinstance(p, str) for p in vary):
        raise ModelError(f"vary is {vary!r}. Give bounds by path, {example}.")
    found = Variables({}, {})
    for path, given in vary.items():
        if isinstance(given, str) or not np.iterable(given) or len(listed := list(given)) < 2:
            raise ModelError(f"The bounds of {path} are {given!r}. Give two, {example}.")
        if isinstance(each := _variable(scenario, path, listed, type(given) is Choices), Range):
            found.ranges[path] = each
        else:
            found.choices[path] = each
    if len(found.ranges) > _MOST_RANGES:
        raise ModelError(f"Vary at most {_MOST_RANGES} parameters within bounds at a time.")
    if math.prod(map(len, found.choices.values())) > _MOST_COMBINATIONS:
        raise ModelError(f"The choices make over {_MOST_COMBINATIONS} combinations. Give fewer.")
    return found


def _variable(
    scenario: Scenario, path: str, given: list[Any], are_choices: bool
) -> Range | list[Any]:
    are_bounds = len(given) == 2 and not are_choices
    if (field := field_at(scenario.model, path)) is None:
        with_values(scenario, {path: given[0]})  # It names the nearest path.
        return given
    if (spec := spec_of(field)) is not None:
        bounds = [_number(spec, path, value) for value in given]
        return _range(path, bounds, spec) if are_bounds else given
    if are_bounds and all(map(is_whole, given)):
        whole = _range(path, given, None)
        if whole.high - whole.low >= _MOST_COUNTED:
            return whole
        return list(range(given[0], given[1] + 1))
    return given


def _number(spec: Spec, path: str, value: Any) -> float:
    if value is None:
        raise UnitError(f"A bound of {path} is None. Give a value.")
    return float(f"{spec.magnitude(spec.convert(value, f'A bound of {path}')):.12g}")


def _range(path: str, bounds: Sequence[float], spec: Spec | None) -> Range:
    if not bounds[0] < bounds[1]:
        raise ModelError(f"The bounds of {path} leave no room. Give the lower one first.")
    return Range(bounds[0], bounds[1], spec)
