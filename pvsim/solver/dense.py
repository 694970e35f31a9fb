"""The linear back end for a few nodes: each substep's response as dense matrices.

With the Jacobian `−K`, the storage `S = C/Δt`, `Z = K/S` and the net heat flow r at the start,

    end − start  = φ₁(Z) r/S,   φ₁(z) = (1 − e⁻ᶻ)/z
    mean − start = φ₂(Z) r/S,   φ₂(z) = (1 − φ₁(z))/z

Both tend to the steady state `r/K` as S goes to zero. `_kernels.c` repeats this file.
"""

import functools
from typing import Any

import numpy as np

from pvsim import compiled
from pvsim.solver.layout import Layout, matrix, product
from pvsim.solver.problem import Floats

# φ₁(z) = Re Σ w/(z + p) and φ₂(z) = Re Σ (w/p)/(z + p), to 3e-6 of 1/(1 + z) for all z ≥ 0: a
# minimax fit, held exact at z = 0 and z = ∞ so that energy is conserved to rounding. A matrix
# function then takes three inversions, however stiff the network, and a node may have no capacity.
POLES = np.array(
    [
        (p, w, w / p)
        for p, w in (
            (2.9836 + 1.2115j, 2.3898592182479077 + 4.239453827809928j),
            (1.7796 + 3.6526j, -1.4463475102093242 - 0.07219990344241123j),
            (-1.1094 + 6.2169j, 0.056488291961416 - 0.06072217869600549j),
        )
    ]
)
LEAST_SLOPE = 1e-6
"""In W/m²K. A law with no slope, such as free convection at zero difference, is not singular."""

RATE, STOCK_RATE, STALE, BEGINS = range(4)
"""The rows of `timing`. A substep is stale if its tangents are new."""


def march(
    layout: Layout, capacity: Floats, table: Floats, point: Floats, timing: Floats, results: Floats
) -> None:
    """Bring `results` up to date."""
    assembly, code = _assembly(layout)
    if compiled.kernels is not None and layout.is_dense:
        compiled.kernels.dense(code, POLES, capacity, table, point, timing, results)
        return
    size = layout.size
    sums = product(assembly, table[: layout.active_entries])
    conductance, net = sums[size:].reshape(size, size, -1), sums[:size]
    storage, diagonal = capacity * timing[RATE], (range(size), range(size))
    own = conductance[diagonal]
    if layout.is_dense:
        results[layout.conductance] = own
    # Growth that is too quick for a substep is held back until that has been cut.
    conductance[diagonal] = np.maximum(own, -0.5 * storage) + LEAST_SLOPE
    to_end, to_mean = respond(conductance, storage)
    own_start = results[layout.start] - point
    offset = _offsets(to_end, conductance, net, point, own_start, timing[BEGINS] > 0)
    drive = net - _times(conductance, offset)
    results[layout.start] = start = point + offset
    results[layout.end] = start + _times(to_end, drive)
    results[layout.mean] = start + _times(to_mean, drive)


def respond(conductance: Floats, storage: Floats) -> tuple[Floats, Floats]:
    """The change from the start to the end and to the mean, per unit of net heat flow."""
    if len(storage) == 1:
        z = conductance / (storage + 1e-200)
        weight = np.where(abs(z) < 0.005, 0.5 + z / 12, -1 / np.expm1(-z) - 1 / z)  # φ₂/φ₁.
        to_end = 1 / (storage + conductance * weight)
        return to_end, weight * to_end
    to_end, to_mean = np.zeros((2, *conductance.shape))
    for pole, for_end, for_mean in POLES:
        resolvent = _inverse(conductance + pole * np.eye(len(storage))[..., None] * storage)
        to_end += (for_end * resolvent).real
        to_mean += (for_mean * resolvent).real
    return to_end, to_mean


def _inverse(a: Any) -> Any:
    """By Gauss and Jordan, in place. A conductance matrix needs no pivoting."""
    for k in range(len(a)):
        pivot, a[k, k] = 1 / a[k, k], 1.0
        a[k] *= pivot
        for i in range(len(a)):
            if i != k and (factor := a[i, k].copy()).any():
                a[i, k] = 0.0
                a[i] -= factor * a[k]
    return a


def _times(a: Floats, vector: Floats) -> Floats:
    return np.einsum("ijr,jr->ir", a, vector)  # type: ignore[no-any-return]


def _offsets(
    to_end: Floats, conductance: Floats, net: Floats, point: Floats, own: Floats, begins: Any
) -> Floats:
    """Each start less its point T, from `s[i+1] − (1 − G K)[i] s[i] = (G net)[i] + T[i] − T[i+1]`.

    G is the response to the end, and the system is triangular and banded.
    """
    from scipy.linalg.blas import dtbsv  # Slow to import, and the kernel does without it.

    size, rows = point.shape
    side = np.where(begins, own, np.roll(_times(to_end, net) + point, 1, axis=1) - point)
    carried = np.einsum("ikr,kjr->ijr", to_end, conductance) - np.eye(size)[..., None]
    carried *= ~np.roll(begins, -1)
    band = np.zeros((rows, size, 2 * size))
    for i, j in np.ndindex(size, size):
        band[:, j, size + i - j] = carried[i, j]
    columns = band.reshape(-1, 2 * size).T
    solved = dtbsv(2 * size - 1, columns, side.T.ravel(), lower=1, diag=1, overwrite_x=1)
    return solved.reshape(rows, size).T  # type: ignore[no-any-return]


@functools.lru_cache(maxsize=64)
def _assembly(layout: Layout) -> tuple[Any, np.ndarray]:
    """From the table to the net flows and then K: as a matrix, and as the kernel reads it."""
    size, triples = layout.size, []
    for flow in layout.flows:
        value, *slopes = flow.entries(0)
        for state, sign in flow.ends():
            triples.append((state, value, sign))
            for read, slope in zip(flow.reads, slopes, strict=True):
                triples.append((size * (1 + state) + read, slope, -sign))
    code = np.array([size, layout.entries, len(triples), *np.ravel(triples)], np.intc)
    return matrix((size * (1 + size), layout.active_entries), triples), code
