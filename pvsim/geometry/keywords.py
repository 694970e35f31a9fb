"""Plain errors for a wrong or missing argument of an array, and a repr in the same names."""

from typing import Any, Self

import attrs

from pvsim.errors import ModelError, did_you_mean


def _arguments(kind: type) -> dict[str, Any]:
    return {field.alias: field for field in attrs.fields(kind) if field.init}


class ByKeywords:
    """For attrs classes whose private fields take their arguments without the underscore."""

    __slots__ = ()

    def __new__(cls, **given: object) -> Self:
        fields = _arguments(cls)
        for name in given.keys() - fields:
            hint = did_you_mean(name, fields, otherwise="It takes")
            raise ModelError(f"This kind of array has no {name!r}.{hint}")
        required = (name for name, field in fields.items() if field.default is attrs.NOTHING)
        if missing := [name for name in required if name not in given]:
            raise ModelError(f"This kind of array needs {' and '.join(missing)}.")
        return object.__new__(cls)

    def __getnewargs_ex__(self) -> tuple[tuple[()], dict[str, None]]:
        return (), dict.fromkeys(_arguments(type(self)))

    def __repr__(self) -> str:
        shown = (
            f"{name}={(field.repr if callable(field.repr) else repr)(getattr(self, field.name))}"
            for name, field in _arguments(type(self)).items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"
