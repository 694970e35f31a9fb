"""From a request's scenario and weather to a result, with the latest of each kept."""

import json
import threading
from collections.abc import Callable, Hashable
from typing import Any, Generic, NamedTuple, TypeVar

import attrs

from pvsim.empirical.heating_light import MOST_SOILING
from pvsim.errors import ModelError, quiet
from pvsim.faces import record
from pvsim.notes import finding
from pvsim.results import Result
from pvsim.scenario import Scenario
from pvsim.scenario.editing import Editor
from pvsim.scenario.reading import Reader, key_of, located
from pvsim.scenario.scenario import of_data
from pvsim.server import limits, messages
from pvsim.server.limits import Refusal
from pvsim.server.messages import Body, Data
from pvsim.server.uploads import Held, Uploads, by_name, renamed
from pvsim.studies import Uncertainty
from pvsim.studies.figures import DEFAULTS, Options
from pvsim.units import Spec
from pvsim.weather import Weather
from pvsim.weather.weather import as_weather

T = TypeVar("T")

DESIGN_KEYS = ("scenario", "set")
RUN_KEYS = (*DESIGN_KEYS, "weather", "soiling")

_KEPT_VALUES = 20_000_000
_SOILING = Spec("%", min=0, max=100 * MOST_SOILING)


class Design(NamedTuple):
    data: Data
    scenario: Scenario
    warnings: tuple[str, ...]
    """Those that building it gave."""

    @property
    def model(self) -> Any:
        return self.scenario.model


class Recent(Generic[T]):
    """The latest values, up to a count and to a total size. The last one always stays."""

    def __init__(self, count: int, size: Callable[[T], int] = lambda _: 0) -> None:
        self._count, self._size, self._lock = count, size, threading.Lock()
        self._values: dict[Hashable, T] = {}

    def peek(self, key: Hashable) -> T | None:
        return self._values.get(key)

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        value = make() if (known := self.peek(key)) is None else known
        with self._lock:
            self._values.pop(key, None)
            while self._values and (
                len(self._values) >= self._count
                or sum(map(self._size, [value, *self._values.values()])) > _KEPT_VALUES
            ):
                del self._values[next(iter(self._values))]
            self._values[key] = value
        return value


class Session:
    """Its reader has no folder, and is the only thing that makes objects of a request."""

    def __init__(self, reader: Reader, uploads: Uploads) -> None:
        assert reader.folder is None
        self.reader, self.uploads = reader, uploads
        self.studies = Recent[Uncertainty](2)
        self._designs = Recent[Design](2 * limits.DESIGNS)
        self._weathers = Recent[Weather](2)
        self._results = Recent[Result](limits.DESIGNS + 2, _size)

    def design(self, body: Body) -> Design:
        return self.changed(self.built(body.need("scenario", dict)), body.get("set", dict) or {})

    def built(self, data: Data) -> Design:
        self.check(data)

        def build() -> Design:
            with quiet() as warnings:
                return Design(data, of_data(data, self.reader), tuple(dict.fromkeys(warnings)))

        return self._designs.get(json.dumps(data), build)

    def check(self, data: Data) -> None:
        """What must hold of any tables before the reader sees them."""
        messages.check(data, has_null=False)
        limits.check_tables(data)

    def editor(self, design: Design) -> Editor:
        return Editor(design.data, design.model, self.reader)

    def changed(self, design: Design, values: Data) -> Design:
        """An error is about one of these paths, in the words of the request."""
        if not values:
            return design
        limits.require(len(values), limits.TABLES, "values to set", "Send fewer.")
        try:
            return self.built(self.editor(design).with_values(values))
        except Exception as error:
            key = key_of(error) or ""
            named = [p for p in values if p.rpartition(".")[2] == key.rpartition(".")[2]]
            if len(values) == 1 or named:
                vars(error)["key"] = path = (named or [*values])[0]
                if named and str(error).startswith(key):
                    error.args = (path + str(error).removeprefix(key),)
            raise

    def files(self, body: Body) -> list[Held]:
        given = body.need("weather", str, list)
        with located("weather"):
            listed = [given] if isinstance(given, str) else given
            if not listed:
                raise Refusal("weather must give the id of at least one file.")
            limits.require(len(listed), limits.UPLOADS, "weather files", "Use pvsim run.")
            return [self.uploads.find(key) for key in listed]

    def weather(self, design: Design, files: list[Held]) -> Weather:
        def read() -> Weather:
            with located("weather"), by_name(files), quiet():
                data = record(design.scenario.read_weather([held.path for held in files]))
                limits.check_run(None, len(data))
            notes = (attrs.evolve(n, message=renamed(n.message, files)) for n in data.notes)
            return as_weather(attrs.evolve(data, notes=tuple(notes)))

        return self._weathers.get((*files, json.dumps(design.data.get("weather", {}))), read)

    def simulated(self, design: Design, files: list[Held]) -> Result:
        """The warnings of the design's making are among its notes, as they are in the shell."""
        weather = self.weather(design, files)
        limits.check_run(design.model, len(weather))
        with quiet() as warnings:
            result = design.model.simulate(weather)
        known = {note.message for note in result.notes}
        texts = (text for text in dict.fromkeys([*design.warnings, *warnings]) if text not in known)
        notes = (*result.notes, *(finding("warning", text) for text in texts))
        return Result(attrs.evolve(record(result), notes=notes), result.weather)

    def result(self, design: Design, files: list[Held]) -> Result:
        return self._results.get(run_key(design, files), lambda: self.simulated(design, files))

    def several(self, body: Body) -> dict[str, Result]:
        """The results of a request's `designs`, which are scenarios by name."""
        named, files, results = body.need("designs", dict), self.files(body), {}
        limits.require(len(named), limits.DESIGNS, "designs", "Use pvsim batch.")
        for name, data in named.items():
            with located("designs"):
                if not isinstance(data, dict):
                    raise Refusal("designs must give a scenario for each name.")
                try:
                    results[name] = self.result(self.built(data), files)
                except ModelError as error:
                    raise ModelError(f"{name}: {error}") from error.__cause__
        return results


def options_of(body: Body) -> Options:
    """As in the shell, a plain number is a fraction."""
    if (given := body.get("soiling", str, float)) is None:
        return DEFAULTS
    with located("soiling"):
        return Options(
            soiling=_SOILING.convert(given, "soiling") if isinstance(given, str) else given
        )


def run_key(design: Design, files: list[Held]) -> Hashable:
    return json.dumps(design.data), *files


def _size(result: Result) -> int:
    data = record(result)
    values = sum(each.size for each in (*data.columns.values(), *data.cells.values()))
    return values * (1 + len(data.sides))
