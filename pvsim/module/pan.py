"""Modules from PVsyst's PAN files."""

import math
import re
from pathlib import Path
from typing import Any

import attrs

from pvsim.errors import Error, FileError, ModelError, warn
from pvsim.files import PathLike, read_text
from pvsim.module import wiring
from pvsim.module.angles import Profile, angle_profile
from pvsim.module.cells import CellLayout
from pvsim.module.circuit import BOLTZMANN
from pvsim.module.datasheet import power_coefficient, stc_power
from pvsim.module.electrical import STC_IRRADIANCE, STC_TEMPERATURE
from pvsim.module.pvsyst import CHARGE, PVsystDiode
from pvsim.module.sources import BACK_SHEET, CELLS

_MOST_BYTES = 2**20
_INSTEAD = "Give its datasheet values to SingleDiode.from_datasheet instead."
# How far the circuit may be from the file's own ratings before that is worth a warning.
_POWER_SLACK, _COEFFICIENT_SLACK = 0.01, 0.02e-2
_MOST_POWER_MISMATCH = 0.05
_JUNCTION = 0.9  # In V: the built-in voltage of each, as in pvlib's bishop88.
# In eV, by how Technol starts. A file does not state its band gap.
_BAND_GAPS = {"mtcdte": 1.5, "mtcis": 1.03, "mtsiamorp": 1.7}
_ANGLES = (0, 20, 30, 40, 50, 55, 60, 65, 70, 74, 77, 80, 82, 84, 85, 86, 87, 88, 90)
_THIN_FILMS = re.compile(r"(?i)mtCdTe|mtCIS|Amorp|aSi")
_WAFERS = re.compile(r"(?i)mtSi|mtHIT")


def read_pan(path: PathLike) -> dict[str, Any]:
    """The arguments of `Module` that a PAN file gives."""
    text, _ = read_text(path, "PAN", _MOST_BYTES)
    try:
        entries = _Entries(text)
        diode = _diode(entries)
        cautions = _power_warnings(diode, entries)
        diode = _with_band_gap(diode, entries, cautions)
        arguments = {"electrical": diode, "iam": _profile(text, entries, cautions)}
        arguments |= _body(entries, diode.area.magnitude)
        arguments |= wiring.with_layout(_layout(diode, entries, cautions))
    except Error as error:
        raise FileError(f"{path}: {error}") from None
    except ArithmeticError:
        raise FileError(f"{path}: Its values make no diode. Export it again.") from None
    for caution in cautions:  # These reach reports, whose readers have no use for the folder.
        warn(f"{Path(path).name}: {caution}", stacklevel=3)
    return arguments


class _Entries:
    """The `Key=value` lines. The keys that matter are unique, so indentation is not relied on."""

    def __init__(self, text: str) -> None:
        self._found: dict[str, set[str]] = {}
        for line in text.split("\n"):
            key, _, value = line.partition("=")
            self._found.setdefault(key.strip().lower(), set()).add(value.strip())
        kind = self.text("PVObject_")
        if not kind and re.search(r"[\x00-\x08]", text):
            raise FileError("It is binary, as PAN files were before PVsyst 6.40. Export it again.")
        if kind.lower() != "pvmodule":
            raise FileError("It is not a module's PAN file, which starts with PVObject_=pvModule.")
        if not re.search(r"(?i)End\s+of\s+PVObject\s+pvModule", text):
            raise FileError("It is cut short before 'End of PVObject pvModule'. Get a fresh copy.")

    def text(self, key: str) -> str:
        values = self._found.get(key.lower(), {""})
        if len(values) > 1:
            raise FileError(f"{key} has several values. Keep one module in a file.")
        return next(iter(values))

    def remark(self, key: str) -> str:
        """Text that is no reason to refuse a file."""
        return max(self._found.get(key.lower(), {""}))

    def number(self, key: str, default: float | None = None) -> float:
        text = self.text(key)
        if not text and default is not None:
            return default
        if not text:
            raise FileError(f"It has no {key}. Export it again from PVsyst. Or: {_INSTEAD}")
        if not re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?", text):
            raise FileError(f"{key} is {text[:40]!r}. Write a plain number, with a decimal point.")
        return float(text)

    def positive(self, key: str) -> float:
        if (value := self.number(key)) <= 0:
            raise FileError(f"{key} is {value:g}, but must be more than 0.")
        return value


def _diode(entries: _Entries) -> PVsystDiode:
    if (entries.number("GRef", 1000), entries.number("TRef", 25)) != (1000, 25):
        raise FileError("Its GRef and TRef are not 1000 W/m² and 25 °C. Export it at those.")
    cells, ideality = entries.positive("NCelS"), entries.positive("Gamma")
    series, shunt = entries.number("RSerie"), entries.positive("RShunt")
    i_sc, v_oc = entries.positive("Isc"), entries.positive("Voc")
    # The file holds neither current. The curve's two ends are linear in both.
    a = ideality * cells * BOLTZMANN * STC_TEMPERATURE / CHARGE
    at_open, at_short = math.expm1(v_oc / a), math.expm1(i_sc * series / a)
    # Each junction gives a cell less than its built-in voltage.
    d2mutau, v_bi = entries.number("D2MuTau", 0), _JUNCTION * (v_oc / cells // _JUNCTION + 1)
    kept_open, kept_short = (1 - d2mutau / (cells * v_bi - v) for v in (v_oc, i_sc * series))
    ratio = kept_short / kept_open
    dark = (i_sc * (1 + series / shunt) - ratio * v_oc / shunt) / (ratio * at_open - at_short)
    if dark <= 0 or kept_open <= 0 or not cells.is_integer():
        raise FileError("Its Isc, Voc, NCelS and losses make no diode. Export it again.")
    return PVsystDiode(
        area=f"{entries.positive('Width') * entries.positive('Height'):.12g} m^2",
        i_l_ref=f"{(dark * at_open + v_oc / shunt) / kept_open:.12g} A",
        i_o_ref=f"{dark:.12g} A",
        r_s=f"{series} ohm",
        r_sh_ref=f"{shunt} ohm",
        r_sh_0=f"{entries.positive('Rp_0')} ohm",
        r_sh_exp=entries.number("Rp_Exp", 5.5),
        gamma_ref=ideality,
        mu_gamma=f"{entries.number('muGamma', 0)} 1/K",
        cells_in_series=int(cells),
        alpha_sc=f"{entries.number('muISC')} mA/K",
        d2mutau=f"{d2mutau} V",
        v_bi=f"{v_bi if d2mutau else _JUNCTION:.12g} V",
    )


def _power_warnings(diode: PVsystDiode, entries: _Entries) -> list[str]:
    """Hold the circuit to the ratings that the file also states."""
    cautions = []
    power, rated = stc_power(diode), entries.positive("Imp") * entries.positive("Vmp")
    mismatch = f"Its circuit gives {power:.1f} W, and its Imp × Vmp is {rated:.1f} W."
    if not abs(power / rated - 1) <= _MOST_POWER_MISMATCH:
        raise FileError(f"{mismatch} Export it again from PVsyst. Or: {_INSTEAD}")
    if abs(power / rated - 1) > _POWER_SLACK:
        cautions.append(f"{mismatch} The circuit is used.")
    if not 0.005 < power / (diode.area.magnitude * STC_IRRADIANCE) < 0.5:
        raise FileError(f"{power:.0f} W cannot come from its Width and Height. Give those in m.")
    return cautions


def _with_band_gap(diode: PVsystDiode, entries: _Entries, cautions: list[str]) -> PVsystDiode:
    """Crystalline silicon's is sure. Any other must give the file's temperature coefficient."""
    technology, stated = entries.text("Technol"), entries.number("muPmpReq", math.nan) / 100
    usual = [gap for name, gap in _BAND_GAPS.items() if technology.lower().startswith(name)]
    if not usual and _WAFERS.match(technology):
        if abs((own := power_coefficient(diode)) - stated) > _COEFFICIENT_SLACK:
            cautions.append(
                f"Its circuit's power changes by {100 * own:.3f} %/K, and its muPmpReq says "
                f"{100 * stated:.3f} %/K. The circuit is used; SingleDiode.from_datasheet would "
                "keep to the stated figure."
            )
        return diode
    for each in (*(attrs.evolve(diode, band_gap=f"{gap} eV") for gap in usual), diode):
        miss = abs(power_coefficient(each) - stated)
        if miss <= _COEFFICIENT_SLACK or (usual and math.isnan(stated)):
            return each
    # The coefficient is linear in the band gap.
    one, two = (power_coefficient(attrs.evolve(diode, band_gap=f"{n} eV")) for n in (1, 2))
    if not 0.5 < (gap := 1 + (stated - one) / (two - one)) < 5:
        raise FileError(
            f"The band gap of Technol={technology[:40]} does not follow from muPmpReq. {_INSTEAD}"
        )
    return attrs.evolve(diode, band_gap=f"{gap:.6g} eV")


def _profile(text: str, entries: _Entries, cautions: list[str]) -> Profile:
    """The module's own angle profile; none where the file leaves that to PVsyst's default."""
    mode = entries.remark("IAMMode").lower()
    # Other blocks have points too.
    block = re.search(r"(?is)IAMProfile\s*=.*?End\s+of", text)
    try:
        if mode == "ashrae":
            b = entries.number("B0_IAM", 0.05)
            factors = (1 - b * (1 / math.cos(math.radians(angle)) - 1) for angle in _ANGLES)
            return angle_profile(zip(_ANGLES, (round(max(f, 0), 4) for f in factors), strict=True))
        if block is None or mode not in ("", "userprofile"):
            return ()
        points = re.findall(r"(?i)Point_[0-9]+\s*=(.*)", block[0])
        if used := re.search(r"(?i)NPtsEff\s*=\s*([0-9]{1,4})", block[0]):
            points = points[: int(used[1])]
        return angle_profile([point.split(",") for point in points])
    except (ModelError, FileError):
        cautions.append("Its angle profile cannot be read, so angular_loss is used in its place.")
        return ()


def _layout(diode: PVsystDiode, entries: _Entries, cautions: list[str]) -> CellLayout:
    """Older files give half cells as NCelP=2 alone."""
    technology, partition = entries.remark("Technol"), entries.remark("SubModuleLayout")
    if _THIN_FILMS.search(technology) or (
        not _WAFERS.match(technology) and wiring.is_thin_film(diode)
    ):
        return wiring.thin_film()
    is_half_cut = "twin" in partition.lower()
    if not is_half_cut and partition.lower() not in ("", "slinlength"):
        cautions.append(
            f"SubModuleLayout={partition[:40]} is not modelled, so each bypass diode was taken to "
            "bridge cells along the module's length. Give a layout if the shade of rows matters."
        )
    parallel, diodes = (
        int(float(text))
        if re.fullmatch(r"[0-9]{1,2}(\.0*)?", text := entries.remark(key))
        else usual
        for key, usual in (("NCelP", 1), ("NDiode", 3))
    )
    cells = diode.cells_in_series * max(parallel, 1)
    if is_half_cut:  # Whatever its count, the module's voltage is that of one half.
        cells = 2 * round(cells / wiring.in_parallel(cells, diode))
    width, length = sorted(entries.positive(side) for side in ("Width", "Height"))
    return wiring.counted_layout(cells, diode, length / width, diodes, is_half_cut or not partition)


def _body(entries: _Entries, area: float) -> dict[str, Any]:
    width, length = sorted(entries.positive(side) for side in ("Width", "Height"))
    maker, model = entries.remark("Manufacturer"), entries.remark("Model")
    bifaciality = entries.number("BifacialityFactor", 0)
    stated: dict[str, Any] = {
        "name": (model if model.startswith(maker) else f"{maker} {model}".strip()) or None,
        "length": f"{length} m",
        "width": f"{width} m",
        "bifaciality": bifaciality,
        "absorptance_rear": CELLS if bifaciality else BACK_SHEET,
    }
    # PVsyst writes 0 for what was never entered.
    if weight := entries.number("Weight", 0):
        stated["mass"] = f"{weight / area:.12g} kg/m^2"
    if absorptance := entries.number("Absorb", 0):
        stated["absorptance_front"] = absorptance
    return stated
