"""Choosing the one sky that all of a network's laws see."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pvsim import sky
from pvsim.engine.conditions import BareConditions
from pvsim.engine.law import Law, Output
from pvsim.notes import Note
from pvsim.units import Value

_BUILT_IN = {
    sky.GivenTemperature: "given as temp_sky",
    sky.GivenLongwave: "from the given long-wave, longwave_down",
    sky.AllSky: "estimated by AllSky, from humidity and cloud",
    sky.Bliss: "estimated by Bliss, from humidity, as if clear",
    sky.CloudySwinbank: "estimated by CloudySwinbank, from air temperature and cloud",
    sky.Swinbank: "estimated by Swinbank, from air temperature, as if clear",
}


def best(has: Callable[[str], bool]) -> sky.SkyModel:
    if has("temp_sky"):
        return sky.GivenTemperature()
    if has("longwave_down"):
        return sky.GivenLongwave()
    if has("temp_dew") or has("relative_humidity"):
        return sky.AllSky() if has("sky_cloud") else sky.Bliss()
    return sky.Swinbank()


class SkyLaw:
    """Gives the sky's temperature. It is checked on first use, as a network may never ask."""

    def __init__(self, model: Any, offset: Value) -> None:
        name = getattr(model, "__name__", type(model).__name__)
        self._law = Law(model, lambda own: own, Output(f"The sky model {name}", "K"))
        self._offset = offset if np.any(offset) else None
        how = _BUILT_IN.get(type(model), f"from the model {name}")
        shift = "" if np.ndim(offset) or not offset else f", shifted by {offset:+.1f} K"
        self.note = Note(kind="sky", message=f"Sky temperature: {how}{shift}")
        self.used = False

    def __call__(self, weather: BareConditions) -> Value:
        temperature = self._law.value(weather) if self.used else self._law.check(weather)[0]
        self.used = True
        if type(temperature) is np.float64 and type(weather.temp_air) is float:
            temperature = float(temperature)  # NumPy's scalars would slow all that follows.
        return temperature if self._offset is None else temperature + self._offset

    def differences(self, has_time: bool, has_recent_cloud: bool) -> list[Note]:
        """What a stepper cannot know of the cloud, since it sees one row at a time."""
        message, model = None, getattr(self._law.model, "estimate", self._law.model)  # Of a fit.
        if has_time and isinstance(model, sky.AllSky | sky.CloudySwinbank):
            message = "Cloud from ghi keeps the evening's all night; simulate also sees the morning"
        elif isinstance(model, sky.CloudySwinbank) and not has_recent_cloud:
            message = "Unless cloud is given, the sky has usual_cloud; simulate compares the days"
        return [Note(kind="stepper", message=message)] if message and self.used else []
