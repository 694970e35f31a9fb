"""Models that give the temperature in closed form, and the extras that each of them takes."""

import abc
import functools
from collections.abc import Callable, Container
from typing import Any, ClassVar

import attrs
import numpy as np

from pvsim.empirical.base import Model
from pvsim.empirical.inputs import Needs, Side
from pvsim.empirical.smoothing import ExponentialMean, Prilliman
from pvsim.errors import ModelError
from pvsim.faces import record
from pvsim.module.electrical import STC_IRRADIANCE
from pvsim.network.wrapping import Filters
from pvsim.notes import Note
from pvsim.sinks import Conditions
from pvsim.sky import SkyModel
from pvsim.units import Floats, Quantity, Value, parameter, si
from pvsim.weather import Weather


@attrs.frozen(kw_only=True)
class Explicit(Model):
    """A rise above the air that is proportional to the light, and falls with the wind.

    For a model of your own, declare its coefficients with `pvsim.parameter` and write `formula`.

    Attributes:
        sky_factor: Driesse's F·ε, which takes `F·ε (σT_air⁴ − L)` from the heat. Published
            coefficients already hold the mean of this loss, so refit them beside it.
        sky: Where the long-wave L comes from, as for `pvsim.Sky(model=)`.
        smoothing: An `ExponentialMean` or a `Prilliman`, which gives the model inertia.
        offset: Added to both temperatures.
        delta_t: How much warmer the cell is than the rear at 1000 W/m².
        wind_height: The height of the wind for which the coefficients hold.
    """

    sky_factor: float | None = parameter(default=None, min=0, max=2)
    sky: SkyModel | Callable[[Conditions], Quantity] | None = attrs.field(default=None)
    smoothing: ExponentialMean | Prilliman | None = attrs.field(default=None)
    offset: Quantity = parameter("delta_degC", default=None, min=-30, max=30)
    delta_t: Quantity = parameter("delta_degC", default="0 K", min=0, max=30)
    wind_height: Quantity = parameter("m", default=None, above=0)

    gives_cell: ClassVar[bool] = False
    """Whether the formula is for the cell, or for the rear."""

    @sky.validator
    def _check_sky(self, _: Any, model: object) -> None:
        if isinstance(model, type) or not (model is None or callable(model)):
            raise ModelError(
                f"sky is {model!r}. Give an object such as pvsim.sky.Swinbank(), or a function "
                "of the weather. F·ε goes in sky_factor."
            )
        if model is not None and self.sky_factor is None:
            raise ModelError("A sky has no effect without F·ε. Add sky_factor=0.76 or the like.")

    @smoothing.validator
    def _check_smoothing(self, _: Any, smoothing: object) -> None:
        if not isinstance(smoothing, ExponentialMean | Prilliman | None):
            raise ModelError(
                f"smoothing is {smoothing!r}. Give pvsim.empirical.ExponentialMean(tau='6 min') "
                "or pvsim.empirical.Prilliman()."
            )

    @abc.abstractmethod
    def formula(self, poa_global: Value, temp_air: Value, wind_speed: Value) -> Value:
        """The steady temperature in °C, from plain floats or arrays in W/m², °C and m/s."""

    @property
    def _heat_share(self) -> float:
        """The part of the light that the formula counts as heat."""
        return 1.0

    def _uses_wind(self, weather: Container[str]) -> bool:
        return True

    def _own_coefficients(self) -> tuple[str, ...]:
        """Those that a built-in model names, or all that a user's class adds."""
        added = (path for path in self.parameters if path.split(".")[0] not in _EXTRAS)
        return getattr(self, "_coefficients", None) or tuple(added)

    def _usual_free(self) -> list[str]:
        tau = ["smoothing.tau"] if isinstance(self.smoothing, ExponentialMean) else []
        return [*self._own_coefficients(), *tau, *([] if self.offset is None else ["offset"])]

    def _needs(self, weather: Container[str], transient: bool) -> Needs:
        return Needs(
            array=self.array,
            wind=self._uses_wind(weather) or (transient and isinstance(self.smoothing, Prilliman)),
            wind_height=si(self.wind_height),
            sky=self.sky_factor is not None,
            sky_model=self.sky,
        )

    def _temperatures(
        self, side: Side, weather: Weather, transient: bool, notes: list[Note]
    ) -> tuple[Floats, Floats]:
        smoothing, clock = self.smoothing if transient else None, record(weather).clock
        mean = None
        if isinstance(smoothing, ExponentialMean):
            mean = smoothing._filter(clock, side.rows, notes)
        both = self._cell_and_rear(side, mean and (lambda _, values: mean(values)))
        if isinstance(smoothing, Prilliman):
            both = smoothing._smooth(both, side.series["wind_speed"], clock, side.rows, notes)
        return both[0], both[-1]

    def _step(self, side: Side, filters: Filters, wind_height: float | None) -> tuple[Value, Value]:
        smoothing, mean = self.smoothing, None
        if isinstance(smoothing, ExponentialMean):
            mean = functools.partial(smoothing._step, filters)
        both = self._cell_and_rear(side, mean)
        if isinstance(smoothing, Prilliman):
            both = smoothing._step(both, side.series["wind_speed"], filters)
        return both[0], both[-1]

    def _cell_and_rear(self, side: Side, mean: Callable[[str, Value], Value] | None) -> list[Value]:
        """One series stands for both if they are equal. `mean` smooths the input of that name."""
        light, net = self._light(side)
        wind: Value = side.series.get("wind_speed", 0.0)
        if mean is not None:
            smoothed = mean("light", light)
            light, net = smoothed, smoothed if net is light else mean("net", net)
            wind = mean("wind", wind) if "wind_speed" in side.series else wind
        own = self.formula(net, side.series["temp_air"], wind)
        if self.offset is not None:
            own = own + si(self.offset)
        if not np.any(step := si(self.delta_t) / STC_IRRADIANCE):
            return [own]
        return [own, own - step * light] if self.gives_cell else [own + step * light, own]

    def _light(self, side: Side) -> tuple[Floats, Floats]:
        """The light, and what is left of it once it has paid for the loss to the sky."""
        light = side.series["poa_global"]
        if self.sky_factor is None:
            return light, light
        return light, light - self.sky_factor / self._heat_share * side.series["sky_loss"]


_EXTRAS = frozenset(field.name for field in attrs.fields(Explicit))
