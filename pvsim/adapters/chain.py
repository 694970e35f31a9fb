"""A network as the temperature model of pvlib's `ModelChain`."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import attrs
import pandas as pd

from pvsim.adapters.host import Host
from pvsim.adapters.inputs import FILLS, weather_for
from pvsim.adapters.mounts import mounted
from pvsim.errors import ModelError, ModelWarning, WeatherError
from pvsim.network import ThermalNetwork, sky
from pvsim.results import Result
from pvsim.weather import Weather
from pvsim.weather.weather import as_weather

T = TypeVar("T")


def modelchain(
    network: ThermalNetwork | Sequence[ThermalNetwork],
    *,
    weather: Weather | pd.DataFrame | Sequence[Weather | pd.DataFrame] | None = None,
    transient: bool = True,
) -> Callable[[Any], Any]:
    """A callable for `pvlib.modelchain.ModelChain(temperature_model=...)`.

    The light, the air, the wind and each array's tilt and azimuth come from the chain. A run
    leaves the whole `Result` in `chain.results.pvsim`, as a tuple where the chain's own results
    are tuples. The callable keeps nothing, so chains and threads can share it.

    Args:
        network: One for all of the system's arrays, or one for each.
        weather: The columns that `ModelChain` drops, such as long-wave, humidity, wind direction
            and `poa_rear`, on the chain's stamps. A `Weather` also brings its units, label and
            wind height. If its label is `"start"` or `"end"`, the chain may run on the same rows
            under another label, such as their middles. One for all arrays, or one for each.
            Without it, a network that chooses no sky model gets a clear sky, and a warning.
        transient: Whether heat capacities count.
    """
    networks = _several(network)
    if not networks or not all(isinstance(each, ThermalNetwork) for each in networks):
        raise ModelError(
            "modelchain takes a pvsim.ThermalNetwork, such as pvsim.presets.open_rack(), or a "
            f"list with one for each array; not {network!r}."
        )
    extras = tuple(None if each is None else as_weather(each) for each in _several(weather))
    return _TemperatureModel(networks, extras, transient)


@attrs.frozen(eq=False, repr=False)
class _TemperatureModel:
    networks: tuple[ThermalNetwork, ...]
    extras: tuple[Weather | None, ...]
    transient: bool

    def __call__(self, chain: Any) -> Any:
        host = Host(chain)
        networks = _for_each(self.networks, host.arrays, "networks")
        extras = _for_each(self.extras, host.arrays, "weather tables")
        results = [self._run(host, n, networks[n], extras[n]) for n in range(host.arrays)]
        cells = [pd.Series(r._columns["temp_cell"], host.times, copy=True) for r in results]
        chain.results.cell_temperature = host.shaped(cells)
        chain.results.pvsim = host.shaped(results)
        return chain

    def __repr__(self) -> str:
        return f"pvsim ({'transient' if self.transient else 'steady state'})"

    def _run(self, host: Host, n: int, network: ThermalNetwork, extra: Weather | None) -> Result:
        mount = mounted(network, host, n)
        weather = weather_for(host, n, mount, extra)
        try:
            result = mount.network.simulate(weather, transient=self.transient)
        except WeatherError as error:
            if "needs the column" not in str(error):
                raise
            raise WeatherError(f"{error} {_how_to_pass(str(error), weather)}") from None
        if extra is None:
            _warn_of_clear_sky(network, result)
        return result.sides.get(mount.side, result)


def _warn_of_clear_sky(network: ThermalNetwork, result: Result) -> None:
    """Users expect the humidity that they gave the chain to count, and seldom read the notes."""
    is_clear = any(note.kind == "sky" and "as if clear" in note.message for note in result.notes)
    if is_clear and sky.stated(network.sinks)[0] is None:
        warnings.warn(
            "ModelChain drops long-wave, humidity and cloud, so the sky was taken as clear, which "
            "is too cold under cloud. Pass them as modelchain(network, weather=frame), or choose "
            "a sky model, as in pvsim.Sky(model=pvsim.sky.Swinbank()).",
            ModelWarning,
            stacklevel=2,
        )


def _how_to_pass(problem: str, weather: Weather) -> str:
    for name, fill in FILLS.items():
        if name not in weather._values and f"column {name}" in problem:
            return (
                f"ModelChain fills an absent {name} with {fill}, which pvsim does not take for "
                f"data. Give the chain that column; if you do mean {fill}, write {fill}.0."
            )
    return "ModelChain drops most columns: pass them as modelchain(network, weather=frame)."


def _several(given: Any) -> tuple[Any, ...]:
    return tuple(given) if isinstance(given, list | tuple) else (given,)


def _for_each(given: tuple[T, ...], arrays: int, what: str) -> tuple[T, ...]:
    if len(given) not in (1, arrays):
        raise ModelError(
            f"modelchain was given {len(given)} {what}, but the system has {arrays} "
            f"array{'s' * (arrays > 1)}. Give one for all, or one for each."
        )
    return given * (arrays // len(given))
