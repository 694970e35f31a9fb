"""Stepped fits and empirical models, against their own runs over the whole series."""

import copy
import json
import math
import pickle

import attrs
import numpy as np
import pandas as pd
import pytest
from helpers import days, run

import pvsim
from pvsim import empirical, presets
from pvsim.errors import quiet

SMOOTH = empirical.ExponentialMean(tau="8 min")


def stepped(stepper, weather, seconds):
    rows = [stepper.step(seconds, **row) for row in weather.to_dict("records")]
    return pd.DataFrame(rows, weather.index)


def measured_at_3_m(weather):
    return pvsim.Weather(weather, wind_height="3 m")


def with_gaps(weather):
    weather = weather.copy()
    weather.iloc[[60, 61], 0] = weather.iloc[80:95, 2] = np.nan
    return weather


@pytest.fixture(scope="module")
def fit():
    """Of a logger with every kind of error, under a cloudy sky."""
    weather = days(3, "10min")
    sky = pvsim.sky.CloudySwinbank(look_ahead=False)
    true = run(presets.m3().with_parameters({"sky.model": sky}), weather).temp_module
    data = weather.assign(temp_module=true.ewm(alpha=0.6).mean().shift() - 2)
    data["temp_air"] = data.temp_air.ewm(alpha=0.4).mean()
    with quiet():
        return pvsim.fit(presets.m3(), measured_at_3_m(data))


def shifted(fit, minutes):
    table = fit.parameters.copy()
    table.loc["clock_shift", "value"] = minutes
    return attrs.evolve(fit, parameters=table)


@pytest.mark.slow
def test_a_stepped_fit_reads_what_predict_gives(fit):
    assert (fit.parameters.value[["sensor_lag", "air_sensor_lag", "clock_shift"]] > 1).all()
    weather = days(3, "10min", seed=1)
    got = stepped(pvsim.Stepper(fit), weather, 600)
    np.testing.assert_allclose(got.temp_sensor, fit.predict(measured_at_3_m(weather)), atol=0.03)
    np.testing.assert_allclose(got.temp_sky, run(fit.model, weather).temp_sky, atol=1e-6)
    assert (got.temp_sensor - got.temp_module).abs().max() > 3
    weather, on_time = with_gaps(weather[:144]), shifted(fit, 0)
    got = stepped(pvsim.Stepper(on_time), weather, 600)
    np.testing.assert_allclose(
        got.temp_sensor, on_time.predict(measured_at_3_m(weather)), atol=0.03
    )


@pytest.mark.slow
def test_no_row_of_a_default_fit_depends_on_a_later_one(fit):
    weather = days(6, "30min")
    whole = run(fit.model, weather).temp_sky
    assert (whole - run(presets.m3(), weather).temp_sky).std() > 1
    np.testing.assert_allclose(run(fit.model, weather[:75]).temp_sky, whole[:75], atol=1e-9)


@pytest.mark.slow
def test_an_early_clock_is_followed_by_the_trend_or_noted(fit):
    weather = days(1, "2min")[200:400].ewm(halflife=10).mean()
    want = shifted(fit, -2).predict(measured_at_3_m(weather))
    miss = [
        (stepped(pvsim.Stepper(shifted(fit, minutes)), weather, 120).temp_sensor - want)
        .abs()
        .median()
        for minutes in (-2, 0)
    ]
    assert miss[0] < 0.3 * miss[1]
    stepped(stepper := pvsim.Stepper(shifted(fit, -60)), weather[:2], 120)
    assert "60 min early" in str(stepper.notes)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        empirical.Ross(),
        empirical.Sandia(smoothing=SMOOTH, offset="1 K", wind_height="10 m"),
        empirical.PVsyst(smoothing=SMOOTH, sky_factor=0.7, delta_t="2 K"),
        empirical.SamNoct(smoothing=empirical.Prilliman(), delta_t="2 K"),
        empirical.Fuentes(),
    ],
)
def test_an_empirical_model_steps_as_it_runs(model):
    weather = with_gaps(days(1))[50:140]
    want = run(model, measured_at_3_m(weather))
    stepper = pvsim.Stepper(model, units={"temp_air": "K"}, wind_height="3 m")
    got = stepped(stepper, weather.assign(temp_air=weather.temp_air + 273.15), 300)
    pd.testing.assert_frame_equal(got, want, atol=2e-3, check_like=True)
    assert stepper.state.temperatures["cell"].m_as("degC") == pytest.approx(got.temp_cell.iloc[-1])


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", [None, empirical.Faiman(smoothing=empirical.Prilliman()), empirical.Fuentes()]
)
def test_many_modules_step_as_each_alone_and_the_state_goes_on(model, fit):
    model, weather = model or fit, days(1, "10min")[30:50]
    winds = np.outer(weather.wind_speed, [0.5, 2])
    winds[5, 0] = np.nan
    alone = [stepped(pvsim.Stepper(model), weather.assign(wind_speed=w), 600) for w in winds.T]
    stepper = pvsim.Stepper(model)
    for i, row in enumerate(weather.to_dict("records")):
        stepper.step(600, **row | {"poa_global": 900.0, "wind_speed": winds[i]})
        stepper.rollback()
        got = stepper.step(600, **row | {"wind_speed": winds[i]})
        for name in got.keys() & {"temp_module", "temp_sensor"}:
            np.testing.assert_allclose(got[name], [a[name].iloc[i] for a in alone], atol=0.02)
        if i in (5, 12):
            text = json.dumps(stepper.state.to_dict(), allow_nan=False)
            stepper = pvsim.Stepper(model, initial=pvsim.State.from_dict(json.loads(text)))
        if i == 9:
            stepper = copy.copy(pickle.loads(pickle.dumps(stepper)))


def test_what_an_empirical_model_cannot_do_is_refused_and_changes_nothing():
    model, row = empirical.Faiman(smoothing=SMOOTH), {"temp_air": 20.0, "wind_speed": 1.0}
    stepper = pvsim.Stepper(model)
    assert stepper.step(math.inf, poa_global=800.0, **row)["temp_module"] == pytest.approx(
        20 + 800 / (25 + 6.84)
    )
    state = stepper.state
    for wrong, words in (({"poa_global": 9e3}, "impossible"), ({"power": 1.0}, "power")):
        with pytest.raises(pvsim.Error, match=words):
            stepper.step(60, **row | {"poa_global": 0.0} | wrong)
    assert stepper.state == state
    with pytest.raises(pvsim.WeatherError, match="wind_speed"):
        pvsim.Stepper(model, ["poa_global", "temp_air"])
    with pytest.raises(pvsim.ModelError, match="Leave initial out"):
        pvsim.Stepper(model, initial="20 degC")


@pytest.mark.slow
def test_with_a_site_and_times_a_formula_gets_its_light_and_a_new_fit_goes_on(year, fit):
    day = year.between("1990-06-01", "1990-06-02")
    model, names = empirical.Faiman(array=pvsim.Array.fixed(tilt="30 deg")), ["ghi", "dni", "dhi"]
    names += ["temp_air", "wind_speed", "albedo"]
    day = day.with_columns(albedo=0.2)
    stepper = pvsim.Stepper(model, names, site=day.site, label=day.label)
    rows = day.to_frame()[names].iterrows()
    got = [stepper.step(3600, time=time, **row)["temp_module"] for time, row in rows]
    np.testing.assert_allclose(got, run(model, day).temp_module, atol=0.1)
    weather, stepper = days(1, "10min")[60:70], pvsim.Stepper(fit)
    whole = stepped(pvsim.Stepper(fit), weather, 600)
    stepped(stepper, weather[:5], 600)
    stepper.network = attrs.evolve(fit)
    pd.testing.assert_frame_equal(stepped(stepper, weather[5:], 600), whole[5:], atol=0.01)


@pytest.mark.slow
def test_the_fitted_model_alone_says_that_its_steps_lack_the_cloud(fit):
    for subject, differs in ((fit, False), (fit.model, True)):
        stepped(stepper := pvsim.Stepper(subject), days(1)[:2], 300)
        assert any(note.kind == "stepper" for note in stepper.notes) == differs


@pytest.mark.parametrize(
    ("model", "path", "unit", "values"),
    [
        (empirical.Faiman(smoothing=empirical.Prilliman()), "u0", "W/m^2/K", [20, 30]),
        (
            empirical.Faiman(smoothing=empirical.Prilliman()),
            "smoothing.unit_mass",
            "kg/m^2",
            [5, 15],
        ),
        (empirical.Sandia(smoothing=SMOOTH), "delta_t", "K", [0, 3]),
        (empirical.PVsyst(), "u_v", "W*s/m^3/K", [0, 2]),
        (empirical.SamNoct(), "module_efficiency", "", [0.1, 0.2]),
    ],
)
def test_each_module_of_an_empirical_fleet_equals_a_run_of_its_own(model, path, unit, values):
    weather = days(1)[140:148]
    fleet = pvsim.Stepper(model.with_parameters({path: pvsim.Quantity(values, unit)}))
    cells = np.array([*stepped(fleet, weather, 300).temp_cell])
    for own, value in zip(cells.T, values, strict=True):
        alone = run(model.with_parameters({path: pvsim.Quantity(value, unit)}), weather)
        np.testing.assert_allclose(own, alone.temp_cell, atol=1e-9)


def test_an_array_that_an_empirical_model_cannot_take_is_refused_by_name():
    fleet = empirical.Faiman(u0=pvsim.Quantity([20, 30], "W/m^2/K"))
    with pytest.raises(pvsim.ModelError, match=r"u0\. A run takes one value"):
        fleet.simulate(days(1))
    with pytest.raises(pvsim.ModelError, match=r"u0\. Give each array one value for each"):
        pvsim.Stepper(fleet).step(60, poa_global=np.ones(3), temp_air=20, wind_speed=1)
    with pytest.raises(pvsim.ModelError, match="one noct_installed for all"):
        pvsim.Stepper(empirical.Fuentes(noct_installed=pvsim.Quantity([45, 50], "degC")))
    with pytest.raises(pvsim.ModelError, match="one wind_height for all"):
        pvsim.Stepper(empirical.Faiman(wind_height=pvsim.Quantity([2, 10], "m")))
