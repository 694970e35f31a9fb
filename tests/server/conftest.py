import pytest
from served import PLUGIN, running


@pytest.fixture(scope="session")
def site(tmp_path_factory, tmy3_path):
    """A folder with three days of June, and a plugin."""
    folder = tmp_path_factory.mktemp("site")
    lines = tmy3_path.read_text().splitlines(keepends=True)
    (folder / "june.csv").write_text("".join(lines[:2] + lines[3626:3698]))
    (folder / "fans.py").write_text(PLUGIN)
    return folder


@pytest.fixture(scope="session")
def api(site):
    with running(site / "june.csv", plugins=[site / "fans.py"]) as client:
        yield client
