"""The `pvsim` command: arguments in, text out."""

from pvsim.cli.group import main

__all__ = ["main"]
