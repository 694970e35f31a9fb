"""Where results go."""

import itertools
import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from pvsim.cli.console import echo
from pvsim.errors import FileError
from pvsim.files import PathLike, write_csv
from pvsim.report import series
from pvsim.results import Result

RESULT_SUFFIXES = (".h5", ".csv", ".html", ".json")
REPORT_SUFFIXES = (".html", ".json")


def check_output(
    path: Path, suffixes: Sequence[str], inputs: Iterable[PathLike | None] = ()
) -> None:
    """Refuse, before any work, a path that cannot be written or that is one of the inputs."""
    if path.is_dir():
        raise FileError(f"{path} is a folder. Give a file, such as {path / f'run{suffixes[0]}'}.")
    for source in filter(None, inputs):
        if path.exists() and Path(source).exists() and path.samefile(source):
            raise FileError(f"Writing {path} would overwrite an input. Give another name.")
    if path.suffix.lower() not in suffixes:
        raise FileError(f"Cannot write {path}: end its name with {' or '.join(suffixes)}.")
    folder = path.resolve().parent
    if not folder.is_dir():
        raise FileError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
        raise FileError(f"Cannot write {path}: it is read-only or not a plain file. Give another.")
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise FileError(f"Cannot write {path}: {error.strerror}. Give another folder.") from error


def check_outputs(
    paths: Sequence[Path], suffixes: Sequence[str], inputs: Sequence[PathLike | None]
) -> None:
    for path in paths:
        check_output(path, suffixes, inputs)


def write_result(
    result: Result,
    path: Path,
    title: str | None = None,
    study: Any = None,
    settings: Mapping[str, Any] | None = None,
) -> None:
    """Write the kind of file that the path's ending names. A report shows the `Uncertainty`."""
    suffix = path.suffix.lower()
    if suffix == ".csv":
        write_csv(series.table(result), path)
    elif suffix in REPORT_SUFFIXES:
        subject = result if study is None else attrs.evolve(study, result=result)
        write_page(subject, path, title, settings)
    else:
        result.save(path)


def write_page(
    subject: Any, path: Path, title: str | None, settings: Mapping[str, Any] | None = None
) -> None:
    from pvsim.report import write_report

    write_report(subject, path, title=title, **settings or {})


def unused_name(stem: str, suffix: str) -> Path:
    """A name that the user did not choose must not replace a file of theirs."""
    numbered = (Path(f"{stem}{f'-{n}' * (n > 1)}{suffix}") for n in itertools.count(1))
    return next(path for path in numbered if not path.exists())


def wrote(paths: Sequence[Path], gap: bool = True) -> None:
    if paths:
        echo("\n" * gap + f"Wrote {', '.join(map(str, paths))}")
