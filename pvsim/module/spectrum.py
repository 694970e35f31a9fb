"""Long-wave emissivity that varies with wavelength."""

import functools
import itertools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import attrs
import numpy as np

from pvsim.errors import ModelError
from pvsim.sky import blackbody
from pvsim.units import Floats, Quantity, Value, parameter, si

SECOND_CONSTANT = 1.438776877e-2  # hc/k, in m·K.
_WINDOW = (8e-6, 13e-6)  # In m.
_KELVINS = np.arange(100.0, 700.0, 0.25)  # Planck's weights are tabulated here.
_USUAL = np.array([290.0, 320.0])  # In K: surroundings, and a module.


@attrs.frozen(kw_only=True)
class EmissivityBand:
    """Wavelengths at which a face has an emissivity of its own, for `Module(emissivity_bands=)`.

    Attributes:
        emissivity: Hemispherical, within the band.
        start: The shortest wavelength. The default band is the sky's window.
        end: The longest.
        on: `"front"` or `"rear"`.
        name: For the paths of its parameters; by default such as `front_8_13`.
    """

    emissivity: float = parameter(min=0, max=1)
    start: Quantity = parameter("um", default="8 um", min=0)
    end: Quantity = parameter("um", default="13 um", above=0)
    on: str = "front"
    name: str = attrs.field()

    @name.default
    def _default_name(self) -> str:
        return f"{self.on}_{self.start.m:g}_{self.end.m:g}".replace(".", "p")

    def __attrs_post_init__(self) -> None:
        if self.on not in ("front", "rear"):
            raise ModelError(f"A band is on {self.on!r}. Give 'front' or 'rear'.")
        if not self.start < self.end:
            raise ModelError(
                f"The band {self.name} must end at a longer wavelength than it starts."
            )


def checked_bands(given: Any) -> tuple[EmissivityBand, ...]:
    bands = tuple(given) if isinstance(given, Iterable) else (given,)
    if not all(isinstance(band, EmissivityBand) for band in bands):
        raise ModelError("emissivity_bands takes a list of pvsim.EmissivityBand.")
    for a, b in itertools.pairwise(sorted(bands, key=lambda band: (band.on, si(band.start)))):
        if a.on == b.on and si(b.start) < si(a.end) * (1 - 1e-12):
            raise ModelError(f"The bands {a.name} and {b.name} overlap. Let one end first.")
    if len({band.name for band in bands}) < len(bands):
        raise ModelError("Two bands have one name. Give one of them name='...'.")
    return bands


class Spectrum(NamedTuple):
    """A face's emissivity, weighted by Planck's law at each of `_KELVINS`. All is in SI units."""

    total: Floats
    in_window: Floats
    """The part of `total` that lies in the sky's window."""

    def grey(self) -> float:
        """For laws that know one emissivity: that which gives the usual net exchange."""
        return float(np.diff(self.emitted(_USUAL))[0] / np.diff(blackbody(_USUAL))[0])

    def emitted(self, temperature: Value) -> Value:
        """Also what it absorbs from black surroundings at this temperature."""
        return _at(temperature, self.total) * blackbody(temperature)

    def from_sky(self, sky: Value, air: Value) -> Value:
        """What it absorbs from a sky that is black at air temperature but for its window.

        All that the sky lacks is missing from the window, or evenly from the rest once that is
        empty, so the sky's total is kept.
        """
        lack = 1 - (sky / air) ** 4
        window, total, inside = (_at(air, t) for t in (_share(*_WINDOW), *self))
        rest = np.maximum(lack - window, 0.0)
        absorbed = total - (lack - rest) * inside / window - rest * (total - inside) / (1 - window)
        return absorbed * blackbody(air)


def spectrum_of(elsewhere: float, bands: Iterable[EmissivityBand]) -> Spectrum | None:
    plain = tuple((si(band.start), si(band.end), band.emissivity) for band in bands)
    return _tabulated(elsewhere, plain) if plain else None


@functools.lru_cache(maxsize=32)
def _tabulated(elsewhere: float, bands: tuple[tuple[float, float, float], ...]) -> Spectrum:
    total, inside = np.full_like(_KELVINS, elsewhere), elsewhere * _share(*_WINDOW)
    for start, end, emissivity in bands:
        total += (emissivity - elsewhere) * _share(start, end)
        inside += (emissivity - elsewhere) * _share(*np.clip([start, end], *_WINDOW))
    return Spectrum(total, inside)


def _at(kelvin: Value, table: Floats) -> Value:
    return np.interp(kelvin, _KELVINS, table)


def _share(start: float, end: float) -> Floats:
    return _below(end) - _below(start)


@functools.lru_cache(maxsize=256)
def _below(wavelength: float) -> Floats:
    """The part of a black body's radiation at shorter wavelengths, by its two series."""
    x = SECOND_CONSTANT / (max(wavelength, 1e-9) * _KELVINS)
    short = sum(
        np.exp(-np.minimum(n * x, 700)) / n * (x**3 + 3 * x**2 / n + 6 * x / n**2 + 6 / n**3)
        for n in range(1, 25)
    )
    long = x**3 * (1 / 3 - x / 8 + x**2 / 60 - x**4 / 5040 + x**6 / 272160)
    return np.where(x > 0.7, 15 / math.pi**4 * short, 1 - 15 / math.pi**4 * long)
