"""What a user takes away, from the writers that the shell uses; and a scenario brought back."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from pvsim.files import write_csv
from pvsim.report import series, write_report
from pvsim.scenario import toml
from pvsim.server.messages import Body, Data
from pvsim.server.session import RUN_KEYS, Session, options_of, run_key
from pvsim.studies.figures import Options


class File(NamedTuple):
    content: bytes
    media_type: str


def scenario(session: Session, data: Any) -> File:
    body = Body(data, RUN_KEYS)
    file = _written(session, ".toml", "application/toml", session.design(body).scenario.save)
    if repeat := how_to_repeat(options_of(body)):
        return file._replace(content=f"# {repeat}\n".encode() + file.content)
    return file


def how_to_repeat(options: Options) -> str | None:
    if not options.soiling:
        return None
    flag = f"--soiling {100 * options.soiling:.10g}%"
    return f"A scenario holds no soiling loss. For the same U-values, give pvsim run {flag}"


def table(session: Session, data: Any) -> File:
    body = Body(data, RUN_KEYS)
    frame = series.table(session.result(session.design(body), session.files(body)))
    return _written(session, ".csv", "text/csv", lambda path: write_csv(frame, path))


def report(session: Session, data: Any, suffix: str, media_type: str) -> File:
    """Of one design, with its intervals if a job has found them; or of several `designs`."""
    body = Body(data, (*RUN_KEYS, "designs", "title"))
    files = session.files(body)
    subject: Any
    if body.get("designs", dict) is not None:
        subject = session.several(body)
    else:
        subject = session.result(design := session.design(body), files)
        if (study := session.studies.peek(run_key(design, files))) is not None:
            subject = attrs.evolve(study, result=subject)
    title = body.get("title", str) or Path(files[0].name).stem.replace("_", " ")
    write = functools.partial(write_report, subject, title=title, soiling=options_of(body).soiling)
    return _written(session, suffix, media_type, write)


def _written(session: Session, suffix: str, media_type: str, write: Callable[[Path], Any]) -> File:
    with session.uploads.scratch("download") as held:
        write(path := held.path.with_suffix(suffix))
        return File(path.read_bytes(), media_type)


def loaded_scenario(session: Session, name: str, content: bytes) -> Data:
    with session.uploads.scratch(name, content) as held:
        data = toml.read(held.path)
    return {"scenario": session.built(data).data}
