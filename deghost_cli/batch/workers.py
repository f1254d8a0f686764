"""A method's stages, worked here or in other processes."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any

import numpy as np

from deghost_cli.batch import signals
from deghost_cli.batch.messages import receive, send
from deghost_cli.errors import Breakdown, DeghostError, one_line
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

    def abandon(self) -> None:
        """Stop all work at once, since the program is about to end."""

    def close(self) -> None:
        self.abandon()


class Processes(Workers):
    """Each worker has pipes of its own, which end when it dies.

    The standard pools share one for all results, and wait for ever on one that is half sent.
    """

    def __init__(self, stages: Stages, jobs: int):
        self.capacity = 2 * jobs
        self._workers: list[Any] = []
        self._idle: SimpleQueue[tuple[Connection, Connection]] = SimpleQueue()
        self._couriers = ThreadPoolExecutor(jobs)
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        # Forking is safe only now, before any thread starts. The hold keeps a new worker from
        # doing this process's last acts.
        try:
            with signals.held():
                for _ in range(jobs):
                    # A two-way pipe is a socket, which hands a waiting worker its shot sooner.
                    (inbox, tasks), (results, outbox) = context.Pipe(), context.Pipe(False)
                    worker = context.Process(
                        target=_serve, args=(inbox, outbox, stages, os.getpid())
                    )
                    worker.start()
                    inbox.close()
                    outbox.close()
                    self._workers.append(worker)
                    self._idle.put((tasks, results))
        except OSError as fault:
            self.abandon()
            raise _too_many(fault) from None

    def submit(self, stage: int, arguments: Arguments, report: Report) -> Callable[[], Outcome]:
        try:
            return self._couriers.submit(self._carry, [(stage, arguments, report)]).result
        except RuntimeError as fault:  # no thread could be started
            raise _too_many(fault) from None

    def _carry(self, task: list[Arguments]) -> Outcome:
        """The task comes in a list, so that it can be let go once it is sent."""
        tasks, results = self._idle.get()
        try:
            send(tasks, task.pop())
            return receive(results)
        except (EOFError, OSError):
            raise Breakdown("a worker died; if memory was short, give fewer --jobs") from None
        except MemoryError:
            tasks.close()  # a message is half read, so this worker is lost
            raise
        finally:
            self._idle.put((tasks, results))

    def abandon(self) -> None:
        # Whatever they are doing is no longer wanted, and a shot can take minutes.
        for worker in self._workers:
            worker.kill()

    def close(self) -> None:
        self.abandon()
        self._couriers.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.join()


def _too_many(fault: Exception) -> Breakdown:
    return Breakdown(f"cannot start the workers ({fault}); give fewer --jobs")


def _serve(inbox: Connection, outbox: Connection, stages: Stages, parent: int) -> None:
    # A terminal signals the whole group, and it is for the parent to act on that.
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    if signal.getsignal(signal.SIGTERM) is not signal.SIG_IGN:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    with suppress(EOFError, OSError, MemoryError, RuntimeError):  # the parent reports the death
        threading.Thread(target=follow_parent, daemon=True).start()
        while True:
            stage, arguments, report = receive(inbox)
            send(outbox, attempt(stages[stage].work, arguments, report))
            del arguments, report
