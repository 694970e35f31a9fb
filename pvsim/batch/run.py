"""Running what a batch still lacks, and tabulating all of it."""

import contextlib
from collections.abc import Generator, Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pvsim.batch import cluster, local, plan, store
from pvsim.batch.jobs import Job, Outcome
from pvsim.errors import ModelError
from pvsim.files import PathLike, encodable, remove, write_csv
from pvsim.progress import bar
from pvsim.scenario.plugins import Plugin
from pvsim.units.counts import worker_count


def run_batch(
    weather: PathLike | Iterable[PathLike],
    scenarios: Any,
    *,
    out: PathLike,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    transient: bool = True,
    plugins: Iterable[Plugin] = (),
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Run every weather file with every scenario and every combination of swept values.

    Each run gives one HDF5 result. One that fails is reported in the table, and the rest go on.
    A batch started again runs only what is missing or whose inputs have changed.

    Args:
        weather: The files, one for each site.
        scenarios: Scenario files, `Scenario` objects or models: one, a list, or a dictionary
            that names them.
        out: The folder for the results and `summary.csv`. It is made if need be.
        sweep: Values by parameter path, as in `{"ambient.u": ["10 W/m2K", "12 W/m2K"]}`.
        transient: Whether heat capacities count.
        plugins: Where the classes that scenario files name are, as for `Scenario.load`.
        workers: How many local processes; one for each core unless given.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`, to run on instead.
        progress: Show a progress bar on standard error.

    Returns:
        One row for each run: `weather`, `scenario`, each swept value, `status` (`"ran"`,
        `"kept"` from before, or `"failed"`), the `result` file within `out`, the figures of
        `Result.summary`, and the `error`.
    """
    count, folder = worker_count(workers), Path(out)
    if scheduler is not None:
        if workers is not None:
            raise ModelError("Give workers or scheduler, not both: a cluster has its own workers.")
        cluster.require_dask()
    sites = plan.sites(weather, folder)
    variants = plan.variants(plan.named(scenarios, plugins), sweep, transient)
    outcomes, failures = dict[str, Outcome](), 0
    total = len(sites) * len(variants)
    with store.claimed(folder), bar("Running", total, shown=progress, leave=True) as count_run:

        def note(name: str, outcome: Outcome) -> None:
            nonlocal failures
            outcomes[name], failures = outcome, failures + (outcome.status == "failed")
            count_run(f"failed={failures}" if failures else "")

        pending: dict[plan.Site, list[Job]] = {}
        for site in sites:
            for name, found in plan.survey(site, variants, folder):
                if isinstance(found, Job):
                    pending.setdefault(site, []).append(found)
                else:
                    note(name, found)
        if pending:
            with contextlib.closing(_run([*pending.values()], folder, count, scheduler)) as runs:
                for job, outcome in runs:
                    note(job.name, outcome)
        table = _table(sites, variants, outcomes)
        write_csv(table, folder / store.SUMMARY, index=False)
    return table


def _run(
    sites: list[list[Job]], folder: Path, count: int, scheduler: Any
) -> Generator[tuple[Job, Outcome], None, None]:
    with contextlib.ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(cluster.connected(scheduler))
        # Should this run be killed, the earlier table would describe results that are gone.
        remove(folder / store.SUMMARY)
        if client is None:
            yield from local.run(sites, folder, count)
        else:
            yield from cluster.run(sites, folder, client)


def _table(
    sites: list[plan.Site], variants: list[plan.Variant], outcomes: dict[str, Outcome]
) -> pd.DataFrame:
    rows, errors = [], []
    for site in sites:
        for variant in variants:
            name = plan.result_name(site, variant)
            status, figures, error, _ = outcomes[name]
            row = {"weather": str(site.path), "scenario": variant.scenario, **variant.values}
            row |= {"status": status, "result": "" if error else name}
            rows.append(
                {k: encodable(v) if isinstance(v, str) else v for k, v in row.items()} | figures
            )
            errors.append(encodable(error))
    return pd.DataFrame(rows).assign(error=errors)
