"""The explicit models. G is `poa_global` and w is `wind_speed`.

Their coefficients lump convection and radiation together, and do not interchange.
"""

from collections.abc import Container
from typing import Any, ClassVar

import attrs
import numpy as np

from pvsim.empirical.explicit import Explicit
from pvsim.errors import ModelError
from pvsim.units import ZERO_CELSIUS, Quantity, Value, parameter, si

WM2_TOP_WIND = 8.0
"""In m/s: a stronger wind cools WM2 no further."""


def _pvlib() -> Any:
    from pvlib import temperature

    return temperature


@attrs.frozen(kw_only=True)
class Ross(Explicit):
    """`T = T_air + k G`, with no wind. The default k is pvlib's for a free-standing array."""

    k: Quantity = parameter("K*m^2/W", default="0.0208 K*m^2/W", above=0, max=0.2, doubt="20 %")

    _coefficients: ClassVar[tuple[str, ...]] = ("k",)

    def formula(self, poa_global: Value, temp_air: Value, wind_speed: Value) -> Value:
        return _pvlib().ross(poa_global, temp_air, k=si(self.k))

    def _uses_wind(self, weather: Container[str]) -> bool:
        return False


@attrs.frozen(kw_only=True)
class Sandia(Explicit):
    """The SAPM: `T_rear = T_air + G exp(a + b w)`, with the cell `delta_t` G/1000 above that.

    The defaults are for a glass-polymer module on an open rack.
    """

    a: float = parameter(default=-3.56, min=-7, max=-1, doubt=0.2)
    b: Quantity = parameter("s/m", default="-0.075 s/m", min=-2, max=0, doubt="35 %")
    delta_t: Quantity = parameter("delta_degC", default="3 K", min=0, max=30)

    _coefficients: ClassVar[tuple[str, ...]] = ("a", "b")

    def formula(self, poa_global: Value, temp_air: Value, wind_speed: Value) -> Value:
        return _pvlib().sapm_module(poa_global, temp_air, wind_speed, self.a, si(self.b))


@attrs.frozen(kw_only=True)
class Faiman(Explicit):
    """`T = T_air + G / (u0 + u1 w)`. Absorptance and efficiency are folded into u0 and u1.

    Attributes:
        u0: The heat loss coefficient in still air.
        u1: Its rise with the wind speed.
    """

    u0: Quantity = parameter("W/m^2/K", default="25 W/m^2/K", above=0, doubt="20 %")
    u1: Quantity = parameter("W*s/m^3/K", default="6.84 W*s/m^3/K", min=0, doubt="35 %")

    _coefficients: ClassVar[tuple[str, ...]] = ("u0", "u1")

    def formula(self, poa_global: Value, temp_air: Value, wind_speed: Value) -> Value:
        return _pvlib().faiman(poa_global, temp_air, wind_speed, si(self.u0), si(self.u1))


@attrs.frozen(kw_only=True)
class PVsyst(Explicit):
    """`T_cell = T_air + α (1 − η) G / (u_c + u_v w)`, with pvlib's defaults.

    With `u_v` at zero it also runs on weather that has no wind.
    """

    u_c: Quantity = parameter("W/m^2/K", default="29 W/m^2/K", above=0, doubt="20 %")
    u_v: Quantity = parameter("W*s/m^3/K", default="0 W*s/m^3/K", min=0, doubt="35 %")
    module_efficiency: float = parameter(default=0.1, min=0, max=0.6)
    alpha_absorption: float = parameter(default=0.9, above=0, max=1)

    _coefficients: ClassVar[tuple[str, ...]] = ("u_c", "u_v")
    gives_cell: ClassVar[bool] = True

    def formula(self, poa_global: Value, temp_air: Value, wind_speed: Value) -> Value:
        return _pvlib().pvsyst_cell(
            poa_global,
            temp_air,
            wind_speed,
            u_c=si(self.u_c),
            u_v=si(self.u_v),
            module_efficiency=self.module_efficiency,
            alpha_absorption=self.alpha_absorption,
        )

    @property
    def _heat_share(self) -> float:
        return self.alpha_absorption * (1 - self.module_efficiency)

    def _uses_wind(self, weather: Container[str]) -> bool:
        return bool(np.any(si(self.u_v))) or "wind_speed" in weather


@attrs.frozen(kw_only=True)
class SamNoct(Explicit):
    """SAM's `T_cell = T_air + G/800 (NOCT − 20 °C) (1 − η/τα) 9.5 / (5.7 + 3.8 · 0.51 w)`.

    Attributes:
        array_height: In storeys, 1 or 2. At 2, the wind's factor is 0.61.
        mount_standoff: The gap to a roof. From 3.5 inches down it adds 2 to 18 K to the NOCT.
    """

    noct: Quantity = parameter("degC", default="45 degC", above=20, max=150, doubt="5 K")
    module_efficiency: float = parameter(default=0.2, min=0, max=0.6)
    transmittance_absorptance: float = parameter(default=0.9, above=0, max=1)
    array_height: int = 1
    mount_standoff: Quantity = parameter("inch", default="4 inch", above=0)

    _coefficients: ClassVar[tuple[str, ...]] = ("noct",)
    gives_cell: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        if self.array_height not in (1, 2):
            raise ModelError(f"array_height is {self.array_height!r}. Give 1 or 2 storeys.")
        if np.any(self._heat_share <= 0):
            raise ModelError("module_efficiency must be less than transmittance_absorptance.")

    def formula(self, poa_global: Value, temp_air: Value, wind_speed: Value) -> Value:
        return _pvlib().noct_sam(
            poa_global,
            temp_air,
            wind_speed,
            noct=si(self.noct) - ZERO_CELSIUS,
            module_efficiency=self.module_efficiency,
            transmittance_absorptance=self.transmittance_absorptance,
            array_height=self.array_height,
            mount_standoff=self.mount_standoff.magnitude,
        )

    @property
    def _heat_share(self) -> float:
        return self.transmittance_absorptance - self.module_efficiency


@attrs.frozen(kw_only=True)
class WM1(Explicit):
    """Wind Model 1 of Herteleer et al. (2022): `T = T_air + k G exp(−w/d)`.

    The default k is the mean of their sites. They list no d: the default takes the resistance
    down to their mean r_M at 8 m/s.
    """

    k: Quantity = parameter("K*m^2/W", default="0.0326 K*m^2/W", above=0, max=0.2, doubt="20 %")
    d: Quantity = parameter("m/s", default="11.5 m/s", min=0.5, max=1000, doubt="35 %")

    _coefficients: ClassVar[tuple[str, ...]] = ("k", "d")

    def formula(self, poa_global: Value, temp_air: Value, wind_speed: Value) -> Value:
        return temp_air + si(self.k) * poa_global * np.exp(wind_speed / -si(self.d))


@attrs.frozen(kw_only=True)
class WM2(Explicit):
    """Wind Model 2 of Herteleer et al. (2022): `T = T_air + G max(k − k_w min(w, 8 m/s), 0)`.

    The defaults are chosen as those of `WM1` are.
    """

    k: Quantity = parameter("K*m^2/W", default="0.0326 K*m^2/W", above=0, max=0.2, doubt="20 %")
    k_w: Quantity = parameter("K*m*s/W", default="0.00204 K*m*s/W", min=0, max=0.025, doubt="35 %")

    _coefficients: ClassVar[tuple[str, ...]] = ("k", "k_w")

    def formula(self, poa_global: Value, temp_air: Value, wind_speed: Value) -> Value:
        resistance = si(self.k) - si(self.k_w) * np.minimum(wind_speed, WM2_TOP_WIND)
        return temp_air + poa_global * np.maximum(resistance, 0.0)
