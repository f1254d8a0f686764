"""What holds during a call from a Python program, and not after it."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import islice
from typing import TypeVar

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the thread pools are listed)
from threadpoolctl import ThreadpoolController

from deghost_cli.api.flags import spelled
from deghost_cli.errors import DeghostError

T = TypeVar("T")


@contextmanager
def calling() -> Iterator[None]:
    """Around any work for a program: one BLAS thread, and faults that name their flags.

    The solver's matrices are small, so more threads only wait for each other, and on a busy
    machine they take thirty times as long. The program's own limits come back afterwards.
    """
    try:
        with _thread_pools().limit(limits=1, user_api="blas"):
            yield
    except DeghostError as fault:
        fault.args = (spelled(str(fault)),)
        raise


def stepwise(results: Iterator[T]) -> Iterator[T]:
    """A stream of results, with the program's own limits back in force between them."""
    while True:
        with calling():
            taken = list(islice(results, 1))
        if not taken:
            return
        yield taken.pop()


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
