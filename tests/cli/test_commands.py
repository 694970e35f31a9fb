import csv
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from click.testing import CliRunner
from helpers import CEC_MODULE, PAN

import pvsim
from pvsim.cli import main
from pvsim.files import write_csv

WEATHER = """time,poa_global,temp_air,wind_speed
2024-06-13 10:00,800,20,1
2024-06-13 10:01,200,21,3
2024-06-13 10:02,1000,22,2
"""
PLUGIN = """import attrs, pvsim

@attrs.frozen(kw_only=True)
class Fan(pvsim.HeatSink):
    h: pvsim.Quantity = pvsim.parameter("W/m^2/K", default="11 W/m^2/K")

    def heat_loss(self, surface, weather):
        return self.h * (surface.temperature - weather.temp_air)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("w.csv").write_text(WEATHER)
    Path("fan.toml").write_text('preset = "m1"\n[[sinks]]\ntype = "plugin:Fan"')


@pytest.fixture
def few_samples(monkeypatch):
    """For a report that must show intervals, whatever their values."""
    monkeypatch.setitem(pvsim.studies.uncertainty.__kwdefaults__, "samples", 16)


def call(line, *more, fails=False):
    result = CliRunner().invoke(main, [*line.split(), *map(str, more)], catch_exceptions=False)
    assert bool(result.exit_code) == fails, result.output
    return result.stderr if fails else result.stdout


def test_run_equals_pvlib():
    call("run w.csv --preset faiman --steady -o out.csv")
    given, out = pd.read_csv("w.csv"), pd.read_csv("out.csv")
    expected = pvlib.temperature.faiman(given.poa_global, given.temp_air, given.wind_speed)
    np.testing.assert_allclose(out.temp_cell, expected, atol=1e-6)
    assert list(pd.to_datetime(out.time)) == list(pd.to_datetime(given.time))


@pytest.mark.slow
def test_the_default_is_open_rack_and_a_saved_result_can_be_read_and_reported():
    printed = call("run w.csv -o out.h5")
    expected = pvsim.presets.open_rack().simulate(pvsim.read_weather("w.csv"))
    pd.testing.assert_frame_equal(pvsim.load("out.h5").to_frame(), expected.to_frame())
    assert f"{expected.summary()['temp_cell_max']:.1f} °C" in printed
    assert call("inspect out.h5") in printed
    call("report out.h5")
    assert "<html" in Path("out.html").read_text("utf-8")


def test_without_an_output_nothing_is_written():
    assert "Where the heat went" in call("run w.csv")
    assert sorted(path.name for path in Path().iterdir()) == ["fan.toml", "w.csv"]


def test_an_empirical_scenario():
    Path("s.toml").write_text('[model]\ntype = "Ross"\nk = "0.03 K*m^2/W"')
    call("run w.csv --scenario s.toml -o out.csv")
    assert list(pd.read_csv("out.csv").temp_module) == pytest.approx([44, 27, 52])


def test_csv_has_each_side(tmy3_path):
    Path("day.csv").write_text("".join(tmy3_path.read_text().splitlines(True)[:50]))
    call("run day.csv --preset east_west -o out.csv")
    out = pd.read_csv("out.csv")
    np.testing.assert_allclose(out.power, (out["east.power"] + out["west.power"]) / 2)
    assert out["east.power"][9] > out["west.power"][9]


def test_weather_options_reach_the_reader_and_beat_the_scenario():
    rows = [f"01/02/2024 1{h}:00;{p};800;68,0;7,2" for h in (0, 1) for p in "AB"]
    Path("odd.csv").write_text("\n".join(["time;plant;G;X;Y", *rows]))
    Path("s.toml").write_text('preset = "m2"\n[weather]\nlabel = "start"\ncolumns.poa_global = "G"')
    call(
        "run odd.csv -o out.h5 --scenario s.toml --column temp_air=X --column wind_speed=Y --unit "
        "temp_air=degF --unit wind_speed=km/h --where plant=B --timezone UTC+1 --label end "
        "--monthfirst --latitude 40 --longitude -105.5 --altitude 1km --wind-height 3m --decimal ,"
    )
    weather = pvsim.load("out.h5").weather
    assert list(weather.index) == list(pd.date_range("2024-01-02 09:00Z", periods=2, freq="1h"))
    assert dict(weather.to_frame().mean()) == pytest.approx(
        {"poa_global": 800, "temp_air": 20, "wind_speed": 2}
    )
    assert weather.site == pvsim.Site(latitude="40 deg", longitude="-105.5 deg", altitude="1000 m")
    assert (weather.label, weather.wind_height.m_as("m")) == ("end", 3)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("runn", "Did you mean 'run'"),
        ("run absent.csv", "absent.csv"),
        ("run w.csv --preset openrack", "Did you mean 'open_rack'"),
        ("fit w.csv --preset m1 --scenario fan.toml", "not both"),
        ("fit w.csv --preset m1 --preset m2", "--preset is given 2 times"),
        ("run w.csv --dayfirst --monthfirst", "given 2 times"),
        ("run w.csv --column temp_air=A --column temp_air=B", "given twice"),
        ("run w.csv --pan a.PAN --cec b", "not both"),
        ("run w.csv --set array.pich=6m", "Did you mean 'array.pitch'"),
        ("run w.csv --set array.pitch=6", "has no unit"),
        ("run w.csv --preset m1 --preset m2 -o a.h5", "use pvsim batch"),
        ("run w.csv --preset m1 --preset open_rack --sweep ambient.u=9W/m2K", "design open_rack"),
        ("run w.csv --scenario absent.toml", "absent.toml does not exist"),
        ("run w.csv --scenario w.csv", "not valid TOML"),
        ("run w.csv --scenario fan.toml", "--plugin"),
        ("run w.csv --scenario fan.toml --plugin absent", "not an installed module"),
        ("run w.csv --scenario fan.toml --plugin absent.py", "Cannot read the plugin"),
        ("run w.csv --column temp_air", "NAME=HEADER"),
        ("run w.csv --latitude 40", "both --latitude and --longitude"),
        ("run w.csv --wind-height 10kg", "cannot be converted"),
        ("run absent.csv -o out.txt", ".h5 or .csv or .html"),
        ("run absent.csv -o no/out.h5", "folder does not exist"),
        ("run absent.csv -o .", "is a folder"),
        ("run w.csv -o ./w.csv", "overwrite an input"),
        ("report w.csv", "w.csv"),
        ("demo --out w.csv", "Cannot make the folder"),
    ],
)
def test_a_mistake_is_a_plain_message(line, message):
    assert message in call(line, fails=True)
    assert Path("w.csv").read_text() == WEATHER


def test_an_input_under_another_name_is_not_overwritten():
    os.link("w.csv", "same.csv")
    assert "overwrite an input" in call("run w.csv -o same.csv", fails=True)


def test_a_plugin_adds_its_loss():
    Path("fan.py").write_text(PLUGIN)
    call("run w.csv --scenario fan.toml --plugin fan.py -o out.csv")
    out = pd.read_csv("out.csv")
    np.testing.assert_allclose(out.loss_fan / out.loss_ambient, 11 / 29)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("self.h *", "self.hh *", "fan.py, line 8: AttributeError"),
        ("self.h *", "self.h +", "fan.py, line 8"),
        ("weather):", "weather)", "fan.py, line 7: SyntaxError"),
        ("import attrs", "import atrs", "fan.py, line 1: ModuleNotFoundError"),
        ('"W/m^2/K", d', '"W/m^2/K", low=1, d', "fan.py, line 5: TypeError"),
        ("heat_loss", "heatloss", "write heat_loss"),
    ],
)
def test_a_fault_in_a_plugin_gives_its_line(old, new, message):
    Path("fan.py").write_text(PLUGIN.replace(old, new))
    printed = call("run w.csv --scenario fan.toml --plugin fan.py", fails=True)
    assert message in printed
    assert len(printed.splitlines()) == 1


def test_a_warning_is_one_line():
    Path("s.toml").write_text('preset = "m1"\n[[sinks]]\ntype = "Sky"')
    result = CliRunner().invoke(main, ["run", "w.csv", "--scenario", "s.toml"])
    assert result.exit_code == 0
    assert result.stderr.startswith("Warning: The U-value")
    assert len(result.stderr.splitlines()) == 1


def test_inspect():
    assert "wind_speed" in call("inspect w.csv")
    Path("m.PAN").write_text(PAN, "utf-8")
    Path("s.toml").write_text('preset = "open_rack"\n' + call("inspect m.PAN"), "utf-8")
    Path("full.toml").write_text(call("inspect s.toml"), "utf-8")
    expected = pvsim.presets.open_rack(module=pvsim.Module.from_pan("m.PAN"))
    assert pvsim.Scenario.load("full.toml").model == expected


@pytest.mark.slow
def test_the_demo_can_be_rerun_from_its_scenario_and_keeps_edits(monkeypatch, few_samples):
    printed = call("demo --out a/b")
    result = pvsim.load("a/b/result.h5")
    assert len(result) == 8760
    assert result.summary()["total_poa_rear"] > 0
    assert "<html" in Path("a/b/report.html").read_text("utf-8")
    again = call("run a/b/greensboro.csv --scenario a/b/scenario.toml")
    assert again.partition("\n")[2] in printed
    monkeypatch.setattr("pvsim.cli.demo.write_result", lambda *_: None)
    Path("a/b/scenario.toml").write_text("# mine")
    assert "has been edited" in call("demo --out a/b")
    assert Path("a/b/scenario.toml").read_text() == "# mine"


def test_help_and_version():
    assert call("--version") == f"pvsim {pvsim.__version__}\n"
    for name in ("demo", "run", "inspect", "report"):
        assert name in call("--help")
        assert "Usage" in call(f"{name} --help")


@pytest.mark.slow
def test_a_console_that_is_not_utf_8():
    Path("s.toml").write_text(
        'preset = "m1"\n[[sinks]]\ntype = "Ground"\nu = "1 W/m2K"\nname = "土"', "utf-8"
    )
    done = subprocess.run(
        [sys.executable, "-m", "pvsim", "run", "w.csv", "--scenario", "s.toml"],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
        check=True,
    )
    assert b"degC" in done.stdout
    assert rb"\u571f" in done.stdout


def test_text_stays_text_in_a_spreadsheet():
    frame = pd.DataFrame(
        {"=a": [-1.5, 2.0], "b": ["@SUM(1)", "x\r=1"], "c": pd.Categorical(["+1", "ü"])},
        index=pd.Index(["-x", " =y"], name="=i"),
    )
    before = frame.copy()
    write_csv(frame, "t.csv")
    with Path("t.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [
            ["'=i", "'=a", "b", "c"],
            ["'-x", "-1.5", "'@SUM(1)", "'+1"],
            ["' =y", "2.0", "x\r=1", "ü"],
        ]
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.slow
def test_one_command_goes_from_files_to_every_output(few_samples):
    Path("m.PAN").write_text(PAN, "utf-8")
    printed = call("run w.csv --pan m.PAN --set array.tilt=10deg -o a.h5 -o a.csv -o a.html")
    Path("s.toml").write_text('preset = "open_rack"\nmodule.pan = "m.PAN"')
    model = pvsim.Scenario.load("s.toml").model.with_parameters({"array.tilt": "10 deg"})
    weather = pvsim.read_weather("w.csv")
    np.testing.assert_allclose(pd.read_csv("a.csv").power, model.simulate(weather).power.m)
    u_c = pvsim.studies.equivalent_coefficients(model, weather).pvsyst.u_c.m
    page = Path("a.html").read_text("utf-8")
    for text in (printed, page):
        assert f"Uc {u_c:.1f} W/m²K" in text
        assert "kWh/kWp" in text
        assert "90 % interval" in text
    assert model.module.name in page
    assert "<h1>w</h1>" in page


def test_a_module_replaces_that_of_a_saved_scenario():
    pvsim.Scenario(pvsim.presets.m2()).save("s.toml")
    call(f"run w.csv --scenario s.toml --cec {CEC_MODULE} -o a.h5")
    module = pvsim.load("a.h5").model["module"]
    assert module["name"] == "Canadian Solar Inc CS5P 220M"
    assert module["electrical"]["type"] == "SingleDiode"


def test_designs_are_shown_side_by_side():
    call("run w.csv --preset m1 --preset m2 --sweep ambient.u=20W/m2K,40W/m2K -o a.csv -o a.html")
    table = pd.read_csv("a.csv", index_col=0)
    weather = pvsim.read_weather("w.csv")
    hot, cool = (
        pvsim.presets.m1().with_parameters({"ambient.u": u}).simulate(weather).summary()
        for u in ("20 W/m2K", "40 W/m2K")
    )
    change = cool["temp_cell_weighted"] - hot["temp_cell_weighted"]
    assert table.temp_change["m1, ambient.u = 40W/m2K"] == pytest.approx(change)
    assert len(table) == 4
    assert "U-value 40 W/m²/K, not 20 W/m²/K" in Path("a.html").read_text("utf-8")


@pytest.mark.slow
def test_a_saved_fit_is_run_and_reported_with_its_warnings(measured, days, few_samples):
    measured.rename_axis("time").to_csv("logger.csv")
    days(2).assign(wind_speed=12).rename_axis("time").to_csv("gale.csv")
    call("fit logger.csv --preset m3 --free ambient.u -o fit.h5")
    call("report fit.h5")
    assert "Calibration of a thermal model" in Path("fit.html").read_text("utf-8")
    call("run gale.csv --fit fit.h5 -o gale.html")
    box = Path("gale.html").read_text("utf-8").split("<aside")[1].split("</aside")[0]
    assert box.count("The fit has seen wind") == 1


def test_several_module_sensors_are_averaged():
    pd.read_csv("w.csv").assign(A=[40, 41, 42], B=[42, 45, 44]).to_csv("two.csv", index=False)
    call("run two.csv --column temp_module=A --column temp_module=B -o a.h5")
    assert list(pvsim.load("a.h5").weather.to_frame().temp_module) == [41, 43, 43]


def test_a_word_sets_a_whole_part_which_other_values_then_change():
    call("run w.csv --set sky.model.weight=0.5 --set sky.model=CloudySwinbank -o a.h5")
    model = pvsim.presets.open_rack().with_parts(
        pvsim.Sky(model=pvsim.sky.CloudySwinbank(weight=0.5))
    )
    expected = model.simulate(pvsim.read_weather("w.csv"))
    np.testing.assert_allclose(pvsim.load("a.h5").temp_sky.m, expected.temp_sky.m)
    assert "Swinbank" in call("run w.csv --set sky.model=Swinbnk", fails=True)


@pytest.mark.slow
def test_a_doubt_on_the_command_line_sets_the_interval():
    sure = ("ambient.u", "module.absorptance_front", "module.absorptance_rear")
    doubts = " ".join(f"--doubt {path}=0" for path in (*sure, "forced_convection.u"))
    doubts += " --doubt weather.wind_speed=0 --doubt weather.temp_air=2K"
    printed = call(f"run w.csv --preset faiman {doubts}")
    line = next(line for line in printed.splitlines() if "Highest cell temperature" in line)
    low, _, high, _ = line.split()[-4:]
    assert float(high) - float(low) == pytest.approx(2 * 1.645 * 2, abs=0.25)
    assert "Keep one" in call(f"run w.csv --no-uncertainty {doubts}", fails=True)


@pytest.mark.slow
def test_a_cover_by_name_puts_an_array_on_a_roof():
    roof = "--set ground_radiation.cover=building --set array.elevation=8m"
    call(f"run w.csv --preset east_west {roof} --no-uncertainty -o a.h5 -o a.html")
    sinks = {sink["name"]: sink for sink in pvsim.load("a.h5").model["sinks"]}
    assert sinks["ground_radiation"]["cover"]["temp_behind"] == "295.15 K"
    page = Path("a.html").read_text("utf-8")
    assert "on a flat roof 8 m high" in page
    assert "<dd>22 °C</dd>" in page
