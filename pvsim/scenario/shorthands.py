"""Short ways to write a part. They are only read: a saved scenario holds the values themselves."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, NamedTuple

import attrs

from pvsim.errors import FileError
from pvsim.module import Coating, Layer, Module, Stack
from pvsim.module.datasheet import Datasheet
from pvsim.module.pan import read_pan
from pvsim.module.sources import BACK_SHEET, CELLS, read_cec, read_datasheet
from pvsim.sinks import Cover


class Start(NamedTuple):
    """A key that gives an object to start from, which the table's other keys then change."""

    hint: Any
    make: Callable[[Any, Any, Path | None, dict[str, Any]], Any]
    """From the key's value, the object so far, the scenario's folder and the table's other keys."""
    description: str


def _cec(name: str, module: Module | None, _: Any, table: dict[str, Any]) -> Module:
    return _with(module, read_cec(name, table), table)


def beside(folder: Path | None, name: str) -> Path:
    """A file that a scenario names. Backslashes too, so that one from Windows opens anywhere."""
    if folder is None:
        raise FileError(
            "This scenario came without a folder, so it cannot name a file. Give it to pvsim on "
            "the command line, with --scenario."
        )
    return folder / name.replace("\\", "/")


def _pan(name: str, module: Module | None, folder: Path | None, table: dict[str, Any]) -> Module:
    return _with(module, read_pan(beside(folder, name)), table)


def _datasheet(sheet: Datasheet, module: Module | None, _: Any, table: dict[str, Any]) -> Module:
    return _with(module, read_datasheet(sheet), table)


def _with(module: Module | None, known: dict[str, Any], table: dict[str, Any]) -> Module:
    """As `Module.from_pan` and its kin do, but on top of the module so far."""
    if module is not None and module.stack is not None:
        known.pop("mass", None)
    if "bifaciality" in table:
        known["absorptance_rear"] = CELLS if table["bifaciality"] else BACK_SHEET
    return attrs.evolve(module or Module(), **known)


def _coating(name: str, _: Any, folder: Path | None, __: Any) -> Coating:
    return Coating.from_csv(beside(folder, name))


def _material(name: str, *_: Any) -> Any:
    return getattr(Layer, name)()


STARTS: dict[type, dict[str, Start]] = {
    Module: {
        "cec": Start(str, _cec, "A module of the CEC database."),
        "pan": Start(str, _pan, "A PVsyst PAN file, relative to the scenario's folder."),
        "datasheet": Start(Datasheet, _datasheet, "Ratings, size and the number of cells."),
    },
    Coating: {"file": Start(str, _coating, "A CSV file of wavelength and reflectance.")},
    Layer: {
        "material": Start(
            Literal["glass", "encapsulant", "cell", "backsheet", "frame"],
            _material,
            "A ready layer to start from.",
        )
    },
}

NAMED: dict[Any, dict[str, Callable[[], Any]]] = {
    Stack: {"glass_backsheet": Stack.glass_backsheet, "glass_glass": Stack.glass_glass},
    Cover: {
        name: getattr(Cover, name)
        for name in ("natural", "soil", "grass", "crop", "gravel", "asphalt", "water", "building")
    },
}
"""Whole objects that a word stands for."""
