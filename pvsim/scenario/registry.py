"""The classes that a scenario may name. A name is only ever looked up here, never imported."""

import functools
import inspect
import os
import types
from collections.abc import Iterable
from typing import Any

import attrs

from pvsim import empirical, geometry, module, sinks, sky, weather
from pvsim.errors import ModelError, did_you_mean
from pvsim.geometry import array
from pvsim.network import ThermalNetwork
from pvsim.scenario import plugins
from pvsim.scenario.plugins import Plugin

PREFIX = "plugin:"
"""Marks a user's class, so that no class that pvsim gains later can take its place."""

_ARRAYS: dict[type, str] = {
    array.Fixed: "fixed",
    array.Tracker: "tracker",
    array.EastWest: "east_west",
    array.Rooftop: "rooftop",
    array.Custom: "custom",
}


@functools.cache
def built_in() -> dict[str, type]:
    """Every concrete attrs class that the rooms below export, by its name in a scenario."""
    rooms = [module, geometry, sinks, sky, weather, empirical]
    exported = [getattr(room, name) for room in rooms for name in room.__all__]
    kinds = [kind for kind in exported if isinstance(kind, type) and attrs.has(kind)]
    return {name_of(kind): kind for kind in (*kinds, *_ARRAYS) if not inspect.isabstract(kind)}


def name_of(kind: type) -> str:
    return _ARRAYS.get(kind, kind.__name__) if plugins.is_own(kind) else PREFIX + kind.__name__


class Model:
    """Stands for what `[model]` may hold: whatever simulates, other than a network."""


def fits(kind: type, base: Any) -> bool:
    if base is Model:
        return hasattr(kind, "simulate") and kind is not ThermalNetwork
    return base is Any or issubclass(kind, base)


class Registry:
    """The built-in classes and a user's own."""

    def __init__(self, own: Iterable[type] = (), *, use_installed: bool = True) -> None:
        self._kinds = dict(built_in())
        self._faults: list[str] = []
        self._awaits_installed = use_installed
        self._add(own)

    @classmethod
    def with_plugins(cls, given: Iterable[Plugin] | Plugin) -> "Registry":
        single = isinstance(given, str | os.PathLike | types.ModuleType | type)
        listed: Any = [given] if single else given
        return cls(kind for plugin in listed for kind in plugins.classes(plugin))

    def names(self, bases: Iterable[Any]) -> list[str]:
        return [n for n, kind in self._kinds.items() if any(fits(kind, base) for base in bases)]

    def find(self, name: str, bases: list[Any]) -> type:
        """The class of this name among the subclasses of `bases`."""
        known = self.names(bases)
        for spelling in (name, PREFIX + name):
            if spelling in known:
                return self._kinds[spelling]
        if self._awaits_installed:
            self._awaits_installed = False
            found, self._faults = plugins.installed()
            self._add([kind for kind in found if name_of(kind) not in self._kinds])
            return self.find(name, bases)
        raise ModelError(" ".join([self._unknown(name, known), *self._faults]))

    def _add(self, kinds: Iterable[type]) -> None:
        for kind in kinds:
            if (other := self._kinds.setdefault(name_of(kind), kind)) is not kind:
                raise ModelError(
                    f"Two classes are named {kind.__name__}, in {other.__module__} and in "
                    f"{kind.__module__}. Rename one."
                )

    def _unknown(self, name: str, known: list[str]) -> str:
        bring = "Bring a class of your own in with --plugin FILE.py, or plugins=[...] in Python."
        if name.startswith(PREFIX):
            own = [known_name for known_name in known if known_name.startswith(PREFIX)]
            return f"No plugin gives {name!r} for this place.{did_you_mean(name, own)} {bring}"
        hint = did_you_mean(name, known, otherwise="The types here are")
        return f"{name!r} is not a type for this place.{hint} {bring}"
