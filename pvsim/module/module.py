"""A PV module, per square metre."""

import functools
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from pvsim.errors import ModelError, UnitError
from pvsim.files import PathLike
from pvsim.module.angles import angle_profile
from pvsim.module.cells import CellLayout
from pvsim.module.coating import Coating, coated_absorptance, long_wave_bands, passed, short_wave
from pvsim.module.datasheet import Datasheet
from pvsim.module.electrical import ElectricalModel, stc_power
from pvsim.module.layers import Layer, Stack
from pvsim.module.pan import read_pan
from pvsim.module.sources import BACK_SHEET, CELLS, read_cec, read_datasheet
from pvsim.module.spectrum import EmissivityBand, checked_bands
from pvsim.units import Quantity, Spec, Value, parameter, quantity, si
from pvsim.units.parameters import REPLACES, field_of, flag_field
from pvsim.units.si import spelling


@attrs.frozen
class _Mass(Spec):
    """A mass per area, or that of a whole module, which `Module` then divides by its area."""

    def convert(self, value: object, name: str) -> Quantity:
        try:
            return Spec.convert(self, value, name)
        except UnitError as error:
            try:
                return Spec("kg", min=0).convert(value, name)
            except UnitError:
                raise error from None


@attrs.frozen(kw_only=True)
class Module:
    """What absorbs the light, holds the heat and makes the power.

    The heat that enters it is `(1 − transmittance) (α_front I_front + α_rear I_rear) − P(T)`.

    Attributes:
        absorptance_front: The part of the incident light that is absorbed, as power or heat.
        absorptance_rear: The same for the rear.
        emissivity: Long-wave emissivity.
        emissivity_rear: That of the rear, where it differs.
        emissivity_bands: Wavelengths at which a face has another. Those two hold elsewhere.
        coating: A reflectance by wavelength on the front, which changes the heat and the current.
        mass: Per area; 13 kg/m² unless given. Zero makes a module with no inertia. A mass in kg is
            divided by the module's area.
        specific_heat: 833 J/kgK unless given. Both defaults are SunSolve's, for a glass-glass
            module.
        electrical: The model of its power. `None` is open circuit.
        bifaciality: The power that rear light makes, relative to front light.
        angular_loss: Martin and Ruiz's `a_r`, for the reflection of light that would make power;
            0 for none. It applies to light that pvsim computes, not to a given `poa_global`.
        limiting_cell: Whether the cell row with the least light sets the power, or the mean does.
            With neither this nor a `layout`, a network takes the layout that the ratings suggest.
        layout: Its cells and bypass diodes. Their circuit then sets the power under uneven light,
            in place of `limiting_cell`.
        power_limit: The most that is exported, per area. The rest stays in the module as heat.
        dc_ac: The DC/AC ratio. Power above the rated power over this ratio is clipped, and stays
            in the module as heat.
        stack: The layers of a module made by `layered`.
        transmittance: The part of its area that lets light through, to what lies behind. The
            absorptances hold for the rest, and the electrical model for the whole area.
        name: Its maker and model, for reports.
        length: Its long side. Rows that state no length take theirs from it.
        width: Its short side.
        iam: Pairs of an angle of incidence in degrees and the factor on the light there, as in a
            PAN file. They replace `angular_loss`.
    """

    absorptance_front: float = parameter(default=0.9, min=0, max=1, doubt=0.02)
    absorptance_rear: float = parameter(default=0.9, min=0, max=1, doubt=0.1)
    emissivity: float = parameter(default=0.88, min=0, max=1, doubt=0.03)
    emissivity_rear: float | None = parameter(default=None, min=0, max=1)
    emissivity_bands: tuple[EmissivityBand, ...] = attrs.field(default=(), converter=checked_bands)
    coating: Coating | None = None
    mass: Quantity = field_of(_Mass("kg/m^2", min=0, optional=True, doubt="20 %"), None)  # noqa: RUF009
    specific_heat: Quantity = parameter("J/kg/K", default=None, min=0)
    electrical: ElectricalModel | None = None
    bifaciality: float = parameter(default=0.0, min=0, max=1.5)
    angular_loss: float = parameter(default=0.16, min=0, max=0.5)
    limiting_cell: bool | None = flag_field(None, **{REPLACES: ("layout",)})
    layout: CellLayout | None = None
    power_limit: Quantity = parameter("W/m^2", default=None, min=0)
    dc_ac: float | None = parameter(default=None, min=0.5, max=5)
    stack: Stack | None = None
    transmittance: float = parameter(default=0.0, min=0, max=0.95)
    name: str | None = None
    length: Quantity = parameter("m", default=None, above=0)
    width: Quantity = parameter("m", default=None, above=0)
    iam: tuple[tuple[float, float], ...] = attrs.field(default=(), converter=angle_profile)

    def __attrs_post_init__(self) -> None:
        if self.electrical is not None and not isinstance(self.electrical, ElectricalModel):
            raise ModelError(
                f"electrical is {self.electrical!r}. Give a SingleDiode, a LinearEfficiency, None, "
                "or an object with a method power(effective_irradiance, temp_cell)."
            )
        if not isinstance(self.layout, CellLayout | None):
            raise ModelError(f"layout is {self.layout!r}. Give a pvsim.CellLayout(), or None.")
        if any(np.ndim(si(side)) for side in (self.length, self.width)):
            raise ModelError("A module's length and width size its rows, so each takes one value.")
        _check_coating(self.coating, self.emissivity_bands)
        if not isinstance(self.stack, Stack | None):
            raise ModelError("stack takes a pvsim.Stack. For layers, use Module.layered(layers).")
        if self.stack is not None:
            if self.mass is not None or self.specific_heat is not None:
                raise ModelError("Layers set the mass and specific_heat. Leave those two out.")
            return
        if self.mass is None:
            object.__setattr__(self, "mass", quantity(13.0, "kg/m^2"))
        elif spelling(self.mass) == "kilogram":
            object.__setattr__(self, "mass", quantity(si(self.mass) / self._area(), "kg/m^2"))
        if self.specific_heat is None:
            object.__setattr__(self, "specific_heat", quantity(833.0, "J/kg/K"))

    @classmethod
    def layered(cls, layers: Stack | Iterable[Layer] | None = None, **options: Any) -> "Module":
        """A module whose cell, front and rear each have a temperature.

        Args:
            layers: From the front to the rear; `Stack.glass_backsheet()` unless given.
            **options: Any argument of `Module` but `mass` and `specific_heat`.
        """
        if "stack" in options:
            raise ModelError("Give the stack as the first argument: Module.layered(stack).")
        if layers is None:
            layers = Stack.glass_backsheet()
        return cls(stack=layers if isinstance(layers, Stack) else Stack(layers), **options)

    @classmethod
    def from_pan(cls, path: PathLike, **options: Any) -> "Module":
        """A module from a PVsyst PAN file: its diode, cells, size, mass, angle profile and optics.

        Its rear absorbs 0.3 of the light, as a preset's does, or 0.9 if it is bifacial. Its mass
        is `Weight` over `Width` × `Height`, and the file's angle profile replaces `angular_loss`.
        A thin film's `D2MuTau` is used. There is a warning if the circuit misses `Imp` × `Vmp` by
        over 1 %, or `muPmpReq` by over 0.02 %/K.

        Args:
            path: A text PAN file, as PVsyst has written since version 6.40.
            **options: Any argument of `Module`, which replaces what the file gives.
        """
        return cls._from(read_pan(path), options)

    @classmethod
    def from_cec(cls, name: str, **options: Any) -> "Module":
        """A module of the CEC database: its diode, cells, size, and whether it is bifacial.

        Args:
            name: Such as `"Canadian_Solar_Inc__CS5P_220M"`.
            **options: Any argument of `Module`. The database has no bifaciality, so that of a
                bifacial module is 0.7, with a warning, unless it is given.
        """
        return cls._from(read_cec(name, options), options)

    @classmethod
    def from_datasheet(cls, *, cells: int | None = None, **values: Any) -> "Module":
        """A module from its datasheet. Its rear absorbs as in `from_pan`.

        Args:
            cells: How many it has, whole or cut. Left out, the layout follows from the ratings.
            **values: The arguments of `SingleDiode.from_datasheet`, and any of `Module`.
        """
        fields = attrs.fields_dict(Datasheet)
        ratings = {name: values.pop(name) for name in fields if name in values}
        if missing := [
            n for n, f in fields.items() if f.default is attrs.NOTHING and n not in ratings
        ]:
            raise ModelError(f"The datasheet needs {' and '.join(missing)}.")
        known = read_datasheet(Datasheet(cells=cells, **ratings))
        return cls._from(known | {"absorptance_rear": BACK_SHEET}, values)

    @classmethod
    def _from(cls, known: dict[str, Any], options: dict[str, Any]) -> "Module":
        if options.get("stack") is not None:
            known.pop("mass", None)
        if "bifaciality" in options:
            known["absorptance_rear"] = CELLS if options["bifaciality"] else BACK_SHEET
        if options.get("limiting_cell") is not None:
            known.pop("layout")
        return cls(**known | options)

    def _area(self) -> Value:
        if (area := getattr(self.electrical, "area", None)) is not None:
            return si(area)
        if self.length is None or self.width is None:
            raise ModelError(
                "Module.mass is in kg, but the module's area is not known. Give its length and "
                "width, or the mass in kg/m^2."
            )
        return si(self.length) * si(self.width)

    @property
    def heat_capacity(self) -> Quantity:
        """Per area of module."""
        total = self.mass * self.specific_heat if self.stack is None else self.stack.c_eq
        return total.to("J/m^2/K")


def _check_coating(coating: object, bands: Iterable[EmissivityBand]) -> None:
    if coating is None:
        return
    if not isinstance(coating, Coating):
        raise ModelError("coating takes a pvsim.Coating. For a file, use Coating.from_csv(path).")
    own = long_wave_bands(coating)
    for band in bands if own else ():
        if band.on == "front" and band.start < own[-1].end and band.end > own[0].start:
            raise ModelError(
                f"The coating and the band {band.name} both give the front's emissivity from "
                f"{max(band.start, own[0].start).m:g} µm. Remove the band, or shorten the table."
            )


def with_coating_applied(module: Module) -> Module:
    """With the absorptance and the emissivity that its coating gives it, which is done once.

    The coating stays for `behind_coating`, without the wavelengths that have become bands.
    """
    if (coating := module.coating) is None:
        return module
    return attrs.evolve(
        module,
        absorptance_front=quantity(coated_absorptance(coating, module.absorptance_front), ""),
        emissivity_bands=(*module.emissivity_bands, *long_wave_bands(coating)),
        coating=short_wave(coating),
    )


def behind_coating(module: Module, effective: Value, front: Value, rear: Value) -> Value:
    """The effective irradiance that is left of a bare module's, given the light on each face."""
    if module.coating is None:
        return effective
    is_bifacial = np.count_nonzero(module.bifaciality)
    share = front / (front + module.bifaciality * rear + 1e-9) if is_bifacial else 1.0
    return effective * (1 - (1 - passed(module.coating).current) * share)


def inverter_rating(module: Module) -> Value | None:
    """The power in W/m² above which `dc_ac` clips. Each module of a fleet has its own."""
    if module.dc_ac is None or module.electrical is None:
        return None
    return stc_power(module.electrical) / module.dc_ac


def export_limit(module: Module) -> Value | None:
    """The most power that leaves it, in W/m²: the lower of what `power_limit` and `dc_ac` allow."""
    limits = [x for x in (si(module.power_limit), inverter_rating(module)) if x is not None]
    return functools.reduce(np.minimum, limits) if limits else None
