"""Reading units as people type them.

Pint reads `W/m2K` as an unknown unit, `W/mK` as watts per millikelvin and `1,5 m` as 15 m. So
the text is split here, each plausible reading is listed, and the expected dimension picks one.
"""

import functools
import itertools
import math
import re
import unicodedata
from collections.abc import Iterator

import pint

from pvsim.errors import UnitError
from pvsim.units.si import Quantity, quantity, registry, to_si

_NUMBER = re.compile(r"\s*([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(.*)", re.DOTALL)
_POWER = r"(?:\s*\^\s*)?(?:[-+]?[0-9](?:\.[0-9]+)?|(?<=\^)\([-+]?[0-9](?:\.[0-9]+)?\))"
_TOKEN = re.compile(rf"\s*(?:([^\W\d]+|%|\))({_POWER})?|([*/(1]))")
_SIGNS = str.maketrans({"·": "*", "∙": "*", "⋅": "*", "×": "*", "−": "-", "–": "-", "∕": "/"})
_DEGREES = re.compile(r"(?:°|(?<![a-z])deg(?:rees?)?)[ ._]?([CFK])(?![a-z])", re.IGNORECASE)
_LONGEST = 80

# Other meanings of a word, tried after pint's own.
_ALSO = {
    "c": "degC", "f": "degF", "k": "K", "w": "W", "kw": "kW", "wh": "Wh", "kwh": "kWh", "j": "J",
    "mj": "MJ", "m": "m", "s": "s", "h": "h", "km": "km", "mm": "mm", "pa": "Pa", "hpa": "hPa",
    "kpa": "kPa", "mb": "mbar", "pct": "percent", "sec": "s", "kmh": "kph", "kts": "knot",
    "kt": "knot", "inhg": "inHg", "mmhg": "mmHg",
}  # fmt: skip
# The only words that people run together, as in `J/kgK`, `W/mK` and `Ws/m3K`.
_GLUED = re.compile(r"(kg|W|m|s|K)(kg|W|m|s|K|degC)")

_Factors = list[tuple[str, float]]


def parse_quantity(text: str, like: str | None = None) -> Quantity:
    """Read a number and its unit, such as `"25 °C"` or `"12.9 W/m2K"`."""
    match = _NUMBER.fullmatch(text.replace("−", "-"))
    if not match or not math.isfinite(float(match[1])):
        raise UnitError(f"{text!r} does not start with a finite number.")
    if re.match(r"[,.' ]?[0-9]", match[2]) and not match[2].startswith(" 1/"):
        raise UnitError(f"{text!r} has an unclear number: use a decimal point and no grouping.")
    unit = match[2].strip()
    return quantity(float(match[1]), parse_unit("1" + unit if unit[:1] == "/" else unit, like))


@functools.lru_cache(maxsize=1024)
def parse_unit(text: str, like: str | None = None) -> str:
    """Pint's spelling of a typed unit; with `like`, of the reading that has that dimension."""
    readings = list(itertools.islice(_readings(text), 256))
    if not readings:
        raise UnitError(f"{text!r} is not a unit that pvsim knows; write it like 'W/m^2/K'.")
    if like is None:
        return readings[0]
    for reading in readings:
        if same_kind(reading, like):
            return reading
    wanted = like or "a plain number"
    raise UnitError(f"{text or 'A number without a unit'!r} cannot be converted to {wanted}.")


def same_kind(unit: str, other: str) -> bool:
    """Whether two units measure the same thing. An angle is not a percentage here."""
    return bool(registry().Unit(to_si(unit)[2]) == registry().Unit(to_si(other)[2]))


def _readings(text: str) -> Iterator[str]:
    tokens = _tokens(text)
    if tokens is None:
        return
    # After a slash, people mean a whole product to divide: `W/m2K`, and often `W/m²·K` too.
    orders = ("products", "left") if "*" not in text else ("left", "products")
    for order in orders:
        factors = _factors(iter(tokens), order)
        if factors is None:
            return
        for choice in itertools.product(*(_meanings(word, power) for word, power in factors)):
            unit = _spelled([factor for meaning in choice for factor in meaning])
            if unit is not None:
                yield unit


def _tokens(text: str) -> _Factors | None:
    if len(text) > _LONGEST:
        return None
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°"))
    text = text.translate(_SIGNS).replace("**", "^").strip()
    text = _DEGREES.sub(lambda m: {"C": "degC", "F": "degF", "K": "K"}[m[1].upper()], text)
    text = re.sub(r"\.(?=[^\W\d])", "*", text).replace("°", "deg")
    tokens, position = [], 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if not match or re.match(r"[0-9]", text[match.end() :]):
            return None
        tokens.append((match[1] or match[3], float(re.sub(r"[\s^()]", "", match[2] or "1"))))
        position = match.end()
    return tokens


def _factors(tokens: Iterator[tuple[str, float]], order: str, depth: int = 0) -> _Factors | None:
    """Flatten the tokens to words with powers; None when they are malformed."""
    factors: _Factors = []
    sign, awaited = 1.0, True
    for word, power in tokens:
        if word in "*/":
            if awaited:
                return None
            sign, awaited = (-1.0 if word == "/" else 1.0 if order == "left" else sign), True
        elif word == ")":
            return [(w, p * power) for w, p in factors] if depth and not awaited else None
        else:
            inner = _factors(tokens, order, depth + 1) if word == "(" else [(word, power)]
            if inner is None:
                return None
            factors += [(w, p * sign) for w, p in inner if w != "1"]
            awaited = False
    return None if depth or (awaited and (factors or sign < 0)) else factors


def _meanings(word: str, power: float) -> list[_Factors]:
    words = dict.fromkeys([word, _ALSO.get(word.lower(), word.lower() if len(word) > 3 else word)])
    meanings = [[(name, power)] for name in map(_name, words) if name]
    if glued := _GLUED.fullmatch(word):
        # `Wm-2` is W·m⁻², while `/mK` divides by both.
        halves = [[(glued[1], first), (glued[2], power)] for first in (math.copysign(1, power), 1)]
        if glued[1] == "W":
            halves.reverse()
        meanings = halves + meanings if word == "mK" and power < 0 else meanings + halves
    return meanings


def _name(word: str) -> str | None:
    try:
        return str(registry().get_name("percent" if word == "%" else word)) or "dimensionless"
    except (pint.PintError, ValueError):
        return None


def _spelled(factors: _Factors) -> str | None:
    # In a compound unit, pint takes a degree Celsius as a difference, which is what is meant.
    terms = (f"{word} ** {power:g}" for word, power in factors if word != "dimensionless")
    try:
        unit = registry().parse_units(" * ".join(terms))
        scale, offset, base = to_si(f"{unit:D}")
        linear = math.isclose(quantity(2.0, unit).m_as(base), 2 * scale + offset)  # Not decibels.
    except (pint.PintError, ArithmeticError, AssertionError, KeyError, ValueError):
        return None
    return f"{unit:D}" if linear and 0 < abs(scale) < math.inf else None
