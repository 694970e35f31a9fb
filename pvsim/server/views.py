"""A run as JSON: its figures, and the parts of it that a client asks for."""

import datetime
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pvsim.faces import record
from pvsim.plot import maps, series, style
from pvsim.plot.timeline import DAY, HOUR, Timeline, column, part
from pvsim.report import answers, basis, figures_file, remarks
from pvsim.report import run as report
from pvsim.report.blocks import Listing, Table
from pvsim.report.series import table as series_table
from pvsim.results import Result
from pvsim.results.figures import figure_of
from pvsim.results.summary import LEVELS, heat_shares
from pvsim.scenario.reading import chosen, located
from pvsim.server import wording
from pvsim.server.downloads import how_to_repeat
from pvsim.server.limits import Refusal
from pvsim.server.messages import Body, Data
from pvsim.server.session import RUN_KEYS, Session, options_of
from pvsim.studies import Uncertainty, side_by_side
from pvsim.studies.figures import Options
from pvsim.studies.losses import STEPS, steps_that_count
from pvsim.weather import Weather

_DAY_BINS = 288


def run(session: Session, data: Any) -> Data:
    body = Body(data, (*RUN_KEYS, "include", "day"))
    with located("include"):
        wanted = {n: chosen(str(n), _VIEWS, "include") for n in body.get("include", list) or ()}
    design, files = session.design(body), session.files(body)
    result = session.result(design, files)
    found = headline(result, options_of(body))
    found["overridden"] = [*_overridden(session.weather(design, files), result)]
    for name, view in wanted.items():
        try:
            found[name] = view(result, body)
        except style.NothingToPlot as error:
            found[name] = {"absent": str(error)}
    return found


def headline(result: Result, options: Options, study: Uncertainty | None = None) -> Data:
    figures = figures_file.figures_of(result, options, study)
    for name, figure in figures.items():
        figure |= printed(name, figure["value"])
        if interval := figure["interval"]:
            interval["text"] = " to ".join(
                answers.figure(name, interval[e]) for e in ("low", "high")
            )
    values = {name: figure["value"] for name, figure in figures.items()}
    notes = figures_file.notes_of(result, figures, study.notes if study else ())
    return {
        "figures": figures,
        "level": {"limits": LEVELS, "words": remarks.level(values, study and study.table)},
        "facts": dict(basis.facts(result, of_model=False)),
        "notes": [
            note
            | {
                "message": wording.of_weather(note["message"]),
                "routine": note["kind"] in basis.READING,
            }
            for note in notes
        ],
        "soiling": f"{100 * options.soiling:.3g} % soiling" if options.soiling else "no soiling",
        "asks_wind_height": remarks.wind_height(result) is not None,
    }


def _overridden(weather: Weather, result: Result) -> Iterator[str]:
    """Where the weather holds what a control seems to set, a sweep of it would mislead."""
    if "poa_global" in weather:
        mend = f"To calculate it, type none under “{wording.label('columns.poa_global')}”"
        yield (
            "The weather gives the front irradiance, so tilt, azimuth and tracking do not change "
            f"it. {mend if 'ghi' in weather else 'Set the mounting to that of the sensor'}."
        )
    if "surface_tilt" in weather or "tracker_theta" in weather:
        yield from (n.message for n in result.notes if n.kind == "tilt" and not n.warning)


def printed(name: str, value: float) -> Data:
    return {"text": answers.figure(name, value), "printed_unit": figure_of(name).printed_unit}


def rows_of(results: dict[str, Result], options: Options) -> dict[str, Data]:
    """By design: the figures of `side_by_side`."""
    return {
        str(name): {
            key: {"label": figure_of(key).label, "value": value, **printed(key, value)}
            for key, value in row.items()
            if np.isfinite(value)
        }
        for name, row in side_by_side(results, soiling=options.soiling).to_dict("index").items()
    }


def compare(session: Session, data: Any) -> Data:
    body = Body(data, ("designs", "weather", "soiling"))
    results, options = session.several(body), options_of(body)
    settings = [basis.settings(result) for result in results.values()]
    keys = dict.fromkeys(key for each in settings for key in each)
    differences = [
        {"label": f"{key[0]}: {key[1]}", "values": values}
        for key in keys
        if len(set(values := [each.get(key) for each in settings])) > 1
    ]
    designs = [{"name": name, "figures": row} for name, row in rows_of(results, options).items()]
    return {"designs": designs, "differences": differences}


def _table(table: Table | None) -> Data | None:
    return None if table is None else table._asdict()


def _heat(result: Result, _: Body) -> Data:
    summary, columns = result.summary(), series.balance_columns(result)
    shares, paths = heat_shares(summary), []
    for key, (label, _values, colour) in zip(columns, series.flow_series(result), strict=True):
        if (total := summary.get(name := f"total_{key}")) is not None:
            about = {"label": label, "colour": colour, "value": total, "share": shares.get(key)}
            paths.append(about | printed(name, total))
    steps = steps_that_count(result)
    rows = () if steps is None else steps.iterrows()
    losses = [{"label": STEPS[step], **row} for step, row in rows]
    return {"paths": paths, "loss_diagram": losses}


def _coefficients(result: Result, body: Body) -> Data:
    options = options_of(body)
    blocks = answers.coefficients(result, options).blocks
    table = next((block for block in blocks if isinstance(block, Table)), None)
    notes = [item for block in blocks if isinstance(block, Listing) for item in block.items]
    return {"table": _table(table), "notes": notes, "repeat": how_to_repeat(options)}


def _cell_temperature(result: Result) -> Any:
    values = column(result, "temp_cell")
    if values is None:
        raise style.NothingToPlot("No time step has a result.")
    return values


def _year(result: Result, _: Body) -> Data:
    timeline, cell = Timeline(result), _cell_temperature(result)
    first, grid, stride = maps.by_day_and_hour(timeline, cell)
    bins, air = timeline.bins(max(stride * DAY, timeline.step)), column(result, "temp_air")
    low, high = bins.extremes(cell)
    return {
        "typical": timeline.typical,
        "zone": timeline.zone,
        "times": bins.middles // 10**6,
        "mean": bins.mean(cell).round(2),
        "low": low.round(2),
        "high": high.round(2),
        "air": None if air is None else bins.mean(air).round(2),
        "map": {"start": first // 10**6, "days": stride, "values": grid.round(1)},
        "tables": [
            _table(t) for t in (report.months_table(result), report.sides_table(result)) if t
        ],
    }


def local_time(nanoseconds: Any, unit: str) -> str:
    return str(np.datetime64(int(nanoseconds), "ns").astype(f"M8[{unit}]"))


def nearest_row(result: Result, body: Body, key: str, later: int = 0) -> int:
    """The row at a date or time in local standard time; without one, the hottest."""
    if (text := body.get(key, str)) is None:
        hottest = column(result, "temp_hottest_cell")
        return int(np.nanargmax(_cell_temperature(result) if hottest is None else hottest))
    try:
        since = datetime.datetime.fromisoformat(text) - datetime.datetime(1970, 1, 1)
    except (ValueError, TypeError):
        with located(key):
            raise Refusal(f"Write {key} as 1990-07-15 or 1990-07-15T12:30, with no zone.") from None
    return int(np.abs(Timeline(result).middles - (since.total_seconds() * 1e9 + later)).argmin())


def _day(result: Result, body: Body) -> Data:
    whole = Timeline(result)
    midnights = whole.middles // DAY * DAY
    midnight = midnights[nearest_row(result, body, "day", DAY // 2)]
    day = part(result, slice(*np.searchsorted(midnights, [midnight, midnight + DAY])))
    timeline = Timeline(day)
    bins = timeline.bins(DAY // _DAY_BINS) if len(day) > _DAY_BINS else None

    def lines(found: list[tuple[str, Any, str]]) -> list[Data]:
        return [
            {"label": label, "colour": colour, "values": (bins.mean(v) if bins else v).round(2)}
            for label, v, colour in found
        ]

    try:
        flows = series.flow_series(day)
    except style.NothingToPlot:
        flows = []
    light = column(day, "poa_global")
    return {
        "date": local_time(midnight, "D"),
        "first": local_time(midnights[0], "D"),
        "last": local_time(midnights[-1], "D"),
        "zone": whole.zone,
        "hours": ((bins or timeline).middles - midnight) / HOUR,
        "temperatures": lines(series.temperature_series(day, [])),
        "flows": lines(flows),
        "light": lines([] if light is None else [("Front irradiance", light, style.ORANGE)]),
    }


def _series(result: Result, _: Body) -> Data:
    table = series_table(result)
    return {
        "time": [stamp.isoformat() for stamp in table.index],
        "columns": {name: table[name].to_numpy() for name in table},
        "units": {name: record(result).unit(name.rpartition(".")[2]) for name in table},
    }


_VIEWS: dict[str, Callable[[Result, Body], Data]] = {
    "heat": _heat,
    "coefficients": _coefficients,
    "year": _year,
    "day": _day,
    "series": _series,
}
