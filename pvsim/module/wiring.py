"""A module's cell layout, from what a file, a database or a datasheet says of it."""

import functools
import math
from typing import Any

import numpy as np

from pvsim.module.cells import MOST_CELLS, CellLayout, open_circuit_voltage
from pvsim.module.diode import Diode
from pvsim.module.electrical import stc_efficiency
from pvsim.units import bare

_CELL_VOLTAGE = 0.66  # In V, at open circuit: silicon cells have 0.6 to 0.75.
_USUAL_ASPECT = 1.8
_HALF_CUT_FROM = 0.19  # Half cells took over the market as modules passed this efficiency.
# Thin films have narrow cells, and so over 80 V/m². Silicon has under 50, but for small modules.
_THIN_FILM_VOLTAGE, _SMALL_AREA = 60.0, 0.5


def thin_film() -> CellLayout:
    """Strips as long as the module. There are a hundred or more, which are counted in 24 groups."""
    return CellLayout(rows=1, columns=24, half_cut=False, bypass_diodes=0)


def with_layout(layout: CellLayout) -> dict[str, Any]:
    """As arguments of `Module`. If the layout is taken away later, the limiting cell remains."""
    return {"layout": layout, "limiting_cell": True}


def is_thin_film(diode: Diode) -> bool:
    area = float(np.mean(bare(diode).area))
    return area > _SMALL_AREA and open_circuit_voltage(diode) > _THIN_FILM_VOLTAGE * area


def likely_layout(electrical: object, aspect: float | None = None) -> CellLayout:
    """Where nothing but the electrical model is known. `aspect` is the length over the width."""
    return _from_ratings(electrical, aspect) if isinstance(electrical, Diode) else CellLayout()


@functools.lru_cache(maxsize=64)
def _from_ratings(diode: Diode, aspect: float | None) -> CellLayout:
    if is_thin_film(diode):
        return thin_film()
    half_cut = stc_efficiency(diode) >= _HALF_CUT_FROM
    # Modern cells have more voltage, and nearly all modules have six columns.
    series = 6 * max(round(open_circuit_voltage(diode) / (0.70 if half_cut else 0.63) / 6), 1)
    return _wired(series, half_cut, 3, aspect)


def counted_layout(
    cells: int, diode: Diode, aspect: float | None, diodes: int = 3, two_halves: bool = True
) -> CellLayout:
    """For silicon cells, of which the voltage tells how many are in parallel.

    Args:
        cells: All of them, whole or cut.
        diode: The module's.
        aspect: Its length over its width.
        diodes: The bypass diodes.
        two_halves: Whether cells in parallel lie in the two halves of the module, if they can.
    """
    parallel = in_parallel(cells, diode)
    return _wired(max(round(cells / parallel), 1), two_halves and parallel == 2, diodes, aspect)


def in_parallel(cells: int, diode: Diode) -> int:
    """How many strings this many silicon cells must form, to have the module's voltage."""
    return max(round(cells * _CELL_VOLTAGE / open_circuit_voltage(diode)), 1)


def _wired(series: int, half_cut: bool, diodes: int, aspect: float | None) -> CellLayout:
    """The columns are those that make whole cells most nearly square."""
    square = math.sqrt(series / (aspect or _USUAL_ASPECT))
    columns = min(_divisors(series), key=lambda count: abs(math.log(count / square)))
    if not 0.7 < columns / square < 1.4:
        columns = 6
    rows = min(max(round(series / columns), 1), MOST_CELLS // 2) * (1 + half_cut)
    # A diode bridges a pair of columns at the least; a module with more has them doubled.
    shares = [n for n in _divisors(columns) if columns % 2 or 2 * n <= columns]
    diodes = diodes and min(shares, key=lambda count: (abs(count - diodes), -count))
    return CellLayout(rows=rows, columns=columns, half_cut=half_cut, bypass_diodes=diodes)


def _divisors(number: int) -> list[int]:
    return [n for n in range(1, MOST_CELLS + 1) if number % n == 0]
