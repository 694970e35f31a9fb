"""A single diode from the values on a datasheet."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import attrs
import numpy as np

from pvsim.errors import ModelError, UnitError
from pvsim.module.circuit import BOLTZMANN, Circuit
from pvsim.module.electrical import STC_IRRADIANCE, STC_TEMPERATURE
from pvsim.units import Quantity, Spec, bare, parameter, quantity, si
from pvsim.units.counts import count

_LEAST_LEAK = 1e-4
"""The part of the short-circuit current that the shunt takes at open circuit, at the least."""
_STEEPEST = 200.0
"""The most that `v_oc / a` may be. An ordinary cell has about 25."""


@attrs.frozen(kw_only=True)
class Datasheet:
    """A module's ratings at 1000 W/m² and 25 °C, for `SingleDiode.from_datasheet`."""

    area: Quantity = parameter("m^2", default=None, above=0)
    length: Quantity = parameter("m", default=None, above=0)
    width: Quantity = parameter("m", default=None, above=0)
    cells: int | None = count(None, most=1999)
    v_mp: Quantity = parameter("V", above=0)
    i_mp: Quantity = parameter("A", above=0)
    v_oc: Quantity = parameter("V", above=0)
    i_sc: Quantity = parameter("A", above=0)
    alpha_sc: str
    beta_voc: str
    gamma_pmp: Quantity = parameter("%/K", default=None, min=-2, max=0)

    def __attrs_post_init__(self) -> None:
        if self.length is None or self.width is None:
            if self.area is None:
                raise ModelError("The datasheet needs the module's area, or its length and width.")
            return
        area = float(f"{si(self.length) * si(self.width):.12g}")
        if self.area is None:
            object.__setattr__(self, "area", quantity(area, "m^2"))
        elif abs(si(self.area) / area - 1) > 0.1:
            raise ModelError(
                f"area is {si(self.area):.3g} m², but length and width make {area:.3g} m². Leave "
                "the area out."
            )


class _Points(NamedTuple):
    v_mp: float
    i_mp: float
    v_oc: float
    i_sc: float


def fitted(sheet: Datasheet, kind: Callable[..., Any]) -> Any:
    """Four steps, each in one unknown, which cannot fail to converge as five at once often do.

    The coefficient of `v_oc` gives the ideality. The three points then give both currents and the
    shunt, and the flat top of the power curve gives the series resistance. Last, the band gap is
    set to give the coefficient of power.
    """
    points = _checked_points(sheet)
    alpha = _relative(sheet.alpha_sc, "alpha_sc", "A/K", points.i_sc, -0.5, 1)
    beta = _relative(sheet.beta_voc, "beta_voc", "V/K", points.v_oc, -1.5, -0.01)
    silicon = bare(kind(area="1 m^2", **_arguments(Circuit(1, 1, 1, 1, 1))))
    t0 = STC_TEMPERATURE
    # How fast the saturation current grows, relative to itself, is 3/T + band gap × this.
    growth = (1 - silicon.band_gap_slope * t0) / (BOLTZMANN * t0 * t0)
    fall = points.v_oc * (1 / t0 - beta)
    circuit = _circuit(points, fall / (3 / t0 + silicon.band_gap * growth - alpha))
    diode = kind(area=sheet.area, alpha_sc=f"{alpha * points.i_sc:.12g} A/K", **_arguments(circuit))
    if sheet.gamma_pmp is None:
        gap = _gap_for_voltage(circuit, points, alpha, beta) / growth
    else:
        # The coefficient is linear in the band gap.
        wider = attrs.evolve(diode, band_gap=1.1 * diode.band_gap)
        own, other = power_coefficient(diode), power_coefficient(wider)
        gap = silicon.band_gap * (1 + 0.1 * (si(sheet.gamma_pmp) - own) / (other - own))
    if not gap > 0:
        raise ModelError(
            "No diode has these temperature coefficients. Check their signs and units."
        )
    return attrs.evolve(diode, band_gap=f"{gap:.12g} J")


def stc_power(diode: Any, warmer: float = 0.0) -> float:
    """The whole module's power in W at 1000 W/m², this many kelvin above 25 °C."""
    plain = bare(diode)
    with np.errstate(all="ignore"):
        return float(plain.power(np.float64(STC_IRRADIANCE), STC_TEMPERATURE + warmer) * plain.area)


def power_coefficient(diode: Any) -> float:
    """The relative change of power per kelvin, at 1000 W/m² and 25 °C."""
    return (stc_power(diode, 1) - stc_power(diode, -1)) / (2 * stc_power(diode))


def _checked_points(sheet: Datasheet) -> _Points:
    points = _Points(*(float(si(getattr(sheet, name))) for name in _Points._fields))
    for inner, outer in (("v_mp", "v_oc"), ("i_mp", "i_sc")):
        if not 0.5 < (ratio := getattr(points, inner) / getattr(points, outer)) < 1:
            raise ModelError(
                f"{inner} is {ratio:.3g} times {outer}, but lies between half of it and all of it "
                "on any diode's curve. Check both values."
            )
    efficiency = points.v_mp * points.i_mp / (si(sheet.area) * STC_IRRADIANCE)
    if efficiency >= 0.5:
        raise ModelError(f"The efficiency would be {efficiency:.0%}. Give the whole module's area.")
    return points


def _relative(given: Any, name: str, unit: str, rated: float, least: float, most: float) -> float:
    """A coefficient per kelvin. Datasheets give it in % or in the quantity's own unit."""
    try:
        value = si(Spec("%/K").convert(given, name))
    except UnitError:
        try:
            value = si(Spec(unit).convert(given, name)) / rated
        except UnitError:
            raise UnitError(f"{name} is {given!r}. Give it in %/K, {unit} or m{unit}.") from None
    if not least <= 100 * value <= most:
        raise ModelError(
            f"{name} comes to {100 * value:.3g} %/K, but must be from {least} to {most} %/K. "
            "Check its sign and its unit."
        )
    return float(value)


def _circuit(points: _Points, a: float) -> Circuit:
    """The circuit with this thermal voltage, or the nearest below it that needs no negative Rs."""
    from scipy.optimize import brentq

    if _through(points, a, 0.0)[1] > 0:
        least = points.v_oc / _STEEPEST
        if _through(points, least, 0.0)[1] > 0:
            raise ModelError("No diode has so square a curve. Check v_mp, i_mp, v_oc and i_sc.")
        return _through(points, brentq(lambda a: _through(points, a, 0.0)[1], least, a), 0.0)[0]
    most = 0.999999 * (points.v_oc - points.v_mp) / points.i_mp
    return _through(points, a, brentq(lambda r: _through(points, a, r)[1], 0.0, most))[0]


def _through(points: _Points, a: float, series: float) -> tuple[Circuit, float]:
    """The circuit through the three points, and how steeply its power falls at the middle one.

    Where that would take a negative shunt, the short-circuit point is let go, as power does not
    depend on it.
    """
    v_mp, i_mp, v_oc, i_sc = points
    # From open circuit to each other point: how far the diode's voltage and its current fall.
    drop_sc, drop_mp = v_oc - i_sc * series, v_oc - v_mp - i_mp * series
    part_sc, part_mp = -math.expm1(-drop_sc / a), -math.expm1(-drop_mp / a)
    shunt = (i_sc * part_mp - i_mp * part_sc) / (drop_sc * part_mp - drop_mp * part_sc)
    shunt = max(shunt, _LEAST_LEAK * i_sc / v_oc)
    at_open = (i_mp - shunt * drop_mp) / part_mp
    dark = at_open * math.exp(-v_oc / a)
    conductance = at_open * (1 - part_mp) / a + shunt
    fall = conductance * (v_mp - i_mp * series) / i_mp - 1
    return Circuit(at_open - dark + shunt * v_oc, dark, series, shunt, a), fall


def _gap_for_voltage(circuit: Circuit, points: _Points, alpha: float, beta: float) -> float:
    """The part of the saturation current's growth that the band gap must give, for `beta`."""
    light, _, _, shunt, a = circuit
    diode, t0 = light - shunt * points.v_oc, STC_TEMPERATURE
    spare = alpha * points.i_sc - shunt * beta * points.v_oc
    return float(spare / diode + points.v_oc * (1 / t0 - beta) / a - 3 / t0)


def _arguments(circuit: Circuit) -> dict[str, Any]:
    light, dark, series, shunt, a = circuit
    return {
        "i_l_ref": f"{light:.12g} A",
        "i_o_ref": f"{dark:.12g} A",
        "r_s": f"{series:.12g} ohm",
        "r_sh_ref": f"{1 / shunt:.12g} ohm",
        "a_ref": f"{a:.12g} V",
    }
