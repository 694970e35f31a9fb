"""Real files, where the public data lies beside the checkout, against plain pandas and the sun."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

from pvsim.errors import WeatherError
from pvsim.readers import read_weather

DATA = Path(__file__).parents[3] / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="The public data is not at hand")

EPW = {"skiprows": 8, "header": None}, {"temp_air": 6, "ghi": 13, "dni": 14, "wind_speed": 21}
TOA5 = {"skiprows": [0, 2, 3]}
MET = {"ghi": "Global_Wm2_Avg", "temp_air": "Temp_C_Avg", "wind_speed": "WS_ms_Mean"}
NSRDB = {"ghi": "GHI", "dhi": "DHI", "temp_air": "Temperature", "wind_speed": "Wind Speed"}
PVGIS = {"ghi": "G(h)", "longwave_down": "IR(h)", "temp_air": "T2m", "pressure": "SP"}

# The first stamp, the label, how pandas reads the file, and its column for each of pvsim's.
FILES = {
    "NLD_*.epw": ("1990-01-01 01:00+01:00", "end", *EPW),
    "USA_*.epw": ("1990-01-01 01:00-07:00", "end", *EPW),
    "weather_30m.epw": ("2006-01-01 00:30-05:00", "end", *EPW),
    "Baseline*": ("2015-11-11", "end", TOA5,
                  {"poa_global": "POAIrrad1_Avg", "temp_air": "LocalAmbientTemp_Avg"}),
    "MET_*11.dat": ("2015-11-11", "end", TOA5, MET),
    "MET_*utf16.dat": ("2015-11-11", "end", {**TOA5, "encoding": "utf-16"}, MET),
    "Geneva*": ("2004-01-01 01:30+01:00", "center",
                {"sep": ";", "skiprows": [*range(12), 13], "na_values": [-99]},
                {"ghi": "GHI", "dhi": "DHI", "temp_air": "Tamb"}),
    "SOLARGIS*": ("2020-01-01 00:30Z", "center", {"sep": ";", "comment": "#"},
                  {"ghi": "GHI", "poa_global": "GTI", "temp_air": "TEMP", "wind_speed": "WS"}),
    "example_prod*": ("2018-04-01 07:00", "center", {"nrows": 4377},
                      {"poa_global": "irrad_poa_Wm2", "temp_module": "temp_mod_C"}),
    "nrel_RSF*": ("2022-01-02", "center", {},
                  {"poa_global": "poa_irradiance__1055", "temp_module": "module_temp__1056"}),
    "onemin*": ("2015-07-01 00:00-05:00", "end", {},
                {"ghi": "Pyra1_Wm2_Avg", "longwave_down": "Pyrg1_downwell_Wm2_Avg",
                 "temp_air": "AirTemp_C_Avg", "wind_speed": "WindSpeedAve_ms"}),
    "phoenix*": ("1990-01-01 00:30-07:00", "center", {"skiprows": 2}, NSRDB),
    "test_psm3*": ("2019-01-01 00:00-07:00", "center", {}, NSRDB),
    "test_psm4*": ("1990-01-01 00:30", "center", {}, NSRDB),
    "pvgis_hourly*": ("2016-01-01 00:10Z", "center", {"skiprows": 8, "nrows": 14},
                      {"temp_air": "T2m", "wind_speed": "WS10m"}),
    "tmy_*.csv": ("1990-01-01 00:10:34Z", "center", {"skiprows": 17, "nrows": 8760}, PVGIS),
    "pvsyst*": ("1990-01-01", "start", {"skiprows": [*range(10), 11], "encoding": "latin-1"},
                {"poa_global": "GlobInc", "temp_air": "T Amb", "wind_speed": "WindVel"}),
    "solaranywhere*": ("2021-01-01 00:05-05:00", "end",
                       {"skiprows": 2, "header": None, "encoding": "latin-1"},
                       {"ghi": 1, "dni": 2, "dhi": 16, "temp_air": 3, "wind_speed": 4}),
    "surfrad*": ("2016-01-01 00:00Z", "end", {"skiprows": 2, "header": None, "sep": r"\s+"},
                 {"ghi": 8, "longwave_down": 16, "temp_air": 38, "wind_speed": 42}),
}  # fmt: skip
AMBIGUOUS = {
    "example_prod*": ("--where randid=R15", {"where": {"randid": "R15"}}),
    "onemin*": ("--column ghi=Pyra1_Wm2_Avg", {"columns": {"ghi": "Pyra1_Wm2_Avg"}}),
}


def find(pattern):
    (path,) = (DATA / "formats").glob(pattern)
    return path


def minutes_from_the_sun(weather):
    """The shift of the intervals at which the components of the light add up best."""
    frame, step = weather.to_frame()[::7], weather.index[1] - weather.index[0]
    middles = frame.index + step * {"start": 0.5, "center": 0, "end": -0.5}[weather.label]
    place = weather.site.latitude.m, weather.site.longitude.m

    def misfit(minutes):
        zenith = pvlib.solarposition.ephemeris(
            middles + pd.Timedelta(minutes=minutes), *place
        ).zenith
        height = np.cos(np.radians(zenith.to_numpy())).clip(0)
        if "dni" in frame:
            return np.std(frame.ghi - frame.dhi - frame.dni * height)
        return -np.corrcoef(frame.ghi, height)[0, 1]

    return min(range(-60, 61, 10), key=misfit)


@pytest.mark.parametrize("pattern", FILES)
@pytest.mark.slow
def test_rows_first_stamp_label_and_values(pattern):
    first, label, how, columns = FILES[pattern]
    offered, options = AMBIGUOUS.get(pattern, (None, {}))
    if offered:
        with pytest.raises(WeatherError, match=offered):
            read_weather(find(pattern))
    weather, raw = read_weather(find(pattern), **options), pd.read_csv(find(pattern), **how)
    assert (len(weather), weather.index[0], weather.label) == (len(raw), pd.Timestamp(first), label)
    assert not any(note.warning for note in weather.notes)
    for name, column in columns.items():
        expected = raw[column] if name.startswith("temp") else raw[column].clip(lower=0)
        np.testing.assert_allclose(weather.to_frame()[name], expected, err_msg=name)
    if weather.site and "ghi" in weather:
        assert minutes_from_the_sun(weather) == 0


def test_pvgis_json_equals_its_csv():
    frames = [read_weather(find(f"tmy_*.{kind}")).to_frame() for kind in ("json", "csv")]
    pd.testing.assert_frame_equal(*frames)


def test_era5_equals_xarrays_reading():
    weather = read_weather(find("era5*"))
    with xr.open_dataset(find("era5*"), engine="scipy") as dataset:
        raw = dataset.squeeze().to_dataframe()
    assert list(weather.index) == list(raw.index.tz_localize("UTC"))
    expected = [raw.t2m - 273.15, raw.msdwswrf, np.hypot(raw.u10, raw.v10)]
    found = weather.to_frame()[["temp_air", "ghi", "wind_speed"]].T
    np.testing.assert_allclose(found, expected, atol=1e-3)
    # With no dni to close the sum, cloud blurs the fit. Another label would be 30 minutes away.
    assert weather.label == "end" and abs(minutes_from_the_sun(weather)) < 15


@pytest.mark.parametrize("path", [*DATA.glob("field/*.csv"), *DATA.glob("sky/*.csv")], ids=str)
@pytest.mark.slow
def test_tidy_files_need_no_option(path):
    frame, raw = read_weather(path).to_frame(), pd.read_csv(path, index_col=0, parse_dates=True)
    assert (frame.index == raw.index).all() and list(frame) == list(raw)
    np.testing.assert_array_equal(frame.temp_air, raw.temp_air)
