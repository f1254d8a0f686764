"""What a trace header says that each of its samples is worth."""

from collections.abc import Callable

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.report import Report
from deghost_cli.segy import codes, headers
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.layout import Layout

DECADES = 18  # a factor beyond this either way is junk
ROUGHER = 0.5  # in the log of level from trace to trace, beyond which a scaling is denied


def _weight(head: Array) -> Array:
    power = headers.column(head, "weight")
    return 2.0 ** -np.where(abs(power) < DECADES / np.log10(2), power, 0)


def _transduction(head: Array) -> Array:
    mantissa, power = (headers.column(head, f"transduction-{n}") for n in ("mantissa", "exponent"))
    with np.errstate(divide="ignore"):
        sound = abs(np.log10(abs(mantissa)) + power) < DECADES
    return np.where(sound, mantissa * 10.0 ** (power * sound), 1.0)


SCALINGS: dict[str, tuple[Callable[[Array], Array], range]] = {
    "weighting factor": (_weight, range(169, 171)),
    "transduction constant": (_transduction, range(205, 211)),
}


def worth(head: Array, scalings: tuple[str, ...]) -> Array:
    factors = np.ones(len(head))
    for name in scalings:
        factors *= SCALINGS[name][0](head)
    return np.where(np.isin(headers.column(head, "code"), codes.AUXILIARY), 1.0, factors)


def scaled(data: Array, factors: Array) -> Array:
    if (factors == 1).all():
        return data
    data, rows = data.copy(), factors != 1
    with np.errstate(over="ignore", invalid="ignore"):
        data[rows] = data[rows] * factors[rows, None]
    return data


def clear_transduction(head: Array, layout: Layout) -> None:
    at = SCALINGS["transduction constant"][1]
    if not layout.holds(at[0], len(at)):
        head[_transduction(head) != 1, at[0] - 1 : at[-1]] = 0


def believed(first: Traces, layout: Layout, report: Report) -> tuple[str, ...]:
    """The scalings that a file's first traces do not deny, since those bytes often hold junk."""
    names = [
        name
        for name, (_, at) in SCALINGS.items()
        if not (layout.holds(at[0], len(at)) or layout.su and at[0] > 180)  # SU's own from 181
    ]
    with np.errstate(all="ignore"):
        # Differences leave out swell, which does vary from trace to trace.
        levels = np.log(abs(np.diff(first.data, 2)).sum(axis=1, dtype=float))
    sensors = headers.column(first.headers, "code")
    live = np.argsort(sensors, kind="stable")
    live = live[np.isfinite(levels[live])]

    def roughness(scalings: list[str]) -> Array:
        return np.asarray(
            abs(np.diff((levels + np.log(abs(worth(first.headers, (*scalings,)))))[live]))
        )

    for name in list(names):
        others = [other for other in names if other != name]
        changes = np.diff(worth(first.headers, (name,))[live]) != 0
        changes &= np.diff(sensors[live]) == 0
        if not changes.any():
            continue
        at = SCALINGS[name][1]
        field = f"the {name} in bytes {at[0]}-{at[-1]}"
        if np.median((roughness(names) - roughness(others))[changes]) > ROUGHER:
            report.warn(f"{field} would make like traces unlike, and is taken to be junk")
            names = others
        else:
            report.note(f"{field} differs between traces, and is applied")
    return tuple(names)
