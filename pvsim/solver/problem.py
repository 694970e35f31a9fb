"""The problem that the solver takes, and the answer that it gives."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Floats: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
Indices: TypeAlias = np.ndarray[Any, np.dtype[np.intp]]
Value: TypeAlias = float | Floats

OUTSIDE = -1

States: TypeAlias = int | tuple[int, ...]
"""The number of a state, or one for each copy of a term. The nodes come first, then the stocks."""

Law: TypeAlias = Callable[..., Sequence[Value]]
"""A term's flows, from the states that it reads. With copies, its arrays hold copy after copy."""


class Term(NamedTuple):
    """Flows that depend on some states. Light, power, sinks, links and rates are all terms.

    Attributes:
        paths: For each flow, the state that it leaves and the one that it enters, or `OUTSIDE`.
        copies: How many times it acts side by side, as on each cell of a module.
    """

    reads: tuple[States, ...]
    paths: tuple[tuple[States, States], ...]
    copies: int = 1

    @property
    def is_passive(self) -> bool:
        """Its flows are only reported, so they are worked out after the solve."""
        return all(path == (OUTSIDE, OUTSIDE) for path in self.paths)


class Band(NamedTuple):
    """The bounds of a stock, or the range in which a node melts, with `latent` more capacity."""

    state: int
    low: float
    high: float
    latent: float = 0.0


class Problem(NamedTuple):
    """Some time steps. Arrays have a column for each; `capacity` may have one for all.

    Attributes:
        laws: The law of each term in some of the steps, or in all for `None`.
        rate: One over each step's length. Zero gives the steady state.
        stock_rate: The same for stocks, which have no steady state.
        begins: The steps that have a start of their own. Each other one follows the one before.
        start: The states there.
        guess: The nodes' rough mean.
        on_floats: For a single step whose laws take plain floats. The solution then has those.
    """

    laws: Callable[[Indices | None], list[Law]]
    capacity: Floats
    rate: Value
    stock_rate: Value
    begins: Indices | slice
    start: Floats
    guess: Floats
    on_floats: bool = False


class Mesh(NamedTuple):
    """The substeps of a solution, from which that of a similar problem can start.

    Attributes:
        step: The time step that each belongs to, and its `share` of that; None if uncut.
        point: The states about which it is linearised.
    """

    step: Indices | None
    share: Floats
    point: Floats


class Stats(NamedTuple):
    """`update` is the largest Newton update that was left, in K."""

    steps: int = 0
    substeps: int = 0
    iterations: int = 0
    update: float = 0.0

    def plus(self, other: "Stats") -> "Stats":
        steps, substeps, iterations = (a + b for a, b in zip(self[:3], other[:3], strict=True))
        return Stats(int(steps), int(substeps), int(iterations), max(self.update, other.update))


class Solution(NamedTuple):
    """Means over each step, and the states at its end.

    Attributes:
        flows: By term and path. With copies, each has a row for each copy.
        stored: The heat that each node takes up.
        melted: By band that melts.
    """

    mean: Any
    stored: Any
    melted: Any
    end: Floats
    flows: list[list[Value]]
    mesh: Mesh
    stats: Stats


def largest(values: Floats) -> float:
    """NaN if any is. On a few values it is ten times as quick as `max`."""
    return values.item(values.argmax())


class Unsolved(Exception):
    """No balance was found in this step. `term` is one that gave no number."""

    def __init__(self, step: int, term: int | None = None) -> None:
        super().__init__(step, term)
        self.step, self.term = step, term
