"""A mesh file as triangles in metres, with z up."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from pvsim.errors import Error, FileError, ModelError, UnitError
from pvsim.geometry.rays.meshes import gltf, obj, polygons, stl
from pvsim.geometry.rays.meshes.limits import content_of
from pvsim.notes import Note
from pvsim.units import Floats, Spec, si

_GLTF = (".gltf", ".glb")
_KINDS = (".obj", ".stl", *_GLTF)
# Sizes in m. Without a unit, hardware drawn in inches or anything smaller must fall outside.
_PLAUSIBLE, _POSSIBLE, _TALLEST = (0.1, 30.0), (0.01, 5000.0), 300.0


class LoadedMesh(NamedTuple):
    """Triangles by (triangle, corner, axis), and what was assumed or may be wrong in them."""

    triangles: Floats
    notes: tuple[Note, ...]


def read_mesh(path: Path, unit: str | None, up: str | None, *, on_ground: bool) -> LoadedMesh:
    """`on_ground` says that the file's origin is on the ground, which shows which way is up."""
    is_gltf = path.suffix.lower() in _GLTF
    triangles, warnings = _triangles(path)
    triangles = triangles * _metres(unit or "m")
    upward = up or ("y" if is_gltf else "z")
    if on_ground and not up:
        warnings += _wrong_way_up(triangles, upward)
    if upward == "y":
        triangles = triangles[..., [0, 2, 1]] * np.array([1, -1, 1])
    _check_size(path, triangles, _POSSIBLE if unit or is_gltf else _PLAUSIBLE)
    notes = [Note(kind="mesh", message=f"{path.name} {each}", warning=True) for each in warnings]
    if not (unit or is_gltf):
        message = f"{path.name} states no unit, and was taken to be in metres"
        notes.append(Note(kind="mesh", message=message))
    return LoadedMesh(triangles, tuple(notes))


def _triangles(path: Path) -> tuple[Floats, list[str]]:
    kind = path.suffix.lower()
    if kind not in _KINDS:
        raise FileError(f"{path} is not a mesh. Give a file that ends in {', '.join(_KINDS)}.")
    content, warnings = content_of(path), list[str]()
    with np.errstate(all="ignore"):
        if kind == ".obj":
            triangles, warnings = obj.read(path, content)
        else:
            triangles = (stl if kind == ".stl" else gltf).read(path, content)
    if not (np.abs(triangles) < 1e12).all():
        raise FileError(f"{path} has corners that are not finite numbers. Export it again.")
    triangles = triangles[polygons.areas(triangles) > 0]
    if not len(triangles):
        raise FileError(f"{path} has no faces, or is cut short. Export it again as surfaces.")
    return triangles, warnings


def _metres(unit: str) -> float:
    try:
        return float(si(Spec("m", above=0).convert(f"1 {unit}", "unit")))
    except Error:
        raise UnitError(f"unit is {unit!r}. Give a length, such as 'm', 'mm' or 'in'.") from None


def _wrong_way_up(triangles: Floats, assumed: str) -> list[str]:
    """What stands on the ground starts at zero along its upward axis."""
    lowest, sizes = triangles.min(axis=(0, 1)), np.ptp(triangles, axis=(0, 1))
    stands = dict(zip("xyz", np.abs(lowest) <= 0.02 * sizes + 1e-6, strict=True))
    other = "z" if assumed == "y" else "y"
    if stands[assumed] or not stands[other]:
        return []
    return [
        f"was read with {assumed} up, but it stands on {other} = 0 and not on {assumed} = 0. Give "
        f"up={other!r} if it was exported that way, or else up={assumed!r}"
    ]


def _check_size(path: Path, triangles: Floats, limits: tuple[float, float]) -> None:
    sizes = np.ptp(triangles, axis=(0, 1))
    if not limits[0] <= sizes.max() <= limits[1] or sizes[2] > _TALLEST:
        size = " × ".join(f"{each:.4g}" for each in sizes)
        raise ModelError(
            f"{path} would measure {size} m, so its unit is probably wrong. Give the unit that "
            "it was drawn in, such as unit='mm', 'in' or 'm'."
        )
