"""A network by cell, against a circuit and finite elements, and against the lumped network."""

import pickle

import attrs
import numpy as np
import pandas as pd
import pytest
from helpers import steady
from reference_cells import COUPLED, PLACES, reference_network

import pvsim
from pvsim import presets

SUN = steady(poa_global=1000.0, poa_rear=0.0, temp_air=25.0)
CLOUDS = steady(4, "10min", poa_global=[900.0, 200.0, 0.0, 1000.0])
SHADE = {(6, 3): 0.3}


def assert_closes(result):
    frame = result.to_frame()
    leaving = frame.heat_stored + frame.filter(regex="^loss_").sum(axis=1)
    assert leaving.to_numpy() == pytest.approx(frame.heat_in.to_numpy(), abs=1e-4)


@pytest.mark.parametrize("row", COUPLED, ids=lambda row: f"{row[0]}-{row[1]}")
@pytest.mark.slow
def test_one_shaded_cell_in_a_string(row):
    kind, shade, power, heat, *celsius = row
    network = reference_network(kind)
    result = network.by_cell(shade={(6, 3): shade}, operating="string").simulate(SUN, False)
    rises = [result.cells.temperature.m[0, i - 1, j - 1] - 25 for i, j in PLACES]
    assert rises == pytest.approx(np.array(celsius) - 25, rel=0.025)
    assert -result.cells.power.m[0, 5, 2] == pytest.approx(heat, rel=0.01, abs=0.2)
    assert result.power.m * network.module.electrical.area.m == pytest.approx(power, rel=0.002)
    assert result.temp_hottest_cell.m == result.cells.temperature.m.max()
    assert result.stats["iterations"] < 15
    assert_closes(result)


@pytest.mark.parametrize(
    ("preset", "module"),
    [
        (presets.open_rack, None),
        (presets.rooftop, None),
        (presets.open_rack, attrs.evolve(presets.open_rack().module, dc_ac=1.4)),
        (presets.open_rack, reference_network("full60").module),
    ],
)
def test_even_light_gives_the_lumped_network(preset, module):
    network = preset(module=module)
    lumped, by_cell = (each.simulate(CLOUDS) for each in (network, network.by_cell()))
    assert by_cell.temp_cell.m == pytest.approx(lumped.temp_cell.m, abs=0.1)
    assert by_cell.power.m == pytest.approx(lumped.power.m, abs=0.1)
    assert np.ptp(by_cell.cells.temperature.m, axis=(1, 2)).max() < 0.01
    assert_closes(by_cell)


def test_a_module_that_exports_nothing_is_as_hot_as_one_without_power():
    network = presets.open_rack()
    idle = network.with_parameters({"module.electrical": None}).simulate(SUN).temp_cell.m
    for operating in ("open", "short"):
        result = network.by_cell(operating=operating).simulate(SUN)
        assert result.temp_cell.m == pytest.approx(idle, abs=0.02)


def test_a_frame_cools_the_corners_and_a_box_warms_the_cell_before_it():
    uneven = {"margin": "15 mm", "frame_depth": "30 mm", "junction_box": "10 cm"}
    result = reference_network("full60", **uneven).by_cell().simulate(SUN)
    cells = result.cells.temperature.m[0]
    assert cells[0, 0] < cells[0, 2] < cells[4, 2] - 0.5
    assert cells[9, 2] > cells[0, 2] + 1
    assert_closes(result)


@pytest.mark.slow
def test_close_rows_shade_the_lowest_cells_of_the_lowest_module(year):
    winter = year.between("1990-01-11 09:00", "1990-01-11 16:00")
    one, two = (
        presets.open_rack(array=pvsim.Array.fixed(tilt="35 deg", gcr=0.7, modules_up=count))
        for count in (1, 2)
    )
    lumped, result = one.simulate(winter), one.by_cell().simulate(winter)
    assert result.power.m.sum() == pytest.approx(lumped.power.m.sum(), rel=0.03)
    assert (result.cells.temperature.m[:, 0, 0] < result.cells.temperature.m[:, -1, 0]).all()
    lowest = two.by_cell().simulate(winter)
    assert lowest.cells.light.m.mean(axis=(1, 2)) == pytest.approx(lowest.poa_global.m)
    assert lowest.poa_global.m.sum() < 0.9 * two.simulate(winter).poa_global.m.sum()
    assert "by_cell" in {note.kind for note in lowest.notes} - {note.kind for note in result.notes}


def test_light_may_be_given_for_each_cell():
    light = np.where(np.arange(144) == 5 * 6 + 2, 700.0, 1000.0)
    columns = {f"poa_global_cell_{n}": value for n, value in enumerate(light, 1)}
    weather = SUN.drop(columns="poa_global").join(pd.DataFrame(columns, SUN.index))
    network = reference_network("half144")
    given, shaded = network.by_cell().simulate(weather), network.by_cell(shade=SHADE).simulate(SUN)
    assert given.cells.temperature.m == pytest.approx(shaded.cells.temperature.m, abs=0.05)


def test_a_users_sink_acts_on_each_cell():
    @attrs.frozen(kw_only=True)
    class Square(pvsim.HeatSink):
        u: pvsim.Quantity = pvsim.parameter("W/m^2/K^2", default="1 W/m^2/K^2")

        def heat_loss(self, surface, weather):
            return self.u * (surface.temperature - weather.temp_air) ** 2

    network = presets.open_rack().with_parts(Square())
    result = network.by_cell(shade=SHADE, operating="string").simulate(SUN, False)
    each = (result.cells.temperature.m - 25) ** 2
    assert result.loss_square.m == pytest.approx(each.mean(), rel=1e-3)


def test_a_stream_a_pickle_and_a_stepper_give_the_same(tmp_path):
    network = presets.open_rack().by_cell(shade=SHADE)
    result = pickle.loads(pickle.dumps(network)).simulate(CLOUDS)
    network.stream([CLOUDS[:2], CLOUDS[2:]], tmp_path / "run.h5")
    assert (pvsim.load(tmp_path / "run.h5").cells.temperature == result.cells.temperature).all()
    stepper = pvsim.Stepper(network)
    hottest = [stepper.step(600, **row)["temp_hottest_cell"] for row in CLOUDS.to_dict("records")]
    assert hottest == pytest.approx(result.temp_hottest_cell.m, abs=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shade": {(25, 1): 0.5}}, r"no cell \(25, 1\)"),
        ({"shade": {(0, 1): 0.5}}, "counted from 1"),
        ({"shade": {(1, 1): 20}}, "from 0 to 1"),
        ({"shade": {(1, 1): float("nan")}}, "from 0 to 1"),
        ({"shade": 0.2}, r"\(row, column\)"),
        ({"operating": "mpp"}, "operating is 'mpp'"),
    ],
)
def test_bad_input_is_refused_by_name(options, message):
    with pytest.raises(pvsim.ModelError, match=message):
        presets.open_rack().by_cell(**options)
