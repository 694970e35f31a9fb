"""Running a network through a table of weather, a block of rows at a time."""

import functools
import math
from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np

from pvsim import solver
from pvsim.errors import ConvergenceError, ModelError, WeatherError
from pvsim.geometry.pose import Pose
from pvsim.network import sky
from pvsim.network.assembly import Plan, Rows
from pvsim.network.inputs import Probe, Surroundings, Table
from pvsim.network.output import Output
from pvsim.network.schedule import Schedule, schedule
from pvsim.notes import Note, merged
from pvsim.results import Result, State
from pvsim.results.state import UNDATED
from pvsim.sky import SkyModel
from pvsim.units import Floats, Quantity, Spec, Value, si
from pvsim.weather import Weather
from pvsim.weather.clouds import Recent

if TYPE_CHECKING:
    from pvsim.network.network import ThermalNetwork

BLOCK = 32_000
"""Rows at a time, enough to hide Python's overhead, and few enough to stay in the cache."""

_TYPICAL_MEMORY = 600.0  # In s.

COUNTED = {
    "missing": "Rows that lack an input have no result",
    "bridge": "Gaps of up to an hour were bridged with the weather of the next row",
    "restart": "After a gap of over an hour, the run restarted from the steady state",
    "stretched": "The steps are uneven, so rows longer than the usual step fill the time between",
    "power_cap": "Power was capped at the absorbed light; check the effective irradiance",
}


@attrs.define
class Choices:
    """What the first part of a stream settles for the rest."""

    sky_model: Any = None


def simulate(
    network: "ThermalNetwork",
    weather: Weather,
    transient: bool,
    initial: State | Quantity | str | None,
    choices: Choices | None = None,
) -> Result:
    if not isinstance(transient, bool | np.bool_):
        raise ModelError(f"transient is True or False, not {transient!r}. Did you mean initial=?")
    choices = choices or Choices()
    _keep_freed_memory()
    earlier = initial if isinstance(initial, State) else None
    shared = Surroundings(weather, network.array, Recent(*earlier._recent) if earlier else Recent())
    time = earlier._ends_before(weather._clock) if earlier else UNDATED
    runs = {}
    sources = shared.sources(network.module, network.array)
    for panel, (side, source) in enumerate(zip(network.array._sides, sources, strict=True)):
        start = starting_point(initial, side, network._graph.nodes)
        if start is not None and np.ndim(start) > 1:
            raise ModelError("initial has many temperatures, and simulate runs one module.")
        plan = plan_for(network, source, panel, choices)
        runs[side] = _Run(plan, source, panel, weather, start, time).solve(transient)
        if not earlier:  # A later part may well lie within an outage.
            runs[side].require_a_row()
    notes = [
        *weather.notes,
        *shared.counted,
        *shared.standing,
        *_notes(list(runs.values()), weather),
    ]
    if transient and time > weather._clock.ends(slice(1))[0]:
        message = "The initial state is from a later time; its temperatures were used as they are"
        notes.append(Note(kind="initial", message=message))
    nodes = network._graph.nodes
    ends = {s: dict(zip(nodes, run.temperatures or (), strict=False)) for s, run in runs.items()}
    return Result._of(
        {s: run.columns | _inputs_used(run.source, shared, run.lacking) for s, run in runs.items()},
        [Pose(network.array, panel, None).length for panel in range(len(runs))],
        notes=merged(notes),
        weather=weather,
        model=network,
        transient=transient,
        state=State._after(ends, runs[side].time, weather, shared.recent),
    )


def automatic_sky(network: "ThermalNetwork", weather: Weather) -> SkyModel:
    """The model that `Sky()` takes for this weather."""
    shared = Surroundings(weather, network.array, Recent())
    return sky.best(Table(shared, {}).has_mostly)


def _notes(runs: list["_Run"], weather: Weather) -> list[Note]:
    counts = Counter(stretched=weather._clock.stretched())
    for run in runs:
        counts |= run.counts
    law = runs[0].plan.sky
    counted = [
        Note(kind=k, message=text, count=counts[k]) for k, text in COUNTED.items() if counts[k]
    ]
    return [law.note, *counted] if law.used else counted


@functools.cache
def _keep_freed_memory() -> None:
    """Without this, glibc hands the solver's scratch arrays back to the system after each use.

    Faulting them in again doubles a run's time. It stops once it has seen one large array freed.
    """
    np.empty(4_000_000)


def plan_for(
    network: "ThermalNetwork", source: Table, panel: int, choices: Choices | None = None
) -> Plan:
    model, offset = sky.stated(network.sinks)
    choices = choices or Choices()
    if model is None and choices.sky_model is None:
        choices.sky_model = sky.best(source.has_mostly)
    key = (source.signature, choices.sky_model)
    plan: Plan | None = network._plans.get(key)
    if plan is None:
        made, probe = Plan(network, sky.SkyLaw(model or key[1], offset)), Probe(source)
        with np.errstate(all="ignore"):
            made.check(lambda rows: Rows(made, probe, rows, panel))
        plan, made.needed = made, frozenset(probe.needed)
        if _is_frozen(network.module.electrical) and _is_frozen(model):
            network._plans[key] = plan
    return plan


def _is_frozen(model: object) -> bool:
    """A plan holds a copy of each attrs model, which would go stale if the model could change."""
    return not attrs.has(type(model)) or type(model).__hash__ is not None


def starting_point(
    initial: State | Quantity | str | None, side: str, nodes: tuple[str, ...]
) -> list[float] | None:
    """Each node's temperature in kelvin; None to start from the steady state."""
    if initial is None:
        return None
    if not isinstance(initial, State):
        return [si(Spec("degC", -150, 500).convert(initial, "initial"))] * len(nodes)
    known: Mapping[str, float] = initial._kelvin.get(side, {})
    if not any(initial._kelvin.values()):
        return None
    if set(known) != set(nodes):
        raise ModelError(
            f"The initial state is of another network: this one has the nodes {', '.join(nodes)} "
            f"on the side {side!r}. Give a temperature instead, such as initial='20 degC'."
        )
    return [known[node] for node in nodes]


class _Run:
    """One panel's way through the weather."""

    def __init__(
        self,
        plan: Plan,
        source: Table,
        panel: int,
        weather: Weather,
        temperatures: list[float] | None,
        time: int,
    ) -> None:
        self.plan, self.source, self._panel, self._weather = plan, source, panel, weather
        self._start = (temperatures, time)

    def solve(self, transient: bool) -> Self:
        needed = self.plan.needed
        while True:
            try:
                self._through(needed, transient)
            except ConvergenceError:
                if not self._found_more_gaps(needed):
                    raise
            else:
                if not self._found_more_gaps(needed):
                    return self
            needed |= self.source.needed

    def _found_more_gaps(self, needed: frozenset[str]) -> bool:
        """A law may have read, in some branch, a column that its check did not."""
        return self.source.gaps(self.source.needed - needed) is not None

    def _through(self, needed: frozenset[str], transient: bool) -> None:
        self.temperatures, self.time = self._start
        self.lacking = self.source.gaps(needed)
        self.counts = Counter(missing=0 if self.lacking is None else int(self.lacking.sum()))
        size = len(self._weather)
        output = Output(size, self.lacking)
        for first in range(0, size, BLOCK):
            block = slice(first, min(first + BLOCK, size))
            since = None if self.temperatures is None else self.time
            intervals = schedule(self._weather._clock, block, self.lacking, since, transient)
            if intervals is not None:
                output.store(self._solve_block(intervals), intervals)
        self.columns = output.columns or {name: np.full(size, np.nan) for name in self._names()}

    def require_a_row(self) -> None:
        if self.lacking is not None and self.lacking.all():
            needed = self.plan.needed | self.source.needed
            names = sorted(name for name in needed if name in self._weather._values)
            raise WeatherError(f"No row has all of {', '.join(names)}. Fill or drop a column.")

    def _names(self) -> list[str]:
        """The result's columns, where there is no row to solve."""
        rows, graph = self._rows(slice(1)), self.plan.graph
        sizes = (len(graph.nodes), 0, len(graph.sinks) + 1, len(graph.links))
        mean, end, sinks, links = ([np.full(1, np.nan)] * size for size in sizes)
        rows.balance()
        return list(rows.columns(solver.Solution(mean, end, sinks, links, np.nan)))

    def _solve_block(self, intervals: Schedule) -> dict[str, Value]:
        whole = self._rows(intervals.rows)
        air = whole.air()

        def balance_of(some: Any) -> solver.Balance:
            if isinstance(some, slice):
                return whole.balance()
            return self._rows(np.r_[intervals.rows][some]).balance()

        nodes = len(self.plan.graph.nodes)
        start = self.temperatures or [float(air[0])] * nodes
        with np.errstate(all="ignore"):
            rise = _lagged(whole.typical_rise(), intervals.rate, start[0] - air[0])
            whole.recheck(rise)
            guess = [air + rise] * nodes
            try:
                solution = solver.solve_series(balance_of, intervals.rate, start, guess)
            except solver.Unsolved as error:
                when = self._weather.index[np.r_[intervals.rows][error.row]]
                raise self.plan.blame(error, f"at {when}") from None
            columns = whole.columns(solution)
        self.temperatures, self.time = [float(end[-1]) for end in solution.end], intervals.time
        self.counts.update(bridge=intervals.bridges, restart=intervals.restarts)
        self.counts.update(power_cap=whole.capped(columns))
        return columns

    def _rows(self, rows: Any) -> Rows:
        return Rows(self.plan, self.source, rows, self._panel)


def _lagged(rise: Floats, rate: Value, before: float) -> Floats:
    """A running mean in place of the module's inertia. A closer guess saves an iteration."""
    rows = int(_TYPICAL_MEMORY * (rate if isinstance(rate, float) else rate[-1]))
    if not 1 < rows < 10_000:
        return rise
    doublings = round(math.log2(rows))
    sums = np.concatenate([np.full(2**doublings - 1, before), rise])
    for reach in (2**n for n in range(doublings)):  # Quicker than a cumulative sum.
        sums = sums[reach:] + sums[:-reach]
    return np.asarray(sums * 0.5**doublings)


def _inputs_used(
    source: Table, shared: Surroundings, lacking: np.ndarray | None
) -> dict[str, Floats]:
    size = len(shared.weather)
    names = ("poa_global", "poa_rear", "effective_irradiance")
    used = {name: source.irradiance.get(name, 0.0) for name in names}
    if shared.rotation is not None:
        used["surface_tilt"] = np.degrees(np.abs(shared.rotation))
    if lacking is not None:
        return {name: np.where(lacking, np.nan, values) for name, values in used.items()}
    return {name: np.broadcast_to(values, size) for name, values in used.items()}
