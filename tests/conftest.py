from pathlib import Path

import pytest
from hypothesis import settings

import pvsim

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def tmy3_path():
    import pvlib

    return Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"


@pytest.fixture(scope="session")
def year(tmy3_path):
    """Greensboro's typical year, which pvlib ships."""
    return pvsim.read_weather(tmy3_path)
