"""Warnings about a mesh that is not where its author can have meant it to be."""

import functools
from collections.abc import Iterator

import numpy as np

from pvsim.geometry.pose import oriented
from pvsim.geometry.rays.parts import USUAL_REFLECTANCE
from pvsim.geometry.rays.plan import Body, Plan, Seat, turned
from pvsim.geometry.rays.scene import Piece, Scene
from pvsim.geometry.rays.solids import Solids
from pvsim.geometry.section import Section
from pvsim.geometry.shape import Shape
from pvsim.notes import Note, warn_of
from pvsim.units import Floats

_SIDE = 16  # Each test casts a square number of rays.
_UP = np.array([0.0, 0.0, 1.0])
# In m.
_ON_THE_GROUND = 0.2  # Nearer than this, a mesh neither floats nor is buried.
_WITHIN_REACH = 0.5  # Nearer than this to a module or a roof, it may be fixed to them.
_COINCIDENT = 0.005
# Shares above which there is a warning. Frames and clamps cover a tenth of a module or less.
_BURIED, _GROUND_COVERED, _FRONT_COVERED, _SKY_HIDDEN = 1 / 3, 0.3, 0.25, 1 / 3


def mesh_notes(shape: Shape) -> list[Note]:
    """What was assumed of a traced array's meshes, and what is probably wrong with them."""
    assert shape.plan is not None
    found = _misplaced(shape.section, oriented(shape), shape.tracking is not None)
    warn_of(notes := [*shape.plan.guesses, *found])
    return notes


@functools.lru_cache(maxsize=8)
def _misplaced(section: Section, plan: Plan, tracks: bool) -> tuple[Note, ...]:
    """One note for each kind of fault of each mesh. A tracker is checked with its modules level."""
    found: dict[tuple[str, str], Note] = {}
    tilt = 0.0 if tracks else None
    for pick in plan.picks if any(body.file for body in plan.bodies) else ():
        scene = Scene(section, plan._replace(picks=(pick,)))
        pieces = scene.at(tilt)
        built, hardware = pieces[: -len(plan.bodies)], pieces[-len(plan.bodies) :]
        seats = [scene.seat(panel, tilt) for panel in range(len(section.panels))]
        for body, piece in zip(plan.bodies, hardware, strict=True):
            if body.file and len(piece.places):
                for fault, note in _faults(body, piece, built, seats, scene.width):
                    found.setdefault((body.name, fault), note)
    return tuple(found.values())


def _faults(
    body: Body, piece: Piece, built: list[Piece], seats: list[Seat], width: float
) -> Iterator[tuple[str, Note]]:
    def note(message: str, warning: bool = True) -> Note:
        return Note(kind="mesh", message=f"The mesh {body.file} {message}", warning=warning)

    mesh = Solids([piece], 0.0)
    on_modules = next(filter(None, (_on_the_module(mesh, seat, width) for seat in seats)), "")
    if on_modules:
        yield "modules", note(on_modules)
    if body.panel is not None:
        return
    if height := _wrong_height(piece, built, body.each_row):
        yield "height", note(height)
    if (share := max(_ground_covered(mesh, seat) for seat in seats)) > _GROUND_COVERED:
        message = (
            f"covers {100 * share:.0f} % of the ground under the modules, so its reflectance of "
            f"{body.reflectance:g} counts there and not the albedo"
        )
        # A flat mesh with a reflectance of its own is a reflector that was laid out on purpose.
        is_flat = np.ptp(piece.triangles[..., 2]) < _ON_THE_GROUND
        if is_flat and body.reflectance != USUAL_REFLECTANCE:
            yield "ground", note(message, warning=False)
        else:
            mend = "Take the ground out of the file, or make it a Mesh with its own reflectance"
            yield "ground", note(f"{message}. {mend}")


def _wrong_height(piece: Piece, built: list[Piece], each_row: bool) -> str:
    (low, high), pad = _bounds(piece), _WITHIN_REACH
    bottom, top = low[0, 2], high[0, 2]
    if -bottom > max(_ON_THE_GROUND, _BURIED * (top - bottom)):
        return (
            f"is buried: it reaches {-bottom:.3g} m under the ground. Check `up`, lift it with z, "
            "or cut off what is meant to be underground"
        )
    if bottom <= _ON_THE_GROUND:
        return ""
    lows, highs = (np.concatenate(each) for each in zip(*map(_bounds, built), strict=True))
    near = (low[0] <= highs + pad) & (high[0] >= lows - pad)
    # What each row has may hang on its posts, anywhere below the modules.
    if bottom <= highs[:, 2].max() + pad if each_row else near.all(axis=1).any():
        return ""
    return (
        f"floats {bottom:.3g} m above the ground. Check `up`, lower it with z, or draw what "
        "carries it too"
    )


def _bounds(piece: Piece) -> tuple[Floats, Floats]:
    """The lowest and the highest x, y and z of each copy."""
    moves = np.pad(piece.places, ((0, 0), (0, 1)))
    return piece.triangles.min(axis=(0, 1)) + moves, piece.triangles.max(axis=(0, 1)) + moves


def _on_the_module(mesh: Solids, seat: Seat, width: float) -> str:
    size = np.array([seat.length, width, 0.0])
    points, (down, along, normal) = seat.placed(_square() * size), turned(np.eye(3), seat.tilt)
    covered = _distances(mesh, points - _COINCIDENT * normal, normal) < _WITHIN_REACH
    if covered.mean() > _FRONT_COVERED:
        return (
            f"covers {100 * covered.mean():.0f} % of a module's front. If the file holds the "
            "modules too, take them out; otherwise check `up`, and move it with x, y and z"
        )
    # These rays stay in the module's plane, and clear of the frame and the clamps at its edges.
    inner = seat.placed(0.7 * _square() * size)
    ways = ((down, seat.length), (along, width))
    if any((_distances(mesh, inner, way) < 0.7 * span / _SIDE).any() for way, span in ways):
        return "runs through a module. Check `up` and its unit, and move it with x, y and z"
    rays = turned(_hemisphere(), seat.tilt)
    sky = np.isfinite(_distances(mesh, points, rays))[rays[:, 2] > 0].mean()
    if sky > _SKY_HIDDEN and np.isfinite(_distances(mesh, points, _UP)).mean() > 0.5:
        return (
            f"covers a module from above, and hides {100 * sky:.0f} % of its sky. The origin is "
            "on the ground under the modules, so check `up`, and move it with x, y and z"
        )
    return ""


def _ground_covered(mesh: Solids, seat: Seat) -> float:
    """The share of the ground with the mesh on it, weighted by the module's view of it."""
    rays = _hemisphere()
    points = rays * seat.z / rays[:, 2:] + np.array([seat.x, 0, 0])
    points[:, 2] = start = max(seat.z - seat.length / 2 * abs(np.sin(seat.tilt)) - 0.02, 0.05)
    return float((_distances(mesh, points, -_UP) < start + _COINCIDENT).mean())


def _square() -> Floats:
    """An even grid over the unit square about the origin, in x and y."""
    steps = (np.arange(_SIDE) + 0.5) / _SIDE - 0.5
    return np.stack(np.meshgrid(steps, steps, [0.0]), axis=-1).reshape(-1, 3)


def _hemisphere() -> Floats:
    """Directions about z on a spiral, each with an equal share of the view factor."""
    count = np.arange(_SIDE**2)
    radius, angle = np.sqrt((count + 0.5) / len(count)), count * np.pi * (3 - np.sqrt(5))
    return np.stack([radius * np.cos(angle), radius * np.sin(angle), np.sqrt(1 - radius**2)], 1)


def _distances(mesh: Solids, origins: Floats, directions: Floats) -> np.ndarray:
    rays = np.ascontiguousarray(np.broadcast_to(directions, origins.shape), np.float32)
    return mesh.hit(np.ascontiguousarray(origins, np.float32), rays)[1]
