"""An array's cross-section as shapes in metres, which matplotlib or a web page then draws."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pvsim.faces import record
from pvsim.geometry import Array
from pvsim.geometry.array import Custom, Rooftop, Tracker
from pvsim.geometry.section import Section
from pvsim.units import si

_COMPASS = {0: "north", 90: "east", 180: "south", 270: "west"}

Point = tuple[float, float]


class Line(NamedTuple):
    role: str
    """`module`, `obstacle`, `post`, `guide`, a `normal` out of a front face, or a `dimension`."""
    start: Point
    end: Point
    is_neighbour: bool = False


class Swing(NamedTuple):
    """The sector that one half of a tracker sweeps, in degrees anticlockwise from +x."""

    centre: Point
    radius: float
    first: float
    last: float
    is_neighbour: bool


class Label(NamedTuple):
    text: str
    at: Point
    across: str
    """Which end of the text is at the point: `left`, `center` or `right`."""
    upward: str
    """Likewise: `bottom`, `center` or `top`."""
    has_backing: bool = False


class Outline(NamedTuple):
    frame: tuple[float, float, float, float]
    shapes: list[Line | Swing | Label]
    x_label: str
    y_label: str
    toward: str
    """The direction in which x grows."""
    is_roof: bool
    """Whether the obstacles are the surface of a building."""


def outline_of(array: Array) -> Outline:
    section, frame = record(array).section, frame_of(array)
    left, right, bottom, top = frame
    size = max((right - left) / 8, (top - bottom) / 3.6)  # About an inch of paper, in m.
    shapes: list[Line | Swing | Label] = []
    for shift in (0.0,) if section.pitch is None else np.arange(-3, 4) * section.pitch:
        shapes += _period(array, section, float(shift))
    for name, panel in zip(record(array).sides, section.panels, strict=True):
        shapes += _front(panel, _caption(array, name, panel), size)
    shapes += _dimensions(array, section, size)
    heading = round(math.degrees(record(array).heading)) % 360
    toward = f"the {_COMPASS[heading]}" if heading in _COMPASS else f"azimuth {heading}°"
    if record(array).seeks_equator and not isinstance(array, Tracker):
        toward = "the equator"  # That is north in the southern hemisphere.
    above = "Above the roof" if si(array.elevation) else "Height"
    labels = f"Distance toward {toward} (m)", f"{above} (m)"
    return Outline(frame, shapes, *labels, toward, isinstance(array, Rooftop))


def frame_of(array: Array) -> tuple[float, float, float, float]:
    """The part of the plane that is shown: left, right, bottom and top."""
    section = record(array).section
    shown = np.array(section.panels) if isinstance(array, Rooftop) else section.solids()
    x, z = shown[:, ::2], shown[:, 1::2]
    length = max(math.dist(panel[:2], panel[2:]) for panel in section.panels)
    low = z.min() - 0.1 * length if isinstance(array, Rooftop) else 0.0
    tall = z.max() - low
    neighbours = 2 * min(section.pitch or 0.0, 8 * length)
    width = max(np.ptp(x) + neighbours + 0.3 * length, 2.8 * tall, np.ptp(x) + 2.4 * length)
    centre, margin = (x.min() + x.max()) / 2, width / 8
    return centre - width / 2, centre + width / 2, low - 0.4 * margin, z.max() + 0.65 * margin


def _period(array: Array, section: Section, shift: float) -> Iterator[Line | Swing]:
    for x0, z0, x1, z1 in section.obstacles:
        yield Line("obstacle", (x0 + shift, z0), (x1 + shift, z1), bool(shift))
    for x0, z0, x1, z1 in section.panels:
        yield Line("module", (x0 + shift, z0), (x1 + shift, z1), bool(shift))
        if isinstance(array, Tracker):
            hub, radius = (shift, (z0 + z1) / 2), float(si(array.length)) / 2
            turns = [math.degrees(si(a)) for a in (array.min_angle, array.max_angle, array.stow)]
            yield Line("post", (shift, 0), hub, bool(shift))
            for level in (0, 180):
                yield Swing(hub, radius, level - max(turns), level - min(turns), bool(shift))


def _caption(array: Array, name: str, panel: tuple[float, ...]) -> str:
    x0, z0, x1, z1 = panel
    tilt = round(abs(math.degrees(math.atan2(z1 - z0, x0 - x1))), 1)
    angle = f"±{tilt:g}°" if isinstance(array, Tracker) else f"{tilt:g}°"
    if isinstance(array, Tracker) and si(array.min_angle) != -si(array.max_angle):
        angle = "{:g}° to {:g}°".format(
            *(math.degrees(si(a)) for a in (array.min_angle, array.max_angle))
        )
    title = f"{name}\n" if len(record(array).sides) > 1 else ""
    return f"{title}{math.hypot(x1 - x0, z1 - z0):.3g} m at {angle}"


def _front(panel: tuple[float, ...], caption: str, size: float) -> Iterator[Line | Label]:
    """An arrow out of the front face, with the caption at its tip."""
    ends = np.reshape(panel, (2, 2))
    along = (ends[1] - ends[0]) / math.dist(*ends)
    normal, centre = np.array([along[1], -along[0]]), ends.mean(axis=0)
    yield Line("normal", _point(centre), _point(centre + 0.28 * size * normal))
    across = "left" if normal[0] > 0.3 else "right" if normal[0] < -0.3 else "center"
    upward = "bottom" if normal[1] > 0.3 else "top" if normal[1] < -0.3 else "center"
    yield Label(caption, _point(centre + 0.31 * size * normal), across, upward)


def _dimensions(array: Array, section: Section, size: float) -> Iterator[Line | Label]:
    x0, z0, x1, z1 = section.panels[0]
    x, z = (x0 + x1) / 2, (z0 + z1) / 2
    if isinstance(array, Rooftop):
        under = np.reshape(section.obstacles[1], (2, 2)).mean(axis=0)
        way = -1 if x >= under[0] else 1
        body = "wall" if math.isclose(x0, x1, abs_tol=1e-6) else "roof"
        text = f"{body}, with a stand-off of {si(array.standoff) * 100:.3g} cm"
        at = _point(under + 0.15 * size * np.array([way, -1]))
        yield Label(text, at, "right" if way < 0 else "left", "top")
        return
    beside = max(x0, x1) + 0.12 * size
    yield Line("guide", (x, z), (beside + 0.05 * size, z))
    yield Line("dimension", (beside, 0), (beside, z))
    yield Label(f"{z:.3g} m", (beside + 0.06 * size, z / 2), "left", "center", has_backing=True)
    if section.pitch is not None:
        yield Line("dimension", (x - section.pitch, -0.1 * size), (x, -0.1 * size))
        at = (x - min(section.pitch / 2, 2 * size), -0.15 * size)
        yield Label(f"pitch {section.pitch:.3g} m", at, "center", "top")
    if isinstance(array, Custom):
        for obstacle, (a, low, b, high) in zip(array.obstacles, section.obstacles, strict=True):
            yield Label(
                obstacle.name, ((a + b) / 2, max(low, high) + 0.06 * size), "center", "bottom"
            )


def _point(pair: Any) -> Point:
    return float(pair[0]), float(pair[1])
