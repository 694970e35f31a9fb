"""What the fields of an attrs class accept, from their annotations."""

import types
import typing
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np


def fields(kind: type) -> "dict[str, attrs.Attribute[Any]]":
    """The arguments of a class, by the names that its constructor takes."""
    return {field.alias: field for field in attrs.fields(kind) if field.init}


def hint_of(kind: type, field: "attrs.Attribute[Any]") -> Any:
    """A field's annotation; without a usable one, the type of a plain default, or `Any`."""
    hint: Any = field.type
    if isinstance(hint, str):
        try:
            hint = typing.get_type_hints(kind)[field.name]
        except (NameError, TypeError, AttributeError, SyntaxError, KeyError):
            hint = None
    if hint is None:
        return {bool: bool, str: str, int: float, float: float}.get(type(field.default), Any)
    return hint


def choices(hint: Any) -> tuple[Any, ...]:
    """The members of a union, or the hint alone."""
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        return typing.get_args(hint)
    return (hint,)


def words(hint: Any) -> tuple[Any, ...]:
    """The values of the `Literal`s among a hint's choices."""
    literals = (option for option in choices(hint) if origin(option) is typing.Literal)
    return tuple(word for literal in literals for word in typing.get_args(literal))


def origin(hint: Any) -> Any:
    return typing.get_origin(hint) or hint


def is_list(hint: Any) -> bool:
    return origin(hint) in (tuple, list, Sequence, np.ndarray)


def is_mapping(hint: Any) -> bool:
    return origin(hint) in (dict, Mapping)


def is_object(hint: Any) -> bool:
    """Whether a hint stands for classes that a table describes."""
    return isinstance(hint, type) and (attrs.has(hint) or getattr(hint, "_is_protocol", False))


def members(hint: Any, count: int) -> tuple[Any, ...]:
    """The hint of each member of a list. A tuple of fixed length gives its own count."""
    inner = typing.get_args(hint)
    if origin(hint) is np.ndarray or not inner:
        return (Any,) * count
    return inner if origin(hint) is tuple and inner[-1] is not ... else (inner[0],) * count


def entry(hint: Any) -> Any:
    """The hint of a mapping's values."""
    return (*typing.get_args(hint), Any, Any)[1]
