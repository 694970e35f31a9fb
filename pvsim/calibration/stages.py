"""The stages of a fit. Each takes an estimate and gives a new one, so a trial needs no undoing."""

import attrs
import numpy as np

from pvsim.calibration import free, logger, uncertainty
from pvsim.calibration.problem import Estimate, Problem, minimum
from pvsim.calibration.uncertainty import Days
from pvsim.errors import FitError
from pvsim.monitoring import rows as screening
from pvsim.monitoring.logger import delayed
from pvsim.notes import Note
from pvsim.units import Floats
from pvsim.weather.clock import HOUR
from pvsim.weather.sensors import Mask

_RESCALINGS = 5
_HUBER = 1.345  # In standard deviations: 95 % as efficient as least squares on Gaussian errors.
_SHIFTS = np.array([1, 2, 3, 5, 7, 10, 15, 20, 30, 45, 60, 90, *range(120, 721, 60)], dtype=float)
_CLEARLY_BETTER = 0.85  # The part of the mean square error that a real clock shift leaves.
_WORTH_A_FIT = 0.92  # The same, by the linear estimate.
_SURELY_THE_CLOCK = 20.0  # In minutes: no sensor lags this much.
_LEAST_EFFECT = 0.05  # In K, of one standard uncertainty: less is not worth its runs.
_MOUNT_GAIN = 0.97  # The most of the cost that a slow mass may leave, if it is to be kept.


def started(problem: Problem) -> Estimate:
    count, needed = np.count_nonzero(problem.rows), 2 * len(problem.free) + 2
    if count < needed:
        raise FitError(
            f"{count} of the chosen rows have a sound temp_module and all inputs; the fit "
            f"needs at least {needed}. Give more data, choose other rows, or fit fewer "
            "parameters with free= (--free)."
        )
    return Estimate(problem, x := np.zeros(len(problem.free)), problem.jacobian(x))


def pruned(start: Estimate) -> Estimate:
    """Without the model's parameters whose uncertainty does not matter in this weather."""
    problem, effect = start.problem, np.sqrt((start.jacobian**2).mean(axis=0))
    kept = effect >= _LEAST_EFFECT * np.abs(problem.departures(start.x)[1])
    kept |= [each.path in logger.ERRORS for each in problem.free]
    problem = attrs.evolve(problem, free=[problem.free[i] for i in np.flatnonzero(kept)])
    # So large a set needs its priors from the first step.
    return _reweighted(Estimate(problem, start.x[kept], start.jacobian[:, kept]))


def without_priors(start: Estimate) -> Estimate:
    return start.having(free=[each._replace(prior=None) for each in start.problem.free])


def solved(start: Estimate) -> Estimate:
    """The weight of the priors follows the error that is left, so the two converge together."""
    best = minimum(start)
    for _ in range(_RESCALINGS):
        if (again := _rescaled(best) if best.is_far else _reweighted(best)) is best:
            break
        best = minimum(again)
    return best


def synchronised(start: Estimate, asked: bool | None, inertia: bool) -> tuple[Estimate, float]:
    """Solved, with a clock shift if it has one; and in minutes, any shift that it was denied.

    The shift is sought from the start, before the heat capacity has absorbed it.
    """
    shift, left = _best_shift(start)
    if asked:
        return _shifted(start, shift), 0.0
    plain, is_free = solved(start), logger.SHIFT.path in start.values
    square = np.mean(plain.error**2)
    # To a model with no inertia, every real module seems a few minutes late.
    near = abs(shift) < _SURELY_THE_CLOCK and (is_free or (shift > 0 and not inertia))
    if not shift or near or left > _WORTH_A_FIT * square or square < 0.01:
        return plain, 0.0
    shift = (shifted := _shifted(plain, shift)).values[logger.SHIFT.path]
    if abs(shift) < 1.5 or np.mean(shifted.error**2) >= _CLEARLY_BETTER * square:
        return plain, 0.0
    allowed = asked is None and (is_free or abs(shift) >= _SURELY_THE_CLOCK)
    return (shifted, 0.0) if allowed else (plain, shift)


def without_outliers(start: Estimate) -> Estimate:
    if (kept := ~screening.outliers(start.error)).all():
        return start
    rows = start.problem.rows.copy()
    rows[start.problem.rows] = kept
    # A few rows barely move the parameters, so the Jacobian still holds.
    return _on_rows(start, rows) if kept.mean() > 0.995 else solved(start.having(rows=rows))


def with_slow_mass(plain: Estimate) -> Estimate:
    """With a slow mass behind the module, if the data clearly asks for one."""
    if (mount := free.with_mount(plain.problem.model)) is None:
        return plain
    error, basis = plain.error, np.linalg.qr(plain.jacobian)[0]
    trial = plain.having(model=mount[0], free=plain.problem.free + mount[1])
    trial = trial._replace(x=np.append(plain.x, np.zeros(len(mount[1]))))
    # One run shows whether it acts, as no other parameter does, against the error.
    change = trial.error - error
    change -= basis @ (basis.T @ change)
    if -(change @ error) <= np.sqrt((1 - _MOUNT_GAIN) * (change @ change) * (error @ error)):
        return plain
    trial, price = minimum(trial), 4 * plain.problem.prior_weight  # Akaike's, for two parameters.
    return solved(trial) if _cost(trial) + price < _cost(plain) else plain


def robust(start: Estimate) -> Estimate:
    return solved(start.having(huber=max(_HUBER * screening.spread(start.error), 0.01)))


def held_out(best: Estimate, days: Days, kept: Floats | float) -> tuple[Floats, list[Note]]:
    """Each day is predicted from those that alternate with it. Of each move, `kept` is believed."""
    problem, predicted, notes = best.problem, np.full(len(days), np.nan), []
    if np.unique(days[problem.rows]).size < 3:
        days = (problem.weather.clock.stamps - problem.weather.clock.stamps[0]) // HOUR
        message = "With under three days of data, alternate hours were held out"
        notes.append(Note(kind="held_out", message=message))
    odd = np.searchsorted(np.unique(days[problem.rows]), days) % 2 == 1
    for held in (odd, ~odd):
        if (rows := problem.rows & ~held).sum() > len(best.x):
            weight = problem.prior_weight * problem.rows.sum() / rows.sum()
            x = _on_rows(best.having(prior_weight=weight), rows).x
            predicted[held] = problem.reading(x * kept)[held]
    return predicted, notes


def _on_rows(best: Estimate, rows: Mask) -> Estimate:
    fewer = best.having(rows=rows)._replace(jacobian=best.jacobian[rows[best.problem.rows]])
    return minimum(fewer, keep_jacobian=True)


def _shifted(start: Estimate, minutes: float) -> Estimate:
    others = [each for each in start.problem.free if each.path != logger.SHIFT.path]
    each = [*others, logger.SHIFT._replace(start=minutes, prior=None)]
    return solved(start.having(free=each)._replace(x=np.zeros(len(each))))


def _best_shift(start: Estimate) -> tuple[float, float]:
    """The delay in minutes that best explains the measurements, and the mean square left.

    The parameters adjust to each delay, linearly: heat capacity would hide a small one.
    """
    weather, every = start.problem.weather, max(len(start.jacobian) // 20_000, 1)
    sample = np.flatnonzero(start.problem.rows)[::every]
    basis = np.linalg.qr(start.jacobian[::every])[0]
    reading, measured = start.problem.reading(start.x), weather.values["temp_module"][sample]
    left = {}
    for shift in np.r_[-_SHIFTS[::-1], 0, _SHIFTS]:
        error = delayed(reading, weather.clock, shift, sample) - measured
        left[float(shift)] = float(error @ error - ((error @ basis) ** 2).sum()) / len(sample)
    return min(left.items(), key=lambda each: each[1])


def _rescaled(best: Estimate) -> Estimate:
    """The same point, with each scale as large as the way that its parameter has come."""
    grown = np.maximum(np.abs(best.x), 1.0)
    each = [f._replace(scale=f.scale * g) for f, g in zip(best.problem.free, grown, strict=True)]
    return best.having(free=each)._replace(x=best.x / grown, jacobian=best.jacobian * grown)


def _reweighted(best: Estimate) -> Estimate:
    """The very same estimate, if the weight of its priors is about right."""
    if not any(each.prior for each in best.problem.free):
        return best
    weight = uncertainty.prior_weight(best.jacobian, best.problem.weighted(best.error)[0])
    is_right = abs(weight - best.problem.prior_weight) <= 0.3 * weight + 1e-9
    return best if is_right else best.having(prior_weight=weight)


def _cost(best: Estimate) -> float:
    departures = best.problem.departures(best.x)[0]
    return float(np.mean(best.error**2) + best.problem.prior_weight * departures @ departures)
