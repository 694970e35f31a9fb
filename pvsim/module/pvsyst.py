"""PVsyst's single-diode model."""

import attrs
import numpy as np

from pvsim.errors import ModelError
from pvsim.module.circuit import BOLTZMANN, Circuit, by_newton
from pvsim.module.diode import Diode
from pvsim.module.electrical import STC_IRRADIANCE, STC_TEMPERATURE
from pvsim.units import Quantity, Value, parameter
from pvsim.units.counts import count

CHARGE = 1.602176634e-19


@attrs.frozen(kw_only=True)
class PVsystDiode(Diode):
    """The circuit of a PAN file, with the recombination term of thin films.

    It equals pvlib's `calcparams_pvsyst` followed by `max_power_point`. Reference values are at
    1000 W/m² and 25 °C, for the whole module.

    Attributes:
        area: The module's area.
        i_l_ref: Photocurrent.
        i_o_ref: Saturation current.
        r_s: Series resistance.
        r_sh_ref: Shunt resistance.
        r_sh_0: Shunt resistance in the dark.
        r_sh_exp: How fast the shunt resistance leaves `r_sh_0` as the light rises.
        gamma_ref: The diode's ideality factor.
        mu_gamma: Its change with temperature.
        cells_in_series: Halves of a cell that are wired in parallel count once.
        alpha_sc: Temperature coefficient of the short-circuit current.
        band_gap: The default is silicon's.
        d2mutau: A thin film's loss to recombination (Merten et al., 1998), as in pvlib's
            `bishop88`: the current `I_L d2mutau / (cells_in_series v_bi − V_d)`.
        v_bi: The built-in voltage of one cell: 0.9 V for each of its junctions.
    """

    i_l_ref: Quantity = parameter("A", above=0)
    i_o_ref: Quantity = parameter("A", above=0)
    r_s: Quantity = parameter("ohm", min=0)
    r_sh_ref: Quantity = parameter("ohm", above=0)
    r_sh_0: Quantity = parameter("ohm", above=0)
    r_sh_exp: float = parameter(default=5.5, above=0)
    gamma_ref: float = parameter(above=0)
    mu_gamma: Quantity = parameter("1/K", default="0 1/K")
    cells_in_series: int = count()
    alpha_sc: Quantity = parameter("A/K", default="0 A/K")
    band_gap: Quantity = parameter("eV", default="1.121 eV", above=0)
    d2mutau: Quantity = parameter("V", default="0 V", min=0)
    v_bi: Quantity = parameter("V", default="0.9 V", above=0)

    def __attrs_post_init__(self) -> None:
        if np.any(self.d2mutau >= self.cells_in_series * self.v_bi):
            raise ModelError("d2mutau must be far less than cells_in_series × v_bi. Check both.")

    def _power(self, irradiance: Value, temperature: Value) -> Value:
        if not np.any(self.d2mutau):
            return Diode._power(self, irradiance, temperature)
        circuit = self._circuit(irradiance, temperature)
        return by_newton(circuit, self.d2mutau, self.cells_in_series * self.v_bi) / self.area

    def _circuit(self, irradiance: Value, temperature: Value) -> Circuit:
        t0, suns = STC_TEMPERATURE, irradiance * (1 / STC_IRRADIANCE)
        ideality = self.gamma_ref + self.mu_gamma * (temperature - t0)
        arrhenius = np.exp((self.band_gap / BOLTZMANN) * (1 / t0 - 1 / temperature) / ideality)
        left = np.exp(-self.r_sh_exp)
        bright = np.maximum((self.r_sh_ref - self.r_sh_0 * left) / (1 - left), 0.0)
        return Circuit(
            suns * (self.i_l_ref + self.alpha_sc * (temperature - t0)),
            (self.i_o_ref / t0**3) * temperature * temperature * temperature * arrhenius,
            self.r_s,
            1 / (bright + (self.r_sh_0 - bright) * np.exp(-self.r_sh_exp * suns)),
            ideality * temperature * (self.cells_in_series * BOLTZMANN / CHARGE),
        )
