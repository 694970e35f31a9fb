"""The examples, and the code of the README and the manual, run as a user runs them."""

import importlib.util
import inspect
import re
import shlex
import shutil
import tempfile
from pathlib import Path

import pytest
import scripts
from click.testing import CliRunner
from helpers import PAN

import pvsim
from pvsim.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
OUTPUT = re.compile(r"^```\n\n```text\n(.*?)^```", re.M | re.S)  # Right after a block of code.
NUMBER = re.compile(r"-?\d+(?:\.(\d+))?")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page):
    whole = re.findall(r"^pvsim .*", "".join(blocks(page, "console")), re.M)
    options = re.findall(r"\| `(--(?:set|preset) .*)` \|", page.read_text("utf-8"))
    return whole + [f"pvsim run site.epw {each}" for each in options]


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def run(script, folder):
    if ".traced(" in script.read_text("utf-8") and not importlib.util.find_spec("embreex"):
        pytest.skip("embreex has no wheel for this platform")
    with tempfile.TemporaryDirectory() as logs:
        code, printed, errors = scripts.run(script, folder, logs)
    assert code == 0, errors
    assert "ModelWarning" not in errors
    return printed


@pytest.mark.slow
@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_runs(example, tmp_path):
    assert run(example, tmp_path) or any(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=name_of)
def test_a_pages_code_runs_and_prints_what_it_shows(page, tmp_path, tmy3_path):
    shutil.copy(tmy3_path, tmp_path / "greensboro.csv")  # As the demo leaves it.
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    printed = run(tmp_path / "page.py", tmp_path)
    if shown := "".join(OUTPUT.findall(page.read_text("utf-8"))):
        assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", shown).split(), printed
        for got, stated in zip(NUMBER.finditer(printed), NUMBER.finditer(shown), strict=True):
            last_digit = 10 ** -len(stated[1] or "")
            assert float(got[0]) == pytest.approx(float(stated[0]), abs=1.5 * last_digit), printed


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if p.parent.name == "recipes" and commands(p)], ids=name_of
)
def test_a_recipes_commands_run(page, tmp_path, tmy3_path, year, monkeypatch):
    """On three days, and without the pages, which have tests of their own."""
    monkeypatch.chdir(tmp_path)
    lines = tmy3_path.read_text().splitlines(keepends=True)
    Path("site.epw").write_text("".join(lines[:2] + lines[3626:3698]))
    Path("module.PAN").write_text(PAN)
    days = year.between("1990-06-01", "1990-06-08")
    made = pvsim.presets.open_rack().simulate(days).to_frame()[["poa_global", "temp_module"]]
    made.join(days.to_frame()[["temp_air", "wind_speed"]]).to_csv("logger.csv")
    for command in commands(page):
        words = shlex.split(re.sub(r" -o \S+\.html", "", command))[1:]
        done = CliRunner().invoke(main, words, catch_exceptions=False)
        assert done.exit_code == 0, f"{command}: {done.output}"


def test_the_reference_has_a_line_on_every_public_name():
    rows = re.findall(r"^\| (`.+?`) \| \S.* \|$", (ROOT / "docs/api.md").read_text("utf-8"), re.M)
    public = set()
    for name in set(dir(pvsim)) - {"__version__"}:
        if inspect.ismodule(member := getattr(pvsim, name)):
            public |= {f"{name}.{inner}" for inner in member.__all__}
        else:
            public.add(name)
    assert sorted(re.findall(r"`(.+?)`", " ".join(rows))) == sorted(public)


@pytest.mark.parametrize("contents", ["README.md", "docs/index.md", ".ci/mkdocs.yml"])
def test_every_page_is_in_the_contents(contents):
    listed = re.findall(r"(?:docs/)?([\w/-]+\.md)", (ROOT / contents).read_text("utf-8"))
    assert set(map(name_of, PAGES[1:])) - {"index.md"} <= set(listed)


def test_the_whole_scenarios_of_the_manual_load(tmp_path):
    texts = [text for text in blocks(ROOT / "docs/scenarios.md", "toml") if "preset = " in text]
    assert texts
    for text in texts:
        (tmp_path / "site.toml").write_text(text, "utf-8")
        pvsim.Scenario.load(tmp_path / "site.toml")
