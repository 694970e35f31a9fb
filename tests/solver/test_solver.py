import functools
import gc

import attrs
import numpy as np
import pandas as pd
import pvlib
import pytest
from helpers import (
    CEC_MODULE,
    KELVIN,
    SIGMA,
    four_sinks,
    imbalance,
    integrated,
    network,
    rough,
    run,
    steady,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import RectBivariateSpline
from scipy.linalg import expm

import pvsim
from pvsim.module.layers import lumps_of
from pvsim.solver import dense

STEPS = {"1s": 1, "1min": 60, "5min": 300, "15min": 900, "1h": 3600}


@functools.cache
def pvlib_power():
    """pvlib's maximum power, as a spline that is quick enough for an ODE solver."""
    m = pvlib.pvsystem.retrieve_sam("CECMod")[CEC_MODULE]
    light, cell = np.linspace(100, 1200, 45), np.linspace(-10, 100, 12)
    g, t = (grid.ravel() for grid in np.meshgrid(light, cell, indexing="ij"))
    circuit = pvlib.pvsystem.calcparams_cec(
        g, t, m.alpha_sc, m.a_ref, m.I_L_ref, m.I_o_ref, m.R_sh_ref, m.R_s, m.Adjust
    )
    power = pvlib.pvsystem.max_power_point(*circuit, method="newton")["p_mp"] / m.A_c
    return RectBivariateSpline(light, cell, power.reshape(45, 12))


def four_sink_flow(temperatures, row):
    (t,), air = temperatures, row.temp_air + KELVIN
    power = pvlib_power().ev(row.poa_global, t - KELVIN) if row.poa_global else 0
    sky = 0.88 * (0.895618 + 0.048521) * SIGMA * (t**4 - (0.0552 * air**1.5) ** 4)
    return [0.9 * row.poa_global - power - (14.9 + 3.2 * row.wind_speed) * (t - air) - sky]


@pytest.mark.parametrize("step", STEPS)
def test_the_coupled_radiating_model_follows_solve_ivp(step):
    weather = rough(2500, step)
    expected = integrated(four_sink_flow, [13 * 833], weather[:80], STEPS[step], 20, "DOP853")
    for rows in (80, 2500):  # A long series takes shortcuts that a short one does not.
        got = run(four_sinks(), weather[:rows], initial="20 degC")
        assert np.abs(got.temp_cell[:80] - expected[:, 0]).max() < 0.01
        assert imbalance(got) < 0.01


@pytest.mark.parametrize("label", ["start", "center", "end"])
def test_irregular_steps_follow_solve_ivp(label):
    spacing = np.random.default_rng(3).choice([1, 7, 60, 450, 3600], 40)
    weather = rough(41).set_axis(
        pd.Timestamp("2021") + pd.to_timedelta(np.append(0, spacing).cumsum(), "s")
    )
    outer = np.sort(spacing)[19]
    before, after = np.append(outer, spacing), np.append(spacing, outer)
    seconds = {"start": after, "end": before, "center": (before + after) / 2}[label]
    got = run(four_sinks(), pvsim.Weather(weather, label=label), initial="20 degC")
    expected = integrated(four_sink_flow, [13 * 833], weather, seconds, 20, "DOP853")
    assert np.abs(got.temp_cell - expected[:, 0]).max() < 0.01


def five_nodes():
    """A layered module over a foil with almost no heat capacity, and a heavy deck."""
    return pvsim.ThermalNetwork(
        pvsim.Module.layered(electrical=pvsim.LinearEfficiency(efficiency=0.2, gamma="-0.4 %/K")),
        pvsim.Array.fixed(tilt="0 deg"),
        sinks=[
            pvsim.Ambient(u="5 W/m^2/K", on="front"),
            pvsim.ForcedConvection(u="3 W*s/m^3/K", on="front"),
            pvsim.Sky(on="front"),
            pvsim.Ground(u="1.5 W/m^2/K", temperature="21 degC", on="deck"),
        ],
        nodes=[
            pvsim.Node(name="foil", heat_capacity="5 J/m^2/K"),
            pvsim.Node(name="deck", heat_capacity="40 kJ/m^2/K"),
        ],
        links=[
            pvsim.Radiation(between=("rear", "foil")),
            pvsim.Conduction(between=("foil", "deck"), u="80 W/m^2/K"),
        ],
    )


@pytest.mark.parametrize("step", STEPS)
def test_a_stiff_five_node_network_follows_radau(step):
    net, weather = five_nodes(), rough(25, step, seed=1)
    lumps = {lump.name: lump for lump in lumps_of(net.module.stack)}
    to_front, to_rear = lumps["cell"].depth, lumps["rear"].depth - lumps["cell"].depth

    def flow(t, row):
        cell, front, rear, foil, deck = t
        air = row.temp_air + KELVIN
        heat = row.poa_global * (0.9 - 0.2 * (1 - 0.004 * (cell - 298.15)))
        out = (5 + 3 * row.wind_speed) * (front - air) + 0.88 * SIGMA * (
            front**4 - (0.0552 * air**1.5) ** 4
        )
        up, down = (cell - front) / to_front, (cell - rear) / to_rear
        across, through = SIGMA * (rear**4 - foil**4) / (1 / 0.88 + 1 / 0.9 - 1), 80 * (foil - deck)
        return [
            heat - up - down,
            up - out,
            down - across,
            across - through,
            through - 1.5 * (deck - 294.15),
        ]

    capacity = np.array([*(lumps[n].capacity for n in ("cell", "front", "rear")), 5, 40_000])
    result = net.simulate(weather, initial="20 degC")
    got = result.to_frame()
    names = ["temp_cell", "temp_front", "temp_module", "temp_foil", "temp_deck"]
    assert (
        np.abs(got[names] - integrated(flow, capacity, weather, STEPS[step], 20)).max().max() < 0.01
    )
    assert imbalance(got) < 0.01
    ends = np.array([t.m_as("K") for t in result.state.temperatures.values()])
    assert got.heat_stored.sum() * STEPS[step] == pytest.approx(
        capacity @ (ends - 293.15), rel=1e-6
    )


@pytest.mark.parametrize("step", STEPS)
def test_a_step_in_light_gives_the_analytic_exponential(step):
    weather = steady(12, step, poa_global=[0, 0] + [1000] * 10)
    got = run(network(pvsim.Ambient(u="30 W/m^2/K")), weather).temp_cell
    z = STEPS[step] * 30 / (13 * 833)
    mean = 1 - np.exp(-z * np.arange(10)) * -np.expm1(-z) / z
    np.testing.assert_allclose(got, np.append([20, 20], 20 + 30 * mean), atol=1e-7)


def test_steady_ambient_and_wind_equal_pvlibs_faiman():
    weather = rough(500)
    expected = pvlib.temperature.faiman(weather.poa_global, weather.temp_air, weather.wind_speed)
    np.testing.assert_allclose(
        run(pvsim.presets.faiman(), weather, transient=False).temp_module,
        expected,
        atol=1e-6,
        rtol=0,
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_rational_response_is_the_matrix_exponential(seed):
    rng = np.random.default_rng(seed)
    joins = rng.uniform(0, 300, (4, 4)) * (1 - np.eye(4))
    conductance = np.diag(joins.sum(axis=0) + rng.uniform(1, 20, 4)) - joins
    storage = 10 ** rng.uniform(-1, 4, 4)
    to_end, _ = dense.respond(conductance[..., None], storage[:, None])
    decay = np.eye(4) - to_end[..., 0] @ conductance
    np.testing.assert_allclose(decay, expm(-conductance / storage[:, None]), atol=5e-5)


MODULES = {"lumped": pvsim.Module, "layered": pvsim.Module.layered}
cases = {
    "seed": st.integers(0, 10_000),
    "step": st.sampled_from(list(STEPS)),
    "kind": st.sampled_from(list(MODULES)),
    "preset": st.sampled_from(["open_rack", "rooftop", "extended_faiman"]),
}


@functools.cache
def built(preset, kind):
    return getattr(pvsim.presets, preset)(
        module=MODULES[kind](electrical=pvsim.SingleDiode.from_cec(CEC_MODULE))
    )


@settings(max_examples=40)
@given(**cases, transient=st.booleans())
def test_the_balance_closes_in_every_row(seed, step, kind, preset, transient):
    got = run(built(preset, kind), rough(80, step, seed), transient=transient)
    assert got.notna().all().all()
    assert imbalance(got) < 0.001


@settings(max_examples=40)
@given(**cases, cut=st.integers(1, 39))
def test_two_halves_equal_one_run(seed, step, kind, preset, cut):
    net, weather = built(preset, kind), rough(40, step, seed)
    first = net.simulate(weather[:cut])
    halves = pd.concat([first.to_frame(), run(net, weather[cut:], initial=first.state)])
    np.testing.assert_allclose(halves.temp_cell, run(net, weather).temp_cell, atol=5e-4, rtol=0)


@settings(max_examples=25)
@given(**cases, air=st.floats(-40, 50))
def test_a_night_under_a_sky_at_air_temperature_is_equilibrium(seed, step, kind, preset, air):
    weather = rough(20, step, seed).assign(poa_global=0.0, temp_air=air, temp_sky=air)
    np.testing.assert_allclose(run(built(preset, kind), weather).temp_cell, air, atol=1e-9, rtol=0)


def test_a_run_leaves_no_cycle_to_hold_its_arrays():
    net, weather = pvsim.presets.open_rack(), pvsim.Weather(rough(3000, "1min"))
    net.simulate(weather)
    gc.collect()
    gc.disable()
    try:
        net.simulate(weather)
        assert gc.collect() == 0
    finally:
        gc.enable()


def test_a_run_longer_than_a_block_has_no_seam():
    weather = rough(16_050)
    whole = run(four_sinks(), weather).temp_cell
    tail = run(four_sinks(), weather[15_800:]).temp_cell
    np.testing.assert_allclose(whole[15_950:], tail[150:], atol=1e-4, rtol=0)


@attrs.frozen(kw_only=True)
class Kink(pvsim.HeatSink):
    h: pvsim.Quantity = pvsim.parameter("W/m^2/K", default="2000 W/m^2/K")
    above: pvsim.Quantity = pvsim.parameter("K", default="35 degC")

    def heat_loss(self, surface, weather):
        return self.h * (np.maximum(surface.temperature, self.above) - self.above)


@attrs.frozen(kw_only=True)
class Switch(Kink):
    def heat_loss(self, surface, weather):
        return (
            self.h * (surface.temperature > self.above) * (surface.temperature - weather.temp_air)
        )


@pytest.mark.parametrize("slope", [3, 30])
@pytest.mark.parametrize("step", ["1s", "1min", "1h"])
def test_a_long_series_does_not_take_a_mild_kink_for_a_parabola(step, slope):
    weather = rough(2500, step, seed=2)

    def flow(t, row):
        above = slope * max(t[0] - 308.15, 0)
        return [0.9 * row.poa_global - 20 * (t[0] - row.temp_air - KELVIN) - above]

    net = network(pvsim.Ambient(u="20 W/m^2/K"), Kink(h=f"{slope} W/m^2/K"))
    got = run(net, weather, initial="34.8 degC")[:40]
    expected = integrated(flow, [13 * 833], weather[:40], STEPS[step], 34.8, "LSODA")
    assert got.temp_cell.min() < 35 < got.temp_cell.max()
    assert np.abs(got.temp_cell - expected[:, 0]).max() < 0.02


@pytest.mark.parametrize("slope", [100, 2000])
def test_many_steady_states_beside_a_kink_equal_the_closed_form(slope):
    weather = rough(20_000)
    net = network(pvsim.Ambient(u="20 W/m^2/K"), Kink(h=f"{slope} W/m^2/K", above="48 degC"))
    free = weather.temp_air + 0.9 * weather.poa_global / 20
    expected = np.minimum(free, (20 * free + slope * 48) / (20 + slope))
    np.testing.assert_allclose(run(net, weather, transient=False).temp_cell, expected, atol=0.02)


@pytest.mark.parametrize("step", STEPS)
def test_a_steep_kink_follows_solve_ivp(step):
    weather = rough(40, step, seed=2)

    def flow(t, row):
        return [
            0.9 * row.poa_global
            - 20 * (t[0] - row.temp_air - KELVIN)
            - 2000 * max(t[0] - 308.15, 0)
        ]

    got = run(network(pvsim.Ambient(u="20 W/m^2/K"), Kink()), weather, initial="35.5 degC")
    expected = integrated(flow, [13 * 833], weather, STEPS[step], 35.5, "LSODA")
    assert got.loss_kink.max() > 100
    assert np.abs(got.temp_cell - expected[:, 0]).max() < 0.05
    assert imbalance(got) < 0.01


@pytest.mark.parametrize("seconds", [60, 300, 900, 3600])
def test_a_module_leaves_a_switch_along_the_exponential(seconds):
    light = np.random.default_rng(seconds).choice([0.0, 300, 600, 1000], 80)
    weather = steady(80, f"{seconds}s", temp_air=20).assign(poa_global=light)
    net = network(pvsim.Ambient(u="29 W/m^2/K"), Switch(h="100 W/m^2/K"))
    # The fan can always hold 35 °C, so the exact path is the free one, cut off there.
    decay, now, exact = np.exp(-np.linspace(0, seconds, 20_001) * 29 / (13 * 833)), 30.0, []
    for settled in 20 + 0.9 * light / 29:
        path = np.minimum(settled + (now - settled) * decay, 35)
        exact.append(path.mean())
        now = path[-1]
    got = run(net, weather, initial="30 degC").temp_cell
    np.testing.assert_allclose(got, exact, atol=0.05, rtol=0)


@pytest.mark.parametrize("kind", MODULES)
@pytest.mark.parametrize("transient", [False, True])
def test_a_switch_holds_its_threshold_with_part_of_its_flow(kind, transient):
    net = network(
        pvsim.Ambient(u="20 W/m^2/K"), Switch(h="100 W/m^2/K", on="cell"), module=MODULES[kind]()
    )
    got = run(net, steady(30), transient=transient, initial="20 degC")
    assert got.temp_cell.iloc[-1] == pytest.approx(35, abs=1e-3)
    assert got.loss_switch.iloc[-1] == pytest.approx(720 - got.loss_ambient.iloc[-1], abs=0.05)
    assert imbalance(got) < 0.01


def test_a_law_with_no_slope_at_the_start_converges():
    got = run(network(Kink(h="10 W/m^2/K", above="70 degC")), steady(), transient=False)
    assert got.temp_cell.iloc[0] == pytest.approx(70 + 72, abs=1e-4)


@attrs.frozen(kw_only=True)
class Saturating(pvsim.HeatSink):
    most: pvsim.Quantity = pvsim.parameter("W/m^2", default="500 W/m^2")

    def heat_loss(self, surface, weather):
        return self.most * np.tanh(30 * (surface.temperature / weather.temp_air - 1))


def test_a_balance_with_no_solution_is_an_error_that_names_the_time():
    weather = steady(6, poa_global=[100, 200, 300, 900, 200, 100])
    with pytest.raises(pvsim.ConvergenceError, match="2021-06-01 10:03"):
        network(Saturating()).simulate(weather, transient=False)
    assert imbalance(run(network(Saturating()), weather[:3], transient=False)) < 0.01


def test_a_law_that_gives_no_number_is_named_with_the_time():
    @attrs.frozen(kw_only=True)
    class Root(pvsim.HeatSink):
        q: pvsim.Quantity = pvsim.parameter("W/m^2", default="900 W/m^2")

        def heat_loss(self, surface, weather):
            return self.q * np.log(weather.albedo)

    with pytest.raises(pvsim.ConvergenceError, match=r"'root'.*10:02"):
        network(pvsim.Ambient(u="20 W/m2K"), Root()).simulate(steady(4, albedo=[1, 1, 0, 1]))
