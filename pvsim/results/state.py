"""What one run hands to the next."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from pvsim.errors import ModelError, did_you_mean
from pvsim.units import Given, Measured, Spec, Value, quantity, si
from pvsim.units.counts import is_whole
from pvsim.units.tree import describe
from pvsim.weather.clock import LONGEST_BRIDGE, SECOND, Cadence, Clock
from pvsim.weather.data import WeatherData

UNDATED = -(2**62)
"""As the time of a state: temperatures that hold at the start of the first row."""

_TELLING_ROWS = 50
FOREVER = 1e30  # JSON has no infinity.


def _numbers(value: Any) -> Any:
    return np.array(value, dtype=float) if np.ndim(value) else float(value)


def _pair(values: Any) -> tuple[Any, Any]:
    first, second = values
    return first, second


def _floats(values: Iterable[float]) -> tuple[float, ...]:
    return tuple(map(float, values))


def _names(values: Iterable[str]) -> tuple[str, ...]:
    return tuple(values)


@attrs.frozen(kw_only=True, eq=False)
class StateData:
    """What a `State` wraps.

    Attributes:
        stocks: In SI units, by side and column.
        gap: The seconds for which inputs have been missing.
        columns: Those of the weather that have held values.
        filters: What the stepper of a fit or an empirical model remembers, as plain data.
    """

    kelvin: Mapping[str, Mapping[str, Value]]
    stocks: Mapping[str, Mapping[str, Value]] = attrs.Factory(dict)
    time: int = UNDATED
    stamp: int = -UNDATED
    cadence: tuple[int, bool] = attrs.field(default=(0, False), converter=_pair)
    recent: tuple[float, ...] = attrs.field(default=(), converter=_floats)
    gap: Value = 0.0
    columns: tuple[str, ...] = attrs.field(default=(), converter=_names)
    filters: Mapping[str, Any] = attrs.Factory(dict)

    def to_dict(self) -> dict[str, Any]:
        data: dict[str, Any] = describe(attrs.asdict(self, recurse=False))
        if not self.filters:
            del data["filters"]
        return data | {"gap": np.minimum(self.gap, FOREVER).tolist()}

    @classmethod
    def after(
        cls,
        ends: Mapping[str, Any],
        time: int,
        weather: WeatherData,
        recent: tuple[float, ...],
    ) -> "StateData":
        clock = weather.clock
        if time == UNDATED:  # No row was solved, so the temperatures are those of the start.
            time = int(clock.starts(slice(1))[0])
        return cls(
            **ends,
            time=time,
            stamp=int(clock.stamps[-1]),
            cadence=clock.cadence,
            recent=recent,
            gap=(int(clock.ends(slice(-1, None))[0]) - time) / SECOND,
            columns=weather.names(),
        )

    def ends_before(self, clock: Clock) -> int:
        """When the temperatures hold. A lone row had no length, so it lasts until the next."""
        if np.ndim(self.gap) or any(np.ndim(t) for s in self.kelvin.values() for t in s.values()):
            raise ModelError("This state is of many modules, and simulate runs one. Use a Stepper.")
        if self.gap and self.time == UNDATED:
            gap = min(self.gap * SECOND, 2 * LONGEST_BRIDGE)
            return int(clock.starts(slice(1))[0] - gap)
        lone = not self.cadence[0] and 0 < clock.stamps[0] - self.stamp <= LONGEST_BRIDGE
        return UNDATED if lone else self.time

    def continued_by(self, weather: WeatherData) -> WeatherData:
        """The same weather as a part of one long table.

        Its first row reaches back, and a column that is empty for a while is missing, not absent.
        """
        clock = weather.clock
        if clock.stamps[0] <= self.stamp or self.time == UNDATED:
            return weather
        # A few rows say less about the cadence than the run before them did.
        enough = _TELLING_ROWS if self.cadence[1] else 3
        known = clock.cadence.step and (weather.step_is_stated or len(weather) >= enough)
        # Unless they are evenly spaced, and too closely or too many to be a few that survived.
        known = known or (
            clock.uniform and (len(weather) > 4 or 0 < clock.cadence.step < self.cadence[0])
        )
        cadence = clock.cadence if known else Cadence(*self.cadence)
        stamps = np.append(self.stamp, clock.stamps)
        whole = Clock(stamps, weather.label, cadence if cadence.step else None)
        present = frozenset(n for n in weather.values if n in weather or n in self.columns)
        return attrs.evolve(weather, clock=whole.part(slice(1, None)), present=present)


@attrs.frozen(eq=False, repr=False)
class State:
    """The end of a run. Pass it to `simulate` as `initial` to go on from there.

    Runs and steppers make states. The constructor and the keys of `to_dict` are not public.
    """

    _record: StateData

    def __repr__(self) -> str:
        stocks = f", stocks={self._record.stocks}" if self._record.stocks else ""
        return f"State(kelvin={self._record.kelvin}{stocks})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, State) and self.to_dict() == other.to_dict()

    @property
    def temperatures(self) -> dict[str, Measured]:
        """Each node's temperature, as `"cell"`, or as `"east.cell"` where there are sides."""
        kelvin = _flat(self._record.kelvin)
        return _ReadOnly({name: quantity(value, "K") for name, value in kelvin.items()})

    @property
    def stocks(self) -> dict[str, Value]:
        """Each stock's amount as a plain number in SI units, by its column's name likewise."""
        return _ReadOnly(_flat(self._record.stocks))

    def select(self, modules: Iterable[int] | np.ndarray) -> "State":
        """The state of these modules alone, by their positions or by a mask."""
        count, chosen = self._count(), np.array([*modules] if np.iterable(modules) else [])
        try:
            positions = np.arange(count)[chosen]
        except IndexError:
            positions = np.empty(0, int)
        if positions.ndim != 1 or not positions.size:
            raise ModelError(
                f"The state has {count} modules. Give some positions from 0 to {count - 1}, or a "
                "mask of that length."
            )
        return self._mapped(lambda value, _: np.broadcast_to(value, count)[positions])

    def extended(self, modules: "State | int") -> "State":
        """With further modules at the end: those of another state, or so many new ones.

        A new module starts from its steady state, with the mean of the others' stocks.
        """
        count = self._count()
        if not isinstance(modules, State):
            if not is_whole(modules) or modules < 1:
                raise ModelError(f"modules is {modules!r}. Give a State, or how many to add.")
            new = self._mapped(lambda value, _: np.full(modules, np.mean(value)))
            return self.extended(State(attrs.evolve(new._record, gap=np.inf)))
        theirs, more = modules._values(), modules._count()
        if theirs.keys() != self._values().keys():
            raise ModelError("The two states are of different networks, so they cannot be joined.")
        return self._mapped(
            lambda v, key: np.append(np.broadcast_to(v, count), np.broadcast_to(theirs[key], more))
        )

    def with_temperature(self, node: str, temperature: Given) -> "State":
        """With one node at this temperature, or at one for each module. Names are as listed."""
        if node not in (nodes := _flat(self._record.kelvin)):
            hint = did_you_mean(node, nodes, otherwise="It has")
            raise ModelError(f"The state has no node {node!r}.{hint}")
        new = si(Spec("degC", -150, 500).convert(temperature, "temperature"))
        count = self._count()
        if np.ndim(new) and np.shape(new) != (count,):
            raise ModelError(f"The state has {count} modules. Give one temperature, or so many.")
        return self._mapped(
            lambda value, key: (
                new + np.zeros(np.shape(value))[()] if key == ("kelvin", node) else value
            )
        )

    def _values(self) -> dict[tuple[str, str], Value]:
        own = self._record
        fields = {"kelvin": _flat(own.kelvin), "stocks": _flat(own.stocks), "gap": {"": own.gap}}
        return {(field, name): v for field, each in fields.items() for name, v in each.items()}

    def _count(self) -> int:
        if self._record.filters or not any(self._record.kelvin.values()):
            raise ModelError("Only the state of a network that has taken a step can be changed.")
        return max(map(np.size, self._values().values()))

    def _mapped(self, change: Callable[[Value, tuple[str, str]], Value]) -> "State":
        own, fields = self._record, dict[str, Any]()
        for field, sides in (("kelvin", own.kelvin), ("stocks", own.stocks)):
            fields[field] = {
                side: {
                    name: _numbers(
                        change(value, (field, f"{side}.{name}" if len(sides) > 1 else name))
                    )
                    for name, value in values.items()
                }
                for side, values in sides.items()
            }
        return State(attrs.evolve(own, **fields, gap=_numbers(change(own.gap, ("gap", "")))))

    def to_dict(self) -> dict[str, Any]:
        """Plain data, fit for JSON, from which `from_dict` makes the same state."""
        return self._record.to_dict()

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "State":
        try:
            sides = {
                key: {side: {n: _numbers(v) for n, v in own.items()} for side, own in each.items()}
                for key, each in (("kelvin", data["kelvin"]), ("stocks", data.get("stocks", {})))
            }
            return cls(StateData(**{**data, **sides, "gap": _numbers(data["gap"])}))
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise ModelError(f"This is not what State.to_dict gives: {error!r}.") from None


class _ReadOnly(dict[str, Any]):
    def __setitem__(self, name: str, value: Any) -> None:
        raise TypeError("A state does not change. Use stepper.state = state.with_temperature(...).")

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def _locked(value: Value) -> Value:
    return np.broadcast_to(value, value.shape) if isinstance(value, np.ndarray) else value


def _flat(sides: Mapping[str, Mapping[str, Value]]) -> dict[str, Value]:
    return {
        f"{side}.{name}" if len(sides) > 1 else name: _locked(value)
        for side, own in sides.items()
        for name, value in own.items()
    }
