"""The one table of inputs that follow from others in the same row, for series and steps alike."""

import functools
from collections.abc import Callable, Container
from typing import Any, NamedTuple

import numpy as np

from pvsim.air import dew_point, relative_humidity
from pvsim.constants import AIR_GAS_CONSTANT
from pvsim.engine.inputs import Column, Inputs, Setting
from pvsim.geometry.typical import TypicalLight, typical_light
from pvsim.module import Module, angles
from pvsim.module.module import behind_coating
from pvsim.units import Value
from pvsim.weather.clouds import radiative_cloud

# In W/m². Over a typical year the glass reflects as much of the front's light as it would if the
# first so much were diffuse, and the rest came square on.
_SLANTING = 300.0


class Rule(NamedTuple):
    """How an input is found where it is not given.

    Attributes:
        value: From the `Conditions` of some rows, and their `Inputs`.
        sources: It applies if one of these is given; with none, always. Otherwise it may be `dark`,
            which is zero.
        listed: Whether `name in weather` then holds.
        fills: Whether it also fills the gaps in a column that is given.
    """

    unit: str
    value: Callable[[Any, Inputs], Value]
    sources: tuple[str, ...] = ()
    listed: bool = False
    fills: bool = False
    dark: bool = False

    def applies(self, inputs: Inputs) -> bool:
        return not self.sources or any(name in inputs for name in self.sources)


def _air_density(weather: Any, inputs: Inputs) -> Value:
    pressure = weather.optional("pressure", np.nan)
    if pressure is np.nan or np.isnan(pressure).any():
        usual = inputs.setting.usual_pressure
        message = f"Air pressure was taken as {usual / 100:.0f} hPa where the weather has none"
        inputs.note("pressure", message)
        pressure = weather.optional("pressure", usual)
    return pressure / (AIR_GAS_CONSTANT * weather.temp_air)


def _humidity(weather: Any, _: Inputs) -> Value:
    return relative_humidity(weather.temp_air, weather.temp_dew)


def _sky_cloud(weather: Any, inputs: Inputs) -> Value:
    if "ghi_cloud" not in inputs:
        return radiative_cloud(weather.cloud_cover)
    observed = radiative_cloud(weather.optional("cloud_cover", np.nan))
    if not np.isnan(observed).any():
        return observed
    if "cloud_cover" in inputs:
        inputs.note("sky", "Gaps in cloud_cover were filled from ghi")
    return np.where(np.isnan(observed), weather.ghi_cloud, observed)[()]


def _typical(inputs: Inputs) -> TypicalLight:
    if _typical not in inputs.kept:
        inputs.kept[_typical] = typical_light(inputs.setting.shape, inputs.setting.panel)
    return inputs.kept[_typical]  # type: ignore[no-any-return]


def albedo(weather: Any, inputs: Inputs) -> Value:
    shape = inputs.setting.shape
    return shape.albedo if shape.keeps_albedo else weather.optional("albedo", shape.albedo)


def _is_bifacial(module: Module) -> bool:
    share: Value = module.bifaciality
    return bool(share if type(share) is float else np.any(share))


def _rear(weather: Any, inputs: Inputs) -> Value:
    if not inputs.setting.estimates and "computed_rear" not in inputs:
        if _is_bifacial(inputs.setting.module):
            inputs.note("irradiance", "Without poa_rear, the rear was left dark")
        return 0.0
    ratios, front = _typical(inputs), weather.poa_global
    if "ghi" in inputs:
        front = weather.optional("ghi", front * ratios.ghi) / ratios.ghi
    if "computed_rear" not in inputs and _rear not in inputs.kept:
        inputs.kept[_rear] = True
        inputs.note("typical_light", _about_the_rear(ratios, inputs.setting.shape.albedo))
    typical = front * (ratios.rear + ratios.rear_from_ground * albedo(weather, inputs))
    return weather.optional("computed_rear", typical)


def _about_the_rear(ratios: TypicalLight, albedo: float) -> str:
    share = ratios.rear + ratios.rear_from_ground * albedo
    mend = ". This rear has hours of sun of its own, so give poa_rear, or ghi and a site"
    return (
        f"Without poa_rear, the rear was given about {share:.0%} of the front's light, as under a "
        f"typical sky{mend if ratios.rear_energy > 0.5 else ''}"
    )


def in_open_ground(weather: Any, inputs: Inputs) -> Value:
    """The sunlight that it absorbs."""
    ghi: Value = 0.0
    if inputs.setting.estimates:
        ghi = weather.poa_global * _typical(inputs).ghi
    return weather.optional("ghi", ghi) * (1 - albedo(weather, inputs))


def _on_the_ground(face: int, weather: Any, inputs: Inputs) -> Value:
    if "ghi" not in inputs:
        inputs.note("typical_light", "Without ghi, the ground was lit as under a typical sky")
    return weather.poa_global * (_typical(inputs).on_ground[face] * (1 - albedo(weather, inputs)))


def absorbed(module: Module, front: Value, rear: Value) -> Value:
    light = module.absorptance_front * front
    if type(rear) is not float or rear:
        light = light + module.absorptance_rear * rear
    return light * (1 - module.transmittance) if module.transmittance else light


def _reflected(weather: Any, inputs: Inputs) -> Value:
    module = inputs.setting.module
    if not (loss := module.iam or module.angular_loss):
        return 0.0
    if "reflected_share" in inputs:
        whole = absorbed(module, weather.poa_global, weather.poa_rear)
        return weather.optional("reflected_share", _diffuse_loss(loss)) * whole
    message = "The sun's angle is not known, so the glass reflects a typical share of the light"
    inputs.note("typical_light", message)
    slanting = np.minimum(weather.poa_global, _SLANTING)
    return absorbed(module, slanting, weather.poa_rear) * _diffuse_loss(loss)


@functools.lru_cache(maxsize=64)
def _diffuse_loss(loss: Any) -> float:
    return 1 - float(angles.diffuse_factors(loss, np.zeros(1))[0][0])


def _effective(weather: Any, inputs: Inputs) -> Value:
    """A given plane-of-array irradiance is used as it is, unless the sun's angle is known."""
    module = inputs.setting.module
    light = weather.effective_front if "effective_front" in inputs else weather.poa_global
    if _is_bifacial(module):
        light = light + module.bifaciality * weather.poa_rear
    if "useful_share" in inputs and "effective_front" not in inputs:
        light = light * weather.optional("useful_share", 1.0)
    return light


def _for_power(weather: Any, inputs: Inputs) -> Value:
    light, module = weather.effective_irradiance, inputs.setting.module
    if module.coating is None:
        return light
    return behind_coating(module, light, weather.poa_global, weather.poa_rear)


def _front_share(weather: Any, inputs: Inputs) -> Value:
    """Of the light that makes power."""
    rear = inputs.setting.module.bifaciality * weather.poa_rear
    return weather.poa_global / (weather.poa_global + rear + 1e-9)


ESTIMATES, TYPICAL_GROUND = "typical_light", "typical_ground"
"""Columns that say only that the light is to be estimated, and the ground's too."""


def markers(setting: Setting, columns: Container[str]) -> dict[str, Column]:
    """With `ghi` and no sun, the ground's shadows are averaged and need no typical sky."""
    names = [ESTIMATES, *[TYPICAL_GROUND] * ("ghi" not in columns or "useful_share" in columns)]
    return dict.fromkeys(names, Column(0.0, "")) if setting.estimates else {}


DERIVED = {
    "air_density": Rule("kg/m^3", _air_density),
    "temp_dew": Rule(
        "K",
        lambda weather, _: dew_point(weather.temp_air, weather.relative_humidity),
        ("relative_humidity",),
        fills=True,
    ),
    "relative_humidity": Rule("", _humidity, ("temp_dew",), fills=True),
    "sky_cloud": Rule("", _sky_cloud, ("cloud_cover", "ghi_cloud"), listed=True, fills=True),
    "cloud_cover": Rule("", lambda w, _: w.ghi_cloud, ("ghi_cloud",), listed=True, fills=True),
    "poa_rear": Rule("W/m^2", _rear),
    "light_reflected": Rule("W/m^2", _reflected, (ESTIMATES,), listed=True, dark=True),
    "effective_irradiance": Rule("W/m^2", _effective, listed=True),
    "light_for_power": Rule("W/m^2", _for_power),
    "front_share": Rule("", _front_share),
    **{
        f"ground_absorbed_{face}": Rule(
            "W/m^2", functools.partial(_on_the_ground, face), (TYPICAL_GROUND,), True, True
        )
        for face in (0, 1)
    },
}
