"""ERA5's and CF's conventions give the same weather from a netCDF file as from a Dataset."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pvsim
from pvsim.faces import record

HOURS = pd.date_range("2023-12-01 01:00", periods=96, freq="h", name="time")
GHI = np.clip(-700 * np.cos(np.arange(0.5, 96) * np.pi / 12) - 300, 0, None)
MINUTE = pd.Timedelta("1min")


def dataset(**variables):
    """Each variable is its values, its unit and perhaps its standard name."""
    keys = ("units", "standard_name")
    series = {
        name: ("time", np.broadcast_to(values, 96) * 1.0, dict(zip(keys, about, strict=False)))
        for name, (values, *about) in variables.items()
    }
    return xr.Dataset(series, {"time": HOURS}).expand_dims(lat=[40.0], lon=[0.0]).copy(deep=True)


def era5(**changed):
    usual = {"ssrd": (GHI * 3600, "J m**-2"), "t2m": (283.15, "K"), "tp": (0.001, "m")}
    return dataset(**usual | changed)


@pytest.fixture(params=["file", "Dataset"])
def weather_of(request, tmp_path):
    def weather_of(data):
        if request.param == "file":
            data.to_netcdf(tmp_path / "download.nc", engine="scipy")
            return pvsim.read_weather(tmp_path / "download.nc")
        seen = []
        pvsim.adapters.map_sites(lambda weather: seen.append(weather) or {}, data)
        return seen[0]

    return weather_of


def middles(weather):
    return pd.DatetimeIndex(record(weather).clock.middles().view("M8[ns]"))


@pytest.mark.parametrize("every", [2, 3])
def test_era5_every_few_hours_is_centred_on_its_hour_and_keeps_its_rain(weather_of, every):
    weather = weather_of(era5(sf=(1e-4, "m of water equivalent")).isel(time=slice(0, None, every)))
    frame = weather.to_frame()
    assert (middles(weather) == HOURS[::every] - 30 * MINUTE).all()
    np.testing.assert_allclose(frame.ghi, GHI[::every])
    assert frame.precipitation.sum() == pytest.approx(96)
    snow = pvsim.Quantity(frame.snowfall.sum(), weather.units["snowfall"])
    assert snow.m_as("mm") == pytest.approx(96)


@pytest.mark.parametrize("hours", [(0, 6, 12, 18), range(6, 13), (9, 10, 15)])
def test_era5_of_some_hours_has_rows_of_one_hour_and_says_so(weather_of, hours):
    ticked = HOURS.hour.isin(hours)
    with pytest.warns(pvsim.ModelWarning, match="only some hours"):
        weather = weather_of(era5().isel(time=ticked))
    assert (middles(weather) == HOURS[ticked] - 30 * MINUTE).all()
    np.testing.assert_allclose(weather.to_frame().ghi, GHI[ticked])
    np.testing.assert_allclose(weather.to_frame().precipitation, 1)


@pytest.mark.parametrize("every", [1, 3])
def test_era5_lands_sums_are_undone_whatever_the_noise_in_its_rain(weather_of, every):
    noise = np.resize([2e-8, -1e-8, 0], 96)
    summed = GHI.reshape(4, 24).cumsum(axis=1).ravel() * 3600  # Less than a summer's hour may hold.
    land = era5(ssrd=(summed / 2, "J m**-2"), tp=(noise, "m"))
    weather = weather_of(land.isel(time=slice(every - 1, None, every)))
    frame = weather.to_frame()
    assert weather.label == "end"
    np.testing.assert_allclose(frame.ghi, GHI.reshape(-1, every).mean(axis=1) / 2, atol=1e-6)
    np.testing.assert_allclose(frame.precipitation, 0, atol=1e-3)


def test_era5s_instants_follow_its_sums_from_another_file(tmp_path):
    some = era5(t2m=(280 + np.arange(96) / 10, "K")).isel(time=slice(0, None, 3))
    for name in ("t2m", "ssrd"):
        some[[name]].to_netcdf(tmp_path / name, engine="scipy")
    frame = pvsim.read_weather([tmp_path / "t2m", tmp_path / "ssrd"]).to_frame()
    np.testing.assert_allclose([frame.ghi, frame.temp_air + 273.15], [GHI[::3], some.t2m[0, 0]])


def test_era5s_long_names_and_stated_units(weather_of):
    long = {
        "surface_solar_radiation_downwards": (GHI, "W m**-2"),
        "2m_temperature": (10, "degC"),
        "10m_u_component_of_wind": (10.8, "km/h"),
        "10m_v_component_of_wind": (14.4, "km/h"),
        "total_precipitation": (2, "mm"),
    }
    weather = weather_of(dataset(**long))
    frame = weather.to_frame()
    np.testing.assert_allclose(frame.ghi, GHI)
    np.testing.assert_allclose(
        frame[["temp_air", "wind_speed", "precipitation"]].mean(), [10, 5, 2]
    )
    assert (weather.label, weather.wind_height.m_as("m")) == ("end", 10)


def test_cfs_names_units_heights_and_bounds(weather_of):
    data = dataset(
        sun=(GHI, "W m-2", "surface_downwelling_shortwave_flux_in_air"),
        hottest=(300, "K", "air_temperature"),
        warmth=(283.15, "K", "air_temperature"),
        sfcWind=(3, "m s-1"),
        vane=(270, "degree_true", "wind_from_direction"),
        pr=(1 / 3600, "kg m-2 s-1", "precipitation_flux"),
        prsn=(0.5 / 3600, "kg m-2 s-1", "snowfall_flux"),
    ).assign_coords(height=((), 4.0, {"units": "m"}))
    data["hottest"].attrs["cell_methods"] = "time: maximum"
    data["z"] = (("lat", "lon"), [[2.5]], {"units": "km", "standard_name": "surface_altitude"})
    data["spans"] = (("time", "ends"), np.column_stack([HOURS - 60 * MINUTE, HOURS]))
    data.time.attrs["bounds"], data.time.encoding["units"] = "spans", "hours since 2023-01-01"
    weather = weather_of(data)
    frame = weather.to_frame()
    np.testing.assert_allclose(frame.ghi, GHI)
    means = frame[["temp_air", "wind_speed", "wind_direction", "precipitation", "snowfall"]].mean()
    np.testing.assert_allclose(means, [10, 3, 270, 1, 5])
    assert (weather.label, weather.wind_height.m_as("m")) == ("end", 4)
    assert weather.site.altitude.m_as("m") == 2500


def test_light_that_kept_its_joules_through_a_division(weather_of):
    with pytest.warns(pvsim.ModelWarning, match="ghi never exceeds.*units"):
        weather_of(era5().drop_vars("ssrd").assign(ghi=era5(ssrd=(GHI, "J m**-2")).ssrd))
    with pytest.raises(pvsim.WeatherError, match="converted already"):
        weather_of(era5(ssrd=(GHI, "J m**-2")))


def test_samples_of_any_source_take_a_step(read):
    table = pd.DataFrame({"ghi": GHI, "temp_air": 10}, HOURS.tz_localize("UTC"))[5::6].to_csv()
    weather = read(table, label="end", step="1 h")
    assert (middles(weather) == HOURS[5::6] - 30 * MINUTE).all()


def test_an_infinite_component_gives_the_wind_no_direction(weather_of):
    east = np.where(np.arange(96) == 1, np.inf, 2 + np.sin(np.arange(96)))
    frame = weather_of(era5(u10=(east, "m s**-1"), v10=(1, "m s**-1"))).to_frame()
    assert list(np.flatnonzero(frame.wind_direction.isna())) == [1]
