import warnings
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import SIGMA, correlated, days, network, run, steady

import pvsim
from pvsim import calibration, empirical, presets
from pvsim.cli import main as command
from pvsim.errors import quiet

pytestmark = pytest.mark.filterwarnings("error::pvsim.ModelWarning")

TRUTH = {
    "ambient.u": "16 W/m^2/K",
    "forced_convection.u": "2.4 W*s/m^3/K",
    "module.mass": "16 kg/m^2",
}
VALUES = [16, 2.4, 16]
START = presets.m3()


def measured(model=None, weather=None, noise=0.2, seed=0, column="temp_module"):
    weather = days(8, seed=seed) if weather is None else weather
    exact = run(model or START.with_parameters(TRUTH), weather)[column]
    return weather.assign(
        temp_module=exact + np.random.default_rng(seed + 99).normal(0, noise, len(exact))
    )


def said(fit):
    return " | ".join(map(str, fit.notes))


def test_known_parameters_are_recovered_exactly_from_clean_data():
    fit = pvsim.fit(START, measured(noise=0), TRUTH.keys())
    np.testing.assert_allclose(fit.parameters.value, VALUES, rtol=1e-3)
    assert fit.model.parameters["ambient.u"].m_as("W/m^2/K") == pytest.approx(16, rel=1e-3)
    assert fit.scores.loc[("held_out", "day"), "rmse"] < 0.005
    assert not fit.notes


@pytest.mark.slow
def test_the_loggers_errors_are_in_predict_and_not_in_the_model():
    weather, truth = days(3, "1min"), START.with_parameters(TRUTH)
    exact = run(truth, weather).temp_module
    slow = exact.ewm(alpha=1 - np.exp(-1 / 4), adjust=False).mean()
    logged = (slow + slow.shift()).shift(8) / 2 - 2.5
    with pytest.warns(pvsim.ModelWarning) as caught:
        fit = pvsim.fit(START, weather.assign(temp_module=logged))
    assert {note.kind for note in fit.notes if note.warning} == {"clock", "sensor"}
    assert len(caught) == 2
    found = fit.parameters.value[["sensor_offset", "sensor_lag", "clock_shift"]]
    np.testing.assert_allclose(found, [-2.5, 4, 8], atol=0.15)
    assert (fit.predict(weather) - logged)[60:].abs().max() < 0.15
    assert (run(fit.model, weather).temp_module - exact).abs().max() < 0.3


@pytest.mark.slow
def test_a_slow_air_thermometer_is_the_loggers_too():
    data = measured(weather=days(4), noise=0.02)
    data["temp_air"] = data.temp_air.ewm(alpha=5 / 45, adjust=False).mean()
    fit = pvsim.fit(START, data)
    assert fit.parameters.value["air_sensor_lag"] == pytest.approx(40, rel=0.15)


@pytest.mark.slow
def test_the_usual_set_suits_the_data():
    estimated = pvsim.fit(START, measured(weather=days(3, "1h")))
    assert list(estimated.parameters.index) == [
        *TRUTH,
        "sky.model.offset",
        "sky.model.estimate.weight",
        "sensor_offset",
        "clock_shift",
    ]
    given = pvsim.fit(START, measured(weather=days(3).assign(longwave_down=300), noise=0.02))
    assert not given.parameters.index.str.contains("sky|mount").any()
    np.testing.assert_allclose(given.parameters.value[list(TRUTH)], VALUES, rtol=0.02)


@pytest.mark.slow
def test_a_fitted_sky_is_found_from_the_plane_of_array_and_gives_way_to_a_measured_one(tmp_path):
    truth = START.with_parameters(
        {"sky.model": pvsim.sky.CloudySwinbank(weight=0.7, look_ahead=False), "sky.offset": "-6 K"}
    )
    fit = pvsim.fit(START, measured(truth, noise=0.05))
    paths = ["sky.model.offset", "sky.model.estimate.weight"]
    np.testing.assert_allclose(fit.parameters.value[paths], [-6, 0.7], rtol=0.05)
    pvsim.Scenario(fit.model).save(tmp_path / "fitted.toml")
    model = pvsim.Scenario.load(tmp_path / "fitted.toml").model
    sky = run(model, days(1).assign(longwave_down=300)).temp_sky
    np.testing.assert_allclose(sky, (300 / SIGMA) ** 0.25 - 273.15)


@pytest.mark.slow
def test_a_slow_mount_is_added_where_there_is_one():
    truth = START.with_parts(
        pvsim.Node(name="rails", heat_capacity="6 kJ/m2K"),
        pvsim.Conduction(between=("rear", "rails"), u="4 W/m2K"),
    )
    fit = pvsim.fit(START, measured(truth, days(4), 0.02))
    found = fit.parameters.value[["mount.heat_capacity", "to_mount.u", "module.mass"]]
    np.testing.assert_allclose(found, [6000, 4, 13], rtol=0.1)


def test_little_data_moves_a_parameter_as_bayes_says():
    @attrs.frozen(kw_only=True)
    class Chill(pvsim.HeatSink):
        q: pvsim.Quantity = pvsim.parameter("W/m^2", default="0 W/m^2", doubt="5 W/m^2")

        def heat_loss(self, surface, weather):
            return self.q

    start, weather = network(pvsim.Ambient(u="20 W/m2K"), Chill()), steady(100, "1h")
    data = measured(start.with_parameters({"chill.q": "12 W/m^2"}), weather, 0)
    data["temp_module"] += 2.5 * (-1) ** np.arange(100)

    def found(**options):
        fit = pvsim.fit(start, data, ["chill.q"], clock_shift=False, screen=False, **options)
        return fit.parameters.value.iloc[0]

    # The mean of 100 rows fixes q to 2.5 K · 20 W/m²K / 10, which equals the doubt.
    assert found() == pytest.approx(12 / 2, rel=0.02)
    assert found(doubts={"chill.q": "10 W/m^2"}) == pytest.approx(12 * 4 / 5, rel=0.02)
    assert found(hold=False) == pytest.approx(12, rel=0.02)


def test_a_fit_warns_of_weather_far_from_what_it_has_seen(fitted, days):
    assert fitted.seen.loc["wind_speed", "high"] == pytest.approx(5, abs=0.1)
    fitted.predict(days(2).assign(wind_speed=6))
    with pytest.warns(pvsim.ModelWarning, match="air temperature of 1. to 23 °C, and 100%"):
        fitted.predict(days(2).assign(temp_air=40))


def test_a_saved_fit_opens_whole(tmp_path):
    data = measured(weather=days(7, "1min"))
    fit = pvsim.fit(START, data, ["ambient.u"], sensor_offset=True, clock_shift=False)
    fit.save(path := tmp_path / "fit.h5")
    again = pvsim.Fit.load(path)
    assert (again.model, again.notes, repr(again)) == (fit.model, fit.notes, repr(fit))
    pd.testing.assert_frame_equal(again.to_frame(), fit.to_frame(), check_freq=False)
    np.testing.assert_array_equal(again.predict(data), fit.to_frame().predicted)
    pd.testing.assert_frame_equal(
        pvsim.load(path).to_frame(), fit.result.to_frame(), check_freq=False
    )
    fit.result.save(path)
    with pytest.raises(pvsim.FileError, match="no fit"):
        pvsim.Fit.load(path)


def test_a_sensor_that_reads_zero_in_summer_is_dead_and_not_snow():
    data = measured(weather=days(4, "1h"))
    data.loc["2021-06-03", "temp_module"] = 0.0
    fit = pvsim.fit(START, data, TRUTH.keys())
    assert "dead" in " ".join(map(str, (*fit.notes, *fit.result.notes)))
    assert "snow" not in said(fit)
    assert not fit.to_frame().fitted["2021-06-03"].any()


@pytest.mark.slow
def test_a_users_sink_a_link_and_bounds():
    @attrs.frozen(kw_only=True)
    class Chill(pvsim.HeatSink):
        q: pvsim.Quantity = pvsim.parameter("W/m^2", default="0 W/m^2", min=0)

        def heat_loss(self, surface, weather):
            return self.q

    parts = [
        Chill(),
        pvsim.Node(name="deck", heat_capacity="30 kJ/m2K"),
        pvsim.Conduction(between=("rear", "deck"), u="3 W/m2K"),
    ]
    start = START.with_parts(*parts)
    data = measured(
        start.with_parameters({"chill.q": "40 W/m^2", "conduction.u": "7 W/m2K"}), days(3), 0.02
    )
    np.testing.assert_allclose(
        pvsim.fit(start, data, ["chill.q", "conduction.u"]).parameters.value, [40, 7], rtol=0.01
    )
    bounded = pvsim.fit(start, data, {"chill.q": (None, "0.003 W/cm^2")}, clock_shift=False)
    assert bounded.parameters.value["chill.q"] == pytest.approx(30, abs=0.01)
    assert "chill.q ended at its bound" in said(bounded)


def test_an_empirical_model_is_fitted_in_the_same_way():
    data = measured(empirical.Faiman(u0="31 W/m2K", u1="4 W*s/m^3/K"), noise=0)
    np.testing.assert_allclose(
        pvsim.fit(empirical.Faiman(), data).parameters.value, [31, 4], rtol=1e-3
    )


def test_the_sensor_may_be_at_the_cell_and_have_an_offset():
    start = presets.m3(module=pvsim.Module.layered())
    data = measured(
        start.with_parameters({"ambient.u": "16 W/m2K"}), days(3), 0, column="temp_cell"
    )
    data["temp_module"] -= 1.5
    fit = pvsim.fit(start, data, ["ambient.u"], sensor="cell", sensor_offset=True)
    np.testing.assert_allclose(fit.parameters.value, [16, -1.5], rtol=2e-3)


def test_zero_bias_and_the_choice_of_rows():
    data, linear = measured(), presets.m2()
    assert abs(pvsim.fit(linear, data).scores.loc[("predicted", "day"), "mbe"]) > 0.2
    assert (
        abs(pvsim.fit(linear, data, zero_bias=True).scores.loc[("predicted", "day"), "mbe"]) < 0.001
    )
    mask = pd.Series(data.index.hour == 12, data.index)
    assert pvsim.fit(START, data, ["ambient.u"], rows=mask).to_frame().fitted.equals(mask)


def test_the_night_time_u_a():
    truth = START.without("forced_convection").with_parameters(
        {"ambient.u": "18.4 W/m2K", "module.mass": "0 kg/m2"}
    )
    found = calibration.night_u_a(measured(truth)).model.parameters["ambient.u"]
    assert found.m_as("W/m^2/K") == pytest.approx(18.4, rel=0.01)


def test_hubers_loss_resists_a_one_sided_tail():
    data = measured()
    data["temp_module"] += 4 * (np.random.default_rng(1).random(len(data)) < 0.1)
    miss = [
        abs(
            pvsim.fit(START, data, TRUTH.keys(), loss=loss, screen=False).parameters.value.iloc[0]
            - 16
        )
        for loss in ("squares", "huber")
    ]
    assert miss[1] < 0.25 * miss[0]


def test_faults_are_left_out_and_counted():
    weather = days(14)
    weather["temp_air"] -= 26 * (weather.index.day > 9)
    data = measured(weather=weather)
    data.loc["2021-06-02 09:00":"2021-06-02 13:00", "poa_global"] = np.nan
    data.loc["2021-06-03", "wind_speed"] = 0.0
    data.loc["2021-06-05 08:00":"2021-06-05 16:00", "temp_module"] = 31.5
    data.loc[data.index[[1000, 1600, 1890]], "temp_module"] += 25
    data.loc["2021-06-12":"2021-06-13", "temp_module"] = np.minimum(data.temp_air + 0.5, 0)
    fit = pvsim.fit(START, data, TRUTH.keys())
    np.testing.assert_allclose(fit.parameters.value, VALUES, rtol=0.02)
    for reason in (
        "input is missing (49×)",
        "anemometer is stuck",
        "temperature is stuck",
        "spikes (3×)",
        "snow",
    ):
        assert reason in said(fit)


@pytest.mark.parametrize(
    ("rows", "words"), [(12, "lags .* 60 min"), (-24, "leads .* 120 min"), (2, "lags .* 10 min")]
)
@pytest.mark.slow
def test_a_clock_shift_is_detected_and_a_large_one_allowed_for(rows, words):
    data = measured()
    with pytest.warns(pvsim.ModelWarning, match=words):
        fit = pvsim.fit(START, data.assign(temp_module=data.temp_module.shift(rows)), TRUTH.keys())
    assert ("clock_shift" in fit.parameters.index) == (abs(rows) > 2)
    if abs(rows) > 2:
        np.testing.assert_allclose(fit.parameters.value, [*VALUES, 5 * rows], rtol=0.02)


@pytest.mark.parametrize("model", [START, presets.open_rack(), empirical.Faiman()])
@pytest.mark.slow
def test_constant_wind_cannot_tell_the_convection_terms_apart(model):
    with pytest.warns(pvsim.ModelWarning, match="(convection|u1).* cannot be told apart"):
        pvsim.fit(model, measured(model, days(4).assign(wind_speed=2.0)))


def test_held_out_days_expose_a_fit_that_does_not_carry_over():
    data = measured()
    data["temp_module"] += np.where(data.index.day % 2, 1.5, -1.5)
    scores = pvsim.fit(START, data, TRUTH.keys()).scores.xs("day", level="period").rmse
    assert scores["predicted"] == pytest.approx(1.5, abs=0.1)
    assert scores["held_out"] > 2.4


@pytest.mark.slow
def test_the_intervals_cover_the_truth_under_autocorrelated_noise_and_gaps():
    start, paths = (
        network(pvsim.Ambient(u="25 W/m2K"), pvsim.ForcedConvection(u="3 W*s/m^3/K")),
        list(TRUTH),
    )
    exact, covered = measured(start.with_parameters(TRUTH), days(12, "15min"), 0), []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        data = exact.assign(temp_module=exact.temp_module + correlated(len(exact), 0.9, rng))
        data.loc[correlated(len(exact), 0.95, rng) > 1, "temp_module"] = np.nan
        with quiet():
            table = pvsim.fit(start, data, paths).parameters.loc[paths]
        covered.append((table.low < VALUES) & (table.high > VALUES))
    assert 0.92 <= np.mean(covered) <= 0.985


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": days(1)}, "temp_module"),
        ({"free": ["ambiant.u"]}, r"Did you mean 'ambient\.u'"),
        ({"rows": np.zeros(3, bool)}, "mask"),
        ({"rows": np.arange(288) < 3}, "needs at least"),
        ({"loss": "l1"}, "huber"),
    ],
)
def test_a_fit_that_cannot_be_is_refused(options, message):
    with pytest.raises(pvsim.FitError, match=message):
        pvsim.fit(START, **{"data": measured(weather=days(1))} | options)


@pytest.mark.slow
def test_compare_ranks_the_true_form_first_and_reports_what_failed():
    models = {
        "ross": empirical.Ross(),
        "wet": presets.floating().with_parts(pvsim.Water()),
        "m3": START,
        "faiman": empirical.Faiman(),
    }
    comparison = pvsim.compare(measured(weather=days(4)), models)
    assert list(comparison.table.index) == ["m3", "faiman", "ross"]
    assert comparison.table.rmse["m3"] == pytest.approx(0.2, abs=0.03)
    assert "temp_water" in said(comparison)


def test_compare_wants_its_models_by_name():
    with pytest.raises(pvsim.FitError, match="by name"):
        pvsim.compare(measured(weather=days(1)), [START])


def test_a_fit_shows_progress_only_where_there_is_a_console(monkeypatch, capsys):
    data = measured(empirical.Ross(), days(2, "1h"))
    pvsim.fit(empirical.Ross(), data, progress=True)
    assert "Fitting" in capsys.readouterr().err
    monkeypatch.setattr("sys.stderr", None)  # As under pythonw.
    assert list(pvsim.compare(data, {"ross": empirical.Ross()}, progress=True).fits) == ["ross"]


def test_compare_tells_a_tie_from_a_real_gain():
    data = measured(empirical.Faiman(u0="31 W/m2K", u1="4 W*s/m^3/K"), days(20, "1h"), 1)
    models = {"same": empirical.PVsyst(u_v="2 W*s/m^3/K"), "true": empirical.Faiman()}
    comparison = pvsim.compare(data, models | {"calm": empirical.Ross()})
    assert comparison.table.ties.to_dict() == {"same": True, "true": True, "calm": False}
    assert "These tie" in repr(comparison)
    by_day = [
        (frame.held_out - frame.measured)[frame.fitted].pow(2).resample("D").mean().to_numpy()
        for frame in (comparison.fits[name].to_frame() for name in ("calm", "true"))
    ]
    draws = np.random.default_rng(0).integers(20, size=(2000, 20))
    spread = np.std(by_day[0][draws].mean(1) ** 0.5 - by_day[1][draws].mean(1) ** 0.5)
    value, low, high = comparison.difference("calm", "true")
    assert value == pytest.approx(comparison.table.rmse["calm"] - comparison.table.rmse["true"])
    assert high - low == pytest.approx(2 * 2.09 * spread, rel=0.15)


@pytest.mark.slow
def test_the_commands_fit_a_scenario_that_runs_and_rank_all_models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = measured(
        presets.open_rack().with_parameters({"plate_convection.forced_factor": 0.8}),
        days(3, "1h"),
        0.05,
    )
    data.rename_axis("time").to_csv("logger.csv")
    # A roof fits this rack's data so badly that its search would take most of the time.
    monkeypatch.setattr(presets, "rooftop", presets.m1)
    for words in (
        "fit logger.csv",
        "run logger.csv --scenario logger-fitted.toml -o run.h5",
        "compare logger.csv -o table.csv",
    ):
        outcome = CliRunner().invoke(command, words.split())
        assert outcome.exit_code == 0, outcome.output
    assert (pvsim.load("run.h5").to_frame().temp_module - data.temp_module).std() < 0.1
    table = pd.read_csv("table.csv", index_col=0)
    assert table.rmse["open_rack"] < 0.3 * table.rmse["Faiman"]
    assert {"Faiman", "Fuentes", "WM2 + mean + offset"} < set(table.index)


def test_a_parameter_is_found_from_a_start_of_zero_or_near_it():
    start = START.with_parts(
        pvsim.Node(name="deck"), pvsim.Conduction(between=("rear", "deck"), u="20 W/m2K")
    )
    truth = {"deck.heat_capacity": "20 kJ/m2K", "forced_convection.u": "3.3 W*s/m^3/K"}
    data = measured(start.with_parameters(truth), days(3), 0)
    fit = pvsim.fit(
        start.with_parameters({"forced_convection.u": "0.001 W*s/m^3/K"}),
        data,
        list(truth),
        clock_shift=False,
    )
    np.testing.assert_allclose(fit.parameters.value, [20_000, 3.3], rtol=0.01)


def test_gaps_in_a_column_that_only_a_freed_term_needs_are_left_out():
    weather = days(3).assign(wind_direction=np.arange(864) % 360.0)
    data = measured(START.with_parameters({"forced_convection.amplitude": 0.3}), weather, 0)
    data.loc[data.index[::50], "wind_direction"] = np.nan
    fit = pvsim.fit(START, data, ["forced_convection.amplitude"])
    assert fit.parameters.value.iloc[0] == pytest.approx(0.3, abs=0.01)
    assert "input is missing" in said(fit)


@pytest.mark.slow
def test_compare_gives_the_first_network_no_freedom_that_the_others_lack():
    comparison = pvsim.compare(measured(weather=days(4)), {"first": START, "again": START})
    assert comparison.table.free.nunique() == 1
    assert comparison.table.behind.max() < 0.002


def test_a_site_far_beyond_the_doubts_is_not_drawn_back_to_the_start():
    weather = days(7, "1h")
    data = measured(START.with_parameters({"ambient.u": "80 W/m2K"}), weather, noise=0)
    data["temp_module"] += correlated(len(data), 0.7, np.random.default_rng(0))
    fit = pvsim.fit(START, data, sensor_offset=False)
    unfitted = (run(START, weather).temp_module - data.temp_module)[fit.to_frame().fitted].mean()
    assert unfitted > 6
    assert abs(fit.scores.loc[("predicted", "day"), "mbe"]) < 0.05 * unfitted


@pytest.mark.slow
def test_compare_does_not_blame_the_clock_for_a_term_that_the_first_model_lacks(year):
    class MorningShade(pvsim.HeatSink):
        def heat_loss(self, surface, weather):
            return weather.shade * weather.poa_global

    june = year.between("1990-06-01", "1990-06-11")
    june = june.with_columns(shade=0.15 * (june.index.hour < 12), units={"shade": ""})
    plain = presets.m2()
    true = plain.with_parts(MorningShade())
    noise = np.random.default_rng(0).normal(0, 0.3, len(june))
    data = june.with_columns(temp_module=run(true, june).temp_module + noise)
    with pytest.warns(pvsim.ModelWarning, match="Clock shift"):
        pvsim.compare(data, {"plain": plain})
    assert "Clock" not in said(pvsim.compare(data, {"plain": plain, "true": true}))


@pytest.mark.slow
def test_compare_says_when_the_term_that_sets_a_model_apart_was_not_fitted():
    weather = days(6, "1h").assign(wind_direction=np.arange(144) * 37 % 360.0)
    path = "forced_convection.amplitude"
    data = measured(START.with_parameters({path: 0.5}), weather)
    models = {"plain": START, "turning": START.with_parameters({path: 1e-3})}
    with pytest.warns(pvsim.ModelWarning, match=f"turning differs from plain in {path}, which"):
        assert pvsim.compare(data, models).table.ties.all()
    for asked in ({"free": [path]}, {"doubts": {path: 0.5}}):
        fit = pvsim.compare(data, models, **asked).fits["turning"]
        assert fit.parameters.value[path] == pytest.approx(0.5, abs=0.05)


def test_compare_gives_each_model_the_paths_that_it_knows_and_the_same_rows():
    data = measured(START.with_parameters({"ambient.u": "16 W/m2K"}), days(4, "1h"))
    models = {"m3": START, "faiman": empirical.Faiman()}
    noon = np.isin(data.index.hour, [10, 11, 12, 13])
    table = pvsim.compare(data, models, free=["ambient.u"], rows=noon).table
    assert (table.free.to_dict(), set(table.n)) == ({"m3": 1, "faiman": 0}, {16})
    assert table.rmse["faiman"] == pytest.approx(table.rmse_unfitted["faiman"])
    with pytest.raises(pvsim.FitError, match="Did you mean 'u0'"):
        pvsim.compare(data, models, free=["u00"])


def weekly_site(shift, seed=0):
    """A week that is `shift` K warmer than `m2`, with errors of 1 K that last for hours."""
    data = measured(presets.m2(), days(7, "1h", seed), noise=0)
    errors = correlated(len(data), 0.7, np.random.default_rng(seed))
    return data.assign(temp_module=data.temp_module + errors + shift * data.poa_global / 600)


@pytest.mark.slow
def test_a_change_that_a_week_can_show_by_chance_is_not_kept_and_a_clear_one_is():
    def kept(shift):
        start, data = presets.m2(), weekly_site(shift)
        held, free = (pvsim.fit(start, data, hold=h).to_frame().predicted for h in (True, False))
        unfitted = run(start, data).temp_module
        return (held - unfitted).std() / (free - unfitted).std()

    with quiet():
        assert kept(0.5) < 0.3
        assert kept(6.0) > 0.85


@pytest.mark.slow
def test_a_weeks_interval_holds_the_mean_of_the_other_weeks():
    """Each week of this site has its own wind cooling, which no error within it shows."""
    rng, covered, path = np.random.default_rng(0), [], "forced_convection.u"
    usual = START.parameters[path]
    for seed in range(12):
        weather = days(7, "1h", seed)
        truth = START.with_parameters({path: usual * np.exp(rng.normal(0, 0.15))})
        data = measured(truth, weather, noise=0)
        data["temp_module"] += correlated(len(data), 0.7, rng)
        with quiet():
            fit = pvsim.fit(START, data)
            table = pvsim.studies.uncertainty(fit, weather, samples=16).table
        mean = np.average(run(START, weather).temp_module, weights=weather.poa_global)
        low, high = table.loc["temp_sensor_weighted", ["low", "high"]]
        covered.append(low < mean < high)
    assert sum(covered) >= 10


def test_fits_in_threads_agree_and_leave_the_warning_filters_alone():
    data, filters = measured(weather=days(3, "1h")), list(warnings.filters)
    with ThreadPoolExecutor(3) as pool:
        fits = list(pool.map(lambda _: pvsim.fit(START, data, TRUTH.keys()), range(3)))
    assert fits[0].model == fits[1].model == fits[2].model
    assert warnings.filters == filters
