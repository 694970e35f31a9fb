"""The standard uncertainties of parameters: the priors of a fit, and of an uncertainty study."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pvsim.errors import Error, ModelError, did_you_mean
from pvsim.sinks import Sky
from pvsim.units import Spec, si, tree

Uncertainties: TypeAlias = Mapping[str, Any]
"""By path, one standard deviation as `pvsim.parameter` takes it. None or 0 is none."""


class Prior(NamedTuple):
    """One standard deviation: in the parameter's own unit, or of its logarithm if `relative`."""

    size: float
    relative: bool = False

    def text(self, unit: str) -> str:
        return f"{100 * self.size:g} %" if self.relative else f"{self.size:g} {unit}".strip()


def read(stated: Any, spec: Spec, path: str) -> Prior | None:
    if stated is None or (isinstance(stated, int | float) and stated == 0):
        return None
    name = f"The uncertainty of {path}"
    relative = isinstance(stated, str) and re.fullmatch(r"[^%/]*%\s*", stated) is not None
    if relative and spec.is_kelvin and not spec.is_difference:
        raise ModelError(f"{name} is {stated!r}, but it is a temperature. Give one such as '2 K'.")
    own = Spec("" if relative else "delta_degC" if spec.is_kelvin else spec.unit, min=0)
    try:
        size = own.magnitude(own.convert(stated, name))
    except Error as error:
        raise type(error)(f"{error} A relative one is written as '20 %'.") from None
    if np.ndim(size):
        raise ModelError(f"{name} is an array. Give one standard deviation.")
    return Prior(float(size), relative) if size else None


def of(model: Any, stated: Uncertainties) -> dict[str, Prior]:
    """Those that the model declares, or that are stated in their place, for single values."""
    found, copies = {}, tuple(f"{name}." for name in sky_names(model)[1:])
    known = tree.parameters(model)
    for path in paths(model, stated):
        value, spec = known[path]
        if np.ndim(si(value)) or path.startswith(copies):
            continue
        prior = read(stated.get(path, spec.doubt), spec, path)
        if prior is not None and (spec.magnitude(value) or not prior.relative):
            found[path] = prior
        elif prior is not None and path in stated:
            raise ModelError(
                f"{path} is zero, so its uncertainty needs a unit, and not a percentage."
            )
    return found


def paths(model: Any, stated: Uncertainties | None) -> list[str]:
    """Its parameters, and any stated one that follows from them, as a pitch does from a gcr."""
    known = tree.parameters(model)
    asked = stated if isinstance(stated, Mapping) else ()
    return [*known, *(p for p in known.unset if p in asked and known[p][1].typical is None)]


def checked(stated: Uncertainties | None, known: Collection[str]) -> dict[str, Any]:
    if not isinstance(stated, Mapping | None):
        raise ModelError(f"doubts is {stated!r}. Give one such as {{'module.mass': '10 %'}}.")
    require_paths(stated or (), known, ModelError)
    return dict(stated or {})


def require_paths(asked: Iterable[str], known: Collection[str], error: type[Error]) -> None:
    for path in asked:
        if path not in known:
            hint = did_you_mean(path, known, otherwise="It has")
            raise error(f"The model has no parameter {path!r} with a value to vary.{hint}")


def with_numbers(model: Any, numbers: Mapping[str, float]) -> Any:
    """A copy with these values, each in its declared unit. All of a network's skies move as one."""
    skies, values = sky_names(model), dict[str, Any]()
    for path, value in tree.from_numbers(model, numbers).items():
        head, _, rest = path.partition(".")
        values |= {f"{name}.{rest}": value for name in skies} if head in skies else {path: value}
    return model.with_parameters(values) if values else model


def sky_names(model: Any) -> list[str]:
    return [sink.name for sink in getattr(model, "sinks", ()) if isinstance(sink, Sky)]
