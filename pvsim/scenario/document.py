"""The top level of a scenario file."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from pvsim import presets
from pvsim.errors import Error, FileError, ModelError, quiet
from pvsim.geometry import Array
from pvsim.module import Module
from pvsim.network import ThermalNetwork
from pvsim.network.by_cell import ByCell
from pvsim.scenario.builder import Builder
from pvsim.scenario.reading import Reader, check_keys, chosen
from pvsim.scenario.registry import Model, Registry
from pvsim.scenario.toml import shown
from pvsim.scenario.weather import WeatherOptions
from pvsim.scenario.writing import Writer
from pvsim.sinks import HeatSink, Link, Node
from pvsim.units.tree import describe

VERSION = 1
PRESETS = {name: getattr(presets, name) for name in presets.__all__}
PARTS: dict[str, Any] = {"sinks": HeatSink, "nodes": Node, "links": Link}
NETWORK_KEYS = ["preset", "without", "module", "array", *PARTS, "cells"]


def read(data: dict[str, Any], registry: Registry, folder: Path) -> tuple[Any, dict[str, Any]]:
    """The model and the weather options."""
    model, weather = parse(data, Reader(registry, folder))
    return model.build() if isinstance(model, Builder) else model, weather


def parse(data: dict[str, Any], reader: Reader) -> tuple[Any, dict[str, Any]]:
    """The same, with the `Builder` in place of a network."""
    _check_version(data.get("version", 1))
    check_keys(data, ["version", *NETWORK_KEYS, "model", "weather"], "")
    weather = reader.value(data.get("weather", {}), WeatherOptions, "weather").given()
    if "model" not in data:
        return _builder(data, reader), weather
    if others := [key for key in NETWORK_KEYS if key in data]:
        raise ModelError(
            f"model is a whole model, so {others[0]} has no place beside it. Keep one."
        )
    return reader.value(data["model"], Model, "model"), weather


def write(model: Any, weather: Mapping[str, Any], folder: Path | None = None) -> dict[str, Any]:
    """The data of a file, which has been read back to prove that nothing is lost."""
    writer = Writer(folder=folder)
    data: dict[str, Any] = {"version": VERSION}
    if type(model) is ThermalNetwork:
        data["module"] = writer.value(model.module, Module, "module")
        data["array"] = writer.value(model.array, Array, "array")
        for key, kind in PARTS.items():
            if parts := getattr(model, key):
                data[key] = [writer.value(part, kind, f"{key}[{part.name!r}]") for part in parts]
        if model.cells is not None:
            data["cells"] = writer.value(model.cells, ByCell, "cells")
    else:
        data["model"] = writer.value(model, Model, "model")
    if weather:
        data["weather"] = writer.value(WeatherOptions(**weather), WeatherOptions, "weather")
    _check_reads_back(data, (model, weather), Registry(writer.met, use_installed=False), folder)
    return data


def _check_reads_back(
    data: dict[str, Any], original: Any, registry: Registry, folder: Path | None
) -> None:
    try:
        with quiet():
            again = read(data, registry, folder or Path())
    except Error as error:
        raise ModelError(f"The scenario is not saved, as it would not load: {error}") from error
    if key := _first_difference(describe(original), describe(again)):
        raise ModelError(
            f"The scenario is not saved, as {key} would come back changed. Give that field an "
            "annotation, and a converter that leaves its own output as it is."
        )


def _first_difference(one: Any, other: Any, key: str = "the model") -> str | None:
    if isinstance(one, dict) and isinstance(other, dict) and one.keys() == other.keys():
        found = (_first_difference(one[name], other[name], name) for name in one)
    elif isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
        found = (_first_difference(a, b, key) for a, b in zip(one, other, strict=True))
    else:
        return None if one == other or (one != one and other != other) else key
    return next(filter(None, found), None)


def _check_version(version: object) -> None:
    if type(version) is not int or version < 1:
        raise FileError(f"version is {shown(version)}. Write version = {VERSION}.")
    if version > VERSION:
        raise FileError(
            f"It has format version {version}, and this pvsim reads up to {VERSION}. Upgrade pvsim."
        )


def _builder(data: dict[str, Any], reader: Reader) -> Builder:
    assemble = functools.partial(_network, data, reader)
    if "preset" in data:
        plain = chosen(reader.value(data["preset"], str, "preset"), PRESETS, "preset")()
        builder = Builder(
            module=plain.module, array=plain.array, assemble=assemble, rear_is_stated=False
        )
        for key in ("module", "array"):
            builder = builder.with_table(key, data[key], reader) if key in data else builder
        return builder
    if "array" not in data:
        raise ModelError(
            'It has no preset, [array] or [model]. Start with preset = "open_rack", or from the '
            "scenario that `pvsim demo` writes."
        )
    module = reader.value(data.get("module", {}), Module, "module")
    array = reader.value(data["array"], Array, "array")
    return Builder(module=module, array=array, assemble=assemble)


def _network(data: dict[str, Any], reader: Reader, module: Module, array: Array) -> ThermalNetwork:
    base = PRESETS[data["preset"]](module=module, array=array) if "preset" in data else None
    if base is not None and not data.keys() & {"without", *PARTS, "cells"}:
        return cast(ThermalNetwork, base)
    # What is removed goes first, so that its name is free for something else.
    kept = {key: {part.name: part for part in getattr(base, key, ())} for key in PARTS}
    homes = {name: parts for parts in kept.values() for name in parts}
    without = reader.value(data.get("without", []), tuple[str, ...], "without")
    if without and base is None:
        raise ModelError("without removes parts of a preset, and there is none. Leave it out.")
    for name in without:
        chosen(name, homes, "without").pop(name, None)
    parts = {key: _parts(data.get(key, []), kept[key], key, reader) for key in PARTS}
    cells = reader.value(data.get("cells", False), ByCell | None, "cells")
    return ThermalNetwork(module, array, **parts, cells=cells)


def _parts(tables: Any, inherited: dict[str, Any], key: str, reader: Reader) -> list[Any]:
    """The preset's parts, changed or replaced by name, and then the new ones."""
    if not isinstance(tables, list):
        raise ModelError(f"{key} must be a list of tables. Head each one with [[{key}]].")
    own: dict[str, Any] = {}
    for at, table in enumerate(tables, 1):
        name = table.get("name") if isinstance(table, dict) and "type" not in table else None
        changes = isinstance(name, str) and inherited and key != "nodes"
        base = chosen(str(name), inherited, f"{key}[{at}].name") if changes else None
        part = reader.value(table, PARTS[key], f"{key}[{at}]", base)
        if own.setdefault(part.name, part) is not part:
            raise ModelError(f'{key}[{at}] is a second {part.name!r}. Give it name = "...".')
    return list((inherited | own).values())
