"""The E of FEM: the time constant, from changes over 20 minutes in bins of wind.

Herteleer's Eq 21 takes τ as `20 min · (ΔT/ΔG) / r_eq`. That ratio is the share of its final rise
that the module reached, so it falls as τ grows, and is 20 minutes for a module with no mass. On
the same pairs of means, the delay that explains ΔT best is the time constant itself.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pvsim.calibration.fem.coefficients import HEATING
from pvsim.calibration.fem.means import Blocks, note_fallback
from pvsim.notes import Note
from pvsim.units import Floats

LONGEST_STEP = 900.0
"""In s: longer rows hide the module's inertia."""

_COLUMNS = ["wind_speed", "n", "tau", "tau_published"]
_APART = 1200.0
_TOP_WIND = 8.0
_FEWEST = 20  # Pairs in a bin.
_LEAST_CHANGE = 70.0  # The standard deviation of ΔG in W/m²: more than a clear day gives.
_MARGIN = 20.0  # In s: τ may rise by this much from one bin to the next and still count as falling.
_TRIALS = np.geomspace(10, 3000, 40)


class Curve(NamedTuple):
    """`τ(w) = tau_0 exp(−w/f)`, and the wind at which the model takes its τ. f may be infinite."""

    tau_0: float
    f: float
    wind: float

    def at(self, wind: float) -> float:
        return float(self.tau_0 * np.exp(-wind / self.f))


def by_wind(
    means: pd.DataFrame, blocks: Blocks, delayed: Callable[[float], Floats], r_eq: float
) -> pd.DataFrame:
    """Both estimates in each bin of 1 m/s. `delayed` gives the rows' rise for a trial τ."""
    if blocks.step > LONGEST_STEP:
        return pd.DataFrame(columns=_COLUMNS, dtype=float)
    apart = max(round(_APART / blocks.seconds), 1)
    before = means.index.get_indexer(means.index - apart)
    light, rise = means["poa_global"].to_numpy(), means["rise"].to_numpy()
    wind = means["wind"].to_numpy() if "wind" in means else np.zeros(len(means))
    usable = (before >= 0) & (light > HEATING) & (light[before] > HEATING) & (wind < _TOP_WIND)
    usable &= np.abs(wind - wind[before]) <= wind.std()
    trials = np.array([blocks.mean(delayed(tau)) for tau in _TRIALS])
    table = {}
    for low in np.unique(wind[usable].astype(int)):
        now = np.flatnonzero(usable & (wind.astype(int) == low))
        d_light, d_rise, d_trials = (
            x[..., now] - x[..., before[now]] for x in (light, rise, trials)
        )
        if len(now) >= _FEWEST and d_light.std() > _LEAST_CHANGE:
            eq_21 = np.polyfit(d_light, d_rise, 1)[0] / r_eq * apart * blocks.seconds
            speed = wind[now].mean() if "wind" in means else np.nan
            table[low] = (speed, len(now), _best_delay(d_trials, d_rise), eq_21)
    return pd.DataFrame(list(table.values()), pd.Index(list(table), name="bin"), _COLUMNS)


def smoothing_tau(tau: float, step: float) -> float:
    """The τ of the exponential mean that lags as much as a body with this time constant.

    The mean gives a row's last moment, and so needs about half a step more.
    """
    return float(step / np.log1p(step / tau))


def measured_curve(table: pd.DataFrame, notes: list[Note]) -> Curve | None:
    """Through all bins, by their counts, and read at their mean wind."""
    table = table.dropna(subset="tau").fillna({"wind_speed": 0.0})
    if table.empty:
        return None
    wind = float(np.average(table["wind_speed"], weights=table["n"]))
    return Curve(*_exponential(table["wind_speed"], table["tau"], table["n"], notes), wind)


def published_curve(table: pd.DataFrame, notes: list[Note]) -> Curve | None:
    """From the greatest τ under 2 m/s for as long as τ falls, and read at the last such bin."""
    table = table[table["tau_published"] > 0].fillna({"wind_speed": 0.0})
    if table.empty:
        return None
    tau = table["tau_published"].to_numpy()
    first = int(tau[: max(np.count_nonzero(table.index < 2), 1)].argmax())
    rises = np.append(np.diff(tau[first:]) > _MARGIN, True)
    falling = table.iloc[first : first + int(rises.argmax()) + 1]
    wind = falling["wind_speed"]
    curve = _exponential(wind, falling["tau_published"], np.ones(len(falling)), notes)
    return Curve(*curve, wind.iloc[-1])


def _exponential(
    wind: pd.Series, tau: pd.Series, weights: Floats, notes: list[Note]
) -> tuple[float, float]:
    if len(tau) > 1:
        slope, intercept = np.polyfit(wind, np.log(tau), 1, w=np.sqrt(weights))
        if slope < -1e-4:
            return float(np.exp(intercept)), float(-1 / slope)
    why = "does not fall with the wind" if len(tau) > 1 else "is known at one wind speed alone"
    note_fallback(notes, f"τ {why}, so it was taken to be constant")
    return float(np.exp(np.average(np.log(tau), weights=weights))), np.inf


def _best_delay(trials: Floats, measured: Floats) -> float:
    """The trial that correlates best, refined by a parabola; NaN if none fits."""
    trials = trials - trials.mean(axis=1, keepdims=True)
    score = trials @ measured / np.linalg.norm(trials, axis=1)
    best = int(score.argmax())
    if best == len(_TRIALS) - 1 or score[best] <= 0:
        return np.nan
    if best == 0:
        return float(_TRIALS[0])
    left, middle, right = score[best - 1 : best + 2]
    shift = (left - right) / (2 * (left - 2 * middle + right))
    return float(_TRIALS[best] * (_TRIALS[1] / _TRIALS[0]) ** shift)
