"""The report of a run."""

import numpy as np

from pvsim import plot
from pvsim.faces import record
from pvsim.plot import names
from pvsim.plot.series import balance_columns, surroundings
from pvsim.plot.style import NothingToPlot, sentence
from pvsim.plot.timeline import DAY, LONG, Timeline, column, part
from pvsim.report import answers, basis, energy, hot_places, rays, remarks, stress
from pvsim.report.blocks import Headline, Page, Picture, Section, Table, number, picture
from pvsim.results import Result
from pvsim.results.figures import OF_A_RUN
from pvsim.results.summary import DAYLIGHT, heat_shares, stock_figures
from pvsim.studies import Uncertainty
from pvsim.studies.figures import DEFAULTS, Options

_CLOSE_UP = 3 * DAY

_HEADLINES = ("temp_cell_weighted", "temp_98", "specific_yield", "thermal_loss_percent")


def page(result: Result, study: Uncertainty | None = None, options: Options = DEFAULTS) -> Page:
    warnings = answers.warnings_of(result.notes, study.notes if study else ())
    if "temp_cell_max" in (summary := result.summary()) and "temp_98" not in summary:
        warnings.append(remarks.NO_T98)
    return Page(
        "PV module temperature",
        basis.facts(result),
        _headlines(result, study),
        sections(result, study, options),
        warnings,
        remarks.wind_height(result),
    )


def sections(result: Result, study: Uncertainty | None, options: Options) -> list[Section]:
    tables = [sides_table(result), _surroundings(result), months_table(result)]
    return [
        answers.coefficients(result, options),
        energy.section(result),
        answers.uncertainty(study, options),
        Section("Temperatures", [*_temperatures(result), *tables]),
        hot_places.section(result),
        stress.section(result, options),
        heat_section(result),
        rays.section(result),
        Section("Against measurements", agreement(result)),
        basis.model_section(result),
        basis.assumptions_section(result),
    ]


def close_up(result: Result) -> tuple[Result, str] | None:
    """The three days around the hottest row, and their dates, for a run that is much longer."""
    timeline, values = Timeline(result), record(result).columns.get("temp_module")
    if timeline.span <= 2 * _CLOSE_UP or values is None or not np.isfinite(values).any():
        return None
    midnights = timeline.middles // DAY * DAY
    first = np.clip(midnights[np.nanargmax(values)] - DAY, midnights[0], midnights[-1] - 2 * DAY)
    days = part(result, slice(*np.searchsorted(midnights, [first, first + _CLOSE_UP])))
    return days, basis.period(Timeline(days))


def heat_section(result: Result) -> Section:
    hottest, long = close_up(result), Timeline(result).span > LONG
    stacked = "Flows below the axis enter the module, as the air warms it on a clear night."
    blocks = [
        _balance(result),
        _room(result),
        _stocks(result),
        hottest
        and picture(
            "Heat flows on the hottest days",
            f"{hottest[1]}. {stacked}",
            lambda ax: plot.heat_flows(hottest[0], ax),
            height=3.3,
        ),
        picture(
            "Heat flows over the run",
            "Flows out of and into the module are averaged apart." if long else stacked,
            lambda ax: plot.heat_flows(result, ax),
            height=3.3,
        ),
        picture(
            "Sky against air",
            "The colder the sky, the more a module radiates. Swinbank's line is a clear sky.",
            lambda ax: plot.sky_against_air(result, ax),
        ),
    ]
    return Section("Where the heat goes", blocks)


def agreement(subject: object) -> list[Picture | None]:
    def residuals(by: str, name: str) -> Picture | None:
        return picture(
            f"Residuals by {name}",
            "",
            lambda ax: plot.residuals(subject, ax, by=by),
            height=3.3,
            half=True,
        )

    scatter = picture(
        "Predicted against measured",
        "",
        lambda ax: plot.predicted_against_measured(subject, ax),
        height=3.3,
        half=True,
    )
    causes = {"wind_speed": "wind", "poa_global": "irradiance", "hour": "hour"}
    return [scatter, *(residuals(by, name) for by, name in causes.items())]


def over_time(result: Result) -> list[Picture | None]:
    hottest = close_up(result)
    return [
        picture("Over the run", "", lambda ax: plot.temperatures(result, ax)),
        hottest
        and picture(
            "The hottest days", f"{hottest[1]}.", lambda ax: plot.temperatures(hottest[0], ax)
        ),
    ]


def _temperatures(result: Result) -> list[Picture | None]:
    pictures = over_time(result)
    if Timeline(result).span >= 5 * DAY:
        pictures.append(picture("By day and hour", "", lambda ax: plot.day_by_hour(result, ax)))
    return pictures


def _headlines(result: Result, study: Uncertainty | None) -> list[Headline]:
    summary, found = result.summary(), []
    others = [
        "temp_cell_max",
        "temp_hottest_cell_max",
        *(() if "specific_yield" in summary else ["total_poa_global"]),
    ]
    for key in (key for key in OF_A_RUN if key in summary and key in (*_HEADLINES, *others)):
        name, unit = answers.label(key)
        if key == "temp_98" and "temp_top_excess" in summary:
            name += " of the top module"
        if key == "temp_98" and (level := remarks.level(summary, study and study.table)):
            name += f": IEC TS 63126 {level}"
        if np.isfinite(value := summary[key]):
            shown = answers.figure(key, value)
            found.append(Headline(shown, unit, name, answers.interval(study, key)))
    if (gain := summary.get("yield_vs_pvsyst_percent")) is not None:
        rise = summary["temp_vs_pvsyst"]
        detail = f"Cells {number(abs(rise))} K {'warmer' if rise > 0 else 'cooler'} than with it"
        name = "Yield against PVsyst's default Uc of 29"
        found.append(Headline(number(gain, 2, "+"), "%", name, detail))
    if missing := summary.get("rows_missing"):
        found.append(Headline(number(missing, 0), "", "Time steps left out for lack of an input"))
    return found


def _decimals(total: float) -> int:
    return 0 if total >= 1000 else 1 if total >= 20 else 2


def _daytime_totals(result: Result) -> dict[str, float]:
    """In kWh/m², over the rows above 50 W/m²; empty unless the whole balance is there."""
    try:
        flows = balance_columns(result)
    except NothingToPlot:
        return {}
    light = column(result, "poa_global")
    if light is None:
        return {}
    hours = Timeline(result).seconds * (light > DAYLIGHT) / 3600
    return {name: float(np.nansum(record(result).columns[name] * hours)) / 1000 for name in flows}


def _balance(result: Result) -> Table | None:
    daytime, seconds = _daytime_totals(result), record(result.weather).clock.seconds()
    if not daytime or not seconds.any():
        return None
    whole = {
        name: float(np.nansum(record(result).columns[name] * seconds)) / 3.6e6 for name in daytime
    }
    shares, decimals = heat_shares(result.summary()), _decimals(sum(whole.values()))

    def row(name: str, total: float, by_day: float, share: float = np.nan) -> tuple[str, ...]:
        return name, number(total, decimals), number(by_day, decimals), number(share, 0)

    flows = balance_columns(result).items()
    rows = [row(name, whole[k], daytime[k], shares.get(k, np.nan)) for k, name in flows]
    rows.append(row("Absorbed light, their sum", sum(whole.values()), sum(daytime.values())))
    head = ("Path", "All hours (kWh/m²)", "Daylight (kWh/m²)", "Of the heat lost (%)")
    caption = (
        "Per m² of module. Daylight is more than 50 W/m² on the front. Shares are of all hours, "
        "among the paths that take heat away on balance."
    )
    return Table("Energy balance", head, rows, caption)


def _stocks(result: Result) -> Table | None:
    summary, rows = result.summary(), []
    for name, values in stock_figures(record(result)).items():
        hours = number(summary.get(f"hours_{name}", np.nan))
        shown = (f"{value:z.3g}" for value in values)
        rows.append((names.node(name), result.units[name] or "–", *shown, hours))
    head = ("Quantity", "Unit", "Mean", "Highest", "Hours")
    caption = "Hours add up a share over time: half a cover for two hours is one."
    return (
        Table("Water, snow and other quantities", head, rows, caption, text_columns=2)
        if rows
        else None
    )


def _room(result: Result) -> Table | None:
    summary = result.summary()
    if "total_room_gain" not in summary:
        return None
    gain, loss = summary["total_room_gain"], summary["total_room_loss"]
    totals = {"Into the room": gain, "Out of the room": loss, "Into it, on balance": gain - loss}
    rows = [(name, number(total, _decimals(gain + loss))) for name, total in totals.items()]
    caption = "Per m² of module, through the wall or roof that the modules cover."
    return Table("The room behind", ("Heat", "All hours (kWh/m²)"), rows, caption)


def _summaries(title: str, first: str, results: dict[str, Result], caption: str = "") -> Table:
    heads = {
        "temp_cell_day": "Cell in daylight (°C)",
        "temp_cell_max": "Highest cell (°C)",
        "temp_98": "T98 (°C)",
        "total_poa_global": "Irradiation (kWh/m²)",
        "specific_yield": "DC yield (kWh/kWp)",
        "thermal_loss_percent": "Thermal loss (%)",
    }
    summaries = {name: result.summary() for name, result in results.items()}
    keys = [key for key in heads if any(summary.get(key) for summary in summaries.values())]
    rows = [
        (name, *(number(summary.get(key, np.nan)) for key in keys))
        for name, summary in summaries.items()
    ]
    return Table(title, (first, *(heads[key] for key in keys)), rows, caption)


def sides_table(result: Result) -> Table | None:
    caption = "Elsewhere figures are the mean of the sides by area; the percentile is the hotter's."
    sides = {names.side(name): side for name, side in result.sides.items()}
    return _summaries("By side", "Side", sides, caption) if sides else None


def _surroundings(result: Result) -> Table | None:
    light, bodies = column(result, "poa_global"), surroundings(result)
    if light is None or not bodies:
        return None
    rows, weights = [], Timeline(result).seconds * (light > DAYLIGHT)
    for name in ("temp_module", *bodies, "temp_air"):
        values = column(result, name)
        if values is not None and weights[known := np.isfinite(values)].any():
            mean = np.average(values[known], weights=weights[known])
            title = names.node(name.removeprefix("temp_"))
            rows.append((title, *map(number, (mean, values[known].max(), values[known].min()))))
    head = ("Body", "Mean in daylight (°C)", "Highest (°C)", "Lowest (°C)")
    caption = "The surroundings have balances of their own, which are solved with the module's."
    if any(name.startswith("temp_ground") for name in bodies):
        caption += " The ground is what the array stands on, which may be a flat roof."
    return Table("Around the module", head, rows, caption) if rows else None


def months_table(result: Result) -> Table | None:
    timeline = Timeline(result)
    if timeline.span < 59 * DAY:
        return None
    unit, name = ("Y", "year") if timeline.span > 750 * DAY else ("M", "month")
    periods = timeline.middles.astype("M8[ns]").astype(f"M8[{unit}]")
    starts, firsts = np.unique(periods, return_index=True)
    form = "%Y" if unit == "Y" else "%B" if timeline.typical and len(starts) <= 12 else "%B %Y"
    parts = {
        start.item().strftime(form): part(result, slice(first, stop))
        for start, first, stop in zip(starts, firsts, [*firsts[1:], len(result)], strict=True)
    }
    return _summaries(f"By {name}", sentence(name), parts)
