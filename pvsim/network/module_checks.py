"""Warnings of a module that contradicts itself, its rows or its sinks."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from pvsim.geometry.cells import turned
from pvsim.geometry.shape import Shape
from pvsim.geometry.sizes import ModuleSize
from pvsim.module import CellLayout, LinearEfficiency, Module
from pvsim.module.coating import long_wave_bands
from pvsim.module.diode import Diode
from pvsim.module.electrical import stc_efficiency
from pvsim.sinks import Conduction, HeatSink, Link
from pvsim.units import si

# The photons of a silicon cell's current carry this many times its power: 1.8 eV each on average,
# against 0.55 V at the peak. Tandem cells do better, so no module is asked for more than the cap.
_ABSORBED_PER_POWER, _MOST_ASKED = 3.3, 0.75
_MISFIT = 1.25
_SHORTEST_THERMAL = 3e-6  # In m. A module radiates under 0.1 % of its heat at shorter wavelengths.

_efficiency = functools.lru_cache(maxsize=64)(stc_efficiency)


def low_absorptance(module: Module) -> Iterator[str]:
    if not isinstance(module.electrical, LinearEfficiency | Diode):
        return
    efficiency = _efficiency(module.electrical)
    front = min(_ABSORBED_PER_POWER * efficiency, _MOST_ASKED)
    opaque = 1 - module.transmittance
    if np.any(module.absorptance_front * opaque < front):
        also = " and its transmittance" if np.any(module.transmittance) else ""
        yield (
            f"With its absorptance_front{also}, the module absorbs "
            f"{np.min(module.absorptance_front * opaque):.2f} of the light, but an efficiency of "
            f"{efficiency:.1%} takes about {front:.2f}. Lower the efficiency too; for a colour or "
            "a film, give the module a Coating, which changes both."
        )
    elif np.any(module.absorptance_rear * opaque < module.bifaciality * front):
        yield (
            f"The module's absorptance_rear of {np.min(module.absorptance_rear):.2g} is too low "
            f"for a bifaciality of {np.max(module.bifaciality):.2g}. Give it about 0.9."
        )


def layout_conflicts(module: Module, shape: Shape) -> Iterator[str]:
    if (layout := module.layout) is None:
        return
    if layout.landscape is not None and shape.landscape not in (None, layout.landscape):
        yield (
            f"The layout has landscape={layout.landscape}, against the array's orientation. Leave "
            "out the layout's, so that it is turned as the rows hold it."
        )
    elif layout.tiers and shape.modules_up not in (None, 1, layout.tiers):
        yield (
            f"The layout has tiers={layout.tiers}, and the array modules_up={shape.modules_up}. "
            "Leave out the layout's tiers."
        )
    elif (layout.tiers or layout.landscape is not None) and not _fits(layout, module, shape):
        yield (
            f"The module's layout does not fit rows {shape.length():.3g} m long, so shade will "
            "cost the wrong power. Leave out its tiers and landscape, and give the array "
            "modules_up and orientation."
        )


def _fits(layout: CellLayout, module: Module, shape: Shape) -> bool:
    landscape = bool(turned(layout, module, shape).landscape)
    count = shape.length() / ModuleSize.of(module).upward(landscape)
    slack = _MISFIT if module.length is not None else _MISFIT**2  # Its size is then a guess.
    return 1 / slack < count / (layout.tiers or max(round(count), 1)) < slack


def unused_bands(module: Module, sinks: Sequence[HeatSink], links: Sequence[Link]) -> Iterator[str]:
    for band in module.emissivity_bands:
        if si(band.end) <= _SHORTEST_THERMAL:
            yield (
                f"The band {band.name} lies where the module radiates nothing, and bands do not "
                "act on sunlight. Check its unit; for sunlight, give the module a Coating."
            )
    faces = {band.on: f"The band {band.name}" for band in module.emissivity_bands}
    if module.coating is not None and long_wave_bands(module.coating):
        faces["front"] = "The coating's emissivity"
    for face, what in faces.items():
        radiating = (s for s in sinks if s.on in (None, face, "cell") and _may_radiate(s))
        joined = (x for x in links if face in x.between and not isinstance(x, Conduction))
        if not any(radiating) and not any(joined):
            yield (
                f"{what} changes nothing, since no sink radiates from the {face}. Add pvsim.Sky, "
                "or start from presets.open_rack()."
            )


def _may_radiate(sink: HeatSink) -> bool:
    """A user's law may read the emissivity without saying so."""
    return sink.radiative or type(sink).__module__.partition(".")[0] != "pvsim"
