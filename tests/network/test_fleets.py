"""Steppers whose modules have parameters of their own, and changes between steps."""

import dataclasses
import math

import attrs
import numpy as np
import pandas as pd
import pytest
from helpers import CEC_MODULE, four_sinks, network, rough, run, steady

import pvsim
from pvsim import Quantity, Stepper, presets

NOON = {"poa_global": 800.0, "temp_air": 20.0, "wind_speed": 2.0}
HEAT, CAPACITY = 0.9 * 800, 10_000
SITE = pvsim.Site(latitude="36 deg", longitude="-80 deg")


def linear(u=25.0):
    module = pvsim.Module(mass="10 kg/m^2", specific_heat="1000 J/kg/K")
    return network(pvsim.Ambient(u=Quantity(u, "W/m^2/K")), module=module)


def mean_of_a_minute(start, u=25.0):
    """The exact solution of `linear` at noon."""
    settled, decay = 20 + HEAT / u, 60 * u / CAPACITY
    return settled + (start - settled) * -np.expm1(-decay) / decay


def rack():
    electrical = pvsim.LinearEfficiency(efficiency=0.2, gamma="-0.4 %/K")
    module = pvsim.Module(electrical=electrical, bifaciality=0.7, power_limit="190 W/m^2")
    return presets.open_rack(module=module)


def clipped():
    return presets.open_rack().with_parameters({"module.dc_ac": 4})


def diode():
    return presets.open_rack(module=pvsim.Module.from_cec(CEC_MODULE))


def coated():
    wavelength = Quantity([280, 800, 801, 4000], "nm")
    coating = pvsim.Coating(wavelength=wavelength, reflectance=[0, 0, 0.5, 0.5])
    return presets.open_rack(
        module=pvsim.Module(electrical=rack().module.electrical, coating=coating)
    )


def with_memory():
    return four_sinks(pvsim.Module.layered()).with_parts(
        pvsim.Dew(water="0.01 kg/m^2"),
        pvsim.Node(name="tube", heat_capacity="3000 J/m^2/K"),
        pvsim.Conduction(between=("rear", "tube"), u="5 W/m^2/K"),
    )


@pytest.mark.parametrize(
    ("make", "path", "values"),
    [
        (rack, "plate_convection.forced_factor", np.array([0.7, 1.0, 1.4])),
        (rack, "module.emissivity", np.array([0.5, 0.8, 0.95])),
        (rack, "module.absorptance_front", np.array([0.7, 0.8, 0.95])),
        (rack, "module.bifaciality", np.array([0.0, 0.5, 0.9])),
        (rack, "module.electrical.efficiency", np.array([0.1, 0.15, 0.22])),
        (rack, "module.power_limit", Quantity([20.0, 90, 300], "W/m^2")),
        (clipped, "module.electrical.efficiency", np.array([0.1, 0.15, 0.22])),
        (diode, "module.electrical.r_s", Quantity([0.5, 1.0, 3], "ohm")),
        (diode, "module.electrical.i_l_ref", Quantity([4.0, 5, 5.5], "A")),
        (diode, "module.electrical.area", Quantity([1.4, 1.7, 2], "m^2")),
        (coated, "module.bifaciality", np.array([0.0, 0.5, 0.9])),
        (linear, "module.mass", Quantity([0.0, 10, 30], "kg/m^2")),
        (with_memory, "conduction.u", Quantity([1.0, 5, 40], "W/m^2/K")),
        (with_memory, "tube.heat_capacity", Quantity([0.0, 3e3, 2e4], "J/m^2/K")),
        (with_memory, "dew.water", Quantity([0.0, 0.01, 0.05], "kg/m^2")),
    ],
)
@pytest.mark.slow
def test_each_module_of_a_fleet_equals_a_run_of_its_own(make, path, values):
    frame = rough(8, "5min").assign(relative_humidity=85.0, poa_rear=60.0)
    gaps = np.ones((8, 3))
    gaps[3, 1] = gaps[0, 0] = np.nan
    fleet = Stepper(make().with_parameters({path: values}), list(frame))
    steps = [
        fleet.step(300, **row | {"temp_air": row["temp_air"] * gap})
        for row, gap in zip(frame.to_dict("records"), gaps, strict=True)
    ]
    kelvin = 0.02 if path == "dew.water" else 0.003  # A film that dries out makes a kink.
    for at, value in enumerate(values):
        own = frame.assign(temp_air=frame.temp_air * gaps[:, at])
        alone = run(make().with_parameters({path: value}), own)
        for name in steps[0]:
            got = [step[name][at] for step in steps]
            within = kelvin if "temp" in name else 1e-4 if name == "dew_water" else 60 * kelvin
            np.testing.assert_allclose(got, alone[name], atol=within, rtol=0, err_msg=name)


@pytest.mark.parametrize(
    ("path", "values"),
    [
        ("plate_convection.forced_factor", np.array([0.8, 1.2])),
        ("module.emissivity", np.array([0.8, 0.9])),
        ("module.electrical.efficiency", np.array([0.1, 0.2])),
    ],
)
@pytest.mark.parametrize("rows", [2, 5])
def test_simulate_refuses_an_array_by_name_even_with_a_value_for_each_row(path, values, rows):
    with pytest.raises(pvsim.ModelError, match=f"{path}.*Stepper"):
        rack().with_parameters({path: values}).simulate(steady(rows))


@pytest.mark.parametrize(
    ("path", "values"),
    [
        ("array.tilt", Quantity([10.0, 30], "deg")),
        ("array.height", Quantity([1.5, 2], "m")),
        ("module.length", Quantity([1.5, 2], "m")),
        ("module.layout.margin", Quantity([1.0, 2], "cm")),
    ],
)
def test_geometry_refuses_an_array_by_name(path, values):
    with pytest.raises(pvsim.Error, match=path.rpartition(".")[2]):
        Stepper(rack().with_parameters({path: values})).step(60, **NOON)


def test_computed_light_refuses_diodes_that_differ():
    net = diode().with_parameters({"module.electrical.r_s": Quantity([0.5, 1.0], "ohm")})
    with pytest.raises(pvsim.ModelError, match=r"time=.*electrical\.r_s"):
        Stepper(net, ["ghi", "temp_air", "wind_speed"], site=SITE)


def test_arrays_of_different_lengths_are_named():
    values = {"module.emissivity": np.full(2, 0.8), "plate_convection.forced_factor": np.ones(3)}
    with pytest.raises(pvsim.ModelError, match=r"emissivity has 2.*forced_factor has 3"):
        Stepper(rack().with_parameters(values))


@pytest.mark.parametrize("air", [20.0, np.array([np.nan, 20, 20, 20])])
def test_an_error_in_a_fleet_names_the_module_and_leaves_the_state(air):
    fleet = Stepper(linear(np.array([25.0, 25, 0, 25])), initial="30 degC")
    fleet.step(60, **NOON)
    before = fleet.state
    with pytest.raises(pvsim.ConvergenceError, match="module 2 "):
        fleet.step(math.inf, **NOON | {"temp_air": air})
    assert fleet.state == before


@pytest.mark.parametrize("u", [10.0, np.array([10.0, 40])])
def test_another_network_goes_on_from_the_same_temperature(u):
    stepper = Stepper(linear())
    stepper.step(60, **NOON)
    stepper.network = other = linear(u)
    got = stepper.step(60, **NOON)["temp_cell"]
    np.testing.assert_allclose(got, mean_of_a_minute(20 + HEAT / 25, u), atol=1e-4)
    assert stepper.network is other


def test_a_network_that_is_refused_leaves_the_stepper_as_it_was():
    stepper = Stepper(linear(), initial="10 degC")
    with pytest.raises(pvsim.Error, match="side="):
        stepper.network = presets.east_west()
    assert stepper.step(60, **NOON)["temp_cell"] == pytest.approx(mean_of_a_minute(10))


def three():
    stepper = Stepper(linear())
    stepper.step(60, **NOON | {"poa_global": np.array([0.0, 250, 500])})
    return stepper.state


@pytest.mark.parametrize(
    ("change", "starts"),
    [
        (lambda state: state.select([2, 0]), [38, 20]),
        (lambda state: state.select([1]), [29]),
        (lambda state: state.select(np.array([False, True, True])), [29, 38]),
        (lambda state: state.extended(1), [20, 29, 38, 20 + HEAT / 25]),
        (lambda state: state.extended(state.select([1])), [20, 29, 38, 29]),
        (lambda state: state.with_temperature("cell", "5 degC"), [5, 5, 5]),
        (lambda state: state.with_temperature("cell", Quantity([1.0, 2, 3], "degC")), [1, 2, 3]),
    ],
)
def test_a_changed_state_starts_each_module_from_its_own_temperature(change, starts):
    state = three()
    got = Stepper(linear(), initial=change(state)).step(60, **NOON)["temp_cell"]
    np.testing.assert_allclose(got, mean_of_a_minute(np.array(starts)), atol=1e-4, strict=True)
    assert state == three()


def test_stocks_follow_their_modules():
    stepper = Stepper(with_memory(), [*NOON, "relative_humidity"])
    stepper.step(600, **NOON | {"poa_global": 0.0}, relative_humidity=np.array([60.0, 100]))
    dry, wet = stepper.state.stocks["dew_water"]
    changed = stepper.state.select([1, 0]).extended(1).with_temperature("tube", "0 degC")
    assert wet > 0.01 > dry
    np.testing.assert_allclose(changed.stocks["dew_water"], [wet, dry, (wet + dry) / 2])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda state: state.select([3]), "0 to 2"),
        (lambda state: state.select(1), "some positions"),
        (lambda state: state.select([True, False]), "3 modules"),
        (lambda state: state.extended(0), "how many"),
        (lambda state: state.with_temperature("cel", "5 degC"), "'cell'"),
        (lambda state: state.with_temperature("cell", Quantity([1.0, 2], "degC")), "3 modules"),
    ],
)
def test_a_change_that_does_not_fit_the_state_is_refused(change, message):
    with pytest.raises(pvsim.ModelError, match=message):
        change(three())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "label"), [(presets.tracker, "end"), (presets.open_rack, "start")]
)
def test_steps_with_a_time_equal_simulate(preset, label):
    index = pd.date_range("2021-06-01 12:00-05:00", periods=11, freq="h")
    ghi = [900.0, 500, 750, 300, 450, 250, 80, 0, 0, 0, 0]
    frame = pd.DataFrame({"ghi": ghi, "temp_air": 24.0, "wind_speed": 2.0}, index)
    frame = frame.assign(dhi=0.4 * frame.ghi, dni=0.7 * frame.ghi)
    stepper = Stepper(preset(), list(frame), site=SITE, label=label)
    got = pd.DataFrame([stepper.step(3600, time=time, **row) for time, row in frame.iterrows()])
    expected = run(preset(), pvsim.Weather(frame, site=SITE, label=label))
    for name in ("temp_cell", "poa_global", "poa_rear"):
        np.testing.assert_allclose(got[name], expected[name], atol=0.002, err_msg=name)


@pytest.mark.parametrize("power", [-100.0, np.array([-100.0, -30]), lambda celsius: -100.0])
@pytest.mark.parametrize("light", [0.0, 800.0])
def test_negative_power_heats(power, light):
    stepper, taken = Stepper(linear()), power(0) if callable(power) else power
    for _ in range(2):  # The second step of one module runs on floats.
        got = stepper.step(math.inf, **NOON | {"poa_global": light}, power=power)
        np.testing.assert_allclose(got["temp_cell"], 20 + (0.9 * light - taken) / 25)
        np.testing.assert_allclose(got["power"], taken)


HOOKS = ["rates", "readings", "shade", "among", "estimates_light"]
FLAGS = ["per_face", "radiative", "convective", "reports_flow"]


@pytest.mark.parametrize("name", HOOKS + FLAGS)
@pytest.mark.parametrize("declare", [attrs.define, dataclasses.dataclass])
def test_a_field_named_like_a_hook_is_only_a_field(name, declare):
    def heat_loss(self, surface, weather):
        u = getattr(self, name) * Quantity(50, "W/m^2/K")
        return u * (surface.temperature - weather.temp_air)

    fields = {name: float, "name": str, "on": str | None}
    kind = type("Mine", (pvsim.HeatSink,), {"__annotations__": fields, "heat_loss": heat_loss})
    net = network(declare(frozen=True, kw_only=True)(kind)(name="mine", on=None, **{name: 0.5}))
    assert run(net, steady()).temp_cell.iloc[0] == pytest.approx(20 + HEAT / 25)
    assert Stepper(net).step(60, **NOON)["temp_cell"] == pytest.approx(20 + HEAT / 25)
