"""Reading a table of reflectance by wavelength."""

import csv
import re
import unicodedata
from typing import NamedTuple

import numpy as np

from pvsim.errors import FileError
from pvsim.files import PathLike, read_text
from pvsim.units import Floats

_MOST_BYTES = 2**23
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,3})?)\s*(%|[nuμ]m)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}[,.' ’]\d{3}(?:[.,]\d+)?")
_UNITS = {
    "1/cm": r"cm\s*\^?\s*[-−]\s*1|1\s*/\s*cm|wave\s*number",
    "um": r"(?<![a-z])[uμ]m\b|micro",
    "nm": r"(?<![a-z])nm\b|nano",
}
_WAVELENGTH = re.compile("|".join([r"wave|lambda|λ|^wl\b|welle|onde", *_UNITS.values()]), re.I)
_REFLECTANCE = re.compile(r"(?i)refle|(?<![a-z])(r|rho|ρ)(?![a-z])")
_OTHER = re.compile(r"(?i)transm|absor|emiss|(?<![a-z])(%\s*t|t\s*[(\[]?%|abs)(?![a-z])")
_SLACK = 0.02  # An instrument's noise takes a reading a little below 0 or above 1.


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_reflectance(
    path: PathLike, unit: str | None, percent: bool | None
) -> tuple[Floats, Floats]:
    """Rising wavelengths in nm, and fractions."""
    if unit is not None and _unit_in(unit) is None:
        raise FileError(f"unit is {unit!r}. Give 'nm', 'um' or '1/cm'.")
    text, _ = read_text(path, "CSV", _MOST_BYTES)
    try:
        header, rows = _table(unicodedata.normalize("NFKC", text))
        across, up = _columns(header, rows)
        labels = [f"{header[at]} {rows[0].cells[at]}" for at in (across, up)]
        nm = _in_nm(_numbers(rows, across, "wavelength"), unit or labels[0])
        reflectance = _in_fractions(_numbers(rows, up, "reflectance"), labels[1], percent, rows)
        return _in_order(nm, reflectance, rows)
    except FileError as error:
        raise FileError(f"{path}: {error}") from None


def _table(text: str) -> tuple[list[str], list[_Row]]:
    """The label of each column, and the rows from the first to the last that have two numbers."""
    lines = [re.sub(r"^\s*#", "", line) if _is_label(line) else line for line in text.split("\n")]
    splits = [_split(lines, separator) for separator in ("\t", ";", "|", ",", " ")]
    rows = max(splits, key=lambda rows: sum(map(_has_numbers, rows)))
    data = [at for at, row in enumerate(rows) if _has_numbers(row)]
    if len(data) < 2:
        raise FileError("It has no two rows with a wavelength and a reflectance. Check the file.")
    # A row at either end that has lost one of its numbers must be refused, and not passed over.
    last = data[-1] + 1
    while last < len(rows) and any(map(_is_number, rows[last].cells)):
        last += 1
    first = data[0]
    while first and any(map(_is_number, rows[first - 1].cells)):
        first -= 1
    width = max(len(row.cells) for row in rows[first:last])
    padded = [_Row(line, cells + [""] * (width - len(cells))) for line, cells in rows[:last]]
    # The names may have a row of units under them, and a title above.
    heads = [row.cells for row in padded[:first][-2:] if sum(map(bool, row.cells)) > 1]
    heads = heads[-1:] if heads and any(map(_REFLECTANCE.search, heads[-1])) else heads
    header = [" ".join(cells[at] for cells in heads).strip() for at in range(width)]
    return header, [row for row in padded[first:] if row.cells not in heads]


def _is_label(line: str) -> bool:
    return bool(_WAVELENGTH.search(line) and _REFLECTANCE.search(line))


def _split(lines: list[str], separator: str) -> list[_Row]:
    rows = []
    for number, line in enumerate(lines, 1):
        if separator == " ":  # A unit in brackets belongs to the name before it.
            line = re.sub(r"\s+(?=[(\[])", "", line.strip().replace("\t", " "))
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
        cells = [cell.strip().replace("−", "-") for cell in cells]
        if any(cells) and not cells[0].startswith("#"):
            rows.append(_Row(number, cells))
    return rows


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def _has_numbers(row: _Row) -> bool:
    return sum(map(_is_number, row.cells)) > 1


def _columns(header: list[str], rows: list[_Row]) -> tuple[int, int]:
    """Those of the wavelength and the reflectance."""
    used = [at for at in range(len(header)) if any(_is_number(row.cells[at]) for row in rows)]
    across = [at for at in used if _WAVELENGTH.search(header[at])][:1]
    up = [at for at in used if _REFLECTANCE.search(header[at]) and at not in across]
    if len(used) == 2:
        across = across or [at for at in used if at not in up][:1] or used[:1]
        up = [at for at in used if at not in across]
    if len(across) != 1 or len(up) != 1:
        raise FileError(
            f"It has {len(used)} columns of numbers, and its header does not name one wavelength "
            "and one reflectance. Name those two, or keep them alone."
        )
    if _OTHER.search(label := header[up[0]]) and not _REFLECTANCE.search(label):
        raise FileError(f"Its column {label!r} is no reflectance. Give a table of that.")
    return across[0], up[0]


def _numbers(rows: list[_Row], column: int, what: str) -> Floats:
    for line, cells in rows:
        if not _is_number(cells[column]):
            raise FileError(
                f"Line {line} has {cells[column][:40]!r} for the {what}. Give a number, or remove "
                "the line."
            )
    texts = [row.cells[column] for row in rows]
    # In 280, 900, 1,200 the comma groups thousands, as the numbers below 1000 show.
    small = [text for text in texts if not _GROUPED.fullmatch(text)]
    grouped = what == "wavelength" and any(_plain(text) >= 100 for text in small)
    return np.array([_plain(text, grouped) for text in texts])


def _plain(text: str, grouped: bool = False) -> float:
    if _GROUPED.fullmatch(text) and (grouped or not _NUMBER.fullmatch(text)):
        text = re.sub(r"\D", "", text, count=1)
    return float(re.sub(r"\s*(%|[nuμ]m)$", "", text).replace(",", "."))


def _unit_in(label: str) -> str | None:
    return next((unit for unit, words in _UNITS.items() if re.search(words, label, re.I)), None)


def _in_nm(values: Floats, label: str) -> Floats:
    if values.min() <= 0:
        raise FileError(f"It has a wavelength of {values.min():g}. Remove that line.")
    unit = _unit_in(label)
    # An infrared spectrum in 1/cm runs from about 400 to 4000, and might be taken for one in nm.
    if unit is None and values.max() <= 200:
        unit = "um"
    elif unit is None and values.min() >= 100 and (values.min() <= 320 or values.max() < 3500):
        unit = "nm"
    if unit is None:
        raise FileError(
            f"Its wavelengths, {values.min():g} to {values.max():g}, have no unit. Write it in the "
            "header, as in 'wavelength (nm)', or give unit='nm', 'um' or '1/cm'."
        )
    return 1e7 / values if unit == "1/cm" else values * (1000 if unit == "um" else 1)


def _in_fractions(values: Floats, label: str, percent: bool | None, rows: list[_Row]) -> Floats:
    if percent is None:
        percent = bool(re.search(r"(?i)%|percent|pct", label)) or bool(values.max() > 2)
    fractions = values / 100 if percent else values
    if (outside := abs(fractions - 0.5) > 0.5 + _SLACK).any():
        at = int(outside.argmax())
        raise FileError(
            f"Line {rows[at].line} has a reflectance of {values[at]:g}, outside 0 to "
            f"{'100 %' if percent else '1'}. Correct it, or give percent={not percent}."
        )
    return np.clip(fractions, 0.0, 1.0)


def _in_order(nm: Floats, reflectance: Floats, rows: list[_Row]) -> tuple[Floats, Floats]:
    """Many instruments scan from long to short."""
    way = 1 if nm[-1] > nm[0] else -1
    if (wrong := way * np.diff(nm) <= 0).any():
        raise FileError(
            f"The wavelength on line {rows[int(wrong.argmax()) + 1].line} is out of order, or "
            "comes twice. Sort the table, with one row for each wavelength."
        )
    return nm[::way], reflectance[::way]
