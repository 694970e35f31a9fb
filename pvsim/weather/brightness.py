"""Light that is too dim or too bright to be daylight in W/m²."""

from collections.abc import Collection

import numpy as np

from pvsim.notes import Note, finding
from pvsim.weather.clock import DAY
from pvsim.weather.data import InputKind, WeatherData
from pvsim.weather.sunlit import ABOVE_AIR, Sample

# The longer the weather, the surer it is to hold a bright moment. By its days, the least that the
# brightest ghi can be: as a share of the light above the air, and in W/m² at an unknown place.
_DAYS = (1, 7, 30, 180, 300)
_LEAST_SHARE = (0.02, 0.1, 0.3, 0.4, 0.45)
_LEAST_LIGHT = (6, 15, 30, 150, 450)
_BRIGHTEST = 1500.0  # In W/m². Only the edge of a cloud gives more, and briefly.


def findings(rows: Sample, names: Collection[str], input_kind: InputKind) -> dict[str, Note]:
    judged = [name for name in ("ghi", "poa_global") if name in names]
    found = {n: _too_dim(rows, n, input_kind) or _too_bright(rows, n, input_kind) for n in judged}
    if not rows.light.keys() & {"ghi", "poa_global"} and "dhi" in names:
        found["dhi"] = _too_dim(rows, "dhi", input_kind)
    return {name: note for name, note in found.items() if note}


def beside_the_front(
    data: WeatherData, names: Collection[str], input_kind: InputKind
) -> WeatherData:
    """With a warning for light on the module that is in kW/m² or in suns, where the rest is not."""
    for name in ("poa_rear", "effective_irradiance", "effective_front"):
        if name in names and 0 < (peak := np.fmax.reduce(data.values[name])) < 1.6:
            front = max(np.fmax.reduce(data.values.get(n, [0])) for n in ("poa_global", "ghi"))
            if front > max(200, 500 * peak):
                sign = f"{name} never exceeds {peak:.3g} W/m², beside {front:.0f} W/m² of sunlight"
                data = data.noting(
                    finding("light", f"{sign}. {_unit(name, 'kW/m^2', input_kind)}"), about=name
                )
    return data


def _too_dim(rows: Sample, name: str, input_kind: InputKind) -> Note | None:
    peak, seen = rows.brightest[name], np.isfinite(rows.light[name])
    days = rows.days * seen.mean()
    if rows.sun is not None:
        above = ABOVE_AIR * rows.mean_height(rows.sun)[seen].max(initial=0)
        least = above * np.interp(days, _DAYS, _LEAST_SHARE) * (above > 250)
        against = f"while the sun gives up to {above:.0f} W/m² above the air"
    else:
        # Without a zone, only whole days, or a rise and fall, are sure to hold daylight.
        least = np.interp(days, _DAYS, _LEAST_LIGHT) * (days > 0.8 or _spans_noon(rows))
        against = "which is too dim for daylight"
    # A plane may face away from the sun.
    if not 0 < peak < (least if name == "ghi" else max(least / 3, min(least, _LEAST_LIGHT[0]))):
        return None
    likely = "kW/m^2" if peak < 1.6 else "MJ/m^2" if peak < 6 else "Wh/m^2"
    if peak >= 6 and rows.minutes >= 60:
        likely = "J/cm^2"
    return finding(
        "light",
        f"{name} never exceeds {peak:.3g} W/m², {against}. {_unit(name, likely, input_kind)}",
    )


def _spans_noon(rows: Sample) -> bool:
    """Whether the stamps read from morning to afternoon, in light that rises and falls."""
    hours = rows.times % DAY * 24 / DAY
    light = np.nan_to_num(next(iter(rows.light.values())))
    return bool(hours[0] < 10 and hours[-1] > 14 and light.max() > 1.2 * light[[0, -1]].max())


def _too_bright(rows: Sample, name: str, input_kind: InputKind) -> Note | None:
    light, limit = rows.light[name], np.full(len(rows.times), _BRIGHTEST)
    against, other = "than daylight can be", ""
    if rows.sun is not None:
        height = rows.mean_height(rows.sun)
        limit = np.minimum(limit, 80 + ABOVE_AIR * height * (1.1 if name == "ghi" else 15))
        against = "than the sun can give at that site and time"
        other = ". Otherwise check the site, the dates and the time zone"
        if name == "ghi":
            other += ", and whether the sensor is tilted"
            other += " (--column poa_global=HEADER)" if input_kind == "file" else ""
    share = np.sum(light > limit) / max(int(np.sum(light > 50)), 1)
    if share < 0.1:
        return None
    return finding(
        "light",
        f"{name} is brighter {against} in {100 * share:.0f} % of its lit rows. "
        f"{_unit(name, 'kJ/m^2', input_kind)}{other}",
    )


def _unit(name: str, likely: str, input_kind: InputKind) -> str:
    if input_kind == "grid":
        return "Check its attribute units, which xarray keeps through arithmetic"
    flag = f" (--unit {name}={likely})" if input_kind == "file" else ""
    return f"If it is in another unit, say which, as in units={{{name!r}: {likely!r}}}{flag}"
