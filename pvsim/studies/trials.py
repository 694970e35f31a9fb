"""Runs of one model with its uncertain inputs moved, and the figures that each run gives."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from pvsim.calibration import priors
from pvsim.calibration.priors import Prior, Uncertainties
from pvsim.empirical.equivalents import u_values
from pvsim.engine import series
from pvsim.engine.reuse import Reuse, with_albedo_moved
from pvsim.errors import Error, ModelError, WeatherError, quiet
from pvsim.faces import record
from pvsim.network import ThermalNetwork
from pvsim.progress import counted
from pvsim.results import Result
from pvsim.results.data import ResultData
from pvsim.results.figures import COEFFICIENTS, figure_of
from pvsim.results.summary import summarize
from pvsim.results.yields import electrical_of, lit_rows
from pvsim.studies.search import last_possible
from pvsim.studies.threads import in_threads
from pvsim.units import Spec, quantity, tree
from pvsim.units.stocks import stocks_of
from pvsim.weather import Weather
from pvsim.weather.data import WeatherData
from pvsim.weather.origin import with_wind
from pvsim.weather.weather import as_weather

_TEMPERATURES = (
    "temp_cell_weighted",
    "temp_module_weighted",
    "temp_sensor_weighted",
    "temp_cell_max",
)
_OTHERS = ("temp_98", "specific_yield", "thermal_loss_percent", *COEFFICIENTS)
UNITS = {name: figure_of(name).unit for name in (*_TEMPERATURES, *_OTHERS)}

_FAR = 4.8  # In standard deviations: no draw lies further out.
_ALBEDO = "array.albedo"
_WEATHER = "weather."
_HEIGHT = _WEATHER + "wind_height"
# A wind of unstated height is taken at 10 m, and masts are no taller. So half of the draws lie
# under 5 m, and one in ten under 2 m.
_HEIGHT_SPREAD = "100 %"
_LIGHT = ("ghi", "dni", "dhi", "poa_global", "poa_rear", "effective_irradiance")
# Each input's unit, columns and usual uncertainty. The light has none: a yield study counts the
# resource's on its own, and that would swamp the temperature's part in the yield.
_INPUTS = {
    "wind_speed": (Spec("m/s"), ("wind_speed",), "20 %"),
    "temp_air": (Spec("degC"), ("temp_air",), "0.5 K"),
    "light": (Spec("W/m^2"), _LIGHT, None),
}


class Input(NamedTuple):
    """An uncertain value in its own unit. For weather it is a factor, or else an addition."""

    value: float
    prior: Prior
    unit: str
    low: float = -np.inf
    high: float = np.inf
    one_sided: bool = False

    def moved(self, steps: Any) -> Any:
        """The value that lies so many standard deviations away."""
        change = self.prior.size * steps
        if self.one_sided:
            change = -np.abs(change)
        moved = self.value * np.exp(change) if self.prior.relative else self.value + change
        return np.clip(moved, self.low, self.high)


def weather_paths(weather: Weather) -> list[str]:
    had = (name for name, (_, columns, _) in _INPUTS.items() if any(c in weather for c in columns))
    paths = [_WEATHER + name for name in had]
    return paths + [_HEIGHT] * ("wind_speed" in weather and weather.wind_height is None)


def inputs_of(model: Any, weather: Weather, stated: Uncertainties) -> dict[str, Input]:
    found, known = {}, tree.parameters(model)
    for path, prior in priors.of(model, stated).items():
        value, spec = known[path]
        number, unit = float(spec.magnitude(value)), "K" if spec.is_kelvin else spec.unit
        each = Input(number, prior, unit, *spec.limits(abs(number) or 1.0))
        if path not in stated:
            low, high = (_furthest(model, path, number, each.moved(far)) for far in (-_FAR, _FAR))
            each = each._replace(low=min(low, high), high=max(low, high))
        found[path] = each
    for path in weather_paths(weather):
        if path == _HEIGHT:
            if own := priors.read(stated.get(path, _HEIGHT_SPREAD), Spec("m"), path):
                found[path] = Input(10.0, own, "m", low=1.5, one_sided=True)
            continue
        spec, _, usual = _INPUTS[path.removeprefix(_WEATHER)]
        if (own := priors.read(stated.get(path, usual), spec, path)) is not None:
            if spec.unit == "W/m^2" and not own.relative:
                raise ModelError(f"The uncertainty of {path} must be relative, as in '3 %'.")
            found[path] = Input(float(own.relative), own, "K" if spec.is_kelvin else spec.unit)
    return found


def _furthest(model: Any, path: str, good: float, far: float) -> float:
    """How far towards `far` a value can go. Another parameter may bound it, as a store's start."""

    def accepts(value: float) -> bool:
        try:
            with quiet():
                moved = priors.with_numbers(model, {path: value})
            for part in (*getattr(moved, "sinks", ()), *getattr(moved, "links", ())):
                stocks_of(part)
        except Error:
            return False
        return True

    return float(last_possible(good, far, accepts, halvings=10))


def figures(result: ResultData, every: bool = False) -> dict[str, float]:
    """Those of `UNITS`; with `every`, the rest of the summary after them."""
    found = summarize(result)
    if (lit := lit_rows(result)) is not None:
        # From the cell's, which weighs the mean of the sides and not each side by its own light.
        found["temp_module_weighted"] = found["temp_cell_weighted"] - float(
            lit.weights @ (lit.cell - lit.rear)
        )
        if (lit := lit.with_wind()).light.size:
            found |= u_values(lit, electrical_of(result.model))
    names = (*UNITS, *found) if every else UNITS
    return {name: found[name] for name in names if np.isfinite(found.get(name, np.nan))}


@attrs.frozen(eq=False)
class Trials:
    """`result` is the run with nothing moved."""

    model: Any
    result: Result
    inputs: dict[str, Input]

    def runs(
        self, each: list[dict[str, float]], progress: bool, workers: int | None = 1
    ) -> Iterator[ResultData]:
        """Each is paired with the weather as given, which is what another tool will be given."""
        reuse = Reuse()
        if self._is_network and each:
            self._run({}, reuse)  # The others start from its sun, light and substeps.
        found = in_threads(lambda values: self._run(values, reuse), each, workers)
        yield from counted(found, "Varying the inputs", len(each), shown=progress)

    @property
    def _is_network(self) -> bool:
        return type(self.model).simulate is ThermalNetwork.simulate

    def _run(self, values: Mapping[str, float], reuse: Reuse) -> ResultData:
        own = {path: value for path, value in values.items() if not path.startswith(_WEATHER)}
        try:
            with quiet():  # The run with nothing moved has given any warning once.
                model, weather = priors.with_numbers(self.model, own), self._weather(values)
                transient = self.result.transient
                if self._is_network:
                    run = series.simulate(record(model), weather, transient, None, reuse=reuse)
                else:
                    run = record(model.simulate(as_weather(weather), transient=transient))
        except Error as error:
            moved = ", ".join(f"{path} at {value:.3g}" for path, value in values.items())
            kind = WeatherError if isinstance(error, WeatherError) else type(error)
            raise kind(
                f"With {moved}: {error} Give smaller uncertainties in doubts= (--doubt)."
            ) from error
        named = model if self._is_network else run.model
        return attrs.evolve(run, model=named, weather=record(self.result.weather))

    def _weather(self, values: Mapping[str, float]) -> WeatherData:
        weather = record(self.result.weather)
        if _ALBEDO in values and _ALBEDO in self.inputs:
            weather = with_albedo_moved(weather, values[_ALBEDO] - self.inputs[_ALBEDO].value)
        if _HEIGHT in values:
            origins = with_wind(weather.origins, quantity(values[_HEIGHT], "m"), ())
            weather = attrs.evolve(weather, origins=origins)
        columns = dict(weather.values)
        for key, (_, names, _) in _INPUTS.items():
            if (value := values.get(_WEATHER + key)) is None:
                continue
            for name in columns.keys() & names:
                relative = self.inputs[_WEATHER + key].prior.relative
                moved = columns[name] * value if relative else columns[name] + value
                columns[name] = np.maximum(moved, 0) if name == "wind_speed" else moved
        return attrs.evolve(weather, values=columns)
