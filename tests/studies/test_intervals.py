import threading
from concurrent.futures import CancelledError

import attrs
import numpy as np
import pandas as pd
import pytest
from helpers import days, network, steady
from scipy.stats import norm

import pvsim
from pvsim import presets, progress, studies
from pvsim.calibration.priors import with_numbers

Z = norm.ppf(0.95)
SURE = dict.fromkeys(
    [
        "weather.temp_air",
        "weather.wind_speed",
        "module.absorptance_front",
        "module.absorptance_rear",
    ]
)


@attrs.frozen(kw_only=True)
class Fan(pvsim.HeatSink):
    h: pvsim.Quantity = pvsim.parameter("W/m^2/K", default="24 W/m^2/K", doubt="10 %")

    def heat_loss(self, surface, weather):
        return self.h * (surface.temperature - weather.temp_air)


def test_a_users_doubt_gives_the_analytic_interval():
    study = studies.uncertainty(network(Fan()), steady(2), doubts=SURE)
    expected = 20 + 30 * np.exp([0, -0.1 * Z, 0.1 * Z])
    row = study.table.loc["temp_cell_weighted", ["value", "low", "high"]]
    np.testing.assert_allclose(row.astype(float), expected, atol=0.12)
    assert study.doubts["fan.h"] == "10 %"


@pytest.mark.slow
def test_independent_doubts_add_in_quadrature_and_a_seed_repeats():
    doubts = SURE | {
        "fan.h": 0,
        "weather.temp_air": "1.8 delta_degF",
        "module.absorptance_front": 0.03,
    }
    first, second = (
        studies.uncertainty(network(Fan()), steady(2), doubts=doubts, level=0.8) for _ in range(2)
    )
    pd.testing.assert_frame_equal(first.samples, second.samples)
    row = first.table.loc["temp_98"]
    assert row.high - row.low == pytest.approx(2 * norm.ppf(0.9) * np.sqrt(2), rel=0.08)


def test_sensitivity_is_analytic_and_is_drawn_largest_first(ax):
    study = studies.sensitivity(network(Fan()), steady(2), doubts={"weather.light": "5 %"})
    up = study.up["temp_cell_weighted"]
    expected = {
        "fan.h": 30 * np.expm1(-0.1),
        "weather.light": 30 * np.expm1(0.05),
        "module.absorptance_front": 0.02 * 800 / 24,
        "weather.temp_air": 0.5,
    }
    assert list(up.index[:4]) == list(expected)
    np.testing.assert_allclose(up[:4], list(expected.values()), atol=1e-3)
    pvsim.plot.tornado(study, ax)
    assert ax.get_yticklabels()[1].get_text() == "Weather: irradiance (±5 %)"
    np.testing.assert_allclose([bar.get_width() for bar in ax.containers[1]], up[:4])


def test_the_u_values_are_those_of_the_equivalent_coefficients(days):
    model, weather = presets.m3(), days(4)
    found = studies.uncertainty(model, weather, samples=16).table.value
    expected = studies.equivalent_coefficients(model, weather).coefficients.value
    np.testing.assert_allclose(
        found[["u_c", "u_v", "u_c_no_wind", "u0", "u1"]],
        expected.iloc[[0, 1, 4, 8, 9]],
        rtol=1e-3,
    )


def test_a_fits_interval_is_that_of_least_squares():
    weather = steady(240, "1h", poa_global=np.random.default_rng(0).uniform(200, 1000, 240))
    noise = np.random.default_rng(1).normal(0, 1, 240)
    data = weather.assign(temp_module=20 + 0.03 * weather.poa_global + noise)
    fit = pvsim.fit(pvsim.empirical.Ross(), data, hold=False)
    row = studies.uncertainty(fit, steady(2, poa_global=1000)).table.loc["temp_98"]
    slope = np.linalg.lstsq(weather[["poa_global"]], data.temp_module - 20)[0][0]
    assert (row.low + row.high) / 2 == pytest.approx(20 + 1000 * slope, abs=0.02)
    error = 1000 / np.linalg.norm(weather.poa_global)
    assert row.high - row.low == pytest.approx(2 * Z * error, rel=0.35)
    with pytest.warns(pvsim.ModelWarning, match="has seen wind"):
        assert studies.uncertainty(fit, steady(2, wind_speed=9), samples=16).notes[-1].warning


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"doubts": {"fan.hh": "1 %"}}, "Did you mean 'fan.h'"),
        ({"doubts": {"fan.h": 2}}, "has no unit"),
        ({"doubts": {"fan.h": "-2 %"}}, "at least 0"),
        ({"doubts": {"weather.temp_air": "2 %"}}, "it is a temperature"),
        ({"doubts": {"weather.light": "20 W/m2"}}, "must be relative"),
        ({"level": 90}, "fraction"),
        ({"samples": 3}, "from 16"),
    ],
)
def test_a_study_that_cannot_be_is_refused(options, message):
    with pytest.raises(pvsim.Error, match=message):
        studies.uncertainty(network(Fan()), steady(2), **options)


def test_designs_differ_from_the_first():
    module = pvsim.Module(electrical=pvsim.LinearEfficiency(efficiency=0.2, gamma="-0.4 %/K"))
    results = {
        u: network(pvsim.Ambient(u=u), module=module).simulate(steady(2))
        for u in ("20 W/m2K", "30 W/m2K")
    }
    row = studies.side_by_side(results).iloc[1]
    hot, cool = (result.to_frame().iloc[0] for result in results.values())
    assert row.temp_change == pytest.approx(cool.temp_cell - hot.temp_cell)
    assert row.yield_change_percent == pytest.approx(100 * (cool.power / hot.power - 1))
    assert row.thermal_change_percent == pytest.approx(row.yield_change_percent)
    with pytest.raises(pvsim.ModelError, match="do not compare"):
        studies.side_by_side(results | {"long": presets.m1().simulate(steady(5))})


@pytest.mark.slow
def test_a_loggers_reading_is_surer_than_the_module_behind_its_offset(days):
    weather, model = days(10), presets.m3()
    exact = model.simulate(weather).to_frame().temp_module
    noise = np.random.default_rng(0).normal(0, 0.3, len(exact))
    fit = pvsim.fit(model, weather.assign(temp_module=exact + 1.5 + noise))
    table = studies.uncertainty(fit, weather, samples=32).table
    sensor, module = (table.loc[f"temp_{at}_weighted"] for at in ("sensor", "module"))
    assert sensor.value == pytest.approx(
        np.average(fit.predict(weather), weights=weather.poa_global), abs=0.05
    )
    assert sensor.low < np.average(exact + 1.5, weights=weather.poa_global) < sensor.high
    assert sensor.high - sensor.low < (module.high - module.low) / 2


def test_a_lumped_modules_rear_has_its_cells_figure_on_two_sides(year):
    june = pvsim.Weather(year.to_frame()[3624:3672], label=year.label, site=year.site)
    model = presets.m3(array=pvsim.Array.east_west(tilt="40 deg", pitch="5 m"))
    values = studies.sensitivity(model, june, doubts=dict.fromkeys(model.parameters)).values
    assert values.temp_module_weighted == pytest.approx(values.temp_cell_weighted)


def test_a_short_fit_warns_that_it_knows_no_other_season(days):
    weather, model = days(100), pvsim.empirical.Ross()
    data = weather.assign(temp_module=weather.temp_air + 0.03 * weather.poa_global)
    with pytest.warns(pvsim.ModelWarning, match="has seen 7 days"):
        studies.uncertainty(pvsim.fit(model, data[:168]), weather, samples=16)
    assert len(studies.uncertainty(pvsim.fit(model, data), weather, samples=16).notes) == 1


def a_week():
    return pvsim.Weather(
        days(7, "1h").tz_localize("UTC").rename(columns={"poa_global": "ghi"}),
        site=pvsim.Site(latitude="35 deg", longitude="0 deg"),
    )


@pytest.mark.slow
@pytest.mark.parametrize("preset", [presets.tracker, presets.rooftop])
def test_runs_that_share_their_light_equal_runs_from_nothing(preset):
    net, weather = preset(), a_week()
    doubts = dict.fromkeys(["weather.temp_air", "weather.wind_speed", "weather.wind_height"])
    samples = studies.uncertainty(net, weather, doubts=doubts, samples=16).samples
    for row in (0, 7, 15):
        alone = with_numbers(net, samples["inputs"].iloc[row].to_dict()).simulate(weather).summary()
        for name in ("temp_cell_weighted", "temp_cell_max"):
            assert samples["figures"][name].iloc[row] == pytest.approx(alone[name], abs=0.02)


def test_threads_give_the_answer_of_one_core():
    one, three = (
        studies.uncertainty(network(Fan()), steady(2), samples=16, workers=n) for n in (1, 3)
    )
    pd.testing.assert_frame_equal(one.samples, three.samples)
    with pytest.raises(pvsim.ModelError, match="workers is 0"):
        studies.uncertainty(network(Fan()), steady(2), workers=0)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_study_can_be_cancelled(workers):
    (cancel := threading.Event()).set()
    with pytest.raises(CancelledError):
        studies.sensitivity(network(Fan()), steady(2), workers=workers, cancel=cancel)
    with pytest.raises(CancelledError):
        studies.uncertainty(pvsim.empirical.Ross(), steady(2), workers=workers, cancel=cancel)


def test_a_cancel_stops_a_study_midway_and_leaves_other_watchers_their_count():
    class Impatient(list):
        def checkpoint(self):
            if len(self) == 2:
                cancel.set()

        def finished_run(self, total):
            self.append(total)

    cancel, counts = threading.Event(), Impatient()
    with progress.watched_by(counts), pytest.raises(CancelledError):
        studies.uncertainty(network(Fan()), steady(2), samples=16, workers=1, cancel=cancel)
    assert counts == [16, 16]
    network(Fan()).simulate(steady(2))  # The cancel does not outlast its study.


@pytest.mark.slow
def test_an_albedo_column_is_as_uncertain_as_the_arrays_value():
    net, weather = presets.vertical(), a_week()
    with_column = pvsim.Weather(
        weather.to_frame().assign(albedo=net.array.albedo), site=weather.site
    )
    stated, from_column = (
        studies.sensitivity(net, each).up.loc["array.albedo", "specific_yield"]
        for each in (weather, with_column)
    )
    assert stated > 0
    assert from_column == pytest.approx(stated, rel=0.02)


def test_declared_uncertainties_stay_within_what_the_model_accepts():
    net = network(pvsim.Ambient(u="20 W/m^2/K"), pvsim.Dew(water="0.1 kg/m^2"))
    study = studies.uncertainty(net, steady(2, relative_humidity=80.0), samples=16)
    assert study.samples["inputs"]["dew.capacity"].min() >= 0.1
