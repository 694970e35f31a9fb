"""Telling a file's format from its content."""

import contextlib
import json
import struct
from collections.abc import Iterator

import attrs

from pvsim.errors import Error, WeatherError
from pvsim.notes import Note
from pvsim.weather.readers import (
    layout,
    netcdf,
    providers,
    pvgis,
    records,
    time_columns,
    workbook,
    zones,
)
from pvsim.weather.readers.body import Body
from pvsim.weather.readers.options import Options
from pvsim.weather.readers.source import Source, is_netcdf
from pvsim.weather.readers.table import Table


def table_in(source: Source, options: Options) -> Table:
    if source.start.startswith(b"PK\x03\x04"):
        return _delimited(workbook.sheet_as_text(source, options), options)
    if options.sheet is not None:
        raise WeatherError("It is not a workbook, so it has no sheets. Leave out sheet= (--sheet).")
    if is_netcdf(source):
        with _parsing("netCDF", options):
            return netcdf.read(source, options)
    if known := records.recognise(source.head):
        with _parsing(known[0], options):
            return known[1](source.text())
    if source.head.lstrip().replace(" ", "").replace("\n", "").startswith(('{"', "[{")):
        return _json(source, options)
    return _delimited(source, options)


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


def _json(source: Source, options: Options) -> Table:
    with _parsing("JSON", attrs.evolve(options, where={})):
        content = json.loads(text := source.text())
        if isinstance(content, dict) and {"inputs", "outputs"} <= content.keys():
            with _parsing("PVGIS JSON", options):
                return pvgis.from_json(text, content)
        # Solcast, like many portals, gives a list of rows.
        lists = content.values() if isinstance(content, dict) else [content]
        rows = next((r for r in lists if isinstance(r, list) and r and isinstance(r[0], dict)), [])
        if not rows:
            raise WeatherError("It is JSON, but not from PVGIS and not a list of rows. Export CSV.")
        headers = list({key: None for row in rows for key in row})
        table = [headers, *([row.get(key) for key in headers] for row in rows)]
    return _delimited(workbook.rows_as_text(table, options), options)


def _delimited(source: Source, options: Options) -> Table:
    found = layout.find(source.head, options)
    stated = providers.recognise(found, options)
    time = time_columns.find(found.headers, found.sample, stated, options)
    header = " ".join(found.headers[at] for at in time.positions)
    unit = " ".join(found.units[at] for at in time.positions if found.units[at:])
    notes = list(stated.notes)
    if time.date is None and "year" not in time.parts and stated.year is None:
        notes.append(
            Note(kind="dates", message=f"The rows name no year, and were put in {time.year}")
        )
    # A user who names other stamps than the format's does not get its zone with them.
    is_own = stated.time is None or "time" not in options.columns
    # People head local time with CET or EST all year, so a zone that the user gives goes first.
    zone = zones.in_header(f"{header} {unit}", abbreviations=options.timezone is None)
    if zone and not stated.timezone:
        message = f"The time zone, {zone}, was taken from the header {header!r}"
        notes.append(Note(kind="timezone", message=message))
    completed = attrs.evolve(
        stated,
        timezone=(stated.timezone or zone) if is_own else (zone or stated.timezone),
        label=(stated.label if is_own else None) or time_columns.label_of(header) or stated.label,
        dayfirst=time_columns.dayfirst_in(f"{header} {unit}", stated.dayfirst),
        notes=tuple(notes),
    )
    body = Body(source, found, time, options)
    return Table(
        format=completed,
        headers=found.headers,
        units=found.units,
        load=body.load,
        divider=body.divider,
    )
