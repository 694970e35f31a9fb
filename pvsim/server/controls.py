"""A control for each field of a class, from its own unit, bounds, default and description."""

import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from pvsim.plot import names
from pvsim.plot.style import sentence, signs, words
from pvsim.scenario import hints, plugins, shorthands
from pvsim.scenario.reading import is_concrete
from pvsim.scenario.registry import PREFIX, Registry, name_of
from pvsim.server import docstrings
from pvsim.server.messages import Data
from pvsim.units import ZERO_CELSIUS, Spec, spec_of, tree

# Where a slider spans less than the bounds allow. Any allowed value can still be typed.
_SLIDERS = {
    "array.tilt": (0, 90),
    "array.azimuth": (0, 360),
    "array.gcr": (0.1, 1),
    "array.height": (0, 6),
    "array.standoff": (0, 0.25),
    "array.length": (1, 12),
    "module.bifaciality": (0, 1),
    "module.dc_ac": (1, 2),
    "module.electrical.efficiency": (0.1, 0.3),
    "module.electrical.gamma": (-0.6, -0.2),
}
# What it means that a field is left out, where pvsim does not simply choose for it.
_UNSET = {
    "azimuth": "to the equator",
    "gcr": "a lone row",
    "pitch": "a lone row",
    "rows": "endless",
    "dc_ac": "no clipping",
    "power_limit": "none",
    "smoothing": "none",
    "stack": "lumped",
}
_STEPS = 100
_WITHIN = {"electrical": "Electrical model", "layout": "Cells and diodes", "model": "Sky model"}


def controls_of(part: Any, prefix: str, registry: Registry, within: str = "") -> Iterator[Data]:
    """Those of an object, and then those of the objects in it."""
    inner: list[tuple[str, Any]] = []
    for name, field in hints.fields(type(part)).items():
        held = getattr(part, field.name)
        is_moot = name == "limiting_cell" and getattr(part, "layout", None)  # The layout decides.
        if (
            name != "name"
            and not is_moot
            and (found := control(type(part), name, prefix, registry, part))
        ):
            yield found | {"within": within}
        if attrs.has(type(held)):
            inner.append((name, held))
        elif type(held) is tuple:
            inner += [(m.name, m) for m in held if attrs.has(type(m)) and hasattr(m, "name")]
    for name, held in inner:
        title = _WITHIN.get(name) or sentence(names.field(name, type(part).__name__))
        yield from controls_of(held, f"{prefix}{name}.", registry, title)


def control(
    kind: type, name: str, prefix: str, registry: Registry, part: Any = None
) -> Data | None:
    """None for a field that no control suits, such as a table of values."""
    field = hints.fields(kind)[name]
    # A field such as the pitch may hold nothing, while its property gives what follows.
    stored = getattr(part, field.name, None)
    value: Any = getattr(part, name, stored)
    if (spec := spec_of(field)) is not None:
        own = None if np.ndim(getattr(value, "magnitude", value)) else _number(spec, field, value)
    else:
        own = _other(kind, field, value, registry)
    if own is None:
        return None
    if own["kind"] == "number":
        own["slider"] = _slider(own, _SLIDERS.get(prefix + name))
    return {
        "path": prefix + name,
        "label": sentence(names.field(name, kind.__name__)),
        "description": docstrings.descriptions(kind).get(name, ""),
        "unset": _UNSET.get(name, "automatic"),
        "required": field.default is attrs.NOTHING,
        "derived": stored is None and value is not None,
        "uncertain": spec is not None and spec.doubt is not None,
        **own,
    }


def needed(kind: type, registry: Registry) -> list[Data] | None:
    """Controls for the fields that have no default; None if one of them can have no control."""
    required = (n for n, field in hints.fields(kind).items() if field.default is attrs.NOTHING)
    found = [control(kind, name, "", registry) for name in required]
    return None if None in found else [each for each in found if each]


def type_label(name: str) -> str:
    return name.removeprefix(PREFIX) + " (plugin)" * name.startswith(PREFIX)


def _number(spec: Spec, field: Any, value: Any) -> Data:
    in_celsius = spec.unit == "K"
    unit = "degC" if in_celsius else "K" if spec.is_difference else spec.unit

    def shown(number: Any) -> float | None:
        return None if number is None else float(f"{number - ZERO_CELSIUS * in_celsius:.12g}")

    def of(given: Any) -> float | None:
        is_plain = isinstance(given, str | int | float) or hasattr(given, "units")
        return shown(spec.magnitude(spec.convert(given, field.alias))) if is_plain else None

    return {
        "kind": "number",
        "unit": unit,
        "printed_unit": signs(unit).replace("ohm", "Ω"),
        "value": None if value is None else shown(spec.magnitude(value)),
        "default": of(spec.typical if field.default is None else field.default),
        "min": shown(spec.min),
        "above": shown(spec.above),
        "max": shown(spec.max),
        "optional": spec.optional,
    }


def _slider(own: Data, usual: tuple[float, float] | None) -> Data | None:
    least = own["above"] if own["min"] is None else own["min"]
    bounds = -math.inf if least is None else least, math.inf if own["max"] is None else own["max"]
    if usual is None:
        size = abs(own["default"] or own["value"] or 0)
        reach = max(_round_up(2.5 * size), 100 * (own["unit"] == "degC")) if size else math.inf
        is_narrow = bounds[1] - bounds[0] <= 2 * reach
        usual = bounds if is_narrow else (-reach, reach)
    low, high = max(usual[0], bounds[0]), min(usual[1], bounds[1])
    if not 0 < high - low < math.inf:
        return None
    step = _round_up((high - low) / _STEPS / 1.25)
    low = step * (
        math.floor(low / step + 1e-9) + 1 if low == own["above"] else math.ceil(low / step - 1e-9)
    )
    return {"min": float(f"{low:.12g}"), "max": high, "step": step}


def _round_up(size: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(size))
    return next(float(f"{n * power:.3g}") for n in (1, 2, 5, 10) if n * power >= size * (1 - 1e-9))


def _other(kind: type, field: Any, value: Any, registry: Registry) -> Data | None:
    hint = hints.hint_of(kind, field)
    options = set(hints.choices(hint))
    own = {"value": value, "optional": type(None) in options}
    if literal := hints.words(hint):
        return own | _choice({word: sentence(words(str(word))) for word in literal})
    if options == {bool, type(None)}:
        return own | {"optional": False} | _choice({None: "Not stated", True: "Yes", False: "No"})
    if bool in options:
        return own | {"kind": "switch"}
    if options & {int, float}:
        return own | {"kind": "whole" if int in options else "plain"}
    if str in options:  # A plugin's own text could be a path, so no request may give it.
        return own | {"kind": "text"} if plugins.is_inherited(kind, field.alias) else None
    if field.alias in ("electrical", "array"):  # Choosing a module or a preset changes these.
        return None
    return _part(own, options, registry)


def _part(own: Data, options: set[Any], registry: Registry) -> Data | None:
    """A choice among the words that stand for a whole part. Its value is the word that fits."""
    value = own["value"]
    for named in (shorthands.NAMED[kind] for kind in options if kind in shorthands.NAMED):
        same = (w for w, make in named.items() if tree.describe(make()) == tree.describe(value))
        word = None if value is None else next(same, "")
        return own | {"value": word} | _choice({w: sentence(words(w)) for w in named})
    families = [kind for kind in options if hints.is_object(kind) and not is_concrete(kind)]
    families += [kind for kind in options if is_concrete(kind) and len(options) > 2]
    kinds = {name: registry.find(name, families) for name in registry.names(families)}
    offered = {n: type_label(n) for n, kind in kinds.items() if needed(kind, registry) == []}
    word = None if value is None else name_of(type(value))
    return own | {"value": word} | _choice(offered) if offered else None


def _choice(labels: dict[Any, str]) -> Data:
    options = [{"value": value, "label": label} for value, label in labels.items()]
    return {"kind": "choice", "options": options}
