"""Series of temperatures, in the files that PVsyst and PlantPredict import."""

import datetime

import numpy as np
import pandas as pd

from pvsim.errors import ModelError, WeatherError, warn
from pvsim.faces import record
from pvsim.files import PathLike, replacing
from pvsim.module.electrical import STC_IRRADIANCE
from pvsim.network.optics import Optics
from pvsim.results import Result
from pvsim.results.data import ResultData
from pvsim.units import Floats, Given, Spec, si
from pvsim.weather.clock import HOUR, SECOND

_HORIZONTAL = {"ghi": "GlobHor", "dhi": "DiffHor", "dni": "DNIMeas"}
_AIR = {"temp_air": "T_Amb", "wind_speed": "WindVel"}
_UNITS = {"T_Amb": "deg.C", "WindVel": "m/s", "TArrMes": "deg.C"}


def write_pvsyst(result: Result, path: PathLike) -> None:
    """Write the weather and the cell temperature, as `TArrMes`, for PVsyst's custom import.

    Each stamp is the start of its row, in local standard time. Sides are given as their mean, since
    PVsyst takes one series.

    Args:
        result: A run of an hour's step or a fraction of that, with no missing row.
        path: The CSV file.
    """
    data = _checked(result, "PVsyst")
    weather, starts = data.weather, _on_the_clock(data)
    # PVsyst takes the light on the plane or on the horizontal, but not both.
    if "ghi" in weather and "poa_global" not in weather:
        columns = {theirs: weather.values[n] for n, theirs in _HORIZONTAL.items() if n in weather}
    else:
        columns = {"GIPMeas": data.columns["poa_global"]}
    columns |= {theirs: weather.values[n] for n, theirs in _AIR.items() if n in weather}
    whole = {name: values for name, values in columns.items() if np.isfinite(values).all()}
    if (light := next(iter(columns))) not in whole:
        raise WeatherError(f"PVsyst needs its {light} in every row. Fill the gaps in the light.")
    stamps = {n: getattr(starts, n.lower()) for n in ("Year", "Month", "Day", "Hour", "Minute")}
    table = pd.DataFrame(stamps | whole | {"TArrMes": data.columns["temp_cell"]})
    units = ["" if name in stamps else _UNITS.get(name, "W/m2") for name in table]
    offset = data.standard_offset()
    zone = "the weather's own time" if offset is None else datetime.timezone(offset)
    title = f"#From pvsim. TArrMes is the cell temperature. Each stamp starts its row, in {zone}"
    _write(path, [title, ";".join(table), ";".join(units)], table, ";")


def write_plantpredict(result: Result, path: PathLike, *, delta_t: Given = "3 K") -> None:
    """Write the module surface temperature for PlantPredict's time series, a row for each row.

    PlantPredict adds `delta_t` times the front's light over 1000 W/m² to reach the cell. So that
    much is taken off here, and its cells are as warm as pvsim's. Each side has its own column.

    Args:
        result: A run on the prediction's own weather, with no missing row.
        path: The CSV file.
        delta_t: The "cell to module temperature difference" of the prediction's DC field.
    """
    data = _checked(result, "PlantPredict")
    step = si(Spec("delta_degC", min=0, max=30).convert(delta_t, "delta_t")) / STC_IRRADIANCE
    stamps = _local(data, data.weather.clock.starts()).strftime("%m/%d/%Y %H:%M:%S")
    table = pd.DataFrame({"Timestamp": stamps})
    for name, side in (result.sides or {"": result}).items():
        surface: Floats = record(side).columns["temp_cell"] - step * Optics(record(side)).front
        table[f"Module Surface Temperature {name}".strip()] = surface
    _write(path, [",".join(table)], table, ",")


def _checked(result: Result, tool: str) -> ResultData:
    if not isinstance(result, Result) or "poa_global" not in record(result).columns:
        raise ModelError(f"An export for {tool} takes a result: model.simulate(weather).")
    data: ResultData = record(result)
    clock = data.weather.clock
    if not (step := clock.cadence.step) or HOUR % step or step % (60 * SECOND):
        raise WeatherError(
            f"{tool} takes rows of an hour, or of whole minutes that divide one, and these last "
            f"{step / SECOND:g} s. Resample the weather."
        )
    ends, gaps = _local(data, clock.ends()[:-1]), clock.starts()[1:] - clock.ends()[:-1]
    is_leap_day = (ends.month == 2) & (ends.day == 29) & (gaps == 24 * HOUR)  # Files omit it.
    is_broken = ~np.isfinite(data.columns["temp_cell"]) | np.append(
        (gaps != 0) & ~is_leap_day, False
    )
    if is_broken.any() or (clock.seconds() != step / SECOND).any():
        row = np.argmax(is_broken | (clock.seconds() != step / SECOND))
        raise WeatherError(
            f"{tool} needs a temperature in every time step, and there is a gap at "
            f"{result.index[row]}. Fill the gaps in the weather and run again."
        )
    return data


def _on_the_clock(data: ResultData) -> pd.DatetimeIndex:
    """PVsyst's time steps start on the hour. Rows that do not go to the nearest that does."""
    starts, step = _local(data, data.weather.clock.starts()), data.weather.clock.cadence.step
    moved = (starts + pd.Timedelta(step // 2)).floor(pd.Timedelta(step))
    if minutes := round((starts[0] - moved[0]) / pd.Timedelta(minutes=1)):
        warn(
            f"The rows start {abs(minutes)} minutes {'after' if minutes > 0 else 'before'} the "
            "stamps in the file, since PVsyst's time steps start on the hour. Enter that as the "
            "time shift of the import.",
            stacklevel=3,
        )
    return moved


def _local(data: ResultData, times: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(times.view("M8[ns]")) + (data.standard_offset() or pd.Timedelta(0))


def _write(path: PathLike, head: list[str], table: pd.DataFrame, separator: str) -> None:
    """With Windows's line ends, a decimal point, and no byte-order mark."""
    rows = table.to_csv(
        sep=separator,
        header=False,
        index=False,
        float_format="{:z.2f}".format,
        lineterminator="\r\n",
    )
    with replacing(path) as scratch:
        scratch.write_bytes(("\r\n".join([*head, ""]) + rows).encode())
