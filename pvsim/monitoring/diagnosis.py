"""From each sensor's departures to findings: what failed, and from when to when."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from pvsim.monitoring import daily
from pvsim.monitoring.changes import Limits, Span, departures
from pvsim.monitoring.daily import Days, Run
from pvsim.units import Floats
from pvsim.weather.sensors import Mask

# In the logarithm of the gain. A loose sensor's 70 % is 0.36, and open circuit adds about 0.25.
_GAIN = Limits(step=0.2, drift=0.3, days=2)
_GAIN_AMONG_SENSORS = Limits(step=0.12, drift=0.15, days=3)
_OFFSET = Limits(step=4.0, drift=5.0, days=5)  # In K. Cloud alone moves a night by 3 K.
_OFFSET_AMONG_SENSORS = Limits(step=2.0, drift=2.0, days=5)
_MORNING_EXCESS = Limits(step=0.03, drift=np.inf, days=7)
_UNTRACKED = -0.1  # In the logarithm of the light: the least that tracking gains on a clear day.
_DETACHED = 0.5  # No weather and no other sensor's fault leaves so little of the rise.
_DULL_DAY = 1000.0  # In Wh/m².
_NEAR = 14  # The days on each side of a change that are compared to explain it.

KINDS = {
    "loose": "has come loose, and shows only a part of the rise above the air",
    "drift": "has drifted in gain or offset",
    "stuck": "is dead, or stuck at one value",
    "clock": "is logged by a clock that has shifted",
    "irradiance": "has changed its reading, as a dirty or untracked sensor does",
    "cool": "is cooler, as all module sensors are; check the air, wind and irradiance sensors",
    "warm": "is warmer than before: open circuit, curtailment or a dirty irradiance sensor",
    "curtailed": "is warmer while the power is low: open circuit or curtailment",
    "snow": "is under snow",
}
"""What each kind of finding says of its column."""

REAL = ("warm", "curtailed", "snow")
"""The kinds in which the module's sensor is right."""


class Finding(NamedTuple):
    """In its rows, the sensor's rise is `gain` times a sound one's, plus `offset`."""

    column: str
    kind: str
    rows: slice
    gain: float = np.nan
    offset: float = np.nan


class Sensor(NamedTuple):
    measured: Floats
    usable: Mask
    days: Days

    @property
    def errors(self) -> Floats:
        """Of its days' levels: a day's mean is off by about 1 K, and by 4 % of the rise."""
        return np.asarray(np.hypot(0.04, 1.0 / self.days.rise))


class OtherSensors(NamedTuple):
    """Series that can tell why a module is warmer than its light explains."""

    power: Floats | None = None
    ghi: Floats | None = None


def sensor(run: Run, name: str, measured: Floats, usable: Mask) -> tuple[Sensor, list[Finding]]:
    """Its days, without those on which its clock was off; and the findings of the clock."""
    delays, found = daily.delays(run, measured, usable), []
    for days in np.split(np.arange(len(delays)), np.flatnonzero(np.diff(delays)) + 1):
        if minutes := delays[days[0]]:
            found.append(Finding(name, "clock", run.rows_of(days[0], days[-1]), offset=minutes))
    usable = usable & (delays == 0)[run.day]
    return Sensor(measured, usable, daily.days(run, measured, usable)), found


def changes(run: Run, sensors: Mapping[str, Sensor], others: OtherSensors) -> Iterator[Finding]:
    """Each sensor is held against the model, and then more finely against the other sensors."""
    first, untracked = next(iter(sensors.values())), list[Span]()
    for span in departures(first.days.morning_excess, first.errors / 6, _MORNING_EXCESS):
        if span.change > 0 and (light := _light_change(run, span, others)) < _UNTRACKED:
            untracked.append(span)
            yield Finding("poa_global", "irradiance", run.rows_of(*span[:2]), float(np.exp(light)))
    levels = {name: _without(each.days.level, untracked) for name, each in sensors.items()}
    spans = {name: departures(levels[name], each.errors, _GAIN) for name, each in sensors.items()}
    for name, each in sensors.items():
        for span in spans[name]:
            shared = _step(span, _neighbours(levels, name)) / span.change
            yield _explained(run, name, each, span, others, shared)
    dim = {
        name: _without(each.days.offset, spans[name] + untracked) for name, each in sensors.items()
    }
    for name, own in dim.items():
        ones = np.ones(len(own))
        found = departures(own, ones, _OFFSET) + _alone(dim, name, ones / 2, _OFFSET_AMONG_SENSORS)
        spans[name] += found
        yield from (Finding(name, "drift", run.rows_of(span.first, span.last)) for span in found)
    rest = {name: _without(levels[name], spans[name]) for name in sensors}
    for name, each in sensors.items():
        for span in _alone(rest, name, each.errors / 2, _GAIN_AMONG_SENSORS):
            yield _explained(run, name, each, span, others, shared=0.0)


def whole_drift(run: Run, each: Sensor, finding: Finding) -> Finding:
    """With the gain and the offset that it has reached by its end."""
    span = Span(run.day[finding.rows.start], run.day[finding.rows.stop - 1], 0.0, gradual=True)
    return finding._replace(gain=(size := _against_sound(run, each, span))[0], offset=size[1])


def too_low(run: Run, name: str, each: Sensor, least: float) -> Finding | None:
    """A sensor whose usual days show under `least` of the model's rise was never sound."""
    usual = _without(each.days.gain, departures(each.days.level, each.errors, _GAIN))
    if np.isnan(usual).all() or np.nanmedian(usual) >= least:
        return None
    rows = run.rows_of(0, run.day[-1])
    return Finding(name, "loose", rows, *_line(run, each, rows))


def _without(series: Floats, spans: list[Span]) -> Floats:
    series = series.copy()
    for span in spans:
        series[span.first : span.last + 1] = np.nan
    return series


def _neighbours(table: Mapping[str, Floats], name: str) -> Floats:
    """By day, the median of the other sensors, each from its own first days."""
    others = pd.DataFrame({key: row for key, row in table.items() if key != name})
    firsts = others.where(others.notna().cumsum() <= _NEAR).median()
    return np.asarray((others - firsts).median(axis=1).reindex(range(len(table[name]))), float)


def _step(span: Span, series: Floats) -> float:
    """How much a daily series changes as the span begins; NaN if it does not show."""
    before, after = (pd.Series(series[days]).median() for days in _sides(span))
    return float(after - before)


def _alone(table: Mapping[str, Floats], name: str, errors: Floats, limits: Limits) -> list[Span]:
    """Where a sensor parts from its neighbours, and is the one that leaves the model."""
    own, neighbours, found = table[name], _neighbours(table, name), []
    for span in departures(own - neighbours, errors, limits):
        moved = (_step(span, own) + _step(span, neighbours)) * span.change
        if moved > 0 or (np.isnan(moved) and span.change < 0):  # With no days before, the lower.
            found.append(span)
    return found


def _explained(
    run: Run, name: str, each: Sensor, span: Span, others: OtherSensors, shared: float
) -> Finding:
    """`shared` is how much of the change the other sensors have too; NaN if there are none."""
    gain, offset = _against_sound(run, each, span)
    rows, is_warmer = _exact_rows(run, each, span), span.change > 0
    light = 0.0 if shared < 0.5 else _light_change(run, span, others)
    if np.exp(span.change) < _DETACHED:
        kind = "loose"
    elif (gain - 1) / np.expm1(span.change) < 0.4 and offset * span.change > 0 and not shared > 0.5:
        kind = "drift"
    elif is_warmer and _change(run, span, others.power, run.light) < -_GAIN.step:
        kind = "curtailed"
    elif abs(span.change + light) < abs(span.change) / 2:
        return Finding("poa_global", "irradiance", rows, float(np.exp(light)))
    elif is_warmer or shared > 0.5:
        kind = "warm" if is_warmer else "cool"
    else:
        kind = "drift" if span.gradual else "loose"
    return Finding(name, kind, rows, gain, offset)


def _light_change(run: Run, span: Span, others: OtherSensors) -> float:
    """The logarithm of the factor by which `poa_global` is known to have changed its reading.

    The seasons move it against `ghi` and against its own past, so those tell only of a sudden fall.
    """
    if others.power is not None:
        return -_change(run, span, others.power, run.light)
    if span.gradual or span.change < 0:
        return 0.0
    # The clearest day on each side is the one with the most light, or the most against ghi.
    ghi = np.ones(len(run.light)) if others.ghi is None else others.ghi
    light, horizontal = run.sums(np.isfinite(run.light + ghi), run.light, ghi)
    if others.ghi is not None:
        light = light / np.where(horizontal > _DULL_DAY, horizontal, np.inf)
    before, after = (light[days] for days in _sides(span))
    enough = min(before.size, after.size) >= _NEAR / 2 and before.any() and after.any()
    return float(np.log(after.max() / before.max())) if enough else 0.0


def _sides(span: Span) -> tuple[slice, slice]:
    """The days just before a span, and those of it that show its change."""
    first = max(span.last + 1 - _NEAR, span.first) if span.gradual else span.first
    return slice(max(span.first - _NEAR, 0), span.first), slice(
        first, min(first + _NEAR, span.last + 1)
    )


def _change(run: Run, span: Span, top: Floats | None, bottom: Floats) -> float:
    """The logarithm of the factor by which a ratio changes, in rows of strong light."""
    if top is None:
        return 0.0
    ratios = []
    for days in _sides(span):
        rows = run.rows_of(days.start, days.stop - 1)
        weight = np.where(np.isfinite(top[rows]), np.nan_to_num(bottom[rows]), 0)
        if not weight.any():
            return 0.0
        ratios.append(max(np.nan_to_num(top[rows]) @ weight / (weight @ weight), 1e-9))
    return float(np.log(ratios[1] / ratios[0]))


def _line(run: Run, each: Sensor, rows: slice) -> tuple[float, float]:
    """The slope and the intercept of the measured rise against the model's."""
    x, y = run.rise[rows], each.measured[rows] - run.air[rows]
    known = each.usable[rows] & np.isfinite(x + y)
    x, y = x[known], y[known]
    if x.size < 3 or x.std() < 1:  # Too narrow a range for an intercept.
        return (float(x @ y / (x @ x)) if x.any() else 1.0), 0.0
    slope = float((x - x.mean()) @ y / (x.var() * x.size))
    return slope, float(y.mean() - slope * x.mean())


def _sound_line(run: Run, each: Sensor, span: Span) -> tuple[float, float]:
    """From the days before a span, or after one that starts the record."""
    days = np.flatnonzero(np.isfinite(each.days.level))
    near = days[days < span.first][-(365 if span.gradual else _NEAR) :]
    near = near if near.size else days[days > span.last][:_NEAR]
    slope, intercept = _line(run, each, run.rows_of(near[0], near[-1])) if near.size else (1, 0)
    return (slope, intercept) if slope > _DETACHED / 2 else (1.0, 0.0)


def _against_sound(run: Run, each: Sensor, span: Span) -> tuple[float, float]:
    days = _sides(span)[1] if span.gradual else slice(span.first, span.last + 1)
    slope, intercept = _line(run, each, run.rows_of(days.start, days.stop - 1))
    sound_slope, sound_intercept = _sound_line(run, each, span)
    return slope / sound_slope, intercept - slope / sound_slope * sound_intercept


def _exact_rows(run: Run, each: Sensor, span: Span) -> slice:
    """Move each end of a sudden span to the row that best divides sound readings from the rest."""
    rows = run.rows_of(span.first, span.last)
    if span.gradual:
        return rows
    days, sound = np.flatnonzero(np.isfinite(each.days.level)), _sound_line(run, each, span)
    earlier, later = days[days < span.first], days[days > span.last]
    around = run.rows_of(earlier.max(initial=0), later.min(initial=run.day[-1]))
    rise, model = each.measured[around] - run.air[around], run.rise[around]
    squares = [(rise - a * model - b) ** 2 for a, b in (sound, _line(run, each, rows))]
    # Where this is least the fault begins, and where it is greatest the fault ends.
    gained = np.append(0, np.nancumsum((squares[0] - squares[1]) * each.usable[around]))
    first_end = run.rows_of(span.first, span.first).stop - around.start
    start = first_end - 1 - int(gained[:first_end][::-1].argmin()) if earlier.size else 0
    last_start = max(run.rows_of(span.last, span.last).start - around.start, start) + 1
    stop = last_start + int(gained[last_start:].argmax()) if later.size else len(rise)
    return slice(around.start + start, around.start + stop)
