"""A method's stages, worked here or in other processes."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from deghost_cli.errors import DeghostError, one_line
from deghost_cli.report import Report
from deghost_cli.stages import Stages

Work = Callable[..., Any]  # called with a gather and `report=`
Arguments = tuple[Any, ...]


@dataclass
class Outcome:
    result: Any = None
    fault: str | None = None
    report: Report = field(default_factory=Report)
    seconds: float = 0.0


def attempt(work: Work, arguments: Arguments, report: Report) -> Outcome:
    """One task. A fault comes back as text, so that the run can decide what to do."""
    outcome, started = Outcome(report=report), time.perf_counter()
    try:
        with np.errstate(all="ignore"):
            result = work(*arguments, report=report)
        if not np.isfinite(getattr(result, "data", 0.0)).all():
            raise DeghostError("the result is not finite; check the input's scale and format")
        outcome.result = result
    except Exception as fault:
        outcome.fault = one_line(fault)
    outcome.seconds = time.perf_counter() - started
    return outcome


class Workers:
    """One worker, this process. The subclasses use more."""

    capacity = 1  # tasks in flight, of each stage

    def __init__(self, stages: Stages):
        self.stages = stages

    def submit(self, stage: int, arguments: Arguments, report: Report) -> Callable[[], Outcome]:
        """Start a task. Calling what this returns waits for it."""
        return lambda: attempt(self.stages[stage].work, arguments, report)

    def close(self) -> None:
        pass


class Processes(Workers):
    DIED = "a worker died, most likely for want of memory; give fewer --jobs"

    def __init__(self, stages: Stages, jobs: int):
        self.capacity = 2 * jobs
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self._pool = ProcessPoolExecutor(jobs, context, _start_worker, (stages, os.getpid()))
        # Forking is safe only now, before the progress bar starts its thread.
        self._pool.submit(int).result()

    def submit(self, stage: int, arguments: Arguments, report: Report) -> Callable[[], Outcome]:
        try:
            future = self._pool.submit(_attempt_here, stage, arguments, report)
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


_stages: Stages


def _start_worker(stages: Stages, parent: int) -> None:
    global _stages
    _stages = stages
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)

    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def _attempt_here(stage: int, arguments: Arguments, report: Report) -> Outcome:
    return attempt(_stages[stage].work, arguments, report)
