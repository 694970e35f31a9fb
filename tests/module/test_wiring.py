"""The layout that a module really has, by every road, and turned as its rows hold it."""

import attrs
import pandas as pd
import pvlib
import pytest
from helpers import CEC_MODULE, PAN

import pvsim
from pvsim import Array, CellLayout, Module, presets
from pvsim.module.wiring import thin_film

TIMES = pd.date_range("2023-12-10 08:30", periods=8, freq="h", tz="UTC")
WINTER = pvsim.Weather(
    pvlib.location.Location(48, 0)
    .get_clearsky(TIMES, linke_turbidity=3)
    .assign(temp_air=3.0, wind_speed=2.0),
    site=pvsim.Site(latitude="48 deg", longitude="0 deg"),
)
CLOSE = Array.fixed(tilt="25 deg", gcr=0.55)
SHEET = {
    "v_mp": "32.06 V",
    "i_mp": "13.26 A",
    "v_oc": "38.3 V",
    "i_sc": "14.05 A",
    "alpha_sc": "0.05 %/K",
    "beta_voc": "-0.26 %/K",
    "length": "1.722 m",
    "width": "1134 mm",
}
WHOLE = CellLayout(rows=12, half_cut=False)


def light(module, array=CLOSE, preset=presets.open_rack):
    frame = preset(module=module, array=array).simulate(WINTER).to_frame()
    return frame.effective_irradiance.sum()


@pytest.mark.parametrize(
    ("lines", "layout"),
    [
        ("NCelP=2\nNDiode=3\nSubModuleLayout=slTwinHalfCells", CellLayout()),
        ("NCelP=2", CellLayout()),
        ("NCelP=2\nSubModuleLayout=slInLength", WHOLE),
        ("NCelP=1\nNDiode=6", WHOLE),
        ("NDiode=1", attrs.evolve(WHOLE, bypass_diodes=1)),
    ],
)
def test_a_pan_file_gives_its_halves_and_diodes(tmp_path, lines, layout):
    (path := tmp_path / "m.PAN").write_text(PAN.replace("NCelP=2", lines), "utf-8")
    assert Module.from_pan(path).layout == layout
    assert Module.from_pan(path, limiting_cell=True).layout is None


@pytest.mark.parametrize(
    ("name", "layout"),
    [
        (CEC_MODULE, CellLayout(rows=12, columns=8, half_cut=False, bypass_diodes=4)),
        ("Canadian_Solar_Inc__CS6U_330M", WHOLE),
        ("Hanwha_Q_CELLS_Q_PEAK_DUO_BLK_G5_300", CellLayout(rows=20)),
        ("First_Solar__Inc__FS_4117_3", thin_film()),
    ],
)
def test_the_cec_database_gives_the_cells(name, layout):
    module = Module.from_cec(name)
    assert (module.layout, module.bifaciality, module.absorptance_rear) == (layout, 0, 0.3)


def test_a_bifacial_module_of_the_database_is_given_a_bifaciality(recwarn):
    name = "LG_Electronics_Inc__LG355N2T_A4"
    assert Module.from_cec(name, bifaciality=0.8).bifaciality == 0.8
    assert not recwarn
    with pytest.warns(pvsim.ModelWarning, match="0.7 was taken"):
        module = Module.from_cec(name)
    assert (module.bifaciality, module.absorptance_rear) == (0.7, 0.9)


def test_a_datasheet_needs_no_area_and_its_mass_may_be_in_kg():
    module = Module.from_datasheet(**SHEET, cells=108, mass="21 kg")
    assert module.layout == Module.from_datasheet(**SHEET).layout == CellLayout(rows=18)
    assert module.electrical == pvsim.SingleDiode.from_datasheet(**SHEET)
    assert module.electrical.area.m_as("m^2") == pytest.approx(1.722 * 1.134)
    assert module.mass.m_as("kg/m^2") == pytest.approx(21 / (1.722 * 1.134))
    assert Module(mass="22 kg", length="2 m", width="1.1 m").mass.m_as("kg/m^2") == pytest.approx(
        10
    )
    for make, words in [
        (lambda: Module(length=pvsim.Quantity([2, 2.1], "m")), "one value"),
        (lambda: Module(mass="21 kg"), "length and width"),
        (lambda: Module.from_datasheet(**SHEET | {"width": None}), "area, or its length and width"),
        (lambda: Module.from_datasheet(**SHEET, area="2.6 m^2"), "length and width make 1.95"),
    ]:
        with pytest.raises(pvsim.ModelError, match=words):
            make()


def test_a_module_that_states_nothing_gets_a_layout_but_for_the_papers():
    known = Module.from_datasheet(**SHEET)
    plain = attrs.evolve(known, layout=None, limiting_cell=None)
    limited = light(attrs.evolve(plain, limiting_cell=True))
    assert light(plain) == light(known) > 1.2 * limited
    assert light(plain, preset=presets.m3) == limited


def test_a_stated_limiting_cell_replaces_a_presets_layout():
    rack = presets.open_rack(array=CLOSE)
    least, mean = (
        light(rack.with_parameters({"module.limiting_cell": stated}).module)
        for stated in (True, False)
    )
    assert 1.2 * least < light(rack.module) < 0.9 * mean


def test_thin_film_strips_lose_only_their_shaded_area_in_portrait():
    film = Module.from_cec("First_Solar__Inc__FS_4117_3")
    mean = attrs.evolve(film, layout=None, limiting_cell=False)
    assert light(film) == pytest.approx(light(mean), rel=1e-3)
    on_its_side = attrs.evolve(CLOSE, orientation="landscape")
    assert light(film, on_its_side) < 0.85 * light(mean, on_its_side)


@pytest.mark.parametrize("rows", [{"orientation": "landscape"}, {"length": "1.134 m"}])
def test_the_layout_is_turned_as_the_rows_hold_it(rows):
    module, array = Module.from_datasheet(**SHEET), attrs.evolve(CLOSE, **rows)
    turned = attrs.evolve(module, layout=CellLayout(rows=18, landscape=True))
    assert light(module, array) == light(turned, array) != light(module)


@pytest.mark.slow
def test_floats_yield_more_than_a_flat_roof_per_unit_of_light(year):
    frames = (
        preset().simulate(year).to_frame() for preset in (presets.floating, presets.flat_roof)
    )
    floating, roof = (frame.power.sum() / frame.poa_global.sum() for frame in frames)
    assert floating > roof
