"""F·ε from the moments when a module is as warm as the air (Driesse et al. 2022, section 4)."""

from collections.abc import Callable

import attrs
import numpy as np
import pandas as pd

from pvsim.calibration.fem.means import Blocks, measured_side
from pvsim.empirical import Faiman
from pvsim.empirical.tuning import needs_of
from pvsim.errors import FitError
from pvsim.faces import record
from pvsim.notes import Note
from pvsim.sinks import Conditions
from pvsim.sky import SkyModel
from pvsim.units import Floats, Quantity, Spec, si
from pvsim.weather import Weather
from pvsim.weather.clock import SECOND
from pvsim.weather.columns import DARK
from pvsim.weather.sun import can_place_sun, sun_of
from pvsim.weather.weather import as_weather

_MEAN = 900.0  # In s.
_TOP_WIND = 3.0
_FEWEST = 8
_LEAST_LOSS = 10.0  # In W/m².
_HUBER = 1.345 * 1.4826  # Times the median absolute residual: 95 % efficient on normal errors.
_WITHIN = Spec("delta_degC", above=0, max=5)


@attrs.frozen(kw_only=True, eq=False)
class SkyFactor:
    """What `sky_factor` found.

    Attributes:
        value: F·ε against incident light, as the `sky_factor` of `Faiman` and `Sandia`.
        standard_error: From the scatter of the points, as if they were independent.
        points: The means that were used: `poa_global`, `sky_loss` (`σT_air⁴ − L`), `rise` above
            the air, `wind_speed`, and `warming` in K/s.
        notes: Every repair and assumption.
    """

    value: float
    standard_error: float
    points: pd.DataFrame = attrs.field(repr=False)
    notes: tuple[Note, ...]


def sky_factor(
    data: Weather | pd.DataFrame,
    *,
    within: Quantity | str = "0.5 K",
    sky: SkyModel | Callable[[Conditions], Quantity] | None = None,
    transient: bool = True,
) -> SkyFactor:
    """Fit `G = F·ε (σT_air⁴ − L) + (u0 + u1 w) (T − T_air)` where the last term nearly vanishes.

    The points are 15-minute means with the sun up and wind under 3 m/s, and the loss is Huber's.
    A sensor's error of 0.1 K moves the result by about 0.02.

    Args:
        data: Weather with `poa_global`, `wind_speed`, `temp_module` and measured long-wave.
        within: How near to the air's temperature the module must be.
        sky: A model to use in place of measured long-wave. The factor then holds for that model.
        transient: Also fit the heat that is stored, `C dT/dt`. The paper leaves it out, but at dawn
            and dusk it can be half as large as the loss to the sky.
    """
    weather, notes = as_weather(data), list[Note]()
    near = si(_WITHIN.convert(within, "within"))
    if sky is None and "longwave_down" not in weather and "temp_sky" not in weather:
        raise FitError(
            "sky_factor needs the column longwave_down or temp_sky. To find the factor for an "
            "estimated sky instead, name the model: sky=pvsim.sky.Swinbank()."
        )
    if "poa_global" not in weather:
        raise FitError("sky_factor needs the column poa_global. Add it to the data.")
    means = _daylight_means(weather, Faiman(sky_factor=1, sky=sky), notes)
    points = means[(means["rise"].abs() < near) & (means["wind_speed"] < _TOP_WIND)]
    if (count := np.count_nonzero(points["sky_loss"] > _LEAST_LOSS)) < _FEWEST:
        raise FitError(
            f"sky_factor needs {_FEWEST} 15-minute means within {near:g} K of the air, with the "
            f"sun up, wind under {_TOP_WIND:g} m/s and a sky colder than the air; the data has "
            f"{count}. Give some weeks with clear dawns and dusks, or widen within=."
        )
    rise = points["rise"]
    stored = [points["warming"] * _MEAN] if transient else []
    terms = np.column_stack([points["sky_loss"], rise, rise * points["wind_speed"], *stored])
    value, error = _first_coefficient(terms, points["poa_global"].to_numpy())
    if not 0 < value <= 2:
        raise FitError(
            f"F·ε came out as {value:.2f}, which is impossible. Check the long-wave, and that the "
            "module's and the air's sensors agree to a tenth of a kelvin."
        )
    points = points.reset_index(drop=True)
    return SkyFactor(value=value, standard_error=error, points=points, notes=tuple(notes))


def _daylight_means(weather: Weather, model: Faiman, notes: list[Note]) -> pd.DataFrame:
    side = measured_side(weather, needs_of(model, weather, transient=False), "sky_factor", notes)
    series = {name: side.series[name] for name in ("poa_global", "sky_loss", "wind_speed", "rise")}
    if can_place_sun(record(weather)):
        up = sun_of(record(weather), "sky_factor").up[side.rows] > 0
    else:
        up = series["poa_global"] > DARK
        message = f"With no site or time zone, the sun was taken to be up above {DARK:g} W/m²"
        notes.append(Note(kind="sun", message=message))
    rise, warming = series["rise"], _warming(weather)[side.rows]
    blocks = Blocks(record(weather).clock, side.rows, up & np.isfinite(rise + warming), _MEAN)
    return blocks.means(**series, warming=warming)


def _warming(weather: Weather) -> Floats:
    """The module's dT/dt, from the neighbours that are not across a gap."""
    clock = record(weather).clock
    slopes = np.diff(record(weather).values["temp_module"]) / (np.diff(clock.middles()) / SECOND)
    slopes[clock.starts()[1:] > clock.ends()[:-1]] = np.nan
    before, after = np.append(np.nan, slopes), np.append(slopes, np.nan)
    # These skip a NaN, so that a row with one neighbour takes that one's slope.
    return np.asarray((np.fmin(before, after) + np.fmax(before, after)) / 2)


def _first_coefficient(terms: Floats, light: Floats) -> tuple[float, float]:
    """And its standard error. Huber's threshold follows the scatter that the fit leaves."""
    residual, weight = light, np.ones_like(light)
    for _ in range(200):  # Reweighting cannot stall, as a trust region can on Huber's flat sides.
        found = np.linalg.lstsq(terms * weight[:, None], light * weight)[0]
        previous, residual = residual, terms @ found - light
        scale = max(_HUBER * np.median(np.abs(residual)), 1e-3)
        if np.abs(residual - previous).max() < 1e-4 * scale:
            break
        weight = np.sqrt(scale / np.maximum(np.abs(residual), scale))
    variance = np.sum(np.clip(residual, -scale, scale) ** 2) / (len(light) - len(found))
    variance /= np.mean(np.abs(residual) <= scale) ** 2
    return float(found[0]), float(np.sqrt(variance * np.linalg.pinv(terms.T @ terms)[0, 0]))
