"""From a path to bytes and text: the one place that unpacks and decodes."""

import codecs
import contextlib
import functools
import gzip
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from pvsim.errors import WeatherError
from pvsim.files import unmarked_utf16
from pvsim.notes import Note
from pvsim.readers import limits
from pvsim.readers.options import Options, offer

Opener = Callable[[], contextlib.AbstractContextManager[Any]]

_HEAD_BYTES = 2**18
_BLOCK = 2**22
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip
_CODE_PAGES = ("cp1252", "cp850", "mac_roman", "cp932", "gbk", "cp949", "cp950", "cp1251")
_UNIT_SIGNS = re.compile(r"[°º] ?[CFС]\b|[(\[]°[)\]]|m²|[℃℉㎡]|\d年\d")
_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as plain .xlsx",
    b"GRIB": "GRIB. Download it as netCDF or CSV",
    b"PAR1": "Parquet. Read it with pandas, and pass the frame to pvsim.Weather",
    b"%PDF": "a PDF. Export the data as CSV",
    b'"TOB': "a binary Campbell table. Convert it to TOA5",
    b"BZh9": "packed with bzip2. Unpack it first",
    b"\xfd7zX": "packed with xz. Unpack it first",
    b"7z\xbc\xaf": "packed with 7-Zip. Unpack it first",
}


class Content:
    """The content of one file, which can be opened any number of times.

    Attributes:
        lines_before: How many lines of the file come before it, if it is a later part.
        beside: The DWD's description of its columns, from the same archive.
    """

    def __init__(self, opener: Opener, size: int, options: Options, lines_before: int = 0) -> None:
        self.open, self.size, self._options = opener, size, options
        self.lines_before = lines_before
        self.notes: list[Note] = []
        self.beside = ""
        with opener() as stream:
            self.start: bytes = stream.read(_HEAD_BYTES)

    @functools.cached_property
    def encoding(self) -> str:
        for magic, kind in _OTHER_KINDS.items():
            if self.start.startswith(magic):
                raise WeatherError(f"It is {kind}.")
        if marked := next((e for mark, e in _MARKS.items() if self.start.startswith(mark)), None):
            return marked
        if self._options.encoding:
            return self._options.encoding
        if plain := _unicode_form(self.start):
            return plain
        guess = _code_page(self.start, self._options)
        message = f"The text was decoded as {guess}; to change that: {offer('encoding', 'NAME')}"
        self.notes.append(Note(kind="encoding", message=message))
        return guess

    @functools.cached_property
    def head(self) -> str:
        """The first whole lines."""
        text = self.start.decode(self.encoding, "replace").replace("\0", "")
        text = re.sub("\r\n?", "\n", text).lstrip("\ufeff")
        if not text.strip():
            raise WeatherError("It is empty.")
        if len(re.findall("[\x01-\x08\x0e-\x19]", text[:2000])) > 20:
            raise WeatherError(
                "It is not text, a workbook or netCDF. Export the data as CSV, or if it is text, "
                f"give its encoding, such as {offer('encoding', 'utf-16-le')}."
            )
        return text if len(self.start) < _HEAD_BYTES else text.rpartition("\n")[0] or text

    @contextlib.contextmanager
    def open_text(self) -> Iterator[IO[str]]:
        with self.open() as stream, io.TextIOWrapper(stream, self.encoding, "replace") as text:
            yield text

    def text(self) -> str:
        limits.check_size(self.size, limits.MOST_BYTES_WHOLE)
        with self.open_text() as stream:
            return stream.read().lstrip("\ufeff")

    def after(self, line: int) -> "Content":
        """What follows this line of the file."""
        text = self.text().split("\n", line - self.lines_before)[-1]
        rest = text.lstrip("\ufeff").encode("utf-8-sig")
        return Content(lambda: io.BytesIO(rest), len(rest), self._options, line)


def contents(path: Path, options: Options) -> list[Content]:
    """What a file holds: itself, or the content of a gzip or zip archive."""
    size = path.stat().st_size
    limits.check_size(size)
    plain = Content(lambda: path.open("rb"), size, options)
    if plain.start.startswith(b"\x1f\x8b"):
        return [_measured(lambda: gzip.open(path), size, options)]
    if plain.start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
        limits.check_unpacked(sum(member.file_size for member in members), size)
        names = [m.filename for m in members if not re.search(r"(^|/)(\.|__MACOSX)", m.filename)]
        if "mimetype" in names:
            raise WeatherError("It is an OpenDocument file. Save it as .xlsx or CSV.")
        if "[Content_Types].xml" in names or not names:
            return [plain]
        # A download may bring a licence along, an EPW the same year in other formats, and the
        # DWD's "produkt" the station's history.
        for kind in (r"\.epw$", r"\.(nc|csv|tsv|dat|xlsx)$", r"(^|/)produkt_", ""):
            if data := [name for name in names if re.search(kind, name, re.I)]:
                return [_unpacked(path, name, names, size, options) for name in data]
    could_be_too_long = size > limits.MOST_ROWS and not is_netcdf(plain)
    return [_measured(plain.open, size, options) if could_be_too_long else plain]


def is_netcdf(source: Content) -> bool:
    return source.start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


@contextlib.contextmanager
def _member(path: Path, name: str) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive, archive.open(name) as stream:
        yield stream


def _unpacked(path: Path, name: str, names: list[str], packed: int, options: Options) -> Content:
    content = _measured(functools.partial(_member, path, name), packed, options)
    for other in names:
        if re.search(r"(^|/)Metadaten_Parameter.*\.txt$", other, re.I):
            with _member(path, other) as stream:
                content.beside += stream.read(_HEAD_BYTES).decode("latin-1")
    return content


def _measured(opener: Opener, packed: int, options: Options) -> Content:
    """Hold the content to the limits before any of it is parsed or kept."""
    size = lines = 0
    with opener() as stream:
        while block := stream.read(_BLOCK):
            size, lines = size + len(block), lines + block.count(b"\n")
            limits.check_unpacked(size, packed)
            limits.check_rows(lines)
    return Content(opener, size, options)


def _unicode_form(start: bytes) -> str | None:
    if form := unmarked_utf16(start):
        return form
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _code_page(start: bytes, options: Options) -> str:
    """A table has too few letters for statistics, so first see which page spells its units."""
    unusual = b"\n".join([line for line in start.splitlines() if not line.isascii()][:200])
    wanted = [str(word) for word in (*options.headers, *options.where.values())]

    def sense(encoding: str) -> int:
        text = unusual.decode(encoding, "replace")
        return len(_UNIT_SIGNS.findall(text)) + 1000 * sum(word in text for word in wanted)

    best = max(_CODE_PAGES, key=sense)
    if (
        sense(best) % 1000
        or sense(best) > sense("ascii")
        or not re.search(b"[\x80-\xff]{3}", start)
    ):
        return best
    import charset_normalizer

    match = charset_normalizer.from_bytes(unusual).best()
    return best if match is None or match.encoding.startswith("utf") else match.encoding
