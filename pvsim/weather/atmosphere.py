"""Holding the sky and the dew point against the air, and the pressure against the altitude."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from pvsim.constants import STEFAN_BOLTZMANN
from pvsim.notes import Note, finding
from pvsim.units import ZERO_CELSIUS, Mask, Numbers
from pvsim.weather.data import InputKind, WeatherData
from pvsim.weather.site import Site, standard_pressure


class Rule(NamedTuple):
    """`breaks` takes a column's values and the air's temperature, both in pvlib's units."""

    breaks: Callable[[Numbers, Numbers], Mask]
    fault: str


def _blackbody(celsius: Numbers) -> Numbers:
    square = (celsius + ZERO_CELSIUS) * (celsius + ZERO_CELSIUS)
    return STEFAN_BOLTZMANN * square * square


def _is_no_sky(longwave: Numbers, air: Numbers) -> Mask:
    """BSRN flags what is outside 0.4 σT⁴ to σT⁴ + 25 W/m². These leave room for any inversion."""
    black = _blackbody(air)
    return (longwave > black + 70) | (longwave < 0.3 * black)


AGAINST_AIR = {
    "longwave_down": Rule(_is_no_sky, "is not what a sky over air of that temperature can give"),
    "temp_sky": Rule(
        lambda sky, air: _is_no_sky(_blackbody(sky), air), "is too far from the air's temperature"
    ),
    "temp_dew": Rule(lambda dew, air: dew > air + 5, "is over 5 K above the air's temperature"),
}
_SEA_LEVEL = (95_000, 106_000)  # In Pa.
_FEW = 0.05


def checked(
    data: WeatherData, new: Collection[str], judged: Collection[str], input_kind: InputKind
) -> WeatherData:
    """Findings for the `new` columns. Only those that are `judged` to be measured are repaired."""
    for name in AGAINST_AIR:
        if name in new and name in data and "temp_air" in data:
            most = (0.5 if input_kind == "file" else _FEW) if name in judged else 0.0
            data = _against_air(data, name, most)
    if "pressure" in new and data.site is not None:
        data = _against_altitude(data, data.site, "pressure" in judged)
    return data


def contradiction(name: str) -> str:
    return f"{name} {AGAINST_AIR[name].fault}"


def _against_air(data: WeatherData, name: str, most: float) -> WeatherData:
    """Up to the share `most`, such rows are faults. More of them show a wrong column or unit."""
    values = data.values[name]
    rows = AGAINST_AIR[name].breaks(values, data.values["temp_air"])
    if not (count := int(np.count_nonzero(rows))):
        return data
    share = count / np.count_nonzero(~np.isnan(values))
    sign = f"{contradiction(name)}, first at {data.index[np.argmax(rows)]}"
    if share > most:
        message = f"{sign}. Its values were kept. Check its unit and temp_air's, or leave it out"
        return data.noting(finding("air", message, count), about=name)
    message = f"{sign}. Those rows were set to missing"
    note = Note(kind="impossible", message=message, count=count, warning=bool(share > _FEW))
    return data.replacing(name, np.where(rows, np.nan, values)).noting(note, about=name)


def pressure_range(site: Site | None) -> tuple[float, float]:
    """What weather can give there, in Pa. A site at 0 m may be one whose altitude is not known."""
    if site is None or not site.altitude.magnitude:
        return 0.0, np.inf
    # The tropics have more than the standard atmosphere aloft, and the poles less.
    aloft = max(site.altitude.magnitude, 0) / 1000
    usual = standard_pressure(site)
    return (0.9 - 0.01 * aloft) * usual, (1.055 + 0.005 * aloft) * usual


def pressure_fault(pressure: float, site: Site) -> str:
    return (
        f"pressure is about {pressure / 100:.0f} hPa, but air at {site.altitude.magnitude:g} m has "
        f"about {standard_pressure(site) / 100:.0f} hPa"
    )


def _against_altitude(data: WeatherData, site: Site, may_repair: bool) -> WeatherData:
    values, (least, most) = data.values["pressure"], pressure_range(site)
    if least <= np.fmin.reduce(values) and np.fmax.reduce(values) <= most:
        return data
    typical = float(np.nanmedian(values))
    if least <= typical <= most:
        return data
    message = f"{pressure_fault(typical, site)}. "
    if may_repair and _SEA_LEVEL[0] < typical < _SEA_LEVEL[1]:
        data = data.replacing("pressure", values * (standard_pressure(site) / 101_325))
        message += "It was taken as reduced to sea level, and scaled back. Check the altitude"
    else:
        message += "Its values were kept. Check the altitude and the unit, or leave pressure out"
    return data.noting(finding("pressure", message), about="pressure")
