"""Uncertainty intervals on a model's answers, and their sensitivity to each input."""

from threading import Event
from typing import Any

import attrs
import numpy as np
import pandas as pd

from pvsim.calibration import logger, priors, seen
from pvsim.calibration.outcome import Fit, spread_of
from pvsim.empirical.equivalents import for_pvsyst
from pvsim.errors import ModelError
from pvsim.faces import record
from pvsim.network.model import is_model
from pvsim.notes import Note, warned
from pvsim.progress import Cancellation, watched_by
from pvsim.results import Result, summary
from pvsim.studies.trials import UNITS, Trials, figures, inputs_of, weather_paths
from pvsim.units import Floats
from pvsim.units.counts import whole
from pvsim.weather import Weather
from pvsim.weather.clock import DAY
from pvsim.weather.weather import as_weather

_LEVEL = 0.9
_FEWEST = 16
_SEASON = 91  # In days.
_OFFSET = logger.OFFSET.path


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Sensitivity:
    """What the uncertainty of each input alone does to the figures. `pvsim.plot.tornado` draws it.

    Attributes:
        values: The figures with nothing moved, named as in `Uncertainty.table`.
        doubts: By path, each standard uncertainty as text.
        down: By path and figure, the change when that input is one standard deviation lower.
            The paths that move the irradiance-weighted temperature most come first.
        up: The same, one standard deviation higher.
    """

    values: pd.Series
    doubts: pd.Series
    down: pd.DataFrame
    up: pd.DataFrame

    def __repr__(self) -> str:
        shown = [n for n in ("temp_cell_weighted", "temp_98", "specific_yield") if n in self.up]
        table = ((self.up - self.down) / 2)[shown]
        table.insert(0, "uncertainty", self.doubts)
        text = table.to_string(float_format="{:+z.2f}".format, index_names=False)
        return f"The change for +1 standard deviation, in K and kWh/kWp\n{text}"


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Uncertainty:
    """Intervals on a model's answers for one weather. `pvsim.write_report` takes it.

    Attributes:
        table: By figure: its `value`, the `low` and `high` ends of its interval, and its `unit`.
            The figures are those of `Result.summary`; `temp_module_weighted`; PVsyst's `u_c` and
            `u_v`, and `u_c_no_wind` for use alone; and Faiman's `u0` and `u1`. A fit
            with a `sensor_offset` also has `temp_sensor_weighted`, which its logger would read.
        level: The chance that an interval holds the truth.
        samples: Each run's `inputs` and `figures`, as two groups of columns.
        doubts: By path, the standard uncertainty as text; `"fitted"` for a fit's.
        result: The run with nothing moved.
        notes: What the intervals rest on, and any weather that a fit has not seen.
    """

    table: pd.DataFrame
    level: float
    samples: pd.DataFrame
    doubts: pd.Series
    result: Result
    notes: tuple[Note, ...]
    _trials: Trials

    def sensitivity(
        self, *, progress: bool = False, workers: int | None = None, cancel: Event | None = None
    ) -> Sensitivity:
        """What each uncertain input does alone. Fitted ones move together, and are left out."""
        with watched_by(Cancellation(cancel)):
            return _one_at_a_time(self._trials, progress, workers)

    def __repr__(self) -> str:
        table = self.table.to_string(float_format="{:.2f}".format, index_names=False)
        heading = f"{100 * self.level:g} % intervals, from {len(self.samples)} runs"
        return "\n".join([heading, table, *(f"- {note}" for note in self.notes)])


def sensitivity(
    model: Any,
    weather: Weather | pd.DataFrame,
    *,
    doubts: priors.Uncertainties | None = None,
    transient: bool = True,
    progress: bool = False,
    workers: int | None = None,
    cancel: Event | None = None,
) -> Sensitivity:
    """Move each uncertain input by one standard deviation, down and up, with the others at rest.

    Arguments are as for `uncertainty`. Of a `Fit`, the model is taken, with the uncertainties that
    its parameters declare.
    """
    model = model.model if isinstance(model, Fit) else model
    with watched_by(Cancellation(cancel)):
        trials = _trials(model, as_weather(weather), doubts, transient)
        return _one_at_a_time(trials, progress, workers)


def uncertainty(
    model: Any,
    weather: Weather | pd.DataFrame,
    *,
    doubts: priors.Uncertainties | None = None,
    level: float = _LEVEL,
    samples: int = 128,
    seed: int = 0,
    transient: bool = True,
    progress: bool = False,
    workers: int | None = None,
    cancel: Event | None = None,
) -> Uncertainty:
    """Intervals on temperature, yield and U-values, from runs at quasi-random points.

    Args:
        model: A network or an empirical model, whose parameters declare their uncertainties; or a
            `Fit`, whose data has settled them.
        weather: Usually a year.
        doubts: By path, one standard deviation in place of the declared one, such as `"10 %"` or
            `"2 K"`; None for none. `"weather.wind_speed"` (20 %), `"weather.temp_air"` (0.5 K)
            and `"weather.light"` (none) bias a whole column. A fit has only those given here.
        level: The chance that an interval holds the truth.
        samples: How many runs; it is rounded up to a power of two.
        seed: Scrambles Sobol's sequence. The same seed gives the same answer.
        transient: As for `simulate`.
        progress: Show a bar.
        workers: How many threads. Left out, they are doubled from one, up to the cores, for as
            long as that is faster. The answer is the same.
        cancel: Set it from another thread to stop, with `concurrent.futures.CancelledError`.
    """
    if not isinstance(level, float) or not 0 < level < 1:
        raise ModelError(f"level is {level!r}. Give a fraction, such as 0.9.")
    samples = whole(samples, "samples", _FEWEST, 2**20)
    fit, watcher = model if isinstance(model, Fit) else None, Cancellation(cancel)
    with watched_by(watcher):
        trials = _trials(model, as_weather(weather), doubts, transient)
    notes = [_basis(fit)]
    if fit is not None:
        notes += [*_other_seasons(fit, trials.result), *seen.beyond(fit.seen, trials.result)]
    timing = logger.TIMING  # It hardly moves a mean.
    fitted = [] if fit is None else [p for p in fit.parameters.index if p not in timing]
    normal = _normal(samples, len(fitted) + len(trials.inputs), seed)
    drawn = pd.DataFrame({} if fit is None else _from_fit(fit, fitted, normal[: len(fitted)]))
    for (path, each), steps in zip(trials.inputs.items(), normal[len(fitted) :], strict=True):
        drawn[path] = each.moved(steps)
    own = drawn.drop(columns=_OFFSET, errors="ignore")
    if own.empty:
        raise ModelError("Only the logger was fitted. Give doubts={PATH: '10 %'} for the model.")
    base = record(trials.result)
    with watched_by(watcher):
        runs = trials.runs(own.to_dict("records"), progress, workers)
        found = for_pvsyst(pd.DataFrame(figures(run, every=True) for run in runs), base)
    values = for_pvsyst(figures(base, every=True), base)
    if (
        fit is not None
        and _OFFSET in drawn
        and (place := f"{record(fit).column}_weighted") in values
    ):
        found["temp_sensor_weighted"] = found[place] + drawn[_OFFSET]
        values["temp_sensor_weighted"] = values[place] + fit.parameters["value"][_OFFSET]
    table = pd.DataFrame({"value": {name: values[name] for name in UNITS if name in values}})
    ends = [(1 - level) / 2, (1 + level) / 2]
    # Hazen's rule suits points that each stand in the middle of an equal share.
    bounds = np.quantile(found.reindex(columns=table.index), ends, axis=0, method="hazen")
    table = table.assign(low=bounds[0], high=bounds[1], unit=table.index.map(UNITS))
    if "temperature_level" in values:
        notes += _other_levels(*table.loc["temp_98", ["value", "low", "high"]])
    return Uncertainty(
        table=table,
        level=level,
        samples=pd.concat({"inputs": drawn, "figures": found}, axis=1),
        doubts=pd.Series(dict.fromkeys(fitted, "fitted") | _texts(trials)),
        result=trials.result,
        notes=tuple(notes),
        trials=trials,
    )


def _trials(
    subject: Any, weather: Weather, stated: priors.Uncertainties | None, transient: bool
) -> Trials:
    model = subject.model if isinstance(subject, Fit) else subject
    if not is_model(model):
        raise ModelError(f"Give a network, an empirical model or a Fit, not {model!r}.")
    known = [*priors.paths(model, stated), *weather_paths(weather)]
    stated = priors.checked(stated, known)
    if model is not subject:
        if twice := [path for path in stated if path in subject.parameters.index]:
            raise ModelError(f"The data has settled {twice[0]}. Give its uncertainty to pvsim.fit.")
        stated = dict.fromkeys(known) | stated
    result = model.simulate(weather, transient=transient)
    return Trials(model, result, inputs_of(model, weather, stated))


def _texts(trials: Trials) -> dict[str, str]:
    return {path: each.prior.text(each.unit) for path, each in trials.inputs.items()}


def _basis(fit: Fit | None) -> Note:
    message = (
        "The intervals come from the stated uncertainties of the model and the weather. They hold "
        "no change of weather from year to year, and no error of the electrical model"
        if fit is None
        else "The intervals come from the fit's data. They hold for weather that is measured as "
        "that was, and within the range that it has seen"
    )
    return Note(kind="uncertainty", message=message)


def _other_levels(temp_98: float, low: float, high: float) -> list[Note]:
    message = f"By IEC TS 63126 this is {summary.level_in_words(temp_98, (low, high))}"
    crosses = summary.level(low) != summary.level(high)
    return [Note(kind="temperature_level", message=message)] * crosses


def _other_seasons(fit: Fit, result: Result) -> list[Note]:
    """Soiling, sensors and the prevailing wind drift with the season, unseen by a short record."""
    fitted, asked = (
        np.unique(stamps // DAY).size
        for stamps in (
            record(fit.result.weather).clock.stamps[fit.to_frame()["fitted"]],
            record(result.weather).clock.stamps,
        )
    )
    if not fitted < _SEASON < asked:
        return []
    message = (
        f"The fit has seen {fitted} days, so it has not measured how the site changes with the "
        f"season in these {asked}. Fit on data from several seasons"
    )
    return [warned("season", message)]


def _normal(samples: int, size: int, seed: int) -> Floats:
    """One row of standard normal numbers for each input."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    if not size:
        raise ModelError("Nothing is uncertain. Give doubts={PATH: '10 %'} for some parameters.")
    points = qmc.Sobol(size, seed=seed).random_base2((samples - 1).bit_length())
    return np.asarray(ndtri(np.clip(points, 1e-6, 1 - 1e-6)).T)


def _from_fit(fit: Fit, paths: list[str], normal: Floats) -> dict[str, Floats]:
    spread, values = spread_of(fit).loc[paths], fit.parameters["value"]
    covariance = spread[paths].to_numpy()
    sizes = np.sqrt(np.diag(covariance)) + 1e-300
    squares, axes = np.linalg.eigh(covariance / sizes / sizes[:, None])
    moves = sizes[:, None] * (axes * np.sqrt(np.maximum(squares, 0))) @ normal
    drawn = {}
    for (path, row), move in zip(spread.iterrows(), moves, strict=True):
        moved = values[path] * np.exp(move.clip(-9, 9)) if row["relative"] else values[path] + move
        drawn[path] = moved.clip(row["low"], row["high"])
    return drawn


def _one_at_a_time(trials: Trials, progress: bool, workers: int | None) -> Sensitivity:
    base = record(trials.result)
    values = for_pvsyst(pd.Series(figures(base), dtype=float), base)
    moves = [{path: each.moved(way)} for path, each in trials.inputs.items() for way in (-1, 1)]
    runs = trials.runs(moves, progress, workers)
    found = pd.DataFrame(map(figures, runs), columns=values.index)
    found = for_pvsyst(found, base) - values
    paths = pd.Index(list(trials.inputs), name="path")
    down, up = (found.iloc[first::2].set_axis(paths) for first in (0, 1))
    order = (up - down).iloc[:, 0].abs().sort_values(ascending=False, kind="stable").index
    doubts = pd.Series(_texts(trials), dtype=object)[order]
    return Sensitivity(values=values, doubts=doubts, down=down.loc[order], up=up.loc[order])
