"""One run of a batch, as any worker does it."""

import pickle
from pathlib import Path
from typing import Literal, NamedTuple

import attrs

from pvsim.errors import Error
from pvsim.scenario import Scenario
from pvsim.scenario.plugins import fault
from pvsim.weather import Weather


@attrs.frozen
class Job:
    """Plain data, so that it reaches a worker whatever its model holds.

    Attributes:
        name: The result's path within the batch's folder.
        weather: The path of the weather file.
        reading: The same for all jobs that read weather alike.
        payload: The scenario and whether it runs transient, pickled.
        fingerprint: Changes with anything that the result depends on.
    """

    name: str
    weather: str
    reading: str
    payload: bytes = attrs.field(repr=False)
    fingerprint: str


class Outcome(NamedTuple):
    status: Literal["ran", "kept", "failed"]
    figures: dict[str, float]
    error: str


def failed(cause: BaseException | str) -> Outcome:
    return Outcome("failed", {}, cause if isinstance(cause, str) else fault(cause))


class Runner:
    """Keeps the last weather that it read, since a site's jobs come one after another."""

    def __init__(self) -> None:
        self._last: tuple[tuple[str, str], Weather | Error] | None = None

    def run(self, job: Job, target: Path) -> Outcome:
        try:
            scenario, transient = pickle.loads(job.payload)
            result = scenario.model.simulate(self._weather(job, scenario), transient=transient)
            figures = result.summary()
            target.parent.mkdir(exist_ok=True)
            result.save(target)
        except (Exception, SystemExit) as error:  # A user's law can raise anything.
            return failed(error)
        return Outcome("ran", figures, "")

    def _weather(self, job: Job, scenario: Scenario) -> Weather:
        key = (job.weather, job.reading)
        if self._last is None or self._last[0] != key:
            self._last = None  # Never two long series in memory.
            try:
                self._last = (key, scenario.read_weather(job.weather))
            except Error as error:
                self._last = (key, error)
        if isinstance(weather := self._last[1], Error):
            raise weather
        return weather
