"""The routes of the API, and the page's own files."""

import contextlib
import functools
from collections.abc import Awaitable, Callable
from importlib import resources
from typing import Any

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp

from pvsim.errors import Error
from pvsim.scenario.reading import chosen
from pvsim.server import catalogue, cells, downloads, limits, messages, stepping, studies, views
from pvsim.server.describing import describe
from pvsim.server.downloads import File
from pvsim.server.guard import Guard
from pvsim.server.jobs import Jobs
from pvsim.server.limits import Refusal
from pvsim.server.messages import Body, Data
from pvsim.server.questions import inspect_weather
from pvsim.server.session import Session
from pvsim.server.work import Workers

Handler = Callable[[Request, bytes], Data | File]

# Windows takes media types from its registry, where that of .js is often wrong.
_MEDIA = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_OF_JSON: dict[str, Callable[[Session, Any], Data | File]] = {
    "describe": describe,
    "run": views.run,
    "compare": views.compare,
    "cells": cells.image,
    "step": stepping.step,
    "inspect": inspect_weather,
    "download/scenario": downloads.scenario,
    "download/series": downloads.table,
    "download/report": functools.partial(downloads.report, suffix=".html", media_type="text/html"),
    "download/figures": functools.partial(
        downloads.report, suffix=".json", media_type="application/json"
    ),
}


class Api:
    """`start` is the design that the page opens on."""

    def __init__(self, session: Session, start: Data) -> None:
        self._session, self._start, self._workers = session, start, Workers()
        self._jobs = Jobs(self._workers.is_free)

    def app(self, token: str) -> ASGIApp:
        files = _page_files()
        handlers: Any = {HTTPException: _unrouted}
        app = Starlette(routes=[*files, *self._routes()], exception_handlers=handlers)
        app.router.redirect_slashes = False
        return Guard(app, token, frozenset(route.path for route in files))

    def warm_up(self) -> None:
        """Read the first weather while the browser starts. The page explains what goes wrong."""
        files = [self._session.uploads.find(each["id"]) for each in self._start["weather"]]
        with contextlib.suppress(Error):
            self._session.weather(self._session.built(self._start["scenario"]), files)

    def stop(self) -> None:
        self._jobs.cancel_all()
        self._workers.cancel_all()

    def _routes(self) -> list[Route]:
        session, small = self._session, limits.JSON_BYTES

        def of_json(answer: Callable[[Session, Any], Data | File]) -> Handler:
            return lambda _, content: answer(session, messages.parsed(content))

        def of_file(answer: Callable[[Session, str, bytes], Data]) -> Handler:
            return lambda request, content: answer(session, _query(request, "name"), content)

        worked: list[tuple[str, str, Handler, int]] = [
            *(("POST", path, of_json(answer), small) for path, answer in _OF_JSON.items()),
            ("GET", "catalogue", self._catalogue, 0),
            ("GET", "modules", lambda r, _: catalogue.cec_modules(_query(r, "search")), 0),
            ("POST", "upload/weather", of_file(_add_weather), limits.UPLOAD_BYTES),
            ("POST", "upload/pan", of_file(catalogue.pan_module), small),
            ("POST", "upload/scenario", of_file(downloads.loaded_scenario), small),
            ("GET", "weather/{id}", self._weather_file, 0),
            ("POST", "jobs/{id}", self._start_job, small),
        ]
        routes = [
            Route(f"/api/v1/{path}", self._endpoint(handler, most), methods=[method])
            for method, path, handler, most in worked
        ]
        return [*routes, Route("/api/v1/jobs/{id}", self._job, methods=["GET", "DELETE"])]

    def _endpoint(self, handler: Handler, most: int) -> Callable[[Request], Awaitable[Response]]:
        async def endpoint(request: Request) -> Response:
            try:
                content = await _content(request, most)
                answer = lambda: _response(handler(request, content))  # noqa: E731
                return await self._workers.answer(answer, request.receive)
            except Exception as error:
                return _failure(error)

        return endpoint

    def _catalogue(self, *_: Any) -> Data:
        return catalogue.catalogue(self._session.reader.registry) | {"start": self._start}

    def _weather_file(self, request: Request, _: bytes) -> File:
        held = self._session.uploads.find(request.path_params["id"])
        try:
            return File(held.path.read_bytes(), "application/octet-stream")
        except OSError:
            raise Refusal(f"{held.name} can no longer be read.", 404) from None

    def _start_job(self, request: Request, content: bytes) -> Data:
        kind = request.path_params["id"]
        prepare, keys = chosen(kind, studies.KINDS, "The kind of job")
        body = Body(messages.parsed(content), (*keys, "slot"))
        return self._jobs.start(kind, body.get("slot", str), prepare(self._session, body)).status()

    async def _job(self, request: Request) -> Response:
        """It takes no worker, so a job can be cancelled however busy they are."""
        try:
            job = self._jobs.find(request.path_params["id"])
        except Refusal as error:
            return _failure(error)
        job.work.is_cancelled |= request.method == "DELETE"
        return _response(job.status())


def _add_weather(session: Session, name: str, content: bytes) -> Data:
    held = session.uploads.add(name, content)
    return {"id": held.id, "name": held.name}


def _query(request: Request, name: str) -> str:
    return request.query_params.get(name, "")


async def _content(request: Request, most: int) -> bytes:
    content, mend = bytearray(), "Use pvsim run for a larger file."
    stated = request.headers.get("content-length", "")
    limits.require(int(stated) if stated.isdigit() else 0, most, "bytes", mend)
    try:
        async for chunk in request.stream():
            content += chunk
            limits.require(len(content), most, "bytes or more", mend)
    except ClientDisconnect:
        raise Refusal("The request was cut short.") from None
    return bytes(content)


def _response(answer: Data | File, status: int = 200) -> Response:
    if isinstance(answer, File):  # Never shown as a page of this origin.
        headers = {"content-disposition": "attachment"}
        return Response(answer.content, status, headers, answer.media_type)
    return Response(messages.encoded(answer), status, media_type="application/json")


def _failure(error: Exception) -> Response:
    status, told = messages.failure(error)
    return _response({"error": told}, status)


async def _unrouted(_: Request, error: HTTPException) -> Response:
    return _failure(
        Refusal(f"{error.detail}. The manual's HTTP API has the routes.", error.status_code)
    )


def _page_files() -> list[Route]:
    """They are read once, so no part of a request ever becomes a path."""

    def route(name: str, content: bytes) -> Route:
        async def endpoint(_: Request) -> Response:
            return Response(content, media_type=_MEDIA[name.rpartition(".")[2]])

        return Route("/" + name.removesuffix("index.html"), endpoint)

    files = resources.files("pvsim.server").joinpath("static").iterdir()
    return [route(f.name, f.read_bytes()) for f in files if f.name.rpartition(".")[2] in _MEDIA]
