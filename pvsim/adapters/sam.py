"""Cell temperatures for the detailed PV model of NREL's System Advisor Model."""

import numpy as np
import pandas as pd

from pvsim.errors import ModelError, WeatherError
from pvsim.faces import record
from pvsim.results import Result
from pvsim.units import Floats
from pvsim.weather.clock import SECOND

_HOTTEST = 100.0  # In °C: SAM refuses more.
_SMOOTHED_BELOW = 20 * 60 * SECOND
_DAY = 86_400 * SECOND
_YEAR = 365 * _DAY


def sam_inputs(
    result: Result, *, subarray: int = 1, records: int | None = None
) -> dict[str, int | list[float]]:
    """The two inputs that make SAM use these cell temperatures, for `SystemDesign.assign`.

    SAM matches temperatures to its weather by position, so run pvsim on the same weather. A leap
    year must come without its 29 February. SAM's own smoothing shows in its power alone, since its
    output `subarray1_celltemp` repeats what it was given.

    Args:
        result: A run with no missing row. In a year of steps under 20 minutes SAM adds its own
            thermal inertia, so there the run must be a steady one.
        subarray: SAM's number for the subarray, from 1 to 4.
        records: How many records SAM's weather has, if it is not a whole year.
    """
    _check_arguments(result, subarray)
    step = _step(result)
    _check_count(len(result), step, records)
    if step < _SMOOTHED_BELOW and len(result) * step == _YEAR and _has_inertia(result):
        raise ModelError(
            f"At a step of {step / SECOND / 60:g} min SAM smooths the temperatures that it is "
            "given, so these would get their inertia twice. Use simulate(weather, transient=False)."
        )
    cells = record(result).columns["temp_cell"]
    _check_values(cells, result)
    return {
        f"subarray{subarray}_use_custom_cell_temp": 1,
        f"subarray{subarray}_custom_cell_temp_array": cells.tolist(),
    }


def _check_arguments(result: Result, subarray: int) -> None:
    if not isinstance(result, Result) or "temp_cell" not in record(result).columns:
        raise ModelError("sam_inputs takes a result with temp_cell: network.simulate(weather).")
    if result.sides:
        raise ModelError(
            f"The result is the mean of the sides {', '.join(result.sides)}, while each is a "
            f"subarray in SAM. Pass one at a time: result.sides[{next(iter(result.sides))!r}]."
        )
    if not isinstance(subarray, int | np.integer) or str(subarray) not in ("1", "2", "3", "4"):
        raise ModelError(f"subarray is {subarray!r}; SAM has the subarrays 1, 2, 3 and 4.")


def _step(result: Result) -> int:
    clock = record(result.weather).clock
    step, spacing = clock.cadence.step, np.diff(clock.stamps)
    for row in np.flatnonzero(spacing != step):
        midway = result.index[row] + pd.Timedelta(hours=12)
        # Stamps in another zone than the site's put the leap day up to half a day off.
        near = midway.is_leap_year and midway.strftime("%m-%d") in ("02-28", "02-29", "03-01")
        if not (near and spacing[row] == step + _DAY):
            raise WeatherError(
                f"SAM takes evenly spaced records, but the step changes after {result.index[row]}. "
                "Fill in the absent rows, for SAM and for pvsim alike."
            )
    return step


def _check_count(rows: int, step: int, records: int | None) -> None:
    if rows * step == _YEAR + _DAY:
        raise WeatherError(
            "The result has 366 days, and SAM runs 365: from a file it drops 29 February, and "
            "from solar_resource_data the last day. Drop 29 February from the weather of both."
        )
    if records is not None and records != rows:
        raise WeatherError(
            f"SAM's weather has {records!r} records, but the result has {rows:,} rows. "
            "Run pvsim on the same weather."
        )
    if records is None and (rows * step != _YEAR or rows % 8760):
        raise WeatherError(
            "SAM needs one temperature for each weather record: 8,760 in a year, or a multiple "
            f"of that. The result has {rows:,} rows of {step / SECOND / 60:g} min. Run pvsim on "
            f"SAM's weather; if that is no whole year either, pass records={rows}."
        )


def _has_inertia(result: Result) -> bool:
    stored = record(result).columns.get("heat_stored")
    return result.transient and (stored is None or bool((np.abs(stored) > 1e-3).any()))


def _check_values(cells: Floats, result: Result) -> None:
    if (missing := np.flatnonzero(~np.isfinite(cells))).size:
        raise WeatherError(
            f"{missing.size:,} of the rows have no temperature, the first at "
            f"{result.index[missing[0]]}. SAM would silently lose their energy. Fill the gaps in "
            "the weather and run again."
        )
    if cells.max() > _HOTTEST:
        raise ModelError(
            f"The cells reach {cells.max():.1f} °C at {result.index[cells.argmax()]}, and "
            f"SAM takes none over {_HOTTEST:g} °C. Check the network's heat losses."
        )
