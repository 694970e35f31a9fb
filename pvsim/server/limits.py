"""How much a request may hold and ask for. `docs/http-api.md` states these."""

import gzip
import io
import math
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from pvsim.errors import Error
from pvsim.faces import record
from pvsim.network import ThermalNetwork

JSON_BYTES = 1_000_000
JSON_DEPTH = 24
TEXT = 1000
UPLOAD_BYTES = 64_000_000
UNPACKED_BYTES = 256_000_000
UPLOADS = 16
MEMBERS = 1000
TABLES = 100
"""In one scenario, which bounds its sinks, nodes, links and layers."""
PLATES = 12
ROWS = 1_100_000
VALUES = 25_000_000
"""Time steps times the values that are solved in each."""
DESIGNS = 12
SWEEP_VALUES = 50
SEARCH_RUNS = 240
MODULES = 10_000
JOBS = 4
REQUEST_SECONDS = 300
JOB_SECONDS = 1800

_NESTED_ARCHIVES = 2


class Refusal(Error):
    """A request that is not served, with its HTTP status."""

    def __init__(self, message: str, status: int = 400) -> None:
        super().__init__(message)
        self.status = status


def require(count: float, most: float, what: str, mend: str) -> None:
    if count > most:
        raise Refusal(f"That is {count:,.0f} {what}, and the limit is {most:,}. {mend}", 413)


def check_tables(data: Any) -> None:
    """Before a scenario is built, since building already takes work."""
    tables = list(_tables(data))
    require(len(tables), TABLES, "tables in a scenario", "Use pvsim run.")
    for table in tables:
        lists = [table.get(key) for key in ("panels", "obstacles")]
        plates = sum(len(each) for each in lists if isinstance(each, list))
        require(plates, PLATES, "panels and obstacles", "Use pvsim run.")
        if table.get("tracing", False) is not False:
            raise Refusal("The server does not trace rays. Use pvsim run for a traced array.", 413)


def check_run(model: Any, rows: int) -> None:
    require(rows, ROWS, "time steps", "Use shorter weather, or pvsim run.")
    array, bodies = getattr(model, "array", None), 1
    if isinstance(model, ThermalNetwork):
        layers = [*getattr(model.module.stack, "layers", ())]
        layers += [layer for sink in model.sinks for layer in _layers_of(sink)]
        bodies += len(model.sinks) + len(model.nodes) + sum(layer.slices for layer in layers)
        if model.cells is not None and (layout := record(model).module.layout) is not None:
            bodies *= layout.rows * layout.columns
    each = len(record(array).sides) * (array.cells + bodies) if array is not None else 1
    require(rows * each, VALUES, "values to solve", "Use shorter weather, or pvsim run.")


def check_unpacked(content: bytes) -> None:
    """Archives, workbooks and netCDF files can hold far more than their size."""
    left = UNPACKED_BYTES
    try:
        for size in _sizes(content, 0):
            if (left := left - size) < 0:
                message = f"It unpacks to over {UNPACKED_BYTES:,} bytes. Use pvsim run for it."
                raise Refusal(message, 413)
    except (OSError, EOFError, RuntimeError, ValueError, zlib.error, zipfile.BadZipFile):
        raise Refusal("It is damaged, cut short or encrypted. Get a fresh copy.", 422) from None


def _tables(data: Any) -> Iterator[dict[str, Any]]:
    if isinstance(data, dict):
        yield data
        for key in ("sinks", "nodes", "links"):  # A part may be a word alone.
            parts = data.get(key)
            yield from ({} for p in parts if isinstance(p, str)) if isinstance(parts, list) else ()
    if isinstance(data, dict | list):
        for item in data.values() if isinstance(data, dict) else data:
            yield from _tables(item)


def _layers_of(sink: object) -> list[Any]:
    layers = getattr(sink, "layers", ())
    return [each for each in layers if hasattr(each, "slices")] if type(layers) is tuple else []


def _sizes(content: bytes, depth: int) -> Iterator[int]:
    """Each size comes before that much is unpacked, or right after a bounded read."""
    if content.startswith(b"\x89HDF"):
        import h5py

        with h5py.File(io.BytesIO(content), "r") as file:
            own = (file[n] for n in file if isinstance(file.get(n, getlink=True), h5py.HardLink))
            arrays = (each for each in own if isinstance(each, h5py.Dataset))
            yield from (math.prod(a.shape or ()) * a.dtype.itemsize for a in arrays)
    elif content.startswith((b"\x1f\x8b", b"PK\x03\x04")) and depth >= _NESTED_ARCHIVES:
        raise Refusal("It is an archive within archives. Unpack it first.", 413)
    elif content.startswith(b"\x1f\x8b"):
        inner = gzip.GzipFile(fileobj=io.BytesIO(content)).read(UNPACKED_BYTES + 1)
        yield len(inner)
        yield from _sizes(inner, depth + 1)
    elif content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            require(len(archive.infolist()), MEMBERS, "files in an archive", "Unpack it first.")
            for member in archive.infolist():
                # The other methods unpack a whole block at once, whatever size is declared.
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise Refusal("It is packed by an unusual method. Unpack it first.", 422)
                yield member.file_size
                with archive.open(member) as stream:
                    yield from _sizes(stream.read(member.file_size), depth + 1)
