import numpy as np
import pandas as pd
import pytest

import pvsim
from pvsim import presets
from pvsim.adapters import sam_inputs

ARRAY = "subarray1_custom_cell_temp_array"


def frame_of(minutes=60, year=2019, days=365):
    index = pd.date_range(f"{year}-01-01", periods=days * 1440 // minutes, freq=f"{minutes}min")
    light = np.maximum(np.sin((index.hour + index.minute / 60 - 6) / 12 * np.pi), 0).to_numpy()
    air = np.random.default_rng(0).uniform(10, 30, len(index))
    return pd.DataFrame({"poa_global": 700 * light, "temp_air": air, "wind_speed": 2.0}, index)


def run_sam(frame, inputs):
    """With SAM's simple module, whose power is linear in the temperature that SAM really uses."""
    sam = pytest.importorskip("PySAM.Pvsamv1").default("FlatPlatePVNone")
    times = ("year", "month", "day", "hour", "minute")
    sam.SolarResource.solar_resource_data = {
        "lat": 36, "lon": -75, "tz": -5, "elev": 200,
        "dn": (0.8 * frame.poa_global).tolist(), "df": (0.2 * frame.poa_global).tolist(),
        "tdry": frame.temp_air.tolist(), "wspd": frame.wind_speed.tolist(),
    } | {name: getattr(frame.index, name).tolist() for name in times}  # fmt: skip
    sam.SolarResource.use_wf_albedo = 0
    sam.Module.module_model = 0
    for name in sam.Shading.export():  # These defaults would insist on a whole year.
        if "timestep" in name or "string_option" in name:
            sam.unassign(name)
    sam.SystemDesign.assign(inputs)
    sam.execute()
    return {name: np.array(values) for name, values in sam.Outputs.export().items()}


def follows(outputs, cells):
    """How well SAM's efficiency in bright rows follows these temperatures: 1 is perfectly."""
    light = outputs["subarray1_poa_eff"]
    bright = light > 300
    efficiency = outputs["subarray1_dc_gross"][bright] / light[bright]
    return -np.corrcoef(efficiency, np.asarray(cells)[bright])[0, 1]


@pytest.mark.parametrize(
    ("frame", "records"),
    [(frame_of(20, days=5), 360), (frame_of(1, days=2), 2880)],
    ids=["five days of 20 min", "two days of minutes"],
)
@pytest.mark.slow
def test_sam_makes_its_power_at_our_transient_temperatures(frame, records):
    result = presets.open_rack().simulate(frame)
    outputs = run_sam(frame, sam_inputs(result, records=records))
    cells = result.to_frame().temp_cell
    np.testing.assert_allclose(outputs["subarray1_celltemp"], cells, atol=1e-4)
    assert follows(outputs, cells) > 0.9999


@pytest.mark.slow
def test_below_20_minutes_sam_adds_inertia_so_it_gets_none():
    frame, network = frame_of(15), presets.open_rack()
    with pytest.raises(pvsim.ModelError, match=r"inertia twice.*transient=False"):
        sam_inputs(network.simulate(frame))
    inputs = sam_inputs(network.simulate(frame, transient=False))
    outputs = run_sam(frame, inputs)
    # At this step, SAM's 20-minute average holds the row before and no other.
    assert follows(outputs, np.roll(inputs[ARRAY], 1)) > 0.9999 > follows(outputs, inputs[ARRAY])


def test_a_module_without_mass_has_no_inertia_to_double():
    assert len(sam_inputs(presets.m1().simulate(frame_of(15)))[ARRAY]) == 4 * 8760


@pytest.mark.slow
def test_a_leap_year_stays_in_step_with_sam():
    frame = frame_of(year=2020, days=366)
    with pytest.raises(pvsim.WeatherError, match="Drop 29 February"):
        sam_inputs(presets.faiman().simulate(frame), records=8784)
    frame = frame.drop(frame.loc["2020-02-29"].index)
    outputs = run_sam(frame, sam_inputs(presets.faiman().simulate(frame, transient=False)))
    night = np.arange(0, 8760, 24)
    np.testing.assert_allclose(
        outputs["subarray1_celltemp"][night], outputs["tdry"][night], atol=1e-4
    )


def test_a_typical_year_from_a_file_goes_to_any_subarray(year, tmp_path):
    result = presets.east_west().simulate(year)
    with pytest.raises(pvsim.ModelError, match=r"result\.sides\['east'\]"):
        sam_inputs(result)
    result.save(tmp_path / "run.h5")
    sam = pytest.importorskip("PySAM.Pvsamv1").new()
    sam.SystemDesign.assign(sam_inputs(pvsim.load(tmp_path / "run.h5").sides["west"], subarray=4))
    assert sam.SystemDesign.subarray4_use_custom_cell_temp == 1
    cells = sam.SystemDesign.subarray4_custom_cell_temp_array
    np.testing.assert_allclose(cells, result.sides["west"].to_frame().temp_cell)


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda f: f.assign(temp_air=f.temp_air.mask(f.index == f.index[12])), {}, "01-01 12:00"),
        (lambda f: f.assign(temp_air=60.0, poa_global=f.poa_global * 3), {}, "over 100 °C"),
        (lambda f: f[:-24], {}, "8,736 rows of 60 min"),
        (lambda f: f[:1], {}, "1 rows"),
        (lambda f: f[::2], {}, "4,380 rows of 120 min"),
        (lambda f: frame_of(days=367), {}, "8,808 rows"),
        (lambda f: f.drop(f.index[5]), {}, "step changes after 2019-01-01 04:00"),
        (lambda f: f, {"records": 17520}, "17520 records"),
        (lambda f: f, {"subarray": 5}, "subarrays 1, 2, 3 and 4"),
    ],
)
def test_what_sam_would_mistake_is_refused(spoil, options, message):
    result = presets.faiman().simulate(spoil(frame_of()))
    with pytest.raises(pvsim.Error, match=message):
        sam_inputs(result, **options)


@pytest.mark.slow
@pytest.mark.parametrize("preset", [presets.open_rack, presets.rooftop])
def test_the_exported_noct_gives_our_temperature_in_sam_with_soiling(year, preset):
    sam = pytest.importorskip("PySAM.Pvsamv1").default("FlatPlatePVNone")
    frame, site = year.to_frame(), year.site
    middles = frame.index - pd.Timedelta("30min")
    names = {"dn": "dni", "df": "dhi", "tdry": "temp_air", "wspd": "wind_speed"}
    sam.SolarResource.solar_resource_data = (
        {"lat": site.latitude.m, "lon": site.longitude.m, "tz": -5, "elev": site.altitude.m}
        | {theirs: frame[ours].tolist() for theirs, ours in names.items()}
        | {n: getattr(middles, n).tolist() for n in ("year", "month", "day", "hour", "minute")}
    )
    sam.SolarResource.assign({"use_wf_albedo": 0, "albedo": [0.25] * 12})
    sam.SystemDesign.assign({"subarray1_track_mode": 0, "subarray1_tilt": 30, "subarray1_gcr": 0.4})
    sam.Shading.subarray1_shade_mode = int(preset is presets.open_rack)
    sam.Losses.subarray1_soiling = [5] * 12
    theirs = sam.CECPerformanceModelWithModuleDatabase
    efficiency = theirs.cec_v_mp_ref * theirs.cec_i_mp_ref / theirs.cec_area / 1000
    network = preset().with_parameters(
        {"module.electrical.efficiency": efficiency, "array.perez": True, "array.keep_albedo": True}
    )
    found = pvsim.studies.equivalent_coefficients(network, year, soiling=0.05)
    theirs.cec_t_noct = found.coefficients.value["sam_noct", "NOCT"]
    sam.execute()
    run = network.simulate(year).to_frame()
    error = np.array(sam.Outputs.subarray1_celltemp) - run.temp_cell
    assert np.average(error, weights=run.poa_global) == pytest.approx(0, abs=0.3)
