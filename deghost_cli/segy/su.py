"""Where SU's trace header differs from SEG-Y's: it has no scalar for times, and floats for them."""

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.segy import headers

D1, F1 = (181, "f4"), (185, "f4")  # the interval and the first sample's time, in seconds
TIMES = range(95, 115, 2)  # the bytes that SEG-Y's scalar applies to


def from_su(head: Array) -> Array:
    """Headers whose delay reads by SEG-Y's rule."""
    delay, first = headers.column(head, "delay"), 1e3 * headers.column(head, F1)
    scalars = headers.column(head, "time-scalar")
    headers.put(head, "time-scalar", np.where(headers.time_factor(head) != 1, 0, scalars))
    finer = (abs(first - delay) <= 0.501) & (abs(first - delay) > 1e-3) & (abs(first) < 3276)
    if (rows := finer & (first != 0)).any():
        part = head[rows]
        times = {at: headers.column(part, (at, "i2")) for at in TIMES} | {109: first[rows]}
        largest = abs(np.array(list(times.values()))).max(axis=0)
        scale = 10 ** np.floor(np.log10(32767 / largest)).clip(0, 4)
        for at, values in times.items():
            headers.put(part, (at, "i2"), values * scale)
        headers.put(part, "time-scalar", -scale)
        head[rows] = part
    return head


def to_su(head: Array, interval: float) -> None:
    """Put times in whole milliseconds, with a float beside any that is not whole."""
    factors = headers.time_factor(head)
    delay = factors * headers.column(head, "delay")
    if abs(delay).max(initial=0) > 32767:
        raise DeghostError("SU cannot hold a delay of over 32 s; give --output-format segy")
    if (factors != 1).any():
        for at in TIMES:
            times = factors * headers.column(head, (at, "i2"))
            headers.put(head, (at, "i2"), times.clip(-32768, 32767))
        scalars = headers.column(head, "time-scalar")
        headers.put(head, "time-scalar", np.where(factors != 1, 0, scalars))
    if (abs(delay - np.rint(delay)) > 1e-6).any():
        headers.put(head, F1, delay / 1e3)
    if interval % 1:
        headers.put(head, D1, interval / 1e6)
