"""Each format's site, zone, label, wind height, units and codes, on small files."""

import gzip
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

from pvsim.errors import ModelWarning, WeatherError
from pvsim.readers import read_weather
from pvsim.weather import Site

DATA = Path(pvlib.__file__).parent / "data"


def check(weather, name, first, label, site, wind_height, **values):
    """`values` are those of the first row."""
    assert [note.message for note in weather.notes if note.kind == "format"] == [name]
    assert (str(weather.index[0]), weather.label) == (first, label)
    place = weather.site and (
        weather.site.latitude.m,
        weather.site.longitude.m,
        weather.site.altitude.m,
    )
    assert place == (site and pytest.approx(site, abs=1e-3))
    assert (weather.wind_height and weather.wind_height.m_as("m")) == wind_height
    assert weather.to_frame().iloc[0].to_dict() == pytest.approx(values, nan_ok=True, rel=1e-4)


def epw(rows, place="Here,-,-,Source,1,36.1,-79.95,-5,273", comment=""):
    """Rows are year, month, day, hour, minute and ghi."""
    head = [f"LOCATION,{place}", "DESIGN CONDITIONS,0", "TYPICAL/EXTREME PERIODS,0",
            "GROUND TEMPERATURES,0", "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0", "COMMENTS 1,",
            f"COMMENTS 2,{comment}", "DATA PERIODS,1,1,Data,Sunday,1/1,12/31"]  # fmt: skip
    body = "{},{},{},{},{},?9,5.5,99.9,80,99000,0,0,300,{},9999,0,0,0,0,0,"
    body += "90,3,6,2,0,0,9,9,0,0,0,0,0.000,0,0"
    return "\n".join([*head, *(body.format(*row) for row in rows), ""])


def test_epw(read):
    weather = read(epw([(1995, 1, 1, hour, 60, 10) for hour in (1, 2)]))
    check(weather, "EPW", "1995-01-01 01:00:00-05:00", "end", (36.1, -79.95, 273), 10,
          ghi=10, dhi=0, temp_air=5.5, relative_humidity=80, pressure=99_000, longwave_down=300,
          wind_speed=3, wind_direction=90, cloud_cover=0.6)  # fmt: skip


@pytest.mark.parametrize("minutes", [(30, 60), (0, 30), (15, 45), (30, 0)])
def test_sub_hourly_epw_in_each_writers_minutes(read, minutes):
    weather = read(epw([(2006, 1, 1, hour, minute, 0) for hour in (1, 2) for minute in minutes]))
    assert list(weather.index.strftime("%H:%M")) == ["00:30", "01:00", "01:30", "02:00"]


@pytest.mark.slow
def test_tmy3_equals_pvlibs_reading_and_the_same_year_as_epw(read):
    weather = read_weather(DATA / "723170TYA.CSV")
    theirs, _ = pvlib.iotools.read_tmy3(DATA / "723170TYA.CSV", coerce_year=1990)
    check(weather, "TMY3", "1990-01-01 01:00:00-05:00", "end", (36.1, -79.95, 273), 10,
          ghi=0, dni=0, dhi=0, temp_air=10, temp_dew=6.1, relative_humidity=77, pressure=99_300,
          wind_speed=6.2, wind_direction=200, cloud_cover=1)  # fmt: skip
    assert (weather.index == theirs.index).all()
    same = ["ghi", "dni", "dhi", "temp_air", "wind_speed"]
    np.testing.assert_array_equal(weather.to_frame()[same], theirs[same])
    dates = theirs["Date (MM/DD/YYYY)"].str.split("/")
    rows = zip(dates, theirs["Time (HH:MM)"].str[:2], theirs.ghi, strict=True)
    twin = read(epw([(y, m, d, hour, 60, ghi) for (m, d, y), hour, ghi in rows]))
    assert twin.label == weather.label
    pd.testing.assert_series_equal(twin.to_frame().ghi, weather.to_frame().ghi)
    assert "cloud_cover" not in twin  # Constant for a year.


def test_a_typical_year_with_a_leap_day(read):
    days = [(2001, 1, 31), *((1996, 2, day) for day in range(1, 30)), (2003, 3, 1)]
    weather = read(epw([(*day, hour, 0, 0) for day in days for hour in range(1, 25)]))
    expected = pd.date_range("1992-01-31 01:00", "1992-03-02", freq="h", tz="-05:00")
    assert list(weather.index) == list(expected)


def sunny_days(longitude):
    utc = pd.date_range("2018-03-01 00:10", periods=24 * 25, freq="h", tz="UTC")
    zenith = pvlib.solarposition.ephemeris(utc, 45, longitude).zenith
    return (1000 * np.cos(np.radians(zenith))).clip(lower=0).round()


@pytest.mark.parametrize("hours_ahead", [0, 1])
def test_pvgis_epw_is_placed_by_the_sun_whichever_zone_its_rows_are_in(read, hours_ahead):
    ghi = sunny_days(8)
    written = ghi.shift(hours_ahead, freq="h")
    rows = [(t.year, t.month, t.day, t.hour + 1, 0, value) for t, value in written.items()]
    weather = read(epw(rows, "x,-,x,ECMWF/ERA,x,45,8,1,250", "Irradiance Time Offset (h):-0.83333"))
    assert (list(weather.index), weather.label) == (list(ghi.index), "center")


def test_a_clock_that_disagrees_with_the_sun_is_one_warning_for_all_files(tmp_path):
    ghi = sunny_days(8).tz_localize(None).rename("ghi")
    paths, site = [tmp_path / "a", tmp_path / "b"], Site(latitude="45 deg", longitude="8 deg")
    ghi[:300].to_csv(paths[0])
    ghi[300:].to_csv(paths[1])
    assert not any(note.warning for note in read_weather(paths, site=site, timezone="UTC").notes)
    with pytest.warns(ModelWarning, match="2 h later") as raised:
        notes = read_weather(paths, site=site, timezone="UTC+2").notes
    assert len(raised) == 1 and [note.kind for note in notes if note.warning] == ["clock"]


def test_tmy2_with_a_city_of_two_words(read):
    text = "".join((DATA / "12839.tm2").read_text().splitlines(keepends=True)[:5])
    weather = read(text.replace("MIAMI      ", "MIAMI BEACH"))
    check(weather, "TMY2", "1962-01-01 01:00:00-05:00", "end", (25.8, -80.2667, 2), 10,
          ghi=0, dni=0, dhi=0, temp_air=20, temp_dew=15, relative_humidity=73, pressure=101_700,
          wind_speed=6.7, wind_direction=158, cloud_cover=0.7)  # fmt: skip


@pytest.mark.parametrize("title", ["", "sep=,\nMy site\n"])
def test_nsrdb_and_sam(read, title):
    nsrdb = """Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone
NSRDB,28.6,77.2,5.5,216,0
Year,Month,Day,Hour,Minute,GHI,Clearsky GHI,Temperature,Pressure,Wind Speed,,
2012,1,1,9,30,400,500,7,970,1.5,,
2012,1,1,10,30,500,600,8,970,1.5,,
"""
    check(read(title + nsrdb), "NSRDB", "2012-01-01 09:30:00+05:30", "center", (28.6, 77.2, 216),
          2, ghi=400, temp_air=7, pressure=97_000, wind_speed=1.5)  # fmt: skip
    sam = "lat,lon,tz,elev\n40,-105,-7,1600\nyear,month,day,hour,beam,tdry\n2001,1,1,9,5,3\n"
    check(read(title + sam), "SAM CSV", "2001-01-01 09:00:00-07:00", "start",
          (40, -105, 1600), None, dni=5, temp_air=3)  # fmt: skip


PVGIS = """Latitude (decimal degrees):\t45.000
Longitude (decimal degrees):\t8.000
Elevation (m):\t250
"""


def test_pvgis_typical_year(read):
    rows = {"time(UTC)": ["20180101:0900", "20180101:1000"], "T2m": 3.2, "G(h)": 149,
            "IR(h)": 289, "WS10m": 1, "SP": 99_600}  # fmt: skip
    frame = pd.DataFrame(rows)
    text = f"{PVGIS}Irradiance Time Offset (h): 0.25\nmonth,year\n1,2018\n2,2007\n"
    text += f"{frame.to_csv(index=False)}\nT2m: 2-m air temperature\nPVGIS (c), 2001-2025\n"
    location = {"latitude": 45, "longitude": 8, "elevation": 250, "irradiance_time_offset": 0.25}
    outputs = {"months_selected": [], "tmy_hourly": frame.to_dict("records")}
    content = {"inputs": {"location": location}, "outputs": outputs, "meta": {"inputs": {}}}
    for form in (text, json.dumps(content)):
        check(read(form), "PVGIS", "2018-01-01 09:15:00+00:00", "center", (45, 8, 250), 10,
              temp_air=3.2, ghi=149, longwave_down=289, wind_speed=1, pressure=99_600)  # fmt: skip


@pytest.mark.parametrize(
    ("slope", "light"), [(30, {"poa_global": 37}), (0, {"ghi": 37, "dhi": 10})]
)
def test_pvgis_hourly(read, slope, light):
    text = f"{PVGIS}\nSlope: {slope} deg.\nAzimuth: 0 deg.\ntime,Gb(i),Gd(i),Gr(i),T2m,WS10m,Int\n"
    weather = read(text + "20160101:0810,26,10,1,3.9,1.2,0\n20160101:0910,1,1,1,4,1,0\n")
    check(weather, "PVGIS", "2016-01-01 08:10:00+00:00", "center", (45, 8, 250), 10,
          temp_air=3.9, wind_speed=1.2, **light)  # fmt: skip


@pytest.mark.parametrize(("method", "label"), [("End", "end"), ("Middle", "center")])
def test_solaranywhere(read, method, label):
    text = f"""0,Town,NA,-5,44.5,-73.2,41,"Averaging Method: {method} of Period / ®"
ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,AmbientTemperature (deg C),\
WindSpeed (m/s),Clear Sky GHI,ObservationTime(GMT)
01/02/2021 12:05,300,-999,2,400,01/02/2021 17:05
01/02/2021 12:10,310,-2,2,400,01/02/2021 17:10
"""
    check(read(text.encode("latin-1")), "SolarAnywhere", "2021-01-02 12:05:00-05:00", label,
          (44.5, -73.2, 41), 10, ghi=300, temp_air=np.nan, wind_speed=2)  # fmt: skip


def test_solargis_has_a_code_that_is_also_a_temperature(read):
    text = """#File type: Solargis_TS15
#Latitude: 37.09
#Longitude: -2.36
#Elevation: 497.0 m a.s.l.
#Columns:
#Date - Date of measurement, format DD.MM.YYYY
#Time - Time of measurement, time reference UTC+1, center of the averaging interval
#GHI - Global horizontal irradiation [Wh/m2], no data value -9
#DNI - Direct normal irradiation [Wh/m2], no data value -9
#TEMP - Air temperature at 2 m [deg. C]
#WS - Wind speed at 10 m [m/s]
#AP - Atmospheric pressure [hPa]
#Data:
Date;Time;GHI;DNI;TEMP;WS;AP
01.02.2020;12:07;100;-9;-9;1;959
01.02.2020;12:22;100;50;-8;1;959
"""
    check(read(text), "Solargis", "2020-02-01 12:07:00+01:00", "center", (37.09, -2.36, 497), 10,
          ghi=400, dni=np.nan, temp_air=-9, wind_speed=1, pressure=95_900)  # fmt: skip


@pytest.mark.parametrize(
    "text",
    [
        "air_temp,ghi,clearsky_ghi,surface_pressure,wind_speed_10m,period_end,period\n"
        "20,500,600,1001,3,2023-06-01T01:00:00.0000000Z,PT30M\n",
        "PeriodStart,PeriodEnd,Period,AirTemp,Ghi,SurfacePressure,WindSpeed10m\n"
        "2023-06-01T00:30:00Z,2023-06-01T01:00:00Z,PT30M,20,500,1001,3\n",
        '{"estimated_actuals": [{"air_temp": 20, "ghi": 500, "surface_pressure": 1001, '
        '"wind_speed_10m": 3, "period_end": "2023-06-01T01:00:00Z", "period": "PT30M"}]}',
    ],
)
def test_solcast(read, text):
    check(read(text), "Solcast", "2023-06-01 01:00:00+00:00", "end", None, 10,
          temp_air=20, ghi=500, pressure=100_100, wind_speed=3)  # fmt: skip


def test_pvsyst_export_has_no_measured_temperature(read):
    text = """PVSYST v7.4
Simulation date;;28/02/18 13h56

date;GlobInc;GlobHor;T_Amb;TArray;WindVel
    ;W/m²;W/m²;°C;°C;m/s

13/01/90 11:00;700,5;500;11,7;30;0
13/01/90 12:00;710;510;12,2;31;0
"""
    check(read(text.encode("cp1252")), "PVsyst export", "1990-01-13 11:00:00", "start", None, None,
          poa_global=700.5, ghi=500, temp_air=11.7)  # fmt: skip


@pytest.mark.parametrize(
    ("minute", "reference", "first", "label"),
    [(30, "", "11:30:00+01:00", "center"), (0, "#Time reference;UT\n", "11:00:00+00:00", "start")],
)
def test_pvsyst_standard_weather(read, minute, reference, first, label):
    text = f"""#Meteo hourly data;;
#Year;2004
#Latitude;46.21
#Longitude;6.78
#Altitude;420
#Time Zone;1
{reference}Month;Day;Hour;Minute;GHI;Tamb;WindVel
;;;;W/m2;deg.C;m/sec
1;1;11;{minute};70;3.5;2
1;1;12;{minute};80;3.8;2
"""
    check(read(text), "PVsyst standard weather", f"2004-01-01 {first}", label, (46.21, 6.78, 420),
          None, ghi=70, temp_air=3.5, wind_speed=2)  # fmt: skip


def test_toa5_knows_the_loggers_panel_from_a_solar_panel(read):
    text = """"TOA5","MET","CR1000","1","OS","CPU:a.CR1","2","Minute"
"TIMESTAMP","RECORD","Global_Wm2_Avg","AirTemp_Avg","Panel_Temp_C_Avg","WS_ms_Max","WS_ms_Mean"
"TS","RN","W/m^2","Deg F","Deg C","meters/second","meters/second"
"","","Avg","Avg","Avg","Max","WVc"
"2015-11-11 12:00:00",1,"NAN",50,30,9,4
"2015-11-11 12:01:00",2,800,50,30,9,4
"""
    check(read(text), "Campbell TOA5", "2015-11-11 12:00:00", "end", None, None,
          ghi=np.nan, temp_air=10, wind_speed=4)  # fmt: skip


def test_surfrad_under_a_name_that_pvlib_would_take_for_an_address(tmp_path, monkeypatch):
    def row(minute, flag):
        values = [500, 0, 900, 50, 186, *[0] * 10, -7.6, 52, 3.1, 304, 773.5]
        cells = " ".join(f"{v} {flag if v == 900 else 0}" for v in values)
        return f" 2016 1 1 1 19 {minute} 19.0 60.0 {cells}\n"

    monkeypatch.chdir(tmp_path)
    Path("ftp_slv.dat").write_text(
        f" Alamosa\n 37.70 105.92 2317 m version 1\n{row(0, 1)}{row(1, 0)}"
    )
    check(read_weather("ftp_slv.dat"), "SURFRAD", "2016-01-01 19:00:00+00:00", "end",
          (37.7, -105.92, 2317), 10, ghi=500, dni=np.nan, dhi=50, longwave_down=186, temp_air=-7.6,
          relative_humidity=52, wind_speed=3.1, wind_direction=304, pressure=77_350)  # fmt: skip


def test_bsrn(read):
    head = ["*U0001", " 21  6 2016  1", "*U0004", " -1 -1 -1", " 13  4", "Address", "X" * 41,
            "X" * 30, " 136.815 186.944  491 06610", " -1 -1 -1", "  -1 -1", "*U0100"]  # fmt: skip
    rows = [
        f"  1  {minute}    800   1.0  790  810   -999 -99.9 -999 -999\n"
        "           100   1.0   90  110    350   0.3  349  351     20.5  60.5  958"
        for minute in (720, 721)
    ]
    weather = read(gzip.compress("\n".join([*head, *rows, ""]).encode()))
    check(weather, "BSRN", "2016-06-01 12:00:00+00:00", "start", (46.815, 6.944, 491), None,
          ghi=800, dhi=100, longwave_down=350, temp_air=20.5,
          relative_humidity=60.5, pressure=95_800)  # fmt: skip


HOURS = pd.date_range("2023-06-01 01:00", periods=48, freq="h", name="valid_time")
LONGWAVE = 300 + 20 * np.sin(np.arange(48) / 3)
GHI = np.clip(-800 * np.cos(np.arange(0.5, 48) * np.pi / 12), 0, None)


def era5(land=False):
    sums = pd.DataFrame({"strd": LONGWAVE * 3600, "ssrd": GHI * 3600, "tp": 0.002}, HOURS)
    sums = sums.groupby(np.arange(48) // 24).cumsum() if land else sums
    return sums.assign(t2m=293.15, u10=-3.0, v10=0.0)


def grid(frame):
    return frame.to_xarray().expand_dims(latitude=[45.25], longitude=[351.5], axis=(1, 2))


def check_era5(weather):
    check(weather, "ERA5", "2023-06-01 01:00:00+00:00", "end", (45.25, -8.5, 0), 10, ghi=0,
          longwave_down=300, precipitation=2, temp_air=20,
          wind_speed=3, wind_direction=90)  # fmt: skip
    frame = weather.to_frame()
    np.testing.assert_allclose(frame[["longwave_down", "ghi"]].T, [LONGWAVE, GHI], atol=0.1)
    np.testing.assert_allclose(frame.precipitation, 2)


@pytest.mark.parametrize("land", [False, True])
@pytest.mark.parametrize("form", ["scipy", "h5netcdf", "csv", "zip"])
@pytest.mark.slow
def test_era5(tmp_path, form, land):
    path, frame = tmp_path / "download", era5(land)
    if form == "csv":
        frame.assign(latitude=45.25, longitude=-8.5).to_csv(path)
    elif form == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            for part in (["strd", "ssrd", "tp"], ["t2m", "u10", "v10"]):
                grid(frame[part]).to_netcdf(tmp_path / "part.nc", engine="h5netcdf")
                archive.write(tmp_path / "part.nc", f"{part[0]}.nc")
    else:
        packed = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 280, "_FillValue": -32767}
        grid(frame).to_netcdf(path, engine=form, encoding={"t2m": packed})
    check_era5(read_weather(path))


@pytest.mark.parametrize("land", [False, True])
def test_era5_from_the_middle_of_a_day(read, land):
    longwave = read(era5(land)[10:14].to_csv()).to_frame().longwave_down
    np.testing.assert_allclose(longwave, [np.nan if land else LONGWAVE[10], *LONGWAVE[11:14]])


def test_era5_radiation_that_was_converted_by_hand_is_not_divided_again(read):
    text = era5().assign(ssrd=GHI).to_csv()
    with pytest.raises(WeatherError, match="--unit 'ghi=W/m"):
        read(text)
    np.testing.assert_allclose(read(text, units={"ghi": "W/m^2"}).to_frame().ghi, GHI)


def test_an_era5_grid_needs_the_site(tmp_path):
    path = tmp_path / "grid.nc"
    other = grid(era5().assign(t2m=250)).assign_coords(latitude=[45.5])
    xr.concat([other, grid(era5())], "latitude").to_netcdf(path, engine="h5netcdf")
    with pytest.raises(WeatherError, match="--latitude"):
        read_weather(path)
    with pytest.raises(WeatherError, match="outside"):
        read_weather(path, site=Site(latitude="-45.25 deg", longitude="-8.5 deg"))
    check_era5(read_weather(path, site=Site(latitude="45.25 deg", longitude="-8.5 deg")))


@pytest.mark.parametrize(
    "content", [epw([])[:150], b"CDF\x01abc", b"\x89HDF\r\n", "*U0001\nx\n", '{"a']
)
def test_a_damaged_file_of_a_known_format(read, content):
    with pytest.raises(WeatherError, match="damaged or cut short"):
        read(content)
