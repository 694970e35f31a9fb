"""A traced array as plain numbers, in m and radians. It is hashable, so its tables are cached."""

import math
from typing import Literal, NamedTuple

import numpy as np

from pvsim.geometry.section import Segment
from pvsim.notes import Note
from pvsim.units import Floats, Value

USUAL_WIDTH = 1.1
"""Of a module along its row, where nothing says otherwise."""


class Body(NamedTuple):
    """The triangles of one piece of hardware, and how it repeats.

    Attributes:
        corners: The bytes of an array of (triangle, corner, axis).
        panel: The panel that carries it, in whose `Seat` it is given. None stands on the ground.
        along: Whether it is stretched over the row from a length of 1, or lies at each module, at
            each joint between them, or at `shift` and every `spacing` from there.
        each_row: Otherwise there is one in the whole scene, with x east and y north.
        is_symmetric: Whether it is known to be the same toward +x and −x.
        file: The name of the file that it came from, if it is a mesh.
    """

    name: str
    corners: bytes
    reflectance: float
    panel: int | None = None
    along: Literal["stretched", "modules", "joints", "spaced"] = "spaced"
    spacing: float | None = None
    shift: float = 0.0
    each_row: bool = True
    is_symmetric: bool = False
    file: str = ""

    @property
    def triangles(self) -> Floats:
        return np.frombuffer(self.corners).reshape(-1, 3, 3)


class Plan(NamedTuple):
    """What a cross-section lacks to be a scene.

    Attributes:
        rows: None is endless, as for `modules`.
        picks: The row and module of each result, counted from 1.
        width: None leaves it to the module.
        columns: The cells across a module.
        reflectances: Of a module's front and rear.
        arm: From the axis that a tracker turns about to its modules.
        guesses: What was assumed in reading the meshes, or may be wrong in them.
        compass: East, north and up in the scene's axes, where a body of the site needs them.
    """

    bodies: tuple[Body, ...]
    rows: int | None
    modules: int | None
    picks: tuple[tuple[int, int], ...]
    width: float | None
    gap: float
    columns: int
    reflectances: tuple[float, float]
    arm: float
    rays: int
    seed: int
    guesses: tuple[Note, ...] = ()
    compass: tuple[tuple[float, ...], ...] = ()


class Seat(NamedTuple):
    """A panel's own axes. They start at its centre, and z leaves its front."""

    x: float
    z: float
    tilt: float
    length: float
    arm: float = 0.0

    @classmethod
    def of(cls, panel: Segment, arm: float = 0.0) -> "Seat":
        x0, z0, x1, z1 = panel
        tilt, length = math.atan2(z1 - z0, x0 - x1), math.hypot(x1 - x0, z1 - z0)
        return cls((x0 + x1) / 2, (z0 + z1) / 2, tilt, length, arm)

    @property
    def pivot(self) -> Floats:
        return np.array([self.x, 0.0, self.z - self.arm])

    def placed(self, points: Floats) -> Floats:
        return turned(points + np.array([0, 0, self.arm]), self.tilt) + self.pivot


def turned(points: Floats, tilt: Value) -> Floats:
    """About the y axis, so that z leans toward x."""
    cosine, sine = np.cos(tilt), np.sin(tilt)
    x, y, z = np.moveaxis(points, -1, 0)
    return np.stack(np.broadcast_arrays(x * cosine + z * sine, y, z * cosine - x * sine), axis=-1)


def sheet(x0: float, z0: float, x1: float, z1: float, width: float = 1.0) -> Floats:
    """A segment drawn out along y, as two triangles that face its front."""
    half = width / 2
    a, b, c, d = (x0, -half, z0), (x0, half, z0), (x1, half, z1), (x1, -half, z1)
    return np.array([[a, b, c], [a, c, d]])


def prism(outline: Floats, length: float = 1.0) -> Floats:
    """A convex outline in x and z, drawn out along y and closed at both ends."""
    ends = zip(outline, np.roll(outline, -1, axis=0), strict=True)
    walls = [sheet(a[0], a[1], b[0], b[1], length) for a, b in ends]
    fan = np.array([outline[[0, i, i + 1]] for i in range(1, len(outline) - 1)])
    return np.concatenate([*walls, *(np.insert(fan, 1, y * length, axis=2) for y in (-0.5, 0.5))])


def box(x: tuple[float, float], z: tuple[float, float], length: float = 1.0) -> Floats:
    return prism(np.array([(x[0], z[0]), (x[1], z[0]), (x[1], z[1]), (x[0], z[1])]), length)
