"""A new heat-loss term: a sprinkler's film of water. It is checked, run, and then fitted."""

from pathlib import Path

import attrs
import numpy as np
import pvlib

import pvsim


@attrs.frozen(kw_only=True)
class WaterFilm(pvsim.HeatSink):
    """Water leaves at part of the way from its own temperature to the glass's."""

    effectiveness: float = pvsim.parameter(default=0.5, min=0, max=1)
    specific_heat = pvsim.Quantity(4182, "J/kg/K")

    def heat_loss(self, surface, weather):
        rise = surface.temperature - weather.temp_water
        return self.effectiveness * weather.spray * self.specific_heat * rise


pvsim.testing.check_sink(WaterFilm(), columns={"spray": "20 kg/m^2/h"})

year = pvsim.read_weather(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV")
spray = np.where(year.to_frame().ghi > 700, 20.0, 0.0)
weather = year.with_columns(spray=spray, temp_water=18.0, units={"spray": "kg/m^2/h"})

dry = pvsim.presets.open_rack()
wet = dry.with_parts(WaterFilm(on="front", effectiveness=0.8))
gain = (
    wet.simulate(weather).summary()["total_power"] / dry.simulate(weather).summary()["total_power"]
)
print(f"Spraying adds {gain - 1:.1%} to the yield.")

# Stand-in measurements: the model above, with a noisy sensor.
noise = np.random.default_rng(0).normal(0, 0.5, len(weather))
measured = weather.with_columns(temp_module=wet.simulate(weather).temp_module.m_as("degC") + noise)
print(pvsim.fit(dry.with_parts(WaterFilm(on="front")), measured, ["water_film.effectiveness"]))
