"""A model's error as a function of its free parameters, and its least squares."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np
from scipy.optimize import least_squares

from pvsim.calibration import logger, priors
from pvsim.calibration.free import Free
from pvsim.errors import ConvergenceError, FitError, ModelError
from pvsim.monitoring.logger import Logger
from pvsim.network.model import Model
from pvsim.units import Floats
from pvsim.weather.data import WeatherData
from pvsim.weather.sensors import Mask

_STEP = 1e-3  # Of a parameter's scale: far above the solver's noise, and still linear.
_RIDGE = 1e-4  # In K per scale: a parameter that the data does not touch stays at its start.
_BIAS_WEIGHT = 100.0


@attrs.frozen(eq=False, slots=False)
class Problem:
    """Its variables x are the free parameters, from their start and in units of their scale.

    Attributes:
        run: Gives a model's temperature at the sensor's place.
        huber: The error in K beyond which the loss is Huber's.
        prior_weight: The cost of one standard uncertainty, as a mean square error in K².
    """

    model: Model
    free: list[Free]
    weather: WeatherData
    run: Callable[[Model], Floats]
    rows: Mask
    zero_bias: bool
    huber: float = np.inf
    prior_weight: float = 0.0
    _runs: dict[object, Floats] = attrs.Factory(dict)

    @cached_property
    def bounds(self) -> Floats:
        ends = [[(end - f.start) / f.scale for end in (f.low, f.high)] for f in self.free]
        return np.reshape(ends, (-1, 2))

    def values(self, x: Floats) -> dict[str, float]:
        each = zip(self.free, x, strict=True)
        return {f.path: min(max(f.start + at * f.scale, f.low), f.high) for f, at in each}

    def departures(self, x: Floats) -> Floats:
        """Two rows: each parameter's standard score in its prior, and the slope of that."""
        each = map(Free.departure, self.free, self.values(x).values())
        return np.reshape(list(each), (-1, 2)).T

    def reading(self, x: Floats) -> Floats:
        """What the sensor should show in each row."""
        own = logger.without_errors(values := self.values(x))
        if (key := tuple(own.items())) not in self._runs:
            if len(self._runs) > 2 * len(self.free):
                del self._runs[next(iter(self._runs))]
            self._runs[key] = self.run(priors.with_numbers(self.model, own))
        return Logger.of("", values).reading(self._runs[key], self.weather)

    def error(self, x: Floats) -> Floats:
        return np.asarray((self.reading(x) - self.weather.values["temp_module"])[self.rows])

    def weighted(self, error: Floats) -> tuple[Floats, Floats]:
        """The error whose half square is the loss, and its slope."""
        if self.huber == np.inf:
            return error, np.ones_like(error)
        size = np.maximum(np.abs(error), self.huber)
        root = np.sqrt(self.huber * (2 * size - self.huber))
        return error * root / size, self.huber / root

    def jacobian(self, x: Floats) -> Floats:
        here = self.error(x)
        columns = np.empty((len(x), len(here)))
        for i, (low, high) in enumerate(self.bounds):
            moved, step = x.copy(), min(_STEP, (high - low) / 4)
            moved[i] += step if x[i] + step <= high else -step
            columns[i] = (self.error(moved) - here) / (moved[i] - x[i])
        return columns.T


class Estimate(NamedTuple):
    """A point of a problem, with the Jacobian at or near it."""

    problem: Problem
    x: Floats
    jacobian: Floats

    @property
    def error(self) -> Floats:
        return self.problem.error(self.x)

    @property
    def values(self) -> dict[str, float]:
        return self.problem.values(self.x)

    @property
    def is_far(self) -> bool:
        """Whether a parameter has outgrown its scale, as one does that starts at or near zero."""
        return bool((np.abs(self.x) > 10).any())

    def having(self, **changes: object) -> "Estimate":
        """The same point of a changed problem."""
        return self._replace(problem=attrs.evolve(self.problem, **changes))  # type: ignore[arg-type]


def minimum(start: Estimate, *, keep_jacobian: bool = False) -> Estimate:
    """Trust-region least squares. Near a solution, keeping the Jacobian saves most runs."""
    problem, count, jacobian = start.problem, len(start.x), start.jacobian
    bias_weight, prior_root = _BIAS_WEIGHT * problem.zero_bias, np.sqrt(problem.prior_weight)

    # SciPy gets a small problem with the same cost, gradient and curvature as the tall one.
    def residual(x: Floats) -> Floats:
        try:
            error = problem.error(x)
        except (ModelError, ConvergenceError):  # A trial that went too far is just a bad one.
            return np.full(3 * count + 2, np.inf)
        size, bias = np.sqrt(np.mean(problem.weighted(error)[0] ** 2)), bias_weight * error.mean()
        prior = prior_root * problem.departures(x)[0]
        return np.hstack([size, np.zeros(count), bias, _RIDGE * x, prior])

    def slopes(x: Floats) -> Floats:
        nonlocal jacobian
        error, slope = problem.weighted(problem.error(x))
        jacobian = jacobian if keep_jacobian else problem.jacobian(x)
        data, bias = _compressed(jacobian * slope[:, None], error), bias_weight * jacobian.mean(0)
        prior = np.diag(prior_root * problem.departures(x)[1])
        return np.vstack([data, bias, _RIDGE * np.eye(count), prior])

    if not count:
        return start
    found = least_squares(  # It starts at one, not zero: SciPy sizes its first step by the start.
        lambda shifted: residual(shifted - 1),
        start.x + 1,
        lambda shifted: slopes(shifted - 1),
        bounds=tuple(problem.bounds.T + 1),
        ftol=1e-4,
        xtol=1e-4,
        gtol=None,
        max_nfev=3 if keep_jacobian else 40,
    )
    best = Estimate(problem, found.x - 1, jacobian)
    stalled = found.status == 0 and found.optimality > 0.05
    if stalled and not (keep_jacobian or best.is_far or problem.zero_bias):
        raise FitError("The fit did not converge. Free fewer parameters, or bound them.")
    return best


def _compressed(jacobian: Floats, residual: Floats) -> Floats:
    """The Jacobian per row, rotated so that the whole residual lies along the first row."""
    along = residual @ jacobian / (np.linalg.norm(residual) + 1e-300)
    squares, axes = np.linalg.eigh(jacobian.T @ jacobian - np.outer(along, along))
    across = np.sqrt(np.maximum(squares, 0.0))[:, None] * axes.T
    return np.asarray(np.vstack([along, across]) / np.sqrt(len(residual)))
