"""A digest of a model's values and of the user's code in it, the same in every process.

A pickle will not do: its bytes differ from one process to the next, and it names a class without
its code. Comments, line numbers and the code's place on disk are left out.
"""

import copyreg
import dis
import functools
import hashlib
import importlib.metadata
import secrets
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pint

from pvsim.units.si import is_quantity

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)
_SLOTS = (types.MemberDescriptorType, types.GetSetDescriptorType)


def digest(*parts: str) -> str:
    return hashlib.sha256(repr(parts).encode("utf-8", "backslashreplace")).hexdigest()


class Fingerprints:
    """Digests that share their work.

    Attributes:
        users_modules: The names of the modules met so far that are no installed package.
    """

    def __init__(self) -> None:
        self.users_modules: set[str] = set()
        self._known: dict[int, tuple[object, str]] = {}  # Holding an object keeps its id its own.

    def of(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if id(value) not in self._known:
            self._known[id(value)] = (value, "cycle")
            try:
                found = digest(type(value).__name__, *map(self.of, self._parts(value)))
            except Exception:  # What cannot be read cannot be known to be unchanged.
                found = secrets.token_hex()
            self._known[id(value)] = (value, found)
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        if type(value) in (tuple, list):
            return list(value)
        if type(value) in (set, frozenset):
            return sorted(map(self.of, value))
        if type(value) in (dict, types.MappingProxyType):
            return list(value.items())
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if is_quantity(value):
            return [value.magnitude, f"{value.units:D}"]
        if isinstance(value, pint.facets.plain.PlainUnit):
            return [f"{value:D}"]
        if isinstance(value, pint.UnitRegistry | pint.registry.ApplicationRegistry):
            return []
        parts = self._code_parts(value)
        return _state(value) if parts is None else parts

    def _code_parts(self, value: Any) -> list[Any] | None:
        if isinstance(value, types.CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        if isinstance(value, types.ModuleType):
            own = [item for item in vars(value).items() if not item[0].startswith("__")]
            return [self._installed(value.__name__) or own]
        if isinstance(value, type):
            home = self._installed(value.__module__)
            return [value.__qualname__, home or (value.__bases__, list(_members(value)))]
        if isinstance(value, types.FunctionType):
            return self._function_parts(value)
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, functools.cached_property):
            return [value.func]
        return [value.__wrapped__] if hasattr(value, "__wrapped__") else None

    def _function_parts(self, function: types.FunctionType) -> list[Any]:
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        if home := self._installed(function.__globals__.get("__name__", "")):
            wrapped = getattr(function, "__wrapped__", None)
            if wrapped is not None:  # Keep a decorator's arguments, and not what it has cached.
                cells = [c for c in cells if isinstance(c, str | float | int | tuple)]
            return [function.__qualname__, home, wrapped, cells]
        names = sorted(set(_globals_read(function.__code__)) & function.__globals__.keys())
        used = {name: function.__globals__[name] for name in names}
        return [function.__code__, function.__defaults__, function.__kwdefaults__, cells, used]

    def _installed(self, name: str) -> str | None:
        """What stands for the code of an installed module; None for the user's own."""
        if name in sys.modules and name != "__main__":
            if _is_installed(name):
                return _release(name)
            self.users_modules.add(name)
        return None


def _state(value: Any) -> list[Any]:
    reducers: Mapping[type, Any] = copyreg.dispatch_table
    reduced = reducers[type(value)](value) if type(value) in reducers else value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _members(kind: type) -> Iterator[tuple[str, Any]]:
    """What the author wrote, without what Python and attrs add."""
    for name, member in vars(kind).items():
        if name.startswith("__") or name == "_abc_impl":
            is_function = isinstance(member, types.FunctionType)
            # attrs salts __hash__ anew in each process, and keeps cached properties in __getattr__.
            written = is_function and not member.__code__.co_filename.startswith("<attrs")
            if written or name == "__getattr__":
                yield name, member
        elif not isinstance(member, _SLOTS):
            yield name, member


def _globals_read(code: types.CodeType) -> Iterator[str]:
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _globals_read(constant)


def _is_installed(name: str) -> bool:
    module = sys.modules[name]
    if name.partition(".")[0] in ("pvsim", "pvlib"):  # Even where they run from a checkout.
        return True
    file = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    if file is None:
        return name.partition(".")[0] in sys.stdlib_module_names
    path = Path(file)
    in_packages = bool({"site-packages", "dist-packages"} & set(path.parts))
    compiled = path.suffix in (".so", ".pyd")
    return in_packages or compiled or path.is_relative_to(sysconfig.get_path("stdlib"))


@functools.cache
def _release(name: str) -> str:
    """The package's version, and the module's source for a package that is edited in place."""
    package = name.partition(".")[0]
    if package == "pvsim" or package in sys.stdlib_module_names:
        return name
    try:
        version = importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        version = str(getattr(sys.modules.get(package), "__version__", ""))
    file = Path(getattr(sys.modules[name], "__file__", None) or "")
    return digest(name, version, file.read_bytes().hex() if file.suffix == ".py" else "")
