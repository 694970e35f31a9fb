"""Refusing a network that cannot be solved, and warning of one that its author cannot mean."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from pvsim.engine.graph import MODULE_NODES, Graph
from pvsim.errors import ModelError
from pvsim.faces import record
from pvsim.geometry import Array
from pvsim.geometry.section import Section
from pvsim.module import Module
from pvsim.network import module_checks
from pvsim.notes import Note, warned
from pvsim.sinks import (
    Ambient,
    Conduction,
    Fins,
    GroundRadiation,
    HeatSink,
    Link,
    Node,
    PlateConvection,
    Radiation,
    RoofCavity,
    RoofGap,
    Sky,
    hooks,
)
from pvsim.units import Value, si

_TAKEN = (*MODULE_NODES, "module", "sky", "air")
_TAKEN_IN_PATHS = ("module", "array")
_SHELTERED = 0.3  # In m. A wall or roof that is nearer keeps much of the wind from the rear.
_SMALL_VIEW = 0.2  # A rail or a tube hides too little of the ground to matter.


def names(parts: Iterable[HeatSink | Node | Link]) -> None:
    seen = set()
    for part in parts:
        if part.name in seen:
            raise ModelError(f"Two parts are named {part.name!r}. Give one of them name='...'.")
        if part.name in (_TAKEN if isinstance(part, Node) else _TAKEN_IN_PATHS):
            raise ModelError(f"The name {part.name!r} is taken by pvsim. Choose another.")
        seen.add(part.name)


def one_sky(sinks: Iterable[HeatSink]) -> tuple[Any, Value]:
    """The model, if any, and the offset on which the `Sky` sinks agree."""
    skies = [(sink.model, si(sink.offset)) for sink in sinks if isinstance(sink, Sky)]
    if any(m != skies[0][0] or not np.array_equal(o, skies[0][1]) for m, o in skies):
        raise ModelError("A network has one sky. Give every Sky the same model and offset.")
    return skies[0] if skies else (None, 0.0)


def paths(graph: Graph) -> None:
    cooled = {sink.places[0].node for sink in graph.sinks}
    joins = [
        {place.node for place in link.places}
        for link in graph.links
        if not isinstance(link.part, Conduction) or np.all(si(link.part.u) > 0)
    ]
    for _ in graph.nodes:
        cooled = cooled.union(*(ends for ends in joins if ends & cooled))
    for i, name in enumerate(graph.nodes):
        if i not in cooled:
            who = "The module" if name in MODULE_NODES else f"The node {name!r}"
            raise ModelError(
                f"{who} has no path to a sink, so it has no temperature. Put a sink on it, such "
                "as pvsim.Ambient, or link it to a node that has one."
            )


def model_warnings(
    module: Module, array: Array, parts: Sequence[HeatSink | Node | Link]
) -> tuple[Note, ...]:
    """Warn of each thing that is probably not meant."""
    shape = record(array)
    sinks = [part for part in parts if isinstance(part, HeatSink)]
    links = [part for part in parts if isinstance(part, Link)]
    found = (
        *_ignored_methods(parts),
        *_lumped_and_radiative(sinks),
        *_hidden(sinks, links),
        *_sheltered(sinks, shape.section),
        *_fins_in_a_gap(sinks),
        *_plates_without_a_size(sinks, [part for part in parts if isinstance(part, Node)]),
        *_negative_azimuths(array),
        *module_checks.low_absorptance(module),
        *module_checks.layout_conflicts(module, shape),
        *module_checks.unused_bands(module, sinks, links),
    )
    return tuple(warned("model", message) for message in found)


def _ignored_methods(parts: Sequence[HeatSink | Node | Link]) -> Iterator[str]:
    for part in parts:
        for name in hooks.ignored(part):
            yield (
                f"{type(part).__name__}.{name} does not take the arguments of pvsim's optional "
                "method of that name, so pvsim does not call it. Give it those, or rename it."
            )


def _fins_in_a_gap(sinks: Sequence[HeatSink]) -> Iterator[str]:
    fins = [sink.name for sink in sinks if isinstance(sink, Fins) and sink.on == "rear"]
    gaps = [sink.name for sink in sinks if isinstance(sink, RoofGap | RoofCavity)]
    if fins and gaps:
        yield (
            f"{fins[0]!r} gives its heat to open air, but the rear faces the warm air of "
            f"{gaps[0]!r}, so the module is too cold. Fins in a roof gap are not modelled; use "
            "them on an open rack or a flat roof."
        )


def _plates_without_a_size(sinks: Sequence[HeatSink], nodes: Sequence[Node]) -> Iterator[str]:
    """A node with the area of one or both faces may well be a plate of the module's size."""
    plates = {sink.on: sink.name for sink in sinks if isinstance(sink, PlateConvection)}
    for node in nodes:
        is_sized = node.place or node.length is not None
        if node.name in plates and not is_sized and np.any(abs(node.area - 1.5) > 0.6):
            yield (
                f"{plates[node.name]!r} takes the node {node.name!r} for a plate as long as the "
                "array, which understates the convection from a small body. Give the node its "
                "length along the flow, such as a tube's diameter."
            )


def _negative_azimuths(array: Array) -> Iterator[str]:
    """PVsyst and PVGIS count from the equator, with east negative."""
    for name in ("azimuth", "slope_azimuth"):
        angle = getattr(array, name, None)
        if angle is not None and np.ndim(angle.magnitude) == 0 and (given := angle.magnitude) < 0:
            yield (
                f"The array's {name} of {given:g}° was taken as {given % 360:g}°, clockwise from "
                f"north. If it is counted from south, as in PVsyst and PVGIS, give "
                f"{(given + 180) % 360:g}°; otherwise give {given % 360:g}°."
            )


def _lumped_and_radiative(sinks: Sequence[HeatSink]) -> Iterator[str]:
    lumped = [sink for sink in sinks if isinstance(sink, Ambient) and sink.includes_radiation]
    radiative = [sink for sink in sinks if hooks.is_set(sink, "radiative")]
    if lumped and radiative:
        yield (
            f"The U-value of {lumped[0].name!r} already includes radiation, so "
            f"{radiative[0].name!r} counts it twice. Start from presets.extended_faiman() or "
            "presets.open_rack(), or refit the U-value with includes_radiation=False."
        )


def _hidden(sinks: Sequence[HeatSink], links: Sequence[Link]) -> Iterator[str]:
    for link in links:
        if not isinstance(link, Radiation) or np.all(link.view_factor <= _SMALL_VIEW):
            continue
        for face, name in enumerate(("front", "rear")):
            if name in link.between and (sink := _acting_on(sinks, GroundRadiation)):
                yield (
                    f"{link.name!r} takes {np.max(link.view_factor):.0%} of the {name}'s view, "
                    f"and {sink!r} radiates through that view too. Put it and the sky "
                    f"on={'front' if face else 'rear'!r} alone, or lower the view_factor."
                )


def _sheltered(sinks: Sequence[HeatSink], section: Section) -> Iterator[str]:
    if section.obstacles and (sink := _acting_on(sinks, PlateConvection)):
        gap = min(map(section.gap_behind, section.panels))
        if gap < _SHELTERED:
            yield (
                f"The rear is {gap:.2f} m from a wall or roof, but {sink!r} knows nothing of the "
                "warm air there, so the module is too cold. Use presets.rooftop() or facade() with "
                "Array.rooftop; or give the rear a sink with a lower exposure."
            )


def _acting_on(sinks: Sequence[HeatSink], kind: type[HeatSink]) -> str | None:
    """The name of a sink of this kind that covers both faces without having been put there."""
    return next((sink.name for sink in sinks if isinstance(sink, kind) and sink.on is None), None)
