"""One moment of a run, cell by cell."""

from collections.abc import Callable
from typing import Any

from pvsim.errors import ModelError
from pvsim.faces import record
from pvsim.network import ThermalNetwork
from pvsim.plot import thermal
from pvsim.plot.timeline import Timeline, part
from pvsim.results import Result
from pvsim.server.messages import Body, Data
from pvsim.server.session import RUN_KEYS, Design, Session
from pvsim.server.views import local_time, nearest_row
from pvsim.studies import hot_spot

KEYS = (*RUN_KEYS, "time", "cells")


def image(session: Session, data: Any) -> Data:
    """The scenario's own run where that is by cell; otherwise a steady state with `cells`."""
    body = Body(data, KEYS)
    design, moment, about = _moment(session, body)
    if body.get("cells", dict) is not None or design.model.cells is None:
        moment = _by_cell(session, design, body).simulate(moment.weather, transient=False)
    return about | _maps(moment)


def worst_shade(session: Session, body: Body) -> Callable[[], Data]:
    design, moment, _ = _moment(session, body)
    network = _by_cell(session, design, body)

    def task() -> Data:
        found = hot_spot(network, moment.weather, operating=network.cells.operating)
        return {
            "cell": found.cell,
            "shade": found.shade,
            "temperature": found.temperature.m_as("degC"),
            "notes": [str(note) for note in found.notes],
        }

    return task


def _by_cell(session: Session, design: Design, body: Body) -> Any:
    cells = body.get("cells", dict) or design.data.get("cells") or {}
    return session.built(design.data | {"cells": cells}).model


def _moment(session: Session, body: Body) -> tuple[Design, Result, Data]:
    design = session.design(body)
    if not isinstance(design.model, ThermalNetwork):
        raise ModelError("An empirical model has no cells. Choose a preset.")
    result = session.result(design, session.files(body))
    row, timeline = nearest_row(result, body, "time"), Timeline(result)
    moment = part(result, slice(row, row + 1))
    known = record(moment.weather).values | record(moment).columns
    about = {
        "time": local_time(timeline.middles[row], "m"),
        "first": local_time(timeline.middles[0], "m"),
        "last": local_time(timeline.middles[-1], "m"),
        "zone": timeline.zone,
        "conditions": {
            n: known[n][0] for n in ("poa_global", "temp_air", "wind_speed") if n in known
        },
    }
    return design, moment, about


def _maps(moment: Result) -> Data:
    side, shown, _ = thermal.hottest_step(moment, 1)
    maps = {name: values[0] for name, values in record(shown).cells.items()}
    columns = record(shown).columns
    return maps | {
        "side": side,
        "limits": thermal.colour_limits(maps["temperature"], "temperature"),
        "cell_aspect": thermal.cell_aspect(moment, *maps["temperature"].shape),
        "temp_cell": columns["temp_cell"][0],
        "temp_hottest_cell": columns["temp_hottest_cell"][0],
        "module_power": maps["power"].sum(),
        "diode_current": columns["diode_current"][0] if "diode_current" in columns else None,
        "warnings": [str(note) for note in moment.notes if note.kind == "by_cell"],
    }
