"""Ready networks. Each takes another `module` or `array`, and needs neither.

`faiman`, `m1` and `m2` have lumped U-values, which include radiation. `extended_faiman` and `m3`
have fitted U-values beside a sky. The rest are built from first principles, and run on
`poa_global`, `temp_air` and `wind_speed` alone; they use long-wave, humidity, cloud, pressure,
ground temperature and horizontal irradiance where the weather has them. Their rows face the
equator, lie deep inside a field, and take their size from the module. Lengths below are for a
module that states none, which is taken as 2 m by 1.1 m.
"""

from typing import Any

import attrs

from pvsim.errors import warn
from pvsim.geometry import Array
from pvsim.geometry.sizes import fallback
from pvsim.module import CellLayout, LinearEfficiency, Module, Stack
from pvsim.module.electrical import stc_efficiency
from pvsim.network import ThermalNetwork
from pvsim.sinks import (
    Ambient,
    Cover,
    ForcedConvection,
    Ground,
    GroundRadiation,
    PlateConvection,
    Reflection,
    RoofGap,
    RowRadiation,
    Sky,
)
from pvsim.units import quantity

__all__ = [
    "agrivoltaic",
    "carport",
    "east_west",
    "east_west_roof",
    "extended_faiman",
    "facade",
    "faiman",
    "flat_roof",
    "floating",
    "m1",
    "m2",
    "m3",
    "open_rack",
    "rooftop",
    "tracker",
    "vertical",
]

_ROWS = 30  # A few megawatts, in a square between roads.
_BUILT_UP = "0.25 m"  # The roughness of scattered buildings and trees.
_FIELD: dict[str, Any] = {
    "gcr": fallback(0.4),
    "height": fallback(1.5),
    "clearance": fallback(0.5),
    "rows": _ROWS,
}
_LOW: dict[str, Any] = {"orientation": "landscape", "clearance": fallback(0.1)}
_FLAT_ROOF: dict[str, Any] = {"elevation": "8 m", "roughness": _BUILT_UP, "albedo": 0.3}


def faiman(*, module: Module | None = None, array: Array | None = None) -> ThermalNetwork:
    """`T = T_air + G / (25 + 6.84 w)` in the steady state, as pvlib's `faiman`.

    These U-values have absorptance and efficiency folded in, so the default module absorbs all
    of the front's light and makes no power. For another module they are scaled by its α − η.
    """
    module = _as_in_the_paper(module or Module(absorptance_front=1, absorptance_rear=0))
    heat = module.absorptance_front - stc_efficiency(module.electrical)
    sinks = [
        Ambient(u=quantity(25 * heat, "W/m^2/K"), includes_radiation=True),
        ForcedConvection(u=quantity(6.84 * heat, "W*s/m^3/K")),
    ]
    return ThermalNetwork(module, array or Array.fixed(tilt="30 deg"), sinks=sinks)


def extended_faiman(*, module: Module | None = None, array: Array | None = None) -> ThermalNetwork:
    """SunSolve's four terms, with a sky for both faces.

    The white paper's fit for a tracker, 12.9 W/m²K and 3.2 W·s/m³K, has the loss to the ground in
    its constant; here 2 W/m²K of that is `Ground`. The tilt and wind-direction terms are zero, as
    their published values are not open.
    """
    sinks = [Ambient(u="10.9 W/m^2/K"), _wind(3.2), Sky(), Ground(u="2 W/m^2/K")]
    return ThermalNetwork(_as_in_the_paper(module), array or _paper_array(), sinks=sinks)


def m1(*, module: Module | None = None, array: Array | None = None) -> ThermalNetwork:
    """The white paper's standard model: U = 29 W/m²K, on a module with no inertia."""
    sinks = [Ambient(u="29 W/m^2/K", includes_radiation=True)]
    return ThermalNetwork(_as_in_the_paper(module, mass=0), array or _paper_array(), sinks=sinks)


def m2(*, module: Module | None = None, array: Array | None = None) -> ThermalNetwork:
    """The white paper's transient Faiman model, as fitted to its tracker: 25.3 + 3.3 w."""
    sinks = [Ambient(u="25.3 W/m^2/K", includes_radiation=True), _wind(3.3)]
    return ThermalNetwork(_as_in_the_paper(module), array or _paper_array(), sinks=sinks)


def m3(*, module: Module | None = None, array: Array | None = None) -> ThermalNetwork:
    """The white paper's model with radiation, as fitted to bifacial trackers: 12.9 + 3.2 w.

    Both faces see the sky, as in that fit. For its monofacial sites, use `Sky(on="front")`.
    """
    sinks = [Ambient(u="12.9 W/m^2/K"), _wind(3.2), Sky()]
    return ThermalNetwork(_as_in_the_paper(module), array or _paper_array(), sinks=sinks)


def open_rack(*, module: Module | None = None, array: Array | None = None) -> ThermalNetwork:
    """Thirty fixed rows on natural ground, by default at 30°, 5 m apart and 1.5 m high."""
    array = array or Array.fixed(tilt="30 deg", **_FIELD)
    return _in_the_open(module, array, Cover.natural())


def tracker(*, module: Module | None = None, array: Array | None = None) -> ThermalNetwork:
    """Thirty rows of single-axis trackers that backtrack, on natural ground.

    They are held at 30° if the weather has no site and no tilt.
    """
    array = array or Array.tracker(assumed_tilt="30 deg", **_FIELD)
    return open_rack(module=module, array=array)


def east_west(*, module: Module | None = None, array: Array | None = None) -> ThermalNetwork:
    """Low domes at 10° that cover nearly all the ground."""
    array = array or Array.east_west(
        gcr=fallback(4 / 4.3), height=fallback(0.5), clearance=fallback(0.2), rows=_ROWS
    )
    return open_rack(module=module, array=array)


def vertical(*, module: Module | None = None, array: Array | None = None) -> ThermalNetwork:
    """Upright bifacial rows over grass, whose fronts face east: 2 m tall and 8 m apart."""
    array = array or Array.fixed(
        tilt="90 deg",
        azimuth="90 deg",
        gcr=fallback(0.25),
        height=fallback(1.8),
        clearance=fallback(0.5),
    )
    return _in_the_open(module or _bifacial_module(), array, Cover.grass())


def agrivoltaic(*, module: Module | None = None, array: Array | None = None) -> ThermalNetwork:
    """Bifacial rows at 20°, 4.5 m above a watered crop and 6 m apart."""
    array = array or Array.fixed(tilt="20 deg", height=fallback(4.5), gcr=fallback(1 / 3))
    return _in_the_open(module or _bifacial_module(), array, Cover.crop())


def carport(*, module: Module | None = None, array: Array | None = None) -> ThermalNetwork:
    """Canopies at 7° with an open underside, 3 m above asphalt: 6 m deep and 12 m apart."""
    array = array or Array.fixed(
        tilt="7 deg",
        length="6 m",
        orientation="landscape",
        gcr=fallback(0.5),
        height=fallback(3),
        albedo=0.12,
        keep_albedo=True,
    )
    return _in_the_open(module, array, Cover.asphalt())


def flat_roof(*, module: Module | None = None, array: Array | None = None) -> ThermalNetwork:
    """Low rows at 10° on a grey, insulated membrane, 8 m up among other buildings.

    The array's `albedo` is the roof's colour, and its `elevation` the roof's height.
    """
    array = array or Array.fixed(
        tilt="10 deg", gcr=fallback(1.1 / 1.6), height=fallback(0.25), **_LOW, **_FLAT_ROOF
    )
    return _in_the_open(module, array, Cover.building())


def east_west_roof(*, module: Module | None = None, array: Array | None = None) -> ThermalNetwork:
    """Ballasted domes at 10° on the roof of `flat_roof`, with the modules on their long edge."""
    array = array or Array.east_west(gcr=fallback(0.88), height=fallback(0.2), **_LOW, **_FLAT_ROOF)
    return flat_roof(module=module, array=array)


def floating(*, module: Module | None = None, array: Array | None = None) -> ThermalNetwork:
    """Low rows at 12° on floats. The water is at `temp_water`, or is estimated from `ghi`."""
    lake: dict[str, Any] = {"albedo": 0.06, "keep_albedo": True, "roughness": "0.2 mm"}
    array = array or Array.fixed(
        tilt="12 deg", gcr=fallback(1.1 / 1.5), height=fallback(0.35), **_LOW, **lake
    )
    return _in_the_open(module, array, Cover.water(), "temp_water")


def rooftop(*, module: Module | None = None, array: Array | None = None) -> ThermalNetwork:
    """Two modules up an insulated roof among houses: by default at 30°, with a gap of 10 cm."""
    array = array or Array.rooftop(
        tilt="30 deg", standoff="10 cm", length="3.4 m", roughness=_BUILT_UP
    )
    return _over_a_gap(module, array, RoofGap(name="roof_cavity"))


def facade(*, module: Module | None = None, array: Array | None = None) -> ThermalNetwork:
    """Three upper storeys of cladding, 5 cm in front of an insulated wall of a room at 22 °C."""
    array = array or Array.rooftop(
        tilt="90 deg",
        standoff="5 cm",
        length="9 m",
        eaves="0.5 m",
        roof_albedo=0.4,
        roughness=_BUILT_UP,
    )
    wall = RoofGap(name="cavity", u_roof="0.3 W/m^2/K", temp_room="22 degC")
    return _over_a_gap(module, array, wall, Cover.asphalt())


def _in_the_open(
    module: Module | None, array: Array, cover: Cover, column: str | None = None
) -> ThermalNetwork:
    module = _or_typical(module)
    sinks = [PlateConvection(), Sky(), GroundRadiation(cover=cover, column=column), Reflection()]
    return ThermalNetwork(
        module, array, sinks=sinks, links=[RowRadiation()] if module.stack else []
    )


def _over_a_gap(
    module: Module | None, array: Array, gap: RoofGap, cover: Cover | None = None
) -> ThermalNetwork:
    front = [PlateConvection(on="front"), Sky(on="front"), GroundRadiation(on="front", cover=cover)]
    return ThermalNetwork(_or_typical(module), array, sinks=[*front, gap, Reflection()])


def _or_typical(module: Module | None) -> Module:
    if isinstance(module, Module) and module.electrical is None:
        warn(
            "This module has no electrical model, so unless a run is given its power it is at open "
            "circuit, and about 5 K too hot in full sun. Give it electrical=. If open circuit is "
            "meant, use the preset's with_parameters({'module.electrical': None}).",
            stacklevel=4,
        )
    return module or _typical_module()


def _bifacial_module() -> Module:
    return attrs.evolve(_typical_module(), absorptance_rear=0.9, bifaciality=0.8)


def _typical_module() -> Module:
    """Lumped, with half cells and the heat capacity of a framed laminate with a white back."""
    mass = Stack.glass_backsheet().c_eq / quantity(833, "J/kg/K")
    electrical = LinearEfficiency(efficiency=0.2, gamma="-0.35 %/K")
    return Module(
        absorptance_rear=0.3,
        mass=mass,
        electrical=electrical,
        layout=CellLayout(),
        limiting_cell=True,
    )


def _as_in_the_paper(module: Module | None, mass: float = 13) -> Module:
    """There, the cell row with the least light sets the power."""
    if module is None:
        electrical = LinearEfficiency(efficiency=0.183, gamma="-0.37 %/K")
        module = Module(emissivity=0.9, mass=quantity(mass, "kg/m^2"), electrical=electrical)
    is_open = isinstance(module, Module) and module.limiting_cell is None
    return attrs.evolve(module, limiting_cell=True) if is_open else module


def _paper_array() -> Array:
    return Array.fixed(tilt="30 deg", gcr=fallback(0.4), height=fallback(1.5))


def _wind(u: float) -> ForcedConvection:
    return ForcedConvection(u=quantity(u, "W*s/m^3/K"), wind_height="10 m")
