"""The ventilated gap between modules and a roof or wall, as a network of its own."""

from collections.abc import Container, Iterator
from typing import ClassVar, NamedTuple

import attrs
import numpy as np

from pvsim import air
from pvsim.constants import AIR_PRANDTL, AIR_SPECIFIC_HEAT, GRAVITY
from pvsim.protocols import Conditions, Surface
from pvsim.sinks.base import Assembly, HeatSink, Link, Node
from pvsim.sinks.channel import DEVELOPED_NUSSELT, draught, facing, pressure_losses
from pvsim.sinks.convection import PlateSink, air_speed_of, plate_of
from pvsim.sinks.cover import Cover
from pvsim.sinks.links import plate_emissivity
from pvsim.sinks.surroundings import air_radiation, body
from pvsim.sinks.wall import Room
from pvsim.sky import blackbody
from pvsim.units import Numbers, Operand, Parameter, correlation, parameter

_RIBBED = 2.0  # Frames and rails about double a smooth channel's turbulent film coefficient.
_GLASS = 0.88  # A module's usual emissivity.
_NARROWEST, _WIDEST = 0.0003, 0.25  # In m.
_WARM = 0.015  # In K per W/m²: how much warmer than its air a wall of the gap typically is.
_APPROACH = 1.5  # In m: the sunlit roof that the air crosses before it enters.
# The second half of a warm turbulent plate loses 2^0.8 − 1 of what the first half does.
_PREHEATED = 2 - 2**0.8
_WARM_LAYER = 0.05  # In m: half of that boundary layer's depth after 3 m.


class _Channel(NamedTuple):
    """What does not depend on the temperatures. A head is a pressure over the air's density."""

    film: Operand
    capacity: Operand
    """The heat capacity rate of the air per area of module, and per unit of its speed."""
    wind_head: Operand
    stack: Operand
    """The head for each kelvin by which the gap's air is warmer than the outdoors."""
    viscous: Operand
    inertia: Operand


@attrs.frozen(kw_only=True)
class RoofGap(PlateSink, Assembly):
    """All the heat that leaves the rear over a roof or wall. It needs `Array.rooftop`.

    The rear radiates to the node `roof`, and both warm the node `gap_air`. Buoyancy and the wind's
    pressure drive that air along the array's whole `length`, against its ends, friction, frames
    and rails. It comes in warmed by the sunlit roof around, the node `roof_sun`. With no gap the
    back is insulated, and the front lies in that warm air. The heat that the front gains from it
    counts in `loss_<name>`, which can so be negative. The parameters of `PlateConvection` apply.

    The temperatures are the mean of the modules along the gap. The column `<name>_top_excess` says
    how much hotter the last module is, and a result's `temp_98` is that module's.

    Attributes:
        opening: The open part of the gap's ends, which skirts and bird guards reduce.
        ribs: The velocity heads that frames and rails cost for each metre of the gap.
        wind_pressure: The difference in pressure between the ends, in heads of the air speed.
        roof_emissivity: That of the roof's surface.
        heat_capacity: That of the roof's outer layer.
        u_roof: Conduction through the roof. 0 is insulated.
        temp_room: The temperature behind the roof; the air's unless given. If it is given, the
            heat that enters the room is the column `flow_<name>_room`.
    """

    on: str | None = "rear"
    opening: float = parameter(default=1.0, min=0, max=1)
    ribs: Parameter = parameter("1/m", default="1 1/m", min=0, doubt="50 %")
    wind_pressure: float = parameter(default=0.25, min=0, max=5, doubt="50 %")
    roof_emissivity: float = parameter(default=0.9, min=0, max=1, doubt=0.04)
    heat_capacity: Parameter = parameter("J/m^2/K", default="10 kJ/m^2/K", min=0, doubt="50 %")
    u_roof: Parameter = parameter("W/m^2/K", default="0 W/m^2/K", min=0, doubt="30 %")
    temp_room: Parameter = parameter("degC", default=None)

    radiative: ClassVar[bool] = True

    def parts(self, weather: Container[str]) -> Iterator[Node | Link | HeatSink]:
        roof = attrs.evolve(
            Cover.building(),
            heat_capacity=self.heat_capacity,
            u=self.u_roof,
            temp_behind=self.temp_room,
            emissivity=self.roof_emissivity,
        )
        yield Node(name="roof", heat_capacity=self.heat_capacity, emissivity=self.roof_emissivity)
        yield Node(name="gap_air")
        yield from body("roof_sun", "roof", roof)
        yield _Across(name=f"{self.name}_radiation", between=(self.on or "rear", "roof"))
        yield _Ends(name=f"{self.name}_ends", on=self.on or "rear", gap=self)
        if self.temp_room is None:
            yield _Behind(name=f"{self.name}_roof", on="roof", gap=self)
        else:
            yield _Ends(name=f"{self.name}_roof", on="roof", gap=self)
            yield Room(
                name=f"{self.name}_room", on="roof", u=self.u_roof, temperature=self.temp_room
            )
        for wall in (self.on or "rear", "roof"):
            yield _Film(name=f"{self.name}_{wall}_film", between=(wall, "gap_air"), gap=self)
        yield _Flush(name=f"{self.name}_flush", on="gap_air", gap=self)
        yield _Intake(name=f"{self.name}_intake", between=("roof_sun", "gap_air"), gap=self)
        yield _Top(name=f"{self.name}_top", between=("roof_sun", "gap_air"), gap=self)
        if self.exposure is None:  # A stated one was fitted with the warm air in it.
            yield _Approach(name=f"{self.name}_approach", between=("roof_sun", "front"), gap=self)

    def _channel(self, surface: Surface, weather: Conditions) -> _Channel:
        gap, length, density = _width(surface.standoff), surface.length, weather.air_density
        if np.any(_beyond_the_widest(gap) > 0):
            weather.note(
                f"The roof gap is over {_WIDEST * 100:g} cm, where its model is unchecked and may "
                "run a little cool. For modules on a raised frame, compare the preset flat_roof"
            )
        wind, viscosity = air_speed_of(self, surface, weather), air.viscosity(weather.temp_air)
        viscous, inertia = pressure_losses(gap, length, self.opening, viscosity / density)
        flow = (
            self.wind_pressure / 2 * wind * wind,
            _stack(gap, length, surface.tilt, weather.temp_air),
            viscous,
            inertia + length * self.ribs / 2,
        )
        # The film coefficient is a weak power of the temperatures, so a typical rise will do.
        rise = _typical_rise(weather.poa_global)
        reynolds = _speed(rise, *flow) * (2 * gap) * density / viscosity
        still = air.Plate.of(surface, weather, air_speed=0, free_factor=self.free_factor)
        film = _film(reynolds, self.forced_factor, viscosity, gap, still.coefficient(rise))
        return _Channel(film, _capacity(density, gap / length), *flow)


@correlation("m", returns="m")
def _width(standoff: Numbers) -> Numbers:
    return standoff + (standoff < _NARROWEST) * (_NARROWEST - standoff)


@correlation("m", returns="")
def _beyond_the_widest(gap: Numbers) -> Numbers:
    return gap / _WIDEST - 1


@correlation("m", "m", "rad", "K", returns="m^2/s^2/K")
def _stack(gap: Numbers, length: Numbers, tilt: Numbers, temp_air: Numbers) -> Numbers:
    return GRAVITY * (length * np.sin(tilt) + gap * abs(np.cos(tilt))) / temp_air


@correlation("kg/m^3", "", returns="J/m^3/K")
def _capacity(density: Numbers, aspect: Numbers) -> Numbers:
    return density * (AIR_SPECIFIC_HEAT * aspect)


@correlation("W/m^2", returns="K")
def _typical_rise(irradiance: Numbers) -> Numbers:
    return 2 + _WARM * irradiance


@correlation("K", "m^2/s^2", "m^2/s^2/K", "m/s", "", returns="m/s")
def _speed(
    rise: Numbers, wind_head: Numbers, stack: Numbers, viscous: Numbers, inertia: Numbers
) -> Numbers:
    return draught(wind_head + stack * (rise * rise + 0.25) ** 0.5, viscous, inertia)


@correlation("", "", "Pa*s", "m", "W/m^2/K", returns="W/m^2/K")
def _film(
    reynolds: Numbers, factor: Numbers, viscosity: Numbers, gap: Numbers, free: Numbers
) -> Numbers:
    """A laminar duct, Dittus and Boelter's turbulent one and a free plate, mixed by their cubes."""
    turbulent = (_RIBBED * factor * 0.023 * AIR_PRANDTL**0.4) ** 3 * air.power(reynolds, 2.4)
    duct = viscosity * (AIR_SPECIFIC_HEAT / AIR_PRANDTL / (2 * gap))
    cubes = (DEVELOPED_NUSSELT**3 + turbulent) * duct * duct * duct + free * free * free
    return air.power(cubes, 1 / 3)


@correlation("K", "W/m^2/K", "J/m^3/K", "m^2/s^2", "m^2/s^2/K", "m/s", "", returns="W/m^2/K")
def _flushing(rise: Numbers, film: Numbers, capacity: Numbers, *flow: Numbers) -> Numbers:
    """The conductance from the gap's mean air to the inlet's, as it warms along the way."""
    stream = capacity * _speed(rise, *flow) + 1e-9
    # Within 3 % of `stream (1 − e⁻ᴺ)/(1 − (1 − e⁻ᴺ)/N)`, with `N = 2 film/stream`.
    return stream * (1 + stream / (stream + film))


@attrs.frozen(kw_only=True)
class _Across(Link):
    """Radiation between the rear and the roof."""

    def heat_flow(self, source: Surface, target: Surface, weather: Conditions) -> Operand:
        exchange = blackbody(source.temperature) - blackbody(target.temperature)
        return facing(source) * plate_emissivity(source.emissivity, target.emissivity) * exchange


@attrs.frozen(kw_only=True)
class _Ends(HeatSink):
    """Radiation through the open ends, to surroundings at air temperature."""

    gap: RoofGap

    def heat_loss(self, surface: Surface, weather: Conditions) -> Operand:
        view = surface.emissivity * (1 - facing(surface)) * self.gap.opening
        return view * (blackbody(surface.temperature) - weather.once(air_radiation))


@attrs.frozen(kw_only=True)
class _Behind(_Ends):
    """The same with conduction through the roof, to a space at air temperature."""

    def heat_loss(self, surface: Surface, weather: Conditions) -> Operand:
        conducted = self.gap.u_roof * (surface.temperature - weather.temp_air)
        return _Ends.heat_loss(self, surface, weather) + conducted


@attrs.frozen(kw_only=True)
class _Film(Link):
    """Convection from a wall of the gap to its air."""

    gap: RoofGap

    def heat_flow(self, source: Surface, target: Surface, weather: Conditions) -> Operand:
        film = weather.once(self.gap._channel, target).film
        return film * (source.temperature - target.temperature)


@attrs.frozen(kw_only=True)
class _Flush(HeatSink):
    """The heat that the air carries out of the gap."""

    gap: RoofGap

    def heat_loss(self, surface: Surface, weather: Conditions) -> Operand:
        rise = surface.temperature - weather.temp_air
        return _flushing(rise, *weather.once(self.gap._channel, surface)) * rise


@attrs.frozen(kw_only=True)
class _Intake(Link):
    """The heat that the air takes from the sunlit roof on its way in."""

    gap: RoofGap

    def heat_flow(self, source: Surface, target: Surface, weather: Conditions) -> Operand:
        return weather.once(self._u, target) * (source.temperature - weather.temp_air)

    def _u(self, gap_air: Surface, weather: Conditions) -> Operand:
        channel = weather.once(self.gap._channel, gap_air)
        flushing = _flushing(_typical_rise(weather.poa_global), *channel)
        return _intake_share(_width(gap_air.standoff)) * flushing


@correlation("m", returns="")
def _intake_share(gap: Numbers) -> Numbers:
    """The warmed layer is a tenth as deep as its fetch, and has a quarter of the roof's rise."""
    depth = _APPROACH / 10
    return 0.25 * depth / (depth + gap)


@attrs.frozen(kw_only=True)
class _Top(Link):
    """It moves no heat, and reads how much hotter than the mean the last module of the gap is."""

    gap: RoofGap

    def heat_flow(self, source: Surface, target: Surface, weather: Conditions) -> Operand:
        return 0 * weather.poa_global

    def readings(self, source: Surface, target: Surface, weather: Conditions) -> dict[str, Operand]:
        film, capacity, *flow = weather.once(self.gap._channel, target)
        rise = target.temperature - weather.temp_air
        inlet = _intake_share(_width(target.standoff)) * (source.temperature - weather.temp_air)
        # The front is in the same wind as the roof around it.
        front = plate_of(self.gap, source, weather).coefficient(
            _typical_rise(2 * weather.poa_global)
        )
        stream, last = capacity * _speed(rise, *flow), target.module_length / target.length
        radiation = 4 * blackbody(target.temperature) / target.temperature
        across = radiation * plate_emissivity(_GLASS, self.gap.roof_emissivity)
        outward = front + _GLASS * radiation
        return {"excess": _top_excess(rise - inlet, stream, film, across, outward, last)}


@correlation("K", "W/m^2/K", "W/m^2/K", "W/m^2/K", "W/m^2/K", "", returns="delta_degC")
def _top_excess(
    warmed: Numbers,
    stream: Numbers,
    film: Numbers,
    across: Numbers,
    outward: Numbers,
    last: Numbers,
) -> Numbers:
    """Along the gap, the air nears exponentially the temperature at which it would gain no more.

    A module follows the air behind it by the share that its rear has of its conductance.

    Args:
        warmed: How much the air has gained since the inlet, on average.
        stream: The air's heat capacity rate per area of module.
        film: From either wall to the air.
        across: Between the walls.
        outward: From the front to the surroundings.
        last: The part of the gap's length that the last module takes.
    """
    inward = film + film * across / (film + across)
    share = inward / (inward + outward)
    decays = share * outward / (stream + 1e-9) + 1e-4
    whole = -np.expm1(-decays) / decays
    top = np.exp(-decays * (1 - last)) * -np.expm1(-decays * last) / (decays * last)
    # Air that cools on its way leaves the first module the hottest, but by little, and at night.
    excess: Numbers = share * np.maximum(warmed, 0.0) * (whole - top) / (1 - whole)
    return excess


@attrs.frozen(kw_only=True)
class _Approach(Link):
    """Modules that lie on a sunlit roof are in the air that it has warmed, on their front too."""

    gap: RoofGap

    def heat_flow(self, source: Surface, target: Surface, weather: Conditions) -> Operand:
        return weather.once(self._u, target) * (source.temperature - weather.temp_air)

    def _u(self, front: Surface, weather: Conditions) -> Operand:
        rise = _typical_rise(3 * weather.poa_global)
        return _warmed_share(front.standoff) * plate_of(self.gap, front, weather).coefficient(rise)


@correlation("m", returns="")
def _warmed_share(standoff: Numbers) -> Numbers:
    return _PREHEATED * np.exp(-standoff / _WARM_LAYER)
