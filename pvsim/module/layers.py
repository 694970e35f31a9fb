"""The layers of a laminate, and the RC network that they make."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from pvsim.errors import ModelError
from pvsim.units import Floats, Quantity, bare, parameter, quantity
from pvsim.units.counts import count

# Conductivity in W/mK, density in kg/m³ and specific heat in J/kgK: Herteleer et al., Table 1.
_MATERIALS = {
    "glass": (1.8, 3000, 500),
    "encapsulant": (0.35, 960, 2090),
    "cell": (148, 2330, 677),
    "backsheet": (0.2, 1200, 1250),
    "frame": (237, 2700, 900),
}


_MOST_SLICES = 200


def check_melting(body: Any) -> None:
    melts = body.latent_heat is not None
    if melts != (body.melting_point is not None) or (body.melting_range is not None and not melts):
        raise ModelError(f"For {body.name!r} to melt, give both latent_heat and melting_point.")


@attrs.frozen(kw_only=True)
class Layer:
    """One sheet of a laminate. The class methods give the materials of Herteleer et al. (2022).

    Attributes:
        coverage: The part of the module's area whose heat capacity counts; below 1 for a frame.
        absorbs: True for the cell, where the light becomes heat.
        slices: Cuts a thick layer into this many nodes, `<name>_1` and so on from the front.
        latent_heat: Makes it melt, in nodes of its own. It conducts alike when solid and liquid.
        melting_point: The middle of the range over which it melts.
        melting_range: That range's width.
    """

    name: str = "layer"
    thickness: Quantity = parameter("mm", above=0)
    conductivity: Quantity = parameter("W/m/K", above=0)
    density: Quantity = parameter("kg/m^3", min=0)
    specific_heat: Quantity = parameter("J/kg/K", min=0)
    coverage: float = parameter(default=1.0, min=0, max=1)
    absorbs: bool = attrs.Factory(lambda self: self.name == "cell", takes_self=True)
    slices: int = count(1, most=_MOST_SLICES)
    latent_heat: Quantity = parameter("J/kg", default=None, min=0)
    melting_point: Quantity = parameter("degC", default=None)
    melting_range: Quantity = parameter("delta_degC", default=None, min=0, typical="1 K")

    def __attrs_post_init__(self) -> None:
        check_melting(self)
        if self.absorbs and self._has_nodes:
            raise ModelError("The cell is one node, and does not melt. Use a layer beside it.")

    @property
    def _has_nodes(self) -> bool:
        """Whether it has temperatures of its own in a module."""
        return self.slices > 1 or self.latent_heat is not None

    @classmethod
    def glass(cls, thickness: Quantity = "3.2 mm") -> "Layer":
        return cls._of("glass", thickness)

    @classmethod
    def encapsulant(cls, thickness: Quantity = "0.5 mm") -> "Layer":
        return cls._of("encapsulant", thickness)

    @classmethod
    def cell(cls, thickness: Quantity = "0.2 mm") -> "Layer":
        return cls._of("cell", thickness)

    @classmethod
    def backsheet(cls, thickness: Quantity = "0.3 mm") -> "Layer":
        return cls._of("backsheet", thickness)

    @classmethod
    def frame(cls, thickness: Quantity = "2 mm", *, coverage: float = 0.185) -> "Layer":
        """One side's half of an aluminium frame: by default, 1 kg per m² of module."""
        return cls._of("frame", thickness, coverage=coverage)

    @classmethod
    def _of(cls, name: str, thickness: Quantity, **more: Any) -> "Layer":
        conductivity, density, specific_heat = _MATERIALS[name]
        return cls(
            name=name,
            thickness=thickness,
            conductivity=f"{conductivity} W/m/K",
            density=f"{density} kg/m^3",
            specific_heat=f"{specific_heat} J/kg/K",
            **more,
        )


class Lump(NamedTuple):
    """A node within layers, in SI units. `depth` is the resistance from their front."""

    name: str
    depth: float
    capacity: float = 0.0
    latent: float = 0.0
    layer: Layer | None = None


def numbered(layers: Iterable[Layer]) -> tuple[Layer, ...]:
    """Number the names that repeat, so that each layer has its own nodes and parameter path."""
    layers = tuple(layers)
    if not all(isinstance(layer, Layer) for layer in layers):
        raise ModelError("layers must be a list of pvsim.Layer, from the front to the rear.")
    totals, seen, named = Counter(layer.name for layer in layers), Counter[str](), []
    for layer in layers:
        seen[layer.name] += 1
        suffix = f"_{seen[layer.name]}" if totals[layer.name] > 1 else ""
        named.append(attrs.evolve(layer, name=layer.name + suffix) if suffix else layer)
    return tuple(named)


@attrs.frozen
class Stack:
    """Layers from the front to the rear. Heat leaves the cell by both sides in parallel."""

    layers: tuple[Layer, ...] = attrs.field(converter=numbered)

    def __attrs_post_init__(self) -> None:
        cells = [i for i, layer in enumerate(self.layers) if layer.absorbs]
        if not cells or cells[-1] - cells[0] >= len(cells):
            raise ModelError(
                "A stack needs one cell, or cell layers that touch. "
                "Add Layer.cell(), or mark the layer with absorbs=True."
            )

    @classmethod
    def glass_backsheet(cls) -> "Stack":
        """3.2 mm glass, a polymer back sheet and a frame."""
        return cls._framed(Layer.glass(), Layer.backsheet())

    @classmethod
    def glass_glass(cls) -> "Stack":
        """2 mm glass on both sides, and a frame."""
        return cls._framed(Layer.glass("2 mm"), Layer.glass("2 mm"))

    @classmethod
    def _framed(cls, front: Layer, rear: Layer) -> "Stack":
        frame, encapsulant = Layer.frame(), Layer.encapsulant()
        return cls([frame, front, encapsulant, Layer.cell(), encapsulant, rear, frame])

    @property
    def r_eq(self) -> Quantity:
        """The resistance of both sides in parallel. It includes air films only as layers."""
        depth = {lump.name: lump.depth for lump in lumps_of(self)}
        return quantity(
            1000 / (1 / depth["cell"] + 1 / (depth["rear"] - depth["cell"])), "mK*m^2/W"
        )

    @property
    def c_eq(self) -> Quantity:
        """The heat capacity of all layers."""
        return quantity(sum(lump.capacity for lump in lumps_of(self)) / 1000, "kJ/m^2/K")

    @property
    def tau(self) -> Quantity:
        """The time constant `r_eq · c_eq`.

        That is as in Table 1 of Herteleer et al. (2022), which counts a frame over the whole area.
        """
        return (self.r_eq * self.c_eq).to("s")


def slices_of(layers: Sequence[Layer]) -> tuple[list[Lump], Floats]:
    """A lump at the middle of every slice, and the depths of the layers' edges."""
    plain = bare(tuple(layers))
    edges = np.append(0, np.cumsum([a.thickness / a.conductivity for a in plain]))
    lumps = []
    for layer, own, front, rear in zip(layers, plain, edges, edges[1:], strict=False):
        mass = own.thickness * own.density * own.coverage / own.slices
        for i in range(own.slices):
            name = f"{own.name}_{i + 1}" if own.slices > 1 else own.name
            depth = float(front + (rear - front) * (i + 0.5) / own.slices)
            heats = mass * own.specific_heat, mass * (own.latent_heat or 0.0)
            lumps.append(Lump(name, depth, *heats, layer))
    return lumps, edges


def lumps_of(stack: Stack) -> list[Lump]:
    """From front to rear. A thin layer's capacity is shared as the temperature falls across it."""
    slices, edges = slices_of(stack.layers)
    cells = np.flatnonzero([layer.absorbs for layer in stack.layers])
    centre = float(edges[cells[0]] + edges[cells[-1] + 1]) / 2
    faces = [Lump("front", 0.0), Lump("cell", centre), Lump("rear", float(edges[-1]))]
    own = [each for each in slices if each.layer and each.layer._has_nodes]
    knots = sorted(faces + own, key=lambda lump: lump.depth)
    middles, capacity = np.transpose([(each.depth, each.capacity) for each in slices])
    shares = (np.interp(middles, [k.depth for k in knots], w) for w in np.eye(len(knots)))
    return [k._replace(capacity=float(capacity @ w)) for k, w in zip(knots, shares, strict=True)]
