"""The kinds of array: what a user states of each, from which it gives a `Shape`."""

# ruff: noqa: RUF009 (these calls declare fields)

import abc
import copy
import functools
import math
from collections.abc import Iterable
from typing import Any, ClassVar, Self, cast

import attrs
import pandas as pd

from pvsim.errors import ModelError
from pvsim.faces import record
from pvsim.geometry import frames, mountings, sizes
from pvsim.geometry.air import Terrain
from pvsim.geometry.cells import fitted
from pvsim.geometry.keywords import ByKeywords
from pvsim.geometry.plates import Obstacle, Panel, obstacles_of, panels_of
from pvsim.geometry.rays.tracing import Traceable, Tracing
from pvsim.geometry.section import Section, Segment, plate
from pvsim.geometry.shape import USUAL_ALBEDO, Shape, Slope, Tracking
from pvsim.geometry.sizes import ModuleSize, Orientation, alternative, metres
from pvsim.module import Module
from pvsim.units import Given, Measured, Spec, flag, parameter, quantity, si
from pvsim.units.counts import count
from pvsim.weather.weather import Weather, as_weather


@attrs.frozen(kw_only=True, cache_hash=True, repr=False)
class Array(Traceable, ByKeywords, abc.ABC):
    """Geometry alone: endless rows. Make one with `Array.fixed`, `tracker`,
    `east_west`, `rooftop` or `custom`, and do not rely on the subclass that it gives.

    `length` is the slant length. Left out, it is that of `modules_up` modules (1 unless given) in
    their `orientation`, "portrait" or "landscape"; a module that states no size is 2 m by 1.1 m.
    Give the `pitch` or the ground coverage ratio `gcr`; with neither, it is a lone row. Give the
    `height` of the centre or the `clearance` under the lower edge, which is otherwise 0.5 m; with
    both, the rows are raised where that height leaves less clearance. Without an `azimuth`, rows
    face the equator, or south where the weather has no site. Every kind also takes:

    Attributes:
        albedo: That of the ground, for rows where the weather has none.
        keep_albedo: Use `albedo` in every row. On a roof, that is always so.
        roughness: The terrain's roughness length: 0.2 mm for water, 3 cm for open country, 25 cm
            for hedges and scattered houses, 1 m for a town. It sets the wind's profile.
        elevation: The height of a flat roof, which is then the array's ground.
        row: Its number from the upwind edge of the field, where 1 is the edge. Left out, it lies
            deep inside, or stands for all `rows`.
        rows: How many rows the field has. The result is then the mean over them, in air, light
            and view of the sky. Left out, the field is endless.
        cells: The number of cell rows along the slant, each with its own light.
        anisotropic_sky: Use the long-wave sky view of Driesse et al. (2022), the mean of the
            isotropic view and the cosine of the tilt, since the sky is coldest overhead.
        circumsolar: Move Hay and Davies's circumsolar share of the diffuse light into the beam.
            Otherwise diffuse light is isotropic, as in the SunSolve reference.
        perez: Use the sky of Perez et al. (1990) instead, as PVsyst and SAM do. Its circumsolar
            light is shaded like the beam, and other rows hide its band along the horizon.
        tracing: What `traced` was given.
    """

    albedo: float = parameter(default=USUAL_ALBEDO, min=0, max=1, doubt=0.05)
    keep_albedo: bool = flag(False)
    roughness: Given = parameter("m", default="0.03 m", min=1e-5, max=3, doubt="50 %")
    elevation: Given = parameter("m", default="0 m", min=0, max=500)
    row: int | None = count(None)
    rows: int | None = count(None, most=10_000)
    cells: int = count(12, most=100)
    anisotropic_sky: bool = flag(False)
    circumsolar: bool = flag(False)
    perez: bool = flag(False)
    tracing: Tracing | None = None

    _module_size: ModuleSize = attrs.field(default=ModuleSize(), init=False, eq=False, repr=False)

    # Each kind's class is its maker, so that editors and mypy see its arguments.
    fixed: ClassVar[type["Fixed"]]
    tracker: ClassVar[type["Tracker"]]
    east_west: ClassVar[type["EastWest"]]
    rooftop: ClassVar[type["Rooftop"]]
    custom: ClassVar[type["Custom"]]

    def __new__(cls, **given: object) -> Self:
        if cls is Array:
            raise ModelError("Choose a kind: Array.fixed, tracker, east_west, rooftop or custom.")
        return ByKeywords.__new__(cls, **given)

    def __attrs_post_init__(self) -> None:
        if self.perez and self.circumsolar:
            raise ModelError("Perez's sky has its own circumsolar share. Set circumsolar to false.")
        try:
            record(self)
        except ModelError as error:
            # The module may yet be smaller than usual. Any use without one raises this again.
            if self._fits(sizes.SMALL_MODULE):
                return
            if self._fits(sizes.TINY_MODULE):
                raise ModelError(f"{error} For a very small module, give the length.") from None
            raise

    def view_factors(self, tilt: Given | None = None) -> pd.DataFrame:
        """The long-wave view of each face (rows) of sky, ground and the rest (columns).

        Args:
            tilt: A tilt other than their own, for fixed rows and trackers.
        """
        if tilt is not None and not self._record.turns:
            raise ModelError("Only fixed rows and trackers can be given another tilt.")
        angle = si(Spec("deg", -180, 180, optional=True).convert(tilt, "tilt"))
        return frames.views(self._record, angle)

    def irradiance(
        self, weather: Weather | pd.DataFrame, *, module: Module | None = None
    ) -> pd.DataFrame:
        """Incident light in W/m², from `ghi`, `dni` and `dhi`.

        The columns are (face, component, cell), after the side where there are several. The
        components are `direct`, `sky`, `reflected_direct` and `reflected_sky`. Cell 1 is lowest.
        What was assumed is in the frame's `attrs["notes"]`.

        Args:
            weather: With a site and a time zone.
            module: Gives the sizes that were left out, and the cells by its layout. A traced
                array's are numbered row by row from the left, and a traced tracker's begin at its
                west edge, whichever way it leans.
        """
        shape = self._record if module is None else fitted(record(carrying(self, module)), module)
        return frames.irradiance(shape, record(as_weather(weather)))

    @functools.cached_property
    def _record(self) -> Shape:
        self._check()
        shape = self._shape()
        if self.tracing is None:
            return shape
        if not isinstance(self.tracing, Tracing):
            raise ModelError("tracing is not given by hand. Use array.traced(...).")
        plan = self.tracing._plan(shape.section, shape.tracking is not None)
        return shape._replace(plan=plan, sides=self.tracing._sides(shape.sides))

    @abc.abstractmethod
    def _shape(self) -> Shape: ...

    def _check(self) -> None:
        shape = self._shape()
        names = [f"The {side} row" for side in shape.sides]
        shape.section.check(names + ["the roof"] * len(shape.section.obstacles))

    def _with(self, size: ModuleSize) -> Self:
        if size == self._module_size:
            return self
        resized = copy.copy(self)
        object.__setattr__(resized, "_module_size", size)
        return resized

    def _fits(self, size: ModuleSize) -> bool:
        try:
            record(self._with(size))
        except ModelError:
            return False
        return True

    def _of(self, section: Section, azimuth: Given | None, **more: Any) -> Shape:
        return Shape(
            section=section._replace(rows=None if self.row else self.rows),
            heading=math.pi if azimuth is None else si(azimuth),
            seeks_equator=azimuth is None,
            albedo=self.albedo,
            keeps_albedo=self.keep_albedo or si(self.elevation) > 0,
            anisotropic_sky=self.anisotropic_sky,
            circumsolar=self.circumsolar,
            perez=self.perez,
            terrain=Terrain(si(self.roughness), si(self.elevation), self.row),
            sides=("module",),
        )._replace(**more)


def carrying(array: Array, module: Module) -> Array:
    """The array with the sizes that it leaves out taken from this module."""
    return array._with(ModuleSize.of(module))


# A field with an underscore holds what was stated, and its property what follows from the rest.
@attrs.frozen(kw_only=True, cache_hash=True, repr=False)
class _OfModules(Array):
    """An array whose length may be counted in modules.

    Attributes:
        length: The slant length of a row, across all its modules.
        modules_up: How many modules lie one above the other: 2 for a 2P tracker.
        orientation: In portrait, a module's long side runs up the slope.
    """

    _length: Given | None = alternative("m", to="modules_up", above=0)
    modules_up: int | None = sizes.modules_up_field()
    orientation: Orientation | None = sizes.orientation_field()

    @property
    def length(self) -> Measured:
        """The slant length."""
        upward = self._module_size.upward(self.orientation == "landscape")
        length: Measured = quantity(si(self._length) or (self.modules_up or 1) * upward, "m")
        return length

    def _of(self, section: Section, azimuth: Given | None, **more: Any) -> Shape:
        landscape = None if self.orientation is None else self.orientation == "landscape"
        tiers = self.modules_up or (1 if self._length is None else None)
        return Array._of(self, section, azimuth, modules_up=tiers, landscape=landscape, **more)


@attrs.frozen(kw_only=True, cache_hash=True, repr=False)
class _Rows(_OfModules, sizes.Spaced):
    """Rows on the ground or on a flat roof.

    Attributes:
        pitch: The level distance from one row to the next.
        gcr: The ground coverage ratio: the area of the modules over that of the ground.
        height: That of the row's centre above the ground, and square to it.
        clearance: The height of the lower edge; for a tracker, at its steepest.
        slope: How steeply the ground falls.
        slope_azimuth: The direction in which it falls. Left out, it is the rows' own azimuth.
    """

    _pitch: Given | None = alternative("m", to="gcr", above=0)
    _gcr: float | None = alternative(to="pitch", above=0, max=1)
    _height: Given | None = alternative("m", to="clearance", min=0)
    _clearance: Given | None = alternative("m", to="height", min=0)
    slope: Given = parameter("deg", default="0 deg", min=-45, max=45)
    slope_azimuth: Given | None = parameter("deg", default=None, min=-360, max=360)

    _PANELS: ClassVar[int] = 1

    @property
    def height(self) -> Measured | None:
        """That of the centre, if it or the clearance is given."""
        if self._clearance is None:
            return metres(si(self._height))
        return metres(sum(self._record.section.panels[0][1::2]) / 2)

    @property
    def clearance(self) -> Measured | None:
        """The height of the lower edge; for a tracker, at its steepest."""
        return metres(max(min(self._record.section.panels[0][1::2]), 0.0))

    @property
    def _spacing(self) -> tuple[float | None, float | None]:
        return sizes.spacing(si(self._pitch), self._gcr, self._PANELS * si(self.length))

    def _centre(self, steepest: float) -> float:
        stated = si(self._height), si(self._clearance)
        return mountings.centre_height(*stated, si(self.length), steepest)

    def _slope(self, heading: float) -> Slope:
        askew = 0.0 if self.slope_azimuth is None else heading - si(self.slope_azimuth)
        return mountings.ground_slope(si(self.slope), askew)

    def _on(
        self, slope: Slope, panels: Iterable[Segment], azimuth: Given | None, **more: Any
    ) -> Shape:
        pitch = None if self.pitch is None else si(self.pitch) / math.cos(slope.across)
        section = Section(tuple(panels), (), (), pitch, self.cells)
        return self._of(section, azimuth, slope=slope, **more)

    def _plain(self, slope: Slope, tilt: float, azimuth: Given | None) -> Shape:
        """`tilt` is from the ground."""
        panel = plate(0, self._centre(tilt), tilt, si(self.length))
        return self._on(slope, [panel], azimuth, turns=True)


@attrs.frozen(kw_only=True, cache_hash=True, repr=False)
class Fixed(_Rows):
    """Rows at a fixed tilt, with the sizes of any `Array`, on ground that may have a `slope`.

    Attributes:
        tilt: The angle from the horizontal.
        azimuth: The direction that the front faces, clockwise from north. Left out, it faces the
            equator.
    """

    tilt: Given = parameter("deg", min=-180, max=180)
    azimuth: Given | None = parameter("deg", default=None, min=-360, max=360, typical="180 deg")

    def _shape(self) -> Shape:
        if self.azimuth is None and self.slope_azimuth is not None:
            raise ModelError("With slope_azimuth, give the rows' azimuth too.")
        slope = self._slope(si(self.azimuth))
        return self._plain(slope, si(self.tilt) - slope.across, self.azimuth)


@attrs.frozen(kw_only=True, cache_hash=True, repr=False)
class Tracker(_Rows):
    """Single-axis trackers, with the sizes of any `Array`.

    They follow the weather's `tracker_theta` or `surface_tilt`, or else the sun. On a north-south
    axis, a positive angle faces west. On sloped ground give `slope` and `slope_azimuth`, or
    `axis_tilt` and `cross_axis_tilt` as in pvlib.

    Attributes:
        max_angle: The limit of rotation.
        min_angle: The limit on the negative side. Left out, it is `-max_angle`.
        backtrack: Whether they turn back under a low sun, to keep out of each other's shade.
        stow: The angle at which they rest by night.
        assumed_tilt: The tilt at which they are held if the weather has no angle and no site.
        axis_azimuth: The direction of the axis: 180° for north-south.
        axis_tilt: The slope of the axis. Without an `axis_azimuth`, it is toward the equator.
        cross_axis_tilt: The slope of the ground across the axis.
    """

    max_angle: Given = parameter("deg", default="55 deg", min=0, max=90)
    _min_angle: Given | None = parameter("deg", default=None, min=-90, max=0)
    backtrack: bool = flag(True)
    stow: Given = parameter("deg", default="0 deg", min=-90, max=90)
    assumed_tilt: Given | None = parameter("deg", default=None, min=0, max=90)
    _axis_azimuth: Given | None = parameter("deg", default=None, min=-360, max=360)
    axis_tilt: Given = parameter("deg", default="0 deg", min=-60, max=60)
    cross_axis_tilt: Given = parameter("deg", default="0 deg", min=-60, max=60)

    @property
    def axis_azimuth(self) -> Measured:
        """The direction of the axis."""
        stated = self._axis_azimuth
        return cast(Measured, quantity(180.0, "deg") if stated is None else stated)

    @property
    def min_angle(self) -> Measured:
        """The limit of rotation on the negative side."""
        limits: Any = (self._min_angle, self.max_angle)
        return cast(Measured, -limits[1] if limits[0] is None else limits[0])

    def _shape(self) -> Shape:
        turns = (self.min_angle, self.max_angle, self.stow)
        angles: Any = (self.axis_azimuth, *turns, self.assumed_tilt)
        axis, least, most, stow, assumed = (getattr(angle, "magnitude", angle) for angle in angles)
        heading = si(self.axis_azimuth) + math.pi / 2
        slope = Slope(si(self.cross_axis_tilt), si(self.axis_tilt)) or self._slope(heading)
        steepest = min(max(abs(si(turn)) for turn in turns) + abs(slope.across), math.pi / 2)
        shape = self._plain(slope, steepest, self.axis_azimuth)
        tracking = Tracking(axis, least, most, self.backtrack, stow, assumed, bool(si(self.slope)))
        terrain = shape.terrain._replace(trackers=True)
        seeks = self._axis_azimuth is None and si(self.axis_tilt) > 0
        return shape._replace(
            heading=heading, tracking=tracking, terrain=terrain, seeks_equator=seeks
        )

    def _check(self) -> None:
        if si(self.slope) and (si(self.axis_tilt) or si(self.cross_axis_tilt)):
            raise ModelError("Give slope, or axis_tilt and cross_axis_tilt, but not both.")
        if si(self.slope) and self.slope_azimuth is None:
            raise ModelError("A tracker on a slope needs slope_azimuth, toward which it falls.")
        Array._check(self)
        self._shape().turned(0.0).check(["The module row"])


@attrs.frozen(kw_only=True, cache_hash=True, repr=False)
class EastWest(_Rows):
    """Domes of two modules that lean together, with the sizes of any `Array`.

    `length` is that of one side, and `gcr` counts both. Each side has its own result.

    Attributes:
        tilt: The angle of each side from the horizontal.
        azimuth: The direction that the side called east faces, clockwise from north.
        ridge_gap: The opening between the two upper edges.
    """

    tilt: Given = parameter("deg", default="10 deg", min=0, max=80)
    azimuth: Given = parameter("deg", default="90 deg", min=0, max=180)
    ridge_gap: Given = parameter("m", default="0.05 m", min=0)

    _PANELS: ClassVar[int] = 2

    def _shape(self) -> Shape:
        tilt, slope = si(self.tilt), self._slope(si(self.azimuth))
        panels = mountings.dome(self._centre(tilt), tilt, si(self.length), si(self.ridge_gap))
        return self._on(slope, panels, self.azimuth, sides=("east", "west"))


@attrs.frozen(kw_only=True, cache_hash=True, repr=False)
class Rooftop(_OfModules):
    """Modules parallel to a roof, which goes on above and below them by their length, up to 4 m.

    Attributes:
        tilt: The roof's angle from the horizontal: 90° for a wall.
        azimuth: The direction that the front faces, clockwise from north. Left out, it faces the
            equator.
        standoff: The gap between the roof and the modules.
        roof_albedo: The part of the light that the roof reflects.
        eaves: The height of the roof's lower edge above the ground.
    """

    tilt: Given = parameter("deg", min=-90, max=180)
    azimuth: Given | None = parameter("deg", default=None, min=-360, max=360, typical="180 deg")
    standoff: Given = parameter("m", min=0)
    roof_albedo: float = parameter(default=0.15, min=0, max=1, doubt=0.05)
    eaves: Given = parameter("m", default="3 m", above=0)

    def _shape(self) -> Shape:
        tilt, length, gap, eaves = map(si, (self.tilt, self.length, self.standoff, self.eaves))
        section = mountings.over_a_roof(tilt, length, gap, eaves, self.roof_albedo, self.cells)
        return self._of(section, self.azimuth, standoff=gap)


@attrs.frozen(kw_only=True, cache_hash=True, repr=False)
class Custom(Array, sizes.Spaced):
    """Any cross-section of `panels` and `obstacles`, with a `pitch` or a `gcr` if it repeats, and
    the `azimuth` toward which x grows. Each panel has its own result."""

    panels: tuple[Panel, ...] = attrs.field(converter=panels_of)
    obstacles: tuple[Obstacle, ...] = attrs.field(default=(), converter=obstacles_of)
    _pitch: Given | None = alternative("m", to="gcr", above=0)
    _gcr: float | None = alternative(to="pitch", above=0, max=1)
    azimuth: Given | None = parameter("deg", default=None, min=-360, max=360, typical="180 deg")

    @property
    def _spacing(self) -> tuple[float | None, float | None]:
        return sizes.spacing(si(self._pitch), self._gcr, sum(si(p.length) for p in self.panels))

    def _shape(self) -> Shape:
        panels, obstacles = (
            tuple(p._segment() for p in of) for of in (self.panels, self.obstacles)
        )
        albedos = tuple(obstacle.albedo for obstacle in self.obstacles)
        section = Section(panels, obstacles, albedos, si(self.pitch), self.cells)
        return self._of(section, self.azimuth, sides=tuple(panel.name for panel in self.panels))

    def _check(self) -> None:
        parts: tuple[Panel | Obstacle, ...] = (*self.panels, *self.obstacles)
        self._shape().section.check([repr(part.name) for part in parts])


Array.fixed, Array.tracker, Array.east_west = Fixed, Tracker, EastWest
Array.rooftop, Array.custom = Rooftop, Custom
