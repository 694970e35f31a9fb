"""The time steps that are solved for some rows, given the gaps before them."""

from typing import Any, NamedTuple

import numpy as np

from pvsim.errors import WeatherError
from pvsim.results.state import UNDATED
from pvsim.units import Floats, Value
from pvsim.weather.clock import LONGEST_BRIDGE, SECOND, Clock

INSTANT = 1e-9
"""In s."""

FIRST, _ALL = slice(1), slice(None)


class Schedule(NamedTuple):
    """The steps to solve.

    Attributes:
        rows: The row whose inputs each step has. A gap is bridged with those of the next row.
        rate: One over each step's length; 0 for a row that starts from its steady state.
        stock_rate: The same for stocks, which go on through a steady row.
        kept: Which steps are rows and not bridges; None if all are.
        begins: The steps that have a start of their own.
    """

    rows: Any
    rate: Value
    stock_rate: Value
    kept: np.ndarray | None = None
    begins: Any = FIRST
    bridges: int = 0
    restarts: int = 0

    @property
    def is_steady(self) -> Value:
        return self.rate == 0


def straight_on(seconds: float) -> Schedule:
    """One step of each of some modules, none of which has waited."""
    return Schedule(None, 1 / seconds, 1 / (seconds if seconds < np.inf else INSTANT), None, _ALL)


def after_gaps(rows: np.ndarray, seconds: Floats, gap: Floats, side_by_side: bool) -> Schedule:
    """The one rule for gaps: bridge up to an hour, and otherwise start from the steady state.

    An infinite gap is the time before the first row, and an infinite row is a steady state.
    """
    afresh = gap > LONGEST_BRIDGE / SECOND
    bridged = np.flatnonzero((gap > 0) & ~afresh)
    stock_rate = 1 / np.where(seconds < np.inf, np.maximum(seconds, INSTANT), INSTANT)
    rate = np.where(afresh | (seconds == np.inf), 0.0, stock_rate)
    firsts, restarts = np.arange(len(rows)), int(np.count_nonzero(afresh & (gap < np.inf)))
    if not bridged.size:
        return Schedule(
            rows, rate, stock_rate, None, firsts if side_by_side else FIRST, 0, restarts
        )
    return Schedule(
        rows=np.insert(rows, bridged, rows[bridged]),
        rate=np.insert(rate, bridged, 1 / gap[bridged]),
        stock_rate=np.insert(stock_rate, bridged, 1 / gap[bridged]),
        kept=np.insert(np.ones(rows.size, bool), bridged, False),
        begins=firsts + np.searchsorted(bridged, firsts) if side_by_side else FIRST,
        bridges=bridged.size,
        restarts=restarts,
    )


def of_block(
    clock: Clock, block: slice, lacking: np.ndarray | None, time: int | None, transient: bool
) -> tuple[Schedule, int] | None:
    """The steps, and when the last one ends. None if no row of the block has its inputs.

    `time` is that of the state, if there is one.
    """
    whole = lacking is None or not lacking[block].any()
    rows: Any = block if whole or lacking is None else block.start + np.flatnonzero(~lacking[block])
    if not whole and not len(rows):
        return None
    if transient and time is not None and not clock.cadence.step:
        raise WeatherError("One row does not say how long it lasts. Pass Weather(step='1 min').")
    end = int(clock.ends(slice(block.stop - 1, block.stop) if whole else rows[-1:])[0])
    if not transient or not clock.cadence.step:
        return Schedule(rows, 0.0, 1 / np.maximum(clock.seconds()[rows], INSTANT)), end
    first = clock.starts(slice(block.start, block.start + 1))[0]
    if whole and clock.uniform and (time is None or time in (UNDATED, first)):
        rate = SECOND / clock.cadence.step
        own = np.append(0.0, np.full(block.stop - block.start - 1, rate)) if time is None else rate
        return Schedule(block, own, rate), end
    starts, ends = clock.starts(rows := np.r_[rows]), clock.ends(rows)
    gap = (starts - np.append(starts[0] if time in (None, UNDATED) else time, ends[:-1])) / SECOND
    gap[0] = np.inf if time is None else gap[0]
    return after_gaps(rows, (ends - starts) / SECOND, gap, False), end
