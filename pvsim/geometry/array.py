"""The kinds of array, each a way to describe a cross-section."""

import abc
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import attrs
import pandas as pd

from pvsim.errors import ModelError, did_you_mean
from pvsim.geometry.section import Section, Segment, segment
from pvsim.geometry.shapes import Obstacle, Panel
from pvsim.units import Quantity, Spec, flag, parameter, si

if TYPE_CHECKING:
    from pvsim.weather import Weather

_CLEARANCE = 0.5  # In m, under the lower edge, when no height is given.
_ROOF_MARGIN = 1.0  # In module lengths, above and below the modules.

A = TypeVar("A", bound="Array")


def _made(kind: type[A], geometry: dict[str, Any]) -> A:
    fields = attrs.fields_dict(kind)
    for name in geometry.keys() - fields:
        hint = " Give pitch, which is length / gcr." if name == "gcr" else ""
        hint = hint or did_you_mean(name, fields) or f" It takes {', '.join(fields)}."
        raise ModelError(f"This kind of array has no {name!r}.{hint}")
    missing = [n for n, f in fields.items() if f.default is attrs.NOTHING and n not in geometry]
    if missing:
        raise ModelError(f"This kind of array needs {' and '.join(missing)}.")
    return kind(**geometry)


def _tuple(shapes: Any) -> tuple[Any, ...]:
    return tuple(shapes) if isinstance(shapes, Iterable) else (shapes,)


@attrs.frozen(kw_only=True, cache_hash=True)
class Array(abc.ABC):
    """Geometry alone: endless rows on level ground. Make one with a class method, and do not
    rely on the subclass that it gives.

    `length` is the slant length and `height` that of the module's centre; without a height, the
    lower edge clears the ground by 0.5 m. No `pitch` means a lone row. Every kind also takes:

    Attributes:
        albedo: That of the ground, for rows where the weather has none.
        cells: The number of cell rows along the slant, each with its own light.
        anisotropic_sky: Use the long-wave sky view of Driesse et al. (2022), the mean of the
            isotropic view and the cosine of the tilt, since the sky is coldest overhead.
        circumsolar: Move Hay and Davies's circumsolar share of the diffuse light into the beam.
            Otherwise diffuse light is isotropic, as in the SunSolve reference.
    """

    albedo: float = parameter(default=0.25, min=0, max=1)
    cells: int = 12
    anisotropic_sky: bool = flag(False)
    circumsolar: bool = flag(False)

    _turns: ClassVar[bool] = False
    """Whether these are plain rows, which can take any tilt row by row."""

    def __new__(cls, **_: Any) -> Self:
        if cls is Array:
            raise ModelError("Choose a kind: Array.fixed, tracker, east_west, rooftop or custom.")
        return object.__new__(cls)

    def __attrs_post_init__(self) -> None:
        if type(self.cells) is not int or not 1 <= self.cells <= 100:
            raise ModelError(f"cells is {self.cells!r}; give a whole number from 1 to 100.")
        self._check()

    @staticmethod
    def fixed(**geometry: Any) -> "Fixed":
        """Rows at a fixed `tilt` and `azimuth`, with `length`, `pitch` and `height`."""
        return _made(Fixed, geometry)

    @staticmethod
    def tracker(**geometry: Any) -> "Tracker":
        """Single-axis trackers, with `length`, `pitch`, `height`, `max_angle` and `backtrack`.

        They rest at `stow` by night, and follow the weather's `tracker_theta` or `surface_tilt`.
        With neither that nor a site, they are held at `assumed_tilt` if that is given.
        `axis_azimuth` is 180° for a north-south axis; `axis_tilt` and `cross_axis_tilt` must be 0.
        """
        return _made(Tracker, geometry)

    @staticmethod
    def east_west(**geometry: Any) -> "EastWest":
        """Domes of two modules that lean together: `tilt`, `length`, `pitch`, `height` and
        `ridge_gap`. The side called east faces `azimuth`, and each side has its own result."""
        return _made(EastWest, geometry)

    @staticmethod
    def rooftop(**geometry: Any) -> "Rooftop":
        """Modules parallel to a roof: `tilt`, `azimuth`, `length`, `standoff`, and the roof's
        `roof_albedo` and `eaves` height. `length` runs up the slope across all the modules."""
        return _made(Rooftop, geometry)

    @staticmethod
    def custom(**geometry: Any) -> "Custom":
        """Any cross-section of `panels` and `obstacles`, with a `pitch` if it repeats, and the
        `azimuth` toward which x grows. Each panel has its own result."""
        return _made(Custom, geometry)

    def view_factors(self, tilt: Quantity | None = None) -> pd.DataFrame:
        """The long-wave view of each face (rows) of sky, ground and the rest (columns).

        Args:
            tilt: A tilt other than their own, for fixed rows and trackers.
        """
        from pvsim.geometry.tables import view_table

        if tilt is not None and not self._turns:
            raise ModelError("Only fixed rows and trackers can be given another tilt.")
        return view_table(self, si(Spec("deg", -180, 180, optional=True).convert(tilt, "tilt")))

    def irradiance(self, weather: "Weather") -> pd.DataFrame:
        """Incident light in W/m², from `ghi`, `dni` and `dhi`.

        The columns are (face, component, cell), after the side where there are several. The
        components are `direct`, `sky`, `reflected_direct` and `reflected_sky`. Cell 1 is lowest.
        What was assumed is in the frame's `attrs["notes"]`.
        """
        from pvsim.geometry.tables import light_table

        return light_table(self, weather)

    @abc.abstractmethod
    def _section(self, tilt: float | None = None) -> Section:
        """The cross-section, for plain rows at any tilt."""

    @property
    def _sides(self) -> tuple[str, ...]:
        return ("module",)

    @property
    def _heading(self) -> float:
        """The azimuth toward which x grows, in radians."""
        return float(si(self.azimuth))  # type: ignore[attr-defined]

    def _check(self, tilt: float | None = None) -> None:
        section = self._section(tilt)
        names = [f"The {side} row" for side in self._sides]
        section.check(names + ["the roof"] * len(section.obstacles))

    def _of(self, panels: Iterable[Segment], pitch: Quantity | None) -> Section:
        return Section(tuple(panels), (), (), si(pitch), self.cells)


@attrs.frozen(kw_only=True, cache_hash=True)
class _Rows(Array):
    length: Quantity = parameter("m", default="2 m", above=0)
    pitch: Quantity = parameter("m", default=None, above=0)
    height: Quantity = parameter("m", default=None, min=0)

    def _centre(self, steepest: float) -> float:
        if self.height is not None:
            return float(si(self.height))
        return float(_CLEARANCE + si(self.length) / 2 * abs(math.sin(steepest)))


@attrs.frozen(kw_only=True, cache_hash=True)
class Fixed(_Rows):
    """Made by `Array.fixed`."""

    tilt: Quantity = parameter("deg", min=-180, max=180)
    azimuth: Quantity = parameter("deg", default="180 deg", min=-360, max=360)

    _turns: ClassVar[bool] = True

    def _section(self, tilt: float | None = None) -> Section:
        own = si(self.tilt)
        panel = _segment(0, self._centre(own), own if tilt is None else tilt, si(self.length))
        return self._of([panel], self.pitch)


@attrs.frozen(kw_only=True, cache_hash=True)
class Tracker(_Rows):
    """Made by `Array.tracker`."""

    max_angle: Quantity = parameter("deg", default="55 deg", min=0, max=90)
    backtrack: bool = flag(True)
    stow: Quantity = parameter("deg", default="0 deg", min=-90, max=90)
    assumed_tilt: Quantity = parameter("deg", default=None, min=0, max=90)
    axis_azimuth: Quantity = parameter("deg", default="180 deg", min=-360, max=360)
    axis_tilt: Quantity = parameter("deg", default="0 deg")
    cross_axis_tilt: Quantity = parameter("deg", default="0 deg")

    _turns: ClassVar[bool] = True

    @property
    def _heading(self) -> float:
        return float(si(self.axis_azimuth) + math.pi / 2)

    @property
    def _steepest(self) -> float:
        return float(max(si(self.max_angle), abs(si(self.stow))))

    def _section(self, tilt: float | None = None) -> Section:
        tilt = self._steepest if tilt is None else tilt
        panel = _segment(0, self._centre(self._steepest), tilt, si(self.length))
        return self._of([panel], self.pitch)

    def _check(self, tilt: float | None = None) -> None:
        if si(self.axis_tilt) or si(self.cross_axis_tilt):
            raise ModelError(
                "A tilted tracker axis and sloped ground are not modelled. Leave axis_tilt and "
                "cross_axis_tilt at 0, and give poa_global and surface_tilt in the weather."
            )
        for angle in (tilt, 0.0):
            Array._check(self, angle)


@attrs.frozen(kw_only=True, cache_hash=True)
class EastWest(_Rows):
    """Made by `Array.east_west`."""

    tilt: Quantity = parameter("deg", default="10 deg", min=0, max=80)
    azimuth: Quantity = parameter("deg", default="90 deg", min=0, max=180)
    ridge_gap: Quantity = parameter("m", default="0.05 m", min=0)

    @property
    def _sides(self) -> tuple[str, ...]:
        return ("east", "west")

    def _section(self, tilt: float | None = None) -> Section:
        tilt, length = si(self.tilt), si(self.length)
        x = (length * math.cos(tilt) + si(self.ridge_gap)) / 2
        panels = (_segment(way * x, self._centre(tilt), way * tilt, length) for way in (1, -1))
        return self._of(panels, self.pitch)


@attrs.frozen(kw_only=True, cache_hash=True)
class Rooftop(Array):
    """Made by `Array.rooftop`."""

    tilt: Quantity = parameter("deg", min=-90, max=180)
    azimuth: Quantity = parameter("deg", default="180 deg", min=-360, max=360)
    length: Quantity = parameter("m", default="2 m", above=0)
    standoff: Quantity = parameter("m", min=0)
    roof_albedo: float = parameter(default=0.15, min=0, max=1)
    eaves: Quantity = parameter("m", default="3 m", above=0)

    def _section(self, tilt: float | None = None) -> Section:
        tilt, length = si(self.tilt), si(self.length)
        gap = max(si(self.standoff), 1e-6)  # Two surfaces cannot lie in the same place.
        dx, dz = -math.cos(tilt) * length, math.sin(tilt) * length
        height = si(self.eaves) + abs(dz) * (_ROOF_MARGIN + 0.5)
        # The roof is in three parts, so that no strip is half under the modules and half in sun.
        shift = (1 + _ROOF_MARGIN) / 2
        parts = ((-shift, _ROOF_MARGIN), (0, 1), (shift, _ROOF_MARGIN))
        roof = tuple(_segment(at * dx, height + at * dz, tilt, n * length) for at, n in parts)
        panel = _segment(gap * math.sin(tilt), height + gap * math.cos(tilt), tilt, length)
        return Section((panel,), roof, (self.roof_albedo,) * 3, None, self.cells)


@attrs.frozen(kw_only=True, cache_hash=True)
class Custom(Array):
    """Made by `Array.custom`."""

    panels: tuple[Panel, ...] = attrs.field(converter=_tuple)
    obstacles: tuple[Obstacle, ...] = attrs.field(default=(), converter=_tuple)
    pitch: Quantity = parameter("m", default=None, above=0)
    azimuth: Quantity = parameter("deg", default="180 deg", min=-360, max=360)

    @property
    def _sides(self) -> tuple[str, ...]:
        return tuple(panel.name for panel in self.panels)

    def _section(self, tilt: float | None = None) -> Section:
        return self._of((panel._segment() for panel in self.panels), self.pitch)._replace(
            obstacles=tuple(obstacle._segment() for obstacle in self.obstacles),
            albedos=tuple(obstacle.albedo for obstacle in self.obstacles),
        )

    def _check(self, tilt: float | None = None) -> None:
        if not self.panels or not all(isinstance(panel, Panel) for panel in self.panels):
            raise ModelError("panels must be a list of at least one pvsim.Panel.")
        if not all(isinstance(obstacle, Obstacle) for obstacle in self.obstacles):
            raise ModelError("obstacles must be a list of pvsim.Obstacle.")
        if len(set(self._sides)) < len(self._sides) or not all(map(str.isidentifier, self._sides)):
            raise ModelError("Give each panel a name of its own, such as name='upper'.")
        parts: tuple[Panel | Obstacle, ...] = (*self.panels, *self.obstacles)
        self._section().check([repr(part.name) for part in parts])


# So that help() and notebooks show each kind's own arguments.
for _name, _kind in zip(
    ("fixed", "tracker", "east_west", "rooftop", "custom"),
    (Fixed, Tracker, EastWest, Rooftop, Custom),
    strict=True,
):
    getattr(Array, _name).__wrapped__ = _kind


def _segment(x: float, height: float, tilt: float, length: float) -> Segment:
    x0, z0, x1, z1 = map(float, segment(x, height, tilt, length))
    return x0, z0, x1, z1
