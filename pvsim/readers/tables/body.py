"""Reading the rows of a delimited table, a block at a time."""

import collections
import contextlib
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pvsim.errors import WeatherError
from pvsim.notes import Note
from pvsim.readers import limits
from pvsim.readers.content import Content
from pvsim.readers.conventions import FileRows, Format
from pvsim.readers.options import Options, listed
from pvsim.readers.stamps import fields as stamps
from pvsim.readers.tables import joins, names, numerals
from pvsim.readers.tables.feed import Feed
from pvsim.readers.tables.layout import BLANKS, Layout, has_rows
from pvsim.readers.tables.mapping import position_of
from pvsim.readers.tables.time_columns import TimeColumns
from pvsim.units import Floats

_BLOCK_ROWS = 2**16
_SUMMARY = re.compile(r"\W*(?:total|sum|mean|av|min|max|count|gesamt|mittel|std)", re.I)


class Body:
    """The rows under a header."""

    def __init__(
        self, source: Content, layout: Layout, time: TimeColumns, stated: Format, options: Options
    ) -> None:
        self._source, self._layout, self._time, self._options = source, layout, time, options
        self._where = {position_of(h, layout.headers): str(v) for h, v in options.where.items()}
        self._spill = len(layout.headers)  # Cells past the last header land here.
        self._stated, self._lines_above = stated, source.lines_before + layout.skip
        self._notes: list[Note] = []

    def load(self, positions: Sequence[int]) -> FileRows:
        positions = sorted(set(positions) - set(self._time.positions))
        sample = {at: [r[at] for r in self._layout.sample if r[at:] and r[at]] for at in positions}
        units = {at: unit for at in positions if (unit := numerals.unit_in(sample[at]))}
        cells = (cell.removesuffix(units.get(at, "")) for at in sample for cell in sample[at])
        mark = self._options.decimal or numerals.decimal_mark(cells, self._layout.separator)
        try:
            return self._load(positions, mark, units)
        except numerals.OtherMarkError:
            if mark is not None:
                raise
        return self._load(positions, ",", units)  # The first rows held whole numbers alone.

    def divider(self) -> tuple[str, list[str]] | None:
        """The column with the fewest values that leaves each stamp once in every group."""
        time, row = self._time.positions, self._layout.sample[0]
        others = [at for at in range(self._spill) if at not in time and row[at:] and row[at]]
        likely = [at for at in others if not re.fullmatch(r"-?\d*[.,]\d+", row[at])]
        coordinates = [
            at for at in others if self._layout.headers[at].lower()[:3] in ("lat", "lon")
        ]
        positions = [at for at in {*likely, *coordinates} if not self._is_weather(at)]
        with self._blocks([*time, *positions], dtype="category", rows=2 * 10**6) as blocks:
            frame = next(blocks).dropna(subset=time)
        counts = {at: frame[at].nunique() for at in positions}
        for at in sorted(positions, key=counts.__getitem__):
            if 1 < counts[at] <= len(frame) / 2 and frame.duplicated([*time, at]).mean() < 0.001:
                return self._layout.headers[at], [str(v) for v in frame[at].dropna().unique()]
        return None

    def _is_weather(self, position: int) -> bool:
        return names.meaning(self._layout.headers[position]) is not None

    def _load(self, positions: list[int], mark: str | None, units: dict[int, str]) -> FileRows:
        text = [at for at in (self._time.date, self._time.time) if at is not None]
        dtype = dict.fromkeys(self._where, "object") | dict.fromkeys(text, f"S{stamps.WIDTH}")
        used = [*positions, *self._time.positions, *self._where, self._spill]
        tally = _Tally(positions)
        with self._blocks(used, dtype=dtype, decimal=mark or ".") as blocks:
            for block in blocks:
                self._add(block, positions, mark, units, tally)
                if tally.rest:
                    break
        if self._where and not tally.lines:
            raise WeatherError(
                f"No row has {dict(self._options.where)}. The values are "
                f"{listed(sorted(tally.seen))}."
            )
        return self._rows(units, tally)

    @contextlib.contextmanager
    def _blocks(
        self, used: list[int], *, dtype: Any, decimal: str = ".", rows: int | None = None
    ) -> Iterator[Iterator[pd.DataFrame]]:
        """Blocks of rows, indexed by their line."""
        separator = self._layout.separator
        with self._source.open_text() as text:
            for _ in range(self._layout.skip):
                text.readline()
            feed = Feed(text, separator, self._spill)
            try:
                with pd.read_csv(
                    feed, sep=r"\s+" if separator == BLANKS else separator, header=0,
                    names=range(self._spill + 1), usecols=sorted(set(used)), index_col=False,
                    dtype=dtype, decimal=decimal, na_values=numerals.NO_VALUE,
                    keep_default_na=False, skip_blank_lines=False, skipinitialspace=True,
                    low_memory=False, chunksize=rows or _BLOCK_ROWS,
                ) as reader:  # fmt: skip
                    yield (b.set_axis(b.index + self._lines_above + 1) for b in reader)
            except pd.errors.ParserError as error:
                raise WeatherError(
                    f"Its rows cannot be split ({str(error).strip()}), counting from line "
                    f"{self._lines_above + 1}. Look there for a quote that is not closed."
                ) from None
            self._notes = feed.notes()

    def _selected(self, block: pd.DataFrame, tally: "_Tally") -> np.ndarray:
        kept = np.ones(len(block), bool)
        for position, wanted in self._where.items():
            values = [str(value) for value in block[position].dropna().unique()]
            tally.seen.update(values[:100])
            kept &= block[position].isin([v for v in values if _same(v, wanted)]).to_numpy()
        return kept

    def _add(
        self,
        block: pd.DataFrame,
        positions: list[int],
        mark: str | None,
        units: dict[int, str],
        tally: "_Tally",
    ) -> None:
        if not len(block):
            return
        limits.check_rows(block.index[-1] - self._lines_above)
        found = self._time.read(block, set() if self._where else tally.zones)
        stamped = found["kind"] != stamps.UNREAD
        if not stamped.all():
            lines = _lines(block[~stamped])
            if end := self._end_of_export(lines, block.index[stamped], tally):
                lines = {number: line for number, line in lines.items() if number <= end}
                stamped &= block.index <= end
            self._check_unstamped(lines, positions, tally)
            block, found = block[stamped], found[stamped]
        if not len(block):
            return
        tally.last = block.index[-1]
        if self._where:
            if not len(block := block[self._selected(block, tally)]):
                return
            found = self._time.read(block, tally.zones)  # Other plants may have other zones.
        if not self._stated.has_unnamed_columns and (spilled := block[self._spill].notna()).any():
            raise WeatherError(
                f"Line {spilled.idxmax()} has more cells than the header's {self._spill}. Give "
                "each column a name, and look for a decimal comma or two rows run together."
            )
        tally.stamps += found.tobytes()
        tally.lines += block.index.to_numpy(np.int32).tobytes()
        for at in positions:
            tally.values[at] += self._values(block[at], mark, units.get(at, ""), tally).tobytes()

    def _values(self, column: pd.Series, mark: str | None, unit: str, tally: "_Tally") -> Floats:
        if column.dtype.kind in "fiub":
            return np.asarray(column, dtype=float)
        meaning = names.meaning(self._layout.headers[column.name])
        compass = meaning is not None and meaning.name == "wind_direction"
        strict = self._options.decimal is None
        values, is_text = numerals.from_text(
            column, mark, strict=strict, unit=unit, compass=compass
        )
        if is_text.any():
            tally.unread[column.name] += int(is_text.sum())
            tally.text.setdefault(column.name, str(column.iloc[is_text.argmax()])[:40])
        return values

    def _end_of_export(
        self, lines: dict[int, joins.Cells], stamped: pd.Index, tally: "_Tally"
    ) -> int | None:
        """The line of the last row above another export, which is then left in `tally.rest`."""
        head_matters = bool(self._stated.site or self._stated.timezone or self._time.day)
        start = joins.first_of_new_head(lines, self._layout, head_matters=head_matters)
        if start is None:
            return None
        end = int(max(stamped[stamped < start], default=tally.last))
        if not has_rows(self._source.after(start - 1).start.decode("utf-8-sig", "replace")):
            return None  # A legend or a table of totals.
        if not end:
            raise WeatherError(f"Line {start} restates the names or units. Keep one header.")
        tally.rest = self._source.after(end)
        return end

    def _check_unstamped(
        self, lines: dict[int, joins.Cells], positions: list[int], tally: "_Tally"
    ) -> None:
        """Blank rows, remarks and totals are skipped. A row of data without a stamp is not."""
        for line, row in lines.items():
            stamp = " ".join(row[at] for at in self._time.positions).strip()
            if any(row[at] and not _same(row[at], v) for at, v in self._where.items()):
                continue
            has_values = joins.has_values({at: row[at] for at in positions})
            has_values = has_values and not joins.is_repeated(row, self._layout)
            if has_values and not stamp:
                tally.orphans.append(line)
            elif has_values and stamp[0] != "#" and not _SUMMARY.match(stamp):
                if re.search(r"\d[:/.-]\d|^\d", stamp):
                    raise WeatherError(
                        f"Line {line}: {stamp!r} is not a date and time that pvsim can read. "
                        "Write it like 2024-06-01 13:00."
                    )
                tally.orphans.append(line)
            tally.skipped += 1

    def _rows(self, units: dict[int, str], tally: "_Tally") -> FileRows:
        if not tally.lines:
            raise WeatherError(
                "It has no row with a date and time. Write them like 2024-06-01 13:00."
            )
        lines = np.frombuffer(tally.lines, np.int32)
        if tally.orphans and (tally.orphans[0] < lines[-1] or len(tally.orphans) > 10):
            raise WeatherError(
                f"Line {tally.orphans[0]} has values but no stamp. Correct or delete it."
            )
        found = np.frombuffer(tally.stamps, stamps.FIELDS)
        if self._time.lacks_month and (found["month"] == 1).all():
            raise WeatherError(
                f"The column {self._layout.headers[self._time.parts['day']]!r} gives days, but "
                f"none of {listed(self._layout.headers)} is known as the month. Call that one "
                "Month, or if these are days of the year, call their column DOY."
            )
        if len(tally.zones) > 1 and self._options.timezone is None:
            tally.zones = {" and ".join(sorted(tally.zones))}
        values = {at: np.frombuffer(column) for at, column in tally.values.items()}
        valid = {at: np.count_nonzero(~np.isnan(values[at])) for at in tally.text}
        rows = FileRows(
            stamps=found,
            lines=lines,
            values=values,
            text={at: cell for at, cell in tally.text.items() if tally.unread[at] > valid[at]},
            unread=dict(tally.unread),
            units=units,
            zone=min(tally.zones, default=None),
            rest=tally.rest,
            notes=[] if tally.rest else list(self._notes),
        )
        if tally.skipped:
            message = "Lines without a stamp, such as remarks and totals, were skipped"
            rows.notes.append(Note(kind="skipped", message=message, count=tally.skipped))
        return rows


class _Tally:
    """What one pass over the rows has met."""

    def __init__(self, positions: list[int]) -> None:
        # These grow in place, where joining a list of blocks would need twice the memory.
        self.stamps, self.lines = bytearray(), bytearray()
        self.values = {at: bytearray() for at in positions}
        self.zones: set[str] = set()
        self.seen: set[str] = set()
        self.unread: collections.Counter[int] = collections.Counter()
        self.text: dict[int, str] = {}
        self.orphans: list[int] = []
        self.skipped = 0
        self.last = 0  # The line of the last row with a stamp.
        self.rest: Content | None = None


def _lines(block: pd.DataFrame) -> dict[int, joins.Cells]:
    """The lines that are not blank, by their number."""
    text = pd.DataFrame({at: [_text(cell) for cell in block[at]] for at in block}, block.index)
    return dict(text[(text != "").any(axis=1)].to_dict("index"))


def _text(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="replace").strip()
    return "" if pd.isna(cell) else " ".join(str(cell).split())


def _same(cell: str, wanted: str) -> bool:
    try:
        return cell.strip() == wanted or numerals.number(cell) == numerals.number(wanted)
    except ValueError:
        return False
