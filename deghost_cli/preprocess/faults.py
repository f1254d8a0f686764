"""A shot without the faults of its recording: crosstalk, and bad channels."""

from collections import Counter
from dataclasses import replace

import numpy as np

from deghost_cli.gather import Array, Gather, alive
from deghost_cli.geometry import arc_length
from deghost_cli.physics.direct_wave import source_distances
from deghost_cli.physics.water import Water
from deghost_cli.preprocess.bad_channels import screen
from deghost_cli.preprocess.crosstalk import common_spikes, time_break
from deghost_cli.preprocess.shot import Preprocessed
from deghost_cli.recording import Recording
from deghost_cli.report import BadChannel, Report
from deghost_cli.settings import Settings
from deghost_cli.taup.inversion import UP, Inversion

LASTING_FAULTS = "weak", "reversed", "noisy"  # faults of a channel, not of one record
EXACT_FAULTS = "hum", "reversed"  # whose correction gives back the true trace
SECOND_NAMES = {"vz": "vz", "pn": "pn", "p": "under"}  # as the options have them


def without_crosstalk(gather: Gather, settings: Settings, report: Report) -> Gather:
    """The gather without pulses that all its hydrophones share, unless faults are to be ignored."""
    if not gather.raw or settings.bad_channels == "ignore":
        return gather
    live = gather.live
    for find, text in (
        (time_break, "a pulse on every channel at time zero was taken for the time break"),
        (common_spikes, "a spike on every channel at once was taken for crosstalk"),
    ):
        traces = gather.data[live]
        added = find(traces, gather.times, gather.distances[live] / settings.velocity)
        if added is not None:
            report.note(f"{text}, and removed")
            gather = replace(gather, data=gather.data.copy())
            gather.data[live] = traces - added
    return gather


def without_faults(recording: Recording, policy: str, report: Report) -> Preprocessed:
    """Bad channels are named, and corrected or dropped unless the `policy` is to ignore them."""
    data, usable, count = recording.data.copy(), None, recording.count
    faulty, altered = np.zeros((2, len(data)), bool)
    sensors, second = recording.sensors, recording.gather.second
    for rows in (rows for cable in recording.cables() for rows in cable):
        found = screen(
            data[rows],
            arc_length(sensors.positions[rows]),
            source_distances(sensors[rows]),
            recording.gather.dt,
            recording.band.high,
        )
        for row, fault in zip(rows[list(found.faults)], found.faults.values(), strict=True):
            sensor = "p" if row < count or second is None else SECOND_NAMES[second.sensor]
            report.bad_channels.append(BadChannel(int(row % count), sensor, fault))
            faulty[row], altered[row] = True, fault not in EXACT_FAULTS
        if found.faults:
            data[rows] = found.data
        if found.usable is not None:
            usable = np.ones(data.shape, bool) if usable is None else usable
            usable[rows] = found.usable
            altered[rows] |= ~found.usable.all(axis=1)
    shot = Preprocessed.of(recording)
    return _corrected(shot, replace(recording, data=data, usable=usable), faulty, altered, policy)


def without_usual_faults(
    shot: Preprocessed, seen: list[list[BadChannel]], policy: str, report: Report
) -> Preprocessed:
    """The shot without the channels that are bad in most of the shots that `seen` lists.

    A fault that stays with a channel is there even in a shot in which it did not show.
    """
    recording, known = shot.recording, {(bad.row, bad.sensor) for bad in report.bad_channels}
    lasting = [bad for some in seen for bad in some if bad.fault in LASTING_FAULTS]
    votes = Counter((bad.row, bad.sensor) for bad in lasting)
    names = {(bad.row, bad.sensor): bad for bad in lasting}
    more, live = np.zeros(len(recording.data), bool), alive(recording.data)
    for (row, sensor), times in sorted(votes.items()):
        place = row + recording.count * (sensor != "p")
        if 2 * times > len(seen) and (row, sensor) not in known and live[place]:
            report.bad_channels.append(names[row, sensor])
            more[place] = True
    if not more.any():
        return shot
    usable = np.ones(recording.data.shape, bool) if recording.usable is None else recording.usable
    kept = replace(recording, data=recording.data * ~more[:, None], usable=usable & ~more[:, None])
    return _corrected(shot, kept, more, more, policy)


def _corrected(
    shot: Preprocessed, recording: Recording, faulty: Array, altered: Array, policy: str
) -> Preprocessed:
    if policy == "ignore" or not faulty.any():
        return shot
    written = shot.written & ~(faulty[: len(shot.written)] & (policy == "zero"))
    faulty, altered = shot.faulty | faulty, shot.altered | altered
    return replace(shot, recording=recording, faulty=faulty, altered=altered, written=written)


def with_gaps_filled(shot: Preprocessed, water: Water) -> Preprocessed:
    """The shot with the samples that were dropped interpolated from a tau-p model.

    The solver still takes no notice of them; they are for methods that pass the data on.
    """
    recording = shot.recording
    if recording.usable is None:
        return shot
    data = recording.data.copy()
    for rows in np.arange(len(data)).reshape(-1, recording.count):
        if (gaps := ~recording.usable[rows]).any():
            alone = replace(recording.pressure_only(), data=data[rows], usable=~gaps)
            data[rows] += gaps * Inversion(alone, UP).predict_some(
                np.asarray(gaps.any(axis=1)), UP, Report()
            )
    direct = shot.direct_part
    if direct is not None:
        direct = np.where(recording.usable, direct, shot.direct(recording.sensors, water))
    return shot.holding(data, direct_part=direct)
