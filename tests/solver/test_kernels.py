import importlib.util
import os
import sys

import numpy as np
import pytest
from helpers import CEC_MODULE, rough, run

import pvsim
from pvsim import compiled, presets, solver

DIODE = pvsim.SingleDiode.from_cec(CEC_MODULE)
PVSYST = pvsim.PVsystDiode(
    area="2 m^2",
    cells_in_series=72,
    i_l_ref="10 A",
    i_o_ref="2e-11 A",
    r_s="0.3 ohm",
    r_sh_ref="500 ohm",
    r_sh_0="2000 ohm",
    gamma_ref=1.0,
)

pytestmark = pytest.mark.skipif(
    importlib.util.find_spec("pvsim._kernels") is None and not os.environ.get("CI"),
    reason="pvsim was installed without a C compiler",
)


def both_ways(monkeypatch, work):
    assert compiled.kernels is not None
    with_kernels = work()
    monkeypatch.setattr(compiled, "kernels", None)
    return with_kernels, work()


def with_a_chain_of(nodes):
    names = ["rear", *(f"n{i}" for i in range(nodes))]
    parts = [
        pvsim.Node(name=name, heat_capacity=f"{i * 500} J/m2K") for i, name in enumerate(names[1:])
    ]
    parts += [pvsim.Radiation(name=f"r{i}", between=names[i : i + 2]) for i in range(nodes)]
    return presets.open_rack(module=pvsim.Module.layered(electrical=DIODE)).with_parts(*parts)


@pytest.mark.filterwarnings("ignore:.*of the rear's view")
@pytest.mark.parametrize(("step", "rows"), [("1min", 1), ("1min", 2100), ("1h", 33)])
@pytest.mark.parametrize("nodes", [None, 0, 1, 5])
def test_a_run_is_the_same_with_and_without_the_kernels(monkeypatch, nodes, rows, step):
    net = (
        presets.open_rack(module=pvsim.Module(electrical=DIODE))
        if nodes is None
        else with_a_chain_of(nodes)
    )
    one, other = both_ways(monkeypatch, lambda: run(net, rough(rows, step)))
    np.testing.assert_allclose(
        one.filter(like="temp_"), other.filter(like="temp_"), atol=1e-6, rtol=0
    )
    np.testing.assert_allclose(one, other, atol=1e-3)


@pytest.mark.parametrize("diode", [DIODE, PVSYST])
def test_the_diode_is_the_same_in_any_light(monkeypatch, diode):
    light = pvsim.Quantity(np.r_[np.zeros(40), np.nan, np.geomspace(1e-17, 3000, 960)], "W/m^2")
    cell = pvsim.Quantity(np.resize([-50.0, 25, 150], 1001), "degC")
    np.testing.assert_allclose(
        *both_ways(monkeypatch, lambda: diode.power(light, cell).m), rtol=1e-9
    )


@pytest.mark.parametrize("step", ["1ms", "1s", "1h"])
def test_one_node_responds_the_same_over_any_step(monkeypatch, step):
    one, other = both_ways(monkeypatch, lambda: run(presets.m2(), rough(20, step)).temp_cell)
    np.testing.assert_allclose(one, other, atol=1e-7, rtol=0)


@pytest.mark.parametrize("bad", [np.ones(3), np.ones(4, "f4"), np.ones(8)[::2], "text"])
def test_a_kernel_refuses_a_column_that_it_would_misread(bad):
    with pytest.raises((ValueError, TypeError)):
        compiled.kernels.peak([bad, 1.0, 1.0, 1.0, 1.0, 0.01, np.empty(4)], 4)


def settled(gain, on_floats=False):
    """One node that gains what this law gives, and loses 2 W/m² for each kelvin above 300."""
    terms = solver.Term((), ((solver.OUTSIDE, 0),)), solver.Term((0,), ((0, solver.OUTSIDE),))
    laws, start = [gain, lambda t: [2 * (t - 300)]], np.full((1, 1 if on_floats else 3), 300.0)
    problem = solver.Problem(
        lambda _: laws, np.ones((1, 1)), 0.0, 1.0, slice(None), start, start.copy(), on_floats
    )
    return solver.solve(solver.Layout((1.0,), terms, ()), problem).mean[0]


@pytest.mark.parametrize(
    "ten",
    [10.0, np.array(10.0), np.full(3, 10), np.full(3, 10, "f4"), np.full(6, 10.0)[::2]],
)
def test_a_law_may_give_any_kind_of_array(monkeypatch, ten):
    for mean in both_ways(monkeypatch, lambda: settled(lambda: (ten,))):
        np.testing.assert_allclose(mean, [305] * 3)


@pytest.mark.parametrize("law", [lambda: (np.ones(2),), lambda: (1.0, 1.0), lambda: 1.0])
def test_the_kernel_refuses_values_that_do_not_fit_its_table(law):
    with pytest.raises((ValueError, TypeError)):
        settled(law)


@pytest.mark.parametrize("value", [np.full(3, 10.0), np.full(3, 10), np.float64(10)])
def test_the_kernel_keeps_no_value_of_a_law(value):
    given = (value,)
    before = sys.getrefcount(value), sys.getrefcount(given)
    settled(lambda: given, on_floats=not value.ndim)
    assert (sys.getrefcount(value), sys.getrefcount(given)) == before


def test_the_compiled_power_equals_numpys():
    bases = np.append([0.0, np.nan], np.geomspace(1e-12, 1e15, 70))
    for exponent in (1 / 6, 0.8, 2.4):
        np.testing.assert_allclose(compiled.power(bases, exponent), bases**exponent, rtol=1e-11)


@pytest.mark.parametrize("step", ["1min", "1h"])
@pytest.mark.parametrize("preset", [presets.open_rack, presets.rooftop])
def test_sparse_and_dense_matrices_agree_on_a_network_with_surroundings(monkeypatch, preset, step):
    weather = rough(200, step).assign(ghi=lambda frame: 0.9 * frame.poa_global)
    dense = preset().simulate(weather)
    monkeypatch.setattr("pvsim.solver.layout.MOST_DENSE", 0)
    monkeypatch.setattr("pvsim.engine.balance._layout", pvsim.solver.Layout)
    sparse = preset().simulate(weather)
    assert (dense.stats["matrices"], sparse.stats["matrices"]) == ("dense", "sparse")
    np.testing.assert_allclose(sparse.temp_cell.m, dense.temp_cell.m, atol=1e-3, rtol=0)
