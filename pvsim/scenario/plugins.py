"""Users' own classes, from modules that they name or have installed."""

import contextlib
import functools
import importlib
import importlib.metadata
import inspect
import os
import sys
import traceback
import types
from pathlib import Path
from typing import TypeGuard

import attrs

from pvsim.errors import Error, FileError, ModelError
from pvsim.files import PathLike

Plugin = PathLike | types.ModuleType | type

GROUP = "pvsim.plugins"


def classes(plugin: Plugin) -> list[type]:
    """The attrs classes that a plugin offers."""
    found: object = plugin
    if isinstance(plugin, os.PathLike) or (isinstance(plugin, str) and plugin.endswith(".py")):
        found = _from_file(Path(plugin))
    elif isinstance(plugin, str):
        found = _from_name(plugin)
    members = vars(found).values() if isinstance(found, types.ModuleType) else [found]
    offered = [member for member in members if _is_users_class(member)]
    if not offered:
        raise ModelError(
            f"The plugin {getattr(plugin, '__name__', plugin)} has no class that a scenario could "
            "use. Subclass pvsim.HeatSink under @attrs.frozen(kw_only=True), and write heat_loss."
        )
    return offered


def installed() -> tuple[list[type], list[str]]:
    """The classes of every entry point, and what went wrong with those that did not load."""
    found, faults = [], []
    for entry in importlib.metadata.entry_points(group=GROUP):
        try:
            found += classes(entry.load())
        except Exception as error:  # One broken package must not hide the others.
            faults.append(f"The installed plugin {entry.name!r} failed: {fault(error)}")
    return found, faults


def fault(error: BaseException) -> str:
    """An exception in a user's code as one line, with the file and line where it is known."""
    text = error.msg if isinstance(error, SyntaxError) else error
    said = str(text) if isinstance(error, Error) else f"{type(error).__name__}: {text}"
    return f"{place}: {said}" if (place := users_line(error)) else said


def users_line(error: BaseException | None) -> str | None:
    """The last line of a user's own code that an exception, or its cause, passed through."""
    while error is not None:
        if isinstance(error, SyntaxError) and error.filename and error.lineno:
            return f"{error.filename}, line {error.lineno}"
        for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
            if not frame.f_code.co_filename.startswith("<") and _is_users(frame.f_globals):
                return f"{frame.f_code.co_filename}, line {line}"
        error = error.__cause__
    return None


def _is_users(namespace: dict[str, object]) -> bool:
    """Users' code is a plugin file, or any other module that imports pvsim."""
    name = str(namespace.get("__name__", ""))
    if name.startswith("_pvsim_plugin_"):
        return True
    if name.partition(".")[0] in ("pvsim", "__main__", "__mp_main__"):
        return False
    homes = (
        value.__name__ if isinstance(value, types.ModuleType) else value.__module__
        for value in namespace.values()
        if isinstance(value, types.ModuleType | types.FunctionType | type)
    )
    return any(str(home).partition(".")[0] == "pvsim" for home in homes)


def is_own(kind: type) -> bool:
    return kind.__module__.partition(".")[0] == "pvsim"


def is_inherited(kind: type, name: str) -> bool:
    """Whether an argument is one that pvsim declares, in this class or in a base."""
    own = (base for base in kind.__mro__ if is_own(base) and attrs.has(base))
    return any(field.alias == name for base in own for field in attrs.fields(base))


def _is_users_class(member: object) -> TypeGuard[type]:
    return (
        isinstance(member, type)
        and attrs.has(member)
        and not (is_own(member) or inspect.isabstract(member))
    )


def _from_name(name: str) -> types.ModuleType:
    try:
        return importlib.import_module(name)
    except (Exception, SystemExit) as error:
        absent = isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}.")
        if absent or not all(part.isidentifier() for part in name.split(".")):
            raise FileError(
                f"The plugin {name!r} is not an installed module. For a file, give its path with "
                "the ending .py."
            ) from None
        raise ModelError(f"The plugin {name} failed: {fault(error)}") from error


def _from_file(path: Path) -> types.ModuleType:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise FileError(f"Cannot read the plugin {path}: {error.strerror or error}.") from error
    try:
        return _run(path.resolve(), source)
    except (Exception, SystemExit) as error:
        raise ModelError(f"The plugin {path.name} failed: {fault(error)}") from error


@functools.lru_cache(maxsize=64)
def _run(path: Path, source: bytes) -> types.ModuleType:
    """Run a file once for each content, so that scenarios share its classes."""
    module = types.ModuleType(f"_pvsim_plugin_{path.stem.replace('.', '_')}")
    module.__file__ = str(path)
    # Listed only while annotations need it. Unlisted, cloudpickle sends its classes by value, which
    # is the only way that they reach another process.
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        for member in filter(_is_users_class, list(vars(module).values())):
            with contextlib.suppress(NameError):
                attrs.resolve_types(member)
    finally:
        sys.modules.pop(module.__name__, None)
    return module
