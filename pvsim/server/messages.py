"""JSON in and out, and errors as JSON."""

import json
import math
import re
import traceback
from collections.abc import Collection
from typing import Any

from pvsim.errors import Error, MissingInput, WeatherError, did_you_mean
from pvsim.report.figures_file import plain
from pvsim.scenario import plugins
from pvsim.scenario.reading import key_of, located
from pvsim.server import limits, wording
from pvsim.server.limits import Refusal

Data = dict[str, Any]

_KINDS = {dict: "an object", list: "a list", str: "text", int: "a whole number", float: "a number"}
_LARGEST: dict[type, float] = {int: 2**63}
_TOO_DEEP = f"The request is nested over {limits.JSON_DEPTH} deep."
_SURROGATE = re.compile(r"[\ud800-\udfff]")
_FOLDERS = re.compile(r"""(?<![^\s'"(])(?:[A-Za-z]:)?[/\\]+(?:[^\s/\\'"]+[/\\]+)+""")


class Body:
    """A request's JSON object, whose fields are checked as they are taken."""

    def __init__(self, data: Any, keys: Collection[str]) -> None:
        if not isinstance(data, dict):
            raise Refusal(f"Send a JSON object, with any of {', '.join(keys)}.")
        for key in data.keys() - set(keys):
            hint = did_you_mean(key, keys, otherwise="The keys here are")
            with located(key):
                raise Refusal(f"{key!r} is not a key of this request.{hint}")
        self._data: Data = data

    def get(self, key: str, *kinds: type) -> Any:
        """None if it is left out."""
        value = self._data.get(key)
        if value is None or type(value) in kinds or (type(value) is int and float in kinds):
            return value
        with located(key):
            raise Refusal(f"{key} must be {' or '.join(_KINDS[kind] for kind in kinds)}.")

    def need(self, key: str, *kinds: type) -> Any:
        if (value := self.get(key, *kinds)) is None:
            with located(key):
                raise Refusal(f"The request needs {key}, as {_KINDS[kinds[0]]}.")
        return value


def parsed(content: bytes) -> Any:
    try:
        data = json.loads(content)
    except RecursionError:
        raise Refusal(_TOO_DEEP, 413) from None
    except ValueError as error:
        raise Refusal(f"The request is not valid JSON: {error}.") from None
    check(data)
    return data


def check(data: Any, *, has_null: bool = True, depth: int = 0) -> None:
    """Refuse what JSON and TOML cannot both hold, and what is beyond the limits."""
    if depth > limits.JSON_DEPTH:
        raise Refusal(_TOO_DEEP, 413)
    if isinstance(data, dict | list):
        for item in [*data, *data.values()] if isinstance(data, dict) else data:
            check(item, has_null=has_null, depth=depth + 1)
    elif isinstance(data, str):
        limits.require(len(data), limits.TEXT, "characters in one text", "Shorten it.")
        if _SURROGATE.search(data):
            raise Refusal("A text holds half of a surrogate pair. Send it as UTF-8.")
    elif data is None:
        if not has_null:
            raise Refusal("A scenario has no null. Leave the key out, or give false for none.")
    elif not (isinstance(data, int | float) and abs(data) < _LARGEST.get(type(data), math.inf)):
        raise Refusal(f"{str(data)[:30]} is not text, or a finite number within 64 bits.")


def encoded(data: Any) -> bytes:
    return json.dumps(plain(data), allow_nan=False, separators=(",", ":")).encode()


def failure(error: BaseException) -> tuple[int, Data]:
    """The status, and what the client is told. It names no folder of this machine."""
    place = plugins.users_line(error)
    if isinstance(error, Error):
        status, message = getattr(error, "status", 422), wording.of_bounds(str(error))
        if isinstance(error, WeatherError):
            message = wording.of_weather(message)
    elif isinstance(error, MemoryError):
        status, message = 413, "There is not enough memory. Use shorter weather."
    elif place:
        status, message = 422, f"A plugin failed. {plugins.fault(error)}"
    elif isinstance(error, ArithmeticError):
        status, message = 422, "A value is too large or too small to calculate with. Check them."
    else:
        traceback.print_exception(error)
        status, message = 500, "This is a fault in pvsim. Its terminal shows the details."
    if place:
        message = _FOLDERS.sub("", message.replace(place, re.split(r"[/\\]", place)[-1]))
    told: Data = {"message": message, "path": key_of(error)}
    if isinstance(error, MissingInput):  # Its own mend is written for Python.
        told |= {"message": wording.of_lack(error), "lacks": list(error.lacks)}
    return status, told
