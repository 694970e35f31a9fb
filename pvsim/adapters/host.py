"""What a `ModelChain` holds when it asks for temperatures, whichever way it was entered."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from pvsim.units import quantity
from pvsim.weather import Site


class Host:
    """One run of a chain."""

    def __init__(self, chain: Any) -> None:
        self._chain = chain
        self.times = chain.results.times
        self.arrays: int = chain.system.num_arrays

    def mount(self, n: int) -> Any:
        return self._chain.system.arrays[n].mount

    def result(self, name: str, n: int) -> Any:
        """One array's share of a result, which may be a tuple or one value for all."""
        value = getattr(self._chain.results, name)
        return value[n] if isinstance(value, tuple) else value

    def shaped(self, values: list[Any]) -> Any:
        """As the chain expects: with several arrays it reads a lone Series as constants."""
        several = isinstance(self._chain.results.effective_irradiance, tuple)
        return tuple(values) if several else values[0]

    @property
    def site(self) -> Site:
        place = self._chain.location
        return Site(
            latitude=quantity(float(place.latitude), "deg"),
            longitude=quantity(float(place.longitude + 180) % 360 - 180, "deg"),
            altitude=quantity(float(place.altitude), "m"),
        )

    @functools.cached_property
    def sun(self) -> pd.DataFrame:
        """The effective-irradiance entry point leaves none, or that of an earlier run."""
        held = self._chain.results.solar_position
        if held is not None and held.index.equals(self.times):
            here = self._sun_at(self.times[:1])
            if np.allclose(held[["zenith", "azimuth"]][:1], here[["zenith", "azimuth"]]):
                return held
        return self._sun_at(self.times)

    @property
    def night(self) -> np.ndarray:
        return np.asarray(self.sun["apparent_zenith"] > 90)

    def _sun_at(self, times: pd.DatetimeIndex) -> pd.DataFrame:
        chain = self._chain
        return chain.location.get_solarposition(times, method=chain.solar_position_method)
