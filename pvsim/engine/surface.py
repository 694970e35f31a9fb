"""The surface that a law is handed. It holds bare SI values, and works each out on first use."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from pvsim import air as air_kit
from pvsim.engine.conditions import BareConditions, frozen, open_wind
from pvsim.engine.derived import in_open_ground
from pvsim.engine.inputs import taken
from pvsim.engine.law import Law
from pvsim.errors import ModelError, did_you_mean
from pvsim.geometry import air
from pvsim.geometry.pose import FACES, Pose
from pvsim.geometry.sizes import ModuleSize
from pvsim.module import Module
from pvsim.module.spectrum import Spectrum, spectrum_of
from pvsim.sinks import Node
from pvsim.sky import blackbody
from pvsim.units import Value, si

_LEAST_RISE = 1e-4  # In K.
_VIEWS = ("sky", "horizon", "ground", "structure", "rows", "opposite")
SURFACE_UNITS = {
    "temperature": "K",
    "emissivity": "",
    "emitted": "W/m^2",
    "sky_absorbed": "W/m^2",
    "tilt": "rad",
    "azimuth": "rad",
    "upward": "",
    "length": "m",
    "module_length": "m",
    "height": "m",
    "standoff": "m",
    "sunlight": "W/m^2",
    "air_speed": "m/s",
    "convection": "W/m^2/K",
    "ground_absorbed": "W/m^2",
    **{f"view_{name}": "" for name in _VIEWS},
}


class BareSurface:
    """Implements `pvsim.Surface`."""

    temperature: Value

    def __init__(
        self,
        face: int | Node,
        module: Module,
        pose: Pose,
        weather: BareConditions,
        black: list[tuple[Value, Value]],
    ) -> None:
        self.convective: list[tuple[Law, float]] = []
        """The laws of convection that act on it, and the share of each."""
        self._kept: dict[Any, list[tuple[Value, Any]]] = {}
        self._face, self._module, self._pose, self.weather = face, module, pose, weather
        self._black = black  # σT⁴ at the last two temperatures, which a node's faces share.
        self._whole: tuple[BareSurface, Any] | None = None
        # Its key in `once`. The surface itself would close a cycle, and keep every block in memory.
        self._token = object()

    def subset(self, rows: Any, weather: BareConditions, black: list[Any]) -> "BareSurface":
        own = BareSurface(self._face, self._module, self._pose, weather, black)
        own.convective, own._token, own._whole = self.convective, self._token, (self, rows)
        own.__dict__["_spectrum"] = self._spectrum
        return own

    def __getattr__(self, name: str) -> Value:
        if name not in SURFACE_UNITS:
            hint = did_you_mean(name, SURFACE_UNITS) or f" It has {', '.join(SURFACE_UNITS)}."
            raise AttributeError(f"A surface has no {name!r}.{hint}")
        if self._whole is None or name == "temperature":
            value = self._derive(name)
        else:
            value = taken(getattr(self._whole[0], name), self._whole[1])
        value = self.__dict__[name] = frozen(value)
        return value

    def once(self, function: Callable[[Any, Any], Any]) -> Any:
        """A law with stocks asks again and again at two temperatures, so two answers are kept."""
        temperature, kept = self.temperature, self._kept.get(function, [])
        for known, answer in kept:
            if known is temperature:
                return answer
        answer = function(self, self.weather)
        self._kept[function] = [(temperature, answer), *kept[:1]]
        return answer

    @property
    def convection(self) -> Value:
        return self.once(BareSurface._convection)

    def _convection(self, weather: BareConditions) -> Value:
        temperature, air = self.temperature, weather.temp_air
        if not self.convective:
            raise ModelError(
                "A law asks for surface.convection, and no sink convects from that surface. Add "
                "PlateConvection or Ambient, or set convective = True on your own class."
            )
        rise = temperature - air
        rise = rise + (abs(rise) < _LEAST_RISE) * 2 * _LEAST_RISE
        self.temperature = air + rise
        film = sum(share * law.values(self, weather)[0] for law, share in self.convective) / rise
        self.temperature = temperature
        return film

    @property
    def emitted(self) -> Value:
        temperature = self.temperature
        if self._spectrum is not None:
            return self._spectrum.emitted(temperature)
        for known, black in self._black:
            if known is temperature:
                return self.emissivity * black
        self._black[:] = (temperature, blackbody(temperature)), *self._black[:1]
        return self.emissivity * self._black[0][1]

    @functools.cached_property
    def _spectrum(self) -> Spectrum | None:
        face = self._face
        return None if isinstance(face, Node) else self._spectrum_of(face)

    def _spectrum_of(self, face: int) -> Spectrum | None:
        if not self._module.emissivity_bands:
            return None
        bands = (band for band in self._module.emissivity_bands if band.on == FACES[face])
        return spectrum_of(self._elsewhere(face), bands)

    def _elsewhere(self, face: int) -> float:
        rear = self._module.emissivity_rear
        return rear if face and rear is not None else self._module.emissivity

    def _sky_absorbed(self) -> Value:
        if self._spectrum is None:
            return self.emissivity * self.weather.once(_from_sky)
        return self._spectrum.from_sky(self.weather.temp_sky, self.weather.temp_air)

    def forget(self) -> None:
        """What follows from the weather."""
        self._kept = {}
        for name in ("ground_absorbed", "sunlight", "air_speed", "sky_absorbed"):
            self.__dict__.pop(name, None)

    def _unit(self, name: str) -> str:
        return SURFACE_UNITS[name]

    def _derive(self, name: str) -> Value:
        face = self._face
        if name == "temperature":
            raise ModelError("What weather.once keeps cannot depend on a surface's temperature.")
        if name == "standoff" and self._pose.standoff is None:
            raise ModelError("A law asks for the gap to a roof. Use pvsim.Array.rooftop.")
        if isinstance(face, Node) and (stated := _stated(face, name)) is not None:
            return stated
        if name in ("tilt", "azimuth", "length", "height", "standoff"):
            return getattr(self._pose, name)
        if name == "module_length":
            layout = self._module.layout
            landscape = layout.landscape if layout else self._pose.shape.landscape
            return min(ModuleSize.of(self._module).upward(bool(landscape)), self._pose.length)
        if name == "sky_absorbed":
            return self._sky_absorbed()
        return self._of_node(face, name) if isinstance(face, Node) else self._of_face(face, name)

    def _of_face(self, face: int, name: str) -> Value:
        module, weather = self._module, self.weather
        if name == "emissivity":
            spectrum = self._spectrum
            return self._elsewhere(face) if spectrum is None else spectrum.grey()
        if name == "upward":
            return self._pose.upward(face)
        if name == "air_speed":
            return self._air_speed(face, air.AT_THE_MODULES)
        if name == "sunlight":
            share = module.absorptance_rear if face else module.absorptance_front
            light = weather.poa_rear if face else weather.poa_global
            return share * (1 - module.transmittance) * light
        if name == "ground_absorbed":
            if (column := f"ground_absorbed_{face}") in weather:
                return getattr(weather, column)
            # With a given plane-of-array irradiance the sun is not placed, so shadows are averaged.
            return self._in_open_ground() * self._pose.open_ground(face)
        return self._pose.view(face, name.removeprefix("view_"))

    def _of_node(self, node: Node, name: str) -> Value:
        if name == "ground_absorbed" or (name, node.place) == ("sunlight", "under"):
            return self._of_face(1, "ground_absorbed")
        if name == "sunlight":
            return self._sunlight(node.place)
        if name == "air_speed":
            if node.place != "open":
                flow = air.NEAR_THE_GROUND if node.place else air.AT_THE_MODULES
                return self._air_speed(int(node.place in ("under", "structure")), flow)
            return self.weather.once(open_wind) * air.over(self._pose.shape.terrain, 2.0)
        sky = self._view_sky(node)
        rest = "view_rows" if node.place == "under" else "view_ground"
        own = {"view_sky": sky, rest: 1 - sky, "emissivity": node.emissivity}
        return (own | {"upward": 1.0 if node.place == "under" else 2 * sky - 1}).get(name, 0.0)

    def _view_sky(self, node: Node) -> Value:
        if node.place == "under":
            return self._pose.open_ground(1)
        if node.place == "structure":
            return self._pose.open_structure()
        if node.place == "roof":
            return self._pose.view(0, "sky")
        return 1.0 if node.place else node.view_sky

    def _sunlight(self, place: str | None) -> Value:
        weather = self.weather
        if place == "structure":
            return weather.optional("structure_absorbed", 0.0)
        if place == "roof":
            self._derive("standoff")
            return weather.poa_global * (1 - self._pose.shape.section.albedos[0])
        return self._in_open_ground() if place else 0.0

    def _in_open_ground(self) -> Value:
        return in_open_ground(self.weather, self.weather._inputs)

    def _air_speed(self, face: int, flow: air.Flow) -> Value:
        pose, weather = self._pose, self.weather
        ahead, behind, along = pose.exposure(face, flow)
        across = (ahead + behind) / 2
        mean = factor = (across + along) / 2
        if "wind_direction" in weather:
            once, twice = weather.once(_Across(pose.shape.heading))
            factor = mean + (ahead - behind) / 2 * once + (across - along) / 2 * twice
        if beyond := air.unchecked(pose.shape.section, pose.shape.terrain):
            message = f"The air speed at the modules is unchecked for {' and for '.join(beyond)}"
            weather._inputs.note("air_speed", message)
        speed = weather.once(open_wind) * factor
        if not flow.gusts:
            return speed
        return np.sqrt(speed * speed + (flow.gusts * mean) ** 2 * weather.once(_gusts_squared))


def _stated(node: Node, name: str) -> Value | None:
    """What follows from a node's own length and tilt."""
    if name == "upward" and node.tilt is not None:
        return np.cos(si(node.tilt))
    return si(getattr(node, name)) if name in ("length", "tilt") else None


class _Across(float):
    """The cosine of the wind's angle from this heading, and of twice that; 0 if missing."""

    def __call__(self, weather: BareConditions) -> tuple[Value, Value]:
        cosine = np.cos(weather.optional("wind_direction", np.nan) - self)
        return frozen(np.nan_to_num(cosine)), frozen(np.nan_to_num(2 * cosine * cosine - 1))


def _gusts_squared(weather: BareConditions) -> Value:
    """Deardorff's convective velocity goes as the cube root of the sunlight."""
    return air_kit.power((weather.poa_global + weather.poa_rear) / 1000, 2 / 3)


def _from_sky(weather: BareConditions) -> Value:
    return blackbody(weather.temp_sky)
