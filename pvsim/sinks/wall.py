"""Conduction through thick layers, as a chain of nodes."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator
from typing import ClassVar

import attrs

from pvsim.errors import ModelError
from pvsim.module.layers import Layer
from pvsim.protocols import Conditions, Surface
from pvsim.sinks.base import Assembly, HeatSink, Link, Node
from pvsim.sinks.links import Conduction
from pvsim.units import Operand, Parameter, Quantity, parameter


def _named_apart(given: Iterable[Layer]) -> tuple[Layer, ...]:
    """Number the names that repeat, so that each layer has its own nodes and parameter path."""
    layers = tuple(given)
    if not all(isinstance(layer, Layer) for layer in layers):
        raise ModelError("A Wall's layers are a list of pvsim.Layer, from the surface to the room.")
    totals, seen, named = Counter(layer.name for layer in layers), Counter[str](), []
    for layer in layers:
        seen[layer.name] += 1
        name = f"{layer.name}_{seen[layer.name]}"
        named.append(attrs.evolve(layer, name=name) if totals[layer.name] > 1 else layer)
    return tuple(named)


@attrs.frozen(kw_only=True)
class Wall(Assembly):
    """Layers that touch a face or a node, with a room behind them. Each slice is a node.

    The heat that enters the room is the column `flow_<name>_room`.

    Attributes:
        layers: From that surface to the room, per area of module. Any may melt or have `slices`.
        u_room: From the last surface to the room. 0 is insulated.
        temp_room: The temperature there; the air's unless given.
    """

    on: str | None = "rear"
    layers: tuple[Layer, ...] = attrs.field(converter=_named_apart)
    u_room: Parameter = parameter("W/m^2/K", default="7.7 W/m^2/K", min=0)
    temp_room: Parameter = parameter("degC", default=None)

    def __attrs_post_init__(self) -> None:
        if not self.layers or not self.on:
            raise ModelError("A Wall needs at least one layer, and a face or node to be on.")

    def parts(self, weather: Container[str]) -> Iterator[Node | Link | HeatSink]:
        last, behind = str(self.on), Quantity(0.0, "m^2*K/W")
        for layer in self.layers:
            half = layer.thickness / layer.conductivity / (2 * layer.slices)
            for node in _slices(f"{self.name}_{layer.name}", layer):
                yield node
                link = f"{last}_to_{node.name}"
                yield Conduction(name=link, between=(last, node.name), u=1 / (behind + half))
                last, behind = node.name, half
        u = self.u_room / (1 + self.u_room * behind)
        yield Room(name=f"{self.name}_room", on=last, u=u, temperature=self.temp_room)


def _slices(name: str, layer: Layer) -> list[Node]:
    mass = layer.thickness * layer.density * (layer.coverage / layer.slices)
    node = Node(
        name=name,
        heat_capacity=mass * layer.specific_heat,
        latent_heat=None if layer.latent_heat is None else mass * layer.latent_heat,
        melting_point=layer.melting_point,
        melting_range=layer.melting_range,
    )
    if layer.slices == 1:
        return [node]
    return [attrs.evolve(node, name=f"{name}_{i + 1}") for i in range(layer.slices)]


@attrs.frozen(kw_only=True)
class Room(HeatSink):
    """The indoors behind an assembly. Its heat is shown, as the column `flow_<name>`."""

    u: Parameter = parameter("W/m^2/K")
    temperature: Parameter = parameter("degC", default=None)

    reports_flow: ClassVar[bool] = True

    def heat_loss(self, surface: Surface, weather: Conditions) -> Operand:
        room = weather.temp_air if self.temperature is None else self.temperature
        return self.u * (surface.temperature - room)
