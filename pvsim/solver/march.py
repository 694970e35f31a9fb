"""Where each interval starts, measured from the present guess of its mean."""

from typing import Protocol

import numpy as np
from scipy.linalg.blas import dtbsv

from pvsim.solver.algebra import Vector, apply, dot, take
from pvsim.solver.balance import Point
from pvsim.solver.interval import Response


_CACHED = 2**19  # In bytes.


class March(Protocol):
    def __call__(self, response: Response, point: Point) -> Vector: ...


class SideBySide:
    """Intervals with known starts: one step of one module, or of many."""

    def __init__(self, start: Vector) -> None:
        self._start = start

    def __call__(self, response: Response, point: Point) -> Vector:
        return [x - t for x, t in zip(self._start, point.temperatures, strict=True)]


class Chained:
    """Intervals that each start where the one before ends.

    With s the start less the guess T, and G the response to the end,

        s[i+1] − (1 − G K)[i] s[i] = (G net)[i] + T[i] − T[i+1],

    which is a triangular banded system.
    """

    def __init__(self, start: Vector, rows: int) -> None:
        self._start, self._rows = start, rows
        self._band = np.zeros((rows, len(start), 2 * len(start)))
        self._response: Response | None = None

    def __call__(self, response: Response, point: Point) -> Vector:
        if response is not self._response:
            self._fill_band(response)
        size = len(self._start)
        side = np.empty((self._rows, size))
        for i, pushed in enumerate(apply(response.end, point.net)):
            guess = point.temperatures[i]
            side[0, i] = self._start[i] - guess[0]
            np.add(take(pushed, slice(-1)), guess[:-1] - guess[1:], out=side[1:, i])
        band = self._band.reshape(-1, 2 * size).T
        solved = dtbsv(2 * size - 1, band, side.ravel(), lower=1, diag=1, overwrite_x=1)
        return list(np.ascontiguousarray(solved.reshape(-1, size).T))

    def _fill_band(self, response: Response) -> None:
        size = len(self._start)
        entries = {}
        for j in range(size):
            column = [row[j] for row in response.conductance]
            for i in range(size):
                entry = dot(response.end[i], column)
                entries[j, size + i - j] = entry - 1 if i == j else entry
        # The band is written across, so a stretch at a time, while that stretch is in the cache.
        stretch = max(_CACHED // self._band[0].nbytes, 1)
        for first in range(0, self._rows, stretch):
            rows = slice(first, first + stretch)
            for (j, k), entry in entries.items():
                self._band[rows, j, k] = take(entry, rows)
        self._response = response
