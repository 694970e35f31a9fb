"""Checks for the authors of sinks."""

import itertools
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

from pvsim.engine.series import checked
from pvsim.engine.timeline import Timeline
from pvsim.errors import ModelError, quiet, warn
from pvsim.faces import record
from pvsim.geometry import Array
from pvsim.module import Module
from pvsim.network import ThermalNetwork
from pvsim.sinks import Ambient, HeatSink
from pvsim.sky import blackbody
from pvsim.units import ZERO_CELSIUS, Floats, parse_quantity, quantity
from pvsim.units.si import is_quantity
from pvsim.weather import Weather

__all__ = ["check_sink"]

_RISES = (-25.0, -5.0, -0.1, 0.0, 0.1, 5.0, 25.0, 60.0)
_FULLNESS = {0.5: "half full", 0.0: "empty", 1.0: "full"}
_AIR = Ambient(name="air_of_the_check", u="20 W/m^2/K")  # For `surface.convection`.
_HUMIDITY = ["relative_humidity", "temp_dew"]
_USUAL = {
    "poa_global": 0.0,
    "wind_direction": 200.0,
    "relative_humidity": 100.0,
    "pressure": 101_325.0,
    "cloud_cover": 1.0,
    "precipitation": 0.1,
    "snowfall": 0.05,
}


def check_sink(
    sink: HeatSink, *, columns: Mapping[str, Any] | None = None, array: Array | None = None
) -> None:
    """Raise unless a sink is sound, and warn if it never acts.

    The sink is run on each face from 25 K below its surroundings to 60 K above, at −10 to 40 °C
    and from calm to 15 m/s. Air, sky, ground and water are all at one temperature, and it is dark.
    Its stocks are empty, half full and full, and their rates must be finite in every case.

    Args:
        sink: The sink.
        columns: A value for each column of its own, such as `{"flow": "2 L/min"}`.
        array: By default a roof at 30° with a gap of 10 cm.

    Raises:
        UnitError: The law does not give W/m², or a rate is not its stock's unit over time.
        ModelError: It is not finite, at zero wind and zero difference included; or it has the
            wrong sign, in that a warmer surface loses less or a hot one gains heat. A sink with
            stocks may warm a hot surface, as a dry sorbent does when it takes up water.
    """
    if not isinstance(sink, HeatSink):
        raise ModelError(f"check_sink takes a pvsim.HeatSink object, not {sink!r}.")
    cases = pd.DataFrame(
        itertools.product((-10.0, 20.0, 40.0), (0.0, 1.0, 15.0)), columns=["temp_air", "wind_speed"]
    )
    on_face = attrs.evolve(sink, on=None) if sink.on not in (None, "front", "rear") else sink
    array = array or Array.rooftop(tilt="30 deg", standoff="10 cm")
    with quiet():  # The mounting is ours.
        network = ThermalNetwork(Module(), array, sinks=[on_face, _AIR])
    timeline = Timeline(record(_weather(cases, columns or {})), record(array))
    inputs = timeline.by_panel(network.module)[0]
    balance, acts = checked(record(network), inputs), False
    rows = balance.bind(inputs)
    for at, (use, own) in enumerate(zip(balance.uses, balance.laws, strict=True)):
        # Bodies within an assembly may well gain heat.
        if use.part is _AIR or use.places[1:] or use.places[0].node:
            continue
        for law, (fullness, word) in itertools.product(own.laws(), _FULLNESS.items()):
            with np.errstate(all="ignore"):
                values = [law.values(*balance.arguments(at, rows, r, fullness)) for r in _RISES]
            state = f", with its stocks {word}," * bool(balance.states.stocks)
            for output, *each in zip(law.outputs, *values, strict=True):
                table = np.array([np.broadcast_to(value, len(cases)) for value in each])
                is_heat = output is own.flows.outputs[0]
                _judge(output.title.rstrip(",") + state, table, cases, is_heat, bool(own.stocks))
                acts |= is_heat and bool(table.any())
    if not acts and not balance.graph.links:
        warn(
            f"{sink.name!r} moved no heat in any case, so its sign is unchecked. A law sees SI "
            "values: humidity as a fraction, angles in radians and temperatures in kelvin.",
            stacklevel=2,
        )


def _weather(cases: pd.DataFrame, own: Mapping[str, Any]) -> Weather:
    air = cases["temp_air"]
    frame = cases.assign(**_USUAL, temp_sky=air, temp_ground=air, temp_water=air, temp_dew=air)
    frame["longwave_down"] = blackbody(air.to_numpy() + ZERO_CELSIUS)
    if own.keys() & _HUMIDITY:  # The one that is not given follows from the other.
        frame = frame.drop(columns=_HUMIDITY)
    units = {"snowfall": "cm"}
    for name, value in own.items():
        value = parse_quantity(value) if isinstance(value, str) else value
        value = value if is_quantity(value) else quantity(value, "")
        frame[name], units[name] = value.magnitude, f"{value.units:D}"
    frame.index = pd.date_range("2020-01-01", periods=len(frame), freq="min")
    return Weather(frame, units=units)


def _judge(title: str, losses: Floats, cases: pd.DataFrame, is_heat: bool, stocks: bool) -> None:
    def where(faulty: np.ndarray) -> str:
        rise, case = np.argwhere(faulty)[0]
        air, wind = cases.iloc[case]
        return f"{_RISES[rise]:+g} K from air at {air:g} °C, in a wind of {wind:g} m/s"

    if (faulty := ~np.isfinite(losses)).any():
        raise ModelError(f"{title} is not finite at {where(faulty)}. Guard divisions and roots.")
    if not is_heat:
        return
    # Heat can come out of a stock, whatever the temperature.
    gains = (losses < -1e-9) & (np.array(_RISES) == _RISES[-1])[:, None] & (not stocks)
    if (faulty := gains | (np.diff(losses, axis=0, prepend=-np.inf) < -1e-9)).any():
        raise ModelError(
            f"{title} has the wrong sign at {where(faulty)}. A loss is positive when heat leaves "
            "the surface, and does not fall as the surface warms."
        )
