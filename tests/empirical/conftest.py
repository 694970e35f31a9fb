import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter


def _weather(days, *, seed=0, step=60):
    """Broken cloud and wandering wind, from a Monday on."""
    rng = np.random.default_rng(seed)
    index = pd.date_range("2024-06-03", periods=days * 86_400 // step, freq=f"{step}s")
    hour = index.hour.to_numpy() + index.minute.to_numpy() / 60

    def wander(seconds):
        keep = np.exp(-step / seconds)
        return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=len(index)))

    clear = 1000 * np.maximum(np.sin((hour - 6) * np.pi / 12), 0)
    return pd.DataFrame(
        {
            "poa_global": clear * (0.7 + 0.3 * np.tanh(1 + 3 * wander(1200))),
            "temp_air": 18 + 5 * np.sin((hour - 9) * np.pi / 12),
            "wind_speed": np.abs(2.5 + 2.5 * wander(14_400) + 0.2 * wander(120)),
        },
        index,
    )


@pytest.fixture(scope="session")
def make_weather():
    return _weather


@pytest.fixture
def day():
    return _weather(1)
