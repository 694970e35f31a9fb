"""The cross-sections of rows, domes and roofs, from plain numbers in m and radians."""

import math

from pvsim.geometry.section import Section, Segment, plate
from pvsim.geometry.shape import Slope

_CLEARANCE = 0.5  # In m, under the lower edge, when no height is given.
_ROOF_MARGIN = 4.0  # In m, above and below the modules; but no more than their own length.


def centre_height(
    height: float | None, clearance: float | None, length: float, steepest: float
) -> float:
    """The stated height, or more if the lower edge needs that to keep its clearance."""
    if height is not None and clearance is None:
        return float(height)
    clearance = _CLEARANCE if clearance is None else clearance
    return float(max(clearance + length / 2 * abs(math.sin(steepest)), height or 0.0))


def ground_slope(fall: float, askew: float) -> Slope:
    """For rows that face the angle `askew` away from the direction in which the ground falls."""
    across = math.asin(math.sin(fall) * round(math.cos(askew), 12))
    return Slope(across, math.atan(math.tan(fall) * round(math.sin(askew), 12)))


def dome(height: float, tilt: float, length: float, ridge_gap: float) -> tuple[Segment, ...]:
    x = (length * math.cos(tilt) + ridge_gap) / 2
    return tuple(plate(way * x, height, way * tilt, length) for way in (1, -1))


def over_a_roof(
    tilt: float, length: float, standoff: float, eaves: float, albedo: float, cells: int
) -> Section:
    gap = max(standoff, 1e-6)  # Two surfaces cannot lie in the same place.
    dx, dz = -math.cos(tilt) * length, math.sin(tilt) * length
    margin = min(_ROOF_MARGIN / length, 1.0)
    height = eaves + abs(dz) * (margin + 0.5)
    # The roof is in three parts, so that no strip is half under the modules and half in sun.
    shift = (1 + margin) / 2
    parts = ((-shift, margin), (0, 1), (shift, margin))
    roof = tuple(plate(at * dx, height + at * dz, tilt, n * length) for at, n in parts)
    panel = plate(gap * math.sin(tilt), height + gap * math.cos(tilt), tilt, length)
    return Section((panel,), roof, (albedo,) * 3, None, cells)
