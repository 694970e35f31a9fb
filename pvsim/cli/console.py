"""Text for a console of any encoding."""

import re
import sys

import click

_PLAINER = {"°": "deg", "²": "2", "³": "3", "×": "x", "·": "*", "−": "-", "–": "-", "±": "+/-"}


def echo(text: str = "", *, err: bool = False) -> None:
    """Print a line. Commands use this and not `print`."""
    click.echo(printable(text, err=err), err=err)


def printable(text: str, *, err: bool = False) -> str:
    """Text that the stream can encode, in which nothing from a file can steer a terminal."""
    encoding = getattr(sys.stderr if err else sys.stdout, "encoding", None) or "utf-8"

    def spelled(match: re.Match[str]) -> str:
        try:
            match[0].encode(encoding)
        except UnicodeError:
            return _PLAINER.get(match[0]) or match[0].encode("ascii", "backslashreplace").decode()
        return match[0]

    return re.sub(r"[^\x00-\x7f]", spelled, re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text))
