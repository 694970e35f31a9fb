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
    "Equivalents",
    "equivalent_coefficients",
    "FemFit",
    "backsheet_to_cell",
    "fem",
    "SkyFactor",
    "sky_factor",
    "Comparison",
    "Fit",
    "compare",
    "energy_errors",
    "errors",
    "fit",
    "night_u_a",
    "usual_models",
]
