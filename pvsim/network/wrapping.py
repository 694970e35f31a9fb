"""A stepper that filters what another gives, for models that are not networks."""

import abc
import functools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from pvsim.errors import ModelError
from pvsim.faces import record
from pvsim.network.stepper import Stepper
from pvsim.notes import Note
from pvsim.results import State
from pvsim.results.state import FOREVER
from pvsim.units import Floats, Value
from pvsim.weather.clock import LONGEST_BRIDGE, SECOND
from pvsim.weather.columns import COLUMNS, own_names, to_usual

USUAL_INPUTS = ("poa_global", "temp_air", "wind_speed")


class Filters:
    """One step of some filters. It reads what they `kept`, and writes what they keep from now on.

    Attributes:
        valid: Which modules have their inputs. The others' filters wait, as in a series.
        elapsed: For each module, the seconds since its last valid step; infinite after a long gap.
    """

    def __init__(self, kept: dict[str, Value], seconds: float, valid: Value) -> None:
        gap = kept.get("gap", FOREVER)
        self.kept, self.seconds, self.valid = kept, min(seconds, FOREVER), valid
        self.elapsed = np.where(gap > LONGEST_BRIDGE / SECOND, math.inf, gap + seconds)
        kept["gap"] = np.where(valid, 0.0, gap + self.seconds)

    def first_order(self, name: str, value: Value, tau: float) -> tuple[Value, Value]:
        """What follows `value` with a time constant: at the step's end, and as its mean."""
        old, spans = self.kept.get(name, 0.0), np.maximum(self.elapsed / tau, 1e-9)
        end = value + (old - value) * np.exp(-spans)
        self.kept[name] = np.where(self.valid, end, old)
        return end, value - (end - old) / spans

    def history(self, span: float, **values: Value) -> list[Floats]:
        """The ages in s of this step and of those just before, and the values in them.

        The steps go along the first axis, from the oldest, and reach back over `span` seconds.
        """
        ages = np.append(self.kept.get("ages", np.empty(0)) + self.seconds, 0.0)
        first = max(np.count_nonzero(ages > span) - 1, 0)
        self.kept["ages"] = ages[first:]
        for name, value in values.items():
            new, old = np.where(self.valid, value, np.nan), self.kept.get(name, np.empty(0))
            old = np.broadcast_to(old.T, (*new.shape, len(old))).T
            self.kept[name] = np.concatenate([old, [new]])[first:]
        return [self.kept[name] for name in ("ages", *values)]


class WrappingStepper(Stepper, abc.ABC):
    """Its state is that of the stepper within, with its own filters added."""

    _inner: Stepper

    def __init__(self, network: Any, inputs: Iterable[str] = USUAL_INPUTS, **options: Any) -> None:
        initial, units = options.pop("initial", None), dict(options.pop("units", None) or {})
        inputs = tuple(inputs)
        self._subject, self._arguments = network, {"inputs": inputs, "units": units, **options}
        names = own_names([*dict.fromkeys([*inputs, *units])], [])
        self._sources = {own: (name, units.get(name)) for name, own in names.items()}
        self._own_notes: dict[Note, None] = {}
        self._inner = self._wrapped(inputs, units, options)
        self.state = initial

    @abc.abstractmethod
    def _wrapped(
        self, inputs: tuple[str, ...], units: dict[str, str], options: dict[str, Any]
    ) -> Stepper: ...

    @abc.abstractmethod
    def _advance(
        self, seconds: float, row: dict[str, Any], kept: dict[str, Value]
    ) -> dict[str, Value]:
        """Step the inner stepper once, and put what must be remembered into `kept`."""

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(
            type(self), self._subject, initial=self.state, **self._arguments
        ), ()

    @property
    def network(self) -> Any:
        return self._subject

    @network.setter
    def network(self, network: Any) -> None:
        other = Stepper(network, initial=self.state, **self._arguments)
        if type(other) is not type(self):
            raise ModelError(f"This stepper cannot go on with {network!r}. Make another for it.")
        vars(self).update(vars(other))

    @property
    def stats(self) -> dict[str, Any]:
        return self._inner.stats

    @property
    def state(self) -> State:
        inner = record(self._inner.state)
        own = {name: _plain(value) for name, value in self._kept.items()}
        return State(attrs.evolve(inner, filters={**inner.filters, type(self).__name__: own}))

    @state.setter
    def state(self, state: State) -> None:
        filters = record(state).filters if isinstance(state, State) else {}
        try:
            own = filters.get(type(self).__name__, {})
            kept = {name: np.array(value, float) for name, value in own.items()}
        except (TypeError, ValueError, AttributeError) as error:
            raise ModelError(f"This is not what State.to_dict gives: {error!r}.") from None
        if filters:
            rest = {name: each for name, each in filters.items() if name != type(self).__name__}
            state = State(attrs.evolve(record(state), filters=rest))
        self._inner.state = state
        self._kept: dict[str, Value] = kept

    @property
    def notes(self) -> tuple[Note, ...]:
        return (*self._inner.notes, *self._own_notes)

    def rollback(self) -> None:
        self._inner.rollback()
        self._kept = self._kept_before

    def step(self, seconds: float, **row: Any) -> dict[str, Value]:
        columns = self._advance(seconds, row, kept := dict(self._kept))
        self._kept_before, self._kept = self._kept, kept
        return {name: v if np.ndim(v) else float(v) for name, v in columns.items()}

    def _given(self, name: str, row: Mapping[str, Any]) -> Value:
        """An input in pvlib's unit. NaN if it is no number, for which the inner stepper raises."""
        (source, unit), column = self._sources[name], COLUMNS[name]
        try:
            value = np.asarray(getattr(row[source], "magnitude", row[source]), float)
        except (KeyError, TypeError, ValueError):
            return np.nan
        scale, offset = to_usual(name, unit)
        return np.clip(value * scale + offset, column.low, column.high)

    def _note(self, kind: str, message: str) -> None:
        self._own_notes[Note(kind=kind, message=message)] = None


def _plain(value: Value) -> Any:
    """JSON has no NaN."""
    plain = np.array(value, object)
    plain[np.isnan(value)] = None
    return plain.tolist()
