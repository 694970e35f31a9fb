"""What it costs to treat radiation to the sky as linear.

This is section 6 of PV Lighthouse's white paper "Radiative heat loss from PV systems".
"""

from collections.abc import Callable

import attrs
import numpy as np
import pandas as pd

from pvsim import presets
from pvsim.errors import ModelError, WeatherError
from pvsim.faces import record
from pvsim.geometry.array import Array, EastWest, Tracker
from pvsim.module import Module
from pvsim.network import ThermalNetwork
from pvsim.notes import Note
from pvsim.results import Result
from pvsim.results.summary import DAYLIGHT, JOULES_PER_KWH
from pvsim.sinks import Ambient, Sky
from pvsim.sky import SkyModel
from pvsim.units import Floats, Quantity, Spec, Value, quantity
from pvsim.weather import Weather
from pvsim.weather.weather import as_weather

# Table II.
_TRACKER = {"u_c": "15.5 W/m^2/K", "u_v": "3.2 W*s/m^3/K", "u_s": "8.3 W/m^2/K"}
_DOME = {"u_c": "11.2 W/m^2/K", "u_v": "3.2 W*s/m^3/K", "u_s": "11.9 W/m^2/K"}

_U = "W/m^2/K"
_MOST_U_S = 200.0


@attrs.frozen(kw_only=True, eq=False)
class RadiationStudy:
    """Made by `radiation_study`. An error is the linear model less the radiative one.

    Daytime is more than 50 W/m² on the front. Rows that either model lacks count in neither.

    Attributes:
        radiative_fraction: The sky's part of all the heat that is lost by day.
        best_u_s: The U_s with the least squared error in daytime cell temperature.
        temp_error: The mean error in daytime cell temperature.
        yield_error: The error in the whole run's yield, as a fraction of that yield.
        radiative: The run with `ε v_sky σ (T⁴ − T_sky⁴)`.
        linear: The run with `U_s (T − T_air)` in its place.
        notes: The assumptions of the study, and then of its runs.
    """

    radiative_fraction: float
    best_u_s: Quantity
    temp_error: Quantity
    yield_error: float
    radiative: Result = attrs.field(repr=False)
    linear: Result = attrs.field(repr=False)
    notes: tuple[Note, ...] = attrs.field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """One row for each local day.

        The columns are `energy`, the radiative model's yield in kWh/m², `yield_error`,
        `radiative_fraction`, `temp_error` in K, and the daytime means of `temp_cell`, `temp_air`
        and `temp_sky` in °C. What a day has no light for is NaN.
        """
        weather = self.radiative.weather
        middles = pd.DatetimeIndex(record(weather).clock.middles().astype("M8[ns]"), name="date")
        if weather.index.tz is not None:
            middles = middles.tz_localize("UTC").tz_convert(weather.index.tz).tz_localize(None)
        return _figures(_sums(self.radiative, self.linear).groupby(middles.normalize()).sum())


def radiation_study(
    weather: Weather | pd.DataFrame,
    *,
    array: Array,
    module: Module | None = None,
    u_c: Quantity | str | None = None,
    u_v: Quantity | str | None = None,
    u_s: Quantity | str | None = None,
    sky: SkyModel | Callable[..., Quantity] | None = None,
) -> RadiationStudy:
    """Run an array with the front's radiation to the sky, and again with a U-value for it.

    Both runs are transient and lose `(u_c + u_v w) (T − T_air)` besides. A U-value that is left
    out comes from the paper's Table II: its domes' for `Array.east_west`, else its trackers'.

    Args:
        weather: Any weather; a whole year for the error in annual yield.
        array: Any array.
        module: By default the paper's: 18.3 %, −0.37 %/K, α = ε = 0.9 and no light on the rear.
        u_c: The loss to still air and the ground, without the sky.
        u_v: The loss to the wind, for wind at 10 m.
        u_s: The linear model's loss to the sky.
        sky: A model for `Sky`. Left out, it is the best that the weather supports.
    """
    weather = as_weather(weather)
    u, notes = _u_values(array, {"u_c": u_c, "u_v": u_v, "u_s": u_s})
    network = presets.m3(module=module or _front_only_module(), array=array)
    if network.module.electrical is None:
        raise ModelError("The module makes no power, so it has no yield. Give it electrical=.")
    network = network.with_parameters({"ambient.u": u["u_c"], "forced_convection.u": u["u_v"]})
    radiative = network.with_parts(Sky(on="front", model=sky)).simulate(weather)
    linear = _linearised(network, u["u_s"]).simulate(weather)
    sums = _sums(radiative, linear)
    if not sums["daytime"].any():
        raise WeatherError("No row has more than 50 W/m² on the front. Give some daylight.")
    whole = _figures(sums.sum().to_frame().T).iloc[0]
    return RadiationStudy(
        radiative_fraction=float(whole["radiative_fraction"]),
        best_u_s=_best_u_s(network, radiative, sums["daytime"].to_numpy(), notes),
        temp_error=quantity(float(whole["temp_error"]), "delta_degC"),
        yield_error=float(whole["yield_error"]),
        radiative=radiative,
        linear=linear,
        notes=(*notes, *radiative.notes),
    )


def _front_only_module() -> Module:
    return attrs.evolve(presets.m3().module, absorptance_rear=0.0)


def _u_values(array: Array, given: dict[str, Quantity]) -> tuple[dict[str, Quantity], list[Note]]:
    table, kind = (_DOME, "domes") if isinstance(array, EastWest) else (_TRACKER, "trackers")
    values, notes = {}, []
    for name, value in given.items():
        unit = table[name].partition(" ")[2]
        values[name] = Spec(unit, min=0).convert(table[name] if value is None else value, name)
    if taken := [f"{name} = {table[name]}" for name in given if given[name] is None]:
        other = "" if isinstance(array, Tracker | EastWest) else ", though this array is not one"
        message = f"From the white paper's fit for {kind}{other}: {', '.join(taken)}"
        notes.append(Note(kind="u_values", message=message))
    return values, notes


def _linearised(network: ThermalNetwork, u_s: Quantity) -> ThermalNetwork:
    return network.with_parts(Ambient(name="sky", on="front", u=u_s))


def _sums(radiative: Result, linear: Result) -> pd.DataFrame:
    """Each row's share of the sums over time that the figures are ratios of."""
    true, approximate, weather = (
        record(radiative).columns,
        record(linear).columns,
        radiative.weather,
    )
    known = np.isfinite(true["temp_cell"] + approximate["temp_cell"])
    if not (seconds := record(weather).clock.seconds()).any():
        raise WeatherError("A lone row has no length, and so no yield. Give the weather a step=.")
    by_day: dict[str, Value] = {
        "daytime": 1.0,
        "to_sky": true["loss_sky"],
        "lost": true["heat_in"] - true["heat_stored"],
        "temp_error": approximate["temp_cell"] - true["temp_cell"],
        "temp_cell": true["temp_cell"],
        "temp_air": record(weather).values["temp_air"],
        "temp_sky": true["temp_sky"],
    }
    always = {"energy": true["power"], "energy_error": approximate["power"] - true["power"]}
    day = known & (true["poa_global"] > DAYLIGHT)
    return pd.DataFrame(
        {name: np.where(day, values * seconds, 0.0) for name, values in by_day.items()}
        | {name: np.where(known, values * seconds, 0.0) for name, values in always.items()}
    )


def _figures(sums: pd.DataFrame) -> pd.DataFrame:
    def ratio(part: str, whole: str) -> pd.Series:
        return sums[part] / sums[whole].where(sums[whole] > 0)

    means = ("temp_error", "temp_cell", "temp_air", "temp_sky")
    return pd.DataFrame(
        {
            "energy": sums["energy"] / JOULES_PER_KWH,
            "yield_error": ratio("energy_error", "energy"),
            "radiative_fraction": ratio("to_sky", "lost"),
        }
        | {name: ratio(name, "daytime") for name in means}
    )


def _best_u_s(
    network: ThermalNetwork, radiative: Result, seconds: Floats, notes: list[Note]
) -> Quantity:
    from scipy.optimize import least_squares

    day = seconds > 0
    weights, target = (
        np.sqrt(seconds[day] / seconds.sum()),
        record(radiative).columns["temp_cell"][day],
    )

    def errors(u_s: Floats) -> Floats:
        result = _linearised(network, quantity(float(u_s[0]), _U)).simulate(radiative.weather)
        return np.asarray(weights * (record(result).columns["temp_cell"][day] - target))

    # The step of the difference is far above the solver's own tolerance.
    best = least_squares(errors, [10.0], bounds=(0, _MOST_U_S), diff_step=1e-3, xtol=1e-4)
    if not 0.01 < best.x[0] < _MOST_U_S - 0.01:
        message = (
            f"No U_s from 0 to {_MOST_U_S:g} W/m²K stands in for this sky; the best is a limit"
        )
        notes.append(Note(kind="bound", message=message))
    return quantity(float(best.x[0]), _U)
