import itertools
import json
import subprocess
import sys
import textwrap
from pathlib import Path

import attrs
import h5py
import jsonschema
import numpy as np
import pandas as pd
import pytest
import xarray
from helpers import four_sinks, network, rough, run, steady

import pvsim
from pvsim import presets
from pvsim.engine import stream

HERE = Path(__file__).parent
SCHEMA = json.loads((HERE.parents[1] / "schemas" / "result-file.json").read_text())
JSON_TEXT = {"model", "notes", "state", "stats", "site", "wind_height", "origins", "index"}


@attrs.frozen(kw_only=True)
class Film(pvsim.HeatSink):
    h: pvsim.Quantity = pvsim.parameter("W/m^2/K", default="4 W/m^2/K")

    def heat_loss(self, surface, weather):
        return self.h * (surface.temperature - weather.coolant)


def everything():
    """A run that uses every part of the file."""
    frame = (
        rough(30, "10min")
        .tz_localize("Europe/Berlin")
        .assign(coolant=60.0, **{"a/b": 1.0, "time": 2.0})
    )
    frame = frame.rename(columns={"poa_global": "ghi"}).drop(frame.index[5])
    frame.iloc[9, 1], frame.iloc[3, 0] = np.nan, -3
    site = pvsim.Site(latitude="52.5 deg", longitude="13.4 deg")
    weather = pvsim.Weather(
        frame, units={"coolant": "degF"}, label="end", site=site, wind_height="3 m"
    )
    return with_a_tube().simulate(weather)


def with_a_tube():
    module = pvsim.Module.layered(
        electrical=pvsim.LinearEfficiency(efficiency=0.2), power_limit="150 W/m^2"
    )
    parts = (
        Film(on="tube"),
        pvsim.Node(name="tube"),
        pvsim.Conduction(between=("rear", "tube"), u="5 W/m2K"),
    )
    return presets.east_west(module=module).with_parts(*parts)


@pytest.fixture(scope="module")
def result():
    return everything()


@pytest.fixture
def saved(result, tmp_path):
    result.save(tmp_path / "run.h5")
    return tmp_path / "run.h5"


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.to_frame(), other.to_frame(), check_exact=True)
    pd.testing.assert_frame_equal(
        one.weather.to_frame(), other.weather.to_frame(), check_exact=True
    )
    np.testing.assert_array_equal(one.interval.m, other.interval.m)
    for name in ("label", "site", "wind_height", "units", "notes"):
        assert getattr(one.weather, name) == getattr(other.weather, name)
    assert one.weather._record.origins == other.weather._record.origins
    assert (one.model, one.notes, one.state, one.transient) == (
        other.model,
        other.notes,
        other.state,
        other.transient,
    )
    assert list(one.sides) == list(other.sides)
    for name, side in one.sides.items():
        pd.testing.assert_frame_equal(
            side.to_frame(), other.sides[name].to_frame(), check_exact=True
        )


def test_a_result_comes_back_whole_and_can_be_saved_again(result, saved):
    assert_same(pvsim.load(saved), result)
    pvsim.load(saved).save(saved)
    assert_same(pvsim.load(saved), result)
    assert result.model["sinks"][-1] | {"type": ""} == {
        "type": "",
        "name": "film",
        "on": "tube",
        "h": "4 W/m^2/K",
    }


def test_a_file_of_format_version_1_opens_whole():
    old = pvsim.load(HERE / "result-v1.h5")
    with h5py.File(HERE / "result-v1.h5") as file:
        np.testing.assert_array_equal(old.temp_cell.m_as("degC"), file["temp_cell"])
        np.testing.assert_array_equal(
            old.sides["west"].flow_conduction.m, file["sides/west/flow_conduction"]
        )
    assert (str(old.index.tz), old.weather.label, len(old)) == ("Europe/Berlin", "end", 29)
    assert {"a/b", "time", "coolant"} < set(old.weather.to_frame())
    assert set(old.state.temperatures) >= {"east.tube", "west.cell"}
    assert old.notes
    assert old.model["module"]["power_limit"] == "150 W/m^2"


def test_a_file_of_format_version_2_opens_whole():
    old = pvsim.load(HERE / "result-v2.h5")
    with h5py.File(HERE / "result-v2.h5") as file:
        assert file.attrs["format_version"] == 2
        np.testing.assert_array_equal(old.dew_water.m_as("kg/m^2"), file["dew_water"])
        np.testing.assert_array_equal(old.sides["west"].wax_melted.m, file["sides/west/wax_melted"])
        assert old.state.stocks["east.dew_water"] > 0
    np.testing.assert_array_equal(old.interval.m_as("s"), 1800)
    assert (old.units["dew_wet"], old.units["temp_fluid_loop_out"]) == ("", "degC")
    assert old.summary()["hours_dew_wet"] > 1 and old.summary()["hours_wax_melted"] > 1
    assert old.model["sinks"][-2]["capacity"] == "0.2 kg/m^2"


def test_a_file_of_format_version_3_opens_whole():
    """Two half cells in each of six columns, of which the cell (1, 3) has half of the light."""
    result = pvsim.load(HERE / "result-v3.h5")
    assert result.cells.light.m[0].tolist() == [[800, 800, 400, 800, 800, 800], [800] * 6]
    assert (result.cells.temperature.m.max(axis=(1, 2)) == result.temp_hottest_cell.m).all()
    assert result.cells.power.shape == (3, 2, 6) and result.state is not None


@pytest.mark.parametrize(
    ("version", "name"),
    [(1, "result-file-1.json"), (2, "result-file.json"), (3, "result-file.json")],
)
def test_each_fixture_follows_its_schema(version, name):
    with h5py.File(HERE / f"result-v{version}.h5") as file:
        jsonschema.validate(
            tree(file), json.loads((HERE.parents[1] / "schemas" / name).read_text())
        )


def test_a_run_goes_on_from_a_state_of_version_1_and_new_stocks_start_as_stated():
    old = pvsim.load(HERE / "result-v1.h5")
    frame = steady(2, "1s", poa_global=None, ghi=300, relative_humidity=100, coolant=60.0)
    frame = frame.set_axis(old.index[-1] + pd.to_timedelta([1, 2], "s"))
    weather = pvsim.Weather(frame, units={"coolant": "degF"}, label="end", site=old.weather.site)
    got = (
        with_a_tube().with_parts(pvsim.Dew(water="0.1 kg/m^2")).simulate(weather, initial=old.state)
    )
    east = got.sides["east"]
    assert east.temp_cell.m_as("K")[0] == pytest.approx(
        old.state.temperatures["east.cell"].m, abs=0.5
    )
    assert east.dew_water.m[0] == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize("zone", [None, "UTC", "Etc/GMT+7", "dateutil/Europe/Paris", "+05:45"])
@pytest.mark.parametrize("unit", ["s", "ns"])
def test_the_stamps_come_back(zone, unit, tmp_path):
    index = pd.date_range("2021-03-28", periods=5, freq="h", tz=zone, unit=unit, name="when")
    four_sinks().simulate(steady(5).set_axis(index)).save(tmp_path / "run.h5")
    back = pvsim.load(tmp_path / "run.h5").index
    assert (back.unit, back.name, back.freq) == (unit, "when", index.freq)
    assert [t.isoformat() for t in back] == [t.isoformat() for t in index]


def tree(item):
    shown = {k: v for k, v in item.attrs.items() if not k.isupper()}
    shown = {
        k: json.loads(v) if k in JSON_TEXT else getattr(v, "tolist", lambda v=v: v)()
        for k, v in shown.items()
    }
    if isinstance(item, h5py.Group):
        return {"attrs": shown, "members": {name: tree(member) for name, member in item.items()}}
    if not item.name.endswith(("cells/row", "cells/column")):
        assert (item.compression, len(item)) == ("gzip", len(item.file["time"]))
    return {
        "attrs": shown,
        "dtype": item.dtype.name,
        "dimension": next(iter(item.dims[0].keys()), None),
    }


@pytest.mark.slow
def test_real_output_follows_the_schema(saved, year):
    for result in (
        pvsim.load(saved),
        presets.tracker().simulate(year),
        pvsim.empirical.Faiman().simulate(steady()),
    ):
        result.save(saved)
        with h5py.File(saved) as file:
            described = tree(file)
        jsonschema.validate(described, SCHEMA)
    described["members"]["surprise"] = described["members"]["temp_cell"]
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(described, SCHEMA)


@pytest.mark.parametrize(("group", "column"), [(None, "temp_cell"), ("sides/east", "power")])
def test_xarray_opens_it_with_a_time_axis(result, saved, group, column):
    with xarray.open_dataset(saved, engine="h5netcdf", group=group) as data:
        np.testing.assert_array_equal(data.time, result.index.tz_convert(None))
        np.testing.assert_array_equal(
            data[column], (result.sides["east"] if group else result).to_frame()[column]
        )


def python(code, *arguments):
    command = [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.slow
def test_loading_needs_no_user_class_and_a_plain_run_no_heavy_package(saved):
    done = python(
        """
        import sys, pandas, pint, pvsim
        assert type(pint.get_application_registry().get()) is pint.LazyRegistry
        frame = pandas.DataFrame({"poa_global": 800, "temp_air": 20, "wind_speed": 1},
                                 index=pandas.date_range("2021", periods=3, freq="min"))
        diode = pvsim.SingleDiode.from_cec("Canadian_Solar_Inc__CS5P_220M")
        module = pvsim.Module(electrical=diode)
        pvsim.presets.tracker(module=module).simulate(frame)
        print(sorted({"pvlib", "matplotlib", "click", "h5py", "tqdm"} & set(sys.modules)))
        print(pvsim.load(sys.argv[1]).loss_film.units)
    """,
        saved,
    )
    assert done.stdout.splitlines() == ["[]", "watt / meter ** 2"], done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX resource limits")
@pytest.mark.parametrize(
    ("mishap", "said"),
    [
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))", "FileError"),
        ("os.fsync = lambda _: os._exit(9)", ""),
    ],
)
@pytest.mark.slow
def test_a_full_disk_or_a_crash_leaves_the_earlier_file_whole(saved, mishap, said):
    before = saved.read_bytes()
    done = python(
        f"import os, resource, sys, pvsim; p = sys.argv[1]; r = pvsim.load(p); {mishap}; r.save(p)",
        saved,
    )
    assert done.returncode == (1 if said else 9)
    assert said in done.stderr
    assert saved.read_bytes() == before
    assert not said or list(saved.parent.iterdir()) == [saved]


def edited(change):
    def edit(path):
        with h5py.File(path, "r+") as file:
            change(file)

    return edit


def flip_a_stored_byte(path):
    with h5py.File(path) as file:
        where = file["power"].id.get_chunk_info(0).byte_offset + 20
    data = bytearray(path.read_bytes())
    data[where] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "truncated"),
        (lambda path: path.write_text("time,power"), "not an HDF5"),
        (lambda path: path.unlink(), "Cannot read"),
        (lambda path: h5py.File(path, "w").close(), "not a pvsim result"),
        (edited(lambda file: file.attrs.modify("format_version", 4)), "Upgrade pvsim"),
        (edited(lambda file: file.pop("weather")), "damaged"),
        (edited(lambda file: file.update(loss_x=h5py.ExternalLink("other.h5", "x"))), "link"),
        (flip_a_stored_byte, "damaged"),
    ],
)
def test_a_bad_file_gets_a_clear_error(saved, spoil, message):
    spoil(saved)
    with pytest.raises(pvsim.FileError, match=message):
        pvsim.load(saved)


def test_a_range_and_a_column_can_be_read_alone(result, saved):
    part = pvsim.load(saved, start="2021-06-01 11:00", end="2021-06-01T10:00Z", columns=["power"])
    pd.testing.assert_frame_equal(
        part.to_frame(), result.to_frame().loc["2021-06-01 11:00":"2021-06-01 11:50", ["power"]]
    )
    assert part.state is None
    with pytest.raises(pvsim.FileError, match="Did you mean 'power'"):
        pvsim.load(saved, columns=["powr"])
    with pytest.raises(pvsim.FileError, match="runs from"):
        pvsim.load(saved, start="2022")


@pytest.mark.parametrize("label", ["start", "center"])
def test_a_stream_is_identical_to_a_single_run(label, tmp_path, monkeypatch):
    monkeypatch.setattr("pvsim.engine.series.BLOCK", 600)
    monkeypatch.setattr(stream, "WINDOW", 1200)
    frame = (
        rough(5000).rename(columns={"poa_global": "ghi"}).assign(temp_dew=5.0).tz_localize("UTC")
    )
    frame["ghi"] *= np.maximum(np.cos((frame.index.hour - 11.5) * np.pi / 12), 0).to_numpy() ** 2
    frame.iloc[2300:3700, 1] = np.nan
    frame = frame.drop(frame.index[[1199, 1201, 1202, 4000]])
    options = {"label": label, "site": pvsim.Site(latitude="45 deg", longitude="0 deg")}
    cuts = [0, 1, 700, 1199, 1200, 1200, 2500, 2600, 4996]
    chunks = (
        pvsim.Weather(frame[a:b], **options) if b > a else frame[:0]
        for a, b in itertools.pairwise(cuts)
    )
    state = presets.open_rack().stream(chunks, tmp_path / "run.h5")
    got, expected = (
        pvsim.load(tmp_path / "run.h5"),
        presets.open_rack().simulate(pvsim.Weather(frame, **options)),
    )
    pd.testing.assert_frame_equal(got.to_frame(), expected.to_frame(), check_exact=True)
    # Each chunk's made-up light draws warnings of its own.
    assert {n for n in got.notes if not n.warning} == {n for n in expected.notes if not n.warning}
    assert state == got.state == expected.state


@pytest.mark.parametrize(
    ("second", "message"), [(rough(9)[4:], "overlaps"), (rough(9)[5:].assign(ghi=0), "columns")]
)
def test_a_stream_that_fails_leaves_no_file(second, message, tmp_path):
    with pytest.raises(pvsim.WeatherError, match=message):
        four_sinks().stream([rough(9)[:5], second], tmp_path / "run.h5")
    assert not list(tmp_path.iterdir())


def test_totals_and_the_98th_percentile_are_weighted_by_time():
    seconds = np.append(np.full(50, 3600), np.tile([1, 2], 100))
    frame = steady(250, poa_global=np.where(seconds > 2, 1000, 2000))
    weather = pvsim.Weather(
        frame.set_axis(pd.Timestamp("2021") + pd.to_timedelta(seconds.cumsum(), "s")), label="end"
    )
    result = network(pvsim.Ambient(u="16 W/m2K")).simulate(weather, transient=False)
    figures = result.summary()
    assert figures["temp_98"] == pytest.approx(20 + 900 / 16)
    assert "temperature_level" not in figures
    assert figures["total_poa_global"] == pytest.approx(49 + (300 * 2000 + 2 * 1000) / 3.6e6)


@pytest.mark.slow
def test_the_least_standoff_just_meets_the_level(year):
    hot = year.with_columns(temp_air=year.to_frame().temp_air + 12)
    gap = pvsim.studies.least_standoff(hot)

    def level(standoff):
        return (
            presets.rooftop()
            .with_parameters({"array.standoff": standoff})
            .simulate(hot)
            .summary()["temperature_level"]
        )

    assert (level(gap), level(gap - pvsim.Quantity(1, "mm"))) == (0, 1)
    assert pvsim.studies.least_standoff(hot, level=2).m == 0
    with pytest.raises(pvsim.ModelError, match="Even 1 m"):
        pvsim.studies.least_standoff(year.with_columns(temp_air=50, wind_speed=0))


def test_columns_are_quantities_that_cannot_be_changed():
    result = four_sinks().simulate(steady(2))
    assert result.temp_cell.m_as("K") == pytest.approx(
        run(four_sinks(), steady(2)).temp_cell + 273.15
    )
    result.power.m[0] = 0
    assert result.power.m[0] == pytest.approx(result.power.m[1])
    with pytest.raises(AttributeError, match="Did you mean 'temp_cell'"):
        _ = result.temp_cel
