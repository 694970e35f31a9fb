"""What one run hands to the next."""

import copy
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from pvsim.errors import ModelError
from pvsim.units import Quantity, quantity
from pvsim.units.tree import describe
from pvsim.weather import Weather
from pvsim.weather.clock import LONGEST_BRIDGE, SECOND, Cadence, Clock

UNDATED = -(2**62)
"""As the time of a state: temperatures that hold at the start of the first row."""

_TELLING_ROWS = 50
_FOREVER = 1e30  # JSON has no infinity.


def _numbers(value: Any) -> Any:
    return np.array(value, dtype=float) if np.ndim(value) else float(value)


def _pair(values: Any) -> tuple[Any, Any]:
    first, second = values
    return first, second


def _names(values: Iterable[str]) -> tuple[str, ...]:
    return tuple(values)


@attrs.frozen(kw_only=True, eq=False)
class State:
    """The end of a run. Pass it to `simulate` as `initial` to go on from there.

    Runs and steppers make states. The constructor and the keys of `to_dict` are not public.
    """

    _kelvin: Mapping[str, Mapping[str, float]]
    _time: int = attrs.field(repr=False)
    _stamp: int = attrs.field(repr=False)
    _cadence: tuple[int, bool] = attrs.field(repr=False, converter=_pair)
    _recent: tuple[float, float] = attrs.field(repr=False, converter=_pair)
    _gap: Any = attrs.field(default=0.0, repr=False)
    """The seconds for which inputs have been missing."""
    _columns: tuple[str, ...] = attrs.field(default=(), repr=False, converter=_names)
    """Those of the weather that have held values."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, State) and self.to_dict() == other.to_dict()

    @property
    def temperatures(self) -> dict[str, Quantity]:
        """Each node's temperature, as `"cell"`, or as `"east.cell"` where there are sides."""
        several = len(self._kelvin) > 1
        return {
            f"{side}.{node}" if several else node: quantity(value, "K")
            for side, nodes in self._kelvin.items()
            for node, value in nodes.items()
        }

    def to_dict(self) -> dict[str, Any]:
        """Plain data, fit for JSON, from which `from_dict` makes the same state."""
        data: dict[str, Any] = describe(
            {f.alias: getattr(self, f.name) for f in attrs.fields(State)}
        )
        return data | {"gap": np.minimum(self._gap, _FOREVER).tolist()}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "State":
        try:
            kelvin = {
                side: {node: _numbers(value) for node, value in nodes.items()}
                for side, nodes in data["kelvin"].items()
            }
            return cls(**{**data, "kelvin": kelvin, "gap": _numbers(data["gap"])})
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise ModelError(f"This is not what State.to_dict gives: {error!r}.") from None

    @classmethod
    def _after(
        cls,
        kelvin: Mapping[str, Mapping[str, float]],
        time: int,
        weather: Weather,
        recent: tuple[float, float],
    ) -> "State":
        clock = weather._clock
        if time == UNDATED:  # No row was solved, so the temperatures are those of the start.
            time = int(clock.starts(slice(1))[0])
        return cls(
            kelvin=kelvin,
            time=time,
            stamp=int(clock.stamps[-1]),
            cadence=clock.cadence,
            recent=recent,
            gap=(int(clock.ends(slice(-1, None))[0]) - time) / SECOND,
            columns=[name for name in weather._values if name in weather],
        )

    @classmethod
    def _undated(cls, kelvin: Mapping[str, Mapping[str, Any]], gap: Any) -> "State":
        return cls(
            kelvin=kelvin, time=UNDATED, stamp=-UNDATED, cadence=(0, False), recent=(0, 0), gap=gap
        )

    def _ends_before(self, clock: Clock) -> int:
        """When the temperatures hold. A lone row had no length, so it lasts until the next."""
        if np.ndim(self._gap) or any(np.ndim(t) for s in self._kelvin.values() for t in s.values()):
            raise ModelError("This state is of many modules, and simulate runs one. Use a Stepper.")
        if self._gap and self._time == UNDATED:
            gap = min(self._gap * SECOND, 2 * LONGEST_BRIDGE)
            return int(clock.starts(slice(1))[0] - gap)
        lone = not self._cadence[0] and 0 < clock.stamps[0] - self._stamp <= LONGEST_BRIDGE
        return UNDATED if lone else self._time

    def _continued_by(self, weather: Weather) -> Weather:
        """The same weather as a part of one long table.

        Its first row reaches back, and a column that is empty for a while is missing, not absent.
        """
        clock = weather._clock
        if clock.stamps[0] <= self._stamp or self._time == UNDATED:
            return weather
        # A few rows say less about the cadence than the run before them did.
        enough = _TELLING_ROWS if self._cadence[1] else 3
        known = clock.cadence.step and (weather._step_is_stated or len(weather) >= enough)
        # Unless they are evenly spaced, and too closely or too many to be a few that survived.
        known = known or (
            clock.uniform and (len(weather) > 4 or 0 < clock.cadence.step < self._cadence[0])
        )
        cadence = clock.cadence if known else Cadence(*self._cadence)
        stamps = np.append(self._stamp, clock.stamps)
        continued = copy.copy(weather)
        whole = Clock(stamps, weather.label, cadence if cadence.step else None)
        continued._clock = whole.part(slice(1, None))
        continued._present = frozenset(
            name for name in weather._values if name in weather or name in self._columns
        )
        return continued
