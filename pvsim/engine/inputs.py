"""The columns that laws read, from a table of weather or from a host's values for one step."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pvsim.errors import MissingInput, did_you_mean
from pvsim.geometry.shape import Shape
from pvsim.module import Module
from pvsim.notes import Note
from pvsim.units import Value, to_si
from pvsim.weather.site import Site, standard_pressure

ROTATION = "tracker_rotation"
"""The column of the signed tilt, where it varies."""

_AT_500_M = 95_461.0  # In Pa: a typical site, between the coast and the high plains.
_MENDS = {
    "wind_speed": "Assume one by with_columns(wind_speed=2), or use the windless preset m1.",
    "sky_cloud": "Give cloud_cover, or give ghi with a site and a time zone.",
}


class MissingColumn(MissingInput, AttributeError):
    """Raised inside a law, and given that law's name on the way out."""

    def needed_by(self, who: str) -> MissingInput:
        return MissingInput(f"{who} needs {self.problem}", self.lacks, self.mend)


class Column(NamedTuple):
    values: Value
    unit: str


class Setting(NamedTuple):
    """What is known besides the columns.

    Attributes:
        estimates: Whether light and altitude that are left out take typical values.
        is_reanalysis: Whether the wind is a reanalysis's at 2 m.
    """

    module: Module
    shape: Shape
    panel: int = 0
    estimates: bool = False
    site: Site | None = None
    wind_height: float | None = None
    is_reanalysis: bool = False

    @property
    def usual_pressure(self) -> float:
        """The standard atmosphere's. Coefficients that a user states were meant for sea level."""
        return _AT_500_M if self.site is None and self.estimates else standard_pressure(self.site)


class Inputs:
    """One panel's columns. What follows from them row by row is in `derived`.

    Args:
        later: Makers of columns that take the whole series, each run when it is first read.
        notes: Where assumptions go.
        unusable: Why each of the weather's other columns cannot be read.
    """

    def __init__(
        self,
        setting: Setting,
        columns: dict[str, Column],
        notes: dict[Note, None],
        later: Mapping[str, Callable[[], Column]] | None = None,
        unusable: Mapping[str, MissingColumn] | None = None,
    ) -> None:
        self.setting, self.columns, self.notes = setting, columns, notes
        self._later, self._unusable = later or {}, unusable or {}
        self.signature = (frozenset((n, c.unit) for n, c in columns.items()), *self._later)
        self.needed: set[str] = set()
        """The columns that laws have read and cannot do without."""
        self.kept: dict[object, Any] = {}
        """What is the same in every step and slow to work out, such as the words of a note."""

    def __contains__(self, name: object) -> bool:
        return name in self.columns or name in self._later

    def has_mostly(self, name: str) -> bool:
        """A column with a few stray values should not displace one that is complete."""
        if name == "sky_cloud" and ("ghi_cloud" in self or self.has_mostly("cloud_cover")):
            return True
        return name in self.columns and bool(np.isnan(self.columns[name].values).mean() <= 0.5)

    def unit(self, name: str) -> str:
        return to_si(self.find(name).unit)[2]

    def take(self, name: str, rows: Any) -> Value:
        """In SI units; all of it for `None`."""
        values, unit = self.columns.get(name) or self.find(name)
        values = self._pick(values, rows)
        scale, offset, _ = to_si(unit)
        if scale != 1:
            values = values * scale
        return values + offset if offset else values

    def note(self, kind: str, message: str) -> None:
        if message not in self.kept:
            self.kept[message] = True
            self.notes[Note(kind=kind, message=message)] = None

    def find(self, name: str) -> Column:
        if name not in self.columns:
            if name not in self._later:
                given = [n for n in (*self.columns, *self._unusable) if n != ROTATION]
                raise self._unusable.get(name) or missing_column(name, given)
            self.columns[name] = self._later[name]()
        return self.columns[name]

    def _pick(self, values: Value, rows: Any) -> Value:
        return values if rows is None else taken(values, rows)


class Probe(Inputs):
    """A few real values of each column, on which the laws are checked."""

    ROWS = 6

    def __init__(self, table: Inputs) -> None:
        vars(self).update(vars(table))
        self.needed = set()

    def _pick(self, values: Value, rows: Any) -> Value:
        if not np.ndim(values):
            return values
        sample = values[np.linspace(0.1 * len(values), 0.93 * len(values), self.ROWS).astype(int)]
        if np.isnan(sample).any():
            finite = np.isfinite(values).reshape(len(values), -1).all(axis=1)
            sample = np.where(np.isnan(sample), values[finite.argmax()], sample)
        return sample


def taken(value: Any, rows: Any) -> Any:
    """Some rows of a value that may be the same in all."""
    if type(value) is not np.ndarray or not value.ndim:
        return value
    return value[rows] if type(rows) is slice else value.take(rows, 0)  # Quicker than [].


def missing_column(name: str, present: Iterable[str]) -> MissingColumn:
    mend, name = _MENDS.get(name, ""), "cloud_cover" if name == "sky_cloud" else name
    hint = did_you_mean(name, present := list(present)) or f" It has {', '.join(present)}."
    problem = f"the column {name}, which the weather does not have.{hint}"
    return MissingColumn(problem, (name,), mend)
