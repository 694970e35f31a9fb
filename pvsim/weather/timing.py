"""Holding the clock against the sun. A shift is the minutes to add to each stamp."""

import calendar
import datetime

import numpy as np

from pvsim import notes
from pvsim.notes import Note
from pvsim.units import Floats
from pvsim.weather.data import InputKind, WeatherData
from pvsim.weather.sunlit import ABOVE_AIR, Sample, SunPath

_SHIFTS = np.union1d(np.arange(-720, 720, 5), np.arange(-75, 75)).astype(float)
_COARSE = np.arange(-720, 720, 10.0)
_LEAST = 12  # In minutes. A pyranometer that is 2° from level looks like 8.
_TWILIGHT = 30.0  # In W/m²: more than the sky gives at sunset, or a pyranometer's offset.
_LABELS = ("end", "center", "start")
_GIVE_LABEL = {
    "file": "give label={0!r} (--label {0})",
    "frame": "give pvsim.Weather(frame, label={0!r})",
    "grid": "give the time the attribute label={0!r}",
}


def finding(
    data: WeatherData, rows: Sample, input_kind: InputKind, shifted: datetime.timedelta
) -> Note | None:
    """A warning with the shift that mends the clock, by the sharpest test that the data allow."""
    assert rows.sun is not None
    if monthly := _by_closure(rows, rows.sun):
        off = {month: shift for month, shift in monthly.items() if abs(shift) >= _LEAST}
        if not off:
            return None
        shift, sign = float(np.median(list(off.values()))), "ghi = dni cos(zenith) + dhi holds"
        if np.ptp(list(monthly.values())) > 40:
            return _seasonal(sign, shift, input_kind, [m for m in off if abs(off[m] - shift) < 20])
        found = (sign, shift) if len(off) > len(monthly) / 2 else None
    else:
        found = _by_darkness(rows, rows.sun) or _by_noon(rows, rows.sun)
    if found and input_kind == "chain" and abs(found[1]) <= rows.minutes / 2 + _LEAST / 2:
        # Chains are often run on hour-ending stamps, and their light is the host's to place.
        message = f"The chain's light fits the sun best if the stamps are {_moved(found[1])}"
        return Note(kind="clock", message=message)
    return _shifted(*found, _mend(data, found[1], input_kind, shifted)) if found else None


def _by_closure(rows: Sample, sun: SunPath) -> dict[int, float]:
    """The shift of each month in which the three components tell one."""
    if not {"ghi", "dni", "dhi"} <= rows.light.keys() or rows.minutes > 61:
        return {}
    dni, beam = rows.light["dni"], rows.light["ghi"] - rows.light["dhi"]
    sunny = (dni > 200) & (beam > 30)
    months = rows.times.view("M8[ns]").astype("M8[M]").astype(int) % 12 + 1
    shifts = {}
    for month in np.unique(months[sunny]):
        chosen = sunny & (months == month)
        height = beam[chosen] / dni[chosen]
        if height.size >= 5 and np.ptp(height) > 0.1:
            shifts[int(month)] = _closing_shift(height, sun.of(chosen))
    return {month: shift for month, shift in shifts.items() if shift is not None}


def _closing_shift(measured: Floats, sun: SunPath) -> float | None:
    bearable = 0.06 * measured.mean() + 0.01
    near = _misfit(measured, sun, np.array([0.0, -_LEAST, _LEAST]))
    if near[0] <= min(*near, bearable):  # A sound clock needs no search.
        return 0.0
    misfit = _misfit(measured, sun, _SHIFTS)
    best = misfit.argmin()
    if misfit[best] > bearable:
        return None
    is_clear = misfit[_SHIFTS == 0][0] > 2 * misfit[best] + 0.005
    return float(_SHIFTS[best]) if is_clear else 0.0


def _misfit(measured: Floats, sun: SunPath, shifts: Floats) -> Floats:
    heights = sun.height(shifts).clip(0)
    # A sensor's calibration scales the beam, and must not pass for a shift in half a day's rows.
    gain = (measured.sum() / (heights.sum(axis=1, keepdims=True) + 1e-9)).clip(0.9, 1.1)
    return np.asarray(np.abs(gain * heights - measured).mean(axis=1))


def _by_darkness(rows: Sample, sun: SunPath) -> tuple[str, float] | None:
    """Light that a low or absent sun cannot give, and the middle of the shifts that explain it."""
    name = next((n for n in ("ghi", "poa_global", "dni") if n in rows.light), "dhi")
    lit = rows.light[name] > _TWILIGHT
    light, sun = rows.light[name][lit], sun.of(lit)
    # A plane that faces a low sun gets nearly all of its beam.
    gain = ABOVE_AIR * (1 if name == "ghi" else 15)

    def excess(shifts: Floats | float) -> Floats:
        return (light - _TWILIGHT - gain * rows.mean_height(sun, shifts)).clip(0)

    now = excess(0.0)
    if np.count_nonzero(now > 20) < max(1 if (now > 100).any() else 2, 0.02 * light.size):
        return None
    left = excess(_COARSE).sum(axis=1)
    if left.min() > 0.1 * now.sum():
        return None
    fitting = _COARSE[left <= left.min() + 0.002 * now.sum()]
    middle = np.angle(np.exp(1j * np.pi * fitting / 720).sum()) * 720 / np.pi
    worst = now.argmax()
    where = "down" if rows.mean_height(sun)[worst] == 0 else "too low for it"
    sign = f"{name} reaches {light[worst]:.0f} W/m² with the sun {where}, and fits the sun best"
    return sign, _rounded(middle)


def _by_noon(rows: Sample, sun: SunPath) -> tuple[str, float] | None:
    """Over weeks, light is nearly even about noon. Over days, cloud can move its peak by hours."""
    if "ghi" not in rows.light or rows.days < 20:
        return None
    seen = np.isfinite(rows.light["ghi"])
    ghi, turn = rows.light["ghi"][seen], np.exp(1j * sun.hour_angle[seen])
    if not seen.any() or abs(turn.mean()) > 0.05 or ghi.mean() < 10:
        return None
    shift = -np.angle(ghi @ turn) * 720 / np.pi
    return ("ghi peaks at solar noon", _rounded(shift)) if abs(shift) >= 45 else None


def _rounded(shift: float) -> float:
    """Light alone gives the shift roughly, and clocks are mostly off by hours or half hours."""
    size = 60 if abs(shift) > 100 and abs(shift - 60 * round(shift / 60)) <= 20 else 30
    return float(size * round(shift / size) or round(shift))


def _shifted(sign: str, shift: float, mend: str) -> Note:
    message = f"The clock is probably wrong: {sign} if the stamps are {_moved(shift)}. "
    return notes.finding("clock", message + mend)


def _seasonal(sign: str, shift: float, input_kind: InputKind, months: list[int]) -> Note:
    mend = "Check whether the stamps follow daylight saving, and localize them as they do"
    if input_kind == "file":
        mend = (
            "If the logger follows daylight saving, give its region, as in "
            "timezone='Europe/Berlin' (--timezone Europe/Berlin); if it does not, give its offset, "
            "as in timezone='UTC+1'"
        )
    return notes.finding(
        "clock",
        f"The clock is probably wrong in {', '.join(calendar.month_name[m] for m in months)}: "
        f"{sign} there if the stamps are {_moved(shift)}. {mend}",
    )


def _moved(shift: float) -> str:
    hours, minutes = divmod(round(abs(shift)), 60)
    amount = " ".join(f"{n} {unit}" for n, unit in ((hours, "h"), (minutes, "min")) if n)
    return f"moved {amount} {'later' if shift > 0 else 'earlier'}"


def _mend(
    data: WeatherData, shift: float, input_kind: InputKind, shifted: datetime.timedelta
) -> str:
    assert data.site is not None
    half, now = data.clock.cadence.step / 120e9, _LABELS.index(data.label)
    mends = [
        _GIVE_LABEL[input_kind].format(label)
        for at, label in enumerate(_LABELS)
        if input_kind != "chain" and at != now and abs((at - now) * half - shift) <= 4
    ]
    if mends and abs(shift) < 45:
        return f"To correct it, {mends[0]}"
    if input_kind == "grid":
        return "A Dataset's stamps must be in UTC, and its longitudes positive to the east"
    stated = (data.index[0].utcoffset() or datetime.timedelta(0)).total_seconds() / 60
    east = data.site.longitude.m_as("deg")
    if abs(stated - 4 * east) > 100 and abs((shift + 8 * east + 720) % 1440 - 720) <= 30:
        mends.append(f"give the longitude as {-east:g}°, as east is positive")
    total = round(shift + shifted.total_seconds() / 60)
    amount, unit = (total, "min") if total % 60 else (total // 60, "h")
    if input_kind != "file":
        mends.append(f"move the stamps with frame.shift(freq='{amount}{unit}')")
    else:
        mends.append(f"give shift='{amount} {unit}' (--shift {amount}{unit})")
    if input_kind == "file" and round(stated - shift) % 30 == 0:
        mends.append(_rezoned(round(stated - shift)))
    return f"To correct it, {'; or '.join(mends)}"


def _rezoned(offset: int) -> str:
    offset += 1440 * ((offset < -720) - (offset > 840))
    hours, minutes = divmod(abs(offset), 60)
    zone = f"UTC{'+-'[offset < 0]}{hours}" + (f":{minutes:02}" if minutes else "")
    return f"if the file states no zone, give timezone={zone!r} (--timezone {zone})"
