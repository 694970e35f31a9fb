"""The JSON API, held against the shell and the library."""

import http.client
import json
import re
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import PAN
from served import running, shell_run, values

import pvsim
from pvsim import progress
from pvsim.cli import main
from pvsim.server.jobs import Jobs
from pvsim.server.session import Session

approx = pytest.approx


def controls(described):
    return {each["path"]: each for part in described["parts"] for each in part["controls"]}


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("open_rack", {"array.pitch": "4 m", "sky.model": "Bliss", "module.layout.rows": 20}),
        ("rooftop", {"array.standoff": "3 cm", "roof_cavity.opening": 0.5}),
        (
            "east_west",
            {"ground_radiation.cover": "grass", "ground_radiation.cover.emissivity": 0.7},
        ),
        ("carport", {"module.stack": "glass_glass", "array.modules_up": 3, "module.dc_ac": 1.9}),
    ],
)
def test_the_same_words_give_the_shells_figures(api, site, tmp_path, preset, changes):
    words = [word for path, value in changes.items() for word in ("--set", f"{path}={value}")]
    expected = values(shell_run(tmp_path, site / "june.csv", "--preset", preset, *words)["figures"])
    request = api.design(preset, set=changes)
    assert values(api.ok("run", request)["figures"]) == approx(expected, rel=1e-9)
    (saved := tmp_path / "saved.toml").write_bytes(api.send("download/scenario", request).content)
    again = shell_run(tmp_path, site / "june.csv", "--scenario", saved)["figures"]
    assert values(again) == approx(expected, rel=1e-9)


@pytest.mark.slow
def test_every_preset_and_model_is_described_and_run(api):
    presets = api.ok("catalogue")["presets"]
    assert {each["name"] for each in presets} >= {*pvsim.presets.__all__, "Faiman", "Fuentes"}
    for each in presets:
        request = {"scenario": each["scenario"]}
        described = api.ok("describe", request)
        assert described["drawing"]["shapes"] and each["description"]
        views = {"weather": api.weather, "include": ["heat", "coefficients", "day", "year"]}
        found = api.ok("run", request | views)
        assert 20 < found["figures"]["temp_cell_weighted"]["value"] < 80
        assert len(found["day"]["hours"]) == 24


@pytest.mark.slow
@pytest.mark.parametrize("form", ["preset", "saved"])
def test_each_control_takes_its_own_value_and_changes_nothing(api, form):
    request = {"scenario": {"preset": "rooftop", "module": {"stack": "glass_glass"}}}
    saved = api.send("download/scenario", request).content
    request = request if form == "preset" else api.ok("upload/scenario", saved)
    for path, each in controls(api.ok("describe", request)).items():
        if each["value"] not in (None, "") and not each["derived"]:
            typed = f"{each['value']} {each['unit']}" if each.get("unit") else each["value"]
            assert (
                api.send("download/scenario", request | {"set": {path: typed}}).content == saved
            ), path


def test_a_control_has_its_parameters_own_unit_bounds_and_words(api):
    fan = {"type": "Fan", "u": "5 W/m2K"}
    once = api.ok("describe", {"scenario": {"preset": "facade"}, "add": fan})
    found = controls(api.ok("describe", {"scenario": once["scenario"], "add": fan}))
    expected = {"unit": "W/m^2/K", "min": 0, "max": 80, "value": 5, "primary": True}
    assert found["fan_2.u"].items() >= (expected | {"description": "What the fan adds."}).items()
    assert [option["value"] for option in found["fan.speed"]["options"]] == ["low", "high"]
    assert "fan.curve" not in found
    assert (found["cavity.temp_room"]["value"], found["cavity.temp_room"]["unit"]) == (22, "degC")
    for each in (each for each in found.values() if each.get("slider")):
        low, high = each["slider"]["min"], each["slider"]["max"]
        assert each["min"] is None or low >= each["min"]
        assert each["above"] is None or low > each["above"]
        assert each["max"] is None or high <= each["max"]


def test_edits_keep_a_scenario_short_and_can_be_taken_back(api):
    def edited(scenario, **edit):
        return api.ok("describe", {"scenario": scenario, **edit})["scenario"]

    spaced = edited({"preset": "tracker", "array": {"gcr": 0.3}}, set={"array.pitch": "7 m"})
    assert spaced == {"preset": "tracker", "array": {"pitch": "7 m"}}
    assert edited(spaced, set={"array.pitch": None})["array"] == {}
    dark = edited(edited({"preset": "m3"}, set={"sky.offset": "2 K"}), remove="sky")
    assert dark == {"preset": "m3", "sinks": [], "without": ["sky"]}
    word = {"preset": "m1", "sinks": ["Sky"]}
    assert edited(word, set={"sky.offset": "2 K"})["sinks"] == [{"type": "Sky", "offset": "2 K"}]


@pytest.mark.parametrize(
    ("more", "path", "said"),
    [
        ({"set": {"array.albedo": 0.2, "sky.offset": "99 K"}}, "sky.offset", "sky.offset is 99"),
        ({"set": {"array.tilt": 30}}, "array.tilt", "no unit"),
        ({"set": {"array.height": "0.1 m"}}, "array.height", "ground"),
        ({"set": {"aray.tilt": "3 deg"}}, "aray.tilt", "'array'"),
        ({"scenario": {"preset": "m1", "array": {"gcr": 7}}}, "array.gcr", "at most 1"),
        ({"scenario": {"preset": "m1", "aray": {}}}, "aray", "'array'"),
        ({"include": ["heet"]}, "include", "'heat'"),
    ],
)
def test_a_mistake_has_its_path(api, more, path, said):
    error = api.refused("run", api.design(**more))
    assert error["path"] == path and said in error["message"]


def test_modules_come_from_a_pan_file_and_the_database(api, site, tmp_path):
    (pan := tmp_path / "m.PAN").write_text(PAN, "utf-8")
    found = api.ok("modules?search=canadian+cs3u-380mb+AG")["modules"]
    assert [each["module"] for each in found] == [{"cec": "Canadian_Solar_Inc__CS3U_380MB_AG"}]
    given = {
        ("--pan", pan): api.ok("upload/pan?name=m.PAN", pan.read_bytes())["module"],
        ("--cec", found[0]["module"]["cec"]): found[0]["module"],
    }
    for flags, module in given.items():
        expected = shell_run(tmp_path, site / "june.csv", "--preset", "vertical", *flags)
        answer = api.ok("run", api.design(scenario={"preset": "vertical", "module": module}))
        assert values(answer["figures"]) == approx(values(expected["figures"]), rel=1e-9)
    warnings = [note["message"] for note in answer["notes"] if note["warning"]]
    assert any("gives no bifaciality" in text for text in warnings)


def test_weather_is_asked_for_what_it_lacks(api, year):
    frame = year.between("1990-06-01", "1990-06-02").to_frame()[["ghi", "temp_air", "wind_speed"]]
    table = frame.tz_localize(None).rename(columns={"wind_speed": "Q7"}).rename_axis("time")
    content = table.iloc[:23].to_csv(date_format="%d/%m/%Y %H:%M").encode()
    request = api.design(weather=api.ok("upload/weather?name=mast.csv", content)["id"])
    options, asked = {}, []
    answers = {
        "dayfirst": {"dayfirst": True},
        "site.latitude": {"site": {"latitude": "36.1 deg", "longitude": "-79.95 deg"}},
        "timezone": {"timezone": "UTC-5"},
        "columns.wind_speed": {"columns": {"wind_speed": "Q7"}},
        "wind_height": {"wind_height": "10 m"},
    }
    request["scenario"]["weather"] = options
    while questions := (found := api.ok("inspect", request))["questions"]:
        assert found["ready"] == (questions[0]["path"] == "wind_height")
        for each in questions:
            asked.append(each["path"])
            options |= answers.get(each["path"], {})
            assert "Q7" in each.get("suggestions", ["Q7"])
        assert len(asked) < 9
    assert found["ready"] and set(asked) >= answers.keys()


def test_gaps_are_null_and_the_series_is_the_shells(api, tmp_path, days):
    frame = days(2).rename_axis("time")
    frame.iloc[10:20, 1] = np.nan
    frame.to_csv(path := tmp_path / "gaps.csv")
    request = api.design(weather=api.ok("upload/weather", path.read_bytes())["id"])
    shell_run(tmp_path, path, "-o", tmp_path / "series.csv")
    assert api.send("download/series", request).content == (tmp_path / "series.csv").read_bytes()
    found = api.ok("run", request | {"include": ["series", "day", "year", "heat"]})["series"]
    expected = pd.read_csv(tmp_path / "series.csv")["temp_cell"]
    assert found["columns"]["temp_cell"][15] is None
    assert np.array(found["columns"]["temp_cell"], float) == approx(expected, nan_ok=True)


@pytest.mark.parametrize("model", [pvsim.presets.open_rack(), pvsim.empirical.Fuentes()])
def test_steps_without_a_server_state_equal_a_stepper(api, tmp_path, model):
    pvsim.Scenario(model).save(tmp_path / "s.toml")
    request = api.ok("upload/scenario", (tmp_path / "s.toml").read_bytes()) | {"seconds": 60}
    stepper, state = pvsim.Stepper(model), None
    for light in (0, 900, 900, 200):
        inputs = {"poa_global": [light, 500], "temp_air": 20, "wind_speed": 2}
        answer = api.ok("step", request | {"inputs": inputs, "state": state})
        expected = stepper.step(60, **inputs | {"poa_global": np.array([light, 500.0])})
        assert answer["outputs"]["temp_cell"] == approx(expected["temp_cell"], abs=0.01)
        state = answer["state"]


def test_a_shaded_moment_equals_the_library(api, site):
    shade = {"shade": [[6, 3, 0.3]], "operating": "string"}
    found = api.ok("cells", api.design(cells=shade, time="1989-06-02T11:30"))
    hour = pvsim.read_weather(site / "june.csv").between("1989-06-02 12:00", "1989-06-02 13:00")
    network = pvsim.presets.open_rack().by_cell(shade={(6, 3): 0.3}, operating="string")
    expected = network.simulate(hour, transient=False).cells.temperature.m[0]
    assert np.array(found["temperature"]) == approx(expected)
    assert found["temp_hottest_cell"] == approx(expected[5, 2]) and np.ptp(expected) > 20


@pytest.mark.slow
def test_intervals_equal_the_shells_and_reach_the_download(api, site, tmp_path):
    expected = shell_run(tmp_path, site / "june.csv", "--preset", "m2", intervals=True)["figures"]
    found = api.job("intervals", api.design("m2"))["figures"]
    assert api.ok("download/figures", api.design("m2"))["figures"] == expected
    assert expected["temp_98"]["interval"].items() < found["temp_98"]["interval"].items()


def test_a_sweep_goes_on_past_a_design_that_cannot_be_built(api):
    sweep = {"path": "array.height", "values": ["0.1 m", "3 m"]}
    low, high = api.job("sweep", api.design(**sweep))["rows"]
    alone = api.ok("run", api.design(set={"array.height": "3 m"}))["figures"]
    assert "ground" in low["error"]
    assert high["figures"]["temp_98"]["value"] == alone["temp_98"]["value"]


@pytest.mark.slow
def test_the_search_finds_a_design_that_a_run_confirms(api):
    goal = {"minimize": "ambient.u", "at_most": {"temp_98": 50}}
    found = api.job(
        "search", api.design("m2", vary={"ambient.u": ["10 W/m2K", "60 W/m2K"]}, **goal)
    )
    again = api.ok("run", api.design("m2", set=found["values"]))["figures"]["temp_98"]["value"]
    assert found["feasible"] and 49.8 < again <= 50
    assert again == found["figures"]["temp_98"]["value"]


@pytest.mark.slow
def test_a_job_is_cancelled_by_request_and_by_the_next_of_its_slot(api):
    sweep = api.design(path="array.tilt", values=[f"{n} deg" for n in range(50)], slot="mine")
    first, second = api.ok("jobs/sweep", sweep), api.ok("jobs/sweep", sweep)
    assert api.until(first)["state"] == "cancelled"
    assert api.until(second, lambda status: status["done"])["total"] == 50
    api.ok(f"jobs/{second['id']}", method="DELETE")
    ended = api.until(second)
    assert ended["state"] == "cancelled" and 0 < len(ended["result"]["rows"]) < 50


def test_a_run_stops_when_its_client_leaves(api, monkeypatch):
    started, stopped = threading.Event(), threading.Event()

    def endless(*_):
        started.set()
        try:
            while not stopped.wait(0.01):
                progress.checkpoint()
        finally:
            stopped.set()

    monkeypatch.setattr(Session, "result", endless)
    connection = http.client.HTTPConnection(api.host)
    headers = {"Authorization": f"Bearer {api.server.token}"}
    connection.request("POST", "/api/v1/run", json.dumps(api.design()), headers)
    assert started.wait(30) and not stopped.is_set()
    connection.close()
    assert stopped.wait(30)


def test_a_workbooks_sheets_are_offered(api, tmp_path, days):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        for name in ("north", "south"):
            days(1).rename_axis("time").to_excel(book, sheet_name=name)
    request = api.design(weather=api.ok("upload/weather", path.read_bytes())["id"])
    asked, _wind_height = api.ok("inspect", request)["questions"]
    assert (asked["path"], asked["suggestions"]) == ("sheet", ["north", "south"])


def test_a_job_gives_way_to_a_request_but_never_for_good():
    """It may hold a lock that the request waits for."""
    pauses, ended = [], threading.Event()

    class Busy(threading.Event):
        def wait(self, timeout=None):
            pauses.append(timeout)

    Jobs(Busy()).start("any", None, lambda: (progress.checkpoint(), ended.set()))
    assert ended.wait(30) and pauses and None not in pauses


def test_a_command_lines_scenario_may_name_files_and_the_page_gets_values(site, tmp_path):
    (tmp_path / "m.PAN").write_text(PAN, "utf-8")
    fan = f'[[sinks]]\ntype = "Fan"\nu = "3 W/m2K"\ncurve = {json.dumps(__file__)}'
    (path := tmp_path / "s.toml").write_text(f'preset = "m3"\nmodule.pan = "m.PAN"\n{fan}')
    flags = ["--scenario", path, "--plugin", site / "fans.py", "--wind-height", "3"]
    given = {"scenario": path, "plugins": [site / "fans.py"], "options": {"wind_height": "3 m"}}
    with running(site / "june.csv", **given) as client:
        scenario = client.start["scenario"]
        found = client.ok("run", client.design(scenario=scenario))
        assert client.send(f"weather/{client.weather}").content == (site / "june.csv").read_bytes()
    assert "m.PAN" not in json.dumps(scenario) and scenario["weather"] == {"wind_height": "3 m"}
    expected = shell_run(tmp_path, site / "june.csv", *flags)["figures"]
    assert values(found["figures"]) == approx(values(expected), rel=1e-9)


@pytest.mark.parametrize(
    ("words", "said"),
    [("absent.epw", "Cannot read absent.epw"), ("--scenario absent.toml", "does not exist")],
)
def test_the_command_refuses_what_it_cannot_open(words, said):
    done = CliRunner().invoke(main, ["serve", "--no-browser", *words.split()])
    assert done.exit_code == 1 and said in done.output


def test_a_port_in_use_is_explained(api):
    done = CliRunner().invoke(main, ["serve", "--no-browser", "--port", api.host.split(":")[1]])
    assert done.exit_code == 1 and "--port 0" in done.output


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C there reaches the whole console.")
def test_ctrl_c_stops_the_command_during_a_job_and_the_token_is_printed_once():
    import signal
    from types import SimpleNamespace

    from served import Client

    code = (
        "import signal, sys; from pvsim.cli import main, serve;"
        "assert 'starlette' not in sys.modules;"
        "signal.signal(signal.SIGINT, signal.default_int_handler); main(['serve', '--no-browser'])"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        try:
            origin, token = re.search(
                r"(http://\S+)/#token=(\S+)", process.stdout.readline()
            ).groups()
            assert "Ctrl-C" in process.stdout.readline()
            client = Client(SimpleNamespace(origin=origin, token=token))
            sweep = client.design(path="array.tilt", values=[f"{n} deg" for n in range(50)])
            client.until(client.ok("jobs/sweep", sweep), lambda status: status["done"])
            process.send_signal(signal.SIGINT)
            rest = process.communicate(timeout=60)[0]
        finally:
            process.kill()
    assert origin.startswith("http://127.0.0.1:")
    assert (process.returncode, rest) == (0, "")
