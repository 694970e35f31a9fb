"""What becomes of a run's light on its way to the cells, which a result does not keep.

It is found from the result alone, by running its array again with a module that only takes light.
"""

import functools
import weakref
from typing import NamedTuple, cast

import attrs
import numpy as np

from pvsim.errors import Error, quiet
from pvsim.faces import record
from pvsim.geometry import Array, turning
from pvsim.geometry.cells import fitted
from pvsim.geometry.daylight import daylight
from pvsim.geometry.pose import Pose
from pvsim.module import Module
from pvsim.network.network import ThermalNetwork
from pvsim.results import described
from pvsim.results.data import Columns, ResultData
from pvsim.results.yields import side_shares
from pvsim.sinks import Ambient
from pvsim.units import Floats
from pvsim.weather.sun import sun_of
from pvsim.weather.weather import as_weather

# A summary, a report and an export each ask for the same runs. They are kept by bifaciality.
_RUNS: "weakref.WeakKeyDictionary[ResultData, dict[float, list[Columns]]]" = (
    weakref.WeakKeyDictionary()
)
_LIGHT = ("poa_global", "poa_rear", "effective_irradiance")


class Optics:
    """Each attribute is in W/m², as the mean of the result's sides by area."""

    def __init__(self, result: ResultData) -> None:
        self._result = result
        self._own = list(result.sides.values()) or [result.columns]
        # A given effective irradiance would stand in for the very thing that is asked for.
        kept = {n: v for n, v in result.weather.values.items() if n != "effective_irradiance"}
        self._weather = attrs.evolve(result.weather, values=kept, present=None)
        self.is_given = any(name.startswith("poa_global") for name in result.weather.names())
        """Whether the front's light came with the weather, so that its angles are not known."""

    @functools.cached_property
    def front(self) -> Floats:
        """The front's light after shade and reflection. Before soiling, it is PVsyst's GlobEff."""
        if (plain := self._plain) is None:
            return self._given_front()
        passed = (side["effective_irradiance"] for side in plain.sides)
        return self._mean(list(map(self._scaled, passed, plain.sides, self._own)))

    @functools.cached_property
    def rear(self) -> Floats:
        """The rear's light after reflection, times the bifaciality."""
        bifaciality = described.stated(
            described.stated(self._result.model, "module"), "bifaciality"
        )
        if (plain := self._plain) is None or not bifaciality:
            return np.asarray((bifaciality or 0) * self._result.columns["poa_rear"])
        module = attrs.evolve(plain.module, bifaciality=bifaciality)
        both = self._light_only(module, plain.array)
        gains = []
        for panel, without, own in zip(plain.panels, plain.sides, self._own, strict=True):
            gain = both[panel]["effective_irradiance"] - without["effective_irradiance"]
            gains.append(self._scaled(gain, without, own, "poa_rear"))
        return self._mean(gains)

    @functools.cached_property
    def unshaded(self) -> Floats | None:
        """On the same planes in the open, as PVsyst's GlobInc; None where the light was given."""
        if (plain := self._plain) is None:
            return None
        weather = self._weather
        sun = sun_of(weather, "Light on the array")
        shape = record(plain.array).at(weather.site.latitude.magnitude if weather.site else 0)
        with quiet():
            day = daylight(shape, weather, sun, [])
            rotation = turning.rotation(shape, weather, lambda _: sun, [])
        planes = []
        for pose in (Pose(shape, panel, rotation) for panel in plain.panels):
            sky_view = (1 + np.cos(pose.tilt)) / 2
            band = 0.0 if day.horizon is None else day.horizon * np.sin(pose.tilt)
            beam = day.dni * np.maximum(sun.cosine(pose.tilt, pose.azimuth), 0)
            sky = np.maximum(day.dhi * sky_view + band, 0)
            planes.append(beam + sky + day.albedo * day.ghi * (1 - sky_view))
        return self._mean(planes)

    @functools.cached_property
    def _plain(self) -> "_FrontOnly | None":
        """None for given light, a model with no module, or an array that cannot be rebuilt."""
        model = self._result.model
        if self.is_given or not described.stated(model, "module"):
            return None
        try:
            array = cast(Array, described.array_of(model))
            module = described.module_of(model, "angular_loss", "iam", "transmittance")
            # With the run's own rows of cells, its tables of view factors serve again.
            shape = fitted(record(array), described.module_of(model, "layout"))
            array = attrs.evolve(array, cells=min(shape.section.cells, 100))
            module = attrs.evolve(module, limiting_cell=False)
            sides = self._light_only(module, array)
        except Error:
            return None
        # A result may be one side alone, or have a side for each traced module.
        count = len(record(array).section.panels)
        panels = [_most_alike(own, sides[:count]) for own in self._own]
        return _FrontOnly(module, array, panels, [sides[panel] for panel in panels])

    def _given_front(self) -> Floats:
        """With no angles to work from, it loses as much as the run's own `Reflection` took."""
        columns = self._result.columns
        if "effective_front" in self._weather:
            return self._weather.values["effective_front"]
        if "loss_reflection" not in columns:
            return columns["poa_global"]
        absorbed = np.maximum(columns["heat_in"] + columns["power"], 1e-9)
        return np.asarray(columns["poa_global"] * (1 - columns["loss_reflection"] / absorbed))

    def _light_only(self, module: Module, array: Array) -> list[Columns]:
        runs = _RUNS.setdefault(self._result, {})
        if module.bifaciality not in runs:
            with quiet():
                network = ThermalNetwork(module, array, sinks=[Ambient(u="30 W/m^2/K")])
                run = record(network.simulate(as_weather(self._weather), transient=False))
            sides = run.sides.values() or [run.columns]
            runs[module.bifaciality] = [{name: side[name] for name in _LIGHT} for side in sides]
        return runs[module.bifaciality]

    def _scaled(
        self, light: Floats, plain: Columns, own: Columns, face: str = "poa_global"
    ) -> Floats:
        """To the result's own light, which hardware may have shaded."""
        return np.divide(light * own[face], plain[face], out=0 * own[face], where=plain[face] > 0)

    def _mean(self, sides: list[Floats]) -> Floats:
        return np.asarray(side_shares(self._result) @ sides)


class _FrontOnly(NamedTuple):
    """A run with no rear gain or mismatch. `panels` and `sides` follow the result's own sides."""

    module: Module
    array: Array
    panels: list[int]
    sides: list[Columns]


def _most_alike(own: Columns, sides: list[Columns]) -> int:
    return int(np.argmin([np.nansum(abs(s["poa_global"] - own["poa_global"])) for s in sides]))
