"""Moist air and convection from a plate, for use in a law.

Each function takes and gives quantities, or plain numbers and arrays in SI units. So it can be
called from a law, from a `pvsim.correlation` or on its own.
"""

import math
from typing import Any, overload

import attrs
import numpy as np

from pvsim import compiled
from pvsim.constants import (
    AIR_PRANDTL,
    AIR_SPECIFIC_HEAT,
    GRAVITY,
    VAPOUR_GAS_CONSTANT,
    ZERO_CELSIUS,
)
from pvsim.protocols import Conditions, Surface
from pvsim.units import Numbers, Operand, correlation, si
from pvsim.units.correlation import in_si_units

__all__ = [
    "Plate",
    "conductivity",
    "dew_point",
    "mass_transfer_coefficient",
    "power",
    "relative_humidity",
    "saturation_pressure",
    "saturation_slope",
    "viscosity",
]

# Magnus's formula, e = A exp(B t / (C + t)) with t in °C.
_MAGNUS_A, _MAGNUS_B, _MAGNUS_C = 610.94, 17.625, 243.04
_ICE_B, _ICE_C = 22.587, 273.86
_ANALOGY = math.pow(0.85, -2 / 3)  # From the Lewis number of water vapour in air.

_CHURCHILL_CHU = 0.387 / (1 + (0.492 / AIR_PRANDTL) ** (9 / 16)) ** (8 / 27)
# In K. Outdoor air is never still to less than this, and it rounds the law's cusp at zero.
_STIRRED = 0.5


@overload
def saturation_pressure(temperature: Numbers, *, ice: bool = False) -> Numbers: ...
@overload
def saturation_pressure(temperature: Operand, *, ice: bool = False) -> Operand: ...
def saturation_pressure(temperature: Operand, *, ice: bool = False) -> Operand:
    """The pressure of saturated water vapour, by Magnus's formula.

    `e = 610.94 Pa · exp(17.625 t / (243.04 + t))` with t in °C, for −40 to 50 °C.

    Args:
        temperature: That of the air, or of a wet surface.
        ice: Gives the lower pressure over ice below 0 °C, with 22.587 and 273.86 in the formula.
            Humidity in weather data refers to liquid water at any temperature.
    """
    return _over_water_or_ice(temperature) if ice else _over_water(temperature)


@correlation("K", returns="Pa/K")
def saturation_slope(temperature: Numbers) -> Numbers:
    """The derivative of `saturation_pressure` over water with respect to temperature."""
    shifted = temperature + (_MAGNUS_C - ZERO_CELSIUS)
    return _over_water(temperature) * (_MAGNUS_B * _MAGNUS_C) / (shifted * shifted)


@correlation("K", "", returns="K")
def dew_point(temp_air: Numbers, relative_humidity: Numbers) -> Numbers:
    """The dew point, from the humidity as a fraction. A sensor's 0 % is taken as 1 %."""
    exponent = np.log(np.maximum(relative_humidity, 0.01)) + _magnus(temp_air)
    return _MAGNUS_C * exponent / (_MAGNUS_B - exponent) + ZERO_CELSIUS


@correlation("K", "K", returns="")
def relative_humidity(temp_air: Numbers, temp_dew: Numbers) -> Numbers:
    """The humidity as a fraction, from the dew point. A dew point above the air's gives 1."""
    return _exp(np.minimum(_magnus(temp_dew) - _magnus(temp_air), 0.0))


def mass_transfer_coefficient(convection: Operand, weather: Conditions) -> Operand:
    """The evaporation from a wet surface per unit of vapour pressure, in kg/(m² s Pa).

    By the analogy of Chilton and Colburn, it is `h / (ρ c_p Le^⅔ R_v T_air)`, with a Lewis
    number Le of 0.85. Multiply it by the vapour pressure at the surface less that of the air.

    Args:
        convection: The heat transfer coefficient h, such as `surface.convection`.
        weather: The law's own argument, which gives the air's density and temperature.
    """
    return convection * weather.once(_mass_per_heat)


@correlation("K", returns="Pa*s")
def viscosity(temperature: Numbers) -> Numbers:
    """The dynamic viscosity of air by Sutherland's law, `1.458e-6 T^1.5 / (T + 110.4)`."""
    return 1.458e-6 * temperature * _sqrt(temperature) / (temperature + 110.4)


@correlation("K", returns="W/m/K")
def conductivity(temperature: Numbers) -> Numbers:
    """The thermal conductivity of air, from its viscosity and a constant Prandtl number."""
    return _conductivity_of(viscosity(temperature))


def power(base: Numbers, exponent: float) -> Numbers:
    """`base ** exponent` for the positive exponent of a Nusselt correlation, and a base from 0.

    On arrays it is several times faster than NumPy's, if pvsim was built with a compiler.
    """
    if type(base) is float:
        return base**exponent if base >= 0 else math.nan
    raised: Numbers = compiled.power(base, exponent)
    return raised


@attrs.define(eq=False)
class Plate:
    """Convection from a surface as a flat plate, with the correlations of `PlateConvection`.

    It holds all that does not depend on the surface's temperature, in fields that are not public.
    So call `Plate.of` in a function that the law passes to `weather.once`, and `coefficient` in
    the law.
    """

    _conductance: Operand
    _terms: tuple[Numbers, ...]
    _is_scalar: bool

    @classmethod
    def of(
        cls,
        surface: Surface,
        weather: Conditions,
        *,
        air_speed: Operand | None = None,
        forced_factor: Numbers = 1.0,
        free_factor: Numbers = 1.0,
    ) -> "Plate":
        """The plate that has the length of a surface, and faces as it does.

        Args:
            surface: The law's own argument.
            weather: Likewise. It gives the air's temperature and density.
            air_speed: The speed over the plate; `surface.air_speed` unless given. 0 is still air.
            forced_factor: A factor on the forced coefficient.
            free_factor: A factor on the free one.
        """
        speed, length = surface.air_speed if air_speed is None else air_speed, si(surface.length)
        thermal, kinematic, rayleigh, film = weather.once(_properties)
        forced_cubed = 0.0
        if not isinstance(speed, int | float) or speed:
            reynolds = in_si_units(speed, "m/s", "Plate's air_speed") * length / kinematic
            forced_cubed = (0.037 * si(forced_factor)) ** 3 * AIR_PRANDTL * power(reynolds, 2.4)
        slope = weather.once(_slope, surface)
        terms = (forced_cubed, rayleigh * length**3, film, *slope, si(free_factor))
        return cls(thermal / surface.length, terms, np.ndarray not in map(type, terms))

    def coefficient(self, rise: Operand) -> Operand:
        """The heat transfer coefficient when the surface is this much warmer than the air."""
        if self._is_scalar and isinstance(rise, float):
            return self._conductance * _nusselt(math, max, rise, *self._terms)
        given = (in_si_units(rise, "K", "Plate.coefficient"), *self._terms)
        if rows := compiled.rows_of(*given):
            nusselt: Numbers = compiled.call("nusselt", given, 1, rows)[0]
            return self._conductance * nusselt
        return self._conductance * _nusselt(np, np.maximum, *given)


def _properties(weather: Conditions) -> tuple[Operand, Numbers, Numbers, Numbers]:
    """The conductivity; and in SI the kinematic viscosity, Ra for 1 m and 1 K, and the film term.

    The last is the coefficient's relative fall per kelvin, as the film is warmer than the air.
    """
    dynamic, temperature = viscosity(weather.temp_air), si(weather.temp_air)
    kinematic = si(dynamic) / si(weather.air_density)
    rayleigh = GRAVITY * AIR_PRANDTL / (temperature * kinematic * kinematic)
    return _conductivity_of(dynamic), kinematic, rayleigh, 0.3 / temperature


@correlation("Pa*s", returns="W/m/K")
def _conductivity_of(dynamic: Numbers) -> Numbers:
    return dynamic * (AIR_SPECIFIC_HEAT / AIR_PRANDTL)


def _slope(surface: Surface, weather: Conditions) -> tuple[Numbers, Numbers, Numbers, Numbers]:
    """How gravity enters the inclined, unstable and stable correlations; and ±½ for up or down."""
    upward = si(surface.upward)
    across = abs(upward)
    return (
        _CHURCHILL_CHU * power(1 - across * across, 1 / 12),
        0.15 * power(across, 1 / 3),
        # A long row's area over its perimeter is half its length, which doubles the stable Nu.
        2 * 0.27 / 8**0.25 * _sqrt(_sqrt(across)),
        math.copysign(0.5, upward) if isinstance(upward, float) else np.copysign(0.5, upward),
    )


def _nusselt(functions: Any, larger: Any, rise: Numbers, *terms: Numbers) -> Numbers:
    """With the functions of `math` or of NumPy. `_kernels.c` repeats it."""
    forced_cubed, rayleigh, film, inclined, unstable, stable, side, free_factor = terms
    size = functions.sqrt(rise * rise + _STIRRED**2)
    sixth = functions.sqrt(functions.cbrt(size * rayleigh))
    along = 0.825 + inclined * sixth
    # Warm air under a plate, or cold air on top of one, is stably layered.
    layered = stable * sixth * functions.sqrt(sixth)
    level = layered + (unstable * sixth * sixth - layered) * (0.5 + side * rise / size)
    free = free_factor * larger(along * along, level)
    mixed: Numbers = functions.cbrt(free * free * free + forced_cubed)
    return mixed * (1 - film * rise)


def _magnus(temperature: Numbers) -> Numbers:
    celsius = temperature - ZERO_CELSIUS
    return _MAGNUS_B * celsius / (_MAGNUS_C + celsius)


@correlation("K", returns="Pa")
def _over_water(temperature: Numbers) -> Numbers:
    return _MAGNUS_A * _exp(_magnus(temperature))


@correlation("K", returns="Pa")
def _over_water_or_ice(temperature: Numbers) -> Numbers:
    celsius = temperature - ZERO_CELSIUS
    water, ice = _MAGNUS_B / (_MAGNUS_C + celsius), _ICE_B / (_ICE_C + celsius)
    lower = min if type(temperature) is float else np.minimum
    return _MAGNUS_A * _exp(lower(water * celsius, ice * celsius))


def _mass_per_heat(weather: Conditions) -> Operand:
    return _chilton_colburn(weather.air_density, weather.temp_air)


@correlation("kg/m^3", "K", returns="kg*K/J/Pa")
def _chilton_colburn(density: Numbers, temperature: Numbers) -> Numbers:
    return _ANALOGY / (AIR_SPECIFIC_HEAT * VAPOUR_GAS_CONSTANT) / (density * temperature)


# A stepper works on single floats, for which NumPy's functions are ten times slower.
def _exp(value: Numbers) -> Numbers:
    return math.exp(value) if type(value) is float and value < 700 else np.exp(value)


def _sqrt(value: Numbers) -> Numbers:
    return math.sqrt(value) if type(value) is float and value >= 0 else np.sqrt(value)
