"""The thermal stress of a run: how hot, how often cycled and how long wet a module is."""

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np
import pandas as pd

from pvsim.air import dew_point
from pvsim.errors import ModelError, UnitError, WeatherError
from pvsim.faces import record
from pvsim.module.circuit import BOLTZMANN
from pvsim.module.pvsyst import CHARGE
from pvsim.notes import Note
from pvsim.results import Result
from pvsim.results.coverage import all_hours
from pvsim.results.data import Columns, ResultData
from pvsim.results.figures import figure_of
from pvsim.units import ZERO_CELSIUS, Floats, Given, Quantity, Spec

ACTIVATION_ENERGY = "0.8 eV"

_BOLTZMANN = BOLTZMANN / CHARGE  # In eV/K.
_EV_PER_KJ_MOL = 0.01036427
_TEST_CYCLE = 125.0  # In K: from −40 to 85 °C, as in the thermal cycling test of IEC 61215.
_THRESHOLDS = ("60 degC", "70 degC", "85 degC")


@attrs.frozen(kw_only=True, eq=False, repr=False)
class ThermalStress:
    """Measures by which designs can be compared. None of them is a lifetime.

    Attributes:
        figures: `temp_equivalent` in °C; `cycle_count`, `cycle_range_max` in K and
            `cycles_equivalent`; `hours_above_70` and the like; and `hours_dew`, where it is known.
        cycles: Each rainflow cycle of the cells: its `range` in K, its `mean` in °C, and its
            `count`, which is 0.5 for a half cycle.
        activation_energy: That for which `temp_equivalent` holds.
        notes: What the figures rest on.
    """

    figures: dict[str, float]
    cycles: pd.DataFrame
    activation_energy: Quantity
    notes: tuple[Note, ...]

    def __repr__(self) -> str:
        lines = [
            f"{figure_of(name).label:<40}{value:9.1f} {figure_of(name).printed_unit}".rstrip()
            for name, value in self.figures.items()
        ]
        heading = f"Thermal stress, for {self.activation_energy.magnitude:.3g} eV"
        return "\n".join([heading, *lines, *(f"- {note}" for note in self.notes)])


def thermal_stress(
    result: Result,
    *,
    activation_energy: Given = ACTIVATION_ENERGY,
    thresholds: Iterable[Given] = _THRESHOLDS,
    cycle_exponent: float = 2.0,
) -> ThermalStress:
    """The Arrhenius-equivalent temperature, rainflow cycles, and hours of heat and of dew.

    The equivalent temperature gives the same mean of `exp(−E / k T)` as the cells do over all
    hours. Cycles are counted as in ASTM E1049. Of several sides, that with the highest equivalent
    temperature is taken.

    Args:
        result: A run with its nights, usually of a year.
        activation_energy: That of the reaction in question, in eV or kJ/mol. The default is a
            convention for comparisons, and no property of a module.
        thresholds: The cell temperatures above which hours are counted.
        cycle_exponent: Coffin and Manson's m. `cycles_equivalent` is `Σ n (ΔT / 125 K)^m`.
    """
    if not isinstance(result, Result) or "temp_cell" not in record(result).columns:
        raise ModelError("thermal_stress takes a result with temp_cell: model.simulate(weather).")
    energy, limits = checked_energy(activation_energy), _in_celsius(thresholds)
    exponent = Spec("", above=0, max=20).convert(cycle_exponent, "cycle_exponent")
    data, notes = record(result), list[Note]()
    known, weights = _weights(data, notes)
    sides = data.sides or {"": data.columns}
    equivalent = {
        name: _equivalent(side["temp_cell"][known], weights, energy.magnitude)
        for name, side in sides.items()
    }
    hottest = max(equivalent, key=equivalent.__getitem__)
    if data.sides:
        notes.append(Note(kind="side", message=f"The figures are those of the side {hottest}"))
    cell, hours = sides[hottest]["temp_cell"][known], data.weather.clock.seconds()[known] / 3600
    cycles = _cycles(cell)
    figures = {
        "temp_equivalent": equivalent[hottest],
        "cycle_count": cycles["count"].sum(),
        "cycle_range_max": cycles["range"].to_numpy().max(initial=0),
        "cycles_equivalent": cycles["count"] @ (cycles["range"] / _TEST_CYCLE) ** exponent,
        **{f"hours_above_{limit:g}": hours @ (cell > limit) for limit in limits},
    }
    if (wet := _wet(data, sides[hottest], notes)) is not None:
        figures["hours_dew"] = hours @ wet[known]
    return ThermalStress(
        figures={name: float(value) for name, value in figures.items()},
        cycles=cycles,
        activation_energy=energy,
        notes=tuple(notes),
    )


def acceleration(temp_equivalent: Any, reference: float, energy: Quantity) -> Any:
    """How many times faster a reaction runs than at the reference. Both are in °C."""
    difference = 1 / (reference + ZERO_CELSIUS) - 1 / (temp_equivalent + ZERO_CELSIUS)
    return np.exp(energy.magnitude / _BOLTZMANN * difference)


def checked_energy(given: Given) -> Quantity:
    """In eV. Chemists state it per mole."""
    try:
        molar = Spec("kJ/mol").convert(given, "activation_energy")
    except UnitError:
        return Spec("eV", above=0, max=5).convert(given, "activation_energy")
    return checked_energy(f"{_EV_PER_KJ_MOL * molar.magnitude:.6g} eV")


def _in_celsius(thresholds: Any) -> list[float]:
    spec = Spec("degC", min=-100, max=300)
    if isinstance(thresholds, str) or not np.iterable(thresholds):
        thresholds = [thresholds]
    return [round(spec.magnitude(spec.convert(each, "thresholds")), 6) for each in thresholds]


def _weights(data: ResultData, notes: list[Note]) -> tuple[Any, Floats]:
    """The rows that have a result, and their weights in a mean over all hours."""
    known = np.isfinite(data.columns["temp_cell"])
    if not known.any() or (hours := all_hours(data.weather.clock, known)).absent:
        raise WeatherError(
            "Thermal stress is a figure of all hours, and some hours of the day have no results. "
            "Give weather that has its nights, with 0 for the light."
        )
    if missing := np.count_nonzero(~known):
        message = "Rows with no result are left out of the hours and the cycles"
        notes.append(Note(kind="missing", message=message, count=missing))
    return known, hours.seconds[known]


def _equivalent(cell: Floats, weights: Floats, energy: float) -> float:
    exponents = -energy / _BOLTZMANN / (cell + ZERO_CELSIUS)
    largest = exponents.max()  # Taken out, so that the sum cannot underflow.
    log_mean = largest + np.log(np.average(np.exp(exponents - largest), weights=weights))
    return float(-energy / _BOLTZMANN / log_mean - ZERO_CELSIUS)


def _cycles(cell: Floats) -> pd.DataFrame:
    import rainflow

    found = [cycle[:3] for cycle in rainflow.extract_cycles(cell.tolist()) if cycle[0] > 1e-9]
    return pd.DataFrame(found, columns=["range", "mean", "count"], dtype=float)


def _wet(data: ResultData, side: Columns, notes: list[Note]) -> Floats | None:
    """The share of each row with dew on the module."""
    if "dew_wet" in side:
        notes.append(Note(kind="dew", message="Hours of dew last until the film has dried"))
        return side["dew_wet"]
    weather = data.weather
    dew = weather.values.get("temp_dew", np.full(len(weather), np.nan))
    if "relative_humidity" in weather and "temp_air" in weather:
        air, humidity = weather.values["temp_air"], weather.values["relative_humidity"]
        derived = dew_point(air + ZERO_CELSIUS, humidity / 100) - ZERO_CELSIUS
        dew = np.where(np.isnan(dew), derived, dew)
    if np.isfinite(dew).mean() < 0.9:
        message = "Hours of dew need temp_dew or relative_humidity throughout the weather"
        notes.append(Note(kind="dew", message=message))
        return None
    message = (
        "Hours of dew are those in which the front is below the dew point. A Dew sink would add "
        "the time that the film takes to dry"
    )
    notes.append(Note(kind="dew", message=message))
    return np.asarray(side.get("temp_front", side["temp_cell"]) < dew, float)
