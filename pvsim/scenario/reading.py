"""From TOML data to objects, led by the fields of their classes."""

import contextlib
import inspect
import typing
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal

import attrs
import numpy as np

from pvsim.errors import Error, ModelError, did_you_mean
from pvsim.geometry import Mesh
from pvsim.module import Module
from pvsim.scenario import hints, plugins, shorthands
from pvsim.scenario.registry import Model, Registry, name_of
from pvsim.scenario.toml import shown
from pvsim.units import Spec, parse_unit, quantity, spec_of, tree

_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}


@attrs.frozen
class Reader:
    """Builds objects. Every method takes the key of its data, for its errors."""

    registry: Registry
    folder: Path | None
    """Where the files that the scenario names are. With None, it can name no file."""
    trusted: frozenset[str] = frozenset()
    """With no folder, the only free text that a plugin's own fields take. It could be a path."""

    def value(self, data: Any, hint: Any, key: str, base: Any = None) -> Any:
        """Data as the hint asks. A table that has no `type` changes `base`."""
        options = hints.choices(hint)
        if data is False and type(None) in options and not {bool, Any} & set(options):
            return None
        for option in options:
            if _is_plain(data, option):
                return float(data) if option is float and int not in options else data
            if isinstance(data, list) and hints.is_list(option):
                return self._list(data, option, key)
            if isinstance(data, dict) and hints.is_mapping(option):
                return {
                    k: self.value(v, hints.entry(option), f"{key}.{k}") for k, v in data.items()
                }
        bases = [option for option in options if option is Model or hints.is_object(option)]
        if bases and isinstance(data, dict | str):
            return self._object(data, bases, key, base)
        if not any(map(_wanted, options)):
            return self._untyped(data, key)
        wanted = " or ".join(dict.fromkeys(filter(None, map(_wanted, options))))
        near = did_you_mean(data, map(str, hints.words(hint))) if isinstance(data, str) else ""
        raise ModelError(f"{key} is {shown(data)}, but must be {wanted}.{near}")

    def _untyped(self, data: Any, key: str) -> Any:
        if isinstance(data, list):
            return self._list(data, tuple, key)
        if isinstance(data, dict):
            return self._object(data, [Any], key) if "type" in data else self.value(data, dict, key)
        return data

    def _list(self, data: list[Any], hint: Any, key: str) -> Any:
        members = hints.members(hint, len(data))
        if len(members) != len(data):
            raise ModelError(f"{key} has {len(data)} items, but must have {len(members)}.")
        items = [self.value(item, members[at], f"{key}[{at + 1}]") for at, item in enumerate(data)]
        if hints.origin(hint) is np.ndarray:
            with about(key):
                return np.array(items)
        return items if hints.origin(hint) is list else tuple(items)

    def _object(self, data: Any, bases: list[Any], key: str, base: Any = None) -> Any:
        fixed = bases[0] if len(bases) == 1 and is_concrete(bases[0]) else None
        if isinstance(data, str):
            if fixed in shorthands.NAMED:
                return chosen(data, shorthands.NAMED[fixed], key)()
            if fixed is not None:
                raise ModelError(f"{key} is {shown(data)}, but must be a table: [{key}].")
            with about(key):
                kind = self.registry.find(data, bases)
            return self._build(kind, {}, key, None)
        table = dict(data)
        if "type" in table:
            name = self.value(table.pop("type"), str, f"{key}.type")
            with about(f"{key}.type"):
                kind = self.registry.find(name, bases)
            return self._build(kind, table, key, None)
        if base is None and fixed is None:
            near = [name for name in table if did_you_mean(name, ["type"])]
            instead = f" Did you mean 'type' for {near[0]!r}?" if near else ""
            types = ", ".join(self.registry.names(bases))
            raise ModelError(f'{key} needs type = "...", one of {types}.{instead}')
        return self._build(fixed if base is None else type(base), table, key, base)

    def _build(self, kind: Any, table: dict[str, Any], key: str, base: Any) -> Any:
        fields, starts = hints.fields(kind), shorthands.STARTS.get(kind, {})
        check_keys(table, [*fields, *starts], key)
        if len(used := [name for name in starts if name in table]) > 1:
            raise ModelError(f"{key} has both {used[0]} and {used[1]}. Keep one.")
        if isinstance(sheet := table.get("datasheet"), dict) and "area" not in sheet:
            # The module's own length and width will do for the datasheet's.
            table["datasheet"] = {k: table[k] for k in ("length", "width") if k in table} | sheet
        for name in used:
            given = self.value(table.pop(name), starts[name].hint, f"{key}.{name}")
            with about(f"{key}.{name}"):
                base = starts[name].make(given, base, self.folder, table)
        values = {} if base is None else {n: getattr(base, f.name) for n, f in fields.items()}
        if kind is Module and table.get("stack"):  # Layers take the place of the base's mass.
            values |= {"mass": None, "specific_heat": None}
        values |= tree.replaced(kind, table)
        for name, data in table.items():
            with located(own := f"{key}.{name}"):
                values[name] = self._field(data, kind, fields[name], own, values.get(name))
                if self.folder is None and not plugins.is_inherited(kind, name):
                    self._check_text(values[name], kind, fields[name], own)
        if issubclass(kind, Mesh) and "path" in table:
            values["path"] = shorthands.beside(self.folder, values["path"])
        needed = [n for n, f in fields.items() if f.default is attrs.NOTHING and n not in values]
        if needed:
            raise ModelError(f"{key} ({name_of(kind)}) needs {' and '.join(needed)}. Add it.")
        with about(key):
            return kind(**values)

    def _field(self, data: Any, kind: type, field: Any, key: str, base: Any) -> Any:
        if (spec := spec_of(field)) is None:
            return self.value(data, hints.hint_of(kind, field), key, base)
        if data is False and spec.optional:
            return None
        if isinstance(data, dict | list):
            data = self._array(data, spec, key)
        elif isinstance(data, bool) or not isinstance(data, str | int | float):
            wanted = f'a value with its unit, such as "1 {spec.unit}"' if spec.unit else "a number"
            raise ModelError(f"{key} is {shown(data)}, but must be {wanted}.")
        return spec.convert(data, key)

    def _check_text(self, value: Any, kind: type, field: Any, key: str) -> None:
        known = {*self.trusted, *texts_in(field.default), *hints.words(hints.hint_of(kind, field))}
        if not known.issuperset(texts_in(value)):
            raise ModelError(
                f"{key} is text, which the plugin could take for a file. State it in a scenario "
                "on the command line, with --scenario."
            )

    def _array(self, data: Any, spec: Spec, key: str) -> Any:
        if not isinstance(data, dict) or set(data) != {"values", "unit"}:
            raise ModelError(
                f"{key} is {shown(data)}, but must be one value, or for an array "
                f'{{ values = [1, 2], unit = "{spec.unit}" }}.'
            )
        unit = self.value(data["unit"], str, f"{key}.unit")
        with about(key):
            values = np.array(data["values"])
            if values.dtype.kind not in "if":
                raise ModelError("values must be a list of numbers.")
            return quantity(values, parse_unit(unit, parse_unit(spec.unit)))


def is_concrete(kind: Any) -> bool:
    """Whether a hint names one class, so that its table needs no `type`."""
    return isinstance(kind, type) and attrs.has(kind) and not inspect.isabstract(kind)


def check_keys(table: Iterable[str], known: list[str], key: str) -> None:
    for name in table:
        if name not in known:
            hint = did_you_mean(name, known, otherwise="The keys here are")
            with located(own := f"{key}.{name}" if key else name):
                raise ModelError(f"{own} is not a key.{hint}")


def chosen(name: str, known: dict[str, Any], key: str) -> Any:
    if name not in known:
        hint = did_you_mean(name, known, otherwise="Choose from")
        raise ModelError(f"{key} is {name!r}, which is not known.{hint}")
    return known[name]


@contextlib.contextmanager
def about(key: str) -> Iterator[None]:
    """Put the key before whatever a constructor raises, a user's own included."""
    with located(key):
        try:
            yield
        except Error as error:
            raise type(error)(f"{key}: {error}") from error.__cause__
        except Exception as error:
            raise ModelError(f"{key}: {plugins.fault(error)}") from error


@contextlib.contextmanager
def located(key: str) -> Iterator[None]:
    """Record the key on an error that has none from further in. `key_of` gives it back."""
    try:
        yield
    except Error as error:
        vars(error).setdefault("key", key)
        raise


def key_of(error: BaseException) -> str | None:
    return vars(error).get("key")


def texts_in(data: Any) -> Iterator[str]:
    if isinstance(data, str):
        yield data
    elif isinstance(data, np.ndarray):
        yield from texts_in(data.tolist())
    elif isinstance(data, dict | list | tuple):
        for item in data.items() if isinstance(data, dict) else data:
            yield from texts_in(item)


def _is_plain(data: Any, hint: Any) -> bool:
    if hints.origin(hint) is Literal:
        return any(data == word and type(data) is type(word) for word in typing.get_args(hint))
    return hint in _WORDS and (type(data) is hint or (hint is float and type(data) is int))


def _wanted(hint: Any) -> str:
    """A hint in words; empty for one that says nothing about TOML."""
    if hints.origin(hint) is Literal:
        return " or ".join(map(shown, typing.get_args(hint)))
    if hints.is_list(hint):
        of_tables = hints.is_object(hints.members(hint, 1)[0])
        return "a list of tables, each under [[double brackets]]" if of_tables else "a list"
    if hint is Model or hints.is_mapping(hint) or hints.is_object(hint):
        return "a table"
    return _WORDS.get(hint, "")
