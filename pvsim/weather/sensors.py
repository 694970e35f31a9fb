"""Finding sensors that are dead or stuck."""

from collections.abc import Collection

import numpy as np
import numpy.typing as npt

from pvsim.notes import Note, finding
from pvsim.units import Floats
from pvsim.weather.clock import DAY, SECOND
from pvsim.weather.data import InputKind, WeatherData
from pvsim.weather.sunlit import LONGEST_ROW, sample

Mask = npt.NDArray[np.bool_]

KEPT = "Its values were kept"
_HOUR = 3600
_LEAST_ROWS = 6
_NOISE = 0.3  # In K.
_LIGHT = ("poa_global", "ghi", "dni", "dhi")
_THERMOMETERS = ("temp_air", "temp_module")

# For how many hours a live sensor can read one value. Reports in whole degrees or knots, and the
# gaps that typical years have filled, set these; a calm lasts longer than any other wind.
_LONGEST_STILL = {
    "temp_air": 24,
    "temp_module": 6,
    "wind_speed": 48,
    "longwave_down": 48,
    **dict.fromkeys(_LIGHT, 5),
}
_LONGEST_CALM = 120


class Runs:
    """The stretches of rows that hold one value."""

    def __init__(self, values: np.ndarray) -> None:
        self.firsts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
        self.lengths = np.diff(self.firsts, append=len(values))

    def total(self, values: np.ndarray) -> Floats:
        return np.add.reduceat(values, self.firsts)

    def rows(self, chosen: Mask) -> Mask:
        return np.repeat(chosen, self.lengths)


def without_dead(data: WeatherData, names: Collection[str], input_kind: InputKind) -> WeatherData:
    """In a file, set what such sensors read to missing. Wind is kept, as it may be calm."""
    if data.clock.cadence.step > LONGEST_ROW or len(data) < _LEAST_ROWS:
        return data
    for name in (*_LONGEST_STILL, "relative_humidity"):
        if name not in names or name not in data:
            continue
        values = data.values[name]
        if all(np.fmin.reduce(v) == 0 == np.fmax.reduce(v) for v in _some_and_all(values)):
            if _cannot_be_zero(data, name):
                data = _reported(
                    data, name, np.ones(len(data), bool), "is 0 in every row", input_kind
                )
        elif name in _LONGEST_STILL and (rows := _faulty(data, name)).any():
            sign = f"stays at {values[rows.argmax()]:g} from {data.index[rows.argmax()]}"
            # A day of one whole degree occurs by the sea, and in gaps that typical years filled.
            is_mild = name in _LIGHT or (name == "temp_air" and _is_seamless(values, rows))
            if is_mild and is_brief(rows):
                data = noting_lapse(data, name, rows)
            else:
                data = _reported(data, name, rows, sign, input_kind)
    return data


def _some_and_all(values: Floats) -> list[Floats]:
    """A few rows nearly always show that a column is not zero."""
    some = values[:: len(values) // 101 + 1]
    return [values] if np.isnan(some).all() else [some, values]


def is_brief(rows: Mask) -> bool:
    """Sound years of light have lapses too, which hardly change a sum."""
    return bool(np.count_nonzero(rows) < 0.01 * len(rows))


def _is_seamless(values: Floats, rows: Mask) -> bool:
    """Whether these rows are entered and left without a leap."""
    edges = np.flatnonzero(rows[1:] != rows[:-1])
    return not (np.abs(values[edges + 1] - values[edges]) > 3).any()


def noting_lapse(data: WeatherData, name: str, rows: Mask) -> WeatherData:
    if not rows.any():
        return data
    message = f"{name} seems to lapse, first at {data.index[rows.argmax()]}; its values were kept"
    return data.noting(Note(kind="lapse", message=message, count=rows.sum()), about=name)


def removal(rows: Mask) -> str:
    return "It was left out" if rows.all() else "Those rows were set to missing"


def warning_of(
    data: WeatherData, name: str, rows: Mask, sign: str, done: str, input_kind: InputKind
) -> WeatherData:
    mend = (
        f"If another column holds it, give columns={{{name!r}: 'HEADER'}} (--column {name}=HEADER)"
    )
    mend = mend if input_kind == "file" else "If it is, set those rows to NaN, or drop the column"
    message = f"{name} {sign}, so its sensor is probably dead or stuck. {done}. {mend}"
    return data.noting(finding("dead", message, int(rows.sum())), about=name)


def _reported(
    data: WeatherData, name: str, rows: Mask, sign: str, input_kind: InputKind
) -> WeatherData:
    # Without any light column, a run would be refused, where a dark one may be meant.
    is_only_light = name in _LIGHT and rows.all() and sum(n in data for n in _LIGHT) == 1
    if name == "wind_speed" or is_only_light or input_kind != "file":
        return warning_of(data, name, rows, sign, KEPT, input_kind)
    data = data.replacing(name, np.where(rows, np.nan, data.values[name]))
    return warning_of(data, name, rows, sign, removal(rows), input_kind)


def _cannot_be_zero(data: WeatherData, name: str) -> bool:
    days = len(data) * data.clock.cadence.step / DAY
    if name == "wind_speed":
        return days >= 1
    if name not in _LIGHT:
        return True
    rows = sample(data)
    if name in ("dni", "dhi") or rows is None:
        return False  # The other components judge these.
    if max(rows.brightest.values()) > 100:
        return True
    return days >= 1 if rows.sun is None else bool(rows.mean_height(rows.sun).max() > 0.2)


def _faulty(data: WeatherData, name: str) -> Mask:
    rows = _held(data, name) if _may_hold(data, name) else np.zeros(1, bool)
    return rows | _dropouts(data, name) if name in _THERMOMETERS else rows


def _may_hold(data: WeatherData, name: str) -> bool:
    """A quick look at a few rows, which rules out most sound columns."""
    values, step = data.values[name], max(data.clock.cadence.step / SECOND / _HOUR, 1e-9)
    # A value that is held for so long stands in three of these rows running.
    few = values[:: (apart := max(int(_LONGEST_STILL[name] / step) // 3, 1))]
    alike = (few[2:] == few[1:-1]) & (few[2:] == few[:-2]) & (name not in _LIGHT or few[2:] > 50)
    spans = (values[first : first + 2 * apart] for first in apart * np.flatnonzero(alike))
    if (is_held := any((span == span[0]).all() for span in spans)) or name not in _LIGHT:
        return is_held
    other = data.values.get("ghi" if name == "poa_global" else "poa_global")
    if other is not None and ((values == 0) & (other > 150)).any():
        return True
    dark = np.maximum.reduceat(values, np.arange(0, len(values), max(int(10 / step), 1))) == 0
    return bool((dark[1:] & dark[:-1]).any())  # 30 dark hours hold two such spans of 10.


def _held(data: WeatherData, name: str) -> Mask:
    values = data.values[name]
    runs = Runs(values)
    level, hours = values[runs.firsts], runs.lengths * (data.clock.cadence.step / SECOND / _HOUR)
    found = (hours >= _LONGEST_STILL[name]) & (runs.lengths >= _LEAST_ROWS)
    if name in _LIGHT:
        found &= level > 50
    elif name == "wind_speed":
        found &= (level > 0.5) | (hours >= _LONGEST_CALM)
    if found.any():
        # A made-up or coarse series holds its values too. This one must usually change.
        others = ~found & (level != 0) & np.isfinite(level)
        found &= others.sum() >= 12 and hours * others.sum() >= 4 * hours[others].sum()
    if name in ("poa_global", "ghi"):
        found |= _blackouts(data, name, runs, (level == 0) & (hours >= 2), hours)
    return runs.rows(found) if found.any() else np.zeros(1, bool)


def _dropouts(data: WeatherData, name: str) -> Mask:
    """0 °C but for noise, reached and left by a leap: what many loggers read without a signal."""
    values = data.values[name]
    near = (values > -_NOISE) & (values < _NOISE)
    if not near.any():
        return np.zeros(1, bool)
    runs = Runs(near)
    before = np.append(np.nan, values[runs.firsts[1:] - 1])
    after = np.append(values[runs.firsts[1:]], np.nan)
    found = near[runs.firsts] & (np.fmin(before, after) > 10)
    if name == "temp_module" and "temp_air" in data:
        # A sensor that was always dead shows no leap, but no snow lasts in such air.
        air = data.values["temp_air"]
        found |= near[runs.firsts] & (runs.total(air > 15) > runs.lengths / 2)
        found &= runs.total(air > 10) > 0
    return runs.rows(found)


def _blackouts(data: WeatherData, name: str, runs: Runs, dark: Mask, hours: Floats) -> Mask:
    """No light at all while another sensor sees the day, or for a day between bright ones."""
    values, step = data.values[name], data.clock.cadence.step
    other = "ghi" if name == "poa_global" else "poa_global"
    found = np.zeros_like(dark)
    if other in data:
        found = dark & (runs.total(data.values[other] > 150) * step >= 2 * _HOUR * SECOND)
    day = DAY // max(step, 1)
    for run in np.flatnonzero(dark & (hours >= 30)):
        first, end = runs.firsts[run], runs.firsts[run] + runs.lengths[run]
        # The polar night comes and goes gently.
        around = np.r_[values[max(first - day, 0) : first], values[end : end + day]]
        found[run] |= (around > 200).any()
    return found
