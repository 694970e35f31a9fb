"""A traced array on every road: streams, steppers, fits, scenarios, batches and reports."""

import io
import json
import tomllib
from pathlib import Path

import jsonschema
import pandas as pd
import pytest
from helpers import imbalance, steady

import pvsim
from pvsim import progress
from pvsim.geometry.rays import tables
from pvsim.geometry.rays.gather import Gatherer
from pvsim.report import rays

pytest.importorskip("embreex")
trimesh = pytest.importorskip("trimesh")

TUBE = pvsim.TorqueTube(diameter="12 cm", offset="15 cm", reflectance=0.5)
ROWS = pvsim.Array.fixed(tilt="30 deg", pitch="5 m", height="1.5 m")
MODULE = pvsim.Module(
    electrical=pvsim.LinearEfficiency(efficiency=0.21, gamma="-0.3 %/K"),
    bifaciality=0.8,
    layout=pvsim.CellLayout(),
)


def network(*parts, **options):
    array = ROWS.traced(parts=[TUBE, *parts], rays=2**12, **options)
    return pvsim.presets.m3(module=MODULE, array=array)


@pytest.fixture(scope="module")
def week(year):
    return pvsim.Weather(year.to_frame().iloc[4000:4168], site=year.site)


@pytest.fixture
def gathers(monkeypatch):
    """Grows with each trial that shoots rays from the cells, starting from no tables."""
    calls, gather = [], Gatherer.gather
    monkeypatch.setattr(Gatherer, "gather", lambda *given: calls.append(1) or gather(*given))
    tables.tables.cache_clear()
    return calls


def test_a_stream_stores_what_one_run_gives(week, tmp_path):
    net, frame = network(rows=3, at=[(1, 1), (2, 1)]), week.to_frame()
    chunks = [pvsim.Weather(frame.iloc[at : at + 84], site=week.site) for at in (0, 84)]
    net.stream(chunks, tmp_path / "run.h5")
    stored, whole = pvsim.load(tmp_path / "run.h5"), net.simulate(week)
    assert list(stored.sides) == ["row1_module1", "row2_module1"]
    for name, side in whole.sides.items():
        pd.testing.assert_frame_equal(stored.sides[name].to_frame(), side.to_frame())
    assert [n for n in stored.notes if "sampling error" in n.message]
    assert imbalance(stored.to_frame()) < 0.01


def test_a_stepper_has_the_traced_views_and_says_that_the_light_is_its_hosts():
    bare = pvsim.Array.tracker(pitch="5 m", height="1.5 m")
    weather = steady(3, tracker_theta=[-40.0, 2.0, 33.0], temp_ground=60.0)

    def stepped(array):
        stepper = pvsim.Stepper(pvsim.presets.tracker(array=array), list(weather))
        return [stepper.step(60, **row)["temp_cell"] for row in weather.to_dict("records")], stepper

    traced = bare.traced(parts=[TUBE], rays=2**12)
    temperatures, stepper = stepped(traced)
    whole = pvsim.presets.tracker(array=traced).simulate(weather).to_frame()
    assert temperatures == pytest.approx(whole.temp_cell.tolist(), abs=0.002)
    assert temperatures[-1] < stepped(bare)[0][-1] - 0.2  # The tube hides some of the hot ground.
    assert "rays" in {note.kind for note in stepper.notes}


def test_building_a_network_shoots_no_ray(gathers):
    pvsim.presets.tracker(array=pvsim.Array.tracker(pitch="5 m").traced(parts=[TUBE]))
    assert not gathers


@pytest.mark.slow
def test_a_fit_finds_the_albedo_with_one_tracing(week, gathers):
    truth = network().with_parameters({"array.albedo": 0.55, "ambient.u": "16 W/m2K"})
    measured = week.to_frame().assign(temp_module=truth.simulate(week).to_frame().temp_module)
    fit = pvsim.fit(
        network(), pvsim.Weather(measured, site=week.site), ["array.albedo", "ambient.u"]
    )
    assert fit.model.array.albedo == pytest.approx(0.55, abs=0.01)
    assert len(gathers) == tables.TRIALS


@pytest.mark.slow
def test_a_batch_sweeps_the_hardware_of_a_scenario_that_the_schema_allows(tmy3_path, tmp_path):
    trimesh.creation.box((0.2, 0.2, 1)).apply_translation((0, 0, 0.5)).export(tmp_path / "pile.stl")
    parts = [
        pvsim.Mesh(tmp_path / "pile.stl", unit="m", frame="row", spacing="4 m"),
        pvsim.Post(width="9 cm", spacing="5 m"),
        pvsim.Rail(width="5 cm", depth="5 cm", position="0.5 m"),
    ]
    net, path = network(*parts, rows=3, at=[(2, 1)]), "array.tracing.torque_tube.reflectance"
    pvsim.Scenario(net).save(tmp_path / "plant.toml")
    schema = Path(__file__).parents[2] / "schemas" / "scenario.schema.json"
    jsonschema.validate(
        tomllib.loads((tmp_path / "plant.toml").read_text("utf-8")),
        json.loads(schema.read_text("utf-8")),
    )
    site = tmp_path / "site.csv"
    site.write_bytes(b"".join(tmy3_path.read_bytes().splitlines(keepends=True)[:170]))
    table = pvsim.run_batch(
        [site], tmp_path / "plant.toml", sweep={path: [0, 0.5]}, out=tmp_path, workers=1
    )
    here = net.simulate(pvsim.read_weather(site)).summary()["total_poa_rear"]
    assert table.total_poa_rear[0] < 0.99 * here
    assert table.total_poa_rear[1] == pytest.approx(here, rel=1e-6)


@pytest.mark.slow
def test_only_a_traced_runs_report_shows_the_scene_and_the_cells(week, tmp_path):
    pvsim.write_report(network().simulate(week), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    for words in ("The scene from the rear", "Light on each cell", "sampling error"):
        assert words in page
    assert not rays.section(pvsim.presets.m3(array=ROWS).simulate(week)).blocks


@pytest.mark.parametrize("is_terminal", [True, False])
def test_long_work_shows_progress_in_a_terminal(week, monkeypatch, is_terminal):
    screen = type("Screen", (io.StringIO,), {"isatty": lambda _: is_terminal})()
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr(progress, "PATIENCE", 0)
    tables.tables.cache_clear()
    network().simulate(week)
    assert ("Tracing rays" in screen.getvalue()) == is_terminal
