"""The files that the server holds. A request knows each by its id, and never by a path."""

import contextlib
import hashlib
import re
import tempfile
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from pvsim.errors import Error, FileError
from pvsim.server import limits
from pvsim.server.limits import Refusal


class Held(NamedTuple):
    id: str
    name: str
    path: Path


class Uploads:
    """The files of the command line stay. Of the others, the least recently used gives way."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder, threading.Lock()
        self._given: dict[str, Held] = {}
        self._sent: dict[str, Held] = {}

    def keep(self, path: Path, name: str) -> Held:
        try:
            with path.open("rb") as stream:
                key = hashlib.file_digest(stream, "sha256").hexdigest()[:24]
        except OSError as error:
            raise FileError(f"Cannot read {path}: {error.strerror or error}.") from error
        self._given[key] = held = Held(key, name, path.resolve())
        return held

    def add(self, name: str, content: bytes) -> Held:
        limits.check_unpacked(content)
        key = hashlib.sha256(content).hexdigest()[:24]
        held = Held(key, label(name), self._folder / key)
        with self._lock:
            if self._sent.pop(key, None) is None:
                held.path.write_bytes(content)
            self._sent[key] = held
            for old in list(self._sent)[: -limits.UPLOADS]:
                with contextlib.suppress(OSError):  # Windows keeps a file that is being read.
                    self._sent.pop(old).path.unlink()
        return held

    def find(self, key: object) -> Held:
        with self._lock:
            if isinstance(key, str) and key in self._sent:
                self._sent[key] = held = self._sent.pop(key)
                return held
        if isinstance(key, str) and key in self._given:
            return self._given[key]
        raise Refusal("The server does not hold that weather file. Upload it again.", 404)

    @contextlib.contextmanager
    def scratch(self, name: str, content: bytes = b"") -> Iterator[Held]:
        """A file for the readers and writers that take a path."""
        with tempfile.TemporaryDirectory(dir=self._folder) as folder:
            held = Held("", label(name), Path(folder) / Path(folder).name)
            held.path.write_bytes(content)
            with by_name([held]):
                yield held


def label(name: str) -> str:
    """A file's name, only ever to be shown."""
    last = re.split(r"[/\\]", name)[-1]
    return "".join(letter for letter in last if letter.isprintable())[:120] or "upload"


def renamed(text: str, files: Iterable[Held]) -> str:
    for held in files:
        text = text.replace(str(held.path), held.name).replace(held.path.name, held.name)
    return text


@contextlib.contextmanager
def by_name(files: list[Held]) -> Iterator[None]:
    """Errors call each file by its name, and not by where it is kept."""
    try:
        yield
    except Error as error:
        error.args = tuple(renamed(a, files) if isinstance(a, str) else a for a in error.args)
        raise
