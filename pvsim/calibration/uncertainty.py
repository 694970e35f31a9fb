"""How well the data fixes the parameters."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import pandas as pd
from scipy.fft import next_fast_len
from scipy.special import ndtri, stdtrit

from pvsim.calibration import logger
from pvsim.calibration.problem import Estimate
from pvsim.units import Floats
from pvsim.weather.clock import HOUR
from pvsim.weather.sensors import Mask

Days = npt.NDArray[np.intp]

_FEWEST_BLOCKS, _MOST_BLOCKS = 8, 24
_WEEKLY = 2.0  # A week's own departure over the error that outlasts the hour, in variance.
_INSEPARABLE = 0.02  # A blend of parameters that moves the prediction this little, relatively.
_INSENSITIVE = 2e-3  # In K, for a change of one scale.


def prior_weight(jacobian: Floats, error: Floats) -> float:
    """The weight of the priors against the mean square error, in K².

    It is the variance of what no parameter explains, over the number of independent rows. Rows
    whose errors persist, while the parameters' effects do too, count as few: so a day of seconds
    moves a parameter little more than a day of hours.
    """
    basis = np.linalg.qr(jacobian)[0]
    left = error - basis @ (basis.T @ error)
    size, count = basis.shape
    if not (square := left @ left) > 0:
        return 0.0
    memory = _autocovariance(left) / square
    effects = np.mean([_autocovariance(column) for column in basis.T], axis=0)
    lasting = 1 + 2 * (memory * effects)[: np.argmax(memory <= 0)].sum()
    return float(square / (size - count) * max(lasting, 1) / size)


class Season(NamedTuple):
    """What a short record cannot show, for each parameter.

    Attributes:
        kept: The share of its change that is kept. The rest is put down to the record's own weeks.
        unknown: The share of its prior's variance that stays, for the seasons that are not seen.
    """

    kept: Floats | float = 1.0
    unknown: Floats | float = 0.0


def season(best: Estimate, days: Days) -> Season:
    """The wind's direction, dry ground or soiling can shift a whole week, unseen from within it.

    Errors that outlast the hour are the sign of such causes, and give their size. The change is
    shrunk by James and Stein's rule, so one that a week could show by chance is not kept at all.
    """
    problem, error = best.problem, best.error
    # The logger's timing has no season. But in long rows a small delay is only a warm afternoon.
    shows = problem.weather.clock.cadence.step <= logger.SHORT_ROW
    timing = np.array([f.path in logger.TIMING and (shows or not f.prior) for f in problem.free])
    slopes = problem.departures(best.x)[1][~timing]
    hours = problem.weather.clock.stamps[problem.rows] // HOUR
    each, hour = np.unique(hours, return_inverse=True)
    means = np.bincount(hour, error - error.mean()) / np.bincount(hour)
    products = (means[1:] * means[:-1])[np.diff(each) == 1]
    if not (slopes.size and slopes.all() and products.sum() > 0):
        return Season()
    weekly, weeks = _WEEKLY * products.mean(), max(np.unique(days[problem.rows]).size / 7, 1)
    change = np.mean((error - problem.error(best.x * timing)) ** 2)
    # Half of it lasts for a season, and only the weeks that are seen take that away.
    left = weekly * (1 + 1 / weeks) / 2 * (1 - np.unique(each // 168 % 52).size / 52)
    prior = ((best.jacobian[:, ~timing] / slopes) ** 2).mean(axis=0).sum()
    kept = 1 - weekly / weeks / max(change, weekly / weeks)
    return Season(np.where(timing, 1, kept), ~timing * left / (left + prior))


def intervals(best: Estimate, season: Season, days: Days) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables `parameters` and `spread` of a `Fit`."""
    problem, paths = best.problem, pd.Index(list(best.values), name="path")
    free = pd.DataFrame(problem.free, paths, list(logger.OFFSET._fields))
    low, high, scale, start = free[["low", "high", "scale", "start"]].to_numpy(float).T
    relative = np.array([bool(each.prior and each.prior.relative) for each in problem.free], bool)
    kept, slopes = best.x * season.kept, problem.departures(best.x)[1]
    values, fitted = (np.array([*problem.values(x).values()]) for x in (kept, best.x))
    covariance = _covariance(best, days[problem.rows]) + np.outer(best.x - kept, best.x - kept)
    covariance += np.diag(season.unknown / np.where(slopes, slopes, 1) ** 2)
    covariance *= np.outer(*[scale / np.where(relative, fitted, 1)] * 2)
    width = 1.96 * np.sqrt(np.diag(covariance))
    width[unseen(best.jacobian) & (slopes == 0)] = np.inf
    table = {"value": values}
    for key, step in (("low", -width), ("high", width)):
        grown = values * np.exp(np.clip(step * np.sign(values), -30, 30))
        table[key] = np.clip(np.where(relative, grown, values + step), low, high)
    # A clock is taken to be right, wherever the search for its delay set out.
    table |= {"start": np.where(paths == logger.SHIFT.path, 0.0, start), "unit": free["unit"]}
    spread = {"low": low, "high": high, "relative": relative}
    spread |= zip(paths, covariance.T, strict=True)
    return pd.DataFrame(table, paths), pd.DataFrame(spread, paths)


def _autocovariance(values: Floats) -> Floats:
    """The sum of products at each lag from one row up."""
    size = next_fast_len(2 * len(values), real=True)
    return np.asarray(np.fft.irfft(np.abs(np.fft.rfft(values, size)) ** 2, size)[1 : len(values)])


def blocks(days: Days, fewest: int) -> npt.NDArray[np.intp]:
    """Where to split rows into at most 24 long blocks, which are whole days if there are enough."""
    _, day = np.unique(days, return_inverse=True)
    units = day if day[-1] + 1 >= fewest else np.arange(len(day))
    count = min(day[-1] + 1 if units is day else _FEWEST_BLOCKS, _MOST_BLOCKS, len(day))
    return np.searchsorted(units * count // (units[-1] + 1), np.arange(1, count))


def _covariance(best: Estimate, days: Days) -> Floats:
    """What the data leaves of the priors, plus a jackknife that leaves out one block at a time.

    Errors within a block may be correlated in any way. Each refit is linearised, so it costs no
    run. The jackknife is widened as Student's t asks for so few blocks.
    """
    problem, jacobian, error, edges = best.problem, best.jacobian, best.error, blocks(days, 5)
    slopes, limit = problem.departures(best.x)[1], problem.huber
    size, count = len(error), len(edges) + 1
    inner = np.split(jacobian * (np.abs(error) <= limit)[:, None], edges)
    pulls = np.split(jacobian * np.clip(error, -limit, limit)[:, None], edges)
    curvature = np.array([block.T @ block for block in inner])
    total = curvature.sum(axis=0) + size * np.diag(problem.prior_weight * slopes**2 + 1e-12)
    pull = np.array([block.sum(axis=0) for block in pulls])
    moves = np.linalg.solve(total - curvature, (pull - pull.mean(axis=0))[..., None])[..., 0]
    moves = (moves - moves.mean(axis=0)) * stdtrit(count - 1, 0.975) / ndtri(0.975)
    left = np.linalg.solve(total, np.diag(size * problem.prior_weight * slopes))
    return np.asarray((count - 1) / count * moves.T @ moves + left @ left.T)


def unseen(jacobian: Floats) -> Mask:
    """Parameters that do not move the prediction."""
    return np.asarray(np.sqrt((jacobian**2).mean(axis=0)) < _INSENSITIVE)


def inseparable(jacobian: Floats) -> list[list[int]]:
    """Groups of parameters whose effects can all but cancel."""
    seen = np.flatnonzero(~unseen(jacobian))
    gram = jacobian[:, seen].T @ jacobian[:, seen]
    norms = np.sqrt(np.diag(gram))
    squares, blends = np.linalg.eigh(gram / np.outer(norms, norms))
    weak = blends.T[squares < _INSEPARABLE**2]
    return [list(seen[np.abs(blend) > 0.15]) for blend in weak]
