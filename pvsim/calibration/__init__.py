"""Metrics and special procedures, beside `pvsim.fit` and `pvsim.compare`."""

from pvsim.calibration.equivalents import Equivalents, equivalent_coefficients
from pvsim.calibration.fem import FemFit, backsheet_to_cell, fem
from pvsim.calibration.metrics import energy_errors, errors
from pvsim.calibration.night import night_u_a
from pvsim.calibration.sky_factor import SkyFactor, sky_factor

__all__ = [
    "Equivalents",
    "FemFit",
    "SkyFactor",
    "backsheet_to_cell",
    "energy_errors",
    "equivalent_coefficients",
    "errors",
    "fem",
    "night_u_a",
    "sky_factor",
]
