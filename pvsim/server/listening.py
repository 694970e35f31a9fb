"""The server's life: the design that it opens on, its socket, and its end."""

import contextlib
import os
import secrets
import socket
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import uvicorn

from pvsim.errors import Error, quiet
from pvsim.scenario import Scenario, document, toml
from pvsim.scenario.plugins import Plugin, classes, is_own
from pvsim.scenario.reading import Reader, texts_in
from pvsim.scenario.registry import Registry
from pvsim.scenario.scenario import with_options
from pvsim.scenario.weather import WeatherOptions
from pvsim.scenario.writing import Writer
from pvsim.server import limits
from pvsim.server.app import Api
from pvsim.server.messages import Data
from pvsim.server.session import Session
from pvsim.server.uploads import Uploads

_LOOPBACK = "127.0.0.1"


class Server(uvicorn.Server):
    """It listens from the start, so a browser can be opened before `serve_forever`."""

    def __init__(self, api: Api, listener: socket.socket) -> None:
        self._api, self._listener, self.token = api, listener, secrets.token_urlsafe(24)
        self.origin = f"http://{_LOOPBACK}:{listener.getsockname()[1]}"
        self.address = f"{self.origin}/#token={self.token}"
        config = uvicorn.Config(
            api.app(self.token),
            loop="asyncio",
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="critical",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        super().__init__(config)

    def serve_forever(self) -> None:
        self._api.warm_up()
        self.run([self._listener])

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._api.stop()
        await super().shutdown(sockets)


@contextlib.contextmanager
def server(
    files: Sequence[Path],
    *,
    scenario: Path | str,
    plugins: Sequence[Plugin] = (),
    options: Mapping[str, Any] | None = None,
    names: Sequence[str] = (),
    port: int = 0,
) -> Iterator[Server]:
    """`scenario` is a file or a preset's name. `names` are shown in place of the files' own."""
    with tempfile.TemporaryDirectory(prefix="pvsim-", ignore_cleanup_errors=True) as folder:
        uploads = Uploads(Path(folder).resolve())
        session, start = _opening(scenario, plugins, options or {}, uploads)
        shown = names or [path.name for path in files]
        held = [uploads.keep(path, name) for path, name in zip(files, shown, strict=True)]
        start["weather"] = [{"id": each.id, "name": each.name} for each in held]
        with _listener(port) as listener:
            yield Server(Api(session, start), listener)


def _opening(
    source: Path | str, plugins: Sequence[Plugin], options: Mapping[str, Any], uploads: Uploads
) -> tuple[Session, Data]:
    """The command line is trusted with files and code. The page gets plain values from it."""
    data: Data = {"preset": source}
    own = [kind for plugin in plugins for kind in classes(plugin)]
    warnings: list[str] = []
    if isinstance(source, Path):
        data = toml.read(source)
        limits.check_tables(data)
        with quiet() as warnings:
            loaded = Scenario.load(source, plugins=own)
        own += _classes_in(loaded.model)  # Some may be those of an installed plugin.
    else:
        loaded = Scenario(document.PRESETS[source]())
    registry = Registry(own, use_installed=False)
    session = Session(Reader(registry, None, frozenset(texts_in(data))), uploads)
    weather = with_options(loaded, options).weather
    try:
        session.built(data)
        warnings = []
    except Error:  # It names a file.
        data = document.write(loaded.model, {})
    if weather:
        data = data | {
            "weather": Writer().value(WeatherOptions(**weather), WeatherOptions, "weather")
        }
    return session, {"scenario": session.built(data).data, "warnings": warnings}


def _classes_in(part: Any) -> list[type]:
    """The users' own, among a part and all that it holds."""
    if isinstance(part, tuple | list | dict):
        members = part.values() if isinstance(part, dict) else part
        return [kind for member in members for kind in _classes_in(member)]
    if not attrs.has(kind := type(part)):
        return []
    held = [getattr(part, field.name) for field in attrs.fields(kind) if field.init]
    return [kind] * (not is_own(kind)) + _classes_in(held)


def _listener(port: int) -> socket.socket:
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        why = os.strerror(error.errno) if error.errno and os.name != "nt" else error
        raise Error(f"Cannot listen on port {port}: {why}. Give another, or --port 0.") from None
    # Otherwise each answer's body waits 40 ms for the acknowledgement of its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
