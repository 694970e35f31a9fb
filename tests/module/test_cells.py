"""The cell layout, against a plain circuit of every cell on pvlib's diode."""

import attrs
import numpy as np
import pytest
from helpers import CEC_MODULE, KELVIN, network, steady
from pvlib import pvsystem

import pvsim
from pvsim.module import cec
from pvsim.module.cells import even_light

DIODE = pvsim.SingleDiode.from_cec(CEC_MODULE)
HALF_CUT, FULL = pvsim.CellLayout(), pvsim.CellLayout(rows=12, half_cut=False)
NO_DIODES = attrs.evolve(FULL, bypass_diodes=0, breakdown_voltage="-100 V")


def circuit(light, celsius):
    row = cec.lookup(CEC_MODULE)
    names = ("alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust")
    return pvsystem.calcparams_cec(light, celsius, *(row[name] for name in names))


def cell_by_cell(layout, light, celsius):
    """The most power in W, for light by cell row and column."""
    halves, groups = 1 + layout.half_cut, layout.bypass_diodes or 1
    currents = np.linspace(-3, 7, 1500)
    volts = np.linspace(-0.5 if layout.bypass_diodes else 0, 62 / groups, 1500)
    total = np.zeros_like(currents)
    for group in np.split(light, groups, axis=1):
        joined = np.zeros_like(volts)
        for string in np.split(group, halves):
            levels, counts = np.unique(string, return_counts=True)
            each = pvsystem.v_from_i(currents, *circuit(levels[:, None], celsius))
            in_series = counts @ each / (light.size / halves)
            joined += np.interp(volts, in_series[::-1], currents[::-1]) / halves
        total += np.interp(currents, joined[::-1], volts[::-1])
    return (total * currents).max()


def patterns(rows):
    rng, even = np.random.default_rng(0), np.full((rows, 6), 900.0)
    for name, where, level in [
        ("one cell", np.s_[0, 0], 150),
        ("one cell, slightly", np.s_[0, 0], 800),
        ("lowest row", np.s_[0], 120),
        ("lowest row, half", np.s_[0], 500),
        ("lower half", np.s_[: rows // 2], 100),
        ("two thirds", np.s_[: 2 * rows // 3], 100),
        ("one column", np.s_[:, 0], 100),
        ("four columns", np.s_[:, :4], 30),
        ("tube", np.s_[rows // 2 - 1 : rows // 2 + 1], 860),
    ]:
        light = even.copy()
        light[where] = level
        yield name, light
    yield "corner", np.where(np.add(*np.indices(even.shape)) < 5, 150, even)
    yield "mottled", rng.uniform(300, 1000, even.shape).round(-1)
    yield "dim slope", even / 10 + np.arange(rows)[:, None]


@pytest.mark.parametrize("layout", [HALF_CUT, FULL, NO_DIODES])
@pytest.mark.parametrize(
    ("air", "warmer", "slack"), [(25, 0, 0.003), (-10, 0, 0.003), (5, 10, 0.008)]
)
@pytest.mark.slow
def test_power_is_that_of_a_circuit_of_every_cell(layout, air, warmer, slack):
    """The slack is a part of the power that the brightest cell's light would give all over."""
    for name, light in patterns(layout.rows):
        even = even_light(layout, DIODE, light, air + KELVIN)
        celsius = air + 0.03 * light.mean() + warmer
        ours, most = pvsystem.singlediode(*circuit(np.array([even, light.max()]), celsius))["p_mp"]
        assert ours == pytest.approx(cell_by_cell(layout, light, celsius), abs=slack * most), name


@pytest.mark.parametrize("layout", [HALF_CUT, FULL, attrs.evolve(HALF_CUT, landscape=True)])
def test_light_in_strips_gives_the_power_of_the_whole_circuit(layout):
    """Steps and slopes of every depth, as the row in front makes them."""
    high, wide = layout.grid
    up = np.linspace(0, 1, high)
    for shape in (up**0.6, up > 0, up > 0.3, np.clip(up * high - 0.4, 0, 1)):
        for least in (0.98, 0.93, 0.88, 0.8, 0.6, 0.15):
            strips = 900 * (least + (1 - least) * shape[:, None])
            even = even_light(layout, DIODE, strips, 10 + KELVIN)
            cells = strips.repeat(wide, axis=1)
            celsius = 10 + 0.03 * strips.mean()
            ours, most = pvsystem.singlediode(*circuit(np.array([even, 900]), celsius))["p_mp"]
            right = cell_by_cell(layout, cells.T if layout.landscape else cells, celsius)
            assert ours == pytest.approx(right, abs=0.007 * most)


def test_even_light_and_darkness_are_left_as_they_are():
    light = np.array([0, 0.01, 5, 1000.0])
    assert even_light(
        HALF_CUT, DIODE, np.tile(light[:, None, None], (24, 6)), 300
    ) == pytest.approx(light)


def test_a_shaded_edge_costs_half_in_portrait_and_a_third_in_landscape():
    def kept(layout):
        light = np.full((layout.grid[0], 1), 1000.0)
        light[0] = 0
        return even_light(layout, None, light, 300) / 1000

    assert kept(FULL) < 0.01
    assert kept(HALF_CUT) == pytest.approx(1 / 2, abs=0.02)
    assert kept(attrs.evolve(HALF_CUT, landscape=True)) == pytest.approx(2 / 3, abs=0.02)


def test_in_two_dimensions_half_cells_lie_between_the_limiting_cell_and_the_mean(year):
    array = pvsim.Array.fixed(tilt="35 deg", pitch="3 m", cells=24)

    def energy(**options):
        module = pvsim.Module(electrical=DIODE, **options)
        return pvsim.presets.m1(module=module, array=array).simulate(year).summary()["total_power"]

    assert energy() < energy(layout=FULL) < energy(layout=HALF_CUT) < energy(limiting_cell=False)


def test_tiers_are_as_many_as_fit_and_each_has_its_own_peak(year):
    array = pvsim.Array.fixed(tilt="35 deg", length="4 m", pitch="6 m")

    def light(**options):
        net = pvsim.presets.m1(module=pvsim.Module(**options), array=array)
        return net.simulate(year).to_frame().effective_irradiance.sum()

    two = light(layout=attrs.evolve(FULL, tiers=2))
    assert light(layout=FULL, length="2 m") == light(layout=FULL) == two
    assert two > 1.01 * light(layout=FULL, length="4 m")


def test_light_given_by_strip_or_by_cell_goes_through_the_circuit():
    net = network(pvsim.Ambient(u="25 W/m2K"), module=pvsim.Module(layout=HALF_CUT))
    light = np.full((24, 6), 800.0)
    light[:4] = 100
    for given in (light[::4, 0], light.ravel()):
        columns = {f"poa_global_cell_{n}": value for n, value in enumerate(given, 1)}
        used = net.simulate(steady(poa_global=None, **columns)).to_frame().effective_irradiance
        assert used.item() == pytest.approx(even_light(HALF_CUT, None, light, 20 + KELVIN))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rows": 11}, "half_cut=False"),
        ({"columns": 5}, "cannot share"),
        ({"rows": 2.5}, "whole number"),
        ({"tiers": 0}, "whole number"),
    ],
)
def test_a_layout_that_cannot_be_wired_is_refused(options, words):
    with pytest.raises(pvsim.ModelError, match=words):
        pvsim.CellLayout(**options)
