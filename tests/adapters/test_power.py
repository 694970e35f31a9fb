"""The chain's module and inverter in the balance, against Faiman's equation solved by hand."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from helpers import CEC_MODULE, imbalance, kinds, network
from pvlib.pvsystem import Array, FixedMount, PVSystem, SingleAxisTrackerMount

import pvsim
from pvsim import presets
from pvsim.adapters import modelchain

PLACE = pvlib.location.Location(36.1, -79.95, altitude=273)
PVWATTS = {"pdc0": 400, "gamma_pdc": -0.004}
SOUTH = FixedMount(25, 180)
U, ABSORBED = 25.0, 0.9

# pvlib's own diode divides 0 by 0 in the dark.
pytestmark = pytest.mark.filterwarnings(
    "ignore:invalid value:RuntimeWarning:scipy.optimize._chandrupatla"
)


def plain(efficiency=0.2, gamma="-0.4 %/K", **options):
    electrical = pvsim.LinearEfficiency(efficiency=efficiency, gamma=gamma)
    module = pvsim.Module(absorptance_front=ABSORBED, electrical=electrical, **options)
    return network(pvsim.Ambient(u=f"{U} W/m^2/K", includes_radiation=True), module=module)


@pytest.fixture(scope="module")
def days(year):
    frame = year.to_frame()[4200:4272].shift(freq="-30min")
    return frame[["ghi", "dni", "dhi", "temp_air", "wind_speed", "relative_humidity"]]


@pytest.fixture(scope="module")
def cec():
    return pvlib.pvsystem.retrieve_sam("CECMod")[CEC_MODULE]


def run(days, net, arrays=None, inverter=None, chain=None, **options):
    arrays = arrays or [Array(SOUTH, module_parameters=PVWATTS)]
    system = PVSystem(arrays, inverter_parameters=inverter or {"pdc0": 250})
    model = modelchain(net, **{"transient": False, "weather": days} | options)
    models = {"aoi_model": "physical", "spectral_model": "no_loss"} | (chain or {})
    made = pvlib.modelchain.ModelChain(system, PLACE, temperature_model=model, **models)
    return made.run_model(days).results


def assert_balanced(cell, light, days, exported):
    expected = days.temp_air + (ABSORBED * light - exported) / U
    np.testing.assert_allclose(cell, expected, rtol=0, atol=0.003)


@pytest.mark.parametrize("chain_power", [False, True])
@pytest.mark.parametrize("losses", ["no_loss", "pvwatts"])
def test_what_the_inverter_clips_heats_the_module(days, chain_power, losses):
    chain = {"losses_model": losses}
    free = run(days, plain(), chain=chain)
    got = run(days, plain(), chain=chain, clipping=True, chain_power=chain_power)
    # PVWatts's inverter reaches its rating at its pdc0, and the module has 2 m².
    exported = np.minimum(got.dc, 250) / got.losses / 2 * (got.ac > 0)
    assert_balanced(got.cell_temperature, got.total_irrad.poa_global, days, exported)
    frame = got.pvsim.to_frame()
    np.testing.assert_allclose(
        frame.power + frame.power_curtailed, got.dc / got.losses / 2, 0, 0.03
    )
    assert (got.cell_temperature - free.cell_temperature).max() > 0.7
    assert (
        kinds(got.pvsim)["clipping"].count == ((got.dc > 250) | (got.dc > 0) & (got.ac == 0)).sum()
    )
    np.testing.assert_allclose(got.ac, free.ac, atol=0.01)


@pytest.mark.slow
def test_the_chains_diode_and_a_sandia_inverter(days, cec):
    inverter = {"Paco": 900, "Pdco": 950, "Vdco": 130, "Pso": 1e-6, "Pnt": 0, "C0": -1e-6}
    inverter |= dict.fromkeys(("C1", "C2", "C3"), 0)
    arrays = [Array(SOUTH, module_parameters=cec, modules_per_string=3, strings=2)]
    for clipping, most in ((False, np.inf), (True, 950)):
        got = run(days, plain(), arrays, inverter, chain_power=True, clipping=clipping)
        exported = np.minimum(got.dc.p_mp, most) / (6 * cec.A_c)
        assert_balanced(got.cell_temperature, got.total_irrad.poa_global, days, exported)
        assert got.dc.p_mp.max() > 1000  # So the inverter does clip.


def test_the_chains_diode_gives_what_pvsims_own_does(days, cec):
    own = pvsim.Module(electrical=pvsim.SingleDiode.from_cec(CEC_MODULE))
    arrays, chain = [Array(SOUTH, module_parameters=cec)], {"ac_model": lambda chain: chain}
    expected = run(days, presets.open_rack(module=own), arrays, chain=chain, transient=True)
    other = presets.open_rack(module=pvsim.Module())
    got = run(days, other, arrays, chain=chain, transient=True, chain_power=True)
    np.testing.assert_allclose(got.cell_temperature, expected.cell_temperature, atol=0.03)
    assert imbalance(got.pvsim.to_frame()) < 1e-3


@pytest.mark.parametrize("chain_power", [False, True])
def test_arrays_on_one_inverter_lose_the_same_part(days, chain_power):
    arrays = [Array(m, module_parameters=PVWATTS) for m in (SOUTH, SingleAxisTrackerMount())]
    got = run(days, plain(), arrays, {"pdc0": 500}, clipping=True, chain_power=chain_power)
    dc = [each.fillna(0) for each in got.dc]
    # At night pvlib's tracker has no power, and so its inverter none.
    share = np.minimum(500 / sum(dc), 1) * ((got.ac > 0) | got.dc[1].isna())
    assert share[got.ac > 0].min() < 0.8
    for n in range(2):
        light = got.total_irrad[n].poa_global.fillna(0)
        assert_balanced(got.cell_temperature[n], light, days, share * dc[n] / 2)


def test_a_users_own_curtailment_counts_and_a_hole_stays(days):
    limit = pd.Series(np.where(days.index.hour == 12, 0, 1e9), days.index)

    def curtailed(chain):
        chain.results.ac = np.minimum(0.95 * chain.results.dc, limit)
        return chain

    days = days.assign(temp_air=days.temp_air.where(days.index != days.index[10]))
    for options in ({}, {"chain_power": True}):
        got = run(days, plain(), chain={"ac_model": curtailed}, clipping=True, **options)
        exported = np.minimum(got.dc, limit) / 2
        assert_balanced(got.cell_temperature, got.total_irrad.poa_global, days, exported)
        assert got.cell_temperature.isna().sum() == 1


@pytest.mark.parametrize("chain_power", [False, True])
def test_a_stated_limit_still_holds(days, chain_power):
    passed = days.assign(power_limit=np.where(days.index.hour < 12, 60.0, 500.0))
    options = {"clipping": True, "chain_power": chain_power, "weather": passed}
    power = run(days, plain(power_limit="100 W/m^2"), **options).pvsim.to_frame().power
    assert power.groupby(days.index.hour < 12).max().tolist() == [100, 60]


def test_a_side_of_a_dome_is_clipped(days):
    got = run(days, presets.east_west(), clipping=True, transient=True)
    assert got.pvsim.to_frame().power_curtailed.max() > 10


def test_an_efficiency_that_is_folded_in_is_warned_of(days):
    arrays = [Array(SOUTH, module_parameters=PVWATTS | {"A_c": 2})]
    with pytest.warns(pvsim.ModelWarning, match="twice"):
        got = run(days, presets.faiman(), arrays, chain_power=True)
    assert any(note.warning for note in got.pvsim.notes)


def test_what_cannot_be_coupled_is_refused(days):
    whole_plant = [Array(SOUTH, module_parameters=PVWATTS | {"pdc0": 1e6, "A_c": 2})]
    for message, net, options in [
        ("makes no power", presets.faiman(), {"clipping": True}),
        ("needs the area", presets.faiman(), {"chain_power": True}),
        ("which no module does", plain(), {"chain_power": True, "arrays": whole_plant}),
        ("power_measured", plain(), {"clipping": True, "weather": days.assign(power_measured=1)}),
        ("results.ac", plain(), {"clipping": True, "chain": {"ac_model": lambda chain: chain}}),
        ("True or False", plain(), {"clipping": 250}),
    ]:
        with pytest.raises(pvsim.ModelError, match=message):
            run(days, net, **options)
