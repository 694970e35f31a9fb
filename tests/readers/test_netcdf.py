"""The ways in which netCDF files store their time, their place and their numbers."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pvsim

HOURS = np.arange(1, 49)
STAMPS = pd.date_range("2023-12-01 01:00", periods=48, freq="h", tz="UTC")
AIR = 283 + 4 * np.sin(HOURS / 4)
# NCEP's reanalysis stores 1948-01-01 as 17,067,072 "hours since 1-1-1".
SINCE_YEAR_1 = 17_067_072 + (STAMPS - pd.Timestamp("1948", tz="UTC")) / pd.Timedelta("1h")


@pytest.fixture
def read(tmp_path):
    def read(times=HOURS * 1.0, units="hours since 2023-12-01", time="time", place=None, **air):
        series = {"tas": (time, air.pop("values", AIR), {"units": "K", **air})}
        coordinates = {time: (time, np.asarray(times), {"units": units})}
        data = xr.Dataset(series, coordinates | (place or {"lat": 40.0, "lon": 5.0}))
        data.to_netcdf(tmp_path / "file.nc", engine="scipy")
        return pvsim.read_weather(tmp_path / "file.nc")

    return read


@pytest.mark.parametrize(
    "stored",
    [
        {"units": "Hours  since 2023-12-1 0:0:0"},
        {"units": "hr since 2023-11-30 18:00:00 -6:00"},
        {"units": "h since 2023-12-01T00:00:00Z"},
        {"units": "hours since 20231201 GMT"},
        {"units": "milliseconds since 2023-12-01", "times": HOURS * 3.6e6},
        {"units": "hours since 1-1-1 00:00:0.0", "times": SINCE_YEAR_1},
        {"units": "days since 1950-01-01", "times": (26_997 + HOURS / 24).astype("f4")},
        {"time": "Time"},
        {"time": "t"},
    ],
)
def test_every_spelling_of_the_time_gives_the_same_stamps(read, stored):
    assert list(read(**stored).index) == list(STAMPS)


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        ({"units": "hours since 01-12-2023"}, "YYYY-MM-DD"),
        ({"units": "hours since 01-12-99"}, "year, month and day"),
        ({"units": "months since 2023-12-01"}, "months since"),
        ({"times": np.where(HOURS == 48, np.nan, HOURS)}, "times are missing"),
    ],
)
def test_a_time_that_cannot_be_known_is_refused(read, stored, message):
    with pytest.raises(pvsim.WeatherError, match=message):
        read(**stored)


@pytest.mark.parametrize(
    "place",
    [
        {"Latitude": 40.0, "LON": 5.0},
        {"y": ((), 40.0, {"units": "degrees_north"}), "x": ((), 5.0, {"units": "degree_E"})},
        {"lat": ((), np.radians(40), {"units": "radians"}), "lon": 365.0},
    ],
)
def test_the_site_is_found_by_its_names_or_its_units(read, place):
    assert read(place=place).site == pvsim.Site(latitude="40 deg", longitude="5 deg")


@pytest.mark.parametrize("code", ["200.1", 200.1])
def test_a_missing_value_may_be_text_or_have_more_digits_than_the_data(read, code, tmp_path):
    from scipy.io import netcdf_file

    read(values=np.where(HOURS == 5, 200.1, AIR).astype("f4"))
    with netcdf_file(tmp_path / "file.nc", "a", mmap=False) as file:
        file.variables["tas"].missing_value = code if code == "200.1" else np.float64(code)
    air = pvsim.read_weather(tmp_path / "file.nc").to_frame().temp_air
    np.testing.assert_allclose(air, np.where(HOURS == 5, np.nan, AIR - 273.15), atol=1e-4)


def test_unsigned_numbers_are_unpacked_as_such(read):
    packed = np.round(200 * AIR).astype("u2").view("i2")
    air = read(values=packed, scale_factor=0.005, _Unsigned="true").to_frame().temp_air
    np.testing.assert_allclose(air, AIR - 273.15, atol=0.003)
