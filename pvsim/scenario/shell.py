"""Commands that a user can paste."""

import os
import shlex
import subprocess
from collections.abc import Iterable

from pvsim.files import PathLike


def quoted(word: PathLike) -> str:
    return subprocess.list2cmdline([word]) if os.name == "nt" else shlex.quote(str(word))


def run_command(scenario: PathLike, plugins: Iterable[PathLike]) -> str:
    flags = "".join(f" --plugin {quoted(plugin)}" for plugin in plugins)
    return f"pvsim run WEATHER --scenario {quoted(scenario)}{flags}"
