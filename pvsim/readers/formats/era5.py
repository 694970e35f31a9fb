"""ERA5 and ERA5-Land: wind as u and v, and radiation and rain summed up to the stamp."""

import datetime
from collections.abc import Iterable

import attrs
import numpy as np
import pandas as pd

from pvsim.errors import WeatherError
from pvsim.notes import Note, warned
from pvsim.readers.conventions import Columns, Field, Format, Found, Intervals, site_at
from pvsim.readers.formats._shared import Provider, first_row, has
from pvsim.readers.options import offer
from pvsim.readers.stamps.fields import DAY, HOUR
from pvsim.readers.tables.layout import Layout
from pvsim.readers.tables.names import meaning
from pvsim.readers.tables.numerals import number
from pvsim.units import Floats, parse_unit, to_si
from pvsim.units.parsing import same_kind

FIELDS = {
    "t2m": Field("temp_air", "K"), "d2m": Field("temp_dew", "K"), "sp": Field("pressure", "Pa"),
    "u10": Field("_u"), "v10": Field("_v"), "tcc": Field("cloud_cover"), "fal": Field("albedo"),
    "ssrd": Field("ghi", "J/m^2"), "strd": Field("longwave_down", "J/m^2"),
    "fdir": Field("_beam", "J/m^2"), "tp": Field("precipitation", "m"),
    "sf": Field("snowfall", "m"),
    # Mean rates, under their names until 2024 and since.
    "msdwswrf": Field("ghi", "W/m^2"), "avg_sdswrf": Field("ghi", "W/m^2"),
    "msdwlwrf": Field("longwave_down", "W/m^2"), "avg_sdlwrf": Field("longwave_down", "W/m^2"),
    "msdrswrf": Field("_beam", "W/m^2"), "avg_sdirswrf": Field("_beam", "W/m^2"),
}  # fmt: skip
# The names in a request to the CDS, which Zarr copies keep.
_LONG_NAMES = {
    "2m_temperature": "t2m", "2m_dewpoint_temperature": "d2m", "surface_pressure": "sp",
    "10m_u_component_of_wind": "u10", "10m_v_component_of_wind": "v10", "total_cloud_cover": "tcc",
    "forecast_albedo": "fal", "surface_solar_radiation_downwards": "ssrd",
    "surface_thermal_radiation_downwards": "strd", "total_precipitation": "tp",
    "total_sky_direct_solar_radiation_at_surface": "fdir",
    "mean_surface_downward_short_wave_radiation_flux": "msdwswrf",
    "mean_surface_downward_long_wave_radiation_flux": "msdwlwrf",
    "mean_surface_direct_short_wave_radiation_flux": "msdrswrf",
}  # fmt: skip
FIELDS |= {long: FIELDS[short] for long, short in _LONG_NAMES.items()}
_NOT_ONLY_ERA5 = {
    "sp", "tp", "sf", "strd", "surface_pressure", "total_cloud_cover", "total_precipitation",
}  # fmt: skip

# The columns that are sums: their unit, and more than any hour holds.
_SUMS = {
    "ghi": ("J/m^2", 1500 * 3600), "_beam": ("J/m^2", 1500 * 3600),
    "longwave_down": ("J/m^2", 650 * 3600), "precipitation": ("m", 0.3), "snowfall": ("m", 0.3),
}  # fmt: skip
_NOISE = 1e-5  # In m of water: the rounding of a packed file.


def is_among(names: Iterable[str]) -> bool:
    return bool((FIELDS.keys() & names) - _NOT_ONLY_ERA5)


def format_at(latitude: float, longitude: float) -> Format:
    east = round((longitude + 180) % 360 - 180, 4)
    return attrs.evolve(FORMAT, site=site_at(round(latitude, 4), east))


def _finish(columns: Columns, index: pd.DatetimeIndex, notes: list[Note]) -> Intervals | None:
    own = {n: c for n, c in columns.items() if n in _SUMS and c.header.lower() in FIELDS}
    sums = {name: found for name, found in own.items() if _to_sum(found, _SUMS[name][0])}
    if "ghi" in sums and len(index) >= 24 and 50 < np.fmax.reduce(sums["ghi"].values) < 1500:
        raise WeatherError(
            f"{sums['ghi'].header} is too small for ERA5's J/m², and seems to be converted "
            f"already. Give its unit: {offer('units', 'W/m^2', key='ghi')}."
        )
    ticks = index.as_unit("us").asi8
    if is_land := _is_summed_by_day({name: found.values for name, found in sums.items()}, ticks):
        for found in sums.values():
            found.values = _by_hour(found.values, ticks)
        headers = ", ".join(found.header for found in sums.values())
        message = f"{headers}: ERA5-Land's sums since 00 UTC were split into hours"
        notes.append(Note(kind="accumulated", message=message))
    for name in sums.keys() & {"precipitation", "snowfall"}:  # A row may last more than that hour.
        sums[name].values, sums[name].unit = sums[name].values * 1000, "kg/m^2/h"
    wind(columns, index, notes)
    total, beam = own.get("ghi"), own.get("_beam")
    if total and beam and total.unit == beam.unit:
        diffuse = np.clip(total.values - beam.values, 0, None)
        columns.setdefault("dhi", Found(f"{total.header} − {beam.header}", total.unit, diffuse))
    return _one_hour_each(ticks, notes) if own and not is_land else None


def wind(columns: Columns, index: pd.DatetimeIndex, notes: list[Note]) -> None:
    """Speed and direction from the components."""
    if (east := columns.get("_u")) and (north := columns.get("_v")):
        if east.unit != north.unit:
            raise WeatherError(f"{east.header} and {north.header} differ in their unit. Give one.")
        both, speed = f"{east.header}, {north.header}", np.hypot(east.values, north.values)
        columns.setdefault("wind_speed", Found(both, east.unit, speed))
        coming_from = np.degrees(np.arctan2(-east.values, -north.values)) % 360
        coming_from[~np.isfinite(speed)] = np.nan
        columns.setdefault("wind_direction", Found(both, None, coming_from))


def _to_sum(found: Found, unit: str) -> bool:
    """Convert a sum to this unit. One that was made a rate already is left alone."""
    if found.unit != unit:
        if not same_kind(given := parse_unit(found.unit or ""), parse_unit(unit)):
            return False
        found.values, found.unit = found.values * to_si(given)[0], unit
    return True


def _one_hour_each(ticks: np.ndarray, notes: list[Note]) -> Intervals | None:
    """ERA5's sums and means are of the hour before the stamp, whichever hours were fetched."""
    spacing = np.diff(ticks) / HOUR
    if not spacing.size or np.mean(spacing <= 1) > 0.99:
        return None if spacing.size else Intervals(step="1 h")
    if (usual := spacing.min()) in (2, 3) and np.mean(spacing == usual) >= 0.9:
        message = (
            f"ERA5's light and rain are of one hour in every {usual:g}, so each row was centred on "
            "that hour, 30 min before its stamp, and stands for the hours around it"
        )
        notes.append(Note(kind="samples", message=message))
        return Intervals(shift=datetime.timedelta(minutes=-30), label="center")
    if np.mean(spacing <= 1) < 23 / 24:
        message = (
            "ERA5 holds only some hours of the day here. Each row lasts one hour, so totals leave "
            "the others out. Download every hour"
        )
        notes.append(warned("samples", message))
    return Intervals(step="1 h") if usual >= 1 else None


def _is_summed_by_day(sums: dict[str, Floats], ticks: np.ndarray) -> bool:
    """The files do not say, and ERA5-Land is also served by the hour. So the values decide.

    Rising is not enough, since light rises all morning. Rain decides only where it is alone.
    """
    same_day = np.diff((ticks - 1) // DAY) == 0
    radiation = {name: values for name, values in sums.items() if _SUMS[name][0] != "m"}
    evidence = False
    for name, values in (radiation or sums).items():
        rise, most = np.diff(values)[same_day], np.fmax.reduce(values)
        noise = max(1e-3 * most, _NOISE)
        if (rise < -noise).any():
            return False
        evidence |= most > _SUMS[name][1]
        evidence |= name == "longwave_down" and bool(rise.size) and np.fmin.reduce(rise) > 60 * 3600
        # A day's sum stands still through the night, or between showers.
        still = (np.abs(rise) <= noise) & (values[1:][same_day] > 10 * noise)
        evidence |= (still[1:] & still[:-1]).any() and np.count_nonzero(rise > noise) > 2
    return bool(evidence)


def _by_hour(values: Floats, ticks: np.ndarray) -> Floats:
    """The mean sum an hour since the row before. The stamp 00:00 ends the day before."""
    since_midnight = (ticks - 1) % DAY + 1
    since_row = np.diff(ticks, prepend=ticks[0] - DAY)
    follows = since_row < since_midnight
    gain = np.where(follows, np.diff(values, prepend=np.nan), values)
    hours = np.where(follows, since_row, since_midnight) / HOUR
    usual = np.median(since_row[1:]) / HOUR if len(ticks) > 1 else 1
    # A sum over more than the row's own time says nothing of that row.
    return np.where(hours <= min(usual, 6), np.clip(gain, 0, None) / hours, np.nan)


FORMAT = Format(
    name="ERA5",
    fields=FIELDS,
    timezone=datetime.UTC,
    label="end",
    energy_seconds=3600,
    wind_height="10 m",
    finish=_finish,
)


def _era5(layout: Layout) -> Format | None:
    known = FIELDS.keys() & {header.lower() for header in layout.headers}
    if not is_among(known - {"t2m"}) and not (known and has(layout.headers, "validtime")):
        return None
    others = (meaning(header) for header in layout.headers if header.lower() not in known)
    if any(other and other.name != "temp_module" for other in others):
        return None  # A table of the user's, into which some of ERA5 was copied.
    row = first_row(layout)
    place = [number(row[key]) for key in ("latitude", "longitude") if row.get(key)]
    time = "valid_time" if "validtime" in row else None
    found = format_at(*place) if len(place) == 2 else FORMAT
    return attrs.evolve(found, time=time)


PROVIDERS = [Provider("ERA5", _era5, is_vague=True)]
