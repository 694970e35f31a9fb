"""A network's structure: where each tangent and each result lies in its table."""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pvsim.solver.problem import OUTSIDE, Band, Floats, States, Term

INSIDE, LOW, HIGH = 0, 1, 2
"""A stock's regimes. A law that reads it has one tangent between its bounds, and one on each."""

MOST_DENSE = 8
"""Nodes for which dense matrices are the quicker. `_kernels.c` has the same limit."""

_SMALL = 20_000  # Entries of a matrix that is not worth making sparse.


class Block(NamedTuple):
    """A term's rows in the table of tangents, from `first` on.

    Each variant has the flows, and then their slopes for each state that is read.

    Attributes:
        gates: The bounded stocks that it reads.
        variants: The regime of each gate, as the digits of the variant's number in base 3. None
            for a bound that does not exist.
        width: The flows, with all their copies.
        first_value: Its first row in a table that has the flows alone.
    """

    term: Term
    first: int
    first_value: int
    gates: tuple[int, ...]
    variants: tuple[dict[int, int] | None, ...]
    width: int

    def rows(self, variant: int) -> slice:
        size = (1 + len(self.term.reads)) * self.width
        return slice(self.first + variant * size, self.first + (variant + 1) * size)


class Call(NamedTuple):
    """One variant of a term, as its law is called. `reads` are numbers of `Layout.arguments`."""

    term: int
    first: int
    first_value: int
    paths: int
    copies: int
    reads: tuple[int, ...]


class Flow(NamedTuple):
    """One path of one copy of a term. Its value is `offset` rows into each variant."""

    block: Block
    offset: int
    reads: tuple[int, ...]
    source: int
    target: int

    def entries(self, variant: int) -> range:
        rows = self.block.rows(variant)
        return range(rows.start + self.offset, rows.stop, self.block.width)

    def ends(self) -> Iterator[tuple[int, int]]:
        """Each state that it touches, and the sign with which it enters that."""
        pairs = ((self.source, -1), (self.target, 1))
        return ((state, sign) for state, sign in pairs if state != OUTSIDE)


class Layout:
    """The slices here name the rows of the table of results.

    Args:
        weights: How much an error in each node counts.
    """

    def __init__(
        self, weights: tuple[float, ...], terms: tuple[Term, ...], bands: tuple[Band, ...]
    ) -> None:
        self.nodes, self.bands = len(weights), {band.state: band for band in bands}
        self.stocks = [band for band in bands if band.state >= self.nodes]
        self.size = self.nodes + len(self.stocks)
        self.weights = np.array(weights)[:, None]
        self.counts_fully = 1.0 * (self.weights[:, 0] == weights[0])
        self.is_weighted = min(weights) < 1
        self.is_dense = not bands and self.nodes <= MOST_DENSE
        self.blocks, self.entries, self.values = list[Block](), 0, 0
        for term in terms:
            self.blocks.append(block := self._block(term))
            self.entries = block.rows(len(block.variants)).start
            if not term.is_passive:  # Those come last.
                self.active, self.active_entries = len(self.blocks), self.entries
                self.values += block.width * len(block.variants)
        self.arguments: dict[tuple[tuple[int, ...], float | None], int] = {}
        """After the states themselves: those of a term's copies, and stocks on a bound."""
        self.calls = tuple(self._calls(range(self.active)))
        self.passive_calls = tuple(self._calls(range(self.active, len(terms))))
        gated = sum(block.width for block in self.blocks if block.gates)
        sizes = [*[self.size] * 3, self.size * self.is_dense, *[len(bands)] * 3, gated]
        edges = [0, *itertools.accumulate(sizes)]
        parts = [slice(*pair) for pair in itertools.pairwise(edges)]
        self.start, self.end, self.mean, self.conductance = parts[:4]
        self.low, self.high, self.inside, self.gated = parts[4:]
        """By band: the share of the time at or past each edge, and the integral between them.
        Then the mean of each flow that has gates."""
        self.results = edges[-1]

    def _block(self, term: Term) -> Block:
        edges = {b.state: b[1:3] for b in self.stocks if any(map(math.isfinite, b[1:3]))}
        gates = tuple(s for s in term.reads if isinstance(s, int) and s in edges)
        variants: list[dict[int, int] | None] = []
        for digits in itertools.product((INSIDE, LOW, HIGH), repeat=len(gates)):
            regimes = dict(zip(gates, reversed(digits), strict=True))
            exists = all(math.isfinite(edges[s][r - 1]) for s, r in regimes.items() if r)
            variants.append(regimes if exists else None)
        width = len(term.paths) * term.copies
        return Block(term, self.entries, self.values, gates, tuple(variants), width)

    def _calls(self, terms: range) -> Iterator[Call]:
        def argument(states: States, copies: int, regime: int | None) -> int:
            if isinstance(states, int) and copies == 1 and not regime:
                return states
            each = (states,) * copies if isinstance(states, int) else states
            key = each, self.bands[each[0]][regime] if regime else None
            return self.arguments.setdefault(key, self.size + len(self.arguments))

        for number in terms:
            block = self.blocks[number]
            reads, paths, copies = block.term
            for variant, regimes in enumerate(block.variants):
                if regimes is not None:
                    own = tuple(argument(s, copies, regimes.get(s)) for s in reads)  # type: ignore[arg-type]
                    rows = block.rows(variant).start, block.first_value + variant * block.width
                    yield Call(number, *rows, len(paths), copies, own)

    @functools.cached_property
    def flows(self) -> list[Flow]:
        def of(states: States, copy: int) -> int:
            return states if isinstance(states, int) else states[copy]

        return [
            Flow(block, offset, tuple(of(s, copy) for s in term.reads), of(a, copy), of(b, copy))
            for block in self.blocks
            for term in [block.term]
            for offset, ((a, b), copy) in enumerate(
                itertools.product(term.paths, range(term.copies))
            )
        ]

    @functools.cached_property
    def sums(self) -> list[list[tuple[bool, Any, list[tuple[Any, Any]]]]]:
        """By term and path: whether it is gated, its rows, and those of each slope and state."""
        found, gated = [], 0
        for block in self.blocks:
            (reads, _, copies), paths = block.term, []
            states = [s if isinstance(s, int) else list(s) for s in reads]
            for at in range(0, block.width, copies):
                firsts = range(block.first + at, block.rows(0).stop, block.width)
                value, *slopes = (_rows(first, copies) for first in firsts)
                own = (True, _rows(gated + at, copies), [])  # type: ignore[var-annotated]
                paths.append(
                    own if block.gates else (False, value, [*zip(slopes, states, strict=True)])
                )
            gated += block.width * bool(block.gates)
            found.append(paths)
        return found

    def shares(self, results: Floats, state: int) -> tuple[Floats, Floats, Floats]:
        """Of the time, by regime."""
        at = list(self.bands).index(state)
        low, high = results[self.low][at], results[self.high][at]
        return 1 - low - high, low, high

    @functools.cached_property
    def incidence(self) -> Any:
        """Sums a table of flows into the states that they join."""
        return matrix(
            (self.size, self.values),
            (
                (state, flow.block.first_value + variant * flow.block.width + flow.offset, sign)
                for flow in self.flows
                for state, sign in flow.ends()
                for variant in range(len(flow.block.variants))
            ),
        )

    @functools.cached_property
    def self_conductance(self) -> Any:
        """Gives how each state's net flow falls as it rises: in all, then to the outside alone."""
        return matrix(
            (2 * self.size, self.active_entries),
            (
                (state + outward * self.size, flow.entries(0)[1 + flow.reads.index(state)], -sign)
                for flow in self.flows
                for state, sign in flow.ends()
                if state in flow.reads
                for outward in range(1 + (OUTSIDE in (flow.source, flow.target)))
            ),
        )


def matrix(shape: tuple[int, int], triples: Iterable[tuple[int, int, int]]) -> Any:
    """From the row, the column and the value of each entry."""
    rows, columns, values = np.array([*triples], int).reshape(-1, 3).T
    if math.prod(shape) > _SMALL:
        from scipy.sparse import csr_array

        return csr_array((1.0 * values, (rows, columns)), shape)
    np.add.at(dense := np.zeros(shape), (rows, columns), values)
    return dense


def _rows(first: int, copies: int) -> int | slice:
    return first if copies == 1 else slice(first, first + copies)


def product(matrix: Any, table: Floats) -> Any:
    """`matrix @ table` without BLAS, whose threads would go on spinning on every other core."""
    if type(matrix) is not np.ndarray:
        return matrix @ table
    if matrix.size * table.shape[1] < 10 * _SMALL:
        return np.einsum("ij,jk", matrix, table)
    total = np.zeros((len(matrix), table.shape[1]))
    for row, column in zip(*matrix.nonzero(), strict=True):
        total[row] += matrix[row, column] * table[column]
    return total
