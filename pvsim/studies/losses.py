"""The steps from the light on an array to its DC energy."""

import numpy as np
import pandas as pd

from pvsim.errors import ModelError
from pvsim.faces import record
from pvsim.module.electrical import stc_efficiency
from pvsim.module.module import behind_coating
from pvsim.network.optics import Optics
from pvsim.results import Result
from pvsim.results.data import ResultData
from pvsim.results.described import module_of
from pvsim.results.summary import JOULES_PER_KWH
from pvsim.results.yields import electrical_of, lit_rows
from pvsim.units import Floats
from pvsim.weather.columns import PER_CELL

_LEAST_SHOWN = 0.005  # In percent.

STEPS = {
    "light": "Light on the plane of the modules",
    "shade": "Shade of rows and obstacles",
    "reflection": "Reflection at a slant (IAM)",
    "rear_gain": "Gain from the rear",
    "mismatch": "Uneven light on the cells",
    "coating": "Light that the coating reflects",
    "irradiance_level": "Efficiency away from 1000 W/m²",
    "temperature": "Temperature, against 25 °C",
    "clipping": "Clipping",
    "other": "Snow, shaded cells, or a given power",
}


def loss_diagram(result: Result) -> pd.DataFrame:
    """The steps from light to DC energy that pvsim models, in the order in which they act.

    Soiling, wiring and inverters are left to the tools that pvsim feeds.

    Args:
        result: A run of a network whose module makes power, fresh or loaded.

    Returns:
        A row for each of `light`, `shade`, `reflection`, `rear_gain`, `mismatch`, `coating`,
        `irradiance_level`, `temperature`, `clipping` and `other`. `change` is in kWh/kWp and adds
        up to the `specific_yield`. `energy` is what is left after the step, and `percent` is the
        change against what was there before it. Where the weather gives `poa_global`, that is the
        light, with its shade in it.
    """
    data = record(result) if isinstance(result, Result) else None
    law = electrical_of(data.model) if data else None
    if data is None or law is None or not (rated := stc_efficiency(law)) > 0:
        raise ModelError("A loss diagram takes the result of a network whose module makes power.")
    if (lit := lit_rows(data)) is None or "effective_irradiance" not in data.columns:
        raise ModelError("A loss diagram needs a run with some light. Give weather with daylight.")
    known, optics = np.isfinite(data.columns["power"]), Optics(data)

    def total(values: Floats) -> float:
        return float(values[known] @ data.weather.clock.seconds()[known])

    incident, unshaded = data.columns["poa_global"], optics.unshaded
    effective, front = data.columns["effective_irradiance"], optics.front
    uncoated = _before_the_coating(data)
    if optics.is_given and not any(map(PER_CELL.fullmatch, data.weather.names())):
        front = uncoated - optics.rear  # Even light has no mismatch.
    # At the rated efficiency, 1 kWh/m² of light makes 1 kWh/kWp.
    left = [
        total(incident if unshaded is None else unshaded),
        total(incident),
        total(front),
        total(front + optics.rear),
        total(uncoated),
        total(effective),
        lit.energy(law, np.full_like(lit.cell, 25.0)) / rated,
        lit.energy(law, lit.cell) / rated,
        lit.energy(law, lit.cell, clipped=True) / rated,
        total(data.columns["power"]) / rated,
    ]
    return _table(pd.Series(left, pd.Index(list(STEPS), name="step")) / JOULES_PER_KWH)


def _before_the_coating(data: ResultData) -> Floats:
    module, columns = module_of(data.model, "coating", "bifaciality"), data.columns
    passed = behind_coating(module, 1.0, columns["poa_global"], columns["poa_rear"])
    return np.asarray(columns["effective_irradiance"] / np.maximum(passed, 1e-9))


def steps_if_known(result: Result) -> pd.DataFrame | None:
    try:
        return loss_diagram(result)
    except ModelError:
        return None


def steps_that_count(result: Result) -> pd.DataFrame | None:
    """For a reader. A step too small to show is counted with the one before it."""
    if (steps := steps_if_known(result)) is None:
        return None
    is_shown = ~(steps["percent"].abs() < _LEAST_SHOWN)
    energy = steps["energy"].groupby(is_shown.cumsum()).last().set_axis(steps.index[is_shown])
    return _table(energy)


def _table(energy: pd.Series) -> pd.DataFrame:
    change = energy - energy.shift(fill_value=0)
    percent = 100 * change / energy.shift()
    return pd.DataFrame({"change": change, "energy": energy, "percent": percent})
