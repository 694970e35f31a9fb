"""The light on each panel: as it is given, and as the array makes it from the horizontal light."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pvsim.engine.derived import absorbed
from pvsim.errors import WeatherError
from pvsim.geometry import light, pose, turning
from pvsim.geometry.daylight import LONGEST_ROW, Daylight, daylight, require_light
from pvsim.geometry.placement import mesh_notes
from pvsim.geometry.rays.progress import shown
from pvsim.geometry.shape import Shape
from pvsim.module import Module, angles
from pvsim.module.cells import even_light
from pvsim.module.diode import Diode
from pvsim.notes import Note
from pvsim.units import ZERO_CELSIUS, Floats, Value
from pvsim.units.tree import parameters
from pvsim.weather.columns import PER_CELL
from pvsim.weather.data import WeatherData
from pvsim.weather.sun import Sun, can_place_sun

_CHUNK = 1536  # Rows at a time: each has a value for every cell, and these fit the cache.
_GROUND = ("ground_absorbed_0", "ground_absorbed_1", "structure_absorbed")

BY_CELL = ("front_by_cell", "rear_by_cell", "effective_by_cell")
"""Each cell's light over the mean, as (row, up the slope, along it), for the lowest module."""


class Scene(NamedTuple):
    module: Module
    shape: Shape
    weather: WeatherData
    rotation: Value | None
    sun: Callable[[str], Sun]
    by_cell: bool


def is_given(weather: WeatherData) -> bool:
    return "poa_global" in weather or _cells(weather, "poa_global") is not None


def arrays_in(module: Module) -> list[str]:
    """The paths of those that the computed light depends on, and that differ within a fleet."""
    has_circuit = module.layout is not None and isinstance(module.electrical, Diode)
    names = ("absorptance", "bifaciality", *["electrical."] * has_circuit)
    each = parameters(module).items()
    return [path for path, (value, _) in each if path.startswith(names) and np.ndim(value)]


def on_panels(scene: Scene, estimates: bool, notes: list[Note]) -> list[dict[str, Floats]]:
    module, shape, weather = scene[:3]
    given = _given(scene)
    if "poa_global" not in given:
        if "poa_rear" in given and "effective_irradiance" not in given:
            message = "The given poa_rear heats the module; the computed one makes its power"
            notes.append(Note(kind="irradiance", message=message))
        return [panel | given for panel in _computed(scene, notes)]
    if len(shape.sides) > 1:
        message = "Every side was given the same plane-of-array irradiance"
        notes.append(Note(kind="irradiance", message=message))
    if not (estimates or np.any(module.bifaciality)) or not _has_sky(shape, weather):
        notes += untraced(shape)
        return [given for _ in shape.sides]
    return [_beside_a_sensor(module, each, estimates) | given for each in _computed(scene, notes)]


def _given(scene: Scene) -> dict[str, Floats]:
    module, _, weather = scene[:3]
    names = ("poa_global", "poa_rear", "effective_irradiance")
    light = {name: weather.values[name] for name in names if name in weather}
    cells = {name: each for name in names[:2] if (each := _cells(weather, name)) is not None}
    light |= {name: each.mean(axis=0) for name, each in cells.items()}
    if not cells or "poa_global" not in light:
        return light
    if len({each.shape for each in cells.values()}) > 1:
        raise WeatherError("poa_global_cell_* and poa_rear_cell_* must have the same cells.")
    front, rear = np.broadcast_arrays(*(cells.get(n, light.get(n, 0.0)) for n in names[:2]))
    useful = weather.values["effective_front"] if "effective_front" in weather else front
    faces = [_on_the_layout(module, v.T) for v in (front, rear, useful + module.bifaciality * rear)]
    if scene.by_cell:
        return _by_cell(module, *faces) | light
    return {"effective_irradiance": _effective(module, faces[2], _air(weather))} | light


def _has_sky(shape: Shape, weather: WeatherData) -> bool:
    """Whether the light on the array can be computed as well."""
    if not can_place_sun(weather) or weather.clock.cadence.step > LONGEST_ROW:
        return False
    try:
        require_light(weather)
        turning.check_heading(shape, weather)
    except WeatherError:
        return False
    return True


def _beside_a_sensor(module: Module, own: dict[str, Floats], estimates: bool) -> dict[str, Floats]:
    """What a front sensor does not measure. Its shares are those of the computed light."""
    front, rear = own["poa_global"], own["poa_rear"]
    if not estimates:
        return {"computed_rear": rear}
    useful = (own["effective_irradiance"] + 1e-9) / (front + module.bifaciality * rear + 1e-9)
    return {name: own[name] for name in (*_GROUND, "ghi", *BY_CELL) if name in own} | {
        "computed_rear": rear,
        "reflected_share": own["light_reflected"] / (absorbed(module, front, rear) + 1e-9),
        "useful_share": np.minimum(useful, 1.0),  # What reflection and the rows' shade leave.
    }


def untraced(shape: Shape) -> list[Note]:
    """What the user of a traced array, or of Perez's sky, must know where the light is given."""
    notes = []
    if shape.perez:
        message = "The given poa_global was used, so Perez's sky changed nothing"
        notes.append(Note(kind="irradiance", message=message))
    if shape.plan is not None:
        message = "The given poa_global was used, so rays gave only the long-wave views"
        notes += [Note(kind="rays", message=message), *mesh_notes(shape)]
    return notes


def _computed(scene: Scene, notes: list[Note]) -> list[dict[str, Floats]]:
    _, shape, weather, rotation, sun, _ = scene
    require_light(weather)
    day = daylight(shape, weather, sun("Light from ghi, dni and dhi"), notes)
    total = day.dni + day.dhi + day.beam_horizontal + (0 if rotation is None else 0 * rotation)
    lit, air = np.flatnonzero(total > 0), _air(weather)
    dark, tables = np.where(np.isnan(total), np.nan, 0.0), dict[str, Floats]()
    firsts = range(0, max(lit.size, 1), _CHUNK)
    for first in shown(firsts, "block") if shape.plan else firsts:
        rows = lit[first : first + _CHUNK]
        own = rows if lit.size else np.zeros(1, int)  # In the dark, only for the columns' shapes.
        turned = rotation[own] if isinstance(rotation, np.ndarray) else rotation
        some = day.rows(own) if lit.size else _some_light(day.rows(own))
        for name, values in _reduce(scene, some, _finite(turned), air[own]).items():
            if name not in tables:
                tables[name] = np.add.outer(dark, np.zeros(values.shape[1:]))
            tables[name][rows] = values[: len(rows)]
    turned = rotation[lit] if isinstance(rotation, np.ndarray) else rotation
    notes += light.sampling_notes(shape, day.rows(lit), turned)
    ghi = {} if "ghi" in weather else {"ghi": day.ghi}
    return [
        {name: np.ascontiguousarray(table[:, panel]) for name, table in tables.items()} | ghi
        for panel in range(len(shape.sides))
    ]


def _some_light(day: Daylight) -> Daylight:
    return Daylight(*(None if each is None else np.full(1, 0.5) for each in day))  # type: ignore[arg-type]


def _finite(rotation: Value | None) -> Value | None:
    return None if rotation is None else np.nan_to_num(rotation)


def _reduce(scene: Scene, day: Daylight, rotation: Value | None, air: Floats) -> dict[str, Floats]:
    """Each column as (row, panel), from the light on each cell."""
    module, shape = scene[:2]
    parts = light.illuminate(shape, day, rotation)
    reflected = parts.reflected_direct + parts.reflected_sky
    # A run by cell is of the lowest module, so every column is that module's.
    rows = module.layout.grid[0] if scene.by_cell and module.layout else shape.section.cells
    own = np.s_[:, :, :, : reflected.shape[3] * rows // shape.section.cells]
    on_cells = (parts.direct + parts.sky + reflected)[own]
    incident = light.cell_mean(on_cells)
    poses = [pose.Pose(shape, panel, rotation) for panel in range(len(shape.sides))]
    tilt = np.stack([np.broadcast_to(p.tilt, len(day.up)) for p in poses], axis=1)
    beam, sky, ground = _transmitted(module, parts.incidence, tilt)
    useful = (parts.direct * beam + parts.sky * sky + reflected * ground)[own]
    grid = (*useful.shape[:2], rows, -1)
    cells = (useful[:, :, 0] + module.bifaciality * useful[:, :, 1]).reshape(grid)
    ground = parts.on_ground * (1 - day.albedo)[:, None, None]
    glanced = incident - light.cell_mean(useful)
    columns = {
        "poa_global": incident[..., 0],
        "poa_rear": incident[..., 1],
        "ground_absorbed_0": ground[..., 0],
        "ground_absorbed_1": ground[..., 1],
        "structure_absorbed": np.broadcast_to(parts.in_obstacles, incident.shape)[..., 1],
        "light_reflected": absorbed(module, glanced[..., 0], glanced[..., 1]),
    }
    if scene.by_cell:
        faces = (on_cells[:, :, face].reshape(grid) for face in (0, 1))
        return columns | _by_cell(module, *faces, cells)
    return columns | {"effective_irradiance": _effective(module, cells, air[:, None])}


def _by_cell(module: Module, *lights: Floats) -> dict[str, Floats]:
    """The circuit finds what uneven light costs, so the effective irradiance is the plain mean."""
    assert module.layout is not None
    means = [each.mean(axis=(-2, -1)) for each in lights]
    lowest = (each[..., : module.layout.grid[0], :] for each in lights)
    shares = ((a + 1e-9) / (b[..., None, None] + 1e-9) for a, b in zip(lowest, means, strict=True))
    return dict(zip(BY_CELL, shares, strict=True)) | {"effective_irradiance": means[2]}


def _air(weather: WeatherData) -> Floats:
    return np.asarray(weather.values.get("temp_air", np.full(len(weather), np.nan)) + ZERO_CELSIUS)


def _effective(module: Module, cells: Floats, air: Floats) -> Floats:
    """The even light that makes the same power. The last two axes go up the slope and along it."""
    if module.layout is not None:
        return even_light(module.layout, module.electrical, cells, air)
    cells = cells.reshape(*cells.shape[:-2], -1)
    return np.asarray(cells.min(axis=-1)) if module.limiting_cell else light.cell_mean(cells)


def _on_the_layout(module: Module, cells: Floats) -> Floats:
    """Given cells are the layout's own if they are as many; otherwise even strips up the slope."""
    if (layout := module.layout) is None:
        return cells[..., None]
    count, high = cells.shape[1], (layout.tiers or 1) * layout.grid[0]
    if count == high * layout.grid[1]:
        return cells.reshape(len(cells), high, -1)
    shares = np.eye(count).repeat(high, axis=1).reshape(count, high, count).mean(axis=2)
    return np.asarray(cells @ shares)[..., None]


def _transmitted(module: Module, incidence: Floats, tilt: Floats) -> tuple[Value, Value, Value]:
    """The angular factors for the beam, the sky and the ground, by face."""
    if not (loss := module.iam or module.angular_loss):
        return 1.0, 1.0, 1.0
    beam, (sky, ground) = angles.beam_factor(loss, incidence), angles.diffuse_factors(loss, tilt)
    # The rear sees the sky as the front sees the ground.
    above, below = np.stack([sky, ground], -1), np.stack([ground, sky], -1)
    return beam[..., None], above[..., None], below[..., None]


def _cells(weather: WeatherData, face: str) -> Floats | None:
    """The columns of an outside ray tracer, as (cell, row)."""
    found = (PER_CELL.fullmatch(name) for name in weather.values)
    numbered = sorted((int(m[2]), m[0]) for m in found if m and m[1] == face)
    empty = [name for _, name in numbered if name not in weather]
    if len(empty) == len(numbered):
        return None
    if empty:
        raise WeatherError(f"{empty[0]} is empty, unlike the other cells. Fill or drop it.")
    return np.stack([weather.values[name] for _, name in numbered])
