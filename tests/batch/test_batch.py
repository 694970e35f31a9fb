import functools
import os
import shutil
import sys
import threading
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import pvsim
from pvsim import files, presets
from pvsim.batch import jobs, plan, store, worker
from pvsim.cli import main

LOCK = threading.Lock()

PLUGIN = """
import attrs, pvsim

@attrs.frozen(kw_only=True)
class Fin(pvsim.HeatSink):
    u: pvsim.Quantity = pvsim.parameter("W/m^2/K", default="5 W/m^2/K")

    def heat_loss(self, surface, weather):
        return {factor} * self.u * (surface.temperature - weather.temp_air)
"""


@attrs.frozen(kw_only=True)
class Moody(pvsim.HeatSink):
    """Talks, dies in the cold, raises in the heat, and otherwise loses 1 W/m² per BLAS thread."""

    unit: pvsim.Quantity = pvsim.parameter("W/m^2", default="1 W/m^2")

    def heat_loss(self, surface, weather):
        print("a law that talks", flush=True)
        air = np.mean(getattr(weather.temp_air, "magnitude", weather.temp_air))
        if air < 270:
            os._exit(7)
        if air > 310:
            raise ZeroDivisionError("too hot for me")
        return self.unit * int(os.environ["OPENBLAS_NUM_THREADS"])


@attrs.frozen(kw_only=True)
class Locked(pvsim.HeatSink):
    lock: object = LOCK

    def heat_loss(self, surface, weather):
        raise NotImplementedError


@pytest.mark.slow
def test_every_combination_gets_the_result_of_a_plain_run(write_site, capfd):
    sites = [write_site("north/site.csv", 10), write_site("south/site.csv", 30)]
    pvsim.Scenario(presets.m3()).save("fitted.toml")
    low_mast = pvsim.Scenario(presets.m2(), weather={"wind_height": "2 m"})
    sweep = {
        "ambient.u": pvsim.Quantity([10.0, 20.0], "W/m^2/K"),
        "module.emissivity": np.array([0.8, 0.9]),
    }
    environment = dict(os.environ)
    table = pvsim.run_batch(
        sites, ["fitted.toml", low_mast, presets.faiman()], out="a/b", sweep=sweep, workers=2
    )
    assert (tuple(capfd.readouterr()), dict(os.environ)) == (("", ""), environment)
    assert table.result.nunique() == len(list(Path("a/b").glob("*/*.h5"))) == 24
    models = {"fitted": presets.m3(), "scenario_2": presets.m2(), "scenario_3": presets.faiman()}
    for _, row in table.iterrows():
        height = "2 m" if row.scenario == "scenario_2" else None
        model = models[row.scenario].with_parameters({path: row[path] for path in sweep})
        expected = model.simulate(pvsim.read_weather(row.weather, wind_height=height))
        stored = pvsim.load(Path("a/b", row.result))
        pd.testing.assert_frame_equal(stored.to_frame(), expected.to_frame(), rtol=0, atol=1e-9)
        assert row[list(expected.summary())].to_dict() == pytest.approx(expected.summary())
    written = pd.read_csv("a/b/summary.csv", dtype={"error": str}).fillna({"error": ""})
    pd.testing.assert_frame_equal(written, table, check_dtype=False)


@pytest.mark.slow
def test_bad_sites_and_dying_workers_leave_the_rest_alone(write_site, monkeypatch, capfd):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "4")
    Path("noise.csv").write_text("not,weather\nat,all\n")
    sites = [write_site("cold.csv", -20), "noise.csv", "absent.csv", ".", write_site("hot.csv", 45)]
    network = presets.faiman().with_parts(Moody())
    with monkeypatch.context() as without_console:  # As under pythonw.
        without_console.setattr(sys, "stderr", None)
        without_console.setattr(sys, "__stderr__", None)
        sites.append(write_site("mild.csv"))
        table = pvsim.run_batch(sites, network, out="out", workers=1, progress=True)
    assert not capfd.readouterr().err
    assert table.status.tolist() == ["failed"] * 5 + ["ran"]
    causes = ["exit code 7", "noise.csv", "does not exist", "not a plain file", "too hot for me"]
    for error, cause in zip(table.error, causes, strict=False):
        assert cause in error
    assert [p.relative_to("out").as_posix() for p in Path("out").glob("*/*.h5")] == [
        table.result[5]
    ]
    assert (pvsim.load(Path("out", table.result[5])).to_frame().loss_moody == 1).all()


@pytest.mark.slow
def test_a_second_start_redoes_only_what_is_missing_or_changed(write_site, monkeypatch, in_process):
    sites = [write_site(f"{name}.csv") for name in "abcde"]

    def ran(sites, values=("10 W/m2K",), **options):
        sweep = {"ambient.u": values}
        table = pvsim.run_batch(sites, presets.m2(), out="out", sweep=sweep, workers=1, **options)
        return table, table.weather[table.status == "ran"].str[0].sum() or ""

    first, redone = ran(sites)
    assert redone == "abcde"
    os.utime("a.csv", (0, 0))
    second, redone = ran(sites)
    assert redone == ""
    pd.testing.assert_frame_equal(second.drop(columns="status"), first.drop(columns="status"))

    write_site("b.csv", air=21)
    paths = [Path("out", name) for name in first.result]
    paths[2].unlink()
    paths[3].write_bytes(paths[3].read_bytes()[::-1])
    next(paths[4].parent.glob(".*.json")).write_text("{")
    third, redone = ran([write_site("f/a.csv"), *sites])
    assert redone == "fbcde"
    assert third.temp_cell_mean[2] == pytest.approx(first.temp_cell_mean[1] + 1, abs=0.05)

    shutil.copytree(Path.cwd(), moved := Path.cwd().with_name(f"{Path.cwd().name}-copy"))
    monkeypatch.chdir(moved)
    assert ran(sites)[1] == ""
    assert ran(sites[:1], ["10 W/m2K", "11 W/m2K"])[0].status.tolist() == ["kept", "ran"]


def test_all_that_a_result_depends_on_is_in_its_fingerprint(monkeypatch):
    def fingerprint(model=None, transient=True, **weather):
        scenario = pvsim.Scenario(model or presets.open_rack(), weather=weather)
        return plan.variants({"name": scenario}, None, transient)[0].fingerprint

    prints = [fingerprint(), fingerprint(transient=False), fingerprint(label="end")]
    assert fingerprint() == prints[0]
    prints += [fingerprint(presets.open_rack().with_parameters({"array.tilt": "30.000001 deg"}))]
    prints += [fingerprint(presets.open_rack(module=pvsim.Module.layered()))]
    monkeypatch.setattr(plan, "__version__", "99.0")
    assert len({*prints, fingerprint()}) == 6


def test_a_site_is_read_once_for_all_its_jobs(write_site, monkeypatch):
    reads, read = [], pvsim.Scenario.read_weather
    monkeypatch.setattr(
        pvsim.Scenario, "read_weather", lambda own, path: reads.append(path) or read(own, path)
    )
    late = pvsim.Scenario(presets.m2(), weather={"label": "end"})
    scenarios = plan.named([presets.m1(), late, presets.m3()], ())
    variants = plan.variants(scenarios, {"ambient.u": ["10 W/m2K", "20 W/m2K"]}, True)
    (site,), runner = plan.sites(write_site("a.csv"), Path()), jobs.Runner()
    outcomes = [runner.run(job, Path(name)) for name, job in plan.survey(site, variants, Path())]
    assert [outcome.status for outcome in outcomes] == ["ran"] * 6
    assert len(reads) == 2  # Once for each way to read it.


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weather": []}, "empty"),
        ({"weather": pd.DataFrame({"a": [1]})}, "not a DataFrame"),
        ({"weather": "out/summary.csv"}, "where the batch writes its table"),
        ({"scenarios": {}}, "empty"),
        ({"scenarios": "absent.toml"}, "does not exist"),
        ({"scenarios": presets.m1}, "Give a ThermalNetwork"),
        ({"scenarios": presets.m1().with_parts(Locked())}, "cannot be sent to a worker"),
        ({"sweep": {"ambient.uu": ["1 W/m2K"]}}, "Did you mean 'ambient.u'"),
        ({"sweep": {"ambient.u": ["1 W/m2K", 2]}}, "has no unit"),
        ({"sweep": {"ambient.u": "1 W/m2K"}}, "Give a list"),
        ({"sweep": {"ambient.u": pvsim.Quantity(1, "W/m^2/K")}}, "Give a list"),
        ({"sweep": {"module.emissivity": range(10**12)}}, "over 100,000 combinations"),
        ({"sweep": {path: range(1000) for path in "abc"}}, "over 100,000 combinations"),
        ({"workers": 0}, "whole number from 1"),
        ({"workers": 2, "scheduler": object()}, "not both"),
        ({"out": "a.csv"}, "Cannot use a.csv"),
    ],
)
def test_what_would_fail_everywhere_fails_at_once(write_site, change, message):
    arguments = {"weather": write_site("a.csv"), "scenarios": presets.m1(), "out": "out"}
    with pytest.raises(pvsim.Error, match=message):
        pvsim.run_batch(**arguments | change)
    assert not Path("out").exists()


def test_a_result_is_recorded_under_the_weather_that_it_was_made_from(write_site):
    variants = plan.variants(plan.named(presets.m2(), ()), None, True)
    (site,) = plan.sites(write_site("a.csv", air=20), Path())
    [(_, job)] = plan.survey(site, variants, Path())
    write_site("a.csv", air=30)
    assert worker._run(jobs.Runner(), job, Path()).status == "ran"
    assert next(plan.survey(site, variants, Path()))[1].status == "kept"
    write_site("a.csv", air=20)
    assert next(plan.survey(site, variants, Path()))[1] == job


@attrs.frozen(kw_only=True)
class Lazy(pvsim.HeatSink):
    unit: pvsim.Quantity = pvsim.parameter("W/m^2", default="1 W/m^2")

    def heat_loss(self, surface, weather):
        import batch_test_lazy

        print("a law that talks", flush=True)
        assert os.path.samestat(os.fstat(0), Path(os.devnull).stat())
        return self.unit * twice(batch_test_lazy.LOSS)


@functools.lru_cache
def twice(value):
    return 2 * value


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems refuse such a name")
@pytest.mark.slow
def test_odd_names_cached_helpers_and_late_imports(write_site, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    site = write_site(os.fsdecode(b"m\xfcnchen.csv"))
    for loss, status in ((1, "ran"), (1, "kept"), (10, "ran")):
        Path("batch_test_lazy.py").write_text(f"LOSS = {loss}")
        table = pvsim.run_batch(site, presets.m2().with_parts(Lazy()), out="out", workers=1)
        assert (table.status[0], table.error[0]) == (status, "")
        assert pvsim.load(Path("out", table.result[0])).to_frame().loss_lazy.mean() == 2 * loss
    assert pd.read_csv("out/summary.csv").weather[0] == r"m\udcfcnchen.csv"


def test_two_batches_do_not_share_a_folder(write_site):
    with store.claimed(Path("out")), pytest.raises(pvsim.FileError, match="Another batch"):
        pvsim.run_batch(write_site("a.csv"), presets.m1(), out="out")


def test_a_table_that_is_open_in_excel_is_named_before_any_run(write_site, in_process, monkeypatch):
    def refuse(path, **_):
        raise PermissionError(13, "The file is being used by another process")

    first = pvsim.run_batch(write_site("a.csv"), presets.m1(), out="out")
    monkeypatch.setattr(files, "_PAUSES", ())
    if sys.platform != "win32":
        monkeypatch.setattr(Path, "unlink", refuse)
    with (
        Path("out/summary.csv").open("rb"),
        pytest.raises(pvsim.FileError, match=r"summary\.csv.*close it if it is open"),
    ):
        pvsim.run_batch(write_site("b.csv"), presets.m1(), out="out")
    assert list(Path("out").glob("*/*.h5")) == [Path("out", first.result[0])]


def test_a_file_that_a_virus_scanner_holds_for_a_moment_is_written(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [PermissionError(13, "Access is denied")] * 2

    def held(path, target):
        if refusals:
            raise refusals.pop()
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", held)
    with files.replacing(tmp_path / "a.txt") as scratch:
        scratch.write_bytes(b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"]


@pytest.mark.slow
def test_the_command_reports_failures_and_follows_a_plugins_code(write_site, in_process):
    Path("fin.py").write_text(PLUGIN.format(factor=1))
    Path("finned.toml").write_text('preset = "m2"\n[[sinks]]\ntype = "Fin"\n')
    command = ["batch", write_site("a.csv"), "--out", "out", "--workers", "1", "--preset", "m3"]
    command += ["--scenario", "finned.toml", "--plugin", "fin.py", "--wind-height", "2m"]
    command += ["--sweep", "array.tilt=10deg, 30deg", "--sweep", "module.emissivity=0.8"]

    done = CliRunner().invoke(main, [*command, "absent.csv"])
    assert done.exit_code == 1
    assert "4 ran, 0 kept from before, 4 failed" in done.stdout
    assert "8/8" in done.stderr
    assert done.stderr.count("Failed: absent.csv (finned, m3)") == 1
    before = pd.read_csv("out/summary.csv")
    assert pvsim.load(Path("out", before.result[0])).weather.wind_height.m_as("m") == 2

    Path("fin.py").write_text(PLUGIN.format(factor=2))
    done = CliRunner().invoke(main, [*command, "--no-progress"])
    assert (done.exit_code, done.stderr) == (0, "")
    after = pd.read_csv("out/summary.csv")
    assert after.status.tolist() == ["ran", "ran", "kept", "kept"]
    assert after.total_loss_fin[0] > 1.5 * before.total_loss_fin[0]


@pytest.mark.parametrize("sweep", ["ambient.u", "ambient.u=", "=1", "ambient.u=1,,2"])
def test_the_command_says_how_to_write_a_sweep(sweep):
    done = CliRunner().invoke(main, ["batch", "a.csv", "--out", "out", "--sweep", sweep])
    assert done.exit_code == 2
    assert "Write PATH=VALUE,..." in done.stderr
