import compileall
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from matplotlib.figure import Figure
from scipy.signal import lfilter

import pvsim

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """For the processes that the run starts: they share the cores, and import pvsim often."""
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(Path(pvsim.__file__).parent, quiet=2)


@pytest.fixture(scope="session")
def tmy3_path():
    import pvlib

    return Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"


@pytest.fixture(scope="session")
def year(tmy3_path):
    """Greensboro's typical year, which pvlib ships."""
    return pvsim.read_weather(tmy3_path)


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


@pytest.fixture(scope="module")
def browser():
    if (executable := shutil.which("chromium")) is None:
        pytest.skip("There is no chromium on PATH.")
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed.")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=executable, args=OFFLINE)
        yield launched
        launched.close()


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


@pytest.fixture
def read(tmp_path):
    """Write text or bytes to a file whose name says nothing, and read it."""

    def read(content, **options):
        path = tmp_path / "weather"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return pvsim.read_weather(path, **options)

    return read
