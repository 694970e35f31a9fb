"""The group of commands, and the one place where faults become messages."""

import importlib
import warnings
from collections import Counter
from typing import Any

import click

from pvsim._version import __version__
from pvsim.cli.console import printable, show_warning
from pvsim.errors import Error, did_you_mean

# Each is the click command of that name in the module of that name, loaded only when it is used.
_COMMANDS = {
    "demo": "Run a real year with no input, and write a scenario to start from.",
    "run": "Simulate a model through weather files.",
    "serve": "Design a mounting in the browser.",
    "optimize": "Find the best design within bounds and limits.",
    "inspect": "Show what is understood of a weather, scenario, PAN or result file.",
    "report": "Write the HTML report of saved results, or of a saved fit.",
    "fit": "Calibrate a model on measured module temperatures.",
    "compare": "Score several models on measured module temperatures.",
    "check": "Find the faults of a logger's sensors.",
    "batch": "Run many simulations.",
}


class _Group(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = getattr(importlib.import_module(f"pvsim.cli.{cmd_name}"), cmd_name)
        return command

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in _COMMANDS and not (ctx.resilient_parsing or args[0].startswith("-")):
            ctx.fail(f"No such command {args[0]!r}.{did_you_mean(args[0], _COMMANDS)}")
        name, command, rest = super().resolve_command(ctx, args)
        if command is not None and not ctx.resilient_parsing:
            _refuse_repeats(command, click.Context(command, ctx, name), list(rest))
        return name, command, rest

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning
            try:
                return super().invoke(ctx)
            except (click.ClickException, click.Abort, click.exceptions.Exit, BrokenPipeError):
                raise
            except Exception as error:
                if (message := _message(error)) is None:
                    raise  # A fault of pvsim's own, whose report needs the traceback.
                message = " ".join([message, *getattr(error, "__notes__", ())])
                raise click.ClickException(printable(message, err=True)) from None


def _message(error: Exception) -> str | None:
    from pvsim.scenario.plugins import fault, users_line

    place = users_line(error)
    if isinstance(error, Error):
        return str(error) if place is None or place in str(error) else f"{error} ({place})"
    if isinstance(error, MemoryError):
        return "There is not enough memory. Split the weather into shorter files."
    return fault(error) if place or isinstance(error, OSError) else None


def _refuse_repeats(command: click.Command, context: click.Context, arguments: list[str]) -> None:
    """Click would keep the last of them, and drop the others in silence."""
    given = command.make_parser(context).parse_args(arguments)[2]
    for option, count in Counter(given).items():
        if count > 1 and isinstance(option, click.Option) and not option.multiple:
            flags = " or ".join([option.opts[-1], *option.secondary_opts])
            raise click.UsageError(f"{flags} is given {count} times. Keep one.", context)


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="pvsim", message="%(prog)s %(version)s")
def main() -> None:
    """PV module temperature from an energy balance. Start with: pvsim demo --out demo"""
