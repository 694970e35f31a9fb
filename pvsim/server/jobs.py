"""Studies that run in the background, and that a client asks after."""

import secrets
import threading
from collections.abc import Callable
from typing import Any

from pvsim.server import limits, messages
from pvsim.server.limits import Refusal
from pvsim.server.messages import Data
from pvsim.server.work import Work

_KEPT = 32


class Job:
    def __init__(self, kind: str, slot: str | None, work: Work) -> None:
        self.id, self.kind, self.slot, self.work = secrets.token_hex(8), kind, slot, work
        self._end: Data | None = None

    @property
    def is_running(self) -> bool:
        return self._end is None

    def run(self, task: Callable[[], Any]) -> None:
        try:
            self._end = {"state": "done", "result": self.work.do(task)}
        except Exception as error:
            self._end = {"state": "failed", "error": messages.failure(error)[1]}
        if self.work.is_cancelled:  # A sweep and a search keep what they have found.
            self._end = {"state": "cancelled", "result": self._end.get("result")}

    def status(self) -> Data:
        counts = {"done": self.work.done, "total": self.work.total}
        return {"id": self.id, "kind": self.kind, **counts, **(self._end or {"state": "running"})}


class Jobs:
    def __init__(self, is_free: threading.Event) -> None:
        self._is_free, self._lock = is_free, threading.Lock()
        self._jobs: dict[str, Job] = {}

    def start(self, kind: str, slot: str | None, task: Callable[[], Any]) -> Job:
        """It cancels the earlier job of the same slot."""
        with self._lock:
            for job in self._jobs.values():
                job.work.is_cancelled |= slot is not None and job.slot == slot
            running = [j for j in self._jobs.values() if j.is_running and not j.work.is_cancelled]
            if len(running) >= limits.JOBS:
                raise Refusal(f"{limits.JOBS} jobs are running, the limit. Cancel one.", 429)
            for ended in [job for job in self._jobs.values() if not job.is_running][:-_KEPT]:
                del self._jobs[ended.id]
            job = Job(kind, slot, Work(limits.JOB_SECONDS, self._is_free))
            self._jobs[job.id] = job
        threading.Thread(target=job.run, args=[task], daemon=True).start()
        return job

    def find(self, name: str) -> Job:
        if (job := self._jobs.get(name)) is None:
            raise Refusal("There is no such job any more. Start it again.", 404)
        return job

    def cancel_all(self) -> None:
        with self._lock:
            for job in self._jobs.values():
                job.work.is_cancelled = True
