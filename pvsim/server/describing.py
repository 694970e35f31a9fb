"""A design as the page shows it: its controls in groups, and its drawing."""

from collections.abc import Iterator
from typing import Any

from pvsim.errors import ModelError
from pvsim.faces import record
from pvsim.geometry.array import EastWest, Fixed, Rooftop, Tracker
from pvsim.network import ThermalNetwork
from pvsim.plot.outline import outline_of
from pvsim.plot.style import sentence, words
from pvsim.report import mounting
from pvsim.scenario import plugins
from pvsim.scenario.document import PARTS
from pvsim.scenario.reading import key_of
from pvsim.scenario.registry import name_of
from pvsim.server import docstrings, wording
from pvsim.server.controls import controls_of, type_label
from pvsim.server.messages import Body, Data
from pvsim.server.session import DESIGN_KEYS, Design, Session

# The few that matter, in the order of a drawing. The rest are folded away.
_FIRST_OF_ARRAY: dict[type, tuple[str, ...]] = {
    Fixed: ("tilt", "gcr", "height", "azimuth", "modules_up", "orientation"),
    Tracker: ("gcr", "height", "max_angle", "modules_up", "orientation", "backtrack"),
    EastWest: ("tilt", "gcr", "height", "orientation"),
    Rooftop: ("standoff", "tilt", "length", "azimuth"),
}
_FIRST_OF_MODULE = ("electrical.efficiency", "electrical.gamma", "bifaciality", "dc_ac")
_FIRST_OF_GROUND = ("cover", "roof_albedo", "albedo")
_OF_GROUND = (*_FIRST_OF_GROUND, "keep_albedo", "roughness", "elevation", "slope", "slope_azimuth")


def describe(session: Session, data: Any) -> Data:
    """The scenario after any edits, with what a page needs to show it."""
    body = Body(data, (*DESIGN_KEYS, "add", "remove"))
    design = _with_values(session, body)
    if (name := body.get("remove", str)) is not None:
        design = session.built(session.editor(design).without(name))
    if (table := body.get("add", dict)) is not None:
        session.check(table)
        design = session.built(session.editor(design).with_sink(table))
    array = getattr(design.model, "array", None)
    return {
        "scenario": design.data,
        "facts": dict(mounting.facts(design.model)),
        "parts": parts_of(session, design),
        "drawing": None if array is None else _drawing(array),
        "cells": _cells(design.model),
        "warnings": design.warnings,
    }


def _with_values(session: Session, body: Body) -> Design:
    """A temperature beyond its bounds is refused in °C, which its control shows."""
    design = session.built(body.need("scenario", dict))
    try:
        return session.changed(design, body.get("set", dict) or {})
    except ModelError as error:
        units = {c["path"]: c.get("unit") for p in parts_of(session, design) for c in p["controls"]}
        error.args = (wording.of_bounds(str(error), in_celsius=units.get(key_of(error)) == "degC"),)
        raise


def parts_of(session: Session, design: Design) -> list[Data]:
    model, registry, editor = design.model, session.reader.registry, session.editor(design)
    is_network = isinstance(model, ThermalNetwork)
    if is_network:
        own = list(controls_of(model.array, "array.", registry))
        module = list(controls_of(model.module, "module.", registry))
        parts = [_part("module", "Module", module, [f"module.{n}" for n in _FIRST_OF_MODULE])]
        parts += _heat_paths(model, session)
    else:
        own = list(controls_of(model, "", registry))
        rest = [each for each in own if not each["path"].startswith("array.")]
        parts = [_of_its_own("model", model, type_label(name_of(type(model))), rest)]
        own = [each | {"within": ""} for each in own if each not in rest]
    ground = [each for each in own if each["path"].removeprefix("array.") in _OF_GROUND]
    own = [each for each in own if each not in ground]
    for part in parts:  # The ground's cover is a field of a sink.
        covers = [c for c in part["controls"] if c["path"].endswith(".cover") and "options" in c]
        part["controls"] = [each for each in part["controls"] if each not in covers]
        ground += covers
    if own:
        first = _FIRST_OF_ARRAY.get(type(model.array), ("gcr", "azimuth"))
        on_ground = [c["path"] for n in _FIRST_OF_GROUND for c in ground if _last(c) == n]
        parts[0 if is_network else 1 : 0 if is_network else 1] = [
            _part("mounting", "Mounting", own, [f"array.{name}" for name in first]),
            _part("ground", "Ground", ground, on_ground),
        ]
    for each in (each for part in parts for each in part["controls"]):
        each["stated"] = editor.states(each["path"])
    return parts


def _heat_paths(network: ThermalNetwork, session: Session) -> Iterator[Data]:
    for part in (part for key in PARTS for part in getattr(network, key)):
        controls = list(controls_of(part, f"{part.name}.", session.reader.registry))
        found = _of_its_own("sinks", part, sentence(words(part.name)), controls)
        yield found | {"name": part.name}


def _of_its_own(group: str, part: Any, title: str, controls: list[Data]) -> Data:
    """What matters in a law is what it must be given, or is unsure of; in a plugin, its own."""
    first = [
        each["path"]
        for each in controls
        if not each["within"]
        and (
            each["required"]
            or (each["uncertain"] and each["value"] is not None)
            or _last(each) == "model"
            or not plugins.is_inherited(type(part), _last(each))
        )
    ]
    if not first and (numbers := [c for c in controls if c["kind"] == "number"]):
        first = [c["path"] for c in numbers if c["value"] and not c["within"]][:3]
    return _part(group, title, controls, first) | {"description": docstrings.summary(type(part))}


def _part(group: str, title: str, controls: list[Data], first: list[str]) -> Data:
    rank = {path: at for at, path in enumerate(first)}
    ordered = sorted(controls, key=lambda each: rank.get(each["path"], len(rank)))
    marked = [each | {"primary": each["path"] in rank} for each in ordered]
    return {"group": group, "title": title, "controls": marked}


def _last(control: Data) -> str:
    return str(control["path"].rpartition(".")[2])


def _drawing(array: Any) -> Data:
    outline = outline_of(array)
    shapes = [{"shape": type(each).__name__.lower(), **each._asdict()} for each in outline.shapes]
    return outline._asdict() | {"shapes": shapes}


def _cells(model: Any) -> Data | None:
    layout = record(model).module.layout if isinstance(model, ThermalNetwork) else None
    return None if layout is None else {"rows": layout.rows, "columns": layout.columns}
