import pytest

from pvsim.weather.readers import read_weather


@pytest.fixture
def read(tmp_path):
    """Write text or bytes to a file whose name says nothing, and read it."""

    def read(content, **options):
        path = tmp_path / "weather"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_weather(path, **options)

    return read
