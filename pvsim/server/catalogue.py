"""What a design can be made from: presets, models, sinks and modules."""

from typing import Any

import matplotlib
import numpy as np

from pvsim import presets
from pvsim._version import __version__
from pvsim.errors import quiet
from pvsim.geometry import Array
from pvsim.module import Module, cec
from pvsim.module.datasheet import Datasheet
from pvsim.module.pan import read_pan
from pvsim.plot import names
from pvsim.results.figures import COEFFICIENTS, OF_A_RUN, OF_STRESS
from pvsim.scenario import document, hints
from pvsim.scenario.registry import Model, Registry
from pvsim.scenario.writing import Writer
from pvsim.server import controls, docstrings, limits, wording
from pvsim.server.messages import Data
from pvsim.server.session import Session
from pvsim.server.uploads import renamed
from pvsim.sinks import HeatSink
from pvsim.studies.figures import DEFAULTS

_MOST_MODULES = 30
_SOILING = {
    "path": "soiling",
    "label": "Soiling loss",
    "description": "The loss that you will enter in PVsyst or SAM. It changes only their values.",
    "kind": "number",
    "unit": "%",
    "printed_unit": "%",
    "example": f"{100 * DEFAULTS.soiling:g} %",
}


def catalogue(registry: Registry) -> Data:
    sheet = (controls.control(Datasheet, n, "", registry) for n in hints.fields(Datasheet))
    ramp = matplotlib.colormaps["inferno"](np.linspace(0.12, 1, 33))[:, :3]  # Not from black.
    return {
        "version": __version__,
        "presets": [*map(_preset, document.PRESETS), *_models(registry)],
        "sinks": _sinks(registry),
        "datasheet": [
            *(each for each in sheet if each and each["path"] != "area"),
            *_of_module(registry),
        ],
        "soiling": _SOILING,
        "goals": [*OF_A_RUN, *COEFFICIENTS, *OF_STRESS],
        "colour_ramp": (255 * ramp).round(),
        "limits": {
            "upload_bytes": limits.UPLOAD_BYTES,
            "designs": limits.DESIGNS,
            "sweep_values": limits.SWEEP_VALUES,
        },
    }


def _of_module(registry: Registry) -> list[Data]:
    """What a datasheet also states, and a scenario gives beside its `datasheet` table."""
    own: Data = {
        "bifaciality": {"example": "such as 0.7 or 70 %"},
        "mass": {"unit": "kg", "printed_unit": "kg"},
    }
    return [
        (controls.control(Module, name, "", registry) or {}) | more | {"of_module": True}
        for name, more in own.items()
    ]


def _preset(name: str) -> Data:
    make = document.PRESETS[name]
    return {
        "name": name,
        "label": names.preset(name),
        "group": "Lumped U-values" if name in names.LUMPED_PRESETS else "Mountings",
        "description": docstrings.summary(make),
        "scenario": {"preset": name},
    }


def _models(registry: Registry) -> list[Data]:
    """Each gets the rows of `open_rack`, which turn a weather file's light into the plane's."""
    rows, found = Writer().value(presets.open_rack().array, Array, "array"), []
    for name in registry.names([Model]):
        kind = registry.find(name, [Model])
        if controls.needed(kind, registry) == []:
            table = {"type": name} | ({"array": rows} if "array" in hints.fields(kind) else {})
            about = {"name": name, "label": controls.type_label(name), "group": "Empirical models"}
            found.append(
                about | {"description": docstrings.summary(kind), "scenario": {"model": table}}
            )
    return found


def _sinks(registry: Registry) -> list[Data]:
    kinds = {name: registry.find(name, [HeatSink]) for name in registry.names([HeatSink])}
    return [
        {"type": n, "label": controls.type_label(n), "description": docstrings.summary(kind)}
        | {"controls": needed}
        for n, kind in kinds.items()
        if (needed := controls.needed(kind, registry)) is not None
    ]


def cec_modules(words: str) -> Data:
    """The modules whose name holds every word."""
    table = cec.table()
    lower = table.index.str.lower()
    kept = np.ones(len(table), bool)
    for word in "".join(c if c.isalnum() else " " for c in words.lower()[:200]).split():
        kept &= lower.str.contains(word, regex=False)
    found = [
        {"label": " ".join(name.replace("_", " ").split()), "module": {"cec": name}}
        | {"watts": row["STC"], "technology": row["Technology"], "bifacial": bool(row["Bifacial"])}
        for name, row in table[kept].head(_MOST_MODULES).iterrows()
    ]
    return {"count": int(kept.sum()), "modules": found}


def pan_module(session: Session, name: str, content: bytes) -> Data:
    """What `module.pan` would give, as plain values for a scenario's `[module]`."""
    with session.uploads.scratch(name, content) as held, quiet() as warnings:
        given = read_pan(held.path)
    written: dict[str, Any] = Writer().value(Module(**given), Module, "module")
    table = {key: written.get(key, False) for key in given}
    said = [wording.of_module(renamed(text, [held])) for text in warnings]
    return {"module": table, "warnings": said}
