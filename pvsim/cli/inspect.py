"""`pvsim inspect`."""

from pathlib import Path
from typing import Any

import click

from pvsim.cli import options
from pvsim.cli.console import echo
from pvsim.cli.summary import summary
from pvsim.module import Module
from pvsim.results.reading import load
from pvsim.scenario import Scenario, document, toml
from pvsim.scenario.writing import Writer
from pvsim.weather.inspection import inspect_weather


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=options.FILE)
@click.option(
    "--scenario", "scenario_file", type=options.FILE, help="Read weather with this one's options."
)
@options.plugin_option
@options.weather_options
def inspect(
    files: tuple[Path, ...],
    scenario_file: Path | None,
    plugins: tuple[str, ...],
    weather: dict[str, Any],
) -> None:
    """Show what is understood of weather files: format, columns, units, step, gaps and repairs.

    A scenario (.toml) is shown with every value filled in, a .PAN file as a scenario's module,
    and a result (.h5) as its summary.
    """
    suffix = files[0].suffix.lower()
    if suffix not in (".toml", ".pan", ".h5"):
        scenario = options.chosen_scenario(scenario_file, None, plugins)
        echo(inspect_weather(scenario.read_weather(files, **weather)))
    elif len(files) > 1 or weather or scenario_file:
        raise click.UsageError(f"Give {files[0]} alone, with no other file or weather option.")
    elif suffix == ".h5":
        echo(summary(load(files[0])))
    elif suffix == ".pan":
        module = Writer().value(Module.from_pan(files[0]), Module, "module")
        echo(toml.dumps({"module": module}).rstrip())
    else:
        scenario = Scenario.load(files[0], plugins)
        echo(toml.dumps(document.write(scenario.model, scenario.weather)).rstrip())
