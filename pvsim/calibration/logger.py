"""The errors of a logger, as unknowns of a fit. `monitoring.logger` applies them."""

from collections.abc import Iterator, Mapping

from pvsim.calibration.free import Free
from pvsim.calibration.priors import Prior, Uncertainties, read
from pvsim.errors import FitError
from pvsim.units import Spec
from pvsim.weather.clock import SECOND

# The offset is that between two thermometers, the module's and the air's.
OFFSET = Free("sensor_offset", "K", 0.0, -20.0, 20.0, 10.0, Prior(1.5))
LAG = Free("sensor_lag", "min", 0.0, 0.0, 30.0, 5.0, Prior(5.0))
AIR_LAG = Free("air_sensor_lag", "min", 0.0, 0.0, 180.0, 30.0, Prior(30.0))
SHIFT = Free("clock_shift", "min", 0.0, -780.0, 780.0, 30.0, Prior(10.0))
ERRORS = {each.path: each for each in (OFFSET, LAG, AIR_LAG, SHIFT)}
TIMING = ERRORS.keys() - {OFFSET.path}
SHORT_ROW = 600 * SECOND  # Longer rows show neither a sensor's lag nor a slow mass.
LATE = 5.0  # In minutes: averaging and rounding of stamps explain less.


def with_priors(stated: Uncertainties) -> Iterator[Free]:
    """`ERRORS`, with the standard uncertainties that the user has stated."""
    for path, each in ERRORS.items():
        prior = read(stated[path], Spec(each.unit), path) if path in stated else each.prior
        if prior is not None and prior.relative:
            raise FitError(f"The uncertainty of {path} needs a unit, as in '2 {each.unit}'.")
        yield each._replace(prior=prior)


def without_errors(values: Mapping[str, float]) -> dict[str, float]:
    return {path: value for path, value in values.items() if path not in ERRORS}
