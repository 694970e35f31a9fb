"""Running a network's parts through a host's steps. A step is a short block, of modules."""

import math
import numbers
from typing import Any, NamedTuple

import numpy as np

from pvsim import solver
from pvsim.engine import light, schedule, series, sky
from pvsim.engine.balance import Balance, Parts, Solved
from pvsim.engine.binding import Binding
from pvsim.engine.conditions import lacking, whole
from pvsim.engine.host import Host, Power, plain, power_of
from pvsim.engine.inputs import Inputs, Probe
from pvsim.engine.law import is_built_in
from pvsim.engine.states import Initial
from pvsim.errors import Error, ModelError, WeatherError
from pvsim.notes import Note
from pvsim.results.state import StateData
from pvsim.units import Floats, Value
from pvsim.weather.clouds import Recent

_UNUSED = 300.0  # In K: the state of a module that has yet to start from its steady state.
_BRIEF = 600.0  # In s. After longer, a module has forgotten its start.
_SOME_TIME = "2021-06-21 12:00Z"


class _Now(NamedTuple):
    """`states` has a column for each module, and `gap` the seconds since they held."""

    states: Floats | None = None
    gap: Value = math.inf
    is_many: bool = False
    recent: Recent = Recent()


class Steps:
    """One side's way through a host's steps."""

    def __init__(self, parts: Parts, host: Host, side: str) -> None:
        self._parts, self._host, self._side = parts, host, side
        self._now = _Now()
        self._before: _Now | None = None
        self._balances: dict[bool, Balance] = {}
        self._rows: Binding | None = None
        self._own_sky = not callable(parts.sky_model) or is_built_in(parts.sky_model)
        self._on_floats, self._unchecked, self._is_timed = False, set[bool](), set[bool]()
        self.stats, self._light_arrays = solver.Stats(), light.arrays_in(parts.module)
        self.balance = self._checked(bool(host.needs_time), None)

    def state(self) -> StateData:
        states, gap, is_many, recent = self._now
        if states is None or (not np.any(gap < math.inf) and not is_many):
            states = np.empty((0, 1))
        rows = list(states.copy()) if is_many else states[:, 0].tolist()
        named = self.balance.states.named({self._side: rows})
        return StateData(**named, gap=gap, recent=recent if recent != Recent() else ())

    def restore(self, initial: Initial) -> None:
        states = self.balance.states.at_start(initial, self._side)
        gap = math.inf if states is None else getattr(initial, "gap", 0.0)
        values = (
            [*initial.kelvin.get(self._side, {}).values()] if isinstance(initial, StateData) else []
        )
        is_many = states is not None and (states.shape[1] > 1 or any(map(np.ndim, values)))
        self._now = _Now(states, gap, is_many, Recent(*getattr(initial, "recent", ())))
        self._before = None

    def notes(self) -> tuple[Note, ...]:
        notes = [*self._host.notes, *series.slowness(self.balance)]
        notes += [self.balance.sky.note] if self.balance.sky.used else []
        if False in self._is_timed or not (self._is_timed or self._host.needs_time):
            notes += self._host.untimed_notes()
        given = True in self._is_timed, "recent_cloud" in self._host.given
        return tuple(dict.fromkeys([*notes, *self.balance.sky.differences(*given)]))

    def rollback(self) -> None:
        if self._before is None:
            raise ModelError("There is no step to undo. To go further back, assign a saved state.")
        self._now, self._before = self._before, None

    def step(
        self, seconds: float, power: Power | None, time: Any, given: dict[str, Value]
    ) -> dict[str, Value]:
        if not (type(seconds) is float or isinstance(seconds, numbers.Real)) or not seconds > 0:
            raise WeatherError(f"seconds is {seconds!r}. Give a plain number above zero.")
        values, seconds, is_timed = self._host.convert(given), float(seconds), time is not None
        power = power if power is None or callable(power) else plain("power", power)
        if is_timed not in self._balances or is_timed in self._unchecked:
            self._checked(is_timed, values)
        self.balance = self._balances[is_timed]
        if seconds == math.inf and "interval" in self.balance.needed:
            raise WeatherError("A law here needs the length of the step. Give a finite one.")
        shape = self._shape(values, power)
        with np.errstate(all="ignore"):
            if self._on_floats and not shape and not is_timed and self._is_whole(values, power):
                columns, now = self._step_floats(seconds, power, values)
            else:
                columns, now = self._step_arrays(seconds, power, time, values, shape)
        self._before, self._now = self._now, now
        self._is_timed.add(is_timed)
        return columns

    def _shape(self, values: dict[str, Value], power: Power | None) -> tuple[int, ...]:
        lengths = {
            n: len(v) for n, v in (*values.items(), ("power", power)) if type(v) is np.ndarray
        }
        lengths |= self.balance.by_module.lengths
        if self._now.is_many and self._now.states is not None:
            lengths["the state"] = self._now.states.shape[1]
        if lengths and len(set(lengths.values()) - {1}) > 1:
            each = ", ".join(f"{name} has {length}" for name, length in lengths.items())
            raise WeatherError(f"The arrays, and the state, must all have the same length: {each}.")
        return (max(lengths.values()),) if lengths else ()

    def _is_whole(self, values: dict[str, Value], power: Power | None) -> bool:
        """Whether the step has all its inputs, and follows straight on the last."""
        total = sum(values.values(), power if type(power) is float else 0.0)
        return self._now.gap == 0 and not math.isnan(total)

    def _step_floats(
        self, seconds: float, power: Power | None, values: dict[str, Value]
    ) -> tuple[dict[str, Value], _Now]:
        """The shortcut for one module: the same solve, with the laws on plain floats."""
        balance, start = self.balance, self._now.states
        assert start is not None
        if not (balance.is_trusted and self._own_sky):  # Dividing by zero must do as in an array.
            values = {name: np.float64(value) for name, value in values.items()}
        inputs = self._host.untimed(values, seconds)
        if self._rows is None or self._host.turns:
            self._rows = balance.bind(inputs)
        rows = self._rows
        rows.renew()
        rows.host = None if power is None else power_of(power, rows.air, ())
        if balance.states.own < balance.layout.nodes:
            start = np.where(np.isnan(start), rows.air, start)
        guess = start[: balance.layout.nodes].copy()
        if seconds > _BRIEF:
            own = balance.states.own
            guess[:own] = rows.air + balance.typical_rise(rows)
        solved = self._solve(rows, schedule.straight_on(seconds), start, guess, True)
        columns = {name: float(value) for name, value in solved.columns.items()}
        return columns, _Now(solved.solution.end, 0.0, False, self._now.recent)

    def _step_arrays(
        self, seconds: float, power: Power | None, time: Any, values: dict[str, Value], shape: Any
    ) -> tuple[dict[str, Value], _Now]:
        balance, size = self.balance, shape[0] if shape else 1
        inputs, recent = self._inputs(values, seconds, time, size)
        root = balance.bind(inputs)
        root.host = None if power is None else power_of(power, root.air, shape)
        gaps, gap = lacking(inputs, balance.needed | inputs.needed), self._now.gap
        valid = np.ones(size, bool) if gaps is None else ~gaps
        if not (power is None or callable(power)):
            valid &= np.isfinite(power)
        states = balance.states.fresh(_UNUSED) if self._now.states is None else self._now.states
        states, modules = states + np.zeros(size), valid.nonzero()[0]
        solving = slice(None) if modules.size == size else modules  # A slice is much quicker.
        if modules.size == size and not np.count_nonzero(gap):
            steps, rows = schedule.straight_on(seconds), root
        else:
            waited = np.broadcast_to(gap, size)[modules]
            steps = schedule.after_gaps(modules, np.full(modules.size, seconds), waited, True)
            rows = root if len(steps.rows) == size == modules.size else root.subset(steps.rows)
        if modules.size:
            start = np.where(np.isnan(states[:, solving]), root.air[solving], states[:, solving])
            solved = self._solve(rows, steps, start, self._guess(rows, steps, start), False)
            kept = slice(None) if steps.kept is None else steps.kept
            states[:, solving] = solved.solution.end[:, kept]
        else:
            solved, kept = balance.blank(root), slice(0)
        table = np.full((len(solved.columns), size), np.nan)
        for column, own in zip(table, solved.columns.values(), strict=True):
            column[solving] = own[kept] if isinstance(own, np.ndarray) else own
        columns = dict(zip(solved.columns, table, strict=True))
        for name in ("poa_global", "poa_rear") if time is not None else ():
            columns[name] = np.where(valid, getattr(root.weather, name), np.nan)
        gap = np.where(valid, 0.0, gap + seconds)
        if shape:
            return columns, _Now(states, gap, True, recent)
        floats = {name: float(own[0]) for name, own in columns.items()}
        return floats, _Now(states, float(gap[0]), False, recent)

    def _guess(self, rows: Binding, steps: schedule.Schedule, start: Floats) -> Floats:
        """A brief step ends near its start."""
        balance, start = self.balance, start[: self.balance.layout.nodes]
        brief = (steps.rate if steps.kept is None else steps.rate[steps.begins]) > 1 / _BRIEF
        if steps.kept is None and np.all(brief):
            return start.copy()
        guess = balance.guess(rows, balance.typical_rise(rows))
        guess[:, steps.begins] = np.where(brief, start, guess[:, steps.begins])
        return guess

    def _inputs(
        self, values: dict[str, Value], seconds: float, time: Any, size: int
    ) -> tuple[Inputs, Recent]:
        values = {name: value + np.zeros(size) for name, value in values.items()}
        if time is None:
            return self._host.untimed(values, np.full(size, seconds)), self._now.recent
        for path in self._light_arrays:
            raise ModelError(f"With time=, module.{path} cannot be an array. Give the light.")
        by_cell = self._parts.cells is not None
        return self._host.timed(values, seconds, time, self._now.recent, by_cell)

    def _solve(
        self, rows: Binding, steps: schedule.Schedule, start: Floats, guess: Floats, on_floats: bool
    ) -> Solved:
        try:
            solved = self.balance.solve(rows, steps, start, guess, None, on_floats)
        except solver.Unsolved as error:
            module = error.step if rows.origin is None else rows.origin[error.step]
            which = f"for module {module} " * (np.size(rows.air) > 1 or rows.origin is not None)
            raise self.balance.blame(error, f"{which}in this step") from None
        self.stats = solved.solution.stats
        for kind, count in solved.counts.items():
            if count:
                self._host.notes[Note(kind=kind, message=series.COUNTED[kind])] = None
        return solved

    def _checked(self, is_timed: bool, values: dict[str, Value] | None) -> Balance:
        """On made-up values at first. If a table in a law lacks those, real ones will follow."""
        parts, own = self._parts, self._host.typical()
        for name, value in (values or {}).items():
            own[name] = (
                float(np.ravel(value)[np.isfinite(value).argmax()])
                if np.isfinite(value).any()
                else own[name]
            )
        size = max((len(value) for value in parts.arrays.values()), default=Probe.ROWS)
        notes = dict(self._host.notes)
        inputs = self._inputs(own, 60.0, _SOME_TIME if is_timed else None, size)[0]
        self._host.notes.clear(), self._host.notes.update(notes)  # type: ignore[func-returns-value]
        balance = Balance(parts, sky.best(inputs.has_mostly), whole(inputs))
        self._balances[is_timed] = balance
        balance.by_module.count()
        try:
            balance.check(inputs, np.arange(Probe.ROWS) % size)
        except ValueError as error:
            if isinstance(error, Error) or values is not None:
                raise
            self._unchecked.add(is_timed)
            return balance
        self._unchecked.discard(is_timed)
        if balance.by_module.count() and parts.cells is not None:
            path = next(iter(balance.by_module.lengths))
            raise ModelError(f"{path} cannot have a value for each module in a run by cell.")
        if not is_timed:
            self._on_floats = self._takes_floats(balance, own)
        return balance

    def _takes_floats(self, balance: Balance, values: dict[str, Value]) -> bool:
        if balance.by_module.lengths or balance.cells is not None:
            return False
        rows = balance.bind(self._host.untimed({n: np.float64(v) for n, v in values.items()}, 60.0))
        states = balance.states.fresh(rows.air + 5.0)[:, 0]
        try:
            with np.errstate(all="ignore"):
                for term in balance.terms:
                    term.bind(rows)(*(states[at] for at in term.form.reads))
        except (TypeError, IndexError, AttributeError):  # A law that indexes its arrays.
            return False
        return True
