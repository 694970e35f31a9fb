"""A clean table, saved again in the ways that loggers, portals and spreadsheets do."""

import datetime
import gzip
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pvsim.errors import FileError, WeatherError
from pvsim.readers import limits, read_weather

INDEX = pd.date_range("2024-03-12 21:00", periods=30, freq="h", name="time")
CLEAN = pd.DataFrame(
    {
        "poa_global": np.arange(30) * 40.25,
        "temp_air": np.arange(30) * 0.75 - 5,
        "wind_speed": np.arange(30) % 7 * 0.5,
    },
    INDEX,
)
TEXT = CLEAN.to_csv(lineterminator="\n")
HEADER, *LINES = TEXT.splitlines()


def assert_clean(weather, expected=CLEAN):
    frame = weather.to_frame()
    assert list(frame.index) == list(expected.index)
    assert sorted(frame.columns) == sorted(expected.columns)
    np.testing.assert_allclose(frame[expected.columns], expected, atol=1e-9)


def under(header, lines=LINES):
    return "\n".join([header, *lines, ""])


def counts(weather, kind):
    return [note.count for note in weather.notes if note.kind == kind]


SIGNED = under("Time,POA (W/m²),Tamb [°C],Wind (m/s)")
SPLIT = [line.replace(" ", ",") for line in LINES]
FORMS = {
    "clean": TEXT,
    **{e: SIGNED.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{e: SIGNED.encode(e) for e in ("cp1252", "cp850", "cp437")},
    "Shift JIS": under("time,POA (W/m2),Tamb (℃),WS").encode("cp932"),
    "GBK": under("time,POA (W/㎡),Tamb (℃),WS").encode("gbk"),
    "squared signs": under("time,POA (W/㎡),Tamb (℃),WS (㎧)"),
    "lost signs": SIGNED.encode("ascii", "replace"),
    "twice encoded": SIGNED.encode().decode("cp1252"),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "no last newline": TEXT.rstrip(),
    "tabs": TEXT.replace(",", "\t"),
    "bars": TEXT.replace(",", "|"),
    "spaces": TEXT.replace(",", "   "),
    "padded": TEXT.replace(",", " , "),
    "decimal comma": CLEAN.to_csv(sep=";", decimal=","),
    "quoted decimal comma": CLEAN.to_csv(decimal=","),
    "thousands": CLEAN.map("{:,.2f}".format).to_csv(),
    "true minus": CLEAN.map(lambda value: str(value).replace("-", "−")).to_csv(),
    "accountant": CLEAN.map(lambda value: f"({-value})" if value < 0 else value).to_csv(),
    "units in cells": CLEAN.assign(temp_air=(CLEAN.temp_air * 1.8 + 32).map("{} °F".format))
        .to_csv(),
    "quoted": CLEAN.to_csv(quoting=1),
    "a quote that is not closed": TEXT.replace("120.75", '"120.75'),
    "trailing separators": under(HEADER, [f"{line},," for line in LINES]),
    "capitals": TEXT.upper(),
    "unnamed stamps": TEXT.removeprefix("time"),
    "header one short": TEXT.removeprefix("time,"),
    "commented header": f"# {TEXT}",
    "titles": f"sep=,\nPlant 7, roof\nExported,2024-05-01 10:00\nLatitude,45.5\n\n{TEXT}",
    "units row": under("time,POA,Tamb,WS\n,[W/m2],[deg C],[m/s]"),
    "two-line cells": under('time,"POA\n[W/m2]","Tamb\n[°C]",WS'),
    "station prefix": under("Date/Time,Met 1 - POA Irradiance,Roof/Ambient Temp,Mast.WindSpeed"),
    "sensors in a second row": under(
        "time,Irradiance,Irradiance,Temperature,Temperature,WS\n,POA,UV,Ambient,Logger,",
        [f"{t},{p},1,{a},1,{w}" for t, (p, a, w) in CLEAN.iterrows()]),
    "site in a head": f"latitude,longitude,timezone\n52.5,13.4,GMT\n\n{TEXT}",
    "hours as time": under("Date,Time,poa,tamb,ws", [line.replace(":00:00", "") for line in SPLIT]),
    "German": under("Zeitstempel,Einstrahlung Modulebene,Außentemperatur,Windgeschwindigkeit"),
    "blank rows": under(HEADER, ["", *LINES[:9], ",,,", "", *LINES[9:], "", ""]),
    "footers": f"{TEXT}Total,9,9,9\n\nMade by A, B, C, D, E and F\n",
    "header again": under(HEADER, [*LINES[:9], HEADER, *LINES[9:]]),
    "NULs": under(HEADER, [*LINES[:9], "\0" * 50 + LINES[9], *LINES[10:]]),
    "cut while written": f"{TEXT}2024-03-14 03:00:00,12",
    "rows written twice": under(HEADER, [*LINES[:20], *LINES[15:]]),
    "newest first": CLEAN[::-1].to_csv(),
    "date and time": under("Date,Time,poa,tamb,ws", SPLIT),
    "parts": under("Year,Month,Day,Hour,poa,tamb,ws",
                   [f"{t:%Y,%m,%d,%H},{line[20:]}" for t, line in zip(INDEX, LINES, strict=True)]),
    "day of year": under("year,doy,hhmm,poa,tamb,ws",
                   [f"{t:%Y,%j,%H%M},{line[20:]}" for t, line in zip(INDEX, LINES, strict=True)]),
    "24:00": TEXT.replace("13 00:00", "12 24:00").replace("14 00:00", "13 24:00"),
    "midnight as a date": TEXT.replace(" 00:00:00", ""),
    "spreadsheet days": CLEAN.set_axis(
        (INDEX - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)).to_csv(),
    "gzip": gzip.compress(SIGNED.encode("utf-16")),
    "year, month and day in Chinese": re.sub(
        r"(\d+)_(\d+)_(\d+)_", r"\1年\2月\3日", CLEAN.to_csv(date_format="%Y_%m_%d_ %H:%M")
    ),
    "JSON rows": CLEAN.reset_index().to_json(orient="records", date_format="iso"),
    **{
        spelling: CLEAN.to_csv(date_format=spelling)
        for spelling in (
            "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%y %H:%M", "%Y/%m/%d %H:%M",
            "%Y%m%dT%H%M%S", "%Y%m%d%H%M", "%Y%m%d%H", "%d-%b-%Y %H:%M", "%B %d, %Y %I %p",
            "%a, %d %b %Y %H:%M:%S", "%a %b %d %H:%M:%S %Y", "%Y-%m-%dT%H:%M:%S.%f",
            "%H:%M %d/%m/%Y", "%y-%m-%d %H:%M", "%d. März %Y %H:%M",
        )
    },
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_every_form_gives_the_clean_table(read, form):
    assert_clean(read(FORMS[form]))


@pytest.mark.parametrize(
    "header", ["time,POA [kW/m²],Tamb [°F],Wind (km/h)", "time,poa_kWm2,air_temp_F,wind_speed_kph",
               "time,POA,Tamb,Wind\n,kWh/m2,degF,km/h"],
)  # fmt: skip
def test_units_in_the_header_are_converted(read, header):
    other = CLEAN * [0.001, 1.8, 3.6] + [0, 32, 0]
    assert_clean(read(under(header, other.to_csv().splitlines()[1:])))


def test_a_workbook_and_its_sheets(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "weather.xlsx"
    book.active.append(["Read me"])
    sheet = book.create_sheet("Roof")
    sheet.append(["Date", "Time", "POA", "Tamb", "WS"])
    for stamp, row in CLEAN.iterrows():
        sheet.append([datetime.datetime(*stamp.timetuple()[:3]), stamp.time(), *row])
    book.save(path)
    assert_clean(read_weather(path))
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(WeatherError, match=r"sheet='Roof' \(--sheet Roof\)"):
        read_weather(path)
    assert_clean(read_weather(path, sheet="Roof Copy"))


BERLIN = pd.date_range("2024-10-27 00:00", periods=30, freq="15min", tz="Europe/Berlin")


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("start", ["2024-03-31", "2024-10-27"])
@pytest.mark.parametrize("suffix", ["%z", " %Z", " Europe/Berlin", "%z[Europe/Berlin]", ""])
def test_daylight_saving(read, start, suffix, newest_first):
    local = CLEAN.set_axis(pd.date_range(start, periods=30, freq="15min", tz="Europe/Berlin"))
    text = local[:: -1 if newest_first else 1].to_csv(date_format=f"%Y-%m-%d %H:%M{suffix}")
    assert_clean(read(text, timezone=None if suffix else "Europe/Berlin"), local)


@pytest.mark.parametrize("step", ["15min", "h"])
def test_a_repeated_hour_asks_for_the_zone(read, step):
    local = CLEAN.set_axis(pd.date_range(BERLIN[0], periods=30, freq=step))
    with pytest.raises(WeatherError, match=r"Line \d+ .* timezone='Europe/Berlin' \(--timezone"):
        read(local.tz_localize(None).to_csv())


def test_a_logger_on_standard_time_is_not_taken_for_local_time(read):
    naive = CLEAN.set_axis(pd.date_range("2024-03-31", periods=30, freq="15min"))
    with pytest.raises(WeatherError, match=r"does not exist.*UTC\+0100"):
        read(naive.to_csv(), timezone="Europe/Berlin")
    assert_clean(read(naive.to_csv(), timezone="UTC+0100"), naive.tz_localize("+01:00"))


def test_zones_in_the_header_and_unix_time(read):
    assert_clean(read(TEXT.replace("time", "Time (UTC-5)")), CLEAN.tz_localize("-05:00"))
    assert_clean(read(CLEAN.set_axis(INDEX.as_unit("s").asi8).to_csv(index_label="timestamp")),
                 CLEAN.tz_localize("UTC"))  # fmt: skip
    assert read(TEXT).index.tz is None
    summer = CLEAN.shift(100, freq="D")
    local = read(summer.to_csv(index_label="Time (CET)"), timezone="Europe/Berlin")
    assert_clean(local, summer.tz_localize("Europe/Berlin"))


def test_an_abbreviation_with_two_meanings_needs_the_zone(read):
    text = CLEAN.to_csv(date_format="%Y-%m-%d %H:%M IST")
    with pytest.raises(WeatherError, match="'IST' does not name one time zone"):
        read(text)
    assert_clean(read(text, timezone="Asia/Kolkata"), CLEAN.tz_localize("Asia/Kolkata"))


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_day_and_month_are_settled_by_the_data_or_asked(read, tmp_path, spelling):
    early = CLEAN.set_axis(pd.date_range("2024-02-03", periods=30, freq="h"))
    assert_clean(read(early.to_csv(date_format=spelling)), early)
    one_day = early[:24].to_csv(date_format=spelling)
    with pytest.raises(WeatherError, match=r"dayfirst=True \(--dayfirst\).*--monthfirst"):
        read(one_day)
    assert_clean(read(one_day, dayfirst=spelling[1] == "d"), early[:24])
    early[:24].to_csv(tmp_path / "a", date_format=spelling)
    early[24:].to_csv(tmp_path / "b", date_format=spelling)
    assert_clean(read_weather([tmp_path / "b", tmp_path / "a"]), early)


def test_a_number_that_could_be_two_asks(read):
    text = "time;poa\n2024-01-01 12:00;1,013\n2024-01-01 13:00;950\n"
    with pytest.raises(WeatherError, match=r"'1,013'.*--decimal"):
        read(text)
    assert read(text, decimal=".").to_frame().poa_global.tolist() == [1013, 950]


def test_a_decimal_comma_that_first_shows_late(read):
    index = pd.date_range("2024-01-01", periods=900, freq="min")
    lines = [f"{stamp};{'2,5' if n == 899 else 0}" for n, stamp in enumerate(index)]
    assert read(under("time;poa", lines)).to_frame().poa_global.sum() == 2.5


def test_two_candidates_stop_the_read_only_where_it_matters(read):
    twins = CLEAN.rename(columns={"temp_air": "Tamb 1"}).assign(**{"Tamb 2": 9, "Tamb 3": np.nan})
    with pytest.raises(WeatherError, match="--column 'temp_air=Tamb 1'") as error:
        read(twins.to_csv())
    assert "columns={'temp_air': 'Tamb 1'}" in str(error.value)
    assert "Tamb 3" not in str(error.value)
    assert_clean(read(twins.to_csv(), columns={"temp_air": "tamb 1"}))
    weather = read(CLEAN.assign(rain_1=0.1, rain_2=0.2).to_csv())
    assert_clean(weather)
    assert any("precipitation=rain_1" in note.message for note in weather.notes)


@pytest.mark.parametrize(
    "header",
    ["Clearsky GHI", "ghi_clear", "WS_ms_Max", "Wdir_Std", "Wind (max)", "Inverter ambient temp",
     "Global_mV_Avg", "poa_diffuse", "Sea level pressure", "Wet bulb temperature", "Tc",
     "Rain_mm_Daily", "direct_radiation", "Longwave up", "Expected POA", "wind_gusts_10m"],
)  # fmt: skip
def test_lookalike_columns_are_not_used(read, header):
    only = pd.DataFrame({"albedo": 0.2, header: 50.0}, INDEX)
    assert list(read(only.to_csv()).to_frame()) == ["albedo"]


@pytest.mark.parametrize("name", ["ir_down", "lwd", "dw_ir", "ghi_infrared", "IR(h)", "strd"])
def test_names_of_long_wave(read, name):
    weather = read(CLEAN.assign(**{name: 300}).to_csv())
    assert_clean(weather, CLEAN.assign(longwave_down=300))
    assert f"{name} was read as longwave_down" in [note.message for note in weather.notes]


def test_a_users_own_columns_come_through(read):
    text = CLEAN.assign(flow=[2.0] * 29 + [-999], **{"Inlet (°F)": 50, "other": 1}).to_csv()
    weather = read(text, units={"flow": "kg/s"}, columns={"inlet": "Inlet", "wind_speed": None})
    assert sorted(weather.to_frame()) == ["flow", "inlet", "poa_global", "temp_air"]
    assert (weather.units["flow"], weather.units["inlet"]) == (
        "kilogram / second",
        "degree_Fahrenheit",
    )
    assert weather.to_frame().flow.isna().tolist() == [False] * 29 + [True]


def test_the_header_can_give_label_and_wind_height(read):
    weather = read(under("Interval ending,poa,tamb,Wind speed at 2.5 m"))
    assert (weather.label, weather.wind_height.m_as("m")) == ("end", 2.5)
    assert read(TEXT).label == "center"


def test_several_plants_in_one_table(read):
    both = pd.concat([CLEAN.assign(plant="A"), (CLEAN / 2).assign(plant="B")])
    for text in (both.to_csv(), both.sort_index(kind="stable").to_csv()):
        with pytest.raises(WeatherError, match=r"where=\{'plant': 'A'\} \(--where plant=A\)"):
            read(text)
        assert_clean(read(text, where={"plant": "B"}), CLEAN / 2)
    with pytest.raises(WeatherError, match="'A', 'B'"):
        read(text, where={"plant": "C"})


def test_codes_text_and_impossible_values_are_missing_and_counted(read):
    cells = ["9999", "-999", "NAN", "ERR", "INF", "", "250"]
    dirty = CLEAN.assign(temp_air=[*cells, *CLEAN.temp_air[7:]])
    weather = read(dirty.to_csv())
    assert_clean(weather, CLEAN.assign(temp_air=CLEAN.temp_air.where(np.arange(30) >= 7)))
    assert sum(counts(weather, "impossible") + counts(weather, "missing")) == 5


def test_pascals_among_many_impossible_values_stay_pascals(read):
    weather = read(CLEAN.assign(pressure=[0] * 10 + [99] * 10 + [98_000] * 10).to_csv()
                   .replace(",0\n", ",9999\n"))  # fmt: skip
    assert weather.to_frame().pressure.mean() == 98_000


REFUSED = {
    r"temp_air=K": CLEAN.add([0, 273.15, 0]).to_csv(),
    r"temp_air=degF": (CLEAN * [1, 1.8, 1] + [0, 50, 0]).to_csv(),
    r"poa_global=kW/m\^2": (CLEAN / [1000, 1, 1]).to_csv(),
    r"poa_global=J/m\^2": (CLEAN * [3600, 1, 1]).to_csv(),
    r"'Bft'.*--unit wind_speed": under("time,poa,tamb,Wind speed (Bft)"),
    r"which plane.*poa_global=Irradiance": under("time,Irradiance,tamb,ws"),
    r"Line 5 has more cells": TEXT.replace("120.75", "120,75"),
    r"Line 5 has values but no stamp": TEXT.replace("2024-03-13 00:00:00", ""),
    r"Line 5: '2024-03-13 25:00:00' is not": TEXT.replace("13 00:00", "13 25:00"),
    r"Line 5: 2024-02-30 is not a date": TEXT.replace("03-13 00:00", "02-30 00:00"),
    r"Line 5 repeats the stamp": TEXT.replace("13 00:00", "12 23:00"),
    r"Line 6 goes back in time": under(HEADER, [*LINES[:3], LINES[4], LINES[3], *LINES[5:]]),
    r"Line 5 starts a table": under(HEADER, [*LINES[:3], ",kW/m2,degF,mph", *LINES[3:]]),
    r"only one has a known time zone": TEXT.replace("13 00:00:00", "13 00:00:00Z"),
    r"Line 5 has the number '120.75'":
        CLEAN.to_csv(sep=";", decimal=",").replace("0,75;-2", "0.75;-2"),
    r"could be decimal hours":
        under("Date,Time,poa,tamb,ws", [s.replace(":00:00", ".50") for s in SPLIT]),
    r"known as weather.*--column": under("time,a,b,c"),
    r"No table": "Dear reader,\nhello\n",
    r"empty": "",
    r"not text": bytes(range(256)) * 9,
    r"Save it as plain \.xlsx": b"\xd0\xcf\x11\xe0" + bytes(99),
    r"cut short": gzip.compress(TEXT.encode())[:-20],
}  # fmt: skip


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_cause(read, message):
    with pytest.raises(WeatherError, match=message):
        read(REFUSED[message])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"temp_air": "temp_ar"}}, "Did you mean 'temp_air'"),
        ({"units": {"temp_ar": "K"}}, "Did you mean 'temp_air'"),
        ({"timezone": "Berlin"}, "Europe/Berlin"),
        ({"encoding": "klingon"}, "not an encoding"),
        ({"label": "right"}, "'end'"),
        ({"decimal": ";"}, "decimal"),
        ({"columns": ["a"]}, "dictionary"),
    ],
)
def test_wrong_options(read, options, message):
    with pytest.raises(WeatherError, match=message):
        read(TEXT, **options)


def test_only_files_are_read(tmp_path):
    for source in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(FileError, match="Give the path"):
            read_weather(source)
    with pytest.raises(FileError, match="Download it first"):
        read_weather(f"file://{tmp_path}/weather.epw")


def test_limits(read, monkeypatch, tmp_path):
    assert limits.MOST_ROWS > 3 * 366 * 86_400 and limits.MOST_BYTES > 400 * 366 * 86_400
    monkeypatch.setattr(limits, "FREE_BYTES", 10**5)
    with pytest.raises(WeatherError, match="times its size"):
        read(gzip.compress(bytes(10**6)))
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", bytes(10**6))
    with pytest.raises(WeatherError, match="times its size"):
        read_weather(tmp_path / "a.zip")
    monkeypatch.setattr(limits, "MOST_ROWS", 20)
    with pytest.raises(WeatherError, match="limit of 20 rows"):
        read(TEXT)
    monkeypatch.setattr(limits, "MOST_BYTES", 1000)
    for content in (TEXT, gzip.compress(TEXT.encode())):
        with pytest.raises(WeatherError, match="limit of 1,000 bytes"):
            read(content)
