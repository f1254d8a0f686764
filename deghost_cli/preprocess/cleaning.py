"""What is taken out of a recording before any inversion: faults, the direct wave, cable noise."""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy import fft

from deghost_cli.dsp.band import Band
from deghost_cli.dsp.filters import low_cut
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, alive
from deghost_cli.geometry import arc_length, group_interval
from deghost_cli.physics.direct_wave import source_distances
from deghost_cli.preprocess.bad_channels import screen
from deghost_cli.preprocess.direct_wave import NEAREST, fit_signature, subtracted
from deghost_cli.preprocess.late_bubbles import with_late_bubbles
from deghost_cli.preprocess.swell import cable_noise
from deghost_cli.recording import Recording
from deghost_cli.report import BadChannel, Report
from deghost_cli.taup.inversion import UP, Inversion

LASTING = "weak", "reversed", "noisy"  # faults of a channel, not of one record
SECOND_NAMES = {"vz": "vz", "pn": "pn", "p": "under"}  # as the options have them


def without_faults(recording: Recording, report: Report) -> Recording:
    """Faulty channels are named, and mended or dropped unless the settings say to ignore them."""
    data, usable, count = recording.data.copy(), None, recording.count
    faulty, sensors, second = np.zeros(len(data), bool), recording.sensors, recording.gather.second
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
            faulty[row] = True
        if found.faults:
            data[rows] = found.data
        if found.usable is not None:
            usable = np.ones(data.shape, bool) if usable is None else usable
            usable[rows] = found.usable
    if recording.settings.bad_channels == "ignore" or not faulty.any():
        return recording
    return replace(recording, data=data, usable=usable, faulty=faulty)


def without_usual_faults(
    recording: Recording, seen: list[list[BadChannel]], report: Report
) -> Recording:
    """The recording without the channels that are bad in most of the shots that `seen` lists.

    A fault that stays with a channel is there even in a shot in which it did not show.
    """
    count, known = recording.count, {(bad.row, bad.sensor) for bad in report.bad_channels}
    votes = Counter((bad.row, bad.sensor) for some in seen for bad in some if bad.fault in LASTING)
    names = {(bad.row, bad.sensor): bad for some in seen for bad in some if bad.fault in LASTING}
    more, live = np.zeros(len(recording.data), bool), alive(recording.data)
    for (row, sensor), times in sorted(votes.items()):
        place = row + count * (sensor != "p")
        if 2 * times > len(seen) and (row, sensor) not in known and live[place]:
            report.bad_channels.append(names[row, sensor])
            more[place] = True
    if recording.settings.bad_channels == "ignore" or not more.any():
        return recording
    usable = np.ones(recording.data.shape, bool) if recording.usable is None else recording.usable
    return replace(
        recording,
        data=recording.data * ~more[:, None],
        usable=usable & ~more[:, None],
        faulty=more if recording.faulty is None else more | recording.faulty,
    )


def with_signature(recording: Recording, report: Report) -> Recording:
    """The recording with the signature that its direct wave shows, if it has one."""
    settings, times, band = recording.settings, recording.gather.times, recording.band
    if settings.direct_wave != "remove" or not recording.gather.raw:
        return recording
    pressure = recording.pressure_only()
    if pressure.faulty is not None:
        pressure = replace(pressure, data=pressure.data * ~pressure.faulty[:, None])
    physics = times, band, settings.water, settings.line
    signature = fit_signature(pressure.data, pressure.sensors, *physics)
    if signature is None:
        return recording
    report.found["direct_wave_match"] = round(signature.match, 3)
    near = replace(pressure, signature=signature).nearest(NEAREST + 4)
    live = np.flatnonzero(alive(near.data))
    left = (near.data - near.direct(near.sensors))[live]
    signature = with_late_bubbles(signature, left, near.sensors[live], *physics)
    return replace(recording, signature=signature)


def less_direct_wave(recording: Recording, which: Array) -> Recording:
    """The recording without the direct wave of its signature, in the rows marked by `which`."""
    rows = np.flatnonzero(which & alive(recording.data))
    if recording.signature is None or not len(rows):
        return recording
    data, sensors, band = recording.data.copy(), recording.sensors[rows], recording.band
    data[rows] = subtracted(
        data[rows],
        recording.direct(sensors),
        # On the sea bed the direct wave comes with its own reflection, which a fade would take too.
        1.0 if recording.on_sea_bed else recording.signature.match,
        source_distances(sensors) * band.high / recording.settings.velocity,
        1 / (band.high * recording.gather.dt),
    )
    if recording.usable is not None:
        data *= recording.usable
    taken = recording.data - data
    if recording.direct_part is not None:
        taken += recording.direct_part
    return replace(recording, data=data, direct_part=taken)


def without_cable_noise(recording: Recording, which: Array) -> Recording:
    """The recording without swell and tug, in the rows marked by `which`."""
    noise, gather = np.zeros_like(recording.data), recording.gather
    if recording.on_sea_bed:
        return recording  # there is no cable, and the sea bed carries waves slower than sound
    for rows in (rows for cable in recording.cables() for rows in cable if which[rows[0]]):
        noise[rows] = cable_noise(
            recording.data[rows],
            group_interval(gather),
            gather.dt,
            recording.band.high,
            recording.settings.velocity,
        )
    if not alive(noise).any():
        return recording
    if recording.usable is not None:
        noise *= recording.usable
    whole = noise if recording.noise is None else noise + recording.noise
    return replace(recording, data=recording.data - noise, noise=whole)


def with_gaps_filled(recording: Recording) -> Recording:
    """The recording with its neighbours' plane waves in the samples that were dropped.

    The solver still takes no notice of them; they are for methods that pass the data on.
    """
    if recording.usable is None:
        return recording
    data, count = recording.data.copy(), recording.count
    for rows in np.arange(len(data)).reshape(-1, count):
        if (gaps := ~recording.usable[rows]).any():
            alone = replace(recording.pressure_only(), data=data[rows], usable=~gaps)
            field, broken = Inversion(alone, UP), np.asarray(gaps.any(axis=1))
            solved = field.fit.solve(w for w in field.windows() if broken[w.outputs].any())
            data[rows] += gaps * field.fit.predict(solved, count, [UP])[0] / field.gain
    direct = recording.direct_part
    if direct is not None:
        direct = np.where(recording.usable, direct, recording.direct(recording.sensors))
    return replace(recording, data=data, direct_part=direct)


def with_low_end(recording: Recording, report: Report) -> Recording:
    """The recording with its band measured afresh, down to where the signal begins."""
    count, given = recording.count, recording.settings.low_cut
    pressure = recording.data[:count]
    if not pressure.any():
        return recording
    noise = np.zeros_like(pressure) if recording.noise is None else recording.noise[:count]
    band = Band.of(pressure, recording.gather.dt).beginning(pressure, noise)
    report.found["low_cut_hz"] = round(band.low, 2) if given == "auto" else given
    return replace(recording, band=band)


def with_given_low_cut(recording: Recording) -> Recording:
    """The recording cut where the settings say, if they do."""
    given, dt, band = recording.settings.low_cut, recording.gather.dt, recording.band
    if given == "auto":
        return recording
    if given > band.high / 2:
        raise DeghostError(
            f"its band ends near {band.high:.0f} Hz, so a low cut of {given:g} Hz would leave "
            "too little; give a lower `low_cut`, or auto"
        )
    samples = recording.data.shape[1]
    nfft = fft.next_fast_len(2 * samples, real=True)
    gains = low_cut(fft.rfftfreq(nfft, dt), given)
    data, direct = (
        None if part is None else fft.irfft(fft.rfft(part, nfft) * gains, nfft)[:, :samples]
        for part in (recording.data, recording.direct_part)
    )
    # The data is cut already. The band's own cut lies just under that, and stops any growth there.
    band = replace(band, low=0.7 * given)
    return replace(recording, data=np.asarray(data), direct_part=direct, band=band)
