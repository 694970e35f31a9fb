"""Running jobs on Dask. Weather and results travel as bytes, so no file system is shared."""

import contextlib
import math
import tempfile
import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

import attrs

from pvsim._version import __version__
from pvsim.batch import store
from pvsim.batch.jobs import Job, Outcome, Runner, failed
from pvsim.errors import FileError, ModelError
from pvsim.files import replacing
from pvsim.units import quantity

_MOST_JOBS = 16
_MOST_BYTES = 32 * 2**20  # Of weather times jobs: a task's results all wait in memory.

_FIRST_USE = threading.Lock()


@attrs.frozen
class _Task:
    """Some jobs of one site. Dask would search a tuple for keys, and leaves this alone."""

    jobs: list[Job]
    content: bytes = attrs.field(repr=False)
    version: str


def require_dask() -> None:
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise ModelError(
            "A batch on a scheduler needs Dask. Install it with: pip install 'pvsim[dask]'"
        ) from None


@contextlib.contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    import distributed

    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise ModelError(
            f"scheduler is {scheduler!r}. Give an address such as 'tcp://127.0.0.1:8786', or a "
            "distributed.Client."
        )
    try:
        client = distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise FileError(
            f"Cannot reach a Dask scheduler at {scheduler} ({error}). Check the address, and that "
            "the scheduler runs."
        ) from error
    with contextlib.closing(client):
        yield client


def run(sites: list[list[Job]], out: Path, client: Any) -> Iterator[tuple[Job, Outcome]]:
    suspects: list[Job] = []
    yield from _run_all(sites, out, client, suspects)
    # Dask blames every task on a dying worker, so each of those jobs gets a turn alone.
    for job in suspects:
        guilty: list[Job] = []
        yield from _run_all([[job]], out, client, guilty)
        if guilty:
            mend = "Give them more memory, or look for a crash in the model's own code."
            yield job, failed(f"Several workers died on this run. {mend}")


def _run_all(
    sites: list[list[Job]], out: Path, client: Any, suspects: list[Job]
) -> Iterator[tuple[Job, Outcome]]:
    """Jobs under which several workers died have no outcome, and are added to `suspects`."""
    from distributed import as_completed

    waiting, unsent = deque(sites), sum(map(len, sites))
    running: dict[Any, list[Job]] = {}
    arrivals = as_completed(loop=client.loop)
    try:
        while waiting or running:
            threads = _threads(client)
            # Only a few are under way at once, so that a fleet's weather is never all in memory.
            while waiting and len(running) < 2 * threads:
                jobs = _next_jobs(waiting, math.ceil(unsent / threads))
                unsent -= len(jobs)
                try:
                    task = _Task(jobs, Path(jobs[0].weather).read_bytes(), __version__)
                except OSError as error:
                    yield from ((job, failed(error)) for job in jobs)
                    continue
                future = client.submit(_run_task, task, pure=False)
                running[future] = jobs
                arrivals.add(future)
            if running:
                future = next(arrivals)
                yield from _collected(future, running.pop(future), out, suspects)
                future.release()
    finally:
        for future in running:
            future.release()


def _threads(client: Any) -> int:
    """At least one, so that a cluster which grows on demand sees the demand."""
    try:
        if client.status == "running":
            return max(int(sum(client.nthreads().values())), 1)
    except OSError:
        pass
    raise _lost()


def _lost() -> FileError:
    return FileError(
        "The Dask scheduler was lost, or it cancelled the jobs. Start the batch again: the "
        "finished runs are kept."
    )


def _next_jobs(waiting: deque[list[Job]], fair_share: int) -> list[Job]:
    jobs, size = waiting.popleft(), 1
    with contextlib.suppress(OSError):  # Reading the file will report it.
        size += Path(jobs[0].weather).stat().st_size
    count = max(min(_MOST_JOBS, _MOST_BYTES // size, fair_share), 1)
    if jobs[count:]:
        waiting.appendleft(jobs[count:])
    return jobs[:count]


def _collected(
    future: Any, jobs: list[Job], out: Path, suspects: list[Job]
) -> Iterator[tuple[Job, Outcome]]:
    from distributed import KilledWorker

    try:
        answers = future.result()
    except KilledWorker:  # Dask has tried the task on several workers already.
        suspects += jobs
        return
    except CancelledError:
        raise _lost() from None
    except Exception as error:
        mend = f"The scheduler and every worker need pvsim {__version__}."
        answers = [(failed(f"{failed(error).error.rstrip('.')}. {mend}"), b"")] * len(jobs)
    for job, (outcome, content) in zip(jobs, answers, strict=True):
        yield job, _stored(job, outcome, content, out) if outcome.status == "ran" else outcome


def _stored(job: Job, outcome: Outcome, content: bytes, out: Path) -> Outcome:
    target = out / job.name
    try:
        target.parent.mkdir(exist_ok=True)
        with replacing(target) as scratch:
            scratch.write_bytes(content)
        store.record(target, job.fingerprint, outcome.figures)
    except OSError as error:
        return failed(error)
    return outcome


def _run_task(task: _Task) -> list[tuple[Outcome, bytes]]:
    """On a worker, in its own scratch folder, which Dask clears after a crash."""
    from distributed import get_worker

    if task.version != __version__:
        raise ModelError(f"A worker has pvsim {__version__}")
    with _FIRST_USE:  # Pint loads its units on first use, and other threads would see half of them.
        quantity(1.0, "kg")
    runner, answers, original = Runner(), [], task.jobs[0].weather
    with tempfile.TemporaryDirectory(dir=get_worker().local_directory) as folder:
        target, copy = Path(folder, "result.h5"), Path(folder, "weather", Path(original).name)
        copy.parent.mkdir()
        copy.write_bytes(task.content)
        for job in task.jobs:
            outcome = runner.run(attrs.evolve(job, weather=str(copy)), target)
            content = target.read_bytes() if outcome.status == "ran" else b""
            error = outcome.error.replace(str(copy), original)
            answers.append((outcome._replace(error=error), content))
    return answers
