"""An array's views and light as tables for people."""

import numpy as np
import pandas as pd

from pvsim.geometry import light, pose, turning
from pvsim.geometry.array import Array, Tracker
from pvsim.weather import Weather
from pvsim.weather.sun import sun_of
from pvsim.weather.weather import as_weather

_VIEWS = ("sky", "horizon", "ground", "structure", "rows")


def view_table(array: Array, tilt: float | None) -> pd.DataFrame:
    if tilt is not None:
        pose.check_reach(array, tilt)
    elif isinstance(array, Tracker):
        tilt = 0.0
    poses = [pose.Pose(array, panel, tilt) for panel in range(len(array._sides))]
    rows = [[float(p.view(face, view)) for view in _VIEWS] for p in poses for face in (0, 1)]
    index = pd.MultiIndex.from_product([array._sides, pose.FACES], names=["side", "face"])
    return pd.DataFrame(
        rows, index=index.droplevel(0) if len(poses) == 1 else index, columns=_VIEWS
    )


def light_table(array: Array, weather: Weather) -> pd.DataFrame:
    weather = as_weather(weather)
    light.require_light(weather)
    sun = sun_of(weather, "Light on the array")
    notes = list(weather.notes)
    day = light.daylight(array, weather, sun, notes)
    rotation = turning.rotation(array, weather, lambda _: sun, notes)
    known = np.isfinite(day.dni + day.dhi + day.beam_horizontal)
    if rotation is not None:
        pose.check_reach(array, rotation)
        known &= np.isfinite(rotation)
        rotation = rotation[known]
    parts = np.stack(light.illuminate(array, day.rows(known), rotation)[:4], axis=3)
    for panel in range(len(array._sides)):
        if rotation is None and pose.Pose(array, panel, None).rotation < 0:
            parts[:, panel] = parts[:, panel, :, :, ::-1]  # This panel starts at its upper edge.
    levels = [array._sides, pose.FACES, light.COMPONENTS, range(1, array.cells + 1)]
    columns = pd.MultiIndex.from_product(levels, names=["side", "face", "component", "cell"])
    table = np.full((len(weather), len(columns)), np.nan)
    table[known] = parts.reshape(len(parts), -1)
    frame = pd.DataFrame(
        table, weather.index, columns if array._sides[1:] else columns.droplevel(0)
    )
    frame.attrs["notes"] = list(map(str, notes))
    return frame
