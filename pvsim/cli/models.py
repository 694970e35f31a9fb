"""The options that choose a model, change it, and sweep it.

```python
@click.command()
@one_model         # or several_models; each gives choice: Choice
def command(choice): ...
```
"""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import click

from pvsim import presets
from pvsim.cli.options import DEFAULT_PRESET, FILE, Command, chosen_scenario, plugin_option
from pvsim.errors import Error
from pvsim.network import ThermalNetwork
from pvsim.scenario import Scenario
from pvsim.scenario.builder import LoneRow, refuse_undoing
from pvsim.scenario.scenario import with_values

if TYPE_CHECKING:
    from pvsim.calibration.outcome import Fit

_MOST_DESIGNS = 50


@attrs.frozen(kw_only=True)
class Choice:
    """What the options ask for."""

    scenarios: Sequence[Path]
    presets: Sequence[str]
    plugins: Sequence[str]
    pan: Path | None
    cec: str | None
    values: dict[str, Any]
    sweep: dict[str, list[Any]] = attrs.Factory(dict)

    @property
    def files(self) -> list[Any]:
        """Those that no output may replace."""
        return [*self.scenarios, *self.plugins, self.pan]

    @property
    def changes_the_model(self) -> bool:
        return bool(self.pan or self.cec or self.values or self.sweep)

    def named(self, given: dict[str, Scenario] | None = None) -> dict[str, Scenario]:
        """Each scenario and preset, or those given instead, with the module and values set."""
        return {name: self._changed(each, {}) for name, each in self._chosen(given).items()}

    def designs(self, given: dict[str, Scenario] | None = None) -> dict[str, Scenario]:
        """Those of `named`, each with every combination of swept values."""
        named, designs = self._chosen(given), {}
        if (count := len(named) * math.prod(map(len, self.sweep.values()))) > _MOST_DESIGNS:
            raise click.UsageError(
                f"That is {count:,} designs, and {_MOST_DESIGNS} fit side by side. Use pvsim batch."
            )
        for name, *swept in itertools.product(named, *self.sweep.values()):
            values = dict(zip(self.sweep, swept, strict=True))
            words = [name] * (len(named) > 1 or not values)
            words += [f"{path} = {value}" for path, value in values.items()]
            with named_in_errors(", ".join(words) if count > 1 else None):
                designs[", ".join(words)] = self._changed(named[name], values)
        return designs

    def one(self) -> Scenario:
        if self.scenarios and self.presets:
            chosen_scenario(self.scenarios[0], self.presets[0])
        return next(iter(self.named().values()))

    def _chosen(self, given: dict[str, Scenario] | None) -> dict[str, Scenario]:
        if self.pan and self.cec:
            raise click.UsageError("Give --pan or --cec, not both.")
        if twice := self.values.keys() & self.sweep.keys():
            raise click.UsageError(f"{min(twice)} is both set and swept. Keep one.")
        if given is None and self.scenarios:
            from pvsim.batch import plan

            given = plan.named(self.scenarios, self.plugins)
        chosen = dict(given or {})
        for name in dict.fromkeys(self.presets or ([] if chosen else [DEFAULT_PRESET])):
            if name in chosen:
                raise click.UsageError(
                    f"A scenario file and a preset are both {name}. Rename the file."
                )
            chosen[name] = chosen_scenario(None, name, () if self.scenarios else self.plugins)
        return chosen

    def _changed(self, scenario: Scenario, swept: dict[str, Any]) -> Scenario:
        module = {"module.pan": self.pan and str(self.pan), "module.cec": self.cec}
        values = {path: word for path, word in module.items() if word} | self.values | swept
        if not isinstance(scenario.model, ThermalNetwork) and (
            self.pan or self.cec or "module.dc_ac" in values
        ):
            raise click.UsageError(
                "An empirical model has no module. Leave out --pan, --cec and --dc-ac."
            )
        refuse_undoing(scenario.model, self.values, self.sweep)
        try:
            scenario = with_values(scenario, values)
        except LoneRow as error:
            raise click.UsageError(str(error)) from None
        if values.get("module.dc_ac") and scenario.model.module.electrical is None:
            raise click.UsageError(
                "This module makes no power, so --dc-ac has nothing to clip. Give --pan or --cec."
            )
        return scenario


def saved_fit(path: Path | None, choice: Choice) -> "Fit | None":
    if path is None:
        return None
    if choice.scenarios or choice.presets:
        raise click.UsageError("--fit holds a whole model. Leave out --scenario and --preset.")
    from pvsim.calibration.outcome import Fit

    return Fit.load(path, plugins=choice.plugins)


@contextlib.contextmanager
def named_in_errors(design: str | None) -> Iterator[None]:
    try:
        yield
    except Error as error:
        if design is not None:
            error.add_note(f"This was in the design {design}.")
        raise


def typed(text: str) -> Any:
    if not text:
        raise ValueError("no value")
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


def listed(text: str, separator: str = ",", least: int = 1, most: float = math.inf) -> list[Any]:
    if not least <= len(words := text.split(separator)) <= most:
        raise ValueError("too few or too many values")
    return [typed(word.strip()) for word in words]


def by_name(read: Callable[[str], Any] = typed, form: str = "") -> Callable[..., dict[str, Any]]:
    """The callback of an option such as `--set PATH=VALUE`. `read` may raise `ValueError`."""

    def callback(_: click.Context, option: click.Parameter, given: Sequence[str]) -> dict[str, Any]:
        found = {}
        for pair in given:
            path, _equals, text = (part.strip() for part in pair.partition("="))
            if path in found:
                remedy = "List its values in one --sweep" if read is listed else "Keep one"
                raise click.BadParameter(f"{path} is given twice. {remedy}.")
            with contextlib.suppress(ValueError):
                found[path] = read(text)
            if not path or path not in found:
                raise click.BadParameter(f"Write {form or option.metavar}, not {pair!r}.")
        return found

    return callback


doubt_option = click.option(
    "--doubt",
    "doubts",
    metavar="PATH=SIZE",
    multiple=True,
    callback=by_name(),
    help="An input's standard uncertainty, as in module.mass=10%; 0 for none. Repeatable.",
)


def _with_choice(several: bool) -> Callable[[Command], Command]:
    again = " Repeatable." * several
    names = ", ".join(presets.__all__)
    added = [
        click.option(
            "--scenario", "scenarios", type=FILE, multiple=several, help=f"A scenario file.{again}"
        ),
        click.option(
            "--preset",
            "presets",
            metavar="NAME",
            multiple=several,
            help=f"A ready model: {names}.{again}  [default: {DEFAULT_PRESET}]",
        ),
        plugin_option,
        click.option("--pan", type=FILE, help="The module, from a PVsyst PAN file."),
        click.option("--cec", metavar="NAME", help="The module, from the CEC database."),
        click.option(
            "--dc-ac",
            type=float,
            metavar="RATIO",
            help="The DC/AC ratio. Clipped power stays in the modules as heat.",
        ),
        click.option(
            "--set",
            "values",
            metavar="PATH=VALUE",
            multiple=True,
            callback=by_name(),
            help="A parameter's value, as in array.gcr=0.35. Repeatable.",
        ),
        click.option(
            "--sweep",
            metavar="PATH=VALUE,...",
            multiple=True,
            callback=by_name(listed),
            help="A parameter's values, as in array.tilt=10deg,30deg. Repeatable.",
        ),
    ][: None if several else -1]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gathered(*arguments: Any, **given: Any) -> Any:
            own = {name: given.pop(name) for name in attrs.fields_dict(Choice) if name in given}
            if (ratio := given.pop("dc_ac")) is not None:
                if "module.dc_ac" in own["values"]:
                    raise click.UsageError("Give --dc-ac or --set module.dc_ac, not both.")
                own["values"] = own["values"] | {"module.dc_ac": ratio}
            for name in () if several else ("scenarios", "presets"):
                own[name] = [] if own[name] is None else [own[name]]
            return command(*arguments, choice=Choice(**own), **given)

        return functools.reduce(lambda inner, option: option(inner), reversed(added), gathered)

    return decorate


one_model, several_models = _with_choice(several=False), _with_choice(several=True)
