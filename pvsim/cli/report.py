"""`pvsim report`."""

from pathlib import Path

import click

from pvsim.cli import options
from pvsim.cli.console import echo
from pvsim.cli.output import check_output, write_result
from pvsim.results.reading import load


@click.command()
@click.argument("file", metavar="FILE.h5", type=options.FILE)
@click.option("-o", "--output", type=options.FILE, help="The report.  [default: FILE.html]")
def report(file: Path, output: Path | None) -> None:
    """Write the report of a saved result, as one HTML file that needs no network."""
    output = output or file.parent / f"{file.stem}.html"
    check_output(output, [".html"], [file])
    write_result(load(file), output)
    echo(f"Wrote {output}")
