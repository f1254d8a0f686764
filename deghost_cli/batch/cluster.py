"""Workers on a Dask distributed cluster."""

import asyncio
import logging
import pickle
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from deghost_cli import __version__
from deghost_cli.batch.workers import Arguments, Outcome, Workers, attempt
from deghost_cli.errors import Breakdown, needing
from deghost_cli.report import Report
from deghost_cli.stages import Stages

T = TypeVar("T")
CONNECT = 5  # seconds to wait for the scheduler
PATIENCE = 600  # and for a worker, when there is none
SILENCE = 120  # and for an answer, from a scheduler whose machine may have gone
SHARED = "python", "dask", "distributed", "deghost_cli", "numpy", "scipy", "cloudpickle", "msgpack"


class Cluster(Workers):
    """The scheduler keeps each shot until it is done, so a worker that dies loses nothing."""

    def __init__(self, stages: Stages, address: str, jobs: int | None, say: Callable[[str], None]):
        with needing("cluster", "--scheduler"):
            import distributed
        # These log tracebacks from their own threads. A fault that matters also reaches us.
        for name in ("distributed", "tornado", "asyncio", "concurrent.futures"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        for name in list(logging.root.manager.loggerDict):
            if name.startswith(("distributed.", "tornado.")):
                logging.getLogger(name).disabled = True
        warnings.filterwarnings("ignore", "coroutine .* was never awaited")
        warnings.filterwarnings("ignore", module="distributed")
        self.address, self.jobs, self.say = address, jobs, say
        try:
            self.client = distributed.Client(address, timeout=CONNECT, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as fault:
            raise Breakdown(
                f"no Dask scheduler answers at {address} ({fault}); start one with "
                "'dask scheduler', or check --scheduler"
            ) from None
        self._unlike = self._differences()  # now, since a failure may close the client
        # As bytes, which Dask passes on without looking inside. A task, unlike scattered data,
        # can be made again when the worker that held it dies.
        self._work = self._guarded(
            lambda: [self.client.submit(bytes, pickle.dumps(s.work), pure=False) for s in stages]
        )
        self._guarded(self._count_workers)

    def _differences(self) -> list[str]:
        """The packages of which the scheduler or a worker has another version than we have."""
        try:
            found = self.client.get_versions(packages=["deghost_cli", "numpy", "scipy"])
            hosts = [("the scheduler", found["scheduler"])]
            hosts += [("a worker", worker) for worker in found["workers"].values()]
            return version_differences(found["client"]["packages"], hosts)
        except (Exception, asyncio.CancelledError):
            return []

    def _count_workers(self) -> int:
        threads = sum(self.client.nthreads(callback_timeout=SILENCE).values())
        self.capacity = 2 * (self.jobs or max(threads, 1))
        return int(threads)

    def submit(self, stage: int, arguments: Arguments, report: Report) -> Callable[[], Outcome]:
        future = self._guarded(
            lambda: self.client.submit(
                _attempt_there,
                __version__,
                self._work[stage],
                pickle.dumps((arguments, report)),
                pure=False,
            )
        )

        def wait() -> Outcome:
            staffed = time.monotonic()
            while True:
                if self._count_workers():
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > PATIENCE:
                    raise OSError(f"no worker for {PATIENCE} s")
                elif time.monotonic() - staffed > CONNECT:
                    self.say(f"the scheduler at {self.address} has no workers; waiting for some")
                with suppress(TimeoutError, asyncio.TimeoutError):
                    return pickle.loads(future.result(timeout=2))

        return lambda: self._guarded(wait)

    def _guarded(self, action: Callable[[], T]) -> T:
        try:
            return action()
        except (Exception, asyncio.CancelledError) as fault:
            said = f"{type(fault).__name__}: {str(fault)[:200]}".rstrip(": ")
            # Workers may have joined since the start, but a lost scheduler would not answer.
            asks = not isinstance(fault, OSError) and self.client.status == "running"
            unlike = (asks and self._differences()) or self._unlike
            cause = f"; {', and '.join(unlike)}; install the same on every machine" * bool(unlike)
            raise Breakdown(f"the cluster at {self.address} failed ({said}){cause}") from None

    def close(self) -> None:
        with suppress(Exception):
            self.client.close(timeout=2)


def version_differences(ours: dict[str, Any], hosts: list[tuple[str, Any]]) -> list[str]:
    """`hosts` are names, each with what Dask's `get_versions` says of it."""
    said = []
    for host, versions in hosts:
        for name in SHARED:
            here, there = (str(one.get(name) or "") for one in (ours, versions["packages"]))
            if name == "python":  # its last number changes no pickle
                here, there = (".".join(one.split(".")[:2]) for one in (here, there))
            if there != here:
                name = name.removesuffix("_cli")
                has = f"{name} {there}" if there else f"no {name}"
                said.append(f"{host} has {has} where this machine has {here}")
    return list(dict.fromkeys(said))


def _attempt_there(version: str, work: bytes, task: bytes) -> bytes:
    if version != __version__:
        raise RuntimeError(f"a worker has deghost {__version__}, not {version}")
    # More BLAS threads would be slower, and would round differently. Loading the work loads BLAS.
    loaded = pickle.loads(work)
    threadpool_limits(1, "blas")
    return pickle.dumps(attempt(loaded, *pickle.loads(task)))
