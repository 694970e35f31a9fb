"""JSON in and out, and errors as JSON."""

import json
import math
import re
import traceback
from collections.abc import Collection
from typing import Any

from pvsim.errors import Error, MissingInput, did_you_mean
from pvsim.report.figures_file import plain
from pvsim.scenario import plugins
from pvsim.scenario.reading import key_of, located
from pvsim.server import limits
from pvsim.server.limits import Refusal

Data = dict[str, Any]

_KINDS = {dict: "an object", list: "a list", str: "text", int: "a whole number", float: "a number"}
_FOLDERS = re.compile(r"""(?<![^\s'"(])(?:[A-Za-z]:)?[/\\]+(?:[^\s/\\'"]+[/\\]+)+""")


class Body:
    """A request's JSON object, whose fields are checked as they are taken."""

    def __init__(self, data: Any, keys: Collection[str]) -> None:
        if not isinstance(data, dict):
            raise Refusal(f"Send a JSON object, with any of {', '.join(keys)}.")
        for key in data.keys() - set(keys):
            hint = did_you_mean(key, keys) or f" The keys here are {', '.join(keys)}."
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
        _check(data, 0)
    except RecursionError:
        raise Refusal(f"The JSON is nested over {limits.JSON_DEPTH} deep.", 413) from None
    except ValueError as error:
        raise Refusal(f"The request is not valid JSON: {error}.") from None
    return data


def _check(data: Any, depth: int) -> None:
    if depth > limits.JSON_DEPTH:
        raise RecursionError
    if isinstance(data, dict | list):
        for item in [*data, *data.values()] if isinstance(data, dict) else data:
            _check(item, depth + 1)
    elif isinstance(data, str):
        data.encode()  # Half of a surrogate pair could not be written to any file.
    elif isinstance(data, int | float) and not abs(data) < (
        2**63 if type(data) is int else math.inf
    ):
        raise ValueError("a number is not finite, or is beyond 64 bits")


def encoded(data: Any) -> bytes:
    return json.dumps(plain(data), allow_nan=False, separators=(",", ":")).encode()


def failure(error: BaseException) -> tuple[int, Data]:
    """The status, and what the client is told. It names no folder of this machine."""
    place = plugins.users_line(error)
    if isinstance(error, Error):
        status, message = getattr(error, "status", 422), str(error)
    elif isinstance(error, MemoryError):
        status, message = 413, "There is not enough memory. Use shorter weather."
    elif place:
        status, message = 422, f"A plugin failed. {plugins.fault(error)}"
    else:
        traceback.print_exception(error)
        status, message = 500, "This is a fault in pvsim. Its terminal shows the details."
    if place:
        message = _FOLDERS.sub("", message.replace(place, re.split(r"[/\\]", place)[-1]))
    told: Data = {"message": message, "path": key_of(error)}
    if isinstance(error, MissingInput):  # Its own mend is written for Python.
        told |= {"message": error.problem, "lacks": list(error.lacks)}
    return status, told
