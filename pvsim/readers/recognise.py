"""Telling a file's format from its content."""

import contextlib
import json
import struct
from collections.abc import Iterator

import attrs

from pvsim.errors import Error, WeatherError
from pvsim.notes import Note
from pvsim.readers.content import Content
from pvsim.readers.conventions import FileTable, Format
from pvsim.readers.formats import Rows, providers
from pvsim.readers.options import Options
from pvsim.readers.stamps import zones
from pvsim.readers.tables import header_units, layout, mapping, time_columns, workbook
from pvsim.readers.tables.body import Body
from pvsim.readers.tables.layout import Layout
from pvsim.readers.tables.names import squashed


def table_in(source: Content, options: Options, *, alone: bool = True) -> FileTable:
    """Unless the file is read `alone`, it need not have the columns that `options` name."""
    found = _table_or_text(source, options)
    return found if isinstance(found, FileTable) else _delimited(found, options, alone)


def _table_or_text(source: Content, options: Options) -> FileTable | Content:
    if source.start.startswith(b"PK\x03\x04"):
        return workbook.sheet_as_text(source, options)
    if options.sheet is not None:
        raise WeatherError("It is not a workbook, so it has no sheets. Leave out sheet= (--sheet).")
    for provider in providers():
        if provider.whole and provider.whole[0](source):
            with _parsing(provider.name, options):
                return _as_read(provider.whole[1](source, options), options)
    if source.head.lstrip().replace(" ", "").replace("\n", "").startswith(('{"', "[{")):
        return _json(source, options)
    return source


def _as_read(found: FileTable | Rows, options: Options) -> FileTable | Content:
    return found if isinstance(found, FileTable) else workbook.rows_as_text(found, options)


@contextlib.contextmanager
def _parsing(name: str, options: Options) -> Iterator[None]:
    """Other libraries' parsers fail on a damaged file in whichever way they happen to."""
    if options.where:
        raise WeatherError(f"where= (--where) selects rows of a table, and this is {name}.")
    try:
        yield
    except Error:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, NameError,
            StopIteration, OSError, RuntimeError, struct.error) as error:  # fmt: skip
        cause = str(error).partition("\n")[0][:200] or "a part is missing"
        raise WeatherError(
            f"It starts as {name}, but is damaged or cut short ({cause}). Get a fresh copy."
        ) from error


def _json(source: Content, options: Options) -> FileTable | Content:
    with _parsing("JSON", attrs.evolve(options, where={})):
        content = json.loads(text := source.text())
        for provider in providers():
            if provider.json and (found := provider.json(text, content)):
                with _parsing(f"{provider.name} JSON", options):
                    return _as_read(found, options)
        # Solcast, like many portals, gives a list of rows.
        lists = content.values() if isinstance(content, dict) else [content]
        rows = next((r for r in lists if isinstance(r, list) and r and isinstance(r[0], dict)), [])
        if not rows:
            known = ", ".join(provider.name for provider in providers() if provider.json)
            raise WeatherError(f"It is JSON, but has no list of rows, and is not from {known}.")
        headers = list({key: None for row in rows for key in row})
        table = [headers, *([row.get(key) for key in headers] for row in rows)]
    return workbook.rows_as_text(table, options)


def _delimited(source: Content, options: Options, alone: bool) -> FileTable:
    found = layout.find(source.head, options)
    options = options if alone else mapping.narrowed(options, found.headers)
    stated = _conventions(attrs.evolve(found, beside=source.beside), options)
    if stated.date is None:
        stated = attrs.evolve(stated, date=time_columns.date_in(found.above))
    time = time_columns.find(found.headers, found.sample, stated, options)
    header = " ".join(found.headers[at] for at in time.positions)
    unit = " ".join(found.units[at] for at in time.positions if found.units[at:])
    stamp = " ".join(found.sample[0][at] for at in time.positions if found.sample[0][at:])
    notes = list(stated.notes)
    if time.date is None and time.day is None and "year" not in time.parts and stated.year is None:
        notes.append(
            Note(kind="dates", message=f"The rows name no year, and were put in {time.year}")
        )
    # A user who names other stamps than the format's does not get its zone with them.
    is_own = stated.time is None or not options.columns.get("time")
    # People head local time with CET or EST all year, so a zone that the user gives goes first.
    zone = zones.in_header(f"{header} {unit}", abbreviations=options.timezone is None)
    if zone and not stated.timezone:
        message = f"The time zone, {zone}, was taken from the header {header!r}"
        notes.append(Note(kind="timezone", message=message))
    completed = attrs.evolve(
        stated,
        timezone=(stated.timezone or zone) if is_own else (zone or stated.timezone),
        label=(stated.label if is_own else None)
        or time_columns.label_of(header, stamp)
        or stated.label,
        dayfirst=time_columns.dayfirst_in(f"{header} {unit}", stated.dayfirst),
        notes=tuple(notes),
    )
    body = Body(source, found, time, completed, options)
    return FileTable(
        format=completed,
        headers=found.headers,
        units=found.units or _from_legend(found, stated),
        time=time.positions,
        load=body.load,
        divider=body.divider,
    )


def _from_legend(found: Layout, stated: Format) -> list[str]:
    """A short name such as `T` or `RH` is not to be guessed against what the head says of it."""
    lines = "" if stated.fields else "\n".join(" ".join(row) for row in found.above)
    return [header_units.in_legend(header, lines) or "" for header in found.headers]


def _conventions(layout: Layout, options: Options) -> Format:
    for provider in providers():
        try:
            if provider.delimited and (found := provider.delimited(_selected(layout, options))):
                return found
        except (LookupError, ValueError) as error:
            if isinstance(error, WeatherError):
                raise
            raise WeatherError(
                f"It looks like {provider.name}, but the "
                f"site or time zone in its head cannot be read ({error}). Correct the head."
            ) from None
    return Format(name="Logger or portal table")


def _selected(layout: Layout, options: Options) -> Layout:
    """The layout with the values of `where` in its first row, which a site may be read from."""
    wanted = {squashed(header): str(value) for header, value in options.where.items()}
    cells = zip(layout.headers, layout.sample[0], strict=False)
    first = [wanted.get(squashed(header), cell) for header, cell in cells]
    return attrs.evolve(layout, sample=[first, *layout.sample[1:]])
