"""Plain names for parameters, nodes and designs."""

import re

from pvsim.plot.style import sentence, signs, words

_FIELDS = {
    "a_ref": "ideality voltage",
    "d2mutau": "recombination term",
    "v_bi": "built-in voltage",
    "anisotropic_sky": "long-wave sky coldest overhead",
    "at": "traced",
    "circumsolar": "Hay and Davies's sky",
    "perez": "Perez's sky",
    "noct": "NOCT",
    "noct_installed": "installed NOCT",
    "cells": "cell rows",
    "clearance": "clearance under the lower edge",
    "dc_ac": "DC/AC ratio",
    "dries": "dries with the air",
    "gcr": "GCR",
    "max_angle": "limit of rotation",
    "min_angle": "limit of rotation to the east",
    "modules_up": "modules up the slope",
    "rows": "number of rows",
    "eaves": "height of the eaves",
    "elevation": "height of the flat roof",
    "keep_albedo": "albedo holds throughout",
    "limiting_cell": "dimmest cell sets the current",
    "on": "acts on",
    "opening": "open share of the ends",
    "ribs": "drag of frames and rails",
    "roof_albedo": "albedo of the roof or wall",
    "roughness": "roughness length",
    "row": "row from the edge",
    "standoff": "stand-off",
    "temp_behind": "temperature behind",
    "u_roof": "U-value of the roof or wall",
    "wind_pressure": "wind pressure coefficient",
    "adjust": "CEC adjustment",
    "alpha_sc": "Isc coefficient",
    "i_l_ref": "light current",
    "i_o_ref": "saturation current",
    "r_s": "series resistance",
    "r_sh_0": "dark shunt resistance",
    "r_sh_exp": "shunt exponent",
    "r_sh_ref": "shunt resistance",
    "gamma_ref": "ideality factor",
    "mu_gamma": "ideality's slope",
    "absorptance_front": "front absorptance",
    "absorptance_rear": "rear absorptance",
    "air_sensor_lag": "lag of the air's thermometer",
    "clock_shift": "delay of the logger's clock",
    "emissivity_rear": "rear emissivity",
    "exposure": "air speed over wind speed",
    "forced_factor": "factor on wind cooling",
    "free_factor": "factor on buoyant cooling",
    "gamma": "temperature coefficient",
    "iam": "angle profile",
    "dhi": "diffuse irradiance",
    "dni": "direct irradiance",
    "ghi": "horizontal irradiance",
    "light": "irradiance",
    "longwave_down": "long-wave from the sky",
    "temp_dew": "dew point",
    "sensor_lag": "lag of the module's thermometer",
    "sensor_offset": "offset between the thermometers",
    "tau": "time constant",
    "temp_air": "air temperature",
    "u": "U-value",
    "u0": "U0",
    "u1": "U1",
    "u_c": "Uc",
    "u_ground": "U-value of the ground",
    "u_tilt": "U-value per tilt",
    "u_v": "Uv",
    "weight": "factor on cloud",
}
# Where a name means something else in one class, or needs no more words beside its fellows.
_FIELDS_OF = {
    "CellLayout": {"rows": "cells along the long side", "columns": "cells along the short side"},
    "Datasheet": {
        "cells": "number of cells",
        "v_mp": "voltage at peak power, Vmp",
        "i_mp": "current at peak power, Imp",
        "v_oc": "open-circuit voltage, Voc",
        "i_sc": "short-circuit current, Isc",
        "alpha_sc": "temperature coefficient of Isc",
        "beta_voc": "temperature coefficient of Voc",
        "gamma_pmp": "temperature coefficient of power",
    },
    **{
        kind: {"gcr": "ground coverage ratio"}
        for kind in ("Fixed", "Tracker", "EastWest", "Custom")
    },
    "Sky": {"model": "sky model", "offset": "offset of the sky's temperature"},
    "GroundRadiation": {"cover": "ground cover", "structure": "surface of the structure"},
    "Module": {"stack": "layers", "power_limit": "limit of power"},
    "WeatherOptions": {
        "timezone": "time zone",
        "label": "place of a stamp in its interval",
        "step": "length of a row",
        "shift": "shift of the clock",
        "dayfirst": "order of dates",
        "wind_height": "height of the anemometer",
        "decimal": "decimal mark",
    },
}
LUMPED_PRESETS = {
    "faiman": "Faiman's U-values",
    "extended_faiman": "Extended Faiman",
    "m1": "M1: one U-value",
    "m2": "M2: with wind and inertia",
    "m3": "M3: with the sky too",
}
_PRESETS = LUMPED_PRESETS | {
    "east_west": "East-west domes",
    "east_west_roof": "East-west on a flat roof",
    "rooftop": "Pitched roof",
    "tracker": "Single-axis tracker",
    "vertical": "Vertical bifacial",
}
_UNSAID = ("model", "estimate", "stack", "electrical")
_OWNERS = {"ground radiation cover": "ground", "ground radiation structure": "structure"}
_NODES = {
    "ground_sun": "sunlit ground",
    "ground_shade": "ground below",
    "roof_sun": "sunlit roof or wall",
    "roof": "roof or wall behind",
    "gap_air": "air in the gap",
}


def preset(name: str) -> str:
    return _PRESETS.get(name) or sentence(words(name))


def node(name: str) -> str:
    return sentence(_NODES.get(name) or words(name))


def side(name: str) -> str:
    return re.sub(r"row(\d+)_module(\d+)_?", r"row \1, module \2 ", name).strip()


def design(name: str) -> str:
    """A sweep's `array.standoff = 5cm` is "stand-off 5 cm"."""

    def plain(found: re.Match[str]) -> str:
        owner, _, last = found[1].rpartition(".")
        if last == "modules_up":
            return f"{found[2]} module{'s' * (found[2] != '1')} up"
        what = field(last) if owner in ("array", "module") else parameter(found[1]).lower()
        value = re.sub(r"^([-\d.]+) ?(?![eE][-+\d])(?=[^-\d. ])", r"\1 ", found[2])
        return f"{what} {signs(value)}".replace(" °", "°").replace("°C", " °C")

    return re.sub(r"(\w+(?:\.\w+)+) = ([^,]+)", plain, name)


def field(name: str, owner: str = "") -> str:
    return _FIELDS_OF.get(owner, {}).get(name) or _FIELDS.get(name) or words(name)


def parameter(path: str) -> str:
    """`plate_convection.forced_factor` is "Convection: factor on wind cooling"."""
    *owners, name = path.split(".")
    owner = " ".join(words(part) for part in owners if part not in _UNSAID)
    return sentence(f"{_OWNERS.get(owner, owner)}: {field(name)}" if owner else field(name))
