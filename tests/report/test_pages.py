"""Reports as a reader gets them."""

import html
import subprocess
import sys

import pytest

import pvsim

TITLE = "Smith & Söhne <i>$5</i> <script>console.error('ran')</script>"


def written(subject, folder, **options):
    pvsim.write_report(subject, folder / "report.html", **options)
    return (folder / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def comparison(measured):
    models = {"<b>plain</b> $1$": pvsim.empirical.Ross(), "network": pvsim.presets.m3()}
    return pvsim.compare(measured, models)


@pytest.mark.parametrize(
    ("kind", "plots"),
    [
        ("run", {"Over the run", "Heat flows over the run", "Cross-section", "Thermal network"}),
        ("fitted", {"Predicted against measured", "Residuals by wind", "Residuals by hour"}),
        ("comparison", {"Error on held-out days", "Predicted against measured"}),
    ],
)
@pytest.mark.slow
def test_a_report_opens_whole_with_no_network(browser, kind, plots, request, tmp_path):
    path = tmp_path / "report.html"
    pvsim.write_report(request.getfixturevalue(kind), path, title=TITLE)
    page, faults, asked = browser.new_page(offline=True), [], []
    page.on("request", lambda each: asked.append(each.url))
    page.on("requestfailed", lambda each: faults.append(each.url[:80]))
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.goto(path.as_uri())
    images = page.evaluate("[...document.images].map(i => [i.alt, i.naturalWidth, i.height])")
    assert plots <= {name for name, _, _ in images}
    assert all(width > 300 and height > 80 for _, width, height in images)
    assert faults == []
    assert [url for url in asked if not url.startswith("data:")] == [path.as_uri()]
    assert page.inner_text("h1") == page.title() == TITLE
    assert page.locator("script, b, i").count() == 0
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
    page.close()


@pytest.mark.slow
def test_a_loaded_run_reports_its_figures_parameters_and_notes(days, tmp_path):
    frame = days(2)
    frame.iloc[30, 0] = float("nan")
    network = pvsim.presets.east_west(module=pvsim.Module.layered())
    result = network.with_parts(pvsim.Ground(name="<u>legs", u="1.234 W/m2K")).simulate(frame)
    result.save(tmp_path / "run.h5")
    text = written(pvsim.load(tmp_path / "run.h5"), tmp_path)
    assert "<u>" not in text
    text, table = html.unescape(text), result.to_frame()
    assert result.notes
    for expected in (
        *(note.message for note in result.notes),
        f"{table.temp_cell.max():.1f}",
        f">{table.loss_sky.sum() / 1000:.2f}<",
        "1.234 W/m²/K",
        "<u>legs",
        "backsheet",
        ">west<",
        'alt="Cross-section"',
        "Time steps left out",
        "open circuit",
    ):
        assert expected in text
    assert "63126" not in text, "two days give no temperature level"


@pytest.mark.slow
def test_a_year_has_months_and_a_temperature_level(year, tmp_path):
    result = pvsim.empirical.Faiman(array=pvsim.Array.fixed(tilt="30 deg")).simulate(year)
    text, table = written(result, tmp_path), result.to_frame()
    assert "IEC TS 63126 level 0" in text
    assert "Energy balance" not in text
    assert (
        f"{table[table.index.month == 7].poa_global.sum() / 1000:.1f}"
        in text.split("July")[1][:400]
    )


def test_one_dark_row_gives_a_report(days, tmp_path):
    text = written(pvsim.presets.m3().simulate(days(1).iloc[:1]), tmp_path)
    assert 'alt="Over the run"' in text
    assert ">nan" not in text


@pytest.mark.slow
def test_a_report_leaves_matplotlib_alone(tmp_path):
    script = """if True:
        import sys, pandas as pd, pvsim
        assert "matplotlib" not in sys.modules
        import matplotlib
        before = list(dict.items(matplotlib.rcParams))
        row = {"poa_global": 800, "temp_air": 20, "wind_speed": 1}
        frame = pd.DataFrame(row, index=pd.date_range("2021", periods=2, freq="h"))
        pvsim.write_report(pvsim.presets.m1().simulate(frame), "report.html")
        assert "matplotlib.pyplot" not in sys.modules
        assert list(dict.items(matplotlib.rcParams)) == before
    """
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout) == (0, b""), done.stderr


def test_a_failed_report_keeps_the_earlier_file(run, tmp_path):
    (tmp_path / "report.html").write_text("earlier")
    with pytest.raises(pvsim.ModelError, match="Result, a Fit or a Comparison"):
        written(run.to_frame(), tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
    with pytest.raises(pvsim.FileError, match="folder does not exist"):
        written(run, tmp_path / "absent")
