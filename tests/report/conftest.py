import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pvsim


def _days(count, step="1h", start="2021-06-01", tz=None):
    index = pd.date_range(
        start, periods=int(pd.Timedelta(days=count) / pd.Timedelta(step)), freq=step, tz=tz
    )
    elapsed = np.asarray((index - index[0]) / pd.Timedelta("1h"))
    sun = np.maximum(np.sin((elapsed % 24 - 6) * np.pi / 12), 0)
    columns = {
        "poa_global": 900 * sun * (0.8 + 0.2 * np.cos(elapsed / 17)),
        "temp_air": 15 + 8 * sun,
        "wind_speed": 3 + 2 * np.sin(elapsed / 5),
    }
    return pd.DataFrame(columns, index=index)


@pytest.fixture(scope="session")
def days():
    """Makes smooth weather, with noon 12 hours after each whole day from the start."""
    return _days


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="session")
def run():
    return pvsim.presets.m3().simulate(_days(3))


@pytest.fixture(scope="session")
def measured():
    frame = _days(4)
    truth = pvsim.presets.m3().with_parameters({"ambient.u": "16 W/m2K"})
    noise = np.random.default_rng(1).normal(0, 0.3, len(frame))
    return frame.assign(temp_module=truth.simulate(frame).to_frame().temp_module + noise)


@pytest.fixture(scope="session")
def fitted(measured):
    return pvsim.fit(pvsim.presets.m3(), measured, ["ambient.u", "forced_convection.u"])
