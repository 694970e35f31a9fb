"""Stations' and loggers' files with a legend, a date in the head, or several heads."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from readers import samples

import pvsim
from pvsim.faces import record

KNMI = """\
# STN      LON(east)   LAT(north)     ALT(m)  NAME
# 999:         5.180       52.100       1.90  SOMEWHERE
# T        = Temperatuur (in 0.1 graden Celsius), op 1.50 m hoogte
# STN,YYYYMMDD,   HH,   DD,   FH,    T,    Q,   RH,    P,    U
#
  999,20230210,   12,  200,   35,   45,   72,   12,10132,   80
  999,20230210,   13,  990,   30,  -15,   36,   -1,10130,   81
"""
INMET = """\
REGIAO:;SE
LATITUDE:;-23,5
LONGITUDE:;-46,62
ALTITUDE:;785,64
DATA DE FUNDACAO:;25/07/06
Data;Hora UTC;RADIACAO GLOBAL (Kj/m²);TEMPERATURA DO AR - BULBO SECO, HORARIA (°C);\
TEMPERATURA MÁXIMA NA HORA ANT. (AUT) (°C);VENTO, DIREÇÃO HORARIA (gr) (° (gr));
2023/03/01;0400 UTC;;18,5;19;100;
2023/03/01;0500 UTC;;18,1;19;110;
2023/03/01;1400 UTC;2520;25;26;120;
2023/03/01;1500 UTC;2880;,9;27;130;
"""


@pytest.mark.parametrize("date", ["20230210", "20230210.0"])
def test_knmi(read, date):
    weather = read(KNMI.replace("20230210", date))
    assert (weather.index[0], weather.label) == (pd.Timestamp("2023-02-10 12:00Z"), "end")
    assert weather.site == pvsim.Site(latitude="52.1 deg", longitude="5.18 deg", altitude="1.9 m")
    assert weather.to_frame().fillna(-1).round(6).to_dict("list") == {
        "ghi": [200, 100], "temp_air": [4.5, -1.5], "wind_speed": [3.5, 3],
        "wind_direction": [200, -1], "precipitation": [1.2, 0], "relative_humidity": [80, 81],
    }  # fmt: skip


def test_inmet(read):
    weather = read(INMET.encode("latin-1"))
    assert (weather.index[0], weather.label) == (pd.Timestamp("2023-03-01 04:00Z"), "end")
    assert weather.site.altitude.m_as("m") == 785.64
    frame = weather.to_frame()
    np.testing.assert_allclose(
        [frame.ghi, frame.temp_air], [[0, 0, 700, 800], [18.5, 18.1, 25, 0.9]]
    )


@pytest.mark.parametrize(
    "head",
    [
        "# T: air in 0.1 degrees Celsius. RH: rain in 0.1 mm.\ntime,T,RH",
        "T = temperature, in the shade (0.1 °C)\nRH = hourly sum [0.1 mm]\ntime,T,RH",
        "# T: air in 0.1 degrees Celsius. RH: rain in 0.1 mm.\nTIME,t,rh",
        "time,T (0.1 °C),RH (mm)",
    ],
)
def test_a_short_name_is_not_guessed_against_its_legend(read, head):
    frame = read(f"{head}\n2024-01-05 10:00,45,12\n2024-01-05 11:00,52,3\n").to_frame()
    assert frame.to_dict("list") == {"temp_air": [4.5, 5.2]}


def day_file(date, key="Datum="):
    return (
        f"[info]\n{key}{date}\n\n[messung]\nUhrzeit;Intervall;T_U0\n;s;°C\n\n[Start]\n"
        "23:30:00;900;21.5\n23:45:00;900;21.0\n00:00:00;900;20.5\n"
    )


@pytest.mark.parametrize(
    "days",
    [
        day_file("240615") + day_file("240616"),
        day_file("15.06.2024", "Date;") + day_file("16.06.2024", "Date;"),
    ],
)
def test_a_date_that_stands_once_in_each_head(read, days):
    index = read(days, columns={"temp_air": "T_U0"}).index
    first = pd.date_range("2024-06-15 23:30", periods=3, freq="15min")
    assert list(index) == [*first, *first + pd.Timedelta(days=1)]


def test_midnight_under_the_old_date_ends_that_day_but_a_day_written_twice_does_not(read):
    rows = [f"2022-01-0{1 + n // 24},{(n + 1) % 24}:00:00,{n}\n" for n in range(48)]
    index = read("Date,Time,temp_air\n" + "".join(rows)).index
    assert list(index) == list(pd.date_range("2022-01-01 01:00", periods=48, freq="h"))
    day = "".join(f"2022-01-01,{n}:00:00,{n}\n" for n in range(24))
    assert len(read("Date,Time,temp_air\n" + day + day)) == 24


@pytest.mark.parametrize("word", ["Rain", "Wind", "#DIV/0!", "#VALUE!", "#N/A", "n/a"])
@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("time,temp_air,wind_speed,sky", "2024-04-21T{n}:00,{n},2,{word}"),
        ("sky,time,temp_air", "{word},2024-04-21T{n}:00,{n}"),
        ("id,plant,time,temp_air,sky,a,b", "x,y,2024-04-21T{n}:00,{n},{word},{word},{word}"),
        ("year,month,day,hour,temp_air,sky", "2024,4,21,{n},{n},{word}"),
    ],
)
def test_a_word_in_the_first_row_is_a_value(read, head, row, word):
    rows = [row.format(n=n, word=word if n == 10 else 1) for n in (10, 11, 12)]
    assert read("\n".join([head, *rows, ""])).to_frame().temp_air.tolist() == [10, 11, 12]


@pytest.mark.parametrize(
    ("label", "name"),
    [("mast temp", "temp_air"), ("module temp", "temp_module"), ("soil temp", None)],
)
def test_a_sensors_label_says_where_it_is(read, label, name):
    head = f'#,"Date Time, GMT-05:00","Temp, °F (LGR S/N: 1, SEN S/N: 2, LBL: {label})","RH, %"'
    frame = read(f"{head}\n1,2023-08-04 09:00:00,59,80\n2,2023-08-04 09:01:00,59,80\n").to_frame()
    found = frame.drop(columns="relative_humidity").round(6).to_dict("list")
    assert found == ({name: [15, 15]} if name else {})


def bsrn(month):
    return (
        f"*C0001\n 21 {month:2d} 2016  1\n         2        -1\n*U0004\n -1 -1 -1\n 13  2\n"
        f"{'Addr':80}\nXXX                  XXX\nXXX             XXX\n"
        " 136.815 186.944  491 06610\n -1 -1 -1\n  -1 -1\n*C0100\n"
    ) + "".join(
        f"  1  {minute}    700   1.5  690  710    800   1.0  790  810\n"
        f"            100   0.5   99  101    330   0.3  329  331     {month:4.1f}  55.0  958\n"
        for minute in (600, 601)
    )


def surfrad(day):
    values = "   500.0 0" * 4 + "   300.0 0" * 11 + "    20.0 0" * 4 + "   780.0 0"
    rows = (f" 2016 {day}  1 {day} 19  {n} 19.000  60.00{values}\n" for n in (0, 1))
    return " Alamosa\n   37.70  105.92 2317 m version 1\n" + "".join(rows)


def tmy2(day):
    row = f" 6201{day:02}{{}}" + "0" * 8 + "0000?0" * 3 + "0000?0" * 4 + "05A705A70200A70100A7"
    row += "050A71010A7100A7020A70100A777777A70999999999013F8062F8000A788E7\n"
    return " 12839 MIAMI                  FL  -5 N 25 48 W  80 16     2\n" + (row * 2).format(
        "01", "02"
    )


@pytest.mark.parametrize("between", ["", "\n", "\ufeff"])
@pytest.mark.parametrize(
    "parts",
    [
        (bsrn(6), bsrn(7), bsrn(8)),
        (surfrad(1), surfrad(2)),
        (tmy2(1), tmy2(2)),
        (samples.SOLRAD, samples.SOLRAD.replace("56  2 25", "57  2 26")),
        (samples.SRML, samples.SRML.replace("2018", "2019")),
    ],
    ids=["BSRN", "SURFRAD", "TMY2", "SOLRAD", "SRML"],
)
@pytest.mark.slow
def test_files_end_to_end_are_what_each_is_alone(read, parts, between):
    expected = pd.concat([read(part).to_frame() for part in parts])
    pd.testing.assert_frame_equal(read(between.join(parts)).to_frame(), expected, check_freq=False)


def test_two_stations_end_to_end_are_refused(read):
    with pytest.raises(pvsim.WeatherError, match="differ in their site"):
        read(surfrad(1) + surfrad(2).replace("37.70", "40.05"))
    with pytest.raises(pvsim.WeatherError, match="several stations"):
        read(samples.CRN + samples.CRN.replace("53131 20190101", "53132 20190102"))


@pytest.mark.parametrize(("tilt", "name"), [(0, "ghi"), (30, "poa_global")])
def test_meteonorms_tilted_light_at_a_tilt_of_0_is_horizontal(read, tilt, name):
    content = json.loads(samples.METEONORM_JSON)
    content["meta"]["surface_tilt"] = tilt
    content["values"] = {"global_tilted_irradiance": [800, 810]}
    assert read(json.dumps(content)).to_frame().to_dict("list") == {name: [800, 810]}


@pytest.mark.parametrize("gain", [1, 1.1])
def test_a_tilted_column_that_repeats_the_horizontal_one_is_left_out(read, gain):
    light = np.clip(500 - 80 * abs(np.arange(24) - 12), 0, None)
    rows = (f"2005\t6\t1\t{n + 1}\t{g}\t{g * gain:.0f}\n" for n, g in enumerate(light))
    assert ("poa_global" in read("y\tm\tdm\th\tG_Gh\tG_Gk\n" + "".join(rows))) == (gain > 1)


@pytest.mark.parametrize(("other", "total"), [("rain", 3), ("precipitation", 1), ("x", 2)])
def test_open_meteos_showers_are_rain_too(read, other, total):
    table = f"time,{other} (mm),showers (mm)\n2024-01-20T13:00,1,2\n2024-01-20T14:00,1,2\n"
    assert read(samples.OPEN_METEO_HEAD + table).to_frame().precipitation.tolist() == [total] * 2


def test_the_dwds_eastern_stations_are_in_cet_where_their_metadata_say_so(read):
    stamps = (1991103123, 1991110100, 1991110101)
    rows = "".join(f"9;{stamp};1;{n + 5}.0;eor\n" for n, stamp in enumerate(stamps))
    product = f"STATIONS_ID;MESS_DATUM;QN_9;TT_TU;eor\n{rows}"
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("produkt_tu_stunde.txt", product)
        archive.writestr(
            "Metadaten_Parameter_tu_stunde.txt",
            "9;19820101;19911031;Ort;TT_TU;x;x;x;Stundenwerte in MEZ (MD);;;eor;\n"
            "9;19911101;20010401;Ort;TT_TU;x;x;x;Stundenwerte in UTC;;;eor;\n",
        )
    assert list(read(packed.getvalue()).index.hour) == [22, 23, 1]
    with pytest.warns(pvsim.ModelWarning, match="MEZ.*zip file"):
        assert list(read(product).index.hour) == [23, 0, 1]


@pytest.mark.parametrize("offset", ["Z", ""])
def test_a_typical_year_keeps_standard_time(read, offset):
    """Queensland had summer time in January 1990, the year that typical years are put into."""
    stamps = ("2012-01-31 22:00", "2012-01-31 23:00", "2008-02-01 00:00", "2008-02-01 01:00")
    table = "time,temp_air\n" + "".join(f"{stamp}{offset},25\n" for stamp in stamps)
    index = read(table, timezone="Australia/Brisbane").index
    assert {stamp.utcoffset() for stamp in index} == {pd.Timedelta(hours=10)}
    assert index[0].hour == (8 if offset else 22)
    site = pvsim.Site(latitude="-27.5 deg", longitude="153 deg")
    in_utc = read(table.replace("00,", "00Z,"), site=site)
    assert record(in_utc).standard_time.utcoffset(None) == pd.Timedelta(hours=10)
