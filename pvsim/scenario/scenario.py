"""A model together with the options that its weather is read with."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from pvsim.errors import Error, ModelError
from pvsim.files import PathLike, replacing
from pvsim.network import ThermalNetwork
from pvsim.scenario import document, toml
from pvsim.scenario.builder import Builder, Values, changed
from pvsim.scenario.plugins import Plugin
from pvsim.scenario.reading import Reader
from pvsim.scenario.registry import PREFIX, Registry
from pvsim.scenario.shell import run_command
from pvsim.scenario.weather import checked
from pvsim.weather import Weather


@attrs.frozen
class Scenario:
    """A model and its weather options, which a TOML file holds without loss.

    Attributes:
        model: A `ThermalNetwork`, or one of `pvsim.empirical`'s models.
        weather: Keyword arguments for `read_weather`.
    """

    model: Any = attrs.field()
    weather: Mapping[str, Any] = attrs.field(
        factory=dict, converter=checked, kw_only=True, hash=False
    )

    # The words that made the model, from which a change of its module assembles it anew.
    _builder: Builder | None = attrs.field(default=None, init=False, eq=False, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(Scenario, weather=self.weather), (self.model,)

    @model.validator
    def _check_model(self, _: Any, model: object) -> None:
        if isinstance(model, type) or not hasattr(model, "simulate"):
            raise ModelError(
                f"A scenario's model is {model!r}. Give a ThermalNetwork, such as "
                "pvsim.presets.open_rack(), or one of pvsim.empirical's models."
            )

    @classmethod
    def load(cls, path: PathLike, *, plugins: Iterable[Plugin] = ()) -> "Scenario":
        """Read a scenario file. Nothing that the file names is ever imported or run.

        Args:
            path: The TOML file.
            plugins: Where your own classes are: classes, modules, names of modules, or paths of
                `.py` files, which are run. Those of the entry-point group `pvsim.plugins` are
                found without this.
        """
        registry = Registry.with_plugins(plugins)
        data = toml.read(path)
        try:
            return of_data(data, Reader(registry, Path(path).parent))
        except Error as error:
            raise type(error)(f"{path}: {error}") from error.__cause__

    def save(self, path: PathLike, *, plugins: Sequence[PathLike] = ()) -> None:
        """Write every value, defaults included, so that no later default can change the model.

        Args:
            path: The TOML file.
            plugins: The files or modules with your own classes, for the command in the file's
                opening comment.
        """
        body = toml.dumps(document.write(self.model, self.weather, Path(path).parent.resolve()))
        text = _heading(body, [plugins] if isinstance(plugins, str | Path) else plugins) + body
        with replacing(path) as scratch:
            scratch.write_text(text, encoding="utf-8", newline="\n")

    def read_weather(self, path: PathLike | Sequence[PathLike], **overrides: Any) -> Weather:
        """`pvsim.read_weather` with this scenario's options.

        An override replaces an option, except that `columns`, `units` and `where` are merged.
        """
        from pvsim.readers import read_weather

        return read_weather(path, **with_options(self, overrides).weather)


def with_options(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    options = dict(scenario.weather)
    for name, value in overrides.items():
        merges = isinstance(value, Mapping) and name in options
        options[name] = {**options[name], **value} if merges else value
    return _of(scenario.model, options, scenario._builder)


def of_preset(name: str) -> Scenario:
    return of_data({"preset": name}, Reader(Registry(), None))


def of_data(data: dict[str, Any], reader: Reader) -> Scenario:
    """From the tables of a scenario, be they from TOML or from JSON."""
    return _of(*document.parse(data, reader))


def with_values(scenario: Scenario, values: Values) -> Scenario:
    """With what a scenario file would give if it stated these values too."""
    if not values:
        return scenario
    if not isinstance(model := scenario.model, ThermalNetwork):
        return _of(changed(model, values), scenario.weather)
    builder = scenario._builder or Builder.of_network(model)
    return _of(builder.with_values(values), scenario.weather)


def _of(model: Any, weather: Mapping[str, Any], builder: Builder | None = None) -> Scenario:
    if isinstance(model, Builder):
        model, builder = model.build(), model
    scenario = Scenario(model, weather=weather)
    object.__setattr__(scenario, "_builder", builder)
    return scenario


def _heading(body: str, plugins: Sequence[PathLike]) -> str:
    lines = [f"A pvsim scenario. Run it with: {run_command('THIS_FILE', plugins)}"]
    own = dict.fromkeys(re.findall(rf'"{PREFIX}(\w+)"', body))
    if own and not plugins:
        lines.append(f"Add --plugin FILE.py for {', '.join(own)}, unless installed as a plugin.")
    # A control character in a path would end the comment, or make the file invalid.
    return "".join(f"# {''.join(c if c.isprintable() else '?' for c in line)}\n" for line in lines)
