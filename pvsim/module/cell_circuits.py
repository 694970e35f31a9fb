"""What each cell of a module makes or takes, where each has its own light and temperature."""

from typing import NamedTuple

import numpy as np

from pvsim.errors import ModelError, did_you_mean
from pvsim.module.cell_curves import highest_peaks
from pvsim.module.cell_strings import Strings
from pvsim.module.cell_voltage import Cells
from pvsim.module.cells import wiring_of
from pvsim.module.circuit import Circuit
from pvsim.module.diode import Diode
from pvsim.module.module import Module
from pvsim.module.patches import layout_of, size_of
from pvsim.module.pvsyst import PVsystDiode
from pvsim.units import Floats, Value, quantity, si

OPERATING = ("peak", "string", "short", "open")

_DARK = 1e-3  # In W/m².
_ONE_PEAK = 0.9  # While the dimmest cell has this part of the brightest's light.
_ALIKE = 0.02  # About how much the photocurrents of a module's cells differ as they are made.
_ONE_KELVIN = np.array([298.0, 299.0])
_AT_ONCE = 40_000  # Cells, which then stay in the cache.


def require_operating(word: object) -> None:
    if not (isinstance(word, str) and word in OPERATING):
        hint = did_you_mean(word, OPERATING, otherwise="Give one of")
        raise ModelError(f"operating is {word!r}.{hint}")


class CellPowers(NamedTuple):
    """By row of weather. The module's power is the sum of `cells`, less `diodes`."""

    cells: Floats
    """Each cell's output in W per m² of module, as (cell, row); negative if it takes power."""
    diodes: Floats
    """The heat of all bypass diodes, in W per m² of module."""
    current: Floats
    """The module's, in A."""
    diode_current: Floats
    """That of the bypass diode which carries the most, in A."""


class CellCircuits:
    """The circuit of a module's cells and bypass diodes, at one kind of operating point.

    An electrical model that is no diode has no curve. Its cells are silicon's, with their currents
    scaled in each row so that even light gives the model's own power.

    Args:
        module: It needs a layout.
        operating: `"peak"` is the module's highest peak of power. `"string"` is the current at the
            peak of an unshaded module, which a long string imposes. `"short"` and `"open"` are
            short and open circuit.
    """

    def __init__(self, module: Module, operating: str = "peak") -> None:
        require_operating(operating)
        if module.electrical is None and operating in ("string", "short"):
            raise ModelError(
                f"operating={operating!r} needs a current, but the module has no electrical model. "
                "Give it one, such as electrical=pvsim.LinearEfficiency(efficiency=0.21)."
            )
        self._layout, self._operating = layout_of(module), operating
        self._model, self._wiring = module.electrical, wiring_of(self._layout, module.electrical)
        self._area = float(np.prod(size_of(module)))
        self._warming = np.diff(self._wiring.diode._circuit(1.0, _ONE_KELVIN).photocurrent).item()
        numbers = np.arange(self._layout.rows * self._layout.columns)
        self._order = self._wiring.in_strings(numbers.reshape(1, self._layout.rows, -1))[0]

    def solve(
        self,
        light: Floats,
        kelvin: Floats,
        unshaded: Floats | None = None,
        limit: Value | None = None,
    ) -> CellPowers:
        """Arrays are (cell, row), with the cells in row-major order.

        Args:
            light: The effective irradiance in W/m².
            kelvin: The cells' temperatures.
            unshaded: The light of the string's other modules, if it differs.
            limit: The most power in W/m². Above it, the module leaves its peak for more voltage.
        """
        light, kelvin = np.broadcast_arrays(np.maximum(light, 0.0), kelvin)
        unshaded = light if unshaded is None or self._operating != "string" else unshaded
        unshaded = np.broadcast_to(np.maximum(unshaded, 0.0), light.shape)
        count, rows = light.shape
        limits = np.broadcast_to(np.inf if limit is None else limit, rows)
        answer = CellPowers(np.zeros((count, rows)), *np.zeros((3, rows)))
        lit = np.flatnonzero(
            (unshaded.max(axis=0) > _DARK) & np.isfinite(kelvin + light).all(axis=0)
        )
        for first in range(0, len(lit) if self._model else 0, at_once := _AT_ONCE // count):
            at = lit[first : first + at_once]
            block = self._solve(light[:, at].T, kelvin[:, at].T, unshaded[:, at].T, limits[at])
            for whole, part in zip(answer, block, strict=True):
                whole[..., at] = part
        return answer

    def _solve(self, light: Floats, kelvin: Floats, unshaded: Floats, limit: Floats) -> CellPowers:
        """The arguments are (row, cell)."""
        mean, area = kelvin.mean(axis=1), self._wiring.diode.area
        scale = self._scale(unshaded.mean(axis=1), mean)
        strings = self._strings(light, kelvin)
        if self._operating == "peak":
            current, _ = strings.peak(self._start(light, mean, kelvin))
            if np.isfinite(limit).any():
                current = strings.limited(current, limit * area / np.maximum(scale, 1e-12))
        elif self._operating == "string":
            current, _ = self._strings(unshaded, mean[:, None]).peak(self._start(unshaded, mean))
        else:
            current = strings.short_circuit() if self._operating == "short" else np.zeros(len(mean))
        powers, diodes = strings.powers(current)
        cells = np.empty(light.shape[::-1])
        cells[self._order] = np.moveaxis(powers, 0, -1) * (scale / (area * len(cells)))
        heat = -self._wiring.lowest * diodes.mean(axis=1) if diodes.any() else 0.0
        amperes = 1.0 if isinstance(self._model, Diode) else scale * self._area / area
        return CellPowers(
            cells, heat * scale / area, current * amperes, diodes.max(axis=1) * amperes
        )

    def _strings(self, light: Floats, kelvin: Floats) -> Strings:
        wiring, diode = self._wiring, self._wiring.diode
        kelvin = np.broadcast_to(kelvin, light.shape)
        light, kelvin = (np.take(each, self._order, axis=1) for each in (light, kelvin))
        photocurrent, dark, series, shunt, a = diode._circuit(light, kelvin)
        photocurrent += self._warming * light * _toward_the_weakest(light, kelvin)
        shunt = np.maximum(shunt, 1e-6 * wiring.dark_shunt)  # Or a dark cell's curve is a step.
        thin_film = (0.0, np.inf)
        if isinstance(diode, PVsystDiode):
            thin_film = diode.d2mutau, diode.cells_in_series * diode.v_bi
        arrays = np.maximum(photocurrent, 0.0), dark, a * shunt, a * wiring.reverse_shunt(shunt), a
        return Strings(Cells(*arrays, series, wiring.breakdown, *thin_film), wiring.lowest)

    def _start(self, light: Floats, mean: Floats, kelvin: Floats | None = None) -> Floats:
        """A current on the highest peak of power.

        The peaks are compared with all cells at their mean temperature. A shaded cell is hot at
        one peak and cool at the other, so its own temperature would flip a close choice for ever.
        """
        diode, least = self._wiring.diode, light.min(axis=1)
        knee = 0.98 * diode._circuit(least, mean).photocurrent
        start: Floats = np.minimum(_peak_current(diode._circuit(light.mean(axis=1), mean)), knee)
        uneven = np.flatnonzero(least < _ONE_PEAK * light.max(axis=1))
        if not len(uneven):
            return start
        light, mean = light[uneven], mean[uneven]
        grid = light.reshape(len(light), self._layout.rows, -1)
        best, rival = highest_peaks(self._wiring, grid, mean)
        if len(close := np.flatnonzero(rival > 0)):
            both = np.tile(close, 2)
            strings = self._strings(light[both], mean[both, None])
            currents, powers = strings.peak(0.995 * np.append(best[close], rival[close]))
            best[close] = np.where(np.greater_equal(*np.split(powers, 2)), *np.split(currents, 2))
        if kelvin is not None:  # A cooler cell's knee comes sooner, and must not be passed.
            ratio = diode._circuit(1.0, kelvin[uneven].min(axis=1)).photocurrent
            best *= np.minimum(ratio / diode._circuit(1.0, mean).photocurrent, 1.0)
        start[uneven] = 0.995 * best
        return start

    def _scale(self, light: Floats, kelvin: Floats) -> Floats:
        """The electrical model's power in even light, over that of the circuit."""
        if self._model is None or isinstance(self._model, Diode):
            return np.ones(len(light))
        own = si(self._model.power(quantity(light, "W/m^2"), quantity(kelvin, "K")))
        return np.asarray(np.maximum(own, 0.0) / self._wiring.diode.power(light, kelvin))


def _peak_current(circuit: Circuit) -> Floats:
    """Roughly, in even light: there `I = (D + a G) (x − 2 I R_s/a)`, with the diode's current D."""
    light, dark, series, shunt, a = circuit
    x = np.log1p(light / dark)
    drop = 1.9 * light * series / a
    x = x - np.log(np.maximum(x - drop - 1.9, 1.0))
    u = np.maximum(x - drop, 1.0)
    return np.asarray(np.maximum((light - a * shunt * (x - 1)) * u / (1 + u), 0.5 * light))


def _toward_the_weakest(light: Floats, kelvin: Floats) -> Floats:
    """In K: what gives a string's equally weak cells the photocurrent of their mean temperature.

    In a string near short circuit, the cell with the least photocurrent takes the reverse voltage.
    Between cells in the same light, a tenth of a kelvin would decide that, far below what is known
    of them, and the heat would jump from one to another in every iteration. So they share it.
    """
    least = light.min(axis=-1, keepdims=True)
    weight = np.exp(-np.minimum(((light - least) / (_ALIKE * least + _DARK)) ** 2, 50.0))
    mean = (weight * kelvin).sum(axis=-1, keepdims=True) / weight.sum(axis=-1, keepdims=True)
    return np.asarray(weight * (mean - kelvin))
