"""What makes an inversion too large for memory, in words that a user can act on."""

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Gather
from deghost_cli.geometry import cable_spacing, group_interval
from deghost_cli.recording import Recording

MAX_VELOCITY = 8000.0  # m/s, under the crust: no arrival outruns it
DT_HEADER = "`dt` (bytes 117-118)"
POSITION_HEADERS = "the coordinates and offsets (bytes 37-40 and 71-88)"


def suspect(recording: Recording, output_depth: float = 0.0) -> str:
    """Words on what makes an inversion large: the length that holds the most wavelengths."""
    gather = recording.gather
    sensors, apart = recording.sensors, cable_spacing(gather)
    # Each with about how many times it goes into a window's size.
    lengths = [
        (16, group_interval(gather), "group interval", f"`group_interval` and {POSITION_HEADERS}"),
        (
            6,
            apart if np.isfinite(apart) else 0,
            "cable spacing",
            f"`cables` and {POSITION_HEADERS}",
        ),
        (4, sensors.positions[:, 2].max(), "receiver depth", "`receiver_depth` (bytes 41-44)"),
        (4, sensors.source_depths.max(), "source depth", "`source_depth` (bytes 45-52)"),
        (4, output_depth, "output depth", "`output_depth`"),
    ]
    _, length, name, remedy = max(lengths, key=lambda one: one[0] * one[1])
    wavelengths = length / recording.wavelength
    return (
        f"its {name} of {length:g} m is {wavelengths:.3g} wavelengths, and it has "
        f"{gather.data.shape[1]} samples a trace; check {remedy}, `velocity` and {DT_HEADER}"
    )


def check_unbroken(recording: Recording) -> None:
    """For methods that span the whole spread, whose size one wild position would set."""
    gather = recording.gather
    end, nearest = float(gather.times[-1]), float(gather.distances.min())
    if nearest > MAX_VELOCITY * end:
        raise DeghostError(
            f"nothing can reach its nearest offset of {nearest:g} m in a record of {end:g} s; "
            f"check `near_offset`, {POSITION_HEADERS}, and {DT_HEADER}"
        )
    order = np.argsort(gather.distances)
    gaps = np.diff(gather.distances[order])
    if gaps.max(initial=0) > crossed(gather, recording.velocity):
        row = order[np.argmax(gaps) + 1]
        raise DeghostError(
            f"its trace {row + 1} lies {gaps.max():g} m beyond the last, which is farther than "
            f"sound goes in the record; check {POSITION_HEADERS}"
        )


def crossed(gather: Gather, velocity: float) -> float:
    """How far sound goes within the record."""
    return velocity * gather.dt * gather.data.shape[1]
