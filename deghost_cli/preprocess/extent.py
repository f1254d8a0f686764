"""The lengths and times that set an inversion's size, held against what a record can show."""

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Gather
from deghost_cli.geometry import group_interval
from deghost_cli.physics.water import Water
from deghost_cli.settings import Settings
from deghost_cli.taup.size import DT_HEADER, MAX_VELOCITY, POSITION_HEADERS, crossed

MIN_GROUPS = 4  # the fewest that show a dip, and so must share a wave


def check_extent(gather: Gather, settings: Settings) -> None:
    """Refuse a shot whose times, spread or datum no wave could connect."""
    end = float(gather.times[-1])
    if end <= 0:
        raise DeghostError(
            f"its record ends {-end:g} s before the shot; check the delay in bytes 109-110"
        )
    if MIN_GROUPS * (spacing := group_interval(gather)) > crossed(gather, settings.velocity):
        raise DeghostError(
            f"sound cannot cross {MIN_GROUPS} of its groups, {spacing:g} m apart, within the "
            f"record; check `group_interval`, {POSITION_HEADERS}, `velocity` and {DT_HEADER}"
        )
    if settings.output_depth is not None:
        _check_datum(gather, settings.output_depth, settings, "give a lesser `output_depth`")
    if gather.targets is not None and len(gather.targets):
        remedy = "check the depths and coordinates in `output_geometry`"
        if settings.output_depth is None:
            _check_datum(gather, float(np.nan_to_num(gather.targets[:, 2]).max()), settings, remedy)
        beyond = np.hypot(*gather.targets[:, :2].T).max() - gather.distances.max()
        if beyond > MAX_VELOCITY * end:
            raise DeghostError(f"a new receiver lies {beyond:g} m beyond the spread; {remedy}")


def _check_datum(gather: Gather, depth: float, settings: Settings, remedy: str) -> None:
    cable, gun = (np.nan_to_num(ends[:, 2]).max() for ends in (gather.receivers, gather.sources))
    if 2 * depth - cable - gun > settings.velocity * gather.times[-1] > cable - gun:
        raise DeghostError(
            f"nothing comes back from an output depth of {depth:g} m in a record of "
            f"{gather.times[-1]:g} s; {remedy}"
        )


def with_given_depths(gather: Gather, settings: Settings) -> Gather:
    """The gather with the depths that the user gave as numbers."""
    return gather.at_depths(
        *(
            None if depth is None or isinstance(depth, str) else depth
            for depth in (settings.receiver_depth, settings.source_depth)
        )
    )


def require_depths(gather: Gather, receiver: bool, source: bool) -> None:
    if receiver and np.isnan(gather.receivers[:, 2]).any():
        raise DeghostError(
            "no receiver depth in bytes 41-44; give `receiver_depth` in metres or "
            "auto, or `header` receiver-depth=BYTE"
        )
    if source and np.isnan(gather.sources[:, 2]).any():
        raise DeghostError(
            "no source depth in bytes 45-52; give `source_depth` in metres or "
            "auto, or `header` source-depth=BYTE"
        )
    for name, ends, needed in (
        ("receiver", gather.receivers, receiver),
        ("source", gather.sources, source),
    ):
        if needed and ends[:, 2].max() > gather.times[-1] * Water().velocity:
            raise DeghostError(
                f"a {name} depth of {ends[:, 2].max():g} m is beyond the record's "
                f"reach; check the scalar in bytes 69-70 and `dt`, or give `{name}_depth`"
            )
