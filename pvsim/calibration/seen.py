"""The range of weather that a fit has seen."""

import numpy as np
import pandas as pd

from pvsim.faces import record
from pvsim.notes import Note, warned
from pvsim.results import Result
from pvsim.units import Floats
from pvsim.weather.sensors import Mask

# Each column's unit, its name for a reader, and how far beyond the range is far.
_COLUMNS = {
    "poa_global": ("W/m²", "irradiance", 200.0),
    "temp_air": ("°C", "air temperature", 10.0),
    "wind_speed": ("m/s", "wind", 2.0),
}
_MATTERS = 0.1  # Of the light.


def ranges(result: Result, rows: Mask) -> pd.DataFrame:
    """From the 1st to the 99th percentile, since a few rows teach a fit nothing."""
    table = {
        name: (*np.nanpercentile(values[rows], [1, 99]), _COLUMNS[name][0])
        for name, values in _series(result).items()
        if np.isfinite(values[rows]).any()
    }
    return pd.DataFrame.from_dict(table, orient="index", columns=["low", "high", "unit"])


def in_words(seen: pd.DataFrame) -> str:
    return ", ".join(_span(str(name), row) for name, row in seen.iterrows())


def beyond(seen: pd.DataFrame, result: Result) -> list[Note]:
    """Warn where much of a run's light falls in weather far from any that the fit has seen."""
    series, notes = _series(result), []
    weights = np.nan_to_num(series["poa_global"]) * np.maximum(result.interval.magnitude, 1e-9)
    for name, row in seen.iterrows():
        if name not in series or not weights.any():
            continue
        values, margin = series[name], _COLUMNS[name][2]
        share = weights[(values < row.low - margin) | (values > row.high + margin)].sum()
        if (share := share / weights.sum()) > _MATTERS:
            message = (
                f"The fit has seen {_span(name, row)}, and {share:.0%} of this weather's light "
                f"falls over {margin:g} {row.unit} outside that. Fit on data that covers it"
            )
            notes.append(warned("extrapolation", message))
    return notes


def _series(result: Result) -> dict[str, Floats]:
    known = record(result.weather).values | {"poa_global": record(result).columns["poa_global"]}
    return {name: known[name] for name in _COLUMNS if name in known}


def _span(name: str, row: pd.Series) -> str:
    decimals = int(name == "wind_speed")
    return f"{_COLUMNS[name][1]} of {row.low:z.{decimals}f} to {row.high:z.{decimals}f} {row.unit}"
