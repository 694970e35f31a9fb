"""Reading weather for a command, and advice on what it lacks in the command's own flags."""

import contextlib
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pvsim.errors import WeatherError
from pvsim.scenario import Scenario, toml
from pvsim.scenario.shell import quoted
from pvsim.weather import Weather

_SITE = "--latitude DEGREES --longitude DEGREES"
_ZONE = "--timezone ZONE, where ZONE is that of the file's clock, such as UTC-7 or Europe/Berlin"
_WIND = (
    "If the file has wind under another name, give --column wind_speed=HEADER. Otherwise use a "
    "model that needs no wind: --preset m1."
)


def read(scenario: Scenario, files: Sequence[Path], options: Mapping[str, Any]) -> Weather:
    """The files as one logger's weather."""
    for path in files:
        _refuse_module(path)
    return scenario.read_weather(files, **options)


def _refuse_module(path: Path) -> None:
    if path.suffix.lower() == ".pan":
        raise WeatherError(
            f"{path} is a PVsyst module file, not weather. To see the module: pvsim inspect "
            f"{quoted(path)}\nTo use it, give a weather file and --scenario site.toml, with this "
            f'in site.toml:\n  preset = "open_rack"\n  module.pan = {_toml_path(path)}'
        )


def _toml_path(path: Path) -> str:
    return toml.dumps({"pan": path.as_posix()}).removeprefix("pan = ").rstrip()


@contextlib.contextmanager
def advice_on(weather: Weather) -> Iterator[None]:
    """Replace the library's advice on what this weather lacks, which is written for Python."""
    try:
        yield
    except WeatherError as error:
        error.args = (_for_the_shell(str(error), weather),)
        raise


def _for_the_shell(message: str, weather: Weather) -> str:
    need, sun, _ = message.partition("needs the sun's position, but ")
    if sun and (lacks := _sun_lacks(weather)):
        flags = " ".join(lacks.values())
        return f"{need}{sun}the weather has no {' and no '.join(lacks)}. Give {flags}."
    return re.sub(r"Assume one by with_columns\(wind_speed.*", _WIND, message)


def _sun_lacks(weather: Weather) -> dict[str, str]:
    """All that is missing, so that one more try is enough."""
    needs = (("site", weather.site, _SITE), ("time zone", weather.index.tz, _ZONE))
    return {name: flags for name, given, flags in needs if given is None}
