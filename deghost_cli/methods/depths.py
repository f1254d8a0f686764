"""Tow depths from the notches that the ghosts cut in the spectra of local plane waves."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.methods.recording import Recording
from deghost_cli.methods.settings import Settings
from deghost_cli.methods.wavefield import UP, Wavefield
from deghost_cli.report import Report

DEEPEST = 60.0
EVIDENCE = 0.04  # the least share of the spectra's ripple that a ghost must explain


class Notches:
    """Log spectra of the strongest plane waves, with their smooth trend taken off."""

    def __init__(self, recording: Recording, nearest: int = 64):
        gather = recording.gather
        near = recording.pressure_only().nearest(nearest)
        field = Wavefield(replace(near, data=balanced(near.data, gather.dt, 30 / near.band.high)), UP)
        fit = field.fit()
        hertz = fit.blocks.s.imag / (2 * np.pi)
        powers, slownesses = [], []
        for batch, waves in fit.solve(field.windows()):
            power = (abs(waves) ** 2).sum(axis=3).reshape(len(hertz), -1)
            q = np.repeat(batch[0].waves.slowness[:, 2], len(batch))
            steep = q > 0.6 / recording.settings.velocity
            powers.append(power[:, steep])
            slownesses.append(q[steep])
        power, q = np.concatenate(powers, axis=1), np.concatenate(slownesses)
        strongest = np.argsort(-power.sum(axis=0))[:40]
        band = recording.band
        stride = max(1, round(band.high / 120 / hertz[1]))
        inside = np.flatnonzero((hertz > 0.12 * band.high) & (hertz < 0.96 * band.top))[::stride]
        power = ndimage.uniform_filter1d(power[:, strongest].astype(float), 2 * stride + 1, axis=0)
        self.hertz, self.q = hertz[inside], q[strongest]
        self.span = min(int(0.45 * band.high / (stride * hertz[1])), len(inside) - 1) | 1
        self.weights = np.sqrt(power.sum(axis=0))
        self.ripple = self._detrended(np.log(power[inside] + 1e-4 * power.mean(axis=0) + 1e-30))
        self.shallowest = recording.settings.velocity / (2 * 0.96 * band.top)

    def _detrended(self, logs: Array) -> Array:
        from scipy import signal  # slow to import, and seldom needed

        if self.span < 5:
            return 0 * logs
        return (logs - signal.savgol_filter(logs, self.span, 2, axis=0)) * np.sqrt(self.weights)

    def pattern(self, depths: Array) -> Array:
        phase = 2 * np.pi * np.multiply.outer(self.hertz, np.multiply.outer(depths, self.q))
        return self._detrended(np.log(np.sin(phase) ** 2 + 0.015))

    def search(self, known: float | None = None) -> tuple[float, float]:
        """The depth that best explains the ripple, beside a known one, and the share it explains."""
        ripple = self.ripple
        if known is not None:
            pattern = self.pattern(np.array([known]))[:, 0]
            ripple = ripple - pattern * np.clip(np.sum(pattern * ripple) / np.sum(pattern**2), 0, 1)
        depths = np.geomspace(self.shallowest, max(DEEPEST, 4 * self.shallowest), 400)
        for _ in range(2):
            patterns = self.pattern(depths)
            overlap = np.einsum("fdw,fw->d", patterns, ripple)
            size = np.einsum("fdw,fdw->d", patterns, patterns) + 1e-30
            strength = np.where(overlap > 0.25 * size, np.minimum(overlap / size, 1.3), 0)
            gains = (2 * strength * overlap - strength**2 * size) / (np.sum(ripple**2) + 1e-30)
            best = float(depths[np.argmax(gains)])
            depths = best * np.linspace(0.99, 1.01, 21)
        return best, float(gains.max())


def balanced(data: Array, dt: float, seconds: float) -> Array:
    """Traces with one slow gain, so that late events have a say too."""
    power = ndimage.gaussian_filter1d(np.mean((data / abs(data).max()) ** 2, axis=0), seconds / dt)
    return data / np.maximum.accumulate(np.sqrt(power + 1e-3 * power.max())[::-1])[::-1]


def with_given_depths(gather: Gather, settings: Settings) -> Gather:
    """The gather with the depths that the user gave as numbers."""
    return gather.at_depths(*(None if depth is None or isinstance(depth, str) else depth
                              for depth in (settings.receiver_depth, settings.source_depth)))


def with_found_depths(recording: Recording, report: Report) -> Gather:
    """The gather with the depths that are to come from the data."""
    gather, settings = recording.gather, recording.settings
    find_cable, find_gun = settings.receiver_depth == "auto", settings.source_depth == "auto"
    cable, gun = (None if find or np.isnan(ends[:, 2]).any() else float(np.median(ends[:, 2]))
                  for find, ends in ((find_cable, gather.receivers), (find_gun, gather.sources)))
    notches = Notches(recording)
    known = gun if cable is None else cable
    found = [notches.search(known)]
    if known is None:
        found.append(notches.search(found[0][0]))
        if found[1][1] > EVIDENCE:
            found[0] = notches.search(found[1][0])
    depths = sorted(depth for depth, share in found if share > max(EVIDENCE, found[0][1] / 5))
    if len(depths) < find_cable + find_gun:
        which = "source" if depths or not find_cable else "receiver"
        raise DeghostError(f"no {which} ghost notch shows below {recording.band.top:.0f} Hz, so "
                           f"its depth cannot be found; give --{which}-depth in metres")
    if known is None:
        report.note("the two ghosts look alike in one gather, so the deeper is taken as the "
                    "cable's; give either depth in metres to say otherwise")
    if find_cable:
        cable = report.found["receiver_depth"] = round(depths[-1], 2)
    if find_gun:
        gun = report.found["source_depth"] = round(depths[0], 2)
    return gather.at_depths(cable if find_cable else None, gun if find_gun else None)


def require_depths(gather: Gather, receiver: bool, source: bool) -> None:
    if receiver and np.isnan(gather.receivers[:, 2]).any():
        raise DeghostError("no receiver depth in bytes 41-44; give --receiver-depth in metres or "
                           "auto, or --header receiver-depth=BYTE")
    if source and np.isnan(gather.sources[:, 2]).any():
        raise DeghostError("no source depth in bytes 45-52; give --source-depth in metres or "
                           "auto, or --header source-depth=BYTE")
    for name, ends, needed in (("receiver", gather.receivers, receiver),
                               ("source", gather.sources, source)):
        if needed and ends[:, 2].max() > gather.times[-1] * 1500:
            raise DeghostError(f"a {name} depth of {ends[:, 2].max():g} m is beyond the record's "
                               f"reach; check the scalar in bytes 69-70, or give --{name}-depth")
