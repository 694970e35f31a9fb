import json
import math
import pickle

import attrs
import numpy as np
import pandas as pd
import pytest
from helpers import CEC_MODULE, four_sinks, network, rough, run, steady
from scipy.interpolate import interp1d

import pvsim
from pvsim import Stepper, presets

NOON = {"poa_global": 800.0, "temp_air": 20.0, "wind_speed": 2.0}
DIODE = pvsim.SingleDiode.from_cec(CEC_MODULE)


def stepped(stepper, frame, seconds, **more):
    return pd.DataFrame(
        [stepper.step(seconds, **row, **more) for row in frame.to_dict("records")], frame.index
    )


def assert_agree(got, expected):
    temperatures = got.filter(like="temp_").columns
    np.testing.assert_allclose(got[temperatures], expected[temperatures], atol=0.001, rtol=0)
    np.testing.assert_allclose(got, expected[got.columns], atol=0.2)


@pytest.mark.parametrize("seconds", [1, 60, 900, 3600])
@pytest.mark.parametrize("module", [pvsim.Module, pvsim.Module.layered])
@pytest.mark.parametrize("preset", [presets.extended_faiman, presets.open_rack])
def test_stepping_equals_simulate(seconds, module, preset):
    net, frame = preset(module=module(electrical=DIODE)), rough(80, f"{seconds}s")
    frame.iloc[[0, 20, 40, 41], 0] = np.nan
    assert_agree(stepped(Stepper(net), frame, seconds), run(net, frame))


@pytest.mark.parametrize("seconds", [60, 3600])
@pytest.mark.parametrize("preset", [presets.extended_faiman, presets.open_rack])
def test_stepping_equals_a_series_long_enough_for_the_solvers_shortcuts(seconds, preset):
    net, frame = preset(module=pvsim.Module(electrical=DIODE)), rough(2100, f"{seconds}s")
    assert_agree(stepped(Stepper(net), frame[:600], seconds), run(net, frame)[:600])


@pytest.mark.parametrize("module", [pvsim.Module, pvsim.Module.layered])
def test_arrays_step_many_modules_each_on_its_own(module):
    net = presets.tracker(module=module(electrical=DIODE, bifaciality=0.7))
    frames = [
        rough(30, "15min", s).assign(surface_tilt=np.linspace(-50, 10 * s, 30), poa_rear=50.0)
        for s in range(3)
    ]
    frames[1].iloc[5, 2], frames[2].iloc[10:20, 0] = np.nan, np.nan
    stepper = Stepper(net, frames[0].columns)
    steps = [
        stepper.step(900, **{c: np.array([f[c].iloc[i] for f in frames]) for c in frames[0]})
        for i in range(30)
    ]
    for m, frame in enumerate(frames):
        assert_agree(
            pd.DataFrame([{k: v[m] for k, v in step.items()} for step in steps]), run(net, frame)
        )


def test_state_can_be_saved_restored_and_rolled_back():
    stepper = Stepper(four_sinks(pvsim.Module.layered()), initial="10 degC")
    stepper.step(60, **NOON | {"poa_global": [800, 200]})
    saved = stepper.state
    second = stepper.step(60, **NOON)["temp_cell"]
    stepper.rollback()
    np.testing.assert_array_equal(stepper.step(60, **NOON)["temp_cell"], second)
    as_json = pvsim.State.from_dict(json.loads(json.dumps(saved.to_dict(), allow_nan=False)))
    for state in (saved, as_json, pickle.loads(pickle.dumps(saved))):
        stepper.state = state
        np.testing.assert_array_equal(stepper.step(60, **NOON)["temp_cell"], second)
    stepper.rollback()
    with pytest.raises(pvsim.ModelError, match="no step to undo"):
        stepper.rollback()


def test_a_state_passes_between_simulate_and_a_stepper():
    net, frame = four_sinks(), rough(30)
    stepper = Stepper(net, initial=net.simulate(frame[:10]).state)
    assert_agree(stepped(stepper, frame[10:20], 60), run(net, frame)[10:20])
    np.testing.assert_allclose(
        run(net, frame[20:], initial=stepper.state).temp_cell,
        run(net, frame).temp_cell[20:],
        atol=1e-3,
    )


def test_the_hosts_power_is_a_value_or_a_function_of_temperature():
    stepper = Stepper(network(pvsim.Ambient(u="25 W/m2K"), module=pvsim.Module(electrical=DIODE)))
    assert stepper.step(math.inf, **NOON, power=120)["temp_cell"] == pytest.approx(20 + 600 / 25)
    got = stepper.step(math.inf, **NOON, power=lambda celsius: 200 - celsius)
    assert got["temp_cell"] == pytest.approx((500 + 520) / 24)
    assert got["power"] == pytest.approx(200 - got["temp_cell"])


def test_units_and_a_law_that_needs_arrays():
    @attrs.frozen(kw_only=True)
    class Masked(pvsim.HeatSink):
        h: pvsim.Quantity = pvsim.parameter("W/m^2/K", default="10 W/m^2/K")

        def heat_loss(self, surface, weather):
            loss = self.h * (surface.temperature - weather.coolant)
            loss[surface.temperature < weather.coolant] *= 0
            return loss

    net, frame = four_sinks().with_parts(Masked()), rough(20).assign(coolant=80.0)
    units = {"coolant": "degF", "wind_speed": "km/h"}
    assert_agree(
        stepped(Stepper(net, units=units), frame, 60), run(net, pvsim.Weather(frame, units=units))
    )


def test_a_law_that_guards_a_division_works_on_floats_as_on_arrays():
    @attrs.frozen(kw_only=True)
    class Guarded(pvsim.HeatSink):
        h: pvsim.Quantity = pvsim.parameter("W/m^2/K", default="10 W/m^2/K")

        def heat_loss(self, surface, weather):
            ratio = weather.wind_speed / weather.wind_speed
            return self.h * np.where(ratio > 0, ratio, 0) * (surface.temperature - weather.temp_air)

    net, frame = four_sinks().with_parts(Guarded()), steady(4, wind_speed=[1.0, 0, 0, 2])
    assert_agree(stepped(Stepper(net), frame, 60), run(net, frame))


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (
            lambda: Stepper(four_sinks(), ["poa_global", "temp_air"]),
            "'forced_convection'.*wind_speed",
        ),
        (lambda: Stepper(four_sinks(), units={"temp_air": "m/s"}), "cannot be converted"),
        (lambda: Stepper(presets.east_west()), "side='east'"),
        (lambda: Stepper(presets.m3(array=pvsim.Array.tracker())), "surface_tilt"),
        (
            lambda: Stepper(four_sinks()).step(60, **NOON | {"temp_air": 293.15}),
            "impossible in degC",
        ),
        (lambda: Stepper(four_sinks()).step(60, poa_global=1.0), "made for"),
        (lambda: Stepper(four_sinks()).step(0, **NOON), "above zero"),
        (
            lambda: Stepper(four_sinks()).step(
                60, poa_global=[1, 2], temp_air=[1, 2, 3], wind_speed=1
            ),
            "same length",
        ),
    ],
)
def test_a_hosts_mistake_is_an_error(act, message):
    with pytest.raises(pvsim.Error, match=message):
        act()


def test_a_step_that_fails_leaves_the_state():
    stepper = Stepper(four_sinks(), initial="25 degC")
    with pytest.raises(pvsim.ConvergenceError):
        stepper.step(60, **NOON, power=lambda celsius: math.nan)
    assert stepper.step(60, **NOON)["temp_cell"] == pytest.approx(
        run(four_sinks(), steady(), initial="25 degC").temp_cell.iloc[0], abs=1e-3
    )


@pytest.mark.parametrize(("begun", "gap"), [(False, 60), (True, 300), (True, 86_400)])
def test_simulate_goes_on_from_a_stepper_that_is_in_a_gap(begun, gap):
    stepper, cold = Stepper(four_sinks()), NOON | {"temp_air": -20.0}
    if begun:
        stepper.step(60, **NOON)
    stepper.step(gap, **NOON | {"temp_air": math.nan})
    got = run(four_sinks(), steady(2, **cold), initial=stepper.state).temp_cell.iloc[0]
    assert got == pytest.approx(stepper.step(60, **cold)["temp_cell"], abs=1e-3)


def test_each_module_can_start_from_its_own_temperature_and_repairs_are_noted():
    stepper = Stepper(four_sinks(), initial=pvsim.Quantity([0.0, 50.0], "degC"))
    step = stepper.step(
        0.001, **NOON | {"wind_speed": -0.1}, power=lambda t: pd.Series(960 + 0 * t)
    )
    np.testing.assert_allclose(step["temp_cell"], [0, 50], atol=0.001)
    assert {"clipped", "power_cap"} < {note.kind for note in stepper.notes}
    with pytest.raises(pvsim.ModelError, match="many modules"):
        four_sinks().simulate(steady(), initial=stepper.state)


@pytest.mark.parametrize("name", ["ir_down", "poa_back"])
def test_a_column_has_the_same_other_names_as_in_a_table(name):
    net, weather = pvsim.presets.open_rack(), steady(**{name: 400.0})
    got = pvsim.Stepper(net, list(weather)).step(60, **weather.iloc[0])
    assert got["temp_cell"] == pytest.approx(run(net, weather).temp_cell.iloc[0], abs=1e-3)


@pytest.mark.parametrize("empty", [5, 160])
def test_a_gap_at_the_end_of_a_run_is_handed_on(empty):
    net = pvsim.presets.open_rack()
    weather = steady(empty + 11, poa_global=[1000.0] * 10 + [np.nan] * empty + [0.0])
    stepper = pvsim.Stepper(net, initial=net.simulate(weather[:-1]).state)
    got = stepper.step(60, **weather.iloc[-1])["temp_cell"]
    assert got == pytest.approx(run(net, weather).temp_cell.iloc[-1], abs=1e-3)


def test_a_table_in_a_law_meets_only_values_that_were_given():
    table = pvsim.correlation("m/s", returns="W/m^2/K")(interp1d([3, 5, 10], [12, 20, 32]))

    class Tunnel(pvsim.HeatSink):
        def heat_loss(self, surface, weather):
            return table(weather.wind_speed) * (surface.temperature - weather.temp_air)

    stepper, light = pvsim.Stepper(network(Tunnel())), np.array([800.0, 400])
    got = stepper.step(60, poa_global=light, temp_air=20, wind_speed=np.array([np.nan, 5]))
    np.testing.assert_allclose(got["temp_cell"], [np.nan, 20 + 360 / 20])
    assert np.isnan(
        stepper.step(60, poa_global=light, temp_air=20, wind_speed=np.nan)["power"]
    ).all()
    assert stepper.state == pvsim.State.from_dict(stepper.state.to_dict())


def test_the_faintest_light_under_a_limit_gives_no_warning():
    module = pvsim.Module(electrical=pvsim.SingleDiode.from_cec(CEC_MODULE), power_limit="90 W/m2")
    stepper = pvsim.Stepper(pvsim.presets.open_rack(module=module))
    for light, most in ((1000.0, 90), (1e-9, 1e-9), (1e-17, 1e-17)):
        assert 0 <= stepper.step(60, poa_global=light, temp_air=20, wind_speed=1)["power"] <= most


@pytest.mark.parametrize("light", [900.0, np.array([900.0, np.nan])])
def test_a_pickled_stepper_goes_on_from_the_same_state(light):
    stepper = pvsim.Stepper(pvsim.presets.open_rack(), units={"temp_air": "K"}, wind_height="2 m")
    stepper.step(60, poa_global=light, temp_air=293, wind_speed=2)
    twin, row = (
        pickle.loads(pickle.dumps(stepper)),
        {"poa_global": 0, "temp_air": 293, "wind_speed": 2},
    )
    np.testing.assert_array_equal(*(each.step(60, **row)["temp_cell"] for each in (twin, stepper)))
