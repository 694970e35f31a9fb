"""The coefficients with which other tools' models best stand in for a network."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from pvsim.empirical import Faiman, PVsyst, SamNoct, Sandia
from pvsim.empirical.explicit import Explicit
from pvsim.empirical.heating_light import as_entered, checked_soiling, excess, heating_share
from pvsim.empirical.tuning import STEADY_WIND, M, adjusted, coefficients
from pvsim.errors import FitError, ModelError, WeatherError
from pvsim.faces import record
from pvsim.geometry import Array
from pvsim.module import ElectricalModel, LinearEfficiency
from pvsim.module.electrical import STC_IRRADIANCE, stc_efficiency
from pvsim.network import ThermalNetwork
from pvsim.network.optics import Optics
from pvsim.notes import Note
from pvsim.results import Result
from pvsim.results.data import ResultData
from pvsim.results.summary import DAYLIGHT
from pvsim.results.yields import PVSYST_ALPHA, Lit, electrical_of, lit_rows
from pvsim.units import Given, quantity, si, tree
from pvsim.weather import Weather
from pvsim.weather.weather import as_weather

# The tool's name for each parameter that it takes. pvlib's is pvsim's, but for one.
_NAMES: dict[type, dict[str, str]] = {
    PVsyst: {"u_c": "Uc", "u_v": "Uv", "alpha_absorption": "Alpha", "module_efficiency": "Effic"},
    Faiman: {"u0": "U0", "u1": "U1"},
    Sandia: {"a": "a", "b": "b", "delta_t": "dT"},
    SamNoct: {"noct": "NOCT", "module_efficiency": "efficiency"},
}
_PVLIB = {"delta_t": "deltaT"}

TOOLS = {
    "pvsyst": ("PVsyst", "Cell = air + α (1 − η) GlobEff / (Uc + Uv w)"),
    "pvsyst_no_wind": ("PVsyst, no wind", "Cell = air + α (1 − η) GlobEff / Uc"),
    "faiman": ("Faiman", "Cell = air + G / (U0 + U1 w)"),
    "sandia": ("SAPM", "Rear = air + G exp(a + b w)\nCell = rear + ΔT G / 1000 W/m²"),
    "sam_noct": ("SAM, NOCT", "On a rack, up to one storey high,\nwith τα at 0.9"),
}
"""Each model's name for a reader, and its definition."""

_WRITTEN = {
    "Uc": "Uc {:.1f} W/m²K",
    "Uv": "Uv {:.2f} W·s/m³K",
    "Alpha": "α {:.2f}",
    "U0": "U0 {:.1f} W/m²K",
    "U1": "U1 {:.2f} W·s/m³K",
    "a": "a {:.3f}",
    "b": "b {:z.4f} s/m",
    "dT": "ΔT {:.1f} K",
    "NOCT": "NOCT {:.1f} °C",
}
_OF_PVSYST = ("u_c", "u_v", "u_c_no_wind")


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Equivalents:
    """Steady-state models that stand in for a network on one weather.

    Attributes:
        pvsyst: With both U-values, as PVsyst takes them. It heats with the light after reflection
            and soiling. This model takes `poa_global`, so its `module_efficiency` counts that lost
            light too.
        pvsyst_no_wind: With `u_v` at zero, as PVsyst is often run.
        faiman: Fitted to the cell, since tools use it for the cell.
        sandia: With a and b fitted to the rear, and `delta_t` from there to the cell.
        sam_noct: For a rack, up to one storey high. Its efficiency is raised in the same way.
        coefficients: By model and the tool's own name: `value`, `unit`, and the name in `pvlib`.
        scores: By model, what the reduction costs: `mbe` and `rmse` of the cell in K, weighted by
            irradiance; the `worst` daytime error; and `yield_error`, as a fraction of DC energy.
        soiling: The fraction of the light for which PVsyst's and SAM's values allow.
        notes: Every repair and assumption, the network's included.
    """

    pvsyst: PVsyst
    pvsyst_no_wind: PVsyst
    faiman: Faiman
    sandia: Sandia
    sam_noct: SamNoct
    coefficients: pd.DataFrame
    scores: pd.DataFrame
    soiling: float = 0.0
    notes: tuple[Note, ...]

    def __repr__(self) -> str:
        coefficients = self.coefficients.to_string(float_format="{:.4g}".format)
        percent = {"yield_error": "{:.2%}".format}
        errors = self.scores.to_string(float_format="{:.2f}".format, formatters=percent)
        heading = "Errors against the network, in K and in yield"
        notes = [f"- {note}" for note in self.notes if note.kind not in ("format", "column")]
        return "\n".join(["Equivalent coefficients", coefficients, "", heading, errors, *notes])


def equivalent_coefficients(
    network: ThermalNetwork,
    weather: Weather | pd.DataFrame,
    *,
    soiling: Given | float = 0.0,
    transient: bool = True,
) -> Equivalents:
    """Fit PVsyst's, Faiman's, Sandia's and SAM's models to a network, weighted by irradiance.

    Each is driven by the front's light alone and by the weather's own wind, as in those tools, so
    the coefficients absorb the heat from the rear's light and hold for wind at that height.
    PVsyst's and SAM's are for the light after reflection and soiling, with which those tools heat,
    and are scaled to give the network's weighted mean temperature.

    Args:
        network: What is to be reduced.
        weather: The weather that the other tool will run, usually a year.
        soiling: The soiling loss that PVsyst or SAM will be given, as 0.02 or "2 %". Dirt is taken
            to absorb the light that it stops, so the network's temperatures are not changed.
        transient: Whether the network's heat capacities count.
    """
    if not isinstance(network, ThermalNetwork):
        raise ModelError(f"Give a network such as pvsim.presets.open_rack(), not {network!r}.")
    weather, soiling = as_weather(weather), checked_soiling(soiling)
    if "wind_speed" not in weather:
        raise WeatherError("Equivalent coefficients need the column wind_speed. Add it.")
    return of_result(network.simulate(weather, transient), network.array, soiling)


def of_result(result: Result, array: Array | None = None, soiling: float = 0.0) -> Equivalents:
    """For a run of any model, fresh or loaded. Weather without wind counts as calm."""
    lit, notes = _lit(result), list(result.notes)
    electrical = electrical_of(record(result).model)
    if electrical is None or not lit.energy(electrical, lit.cell) > 0:
        electrical = None
        message = (
            "No power is known, so PVsyst's and SAM's coefficients hold for an efficiency "
            "of 0, and the error in yield is for −0.35 %/K"
        )
        notes.append(Note(kind="efficiency", message=message))
    law = electrical or LinearEfficiency(efficiency=0.2, gamma="-0.35 %/K")
    common = {"array": array, "wind_height": result.weather.wind_height}
    models = _reduced(lit, _working(lit, electrical), stc_efficiency(electrical), common, notes)
    optics = Optics(record(result))
    share = heating_share(record(result), optics, soiling)
    for name in ("pvsyst", "pvsyst_no_wind", "sam_noct"):
        models[name] = as_entered(models[name], lit, share)
    if optics.front is record(result).columns["poa_global"]:
        message = (
            "This run tells nothing of the light's angles, so PVsyst's and SAM's values allow for "
            "no reflection. Add the tool's IAM loss to the soiling"
        )
        notes.append(Note(kind="reflection", message=message))
    return Equivalents(
        **models,
        coefficients=pd.concat({name: _coefficients(model) for name, model in models.items()}),
        scores=pd.DataFrame({name: _errors(model, lit, law) for name, model in models.items()}).T,
        soiling=soiling,
        notes=tuple(notes),
    )


def in_words(found: Equivalents, model: str) -> str:
    values = found.coefficients.loc[model, "value"]
    return ", ".join(_WRITTEN[n].format(value) for n, value in values.items() if n in _WRITTEN)


def for_pvsyst(figures: Any, result: ResultData, soiling: float = 0.0) -> Any:
    """Figures by name, in a dictionary or as columns, with `u_values` brought to GlobEff."""
    if "u_c" not in figures:
        return figures
    share, scaled = heating_share(result, Optics(result), soiling), figures.copy()
    for name in _OF_PVSYST:
        scaled[name] = share * figures[name]
    return scaled


def wind_in_words(result: Result) -> str:
    height = result.weather.wind_height
    where = "whose height is not stated" if height is None else f"at {height.magnitude:g} m"
    return f"the weather's own wind, {where}"


def u_values(lit: Lit, electrical: ElectricalModel | None) -> dict[str, float]:
    """PVsyst's and Faiman's coefficients alone, quickly enough for each sample of a study.

    They are for `poa_global`. `for_pvsyst` brings PVsyst's to the light that it heats with.
    """
    rise, weights = lit.cell - lit.air, lit.weights
    if (slope := np.sum(weights * lit.light * rise)) <= 0:
        return {}
    u = calm = np.array([np.sum(weights * lit.light**2) / slope, 0.0])
    terms = np.stack([np.ones_like(rise), lit.wind])
    for _ in range(30 if _has_wind(lit) else 0):
        slopes = terms * (lit.light / (u @ terms) ** 2)
        error = lit.light / (u @ terms) - rise
        try:
            step = np.linalg.solve((slopes * weights) @ slopes.T, slopes @ (weights * error))
        except np.linalg.LinAlgError:  # These rows cannot tell the two coefficients apart.
            u = calm
            break
        u = np.maximum(u + step, [u[0] / 2, 0])
        if not u[1] or np.abs(step).max() < 1e-4:
            break
    u = u if u[1] else calm
    found = {"u0": u[0], "u1": u[1]}
    if electrical is None:
        return found
    heat = PVSYST_ALPHA * (1 - _working(lit, electrical))
    u, calm = (heat * each * excess(lit.light / (each @ terms), lit) for each in (u, calm))
    return {"u_c": u[0], "u_v": u[1], "u_c_no_wind": calm[0]} | found


def _working(lit: Lit, electrical: ElectricalModel | None) -> float:
    """The mean efficiency. PVsyst takes that of the moment, and SAM the rated one."""
    light = float(np.sum(lit.effective * lit.extent))
    return lit.energy(electrical, lit.cell) / light if electrical and light else 0.0


def _has_wind(lit: Lit) -> bool:
    return bool(np.cov(lit.wind, aweights=lit.weights, bias=True) > STEADY_WIND**2)


def _lit(result: Result) -> Lit:
    lit = lit_rows(record(result))
    lit = lit and lit.with_wind()
    if lit is None or not ((lit.light > DAYLIGHT) & (lit.effective > 0)).any():
        raise FitError(f"No complete row has over {DAYLIGHT:g} W/m². Give weather with daylight.")
    if np.sum(lit.weights * lit.light * (lit.cell - lit.air)) <= 0:
        raise FitError(
            "The network keeps the cell below the air's temperature, which none of these models "
            "can do. Give the other tool the series of temperatures instead."
        )
    return lit


def _reduced(
    lit: Lit, working: float, rated: float, common: dict[str, Any], notes: list[Note]
) -> dict[str, Any]:
    wind = np.sum(lit.weights * lit.wind)
    terms = 2 if _has_wind(lit) else 1
    if terms == 1:
        message = (
            f"The wind is constant, so its term cannot be told from the other and is zero. The "
            f"coefficients hold at {wind:.1f} m/s"
        )
        notes.append(Note(kind="constant_wind", message=message))
    # The weighted slope of the cell's lead against the light.
    lead = lit.weights @ ((lit.cell - lit.rear) * lit.light) / (lit.weights @ lit.light**2)
    layered = common | {"delta_t": quantity(float(np.clip(lead * STC_IRRADIANCE, 0, 30)), "K")}
    pvsyst = PVsyst(module_efficiency=working, **layered)
    starts: dict[str, Explicit] = {
        "pvsyst": pvsyst,
        "pvsyst_no_wind": pvsyst,
        "faiman": Faiman(u1="0 W*s/m^3/K", **common),
        "sandia": Sandia(b="0 s/m", **layered),
        "sam_noct": SamNoct(module_efficiency=rated, **layered),
    }
    return {
        name: _fitted(model, coefficients(model)[: 1 if "no_wind" in name else terms], lit)
        for name, model in starts.items()
    }


def _fitted(model: M, names: Sequence[str], lit: Lit) -> M:
    target, root = lit.rear if isinstance(model, Sandia) else lit.cell, np.sqrt(lit.weights)
    return adjusted(
        model, names, lambda m: root * (m.formula(lit.light, lit.air, lit.wind) - target)
    )


def _coefficients(model: Explicit) -> pd.DataFrame:
    parameters, rows = tree.parameters(model), {}
    for path, name in _NAMES[type(model)].items():
        value, spec = parameters[path]
        number, unit = (
            (si(value), "K") if spec.is_difference else (spec.magnitude(value), spec.unit)
        )
        rows[name] = (number, unit, _PVLIB.get(path, path))
    return pd.DataFrame.from_dict(rows, orient="index", columns=["value", "unit", "pvlib"])


def _errors(model: Explicit, lit: Lit, law: ElectricalModel) -> dict[str, float]:
    cell = model.formula(lit.light, lit.air, lit.wind)
    if not model.gives_cell:
        cell = cell + si(model.delta_t) * lit.light / STC_IRRADIANCE
    error = cell - lit.cell
    by_day = error[lit.light > DAYLIGHT]
    return {
        "mbe": np.sum(lit.weights * error),
        "rmse": np.sqrt(np.sum(lit.weights * error**2)),
        "worst": by_day[np.abs(by_day).argmax()],
        "yield_error": lit.energy(law, cell) / lit.energy(law, lit.cell) - 1,
    }
