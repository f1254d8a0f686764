"""What a program's own arrays must be, so that a slip is named and never gives a wrong result."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from numbers import Real
from typing import Any, get_args

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Gather, Sensor
from deghost_cli.ghost.model import GhostModel, stated_ghost
from deghost_cli.limits import LIMITS, check
from deghost_cli.physics.water import Water
from deghost_cli.removed import DIRECT_WAVE, parsed
from deghost_cli.report import Report


def each_gather(shots: Any) -> Iterator[Gather]:
    """A shot or a stream as a stream. Shots of a program's own that lack numbers get them."""
    if isinstance(shots, str | np.ndarray) or not isinstance(shots, Gather | Iterable):
        raise DeghostError(f"give a Gather or a stream of them, not {type(shots).__name__}")
    for count, gather in enumerate([shots] if isinstance(shots, Gather) else shots, 1):
        if not isinstance(gather, Gather):
            raise DeghostError(f"give a Gather or a stream of them, not {type(gather).__name__}")
        numbered = gather.number or gather.origin and gather.origin.dialect
        yield gather if numbered else replace(gather, number=count)


def checked(gather: Gather, report: Report) -> Gather:
    """A copy whose depths are positive, or else NaN, as the reader would have made them."""
    try:
        return _checked(gather, report)
    except DeghostError as fault:
        raise DeghostError(f"shot {gather.number}: {fault}") from None


def _checked(gather: Gather, report: Report) -> Gather:
    if not (isinstance(gather.dt, Real) and 0 < gather.dt < np.inf):
        raise DeghostError(f"dt={gather.dt!r} is not a positive number of seconds")
    if gather.dt > LIMITS["dt"].high:
        report.warn(f"dt={gather.dt:g} is taken as seconds, not milliseconds")
    check("sensor", gather.sensor, get_args(Sensor))
    # A program may fill the same arrays with its next shot, while this one is still needed.
    ends = {"receivers": gather.receivers.copy(), "sources": gather.sources.copy()}
    parts = [gather.data, np.array(gather.delay), *(end[:, :2] for end in ends.values())]
    if not all(np.isfinite(part).all() for part in parts):
        raise DeghostError("its samples, positions or delay hold NaN or infinity")
    for name, end in ends.items():
        if (end[:, 2] < 0).any():
            report.warn(f"depths of {name} are negative, and are taken as below the surface")
        end[:, 2] = np.where(end[:, 2] == 0, np.nan, abs(end[:, 2]))
    words = [gather.removed] if isinstance(gather.removed, str) else list(gather.removed)
    removed = frozenset(parsed(",".join(words)) if words else ()) - {"none"}
    second = gather.second
    if second is not None:
        if not isinstance(second, Gather) or second.data.shape != gather.data.shape:
            raise DeghostError("second must be a Gather with the same traces and samples")
        if not np.allclose((second.dt, second.delay), (gather.dt, gather.delay)):
            report.warn("the second measurement is taken to have the pressure's dt and delay")
        second = _checked(second, report)
    return replace(
        gather,
        data=gather.data.copy(),
        dt=float(f"{gather.dt:.7g}") if isinstance(gather.dt, np.float32) else gather.dt,
        receivers=ends["receivers"],
        sources=ends["sources"],
        second=second,
        removed=removed,
        raw=gather.raw and DIRECT_WAVE not in removed,
    )


def checked_ghost(ghost: Any, shot: Gather) -> GhostModel:
    """A copy with a depth for each of the shot's traces, or the shot's own where it has none."""
    try:
        if not isinstance(ghost, GhostModel):
            raise DeghostError("ghost must be a GhostModel, or one for each shot")
        depths, stated = np.asarray(ghost.receiver_depths), stated_ghost(shot, Water())
        if depths.shape not in ((), (len(shot.data),)) or depths.dtype.kind not in "iuf":
            raise DeghostError(f"the ghost needs one receiver depth, or {len(shot.data)} of them")
        depths = np.where(np.isnan(depths), stated.receiver_depths, depths)
        gun = (
            stated.source_depth if ghost.source_depth != ghost.source_depth else ghost.source_depth
        )
        for name, values in (("receiver_depth", depths.tolist()), ("source_depth", [gun])):
            for value in (value for value in values if value == value):  # NaN is not known
                check(name, value)
        for name in ("sigma", "wave_height", "drift"):
            check(name, getattr(ghost, name))
        check("surface_reflectivity", ghost.reflectivity)
    except DeghostError as fault:
        raise DeghostError(f"shot {shot.number}: {fault}") from None
    return replace(ghost, receiver_depths=depths, source_depth=gun)
