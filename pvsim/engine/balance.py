"""A network's energy balance: its laws, checked against one set of columns, and their solution."""

import functools
from typing import Any, NamedTuple

import attrs
import numpy as np

from pvsim import solver
from pvsim.engine import terms
from pvsim.engine.binding import Binding, Shared
from pvsim.engine.cells import Cells
from pvsim.engine.columns import Columns
from pvsim.engine.graph import Graph, Part, Place, build
from pvsim.engine.inputs import Inputs, Probe
from pvsim.engine.law import Law
from pvsim.engine.parameters import ByModule
from pvsim.engine.part import PartLaws
from pvsim.engine.power import Electrical
from pvsim.engine.schedule import Schedule
from pvsim.engine.sky import SkyLaw
from pvsim.engine.states import States
from pvsim.errors import ConvergenceError, ModelError
from pvsim.geometry.cells import fitted
from pvsim.geometry.shape import Shape
from pvsim.module import Module
from pvsim.module.module import inverter_rating
from pvsim.notes import Note
from pvsim.progress import checkpoint
from pvsim.sinks import HeatSink, Node, hooks
from pvsim.units import ZERO_CELSIUS, Floats, Value, si
from pvsim.units.parameters import spec_of

_RISES = np.array([25.0, -3.0, 10.0, 1.0, 35.0, 20.0])  # In K: one for each row of a `Probe`.
_NO_HEAT = 1e-9  # In W/m².
_layout = functools.lru_cache(maxsize=32)(solver.Layout)


@attrs.frozen(eq=False)
class Parts:
    """What a `ThermalNetwork` wraps. `checked` keeps its balance for each set of columns."""

    module: Module
    shape: Shape
    parts: tuple[Part, ...]
    sky_model: Any
    sky_offset: Value
    notes: tuple[Note, ...]
    cells: Cells | None = None
    checked: dict[Any, "Balance"] = attrs.Factory(dict)

    def __attrs_post_init__(self) -> None:
        for name in ("transmittance", "length", "width", "angular_loss"):
            if np.ndim(si(getattr(self.module, name))):
                raise ModelError(f"module.{name} cannot be an array. Give one value.")
        object.__setattr__(self, "shape", fitted(self.shape, self.module))

    @property
    def estimates_light(self) -> bool:
        parts: Any = self.parts
        return any(hooks.has(p, "estimates_light") and p.estimates_light() for p in parts)

    @functools.cached_property
    def graph(self) -> Graph:
        """With every body that some weather could bring."""
        return build(self.module, self.shape, self.parts, {"ghi"})

    @functools.cached_property
    def arrays(self) -> dict[str, Any]:
        """Those of the module and the nodes, by path. They can only be values for each module."""
        brought = (p.face for use in (*self.graph.sinks, *self.graph.links) for p in use.places)
        nodes = {p.name: p for p in (*brought, *self.parts) if isinstance(p, Node)}
        owners = {"module": self.module} | nodes
        found = {
            f"{name}.{field.alias}": getattr(owner, field.name)
            for name, owner in owners.items()
            for field in attrs.fields(type(owner))
            if spec_of(field)
        } | {"sky.offset": self.sky_offset}
        if not np.ndim(si(self.module.dc_ac)):
            found["module.electrical"] = inverter_rating(self.module)
        return {path: v for path, v in found.items() if np.ndim(getattr(v, "magnitude", v))}


class Solved(NamedTuple):
    """`counts` has the rows that needed each kind of repair."""

    columns: dict[str, Value]
    maps: dict[str, Floats]
    solution: solver.Solution
    counts: dict[str, int]


class Balance:
    """Making one runs no law. `check` must come before `solve`."""

    layout: solver.Layout
    columns: Columns

    def __init__(self, parts: Parts, best_sky: Any, columns: Any) -> None:
        self.graph = graph = build(parts.module, parts.shape, parts.parts, columns)
        self.sky = SkyLaw(parts.sky_model or best_sky, parts.sky_offset)
        self.uses, copies = (*graph.sinks, *graph.links), dict[Any, Any]()
        by_name = {use.part.name: use.part for use in self.uses}
        laws = {name: PartLaws(part, copies) for name, part in by_name.items()}
        self.laws = [laws[use.part.name] for use in self.uses]
        """By attachment, through sinks and then links."""
        if len(shading := [name for name, own in laws.items() if own.shades]) > 1:
            raise ModelError(
                f"Both {' and '.join(shading)} shade the cells. Join them in one sink."
            )
        self.cells, self.electrical = parts.cells, Electrical(parts.module, copies)
        areas = None if self.cells is None else self.cells.patches.area
        self.states = States(graph, self.laws, areas)
        convective = functools.cache(functools.partial(_convective, self.uses, self.laws))
        self._shared = Shared(self.sky, self.electrical, convective, self.cells, graph.laminate, {})
        self.by_module = ByModule(copies)
        for path, value in parts.arrays.items():
            self.by_module.add(path, value)
        for name, stock in self.states.stocks.items():
            self.by_module.add(name, stock.initial)
        if self.states.capacity.shape[1] > 1 and not self.by_module.lengths:
            self.by_module.add("A heat_capacity", self.states.capacity[0])
        self.needed: frozenset[str] = frozenset()
        self.is_trusted = all(own.flows.is_trusted for own in self.laws)

    def bind(self, inputs: Inputs, rows: Any = None) -> Binding:
        return Binding(self._shared, inputs, rows)

    def check(self, inputs: Inputs, rows: np.ndarray | None = None) -> None:
        """Run each law on real quantities, in a few rows whose temperatures differ."""
        root = self.bind(inputs)
        rows = np.arange(Probe.ROWS) if rows is None else rows
        # A law that asks for `surface.convection` runs those of convection.
        order = sorted(range(len(self.uses)), key=lambda at: not self._convects(at))
        with np.errstate(all="ignore"):
            for at in order:
                check = functools.partial(self._check_part, at, root, rows)
                self.by_module.check(self.laws[at].flows, self.uses[at].part.name, check)
            if (law := self.electrical.law) is not None:
                check = functools.partial(self._check_law, law, None, root, rows)
                self.electrical.by_module = self.by_module.check(law, "module.electrical", check)
            self._arrange()
            self.by_module.select(rows)
            self._bound(root.subset(rows))
        self.needed = frozenset(inputs.needed)

    def check_like(self, other: "Balance", inputs: Inputs) -> None:
        """`other` was checked, and differs in the values of its parameters alone."""
        law = self.electrical.law
        if not self.is_trusted or self.by_module.lengths or not (law is None or law.is_trusted):
            return self.check(inputs)
        root = self.bind(inputs)
        with np.errstate(all="ignore"):
            for at, own in enumerate(self.laws):
                if other.laws[at].units:
                    own.find_readings(*self.arguments(at, root, _RISES))
            self._arrange()
            self._bound(root)
        self.needed = other.needed

    def _convects(self, at: int) -> bool:
        return hooks.is_set(self.uses[at].part, "convective")

    def _check_part(self, at: int, root: Binding, rows: np.ndarray) -> None:
        self.by_module.select(rows)
        self.laws[at].find_readings(*self.arguments(at, root.subset(rows), _RISES))
        for law in self.laws[at].laws():
            self._check_law(law, at, root, rows)

    def _check_law(self, law: Law, at: int | None, root: Binding, rows: np.ndarray) -> None:
        answers, half = [], len(rows) // 2
        for some, run in ((slice(None), law.check), (slice(half, None), law.values)):
            self.by_module.select(rows[some])
            own, rises = root.subset(rows[some]), _RISES[some]
            views = (
                self.electrical.arguments(own.air + rises)
                if at is None
                else self.arguments(at, own, rises)
            )
            answers.append(run(*views))
        for (title, _), values, again in zip(law.outputs, *answers, strict=True):
            if np.shape(values) not in ((), (len(rows),)):
                raise ModelError(f"{title} must give one value for each row.")
            if np.shape(again) not in ((), (len(rows) - half,)) or not (
                law.is_trusted
                or np.allclose(np.broadcast_to(values, len(rows))[half:], again, 1e-6, 1e-6, True)
            ):
                raise ModelError(
                    f"{title} gives a row another value when other rows change. A law sees rows "
                    "in any grouping, so work out sums and lags beforehand, as a column."
                )

    def _arrange(self) -> None:
        states, cells = self.states, self.cells
        self.terms = terms.of_module(states, self.electrical.title)
        self.terms += [*terms.of_parts(states, self.laws), *terms.anchors(states)]
        if cells is not None and len(cells.patches.pairs):
            self.terms.append(terms.lateral(states, cells.patches.pairs, cells.patches.conductance))
        readings = list(terms.of_readings(states, self.laws))
        self.terms += [term for term, _ in readings]
        self.columns = Columns(states, self.terms, [units for _, units in readings], cells)
        forms = tuple(term.form for term in self.terms)
        self.layout = _layout(states.weights, forms, tuple(states.bands))

    def arguments(self, at: int, rows: Binding, rise: Value, fullness: Value = None) -> list[Any]:
        """Those of an attachment's laws, with its first surface this much above the air."""
        surfaces = [rows.surface(place) for place in self.uses[at].places]
        for surface, share in zip(surfaces, (1.0, 0.4), strict=False):
            surface.temperature = rows.air + share * rise
            surface.temperature.flags.writeable = False
        fullness = np.clip(rise / 30, 0, 1) if fullness is None else fullness
        return [*self.laws[at].sample(fullness + 0 * rows.air), *surfaces, rows.weather]

    def recheck(self, rows: Binding, rise: Value) -> None:
        """The first check saw a few rows, and a user's law may branch on others."""
        for at, own in enumerate(self.laws):
            for law in () if own.flows.is_trusted else own.laws():
                law.recheck(*self.arguments(at, rows, rise))

    def typical_rise(self, rows: Binding) -> Value:
        """How far above the air an ordinary module would be: the solver's first guess."""
        wind = rows.weather.wind_speed if "wind_speed" in self.needed else 2.5
        to_sky = 5.0 * (rows.air - rows.weather.temp_sky) if self.sky.used else 0.0
        return (rows.gain - to_sky) / (24.0 + 3.4 * wind)

    def guess(self, rows: Binding, rise: Value) -> Floats:
        """The module this much above the air, and the surroundings less."""
        kelvin = rows.air + rise
        if self.layout.nodes == 1:
            return np.asarray(kelvin[None])
        return np.asarray(kelvin - np.multiply.outer(0.4 * (1 - self.layout.counts_fully), rise))

    def solve(
        self,
        rows: Binding,
        steps: Schedule,
        start: Floats,
        guess: Floats,
        mesh: solver.Mesh | None = None,
        on_floats: bool = False,
    ) -> Solved:
        """`rows` has a row for each of the steps, or floats that hold for them all."""
        capacity, select = self.states.capacity, self.by_module.select
        if capacity.shape[1] > 1 and rows.origin is not None:
            capacity = capacity[:, rows.origin]
        rows.steady = steps.is_steady
        select(rows.origin)
        whole = self._bound(rows)

        def laws(some: np.ndarray | None) -> list[solver.Law]:
            checkpoint()
            own = rows if some is None or on_floats else rows.subset(some)
            select(own.origin)
            return whole if own is rows else self._bound(own)

        timing = steps.rate, steps.stock_rate, steps.begins
        problem = solver.Problem(laws, capacity, *timing, start, guess, on_floats)
        solution = solver.solve(self.layout, problem, mesh)
        select(rows.origin)
        return self._solved(rows, solution, steps)

    def blank(self, rows: Binding) -> Solved:
        """With no numbers, for the names of the columns."""
        nan = np.full((self.layout.size, len(rows.air)), np.nan)
        flows: Any = [
            [nan[0 if t.form.copies == 1 else [0] * t.form.copies]] * len(t.form.paths)
            for t in self.terms
        ]
        nothing = solver.Solution(nan, nan, nan, nan, flows, None, solver.Stats())  # type: ignore[arg-type]
        self.by_module.select(rows.origin)
        with np.errstate(all="ignore"):
            return self._solved(rows, nothing, Schedule(None, 0.0, 0.0))

    def _solved(self, rows: Binding, solution: solver.Solution, steps: Schedule) -> Solved:
        columns, maps = self.columns.of(solution, rows)
        if self.sky.used:
            columns["temp_sky"] = rows.weather.temp_sky - ZERO_CELSIUS
        capped = (columns["heat_in"] <= _NO_HEAT) & (columns["power"] > _NO_HEAT)
        count = np.count_nonzero(capped) if type(capped) is np.ndarray else capped
        counts = {"bridge": steps.bridges, "restart": steps.restarts, "power_cap": int(count)}
        return Solved(columns, maps, solution, counts)

    def _bound(self, rows: Binding) -> list[solver.Law]:
        laws, kept = [], rows.kept
        for at, term in enumerate(self.terms):
            laws.append(law := kept.get(at) or term.bind(rows))
            if term.keeps:
                kept[at] = law
        return laws

    def blame(self, error: solver.Unsolved, when: str) -> ConvergenceError:
        if error.term is not None:
            return ConvergenceError(
                f"{self.terms[error.term].title} gave no finite value {when}. Make its law hold "
                "for every temperature near the module's, at zero wind and at zero difference."
            )
        return ConvergenceError(
            f"No temperature balances the heat flows {when}. Check that the sinks can carry the "
            "heat away, and that each loss rises with temperature."
        )


def _convective(uses: Any, laws: list[PartLaws], place: Place) -> list[tuple[Law, float]]:
    """The laws of convection on a surface. One for the whole module counts half."""
    found = []
    for (sink, (own, *_), _), each in zip(uses, laws, strict=True):
        is_plain = isinstance(sink, HeatSink) and not each.stocks
        if is_plain and hooks.is_set(sink, "convective") and own.node == place.node:
            if sink.on is None and not hooks.is_set(sink, "per_face"):
                found.append((each.flows, 0.5))
            elif own == place:
                found.append((each.flows, 1.0))
    return found
