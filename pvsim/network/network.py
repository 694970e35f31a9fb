"""The thermal network: a module, its array, and the ways that heat leaves."""

import html
import itertools
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, overload

import attrs
import pandas as pd

from pvsim.engine import graph, series, stream
from pvsim.engine.balance import Parts
from pvsim.engine.cells import Cells
from pvsim.engine.states import Initial
from pvsim.errors import ModelError, did_you_mean
from pvsim.faces import record
from pvsim.files import PathLike
from pvsim.geometry.array import Array, carrying
from pvsim.geometry.cells import mounted
from pvsim.module import Module
from pvsim.network import checks, grid
from pvsim.network.by_cell import ByCell, require_cells, tier_notes
from pvsim.results import Result, State
from pvsim.results.state import StateData
from pvsim.sinks import HeatSink, Link, Node, Sky
from pvsim.sinks.base import default_name
from pvsim.units import Given, Quantity, tree
from pvsim.units.si import is_quantity
from pvsim.weather import Weather
from pvsim.weather.weather import as_weather

if TYPE_CHECKING:
    from xarray import Dataset

Part = HeatSink | Node | Link


def _tuple(parts: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(parts) if isinstance(parts, Iterable) else (parts,)


@attrs.frozen
class ThermalNetwork:
    """An energy balance. It is immutable, picklable and safe to share between threads.

    Attributes:
        module: What absorbs the light.
        array: Where it stands.
        sinks: The ways that heat leaves.
        nodes: Further bodies with a temperature.
        links: The ways that heat passes between the module and the nodes.
        cells: What `by_cell` was given; None for a module that is one point.
    """

    module: Module
    array: Array
    sinks: tuple[HeatSink, ...] = attrs.field(default=(), converter=_tuple, kw_only=True)
    nodes: tuple[Node, ...] = attrs.field(default=(), converter=_tuple, kw_only=True)
    links: tuple[Link, ...] = attrs.field(default=(), converter=_tuple, kw_only=True)
    cells: ByCell | None = attrs.field(default=None, kw_only=True)

    _record: Parts = attrs.field(init=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        _require("module", [self.module], Module)
        _require("array", [self.array], Array)
        _require("sinks", self.sinks, HeatSink)
        _require("nodes", self.nodes, Node)
        _require("links", self.links, Link)
        checks.names((*self._parts, *graph.module_nodes(self.module)[2]))
        object.__setattr__(self, "array", carrying(self.array, self.module))
        shape = record(self.array)
        notes = checks.model_warnings(self.module, self.array, self._parts)
        module = mounted(self.module, shape)
        cells = None
        if self.cells is not None:
            _require("cells", [self.cells], ByCell)
            require_cells(self.cells, module)
            notes = (*notes, *tier_notes(module, shape))
            cells = Cells(module, self.cells.shade, self.cells.operating)
        parts = Parts(module, shape, self._parts, *checks.one_sky(self.sinks), notes, cells)
        checks.paths(parts.graph)
        object.__setattr__(self, "_record", parts)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.module, self.array, self.sinks, self.nodes, self.links, self.cells)

    @overload
    def simulate(
        self,
        weather: Weather | pd.DataFrame,
        transient: bool = True,
        initial: State | Given | None = None,
    ) -> Result: ...

    @overload
    def simulate(  # type: ignore[overload-cannot-match]
        self, weather: "Dataset", transient: bool = True, initial: Given | None = None
    ) -> "Dataset": ...

    def simulate(
        self,
        weather: "Weather | pd.DataFrame | Dataset",
        transient: bool = True,
        initial: State | Given | None = None,
    ) -> "Result | Dataset":
        """Solve the balance in every row.

        Args:
            weather: A `Weather`, or a frame in pvlib's names and units. An xarray Dataset of many
                sites gives a Dataset, which is lazy if that one is.
            transient: Whether heat capacities count. Otherwise each row is its own steady state.
            initial: The temperature at the start of the first row, or an earlier `result.state`
                to go on from. Without it, the first row starts from its own steady state.
        """
        if grid.is_dataset(weather):
            return grid.simulate(self.simulate, weather, transient, initial)
        data, start = record(weather := as_weather(weather)), _start(initial)
        if isinstance(start, StateData):
            weather = as_weather(data := start.continued_by(data))
        solved = series.simulate(self._record, data, transient, start)
        return Result(attrs.evolve(solved, model=self), weather)

    def stream(
        self,
        chunks: Iterable[Weather | pd.DataFrame],
        path: PathLike,
        *,
        transient: bool = True,
        initial: State | Given | None = None,
    ) -> State:
        """Simulate consecutive chunks of weather into one HDF5 file, in bounded memory.

        The file holds what `simulate` would give for the whole, and appears once it is complete.
        Which columns count as present is settled by the first 256,000 rows.
        """
        from pvsim.results.writing import writing

        chunks = [chunks] if isinstance(chunks, Weather | pd.DataFrame) else chunks
        weather = (record(as_weather(chunk)) for chunk in chunks if len(chunk))
        with writing(path) as append:
            for solved in stream.stream(self._record, weather, transient, _start(initial)):
                append(attrs.evolve(solved, model=self))
        assert solved.state is not None
        return State(solved.state)

    def by_cell(
        self, *, shade: Mapping[tuple[int, int], float] | None = None, operating: str = "peak"
    ) -> "ThermalNetwork":
        """A copy in which each cell has its own light, circuit and temperature.

        Its results have `cells`, and `temp_hottest_cell` beside `temp_cell`, which is the mean.

        Args:
            shade: The part of the front's light that each cell loses, by (row, column) from 1.
            operating: `"peak"` for the module's own peak of power, `"string"` for the current of
                an unshaded string, `"short"` or `"open"`.
        """
        return attrs.evolve(self, cells=ByCell(shade=shade, operating=operating))

    def with_parts(self, *parts: Part) -> "ThermalNetwork":
        """A copy with these sinks, nodes and links added. One with a name in use replaces that."""
        _require("with_parts", parts, HeatSink, Node, Link)
        known = {part.name: part for part in self._parts}
        _check_distinct(parts, known)
        for part in parts:
            if part.name in known:
                _check_replacement(known[part.name], part)
        return self._of((known | {part.name: part for part in parts}).values())

    def without(self, *names: str) -> "ThermalNetwork":
        """A copy without the sinks, nodes and links of these names."""
        known = [part.name for part in self._parts]
        for name in names:
            if name not in known:
                hint = did_you_mean(name, known, otherwise="It has")
                raise ModelError(f"The network has no part named {name!r}.{hint}")
        return self._of(part for part in self._parts if part.name not in names)

    @property
    def parameters(self) -> dict[str, Quantity]:
        """Every parameter by its path, such as `"ambient.u"` or `"module.mass"`."""
        return tree.values(self)

    def with_parameters(self, values: Mapping[str, Any]) -> "ThermalNetwork":
        """A copy with the parameters at these paths replaced."""
        return tree.with_parameters(self, values)

    def __str__(self) -> str:
        parts = {"module": self.module, "array": self.array}
        lines = [f"  {name}: {_brief(part)}" for name, part in parts.items()]
        lines += [f"  {part.name}: {_brief(part)}" for part in self._parts]
        lines += [f"  cells: {_brief(self.cells)}"] * (self.cells is not None)
        return "\n".join(["ThermalNetwork", *lines])

    def _repr_html_(self) -> str:
        parts = [
            ("module", self.module),
            ("array", self.array),
            *((p.name, p) for p in self._parts),
        ]
        rows = "".join(
            f"<tr><th>{html.escape(name)}</th>"
            f"<td style='text-align:left'>{html.escape(_brief(part))}</td></tr>"
            for name, part in parts
        )
        return f"<table><caption>ThermalNetwork</caption>{rows}</table>"

    @property
    def _parts(self) -> tuple[Part, ...]:
        return (*self.sinks, *self.nodes, *self.links)

    def _of(self, parts: Iterable[Part]) -> "ThermalNetwork":
        parts = list(parts)
        kinds = ([p for p in parts if isinstance(p, kind)] for kind in (HeatSink, Node, Link))
        return _rebuild(self.module, self.array, *kinds, self.cells)


def _start(initial: State | Given | None) -> Initial:
    return record(initial) if isinstance(initial, State) else initial


def _rebuild(module: Module, array: Array, *parts: Any) -> ThermalNetwork:
    given = dict(zip(("sinks", "nodes", "links", "cells"), parts, strict=False))
    return ThermalNetwork(module, array, **given)


def _brief(part: Any) -> str:
    """A part as it would be written, without its name and what it leaves unset."""
    if isinstance(part, tuple):
        return f"[{', '.join(getattr(item, 'name', str(item)) for item in part)}]"
    if not attrs.has(type(part)):
        return str(getattr(part, "__name__", part))
    described = tree.describe(part)
    shown = (
        f"{f.alias}={described[f.alias] if is_quantity(value) else _brief(value)}"
        for f in attrs.fields(type(part))
        if f.init and f.name != "name" and (value := getattr(part, f.name)) is not None
    )
    return f"{type(part).__name__}({', '.join(shown)})"


def _require(argument: str, values: Iterable[object], *kinds: type) -> None:
    for value in values:
        if not isinstance(value, kinds):
            wanted = " or ".join(f"pvsim.{kind.__name__}" for kind in kinds)
            call = f" Call it: {value.__name__}(...)." if isinstance(value, type) else ""
            raise ModelError(f"{argument} takes {wanted} objects, not {value!r}.{call}")
        if isinstance(value, Part) and not hasattr(value, "name"):
            raise ModelError(
                f"{type(value).__name__} has no name. Declare the class with "
                "@attrs.frozen(kw_only=True), and its fields with pvsim.parameter."
            )


def _check_distinct(parts: tuple[Part, ...], known: Iterable[str]) -> None:
    seen: dict[str, Part] = {}
    for part in parts:
        if part.name in seen:
            taken = {*known, *(each.name for each in parts)}
            free = next(n for i in itertools.count(2) if (n := f"{part.name}_{i}") not in taken)
            first, second = type(seen[part.name]).__name__, type(part).__name__
            raise ModelError(
                f"Two of the new parts are named {part.name!r}: {first} and {second}. Give the "
                f"second another name, as in {second}(name={free!r}, ...)."
            )
        seen[part.name] = part


def _check_replacement(old: Part, new: Part) -> None:
    """A part that has its name by default may have been meant as a second one."""
    if isinstance(new, Node) or new.name != default_name(new):
        return
    was, now = (getattr(part, "between", getattr(part, "on", None)) for part in (old, new))
    if isinstance(new, Sky) and (was, now) == (None, "front"):  # It would count the front twice.
        return
    if was != now and not (now is None and was in graph.MODULE_NODES):
        raise ModelError(
            f"The network has a {new.name!r} on {was or 'the module'!r}, which the new one on "
            f"{now or 'the module'!r} would replace. To have both, give the new one name='...'; "
            f"to move it, call without({new.name!r}) first."
        )
