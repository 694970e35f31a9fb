"""`pvsim optimize`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs
import click

from pvsim import studies
from pvsim.cli import models, options
from pvsim.cli.console import echo, with_warnings
from pvsim.cli.output import check_outputs, unused_name, write_page, wrote
from pvsim.cli.summary import caution
from pvsim.cli.weather import read, shell_advice
from pvsim.files import write_csv
from pvsim.report import remarks
from pvsim.scenario import Scenario
from pvsim.scenario.builder import refuse_undoing
from pvsim.scenario.scenario import with_options
from pvsim.scenario.shell import run_command
from pvsim.studies.variables import Choices

_INTERRUPTED = 130  # As a shell reports Ctrl-C.


def _bounds(text: str) -> Any:
    if ":" in text:
        return tuple(models.listed(text, ":", least=2, most=2))
    return Choices(models.listed(text, least=2))


def _limit_option(flag: str, help: str) -> Callable[[options.Command], options.Command]:
    return click.option(
        flag, metavar="FIGURE=VALUE", multiple=True, callback=models.by_name(), help=help
    )


@click.command()
@options.weather_files
@options.outputs_option(
    "The best design as a .toml scenario, an .html report, every run as .csv, or the figures as "
    ".json. The scenario is always written.",
    default="NAME-best.toml, in this folder",
)
@models.one_model
@click.option(
    "--vary",
    metavar="PATH=LOW:HIGH",
    multiple=True,
    required=True,
    callback=models.by_name(_bounds, "PATH=LOW:HIGH or PATH=WORD,WORD"),
    help="A parameter and its bounds, as in array.standoff=2cm:15cm; or its choices, as in "
    "array.orientation=portrait,landscape. Repeatable.",
)
@click.option(
    "--maximize", metavar="FIGURE", help="Such as specific_yield; or one of the varied paths."
)
@click.option("--minimize", metavar="FIGURE", help="Such as temp_98, or array.standoff.")
@_limit_option("--at-most", "An upper limit, as in temp_98=70. Repeatable.")
@_limit_option("--at-least", "A lower limit, as in specific_yield=1600. Repeatable.")
@click.option(
    "--max-runs", type=click.IntRange(1), help="The most runs.  [default: 30 for each range]"
)
@click.option("--steady", is_flag=True, help="Leave out heat capacity: each row stands alone.")
@options.figure_options
@options.title_option
@options.weather_options
def optimize(
    files: tuple[Path, ...],
    outputs: tuple[Path, ...],
    choice: models.Choice,
    steady: bool,
    settings: dict[str, Any],
    title: str | None,
    weather: dict[str, Any],
    **goal: Any,
) -> None:
    """Find the design with the best figure on the WEATHER files, within bounds and limits.

    Ctrl-C ends the search and keeps the best design so far. It exits with 1, and saves no
    scenario, if no design keeps the limits.
    """
    if (goal["maximize"] is None) == (goal["minimize"] is None):
        raise click.UsageError("Give one of --maximize and --minimize.")
    if twice := choice.values.keys() & goal["vary"].keys():
        raise click.UsageError(f"{min(twice)} is both set and varied. Keep one.")
    if not any(output.suffix.lower() == ".toml" for output in outputs):
        outputs += (unused_name(f"{files[0].stem}-best", ".toml"),)
    check_outputs(outputs, (".toml", ".html", ".csv", ".json"), [*files, *choice.files])
    scenario = choice.one()
    refuse_undoing(scenario.model, choice.values, goal["vary"])
    data = read(scenario, files, weather)
    with shell_advice():
        best = studies.optimize(
            scenario, data, transient=not steady, progress=sys.stderr.isatty(), **goal, **settings
        )
    best = attrs.evolve(best, result=with_warnings(best.result, besides=best.notes))
    echo("\n".join([repr(best), *caution(remarks.wind_height(best.result))]))
    design = with_options(Scenario(best.model, weather=scenario.weather), weather)
    written = [o for o in outputs if best.feasible or o.suffix.lower() != ".toml"]
    for output in written:
        if output.suffix.lower() == ".toml":
            design.save(output, plugins=choice.plugins)
        elif output.suffix.lower() == ".csv":
            write_csv(best.trials, output)
        else:
            write_page(best, output, title or options.title_of(files[0]), settings)
    wrote(written)
    for output in (o for o in written if o.suffix.lower() == ".toml"):
        echo(f"For its intervals: {run_command(output, choice.plugins)} --uncertainty")
    if best.interrupted or not best.feasible:
        raise click.exceptions.Exit(_INTERRUPTED if best.interrupted else 1)
