"""What a result rests on: its weather, its model and every assumption."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from pvsim import plot
from pvsim.faces import record
from pvsim.module.coating import passed
from pvsim.plot import diagram, names, section
from pvsim.plot.style import sentence, signs, words
from pvsim.plot.timeline import HOUR, MINUTE, Timeline
from pvsim.report import mounting
from pvsim.report.blocks import Listing, Part, Parts, Picture, Section, Table, number, picture
from pvsim.results import Result
from pvsim.results.described import module_of
from pvsim.units import ZERO_CELSIUS
from pvsim.weather.clock import SECOND

READING = ("format", "column", "unused")
_LABELS = {"start": "starts at", "center": "is centred on", "end": "ends at"}
_LONGEST_VALUE = 200


def facts(result: Result, of_model: bool = True) -> list[tuple[str, str]]:
    """Where and when, for the head of the page."""
    timeline, site = Timeline(result), result.weather.site
    found = [("Period", period(timeline)), ("Time steps", f"{len(result):,}{_step(timeline.step)}")]
    if site is not None:
        north, east = site.latitude.magnitude, site.longitude.magnitude
        place = f"{abs(north):.3f}° {'NS'[north < 0]}, {abs(east):.3f}° {'EW'[east < 0]}"
        found.insert(0, ("Site", f"{place}, {number(site.altitude.magnitude, 0)} m"))
    return found + (mounting.facts(record(result).model) if of_model else [])


def period(timeline: Timeline) -> str:
    ends = timeline.middles[[0, -1]].astype("M8[ns]").astype("M8[D]").tolist()
    days = (f"{day.day} {day:%b}" + ("" if timeline.typical else f" {day.year}") for day in ends)
    return " to ".join(dict.fromkeys(days)) + (" of a typical year" if timeline.typical else "")


def cross_section(result: Result, title: str = "Cross-section") -> Picture | None:
    return picture(
        title,
        "The array as built, to scale. An arrow leaves each front face.",
        lambda ax: plot.cross_section(result, ax),
        height=lambda: section.height(result),
    )


def parameters(result: Result) -> Parts:
    return Parts(list(_parts("model", result.model)))


def settings(result: Result) -> dict[tuple[str, str], str]:
    """Each value of the model as text, by its part and its name."""
    return {
        (part.title, name): value
        for part in parameters(result).parts
        for name, value in (("kind", part.kind), *part.settings)
    }


def model_section(result: Result, title: str = "The model") -> Section:
    network = picture(
        "Thermal network",
        "Means in daylight, per m² of module. A negative flow runs against its arrow.",
        lambda ax: plot.network(result, ax),
        height=lambda: diagram.height(result),
    )
    return Section(
        title, [cross_section(result), network, parameters(result), _layers(result.model)]
    )


def assumptions_section(result: Result) -> Section:
    notes = result.notes
    rows = [
        (note.message, f"{note.count:,}" if note.count else "")
        for note in notes
        if note.kind not in READING
    ]
    reading = [
        f"Format: {note}" if note.kind == "format" else str(note)
        for note in notes
        if note.kind in READING
    ]
    caption = "A count is of the time steps or gaps concerned. A note without one holds throughout."
    return Section(
        "Assumptions and repairs",
        [
            Listing("Conventions", _conventions(result)),
            Table("Notes", ("Assumption or repair", "Count"), rows, caption) if rows else None,
            _weather_table(result),
            Listing("How the weather was read", reading) if reading else None,
        ],
    )


def _step(step: int) -> str:
    unit, name = (
        (HOUR, "h") if step >= HOUR else (MINUTE, "min") if step >= MINUTE else (SECOND, "s")
    )
    return f" of {step / unit:.3g} {name}" if step else ""


def _conventions(result: Result) -> list[str]:
    weather, zone = result.weather, Timeline(result).zone
    items = [
        f"Each value is the mean over a time step that {_LABELS[weather.label]} its stamp. "
        + (f"Times are shown in {zone}." if zone else "The stamps have no time zone."),
    ]
    if "sinks" in result.model:
        items.append(
            "The run is transient: heat capacities count."
            if result.transient
            else "Each time step is its own steady state: heat capacities do not count."
        )
        if not result.model["module"].get("electrical") and "power_measured" not in weather:
            items.append("The module is at open circuit: all absorbed light becomes heat.")
    if weather.wind_height is not None:
        items.append(f"The wind is given at a height of {weather.wind_height.magnitude:g} m.")
    return items


def _weather_table(result: Result) -> Table | None:
    rows, seconds = [], Timeline(result).seconds
    for name, unit in result.weather.units.items():
        values = record(result.weather).values[name]
        if (known := np.isfinite(values)).any():
            mean = np.average(values[known], weights=seconds[known])
            figures = (values[known].min(), mean, values[known].max())
            decimals = 2 if figures[2] <= 1 else 0 if figures[2] > 200 else 1
            shown = (number(figure, decimals) for figure in figures)
            rows.append((sentence(names.field(name)), signs(unit), *shown, f"{(~known).sum():,}"))
    head = ("Column", "Unit", "Least", "Mean", "Greatest", "Missing")
    return Table("The weather", head, rows, text_columns=2) if rows else None


def _parts(name: str, described: dict[str, Any]) -> Iterator[Part]:
    """An object of the description, and then those within it. Layers have their own table."""
    settings, within = [], []
    for key, value in described.items():
        members = value if isinstance(value, list) else [value]
        if key in ("type", "name", "stack") or value is None or value == []:
            continue
        if key == "limiting_cell" and described.get("layout"):
            continue  # The layout decides.
        if key == "coating":
            value = _coating(described)
            members = [value]
        elif key == "path":  # A reader has no use for the author's folders.
            value = re.split(r"[/\\]", str(value))[-1]
        elif key == "at" and isinstance(value, list):
            value = "; ".join(f"row {row}, module {module}" for row, module in value)
        if all(isinstance(member, dict) and len(member) > 1 for member in members):
            # A part goes by its own name, and the module by its role.
            is_listed = isinstance(value, list)
            within += [(str(m.get("name", key)) if is_listed else key, m) for m in members]
        else:
            settings.append((names.field(key), _value(_in_celsius(key, value))))
    if settings or not within:
        title, kind = sentence(words(name)), str(described.get("type", ""))
        yield Part(title, "" if kind.lower() == title.lower().replace(" ", "") else kind, settings)
    for inner in within:
        yield from _parts(*inner)


def _coating(module: dict[str, Any]) -> str:
    coating = module_of({"module": module}, "coating").coating
    assert coating is not None
    first, *_, last = coating.wavelength.magnitude
    share = 100 * passed(coating).current
    return f"from {first:g} to {last:g} nm; passes {share:.1f} % of the current"


def _in_celsius(key: str, value: Any) -> Any:
    """A description holds temperatures in kelvin, as it does their differences."""
    is_absolute = key.startswith("temp_") or key in ("temperature", "noct")
    kelvin = re.fullmatch(r"(\d+\.?\d*) K", str(value)) if is_absolute else None
    return f"{float(kelvin[1]) - ZERO_CELSIUS:.2f} degC" if kelvin else value


def _layers(model: dict[str, Any]) -> Table | None:
    stack = (model.get("module") or {}).get("stack")
    if not stack:
        return None
    keys = ("thickness", "conductivity", "density", "specific_heat", "coverage", "absorbs")
    rows = [[layer["name"], *(_value(layer[key]) for key in keys)] for layer in stack["layers"]]
    return Table("Layers, from the front", ["Layer", *(sentence(words(k)) for k in keys)], rows)


def _value(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, list) and len(value) > 3 and all(isinstance(v, list) for v in value):
        return f"{len(value)} points"
    if isinstance(value, dict | list):
        text = ", ".join(map(_value, value.values() if isinstance(value, dict) else value))
    elif quantity := re.fullmatch(r"(-?\d[\d.]*(?:e[-+]?\d+)?) (.+)", str(value)):
        try:
            text = f"{float(quantity[1]):.6g} {signs(quantity[2])}"
        except ValueError:
            text = str(value)
        text = text.replace(" °", "°") if text.endswith(" °") else text
    else:
        text = str(value)
    return text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "…"
