"""What calibrations and studies need of an empirical model, and users do not."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from pvsim.empirical.base import Model
from pvsim.empirical.explicit import Explicit
from pvsim.empirical.smoothing import ExponentialMean
from pvsim.errors import FitError, ModelError
from pvsim.units import Floats, Value, tree

M = TypeVar("M", bound=Explicit)

STEADY_WIND = 0.1  # In m/s, as a standard deviation.

coefficients, light_of, needs_of = Explicit._own_coefficients, Explicit._light, Explicit._needs
running_mean = ExponentialMean._filter


def usual_free(model: object) -> list[str]:
    if not isinstance(model, Model):
        raise FitError(f"Name the parameters of {type(model).__name__} to fit, with free=.")
    return model._usual_free()


def adjusted(model: M, names: Sequence[str], residual: Callable[[M], Value]) -> M:
    """The model whose named coefficients, within their bounds, give the least squares."""
    from scipy.optimize import least_squares

    values, specs = zip(*(tree.parameters(model)[name] for name in names), strict=True)
    start = np.array([spec.magnitude(v) for spec, v in zip(specs, values, strict=True)])
    low, high = np.transpose([spec.limits(1e-3) for spec in specs])

    def at(numbers: Floats) -> M:
        return with_numbers(model, **dict(zip(names, numbers, strict=True)))

    # Unlike the default method, this one can start on a bound and end on it.
    found = least_squares(
        lambda x: residual(at(x)), start, bounds=(low, high), method="dogbox", x_scale="jac"
    )
    return at(found.x)


def with_numbers(model: M, **numbers: float) -> M:
    """Each number is in the unit that its parameter declares."""
    try:
        return model.with_parameters(tree.from_numbers(model, numbers))
    except ModelError as error:
        raise FitError(f"The regression gave an impossible value: {error}") from None
