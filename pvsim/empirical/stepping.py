"""`Stepper` for an empirical model."""

from typing import Any

import attrs
import numpy as np

from pvsim.empirical.base import Model, naming_arrays
from pvsim.empirical.explicit import Explicit
from pvsim.empirical.inputs import Side
from pvsim.engine.conditions import WIND_SHEAR
from pvsim.engine.inputs import missing_column
from pvsim.errors import ModelError
from pvsim.faces import record
from pvsim.geometry import Array
from pvsim.module import Module
from pvsim.network import Stepper, ThermalNetwork
from pvsim.network.wrapping import Filters, WrappingStepper
from pvsim.notes import Note
from pvsim.results import State
from pvsim.sinks import Ambient, Sky
from pvsim.sky import blackbody
from pvsim.units import ZERO_CELSIUS, Spec, Value, si, tree

_SINGLE_VALUED = ("wind_height", "mount_standoff")
_OF_THE_INPUTS = ("sky", "clipped", "column", "stepper", "bridge", "restart")


class EmpiricalStepper(WrappingStepper):
    """A plain network steps beside the formula: it checks the inputs, and finds light and sky."""

    _subject: Model

    def _wrapped(
        self, inputs: tuple[str, ...], units: dict[str, str], options: dict[str, Any]
    ) -> Stepper:
        model, given = self._subject, self._sources
        for path in tree.arrays(model):
            if path in _SINGLE_VALUED or not isinstance(model, Explicit):
                raise ModelError(f"{type(model).__name__} takes one {path} for all modules.")
        self._needs = needs = model._needs(given, transient=True)
        height = Spec("m", above=0, optional=True).convert(
            options.get("wind_height"), "wind_height"
        )
        self._height: float | None = si(height)
        wanted = ["temp_air", *["wind_speed"] * needs.wind, *["poa_global"] * (not model.array)]
        if lacking := [name for name in wanted if name not in given]:
            raise missing_column(lacking[0], given).needed_by(type(model).__name__)
        if needs.wind and needs.wind_height not in (None, self._height):
            taken = f"was taken to be at {needs.wind_height:g} m, as its height is not stated"
            moved = f"was moved to {needs.wind_height:g} m by the 1/7 power law"
            self._note("wind_height", f"The wind {moved if self._height else taken}")
        array = model.array
        if "poa_global" in given or array is None:
            array, options = Array.fixed(tilt="0 deg"), options | {"side": None}
        sinks = [Ambient(u="12 W/m^2/K"), *[Sky(model=needs.sky_model)] * needs.sky]
        network = ThermalNetwork(Module(angular_loss=0, mass="0 kg/m^2"), array, sinks=sinks)
        return Stepper(network, inputs, units=units, **options)

    @property
    def state(self) -> State:
        own, cell = record(super().state), self._kept.get("kelvin")
        if cell is None:
            return State(own)
        kelvin = {side: dict.fromkeys(nodes, cell[()]) for side, nodes in own.kelvin.items()}
        return State(attrs.evolve(own, kelvin=kelvin))

    @state.setter
    def state(self, state: State) -> None:
        is_own = isinstance(state, State) and type(self).__name__ in record(state).filters
        if not is_own and state is not None:
            raise ModelError(
                f"{type(self._subject).__name__} starts from its steady state, or from the state "
                "of a stepper of its own. Leave initial out."
            )
        WrappingStepper.state.fset(self, state)  # type: ignore[attr-defined]

    @property
    def notes(self) -> tuple[Note, ...]:
        inner = (note for note in self._inner.notes if note.warning or note.kind in _OF_THE_INPUTS)
        return (*inner, *self._own_notes)

    def _advance(
        self, seconds: float, row: dict[str, Any], kept: dict[str, Value]
    ) -> dict[str, Value]:
        if row.get("power") is not None:
            raise ModelError("An empirical model has no heat balance. Leave power out.")
        found = self._inner.step(seconds, **row)
        series = self._series(row, found)
        valid = np.isfinite(sum(series.values()) + found["temp_cell"])
        series = {name: np.where(valid, value, np.nan) for name, value in series.items()}
        try:
            side, filters = Side(slice(None), series, 1.0), Filters(kept, seconds, valid)
            with naming_arrays(self._subject, "Give each array one value for each module."):
                cell, rear = self._subject._step(side, filters, self._height)
        except Exception:
            self._inner.rollback()
            raise
        kept["kelvin"] = np.where(valid, cell + ZERO_CELSIUS, kept.get("kelvin", 300.0))
        shown = {name: v for name, v in series.items() if name.startswith(("poa", "temp_sky"))}
        return {"temp_cell": cell, "temp_module": rear, **shown}

    def _series(self, row: dict[str, Any], found: dict[str, Value]) -> dict[str, Value]:
        is_given, air = "poa_global" in self._sources, self._given("temp_air", row)
        series = {"poa_global": self._given("poa_global", row) if is_given else found["poa_global"]}
        series["temp_air"] = air
        if self._needs.wind:
            lift = (self._needs.wind_height or self._height) / self._height if self._height else 1
            series["wind_speed"] = self._given("wind_speed", row) * lift**WIND_SHEAR
        if self._needs.sky:
            series["temp_sky"] = sky = found["temp_sky"]
            series["sky_loss"] = blackbody(air + ZERO_CELSIUS) - blackbody(sky + ZERO_CELSIUS)
        return series
