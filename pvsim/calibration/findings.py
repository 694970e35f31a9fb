"""What a fit has to say about its rows and its parameters."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pvsim.calibration import logger, uncertainty
from pvsim.calibration.problem import Estimate
from pvsim.empirical.tuning import STEADY_WIND
from pvsim.monitoring.rows import Fault
from pvsim.network.model import Model
from pvsim.notes import Note, finding
from pvsim.sinks import Sky
from pvsim.weather.sensors import Mask

_BIASED = 2.0  # In K: two sound thermometers agree better.


def left_out(chosen: Mask, faults: list[Fault]) -> list[Note]:
    """A row is counted under its first fault."""
    notes = []
    for reason, rows in faults:
        if count := np.count_nonzero(chosen & rows):
            notes.append(Note(kind="left_out", message=f"Rows left out as {reason}", count=count))
            chosen = chosen & ~rows
    return notes


def of_model(given: Model, start: Model, fitted: Model) -> Iterator[Note]:
    """What the fit has added to the model that it was given."""
    pairs = zip(getattr(given, "sinks", ()), getattr(start, "sinks", ()), strict=True)
    for sky in [new.model for old, new in pairs if isinstance(old, Sky) and old != new][:1]:
        kept = f"keeps the estimate {type(sky.estimate).__name__}, whose offset was fitted"
        yield Note(kind="sky", message=f"Where the weather has no measured sky, the model {kept}")
    if fitted is not start:
        message = "A slow mass behind the module explains the data better, and was added"
        yield Note(kind="mount", message=f"{message} as the node mount")


def of_clock(best: Estimate, table: pd.DataFrame, denied: float, asked: bool | None) -> list[Note]:
    minutes = denied or best.values.get(logger.SHIFT.path, 0.0)
    if not denied and (asked is not None or abs(minutes) < logger.LATE):
        return []
    way, advice = "lags" if minutes > 0 else "leads", "The fit allows for it"
    if denied or table["value"][logger.SHIFT.path] / minutes < 0.5:
        advice = "Check the loggers' clocks and the heat capacity, or pass clock_shift=True"
    message = f"Clock shift: temp_module {way} the irradiance by about {abs(minutes):.0f} min"
    return [finding("clock", f"{message}. {advice}")]


def of_parameters(best: Estimate, table: pd.DataFrame, kept: float) -> list[Note]:
    notes = [
        Note(kind="bound", message=f"{path} ended at its bound")
        for path, at, ends in zip(best.values, best.x, best.problem.bounds, strict=True)
        if np.abs(at - ends).min() < 5e-3 and not (path in logger.ERRORS and abs(at) < 1)
    ]
    if kept < 0.5:
        message = (
            f"Only {kept:.0%} of the fitted change was kept, since so short a record can differ "
            "that much from its site's year. Give more weeks, or keep all of it with hold=False"
        )
        notes.append(Note(kind="shrinkage", message=message))
    if best.problem.zero_bias and abs(bias := best.error.mean()) > 0.02:
        message = f"No parameters within bounds remove the bias; {bias:+.2f} K is left"
        notes.append(Note(kind="bound", message=message))
    if abs(offset := table["value"].get(logger.OFFSET.path, 0.0)) > _BIASED:
        message = (
            f"The module reads {abs(offset):.1f} K too {'high' if offset > 0 else 'low'} for the "
            "air's temperature, which the fit takes for an error of the thermometers. If both are "
            "sound, the model is off by that much: fit without it (sensor_offset=False, or "
            "--no-sensor-offset)"
        )
        notes.append(finding("sensor", message))
    return notes


def undetermined(best: Estimate, is_usual: bool) -> list[Note]:
    """Of a network's usual set, the parameters that a prior holds need no warning."""
    problem, rows = best.problem, best.problem.rows
    judged = np.flatnonzero([not (is_usual and each.prior) for each in problem.free])
    paths, slopes = [problem.free[i].path for i in judged], best.jacobian[:, judged]
    messages = [
        f"{paths[i]} has no effect on these rows, so the data says nothing about it"
        for i in np.flatnonzero(uncertainty.unseen(slopes))
    ]
    groups = [" and ".join(paths[i] for i in group) for group in uncertainty.inseparable(slopes)]
    wind = problem.weather.values.get("wind_speed", np.full(len(rows), np.nan))[rows]
    wind = wind[np.isfinite(wind)]
    forced = any(each.path.endswith(("exposure", "forced_factor")) for each in problem.free)
    if not groups and (forced or is_usual) and wind.size and wind.std() <= STEADY_WIND:
        groups = ["In constant wind, forced and free convection"]
    messages += [
        f"{group} cannot be told apart with this data. Fix one of them, or add data in which "
        "the weather varies more"
        for group in groups
    ]
    return [finding("inseparable", message) for message in messages]
