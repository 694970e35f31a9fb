"""Sloped ground, tilted axes, the equator, and light through modules."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from helpers import kinds, run

import pvsim
from pvsim import Array, presets


def clear_days(latitude):
    index = pd.date_range("2021-01-01 00:30", periods=500, freq="17h", tz="UTC")
    sun = pvlib.solarposition.get_solarposition(index, latitude, 0)
    light = pvlib.clearsky.simplified_solis(sun.apparent_elevation)
    site = pvsim.Site(latitude=f"{latitude} deg", longitude="0 deg")
    return sun, pvsim.Weather(light.assign(temp_air=20, wind_speed=2), site=site, step="1 h")


SUN, NORTH = clear_days(40)
SOUTH = clear_days(-27.5)[1]
HIGH = SUN.apparent_elevation > 12


def direct(array):
    return array.irradiance(NORTH)["front", "direct"]


@pytest.mark.parametrize(("along", "across"), [(15, 0), (0, 8), (10, -6)])
@pytest.mark.slow
def test_a_tracker_on_a_slope_turns_as_pvlibs_and_backtracks_out_of_all_shade(along, across):
    array = Array.tracker(pitch="5 m", axis_tilt=f"{along} deg", cross_axis_tilt=f"{across} deg")
    theirs = pvlib.tracking.singleaxis(
        SUN.apparent_zenith, SUN.azimuth, along, 180, 55, True, 0.4, across
    )
    got = run(presets.m1(array=array), NORTH)
    np.testing.assert_allclose(got.surface_tilt[HIGH], theirs.surface_tilt[HIGH], atol=0.15)
    beam = NORTH.to_frame().dni * np.cos(np.radians(theirs.aoi))
    np.testing.assert_allclose(direct(array).min(axis=1)[HIGH], beam[HIGH], atol=2)
    measured = NORTH.with_columns(**theirs[["surface_tilt", "surface_azimuth"]])
    np.testing.assert_allclose(
        run(presets.m1(array=array), measured).poa_global[HIGH], got.poa_global[HIGH], atol=2
    )


@pytest.mark.slow
def test_a_slope_and_its_azimuth_are_pvlibs_two_tilts():
    along = pvlib.tracking.calc_axis_tilt(220, 12, 180)
    across = pvlib.tracking.calc_cross_axis_tilt(220, 12, 180, along)
    one = Array.tracker(pitch="5 m", slope="12 deg", slope_azimuth="220 deg")
    other = Array.tracker(pitch="5 m", axis_tilt=f"{along} deg", cross_axis_tilt=f"{across} deg")
    np.testing.assert_allclose(direct(one), direct(other), atol=1e-6)


@pytest.mark.parametrize("slope", [-10, 12])
def test_fixed_rows_on_a_slope_shade_each_other_as_in_pvlib(slope):
    array = Array.fixed(tilt="30 deg", pitch="3 m", slope=f"{slope} deg")
    shaded = pvlib.shading.shaded_fraction1d(
        SUN.apparent_zenith, SUN.azimuth, 90, 30, collector_width=2, pitch=3, cross_axis_slope=slope
    )
    facing = pvlib.irradiance.aoi_projection(30, 180, SUN.apparent_zenith, SUN.azimuth)
    expected = NORTH.to_frame().dni * facing.clip(lower=0) * (1 - shaded)
    np.testing.assert_allclose(direct(array).mean(axis=1)[HIGH], expected[HIGH], atol=3)


def test_a_lone_row_on_a_hillside_sees_no_sky_below_the_horizon():
    array = Array.fixed(tilt="30 deg", slope="15 deg")
    assert array.view_factors().sky["front"] == pytest.approx(0.93301, abs=1e-4)
    np.testing.assert_allclose(array.view_factors().sum(axis=1), 1)
    sky = array.irradiance(NORTH)["front", "sky"].mean(axis=1)
    np.testing.assert_allclose(sky, 0.93301 * NORTH.to_frame().dhi, rtol=1e-3)


@pytest.mark.parametrize("name", ["open_rack", "m3", "rooftop", "facade", "flat_roof", "carport"])
def test_a_preset_faces_the_equator(name):
    net = getattr(presets, name)()
    north = net.with_parameters({"array.azimuth": "0 deg"})
    pd.testing.assert_frame_equal(run(net, SOUTH), run(north, SOUTH))
    assert "azimuth" in kinds(net.simulate(SOUTH)) and "azimuth" not in kinds(net.simulate(NORTH))


def test_a_stated_azimuth_is_kept_with_a_warning_if_it_faces_the_pole():
    with pytest.warns(pvsim.ModelWarning, match="faces the pole"):
        away = presets.m1().with_parameters({"array.azimuth": "180 deg"}).simulate(SOUTH)
    assert kinds(away)["azimuth"].warning
    assert away.poa_global.sum() < 0.7 * presets.m1().simulate(SOUTH).poa_global.sum()


def test_a_files_albedo_does_not_override_a_stated_one_in_silence():
    weather, white = NORTH.with_columns(albedo=0.15), {"array.albedo": 0.7}
    with pytest.warns(pvsim.ModelWarning, match="keep_albedo"):
        presets.m1().with_parameters(white).simulate(weather)
    for net in (presets.m1().with_parameters({"array.keep_albedo": True}), presets.flat_roof()):
        net = net.with_parameters(white)
        pd.testing.assert_frame_equal(run(net, weather), run(net, NORTH))


def test_a_files_plane_does_not_override_a_tracker_in_silence():
    weather = NORTH.with_columns(poa_global=run(presets.m1(), NORTH).poa_global)
    assert not any(note.warning for note in presets.open_rack().simulate(weather).notes)
    with pytest.warns(pvsim.ModelWarning, match="poa_global was used"):
        presets.tracker().simulate(weather)


@pytest.mark.parametrize(
    "array", [Array.fixed(tilt="5 deg", pitch="2.05 m"), Array.tracker(pitch="4 m")]
)
@pytest.mark.slow
def test_light_through_modules_reaches_the_ground_and_heats_them_less(array):
    def through(share):
        module = pvsim.Module(transmittance=share)
        return run(presets.open_rack(module=module, array=array), NORTH, transient=False)[HIGH]

    opaque, half, clear = map(through, (0, 0.475, 0.95))
    np.testing.assert_allclose(half.poa_rear, (opaque.poa_rear + clear.poa_rear) / 2, rtol=1e-6)
    np.testing.assert_allclose(half.heat_in, 0.9 * 0.525 * (half.poa_global + half.poa_rear))
    # Under clear modules the ground is lit as if they were not there.
    lit = 0.25 * NORTH.to_frame().ghi[HIGH].sum()
    assert 0.8 * lit < clear.poa_rear.sum() < 1.05 * lit
    assert (half.temp_ground_shade > opaque.temp_ground_shade - 1).all()
    assert half.temp_ground_shade.mean() > opaque.temp_ground_shade.mean() + 1


@pytest.mark.parametrize("profile", [False, True])
def test_light_that_is_reflected_at_a_slant_does_not_heat(profile):
    angles = np.arange(0, 91, 5.0)
    iam = list(zip(angles, pvlib.iam.martin_ruiz(angles), strict=True)) if profile else ()
    module = pvsim.Module(absorptance_rear=0, iam=iam, angular_loss=0.05 if profile else 0.16)
    got = run(presets.open_rack(module=module, array=Array.fixed(tilt="0 deg")), NORTH)[HIGH]
    light, zenith = NORTH.to_frame()[HIGH], SUN.apparent_zenith[HIGH]
    lost = light.dni * np.cos(np.radians(zenith)) * (1 - pvlib.iam.martin_ruiz(zenith))
    lost += light.dhi * (1 - pvlib.iam.martin_ruiz_diffuse(0)["sky"])
    np.testing.assert_allclose(got.loss_reflection, 0.9 * lost, atol=0.7)
