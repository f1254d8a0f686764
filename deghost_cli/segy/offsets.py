"""Places along a straight cable, from the offset field or a nominal spread."""

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.segy import codes, corrections
from deghost_cli.segy.fields import Fields


def channel_numbers(fields: Fields, head: Array) -> Array:
    channels = fields.column(head, "channel")
    return channels if np.ptp(channels) else np.arange(len(head))


def nominal(fields: Fields, head: Array, offsets: Array, labels: Array | None) -> Array:
    """The lowest channel is nearest, unless the offsets say otherwise."""
    options, channels = fields.options, channel_numbers(fields, head)
    assert options.group_interval is not None
    places, wild = corrections.without_wild(channels + 0j, np.arange(len(head)), 0.5)
    steps = np.rint(places.real)
    for row in np.flatnonzero(wild)[:1]:
        fields.report.warn(
            f"trace {row + 1} of a shot has channel number {channels[row]}, unlike its "
            "neighbours; such a trace is put between them",
            "wild channel",
        )
    stride = np.gcd.reduce(np.diff(steps).astype(int))
    if stride > 1 and np.isin(fields.column(head, "code"), (codes.PRESSURE, codes.VERTICAL)).any():
        fields.report.note(
            f"one sensor's channel numbers go up by {stride}, and that is taken as one group"
        )
        steps /= stride
    for label in [] if labels is None else np.unique(labels):
        steps[labels == label] -= steps[labels == label].min()
    steps -= steps.min()
    if options.near_offset is None and not offsets.any():
        raise DeghostError("its headers give no offsets; give --near-offset as well")
    if np.ptp(offsets) and np.median(np.sign(np.diff(abs(offsets)[np.argsort(steps)]))) < 0:
        steps = steps.max() - steps
    start = abs(offsets[offsets != 0]).min() if options.near_offset is None else options.near_offset
    return start + options.group_interval * steps


def signed(fields: Fields, offsets: Array) -> Array:
    turn = int(np.argmin(offsets))
    if (
        0 < turn < len(offsets) - 1
        and offsets[turn] >= 0
        and (np.diff(offsets[: turn + 1]) < 0).all()
        and (np.diff(offsets[turn:]) >= 0).all()
    ):
        fields.report.note("offsets fall and rise with no sign, and are taken as a split spread")
        before = turn + (
            offsets[turn + 1] == offsets[turn] or offsets[turn + 1] < offsets[turn - 1]
        )
        offsets = np.r_[-offsets[:before], offsets[before:]]
    if (near := fields.options.near_offset) is not None:
        offsets = offsets + (np.sign(offsets.sum()) or 1) * (near - abs(offsets).min())
    return offsets
