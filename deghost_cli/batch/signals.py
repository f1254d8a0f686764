"""How a signal ends the program: after a few last acts, and without unwinding the stack.

An exception raised by a handler can land anywhere. A finaliser swallows it, an import turns it into
another, and it cuts short whatever was tidying up. Files on disk must be sound at any moment
anyway, because of SIGKILL.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

STOPS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP

_acts: list[Callable[[], object]] = []
_holds: list[list[int]] = []  # for each hold, the signals that it has put off


def install() -> None:
    for number in STOPS:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _stop)


@contextmanager
def last_act(act: Callable[[], object]) -> Iterator[None]:
    """Have something done if a signal comes meanwhile. The latest act is done first."""
    _acts.append(act)
    try:
        yield
    finally:
        _acts.remove(act)


@contextmanager
def held() -> Iterator[None]:
    """Put off signals through something short that must not be split, and cannot block."""
    _holds.append([])
    try:
        yield
    finally:
        for number in _holds.pop():
            _stop(number, None)


@contextmanager
def loading() -> Iterator[None]:
    """While the program loads, Ctrl-C ends it as other signals do, with no traceback."""
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    usual &= threading.current_thread() is threading.main_thread()
    if usual:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        if usual:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _stop(number: int, _: object) -> None:
    if _holds:
        _holds[-1].append(number)
        return
    _holds.append([])  # a second signal must not break into the last acts
    for act in _acts[::-1]:
        with suppress(Exception):
            act()
    # Ending by the signal itself is what lets a shell loop stop too.
    signal.signal(number, signal.SIG_DFL)
    os.kill(os.getpid(), number)
    os._exit(128 + number)  # the first process of a container cannot signal itself
