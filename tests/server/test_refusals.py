"""What the server must not do for a request."""

import gzip
import http.client
import io
import tempfile
import zipfile

import h5py
import pytest
from helpers import PAN

from pvsim.scenario import plugins
from pvsim.server import limits

ROUTES = ["catalogue", "run", "upload/weather", "jobs/x", "weather/x", "download/report", "nowhere"]


@pytest.mark.parametrize("given", [None, "", "Bearer", "Bearer wrong", "Bearer é"])
def test_the_api_wants_the_token(api, given):
    for route in ROUTES:
        for method in ("GET", "POST"):
            assert api.send(route, method=method, Authorization=given).status == 401
    assert api.send(f"catalogue?token={api.server.token}", Authorization=given).status == 401


@pytest.mark.parametrize("route", ["/", "catalogue"])
@pytest.mark.parametrize(
    "header",
    [
        {"Host": "example.test"},
        {"Host": "127.0.0.1.example.test"},
        {"Host": "localhost@example.test"},
        {"Origin": "http://example.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused_even_with_the_token(api, route, header):
    assert api.send(route, Origin=api.server.origin).status == 200
    reply = api.send(route, **header)
    assert reply.status == 403 and "access-control-allow-origin" not in reply.headers


def test_only_the_pages_own_files_are_served(api):
    page = api.send("/", Authorization=None)
    assert page.status == 200 and api.server.token.encode() not in page.content
    assert "default-src 'none'" in page.headers["content-security-policy"]
    assert page.headers["referrer-policy"] == "no-referrer"
    for path in ("/../app.py", "/%2e%2e/app.py", "/app.py", "/api/v1/weather/..%2f..%2fapp.py"):
        assert api.send(path).status == 404


def test_no_request_names_a_file(api, site, tmp_path):
    (pan := tmp_path / "m.PAN").write_text(PAN, "utf-8")
    (csv := tmp_path / "c.csv").write_text("nm,reflectance\n280,0\n1200,0\n1201,1\n4000,1\n")
    (obj := tmp_path / "m.obj").write_text("v 0 0 1\nv 1 0 1\nv 0 1 1\nf 1 2 3\n")
    fan, mesh = {"type": "Fan", "u": "1 W/m2K"}, {"type": "Mesh", "path": str(obj)}
    with_fan = {"preset": "m1", "sinks": [fan]}
    for route, request in [
        ("describe", {"scenario": {"preset": "m1", "module": {"pan": str(pan)}}}),
        ("describe", {"scenario": {"preset": "m1"}, "set": {"module.pan": str(pan)}}),
        ("describe", {"scenario": {"preset": "m1"}, "set": {"module.coating": {"file": str(csv)}}}),
        ("describe", {"scenario": with_fan, "set": {"fan.curve": str(csv)}}),
        ("describe", {"scenario": {"preset": "m1"}, "add": fan | {"curve": str(csv)}}),
        ("describe", {"scenario": {"preset": "m1", "array": {"tracing": {"parts": [mesh]}}}}),
        ("upload/scenario", f"preset = 'm1'\nmodule.pan = '{pan}'".encode()),
        ("run", api.design(weather=str(site / "june.csv"))),
        ("run", api.design(scenario={"preset": "m1", "weather": {"timezone": str(csv)}})),
        ("jobs/sweep", api.design(path="module.pan", values=[str(pan)])),
        ("jobs/search", api.design(vary={"module.pan": [str(pan)] * 2}, minimize="temp_98")),
        ("jobs/search", api.design(scenario=with_fan, vary={"fan.speed": ["low", str(csv)]})),
    ]:  # fmt: skip
        assert api.send(route, request).status in (404, 413, 422), request


def test_an_uploads_name_is_only_a_name(api, tmp_path):
    name = str(tmp_path / "escaped.csv")
    held = api.ok(f"upload/weather?name={name}", b"no weather here\n")
    assert held["name"] == "escaped.csv" and not list(tmp_path.iterdir())
    said = [
        api.refused("run", api.design(weather=held["id"]))["message"],
        api.ok("inspect", api.design(weather=held["id"]))["problem"],
        api.refused(f"upload/pan?name={name}", b"no module")["message"],
        api.refused(f"upload/scenario?name={name}", b"= no scenario")["message"],
    ]
    assert all(text.startswith("escaped.csv") and "pvsim-" not in text for text in said), said


def test_a_plugins_fault_names_its_file_but_no_folder(api):
    request = {"scenario": {"preset": "m1"}, "add": {"type": "Fan", "u": "13 W/m2K"}}
    said = api.refused("describe", request)["message"]
    assert "fans.py, line" in said and "Unlucky" in said and tempfile.gettempdir() not in said


@pytest.mark.parametrize("name", ["plugin:Other", "os.system", "fans.py", "pvsim.cli:main"])
def test_no_request_brings_code(api, monkeypatch, name):
    monkeypatch.setattr(plugins, "installed", lambda: pytest.fail("An import was tried."))
    api.refused("describe", {"scenario": {"preset": "m1", "sinks": [{"type": name}]}})
    api.refused("describe", {"scenario": {"preset": "m1", "plugins": [name]}})
    api.refused("describe", {"scenario": {"preset": "m1"}, "plugins": [name]}, 400)


@pytest.mark.parametrize(
    ("content", "status"),
    [
        (b"", 400),
        (b"[]", 400),
        (b"\xff{", 400),
        (b'{"scenario": "m1"}', 400),
        (b'{"scenario": {"preset": null}}', 400),
        (b'{"scenario": {"preset": "\\ud800"}}', 400),
        (b'{"scenario": {"preset": "m1", "array": {"gcr": NaN}}}', 400),
        (b'{"scenario": {"preset": "m1", "array": {"gcr": 1e999}}}', 400),
        (b'{"scenario": {"preset": "m1", "array": {"row": 1' + b"0" * 400 + b"}}}", 400),
        (b'{"scenario": {"preset": "m1", "array": {"tilt": "1 deg^9^9^9^9"}}}', 422),
        (b'{"scenario": {"preset": "m1", "array": {"rows": 1000000000}}}', 422),
        (b'{"scenario": {"preset": "m1", "array": {"cells": 1000000}}}', 422),
        (b'{"scenario": {"preset": "' + b"m" * 1001 + b'"}}', 413),
        (b"[" * 30 + b"]" * 30, 413),
        (b"[" * 200_000, 413),
    ],
    ids=lambda given: str(given)[-40:],
)
def test_bad_json_is_explained(api, content, status):
    assert api.refused("describe", content, status)["message"]


def test_work_is_limited(api, monkeypatch):
    panel = {"height": "2 m", "tilt": "9 deg", "length": "1 m"}
    for route, request in [
        ("run", api.design(scenario={"preset": "m1", "sinks": ["Sky"] * 101})),
        ("run", api.design(scenario={"array": {"type": "custom", "panels": [panel] * 13}})),
        ("run", api.design(set={"array.tracing": {"rays": 2**20}})),
        ("jobs/sweep", api.design(path="array.gcr", values=[0.3] * 51)),
        ("jobs/search", api.design(vary={"array.gcr": [0.2, 0.5]}, max_runs=241)),
        ("compare", {"weather": api.weather, "designs": {str(n): {} for n in range(13)}}),
        ("step", {"scenario": {"preset": "m1"}, "inputs": {"temp_air": [1] * 10_001}}),
    ]:
        api.refused(route, request, 413)
    monkeypatch.setattr(limits, "VALUES", 10_000)
    api.ok("run", api.design("m3"))
    api.refused("run", api.design(scenario={"preset": "open_rack", "cells": {}}), 413)
    monkeypatch.setattr(limits, "ROWS", 50)
    api.refused("run", api.design(set={"array.albedo": 0.123}), 413)
    monkeypatch.setattr(limits, "JOBS", 0)
    api.refused("jobs/intervals", api.design(), 429)


def test_a_run_ends_at_the_time_limit(api, monkeypatch):
    monkeypatch.setattr(limits, "REQUEST_SECONDS", -1)
    assert "limit" in api.refused("run", api.design(set={"array.albedo": 0.321}), 413)["message"]


@pytest.mark.parametrize(
    ("route", "most"), [("run", "JSON_BYTES"), ("upload/weather", "UPLOAD_BYTES")]
)
def test_a_large_body_is_refused_before_it_is_read(api, route, most):
    size = str(getattr(limits, most) + 1)
    assert api.send(route, b"", **{"Content-Length": size}).status == 413


def test_a_body_of_unstated_length_is_limited_too(api):
    connection = http.client.HTTPConnection(api.host)
    headers = {"Authorization": f"Bearer {api.server.token}"}
    connection.request("POST", "/api/v1/run", iter([b" " * (limits.JSON_BYTES + 1)]), headers)
    assert connection.getresponse().status == 413
    connection.close()


def zipped(content):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("weather.csv", content)
    return stream.getvalue()


def test_an_upload_cannot_unpack_beyond_the_limit(api, site, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100_000)
    with h5py.File(hollow := io.BytesIO(), "w") as file:
        file.create_dataset("time", (10**6,), "f8", chunks=True)
    large = b"0" * 200_000
    for content in (gzip.compress(large), zipped(large), zipped(zipped(large)), hollow.getvalue()):
        api.refused("upload/weather", content, 413)
    api.refused("upload/weather", gzip.compress(b"cut short")[:-6])
    held = api.ok("upload/weather", zipped((site / "june.csv").read_bytes()))
    assert api.ok("run", api.design(weather=held["id"]))["figures"]["rows"]["value"] == 72


def test_old_uploads_give_way_and_the_command_lines_weather_stays(api):
    held = [api.ok("upload/weather", b"file %d" % n)["id"] for n in range(limits.UPLOADS + 1)]
    found = [api.send(f"weather/{key}").status for key in (held[0], held[1], api.weather)]
    assert found == [404, 200, 200]


@pytest.mark.parametrize(
    "more",
    [
        {"state": {"kelvin": {"module": {"cell": "hot"}}, "gap": 0}},
        {"state": {"gap": 0}},
        {"state": {"kelvin": {"module": {"cell": [[]]}}, "gap": 0}},
        {"seconds": -1},
        {"time": "noon"},
        {"side": "north"},
        {"inputs": {"poa_global": "much"}},
        {"inputs": {"poa_global": [1, 2], "temp_air": [1, 2, 3], "wind_speed": 1}},
        {"inputs": {"power": 1}},
        {"inputs": {}},
    ],
)
def test_a_bad_step_is_explained(api, more):
    inputs = {"poa_global": 800, "temp_air": 20, "wind_speed": 2}
    request = {"scenario": {"preset": "m2"}, "seconds": 60, "inputs": inputs}
    assert api.send("step", request | more).status in (400, 422)


@pytest.mark.slow
def test_names_stay_text_in_the_downloads(api):
    name = "=<img src=x onerror=alert(1)>"
    sinks = [{"type": "Ambient", "name": name, "u": "1 W/m2K"}]
    request = api.design(scenario={"preset": "m1", "module": {"name": name}, "sinks": sinks})
    report = api.send("download/report", request | {"title": name})
    assert b"&lt;img src=x" in report.content and b"<img src=x" not in report.content
    assert report.headers["content-disposition"] == "attachment"
    heads = api.send("download/series", request).content.decode().splitlines()[0].split(",")
    assert f"loss_{name}" in heads and not any(head.startswith("=") for head in heads)
