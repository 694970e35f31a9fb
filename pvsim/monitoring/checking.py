"""`check_sensors`, and the same check for a fit."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from pvsim.errors import FitError, did_you_mean
from pvsim.faces import record
from pvsim.monitoring import daily, diagnosis, rows
from pvsim.monitoring.daily import Run
from pvsim.monitoring.diagnosis import KINDS, REAL, Finding, OtherSensors, Sensor
from pvsim.monitoring.logger import Calibrated, Logger
from pvsim.monitoring.rows import Fault
from pvsim.network.model import Model, is_model
from pvsim.notes import Note
from pvsim.results import Result
from pvsim.units import Floats, quantity
from pvsim.weather import Weather
from pvsim.weather.data import WeatherData
from pvsim.weather.sensors import Mask
from pvsim.weather.weather import as_weather

_SENSOR = re.compile(r"temp_module(_\w+|\d+)?")
_SCREENED = ("temp_module", "wind_speed")
_INPUTS = ("wind_speed", "temp_air", "poa_global")
_POWERS = ("power_measured", "power")
# The least gain of a sound sensor. Sites differ from a preset, and less from their own fit.
_LEAST_GAIN, _LEAST_GAIN_OF_A_FIT, _HARDLY_ANY_GAIN = 0.55, 0.8, 0.2
_STOPPED = 30.0  # In hours: a calm or a fog may hold a reading for less.
_MOVED = 3.0  # In K: a thermometer that stays put through less may only be coarse.


class Check(NamedTuple):
    result: Result
    run: Run
    sensors: dict[str, Sensor]
    findings: list[Finding]

    @property
    def faults(self) -> list[Finding]:
        return [each for each in self.findings if each.kind not in REAL]

    def verdict(self) -> str:
        days = int(np.isfinite([each.days.gain for each in self.sensors.values()]).any(0).sum())
        count = len(self.faults)
        found = f"{count or 'No'} sensor fault{'s were' if count > 1 else ' was'} found"
        text = f"{found} in {', '.join(self.sensors)}, over {days} day{'s' * (days != 1)} with sun."
        return text + " A change shows only against a week or more before it." * (days < 7)

    def dates(self, finding: Finding) -> tuple[pd.Timestamp, pd.Timestamp]:
        return self.result.index[finding.rows.start], self.result.index[finding.rows.stop - 1]

    def in_words(self, finding: Finding) -> str:
        start, end = (f"{stamp:%Y-%m-%d %H:%M}" for stamp in self.dates(finding))
        sizes = [f"gain {finding.gain:z.2f}", f"offset {finding.offset:+z.1f} K"]
        if finding.kind == "clock":
            sizes[1] = f"{abs(finding.offset):.0f} min {'late' if finding.offset > 0 else 'early'}"
        sizes = list(itertools.compress(sizes, np.isfinite([finding.gain, finding.offset])))
        text = f"From {start} to {end}, {finding.column} {KINDS[finding.kind]}"
        return f"{text} ({', '.join(sizes)})" if sizes else text


class Findings(pd.DataFrame):  # type: ignore[misc]
    """A plain table that keeps what `write_report` needs. What is made from it does not."""

    _metadata = ["_record"]  # noqa: RUF012
    _record: Check


def check_sensors(
    model: Model | Calibrated,
    data: Weather | pd.DataFrame,
    *,
    sensors: Iterable[str] | None = None,
    power: str | None = None,
) -> pd.DataFrame:
    """Find when a module's thermometer came loose, drifted, stuck or shifted its clock.

    Args:
        model: A preset near to the plant, any other model, or a `Fit` from a sound period.
        data: Weather with measured module temperatures.
        sensors: Their columns. Left out: `temp_module`, `temp_module_2` and the like.
        power: A column of electrical power in any unit, which tells open circuit from a dirty
            irradiance sensor. Left out: `power_measured` or `power`, if there is one.

    Returns:
        One row for each finding, and none if all is well: the `column`, the `kind`, and the stamps
        `start` and `end` of its first and last rows. Between them the sensor's rise above the air
        is `gain` times a sound one's, plus `offset` in K. A clock's `offset` is its delay in
        minutes. `pvsim.write_report` takes the table, and plots it.
    """
    weather, logger, least, transient = as_weather(data), Logger(), _LEAST_GAIN, True
    if isinstance(model, Calibrated):
        logger, least, transient = record(model), _LEAST_GAIN_OF_A_FIT, model.result.transient
        model = model.model
    if not is_model(model):
        raise FitError(f"check_sensors takes a preset, another model or a Fit, not {model!r}.")
    measured = {name: _temperature(weather, name) for name in _sensor_names(weather, sensors)}
    power = power or next((name for name in _POWERS if name in weather), None)
    result = model.simulate(weather, transient)
    reading = logger.reading(record(result).columns[logger.column], record(result.weather))
    check = examine(result, reading, measured, _column(weather, power) if power else None, least)
    for name, each in check.sensors.items():
        if np.isnan(each.days.gain).all() and not check.findings:
            raise FitError(_too_little(check.run, name, each))
    stamps = np.array([(f.rows.start, f.rows.stop - 1) for f in check.findings], int).reshape(-1, 2)
    table = pd.DataFrame(check.findings, columns=list(Finding._fields))
    table = table.assign(start=result.index[stamps[:, 0]], end=result.index[stamps[:, 1]])
    table = table.astype({"gain": float, "offset": float})
    found = Findings(table[["column", "kind", "start", "end", "gain", "offset"]])
    found._record = check
    return found


def faulty_spans(first: Result, measured: Floats, chosen: Mask) -> tuple[Fault, list[Note]]:
    """The rows that a fit should leave out, and a warning for each span that has chosen rows."""
    reading, values = record(first).columns["temp_module"], record(first.weather).values
    power = next((values[name] for name in _POWERS if name in first.weather), None)
    check = examine(first, reading, {"temp_module": measured}, power, _HARDLY_ANY_GAIN)
    spans, notes, usable = np.zeros(len(measured), bool), [], chosen & np.isfinite(measured)
    for each in check.findings:
        # A fit counts stuck rows and snow itself, and allows for a clock that is mostly off.
        share = usable[each.rows].sum() / max(usable.sum(), 1)
        is_known = each.kind == "snow" or (each.kind == "clock" and share > 0.5)
        if not share or is_known or (each.kind == "stuck" and each.column in _SCREENED):
            continue
        spans[each.rows] |= share < 0.99
        mend = "The fit leaves that span out. To keep it, pass screen=False (--no-screen)"
        if share >= 0.99:
            mend = "The fit has no other rows, so check that sensor before you rely on it"
        message = f"{check.in_words(each)}. {mend}"
        notes.append(Note(kind="sensor_fault", message=message, warning=True))
    return Fault("a sensor or the plant was not as usual", spans), notes


def examine(
    result: Result,
    reading: Floats,
    measured: Mapping[str, Floats],
    power: Floats | None,
    least_gain: float,
) -> Check:
    """`reading` is what a sound sensor would show."""
    run, values = Run.of(result, reading), record(result.weather).values
    sound, found, sensors = np.ones(len(reading), bool), list[Finding](), {}
    for name, stopped in _stopped_inputs(run, values, next(iter(measured.values()))):
        spans = (span for span in _runs(stopped) if run.hours[span].sum() >= _STOPPED)
        found += [Finding(name, "stuck", span) for span in spans]
        sound &= ~stopped
    found += _removed(record(result.weather), [*_INPUTS, *measured])
    for name, series in measured.items():
        still = rows.stuck(series, run.clock, 2) | rows.dead(result, series)
        snow = rows.snow(result, np.where(rows.dead(result, series), np.nan, series))
        moved = (s for s in _runs(still & ~snow) if _range(reading[s]) > _MOVED)
        found += [Finding(name, "stuck", span) for span in moved]
        usable = sound & ~(still | snow | rows.spikes(series, reading))
        sensors[name], clocks = diagnosis.sensor(run, name, series, usable)
        for clock in clocks:  # A late clock makes a frosty morning look like snow.
            snow[clock.rows] = False
        found += clocks + [Finding(name, "snow", span) for span in _snowy_days(run, snow)]
    low = {name: diagnosis.too_low(run, name, each, least_gain) for name, each in sensors.items()}
    found += filter(None, low.values())
    if others := {name: each for name, each in sensors.items() if low[name] is None}:
        found += diagnosis.changes(run, others, OtherSensors(power, values.get("ghi")))
    found = [
        diagnosis.whole_drift(run, sensors[each.column], each) if each.kind == "drift" else each
        for each in _joined(run, found)
    ]
    return Check(result, run, sensors, found)


def _stopped_inputs(
    run: Run, values: Mapping[str, Floats], measured: Floats
) -> Iterator[tuple[str, Mask]]:
    for name in _INPUTS:
        if name in values:
            stopped = rows.stuck(values[name], run.clock, rows.CALM)
            if name == "poa_global":  # A polar night is dark too, but leaves the module cold.
                for span in _runs(stopped):
                    stopped[span] = _range(measured[span] - run.air[span]) > 4 * _MOVED
            yield name, stopped


def _removed(weather: WeatherData, names: list[str]) -> Iterator[Finding]:
    """The reader of a file has set the rows of a dead or stuck sensor to missing."""
    logged = np.isfinite([weather.values[name] for name in names if name in weather]).any(axis=0)
    for name in filter(weather.values.__contains__, names):
        if any(note.kind == "dead" for note in weather.origin(name).repairs):
            spans = _runs(np.isnan(weather.values[name]) & logged)
            yield from (Finding(name, "stuck", s) for s in spans if s.stop - s.start >= 6)


def _joined(run: Run, found: list[Finding]) -> list[Finding]:
    """In order of time, and with the pieces of one fault as one finding."""
    kept, latest = list[Finding](), dict[str, int]()
    for each in sorted(found, key=lambda f: (f.rows.start, f.column)):
        last = kept[latest[each.column]] if each.column in latest else None
        if last is not None and (whole := _cause_of_both(run, last, each)):
            rows = slice(last.rows.start, max(last.rows.stop, each.rows.stop))
            kept[latest[each.column]] = whole._replace(rows=rows)
        else:
            latest[each.column] = len(kept)
            kept.append(each)
    return kept


def _cause_of_both(run: Run, first: Finding, second: Finding) -> Finding | None:
    apart = run.day[second.rows.start] - run.day[first.rows.stop - 1]
    for cause, other in ((first, second), (second, first)):
        # In frost, a sensor that hangs in the air or reads low passes for snow.
        is_low = cause.kind == "drift" or (cause.kind == "loose" and cause.gain < 0.3)
        if apart <= 1 and (
            (is_low and other.kind == "snow") or cause.kind == other.kind in ("loose", "irradiance")
        ):
            return cause
        # A drifting offset moves the gain of dim days, and so comes to light in several ways.
        if apart <= 7 and cause.kind == "drift" and other.kind in ("drift", "warm", "loose"):
            return cause if other.kind == "drift" or abs(other.gain - 1) < 0.15 else None
    return None


def _runs(mask: Mask) -> list[slice]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]


def _snowy_days(run: Run, mask: Mask) -> Iterator[slice]:
    """From the first row of snow to the last, for each run of days with hours of it in sun."""
    for days in _runs(run.sums(mask & (run.light > daily.SUN), 1.0)[0] >= daily.LEAST_SUN):
        span = run.rows_of(days.start, days.stop - 1)
        first, last = span.start + np.flatnonzero(mask[span])[[0, -1]]
        yield slice(int(first), int(last) + 1)


def _range(values: Floats) -> float:
    return float(np.fmax.reduce(values) - np.fmin.reduce(values))


def _sensor_names(weather: Weather, asked: Iterable[str] | None) -> list[str]:
    if asked is None:
        asked = filter(_SENSOR.fullmatch, record(weather).names())
    if names := [asked] if isinstance(asked, str) else list(dict.fromkeys(asked)):
        return names
    raise FitError(
        "The data has no measured temp_module. Name the columns of the module's sensors with "
        "sensors=[...], or with --sensor HEADER for each."
    )


def _column(weather: Weather, name: str) -> Floats:
    if name not in weather:
        known = record(weather).names()
        hint = did_you_mean(name, known, otherwise="It has")
        raise FitError(f"The data has no values in a column {name!r}.{hint}")
    return record(weather).values[name]


def _temperature(weather: Weather, name: str) -> Floats:
    """In °C, and screened as `temp_module` is."""
    values, unit = _column(weather, name), weather.units.get(name, "degC")
    if name != "temp_module":
        values = _column(weather.with_columns(temp_module=quantity(values, unit)), "temp_module")
    return values


def _too_little(run: Run, name: str, each: Sensor) -> str:
    sunny = each.usable & (run.light > daily.SUN) & np.isfinite(each.measured + run.rise)
    return (
        f"To check {name}, one day must have {daily.LEAST_SUN:g} hours of sun above "
        f"{daily.SUN:g} W/m², with all inputs and a module that is warmer than the air. "
        f"The best day has {run.sums(sunny, 1.0)[0].max():.1f} hours. Give at least one sunny day, "
        "and two weeks to find a change."
    )
