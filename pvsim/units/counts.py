"""Whole numbers: rows, cells, runs and workers. NumPy's integers count, and booleans do not."""

import numbers
import os
from typing import Any

import attrs

from pvsim.errors import ModelError


def is_whole(value: object) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def whole(value: Any, name: str, least: int = 1, most: int | None = None) -> int:
    """A user's value as an `int`, once it is checked."""
    if is_whole(value) and least <= value and (most is None or value <= most):
        return int(value)
    end = "up" if most is None else f"to {most:,}"
    raise ModelError(f"{name} is {value!r}. Give a whole number from {least:,} {end}.")


def count(default: Any = attrs.NOTHING, least: int = 1, most: int | None = None) -> Any:
    """Declare a field that holds a whole number. A default of `None` makes it optional."""

    def convert(value: object, field: Any) -> int | None:
        return None if value is default is None else whole(value, field.alias, least, most)

    return attrs.field(default=default, converter=attrs.Converter(convert, takes_field=True))


def worker_count(workers: object) -> int:
    """As many as were asked for; for `None`, the cores that this process may use."""
    if workers is not None:
        return whole(workers, "workers")
    usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    return len(usable) or os.cpu_count() or 1
