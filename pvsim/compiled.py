"""The optional compiled loops of `_kernels.c`. Without a C compiler, pvsim runs on NumPy alone."""

import importlib
from collections.abc import Iterable
from typing import Any

import numpy as np

MOST_NODES = 8

kernels: Any
try:
    kernels = importlib.import_module("pvsim._kernels")
except ImportError:
    kernels = None


def call(name: str, inputs: Iterable[Any], outputs: int, rows: int, *sizes: int) -> list[Any]:
    """Run a kernel on floats, `None` for zero, and arrays of `rows` values; give its outputs."""
    results = [np.empty(rows) for _ in range(outputs)]
    getattr(kernels, name)([*map(_column, inputs), *results], *sizes, rows)
    return results


def _column(value: Any) -> Any:
    if value is None or isinstance(value, float):
        return value
    return np.ascontiguousarray(value, dtype=float) if np.ndim(value) else float(value)
