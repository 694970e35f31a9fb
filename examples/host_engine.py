"""A small yield engine that owns the clock, the electrical model and an inverter that clips.

Three strings share the inverter, so each one's exported power depends on the others' temperature.
The engine tries each hour, and takes it again if the inverter would clip.
"""

from pathlib import Path

import numpy as np
import pvlib

import pvsim

INVERTER = 3 * 140.0  # In W, for one square metre of each string.
LIGHT = np.array([1.0, 0.95, 0.8])  # Soiling differs between the strings.

year = pvsim.read_weather(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV")
june = year.to_frame().loc["1990-06"]
network = pvsim.presets.open_rack(array=pvsim.Array.fixed(tilt="0 deg", pitch="5 m"))
stepper = pvsim.Stepper(network, wind_height=year.wind_height)

exported, clipped, warming = 0.0, 0.0, 0.0
for row in june.itertuples():
    light = row.ghi * LIGHT
    inputs = {"poa_global": light, "temp_air": row.temp_air, "wind_speed": row.wind_speed}

    def dc_power(temp_cell, light=light):
        return 0.2 * light * (1 - 0.0035 * (temp_cell - 25))

    step = free = stepper.step(3600, power=dc_power, **inputs)
    if (total := free["power"].sum()) > INVERTER:
        stepper.rollback()
        step = stepper.step(3600, power=free["power"] * INVERTER / total, **inputs)
        clipped += total - INVERTER
        warming = max(warming, (step["temp_cell"] - free["temp_cell"]).max())
    exported += step["power"].sum()

print(f"June: {exported / 1000:.1f} kWh exported and {clipped / 1000:.1f} kWh clipped.")
print(f"Clipping warmed the cells by up to {warming:.1f} K.")
