"""A coating on the front: its reflectance by wavelength, and what that does to heat and current."""

import functools
import itertools
from typing import Any, NamedTuple

import attrs
import numpy as np

from pvsim.errors import Error, FileError, ModelError
from pvsim.files import PathLike
from pvsim.module.coating_file import read_reflectance
from pvsim.module.spectrum import SECOND_CONSTANT, EmissivityBand
from pvsim.units import Floats, Quantity, Value, parameter, quantity, si

LONG_WAVE = 4000.0
"""In nm: where the solar spectrum ends, and the module's own radiation begins."""

_SILICON_EDGE = 1200.0  # In nm.
_PHOTON = 1239.842  # In eV·nm.
_BEYOND_THE_GAP = 0.8  # What a bare module absorbs there, relative to the light that it can use.
_BAND_EDGES = np.union1d(np.geomspace(4000, 100_000, 41).round(), [8000, 13_000])  # In nm.


def _fractions(given: Any) -> tuple[float, ...]:
    try:
        values = np.asarray(si(given), dtype=float)
    except (TypeError, ValueError):
        values = np.empty(())
    if values.ndim != 1:
        raise ModelError("Coating.reflectance takes a list of numbers, one for each wavelength.")
    if (outside := ~((values >= 0) & (values <= 1))).any():
        raise ModelError(
            f"Coating.reflectance has {values[outside][0]:g}. Give fractions from 0 to 1, "
            "and not percentages."
        )
    return tuple(values.tolist())


@attrs.frozen(kw_only=True, cache_hash=True)
class Coating:
    """A colour, a mirror or a radiative cooler on the front, for `Module(coating=)`.

    Up to 4 µm, it reflects its share of the sunlight before that reaches the module, whose
    absorptance and ratings are those without the coating. Beyond 4 µm it is the surface that
    radiates, with an emissivity of 1 − reflectance. The table is interpolated linearly, and outside
    it the module is bare.

    Attributes:
        wavelength: In rising order, as in `pvsim.Quantity([280, 1200], "nm")`.
        reflectance: From 0 to 1, at each wavelength.
        band_gap: That of cells other than silicon, which then use every photon above it alike.
    """

    wavelength: Quantity = parameter("nm", above=0)
    reflectance: tuple[float, ...] = attrs.field(converter=_fractions)
    band_gap: Quantity = parameter("eV", default=None, min=0.5, max=3)

    def __attrs_post_init__(self) -> None:
        nm = np.asarray(self.wavelength.magnitude)
        if nm.shape != (len(self.reflectance),) or nm.size < 2:
            raise ModelError(
                f"Coating has {nm.size} of wavelength and {len(self.reflectance)} of reflectance. "
                "Give two lists of equal length, with at least two values."
            )
        if np.ndim(si(self.band_gap)):
            raise ModelError("Coating.band_gap takes one value.")
        if (falls := np.diff(nm) <= 0).any():
            at = int(falls.argmax())
            raise ModelError(
                f"Coating.wavelength is out of order: {nm[at + 1]:g} nm follows {nm[at]:g} nm. Let "
                "it rise; for a step, give two wavelengths 1 nm apart."
            )
        if nm[-1] <= 300 or nm[0] >= _BAND_EDGES[-1]:
            raise ModelError(
                f"Coating.wavelength runs from {nm[0]:g} to {nm[-1]:g} nm, where there is neither "
                "sunlight nor thermal radiation. Check its unit."
            )

    @classmethod
    def from_csv(
        cls,
        path: PathLike,
        *,
        unit: str | None = None,
        percent: bool | None = None,
        band_gap: Quantity | None = None,
    ) -> "Coating":
        """From a table of wavelength and reflectance, as a spectrophotometer writes it.

        Args:
            path: A text file with those two columns. A header must name them if there are more.
            unit: `"nm"`, `"um"` or `"1/cm"`, where the header does not say.
            percent: Whether the reflectance is in percent, where the header does not say.
                Left out, it is in percent if any value is above 2.
            band_gap: As for `Coating`.
        """
        nm, reflectance = read_reflectance(path, unit, percent)
        try:
            coating = cls(wavelength=quantity(nm, "nm"), reflectance=reflectance)
        except Error as error:
            raise FileError(f"{path}: {error}") from None
        return attrs.evolve(coating, band_gap=band_gap)

    def _at(self, nm: Floats) -> Floats:
        return np.asarray(np.interp(nm, self.wavelength.magnitude, self.reflectance, 0.0, 0.0))


class Passed(NamedTuple):
    """The parts of the sunlight that a coating lets through."""

    current: float
    """Weighted by the cell's spectral response."""
    usable: float
    """Of the energy above the band gap."""
    beyond: float
    """Of that below it."""
    beyond_share: float
    """The part of all the energy that is below the band gap."""


@functools.lru_cache(maxsize=32)
def passed(coating: Coating) -> Passed:
    """Under ASTM G173's global spectrum."""
    nm, sunlight, silicon = _spectra()
    edge, response = _SILICON_EDGE, silicon
    if coating.band_gap is not None:
        edge = _PHOTON / coating.band_gap.magnitude
        response = nm * (nm <= edge)
    through, beyond = 1 - coating._at(nm), nm > edge
    weights = (response, ~beyond, beyond)
    current, usable, rest = (float(np.average(through, weights=sunlight * w)) for w in weights)
    return Passed(current, usable, rest, float(np.average(beyond, weights=sunlight)))


@functools.cache
def _spectra() -> tuple[Floats, Floats, Floats]:
    """The middles of even steps in nm, the sunlight there, and a silicon cell's response."""
    from pvlib import spectrum

    nm = np.arange(280.25, LONG_WAVE, 0.5)
    sunlight = spectrum.get_reference_spectra(nm)["global"].to_numpy()
    return nm, sunlight, spectrum.get_example_spectral_response(nm).to_numpy()


def coated_absorptance(coating: Coating, bare: Value) -> Value:
    """The front's absorptance. Without the coating, it is lower beyond the band gap than within."""
    _, usable, beyond, share = passed(coating)
    within = (1 - share) * np.minimum(bare / (1 - share + share * _BEYOND_THE_GAP), 1.0)
    return np.minimum(within * usable + (bare - within) * beyond, 1.0)


@functools.lru_cache(maxsize=32)
def short_wave(coating: Coating) -> Coating | None:
    """The part of the table that acts on sunlight."""
    nm = coating.wavelength.magnitude
    if nm[0] >= LONG_WAVE:
        return None
    nm = np.unique(np.minimum(nm, LONG_WAVE))
    return attrs.evolve(coating, wavelength=quantity(nm, "nm"), reflectance=coating._at(nm))


@functools.lru_cache(maxsize=32)
def long_wave_bands(coating: Coating) -> tuple[EmissivityBand, ...]:
    """The table beyond 4 µm in narrow bands, each with its mean by Planck's law at 300 K."""
    first, last = np.clip(coating.wavelength.magnitude[[0, -1]], *_BAND_EDGES[[0, -1]])
    bands: list[EmissivityBand] = []
    for start, end in itertools.pairwise(np.unique(np.clip(_BAND_EDGES, first, last))):
        nm = start + (end - start) * np.linspace(0.0025, 0.9975, 200)
        planck = nm**-5 / np.expm1(1e9 * SECOND_CONSTANT / (nm * 300))
        emissivity = float(np.average(1 - coating._at(nm), weights=planck))
        ends = {"start": quantity(start, "nm"), "end": quantity(end, "nm")}
        bands.append(EmissivityBand(emissivity=emissivity, name=f"coating_{len(bands)}", **ends))
    return tuple(bands)
