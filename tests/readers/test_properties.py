"""Seeded properties of the table and unit parsers: the right value or a `pvsim.Error`."""

import contextlib
import csv
import datetime
import io
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pvsim.errors import Error
from pvsim.units import parse_quantity, parse_unit, si, to_si

# Each example overwrites the one file, so the fixture can be shared.
seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=80,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)  # fmt: skip

SPELLINGS = ["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%y %H:%M",
             "%m-%d-%y %H:%M", "%d %b %Y %H:%M", "%Y%m%d%H%M"]  # fmt: skip
AIR = {"Tamb": (1, 0), "Air temperature [°F]": (1.8, 32), "TEMP_AIR_K": (1, 273.15)}


@st.composite
def tables(draw):
    """The bytes of a table, and the frame that they stand for."""
    rows = draw(st.integers(1, 30))
    start = draw(st.datetimes(datetime.datetime(1995, 1, 1), datetime.datetime(2060, 1, 1)))
    step = draw(st.sampled_from(["min", "10min", "h", "6h"]))
    index = pd.date_range(pd.Timestamp(start).floor("min"), periods=rows, freq=step)
    values = np.random.default_rng(draw(st.integers(0, 999))).uniform(
        [2, -30], [1400, 45], (rows, 2)
    )
    air, places = draw(st.sampled_from(list(AIR))), draw(st.integers(0, 4))
    written = (values * [1, AIR[air][0]] + [0, AIR[air][1]]).round(places)
    marks = str.maketrans(".,", draw(st.sampled_from([".,", ",."])))
    grouping, spelling = draw(st.sampled_from(["", ","])), draw(st.sampled_from(SPELLINGS))
    body = [
        [stamp.strftime(spelling), *(f"{v:{grouping}.{places}f}".translate(marks) for v in row)]
        for stamp, row in zip(index, written, strict=True)
    ]
    text = io.StringIO()
    writer = csv.writer(
        text,
        # Between commas, 1.320 is taken to have a decimal point, and no writer means otherwise.
        delimiter=draw(st.sampled_from(";\t" if grouping.translate(marks) == "." else ",;\t")),
        lineterminator=draw(st.sampled_from(["\n", "\r\n"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    )
    writer.writerows(draw(st.sampled_from([[], [["Plant 4"], []], [["Latitude", 45]]])))
    writer.writerows([["Time", "POA", air], *body[:: draw(st.sampled_from([1, -1]))]])
    writer.writerows(draw(st.sampled_from([[], [[], ["End of report"]]])))
    content = text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-16", "cp1252"])))
    truth = (written - [0, AIR[air][1]]) / [1, AIR[air][0]]
    hints = {"dayfirst": spelling.startswith("%d"), "decimal": ".".translate(marks)}
    return content, pd.DataFrame(truth, index), hints


@seeded
@given(tables())
@pytest.mark.slow
def test_a_table_reads_right_or_offers_the_option_with_which_it_does(read, table):
    content, truth, hints = table
    try:
        weather = read(content)
    except Error as error:
        assert "--dayfirst" in str(error) or "--decimal" in str(error)
        weather = read(content, **hints)
    assert list(weather.index) == list(truth.index)
    np.testing.assert_allclose(weather.to_frame()[["poa_global", "temp_air"]], truth, atol=1e-9)


SCRAPS = st.one_of(
    st.binary(max_size=4),
    st.sampled_from(
        [b'"', b"\n", b",", b";", b"\0", b"9" * 25, b"e999", b"Z", b"+99", b"time", b"("]
    ),
)


@seeded
@given(tables(), st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), SCRAPS), max_size=4))
@pytest.mark.slow
def test_a_damaged_table_gives_sound_weather_or_an_error(read, table, edits):
    content = table[0]
    for place, cut, scrap in edits:
        at = int(place * len(content))
        content = content[:at] + scrap + content[at + cut :]
    with contextlib.suppress(Error):
        weather = read(content)
        assert weather.index.is_monotonic_increasing and weather.index.is_unique
        assert not np.isinf(weather.to_frame()).any(axis=None)


# A unit's size in SI, and the ways that people spell it.
UNITS = [
    (1, ["W/m^2", "W/m2", "W/m²", "W m-2", "W·m⁻²", "W/㎡", "W m**-2", "Wm-2", "watt/meter^2"]),
    (1000, ["kW/m2", "kW m^-2"]),
    (3600, ["Wh/m2", "W*h/m²"]),
    (1 / 3.6, ["km/h", "kph", "km h-1"]),
    (0.44704, ["mph", "mile/hour"]),
    (1, ["W/m2K", "W/(m²·K)", "W/m^2/K", "W/m²°C", "W m-2 K-1"]),
    (1, ["J/kgK", "J/(kg K)", "J/kg/K"]),
    (1, ["W/mK", "W/(m·K)"]),
    (100, ["hPa", "mbar"]),
    (0.01, ["%/K", "%/°C"]),
    (math.pi / 180, ["deg", "°", "degrees"]),
]
KINDS = ["W/m^2", "W/m^2", "J/m^2", "m/s", "m/s", "W/m^2/K", "J/kg/K", "W/m/K", "Pa", "1/K", "rad"]


@seeded
@given(st.data(), st.floats(-1e6, 1e6), st.sampled_from(["", " ", "  ", "\xa0"]))
def test_every_spelling_of_a_unit_has_its_size(data, number, space):
    (size, spellings), kind = data.draw(st.sampled_from(list(zip(UNITS, KINDS, strict=True))))
    spelling = data.draw(st.sampled_from(spellings))
    parsed = parse_quantity(f"{number!r}{space}{spelling}", like=kind)
    assert si(parsed) == pytest.approx(number * size)
    with pytest.raises(Error):
        parse_unit(spelling, like="kg")


@seeded
@given(st.floats(-80, 150), st.sampled_from(["degC", "°C", "℃", "C", "deg C", "ºC"]),
       st.sampled_from(["degF", "°F", "℉", "F"]))  # fmt: skip
def test_temperature_scales_agree(value, celsius, fahrenheit):
    for text in (f"{value} {celsius}", f"{value * 1.8 + 32} {fahrenheit}"):
        assert si(parse_quantity(text, like="K")) == pytest.approx(value + 273.15)


PIECES = [*"WmKsJhC%°/*^()·²⁻-+.,12 ", "kg", "deg", "degC", "**", "dB", "delta_", "e9", "nan"]


@settings(seeded, max_examples=400)
@given(
    st.one_of(st.text(max_size=12), st.lists(st.sampled_from(PIECES), max_size=9).map("".join)),
    st.sampled_from([None, "", "K", "W/m^2"]),
)
def test_any_text_is_a_unit_or_an_error(text, like):
    with contextlib.suppress(Error):
        scale, _, base = to_si(parse_unit(text, like))
        assert 0 < abs(scale) < math.inf
        assert like is None or base == to_si(like)[2]
    with contextlib.suppress(Error):
        assert math.isfinite(parse_quantity(f"2 {text}", like).magnitude)
