"""One step of a model. The client holds the state, so the server holds none."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pvsim.errors import Error
from pvsim.network import Stepper
from pvsim.results import State
from pvsim.scenario import plugins
from pvsim.scenario.reading import located
from pvsim.server import limits
from pvsim.server.limits import Refusal
from pvsim.server.messages import Body, Data
from pvsim.server.session import DESIGN_KEYS, Session

_KEYS = (*DESIGN_KEYS, "seconds", "inputs", "state", "time", "power", "side")


def step(session: Session, data: Any) -> Data:
    body = Body(data, _KEYS)
    design, state, power = (
        session.design(body),
        body.get("state", dict),
        body.get("power", float, list),
    )
    inputs = {n: _numbers(v, f"inputs.{n}") for n, v in body.need("inputs", dict).items()}
    if taken := inputs.keys() & {"seconds", "time", "power", "self"}:
        raise Refusal(f"Give {min(taken)} beside inputs, and not among them.")
    limits.check_run(design.model, max(map(np.size, [0, *inputs.values()])))
    options = design.scenario.weather
    own = {name: options[name] for name in ("site", "wind_height", "label") if name in options}
    own |= {"units": options.get("units"), "side": body.get("side", str)}
    stepper = Stepper(design.model, inputs, **own)
    seconds, time = body.get("seconds", float), _time(body.get("time", str))
    given = {"power": None if power is None else _numbers(power, "power"), "time": time} | inputs
    with contextlib.nullcontext() if state is None else _blaming_the_state():
        if state is not None:
            stepper.state = State.from_dict(state)
        outputs = stepper.step(math.inf if seconds is None else seconds, **given)
    notes = [str(note) for note in stepper.notes]
    return {"outputs": outputs, "state": stepper.state.to_dict(), "notes": notes}


def _numbers(given: Any, key: str) -> Any:
    """One for a module, or a list for many. Null is a gap."""
    listed = given if isinstance(given, list) else [given]
    with located(key):
        limits.require(len(listed), limits.MODULES, "modules", "Step them in groups.")
        if not listed or not all(each is None or type(each) in (int, float) for each in listed):
            raise Refusal(f"{key} must be a number or null, or a list of those.")
    values = np.array(listed, float)
    return values if isinstance(given, list) else float(values[0])


@contextlib.contextmanager
def _blaming_the_state() -> Iterator[None]:
    """The inputs have been checked, but a state's inner shape shows only when it is used."""
    try:
        yield
    except (TypeError, ValueError, LookupError, AttributeError) as error:
        if isinstance(error, Error) or plugins.users_line(error):
            raise
        with located("state"):
            raise Refusal("This is not the state that an earlier step gave.") from None


def _time(text: str | None) -> pd.Timestamp | None:
    try:
        return None if text is None else pd.Timestamp.fromisoformat(text)
    except ValueError:
        with located("time"):
            raise Refusal("Write time as 2024-06-21T12:00:00+02:00.") from None
