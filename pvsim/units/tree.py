"""Walking a model: describing it as plain data, and reading or replacing its parameters."""

import functools
from collections.abc import Collection, Iterator, Mapping
from typing import Any, TypeVar

import attrs
import numpy as np

from pvsim.errors import Error, ModelError, did_you_mean
from pvsim.units.parameters import REPLACES, Spec, is_array, spec_of
from pvsim.units.parsing import parse_unit
from pvsim.units.si import Quantity, is_quantity, quantity

T = TypeVar("T")


def describe(model: Any) -> Any:
    """A model as JSON data, with units. A part that is not data is given by name."""
    if model is None or isinstance(model, bool | int | float | str):
        return model
    if is_quantity(model):
        return f"{np.asarray(model.magnitude).tolist()} {model.units:D}"
    if isinstance(model, np.ndarray | np.generic):
        return describe(model.tolist())
    if isinstance(model, tuple | list):
        return [describe(item) for item in model]
    if isinstance(model, Mapping):
        return {str(key): describe(item) for key, item in model.items()}
    if hasattr(model, "__qualname__"):
        return {"type": _type_name(model)}
    # An object that is not attrs may hold anything, so only its plain values are taken.
    plain = {
        name: describe(value)
        for name, value in getattr(model, "__dict__", {}).items()
        if name[0] != "_" and (isinstance(value, int | float | str) or is_quantity(value))
    }
    described = {"type": ""} | plain | {"type": _type_name(type(model))}
    for field, value in _fields(model):
        spec = spec_of(field)
        scalar = is_quantity(value) and not np.ndim(value.magnitude)
        described[field.alias] = spec.text(value) if spec and scalar else describe(value)
    return described


class Paths(dict[str, T]):
    """Parameters by path. One that is `unset` is not listed, but can be asked for."""

    def __init__(self, stated: Mapping[str, T], unset: Mapping[str, T]) -> None:
        super().__init__(stated)
        self.unset = dict(unset)

    def __missing__(self, path: str) -> T:
        return self.unset[path]

    def __contains__(self, path: object) -> bool:
        return super().__contains__(path) or path in self.unset


def parameters(model: Any) -> Paths[tuple[Quantity, Spec]]:
    """Each parameter that has a value, by path: `"module.mass"`, `"ambient.u"`.

    A member of a tuple (a sink, link, node or layer) goes by its own name.
    """
    found: Paths[tuple[Quantity, Spec]] = Paths({}, {})
    for field, value in _fields(model):
        if (spec := spec_of(field)) and value is not None:
            found[field.alias] = (value, spec)
        elif spec and spec.typical is not None:
            found.unset[field.alias] = (_typical(spec), spec)
        elif spec and (derived := getattr(model, field.alias, None)) is not None:
            found.unset[field.alias] = (derived, spec)
    for name, part in _parts(model).items():
        own = parameters(part)
        for whole, entries in ((found, own), (found.unset, own.unset)):
            whole.update({f"{name}.{path}": entry for path, entry in entries.items()})
    return found


def values(model: Any) -> dict[str, Quantity]:
    found = parameters(model)
    return Paths(*({path: v for path, (v, _) in each.items()} for each in (found, found.unset)))


@functools.cache
def _typical(spec: Spec) -> Quantity:
    return spec.convert(spec.typical, "typical")


def with_parameters(model: T, values: Mapping[str, Any], _prefix: str = "") -> T:
    """A copy of a model with the parameters at these paths replaced, and checked anew."""
    fields = {field.alias: value for field, value in _fields(model)}
    parts = _parts(model)
    nested: dict[str, dict[str, Any]] = {}
    changes = {}
    for path, value in values.items():
        head, dot, rest = path.partition(".")
        if head not in (parts if dot else fields):
            found = parameters(model)
            known = [_prefix + name for name in (*found, *found.unset)]
            hint = did_you_mean(_prefix + path, known, otherwise="It has")
            raise ModelError(f"The model has no parameter {_prefix + path!r}.{hint}")
        if dot:
            nested.setdefault(head, {})[rest] = value
        else:
            changes[head] = value
    new = {name: with_parameters(parts[name], v, f"{_prefix}{name}.") for name, v in nested.items()}
    for name, value in fields.items():
        if name in new and parts[name] is value:
            changes[name] = new[name]
        elif type(value) is tuple and any(_member_name(item) in new for item in value):
            changes[name] = tuple(new.get(_member_name(item), item) for item in value)
    try:
        return attrs.evolve(model, **replaced(type(model), changes) | changes)  # type: ignore[misc]
    except Error:
        raise
    except (TypeError, ValueError) as error:
        known_paths = parameters(model)
        many = [_prefix + p for p, value in values.items() if p in known_paths and is_array(value)]
        if not many:
            raise
        raise ModelError(
            f"{type(model).__name__} cannot take the array given for {' or '.join(many)}. Give "
            "arrays of one length, or else one value, and make a model for each."
        ) from error


def from_numbers(model: Any, numbers: Mapping[str, float]) -> dict[str, Quantity]:
    """Values for `with_parameters`, from plain numbers in each parameter's declared unit."""
    known = parameters(model)
    units = {path: known[path][1].unit for path in numbers}
    return {
        path: quantity(float(number), parse_unit(units[path])) if units[path] else float(number)
        for path, number in numbers.items()
    }


def arrays(model: Any) -> dict[str, Quantity]:
    """The parameters that hold several values, by path."""
    return {path: value for path, (value, _) in parameters(model).items() if is_array(value)}


def replaced(kind: type, names: Collection[str]) -> dict[str, None]:
    """The arguments that are unset when these are set, as `pitch` is by `gcr`."""
    fields = [field for field in attrs.fields(kind) if field.alias in names]
    others = (other for field in fields for other in field.metadata.get(REPLACES, ()))
    return {other: None for other in others if other not in names}


def _fields(model: Any) -> Iterator[tuple[Any, Any]]:
    if attrs.has(type(model)):
        yield from ((f, getattr(model, f.name)) for f in attrs.fields(type(model)) if f.init)


def _parts(model: Any) -> dict[str, Any]:
    parts = {}
    for field, value in _fields(model):
        if attrs.has(type(value)):
            parts[field.alias] = value
        elif type(value) is tuple:
            parts.update({_member_name(item): item for item in value if _member_name(item)})
    return parts


def _member_name(item: Any) -> str:
    return getattr(item, "name", "") if attrs.has(type(item)) else ""


def _type_name(kind: Any) -> str:
    # pvsim's own classes go by their bare names, which outlive any move between files.
    own = kind.__module__.partition(".")[0] == "pvsim"
    return str(kind.__qualname__ if own else f"{kind.__module__}.{kind.__qualname__}")
