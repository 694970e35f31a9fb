"""A server in a thread, a client for it, and `pvsim run` to hold its answers against."""

import contextlib
import http.client
import json
import threading
import time
from typing import NamedTuple

import pytest
from click.testing import CliRunner

from pvsim.cli import main
from pvsim.server.listening import server

PLUGIN = '''
from typing import Literal
import attrs, pvsim

@attrs.frozen(kw_only=True)
class Fan(pvsim.HeatSink):
    """Blows air along the rear.

    Attributes:
        u: What the fan adds.
    """
    u: pvsim.Quantity = pvsim.parameter("W/m^2/K", min=0, max=80)
    speed: Literal["low", "high"] = "low"
    curve: str = "none"

    def __attrs_post_init__(self):
        if self.curve != "none":
            open(self.curve).close()
        if self.u.magnitude == 13:
            raise RuntimeError(f"Unlucky, says {__file__}")

    def heat_loss(self, surface, weather):
        return self.u * (1 + (self.speed == "high")) * (surface.temperature - weather.temp_air)
'''


class Reply(NamedTuple):
    status: int
    content: bytes
    headers: dict

    @property
    def data(self):
        return json.loads(self.content, parse_constant=pytest.fail)


class Client:
    def __init__(self, serving):
        self.server, self.host = serving, serving.origin.removeprefix("http://")
        self.start = self.ok("catalogue")["start"]
        self.weather = self.start["weather"][0]["id"]

    def send(self, route, body=None, *, method=None, **headers):
        """A header that is None is left out."""
        headers = {"Authorization": f"Bearer {self.server.token}"} | headers
        content = json.dumps(body).encode() if isinstance(body, dict | list) else body
        with contextlib.closing(http.client.HTTPConnection(self.host)) as connection:
            connection.request(
                method or ("GET" if body is None else "POST"),
                route if route.startswith("/") else f"/api/v1/{route}",
                content,
                {name: value for name, value in headers.items() if value is not None},
            )
            reply = connection.getresponse()
            return Reply(reply.status, reply.read(), dict(reply.headers))

    def ok(self, route, body=None, **more):
        reply = self.send(route, body, **more)
        assert reply.status == 200, reply.content
        return reply.data

    def refused(self, route, body, status=422):
        reply = self.send(route, body)
        assert reply.status == status, reply.content[:500]
        return reply.data["error"]

    def design(self, preset="open_rack", **more):
        return {"scenario": {"preset": preset}, "weather": self.weather} | more

    def until(self, job, holds=lambda status: status["state"] != "running"):
        while not holds(job := self.ok(f"jobs/{job['id']}")):
            assert job["state"] == "running", job
            time.sleep(0.02)
        return job

    def job(self, kind, body):
        ended = self.until(self.ok(f"jobs/{kind}", body))
        assert ended["state"] == "done", ended
        return ended["result"]


@contextlib.contextmanager
def running(*files, scenario="open_rack", **options):
    with server(files, scenario=scenario, **options) as serving:
        thread = threading.Thread(target=serving.serve_forever, daemon=True)
        thread.start()
        try:
            yield Client(serving)
        finally:
            serving.should_exit = True
            thread.join()


def shell_run(folder, *words, intervals=False):
    """The JSON that `pvsim run` writes."""
    flags = ["--uncertainty" if intervals else "--no-uncertainty", "-o", folder / "shell.json"]
    done = CliRunner().invoke(main, ["run", *map(str, [*words, *flags])], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads((folder / "shell.json").read_text("utf-8"))


def values(figures):
    return {name: figure["value"] for name, figure in figures.items()}
