"""Checked weather as a plain record."""

import datetime
from typing import Literal

import attrs
import numpy as np
import pandas as pd

from pvsim.notes import Note
from pvsim.units import Floats, Quantity
from pvsim.weather.clock import Clock, Label, standard_zone
from pvsim.weather.origin import Origin, Origins
from pvsim.weather.site import Site

InputKind = Literal["file", "frame", "grid", "chain"]
"""In what form the weather was given, which decides the words of a remedy."""


@attrs.frozen(kw_only=True, eq=False)
class WeatherData:
    """What a `Weather` wraps. The values are in pvlib's names and units.

    Attributes:
        origins: Where the columns came from. `notes` has what `Origin.notes` makes of them.
        unread: The headers in its files that were not read.
        present: The columns that count as there, where these rows are part of a longer table.
        borrowed: Series whose memory some values share. Holding them keeps pandas from changing it.
    """

    index: pd.DatetimeIndex
    clock: Clock
    label: Label
    site: Site | None
    values: dict[str, Floats] = attrs.Factory(dict)
    units: dict[str, str] = attrs.Factory(dict)
    origins: Origins = attrs.Factory(dict)
    unread: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()
    step_is_stated: bool = False
    present: frozenset[str] | None = None
    borrowed: list[pd.Series] = attrs.Factory(list)

    def __len__(self) -> int:
        return len(self.index)

    def __contains__(self, column: object) -> bool:
        if self.present is not None:
            return column in self.present
        values = self.values.get(column) if isinstance(column, str) else None
        return values is not None and not (np.isnan(values[0]) and np.isnan(values).all())

    def names(self) -> list[str]:
        """The columns that hold a value."""
        return [name for name in self.values if name in self]

    def origin(self, name: str) -> Origin:
        return self.origins.get(name) or Origin()

    @property
    def sources(self) -> list[str]:
        """The formats that its columns were read from."""
        return list(dict.fromkeys(o.source for o in self.origins.values() if o.source))

    @property
    def wind_height(self) -> Quantity | None:
        return self.origin("wind_speed").height

    @property
    def wind_is_reanalysis(self) -> bool:
        """Whether the wind is a reanalysis's at 2 m, which needs its own factor to reach 10 m."""
        return self.origin("wind_speed").kind == "reanalysis"

    @property
    def standard_time(self) -> datetime.timezone | None:
        """The zone to show the rows in: their own winter time, or for UTC that of the longitude."""
        if self.index.tz is None:
            return None
        zone = standard_zone(self.index.tz, self.index[0].year)
        east = self.site.longitude.magnitude if self.site else 0
        if str(self.index.tz) not in ("UTC", "Etc/UTC"):
            return zone
        return datetime.timezone(datetime.timedelta(hours=round(east / 15)))

    def noting(self, *notes: Note, about: str | None = None) -> "WeatherData":
        """With more notes. Those that are about one column go wherever that column goes."""
        origins = {} if about is None else {about: self.origin(about).repaired(notes)}
        return attrs.evolve(self, notes=(*self.notes, *notes), origins=self.origins | origins)

    def with_origin(self, name: str, origin: Origin) -> "WeatherData":
        """With another record for a column, and its notes in place of the old one's."""
        old, new = self.origin(name).notes(name), origin.notes(name)
        gone = {(note.kind, note.message) for note in old if note not in new}
        notes = [note for note in self.notes if (note.kind, note.message) not in gone]
        notes += [note for note in new if note not in old]
        return attrs.evolve(self, notes=tuple(notes), origins=self.origins | {name: origin})

    def replacing(self, name: str, values: Floats) -> "WeatherData":
        """With other values in a column, or without it if they are all missing."""
        values.flags.writeable = False
        data = attrs.evolve(self, values={**self.values, name: values}, units=dict(self.units))
        if name not in data:
            del data.values[name], data.units[name]
        return data

    def part(self, rows: slice) -> "WeatherData":
        values = {name: values[rows] for name, values in self.values.items()}
        return attrs.evolve(
            self, index=self.index[rows], clock=self.clock.part(rows), values=values
        )
