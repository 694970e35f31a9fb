"""The F of FEM: filters and regressions for resistances and coefficients.

They work on 5-minute means with the columns `poa_global`, `light` (net of any sky term), `rise`
above the air and, where it is known, `wind`.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pvsim.calibration.fem.means import note_fallback
from pvsim.empirical import WM1, WM2, Sandia
from pvsim.empirical.forms import WM2_TOP_WIND
from pvsim.empirical.tuning import STEADY_WIND, M, adjusted, coefficients, with_numbers
from pvsim.engine.law import is_built_in
from pvsim.errors import FitError
from pvsim.notes import Note
from pvsim.results.summary import DAYLIGHT
from pvsim.units import Floats, Value, si

HEATING = 200.0
"""In W/m²: enough light for the rise to stand clear of the sky's pull."""

_BRIGHT = 600.0
_CALM, _WINDY = 0.5, 6.0
_FEWEST = 10  # Means, for a line.
_LEAST_SPREAD = {"light": 30.0, "wind": STEADY_WIND}  # Standard deviations, in W/m² and m/s.
_LIGHT_BINS = (20.0, 100.0)  # In W/m²: the paper's width, and one for short records.
_NO_COOLING = Note(
    kind="fallback",
    message="The module is no cooler in the wind, so the wind has no effect in the model",
)


class Line(NamedTuple):
    """`rise = resistance · light + intercept`, at about this wind."""

    resistance: float
    intercept: float
    wind: float


def wind_varies(means: pd.DataFrame) -> bool:
    return "wind" in means and bool(_day(means)["wind"].std() > _LEAST_SPREAD["wind"])


def still_air(means: pd.DataFrame, notes: list[Note]) -> Line:
    """r_eq, by Eq 11."""
    day = _day(means)
    if _supports(calm := day[day["wind"] < _CALM], "light"):
        return _line(calm, f"under {_CALM:g} m/s")
    line = _line(day.nsmallest(_tail(day), "wind"), "in the calmest rows")
    message = (
        f"Too few means are under {_CALM:g} m/s, so r_eq was found at {line.wind:.1f} m/s and "
        "carried to still air along WM1's curve"
    )
    note_fallback(notes, message)

    def carried(model: WM1) -> float:
        return float(line.resistance * np.exp(line.wind / si(model.d)))

    light, wind, rise = _bright(means, notes)
    curve = adjusted(
        WM1(), ["d"], lambda m: carried(m) * light * np.exp(-wind / si(m.d)) + line.intercept - rise
    )
    return Line(carried(curve), line.intercept, 0.0)


def strong_wind(means: pd.DataFrame, notes: list[Note]) -> Line:
    """r_M, by Eq 13."""
    day = _day(means)
    if _supports(windy := day[day["wind"] > _WINDY], "light"):
        return _line(windy, f"over {_WINDY:g} m/s")
    line = _line(day.nlargest(_tail(day), "wind"), "in the windiest rows")
    message = f"Too few means are over {_WINDY:g} m/s, so r_M was found at {line.wind:.1f} m/s"
    note_fallback(notes, message)
    return line


def calibrated(model: M, means: pd.DataFrame, calm: Line | None, notes: list[Note]) -> M:
    """The model with the coefficients of its own regression. Without wind, `calm` is None."""
    if len(coefficients(model)) == 1 or not is_built_in(model):
        return _in_all_winds(model, means)
    if calm is None:
        raise FitError(
            f"The wind does not vary, so {' and '.join(coefficients(model))} cannot be told "
            "apart. Give data with varying wind_speed, or use Ross."
        )
    if isinstance(model, Sandia):
        return _sandia(model, means, notes)
    still, cooling = coefficients(model)
    model = adjusted(model, [still], lambda m: m.formula(1000.0, 0, 0) - 1000 * calm.resistance)
    if isinstance(model, WM2):
        return with_numbers(model, k_w=_wm2_slope(means, notes))
    light, wind, rise = _bright(means, notes)
    model = adjusted(model, [cooling], lambda m: m.formula(light, calm.intercept, wind) - rise)
    if model.formula(1.0, 0, 1.0) > 0.998 * model.formula(1.0, 0, 0):
        notes.append(_NO_COOLING)
    return model


def _in_all_winds(model: M, means: pd.DataFrame) -> M:
    """One coefficient cannot follow the wind, so it is set for the wind that there was."""
    day = _day(means)
    _line(day, "by day")
    light, rise = day["light"].to_numpy(), day["rise"].to_numpy()
    wind = day["wind"].to_numpy() if "wind" in day else 0.0

    def scatter(trial: M) -> Value:
        error = trial.formula(light, 0, wind) - rise
        return error - error.mean()

    return adjusted(model, coefficients(model), scatter)


def _sandia(model: M, means: pd.DataFrame, notes: list[Note]) -> M:
    rows = means[(means["light"] > HEATING) & (means["rise"] > 0)]
    _require(rows, "wind", f"above {HEATING:g} W/m² and warmer than the air")
    logarithm = np.log(rows["rise"] / rows["light"])
    b, a = np.polyfit(rows["wind"], logarithm, 1)
    if b > 0:
        notes.append(_NO_COOLING)
        a, b = logarithm.mean(), 0.0
    return with_numbers(model, a=a, b=b)


def _wm2_slope(means: pd.DataFrame, notes: list[Note]) -> float:
    """The slope, against the light, of the slopes against the wind in narrow bins of light."""
    within = means["light"].between(HEATING, 1000) & means["wind"].between(_CALM, WM2_TOP_WIND)
    for width in _LIGHT_BINS:
        groups = means[within].groupby(means["light"] // width)
        bins = [rows for _, rows in groups if _supports(rows, "wind")]
        light = np.array([rows["light"].mean() for rows in bins])
        if len(bins) >= 4 and light.std() > 100:
            break
    else:
        raise FitError(
            f"WM2's k_w needs {_FEWEST} means in varying wind at each of four well-spread levels "
            f"of light from {HEATING:g} to 1000 W/m². Give more days, or use pvsim.fit."
        )
    if width != _LIGHT_BINS[0]:
        message = f"Too few means fill the paper's bins, so k_w is from bins of {width:g} W/m²"
        note_fallback(notes, message)
    slopes = [np.polyfit(rows["wind"], rows["rise"], 1)[0] for rows in bins]
    slope = -float(np.polyfit(light, slopes, 1)[0])
    if slope < 0:
        notes.append(_NO_COOLING)
    return max(slope, 0.0)


def _day(means: pd.DataFrame) -> pd.DataFrame:
    return means[means["poa_global"] > DAYLIGHT]


def _tail(day: pd.DataFrame) -> int:
    return max(len(day) // 10, 2 * _FEWEST)


def _bright(means: pd.DataFrame, notes: list[Note]) -> tuple[Floats, Floats, Floats]:
    rows = means[means["poa_global"] > _BRIGHT]
    if not _supports(rows, "wind"):
        rows = means[means["poa_global"] > HEATING]
        _require(rows, "wind", f"above {HEATING:g} W/m²")
        message = f"Too few means are above {_BRIGHT:g} W/m², so those above {HEATING:g} were used"
        note_fallback(notes, message)
    return rows["light"].to_numpy(), rows["wind"].to_numpy(), rows["rise"].to_numpy()


def _line(rows: pd.DataFrame, where: str) -> Line:
    _require(rows, "light", where)
    slope, intercept = np.polyfit(rows["light"], rows["rise"], 1)
    if slope <= 0:
        raise FitError(
            f"The module does not warm with the light {where}. Check temp_module and its clock."
        )
    return Line(float(slope), float(intercept), rows["wind"].mean() if "wind" in rows else 0.0)


def _supports(rows: pd.DataFrame, against: str) -> bool:
    return len(rows) >= _FEWEST and bool(rows[against].std() > _LEAST_SPREAD[against])


def _require(rows: pd.DataFrame, against: str, where: str) -> None:
    if not _supports(rows, against):
        lack = f"there are {len(rows)}" if len(rows) < _FEWEST else f"its {against} hardly varies"
        raise FitError(
            f"A regression needs {_FEWEST} means {where} with varying {against}, but {lack}. "
            "Give more days."
        )
