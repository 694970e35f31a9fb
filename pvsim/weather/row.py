"""As much of the check of weather as one row allows, for a `Stepper`."""

from collections.abc import Callable, Mapping

import numpy as np

from pvsim.notes import Note, warned
from pvsim.units import Mask, Numbers
from pvsim.weather import atmosphere, quality
from pvsim.weather.columns import known, to_usual
from pvsim.weather.site import Site

Row = Mapping[str, Numbers]
Test = Callable[[Row], Mask]


class RowCheck:
    """Holds a row's values against each other and the site, and looks for codes in a user's own.

    One row cannot tell a fault from a study, so values are kept, and each finding is a warning
    once. The range of a single column is the caller's to check, by `columns.limits`.

    Args:
        units: The unit of each input as it will be given, by pvsim's name. None is pvlib's unit.
        site: For the altitude.
    """

    def __init__(self, units: Mapping[str, str | None], site: Site | None) -> None:
        self._tests: dict[str, Test] = {}
        for name, unit in units.items():
            if name in atmosphere.AGAINST_AIR and "temp_air" in units:
                message = f"{atmosphere.contradiction(name)}. Check its unit and temp_air's"
                self._tests[message] = _against_air(name, unit, units["temp_air"])
            elif name == "pressure" and site is not None and site.altitude.magnitude:
                message = (
                    f"pressure is not that of air at {site.altitude.magnitude:g} m. Give the "
                    "station's own and not one reduced to sea level, or check the altitude"
                )
                self._tests[message] = _against_altitude(unit, site)
            elif not known(name):
                message = f"{name} holds a code such as -9999. Pass NaN for a missing value"
                self._tests[message] = _for_codes(name)

    def __call__(self, row: Row) -> list[Note]:
        """The notes for what is found for the first time, in floats or in arrays."""
        notes = []
        for message, test in self._tests.items():
            if (found := test(row)) is not False and np.any(found):
                where = f" (first for module {np.argmax(found)})" if np.ndim(found) else ""
                notes.append((message, where))
        for message, _ in notes:
            del self._tests[message]
        return [warned("row", message + where) for message, where in notes]


def _against_air(name: str, unit: str | None, air_unit: str | None) -> Test:
    breaks = atmosphere.AGAINST_AIR[name].breaks
    (scale, offset), (air_scale, air_offset) = (
        to_usual(name, unit),
        to_usual("temp_air", air_unit),
    )
    return lambda row: breaks(row[name] * scale + offset, row["temp_air"] * air_scale + air_offset)


def _against_altitude(unit: str | None, site: Site) -> Test:
    least, most = (p / to_usual("pressure", unit)[0] for p in atmosphere.pressure_range(site))
    return lambda row: (row["pressure"] < least) | (row["pressure"] > most)


def _for_codes(name: str) -> Test:
    codes = quality.SURE_CODES
    return lambda row: row[name] in codes if type(row[name]) is float else np.isin(row[name], codes)
