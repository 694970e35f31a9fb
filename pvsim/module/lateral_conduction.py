"""Conduction between the cells of a laminate, from the solution for an endless lattice of them.

Heat that is made in a cell leaves mostly by the faces, and the rest through the wafer's edge and
the layers over the gap. Only the edge of a cell feels its neighbour, so a conductance between the
cells' centres would be far too small. Instead, the lattice is solved for waves of heat from cell to
cell (Bloch's method), and conductances are fitted that give each wave its mean temperatures.
"""

import functools
from typing import NamedTuple

import numpy as np

from pvsim.units import Floats

OFFSETS = ((1, 0), (0, 1), (1, 1), (2, 0), (0, 2))
"""The rows and columns between the cells that are joined, in both directions."""

_ELEMENTS = 10  # Across a cell, finer at its edges.
_PHASES = np.pi * np.linspace(0, 1, 5) ** 1.5  # From one cell to the next.

Sheet = tuple[float, float]
"""A layer's thickness in m and its conductivity in W/mK."""


class Laminate(NamedTuple):
    """The layers on each side from the outside in, and the faces' coefficients in W/m²K."""

    front: tuple[Sheet, ...]
    rear: tuple[Sheet, ...]
    h_front: float
    h_rear: float
    wafer: float
    """The cells' thickness times their conductivity, in W/K."""

    def admittance(self, wavenumber: Floats) -> Floats:
        """The heat in W/m²K that both sides draw from a wave of temperature in the cells' plane."""
        wavenumber, total = np.maximum(wavenumber, 1e-6), np.zeros_like(wavenumber)
        for layers, h in (self.front, self.h_front), (self.rear, self.h_rear):
            drawn = np.full_like(total, h)
            for thickness, conductivity in layers:
                deep, tanh = conductivity * wavenumber, np.tanh(wavenumber * thickness)
                drawn = deep * (drawn + deep * tanh) / (deep + drawn * tanh)
            total += drawn
        return total


class _Modes(NamedTuple):
    """One period along one axis, in the eigenvectors of its second derivative."""

    squares: Floats
    """Their wavenumbers, squared."""
    mass: Floats
    stiffness: Floats
    mean: Floats
    """These three are integrals over the cell, without the gap."""


@functools.lru_cache(maxsize=32)
def lattice_conductances(
    laminate: Laminate, pitch: tuple[float, float], gaps: tuple[float, float]
) -> tuple[float, ...]:
    """In W/K, for each of `OFFSETS`. The far ones are small corrections, and may be negative."""
    rows, columns = (
        [_modes(length, gap, phase) for phase in _PHASES]
        for length, gap in zip(pitch, gaps, strict=True)
    )
    rise = np.array([[_rise(laminate, row, column) for column in columns] for row in rows]).ravel()
    up, across = (each.ravel() for each in np.meshgrid(_PHASES, _PHASES, indexing="ij"))
    drawn = [(4 if i and j else 2) * (1 - np.cos(i * up) * np.cos(j * across)) for i, j in OFFSETS]
    # These weights make it a fit to the temperatures around one heated cell.
    spans = np.convolve(np.diff(_PHASES), [0.5, 0.5])
    weight = rise**2 * np.sqrt(np.outer(spans, spans).ravel())
    fit = np.linalg.lstsq(np.transpose(drawn * weight), (1 / rise - 1 / rise[0]) * weight, None)
    return tuple(fit[0].tolist())


def edge_conductance(laminate: Laminate, cell: float, margin: float) -> float:
    """In W/K per m of edge, between the means of a cell and the margin beside it, as two fins."""
    loss = float(laminate.admittance(np.zeros(1))[0])
    bare = max(sum(t * k for t, k in laminate.front + laminate.rear), 1e-9)
    resistance = 0.0
    for width, sheet in (cell, bare + laminate.wafer), (margin, bare):
        decays = width * np.sqrt(loss / sheet)
        resistance += (decays / np.tanh(decays) - 1) / (loss * width)
    return 1 / resistance


def _modes(pitch: float, gap: float, phase: float) -> _Modes:
    """Linear finite elements, of which the last ends on the first node of the next period."""
    sizes = np.diff(-np.cos(np.linspace(0, np.pi, _ELEMENTS + 1))) * (pitch - gap) / 2
    sizes = np.append(sizes, [gap / 2] * 2 if gap > 1e-6 else [])
    left = np.eye(len(sizes), dtype=complex)
    right = np.roll(left, 1, axis=1)
    right[-1] *= np.exp(1j * phase)
    middle, change = (left + right) / 2, right - left

    def integrals(part: Floats) -> tuple[Floats, Floats]:
        mass = (middle.conj().T * part * sizes) @ middle
        mass += (change.conj().T * part * sizes / 12) @ change
        return mass, (change.conj().T * part / sizes) @ change

    mass, stiffness = integrals(np.ones(len(sizes)))
    inverse = np.linalg.inv(np.linalg.cholesky(mass))
    squares, vectors = np.linalg.eigh(inverse @ stiffness @ inverse.conj().T)
    vectors = inverse.conj().T @ vectors
    in_cell = (np.arange(len(sizes)) < _ELEMENTS).astype(float)
    own = (vectors.conj().T @ matrix @ vectors for matrix in integrals(in_cell))
    mean = (in_cell * sizes / (pitch - gap)) @ middle @ vectors
    return _Modes(np.maximum(squares, 0.0), *own, mean)  # type: ignore[call-arg]


def _rise(laminate: Laminate, up: _Modes, across: _Modes) -> float:
    """A cell's mean temperature in K per W, in one wave."""
    wavenumber = np.sqrt(np.add.outer(up.squares, across.squares)).ravel()
    wafer = np.kron(up.stiffness, across.mass) + np.kron(up.mass, across.stiffness)
    matrix = laminate.wafer * wafer + np.diag(laminate.admittance(wavenumber))
    mean = np.kron(up.mean, across.mean)
    return float((mean @ np.linalg.solve(matrix, mean.conj())).real)
