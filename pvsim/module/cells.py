"""How a module's cells are wired, and the power that they make under uneven light."""

import functools
from collections.abc import Callable

import attrs
import numpy as np

from pvsim.errors import ModelError
from pvsim.module.cell_curves import DARK, Wiring, along, peak_power, silicon
from pvsim.module.diode import Diode
from pvsim.module.electrical import STC_IRRADIANCE, STC_TEMPERATURE
from pvsim.units import Floats, Given, Value, bare, flag, parameter, si
from pvsim.units.counts import count
from pvsim.units.parameters import flag_field

MOST_CELLS = 48
"""In either direction."""

_USUAL_AIR, _RISE = 293.15, 0.03  # In K, and K per W/m².
_KELVINS = np.linspace(230, 370, 6)
_EVEN = 0.01  # A spread of light that costs about 0.01 %.
_MILD = 0.7  # While the dimmest cell has this part of the brightest's light, no diode conducts.
_SMALL_LOSS = 0.015  # Up to here, ideal cells lose about as much as real ones.
_KNEE = 19.0  # A silicon cell's voltage at its peak of power, in thermal voltages.
_DARK_SHUNT = 1.0  # In Ω m², or 10,000 Ω cm²: a sound silicon cell's.
_STRIP_VOLTAGE = 0.85  # In V, of a thin-film cell at open circuit.
_AT_ONCE = 36_000  # Cells, which then stay in the cache.
_LIGHTS = np.geomspace(DARK, 3000, 80)


@attrs.frozen(kw_only=True)
class CellLayout:
    """A module's cells and bypass diodes. The default is 144 half cells in portrait.

    The cells of neighbouring columns are in series, and each diode bridges an equal number of
    columns. The module works at its own highest peak of power.

    Attributes:
        rows: The cells along the module's long side. A half cell counts as one.
        columns: The cells along its short side.
        half_cut: Whether the module's two halves are in parallel under each diode.
        bypass_diodes: How many there are.
        bypass_voltage: What a diode drops when it conducts.
        landscape: Whether the long side lies along the row. Left out, it is as the array holds it.
        tiers: The modules one above the other on the array's `length`, each in a circuit of its
            own. Left out, it is the array's `modules_up`, or as many as fit.
        breakdown_voltage: Where a cell under reverse bias conducts freely. It is about −5 V for
            back-contact cells, and −15 V or beyond for others.
        shunt_resistance: Of a cell under reverse bias, times its area. Left out, it is the
            electrical model's at the cell's light, but in the dark it stays at 10,000 Ω cm², or at
            the model's value in full sun if that is higher.
        gap: Between neighbouring cells. It and the next three matter to `by_cell` alone.
        margin: The laminate between the outer cells and the module's edge.
        frame_depth: How far a metal frame stands out behind the margin, which it cools.
        junction_box: The side of a square box on the rear. Half cells have one for each diode,
            where the halves meet. Whole cells have one, behind the middle of the last row.
    """

    rows: int = count(24, most=MOST_CELLS)
    columns: int = count(6, most=MOST_CELLS)
    half_cut: bool = flag(True)
    bypass_diodes: int = count(3, 0, MOST_CELLS)
    bypass_voltage: Given = parameter("V", default="0.5 V", min=0, max=2)
    landscape: bool | None = flag_field(None)
    tiers: int | None = count(None, most=MOST_CELLS)
    breakdown_voltage: Given = parameter("V", default="-25 V", min=-1000, max=-1)
    shunt_resistance: Given = parameter("ohm*cm^2", default=None, min=10, max=1e8)
    gap: Given = parameter("mm", default="2 mm", min=0, max=200)
    margin: Given = parameter("mm", default="0 mm", min=0, max=500)
    frame_depth: Given = parameter("mm", default="0 mm", min=0, max=100)
    junction_box: Given = parameter("mm", default=None, min=0, max=300)

    def __attrs_post_init__(self) -> None:
        if self.half_cut and self.rows % 2:
            raise ModelError(f"{self.rows} rows make no two halves. Give half_cut=False.")
        if self.columns % (self.bypass_diodes or 1):
            raise ModelError(
                f"{self.bypass_diodes} bypass diodes cannot share {self.columns} columns equally. "
                "Check both: columns run along the module's long side."
            )
        if np.any((si(self.frame_depth) > 0) & (si(self.margin) == 0)):
            raise ModelError('A frame holds the laminate by its margin. Add margin="15 mm" or so.')

    @property
    def grid(self) -> tuple[int, int]:
        """One module's cells up the slope and along the row."""
        return (self.columns, self.rows) if self.landscape else (self.rows, self.columns)


def open_circuit_voltage(diode: Diode) -> float:
    """In V, at 1000 W/m² and 25 °C, without the shunt."""
    circuit = bare(diode)._circuit(np.float64(STC_IRRADIANCE), STC_TEMPERATURE)
    ratio = circuit.photocurrent / circuit.saturation_current
    return float(np.mean(circuit.thermal_voltage * np.log1p(ratio)))


def wiring_of(layout: CellLayout, electrical: object) -> Wiring:
    """A model that is no diode has no curve, so silicon cells stand in for it."""
    return _wiring(layout, electrical if isinstance(electrical, Diode) else None)


@functools.lru_cache(maxsize=16)
def _wiring(layout: CellLayout, electrical: Diode | None) -> Wiring:
    halves, groups = 1 + layout.half_cut, layout.bypass_diodes or 1
    series = layout.rows * layout.columns // halves
    diode = bare(electrical or silicon(series))
    sunlit = diode._circuit(STC_IRRADIANCE, STC_TEMPERATURE)
    if layout.rows == 1:  # Each column stands for several of a thin film's strips.
        series = max(series, round(open_circuit_voltage(diode) / _STRIP_VOLTAGE))
    stated = layout.shunt_resistance is not None
    shunt = diode.area / series**2 / (si(layout.shunt_resistance) if stated else _DARK_SHUNT)
    if not stated:
        shunt = min(shunt, sunlit.shunt_conductance)
    lowest = -groups * si(layout.bypass_voltage) if layout.bypass_diodes else -np.inf
    stated |= electrical is None  # The stand-in's shunt in the light is a fit, and no leak.
    return Wiring(
        diode, halves, groups, lowest, series * si(layout.breakdown_voltage), shunt, stated
    )


def even_light(layout: CellLayout, electrical: object, light: Floats, temp_air: Value) -> Floats:
    """The even irradiance that makes as much power as this uneven one.

    A model that is no diode has no curve, so it loses the share that a silicon module would.

    Args:
        light: Its last two axes go up the slope and along the row; the last may be 1.
        temp_air: In K, for the other axes. The share that is lost changes little with the cell's
            temperature, so a rough one serves, and the balance need not solve the circuit.
    """
    high = layout.grid[0]
    modules = light.reshape(-1, high, light.shape[-1])
    # NumPy reduces a long first axis much faster than a short last one.
    flat = np.ascontiguousarray(modules.reshape(len(modules), -1).T)
    even, least, most = flat.mean(axis=0, dtype=float), flat.min(axis=0), flat.max(axis=0)
    air = np.broadcast_to(np.nan_to_num(temp_air, nan=_USUAL_AIR), light.shape[:-2])
    kelvin = np.clip(air.repeat(light.shape[-2] // high) + _RISE * even, *_KELVINS[[0, -1]])
    uneven = (most - least > _EVEN * most) & (even > 10 * DARK)
    wiring = wiring_of(layout, electrical)
    if light.shape[-1] == 1:
        wiring = _in_strips(layout, wiring)
        mild = np.flatnonzero(uneven & (least > _MILD * most))
        strings = flat.take(mild, axis=1).reshape(wiring.halves, high // wiring.halves, -1)
        estimate = _without_reverse_bias(strings).mean(axis=0)
        close = estimate > (1 - _SMALL_LOSS) * even[mild]
        even[mild[close]], uneven[mild[close]] = estimate[close], False
    solved = np.flatnonzero(uneven)
    for first in range(0, len(solved), at_once := _AT_ONCE // len(flat)):
        rows = solved[first : first + at_once]
        cells = modules[rows].swapaxes(1, 2) if layout.landscape else modules[rows]
        even[rows] = _by_circuit(wiring, electrical, cells, even[rows], kelvin[rows])
    return np.asarray(even.reshape(*light.shape[:-2], -1).mean(axis=-1))


def _in_strips(layout: CellLayout, wiring: Wiring) -> Wiring:
    """The smaller circuit that acts the same where the light does not change along the row."""
    return wiring._replace(halves=1) if layout.landscape else wiring._replace(groups=1)


def _without_reverse_bias(strings: Floats) -> Floats:
    """The equivalent light of strings of ideal cells, given as (string, cell, row).

    In units of the thermal voltage, a cell under the light g carries the current i at a voltage of
    `ln(g − i)` and a constant. The power peaks where the harmonic mean of g − i is i / `_KNEE`.
    """
    cells = strings.astype("f")
    mean, least = cells.mean(axis=1), cells.min(axis=1)
    current = least * (_KNEE / (_KNEE + 1))
    for _ in range(2):  # Newton's method. The peak is flat, so a rough current gives its height.
        inverse = 1 / (cells - current[:, None])
        harmonic = 1 / inverse.mean(axis=1)
        slope = harmonic * harmonic * (inverse * inverse).mean(axis=1) + 1 / _KNEE
        current = np.minimum(
            current + (harmonic - current / _KNEE) / slope, (current + 3 * least) / 4
        )
    voltage = _KNEE + np.log(cells - current[:, None]).mean(axis=1) - np.log(mean / (_KNEE + 1))
    return np.asarray(np.minimum(current * voltage * ((_KNEE + 1) / _KNEE**2), mean))


def _by_circuit(
    wiring: Wiring, electrical: object, cells: Floats, even: Floats, kelvin: Floats
) -> Floats:
    power = np.log(peak_power(wiring, cells, kelvin))[:, None]
    powers, mean = _in_even_light(wiring, cells.shape[1:])(kelvin), np.log(even[:, None])
    lights = np.broadcast_to(np.log(_LIGHTS), powers.shape)
    if isinstance(electrical, Diode):
        equal = along(power, powers, lights)
    else:
        equal = mean + power - along(mean, lights, powers)
    return np.asarray(np.exp(np.minimum(equal, mean))[:, 0])


@functools.lru_cache(maxsize=16)
def _in_even_light(wiring: Wiring, shape: tuple[int, ...]) -> Callable[[Floats], Floats]:
    """By temperature, the logarithm of the power in each of `_LIGHTS`.

    That is found in the same way as in uneven light, so the error of sampling the curves cancels.
    """
    from scipy.interpolate import make_interp_spline

    cells = np.broadcast_to(_LIGHTS[:, None, None], (len(_LIGHTS), *shape))
    powers = [peak_power(wiring, cells, np.full(len(cells), kelvin)) for kelvin in _KELVINS]
    spline: Callable[[Floats], Floats] = make_interp_spline(_KELVINS, np.log(powers))
    return spline
