"""Tow depths: as the user gives them, or from the ghosts in the data."""

import numpy as np
from scipy import ndimage

from deghost_cli.errors import DeghostError
from deghost_cli.estimate.beams import Beams
from deghost_cli.gather import Array, Gather
from deghost_cli.inversion.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings

DEEPEST = 45.0
FAINT, CLEAR = 0.002, 0.008  # falls in log rms: the least that is a ghost, and a sure one


def strongest_ghost(beams: Beams, depths: Array) -> tuple[float, float]:
    """The depth at the highest peak of the scan, pooled over the steep events, and its score."""
    steep = beams.slowness[:, 2] > 0.55 * np.linalg.norm(beams.slowness, axis=1)
    weights = beams.weights * steep + 1e-9
    by_place = (beams.rows == np.unique(beams.rows)[:, None]) * weights @ beams.scan(depths)
    # A real cable wanders, so each place may take its best within a few percent.
    leeway = int(0.04 / np.log(depths[1] / depths[0]))
    by_place[:, :leeway] = by_place[:, -leeway:] = -1
    lenient = ndimage.maximum_filter1d(by_place, 2 * leeway + 1).sum(axis=0) / weights.sum()
    centre = max(int(np.argmax(lenient)), leeway)
    best = centre - leeway + np.argmax(by_place.sum(axis=0)[centre - leeway : centre + leeway + 1])
    return float(depths[best]), float(lenient[centre])


def ghosts(recording: Recording) -> list[tuple[float, float]]:
    """The depths and scores of the one or two ghosts that show, the clearer first."""
    velocity, band = recording.settings.velocity, recording.band
    shallowest = velocity / (2 * 0.93 * band.top)
    depths = np.geomspace(shallowest, max(min(DEEPEST, 12 * shallowest), 4 * shallowest), 1200)
    beams = Beams.of(recording.nearest(64), 1.5 * depths[-1] / velocity)
    first = strongest_ghost(beams, depths)
    second = strongest_ghost(beams.without_ghost(first[0]), depths)
    # What is left of a strong ghost can pass for a faint one.
    real = second[1] > max(first[1] / 8, FAINT) and abs(second[0] / first[0] - 1) > 0.1
    if real:
        first = strongest_ghost(beams.without_ghost(second[0]), depths)
    return [first, second][: (first[1] > FAINT) * (1 + real)]


def with_given_depths(gather: Gather, settings: Settings) -> Gather:
    """The gather with the depths that the user gave as numbers."""
    return gather.at_depths(
        *(
            None if depth is None or isinstance(depth, str) else depth
            for depth in (settings.receiver_depth, settings.source_depth)
        )
    )


def with_found_depths(recording: Recording, report: Report) -> Gather:
    """The gather with the depths that are to come from the data."""
    gather, settings = recording.gather, recording.settings
    find_cable, find_gun = settings.receiver_depth == "auto", settings.source_depth == "auto"
    cable, gun = (
        None if find or np.isnan(ends[:, 2]).any() else float(np.median(ends[:, 2]))
        for find, ends in ((find_cable, gather.receivers), (find_gun, gather.sources))
    )
    known, seen = gun if cable is None else cable, ghosts(recording)
    others = [ghost for ghost in seen if known is None or abs(ghost[0] / known - 1) > 0.1]
    if known is not None:
        # One notch, where the gun's should be, means that the cable is at the gun's depth.
        seen = others[:1] or seen * find_cable
    depths = sorted(depth for depth, _ in seen)
    if seen and seen[0][1] < CLEAR:
        report.warn(
            "the ghost notches are faint, so the depth found is uncertain; "
            "give it in metres if it is known"
        )
    if len(depths) < find_cable + find_gun:
        which = "source" if depths or not find_cable else "receiver"
        raise DeghostError(
            f"no {which} ghost notch shows below {recording.band.top:.0f} Hz, so "
            f"its depth cannot be found; give --{which}-depth in metres"
        )
    if known is None:
        report.note(
            "the two ghosts look alike in one gather, so the deeper is taken as the "
            "cable's; give either depth in metres to say otherwise"
        )
    if find_cable:
        cable = report.found["receiver_depth"] = round(depths[-1], 2)
    if find_gun:
        gun = report.found["source_depth"] = round(depths[0], 2)
    return gather.at_depths(cable if find_cable else None, gun if find_gun else None)


def require_depths(gather: Gather, receiver: bool, source: bool) -> None:
    if receiver and np.isnan(gather.receivers[:, 2]).any():
        raise DeghostError(
            "no receiver depth in bytes 41-44; give --receiver-depth in metres or "
            "auto, or --header receiver-depth=BYTE"
        )
    if source and np.isnan(gather.sources[:, 2]).any():
        raise DeghostError(
            "no source depth in bytes 45-52; give --source-depth in metres or "
            "auto, or --header source-depth=BYTE"
        )
    for name, ends, needed in (
        ("receiver", gather.receivers, receiver),
        ("source", gather.sources, source),
    ):
        if needed and ends[:, 2].max() > gather.times[-1] * 1500:
            raise DeghostError(
                f"a {name} depth of {ends[:, 2].max():g} m is beyond the record's "
                f"reach; check the scalar in bytes 69-70, or give --{name}-depth"
            )
