import pickle
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pandas as pd
import pvlib
import pytest
from pvlib.pvsystem import AbstractMount, FixedMount, SingleAxisTrackerMount

import pvsim
from pvsim import presets
from pvsim.adapters import modelchain

PLACE = pvlib.location.Location(36.1, -79.95, altitude=273)
SOUTH, TRACKER = FixedMount(25, 200), SingleAxisTrackerMount(max_angle=60, gcr=0.4)
ENTRIES = ["run_model", "run_model_from_poa", "run_model_from_effective_irradiance"]


@pytest.fixture(scope="module")
def days(year):
    frame = year.to_frame()[4000:4072]
    return frame[["ghi", "dni", "dhi", "temp_air", "wind_speed", "relative_humidity"]]


def chain_of(model, *mounts, place=PLACE, **options):
    arrays = [
        pvlib.pvsystem.Array(
            mount,
            module_parameters={"pdc0": 400, "gamma_pdc": -0.004},
            temperature_model_parameters={"u0": 25.0, "u1": 6.84},
        )
        for mount in mounts
    ]
    system = pvlib.pvsystem.PVSystem(arrays, inverter_parameters={"pdc0": 1000})
    options = {"aoi_model": "physical", "spectral_model": "no_loss"} | options
    return pvlib.modelchain.ModelChain(system, place, temperature_model=model, **options)


def each(value):
    return value if isinstance(value, tuple) else (value,)


def inputs_for(entry, days, *mounts):
    if entry == "run_model":
        return days
    own = chain_of("faiman", *mounts).run_model(days).results
    air = days[["temp_air", "wind_speed"]]
    if entry == "run_model_from_poa":
        frames = [air.join(planes) for planes in each(own.total_irrad)]
    else:
        frames = [air.assign(effective_irradiance=e) for e in each(own.effective_irradiance)]
    return frames if len(frames) > 1 else frames[0]


def notes_of(result):
    return "\n".join(map(str, result.notes))


@attrs.frozen(kw_only=True)
class Facing(pvsim.HeatSink):
    """Shows in its loss, in mW/m², how far east the face looks."""

    scale: pvsim.Quantity = pvsim.parameter("W/m^2", default="1e-3 W/m^2")

    def heat_loss(self, surface, weather):
        return self.scale * np.sin(surface.tilt) * np.sin(surface.azimuth)


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("mounts", [(SOUTH,), (TRACKER,), (SOUTH, TRACKER)])
@pytest.mark.slow
def test_faiman_gives_pvlibs_temperatures_and_power(days, entry, mounts):
    data = inputs_for(entry, days, *mounts)
    theirs = getattr(chain_of("faiman", *mounts), entry)(data).results
    model = modelchain(presets.faiman(), transient=False)
    ours = getattr(chain_of(model, *mounts), entry)(data).results
    assert type(ours.cell_temperature) is type(theirs.cell_temperature)
    for cell, expected in zip(
        each(ours.cell_temperature), each(theirs.cell_temperature), strict=True
    ):
        # Where pvlib's tracker has no temperature, a dark module is at air temperature.
        pd.testing.assert_series_equal(
            cell, expected.fillna(days.temp_air), check_names=False, rtol=0, atol=1e-6
        )
    np.testing.assert_allclose(ours.ac, theirs.ac, rtol=0, atol=1e-5)
    assert ours.ac.max() > 200


def test_a_fixed_array_beside_a_tracker_each_get_their_own_series(days):
    networks = [presets.rooftop(), presets.tracker()]
    both = chain_of(modelchain(networks), SOUTH, TRACKER).run_model(days).results
    for n, mount in enumerate([SOUTH, TRACKER]):
        alone = chain_of(modelchain(networks[n]), mount).run_model(days).results
        assert both.cell_temperature[n].index.equals(days.index)
        assert both.cell_temperature[n].notna().all()
        np.testing.assert_array_equal(both.cell_temperature[n], alone.cell_temperature)
        np.testing.assert_array_equal(both.pvsim[n].to_frame().temp_cell, alone.cell_temperature)
    assert (both.cell_temperature[0] - both.cell_temperature[1]).abs().max() > 5


def test_one_array_with_a_tuple_of_weather_gets_tuples(days):
    results = chain_of(modelchain(presets.faiman()), SOUTH).run_model([days]).results
    assert len(results.cell_temperature) == len(results.pvsim) == 1
    assert "pvsim" in repr(results)


@pytest.mark.parametrize(
    ("preset", "array"),
    [
        (presets.open_rack, {"pitch": "5 m", "height": "1.5 m"}),
        (presets.tracker, {"pitch": "5 m", "height": "1.5 m"}),
        (presets.rooftop, {"standoff": "10 cm", "length": "3.4 m", "roughness": "0.25 m"}),
    ],
)
def test_a_fixed_mount_sets_the_tilt_and_the_hosts_light_makes_the_power(days, preset, array):
    kinds = {presets.open_rack: pvsim.Array.fixed, presets.tracker: pvsim.Array.tracker}
    own = {} if preset is presets.tracker else {"tilt": "20 deg"}
    sized = preset(array=kinds.get(preset, pvsim.Array.rooftop)(**own, **array))
    results = chain_of(modelchain(sized), FixedMount(70, 120)).run_model(days).results
    kind = pvsim.Array.rooftop if "standoff" in array else pvsim.Array.fixed
    frame = days.drop(columns="relative_humidity").assign(
        poa_global=results.total_irrad.poa_global, effective_irradiance=results.effective_irradiance
    )
    site = pvsim.Site(latitude="36.1 deg", longitude="-79.95 deg", altitude="273 m")
    network = preset(array=kind(tilt="70 deg", azimuth="120 deg", **array))
    direct = network.simulate(pvsim.Weather(frame, site=site))
    np.testing.assert_allclose(results.cell_temperature, direct.to_frame().temp_cell, atol=1e-9)
    efficiency = 0.2 * (1 - 0.0035 * (results.cell_temperature - 25))
    power = results.pvsim.to_frame().power
    np.testing.assert_allclose(power, efficiency * results.effective_irradiance, atol=1e-3)


@pytest.mark.parametrize("axis", [0, 180, 30])
@pytest.mark.parametrize("array", [pvsim.Array.fixed(tilt="30 deg"), pvsim.Array.tracker()])
def test_rows_face_as_the_hosts_tracker_does(days, axis, array):
    mount = SingleAxisTrackerMount(axis_azimuth=axis, max_angle=(-50, 80), backtrack=False)
    network = presets.faiman(array=array).with_parts(Facing())
    results = chain_of(modelchain(network), mount).run_model(days).results
    sun = results.solar_position
    angles = mount.get_orientation(sun.apparent_zenith, sun.azimuth).fillna(0)
    frame = results.pvsim.to_frame()
    east = np.sin(np.radians(angles.surface_tilt)) * np.sin(np.radians(angles.surface_azimuth))
    np.testing.assert_allclose(frame.surface_tilt, angles.surface_tilt, atol=1e-9)
    np.testing.assert_allclose(frame.loss_facing * 1000, east, atol=1e-6)


@pytest.mark.parametrize("stow", [-40, 40])
@pytest.mark.slow
def test_a_tracker_stows_at_night_as_its_array_says(days, stow):
    array = pvsim.Array.tracker(pitch="5 m", stow=f"{stow} deg")
    network = presets.tracker(array=array).with_parts(Facing())
    results = chain_of(modelchain(network), TRACKER).run_model(days).results
    night = results.pvsim.to_frame()[results.solar_position.apparent_zenith > 90]
    np.testing.assert_allclose(night.surface_tilt, 40)
    # About an axis that points south, a positive angle faces west.
    np.testing.assert_allclose(night.loss_facing * 1000, -np.sin(np.radians(stow)), atol=1e-6)
    assert f"stowed at {stow}° with the sun down ({len(night)}×)" in notes_of(results.pvsim)


def test_east_and_west_arrays_take_their_own_side_of_a_dome(days):
    network = presets.east_west().with_parts(Facing())
    chain = chain_of(modelchain(network), FixedMount(15, 280), FixedMount(15, 100))
    for result, azimuth in zip(chain.run_model(days).results.pvsim, (280, 100), strict=True):
        east = np.sin(np.radians(15)) * np.sin(np.radians(azimuth))
        np.testing.assert_allclose(result.to_frame().loss_facing * 1000, east, atol=1e-6)


def test_a_custom_array_must_have_the_mounts_panel(days):
    panel = pvsim.Panel(name="only", tilt="25 deg", length="2 m", height="2 m")
    array = pvsim.Array.custom(panels=[panel], azimuth="200 deg")
    model = modelchain(presets.faiman(array=array), transient=False)
    expected = chain_of("faiman", SOUTH).run_model(days).results.cell_temperature
    cells = chain_of(model, SOUTH).run_model(days).results.cell_temperature
    np.testing.assert_allclose(cells, expected, atol=1e-6)
    with pytest.raises(pvsim.ModelError, match=r"only at 25\.0° facing 200\.0°"):
        chain_of(model, FixedMount(40, 200)).run_model(days)


class TwoAxes(AbstractMount):
    def get_orientation(self, solar_zenith, solar_azimuth):
        return {"surface_tilt": solar_zenith.clip(upper=80), "surface_azimuth": solar_azimuth}


class Adjusted(AbstractMount):
    def get_orientation(self, solar_zenith, solar_azimuth):
        tilt = pd.Series(np.linspace(10, 50, len(solar_zenith)), solar_zenith.index)
        return {"surface_tilt": tilt, "surface_azimuth": 170}


@attrs.frozen(kw_only=True)
class FacingNorth(Facing):
    def heat_loss(self, surface, weather):
        return self.scale * np.sin(surface.tilt) * np.cos(surface.azimuth)


@pytest.mark.parametrize("preset", [presets.tracker, presets.open_rack])
@pytest.mark.parametrize(
    "slope",
    [
        {"axis_azimuth": 180, "axis_tilt": 20, "max_angle": 55},
        {"axis_azimuth": 10, "axis_tilt": 8, "cross_axis_tilt": -6, "max_angle": 55},
        {"cross_axis_tilt": 5, "backtrack": False},
    ],
)
@pytest.mark.slow
def test_a_tracker_on_a_slope_faces_as_pvlib_says(days, preset, slope):
    mount = SingleAxisTrackerMount(gcr=0.4, **slope)
    network = preset().with_parts(Facing(on="front"), FacingNorth(on="front"))
    results = chain_of(modelchain(network, weather=days), mount).run_model(days).results
    frame, sun = results.pvsim.to_frame(), results.solar_position
    angles = mount.get_orientation(sun.apparent_zenith, sun.azimuth).dropna()
    angles = angles[(angles.tracker_theta - mount.cross_axis_tilt).abs() <= 90]
    tilt, azimuth = np.radians(angles.surface_tilt), np.radians(angles.surface_azimuth)
    got = frame.loc[angles.index] * 1e3
    np.testing.assert_allclose(got.loss_facing, np.sin(tilt) * np.sin(azimuth), atol=1e-6)
    np.testing.assert_allclose(got.loss_facing_north, np.sin(tilt) * np.cos(azimuth), atol=1e-6)
    assert frame.temp_cell.notna().all()
    array = results.pvsim.model["array"]
    assert abs(pvsim.Quantity(array["cross_axis_tilt"]).magnitude) == abs(mount.cross_axis_tilt)


def test_a_users_own_mount_is_followed(days):
    results = chain_of(modelchain(presets.open_rack()), Adjusted()).run_model(days).results
    np.testing.assert_allclose(results.pvsim.to_frame().surface_tilt, np.linspace(10, 50, 72))


@pytest.mark.parametrize(
    ("mount", "network", "message"),
    [
        (TRACKER, presets.tracker(array=pvsim.Array.tracker(axis_tilt="9 deg")), "run downhill"),
        (SingleAxisTrackerMount(axis_tilt=20), presets.rooftop(), "Rooftop array cannot"),
        (TwoAxes(), presets.tracker(), "one level axis"),
        (TRACKER, presets.rooftop(), "Rooftop array cannot"),
        (SOUTH, [presets.faiman()] * 2, "2 networks, but the system has 1 array"),
    ],
)
def test_what_is_not_modelled_is_refused(days, mount, network, message):
    with pytest.raises(pvsim.ModelError, match=message):
        chain_of(modelchain(network), mount).run_model(days)


def test_a_preset_that_was_not_called_is_refused():
    with pytest.raises(pvsim.ModelError, match="ThermalNetwork"):
        modelchain(presets.faiman)


@pytest.mark.parametrize(("column", "fill"), [("temp_air", 20), ("wind_speed", 0)])
def test_modelchains_fill_is_not_taken_for_data(days, column, fill):
    network, lacking = presets.faiman(), days.drop(columns=column)
    with pytest.raises(pvsim.WeatherError, match=f"fills an absent {column} with {fill}"):
        chain_of(modelchain(network), SOUTH).run_model(lacking)
    for meant, passed in ((days, days), (days.assign(**{column: float(fill)}), None)):
        model = modelchain(network, weather=passed, transient=False)
        results = chain_of(model, SOUTH).run_model(meant if passed is None else lacking).results
        light = results.total_irrad.poa_global
        expected = pvlib.temperature.faiman(light, meant.temp_air, meant.wind_speed)
        np.testing.assert_allclose(results.cell_temperature, expected, atol=1e-6)


def test_a_network_without_wind_needs_none(days):
    chain = chain_of(modelchain(presets.m1()), SOUTH).run_model(days.drop(columns="wind_speed"))
    assert chain.results.cell_temperature.notna().all()


def test_dropped_columns_come_in_beside_the_chain(days):
    network = presets.open_rack().with_parts(pvsim.Sky(model=pvsim.sky.GivenLongwave()))
    with pytest.raises(pvsim.WeatherError, match=r"longwave_down.*weather=frame"):
        chain_of(modelchain(network), SOUTH).run_model(days.assign(longwave_down=300.0))
    longwave = pd.Series(np.linspace(300, 400, len(days)), days.index)
    extras = [pd.DataFrame({"lwd": longwave + more}).tz_convert("UTC") for more in (0, 30)]
    chain = chain_of(modelchain(network, weather=extras), SOUTH, SOUTH).run_model(days[24:48])
    for result, more in zip(chain.results.pvsim, (0, 30), strict=True):
        sky = ((longwave[24:48] + more) / 5.670374419e-8) ** 0.25 - 273.15
        np.testing.assert_allclose(result.to_frame().temp_sky, sky, atol=1e-6)


def test_the_passed_weather_brings_its_wind_height_but_not_its_own_light(days):
    passed = pvsim.Weather(days.assign(poa_global=1.0, temp_air=5.0), wind_height="2 m")
    results = chain_of(modelchain(presets.m2(), weather=passed), SOUTH).run_model(days).results
    moved = days.assign(wind_speed=days.wind_speed * 5 ** (1 / 7))
    expected = chain_of(modelchain(presets.m2()), SOUTH).run_model(moved).results
    np.testing.assert_allclose(results.cell_temperature, expected.cell_temperature, atol=1e-6)
    assert "not those passed for temp_air, poa_global" in notes_of(results.pvsim)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [(lambda f: f.shift(freq="30min"), "does not have"), (lambda f: f.tz_localize(None), "zone")],
)
def test_passed_weather_on_other_stamps_is_refused(days, spoil, message):
    with pytest.raises(pvsim.WeatherError, match=message):
        chain_of(modelchain(presets.faiman(), weather=spoil(days)), SOUTH).run_model(days)


@pytest.mark.parametrize("column", ["ghi", "temp_air"])
def test_a_hole_in_the_weather_stays_one(days, column):
    holed, rows = days.copy(), [days.ghi.argmax(), days.index.hour.tolist().index(1)]
    holed.iloc[rows, holed.columns.get_loc(column)] = np.nan
    chain = chain_of(modelchain(presets.tracker()), SOUTH, TRACKER).run_model(holed)
    for cells in chain.results.cell_temperature:
        assert np.flatnonzero(cells.isna()).tolist() == sorted(rows)


def test_a_spectral_model_with_no_value_at_night_leaves_no_hole(days):
    def by_air_mass(chain):
        chain.results.spectral_modifier = 1 - 0.001 * chain.results.airmass.airmass_absolute

    chain = chain_of(modelchain(presets.open_rack()), SOUTH, spectral_model=by_air_mass)
    results = chain.run_model(days).results
    assert results.effective_irradiance.isna().any()
    assert results.cell_temperature.notna().all()


@pytest.mark.parametrize("earlier", ["other days", "another place"])
def test_the_sun_of_an_earlier_run_is_not_used(days, earlier):
    model, data = modelchain(presets.tracker()), inputs_for(ENTRIES[2], days, TRACKER)[:24]
    fresh = chain_of(model, TRACKER).run_model_from_effective_irradiance(data).results
    if earlier == "other days":
        used = chain_of(model, TRACKER).run_model(days[30:54])
    else:
        used = chain_of(model, TRACKER, place=pvlib.location.Location(36, -60, altitude=0))
        used.run_model(days[:24]).location = PLACE
    again = used.run_model_from_effective_irradiance(data).results
    np.testing.assert_array_equal(again.cell_temperature, fresh.cell_temperature)
    assert "also taken as the incident" in notes_of(again.pvsim)


@pytest.mark.slow
def test_one_callable_serves_many_chains_at_once(days):
    model = modelchain(presets.open_rack(), weather=days)

    def run(tilt, model=model):
        return chain_of(model, FixedMount(tilt)).run_model(days).results.pvsim.to_frame()

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(run, range(0, 80, 10)))
    for tilt, frame in zip(range(0, 80, 10), together, strict=True):
        pd.testing.assert_frame_equal(frame, run(tilt, pickle.loads(pickle.dumps(model))))
