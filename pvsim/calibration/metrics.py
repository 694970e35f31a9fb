"""How far a predicted temperature lies from a measured one, and what that costs in energy."""

import numpy as np
import numpy.typing as npt
import pandas as pd

from pvsim.errors import FitError, UnitError
from pvsim.faces import record
from pvsim.module.electrical import STC_IRRADIANCE
from pvsim.results.summary import DAYLIGHT
from pvsim.units import Floats, Quantity, Spec, si, to_si
from pvsim.units.parsing import same_kind
from pvsim.units.si import is_quantity
from pvsim.weather import Weather
from pvsim.weather.sensors import Mask

_GAMMA = Spec("%/K", min=-2, max=2)
_INTERVAL = Spec("s", above=0)


def errors(
    predicted: npt.ArrayLike, measured: npt.ArrayLike, poa_global: npt.ArrayLike
) -> pd.DataFrame:
    """The statistics of `predicted − measured`, in K, over the rows that have both.

    Each argument is a Series, an array or a quantity; plain numbers are in °C and W/m².

    Returns:
        The rows `day` (`poa_global` above 50 W/m²), `night` and `all`, and the columns `n`, `mbe`,
        `mae`, `rmse` and `crmse`, which is the RMSE left once the bias is removed. A row with no
        irradiance counts in `all` alone.
    """
    error, light = _error_and_light(predicted, measured, poa_global)
    known = np.isfinite(error)
    parts = {"day": known & (light > DAYLIGHT), "night": known & (light <= DAYLIGHT), "all": known}
    return pd.DataFrame(
        [_statistics(error[rows]) for rows in parts.values()],
        index=list(parts),
        columns=["n", "mbe", "mae", "rmse", "crmse"],
    )


def energy_errors(
    predicted: npt.ArrayLike,
    measured: npt.ArrayLike,
    poa_global: npt.ArrayLike,
    *,
    gamma: Quantity | str = "-0.35 %/K",
    interval: Quantity | str | None = None,
) -> pd.DataFrame:
    """What the temperature error does to the yield, by Eqs 30 to 34 of Herteleer et al. (2022).

    Args:
        predicted: As for `errors`.
        measured: As for `errors`.
        poa_global: As for `errors`.
        gamma: The temperature coefficient of power.
        interval: How long the rows last, such as `"1 min"` or `result.interval`. Left out, it
            comes from the stamps of a Series.

    Returns:
        The columns `energy`, in kWh/kWp over the rows that have all three values, and `pr`, in
        percentage points of performance ratio. The rows are `over` and `under` (yield over- and
        underestimated), their sum `net`, the sum of their sizes `absolute`, and `from_mae`, which
        estimates that from the daytime MAE.
    """
    error, light = _error_and_light(predicted, measured, poa_global)
    hours = _seconds(interval, (predicted, measured, poa_global), len(error)) / 3600
    per_kelvin = si(_GAMMA.convert(gamma, "gamma"))
    known = np.isfinite(error) & np.isfinite(light)
    error, light, hours = error[known], np.maximum(light[known], 0), hours[known]
    day = light > DAYLIGHT
    if not day.any():
        raise FitError(f"No row above {DAYLIGHT:g} W/m² has both temperatures. Give daytime rows.")
    sun_hours = light / STC_IRRADIANCE * hours
    each = sun_hours * error * per_kelvin
    mae = np.average(np.abs(error[day]), weights=hours[day])
    energy = pd.Series({"over": each[each > 0].sum(), "under": each[each < 0].sum()})
    energy["net"], energy["absolute"] = each.sum(), np.abs(each).sum()
    energy["from_mae"] = sun_hours.sum() * mae * abs(per_kelvin)
    return pd.DataFrame({"energy": energy, "pr": 100 * energy / sun_hours.sum()})


def measured_in(weather: Weather) -> Floats:
    if "temp_module" not in weather:
        raise FitError(
            "The data has no measured temp_module. Rename the sensor's column, or read the file "
            "with columns={'temp_module': HEADER} or --column temp_module=HEADER."
        )
    return record(weather).values["temp_module"]


def checked_mask(given: npt.ArrayLike, weather: Weather, name: str) -> Mask:
    mask = np.asarray(given)
    aligned = not isinstance(given, pd.Series) or given.index.equals(weather.index)
    if mask.dtype != bool or mask.shape != (len(weather),) or not aligned:
        raise FitError(f"{name} must be a mask: True or False for each of {len(weather)} rows.")
    return mask


def _statistics(error: Floats) -> tuple[int, float, float, float, float]:
    if not error.size:
        return 0, np.nan, np.nan, np.nan, np.nan
    rmse = np.sqrt(np.mean(error * error))
    return error.size, float(error.mean()), float(np.abs(error).mean()), rmse, float(error.std())


def _error_and_light(predicted: object, measured: object, light: object) -> tuple[Floats, Floats]:
    indexes = [x.index for x in (predicted, measured, light) if isinstance(x, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise FitError("The series have different stamps. Reindex them to the same rows first.")
    a, b = _floats("predicted", predicted, "degC"), _floats("measured", measured, "degC")
    irradiance = _floats("poa_global", light, "W/m^2")
    if a.ndim != 1 or not a.shape == b.shape == irradiance.shape:
        raise FitError(
            f"predicted, measured and poa_global have the shapes {a.shape}, {b.shape} and "
            f"{irradiance.shape}. Give three series of one length."
        )
    with np.errstate(invalid="ignore"):
        return a - b, irradiance


def _floats(name: str, values: Quantity, unit: str) -> Floats:
    if is_quantity(values):
        if not same_kind(f"{values.units:D}", unit):
            raise UnitError(f"{name} is in {values.units:D}, which is not like {unit}.")
        values = si(values) - to_si(unit)[1]
    try:
        if isinstance(values, pd.Series):
            values = values.to_numpy(dtype=float, na_value=np.nan)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise FitError(f"{name} is not a series of numbers. Give one in {unit}.") from None


def _seconds(interval: object, series: tuple[object, ...], size: int) -> Floats:
    if interval is not None:
        seconds = si(_INTERVAL.convert(interval, "interval"))
        if np.shape(seconds) not in ((), (size,)):
            raise FitError(f"interval has {np.size(seconds)} values for {size} rows.")
        return np.broadcast_to(seconds, size)
    for values in series:
        index = values.index if isinstance(values, pd.Series) else None
        if isinstance(index, pd.DatetimeIndex) and size > 1:
            return record(Weather(pd.DataFrame(index=index))).clock.seconds()
    raise FitError("The rows' length is unknown. Give Series with stamps, or interval='1 min'.")
