"""A custom mounting: steep bifacial modules in front of a wall, at three distances from it."""

from pathlib import Path

import pvlib

import pvsim

weather = pvsim.read_weather(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV")
module = pvsim.Module.layered(
    pvsim.Stack.glass_glass(),
    electrical=pvsim.LinearEfficiency(efficiency=0.21, gamma="-0.34 %/K"),
    bifaciality=0.8,
)
wall = pvsim.Obstacle(name="wall", height="2 m", tilt="90 deg", length="4 m", albedo=0.7)

for distance in ("0.6 m", "1.5 m", "3 m"):
    # x grows toward the south, and places the centre of each part.
    row = pvsim.Panel(x=distance, height="1.5 m", tilt="65 deg", length="2 m")
    array = pvsim.Array.custom(panels=[row], obstacles=[wall], azimuth="180 deg")
    result = pvsim.presets.open_rack(module=module, array=array).simulate(weather)
    figures = result.summary()
    print(
        f"{distance:>6} from the wall: rear light {figures['total_poa_rear']:3.0f} kWh/m², "
        f"yield {figures['total_power']:.0f} kWh/m², 98th percentile {figures['temp_98']:.1f} °C"
    )

print(array.view_factors().round(3))
pvsim.plot.cross_section(array).figure.savefig("wall.png")
