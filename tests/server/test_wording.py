"""What the page is told holds no Python and no flags, and every control that it names exists."""

import re

import pytest
from helpers import PAN

from pvsim.empirical.heating_light import checked_soiling
from pvsim.errors import ModelError
from pvsim.readers.options import offer
from pvsim.server import wording

ROWS = "2024-06-20 11:00,{0}\n2024-06-20 12:00,{0}\n"


@pytest.mark.parametrize(
    ("content", "path"),
    [
        (
            "time,poa_global,temp_air,plant\n" + ROWS.format("800,20,A") + ROWS.format("700,25,B"),
            "where",
        ),
        ("time,Pyra1 (W/m2),temp_air\n" + ROWS.format("800,20"), "columns.poa_global"),
        (
            "time,poa_global,temp_air\n01/02/2024 12:00,800,20\n01/02/2024 13:00,800,20\n",
            "dayfirst",
        ),
        ("time,Q1,Q2\n" + ROWS.format("800,20"), "columns.temp_air"),
        ("wavelength,global\n280,1\n281,2\n", "columns.time"),
    ],
)
def test_a_readers_error_names_a_control_that_is_asked_beside_the_winds_height(api, content, path):
    held = api.ok("upload/weather?name=log.csv", content.encode())["id"]
    found = api.ok("inspect", api.design(weather=held))
    asked = {each["path"]: each["label"] for each in found["questions"]}
    assert f"“{asked[path]}”" in found["problem"]
    assert "wind_height" in asked
    assert not re.search(r"--[a-z]|=[{'T]", found["problem"])
    assert api.refused("run", api.design(weather=held))["message"] == found["problem"]


def test_a_header_may_hold_quotes_and_brackets():
    header = "Bob's GHI (W/m2)"
    message = f"Give {offer('columns', header, key='ghi')}."
    assert (
        wording.of_weather(message) == f"Give {header!r} under “Column of horizontal irradiance”."
    )
    assert wording.offered(message) == {"columns.ghi": [header]}


def test_a_temperature_beyond_its_bounds_is_refused_in_celsius(api):
    body = {"scenario": {"model": "SamNoct"}, "set": {"noct": "500 degC"}}
    assert "is 500 °C, but must be at most 150 °C." in api.refused("describe", body)["message"]


def test_a_facades_albedo_is_not_called_a_roofs(api):
    parts = api.ok("describe", {"scenario": {"preset": "facade"}})["parts"]
    labels = {each["path"]: each["label"] for part in parts for each in part["controls"]}
    assert "wall" in labels["array.roof_albedo"]


@pytest.mark.parametrize(
    ("array", "toward"), [({}, "the equator"), ({"azimuth": "0 deg"}, "the north")]
)
def test_the_drawing_is_true_in_either_hemisphere(api, array, toward):
    scenario = {"preset": "open_rack", "array": array}
    assert api.ok("describe", {"scenario": scenario})["drawing"]["toward"] == toward


def test_a_tilt_in_the_weather_is_said_to_override_the_control(api):
    content = "time,poa_global,temp_air,surface_tilt\n" + ROWS.format("800,20,35")
    held = api.ok("upload/weather?name=log.csv", content.encode())["id"]
    assert (
        "follows the surface_tilt" in api.ok("run", api.design("m1", weather=held))["overridden"][1]
    )
    assert api.ok("run", api.design("m1"))["overridden"] == []


def test_a_pan_files_warning_offers_no_python(api):
    content = re.sub(r"muPmpReq=\S+", "muPmpReq=-0.6", PAN).encode()
    assert "a typed datasheet would" in " ".join(
        api.ok("upload/pan?name=m.PAN", content)["warnings"]
    )


def test_soiling_reaches_comparisons_and_sweeps_and_has_the_shells_bound(api):
    body = api.design("m1", soiling="30 %")
    u_c = api.ok("run", body)["figures"]["u_c"]["value"]
    assert u_c == pytest.approx(0.7 * api.ok("run", api.design("m1"))["figures"]["u_c"]["value"])
    several = {"designs": {"A": body["scenario"]}, "weather": api.weather, "soiling": 0.3}
    swept = api.job("sweep", body | {"path": "module.dc_ac", "values": [False]})
    for row in (api.ok("compare", several)["designs"][0], swept["rows"][0]):
        assert row["figures"]["u_c"]["value"] == pytest.approx(u_c)
    assert api.refused("run", body | {"soiling": "30.1 %"})["path"] == "soiling"
    with pytest.raises(ModelError):
        checked_soiling("30.1 %")
