"""The program of a local worker: jobs come on standard input, and outcomes go back."""

import os
import pickle
import queue
import signal
import sys
import threading
import warnings
from pathlib import Path
from typing import BinaryIO

from pvsim.batch import store
from pvsim.batch.jobs import Job, Outcome, Runner, failed
from pvsim.errors import ModelWarning


def main() -> None:
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a user's law prints must not get into the answers.
    sys.stdout = sys.stderr
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The batch itself ends its workers.
    warnings.simplefilter("ignore", ModelWarning)  # Given once already, where the model was made.
    jobs: queue.SimpleQueue[tuple[Job, Path]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    runner = Runner()
    while True:
        pickle.dump(_run(runner, *jobs.get()), answers)
        answers.flush()


def _listen(requests: BinaryIO, jobs: "queue.SimpleQueue[tuple[Job, Path]]") -> None:
    """The pipe closes when the batch is killed, and no worker may go on writing after that."""
    try:
        while True:
            jobs.put(pickle.load(requests))
    finally:
        os._exit(0)


def _run(runner: Runner, job: Job, out: Path) -> Outcome:
    outcome = runner.run(job, out / job.name)
    if outcome.status == "ran":
        try:
            store.record(out / job.name, job.fingerprint, outcome.figures)
        except OSError as error:
            return failed(error)
    return outcome


if __name__ == "__main__":
    main()
