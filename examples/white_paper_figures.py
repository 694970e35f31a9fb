"""Figures 1 and 22 of PV Lighthouse's white paper "Radiative heat loss from PV systems".

A module at 50 °C and 30° stands in air at 20 °C under a sky at −10 °C. It loses 19.7 W/m²K to the
air and radiates from its front, which makes 29 W/m²K in all. Each panel varies one of the three,
and shows the true U-value and the error in temperature from keeping it at 29.
"""

import matplotlib.pyplot as plt
import numpy as np

import pvsim

U_STANDARD, U_AIR, EMISSIVITY, AIR = 29.0, 19.7, 0.9, 20.0


def emitted(celsius):
    return pvsim.sky.blackbody(pvsim.Quantity(celsius, "degC").to("K")).m_as("W/m^2")


def heat_lost(module=50.0, sky=-10.0, tilt=30.0):
    """In W/m², at these temperatures in °C and this tilt in degrees."""
    array = pvsim.Array.fixed(tilt=f"{tilt} deg", length="2 m", pitch="5 m")
    view = array.view_factors().loc["front", "sky"]
    return U_AIR * (module - AIR) + EMISSIVITY * view * (emitted(module) - emitted(sky))


sweeps = {
    "module": ("Module temperature (°C)", np.linspace(22, 80, 59), 50),
    "sky": ("Sky temperature (°C)", np.linspace(-40, 20, 31), -10),
    "tilt": ("Tilt (°)", np.linspace(0, 90, 19), 30),
}
figure_1, errors = plt.subplots(1, 3, figsize=(10, 3.2), sharey=True, layout="constrained")
figure_22, u_values = plt.subplots(1, 3, figsize=(10, 3.2), sharey=True, layout="constrained")
for i, (name, (label, values, example)) in enumerate(sweeps.items()):
    heat = np.array([heat_lost(**{name: value}) for value in values])
    rise = (values if name == "module" else 50) - AIR
    error = heat / U_STANDARD - rise
    print(f"{name:6} {values[0]:g} to {values[-1]:g}: error {error[0]:+.1f} to {error[-1]:+.1f} K")
    for ax, curve, standard in ((errors[i], error, 0), (u_values[i], heat / rise, U_STANDARD)):
        ax.axhline(standard, color="grey", linewidth=0.8)
        ax.plot(values, curve, color="#0072B2")
        ax.plot(example, np.interp(example, values, curve), "o", color="#D55E00")
        ax.set_xlabel(label)

print(f"At the example's point, U is {heat_lost() / (50 - AIR):.1f} W/m2K")
errors[0].set_ylabel("Error in module temperature (K)")
u_values[0].set(ylabel="Total U-value (W/m²K)", ylim=(20, 50))
figure_1.savefig("figure_1.png", dpi=150)
figure_22.savefig("figure_22.png", dpi=150)
print("Wrote figure_1.png and figure_22.png")
