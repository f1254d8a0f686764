"""Short stretches of single traces, each with the angle of its strongest event.

A ghost notches such a stretch at known frequencies, whatever the waves and the cable do elsewhere.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.fourier import delayed, power
from deghost_cli.gather import Array, alive
from deghost_cli.geometry import arc_length
from deghost_cli.ghost.delay_scan import apparent_reflectivity, scan_each
from deghost_cli.recording import Recording

PERIODS, DELAYS = 38, 5  # a stretch is this many periods of the band's upper edge, or ghost delays
DIP_TRACES = 7  # over which a dip is measured
SINES = np.linspace(-1, 1, 81)
LOWEST, HIGHEST = 0.08, 0.93  # of the band's upper edge and of its top: where notches are sought
STEEP = 0.45  # the least cosine that is trusted: beyond it a small error of dip is a large one
BEAM = 2  # neighbours on each side that are stacked
POOLED = 4  # shots, beyond which every other one serves only to show its neighbours' dips
MOST = 2400  # stretches kept: more add time, and no accuracy


@dataclass(frozen=True, eq=False)
class ShortTimeSpectra:
    hertz: Array
    spectra: Array  # (stretch, frequency)
    rows: Array
    times: Array
    at_cable: Array  # the slowness of each one's strongest event
    weights: Array  # from 0 for noise, or a tangle of dips, to 1
    at_gun: Array  # its slowness there, which only a neighbouring shot shows to be another

    @classmethod
    def of(
        cls,
        recording: Recording,
        longest_delay: float,
        radial: bool = True,
        beside: Sequence[Recording] = (),
    ) -> "ShortTimeSpectra":
        """The recording is one cable's, in order along it.

        Events are taken to spread from the source if `radial`, and else to run along the cable.
        The same channels of the shots `beside` it show the angles at the gun.
        """
        band, gather, velocity = recording.band, recording.gather, recording.velocity
        data = recording.data[: recording.count]
        size = int(max(PERIODS / band.high, DELAYS * longest_delay) / gather.dt)
        size = min(size, data.shape[1])
        hop, nfft = size // 3 + 1, fft.next_fast_len(3 * size // 2, real=True)
        hertz = fft.rfftfreq(nfft, gather.dt)
        inside = (hertz > LOWEST * band.high) & (hertz < HIGHEST * band.top)
        taper = np.hanning(size + 2)[1:-1].astype(np.float32) / abs(data).max()

        def transformed(traces: Array) -> Array:
            pieces = np.lib.stride_tricks.sliding_window_view(traces, size, axis=1)[:, ::hop]
            return np.asarray(fft.rfft(pieces * taper, nfft)[..., inside])

        spectra, hertz = transformed(data), hertz[inside]
        white = band.whitening(hertz)
        lags, sines, weights = _angles(spectra * white, hertz, recording, radial)
        others = [
            (transformed(other.data) * white, (other.gather.sources - gather.sources)[0, :2])
            for other in beside
            if other.data.shape == data.shape
        ]
        turned = _turning(spectra * white, hertz, others, recording) if others else 0
        cosines, at_gun = (_cosines(part) for part in (sines, sines - turned))
        spectra = _beams(spectra, delayed(2j * np.pi * hertz, -lags).transpose(1, 2, 0))
        # The notches lie high in the band, which is the first part to fade into noise.
        energy = power(spectra[..., hertz > 0.6 * band.high]).sum(axis=2)
        quiet, loud = np.quantile(energy[alive(data)], [0.05, 0.7])
        weights *= (
            energy / (energy + min(10 * quiet, loud / 3) + 1e-6 * energy.max() + 1e-30)
        ) ** 2
        # The best few of every trace, so that the whole cable has its say.
        best = np.argsort(-weights, axis=1, kind="stable")[:, : max(MOST // len(data), 3)]
        rows, columns = np.repeat(np.arange(len(data)), best.shape[1]), best.ravel()
        return cls(
            hertz,
            spectra[rows, columns],
            rows,
            gather.delay + (columns * hop + size / 2) * gather.dt,
            cosines[rows, columns] / velocity,
            weights[rows, columns] + 1e-9,
            at_gun[rows, columns] / velocity,
        )

    @classmethod
    def along(cls, line: Sequence[Recording], longest_delay: float) -> "ShortTimeSpectra":
        """The spectra of a shot and of every other neighbour. The rest show the dips between."""
        own = line[0]
        shots = [replace(shot, band=own.band) for shot in line if shot.data.shape == own.data.shape]
        shots.sort(key=lambda shot: float(shot.gather.sources[0, :2] @ own.axis))
        stride = 1 + (len(shots) > POOLED)
        parts = [
            cls.of(
                shots[n],
                longest_delay,
                beside=[shots[k] for k in (n - 1, n + 1) if 0 <= k < len(shots)],
            )
            for n in range(stride - 1, len(shots), stride)
        ]
        columns = zip(*(astuple(part)[1:] for part in parts), strict=True)
        return cls(parts[0].hertz, *map(np.concatenate, columns))

    def scan(self, depths: Array, degree: int, measure: str = "l2") -> Array:
        """Scores (stretch, depth) for depths that are common to all, or a row for each."""
        return scan_each(
            self.spectra, self.hertz, 2 * self.at_cable[:, None] * depths, measure, degree
        )

    def without_ghost(self, depth: Array | float) -> "ShortTimeSpectra":
        delays = 2 * depth * self.at_cable
        echo = delayed(2j * np.pi * self.hertz, delays).T
        ghost = 1 - apparent_reflectivity(self.hertz, delays) * echo
        return replace(self, spectra=(self.spectra / ghost).astype(np.complex64))


def _beams(spectra: Array, advance: Array) -> Array:
    """Each stretch stacked with its neighbours along its own dip, which weakens all others."""
    beams, turn = spectra.copy(), np.ones_like(advance)
    for k in range(1, BEAM + 1):
        turn *= advance
        beams[:-k] += spectra[k:] * turn[:-k]
        beams[k:] += spectra[:-k] * turn[k:].conj()
    return beams


def _angles(
    spectra: Array, hertz: Array, recording: Recording, radial: bool
) -> tuple[Array, Array, Array]:
    """Of each stretch's strongest event: the lag from trace to trace, the sine, and a weight.

    The dip is the lag at which neighbours correlate best, which a broad band makes safe from
    aliasing.
    """
    places = recording.receivers.positions
    along = arc_length(places) + 1e-6 * np.arange(len(places))
    spacing, velocity = np.median(np.diff(along)), recording.velocity
    links = np.zeros_like(spectra)
    even = abs(np.diff(along) / spacing - 1) < 0.3
    links[:-1] = spectra[1:] * spectra[:-1].conj() * even[:, None, None]
    links[1:] += links[:-1].copy()
    links = ndimage.uniform_filter1d(links, DIP_TRACES, axis=0)
    sines, at = _vertex(_semblance(links, hertz, spacing / velocity))
    lags = sines * spacing / velocity
    coherence = at / (
        2 * ndimage.uniform_filter1d(power(spectra).sum(axis=2), DIP_TRACES, 0) + 1e-30
    )
    # On a cable that dips, up-going waves reach the deeper groups sooner.
    slope, outward = (
        ndimage.uniform_filter1d(np.gradient(values, along), DIP_TRACES)[:, None]
        for values in (places[:, 2], np.hypot(*places[:, :2].T) if radial else along)
    )
    sines += slope * np.sqrt(1 - sines.clip(-1, 1) ** 2)
    sines = sines / np.maximum(abs(outward), 0.2) * np.sign(outward)
    trust = coherence.clip(0, 1) ** 2 * outward**4 * np.clip(_cosines(sines) / STEEP - 1, 0, 1)
    return lags, sines, trust


def _turning(
    spectra: Array, hertz: Array, others: list[tuple[Array, Array]], recording: Recording
) -> Array:
    """By how much each stretch's sine is greater at the cable than at the gun.

    That is its dip from shot to shot at one offset. `others` are the spectra of other shots, each
    with the step from this source to its own.
    """
    velocity, semblance = recording.velocity, np.zeros(1)
    for other, step in others:
        links = ndimage.uniform_filter1d(other * spectra.conj(), DIP_TRACES, axis=0)
        semblance = semblance + _semblance(links, hertz, step @ recording.axis / velocity)
    return _vertex(semblance)[0] * np.sign(recording.receivers.positions[:, :1])


def _semblance(links: Array, hertz: Array, crossing: float) -> Array:
    """The correlation at each of SINES, over a step that sound takes `crossing` seconds for."""
    shifts = np.exp(2j * np.pi * np.outer(hertz, SINES) * crossing).astype(np.complex64)
    return np.asarray((links.reshape(-1, len(hertz)) @ shifts).real.reshape(*links.shape[:2], -1))


def _vertex(semblance: Array) -> tuple[Array, Array]:
    """The sine at the greatest semblance, by a parabola, and that semblance."""
    best = np.argmax(semblance, axis=2).clip(1, len(SINES) - 2)[..., None]
    before, at, after = (np.take_along_axis(semblance, best + k, 2)[..., 0] for k in (-1, 0, 1))
    vertex = (before - after) / (2 * (before + after - 2 * at) - 1e-30)
    return SINES[best[..., 0]] + vertex.clip(-1, 1) * (SINES[1] - SINES[0]), at


def _cosines(sines: Array) -> Array:
    return np.asarray(np.sqrt(1 - sines.clip(-0.97, 0.97) ** 2))
