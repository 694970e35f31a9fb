"""The words that a class has for itself and for its fields."""

import functools
import inspect
import re
from typing import Any

_BLOCK = re.compile(r"^(?:Attributes|Args):\n((?:(?: {4}.*)?\n?)+)", re.MULTILINE)
_ENTRY = re.compile(r"^ {4}(\w+): (.*(?:\n {8}.*)*)", re.MULTILINE)


def summary(kind: Any) -> str:
    """The first paragraph of its own docstring."""
    return _plain(_own(kind).split("\n\n")[0])


@functools.cache
def descriptions(subject: Any) -> dict[str, str]:
    """By name, the entries under `Attributes:` or `Args:`, with those of a class's bases."""
    found: dict[str, str] = {}
    for each in reversed(getattr(subject, "__mro__", [subject])):
        for block in _BLOCK.findall(_own(each)):
            found |= {name: _plain(text) for name, text in _ENTRY.findall(block)}
    return found


def _own(subject: Any) -> str:
    return inspect.cleandoc(subject.__doc__ or "")


def _plain(text: str) -> str:
    return " ".join(text.replace("`", "").split())
