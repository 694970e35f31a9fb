"""Choosing the file's column, and its unit, for each of pvsim's, once the values are known."""

import numpy as np
import pandas as pd

from pvsim.errors import WeatherError
from pvsim.notes import Note, warned
from pvsim.readers.conventions import Columns, FileRows, FileTable, Found
from pvsim.readers.options import Options, listed, offer
from pvsim.readers.tables import header_units, names
from pvsim.readers.tables.mapping import GIVEN, Candidate
from pvsim.readers.tables.sensors import averaged, is_all_zero
from pvsim.readers.tables.vocabulary import ANY_PLANE
from pvsim.units import Floats, parse_unit, to_si
from pvsim.weather.columns import known

# A wrong choice for these would change the temperatures. Any other column is left out instead.
_DRIVERS = {"poa_global", "poa_rear", "temp_air", "wind_speed", "longwave_down"}
_HORIZONTAL = {"ghi", "dni", "dhi"}
_ENERGIES = {"J/m^2", "kJ/m^2", "MJ/m^2", "J/cm^2", "Wh/m^2", "kWh/m^2"}
_THERMOMETERS = {"temp_air", "temp_module"}
# No quantity takes these values, so they are missing even in a column that has no range.
_CODES = (-99.9, -99.99, -999, -999.9, -999.99, -6999, -7999, -9900, -9999, -9999.9, -99999)


def chosen(
    table: FileTable,
    rows: FileRows,
    found: list[Candidate],
    index: pd.DatetimeIndex,
    options: Options,
    notes: list[Note],
) -> Columns:
    """The best candidate for each name, among those that hold any value."""
    groups: dict[str, list[Candidate]] = {}
    for candidate in found:
        values = rows.values[candidate.position]
        if candidate.position in rows.text or not _is_empty(values, candidate):
            groups.setdefault(candidate.name, []).append(candidate)
        elif candidate.name[0] != "_":
            message = f"{table.headers[candidate.position]!r} holds no values and was left out"
            notes.append(Note(kind="unused", message=message))
    unplaced = [table.headers[c.position] for c in groups.pop(ANY_PLANE, [])]
    placed = groups.keys() | options.columns.keys()
    if unplaced and not (placed & {"poa_global", "ghi"} or placed >= {"dni", "dhi"}):
        cell = next((header for header in unplaced if "cell" in header.lower()), unplaced[0])
        raise WeatherError(
            f"It does not say which plane the irradiance in {listed(unplaced)} is measured in. For "
            f"the module's, give {offer('columns', cell, key='poa_global')}; for the "
            f"horizontal, {offer('columns', unplaced[0], key='ghi')}."
        )
    drivers = _DRIVERS if "poa_global" in groups else _DRIVERS | _HORIZONTAL
    columns: Columns = {}
    for name, group in groups.items():
        try:
            if group[0].rank != GIVEN:
                group = _best(table, rows, group, notes)
            each = [_column(table, rows, candidate, options, notes) for candidate in group]
            if len(each) > 1:
                for sensor in each:
                    notes += sensor.repairs
                    to_plain_unit(sensor, table.format.energy_seconds)
                columns[name] = averaged(name, each, index, notes)
            elif each:
                columns[name] = each[0]
        except WeatherError as error:
            if name in drivers or name in options.columns or name in options.units:
                raise
            notes.append(Note(kind="unused", message=f"Left out: {error}"[:-1]))
    return columns


def to_plain_unit(found: Found, energy_seconds: float | None) -> None:
    """Convert what `Weather` could not: tenths, and sums over a time that the format states."""
    if part := header_units.scaled(found.unit):
        found.values, found.unit = found.values / part[0], part[1]
    if energy_seconds and found.unit in _ENERGIES:
        joules = to_si(parse_unit(found.unit))[0]
        found.values, found.unit = found.values * joules / energy_seconds, "W/m^2"


def _is_empty(values: Floats, candidate: Candidate) -> bool:
    codes = (*_CODES, *candidate.missing, 9999, 9999.9)
    if np.isfinite(values[0]) and values[0] not in codes:
        return False
    return bool((~np.isfinite(values) | np.isin(values, codes)).all())


def _best(
    table: FileTable, rows: FileRows, group: list[Candidate], notes: list[Note]
) -> list[Candidate]:
    """The one to use, or none."""
    name, header = group[0].name, {c: table.headers[c.position] for c in group}
    alive = [
        c for c in group if name not in _THERMOMETERS or not is_all_zero(rows.values[c.position])
    ]
    if not alive and name != "temp_air":
        alive = group  # The check of the whole weather reports it.
    for dead in (candidate for candidate in group if candidate not in alive):
        message = f"{header[dead]!r} is 0 in every row, so it is dead, and was not read as {name}"
        is_missed = not alive and dead.rank != names.LIKELY
        notes.append(warned("dead", message) if is_missed else Note(kind="dead", message=message))
    if not alive:
        return []
    rank = min(candidate.rank for candidate in alive)
    # That T2 is dead does not make T1 the air's.
    rivals = [c for c in (group if rank == names.LIKELY else alive) if c.rank == rank]
    if len(rivals) > 1:
        raise _undecided(name, [header[c] for c in rivals], rank)
    if others := [header[c] for c in alive if c.rank > rank]:
        how = offer("columns", others[0], key=name)
        message = f"{listed(others, len(others))} could also be {name}; to use that: {how}"
        notes.append(Note(kind="unused", message=message))
    return rivals


def _undecided(name: str, headers: list[str], rank: int) -> WeatherError:
    how = f"Say which: {offer('columns', headers[0], key=name)}"
    if len(set(headers)) == 1:
        how = "Rename all but one"
    elif name == "temp_air" and rank == names.LIKELY:
        how += f"; or, if they are on the module, {offer('columns', headers[0], key='temp_module')}"
    if len(set(headers)) > 1:
        how += ". Name several for their mean"
    return WeatherError(f"{name} could be any of {listed(headers, len(headers))}. {how}.")


def _column(
    table: FileTable, rows: FileRows, candidate: Candidate, options: Options, notes: list[Note]
) -> Found:
    name, position = candidate.name, candidate.position
    header, values = table.headers[position], rows.values[position]
    if position in rows.text:
        raise WeatherError(
            f"The column {header!r} holds text such as {rows.text[position]!r}, not numbers. Fix "
            f"it, or name another: {offer('columns', 'HEADER', key=name)}."
        )
    unit = options.units.get(name, options.units.get(header))
    if unit is not None:
        unit = header_units.resolved(unit, name) or unit
    elif stated := rows.units.get(position, candidate.unit):
        unit = header_units.resolved(stated, name)
        if unit is None and name[0] != "_":
            column = known(name)
            raise WeatherError(
                f"The column {header!r} is in {stated!r}, which pvsim cannot read as a unit of "
                f"{name}. Give its unit, as in "
                f"{offer('units', (column.unit or '1') if column else 'UNIT', key=name)}."
            )
    shown, repairs = (header, notes) if name[0] == "_" else (name, [])
    if unread := rows.unread.get(position):
        message = f"{shown}: text that is not a number was set to missing"
        repairs.append(Note(kind="impossible", message=message, count=unread))
    if candidate.missing or np.fmin.reduce(values) < -99:
        coded = np.isin(values, (*_CODES, *candidate.missing))
        values = np.where(coded, np.nan, values)
        if coded.any() and name[0] != "_":
            message = f"{shown}: the file's codes for no value were set to missing"
            repairs.append(Note(kind="missing", message=message, count=coded.sum()))
    return Found(header, unit, values, [] if repairs is notes else repairs)
