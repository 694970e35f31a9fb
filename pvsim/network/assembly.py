"""From a network and some rows of inputs to the solver's balance, and back to named columns."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from pvsim import solver
from pvsim.errors import ConvergenceError, ModelError, WeatherError
from pvsim.geometry.pose import Pose
from pvsim.network.graph import Attachment, Place
from pvsim.network.laws import Law
from pvsim.network.sky import SkyLaw
from pvsim.network.views import BareCell, BareConditions, BareSurface, MissingColumn, Source
from pvsim.sinks import Conduction, HeatSink
from pvsim.units import ZERO_CELSIUS, Value, si

if TYPE_CHECKING:
    from pvsim.network.network import ThermalNetwork

ROTATION = "tracker_rotation"
"""The source's signed tilt, where it varies."""


class Plan:
    """A network's laws, checked against one set of columns. It is kept for the next run."""

    def __init__(self, network: "ThermalNetwork", sky: SkyLaw) -> None:
        self.module, self.array, self.graph = network.module, network.array, network._graph
        self.sky = sky
        self.limit = si(self.module.power_limit)
        self.laws: dict[str, Law] = {}
        for part, _, _ in (*self.graph.sinks, *self.graph.links):
            kind, method = ("sink", _loss) if isinstance(part, HeatSink) else ("link", _flow)
            title = f"The {kind} {part.name!r} ({type(part).__name__})"
            self.laws.setdefault(part.name, Law(title, part, method, "W/m^2"))
        self.electrical = None
        if (model := self.module.electrical) is not None:
            title = f"The electrical model {type(model).__name__}"
            self.electrical = Law(title, model, _power, "W/m^2")
        self.needed: frozenset[str] = frozenset()

    def check(self, probe: Callable[[Any], "Rows"], size: int) -> None:
        """Run each law on real quantities, in a few rows whose temperatures differ."""
        rises = np.resize([25.0, -3.0, 10.0, 1.0, 35.0], size)
        whole, part = probe(slice(size)), probe(slice(size // 2, size))
        for law, attachment in whole.attached:
            values = law.check(*whole.views(attachment, rises))
            if np.shape(values) not in ((), (size,)):
                raise ModelError(f"{law.title} must give one value for each row.")
            again = law(*part.views(attachment, rises[size // 2 :]))
            if np.shape(again) not in ((), (size - size // 2,)) or not np.allclose(
                np.broadcast_to(values, size)[size // 2 :], again, 1e-6, 1e-6, equal_nan=True
            ):
                raise ModelError(
                    f"{law.title} gives a row another value when other rows change. A law sees "
                    "rows in any grouping, so work out sums and lags beforehand, as a column."
                )
        if self.electrical is not None:
            light = np.linspace(200.0, 1000.0, size)
            self.electrical.check(BareCell(light, whole.air() + rises))
        whole.balance()

    def blame(self, error: solver.Unsolved, when: str) -> ConvergenceError:
        titles = [self.laws[each.part.name].title for each in self.graph.sinks]
        titles.append(self.electrical.title if self.electrical else "The power")
        titles += [self.laws[each.part.name].title for each in self.graph.links]
        if error.term is not None:
            return ConvergenceError(
                f"{titles[error.term]} gave no finite value {when}. Make its law hold for every "
                "temperature near the module's, at zero wind and at zero difference."
            )
        return ConvergenceError(
            f"No temperature balances the heat flows {when}. Check that the sinks can carry the "
            "heat away, and that each loss rises with temperature."
        )


class Rows:
    """A plan bound to some rows of a source, for one panel of the array."""

    def __init__(self, plan: Plan, source: Source, rows: Any, panel: int) -> None:
        self._plan, self._source = plan, source
        self.weather = BareConditions(source, rows, plan.sky)
        rotation = source.take(ROTATION, rows) if source.has(ROTATION) else None
        self._pose = Pose(plan.array, panel, rotation)
        self._surfaces: dict[Place, BareSurface] = {}
        every = (*plan.graph.sinks, *plan.graph.links)
        self.attached = [(plan.laws[each.part.name], each) for each in every]
        count = len(plan.graph.sinks)
        self._sinks = [self._sink(*each) for each in self.attached[:count]]
        self._links = [self._link(*each) for each in self.attached[count:]]
        self._balance: solver.Balance | None = None
        self._host_power: Callable[[Value], Value] | None = None

    def renew(self, host_power: Callable[[Value], Value] | None) -> None:
        """Follow a source whose values have changed, but for the tilt."""
        self.weather._forget()
        for surface in self._surfaces.values():
            surface.__dict__.pop("ground_absorbed", None)
        self._balance, self._host_power = None, host_power

    def air(self) -> Value:
        try:
            return self.weather.temp_air
        except MissingColumn as error:
            raise WeatherError(f"The network needs {error}") from None

    def views(self, attachment: Attachment, rise: Value) -> list[Any]:
        """A law's arguments, with its first surface this much above the air."""
        surfaces = [self._surface(place) for place in attachment.places]
        for surface, share in zip(surfaces, (1.0, 0.4), strict=False):
            surface.temperature = self.air() + share * rise
            surface.temperature.flags.writeable = False
        return [*surfaces, self.weather]

    def balance(self) -> solver.Balance:
        if self._balance is None:
            graph, module, weather = self._plan.graph, self._plan.module, self.weather
            gain = module.absorptance_front * weather.poa_global
            if "poa_rear" in weather:
                gain = gain + module.absorptance_rear * weather.poa_rear
            sinks = [*self._sinks, solver.Sink(0, self._exported(gain))]
            self._balance = solver.Balance(graph.capacity, gain, sinks, self._links)
        return self._balance

    def columns(self, solution: solver.Solution) -> dict[str, Value]:
        """The result's columns, in °C and W/m²."""
        graph, gain = self._plan.graph, self.balance().gain
        *losses, power = solution.sink_flows
        celsius = [mean - ZERO_CELSIUS for mean in solution.mean]
        columns = {name: celsius[node] for name, node in graph.temperature_columns().items()}
        columns |= {"power": power, "heat_in": gain - power, "heat_stored": solution.stored}
        for (sink, _, _), loss in zip(graph.sinks, losses, strict=True):
            name = f"loss_{sink.name}"
            columns[name] = columns[name] + loss if name in columns else loss
        flows = {x.part.name: f for x, f in zip(graph.links, solution.link_flows, strict=True)}
        columns |= {f"flow_{name}": flows.get(name, 0.0) for name in graph.link_names}
        if self._limit() is not None or "power_measured" in self.weather:
            unused = self._available(gain)(solution.mean[0]) - power
            columns["power_curtailed"] = np.maximum(unused, 0.0)
        if self._plan.sky.used:
            columns["temp_sky"] = self.weather.temp_sky - ZERO_CELSIUS
        return columns

    def capped(self, columns: dict[str, Value]) -> int:
        """In how many rows the power would have exceeded the absorbed light."""
        if np.ndim(columns["power"]) == 0:
            return 0
        return int(np.count_nonzero((columns["heat_in"] <= 0) & (columns["power"] > 0)))

    def _surface(self, place: Place) -> BareSurface:
        if place not in self._surfaces:
            surface = BareSurface(place.face, self._plan.module, self._pose, self.weather)
            self._surfaces[place] = surface
        return self._surfaces[place]

    def _sink(self, law: Law, attachment: Attachment) -> solver.Sink:
        (place,), weight = attachment.places, attachment.weight
        surface, weather = self._surface(place), self.weather

        def loss(temperature: Value) -> Value:
            surface.temperature = temperature
            return law(surface, weather) if weight == 1 else weight * law(surface, weather)

        return solver.Sink(place.node, loss)

    def _link(self, law: Law, attachment: Attachment) -> solver.Link:
        link, (a, b), _ = attachment
        source, target, weather = self._surface(a), self._surface(b), self.weather

        def flow(at_source: Value, at_target: Value) -> Value:
            source.temperature, target.temperature = at_source, at_target
            return law(source, target, weather)

        known = float(si(link.u)) if type(link) is Conduction else None
        return solver.Link(a.node, b.node, flow, known)

    def _limit(self) -> Value | None:
        if "power_limit" not in self.weather:
            return self._plan.limit
        own, given = self._plan.limit, self.weather.power_limit
        return given if own is None else np.minimum(given, own)

    def _exported(self, absorbed: Value) -> Callable[[Value], Value]:
        """The power that leaves, as a function of the cell's temperature."""
        if "power_measured" in self.weather:
            measured = np.minimum(self.weather.power_measured, absorbed)
            return lambda _: measured
        available, limit = self._available(absorbed), self._limit()
        return available if limit is None else lambda cell: np.minimum(available(cell), limit)

    def _available(self, absorbed: Value) -> Callable[[Value], Value]:
        """Between nothing and the absorbed light, whatever the electrical model says."""
        law, host = self._plan.electrical, self._host_power
        if host is not None:
            return lambda temperature: _within(host(temperature), absorbed)
        if law is None:
            return lambda _: 0.0
        light = self.weather.effective_irradiance
        if isinstance(light, float):
            return lambda cell: _within(law(BareCell(light, cell)), absorbed) if light > 0 else 0.0
        lit = np.flatnonzero(light > 0)
        cell, most = BareCell(light[lit], None), absorbed[lit]

        def power(temperature: Value) -> Value:
            everywhere = np.zeros(len(light))
            if lit.size:
                cell.temperature = temperature[lit]
                everywhere[lit] = _within(law(cell), most)
            return everywhere

        return power


def _within(power: Value, most: Value) -> Value:
    if isinstance(power, float) and isinstance(most, float):
        return 0.0 if power < 0 else most if power > most else power
    power = np.minimum(power, most)
    return power if power.min() >= 0 else np.maximum(power, 0.0)


def _loss(sink: Any) -> Callable[..., Value]:
    return sink.heat_loss  # type: ignore[no-any-return]


def _flow(link: Any) -> Callable[..., Value]:
    return link.heat_flow  # type: ignore[no-any-return]


def _power(model: Any) -> Callable[..., Value]:
    return lambda cell: model.power(cell.irradiance, cell.temperature)
