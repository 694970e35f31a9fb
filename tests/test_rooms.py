"""No import circle within a room, and no read of another room's underscored attribute."""

import ast
import graphlib
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
NOT_OURS = {"_replace", "_asdict", "_fields", "_exit", "_filename", "_is_protocol"}


def sources():
    return {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
        for path in (ROOT / "pvsim").rglob("*.py")
    }


def imports(tree, modules):
    """Those in functions and under TYPE_CHECKING too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [(alias.name, "") for alias in node.names]
        else:
            names = (
                [(node.module, a.name) for a in node.names] if type(node) is ast.ImportFrom else []
            )
        for module, name in names:
            tries = (f"{module}.{name}", f"{module}.{name}.__init__", module, f"{module}.__init__")
            yield from [found for found in tries if found in modules][:1]


def circle(modules):
    """Among files, or among the rooms and folders that hold them."""
    graph = defaultdict(set)
    for module, tree in modules.items():
        for other in imports(tree, modules):
            graph[module].add(other)
            ours, theirs = module.split("."), other.split(".")
            depth = next(
                (i for i, (a, b) in enumerate(zip(ours, theirs, strict=False), 1) if a != b), 0
            )
            if depth and "__init__" not in (ours[depth - 1], theirs[depth - 1]):
                graph[".".join(ours[:depth])].add(".".join(theirs[:depth]))
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def attributes(tree):
    """The names that a file's classes have."""
    for kind in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        for node in kind.body:
            yield getattr(node, "name", None) or getattr(getattr(node, "target", None), "id", None)
        for node in ast.walk(kind):
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                yield node.attr


def reads(tree, room):
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(value=ast.Name(id="self" | "cls")):
                pass
            case ast.Attribute(attr=name) | ast.Call(
                ast.Name("getattr"), [_, ast.Constant(name), *_]
            ):
                yield name, node.lineno
            case ast.ImportFrom(module=module, names=aliases) if not f"{module}.".startswith(room):
                yield from ((alias.name, node.lineno) for alias in aliases)


def trespasses(modules):
    """A name is a file's own, or that of its room and of no other."""
    owners = defaultdict(set)
    for module, tree in modules.items():
        for name in attributes(tree):
            owners[name].add(module)
    for module, tree in modules.items():
        for name, line in reads(tree, f"pvsim.{module.split('.')[1]}."):
            private = name[0] == "_" and not name.endswith("__") and name not in NOT_OURS
            rooms = {owner.split(".")[1] for owner in owners[name]}
            if private and module not in owners[name] and rooms != {module.split(".")[1]}:
                yield f"{module}, line {line}: {name}"


@pytest.mark.slow
def test_there_is_no_import_circle():
    assert circle(sources()) is None


@pytest.mark.slow
def test_no_room_reads_anothers_underscored_attribute():
    assert list(trespasses(sources())) == []


@pytest.mark.parametrize(
    "back",
    [
        "if TYPE_CHECKING:\n    from pvsim.room.a import A",
        "def late():\n    from pvsim.room import a",
        "import pvsim.room.a",
    ],
)
def test_a_circle_is_found_however_it_hides(back):
    texts = {"pvsim.room.a": "from pvsim.room.b import B", "pvsim.room.b": back}
    assert circle({name: ast.parse(text) for name, text in texts.items()})


@pytest.mark.parametrize("read", ["weather._clock", "getattr(weather, '_clock')"])
def test_a_trespass_is_found(read):
    own = "class W:\n    def __init__(self):\n        self._clock = 0"
    texts = {"pvsim.weather.a": own, "pvsim.weather.b": read, "pvsim.plot.c": read}
    found = trespasses({name: ast.parse(text) for name, text in texts.items()})
    assert list(found) == ["pvsim.plot.c, line 1: _clock"]
