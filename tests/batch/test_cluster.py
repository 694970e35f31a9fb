import contextlib
import multiprocessing
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import attrs
import pytest

import pvsim
from pvsim import presets

_PRELOADED = ["distributed", "pytest", "pvsim.batch", "pvsim.readers", "pvsim.results.writing"]


@attrs.frozen(kw_only=True)
class Fin(pvsim.HeatSink):
    """The first process to find the file `gate` leaves its id there, and waits to be ended."""

    u: pvsim.Quantity = pvsim.parameter("W/m^2/K", default="5 W/m^2/K")
    gate: str
    fatal: bool = False

    def heat_loss(self, surface, weather):
        if self.fatal:
            os._exit(1)
        try:
            Path(self.gate).rename(f"{self.gate}.{os.getpid()}")
            time.sleep(600)
        except FileNotFoundError:
            pass
        return self.u * (surface.temperature - weather.temp_air)


@contextlib.contextmanager
def local_cluster(folder, workers, settings):
    """On loopback. Its workers have another working folder, so they cannot see the weather."""
    distributed, dask = pytest.importorskip("distributed"), pytest.importorskip("dask")
    if "forkserver" in multiprocessing.get_all_start_methods():
        settings = settings | {"distributed.worker.multiprocessing-method": "forkserver"}
    with (
        pytest.MonkeyPatch.context() as patch,
        dask.config.set(settings),
    ):
        # Each worker that is killed would otherwise import all this anew.
        distributed.utils.get_mp_context().set_forkserver_preload(_PRELOADED)
        patch.chdir(folder)
        # Dask's nannies would leave these set in this process.
        for name in dask.config.get("distributed.nanny.pre-spawn-environ"):
            patch.setenv(name, os.environ.get(name, "1"))
        with distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(folder),
        ) as started:
            yield started


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    settings = {"distributed.scheduler.allowed-failures": 1}
    with local_cluster(tmp_path_factory.mktemp("cluster"), 2, settings) as started:
        yield started


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_results(cluster, write_site, assert_same):
    sites = [write_site(f"{air}/site.csv", air) for air in (5, 15, 25)] + ["noise.csv"]
    Path("noise.csv").write_text("not,weather\nat,all\n")
    gate = Path("gate").absolute()
    network = presets.m2().with_parts(Fin(gate=str(gate)))
    arguments = {"weather": sites, "scenarios": network, "sweep": {"fin.u": ["1 W/m2K", "9 W/m2K"]}}
    local = pvsim.run_batch(**arguments, out="local", workers=1)

    gate.touch()
    address = cluster.scheduler_address
    with ThreadPoolExecutor(1) as pool:
        batch = pool.submit(pvsim.run_batch, **arguments, out="remote", scheduler=address)
        while gate.exists() and not batch.done():
            time.sleep(0.05)
        assert not batch.done(), batch.result()
        busy = int(next(Path().glob("gate.*")).suffix[1:])
        (nanny,) = (nanny for nanny in cluster.workers.values() if nanny.pid == busy)
        cluster.sync(nanny.process.process.kill)
        remote = batch.result()

    assert remote.status.tolist() == ["ran"] * 6 + ["failed"] * 2
    assert_same(remote, "remote", local, "local")
    again = pvsim.run_batch(**arguments | {"weather": sites[:3]}, out="remote")
    assert set(again.status) == {"kept"}


@pytest.mark.slow
def test_a_run_that_kills_every_worker_fails_alone(cluster, write_site):
    network = presets.m2().with_parts(Fin(gate="absent"))
    sweep = {"fin.fatal": [False, True, 0]}
    with pytest.importorskip("distributed").Client(cluster, set_as_default=False) as client:
        table = pvsim.run_batch(
            write_site("a.csv"), network, sweep=sweep, out="out", scheduler=client
        )
        assert client.status == "running"
    assert table.status.tolist() == ["ran", "failed", "ran"]
    assert "workers died" in table.error[1]


@pytest.mark.slow
def test_a_cluster_of_one_outlives_a_run_that_kills_it(write_site, tmp_path):
    network, site = presets.m2().with_parts(Fin(gate="absent")), write_site("a.csv")
    patient = {"distributed.scheduler.no-workers-timeout": "600 s"}  # For a busy machine.
    with local_cluster(tmp_path, 1, patient) as lone:
        table = pvsim.run_batch(
            site,
            network,
            sweep={"fin.fatal": [True, False]},
            out="out",
            scheduler=lone.scheduler_address,
        )
    assert table.status.tolist() == ["failed", "ran"]
    assert "exit code 1" in table.error[0]


@pytest.mark.slow
def test_a_wait_without_workers_is_announced_and_ends(write_site, tmp_path):
    site = write_site("a.csv")
    with (
        local_cluster(tmp_path, 0, {}) as empty,
        sys.modules["dask"].config.set({"distributed.scheduler.no-workers-timeout": "0.3 s"}),
        pytest.warns(pvsim.ModelWarning, match="no worker"),
    ):
        table = pvsim.run_batch(site, presets.m2(), out="out", scheduler=empty.scheduler_address)
    assert table.status.tolist() == ["failed"]
    assert "no worker" in table.error[0]


def test_without_dask_the_error_says_how_to_get_it(write_site, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(pvsim.Error, match=r"pip install 'pvsim\[dask\]'"):
        pvsim.run_batch(write_site("a.csv"), presets.m1(), out="out", scheduler="unused")
