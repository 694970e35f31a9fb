"""A Dataset of sites against a loop over `simulate`, and ERA5's against `read_weather`."""

import json
import pickle
import subprocess
import sys

import attrs
import dask
import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import pvsim
from pvsim import presets
from pvsim.adapters import map_sites

TIMES = pd.date_range("2021-06-01 01:00", periods=96, freq="h")
LATITUDES, LONGITUDES = [36.0, -25.0], [-80.0, 10.0, 130.0]
RACK = presets.open_rack()


def frame_at(latitude, longitude):
    """Means up to each stamp, under passing cloud."""
    rng = np.random.default_rng(int(abs(latitude * longitude)))
    middles = TIMES.tz_localize("UTC") - pd.Timedelta("30min")
    up = np.cos(np.radians(pvlib.solarposition.ephemeris(middles, latitude, longitude).zenith))
    up = np.maximum(up.to_numpy(), 0)
    dni, dhi = 850 * up**0.3 * rng.uniform(0.2, 1, len(up)), 130 * up**0.7
    air = 18 + 8 * up + rng.normal(0, 0.5, len(up))
    columns = {
        "ghi": dni * up + dhi,
        "dhi": dhi,
        "temp_air": air,
        "temp_dew": air - rng.uniform(4, 9, len(up)),
        "wind_speed": rng.uniform(0.5, 6, len(up)),
    }
    return pd.DataFrame(columns, TIMES.rename("time"))


@pytest.fixture(scope="module")
def whole():
    rows = [[frame_at(y, x).to_xarray() for x in LONGITUDES] for y in LATITUDES]
    made = xr.combine_nested(rows, ["latitude", "longitude"]).transpose("time", "latitude", ...)
    made = made.assign_coords(latitude=LATITUDES, longitude=LONGITUDES)
    made.time.attrs["label"] = "end"
    return made


@pytest.fixture
def grid(whole):
    return whole.copy(deep=True)


@pytest.fixture(scope="module")
def expected(whole):
    return RACK.simulate(whole)


def alone(point, **options):
    site = pvsim.Site(
        latitude=f"{float(point.latitude)} deg",
        longitude=f"{float(point.longitude)} deg",
        altitude=f"{float(point.get('altitude', 0))} m",
    )
    frame = point.reset_coords(drop=True).to_dataframe().tz_localize("UTC")
    return pvsim.Weather(frame, site=site, label="end", **options)


def assert_same(point, result, atol=1e-9):
    assert set(point) == {*result.units, "notes", "warnings"}
    for name, values in result.to_frame().items():
        np.testing.assert_allclose(point[name], values, rtol=0, atol=atol, err_msg=name)


@pytest.mark.parametrize("name", presets.__all__)
@pytest.mark.slow
def test_a_grid_is_a_loop_over_simulate(grid, name):
    grid = grid.assign(temp_water=grid.temp_air - 3).isel(longitude=[2])
    network = getattr(presets, name)()
    got = network.simulate(grid)
    assert got.temp_cell.dims == grid.ghi.dims
    for latitude in LATITUDES:
        at = {"latitude": latitude, "longitude": 130}
        result = network.simulate(alone(grid.sel(at)))
        assert_same(got.sel(at), result)
        assert set(got.notes.sel(at).item().split("\n")) >= set(map(str, result.notes))


def test_options_units_and_the_model_are_kept(grid, tmp_path):
    grid = grid.isel(latitude=0, longitude=[0]).assign_coords(altitude=1500.0)
    grid.wind_speed.attrs["height"] = "3 m"
    weather = alone(grid.isel(longitude=0), wind_height="3 m")
    for options in ({"transient": False}, {"initial": "60 degC"}):
        got = RACK.simulate(grid, **options)
        assert_same(got.isel(longitude=0), result := RACK.simulate(weather, **options))
    got.to_netcdf(tmp_path / "out.nc", engine="h5netcdf")
    back = xr.load_dataset(tmp_path / "out.nc", engine="h5netcdf")
    assert {name: back[name].units for name in result.units} == result.units
    assert json.loads(back.model) == json.loads(json.dumps(result.model))
    assert back.notes.item() == got.notes.item()


def test_sites_along_one_dimension_with_another_beside_it(grid, expected):
    picks = {
        "latitude": xr.DataArray([1, 0], dims="site"),
        "longitude": xr.DataArray([0, 2], dims="site"),
    }
    sites = grid.isel(picks).rename(latitude="lat", longitude="lon")
    warming = xr.DataArray([0.0, 2.0], coords={"scenario": ["now", "later"]})
    got = RACK.simulate(sites.assign(temp_air=sites.temp_air + warming))
    assert got.temp_cell.dims == ("time", "site", "scenario")
    np.testing.assert_array_equal(got.temp_cell.sel(scenario="now"), expected.temp_cell.isel(picks))
    assert 1 < got.temp_cell.diff("scenario").mean() < 2.1


def test_cf_units_and_a_map_that_stands_still(grid):
    grid = grid.isel(longitude=[0]).assign(albedo=("latitude", [0.1, 0.6]))
    grid["precipitation"] = 0 * grid.ghi + 0.36
    plain = map_sites(lambda weather: weather.to_frame().mean(), grid)
    stated = grid.assign(
        temp_air=(grid.temp_air + 273.15).assign_attrs(units="K"),
        temp_dew=grid.temp_dew.assign_attrs(units="degrees_Celsius"),
        ghi=(grid.ghi * 3600).assign_attrs(units="J m-2"),
        dhi=grid.dhi.assign_attrs(units="W m-2"),
        wind_speed=(grid.wind_speed * 3.6).assign_attrs(units="km h-1"),
        precipitation=(grid.precipitation / 3600).assign_attrs(units="kg m-2 s-1"),
        albedo=(grid.albedo * 100).assign_attrs(units="%"),
    )
    got = map_sites(lambda weather: weather.to_frame().mean(), stated)
    np.testing.assert_allclose(got.albedo.squeeze(), [0.1, 0.6])
    xr.testing.assert_allclose(got[list(grid)], plain[list(grid)])


def test_cf_bounds_place_the_stamps(grid, expected):
    starts = TIMES - pd.Timedelta("1h")
    grid = grid.assign_coords(time=("time", starts, {"bounds": "time_bnds"}))
    grid["time_bnds"] = (("time", "nv"), np.stack([starts, TIMES], axis=1))
    grid["lat_bnds"] = (("latitude", "nv"), [[35, 37], [-26, -24]])
    got = RACK.simulate(grid)
    np.testing.assert_array_equal(got.temp_cell, expected.temp_cell)
    assert got.time.attrs == {"label": "start"}
    assert grid.time.attrs == {"bounds": "time_bnds"}


def test_plane_of_array_light_needs_no_place(days):
    frames = [days(2), days(2) * 0.9]
    got = RACK.simulate(xr.concat([f.rename_axis("t").to_xarray() for f in frames], "string"))
    assert_same(got.isel(string=1), RACK.simulate(frames[1]))


@attrs.frozen(kw_only=True)
class Coolant(pvsim.HeatSink):
    u: pvsim.Quantity = pvsim.parameter("W/m^2/K", default="10 W/m^2/K")

    def heat_loss(self, surface, weather):
        return self.u * (surface.temperature - weather.coolant)


def test_a_users_law_reads_a_variable_of_its_own(grid):
    point = grid.isel(latitude=0, longitude=0).assign(coolant=grid.time.dt.hour + 280.0)
    point.coolant.attrs = {"units": "K"}
    network = RACK.with_parts(Coolant())
    assert_same(network.simulate(point), network.simulate(alone(point, units={"coolant": "K"})))


def test_the_sea_is_missing_and_the_land_is_not_touched(grid, expected):
    land = xr.DataArray([[False, True, True], [True, True, False]], dims=grid.ghi.dims[1:])
    got = RACK.simulate(grid.where(land))
    xr.testing.assert_equal(got.temp_cell, expected.temp_cell.where(land))
    assert (got.warnings == "").all()


def test_a_site_that_lacks_a_needed_variable_is_missing_with_a_warning(grid, expected):
    grid.temp_air[:, 0, 1] = np.nan
    with pytest.warns(pvsim.ModelWarning, match="no temp_air"):
        got = RACK.simulate(grid)
    assert (got.warnings != "").to_numpy().tolist() == [[False, True, False], [False] * 3]
    xr.testing.assert_equal(got.temp_cell, expected.temp_cell.where(got.warnings == ""))


def test_a_repair_is_noted_at_its_own_site(grid):
    grid.wind_speed[5, 1, 2] = -999
    got = RACK.simulate(grid)
    assert np.argwhere(got.temp_cell.isnull().to_numpy()).tolist() == [[5, 1, 2]]
    assert np.argwhere(got.notes.str.contains("impossible").to_numpy()).tolist() == [[1, 2]]


def refuse_to_compute(*_, **__):
    raise AssertionError("computed")


@pytest.mark.parametrize("chunks", [{"longitude": 2}, {"time": 24, "latitude": 1}])
def test_dask_stays_lazy_and_gives_the_same(grid, expected, chunks):
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = RACK.simulate(grid.chunk(chunks))
    assert all(variable.chunks for variable in lazy.values())
    assert lazy.temp_cell.data.npartitions == 2
    sent = pickle.loads(pickle.dumps(lazy))
    xr.testing.assert_identical(sent.compute(scheduler="threads"), expected)


def test_two_networks_on_one_lazy_grid_are_not_taken_for_one(grid):
    lazy = grid.isel(latitude=0, longitude=[0]).chunk()
    calm = RACK.with_parameters({"module.absorptance_front": 0.7})
    assert (RACK.simulate(lazy).temp_cell - calm.simulate(lazy).temp_cell).max().compute() > 2


def test_a_large_grid_is_cut_into_tasks_that_fit_in_memory():
    values = dask.array.zeros((8760, 700, 1400), chunks=(2190, 700, 1400))
    names = ("poa_global", "temp_air", "wind_speed")
    huge = xr.Dataset(
        dict.fromkeys(names, (("time", "y", "x"), values[:, :20])),
        {"time": pd.date_range("2021", periods=8760, freq="h")},
    )
    assert 1e6 < np.prod(presets.faiman().simulate(huge).temp_cell.data.chunksize) <= 2e6


@pytest.fixture
def era5(grid):
    angle = np.radians(grid.time.dt.hour * 15.0)
    variables = {
        "t2m": (grid.temp_air + 273.15, "K"),
        "d2m": (grid.temp_dew + 273.15, "K"),
        "u10": (grid.wind_speed * np.sin(angle), "m s**-1"),
        "v10": (grid.wind_speed * np.cos(angle), "m s**-1"),
        "ssrd": (grid.ghi * 3600, "J m**-2"),
        "fdir": ((grid.ghi - grid.dhi) * 3600, "J m**-2"),
        "strd": ((300 + 2 * grid.temp_air) * 3600, "J m**-2"),
        "fal": (0.15 + grid.wind_speed / 100, "(0 - 1)"),
    }
    made = xr.Dataset({n: v.astype("f4").assign_attrs(units=u) for n, (v, u) in variables.items()})
    made = made.assign_coords(time=TIMES, longitude=grid.longitude % 360, number=0)
    return made.rename(time="valid_time").sortby("longitude")


@pytest.mark.parametrize("product", ["ERA5", "ERA5-Land", "with expver", "every third hour"])
@pytest.mark.slow
def test_an_era5_grid_is_what_the_reader_gives_for_each_point(era5, product, tmp_path):
    if product == "ERA5-Land":
        era5 = era5.drop_vars("fdir")
        for name in ("ssrd", "strd"):
            era5[name].values = era5[name].values.reshape(4, 24, 2, 3).cumsum(1).reshape(96, 2, 3)
    elif product == "with expver":
        early = era5.valid_time < TIMES[50]
        era5 = xr.concat([era5.where(early), era5.where(~early)], pd.Index([1, 5], name="expver"))
    elif product == "every third hour":
        era5 = era5.isel(valid_time=slice(None, None, 3))
    era5.to_netcdf(path := tmp_path / "era5.nc", engine="h5netcdf")
    with xr.open_dataset(path, engine="h5netcdf", chunks={"latitude": 1}) as opened:
        got = RACK.simulate(opened).sel(latitude=36, longitude=280).compute()
    site = pvsim.Site(latitude="36 deg", longitude="-80 deg")
    assert_same(got, RACK.simulate(pvsim.read_weather(path, site=site)))
    assert got.temp_cell.max() > 35


def test_era5_that_was_converted_is_taken_in_its_new_units(era5):
    era5 = era5.isel(latitude=0, longitude=0).astype(float)
    converted = era5.assign(
        t2m=(era5.t2m - 273.15).assign_attrs(units="degC"),
        **{n: (era5[n] / 3600).assign_attrs(units="W m-2") for n in ("ssrd", "fdir")},
        **{n: (era5[n] * 3.6).assign_attrs(units="km/h") for n in ("u10", "v10")},
    )
    xr.testing.assert_allclose(RACK.simulate(converted).temp_cell, RACK.simulate(era5).temp_cell)


@pytest.mark.parametrize("lazy", [False, True])
def test_maps_of_any_figures(grid, lazy):
    def figures(weather):
        result = RACK.simulate(weather)
        return {**result.summary(), "peak": result.temp_cell.max(), "notes": result.notes}

    grid = grid.where(grid.longitude < 100)
    maps = map_sites(figures, grid.chunk(latitude=1) if lazy else grid)
    one = RACK.simulate(alone(grid.sel(latitude=-25, longitude=10)))
    assert maps.temp_98.dims == ("latitude", "longitude")
    assert maps.temp_98.sel(latitude=-25, longitude=10) == one.summary()["temp_98"]
    assert maps.temp_98.isnull().to_numpy().tolist() == [[False, False, True]] * 2
    np.testing.assert_allclose(maps.peak, maps.temp_cell_max)
    assert maps.peak.units == "degC"
    assert str(one.notes[-1]) in maps.notes[1, 1].item()


@pytest.mark.parametrize(
    ("function", "message"),
    [(len, "figures by name"), (lambda w: {"air": w.to_frame().temp_air}, "one number for air")],
)
def test_a_function_that_gives_no_figures_is_refused(grid, function, message):
    with pytest.raises(pvsim.ModelError, match=message):
        map_sites(function, grid)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda g: g.drop_vars("time"), "one dimension of datetime64"),
        (lambda g: g.drop_vars("longitude"), "just one of latitude and longitude"),
        (lambda g: g.drop_vars(["latitude", "longitude"]), "no site"),
        (lambda g: g.drop_vars("wind_speed").chunk(), "wind_speed"),
        (lambda g: g.sel(latitude=slice(-30, 40)), "Check what was selected"),
        (lambda g: g.assign(ghi=g.ghi.assign_attrs(units="suns")), "units attribute of ghi"),
        (lambda g: g.assign(ghi=g.ghi.assign_attrs(units="m s-1")), "ghi"),
        (lambda g: g.assign(temp_air=g.temp_air + 273), "(?s)impossible.*latitude 36, longitude"),
    ],
)
def test_what_cannot_be_read_is_refused(grid, spoil, message):
    with pytest.raises(pvsim.Error, match=message):
        RACK.simulate(spoil(grid))


def test_a_state_is_refused(grid, day):
    with pytest.raises(pvsim.ModelError, match="one site"):
        RACK.simulate(grid, initial=RACK.simulate(day).state)


@pytest.mark.slow
def test_xarray_is_not_imported_without_a_dataset():
    code = "import sys, pvsim; pvsim.ThermalNetwork, pvsim.adapters.map_sites; "
    subprocess.run([sys.executable, "-c", code + "assert 'xarray' not in sys.modules"], check=True)


def test_a_lazy_result_is_written_in_one_pass(grid, expected, tmp_path):
    reads = []

    def counted(block):
        reads.append(block.shape)
        return block

    air = grid.temp_air.chunk().data
    grid["temp_air"] = grid.temp_air.copy(data=air.map_blocks(counted, meta=air._meta))
    RACK.simulate(grid).to_netcdf(tmp_path / "out.nc", engine="h5netcdf")
    assert len(reads) == 1
    back = xr.load_dataset(tmp_path / "out.nc", engine="h5netcdf")
    assert back.notes.to_numpy().tolist() == expected.notes.to_numpy().tolist()


def test_stamps_in_local_time_are_a_warning(grid):
    local = grid.isel(latitude=[0], longitude=[0]).assign_coords(time=TIMES - pd.Timedelta("5h"))
    local.time.attrs["label"] = "end"
    with pytest.warns(pvsim.ModelWarning, match="5 h later.*UTC"):
        assert "clock" in RACK.simulate(local).warnings.item()


def test_what_takes_one_site_points_to_map_sites(grid):
    with pytest.raises(pvsim.Error, match="map_sites"):
        pvsim.studies.equivalent_coefficients(RACK, grid)
