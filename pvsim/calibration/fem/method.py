"""The Filter, Exponential mean, Mean bias method of Herteleer et al. (2022)."""

from functools import partial
from typing import Any

import attrs
import numpy as np
import numpy.typing as npt
import pandas as pd

from pvsim.calibration.fem import coefficients as fem_coefficients
from pvsim.calibration.fem import tau as fem_tau
from pvsim.calibration.fem.coefficients import Line
from pvsim.calibration.fem.means import Blocks, measured_side, note_fallback
from pvsim.calibration.metrics import checked_mask, errors
from pvsim.empirical import ExponentialMean, Model
from pvsim.empirical.explicit import Explicit
from pvsim.empirical.inputs import Needs, Side
from pvsim.empirical.smoothing import elapsed, lagged
from pvsim.empirical.tuning import light_of, needs_of, running_mean
from pvsim.errors import FitError, ModelError
from pvsim.faces import record
from pvsim.module.electrical import STC_IRRADIANCE
from pvsim.notes import Note
from pvsim.results.summary import DAYLIGHT
from pvsim.units import Quantity, Spec, quantity, si
from pvsim.weather import Weather
from pvsim.weather.weather import as_weather

_STEADY = 300.0  # In s: the paper takes means this long as steady.
_RESISTANCE, _CAPACITY = "K*m^2/W", "J/m^2/K"


@attrs.frozen(kw_only=True, eq=False)
class FemFit:
    """What `fem` found. A quantity that the data cannot give is None, and a note says why.

    Resistances and capacities are per unit of incident light, so they hold the module's
    absorptance and efficiency.

    Attributes:
        model: The calibrated model, with its exponential mean and its offset.
        r_eq: The resistance in still air.
        r_m: The resistance in strong wind, which is taken as the module's own.
        r_film: That of the air film, `r_eq − r_m`.
        tau: The time constant that the model was given.
        tau_0: The time constant in still air.
        f: The wind speed in `τ = tau_0 exp(−w/f)`.
        c_eq: The capacity in still air, `tau_0 / r_eq`.
        c_eq_max: The capacity in strong wind, `τ(w) / r_m`.
        tau_by_wind: For each bin of 1 m/s: its mean `wind_speed`, its `n` pairs, and in seconds
            `tau` and Eq 21's `tau_published`.
        scores: The `errors` on the held-out rows of the model as `given`, and once `filtered`,
            `smoothed` and `corrected`.
        notes: Every repair and fallback.
    """

    model: Model
    r_eq: Quantity | None = None
    r_m: Quantity | None = None
    r_film: Quantity | None = None
    tau: Quantity | None = None
    tau_0: Quantity | None = None
    f: Quantity | None = None
    c_eq: Quantity | None = None
    c_eq_max: Quantity | None = None
    tau_by_wind: pd.DataFrame = attrs.field(repr=False)
    scores: pd.DataFrame = attrs.field(repr=False)
    notes: tuple[Note, ...]


def fem(
    model: Model,
    data: Weather | pd.DataFrame,
    *,
    train: npt.ArrayLike | None = None,
    published_tau: bool = False,
) -> FemFit:
    """Calibrate an explicit model by filtered regressions, give it inertia, and remove its bias.

    `r_eq` and `r_m` are the slopes of the rise against irradiance, under 0.5 and over 6 m/s; with
    too few such means, in the calmest and the windiest tenth. WM1, Faiman and PVsyst take their
    still-air coefficient from `r_eq`, and then the wind's from means above 600 W/m². WM2's `k_w`
    comes from bins of 20 W/m², Sandia from one line of `ln(rise/G)` against wind, and Ross and
    SamNoct from all winds. Where the data shows no τ, the model gets 379 s, the paper's mean, and
    steps of over 15 minutes get no smoothing. `model.smoothing.tau` is about half a step more than
    `tau`, which gives it the same lag.

    Args:
        model: Any model of `pvsim.empirical` but `Fuentes`. Its coefficients, smoothing and
            offset are replaced, and the rest is kept.
        data: Weather with the measured `temp_module`.
        train: Which rows to calibrate on; Monday to Friday unless given. The rest are scored.
        published_tau: Take τ from the paper's Eq 21, which does not measure a time constant, in
            order to reproduce the paper.
    """
    if not isinstance(model, Explicit):
        named = f"the class {model.__name__}" if isinstance(model, type) else type(model).__name__
        raise ModelError(
            f"fem takes an explicit model such as pvsim.empirical.WM1(), not {named}. "
            "For others, use pvsim.fit."
        )
    weather, notes = as_weather(data), list[Note]()
    plain = attrs.evolve(model, smoothing=None, offset=None)
    needs = needs_of(plain, weather, transient=False)
    needs = needs._replace(wind=needs.wind or "wind_speed" in weather)
    side = measured_side(weather, needs, f"fem with {type(model).__name__}", notes)
    chosen = _training_rows(weather, side, train)
    means, blocks = _means(plain, weather, side, chosen)
    calm, windy = _resistances(means, notes)
    filtered = fem_coefficients.calibrated(plain, means, calm, notes)
    steady = filtered.formula(light_of(filtered, side)[1], 0, side.series.get("wind_speed", 0.0))
    delayed = partial(lagged, steady, elapsed(record(weather).clock, side.rows, []))
    r_eq = calm.resistance if calm else float(filtered.formula(1.0, 0, 0))
    table = fem_tau.by_wind(means, blocks, delayed, r_eq)
    curve = (fem_tau.published_curve if published_tau else fem_tau.measured_curve)(table, notes)
    smoothing = _smoothing(curve, blocks.step, published_tau, notes)
    smoothed = attrs.evolve(filtered, smoothing=smoothing)
    corrected = _unbiased(smoothed, weather, chosen)
    stages = {"given": model, "filtered": filtered, "smoothed": smoothed, "corrected": corrected}
    scores = pd.concat({name: _errors(m, weather, ~chosen) for name, m in stages.items()})
    if not scores["n"].any():
        message = "No measured row was held out, so there are no scores. Give a weekend, or train="
        notes.append(Note(kind="scores", message=message))
    return FemFit(
        model=corrected,
        tau_by_wind=table,
        scores=scores,
        notes=tuple(dict.fromkeys(notes)),
        **_quantities(calm, windy, curve),
    )


def backsheet_to_cell(
    data: Weather | pd.DataFrame,
    *,
    k: Quantity | str = "0.003 K*m^2/W",
    tau: Quantity | str = "379 s",
) -> pd.Series:
    """The cell's temperature in °C from a measured `temp_module`: `T_rear + k G_EWM` (Eq 35).

    Args:
        data: Weather with `poa_global` and `temp_module`.
        k: The resistance from cell to rear. The default is the SAPM's 3 K at 1000 W/m².
        tau: That of the exponential mean of the irradiance.
    """
    weather = as_weather(data)
    resistance = si(Spec(_RESISTANCE, min=0, max=0.03).convert(k, "k"))
    if "poa_global" not in weather:
        raise FitError("backsheet_to_cell needs the column poa_global. Add it to the data.")
    # The air plays no part here, so a row may lack it.
    side = measured_side(weather.with_columns(temp_air=0), Needs(wind=False), "The correction", [])
    mean = running_mean(ExponentialMean(tau=tau), record(weather).clock, side.rows, [])
    light = np.full(len(weather), np.nan)
    light[side.rows] = mean(side.series["poa_global"])
    cell = record(weather).values["temp_module"] + resistance * light
    return pd.Series(cell, weather.index, name="temp_cell")


def _training_rows(weather: Weather, side: Side, train: npt.ArrayLike | None) -> np.ndarray:
    chosen = checked_mask(
        weather.index.day_of_week < 5 if train is None else train, weather, "train"
    )
    measured = chosen[side.rows] & np.isfinite(side.series["rise"])
    if not (measured & (side.series["poa_global"] > DAYLIGHT)).any():
        where = "from Monday to Friday" if train is None else "in train"
        raise FitError(f"No daytime row {where} has a temp_module. Choose others with train=.")
    return chosen


def _means(
    model: Explicit, weather: Weather, side: Side, chosen: np.ndarray
) -> tuple[pd.DataFrame, Blocks]:
    light, net = light_of(model, side)
    rise = side.series["rise"] + model.gives_cell * si(model.delta_t) * light / STC_IRRADIANCE
    known = chosen[side.rows] & np.isfinite(rise)
    blocks = Blocks(record(weather).clock, side.rows, known, _STEADY)
    wind = {"wind": side.series["wind_speed"]} if "wind_speed" in side.series else {}
    return blocks.means(poa_global=light, light=net, rise=rise, **wind), blocks


def _resistances(means: pd.DataFrame, notes: list[Note]) -> tuple[Line | None, Line | None]:
    if (count := np.count_nonzero(means["poa_global"] > DAYLIGHT)) < 40:
        raise FitError(
            f"fem needs 40 daytime means of 5 minutes or more to train on, and has {count}. "
            "Give more days."
        )
    if not fem_coefficients.wind_varies(means):
        note_fallback(notes, "Without varying wind there is no r_eq, r_m or capacity")
        return None, None
    calm = fem_coefficients.still_air(means, notes)
    windy = fem_coefficients.strong_wind(means, notes)
    if windy.resistance < calm.resistance:
        return calm, windy
    note_fallback(notes, "The resistance is no lower in strong wind, so there is no r_m or r_film")
    return calm, None


def _smoothing(
    curve: fem_tau.Curve | None, step: float, published: bool, notes: list[Note]
) -> ExponentialMean | None:
    if step > fem_tau.LONGEST_STEP:
        message = "Steps of over 15 minutes show no time constant, so the model has no smoothing"
        note_fallback(notes, message)
        return None
    if curve is None:
        message = "The light's changes do not show τ, so the model has the paper's mean, 379 s"
        note_fallback(notes, message)
        return ExponentialMean()
    tau = curve.at(curve.wind)
    tau = tau if published else fem_tau.smoothing_tau(tau, step)
    return ExponentialMean(tau=quantity(min(tau, 3600.0), "s"))


def _unbiased(model: Explicit, weather: Weather, rows: np.ndarray) -> Explicit:
    bias = _errors(model, weather, rows).loc["day", "mbe"]
    try:
        return attrs.evolve(model, offset=quantity(-bias, "K"))
    except ModelError:
        raise FitError(f"The model is {bias:+.0f} K off. Check temp_module's unit.") from None


def _errors(model: Model, weather: Weather, rows: np.ndarray) -> pd.DataFrame:
    columns = record(model.simulate(weather)).columns
    series = (columns["temp_module"], record(weather).values["temp_module"], columns["poa_global"])
    return errors(*(values[rows] for values in series))


def _quantities(
    calm: Line | None, windy: Line | None, curve: fem_tau.Curve | None
) -> dict[str, Any]:
    # NaN stands for what the data cannot give, and spreads to all that follows from it.
    r_eq, (r_m, _, wind) = calm.resistance if calm else np.nan, windy or (np.nan,) * 3
    curve = curve or fem_tau.Curve(np.nan, np.nan, np.nan)
    by_unit = {
        _RESISTANCE: {"r_eq": r_eq, "r_m": r_m, "r_film": r_eq - r_m},
        _CAPACITY: {"c_eq": curve.tau_0 / r_eq, "c_eq_max": curve.at(wind) / r_m},
        "s": {"tau": curve.at(curve.wind), "tau_0": curve.tau_0},
        "m/s": {"f": curve.f},
    }
    return {
        n: quantity(v, u) for u, own in by_unit.items() for n, v in own.items() if np.isfinite(v)
    }
