"""Holding ghi, dni and dhi against each other: ghi = dni cos(zenith) + dhi."""

from collections.abc import Collection

import numpy as np

from pvsim.notes import Note, finding
from pvsim.units import Floats
from pvsim.weather.data import InputKind, WeatherData
from pvsim.weather.sensors import KEPT, Mask, Runs, is_brief, noting_lapse, removal, warning_of
from pvsim.weather.sun import can_place_sun, sun_of
from pvsim.weather.sunlit import ABOVE_AIR, LONGEST_ROW, Sample, sample

_NAMES = ("ghi", "dni", "dhi")
_NOTHING = 2.0  # In W/m²: what a dead sensor reads.
_PLAIN = 60.0  # In W/m²: light that no live sensor misses.
_PROOF = 2 * 3600  # In s: for how long it must miss that. A shadow or a cleaning is over sooner.
_LOW_SUN = 0.05  # Below this cosine, dividing by it gives noise.


def without_dead(data: WeatherData, names: Collection[str], input_kind: InputKind) -> WeatherData:
    """In a file, rebuild a component where it reads nothing though the others show light."""
    light = {name: data.values[name] for name in _NAMES if name in data}
    if len(light) < 2 or not light.keys() & names or data.clock.cadence.step > LONGEST_ROW:
        return data
    dead = {name: _dead(data, light, name) for name in light if name != "dni"}
    if "dni" in light:
        # Beside a dead dhi, any overcast sky would seem to have a beam.
        alive = light | {name: np.where(dead[name], np.nan, light[name]) for name in dead}
        dead["dni"] = _dead(data, alive, "dni")
        if not dead["dni"].any() and _lacks_beam(data, light):
            dead |= {name: np.ones(len(data), bool) for name in light if name != "ghi"}
    for name, rows in list(dead.items()):
        if name not in names:
            del dead[name]
        elif is_brief(rows):
            data = noting_lapse(data, name, dead.pop(name))
    if not dead:
        return data
    left = {n: np.where(dead.get(n, False), np.nan, light.get(n, np.nan)) for n in _NAMES}
    rebuilt = _rebuilt(data, left) if can_place_sun(data) and input_kind == "file" else left
    for name, rows in dead.items():
        values = np.where(rows, rebuilt[name], light[name])
        done = "It was rebuilt from them"
        if np.isnan(values[rows]).all():
            done = removal(rows)
        sign = "disagrees with the other light columns"
        sign += "" if rows.all() else f" from {data.index[rows.argmax()]}"
        if input_kind == "file":
            data = data.replacing(name, values)
        data = warning_of(
            data, name, rows, sign, done if input_kind == "file" else KEPT, input_kind
        )
    return data


def _dead(data: WeatherData, light: dict[str, Floats], name: str) -> Mask:
    dark = light[name] < _NOTHING
    ghi, dhi = light.get("ghi", np.nan), light.get("dhi", np.nan)
    if name == "dni":
        missed = dark & (ghi > 1.25 * dhi + _PLAIN)
    else:
        # The sky is never black while the sun shines, nor is the ground.
        other = ghi if name == "dhi" and "ghi" in light else dhi
        missed = dark & ((other > _PLAIN) | (light.get("dni", np.nan) > 5 * _PLAIN))
    if not missed.any():
        return np.asarray(missed)
    if not (light[name] >= _NOTHING).any():
        return np.ones(len(data), bool)
    runs = Runs(dark)
    return runs.rows(runs.total(missed * data.clock.seconds()) >= _PROOF)


def _lacks_beam(data: WeatherData, light: dict[str, Floats]) -> bool:
    """No dni at all, under a sky that is brighter than cloud can be."""
    if "ghi" not in light or np.fmax.reduce(light["dni"]) >= _NOTHING:
        return False
    rows = sample(data)
    if rows is None:
        return False
    overcast = 700.0 if rows.sun is None else 0.55 * ABOVE_AIR * rows.mean_height(rows.sun) + 30
    return bool(np.sum(rows.light["ghi"] > np.maximum(overcast, 200)) >= 3)


def _rebuilt(data: WeatherData, light: dict[str, Floats]) -> dict[str, Floats]:
    """Each from the other two; or dni and dhi from ghi alone, as for a file that has only ghi."""
    from pvlib import irradiance

    sun = sun_of(data, "")
    up, (ghi, dni, dhi) = sun.up.clip(0, 1), (light[name] for name in _NAMES)
    split = irradiance.erbs_driesse(ghi, np.degrees(np.arccos(up)), dni_extra=sun.dni_extra)
    beam = (ghi - dhi).clip(0) * (up > _LOW_SUN) / np.maximum(up, _LOW_SUN)
    return {
        "ghi": dni * up + dhi,
        "dni": np.where(np.isnan(dhi), split["dni"], np.minimum(beam, sun.dni_extra)),
        "dhi": np.where(np.isnan(dni), split["dhi"], (ghi - dni * up).clip(0)),
    }


def contradictions(rows: Sample, input_kind: InputKind) -> dict[str, Note]:
    """A warning if the components often disagree by far more than sensors do."""
    if "ghi" not in rows.light or not rows.light.keys() & {"dni", "dhi"}:
        return {}
    ghi, dni, dhi = (rows.light.get(name) for name in _NAMES)
    assert ghi is not None
    height = None if rows.sun is None else rows.mean_height(rows.sun)
    share = _share_off(ghi, dni, dhi, height)
    if share < 0.3:
        return {}
    mend, flags = "Check their units and the site", "--unit NAME=UNIT, --column NAME=HEADER"
    if dni is not None and dhi is not None:
        if _share_off(ghi, dni, dhi, np.ones(1)) < 0.05:
            mend, flags = (
                "dni seems to be the beam on the horizontal: leave it out",
                "--column dni=",
            )
        elif _share_off(ghi, dhi, dni, height) < 0.05:
            mend, flags = (
                "dni and dhi seem to be swapped",
                "--column dni=HEADER --column dhi=HEADER",
            )
    mend += f" ({flags})" if input_kind == "file" else ""
    message = f"ghi is not dni cos(zenith) + dhi in {100 * share:.0f} % of the lit rows. {mend}"
    return {"dhi" if dni is None else "dni": finding("light", message)}


def _share_off(ghi: Floats, dni: Floats | None, dhi: Floats | None, height: Floats | None) -> float:
    """What is not known, the sun's height or a component, may be anything."""
    least = most = np.zeros_like(ghi) if dhi is None else dhi
    if dni is not None:
        least = least + dni * (0 if height is None else height)
        most = most + dni * (1 if height is None else height)
    if dni is None or dhi is None:
        most = most + np.inf
    lit = (np.maximum(ghi, least) > 100) & np.isfinite(ghi + least)
    off = lit & (np.maximum(least - ghi, ghi - most) > 0.15 * ghi + 20)
    return float(off.sum() / lit.sum()) if off.sum() >= 3 else 0.0
