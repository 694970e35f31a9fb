"""What a weather file holds, and what its user must be asked before a model can run on it."""

import contextlib
from typing import Any

from pvsim.errors import Error, MissingInput, WeatherError
from pvsim.faces import record
from pvsim.plot import names
from pvsim.plot.style import sentence, signs
from pvsim.readers import read_weather
from pvsim.report import basis, remarks
from pvsim.scenario import hints
from pvsim.scenario.registry import Registry
from pvsim.scenario.weather import WeatherOptions
from pvsim.server import controls, docstrings, wording
from pvsim.server.messages import Body, Data
from pvsim.server.session import RUN_KEYS, Design, Session
from pvsim.server.uploads import Held
from pvsim.weather import Site, Weather

_USUAL_COLUMNS = ("time", "ghi", "dni", "dhi", "poa_global", "temp_air", "wind_speed")
_BY_COLUMN = ("columns.", "units.")
_ORDERS = {
    None: "As the file shows",
    True: "Day first: 31/01/2024",
    False: "Month first: 01/31/2024",
}
_OF_THE_SITE = {"site.longitude": "North and east are positive; south and west are negative."}
_OF_THE_WIND = {
    "wind_height": "Above the ground. It moves every temperature. Weather stations measure at "
    "10 m, and a plant's mast often at 2 to 3 m. Leave it empty if you do not know it."
}
_PRESET_WITHOUT_WIND = "m1"
_TEXT = {"kind": "text", "value": None, "required": False, "description": ""}
# Options of which a file may need one. Trying each tells which, without reading a message.
_TRIALS: dict[str, Any] = {"dayfirst": True, "timezone": "UTC", "decimal": ","}


def inspect_weather(session: Session, data: Any) -> Data:
    """It answers with status 200 also where the file cannot yet be used, and says why."""
    body = Body(data, RUN_KEYS)
    design, files = session.design(body), session.files(body)
    found: Data = {"ready": False, "problem": None, "questions": [], "facts": {}, "columns": []}
    options = _options(session.reader.registry)
    try:
        weather = session.weather(design, files)
    except WeatherError as error:
        asked = _what_mends(session, design, files, options) or [*wording.offered(str(error))]
        return found | _form(options, design, None, asked, str(error))
    found["columns"] = [
        {"name": name, "label": sentence(names.field(name)), "unit": signs(unit)}
        for name, unit in weather.units.items()
        if name in weather
    ]
    found["warnings"] = [wording.of_weather(str(note)) for note in weather.notes if note.warning]
    try:
        result = session.result(design, files)
    except MissingInput as error:
        asked = [path for what in error.lacks for path in _paths_for(what)]
        found["preset"] = _PRESET_WITHOUT_WIND if "wind_speed" in error.lacks else None
        return found | _form(options, design, weather, asked, wording.of_lack(error))
    except WeatherError as error:
        return found | _form(options, design, weather, [*wording.offered(str(error))], str(error))
    asked = ["wind_height"] if remarks.wind_height(result) else []
    facts = dict(basis.facts(result, of_model=False))
    return found | _form(options, design, weather, asked) | {"ready": True, "facts": facts}


def _paths_for(lack: str) -> list[str]:
    known = {
        "site": ["site.latitude", "site.longitude", "site.altitude"],
        "time zone": ["timezone"],
    }
    return known.get(lack, [f"columns.{lack}"])


def _what_mends(
    session: Session, design: Design, files: list[Held], options: list[Data]
) -> list[str]:
    """The option that a file cannot be read without. A workbook's sheets become suggestions."""
    stated, sheets = design.data.get("weather", {}), _sheets(files[0])
    next(each for each in options if each["path"] == "sheet")["suggestions"] = sheets
    if len(sheets) > 1 and "sheet" not in stated:
        return ["sheet"]
    for option in (option for option in _TRIALS if option not in stated):
        trial = session.built(design.data | {"weather": stated | {option: _TRIALS[option]}})
        with contextlib.suppress(Error):
            session.weather(trial, files)
            return [option]
    return []


def _sheets(held: Held) -> list[str]:
    import openpyxl

    # openpyxl has no error class of its own for a file that is no workbook.
    with contextlib.suppress(Exception), held.path.open("rb") as stream:
        return list(openpyxl.load_workbook(stream, read_only=True).sheetnames)
    return []


def _options(registry: Registry) -> list[Data]:
    """A control for each option of `read_weather` that is one value. Paths are within `weather`."""
    said = docstrings.descriptions(read_weather) | _OF_THE_SITE | _OF_THE_WIND
    site = [controls.control(Site, name, "site.", registry) for name in hints.fields(Site)]
    own = [controls.control(WeatherOptions, n, "", registry) for n in hints.fields(WeatherOptions)]
    found = [each | {"description": said.get(each["path"], "")} for each in [*site, *own] if each]
    for each in found:
        if each["path"] == "dayfirst":
            each["options"] = [{"value": value, "label": text} for value, text in _ORDERS.items()]
    where = {"path": "where", "label": wording.label("where"), "example": "HEADER=VALUE"}
    return [*found, _TEXT | where]


def _form(
    options: list[Data],
    design: Design,
    weather: Weather | None,
    asked: list[str],
    problem: str | None = None,
) -> Data:
    """The `problem`, the `questions` that want an answer, and the other `options`."""
    stated = design.data.get("weather", {})
    has_height = "wind_height" in stated or (weather and weather.wind_height is not None)
    if asked and not has_height:  # It matters most, so it does not wait for a form of its own.
        asked = list(dict.fromkeys([*asked, "wind_height"]))
    notes = record(weather).notes if weather else ()
    offers = wording.offered(" ".join([problem or "", *map(str, notes)]))
    named = [path.partition(".")[2] for path in [*asked, *offers] if path.startswith(_BY_COLUMN)]
    named += [*stated.get("columns", {}), *stated.get("units", {})]
    unread = list(record(weather).unread) if weather else []
    for name in dict.fromkeys([*_USUAL_COLUMNS, *named]):
        column, unit = f"columns.{name}", f"units.{name}"
        options.append(
            _TEXT | {"path": column, "label": wording.label(column), "suggestions": unread}
        )
        if name != "time":
            options.append(_TEXT | {"path": unit, "label": wording.label(unit)})
    by_path = {each["path"]: each for each in options}
    for path in offers.keys() & by_path.keys():
        known = by_path[path].get("suggestions", [])
        by_path[path]["suggestions"] = list(dict.fromkeys([*offers[path], *known]))
    return {
        "problem": problem and wording.of_weather(problem),
        "questions": [by_path.pop(path) for path in asked if path in by_path],
        "options": list(by_path.values()),
    }
