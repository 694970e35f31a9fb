"""Calibrating any model against measured temperatures."""

import contextlib
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal

import numpy as np
import pandas as pd

from pvsim.calibration import free as unknowns
from pvsim.calibration import screening, uncertainty
from pvsim.calibration.metrics import errors
from pvsim.calibration.outcome import Fit
from pvsim.calibration.problem import CLOCK_SHIFT, SENSOR_OFFSET, Loss, Problem
from pvsim.calibration.screening import Fault, Mask
from pvsim.errors import FitError, ModelWarning
from pvsim.network import ThermalNetwork
from pvsim.notes import Note, merged
from pvsim.results import Result
from pvsim.results.summary import DAYLIGHT
from pvsim.units import Floats
from pvsim.weather import Weather
from pvsim.weather.weather import as_weather

Rows = Literal["day", "night", "all"] | pd.Series | np.ndarray

_DARK = 5.0  # In W/m².
_HUBER = 1.345  # In standard deviations: 95 % as efficient as least squares on Gaussian errors.
_CLEARLY_BETTER = 0.85  # The part of the mean square error that a real clock shift leaves.
_WORTH_A_FIT = 0.92  # The same, by the linear estimate.
_SURELY_THE_CLOCK = 20.0  # In minutes: no sensor lags this much.
_WARNED = ("inseparable", "clock")


def fit(
    model: Any,
    data: Weather | pd.DataFrame,
    free: unknowns.Wanted | None = None,
    *,
    rows: Rows = "day",
    loss: Literal["squares", "huber"] = "squares",
    zero_bias: bool = False,
    sensor: Literal["rear", "cell"] = "rear",
    sensor_offset: bool = False,
    clock_shift: bool | None = None,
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
            Left out, a sound set is chosen for the data.
        rows: Those to fit: `"day"` (over 50 W/m²), `"night"` (under 5), `"all"`, or a mask.
        loss: Least squares, or Huber's loss, which gives large errors less weight.
        zero_bias: Hold the mean error at zero.
        sensor: Whether the measurement is of the rear surface or of the cell.
        sensor_offset: Fit a constant error of the sensor too.
        clock_shift: Whether to fit a delay of the temperature's clock. By default one of
            20 minutes or more is fitted, and a shorter one is only reported.
        screen: Leave out snow, spikes, stuck sensors and gross outliers.
        transient: As for `simulate`.
        progress: Show a count of the runs.
    """
    options = (rows, loss, zero_bias, sensor, sensor_offset, clock_shift, screen, transient)
    outcome = calibrate(model, as_weather(data), free, *options, progress)
    warn_of(outcome.notes)
    return outcome


def warn_of(notes: Iterable[Note]) -> None:
    for note in notes:
        if note.kind in _WARNED:
            warnings.warn(note.message, ModelWarning, stacklevel=3)


def calibrate(
    model: Any,
    weather: Weather,
    free: unknowns.Wanted | None = None,
    rows: Rows = "day",
    loss: str = "squares",
    zero_bias: bool = False,
    sensor: str = "rear",
    sensor_offset: bool = False,
    clock_shift: bool | None = None,
    screen: bool = True,
    transient: bool = True,
    progress: bool = False,
) -> Fit:
    """`fit`, with its doubts left in the notes."""
    _check(model, weather, loss, sensor)
    column, notes = "temp_cell" if sensor == "cell" else "temp_module", list[Note]()
    with _runner(weather, transient, progress) as run:
        first = run(model)
        sound = _sound_rows(first, screen, chosen := _chosen(rows, first), notes)
        start, wanted = unknowns.usual(model, first) if free is None else (model, free)
        notes += unknowns.sky_notes(model, start)
        varied = unknowns.resolve(start, wanted) + [SENSOR_OFFSET] * sensor_offset
        search = _Search(Problem(start, weather, varied, run, column), chosen & sound, notes)
        search.solve(Loss(zero_bias=zero_bias), clock_shift, transient and _has_inertia(model))
        if screen:
            sound &= ~search.drop_outliers()
        if loss == "huber":
            search.make_robust()
        return search.outcome(first, sound)


class _Search:
    """The steps of one fit."""

    def __init__(self, problem: Problem, rows: Mask, notes: list[Note]) -> None:
        count, needed = np.count_nonzero(rows), 2 * len(problem.free) + 2
        if count < needed:
            raise FitError(
                f"{count} of the chosen rows have a sound temp_module and all inputs; the fit "
                f"needs at least {needed}. Give more data, or choose other rows."
            )
        self.problem, self.rows, self.notes, self.loss = problem, rows, notes, Loss()
        self.x = np.zeros(len(problem.free))

    def solve(self, loss: Loss, clock_shift: bool | None, inert: bool) -> None:
        """A clock shift is sought from the start, before the heat capacity has absorbed it."""
        self.loss, self.jacobian = loss, self.problem.jacobian(self.x, self.rows)
        shift, left = uncertainty.best_shift(self.problem, self.x, self.rows, self.jacobian)
        if clock_shift:
            self._fit_shift(shift)
            return
        self._minimise()
        plain, square = (self.problem, self.x, self.jacobian), np.mean(self._error() ** 2)
        # To a model with no inertia, every real module seems a few minutes late.
        late = 0 < shift < _SURELY_THE_CLOCK and not inert
        if not shift or late or left > _WORTH_A_FIT * square or square < 0.01:
            return
        shift = self._fit_shift(shift)
        real = abs(shift) >= 1.5 and np.mean(self._error() ** 2) < _CLEARLY_BETTER * square
        if real and clock_shift is None and abs(shift) >= _SURELY_THE_CLOCK:
            self._note_shift(shift, "The fit allows for it")
            return
        self.problem, self.x, self.jacobian = plain
        if real:
            self._note_shift(
                shift, "Check the loggers' clocks and the heat capacity, or pass clock_shift=True"
            )

    def _fit_shift(self, guess: float) -> float:
        self.problem = self.problem.with_free(CLOCK_SHIFT._replace(start=guess))
        self.x = np.zeros(len(self.problem.free))
        self._minimise()
        return float(self.problem.values(self.x)[-1])

    def drop_outliers(self) -> Mask:
        gross = np.zeros_like(self.rows)
        gross[self.rows] = screening.outliers(self._error())
        if gross.any():
            before, found = self.rows, [Fault("they are gross outliers", gross)]
            self.rows = screening.without(before, found, self.notes)
            # A few rows barely move the parameters, so the slopes still hold.
            few = gross.sum() < 0.005 * before.sum()
            self._minimise(self.jacobian[self.rows[before]] if few else None)
        return gross

    def make_robust(self) -> None:
        self.loss = self.loss._replace(huber=max(_HUBER * screening.spread(self._error()), 0.01))
        self._minimise()

    def outcome(self, first: Result, sound: Mask) -> Fit:
        problem, days = self.problem, screening.day_numbers(first)
        predicted, parameters = problem.reading(self.x), self._parameters(days)
        held_out = self._held_out(days)
        model = problem.model_at(self.x)
        result = problem.run(model)
        light, measured = result._columns["poa_global"], np.where(sound, problem.measured, np.nan)
        sets = {"fitted": predicted, "held_out": held_out}
        scores = {name: errors(values, measured, light) for name, values in sets.items()}
        frame = {
            "measured": problem.measured,
            "predicted": predicted,
            "residual": predicted - problem.measured,
            "held_out": held_out,
            "fitted": self.rows,
        }
        return Fit(
            model=model,
            parameters=parameters,
            scores=pd.concat(scores, names=["set", "period"]),
            result=result,
            notes=merged(self.notes),
            frame=pd.DataFrame(frame, index=result.index),
        )

    def _minimise(self, frozen: Floats | None = None) -> None:
        self.x, self.jacobian = self.problem.minimise(self.x, self.rows, self.loss, frozen)

    def _error(self) -> Floats:
        return self.problem.error(self.x, self.rows)

    def _note_shift(self, minutes: float, advice: str) -> None:
        way = "lags" if minutes > 0 else "leads"
        message = f"Clock shift: temp_module {way} the irradiance by about {abs(minutes):.0f} min"
        self.notes.append(Note(kind="clock", message=f"{message}. {advice}"))

    def _parameters(self, days: np.ndarray) -> pd.DataFrame:
        problem, error = self.problem, self._error()
        width = uncertainty.half_widths(self.jacobian, error, self.loss, days[self.rows])
        width[self._undetermined()] = np.inf
        if self.loss.zero_bias and abs(error.mean()) > 0.02:
            message = f"No parameters within bounds remove the bias; {error.mean():+.2f} K is left"
            self.notes.append(Note(kind="bound", message=message))
        for each, x, ends in zip(problem.free, self.x, problem.bounds, strict=True):
            if np.abs(x - ends).min() < 5e-3:
                self.notes.append(Note(kind="bound", message=f"{each.path} ended at its bound"))
        table = {
            "value": problem.values(self.x),
            "low": problem.values(self.x - width),
            "high": problem.values(self.x + width),
            "start": problem.start,
            "unit": [each.unit for each in problem.free],
        }
        return pd.DataFrame(table, index=pd.Index([f.path for f in problem.free], name="path"))

    def _undetermined(self) -> Mask:
        paths, unseen = [f.path for f in self.problem.free], uncertainty.unseen(self.jacobian)
        for i in np.flatnonzero(unseen):
            message = f"{paths[i]} has no effect on these rows, so the data says nothing about it"
            self.notes.append(Note(kind="inseparable", message=message))
        groups = uncertainty.inseparable(self.jacobian)
        for group in groups or unknowns.confounded(self.problem.weather, self.rows, paths):
            message = (
                f"{' and '.join(paths[i] for i in group)} cannot be told apart with this data. "
                "Fix one of them, or add data in which the weather varies more"
            )
            self.notes.append(Note(kind="inseparable", message=message))
        return unseen

    def _held_out(self, days: np.ndarray) -> Floats:
        """Fit to every other day that has data, and predict the days between; then swap."""
        units = days
        if np.unique(days[self.rows]).size < 3:
            units = (self.problem.minutes // 60).astype(int)
            message = "With under three days of data, alternate hours were held out"
            self.notes.append(Note(kind="held_out", message=message))
        odd = np.searchsorted(np.unique(units[self.rows]), units) % 2 == 1
        predicted = np.full(len(days), np.nan)
        for held in (odd, ~odd):
            kept = self.rows & ~held
            if kept.sum() > len(self.x):
                x, _ = self.problem.minimise(
                    self.x, kept, self.loss, self.jacobian[kept[self.rows]]
                )
                predicted[held] = self.problem.reading(x)[held]
        return predicted


def _has_inertia(model: Any) -> bool:
    if isinstance(model, ThermalNetwork):
        return any(model._graph.capacity)
    return getattr(model, "smoothing", True) is not None


def _check(model: Any, weather: Weather, loss: str, sensor: str) -> None:
    if not hasattr(model, "with_parameters"):
        raise FitError(f"fit takes a ThermalNetwork or an empirical model, not {model!r}.")
    if "temp_module" not in weather:
        raise FitError(
            "The data has no measured temp_module. Rename the sensor's column, or read the file "
            "with columns={'temp_module': HEADER} or --column temp_module=HEADER."
        )
    if loss not in ("squares", "huber") or sensor not in ("rear", "cell"):
        raise FitError("loss is 'squares' or 'huber', and sensor is 'rear' or 'cell'.")


@contextlib.contextmanager
def _runner(weather: Weather, transient: bool, progress: bool) -> Iterator[Callable[[Any], Result]]:
    with contextlib.ExitStack() as stack:
        bar = None
        if progress:
            from tqdm import tqdm

            bar = stack.enter_context(tqdm(desc="Fitting", unit=" runs", leave=False))

        def run(model: Any) -> Result:
            if bar is not None:
                bar.update()
            return model.simulate(weather, transient=transient)  # type: ignore[no-any-return]

        yield run


def _chosen(rows: Rows, first: Result) -> Mask:
    light = first._columns["poa_global"]
    if isinstance(rows, str):
        named = {"day": light > DAYLIGHT, "night": light < _DARK, "all": np.isfinite(light)}
        if rows not in named:
            raise FitError(f"rows is {rows!r}. Give 'day', 'night', 'all' or a mask.")
        return named[rows]
    mask = np.asarray(rows)
    aligned = not isinstance(rows, pd.Series) or rows.index.equals(first.index)
    if mask.dtype != bool or mask.shape != light.shape or not aligned:
        raise FitError("A mask of rows must have one True or False for each row of the data.")
    return mask


def _sound_rows(first: Result, screen: bool, chosen: Mask, notes: list[Note]) -> Mask:
    measured = first.weather._values["temp_module"]
    found = [Fault("an input is missing", np.isnan(first._columns["temp_module"]))]
    found += screening.faults(first, measured) if screen else []
    # A row with a missing input has no light to choose it by.
    screening.without((chosen | found[0].rows) & np.isfinite(measured), found, notes)
    return np.asarray(np.isfinite(measured) & ~np.any([fault.rows for fault in found], axis=0))
