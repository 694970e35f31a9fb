"""Running weather that does not fit in memory, straight into a result file."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pvsim.errors import WeatherError
from pvsim.files import PathLike
from pvsim.network import run
from pvsim.notes import Note
from pvsim.results import State
from pvsim.units import Quantity
from pvsim.weather import Weather, clock
from pvsim.weather.weather import as_weather

if TYPE_CHECKING:
    from pvsim.network.network import ThermalNetwork

WINDOW = 8 * run.BLOCK
"""Rows at a time. As a multiple of the solver's block, it gives a single run's very numbers."""

_CONTEXT = 4  # A row's interval depends on this many stamps on either side.


def stream(
    network: "ThermalNetwork",
    chunks: Iterable[Weather | pd.DataFrame],
    path: PathLike,
    transient: bool,
    initial: State | Quantity | str | None,
) -> State:
    from pvsim.results.writing import writing

    if isinstance(chunks, Weather | pd.DataFrame):
        chunks = [chunks]
    choices = run.Choices()
    with writing(path) as append:
        for number, window in enumerate(_windows(chunks)):
            if isinstance(initial, State) and not number:
                window = initial._continued_by(window)
            result = run.simulate(network, window, transient, initial, choices)
            append(result)
            initial = result.state
    assert isinstance(initial, State)
    return initial


def _windows(chunks: Iterable[Weather | pd.DataFrame]) -> Iterator[Weather]:
    buffer = _Buffer()
    for chunk in chunks:
        if len(chunk):
            buffer.add(as_weather(chunk))
        while buffer.size >= WINDOW + _CONTEXT:
            yield buffer.take(WINDOW)
    while buffer.size:
        yield buffer.take(min(buffer.size, WINDOW))


class _Buffer:
    """Cuts chunks of any size into windows whose rows are as they would be in one table."""

    def __init__(self) -> None:
        self.size = 0
        self._parts: list[Weather] = []
        self._first: Weather | None = None
        self._last_stamp = 0
        self._behind = np.empty(0, np.int64)
        self._cadence: clock.Cadence | None = None
        self._present: frozenset[str] | None = None
        self._notes: list[Note] = []

    def add(self, chunk: Weather) -> None:
        if self._first is None:
            self._first = chunk._part(slice(1))
            self._cadence = chunk._clock.cadence if chunk._step_is_stated else None
        else:
            self._check(self._first, chunk)
        self._last_stamp = int(chunk._clock.stamps[-1])
        self._parts.append(chunk)
        self._notes += chunk.notes
        self.size += len(chunk)

    def take(self, rows: int) -> Weather:
        assert self._first is not None
        first, parts = self._first, self._pop(rows)
        ahead = [part._clock.stamps[:_CONTEXT] for part in self._parts[:_CONTEXT]]
        own = np.concatenate([part._clock.stamps for part in parts])
        whole = clock.Clock(np.concatenate([self._behind, own, *ahead]), first.label, self._cadence)
        indexes = [part.index.as_unit(first.index.unit) for part in parts]
        window = Weather._restored(
            indexes[0].append(indexes[1:]),
            {name: np.concatenate([p._values[name] for p in parts]) for name in first._values},
            dict(first.units),
            whole.part(slice(len(self._behind), len(self._behind) + rows)),
            label=first.label,
            site=first.site,
            wind_height=first.wind_height,
            notes=self._notes,
        )
        # A column that is empty for a while is missing in those rows, not absent.
        if self._present is None:
            self._present = frozenset(name for name in window._values if name in window)
        window._present = self._present
        self._behind, self._cadence, self._notes = own[-_CONTEXT:], whole.cadence, []
        return window

    def _pop(self, rows: int) -> list[Weather]:
        self.size -= rows
        count = int(np.searchsorted(np.cumsum([len(part) for part in self._parts]), rows)) + 1
        *taken, last = self._parts[:count]
        rest = rows - sum(map(len, taken))
        self._parts[:count] = [last._part(slice(rest, None))] if rest < len(last) else []
        return [*taken, last._part(slice(rest))]

    def _check(self, first: Weather, chunk: Weather) -> None:
        where = f"The chunk that starts at {chunk.index[0]}"
        for what, theirs, ours in (
            ("columns", sorted(chunk._values), sorted(first._values)),
            ("units", dict(chunk.units), dict(first.units)),
            ("label", chunk.label, first.label),
            ("site", chunk.site, first.site),
            ("wind height", chunk.wind_height, first.wind_height),
            ("time zone", str(chunk.index.tz), str(first.index.tz)),
        ):
            if theirs != ours:
                raise WeatherError(f"{where} has the {what} {theirs}, not {ours}. Make them alike.")
        if chunk._clock.stamps[0] <= self._last_stamp:
            raise WeatherError(f"{where} overlaps the one before. Give each row once, in order.")
        if not chunk.index.as_unit(first.index.unit).equals(chunk.index):
            raise WeatherError(f"{where} has finer stamps. Use index.as_unit('ns') in every chunk.")
