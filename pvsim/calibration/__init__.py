"""Fitting models to measurements, and scoring them."""

from pvsim.calibration.comparison import Comparison, compare, usual_models
from pvsim.calibration.equivalents import Equivalents, equivalent_coefficients
from pvsim.calibration.fem import FemFit, backsheet_to_cell, fem
from pvsim.calibration.fitting import fit
from pvsim.calibration.metrics import energy_errors, errors
from pvsim.calibration.night import night_u_a
from pvsim.calibration.outcome import Fit
from pvsim.calibration.sky_factor import SkyFactor, sky_factor

__all__ = [
    "Comparison",
    "Equivalents",
    "FemFit",
    "Fit",
    "SkyFactor",
    "backsheet_to_cell",
    "compare",
    "energy_errors",
    "equivalent_coefficients",
    "errors",
    "fem",
    "fit",
    "night_u_a",
    "sky_factor",
    "usual_models",
]
