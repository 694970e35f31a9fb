"""What does a constant U-value for the sky cost in a yield forecast?

Section 6 of PV Lighthouse's white paper "Radiative heat loss from PV systems", for trackers and
domes. Run it with a weather file, or with none for the typical year that pvlib ships.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pvlib

import pvsim

GREENSBORO = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"

weather = pvsim.read_weather(sys.argv[1] if len(sys.argv) > 1 else GREENSBORO)
arrays = {
    "Trackers": pvsim.Array.tracker(length="2 m", pitch="5 m", height="1.5 m"),
    "Domes": pvsim.Array.east_west(tilt="10 deg", length="2 m", pitch="4.3 m", height="0.5 m"),
}

figure, (by_date, by_sky) = plt.subplots(1, 2, figsize=(10, 3.8), sharey=True, layout="constrained")
for (name, array), colour in zip(arrays.items(), ("#0072B2", "#E69F00"), strict=True):
    study = pvsim.studies.radiation_study(weather, array=array)
    days = study.to_frame()
    low, high = days.yield_error.quantile([0.025, 0.975])
    print(name)
    print(f"  yield                      {days.energy.sum():.0f} kWh/m2")
    print(f"  daytime heat to the sky    {study.radiative_fraction:.1%}")
    print(f"  best-fit U_s               {study.best_u_s.m_as('W/m^2/K'):.1f} W/m2K")
    print(f"  error in temperature       {study.temp_error.m_as('K'):+.2f} K")
    print(f"  error in yield             {study.yield_error:+.2%}")
    print(f"  on 95 % of days            {low:+.2%} to {high:+.2%}")

    by_date.plot(days.index.day_of_year, 100 * days.yield_error, ".", color=colour, label=name)
    by_sky.plot(days.temp_air - days.temp_sky, 100 * days.yield_error, ".", color=colour)

by_date.set(xlabel="Day of year", ylabel="Error in daily yield (%)")
by_sky.set(xlabel="Air less sky temperature, by day (K)")
by_date.legend()
figure.savefig("yield_study.png", dpi=150)
print("Wrote yield_study.png")
