"""The parts from which a custom cross-section is built."""

from collections.abc import Iterable
from typing import Any

import attrs

from pvsim.errors import ModelError
from pvsim.geometry.section import Segment, plate
from pvsim.units import Given, parameter, si


@attrs.frozen(kw_only=True)
class _Plate:
    x: Given = parameter("m", default="0 m")
    height: Given = parameter("m", min=0)
    tilt: Given = parameter("deg", min=-180, max=180)
    length: Given = parameter("m", above=0)

    def _segment(self) -> Segment:
        return plate(si(self.x), si(self.height), si(self.tilt), si(self.length))


@attrs.frozen(kw_only=True)
class Panel(_Plate):
    """A row of modules, seen end on.

    Attributes:
        x: Its centre's position, which grows toward the array's azimuth.
        height: Its centre's height above the ground.
        tilt: Toward the array's azimuth; away from it when negative.
        length: Its slant length.
        name: The name of its side in a result.
    """

    name: str = "module"


@attrs.frozen(kw_only=True)
class Obstacle(_Plate):
    """An opaque flat surface, such as a wall or a roof, placed like a `Panel`.

    Attributes:
        albedo: The part of the light that it reflects, diffusely, from either side.
    """

    name: str = "obstacle"
    albedo: float = parameter(default=0.3, min=0, max=1)


def panels_of(given: Any) -> tuple[Panel, ...]:
    panels = tuple(given) if isinstance(given, Iterable) else (given,)
    if not panels or not all(isinstance(panel, Panel) for panel in panels):
        raise ModelError("panels must be a list of at least one pvsim.Panel.")
    names = [panel.name for panel in panels]
    if len(set(names)) < len(names):
        raise ModelError("Give each panel a name of its own, such as name='upper'.")
    for name in names:  # It names a group in a stored result, and stands before a dot.
        if not name.strip() or not f"_{name}".replace(" ", "_").replace("-", "_").isidentifier():
            raise ModelError(f"Name the panel {name!r} in letters, digits, spaces and hyphens.")
    return panels


def obstacles_of(given: Any) -> tuple[Obstacle, ...]:
    obstacles = tuple(given) if isinstance(given, Iterable) else (given,)
    if not all(isinstance(obstacle, Obstacle) for obstacle in obstacles):
        raise ModelError("obstacles must be a list of pvsim.Obstacle.")
    return obstacles
