"""The lengths and times that set an inversion's size, held against what a record can show."""

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Gather
from deghost_cli.geometry import cable_spacing, group_interval
from deghost_cli.inversion.recording import Recording
from deghost_cli.settings import Settings

FASTEST = 8000.0  # m/s, under the crust: no arrival outruns it
GROUPS = 4  # the fewest that show a dip, and so must share a wave
CLOCK = "--dt (bytes 117-118)"
PLACES = "the coordinates and offsets (bytes 37-40 and 71-88)"


def check_extent(gather: Gather, settings: Settings) -> None:
    """Refuse a shot whose clock, spread or datum no wave could connect."""
    end = float(gather.times[-1])
    if end <= 0:
        raise DeghostError(
            f"its record ends {-end:g} s before the shot; check the delay in bytes 109-110"
        )
    if GROUPS * (spacing := group_interval(gather)) > _crossed(gather, settings):
        raise DeghostError(
            f"sound cannot cross {GROUPS} of its groups, {spacing:g} m apart, within the record; "
            f"check --group-interval, {PLACES}, --velocity and {CLOCK}"
        )
    if settings.output_depth is not None:
        _check_datum(gather, settings.output_depth, settings, "give a lesser --output-depth")
    if gather.targets is not None and len(gather.targets):
        mend = "check the depths and coordinates in --output-geometry"
        if settings.output_depth is None:
            _check_datum(gather, float(np.nan_to_num(gather.targets[:, 2]).max()), settings, mend)
        beyond = np.hypot(*gather.targets[:, :2].T).max() - gather.distances.max()
        if beyond > FASTEST * end:
            raise DeghostError(f"a new receiver lies {beyond:g} m beyond the spread; {mend}")


def _check_datum(gather: Gather, depth: float, settings: Settings, mend: str) -> None:
    cable, gun = (np.nan_to_num(ends[:, 2]).max() for ends in (gather.receivers, gather.sources))
    if 2 * depth - cable - gun > settings.velocity * gather.times[-1] > cable - gun:
        raise DeghostError(
            f"nothing comes back from an output depth of {depth:g} m in a record of "
            f"{gather.times[-1]:g} s; {mend}"
        )


def check_unbroken(recording: Recording) -> None:
    """For methods that span the whole spread, whose size one wild position would set."""
    gather = recording.gather
    end, nearest = float(gather.times[-1]), float(gather.distances.min())
    if nearest > FASTEST * end:
        raise DeghostError(
            f"nothing can reach its nearest offset of {nearest:g} m in a record of {end:g} s; "
            f"check --near-offset, {PLACES}, and {CLOCK}"
        )
    order = np.argsort(gather.distances)
    gaps = np.diff(gather.distances[order])
    if gaps.max(initial=0) > _crossed(gather, recording.settings):
        row = order[np.argmax(gaps) + 1]
        raise DeghostError(
            f"its trace {row + 1} lies {gaps.max():g} m beyond the last, which is farther than "
            f"sound goes in the record; check {PLACES}"
        )


def _crossed(gather: Gather, settings: Settings) -> float:
    return settings.velocity * gather.dt * gather.data.shape[1]


def suspect(recording: Recording) -> str:
    """Words on what makes an inversion large: the length that holds the most wavelengths."""
    gather, settings = recording.gather, recording.settings
    sensors, apart = recording.sensors, cable_spacing(gather)
    # Each with about how many times it goes into a window's size.
    lengths = [
        (16, group_interval(gather), "group interval", f"--group-interval and {PLACES}"),
        (6, apart if np.isfinite(apart) else 0, "cable spacing", f"--cables and {PLACES}"),
        (4, sensors.positions[:, 2].max(), "receiver depth", "--receiver-depth (bytes 41-44)"),
        (4, sensors.source_depths.max(), "source depth", "--source-depth (bytes 45-52)"),
        (4, settings.output_depth or 0, "output depth", "--output-depth"),
    ]
    _, length, name, mend = max(lengths, key=lambda one: one[0] * one[1])
    wavelengths = length * recording.band.high / settings.velocity
    return (
        f"its {name} of {length:g} m is {wavelengths:.3g} wavelengths, and it has "
        f"{gather.data.shape[1]} samples a trace; check {mend}, --velocity and {CLOCK}"
    )
