"""The maximum-power point of the single-diode circuit, on SI floats."""

from typing import NamedTuple

import numpy as np

from pvsim.errors import ConvergenceError
from pvsim.units import Value

_POWER_TOLERANCE = 1e-7


class Circuit(NamedTuple):
    """`I = I_L − I_0 (exp(V_d/a) − 1) − G_sh V_d`, with the diode voltage `V_d = V + I R_s`."""

    photocurrent: Value
    saturation_current: Value
    series_resistance: Value
    shunt_conductance: Value
    thermal_voltage: Value
    """`a`: the ideality factor times the cells in series times kT/q."""


def maximum_power(circuit: Circuit) -> Value:
    """In W.

    With x = V_d/a, the diode current D = I_0 eˣ and b = a G_sh, the power peaks where
    I = (D + b) u and u = x − 2 I R_s/a. Solving that for D and taking the logarithm shrinks the
    error in x by a factor of about u, or 20, so two rounds from an explicit guess serve an
    ordinary module in ordinary light. The shortfall is then measured, and Newton does the rest.
    """
    light, dark, series, shunt, a = circuit
    source, b, drop, scale = light + dark, a * shunt, 2 * series / a, 1 / dark
    x = np.log(source * scale)
    lost = 0.94 * drop * source
    x = x - np.log(x - lost - 1.9)
    u = x - lost
    for _ in range(2):
        diode = (source - b * (x + u)) / (1 + u)
        x = np.log(diode * scale)
        current = source - diode - b * x
        lost = drop * current
        u = x - lost
    power = (x - 0.5 * lost) * current * a
    slope = (diode + b) * u / current - 1
    found = slope * slope * (diode + b) < 2 * _POWER_TOLERANCE * (diode * u + b)
    if not isinstance(found, np.ndarray):
        return power if found else _by_newton(circuit)
    if not found.all():
        rest = (np.broadcast_to(value, found.shape)[~found] for value in circuit)
        power[~found] = _by_newton(Circuit(*rest))
    return power


def _by_newton(circuit: Circuit) -> Value:
    """`(D + b) u − I` is convex in x, so Newton descends from open circuit without overshoot."""
    light, dark, series, shunt, a = circuit
    light, b, drop = np.maximum(light, 0.0), a * shunt, 2 * series / a
    x = np.minimum(np.log1p(light / dark), light / (b + dark))
    for _ in range(200):
        current = light - dark * np.expm1(x) - b * x
        diode, u = dark * np.exp(x), x - drop * current
        step = ((diode + b) * u - current) / (diode * u + (diode + b) * (2 + drop * (diode + b)))
        if not np.any(np.abs(step) > 1e-6 * x):
            return (x - 0.5 * drop * current) * current * a
        x = x - step
    raise ConvergenceError("The diode has no maximum-power point. Check its parameters.")
