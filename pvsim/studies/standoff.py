"""The least gap to a roof that keeps a module within a temperature level."""

import math

import pandas as pd

from pvsim import presets
from pvsim.errors import ModelError
from pvsim.network import ThermalNetwork
from pvsim.results.summary import LEVELS
from pvsim.units import Quantity, quantity
from pvsim.weather import Weather
from pvsim.weather.weather import as_weather

_WIDEST = 1000  # In mm.


def least_standoff(
    weather: Weather | pd.DataFrame, *, network: ThermalNetwork | None = None, level: int = 0
) -> Quantity:
    """The least stand-off, to 1 mm, at which `temp_98` is within an IEC TS 63126 level.

    This is an estimate for design, and no statement of compliance.

    Args:
        weather: A whole year, nights included.
        network: One on `Array.rooftop`; `presets.rooftop()` unless given.
        level: 0, 1 or 2, for under 70, 80 or 90 °C.
    """
    weather, model = as_weather(weather), network or presets.rooftop()
    if level not in range(len(LEVELS)):
        raise ModelError(f"level is {level!r}; it must be 0, 1 or 2.")
    if "array.standoff" not in model.parameters:
        raise ModelError("The network has no roof. Build it on pvsim.Array.rooftop.")

    def temp_98(gap: int) -> float:
        built = model.with_parameters({"array.standoff": quantity(gap, "mm")})
        return built.simulate(weather).summary()["temp_98"]

    if temp_98(0) < LEVELS[level]:
        return quantity(0.0, "cm")
    if (best := temp_98(_WIDEST)) >= LEVELS[level]:
        raise ModelError(
            f"Even 1 m from the roof the module reaches {best:.1f} °C, and level {level} needs "
            f"under {LEVELS[level]:g} °C. Choose a module rated for a higher level."
        )
    hot, cool = 0, _WIDEST
    while cool - hot > 1:
        middle = min(max(round(math.sqrt((hot + 1) * cool)), hot + 1), cool - 1)
        hot, cool = (hot, middle) if temp_98(middle) < LEVELS[level] else (middle, cool)
    return quantity(cool / 10, "cm")
