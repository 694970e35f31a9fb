"""Models of the sky's long-wave temperature, for `Sky(model=...)`.

A model is called with the weather and gives the temperature of a black sky, in kelvin.
"""

import abc

import attrs
import numpy as np

from pvsim.air import saturation_pressure
from pvsim.constants import STEFAN_BOLTZMANN
from pvsim.protocols import Conditions
from pvsim.units import Numbers, Operand, correlation, flag, parameter

__all__ = [
    "AllSky",
    "Bliss",
    "CloudySwinbank",
    "GivenLongwave",
    "GivenTemperature",
    "SkyModel",
    "Swinbank",
    "blackbody",
]


@attrs.frozen(kw_only=True, slots=False)
class SkyModel(abc.ABC):
    """Subclass this for a sky model that has parameters; otherwise a function will do."""

    @abc.abstractmethod
    def __call__(self, weather: Conditions) -> Operand: ...


@attrs.frozen(kw_only=True)
class GivenTemperature(SkyModel):
    """The weather's `temp_sky`."""

    def __call__(self, weather: Conditions) -> Operand:
        return weather.column("temp_sky")


@attrs.frozen(kw_only=True)
class GivenLongwave(SkyModel):
    """From the weather's `longwave_down`: `T_sky = (L/σ)^¼`."""

    def __call__(self, weather: Conditions) -> Operand:
        return _radiant_temperature(weather.longwave_down)


@attrs.frozen(kw_only=True)
class Swinbank(SkyModel):
    """A clear sky from air temperature alone: `T_sky = 0.0552 T_air^1.5` (Swinbank 1963)."""

    def __call__(self, weather: Conditions) -> Operand:
        return swinbank(weather.temp_air)


@attrs.frozen(kw_only=True)
class Bliss(SkyModel):
    """A clear sky from the dew point: `T_sky = T_air (0.8 + (T_dew − 273 K)/250 K)^¼` (Bliss 1961).

    Without `temp_dew`, the dew point comes from `relative_humidity` by Magnus's formula.
    """

    def __call__(self, weather: Conditions) -> Operand:
        return _bliss(weather.temp_air, weather.temp_dew)


@attrs.frozen(kw_only=True)
class AllSky(SkyModel):
    """Dilley and O'Brien's (1998) clear sky, under cloud that is black at air temperature.

    `L_clear = 59.38 + 113.7 (T/273.16)⁶ + 96.96 √(w/25)` with `w = 465 e/T` and e in hPa, and
    `L = c σT⁴ + (1 − c) L_clear` (Crawford and Duchon 1999). Their c is the shortfall of the light,
    `1 − ghi/ghi_clear`, while the sun is 10° up, and goes from the evening's to the morning's in
    between. An observer's `cloud_cover` n comes first, as `c = 0.75 n^3.4` (Kasten and Czeplak).
    """

    def __call__(self, weather: Conditions) -> Operand:
        return _all_sky(weather.temp_air, weather.temp_dew, weather.sky_cloud)


@attrs.frozen(kw_only=True)
class CloudySwinbank(SkyModel):
    """Swinbank's clear sky under cloud, for weather with no humidity. `fit` may choose it.

    The cloud fraction is found as for `AllSky`. With `poa_global` alone, it is the shortfall of
    the light against the brightest day nearby, at the same time of day.

    Attributes:
        weight: A factor on the cloud fraction.
        usual_cloud: The cloud fraction when there are no days to compare.
        look_ahead: Whether the week to come counts too, given three days or more. A `Stepper`
            cannot repeat that, so `fit` turns it off.
    """

    weight: float = parameter(default=1.0, min=0, max=2)
    usual_cloud: float = parameter(default=0.3, min=0, max=1)
    look_ahead: bool = flag(True)

    def __call__(self, weather: Conditions) -> Operand:
        if "sky_cloud" in weather:
            cloud: Operand = weather.sky_cloud
        elif not self.look_ahead and "recent_cloud" in weather:
            cloud = weather.recent_cloud  # Below zero until there is daylight to compare with.
            cloud = np.where(cloud < 0, self.usual_cloud, cloud)[()]
        else:
            cloud = weather.plane_cloud if "plane_cloud" in weather else self.usual_cloud
        clear, black = blackbody(swinbank(weather.temp_air)), blackbody(weather.temp_air)
        return _radiant_temperature(clear + self.weight * cloud * (black - clear))


@correlation("K", returns="W/m^2")
def blackbody(temperature: Numbers) -> Numbers:
    """`σT⁴`, for use in a law."""
    flux: Numbers = STEFAN_BOLTZMANN**0.5 * temperature
    flux *= temperature
    flux *= flux
    return flux


@correlation("W/m^2", returns="K")
def _radiant_temperature(flux: Numbers) -> Numbers:
    return np.sqrt(np.sqrt(flux / STEFAN_BOLTZMANN))


@correlation("K", returns="K")
def swinbank(air: Numbers) -> Numbers:
    return 0.0552 * air * np.sqrt(air)


@correlation("K", "K", returns="K")
def _bliss(air: Numbers, dew: Numbers) -> Numbers:
    return air * np.sqrt(np.sqrt(0.8 + (dew - 273) / 250))


@correlation("K", "K", "", returns="K")
def _all_sky(air: Numbers, dew: Numbers, cloud: Numbers) -> Numbers:
    water = 4.65 * saturation_pressure(dew) / air
    ratio = air / 273.16
    cubed = ratio * ratio * ratio
    black = blackbody(air)
    clear = np.minimum(59.38 + 113.7 * cubed * cubed + 96.96 * np.sqrt(water / 25), black)
    return _radiant_temperature(clear + cloud * (black - clear))
