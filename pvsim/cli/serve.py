"""`pvsim serve`."""

import contextlib
import signal
import threading
import webbrowser
from pathlib import Path
from typing import Any

import click

from pvsim.cli import options
from pvsim.cli.console import echo
from pvsim.cli.demo import _weather_file


@click.command()
@click.argument("files", metavar="[WEATHER]...", nargs=-1, type=options.FILE)
@click.option("--scenario", type=options.FILE, help="The design to open on.  [default: open_rack]")
@options.plugin_option
@click.option(
    "--port",
    type=click.IntRange(0, 65_535),
    metavar="NUMBER",
    default=0,
    help="On 127.0.0.1.  [default: 0, for any free port]",
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@options.weather_options
def serve(
    files: tuple[Path, ...],
    scenario: Path | None,
    plugins: tuple[str, ...],
    port: int,
    no_browser: bool,
    weather: dict[str, Any],
) -> None:
    """Design a mounting in the browser, on the WEATHER files of one site or on an example year.

    The page and its JSON API are served to this machine alone. Ctrl-C stops them.
    """
    from pvsim.server.listening import server

    with server(
        files or [_weather_file()],
        names=[] if files else ["greensboro.csv"],
        scenario=scenario or options.DEFAULT_PRESET,
        plugins=plugins,
        options=weather,
        port=port,
    ) as serving:
        echo(f"pvsim is at {serving.address}\nPress Ctrl-C to stop it.")
        if not no_browser:  # Opening it waits until some browsers are closed again.
            threading.Thread(target=webbrowser.open, args=[serving.address], daemon=True).start()
        # Either signal then ends in the deletion of the uploads.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with contextlib.suppress(KeyboardInterrupt):
            serving.serve_forever()
