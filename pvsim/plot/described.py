"""Models as plain data, which is all that a result keeps of them."""

from typing import Any, cast

from pvsim.errors import ModelError
from pvsim.geometry import Array, Obstacle, Panel
from pvsim.geometry.array import Custom, EastWest, Fixed, Rooftop, Tracker
from pvsim.plot.style import NothingToPlot
from pvsim.results import Result
from pvsim.units.tree import describe

# A file names its classes, so nothing but these may be built from it.
_GEOMETRY: dict[str, Any] = {
    kind.__name__: kind for kind in (Fixed, Tracker, EastWest, Rooftop, Custom, Panel, Obstacle)
}


def description(subject: object) -> dict[str, Any]:
    described = subject.model if isinstance(subject, Result) else describe(subject)
    return described if isinstance(described, dict) else {}


def array_of(subject: object) -> Array:
    """An array itself, that of a model, or that which a result describes."""
    array = getattr(subject, "array", subject)
    if isinstance(array, Array):
        return array
    described = description(subject).get("array")
    if not isinstance(described, dict):
        raise NothingToPlot(
            "There is no array to draw. Give a pvsim.Array, a network, or a network's result."
        )
    try:
        return cast(Array, _rebuilt(described))
    except (TypeError, ValueError, AttributeError) as error:
        raise NothingToPlot(
            f"The result's array cannot be rebuilt ({error}). Give the array itself."
        ) from None


def _rebuilt(described: Any) -> Any:
    if isinstance(described, list):
        return [_rebuilt(item) for item in described]
    if not isinstance(described, dict):
        return described
    fields = dict(described)
    kind = fields.pop("type", None)
    if kind not in _GEOMETRY:
        raise ModelError(f"{kind} is not one of pvsim's own classes")
    return _GEOMETRY[kind](**{name: _rebuilt(value) for name, value in fields.items()})
