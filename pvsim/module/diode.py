"""Single-diode models: a circuit, and how it changes with light and temperature."""

import abc
from typing import Any

import attrs
import numpy as np

from pvsim import compiled
from pvsim.module import cec
from pvsim.module.circuit import BOLTZMANN, NEAR, Circuit, maximum_power
from pvsim.module.datasheet import Datasheet, fitted
from pvsim.module.electrical import STC_IRRADIANCE, STC_TEMPERATURE
from pvsim.units import Quantity, Spec, Value, bare, parameter, quantity, si
from pvsim.units.si import is_quantity


@attrs.frozen(kw_only=True)
class Diode(abc.ABC):
    """A single-diode circuit, held at its maximum-power point."""

    area: Quantity = parameter("m^2", above=0)

    @abc.abstractmethod
    def _circuit(self, irradiance: Value, temperature: Value) -> Circuit:
        """Called on a copy without units, so parameters and arguments are SI floats."""

    def power(self, effective_irradiance: Quantity, temp_cell: Quantity) -> Quantity:
        """The maximum power per area of module."""
        if not is_quantity(self.area):
            return self._power(effective_irradiance, temp_cell)
        light = Spec("W/m^2", finite=False).convert(effective_irradiance, "effective_irradiance")
        temperature = Spec("K", finite=False).convert(temp_cell, "temp_cell")
        with np.errstate(all="ignore"):
            power = bare(self).power(np.maximum(si(light), 0.0), si(temperature))
        return quantity(power, "W/m^2")

    def _power(self, irradiance: Value, temperature: Value) -> Value:
        return maximum_power(self._circuit(irradiance, temperature)) * (1 / self.area)


@attrs.frozen(kw_only=True)
class SingleDiode(Diode):
    """The five-parameter model of De Soto et al. (2006), with the CEC's `adjust`.

    It equals pvlib's `calcparams_cec` followed by `max_power_point`. Reference values are at
    1000 W/m² and 25 °C, for the whole module.

    Attributes:
        area: The module's area.
        i_l_ref: Photocurrent.
        i_o_ref: Saturation current.
        r_s: Series resistance.
        r_sh_ref: Shunt resistance, which falls in proportion as the light rises.
        a_ref: Ideality factor times cells in series times thermal voltage.
        alpha_sc: Temperature coefficient of the short-circuit current.
        adjust: The fraction by which the CEC model lowers `alpha_sc`.
        band_gap: The default is silicon's, which the CEC database assumes for every module.
        band_gap_slope: Its relative change with temperature.
    """

    i_l_ref: Quantity = parameter("A", above=0)
    i_o_ref: Quantity = parameter("A", above=0)
    r_s: Quantity = parameter("ohm", min=0)
    r_sh_ref: Quantity = parameter("ohm", above=0)
    a_ref: Quantity = parameter("V", above=0)
    alpha_sc: Quantity = parameter("A/K", default="0 A/K")
    adjust: float = parameter(default=0.0)
    band_gap: Quantity = parameter("eV", default="1.121 eV", above=0)
    band_gap_slope: Quantity = parameter("1/K", default="-0.0002677 1/K")

    @classmethod
    def from_cec(cls, name: str) -> "SingleDiode":
        """A module of the CEC database, such as `"Canadian_Solar_Inc__CS5P_220M"`."""
        row = cec.lookup(name)
        return cls(
            area=f"{row['A_c']} m^2",
            i_l_ref=f"{row['I_L_ref']} A",
            i_o_ref=f"{row['I_o_ref']} A",
            r_s=f"{row['R_s']} ohm",
            r_sh_ref=f"{row['R_sh_ref']} ohm",
            a_ref=f"{row['a_ref']} V",
            alpha_sc=f"{row['alpha_sc']} A/K",
            adjust=row["Adjust"] / 100,
        )

    @classmethod
    def from_datasheet(
        cls,
        *,
        area: Quantity | None = None,
        length: Quantity | None = None,
        width: Quantity | None = None,
        v_mp: Quantity,
        i_mp: Quantity,
        v_oc: Quantity,
        i_sc: Quantity,
        alpha_sc: Quantity,
        beta_voc: Quantity,
        gamma_pmp: Quantity | None = None,
    ) -> "SingleDiode":
        """The circuit that has a datasheet's maximum-power point and open-circuit voltage.

        It has the short-circuit current too, unless that would take a negative shunt resistance.
        Its `band_gap` is an effective one, which gives `gamma_pmp`, or without that `beta_voc`.

        Args:
            area: The module's area. Its `length` and `width` will do instead.
            length: Its long side.
            width: Its short side.
            v_mp: The voltage at maximum power, at 1000 W/m² and 25 °C like the rest.
            i_mp: The current there.
            v_oc: The open-circuit voltage.
            i_sc: The short-circuit current.
            alpha_sc: The temperature coefficient of `i_sc`, in %/K or A/K.
            beta_voc: That of `v_oc`, in %/K or V/K.
            gamma_pmp: That of the maximum power, in %/K.
        """
        points = {"v_mp": v_mp, "i_mp": i_mp, "v_oc": v_oc, "i_sc": i_sc}
        slopes = {"alpha_sc": alpha_sc, "beta_voc": beta_voc, "gamma_pmp": gamma_pmp}
        size: dict[str, Any] = {"area": area, "length": length, "width": width}
        diode: SingleDiode = fitted(Datasheet(**size, **points, **slopes), cls)
        return diode

    def _power(self, irradiance: Value, temperature: Value) -> Value:
        rows = compiled.rows_of(irradiance, temperature)
        # The kernel takes one module's parameters, and a fleet may have an array of each.
        if not rows or np.ndarray in map(type, terms := (*self._terms, NEAR, 1 / self.area)):
            return Diode._power(self, irradiance, temperature)
        (power,) = compiled.call("de_soto", [irradiance, temperature, *terms], 1, rows)
        if np.isnan(power.max()):
            odd = np.isnan(power)
            power[odd] = Diode._power(
                self, irradiance[odd], np.broadcast_to(temperature, rows)[odd]
            )
        return power

    def _circuit(self, irradiance: Value, temperature: Value) -> Circuit:
        light, warming, dark, barrier, series, shunt, a = self._terms
        arrhenius = np.exp(barrier / STC_TEMPERATURE - barrier / temperature)
        return Circuit(
            irradiance * (warming * temperature + light),
            dark * temperature * temperature * temperature * arrhenius,
            series,
            irradiance * shunt,
            temperature * a,
        )

    @property
    def _terms(self) -> tuple[Value, ...]:
        """The constant factors of `_circuit`."""
        t0 = STC_TEMPERATURE
        alpha = self.alpha_sc * (1 - self.adjust) / STC_IRRADIANCE
        return (
            self.i_l_ref / STC_IRRADIANCE - alpha * t0,
            alpha,
            self.i_o_ref / t0**3,
            # With a band gap that is linear in T, the Arrhenius exponent is linear in 1/T.
            self.band_gap * (1 - self.band_gap_slope * t0) / BOLTZMANN,
            self.r_s,
            1 / (self.r_sh_ref * STC_IRRADIANCE),
            self.a_ref / t0,
        )
