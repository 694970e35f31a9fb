"""Mesh files: reading them, refusing them, and carrying them through scenarios and results."""

import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure

import pvsim
from pvsim.batch.fingerprint import Fingerprints
from pvsim.faces import record
from pvsim.geometry.rays.meshes import limits
from pvsim.plot.style import NothingToPlot
from pvsim.plot.traced import cell_light, scene
from pvsim.report import rays

pytest.importorskip("embreex")
trimesh = pytest.importorskip("trimesh")

ROWS = pvsim.Array.fixed(tilt="30 deg", pitch="5 m", height="1.5 m")


def pillar(path, height=1.0, scale=1.0):
    mesh = trimesh.creation.box((0.2, 0.4, height)).apply_translation((0, 0, height / 2))
    mesh.apply_scale(scale).export(path)
    return path


def size(mesh):
    (body,) = record(ROWS.traced(parts=[mesh])).plan.bodies
    return np.ptp(body.triangles, axis=(0, 1))


def network(path):
    parts = [pvsim.Mesh(path, frame="row"), pvsim.TorqueTube(diameter="1 dm", offset="1 dm")]
    array = ROWS.traced(parts=parts, rows=3, modules=5, at=[(2, 3)], rays=4096)
    return pvsim.presets.open_rack(module=pvsim.Module(layout=pvsim.CellLayout()), array=array)


@pytest.mark.parametrize("kind", ["obj", "stl"])
def test_a_file_is_scaled_by_its_unit(tmp_path, kind):
    path = pillar(tmp_path / f"a.{kind}", scale=1000)
    assert size(pvsim.Mesh(path, unit="mm")) == pytest.approx([0.2, 0.4, 1])
    with pytest.raises(pvsim.ModelError, match="unit is probably wrong"):
        pvsim.Mesh(path)
    with pytest.raises(pvsim.ModelError, match="unit is probably wrong"):
        pvsim.Mesh(path, unit="m")
    with pytest.raises(pvsim.UnitError, match="Give a length"):
        pvsim.Mesh(path, unit="kg")


@pytest.mark.parametrize("kind", ["glb", "gltf"])
def test_gltf_has_y_up_and_places_its_instances(tmp_path, kind):
    both, box = trimesh.Scene(), trimesh.creation.box((0.2, 1, 0.4))
    for x in (0, 3):
        both.add_geometry(box, transform=trimesh.transformations.translation_matrix((x, 0.5, 0)))
    both.export(tmp_path / f"a.{kind}")
    assert size(pvsim.Mesh(tmp_path / f"a.{kind}")) == pytest.approx([3.2, 0.4, 1])


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.obj", b"", "no faces"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\n", "no faces"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3\n", "no faces"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 9\n", "broken"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nv 0 nan 1\nf 1 2 3\n", "not finite"),
        ("a.stl", bytes(80) + b"\x09\0\0\0" + bytes(70), "cut short|broken"),
        ("a.glb", b"not a mesh at all, but long enough", "broken"),
        ("a.gltf", b"{", "broken"),
        ("a.step", b"ISO-10303-21;", "not a mesh"),
        ("a.obj", None, "does not exist"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, name, content, words):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(pvsim.FileError, match=words):
        pvsim.Mesh(tmp_path / name)


@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_TRIANGLES"])
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 10)
    with pytest.raises(pvsim.FileError, match="Simplify"):
        pvsim.Mesh(pillar(tmp_path / "a.stl"))


def test_a_mesh_in_map_coordinates_is_refused_until_it_is_moved(tmp_path):
    trimesh.creation.box((9, 9, 9)).apply_translation((5e5, 0, 0)).export(tmp_path / "a.obj")
    with pytest.raises(pvsim.ModelError, match="from the origin"):
        pvsim.Mesh(tmp_path / "a.obj")
    assert size(pvsim.Mesh(tmp_path / "a.obj", x="-499980 m")) == pytest.approx([9, 9, 9])


def test_a_scenario_finds_its_mesh_beside_itself_wherever_both_go(tmp_path, monkeypatch):
    (tmp_path / "one").mkdir()
    monkeypatch.chdir(tmp_path)
    net = network(pillar(tmp_path / "one" / "a.stl"))
    pvsim.Scenario(net).save("one/s.toml")
    assert pvsim.Scenario.load("one/s.toml").model == net
    shutil.move("one", "two")
    pillar(tmp_path / "a.stl", height=0.5)
    assert record(pvsim.Scenario.load("two/s.toml").model.array) == record(net.array)


def test_a_batch_knows_a_mesh_by_its_triangles(tmp_path):
    path = tmp_path / "a.stl"
    first, again, changed = (Fingerprints().of(network(pillar(path, h))) for h in (1, 1, 1.1))
    assert first == again != changed


@pytest.fixture
def stored(tmp_path, year):
    days = pvsim.Weather(year.to_frame().iloc[4000:4072], site=year.site)
    network(pillar(tmp_path / "a.stl")).simulate(days).save(tmp_path / "run.h5")
    return pvsim.load(tmp_path / "run.h5")


@pytest.mark.slow
def test_a_stored_result_shows_its_scene_and_the_light_on_its_cells(stored, ax):
    cells = cell_light(stored, ax).collections[0].get_array()
    assert cells.shape == (24, 6)
    assert cells.mean() == pytest.approx(stored.summary()["total_poa_rear"], rel=1e-4)
    assert cells[11:13].mean() < 0.8 * cells.mean()  # Behind the tube.
    pixels = scene(stored, Figure().add_subplot()).images[0].get_array()
    red, green, blue = pixels[pixels.shape[0] // 2, pixels.shape[1] // 2]
    assert red > green > blue + 0.3
    assert "mesh" in {note.kind for note in stored.notes}


def test_a_result_whose_mesh_has_changed_or_gone_draws_no_false_map(stored, tmp_path, ax):
    trimesh.creation.box((3, 3, 2)).export(tmp_path / "a.stl")
    with pytest.raises(NothingToPlot, match="has changed"):
        cell_light(stored, ax)
    (tmp_path / "a.stl").unlink()
    assert not any(rays.section(stored).blocks)
    assert pvsim.plot.cross_section(stored, ax).lines
