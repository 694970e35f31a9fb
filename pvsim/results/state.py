"""What one run hands to the next."""

import copy
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from pvsim.units import Quantity, quantity
from pvsim.weather import Weather
from pvsim.weather.clock import Cadence, Clock


@attrs.frozen(kw_only=True)
class State:
    """The end of a run. Pass it to `simulate` as `initial` to go on from there."""

    _kelvin: Mapping[str, Mapping[str, float]]
    _time: int = attrs.field(repr=False)
    _stamp: int = attrs.field(repr=False)
    _cadence: tuple[int, bool] = attrs.field(repr=False, converter=tuple)
    _recent: tuple[float, float] = attrs.field(repr=False, converter=tuple)

    @property
    def temperatures(self) -> dict[str, Quantity]:
        """Each node's temperature, as `"cell"`, or as `"east.cell"` where there are sides."""
        several = len(self._kelvin) > 1
        return {
            f"{side}.{node}" if several else node: quantity(value, "K")
            for side, nodes in self._kelvin.items()
            for node, value in nodes.items()
        }

    @classmethod
    def _after(
        cls,
        kelvin: Mapping[str, Mapping[str, float]],
        time: int,
        clock: Clock,
        recent: tuple[float, float],
    ) -> "State":
        stamp = int(clock.stamps[-1])
        return cls(kelvin=kelvin, time=time, stamp=stamp, cadence=clock.cadence, recent=recent)

    def _plain(self) -> dict[str, Any]:
        return {field.alias: getattr(self, field.name) for field in attrs.fields(State)}

    def _continued_by(self, weather: Weather) -> Weather:
        """The same weather, with its first row reaching back as it would in one long table."""
        clock = weather._clock
        if clock.stamps[0] <= self._stamp:
            return weather
        # A few rows say less about the cadence than the run before them did.
        known = clock.cadence.step and (weather._step_is_stated or len(weather) > 2)
        cadence = clock.cadence if known else Cadence(*self._cadence)
        stamps = np.append(self._stamp, clock.stamps)
        continued = copy.copy(weather)
        whole = Clock(stamps, weather.label, cadence if cadence.step else None)
        continued._clock = whole.part(slice(1, None))
        return continued
