"""How well the data fixes the parameters, and whether its clocks agree."""

import numpy as np
import numpy.typing as npt
from scipy.special import stdtrit

from pvsim.calibration.problem import Loss, Problem
from pvsim.calibration.screening import Mask
from pvsim.units import Floats

_FEWEST_BLOCKS, _MOST_BLOCKS = 8, 24
_INSEPARABLE = 0.02  # A blend of parameters that moves the prediction this little, relatively.
_INSENSITIVE = 2e-3  # In K, for a change of one scale.
_SHIFTS = np.array([1, 2, 3, 5, 7, 10, 15, 20, 30, 45, 60, 90, *range(120, 721, 60)], dtype=float)


def half_widths(jacobian: Floats, error: Floats, loss: Loss, days: npt.NDArray[np.intp]) -> Floats:
    """Of the 95 % intervals, by a jackknife that leaves out one long block of rows at a time.

    Errors within a block may be correlated in any way, and blocks are whole days where there are
    enough of them. Each refit is linearised, so it costs no run.
    """
    _, day = np.unique(days, return_inverse=True)
    units = day if day[-1] + 1 >= _FEWEST_BLOCKS else np.arange(len(day))
    count = min(max(day[-1] + 1, _FEWEST_BLOCKS), _MOST_BLOCKS, len(day))
    edges = np.searchsorted(units * count // (units[-1] + 1), np.arange(1, count))
    limit = np.inf if loss.huber is None else loss.huber
    inner = np.split(jacobian * (np.abs(error) <= limit)[:, None], edges)
    pulls = np.split(jacobian * np.clip(error, -limit, limit)[:, None], edges)
    curvature = np.array([block.T @ block for block in inner])
    total = curvature.sum(axis=0) + 1e-12 * len(day) * np.eye(jacobian.shape[1])
    pull = np.array([block.sum(axis=0) for block in pulls])
    moves = np.linalg.solve(total - curvature, (pull - pull.mean(axis=0))[..., None])[..., 0]
    return np.asarray(stdtrit(count - 1, 0.975) * np.sqrt((count - 1) * moves.var(axis=0)))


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


def best_shift(problem: Problem, x: Floats, rows: Mask, jacobian: Floats) -> tuple[float, float]:
    """The delay in minutes that best explains the measurements, and the mean square left.

    The parameters adjust to each delay, linearly: heat capacity would hide a small one.
    """
    every = max(np.count_nonzero(rows) // 20_000, 1)
    sample = np.flatnonzero(rows)[::every]
    basis = np.linalg.qr(jacobian[::every])[0]
    reading, measured = problem.reading(x), problem.measured[sample]
    shifts = np.concatenate([-_SHIFTS[::-1], [0], _SHIFTS])
    left = []
    for shift in shifts:
        error = problem.delayed(reading, shift, sample) - measured
        left.append((error @ error - ((error @ basis) ** 2).sum()) / len(sample))
    best = int(np.argmin(left))
    return float(shifts[best]), float(left[best])
