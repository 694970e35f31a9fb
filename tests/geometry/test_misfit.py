"""A weather's own `poa_global` on an array of another plane. The columns are pvlib's."""

import numpy as np
import pandas as pd
import pvlib
import pytest

import pvsim
from pvsim import presets


@pytest.fixture(scope="module")
def planes(year):
    frame, middles = year.to_frame(), year.index - pd.Timedelta("30min")
    sun = pvlib.solarposition.get_solarposition(middles, 36.1, -79.95).set_axis(year.index)
    sun = sun.apparent_zenith, sun.azimuth
    turned = pvlib.tracking.singleaxis(*sun, 0, 180, 55, gcr=0.4).fillna(0)
    angles = {"open_rack": (30, 180), "tracker": (turned.surface_tilt, turned.surface_azimuth)}
    sky = {"model": "perez", "dni_extra": pvlib.irradiance.get_extra_radiation(year.index)}
    return {
        name: pvlib.irradiance.get_total_irradiance(
            *plane, *sun, frame.dni, frame.ghi, frame.dhi, **sky
        ).poa_global.fillna(0)
        for name, plane in angles.items()
    }


def simulate(preset, year, poa, beside, rows=slice(None)):
    frame = year.to_frame()[[*beside, "temp_air", "wind_speed"]].assign(poa_global=poa).iloc[rows]
    weather = pvsim.Weather(frame, site=year.site, label=year.label)
    return presets.m1(array=getattr(presets, preset)().array).simulate(weather)


@pytest.mark.parametrize(("beside", "source"), [(["ghi"], "ghi"), ([], "the sun's path")])
@pytest.mark.parametrize(
    ("preset", "column", "named"),
    [
        ("tracker", "open_rack", r"a fixed plane near (25|30|35)° of tilt and 180° of azimuth"),
        ("open_rack", "tracker", "a tracker"),
    ],
)
def test_the_likelier_plane_is_named(year, planes, preset, column, named, beside, source):
    with pytest.warns(pvsim.ModelWarning, match=f"{source} shows it to be the light of {named}"):
        simulate(preset, year, planes[column], beside)


@pytest.mark.parametrize(("preset", "beside"), [("open_rack", []), ("tracker", ["ghi"])])
@pytest.mark.slow
def test_the_right_plane_passes_however_short_or_dirty(year, planes, preset, beside):
    sound, noise = planes[preset], np.random.default_rng(0).normal(1, 0.15, len(year))
    snowed = sound.where(year.index.month > 2, 0.1 * sound)
    cases = [(column, slice(None)) for column in (sound, 0.7 * sound, sound * noise, snowed)]
    cases += [(sound, slice(n, n + hours)) for n in range(0, 8400, 840) for hours in (24, 336)]
    for column, rows in cases:
        assert not any(n.warning for n in simulate(preset, year, column, beside, rows).notes)
