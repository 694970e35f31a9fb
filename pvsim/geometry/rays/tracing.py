"""What makes an array three-dimensional, as users describe it."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, Self

import attrs

from pvsim.errors import ModelError
from pvsim.geometry.rays.meshes.limits import library
from pvsim.geometry.rays.parts import Hardware, Mount, TorqueTube
from pvsim.geometry.rays.plan import Plan, Seat
from pvsim.geometry.section import Section
from pvsim.units import Given, parameter, si
from pvsim.units.counts import count, is_whole

_RAYS = 2**17
_MOST_PICKS = 50


def _parts(given: Any) -> tuple[Hardware, ...]:
    """Each has a name of its own, which is the path to its parameters."""
    parts, seen = [], Counter[str]()
    for part in given if isinstance(given, list | tuple) else [given]:
        if not isinstance(part, Hardware):
            raise ModelError(
                f"parts takes pvsim.TorqueTube, Post, Rail and Mesh objects, not {part!r}."
            )
        name = part.name
        while seen[name]:
            seen[part.name] += 1
            name = f"{part.name}_{seen[part.name]}"
        seen[name] += 1
        parts.append(part if name == part.name else attrs.evolve(part, name=name))
    return tuple(parts)


def _places(given: Any) -> tuple[tuple[int, int], ...]:
    places = list(given) if isinstance(given, Iterable) else [given]
    places = [places] if places and all(map(is_whole, places)) else places
    for place in places:
        if not (isinstance(place, list | tuple) and len(place) == 2 and all(map(is_whole, place))):
            raise ModelError(
                f"at is {given!r}. Give pairs of a row and a module: [(1, 1), (3, 9)]."
            )
    return tuple(dict.fromkeys((int(row), int(module)) for row, module in places))


@attrs.frozen(kw_only=True)
class Tracing:
    """An array's hardware and its ends: the arguments of `Array.traced`."""

    parts: tuple[Hardware, ...] = attrs.field(default=(), converter=_parts)
    rows: int | None = count(None, 1, 10_000)
    modules: int | None = count(None, 1, 10_000)
    at: tuple[tuple[int, int], ...] = attrs.field(default=(), converter=_places)
    width: Given | None = parameter("m", default=None, min=0.1, max=100)
    gap: Given = parameter("m", default="0 m", min=0, max=100)
    reflectance: float = parameter(default=0.0, min=0, max=1)
    reflectance_rear: float | None = parameter(default=None, min=0, max=1)
    rays: int = count(_RAYS, 2**12, 2**20)
    seed: int = count(0, 0, 2**32 - 1)

    def __attrs_post_init__(self) -> None:
        if len(self.at) > _MOST_PICKS:
            raise ModelError(f"at has {len(self.at)} modules; the limit is {_MOST_PICKS} a run.")
        for place in self.at:
            for number, most, what in zip(place, self._counts, ("rows", "modules"), strict=True):
                if not 1 <= number <= (most or 1):
                    known = f"count from 1 to {most}" if most else "are endless, so it is 1"
                    raise ModelError(f"at has {place}, but the {what} {known}.")

    @property
    def _counts(self) -> tuple[int | None, int | None]:
        return self.rows, self.modules

    def _plan(self, section: Section, tracks: bool) -> Plan:
        if section.pitch is None and (self.rows or 1) > 1:
            raise ModelError(f"rows is {self.rows}, but the array has no pitch. Give it one.")
        mount = self._mount(section, tracks)
        row, module = (((count or 1) + 1) // 2 for count in self._counts)
        rear = self.reflectance if self.reflectance_rear is None else self.reflectance_rear
        return Plan(
            bodies=tuple(body for part in self.parts for body in part._bodies(mount)),
            rows=self.rows if section.pitch else 1,
            modules=self.modules,
            picks=self.at or ((row, module),),
            width=si(self.width),
            gap=si(self.gap),
            columns=1,
            reflectances=(self.reflectance, rear),
            arm=mount.seats[0].arm,
            rays=self.rays,
            seed=self.seed,
            guesses=tuple(note for part in self.parts for note in part._guesses()),
        )

    def _mount(self, section: Section, tracks: bool) -> Mount:
        tubes = [part for part in self.parts if isinstance(part, TorqueTube)]
        arm = float(si(tubes[0].offset)) if tracks and tubes else 0.0
        seats = tuple(Seat.of(panel, arm) for panel in section.panels)
        dip = arm * (1 - math.cos(seats[0].tilt)) - min(section.panels[0][1::2])
        if arm and dip > 0:
            raise ModelError(
                "Turning about its tube, the tracker reaches into the ground. Give it "
                f"{math.ceil(100 * dip) / 100:g} m more height, or a smaller max_angle."
            )
        gaps = map(section.gap_behind, section.panels) if section.obstacles else [math.inf]
        return Mount(seats, tracks, min(gaps))

    def _sides(self, panels: tuple[str, ...]) -> tuple[str, ...]:
        """Each panel of each chosen module."""
        if len(self.at) < 2:
            return panels
        ends = [f"_{panel}" for panel in panels] if panels[1:] else [""]
        return tuple(f"row{row}_module{module}{end}" for row, module in self.at for end in ends)


class Traceable:
    """Gives `Array`, which has the field `tracing`, its method `traced`."""

    __slots__ = ()

    def traced(
        self,
        *,
        parts: Sequence[Hardware] = (),
        rows: int | None = None,
        modules: int | None = None,
        at: Sequence[tuple[int, int]] = (),
        width: Given | None = None,
        gap: Given = "0 m",
        reflectance: float = 0.0,
        reflectance_rear: float | None = None,
        rays: int = _RAYS,
        seed: int = 0,
    ) -> Self:
        """The same array in three dimensions, with its light and views from rays.

        It needs the extra `pvsim[raytrace]`, and replaces what an earlier call gave.

        Args:
            parts: Any of `TorqueTube`, `Post`, `Rail` and `Mesh`.
            rows: How many there are. Left out, they are endless.
            modules: How many stand side by side in a row. Left out, they are endless.
            at: The (row, module) of each that gets a result; a central one unless given. Row 1 is
                the furthest toward the azimuth, and module 1 is on the left as seen from there.
            width: A module's, along the row. Left out, it is the `Module`'s, or else 1.1 m.
            gap: Between neighbours in a row.
            reflectance: The part of the light that modules reflect, diffusely, to their
                surroundings.
            reflectance_rear: That of their rear, where it differs.
            rays: From each face at each tilt. An array that stands still takes four times as many.
            seed: The same seed gives the same numbers.
        """
        library("embreex.rtcore_scene")
        tracing = Tracing(
            parts=parts,
            rows=rows,
            modules=modules,
            at=at,
            width=width,
            gap=gap,
            reflectance=reflectance,
            reflectance_rear=reflectance_rear,
            rays=rays,
            seed=seed,
        )
        return attrs.evolve(self, tracing=tracing)  # type: ignore[misc]
