"""Changing a scenario's tables by path, as its author would in an editor.

The tables stay as short as they were, and only the `Reader` ever makes objects of them.
"""

import copy
import itertools
from collections.abc import Mapping
from typing import Any

import attrs

from pvsim.errors import ModelError, did_you_mean, quiet
from pvsim.network import ThermalNetwork
from pvsim.scenario import hints
from pvsim.scenario.document import PARTS, PRESETS
from pvsim.scenario.reading import Reader, chosen, located
from pvsim.scenario.writing import Writer
from pvsim.sinks import HeatSink
from pvsim.units import tree

Table = dict[str, Any]


@attrs.frozen
class Editor:
    """Each method gives new tables. `model` is what `data` builds."""

    data: Table
    model: Any
    reader: Reader

    def with_values(self, values: Mapping[str, Any]) -> Table:
        """A value is as in a scenario. None removes the key, so that its default holds again."""
        data = copy.deepcopy(self.data)
        for path, value in values.items():
            with located(path):
                table, owner = self._table_of(data, path)
                _assign(table, type(owner), path.rpartition(".")[2], value)
        return data

    def with_sink(self, table: Table) -> Table:
        """One that states no name gets a free one, so that it replaces nothing."""
        taken = self._parts()
        name = self.reader.value(table, HeatSink, "add").name
        if name in taken and "name" not in table:
            name = next(n for i in itertools.count(2) if (n := f"{name}_{i}") not in taken)
        return self.data | {"sinks": [*self.data.get("sinks", []), table | {"name": name}]}

    def without(self, name: str) -> Table:
        key: str = chosen(name, self._parts(), "remove")[0]
        kept = [entry for entry in self.data.get(key, []) if self._name(entry, key) != name]
        data: Table = self.data | {key: kept}
        if "preset" in data:
            with quiet():
                preset = PRESETS[data["preset"]](module=self.model.module, array=self.model.array)
            if any(part.name == name for part in getattr(preset, key)):
                data["without"] = list(dict.fromkeys([*data.get("without", []), name]))
        return data

    def states(self, path: str) -> bool:
        """Whether the tables give this value themselves."""
        table: Any = self.data
        names = path.split(".")
        if not isinstance(self.model, ThermalNetwork):
            table = table["model"]
        elif names[0] in (parts := self._parts()):
            key, name = parts[names[0]][0], names.pop(0)
            table = next((e for e in table.get(key, []) if self._name(e, key) == name), None)
        for name in names:
            table = table.get(name) if isinstance(table, dict) else None
        return table is not None

    def _parts(self) -> dict[str, tuple[str, Any]]:
        """By name: the key of its list, and the part."""
        if not isinstance(self.model, ThermalNetwork):
            raise ModelError("An empirical model has no sinks. Choose a preset first.")
        return {part.name: (key, part) for key in PARTS for part in getattr(self.model, key)}

    def _name(self, entry: Any, key: str) -> str:
        stated = entry.get("name") if isinstance(entry, dict) else None
        return str(stated or self.reader.value(entry, PARTS[key], key).name)

    def _table_of(self, data: Table, path: str) -> tuple[Table, Any]:
        """The table that holds the last name of a path, and the object that it stands for."""
        names = path.split(".")[:-1]
        table, owner, inherits = data, self.model, "preset" in data
        if not isinstance(owner, ThermalNetwork):
            table = data["model"] = _as_table(data["model"])
        elif not names:
            raise ModelError(f"{path!r} is not a path. Give one such as 'array.tilt'.")
        elif names[0] in (parts := self._parts()):
            key, owner = parts[names.pop(0)]
            table = self._entry(data.setdefault(key, []), key, owner.name)
        for name in names:
            inherits = inherits and "type" not in table
            table, owner = self._within(table, owner, name, inherits)
        return table, owner

    def _entry(self, entries: list[Any], key: str, name: str) -> Table:
        for at, entry in enumerate(entries):
            if self._name(entry, key) == name:
                entries[at] = table = _as_table(entry)
                return table
        entries.append(table := {"name": name})
        return table

    def _within(self, table: Table, owner: Any, name: str, inherits: bool) -> tuple[Table, Any]:
        """A part that the tables leave to a word or a default is written out first."""
        known = []
        for key, field in hints.fields(type(owner)).items():
            held, hint = getattr(owner, field.name), hints.hint_of(type(owner), field)
            if key == name and isinstance(table.get(key), str):
                held = self.reader.value(table[key], hint, key)
            if attrs.has(type(held)):
                known.append(key)
                if key == name:
                    if not isinstance(table.get(key), dict):
                        is_inherited = inherits and key not in table
                        written = {} if is_inherited else Writer().value(held, hint, key)
                        table[key] = _as_table(written)
                    return table[key], held
            for at, member in enumerate(held if type(held) is tuple else ()):
                known.append(str(getattr(member, "name", key)))
                if getattr(member, "name", None) == name:
                    entries: Any = table.setdefault(key, Writer().value(held, hint, key))
                    entries[at] = _as_table(entries[at])
                    return entries[at], member
        raise ModelError(f"The model has no part {name!r} there.{did_you_mean(name, known)}")


def _as_table(entry: Any) -> Table:
    return {"type": entry} if isinstance(entry, str) else entry


def _assign(table: Table, kind: type, name: str, value: Any) -> None:
    if value is None:
        table.pop(name, None)
        return
    if value is not False:
        replaced = [*tree.replaced(kind, [name]), *(["mass", "specific_heat"] * (name == "stack"))]
        for other in replaced:
            table.pop(other, None)
    table[name] = value
