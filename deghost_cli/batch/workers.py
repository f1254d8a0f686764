"""The same work on every shot, here or in other processes, with the results in order."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from deghost_cli.errors import DeghostError, one_line
from deghost_cli.gather import Gather
from deghost_cli.report import Report
from deghost_cli.segy.line import Shot

Work = Callable[..., Any]  # called with a gather and `report=`


@dataclass
class Outcome:
    result: Any = None
    fault: str | None = None
    report: Report = field(default_factory=Report)
    seconds: float = 0.0


def attempt(work: Work, gather: Gather) -> Outcome:
    """One shot's work. A fault comes back as text, so that the run can decide what to do."""
    outcome, started = Outcome(), time.perf_counter()
    try:
        with np.errstate(all="ignore"):
            result = work(gather, report=outcome.report)
        if not np.isfinite(getattr(result, "data", 0.0)).all():
            raise DeghostError("the result is not finite; check the input's scale and format")
        outcome.result = result
    except Exception as fault:
        outcome.fault = one_line(fault)
    outcome.seconds = time.perf_counter() - started
    return outcome


class Workers:
    """One worker, this process. The subclasses use more."""

    capacity = 1  # shots in flight

    def __init__(self, work: Work):
        self.work = work

    def submit(self, gather: Gather) -> Callable[[], Outcome]:
        """Start a shot. Calling what this returns waits for it."""
        return lambda: attempt(self.work, gather)

    def close(self) -> None:
        pass

    def in_order(self, shots: Iterable[Shot]) -> Iterator[tuple[Shot, Outcome]]:
        waiting: deque[tuple[Shot, Callable[[], Outcome]]] = deque()
        for shot in shots:
            waiting.append((shot, Outcome if shot.gather is None else self.submit(shot.gather)))
            if len(waiting) >= self.capacity:
                yield self._collect(*waiting.popleft())
        while waiting:
            yield self._collect(*waiting.popleft())

    @staticmethod
    def _collect(shot: Shot, wait: Callable[[], Outcome]) -> tuple[Shot, Outcome]:
        try:
            return shot, wait()
        except DeghostError as fault:
            raise DeghostError(f"{shot.place}: {fault}") from None


class Processes(Workers):
    DIED = "a worker died, most likely for want of memory; give fewer --jobs"

    def __init__(self, work: Work, jobs: int):
        self.capacity = 2 * jobs
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self._pool = ProcessPoolExecutor(jobs, context, _start_worker, (work, os.getpid()))
        # Forking is safe only now, before the progress bar starts its thread.
        self._pool.submit(int).result()

    def submit(self, gather: Gather) -> Callable[[], Outcome]:
        try:
            future = self._pool.submit(_attempt_here, gather)
        except BrokenProcessPool:
            raise DeghostError(self.DIED) from None

        def wait() -> Outcome:
            try:
                return future.result()
            except BrokenProcessPool:
                raise DeghostError(self.DIED) from None

        return wait

    def close(self) -> None:
        # Whatever they are doing is no longer wanted, and a shot can take minutes.
        for worker in multiprocessing.active_children():
            worker.kill()
            worker.join()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


_work: Work


def _start_worker(work: Work, parent: int) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)

    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def _attempt_here(gather: Gather) -> Outcome:
    return attempt(_work, gather)
