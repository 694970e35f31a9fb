"""The page in Chromium: each job of a user, held against `pvsim run` on what is downloaded."""

import contextlib
import json
import re

import pandas as pd
import pytest
from helpers import PAN
from served import running, shell_run

import pvsim
from pvsim.report.answers import figure

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)
pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=console.error(1)>"


class Page:
    """What a user does. Any error in the console fails the test, but for `allowed` statuses."""

    def __init__(self, browser, api, folder, weather):
        self.api, self.folder, self.weather = api, folder, weather
        self.context = browser.new_context(viewport={"width": 1366, "height": 768})
        self.tab, self.faults, self.allowed = self.context.new_page(), [], []
        self.tab.set_default_timeout(60_000)
        self.tab.on(
            "console", lambda m: m.type in ("error", "warning") and self.faults.append(m.text)
        )
        self.tab.on("pageerror", lambda error: self.faults.append(error.stack))
        self.tab.on("request", self._check_address)
        self.tab.goto(api.server.address)
        self.at("want-intervals").dispatch_event("click")  # They take a hundred runs.
        self.settle()

    def _check_address(self, request):
        address = request.url.partition("#")[0]
        if self.api.server.origin not in address or self.api.server.token in address:
            self.faults.append(address)

    def at(self, name):
        return self.tab.locator(f'[id="{name}"]')

    def settle(self):
        expect(self.tab.locator("body:not(.starting, .busy)")).to_be_attached()
        expect(self.tab.locator("#views .outdated")).to_have_count(0)

    def press(self, name):
        self.tab.get_by_role("button", name=name, exact=True).click()
        self.settle()

    def view(self, name):
        self.tab.get_by_role("tab", name=name).click()
        self.settle()
        return self.at("views")

    def preset(self, name):
        self.at("preset").select_option(name)
        self.settle()

    def type(self, path, text):
        self.at(f"field:{path}").fill(text)
        self.tab.keyboard.press("Enter")
        self.settle()

    def open(self, path):
        with self.tab.expect_file_chooser() as chooser:
            self.at("open").click()
        chooser.value.set_files(path)

    def download(self, name):
        self.tab.locator("#downloads summary").click()
        with self.tab.expect_download() as download:
            self.at("download-list").get_by_role("button", name=re.compile(f"^{name}")).click()
        download.value.save_as(path := self.folder / download.value.suggested_filename)
        return path

    def shown(self, name="temp_cell_weighted"):
        return self.tab.locator(f'#cards [data-figure="{name}"] strong').inner_text()

    def check_against_shell(self, *flags, **options):
        """Every figure on the cards, and in the open view."""
        self.settle()
        expect(self.tab.locator("body.stale")).to_have_count(0)
        words = [self.weather, "--scenario", self.download("Scenario"), *flags]
        found = shell_run(self.folder, *words, **options)
        pairs = self.tab.locator("[data-figure]").evaluate_all(
            "all => all.map(node => [node.dataset.figure, node.innerText.split(/\\s/)[0]])"
        )
        assert len(pairs) >= 4
        assert pairs == [[name, figure(name, found["figures"][name]["value"])] for name, _ in pairs]
        return found


@contextlib.contextmanager
def opened(*arguments):
    page = Page(*arguments)
    try:
        yield page
    finally:
        page.context.close()
    assert [text for text in page.faults if not any(each in text for each in page.allowed)] == []


@pytest.fixture
def page(browser, api, site, tmp_path):
    with opened(browser, api, tmp_path, site / "june.csv") as page:
        yield page


def test_a_year_is_designed_looked_at_and_taken_away(page, tmy3_path):
    page.open(tmy3_path)
    expect(page.at("state")).to_contain_text("typical year")
    page.preset("rooftop")
    page.at("field:array.standoff:slider").fill("0.02")
    page.type("array.tilt", "0.5 rad")
    expect(page.at("drawing")).to_contain_text("stand-off of 2 cm")
    expect(page.at("drawing")).to_contain_text("28.6°")
    page.view("Notes")
    page.weather = page.download("Weather")
    found = page.check_against_shell("-o", page.folder / "shell.csv")
    level = found["figures"]["temperature_level"]["value"]
    expect(page.tab.locator("#cards .chip")).to_have_text(f"IEC level {level:.0f}")
    assert found["model"]["array"]["standoff"] == "0.02 m"
    assert page.download("Series").read_bytes() == (page.folder / "shell.csv").read_bytes()

    sky = figure("total_loss_sky", found["figures"]["total_loss_sky"]["value"])
    expect(page.view("Heat").get_by_role("row", name="Sky")).to_contain_text(sky)
    u_c = found["coefficients"]["pvsyst"]["values"]["Uc"]["value"]
    expect(page.view("U-values")).to_contain_text(f"Uc {u_c:.1f} W/m²K")
    expect(page.view("Year").get_by_role("row")).to_have_count(13)
    page.at("chart:Day by day").focus()
    for key in ("ArrowRight", "ArrowRight", "Enter"):
        page.tab.keyboard.press(key)
    expect(page.tab.get_by_label("Day", exact=True).and_(page.tab.locator("input"))).to_have_value(
        "1990-01-02"
    )
    page.press("The day after")
    page.at("chart:Temperatures").focus()
    page.tab.keyboard.press("ArrowRight")
    series = pd.read_csv(page.folder / "shell.csv", index_col=0)["temp_cell"]
    first = figure("temp_98", series["1990-01-03 01:00:00-05:00"])
    expect(page.tab.locator(".legend li").first).to_have_text(f"Module{first}")


def test_a_module_comes_from_each_source_and_outlives_its_preset(page):
    (pan := page.folder / "m.PAN").write_text(PAN.replace("Müller Solar", MARKUP), "utf-8")
    page.open(pan)
    expect(page.at("module-name")).to_contain_text(MARKUP)
    page.preset("Faiman")
    page.check_against_shell()
    page.preset("east_west")
    assert page.check_against_shell()["model"]["module"]["electrical"]["type"] == "PVsystDiode"

    page.at("choose-module").click()
    page.tab.get_by_role("searchbox").fill("cs3u 380mb ag")
    page.tab.get_by_role("button", name="Canadian Solar Inc CS3U 380MB AG").click()
    expect(page.at("cautions")).to_contain_text("gives no bifaciality")
    expect(page.at("choose-module")).to_be_focused()
    page.check_against_shell()

    page.allowed.append("422")
    page.at("choose-module").click()
    page.tab.get_by_label("Datasheet").check()
    sheet = {
        "length": "2278 mm",
        "width": "1.134",
        "cells": "144",
        "v_mp": "41.96",
        "i_mp": "13.11",
    }
    sheet |= {"v_oc": "49.9 kg", "i_sc": "14", "alpha_sc": "0.05 %/K", "beta_voc": "-0.26 %/K"}
    for name, text in (sheet | {"bifaciality": "70 %", "mass": "32"}).items():
        page.at(f"sheet:{name}").fill(text)
    page.press("Use this datasheet")
    expect(page.at("sheet:v_oc:error")).to_contain_text("cannot be converted")
    page.at("sheet:v_oc").fill("49.9")
    page.press("Use this datasheet")
    expect(page.at("dialog")).to_be_hidden()
    module = page.check_against_shell()["model"]["module"]
    assert (module["length"], module["bifaciality"]) == ("2.278 m", 0.7)
    assert float(module["mass"].split()[0]) == pytest.approx(32 / 2.278 / 1.134)
    page.at("choose-module").click()
    expect(page.at("sheet:mass")).to_have_value("32")


def test_dropped_weather_is_asked_for_what_it_lacks(page, year):
    frame = year.between("1990-06-01", "1990-06-03").to_frame()[["ghi", "temp_air", "wind_speed"]]
    table = frame.tz_localize(None).rename(columns={"wind_speed": "Q7"}).rename_axis("time")
    table.to_csv(path := page.folder / "mast.csv")
    drop = """([name, text]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], name));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    page.tab.evaluate(drop, [f"{MARKUP}.csv", path.read_text()])
    for answers in (
        {"site.latitude": "36.1", "site.longitude": "-79.95", "timezone": "UTC-5"}
        | {"wind_height": "10 ft"},
        {"columns.wind_speed": "Q7"},
    ):
        for name, text in answers.items():
            page.tab.locator(f'form > .field [id="weather:{name}"]').fill(text)
        page.tab.keyboard.press("Enter")
    expect(page.at("weather-name")).to_have_text(f"{MARKUP}.csv")
    page.weather = path
    page.preset("tracker")
    assert page.check_against_shell()["site"]["latitude"] == "36.1 deg"


def test_a_plugins_sink_has_controls_and_a_scenario_is_opened_again(page, site):
    before = page.shown()
    page.at("add-sink").click()
    page.at("sink:u").fill("6")
    page.press("Add")
    page.at("field:fan.speed").select_option("High")
    page.at("field:fan.u").focus()
    expect(page.at("help")).to_contain_text("What the fan adds. Allowed: at least 0 W/m²/K")
    page.press("Remove Reflection")
    found, after = page.check_against_shell("--plugin", site / "fans.py"), page.shown()
    assert [sink["name"] for sink in found["model"]["sinks"]][-2:] == ["ground_radiation", "fan"]
    assert float(after) < float(before) - 2
    page.preset("m1")
    page.open(page.folder / "scenario.toml")
    expect(page.at("field:fan.u")).to_have_value("6")
    page.settle()
    assert page.shown() == after
    assert after in page.download("Report").read_text("utf-8")


def test_a_mistake_is_explained_at_its_control_and_the_design_stays(page):
    page.allowed.append("422")
    before = page.shown()
    for path, text, said in [
        (
            "array.tilt",
            "200",
            "Tilt is 200°, but must be at most 180°. The design keeps 30°",
        ),
        ("array.height", "0.1", "ground"),
        ("array.modules_up", MARKUP, "whole number"),
    ]:
        page.type(path, text)
        expect(page.at(f"field:{path}:error")).to_contain_text(said)
        expect(page.at(f"field:{path}")).to_have_attribute("aria-invalid", "true")
        assert page.shown() == before
    page.tab.keyboard.press("Escape")
    expect(page.tab.locator("[aria-invalid=true]")).to_have_count(0)
    page.at("add-sink").click()  # It can be built, but this weather cannot run it.
    page.tab.get_by_label("Kind").select_option("FluidLoop")
    page.at("sink:u").fill("20")
    page.press("Add")
    expect(page.tab.locator("dialog .error").last).to_contain_text("needs")
    page.tab.keyboard.press("Escape")
    expect(page.at("undo")).to_be_disabled()
    page.check_against_shell()


def test_an_answer_is_stale_until_its_successor_arrives_and_a_late_one_is_dropped(page):
    held = []
    page.tab.route("**/api/v1/run", lambda route: held.append(route), times=1)
    with page.tab.expect_request("**/api/v1/run"):
        page.at("field:array.tilt:slider").fill("80")
    expect(page.at("cards")).to_have_attribute("aria-busy", "true")
    expect(page.at("cards")).to_have_css("opacity", "0.5")
    expect(page.at("drawing")).to_contain_text("80°")
    page.type("array.tilt", "5")
    held[0].continue_()
    assert page.check_against_shell()["model"]["array"]["tilt"] == "5 deg"


def test_designs_are_pinned_swept_and_searched(page):
    page.preset("rooftop")
    pinned = page.shown("temp_98")
    page.press("Pin")
    page.view("Sweep")
    page.at("sweep:path:from").fill("0.01")
    page.at("sweep:count").fill("50")
    page.at("sweep:go").click()
    expect(page.at("views")).to_contain_text(re.compile(r"\d of 50 runs"))
    page.press("Cancel")
    expect(page.at("views")).to_contain_text("The sweep was stopped")
    expect(page.tab.locator("#views .legend").first).to_have_text("")
    swept = page.tab.locator("#views tbody tr").first.locator("td").nth(1).inner_text()
    page.at("use:0").click()
    assert page.check_against_shell()["model"]["array"]["standoff"] == "0.01 m"
    assert page.shown("temp_98") == swept
    row = page.view("Compare").get_by_role("row", name="T98")
    expect(row.locator("[data-figure]")).to_have_text([pinned, swept])
    expect(page.at("views").get_by_role("row", name="stand-off")).to_contain_text("0.01 m")

    page.view("Search")
    limit = round(float(pinned) + 3)
    page.at("search:way").select_option("minimize")
    page.at("search:objective").select_option("array.standoff")
    page.at("search:limit:0").fill(str(limit))
    page.at("search:go").click()
    page.at("search:use").click()
    assert limit - 0.3 < page.check_against_shell()["figures"]["temp_98"]["value"] <= limit
    page.type("array.tilt", "10")
    expect(page.at("views")).to_contain_text("This search is of an earlier design")
    page.view("Compare")
    page.press("Open design A")
    assert page.shown("temp_98") == pinned


def test_intervals_arrive_afterwards(page):
    page.preset("m1")
    page.at("want-intervals").check()
    page.type("ambient.u", "24")
    expect(page.tab.locator(".interval:not(:empty)")).to_have_count(4)
    ends = page.check_against_shell(intervals=True)["figures"]["temp_98"]["interval"]
    expect(page.tab.locator(".interval").nth(1)).to_have_text(
        f"{ends['low']:.1f} to {ends['high']:.1f}"
    )
    page.type("ambient.u", "25")
    assert f"{ends['low']:.1f} to {ends['high']:.1f}" not in page.at("cards").inner_text()


def test_a_click_shades_a_cell(page):
    page.view("Cells")
    page.at("cell:6:3").click()
    expect(page.at("cell:6:3")).to_have_attribute("aria-pressed", "true")
    expect(page.at("cell:6:3")).to_have_class("hottest")
    page.press("Find the worst shade")
    expect(page.at("cell:12:3")).to_have_attribute("aria-pressed", "true")
    page.at("whole-run").check()
    expect(page.at("views")).to_contain_text("include this shade")
    hottest = page.check_against_shell()["figures"]["temp_hottest_cell_max"]["value"]
    expect(page.at("cell:12:3")).to_have_attribute("aria-label", re.compile(f": {hottest:.1f} °C"))
    assert pvsim.Scenario.load(page.folder / "scenario.toml").model.cells.shade[0][:2] == (12, 3)


def test_a_reload_loses_nothing_and_changes_are_undone(page):
    first = page.shown()
    page.press("Pin")
    page.type("array.gcr", "0.8")
    page.view("Cells")
    page.at("cell:2:2").click()
    page.settle()
    second = page.shown()
    page.tab.reload()
    expect(page.at("cell:2:2")).to_have_attribute("aria-pressed", "true")
    expect(page.at("count:compare")).to_have_text("1")
    assert page.shown() == second != first
    page.press("Undo")
    expect(page.at("cell:2:2")).to_have_attribute("aria-pressed", "false")
    for keys, gcr, shown in [("Control+z", "0.4", first), ("Control+Shift+z", "0.8", second)]:
        page.tab.keyboard.press(keys)
        expect(page.at("field:array.gcr")).to_have_value(gcr)
        page.settle()
        assert page.shown() == shown
    page.press("Reset ground coverage ratio")
    assert page.shown() == first


def test_it_works_by_keyboard_in_a_narrow_window(page):
    page.tab.set_viewport_size({"width": 380, "height": 740})
    page.at("preset").focus()
    for key in ("Tab", "Tab", "ArrowUp", "Tab", "ArrowRight"):
        page.tab.keyboard.press(key)
        page.settle()
    expect(page.at("drawing")).to_contain_text("32°")
    page.at("add-sink").focus()
    expect(page.at("cards")).to_be_in_viewport(ratio=1)
    expect(page.at("drawing")).to_be_in_viewport(ratio=1)
    expect(page.tab.locator('#cards [data-figure="u_v"]')).to_be_in_viewport(ratio=1)
    page.at("tab:design").focus()
    unnamed = """[...document.querySelectorAll("input, select, button")].filter((node) =>
        node.offsetParent && !(node.ariaLabel || node.labels.length || node.innerText)).length"""
    for name in (
        "heat",
        "day",
        "year",
        "coefficients",
        "cells",
        "compare",
        "sweep",
        "search",
        "notes",
    ):
        page.tab.keyboard.press("ArrowRight")
        page.settle()
        expect(page.at(f"view:{name}")).not_to_be_empty()
        assert page.tab.evaluate(f"[document.documentElement.scrollWidth, {unnamed}]") == [
            380,
            0,
        ], name
        if name == "coefficients":
            assert page.tab.locator(".lines .scrolls").evaluate(
                "e => e.scrollWidth <= e.clientWidth"
            )


def test_the_u_values_allow_for_soiling_and_the_downloads_say_how_to_repeat_it(page):
    page.allowed.append("422")
    clean = page.shown("u_c")
    page.view("U-values")
    page.type("soiling", "4")
    page.type("soiling", "50")
    expect(page.at("field:soiling:error")).to_have_text(
        "Soiling loss is 50 %, but must be at most 30 %."
    )
    flags = re.search(r"pvsim run (--soiling \S+)", page.download("Scenario").read_text("utf-8"))[1]
    found = page.check_against_shell(*flags.split())
    assert float(page.shown("u_c")) == pytest.approx(0.96 * float(clean), abs=0.1)
    expect(page.at("cards")).to_contain_text("4 % soiling")
    expect(page.at("views")).to_contain_text(f"Uc {page.shown('u_c')} W/m²K")
    figures = json.loads(page.download("Figures").read_text("utf-8"))
    assert (figures["soiling"], figures["coefficients"]) == (0.04, found["coefficients"])
    page.press("Undo")
    expect(page.at("field:soiling")).to_have_value("")
    assert page.shown("u_c") == clean


def test_light_measured_in_the_plane_is_said_not_to_follow_the_tilt(page, year):
    frame = year.between("1990-06-01", "1990-06-02").to_frame()[["ghi", "temp_air"]]
    frame.assign(poa_global=frame["ghi"]).rename_axis("time").to_csv(
        path := page.folder / "logger.csv"
    )
    page.weather = path
    page.open(path)
    page.press("Use the preset M1: one U-value")
    expect(page.at("cautions")).to_contain_text("tilt, azimuth and tracking do not change it")
    page.at("weather").click()
    page.tab.get_by_text("How the file is read").click()
    answers = {"columns.poa_global": "none", "site.latitude": "36.1", "site.longitude": "-79.95"}
    for name, text in answers.items():
        page.at(f"weather:{name}").fill(text)
    page.press("Use this weather")
    expect(page.at("dialog")).to_be_hidden()
    expect(page.at("cautions")).not_to_contain_text("do not change it")
    page.check_against_shell()

    page.press("Undo")  # A scenario's site may not be that of the present file.
    page.open(page.folder / "scenario.toml")
    expect(page.at("banner")).to_contain_text("also says how the weather is read")


def test_a_reload_keeps_a_change_and_a_sweep_that_are_under_way(page):
    page.view("Sweep")
    page.at("sweep:count").fill("2")
    for route, begin in {
        "**/api/v1/run": lambda: page.at("field:array.tilt:slider").fill("80"),
        re.compile(r"/jobs/(?!sweep)"): page.at("sweep:go").click,
    }.items():
        page.tab.route(route, lambda _: None, times=1)
        with page.tab.expect_request(route):
            begin()
        page.tab.reload()
        page.settle()
    expect(page.at("use:1")).to_be_visible()
    expect(page.at("field:array.tilt")).to_have_value("80")
    page.preset("tracker")
    page.at("use:1").click()
    expect(page.at("views")).to_contain_text("lacks a parameter that this sweep varied")


def test_a_stopped_server_is_explained_and_the_next_one_takes_up_the_work(browser, site, tmp_path):
    (upload := tmp_path / "upload.csv").write_text((site / "june.csv").read_text() + "\n")
    with contextlib.ExitStack() as pages:
        with running(site / "june.csv", scenario="m1") as api:
            page = pages.enter_context(opened(browser, api, tmp_path, site / "june.csv"))
            page.open(upload)
            expect(page.at("weather-name")).to_have_text("upload.csv")
            page.type("ambient.u", "31")
        page.allowed += ["ERR_CONNECTION", "401", "404"]
        page.type("ambient.u", "20")
        expect(page.at("banner")).to_contain_text("pvsim serve has stopped")
        expect(page.at("field:ambient.u")).to_have_value("31")
        with running(site / "june.csv", scenario="m1", port=int(api.host.split(":")[1])) as again:
            page.tab.reload()
            expect(page.at("loading")).to_contain_text("token")
            page.tab.goto(again.server.address)
            expect(page.at("banner")).to_contain_text("no longer holds upload.csv")
            assert page.check_against_shell()["model"]["sinks"][0]["u"] == "31 W/m^2/K"


def test_the_command_lines_weather_is_asked_about_too(browser, tmp_path, days):
    (path := tmp_path / "mast.csv").write_text(
        days(1).rename(columns={"wind_speed": "Q7"}).rename_axis("time").to_csv()
    )
    with running(path) as api, opened(browser, api, tmp_path, path) as page:
        page.allowed.append("422")
        page.at("weather:columns.wind_speed").fill("Q7")
        expect(page.tab.locator('form > .field [id="weather:wind_height"]')).to_be_visible()
        page.press("Use this weather")
        expect(page.at("cautions")).to_contain_text("wind is not stated")
        page.check_against_shell()
