"""Calibrating any model against measured temperatures."""

from collections.abc import Callable
from typing import Literal

import attrs
import numpy as np
import pandas as pd

from pvsim.calibration import findings, logger, priors, seen, stages, uncertainty
from pvsim.calibration import free as unknowns
from pvsim.calibration.metrics import checked_mask, errors, measured_in
from pvsim.calibration.options import Options, Rows
from pvsim.calibration.outcome import Fit
from pvsim.calibration.problem import Estimate, Problem
from pvsim.errors import FitError, quiet
from pvsim.faces import record
from pvsim.monitoring import rows as screening
from pvsim.monitoring.checking import faulty_spans
from pvsim.monitoring.rows import Fault
from pvsim.network.model import Model, is_model
from pvsim.notes import Note, merged, warn_of
from pvsim.progress import bar
from pvsim.results import Result
from pvsim.results.summary import DAYLIGHT
from pvsim.units import Floats
from pvsim.weather import Weather
from pvsim.weather.columns import DARK
from pvsim.weather.sensors import Mask
from pvsim.weather.weather import as_weather

_COLUMNS = {"rear": "temp_module", "cell": "temp_cell"}


def fit(
    model: Model,
    data: Weather | pd.DataFrame,
    free: unknowns.Wanted | None = None,
    *,
    rows: Rows = "day",
    loss: Literal["squares", "huber"] = "squares",
    zero_bias: bool = False,
    sensor: Literal["rear", "cell"] = "rear",
    sensor_offset: bool | None = None,
    sensor_lag: bool | None = None,
    clock_shift: bool | None = None,
    doubts: priors.Uncertainties | None = None,
    hold: bool = True,
    screen: bool = True,
    transient: bool = True,
    progress: bool = False,
) -> Fit:
    """Calibrate a network or an empirical model against the data's `temp_module`.

    Rows with no measurement drive the model and are not scored.

    Args:
        model: Its parameters are where the search starts.
        data: Weather with a `temp_module` column.
        free: Paths from `model.parameters`, or a dict from each to its `(low, high)` bounds.
            Left out, a sound set is chosen for the data, with the logger's errors.
        rows: Those to fit: `"day"` (over 50 W/m²), `"night"` (under 5), `"all"`, or a mask.
        loss: Least squares, or Huber's loss, which gives large errors less weight.
        zero_bias: Hold the mean error at zero.
        sensor: Whether the measurement is of the rear surface or of the cell.
        sensor_offset: Whether to fit a constant error of the thermometer. Without `free`, it is
            fitted for a network that has a sky.
        sensor_lag: Whether to fit the time constants of the module's and the air's thermometers.
            Without `free`, that is done for a network with inertia, on rows of up to 10 minutes.
        clock_shift: Whether to fit a delay of the temperature's clock. One of 20 minutes or more
            is fitted by default, and without `free` any is, for a network with inertia.
        doubts: By path, a standard uncertainty in place of the declared one, such as `"10 %"` or
            `"2 K"`; None for none. Without `free`, a parameter that is given one is fitted.
        hold: Take each parameter's uncertainty as a prior. Otherwise the data alone decides.
        screen: Leave out snow, spikes, gross outliers and the spans that `check_sensors` finds.
        transient: As for `simulate`.
        progress: Show a count of the runs.
    """
    given = locals()
    options = Options(**{name: given[name] for name in attrs.fields_dict(Options)})
    with bar("Fitting", None, shown=progress) as count_run:
        outcome = calibrate(model, as_weather(data), options, count_run)
    warn_of(outcome.notes)
    return outcome


def calibrate(
    model: Model, weather: Weather, options: Options, on_run: Callable[[], object] = lambda: None
) -> Fit:
    """`fit`, with its warnings left in the notes."""
    if not is_model(model):
        raise FitError(f"fit takes a ThermalNetwork or an empirical model, not {model!r}.")
    measured, column = measured_in(weather), _COLUMNS[options.sensor]

    def run(trial: Model) -> Floats:
        on_run()
        with quiet():  # The first run has given any warning.
            result = trial.simulate(weather, options.transient)
        return record(result).columns[column].copy()

    first = model.simulate(weather, options.transient)
    stated = priors.checked(options.doubts, [*priors.paths(model, options.doubts), *logger.ERRORS])
    if options.free is None:
        start, free = unknowns.usual(model, first, stated)
    else:
        start, free = model, unknowns.resolve(model, options.free, stated)
    free += options.logger_errors(model, record(weather).clock)
    chosen = _chosen(options.rows, first)
    problem = Problem(start, free, record(weather), run, chosen, options.zero_bias)
    sound, left_out = _sound_rows(problem, first, options.screen)
    problem, days = attrs.evolve(problem, rows=chosen & sound), screening.day_numbers(first)
    best, denied_shift = _searched(problem, options)
    shrinks = options.is_usual(model) and options.hold and not options.zero_bias
    season = uncertainty.season(best, days) if shrinks else uncertainty.Season()
    parameters, spread = uncertainty.intervals(best, season, days)
    held_out, of_folds = stages.held_out(best, days, season.kept)
    notes = [
        *left_out,
        *findings.left_out(problem.rows, [Fault("they are gross outliers", ~best.problem.rows)]),
        *findings.of_model(model, start, best.problem.model),
        *findings.undetermined(best, options.is_usual(model)),
        *findings.of_clock(best, parameters, denied_shift, options.clock_shift),
        *findings.of_parameters(best, parameters, float(np.min(season.kept))),
        *of_folds,
    ]
    predicted = best.problem.reading(best.x * season.kept)
    frame = pd.DataFrame({"measured": measured, "predicted": predicted}, first.index)
    frame = frame.assign(residual=predicted - measured, held_out=held_out, fitted=best.problem.rows)
    own = priors.with_numbers(best.problem.model, logger.without_errors(dict(parameters["value"])))
    result = own.simulate(weather, options.transient)
    scored = np.where(sound & (best.problem.rows | ~chosen), measured, np.nan)
    light = record(result).columns["poa_global"]
    scores = {name: errors(frame[name], scored, light) for name in ("predicted", "held_out")}
    return Fit(
        model=own,
        parameters=parameters,
        scores=pd.concat(scores, names=["set", "period"]),
        seen=seen.ranges(result, best.problem.rows),
        result=result,
        notes=merged(notes),
        frame=frame,
        spread=spread,
        column=column,
    )


def _chosen(rows: Rows, first: Result) -> Mask:
    if not isinstance(rows, str):
        return checked_mask(rows, first.weather, "rows")
    light = record(first).columns["poa_global"]
    named = {"day": light > DAYLIGHT, "night": light < DARK, "all": np.isfinite(light)}
    if rows not in named:
        raise FitError(f"rows is {rows!r}. Give 'day', 'night', 'all' or a mask.")
    return named[rows]


def _sound_rows(problem: Problem, first: Result, screen: bool) -> tuple[Mask, list[Note]]:
    """The measured rows with no fault, and a count of each fault among the chosen."""
    values, lacking = problem.weather.values, np.isnan(record(first).columns["temp_module"])
    # A row with a missing input has no light to choose it by.
    chosen, measured = problem.rows | lacking, np.isfinite(values["temp_module"])
    is_off = np.array([each.start == 0 for each in problem.free], bool)
    if is_off.any() and any(np.isnan(column.min()) for column in values.values()):
        # A term that starts switched off may need another column once it is on.
        lacking |= np.isnan(problem.reading(np.minimum(problem.bounds[:, 1], 0.01) * is_off))
    faults, notes = [Fault("an input is missing", lacking)], list[Note]()
    if screen:
        spans, notes = faulty_spans(first, values["temp_module"], chosen)
        faults += [*screening.faults(first, values["temp_module"]), spans]
    sound = measured & ~np.any([fault.rows for fault in faults], axis=0)
    return sound, findings.left_out(chosen & measured, faults) + notes


def _searched(problem: Problem, options: Options) -> tuple[Estimate, float]:
    best, model = stages.started(problem), problem.model
    best = stages.pruned(best) if options.is_usual(model) else best
    best = best if options.hold else stages.without_priors(best)
    best, denied = stages.synchronised(best, options.clock_shift, options.has_inertia(model))
    best = stages.without_outliers(best) if options.screen else best
    if options.hold and options.shows_lags(model, problem.weather.clock):
        best = stages.with_slow_mass(best)
    return stages.robust(best) if options.loss == "huber" else best, denied
