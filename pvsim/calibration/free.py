"""Which parameters a fit varies, within what bounds, and how firmly each is held."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from pvsim import sky
from pvsim.calibration import priors
from pvsim.calibration.priors import Prior, Uncertainties
from pvsim.empirical import FittedSky
from pvsim.empirical.tuning import usual_free
from pvsim.engine.law import is_built_in
from pvsim.engine.series import automatic_sky
from pvsim.errors import FitError
from pvsim.faces import record
from pvsim.network import ThermalNetwork
from pvsim.network.model import Model
from pvsim.results import Result
from pvsim.sinks import Conduction, Node, Sky
from pvsim.units import Spec, si, tree
from pvsim.units.stocks import stocks_of

Bounds = dict[str, tuple[Any, Any] | None]
Wanted = Iterable[str] | Mapping[str, tuple[Any, Any] | None]

_CAPACITY_RANGE = 2.0  # A heat capacity stays within this factor of the stated one.
_SKY_RANGE = 10.0  # In K: some 45 W/m², which is the worst sky model's error.
_FAR = 3.0  # In standard uncertainties.
_MEASURED_SKIES = (sky.GivenLongwave, sky.GivenTemperature)


class Free(NamedTuple):
    """One unknown, as a plain number in `unit`. `scale` is a sizeable change of it."""

    path: str
    unit: str
    start: float
    low: float
    high: float
    scale: float
    prior: Prior | None = None

    def departure(self, value: float) -> tuple[float, float]:
        """A value's standard score in the prior, and how much that rises for one more `scale`.

        The tails are heavy, so that clear data overrules a start that is plainly wrong.
        """
        if self.prior is None:
            return 0.0, 0.0
        size, relative = self.prior
        away = (math.log(value / self.start) if relative else value - self.start) / size
        slope = self.scale / (size * value if relative else size)
        if abs(away) <= _FAR:
            return away, slope
        softened = math.copysign(_FAR * math.sqrt(1 + 2 * math.log(abs(away) / _FAR)), away)
        return softened, slope * _FAR**2 / (away * softened)


def bounds_of(wanted: Wanted, known: Collection[str]) -> Bounds:
    wanted = [wanted] if isinstance(wanted, str) else wanted
    bounds = dict(wanted) if isinstance(wanted, Mapping) else dict.fromkeys(wanted)
    priors.require_paths(bounds, known, FitError)
    return bounds


def resolve(model: Model, wanted: Wanted, stated: Uncertainties) -> list[Free]:
    known, held = tree.parameters(model), priors.of(model, stated)
    bounds = bounds_of(wanted, known)
    return [_free(path, *known[path], ends, held.get(path)) for path, ends in bounds.items()]


def _free(
    path: str, value: Any, spec: Spec, limits: tuple[Any, Any] | None, prior: Prior | None
) -> Free:
    if np.ndim(spec.magnitude(value)):
        raise FitError(f"{path} is an array. Only single values can be fitted.")
    start = float(spec.magnitude(value))
    scale = 10.0 if spec.is_kelvin else abs(start) or (60.0 if spec.unit == "deg" else 1.0)
    ends = list(spec.limits(scale))
    if limits is not None and (not isinstance(limits, tuple | list) or len(limits) != 2):
        raise FitError(f"Give the bounds of {path} as (low, high), with None for an open end.")
    for i, limit in enumerate(limits or ()):
        if limit is not None:
            ends[i] = float(spec.magnitude(spec.convert(limit, f"The bound of {path}")))
    if not ends[0] < ends[1]:
        raise FitError(f"The lower bound of {path} must be below its upper bound.")
    start = min(max(start, ends[0]), ends[1])
    if prior is not None and prior.relative and start:  # A logarithm keeps its sign.
        ends[start < 0] = (max if start > 0 else min)(ends[start < 0], 1e-4 * start)
    unit = "K" if spec.is_difference else spec.unit
    return Free(path, unit, start, ends[0], ends[1], scale, prior)


def usual(model: Model, first: Result, stated: Uncertainties) -> tuple[Model, list[Free]]:
    """The model to start from, and a sound set for this data.

    For a network that is each uncertain parameter of its parts, its heat capacity, an
    estimated sky, and the coefficients of the user's own laws. The module's optics stay: they are
    known far better, and a temperature cannot tell more heat from less cooling.
    """
    asked: Bounds = dict.fromkeys(priors.of(model, stated).keys() & stated.keys())
    if not isinstance(model, ThermalNetwork):
        return model, resolve(model, dict.fromkeys([*usual_free(model), *sorted(asked)]), stated)
    parts: list[Any] = [
        *(s for s in model.sinks if not isinstance(s, Sky)),
        *model.links,
        *model.nodes,
    ]
    wanted: Bounds = {f"{p.name}.{name}": None for p in parts for name in _coefficients(p)}
    further: dict[str, object] = {}
    if (path := _capacity_path(model)) and first.transient:
        value = model.parameters[path]
        wanted[path], further[path] = (value / _CAPACITY_RANGE, value * _CAPACITY_RANGE), "20 %"
    model, offset, weight = _with_fitted_sky(model, first)
    if offset:
        wanted[offset] = (f"{-_SKY_RANGE} K", f"{_SKY_RANGE} K")
    if weight:
        wanted[weight], further[weight] = None, 0.3
    wanted |= {path: None for path in sorted(asked) if path not in wanted}
    return model, resolve(model, wanted, {**further, **stated})


def with_mount(model: Any) -> tuple[ThermalNetwork, list[Free]] | None:
    """A network with a slow mass behind the module, such as its rails; None if it can take none."""
    whole = model.module.heat_capacity
    if not si(whole) or any(path.startswith(("mount.", "to_mount.")) for path in model.parameters):
        return None
    model = model.with_parts(
        Node(name="mount", heat_capacity=0.3 * whole),
        Conduction(name="to_mount", between=("rear", "mount"), u="3 W/m^2/K"),
    )
    wanted: Bounds = {"mount.heat_capacity": (None, whole), "to_mount.u": None}
    return model, resolve(model, wanted, dict.fromkeys(wanted, "70 %"))


def _coefficients(part: Any) -> list[str]:
    """In a user's law, a temperature is a set point that its author knows, unless it is uncertain.

    A stock's start stays too, as it is soon forgotten.
    """
    starts = {stock.name for stock in stocks_of(part)}
    return [
        path
        for path, (value, spec) in tree.parameters(part).items()
        if not np.ndim(si(value))
        and path not in starts
        and (
            priors.read(spec.doubt, spec, f"{part.name}.{path}") is not None
            if is_built_in(part) or spec.doubt is not None
            else spec.is_difference or not spec.is_kelvin
        )
    ]


def _capacity_path(model: ThermalNetwork) -> str | None:
    if not si(model.module.heat_capacity):
        return None
    if model.module.stack is None:
        return "module.mass"
    layers = model.module.stack.layers
    heaviest = max(layers, key=lambda a: si(a.thickness * a.density * a.specific_heat) * a.coverage)
    return f"module.stack.{heaviest.name}.specific_heat"


def _with_fitted_sky(model: ThermalNetwork, first: Result) -> tuple[ThermalNetwork, str, str]:
    """The model, and the paths of an estimated sky's offset and cloud weight, or empty ones."""
    skies = [sink for sink in model.sinks if isinstance(sink, Sky)]
    if not skies:
        return model, "", ""
    chosen, home = skies[0].model, skies[0].name
    if chosen is None:
        used = automatic_sky(record(model), record(first.weather))
        if isinstance(used, _MEASURED_SKIES):
            return model, "", ""
        used = sky.CloudySwinbank(look_ahead=False) if isinstance(used, sky.Swinbank) else used
        chosen = FittedSky(estimate=used)  # An offset holds for one estimate, so that one is kept.
        model = model.with_parts(*(attrs.evolve(sink, model=chosen) for sink in skies))
    cloudy = f"{home}.model"
    if isinstance(chosen, FittedSky):
        chosen, home, cloudy = chosen.estimate, cloudy, f"{cloudy}.estimate"
    if chosen is None or isinstance(chosen, _MEASURED_SKIES) or not is_built_in(chosen):
        return model, "", ""
    weight = f"{cloudy}.weight" if isinstance(chosen, sky.CloudySwinbank) else ""
    return model, f"{home}.offset", weight
