"""Bringing coefficients from `poa_global` to the light with which PVsyst and SAM heat a module.

Both take the front's light after shade, reflection and soiling, and leave out the rear's.
"""

import attrs
import numpy as np

from pvsim.empirical.forms import PVsyst, SamNoct
from pvsim.errors import ModelError
from pvsim.network.optics import Optics
from pvsim.results.data import ResultData
from pvsim.results.yields import Lit, useful_light
from pvsim.units import Floats, Given, Spec, quantity

MOST_SOILING = 0.3


def checked_soiling(given: Given | float) -> float:
    loss = float(Spec("", min=0).convert(given, "soiling"))
    if loss > MOST_SOILING:
        raise ModelError(
            f"soiling is {loss:g}, but must be a fraction up to {MOST_SOILING}. For a "
            f"percentage, write {loss:g}%."
        )
    return loss


def excess(rise: Floats, lit: Lit) -> float:
    """A formula's mean rise over the network's. Least squares leave it 1 or 2 % too high."""
    own = lit.weights @ (lit.cell - lit.air)
    return float(lit.weights @ rise / own) if own > 0 else 1.0


def heating_share(result: ResultData, optics: Optics, soiling: float) -> float:
    """The part of `poa_global` that is left after reflection and soiling, in the weighted mean."""
    weights = useful_light(result.columns, result.model) * result.weather.clock.seconds()
    if not (whole := np.nansum(weights * result.columns["poa_global"])) > 0:
        return 1 - soiling
    return float((1 - soiling) * np.nansum(weights * optics.front) / whole)


def as_entered(model: PVsyst | SamNoct, lit: Lit, share: float) -> PVsyst | SamNoct:
    """With no bias, for a tool that heats with this share of the light."""
    factor = share * excess(model.formula(lit.light, lit.air, lit.wind) - lit.air, lit)
    whole = model.transmittance_absorptance if isinstance(model, SamNoct) else 1.0
    efficiency = float(np.clip(whole - share * (whole - model.module_efficiency), 0, 0.6))
    if isinstance(model, SamNoct):
        noct = min(20 + (model.noct.m_as("degC") - 20) / factor, 150)
        return attrs.evolve(model, noct=quantity(noct, "degC"), module_efficiency=efficiency)
    u_c, u_v = factor * model.u_c, factor * model.u_v
    return attrs.evolve(model, u_c=u_c, u_v=u_v, module_efficiency=efficiency)
