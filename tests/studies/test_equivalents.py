import numpy as np
import pytest
from pvlib import pvsystem, temperature

import pvsim
from pvsim.studies import equivalent_coefficients

approx = pytest.approx
ELECTRICAL = pvsim.LinearEfficiency(efficiency=0.2, gamma="-0.4 %/K")
PVLIB = {
    "pvsyst": temperature.pvsyst_cell,
    "pvsyst_no_wind": temperature.pvsyst_cell,
    "faiman": temperature.faiman,
    "sandia": temperature.sapm_cell,
    "sam_noct": temperature.noct_sam,
}


@pytest.fixture(scope="module")
def bifacial(year):
    module = pvsim.Module.layered(electrical=ELECTRICAL, bifaciality=0.7, limiting_cell=True)
    network = pvsim.presets.open_rack(module=module)
    return network.simulate(year).to_frame(), equivalent_coefficients(network, year)


def useful(run):
    return run.poa_global + 0.7 * run.poa_rear


def by_pvlib(found, name, light, weather, **changes):
    table = found.coefficients.loc[name]
    options = dict(zip(table.pvlib, table.value, strict=True)) | changes
    return PVLIB[name](light, weather.temp_air, weather.wind_speed, **options)


def test_the_faiman_preset_gives_its_own_coefficients(day):
    found = equivalent_coefficients(pvsim.presets.faiman(), day, transient=False)
    assert list(found.coefficients.value["faiman"]) == approx([25, 6.84], rel=1e-5)
    assert (found.scores.loc["faiman"].abs() < [1e-4, 1e-4, 1e-4, 1e-6]).all()


def test_an_efficiency_of_zero_counts_as_no_electrical_model(day):
    idle = pvsim.Module(electrical=pvsim.LinearEfficiency(efficiency=0))
    found, without = (
        equivalent_coefficients(pvsim.presets.faiman(module=module), day, transient=False)
        for module in (idle, pvsim.Module())
    )
    np.testing.assert_allclose(found.scores, without.scores, atol=1e-6)
    assert "efficiency" in [note.kind for note in found.notes]


def test_u_values_are_translated_between_the_forms(day):
    module = pvsim.Module(absorptance_front=0.9, electrical=pvsim.LinearEfficiency(efficiency=0.2))
    found = equivalent_coefficients(pvsim.presets.faiman(module=module), day, transient=False)
    assert list(found.coefficients.value["faiman"]) == approx([25, 6.84], rel=1e-5)
    assert list(found.coefficients.value["pvsyst"]) == approx([18, 4.9248, 0.9, 0.2], rel=1e-5)


@pytest.mark.parametrize("name", PVLIB)
def test_pvlib_and_the_ready_model_give_the_stated_error(year, bifacial, name):
    run, found = bifacial
    cell = by_pvlib(found, name, run.poa_global, year.to_frame())
    np.testing.assert_allclose(getattr(found, name).simulate(year).to_frame().temp_cell, cell)
    error, stated = cell - run.temp_cell, found.scores.loc[name]
    assert np.average(error, weights=useful(run)) == approx(stated.mbe)
    assert np.average(error**2, weights=useful(run)) ** 0.5 == approx(stated.rmse)
    power = pvsystem.pvwatts_dc(run.effective_irradiance, cell, 200, -0.004)
    assert power.sum() / run.power.sum() - 1 == approx(stated.yield_error, abs=1e-5)


@pytest.mark.parametrize("factor", [0.99, 1.01])
def test_no_neighbour_is_better(year, bifacial, factor):
    run, found = bifacial
    for name, path in [("faiman", "u0"), ("faiman", "u1")]:
        change = {path: getattr(found, name).parameters[path].m * factor}
        error = by_pvlib(found, name, run.poa_global, year.to_frame(), **change) - run.temp_cell
        assert np.average(error**2, weights=useful(run)) ** 0.5 > found.scores.rmse[name]


def test_pvsysts_values_give_the_mean_temperature_from_globeff(year, bifacial):
    run, clean = bifacial
    module = pvsim.Module.layered(electrical=ELECTRICAL, bifaciality=0.7, limiting_cell=True)
    network = pvsim.presets.open_rack(module=module)
    soiled = equivalent_coefficients(network, year, soiling="4 %")
    front = network.with_parameters({"module.bifaciality": 0, "module.limiting_cell": False})
    glob_eff = 0.96 * front.simulate(year).to_frame().effective_irradiance
    # PVsyst takes the efficiency of the moment.
    efficiency = 0.2 * (1 - 0.004 * (run.temp_cell - 25))
    for name in ("pvsyst", "pvsyst_no_wind"):
        cell = by_pvlib(soiled, name, glob_eff, year.to_frame(), module_efficiency=efficiency)
        assert np.average(cell - run.temp_cell, weights=useful(run)) == approx(0, abs=0.15)
    assert soiled.scores.to_numpy() == approx(clean.scores.to_numpy(), abs=1e-6)
    with pytest.raises(pvsim.ModelError, match="write 4%"):
        equivalent_coefficients(network, year, soiling=4)


def test_sandia_keeps_cell_and_rear_apart(year, bifacial):
    run, found = bifacial
    own = found.sandia.simulate(year).to_frame()
    step, true = (np.average(t.temp_cell - t.temp_module, weights=t.poa_global) for t in (own, run))
    assert step == approx(true, rel=0.1)
    assert true > 0.3


def test_heat_from_the_rear_is_folded_into_the_coefficients(day):
    day["poa_rear"] = 0.25 * day.poa_global
    black = pvsim.presets.faiman().with_parameters({"module.absorptance_rear": 1})
    found = equivalent_coefficients(black, day, transient=False)
    assert list(found.coefficients.value["faiman"]) == approx([25 / 1.25, 6.84 / 1.25], rel=1e-5)


def test_constant_wind_is_one_term(day):
    found = equivalent_coefficients(
        pvsim.presets.faiman(), day.assign(wind_speed=2), transient=False
    )
    assert list(found.coefficients.value["faiman"]) == approx([25 + 2 * 6.84, 0], rel=1e-5)
    assert "constant_wind" in {note.kind for note in found.notes}


def test_what_cannot_be_reduced_is_refused(day):
    with pytest.raises(pvsim.FitError, match="daylight"):
        equivalent_coefficients(pvsim.presets.faiman(), day.iloc[:60])
    chilled = pvsim.presets.m1().with_parts(pvsim.Ground(u="900 W/m2K", temperature="4 degC"))
    with pytest.raises(pvsim.FitError, match="below the air"):
        equivalent_coefficients(chilled, day)
