"""Options that several commands share.

```python
@click.command()
@weather_files     # gives files: tuple[Path, ...]
@weather_options   # gives weather: the options given, for Scenario.read_weather(files, **weather)
def command(files, weather): ...
```
"""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from pvsim import presets
from pvsim.errors import did_you_mean
from pvsim.scenario import Scenario
from pvsim.scenario.registry import Registry
from pvsim.scenario.scenario import of_preset
from pvsim.weather import Site

Command = Callable[..., Any]

FILE = click.Path(path_type=Path, readable=False)
"""A path, unchecked: the library says best what is wrong with a file."""

DEFAULT_PRESET = "open_rack"

weather_files = click.argument("files", metavar="WEATHER...", nargs=-1, required=True, type=FILE)

plugin_option = click.option(
    "--plugin",
    "plugins",
    metavar="MODULE|FILE.py",
    multiple=True,
    help="Python code, which is run, with classes that the scenario names. Repeatable.",
)

title_option = click.option(
    "--title", metavar="TEXT", help="The report's heading.  [default: the first file's name]"
)


def figure_options(command: Command) -> Command:
    """Add the options that figures need, and pass those given as the dict `settings`."""

    @click.option(
        "--soiling",
        metavar="LOSS",
        help="The soiling loss in PVsyst or SAM, for their coefficients: 2%.  [default: 0]",
    )
    @click.option(
        "--activation-energy",
        metavar="ENERGY",
        help="For the equivalent temperature: 1.1eV, or 60kJ/mol.  [default: 0.8eV]",
    )
    @functools.wraps(command)
    def gathered(*arguments: Any, **options: Any) -> Any:
        from pvsim.studies.figures import Options

        given = {name: options.pop(name) for name in ("soiling", "activation_energy")}
        settings = {name: text for name, text in given.items() if text is not None}
        Options(**settings)  # A mistake is refused before any work.
        return command(*arguments, settings=settings, **options)

    return gathered


def title_of(path: Path) -> str:
    return path.stem.replace("_", " ")


def outputs_option(help: str, default: str = "") -> Callable[[Command], Command]:
    help += " Repeatable." + (f"  [default: {default}]" if default else "")
    return click.option("-o", "--output", "outputs", type=FILE, multiple=True, help=help)


def chosen_scenario(
    scenario_file: Path | None, preset: str | None, plugins: Sequence[str] = ()
) -> Scenario:
    """A scenario file, or else a preset."""
    if scenario_file is not None and preset is not None:
        raise click.UsageError(
            'Give --scenario or --preset, not both. A scenario can start with preset = "NAME".'
        )
    if scenario_file is not None:
        return Scenario.load(scenario_file, plugins=plugins)
    if plugins:
        Registry.with_plugins(plugins)
        raise click.UsageError(
            "--plugin has no effect without a --scenario that names its classes."
        )
    name = DEFAULT_PRESET if preset is None else preset
    if name not in presets.__all__:
        hint = did_you_mean(name, presets.__all__, otherwise="Choose from")
        raise click.UsageError(f"There is no preset {name!r}.{hint}")
    return of_preset(name)


def _pairs(_: click.Context, option: click.Parameter, given: Sequence[str]) -> Any:
    pairs: dict[str, Any] = {}
    for pair in given:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name and equals and (value or option.name == "columns")):
            raise click.BadParameter(f"Write {option.metavar}, not {pair!r}.")
        if name not in pairs:
            pairs[name] = value or None
        elif option.name == "columns" and name == "temp_module" and value and pairs[name]:
            earlier = pairs[name] if isinstance(pairs[name], list) else [pairs[name]]
            pairs[name] = [*earlier, value]
        else:
            raise click.BadParameter(f"{name} is given twice. Keep one.")
    return pairs or None


def _pair_option(flag: str, name: str, metavar: str, help: str) -> Callable[[Command], Command]:
    return click.option(flag, name, metavar=metavar, multiple=True, callback=_pairs, help=help)


_WEATHER = {
    "columns": _pair_option(
        "--column",
        "columns",
        "NAME=HEADER",
        "The file's column for a name, as in temp_air=T2; NAME= leaves it out. Repeatable; "
        "several for temp_module are averaged.",
    ),
    "units": _pair_option(
        "--unit", "units", "NAME=UNIT", "A column's unit, as in temp_air=degF. Repeatable."
    ),
    "where": _pair_option(
        "--where", "where", "HEADER=VALUE", "Keep the rows that have this value. Repeatable."
    ),
    "timezone": click.option(
        "--timezone", metavar="ZONE", help="The zone of the stamps: Europe/Berlin, UTC+1."
    ),
    "label": click.option(
        "--label",
        type=click.Choice(["start", "center", "end"]),
        help="Where a stamp sits in its interval.",
    ),
    "step": click.option(
        "--step", metavar="TIME", help="How long a row lasts, for samples with time between: 1h."
    ),
    "shift": click.option(
        "--shift", metavar="TIME", help="Added to each stamp, for a clock that is off: 8h, -38min."
    ),
    "dayfirst": click.option(
        "--dayfirst/--monthfirst", default=None, help="Whether 01/02/2024 is February or January."
    ),
    "latitude": click.option("--latitude", metavar="DEGREES", help="North of the equator."),
    "longitude": click.option("--longitude", metavar="DEGREES", help="East of Greenwich."),
    "altitude": click.option(
        "--altitude", metavar="METRES", help="With --latitude and --longitude: 1650, or 5400ft."
    ),
    "wind_height": click.option(
        "--wind-height",
        metavar="METRES",
        callback=lambda _, __, text: text and _with_unit(text, "m"),
        help="The anemometer's height: 10, or 30ft.",
    ),
    "encoding": click.option("--encoding", metavar="NAME", help="The text's encoding: cp1252."),
    "decimal": click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    "sheet": click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
}


def weather_options(command: Command) -> Command:
    """Add an option for each of `read_weather`'s, and pass those given as the dict `weather`."""

    @functools.wraps(command)
    def gathered(*arguments: Any, **options: Any) -> Any:
        weather = {name: options.pop(name) for name in _WEATHER}
        weather["site"] = _site(*map(weather.pop, ("latitude", "longitude", "altitude")))
        given = {name: value for name, value in weather.items() if value is not None}
        return command(*arguments, weather=given, **options)

    decorated: Command = gathered
    for option in reversed(_WEATHER.values()):
        decorated = option(decorated)
    return decorated


def _site(latitude: str | None, longitude: str | None, altitude: str | None) -> Site | None:
    if latitude is None and longitude is None and altitude is None:
        return None
    if latitude is None or longitude is None:
        raise click.UsageError("A site needs both --latitude and --longitude.")
    north, east = (_with_unit(angle, "deg") for angle in (latitude, longitude))
    return Site(latitude=north, longitude=east, altitude=_with_unit(altitude or "0", "m"))


def _with_unit(text: str, unit: str) -> str:
    """For an option whose help names the unit of a bare number."""
    return f"{text} {unit}" if text.rstrip()[-1:].isdigit() else text
