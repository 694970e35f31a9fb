"""A traced array as the rays meet it, and the light that they bring to each cell."""

import math
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from pvsim.errors import ModelError, WeatherError, quiet
from pvsim.faces import record
from pvsim.geometry import Array, frames
from pvsim.geometry.cells import fitted, mounted
from pvsim.geometry.pose import FACES, oriented
from pvsim.geometry.rays.plan import USUAL_WIDTH, Seat, turned
from pvsim.geometry.rays.scene import Scene
from pvsim.geometry.rays.solids import Solids
from pvsim.geometry.shape import Shape
from pvsim.network import ThermalNetwork
from pvsim.plot import style
from pvsim.plot.described import array_of, module_of
from pvsim.results import Result
from pvsim.units import Floats
from pvsim.weather.data import WeatherData
from pvsim.weather.weather import Weather, as_weather

Subject = Array | ThermalNetwork | Result
Face = Literal["front", "rear"]

_PIXELS = (640, 960)
_LENS = 1.25  # The distance to the picture, in its half widths.
_SUN = np.array([0.42, -0.35, 0.84])
_SHOWN_TILT = math.radians(35)
_SKY, _EARTH, _STEEL, _GLASS = map(to_rgb, ("#E8F1F8", "#E3DAC6", "#B4BAC1", "#2C6496"))
_ROWS_AT_ONCE = 2048
_LEAST_SPAN = 0.05  # Of the colours, so that the rays' noise does not look like a pattern.


def scene(subject: Subject, ax: Axes | None = None, *, seen_from: Face = "front") -> Axes:
    """A traced array in perspective, with the first module that gets a result in orange.

    Args:
        subject: A traced array, or a network or result that has one.
        ax: The axes to draw on.
        seen_from: `"front"` looks down on the rows; `"rear"` stands behind the module.
    """
    shape = _shape_of(subject)
    if shape.plan is None:
        raise style.NothingToPlot("The array is not traced. Use array.traced(), or cross_section.")
    plan = oriented(shape)
    world = Scene(shape.section, plan._replace(picks=plan.picks[:1]))
    tilt = min(world.seats[0].tilt, _SHOWN_TILT) if shape.tracking else None
    seats = [world.seat(panel, tilt) for panel in range(len(world.seats))]
    eye, directions = _camera(world, seats[0], _face(seen_from, "seen_from"))
    colours = _seen(world, Solids(world.at(tilt), 0.0), seats, eye, directions)
    ax = style.axes(ax, 5.3)
    ax.imshow(colours.reshape(*_PIXELS, 3).clip(0, 1), interpolation="antialiased")
    ax.set_axis_off()
    return ax


def cell_light(
    subject: Subject,
    ax: Axes | None = None,
    *,
    face: Face = "rear",
    side: str | None = None,
    weather: Weather | pd.DataFrame | None = None,
) -> Axes:
    """The light that each cell gets over a run, laid out as seen from the front.

    Args:
        subject: A result, or an array or network together with `weather`.
        ax: The axes to draw on.
        face: `"front"` or `"rear"`.
        side: One of a result's `sides`; the first unless given.
        weather: For a subject that has none of its own.
    """
    shape, at = _shape_of(subject), _face(face, "face")
    if side is not None and side not in shape.sides:
        raise ModelError(f"side is {side!r}. Choose from {', '.join(shape.sides)}.")
    index = shape.sides.index(side) if side else 0
    totals = _totals(subject, shape, index, weather)[at].reshape(shape.section.cells, -1)
    width = (shape.plan and shape.plan.width) or USUAL_WIDTH
    ax = style.axes(ax, 4.5)
    edges = (
        np.linspace(0, width, totals.shape[1] + 1),
        np.linspace(0, shape.length(index), len(totals) + 1),
    )
    mesh = ax.pcolormesh(*edges, totals, cmap="cividis", edgecolors="white", linewidth=0.3)
    spare = max(_LEAST_SPAN * totals.max() - np.ptp(totals), 0) / 2
    mesh.set_clim(totals.min() - spare, totals.max() + spare)
    bar = ax.figure.colorbar(mesh, ax=ax)
    bar.set_label(f"Light on the {face} (kWh/m²)", fontsize=9)
    bar.ax.ticklabel_format(useOffset=False)
    upward = "Across the row (m)" if shape.tracking else "Up the slope (m)"
    ax.set(aspect="equal", xlabel="Along the row (m)", ylabel=upward)
    ax.grid(False)
    return ax


def _shape_of(subject: Subject) -> Shape:
    shape = record(array_of(subject, traced=True))
    shape = fitted(shape, mounted(module_of(subject), shape))
    site = record(subject).weather.site if isinstance(subject, Result) else None
    return shape.at(site.latitude.magnitude) if site else shape


def _face(name: str, argument: str) -> int:
    if name not in FACES:
        raise ModelError(f"{argument} is {name!r}. Give 'front' or 'rear'.")
    return FACES.index(name)


def _totals(
    subject: Subject, shape: Shape, side: int, weather: Weather | pd.DataFrame | None
) -> Floats:
    """(face, cell) in kWh/m². A result keeps only the cells' mean, so they are found again."""
    if weather is not None:
        return _summed(shape, side, record(as_weather(weather)), None)
    if not isinstance(subject, Result):
        raise ModelError("Only a result has weather of its own. Give weather=... as well.")
    data = record(subject)
    own = data.sides.get(shape.sides[side], data.columns)
    if "poa_global" not in own or "poa_rear" not in own:
        raise style.NothingToPlot("The result was loaded without its light. Load every column.")
    try:
        return _summed(shape, side, data.weather, np.stack([own["poa_global"], own["poa_rear"]], 1))
    except WeatherError as error:
        raise style.NothingToPlot(f"The cells' light cannot be found: {error}") from None


def _summed(shape: Shape, side: int, weather: WeatherData, means: Floats | None) -> Floats:
    total, hours = np.zeros(1), weather.clock.seconds() / 3600
    for first in range(0, len(weather), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        with quiet():
            light = frames.irradiance(shape, weather.part(rows)).to_numpy()
        cells = light.reshape(len(light), len(shape.sides), 2, 4, -1)[:, side].sum(axis=2)
        if means is not None:
            if (np.abs(cells.mean(axis=-1) - means[rows]) > 0.5 + 0.005 * means[rows]).any():
                raise style.NothingToPlot(
                    "The result's light is not what its array now gives: it was measured, or a "
                    "mesh file has changed. Give weather=... for the light as the array gives it."
                )
            cells[np.isnan(means[rows])] = 0
        total = total + np.tensordot(hours[rows], np.nan_to_num(cells), 1)
    return np.asarray(total / 1000)


def _camera(world: Scene, seat: Seat, face: int) -> tuple[Floats, Floats]:
    """Where the eye is, and the direction of each pixel."""
    centre, size = seat.placed(np.zeros(3)), max(seat.length, world.width, 0.4 * seat.z)
    way = -1 if seat.tilt < 0 else 1
    if face:
        aisle = min(0.5 * (world.section.pitch or math.inf), 1.6 * size)
        eye = np.array([centre[0] - way * aisle, -1.1 * size, 0.7 * centre[2]])
        centre = centre * np.array([1, 1, 0.75])
    else:
        eye = centre + size * np.array([3.2 * way, -3.2, 2.4])
    ahead = (centre - eye) / np.linalg.norm(centre - eye)
    right = np.cross(ahead, [0, 0, 1])
    right /= np.linalg.norm(right)
    down, across = (np.indices(_PIXELS).reshape(2, -1).T - np.divide(_PIXELS, 2)).T[..., None]
    rays = _LENS * _PIXELS[1] / 2 * ahead + across * right + down * np.cross(ahead, right)
    return eye, rays / np.linalg.norm(rays, axis=1, keepdims=True)


def _seen(world: Scene, solids: Solids, seats: list[Seat], eye: Floats, rays: Floats) -> Floats:
    """The colour of each pixel, in sunshine."""
    triangle, distance = solids.hit(np.tile(eye.astype("f"), (len(rays), 1)), rays.astype("f"))
    to_ground = np.where(rays[:, 2] < 0, eye[2] / np.maximum(-rays[:, 2], 1e-9), np.inf)
    triangle[to_ground < distance] = -1
    distance = np.minimum(np.minimum(distance, to_ground), 1e4)
    normals = solids.normals[triangle]
    normals *= -np.sign((normals * rays).sum(axis=1, keepdims=True))
    points = eye + distance[:, None] * rays
    suns = np.tile(_SUN.astype("f"), (len(rays), 1))
    lit = solids.passing((points + 2e-3 * normals).astype("f"), suns) * np.maximum(
        normals @ _SUN, 0
    )
    colours = np.where((triangle < 0)[:, None], _EARTH, _STEEL)
    on = np.flatnonzero(solids.is_module[triangle])
    colours[on] = _module_colours(world, seats, points[on])
    colours *= (0.68 + 0.1 * normals[:, 1] + 0.06 * normals[:, 2] + 0.32 * lit)[:, None]
    haze = -np.expm1(-((distance / (14 * np.linalg.norm(eye))) ** 2))[:, None]
    return np.asarray(colours + haze * (_SKY - colours))


def _module_colours(world: Scene, seats: list[Seat], points: Floats) -> Floats:
    colours = np.tile(_GLASS, (len(points), 1))
    for seat in seats:
        x, y, z = turned(points - seat.placed(np.zeros(3)), -seat.tilt).T
        chosen = (np.abs(x) < seat.length / 2) & (np.abs(y) < world.width / 2) & (np.abs(z) < 0.01)
        colours[chosen] = to_rgb(style.ORANGE)
    period = world.width + world.plan.gap
    from_centre = np.abs((points[:, 1] + period / 2) % period - period / 2)
    colours[from_centre > world.width / 2 - 0.012] = _STEEL
    return colours
