"""Messages in the words of the page's controls. The library writes them for Python and the shell.

Only the notation of options and quantities is changed. What is not recognised stays as it is.
"""

import ast
import re

from pvsim.errors import MissingInput
from pvsim.plot import names
from pvsim.plot.style import sentence, signs
from pvsim.units import ZERO_CELSIUS

_TEXT = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_PAIR = re.compile(rf"\b(columns|units|where)=\{{({_TEXT}): ({_TEXT})\}}")
_SINGLE = re.compile(rf"\b(timezone|label|step|shift|encoding|decimal|sheet)=({_TEXT})")
_PLACEHOLDERS = {"HEADER": "its header", "UNIT": "its unit", "NAME": "its name"}
_REWRITES = {
    r"dayfirst=True \(--dayfirst\) or dayfirst=False \(--monthfirst\)": "the “Order of dates”",
    r"site=pvsim\.Site\([^)]*\)": "its “Latitude” and “Longitude”",
    r"; to read one: columns=\{'NAME': 'HEADER'\}": "; to read one, name it in the weather's form",
    r"with_columns\(poa_global=None\), or --column poa_global=": (
        "type none under “Column of front irradiance”"
    ),
    r"\(--column dni=\)": "(type none under “Column of direct irradiance”)",
    rf" \((?:in the shell, )?--[a-z](?:{_TEXT}|[^()'\"])*\)": "",
    r", or --(?:latitude and --longitude|unit \S+=\S+?(?=\.?(?:\s|$)))": "",
    r"\bsheet=(?=\.)": "the “Sheet”",
    r"\bwhere=(?= )": "“Keep only the rows where”",
}
_NUMBER = r"-?\d[\d.]*(?:e[-+]?\d+)?"
_BOUND = re.compile(rf" is ({_NUMBER}) ?(\S*), but must be ([a-z ]+) ({_NUMBER}) ?\2\.$")


def label(path: str) -> str:
    """That of the control for an option of the weather, such as `columns.ghi`."""
    option, _, name = path.partition(".")
    if name:
        return f"{'Column' if option == 'columns' else 'Unit'} of {names.field(name)}"
    own = "keep only the rows where" if option == "where" else names.field(option, "WeatherOptions")
    return sentence(own)


def offered(message: str) -> dict[str, list[str]]:
    """By path: the options of the weather that a message offers, with their example values."""
    found: dict[str, list[str]] = {}
    for path, value in map(_offer, [*_PAIR.finditer(message), *_SINGLE.finditer(message)]):
        if not path.endswith(".NAME"):
            found.setdefault(path, []).extend([] if value in _PLACEHOLDERS else [value])
    return found


def of_weather(message: str) -> str:
    def at_control(found: re.Match[str]) -> str:
        path, value = _offer(found)
        return f"{_PLACEHOLDERS.get(value, repr(value))} under “{label(path)}”"

    for pattern, words in _REWRITES.items():
        message = re.sub(pattern, words, message)
    return _SINGLE.sub(at_control, _PAIR.sub(at_control, message))


def of_module(message: str) -> str:
    return message.replace("SingleDiode.from_datasheet", "a typed datasheet")


def of_lack(error: MissingInput) -> str:
    if {"site", "time zone"} & {*error.lacks}:
        return error.problem
    lacking = " and ".join(names.field(name) for name in error.lacks)
    return f"The design needs {lacking}, but no such column was found in the weather."


def of_bounds(message: str, *, in_celsius: bool = False) -> str:
    """A value beyond its bound as a control prints it: 200°, and not 200.0 deg."""

    def printed(number: str, unit: str) -> str:
        value = float(number)
        if in_celsius and unit == "K":
            value, unit = round(value - ZERO_CELSIUS, 9), "degC"
        sign = signs(unit)
        return f"{value:.10g}{' ' * (sign not in ('', '°'))}{sign}"

    return _BOUND.sub(
        lambda m: f" is {printed(m[1], m[2])}, but must be {m[3]} {printed(m[4], m[2])}.", message
    )


def _offer(found: re.Match[str]) -> tuple[str, str]:
    option, *key, value = found[1], *map(ast.literal_eval, found.groups()[1:])
    if option == "where":
        return option, f"{key[0]}={value}"
    return ".".join([option, *key]), value
