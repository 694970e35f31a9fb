"""The series that drive an empirical model, from the same light and sky code as a network's."""

import weakref
from typing import Any, NamedTuple

import numpy as np

from pvsim.errors import WeatherError
from pvsim.geometry import Array
from pvsim.geometry.pose import Pose
from pvsim.module import Module
from pvsim.network import light, sky
from pvsim.network.inputs import Surroundings, Table, missing_column
from pvsim.network.views import BareConditions, MissingColumn
from pvsim.notes import Note
from pvsim.sky import SkyModel, blackbody
from pvsim.units import ZERO_CELSIUS, Floats
from pvsim.weather import Weather
from pvsim.weather.clouds import Recent

_KEPT = 4  # Sets of inputs for each weather.


class Needs(NamedTuple):
    """All that the inputs depend on. A model's coefficients are not among it."""

    array: Array | None = None
    wind: bool = True
    wind_height: float | None = None
    sky: bool = False
    sky_model: Any = None


class Side(NamedTuple):
    """One side's series, in pvlib's names and units, for the `rows` that have them all.

    `sky_loss` is `σT_air⁴ − L` in W/m². It is there when the sky is, beside `temp_sky`.
    """

    rows: slice | np.ndarray
    series: dict[str, Floats]
    area: float


class Inputs(NamedTuple):
    sides: dict[str, Side]
    notes: tuple[Note, ...]


# A fit runs one weather hundreds of times. A Weather never changes, and its entry goes with it.
_known: weakref.WeakKeyDictionary[Weather, tuple[tuple[Needs, Inputs], ...]]
_known = weakref.WeakKeyDictionary()


def inputs_for(weather: Weather, needs: Needs, who: str) -> Inputs:
    earlier = _known.get(weather, ())
    for other, inputs in earlier:
        if other == needs:
            return inputs
    try:
        inputs = _gather(weather, needs, who)
    except MissingColumn as error:
        raise WeatherError(f"{who} needs {error}") from None
    # A plain function may answer differently the next time.
    if needs.sky_model is None or isinstance(needs.sky_model, SkyModel):
        _known[weather] = ((needs, inputs), *earlier)[:_KEPT]
    return inputs


def _gather(weather: Weather, needs: Needs, who: str) -> Inputs:
    array = needs.array
    if light.is_given(weather):
        # The light is all that geometry is for here.
        array, weather = (
            Array.fixed(tilt="0 deg"),
            weather.with_columns(surface_tilt=None, tracker_theta=None),
        )
    elif array is None:
        lack = missing_column("poa_global", (name for name in weather._values if name in weather))
        raise MissingColumn(
            f"{lack} To compute it from ghi, dni and dhi, give the model an array, such as "
            "array=pvsim.Array.fixed(tilt='30 deg')."
        )
    shared = Surroundings(weather, array, Recent())
    sides, notes = {}, list[Note]()
    tables = shared.sources(Module(angular_loss=0), array)
    for panel, (name, table) in enumerate(zip(array._sides, tables, strict=True)):
        series = _series(table, weather, needs, notes)
        sides[name] = _complete(series, Pose(array, panel, None).length, who)
    lacking = max(len(weather) - len(side.series["temp_air"]) for side in sides.values())
    if lacking:
        message = "Rows that lack an input have no result"
        notes.append(Note(kind="missing", message=message, count=lacking))
    return Inputs(sides, (*shared.counted, *shared.standing, *dict.fromkeys(notes)))


def _series(table: Table, weather: Weather, needs: Needs, notes: list[Note]) -> dict[str, Floats]:
    law = sky.SkyLaw(needs.sky_model or sky.best(table.has_mostly), 0.0)
    conditions = BareConditions(table, slice(None), law)
    air = conditions.temp_air
    series = {"poa_global": conditions.poa_global, "temp_air": weather._values["temp_air"]}
    if needs.wind:
        series["wind_speed"] = conditions.wind_at(needs.wind_height)
    if "poa_rear" in weather:
        message = "poa_rear was not used: the model counts the front's light alone"
        notes.append(Note(kind="irradiance", message=message))
    if needs.sky:
        with np.errstate(all="ignore"):
            temperature = np.broadcast_to(conditions.temp_sky, air.shape)
        series["temp_sky"] = temperature - ZERO_CELSIUS
        series["sky_loss"] = blackbody(air) - blackbody(temperature)
        notes.append(law.note)
    return series


def _complete(series: dict[str, Floats], area: float, who: str) -> Side:
    whole = np.logical_and.reduce([np.isfinite(values) for values in series.values()])
    if not whole.any():
        names = ", ".join(name for name in series if name != "sky_loss")
        raise WeatherError(f"No row has all of {names}, which {who} needs. Fill the gaps.")
    rows = slice(None) if whole.all() else np.flatnonzero(whole)
    return Side(rows, {name: values[rows] for name, values in series.items()}, area)
