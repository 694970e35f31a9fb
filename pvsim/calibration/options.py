"""What a fit was asked for, and what follows from that for one model and its data."""

from typing import Literal, TypeAlias

import attrs
import numpy as np
import pandas as pd

from pvsim.calibration import logger
from pvsim.calibration.free import Free, Wanted
from pvsim.calibration.priors import Uncertainties, sky_names
from pvsim.errors import FitError
from pvsim.faces import record
from pvsim.network import ThermalNetwork
from pvsim.network.model import Model
from pvsim.weather.clock import Clock

Rows: TypeAlias = Literal["day", "night", "all"] | pd.Series | np.ndarray


@attrs.frozen(kw_only=True, eq=False)
class Options:
    """The arguments of `fit`, which says what they mean."""

    free: Wanted | None = None
    rows: Rows = "day"
    loss: str = "squares"
    zero_bias: bool = False
    sensor: str = "rear"
    sensor_offset: bool | None = None
    sensor_lag: bool | None = None
    clock_shift: bool | None = None
    doubts: Uncertainties | None = None
    hold: bool = True
    screen: bool = True
    transient: bool = True

    def __attrs_post_init__(self) -> None:
        if self.loss not in ("squares", "huber") or self.sensor not in ("rear", "cell"):
            raise FitError("loss is 'squares' or 'huber', and sensor is 'rear' or 'cell'.")

    def is_usual(self, model: Model) -> bool:
        """Only a network with its usual parameters free can tell its physics from the logger's."""
        return self.free is None and isinstance(model, ThermalNetwork)

    def has_inertia(self, model: Model) -> bool:
        if isinstance(model, ThermalNetwork):
            return self.transient and any(record(model).graph.capacity)
        return self.transient and getattr(model, "smoothing", True) is not None

    def shows_lags(self, model: Model, clock: Clock) -> bool:
        is_short = clock.cadence.step <= logger.SHORT_ROW
        return self.is_usual(model) and self.has_inertia(model) and is_short

    def logger_errors(self, model: Model, clock: Clock) -> list[Free]:
        """Those that are fitted, with the priors that the user has stated."""
        usual, lags = self.is_usual(model), self.shows_lags(model, clock)
        asked = (self.sensor_offset, self.sensor_lag, self.sensor_lag, self.clock_shift)
        defaults = (usual and bool(sky_names(model)), lags, lags, usual and self.has_inertia(model))
        every = zip(logger.with_priors(self.doubts or {}), asked, defaults, strict=True)
        return [each for each, wish, default in every if (default if wish is None else wish)]
