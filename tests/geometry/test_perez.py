"""Perez's sky, against pvlib in the open and against an integral between rows."""

import attrs
import numpy as np
import pandas as pd
import pvlib
import pytest
from click.testing import CliRunner
from helpers import run

import pvsim
from pvsim import Array, presets
from pvsim.cli import main
from pvsim.faces import record
from pvsim.geometry import light
from pvsim.geometry.daylight import Daylight

ROWS = {"length": "2 m", "pitch": "4 m", "height": "1.5 m"}
LONE = {
    "south": Array.fixed(tilt="30 deg", perez=True),
    "upright": Array.fixed(tilt="90 deg", azimuth="100 deg", perez=True),
    "tracker": Array.tracker(perez=True),
}


@pytest.fixture(scope="module")
def days(year):
    return pvsim.Weather(year.to_frame().iloc[::7], site=year.site, label="end", step="1 h")


def by_pvlib(weather, tilt, azimuth):
    """The beam and the sky's light on a plane in the open, and where the sun is well up."""
    frame, middles = weather.to_frame(), weather.index - pd.Timedelta("30min")
    sun = pvlib.solarposition.get_solarposition(middles, 36.1, -79.95, 273).set_axis(frame.index)
    zenith, extra = sun.apparent_zenith, pvlib.irradiance.get_extra_radiation(frame.index)
    if tilt is None:
        turned = pvlib.tracking.singleaxis(zenith, sun.azimuth, 0, 180, 55, backtrack=False)
        tilt, azimuth = turned.surface_tilt, turned.surface_azimuth
    mass, both = pvlib.atmosphere.get_relative_airmass(zenith), {}
    for face, plane in {"front": (tilt, azimuth), "rear": (180 - tilt, azimuth + 180)}.items():
        sky = pvlib.irradiance.perez(*plane, frame.dhi, frame.dni, extra, zenith, sun.azimuth, mass)
        both[face] = sky + pvlib.irradiance.beam_component(*plane, zenith, sun.azimuth, frame.dni)
    return pd.DataFrame(both)[(zenith < 89) & (frame.dhi > 0)]


def from_above(frame):
    return frame["direct"].mean(axis=1) + frame["sky"].mean(axis=1)


@pytest.mark.parametrize("traced", [False, True])
@pytest.mark.parametrize(
    ("kind", "tilt", "azimuth"), [("south", 30, 180), ("upright", 90, 100), ("tracker", None, None)]
)
@pytest.mark.slow
def test_a_lone_row_has_pvlibs_light(days, kind, tilt, azimuth, traced):
    array = LONE[kind]
    if traced:
        pytest.importorskip("embreex")
        array = array.traced(rays=8192)
    expected, got = by_pvlib(days, tilt, azimuth), array.irradiance(days)
    for face in ("front", "rear"):
        error = (from_above(got[face]) - expected[face]).dropna()
        assert len(error) > 500
        assert error.abs().mean() < (0.5 if traced else 0.3)
        assert error.abs().quantile(0.99) < (3 if traced else 2)


def test_a_lone_dome_has_pvlibs_light_on_each_side(days):
    got = Array.east_west(tilt="20 deg", perez=True).irradiance(days)
    for side, azimuth in (("east", 90), ("west", 270)):
        error = from_above(got[side]["front"]) - by_pvlib(days, 20, azimuth).front
        assert error.abs().mean() < 0.3


def band(array, rotation=None):
    """Each front cell's light from a band that gives an upright plane in the open 1 W/m²."""
    one, none = np.ones(1), np.zeros(1)
    day = Daylight(none, none, none, none, none, one, none, none, horizon=one)
    return light.illuminate(record(array), day, rotation).sky[0, 0, 0]


@pytest.mark.parametrize("traced", [False, True])
@pytest.mark.parametrize(("pitch", "turned"), [(4, None), (20, 32), (4, -32)])
@pytest.mark.slow
def test_the_row_ahead_hides_the_band(pitch, turned, traced):
    tilt, size = np.radians(32), ROWS | {"pitch": f"{pitch} m"}
    turn, rise = np.radians(np.mgrid[0.25:360:0.5, 0.05:6.5:0.1]).reshape(2, -1, 1)
    x, z = np.cos(rise) * np.cos(turn), np.sin(rise)
    weight = np.maximum(x * np.sin(tilt) + z * np.cos(tilt), 0)
    below_top = 2 * (1 - (np.arange(120) + 0.5) / 120)
    clear = z * (pitch - below_top * np.cos(tilt)) > x * below_top * np.sin(tilt)
    expected = (np.sin(tilt) * (weight * clear).sum(axis=0) / weight.sum()).reshape(12, -1).mean(1)

    array = Array.tracker(**size) if turned else Array.fixed(tilt="32 deg", **size)
    if traced:
        pytest.importorskip("embreex")
        array = array.traced(rays=4096)
    got = band(array, np.radians([turned]) if turned else None)
    got = got[::-1] if traced and turned == -32 else got
    assert got == pytest.approx(expected, abs=0.04)
    assert got.mean() == pytest.approx(expected.mean(), abs=0.01)


def test_a_hill_hides_the_band_from_a_row_that_faces_it():
    down, up = (Array.fixed(tilt="90 deg", slope=f"{fall} deg") for fall in (20, -20))
    assert band(down) == pytest.approx(1, abs=0.02)
    assert (band(up) < 0.1).all()


def test_circumsolar_light_is_shaded_with_the_beam(days):
    even, bright = (
        Array.fixed(tilt="40 deg", perez=on, **ROWS).irradiance(days)["front"]["direct"]
        for on in (False, True)
    )
    partly = (even[1] == 0) & (even[12] > 20)
    assert partly.sum() > 10
    assert (bright[1][partly] == 0).all()
    assert bright[12][partly].sum() > 1.05 * even[12][partly].sum()


def test_the_ground_gets_the_same_light_under_either_sky(days):
    high = Array.fixed(tilt="90 deg", height="30 m")
    even, bright = (
        attrs.evolve(high, perez=on).irradiance(days)["front"][
            ["reflected_direct", "reflected_sky"]
        ]
        for on in (False, True)
    )
    assert bright.sum().sum() == pytest.approx(even.sum().sum(), rel=0.005)


@pytest.mark.slow
def test_it_goes_down_every_road(year, tmy3_path, tmp_path):
    net = presets.tracker().with_parameters({"array.perez": True})
    whole = run(net, year)
    assert 1.03 < whole.poa_global.sum() / run(presets.tracker(), year).poa_global.sum() < 1.09

    halves = (year.to_frame().iloc[rows] for rows in (slice(4000), slice(4000, None)))
    chunks = (pvsim.Weather(half, site=year.site, label="end") for half in halves)
    net.stream(chunks, tmp_path / "stream.h5")
    pvsim.Scenario(net).save(tmp_path / "site.toml")
    assert pvsim.Scenario.load(tmp_path / "site.toml").model == net
    options = ["--preset", "tracker", "--set", "array.perez=true", "-o", tmp_path / "command.h5"]
    assert CliRunner().invoke(main, map(str, ["run", tmy3_path, *options])).exit_code == 0
    for name in ("stream.h5", "command.h5"):
        got = pvsim.load(tmp_path / name).to_frame().poa_global
        assert got.to_numpy() == pytest.approx(whole.poa_global.to_numpy())


def test_given_light_is_left_as_it_is():
    given = {"poa_global": 800.0, "temp_air": 20.0, "wind_speed": 2.0}
    net = presets.open_rack().with_parameters({"array.perez": True})
    steps = [pvsim.Stepper(n).step(60, **given)["temp_cell"] for n in (net, presets.open_rack())]
    assert steps[0] == steps[1]
    notes = net.simulate(pd.DataFrame(given, pd.date_range("2024", periods=2, freq="h"))).notes
    assert any("Perez's sky changed nothing" in note.message for note in notes)


def test_a_missing_hour_stays_missing(days):
    holed = days.with_columns(dhi=days.to_frame().dhi.mask(np.arange(len(days)) == 2))
    assert list(np.flatnonzero(LONE["south"].irradiance(holed).isna().any(axis=1))) == [2]


def test_two_skies_are_refused():
    with pytest.raises(pvsim.ModelError, match="own circumsolar"):
        Array.fixed(tilt="30 deg", perez=True, circumsolar=True)
