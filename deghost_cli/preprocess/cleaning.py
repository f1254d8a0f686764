"""What is taken off a shot before any inversion: the direct wave, swell and tug, the low end."""

from dataclasses import replace

import numpy as np

from deghost_cli.dsp.band import Band
from deghost_cli.dsp.filters import cut_below
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, alive
from deghost_cli.geometry import group_interval
from deghost_cli.physics.direct_wave import Signature, source_distances
from deghost_cli.physics.water import Water
from deghost_cli.preprocess.direct_wave import FITTED_TRACES, fit_signature, subtracted
from deghost_cli.preprocess.false_direct_wave import is_sea_bed
from deghost_cli.preprocess.late_bubbles import with_late_bubbles
from deghost_cli.preprocess.shot import Preprocessed
from deghost_cli.preprocess.swell import cable_noise
from deghost_cli.recording import Recording
from deghost_cli.removed import GHOSTS
from deghost_cli.report import Report
from deghost_cli.settings import Settings

CLEAR_MATCH = 0.998  # of a direct wave with its model: no swell was in the way of such a fit
MAX_DIRECT_LEFT = 0.04  # of the gained record's energy, which the deghosting then raises
MAX_SWELL_RATIO = 4  # to the same energy: with more, most results are poor


def with_signature(shot: Preprocessed, settings: Settings, report: Report) -> Preprocessed:
    """The shot with the signature that its direct wave shows, if it has one."""
    if settings.direct_wave != "remove" or not shot.recording.gather.raw:
        return shot
    pressure = shot.recording.pressure_only()
    if (altered := shot.altered[: pressure.count]).any():
        pressure = replace(pressure, data=pressure.data * ~altered[:, None])
    signature = _signature(pressure, settings.water)
    if signature is None or signature.match < CLEAR_MATCH:
        # Strong swell hides the direct wave. Removing it takes some of that wave's low end too,
        # so the second fit has to be much the better.
        calmed = without_cable_noise(Preprocessed.of(pressure), np.ones(pressure.count, bool))
        other = None if calmed.noise is None else _signature(calmed.recording, settings.water)
        if other and (signature is None or 1 - other.match < (1 - signature.match) / 2):
            signature = other
    if signature:
        report.found["direct_wave_match"] = round(signature.match, 3)
    return replace(shot, signature=signature)


def _signature(pressure: Recording, water: Water) -> Signature | None:
    signature = fit_signature(pressure, water)
    if signature is None or is_sea_bed(signature, pressure.nearest(FITTED_TRACES), water):
        return None
    near = pressure.nearest(FITTED_TRACES + 4)
    near = near.take(np.flatnonzero(alive(near.data)))
    direct = replace(Preprocessed.of(near), signature=signature).direct(near.sensors, water)
    return with_late_bubbles(signature, replace(near, data=near.data - direct), water)


def less_direct_wave(shot: Preprocessed, which: Array, water: Water) -> Preprocessed:
    """The shot without the direct wave of its signature, in the rows marked by `which`."""
    recording = shot.recording
    rows = np.flatnonzero(which & alive(recording.data))
    if shot.signature is None or not len(rows):
        return shot
    data, sensors = recording.data.copy(), recording.sensors[rows]
    data[rows] = subtracted(
        data[rows],
        shot.direct(sensors, water),
        # On the sea bed the direct wave comes with its own reflection, which a fade would take too.
        1.0 if recording.on_sea_bed else shot.signature.match,
        source_distances(sensors) / recording.wavelength,
        1 / (recording.band.high * recording.gather.dt),
    )
    if recording.usable is not None:
        data *= recording.usable
    taken = recording.data - data
    if shot.direct_part is not None:
        taken += shot.direct_part
    return shot.holding(data, direct_part=taken)


def check_direct_wave(shot: Preprocessed, report: Report) -> None:
    """Doubt a shot in which the error of the direct wave's model rivals the reflections."""
    if shot.signature is None or shot.direct_part is None or shot.recording.on_sea_bed:
        return
    if (1 - (match := shot.signature.match)) * _ratio(shot.direct_part, shot) > MAX_DIRECT_LEFT:
        report.doubt(
            "direct-wave",
            f"its model explains only {match:.0%} of the direct wave, so some is left",
            "check the near offset and the depths; in very shallow water, mute the first arrival",
        )


def check_swell(shot: Preprocessed, report: Report) -> None:
    """Doubt a shot whose swell and tug reach so far up the band that some must be left."""
    if shot.noise is not None and _ratio(shot.noise, shot) > MAX_SWELL_RATIO:
        report.doubt(
            "swell",
            "swell and tug far outweigh the reflections, so some is left",
            "give a higher `low_cut`",
        )


def _ratio(taken: Array, shot: Preprocessed) -> float:
    """The energy of what was `taken` off over what is left, with a gain in time and frequency."""
    times = shot.recording.gather.times
    off, left = (np.linalg.norm(np.diff(x[::3]) * times[1:]) for x in (taken, shot.recording.data))
    return float(off / (left + 1e-30)) ** 2


def without_cable_noise(shot: Preprocessed, which: Array) -> Preprocessed:
    """The shot without swell and tug, in the rows marked by `which`."""
    recording, gather = shot.recording, shot.recording.gather
    if recording.on_sea_bed:
        return shot  # there is no cable, and the sea bed carries waves slower than sound
    if GHOSTS["receiver"] in gather.removed:
        return shot  # swell goes before a ghost does, and the restored low end would pass for it
    physics = group_interval(gather), gather.dt, recording.band.high, recording.velocity
    cables = [rows for cable in recording.cables() for rows in cable if which[rows[0]]]
    found = [cable_noise(recording.data[rows], *physics) for rows in cables]
    if not any(part.any() for part in found):
        return shot
    noise = np.zeros_like(recording.data)
    noise[np.concatenate(cables)] = np.concatenate(found)
    if recording.usable is not None:
        noise *= recording.usable
    whole = noise if shot.noise is None else noise + shot.noise
    return shot.holding(recording.data - noise, noise=whole)


def with_low_end(shot: Preprocessed) -> Preprocessed:
    """The shot with its band measured afresh, down to where the signal begins."""
    recording = shot.recording
    pressure = recording.data[: recording.count]
    if not pressure.any():
        return shot
    band = Band.of(pressure, recording.gather.dt).beginning(pressure).rounded()
    return replace(shot, recording=replace(recording, band=band))


def with_low_cut(shot: Preprocessed, hertz: float) -> Preprocessed:
    """The shot cut at a frequency that the user gave."""
    recording, band = shot.recording, shot.recording.band
    if hertz > band.high / 2:
        raise DeghostError(
            f"its band ends near {band.high:.0f} Hz, so a low cut of {hertz:g} Hz would leave "
            "too little; give a lower `low_cut`, or auto"
        )
    data, dt = recording.data, recording.gather.dt
    direct = None if shot.direct_part is None else cut_below(shot.direct_part, dt, hertz)
    # The data is cut already. The band's own cut lies just under that, and stops any growth there.
    recording = replace(
        recording, data=cut_below(data, dt, hertz), band=replace(band, low=0.7 * hertz)
    )
    return replace(shot, recording=recording, direct_part=direct)
