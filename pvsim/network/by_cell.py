"""What a run by cell is asked for: the shade on some cells, and the operating point."""

import numbers
from collections.abc import Mapping
from typing import Any

import attrs

from pvsim.errors import ModelError
from pvsim.geometry.cells import fitted
from pvsim.geometry.shape import Shape
from pvsim.module import Module
from pvsim.module.cell_circuits import require_operating
from pvsim.module.patches import layout_of
from pvsim.notes import Note
from pvsim.units.counts import is_whole

_EXAMPLE = "Give each cell as (row, column), counted from 1, as in shade={(6, 3): 0.2}."


def _shade(given: Any) -> tuple[tuple[int, int, float], ...]:
    try:
        if isinstance(given, Mapping):
            given = [(*cell, share) for cell, share in given.items()]
        found = [(row, column, share) for row, column, share in given or ()]
    except (TypeError, ValueError):
        raise ModelError(f"shade is {given!r}. {_EXAMPLE}") from None
    for row, column, share in found:
        if not (is_whole(row) and is_whole(column)):
            raise ModelError(f"shade names the cell {(row, column)!r}. {_EXAMPLE}")
        if isinstance(share, bool) or not (
            isinstance(share, numbers.Real) and 0 <= float(share) <= 1
        ):
            raise ModelError(
                f"The shade of cell ({row}, {column}) is {share!r}. Give the part of its light "
                "that is lost, from 0 to 1."
            )
    if len({cell[:2] for cell in found}) < len(found):
        raise ModelError("shade names one cell twice. Give each once.")
    return tuple(sorted((int(row), int(column), float(share)) for row, column, share in found))


@attrs.frozen(kw_only=True)
class ByCell:
    """What `ThermalNetwork.by_cell` was given. `shade` holds each row, column and share."""

    shade: tuple[tuple[int, int, float], ...] = attrs.field(default=(), converter=_shade)
    operating: str = attrs.field(default="peak", validator=lambda _, __, w: require_operating(w))


def require_cells(asked: ByCell, module: Module) -> None:
    layout = layout_of(module)
    for row, column, _ in asked.shade:
        if not (1 <= row <= layout.rows and 1 <= column <= layout.columns):
            raise ModelError(
                f"The module has no cell ({row}, {column}): it has {layout.rows} rows and "
                f"{layout.columns} columns, counted from 1."
            )


def tier_notes(module: Module, shape: Shape) -> tuple[Note, ...]:
    if fitted(shape, module).section.cells == layout_of(module).grid[0]:
        return ()
    message = (
        "The rows are several modules high, and this run by cell is of the lowest, which has the "
        "most shade. For the yield of all, run the network without by_cell"
    )
    return (Note(kind="by_cell", message=message),)
