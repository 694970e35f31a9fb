"""Running a network's parts through a table of weather, a block of rows at a time."""

import functools
import math
from collections import Counter
from typing import Any, Self

import attrs
import numpy as np

from pvsim import compiled, solver
from pvsim.engine import schedule, sky
from pvsim.engine.balance import Balance, Parts, Solved
from pvsim.engine.conditions import lacking, whole
from pvsim.engine.inputs import Inputs, Probe
from pvsim.engine.output import Output
from pvsim.engine.reuse import Reuse
from pvsim.engine.states import Initial
from pvsim.engine.timeline import Timeline
from pvsim.errors import ConvergenceError, ModelError, WeatherError
from pvsim.geometry.pose import Pose
from pvsim.notes import Note, merged
from pvsim.results.data import ResultData
from pvsim.results.state import UNDATED, StateData
from pvsim.sky import SkyModel
from pvsim.units import Floats, Value
from pvsim.weather.clouds import Recent
from pvsim.weather.data import WeatherData

BLOCK = 20_000
"""Rows at a time, enough to hide Python's overhead, and few enough to stay in the cache."""

MOST_MAPPED = 20_000_000
"""Cells times rows for which a run by cell keeps its maps, which then take 480 MB."""

_ENTRIES = 64 * BLOCK  # Rows times entries of the table of tangents, which bounds the memory.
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
    """What the first part of a stream settles for the rest, and what follows each."""

    sky_model: Any = None
    ahead: WeatherData | None = None
    """The rows that follow this part, which tell the cloud of its last night."""


def simulate(
    parts: Parts,
    weather: WeatherData,
    transient: bool,
    initial: Initial,
    choices: Choices | None = None,
    reuse: Reuse | None = None,
) -> ResultData:
    if not isinstance(transient, bool | np.bool_):
        raise ModelError(f"transient is True or False, not {transient!r}. Did you mean initial=?")
    choices = choices or Choices()
    _keep_freed_memory()
    _require_one_module(parts.arrays)
    earlier = initial if isinstance(initial, StateData) else None
    time = earlier.ends_before(weather.clock) if earlier else UNDATED
    if reuse is None:
        recent = None if earlier is None else Recent(*earlier.recent)
        timeline = Timeline(weather, parts.shape, recent, choices.ahead)
        timeline.check_plane()
        lights = timeline.light(parts.module, parts.estimates_light, parts.cells is not None)
    else:
        timeline, lights = reuse.prepared(parts, weather)
    runs = {}
    panels = timeline.by_panel(parts.module, parts.estimates_light, lights)
    for side, inputs in zip(parts.shape.sides, panels, strict=True):
        balance = checked(parts, inputs, choices, reuse.balances.get(side) if reuse else None)
        if reuse is not None and reuse.is_learning:
            reuse.balances[side] = balance
        start = balance.states.at_start(initial, side)
        if start is not None and start.shape[1] > 1:
            raise ModelError("initial has many temperatures, and simulate runs one module.")
        runs[side] = _Run(balance, inputs, weather, start, time, reuse).solve(transient)
        if not earlier:  # A later part may well lie within an outage.
            runs[side].require_a_row()
    columns = {side: run.columns | run.light(timeline) | run.maps for side, run in runs.items()}
    notes = [*weather.notes, *parts.notes, *timeline.counted, *timeline.standing]
    notes += _notes(list(runs.values()), weather)
    if transient and time > weather.clock.ends(slice(1))[0]:
        message = "The initial state is from a later time; its temperatures were used as they are"
        notes.append(Note(kind="initial", message=message))
    ends: dict[str, Any] = {
        side: [] if r.states is None else r.states[:, 0].tolist() for side, r in runs.items()
    }
    return ResultData.of_sides(
        columns,
        [parts.shape.length(panel) for panel in range(len(runs))],
        notes=merged(notes),
        weather=weather,
        transient=transient,
        units=balance.columns.units,
        state=StateData.after(
            balance.states.named(ends), runs[side].time, weather, timeline.recent
        ),
        stats=described(
            functools.reduce(solver.Stats.plus, (r.stats for r in runs.values())), balance
        ),
    )


def automatic_sky(parts: Parts, weather: WeatherData) -> SkyModel:
    """The model that `Sky()` takes for this weather."""
    no_light = [{"poa_global": np.zeros(1)}]
    return sky.best(
        Timeline(weather, parts.shape).by_panel(parts.module, False, no_light)[0].has_mostly
    )


def described(stats: solver.Stats, balance: Balance) -> dict[str, Any]:
    return {
        "matrices": "dense" if solver.is_dense(balance.layout) else "sparse",
        "compiled": compiled.kernels is not None,
        "states": balance.layout.size,
        "steps": stats.steps,
        "substeps": stats.substeps,
        "iterations": stats.iterations,
        "last_update": stats.update,
    }


def slowness(balance: Balance) -> list[Note]:
    if compiled.kernels is not None or solver.is_dense(balance.layout):
        return []
    message = (
        "pvsim was installed without a C compiler, so stocks, melting and many nodes are solved "
        "some 400 times slower. Install a compiler or a built wheel, and pvsim again"
    )
    return [Note(kind="slow", message=message)]


def _notes(runs: list["_Run"], weather: WeatherData) -> list[Note]:
    counts, balance = Counter(stretched=weather.clock.stretched()), runs[0].balance
    for run in runs:
        counts |= run.counts
    notes = [balance.sky.note] if balance.sky.used else []
    notes += [
        Note(kind=k, message=text, count=counts[k]) for k, text in COUNTED.items() if counts[k]
    ]
    if balance.cells is not None and not runs[0].keeps_maps:
        message = (
            f"Cells times rows are over {MOST_MAPPED:,}, so result.cells was not kept. Run a "
            "shorter span to have it"
        )
        notes.append(Note(kind="cells", message=message))
    return notes + slowness(balance)


@functools.cache
def _keep_freed_memory() -> None:
    """Without this, glibc hands the solver's scratch arrays back to the system after each use.

    Faulting them in again doubles a run's time. It stops once it has seen one large array freed.
    """
    np.empty(4_000_000)


def checked(
    parts: Parts, inputs: Inputs, choices: Choices | None = None, like: Balance | None = None
) -> Balance:
    model, choices = parts.sky_model, choices or Choices()
    if model is None and choices.sky_model is None:
        choices.sky_model = sky.best(inputs.has_mostly)
    key = (inputs.signature, choices.sky_model)
    if (balance := parts.checked.get(key)) is None:
        balance = Balance(parts, key[1], whole(inputs))
        if like is None or len(like.uses) != len(balance.uses):
            balance.check(Probe(inputs))
        else:
            balance.check_like(like, Probe(inputs))
        _require_one_module(balance.by_module.lengths)
        if _is_frozen(parts.module.electrical) and _is_frozen(model):
            parts.checked[key] = balance
    return balance


def _require_one_module(arrays: dict[str, Any]) -> None:
    if arrays:
        raise ModelError(
            f"{next(iter(arrays))} has a value for each of several modules, and simulate runs one. "
            "Use a Stepper. A value that changes with time goes in a column of the weather."
        )


def _is_frozen(model: object) -> bool:
    """A balance holds a copy of each attrs model, which would go stale if that could change."""
    return not attrs.has(type(model)) or type(model).__hash__ is not None


class _Run:
    """One panel's way through the weather."""

    def __init__(
        self,
        balance: Balance,
        inputs: Inputs,
        weather: WeatherData,
        states: Floats | None,
        time: int,
        reuse: Reuse | None,
    ) -> None:
        self.balance, self.inputs, self._weather, self._reuse = balance, inputs, weather, reuse
        self._start, cells = (states, time), balance.cells
        self.keeps_maps = cells is not None and cells.count * len(weather) <= MOST_MAPPED

    def solve(self, transient: bool) -> Self:
        needed = self.balance.needed
        while True:
            try:
                self._through(needed, transient)
            except ConvergenceError:
                if not self._found_more_gaps(needed):
                    raise
            else:
                if not self._found_more_gaps(needed):
                    return self
            needed |= self.inputs.needed

    def _found_more_gaps(self, needed: frozenset[str]) -> bool:
        """A law may have read, in some branch, a column that its check did not."""
        return lacking(self.inputs, self.inputs.needed - needed) is not None

    def _through(self, needed: frozenset[str], transient: bool) -> None:
        (self.states, self.time), self.stats = self._start, solver.Stats()
        self.lacking, size = lacking(self.inputs, needed), len(self._weather)
        self.counts = Counter(missing=0 if self.lacking is None else int(self.lacking.sum()))
        self._outputs = Output(size, self.lacking), Output(size, self.lacking)
        layout, rows = self.balance.layout, BLOCK
        dense = layout.size**2 * (compiled.kernels is None)  # NumPy's matrices are all in memory.
        while rows * max(layout.entries, dense) > _ENTRIES and rows > 64:
            rows //= 2
        for first in range(0, size, rows):
            self._solve_block(slice(first, min(first + rows, size)), transient)
        if not self._outputs[0].columns:
            blank = self.balance.blank(self.balance.bind(Probe(self.inputs)))
            self._outputs[0].allocate(blank.columns)
        self.columns, self.maps = (output.columns for output in self._outputs)

    def require_a_row(self) -> None:
        if self.lacking is not None and self.lacking.all():
            needed = self.balance.needed | self.inputs.needed
            names = sorted(name for name in needed if name in self._weather.values)
            raise WeatherError(f"No row has all of {', '.join(names)}. Fill or drop a column.")

    def _solve_block(self, block: slice, transient: bool) -> None:
        since = None if self.states is None else self.time
        found = schedule.of_block(self._weather.clock, block, self.lacking, since, transient)
        if found is None:
            return
        steps, end = found
        try:
            solved = self._solved(steps, (self.inputs.setting.panel, block.start, block.stop))
        except solver.Unsolved as error:
            if block.stop - block.start == 1:
                raise self.balance.blame(error, f"at {self._weather.index[block.start]}") from None
            # Shorter chains converge more easily, and lead to the very row that does not.
            middle = (block.start + block.stop) // 2
            for half in (slice(block.start, middle), slice(middle, block.stop)):
                self._solve_block(half, transient)
            return
        self.states, self.time = solved.solution.end[:, -1:].copy(), end
        self.stats = self.stats.plus(solved.solution.stats)
        self.counts.update(solved.counts)
        self._outputs[0].store(solved.columns, steps)
        self._outputs[1].store(solved.maps if self.keeps_maps else {}, steps)

    def _solved(self, steps: schedule.Schedule, key: tuple[int, ...]) -> Solved:
        balance, rows = self.balance, self.balance.bind(self.inputs, steps.rows)
        start = balance.states.fresh(rows.air[0]) if self.states is None else self.states
        start = np.where(np.isnan(start), rows.air[0], start)
        key = (*key, len(rows.air), id(balance.layout))
        with np.errstate(all="ignore"):
            rise = balance.typical_rise(rows)
            before = rise[0] if self.states is None else start[0, 0] - rows.air[0]
            rise = _lagged(rise, steps.rate, before)
            balance.recheck(rows, rise)
            guess = balance.guess(rows, rise)
            mesh = None if self._reuse is None else self._reuse.meshes.get(key)
            solved = balance.solve(rows, steps, start, guess, mesh)
        if self._reuse is not None and self._reuse.is_learning:
            self._reuse.meshes[key] = solved.solution.mesh
        return solved

    def light(self, timeline: Timeline) -> dict[str, Floats]:
        """The light and the tilt that were used."""
        size, weather = len(self._weather), whole(self.inputs)
        used = {"poa_global": weather.poa_global, "poa_rear": weather.poa_rear}
        used["effective_irradiance"] = weather.light_for_power
        if timeline.rotation is not None:
            used["surface_tilt"] = np.degrees(Pose(timeline.shape, 0, timeline.rotation).tilt)
        if self.lacking is not None:
            return {name: np.where(self.lacking, np.nan, values) for name, values in used.items()}
        return {name: np.broadcast_to(values, size) for name, values in used.items()}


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
