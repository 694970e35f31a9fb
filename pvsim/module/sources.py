"""The arguments of `Module` that the CEC database or a datasheet gives."""

import math
from collections.abc import Container
from typing import Any

from pvsim.errors import warn
from pvsim.module import cec, wiring
from pvsim.module.datasheet import Datasheet, fitted
from pvsim.module.diode import SingleDiode
from pvsim.units import si

BACK_SHEET, CELLS = 0.3, 0.9
"""The rear absorptance of a monofacial module, whose back sheet is white, and of a bifacial one."""

_USUAL_BIFACIALITY = 0.7
_WAFER_COUNTS = (36, 48, 54, 60, 72, 96)  # The database calls some of these modules thin films.


def read_cec(name: str, stated: Container[str] = ()) -> dict[str, Any]:
    """`stated` names the arguments that the user gives, which need no guess."""
    row, diode = cec.lookup(name), SingleDiode.from_cec(name)
    is_bifacial = bool(row["Bifacial"])
    if is_bifacial and "bifaciality" not in stated:
        warn(
            f"The CEC database says that {name} is bifacial, but gives no bifaciality, so "
            f"{_USUAL_BIFACIALITY} was taken. Give the datasheet's.",
            stacklevel=3,
        )
    sides = sorted(float(row[side]) for side in ("Width", "Length"))
    # Some rows have no sides, and a few have sides that contradict their area.
    width, length = sides if abs(math.prod(sides) / row["A_c"] - 1) < 0.1 else (None, None)
    if "c-Si" in row["Technology"] or row["N_s"] in _WAFER_COUNTS:
        layout = wiring.counted_layout(int(row["N_s"]), diode, _aspect(length, width))
    else:
        layout = wiring.thin_film()
    return {
        "name": " ".join(name.replace("_", " ").split()),
        "electrical": diode,
        **wiring.with_layout(layout),
        "length": length and f"{length} m",
        "width": width and f"{width} m",
        "bifaciality": _USUAL_BIFACIALITY * is_bifacial,
        "absorptance_rear": CELLS if is_bifacial else BACK_SHEET,
    }


def read_datasheet(sheet: Datasheet) -> dict[str, Any]:
    diode, aspect = fitted(sheet, SingleDiode), _aspect(si(sheet.length), si(sheet.width))
    if sheet.cells is None or wiring.is_thin_film(diode):
        layout = wiring.likely_layout(diode, aspect)
    else:
        layout = wiring.counted_layout(sheet.cells, diode, aspect)
    sides = {side: getattr(sheet, side) for side in ("length", "width")}
    stated = {side: value for side, value in sides.items() if value is not None}
    return {"electrical": diode, **wiring.with_layout(layout), **stated}


def _aspect(length: float | None, width: float | None) -> float | None:
    return max(length, width) / min(length, width) if length and width else None
