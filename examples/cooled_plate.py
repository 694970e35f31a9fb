"""A water-cooled back plate, as nodes and links: module → plate → coolant → drain."""

from pathlib import Path

import attrs
import numpy as np
import pvlib

import pvsim


@pvsim.correlation("kg/m^2/h", returns="W/m^2/K")
def film_coefficient(flow):
    return 30 + 12 * flow**0.8


@attrs.frozen(kw_only=True)
class Channels(pvsim.Link):
    def heat_flow(self, source, target, weather):
        return film_coefficient(weather.flow) * (source.temperature - target.temperature)


@attrs.frozen(kw_only=True)
class Drain(pvsim.HeatSink):
    """The coolant is well mixed, and is replaced by water from the inlet."""

    inlet: pvsim.Quantity = pvsim.parameter("K")
    specific_heat: pvsim.Quantity = pvsim.parameter("J/kg/K", default="4182 J/kg/K")

    def heat_loss(self, surface, weather):
        return weather.flow * self.specific_heat * (surface.temperature - self.inlet)


network = pvsim.ThermalNetwork(
    pvsim.Module.layered(electrical=pvsim.LinearEfficiency(efficiency=0.2, gamma="-0.35 %/K")),
    pvsim.Array.fixed(tilt="30 deg"),
    sinks=[
        pvsim.PlateConvection(on="front"),
        pvsim.Sky(on="front"),
        pvsim.GroundRadiation(on="front"),
        pvsim.Ambient(name="insulation", u="1 W/m2K", on="plate"),
        Drain(inlet="15 degC", on="coolant"),
    ],
    nodes=[
        pvsim.Node(name="plate", heat_capacity="4 kJ/m2K"),
        pvsim.Node(name="coolant", heat_capacity="6 kJ/m2K"),
    ],
    links=[
        pvsim.Conduction(name="glue", between=("rear", "plate"), u="300 W/m2K"),
        Channels(between=("plate", "coolant")),
    ],
).with_parameters({"module.absorptance_rear": 0})

year = pvsim.read_weather(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV")
for rate in (0, 20, 60):
    flow = np.where(year.to_frame().ghi > 200, rate, 0.0)
    figures = network.simulate(year.with_columns(flow=flow, units={"flow": "kg/m^2/h"})).summary()
    print(
        f"{rate:2} kg/m²h: cell at most {figures['temp_cell_max']:.0f} °C, "
        f"{figures['total_power']:.0f} kWh/m² of power, {figures['total_loss_drain']:.0f} of heat"
    )
