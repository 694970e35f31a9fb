"""A module cut into patches that each have a temperature: its cells, and then its margin."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvsim.errors import ModelError
from pvsim.module.cells import CellLayout
from pvsim.module.diode import Diode
from pvsim.module.lateral_conduction import (
    OFFSETS,
    Laminate,
    edge_conductance,
    lattice_conductances,
)
from pvsim.module.module import Module
from pvsim.units import Floats, bare, si

Indices = NDArray[np.intp]

_WAFER = 0.182  # The side of a whole cell in m, where nothing tells the module's size.
_ASPECT = 2.0  # Of a module whose cells are strips.
_WHITE = 0.3  # What the margin absorbs, relative to the cells: a white back sheet.
_UNDER_BOX = 0.3  # The part of the rear's heat loss that a junction box lets through.
# For a module without layers: 3.2 mm of glass, encapsulant, a 160 µm wafer and a back sheet.
_FRONT, _REAR = ((3.2e-3, 1.0), (0.45e-3, 0.3)), ((0.3e-3, 0.2), (0.45e-3, 0.3))
_SILICON = 0.16e-3 * 130


class Patches(NamedTuple):
    """The cells come first, in row-major order. Each includes half of the gap around it."""

    area: Floats
    """Shares of the module's area, which sum to 1."""
    cell: Indices
    """The cell that each patch is, or −1 for the margin."""
    absorbing: Floats
    """The absorptance over the module's, so its mean by area is 1."""
    rear: Floats
    """A factor on the heat that the rear's sinks take."""
    pairs: Indices
    """The patches that are joined, as (pair, 2)."""
    conductance: Floats
    """Of each pair, in W/K per m² of module. Between cells that do not touch it may be negative."""


def layout_of(module: Module) -> CellLayout:
    if module.layout is None:
        raise ModelError(
            "The module has no cells to tell apart. Give it layout=pvsim.CellLayout(), which is "
            "144 half cells, or the layout that it has."
        )
    return module.layout


def size_of(module: Module) -> tuple[float, float]:
    """The length and width in m. What is not stated follows from the area and square wafers."""
    layout, model = layout_of(module), module.electrical
    length, width = (0.0 if x is None else float(si(x)) for x in (module.length, module.width))
    if length and width:
        return length, width
    aspect = layout.rows / (1 + layout.half_cut) / layout.columns if layout.rows > 1 else _ASPECT
    if isinstance(model, Diode):
        area = float(si(model.area))
    elif length or width:
        area = length**2 / aspect if length else width**2 * aspect
    else:
        area = (layout.columns * _WAFER) ** 2 * aspect if layout.rows > 1 else 2.0
    length = length or (area / width if width else math.sqrt(area * aspect))
    return length, area / length


def patches_of(module: Module, h_front: float = 12.0, h_rear: float = 10.0) -> Patches:
    """The faces' coefficients, in W/m²K, set how far heat spreads, so rough ones will do."""
    layout, size = layout_of(module), np.array(size_of(module))
    shape, margin, gap = (layout.rows, layout.columns), si(layout.margin), si(layout.gap)
    pitch = (size - 2 * margin) / shape
    if pitch.min() <= 2 * gap:
        raise ModelError(
            f"A module of {size[0]:.3g} m by {size[1]:.3g} m has no room for {shape[0]} by "
            f"{shape[1]} cells with this gap and margin. Check its size, and the layout's."
        )
    laminate = _laminate(module, max(h_front, 0.5), max(h_rear, 0.5))
    pairs, conductance = _between_cells(
        shape, lattice_conductances(laminate, (*pitch,), (gap, gap))
    )
    cell, area = np.arange(math.prod(shape)), np.full(math.prod(shape), pitch.prod())
    rear = 1 - (1 - _UNDER_BOX) * _under_boxes(layout, pitch).ravel()
    if margin > 0:
        beside, edge, axis = _rim(shape, pitch)
        across = np.array([edge_conductance(laminate, side, margin) for side in pitch])
        pairs = np.vstack([pairs, np.transpose([beside, len(cell) + np.arange(len(edge))])])
        conductance = np.append(conductance, edge * across[axis])
        area = np.append(area, edge * (size.prod() - area.sum()) / edge.sum())
        # Both sides of the frame's wall lose heat, at about the margin's temperature.
        rear = np.append(rear, np.full(len(edge), 1 + 2 * si(layout.frame_depth) / margin))
        cell = np.append(cell, np.full(len(edge), -1))
    area, absorbing = area / area.sum(), np.where(cell < 0, _WHITE, 1.0)
    return Patches(
        area, cell, absorbing / (absorbing @ area), rear, pairs, conductance / size.prod()
    )


def _laminate(module: Module, h_front: float, h_rear: float) -> Laminate:
    if module.stack is None:
        wafer = _SILICON if layout_of(module).rows > 1 else 0.0  # Strips are a thin film.
        return Laminate(_FRONT, _REAR, h_front, h_rear, wafer)
    # A layer that covers only a part of the area is a frame, and does not join the cells.
    layers = [layer for layer in bare(module.stack.layers) if layer.absorbs or layer.coverage == 1]
    sheets = [(float(layer.thickness), float(layer.conductivity)) for layer in layers]
    first, *_, last = np.flatnonzero([layer.absorbs for layer in layers]).repeat(2)
    wafer = sum(thickness * conductivity for thickness, conductivity in sheets[first : last + 1])
    return Laminate(tuple(sheets[:first]), tuple(sheets[:last:-1]), h_front, h_rear, wafer)


def _between_cells(
    shape: tuple[int, int], conductances: tuple[float, ...]
) -> tuple[Indices, Floats]:
    """No heat crosses the rim, so a neighbour beyond it is the mirror image of a cell within."""
    count = math.prod(shape)
    mirrored = np.pad(np.arange(count).reshape(shape), 2, mode="symmetric")
    matrix = np.zeros((count, count))
    for (up, across), conductance in zip(OFFSETS, conductances, strict=True):
        for i, j in {(up, across), (-up, across), (up, -across), (-up, -across)}:
            other = mirrored[2 + i :, 2 + j :][: shape[0], : shape[1]]
            matrix[np.arange(count), other.ravel()] += conductance
    pairs = np.argwhere(np.triu(matrix, 1))
    return pairs, matrix[pairs[:, 0], pairs[:, 1]]


def _rim(shape: tuple[int, int], pitch: Floats) -> tuple[Indices, Floats, Indices]:
    """For each outer edge of a cell: the cell, the edge's length, and the axis that crosses it."""
    cells = np.arange(math.prod(shape)).reshape(shape)
    beside = np.concatenate([cells[0], cells[-1], cells[:, 0], cells[:, -1]])
    axis = np.repeat([0, 1], [2 * shape[1], 2 * shape[0]])
    return beside, pitch[1 - axis], axis


def _under_boxes(layout: CellLayout, pitch: Floats) -> Floats:
    """The part of each cell that has a junction box behind it.

    Half cells have a box for each diode, where the halves meet. Others have one, behind the middle
    of the last row.
    """
    if layout.junction_box is None:
        return np.zeros((layout.rows, layout.columns))
    boxes = (layout.bypass_diodes or 1) if layout.half_cut else 1
    up, across = si(layout.junction_box) / pitch
    row = layout.rows / 2 if layout.half_cut else layout.rows - max(up, 1) / 2

    def covered(count: int, middle: float, width: float) -> Floats:
        edges = np.clip(np.arange(count + 1.0), middle - width / 2, middle + width / 2)
        return np.asarray(np.diff(edges))

    middles = (np.arange(boxes) + 0.5) * layout.columns / boxes
    columns = sum(covered(layout.columns, middle, across) for middle in middles)
    return np.outer(covered(layout.rows, row, up), np.minimum(columns, 1.0))
