"""Short-time spectra of single traces, each with the angle of its strongest event.

A ghost notches such a spectrum at known frequencies, whatever the sea and the cable do elsewhere.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.fourier import delayed, phasor, power
from deghost_cli.dsp.picking import vertex
from deghost_cli.dsp.stft import stft
from deghost_cli.gather import Array, alive
from deghost_cli.geometry import arc_length
from deghost_cli.ghost.notches import ghost_log_power, likelihoods, trend_filter, water_ripple
from deghost_cli.recording import Recording

WINDOW_PERIODS, WINDOW_DELAYS = 38, 5  # a window is so many periods, or so many ghost delays
NOTCH_BAND = 0.08, 0.93  # of the band's upper edge and of its top: where notches are sought
BEAM_TRACES = 7  # over which a dip is measured; all but the outer two are stacked along it
TRIAL_SINES = np.linspace(-1, 1, 81)  # that are tried
MIN_COSINE = 0.45  # that is trusted: beyond it a small error of dip is a large one of delay
CLEAR_RATIO = 30  # times the power of the quietest tenth of the windows: a notch shows above it
MAX_SPECTRA = 2400  # of a cable: more add time, and no accuracy


@dataclass(frozen=True, eq=False)
class ShortTimeSpectra:
    hertz: Array
    whitening: Array  # the `trend_filter` that suits them
    logs: Array  # of the power, as (window, frequency)
    rows: Array
    times: Array
    weights: Array  # from 0 for noise, or a tangle of dips, to 1
    at_cable: Array  # the vertical slowness of each window's strongest event
    at_gun: Array  # and that at the gun, which only a neighbouring shot shows to be another

    @classmethod
    def of(
        cls, recording: Recording, longest_delay: float, beside: Sequence[Recording] = ()
    ) -> "ShortTimeSpectra":
        """The recording is one cable's, in order along it.

        Events are taken to spread from the source. The same channels of the shots `beside` it show
        the angles at the gun.
        """
        band, gather, data = recording.band, recording.gather, recording.data[: recording.count]
        size = int(max(WINDOW_PERIODS / band.high, WINDOW_DELAYS * longest_delay) / gather.dt)
        size, scale = min(size, data.shape[1]), abs(data).max()
        hop, nfft = size // 3 + 1, fft.next_fast_len(3 * size // 2, real=True)
        hertz = fft.rfftfreq(nfft, gather.dt)
        inside = (hertz > NOTCH_BAND[0] * band.high) & (hertz < NOTCH_BAND[1] * band.top)
        spectra, *others = (
            stft(traces / scale, size, hop, nfft)[..., inside]
            for traces in (data, *(other.data for other in beside))
        )
        hertz = hertz[inside]
        white = band.whitening(hertz)
        lags, sines, weights = _angles(spectra * white, hertz, recording)
        steps = [(other.gather.sources - gather.sources)[0, :2] for other in beside]
        pairs = [other * spectra.conj() * white**2 for other in others]
        turned = _turning(pairs, steps, hertz, recording) if beside else 0
        powers = power(_beams(spectra, delayed(2j * np.pi * hertz, -lags).transpose(1, 2, 0)))
        # The notches lie high in the band, which is the first part to fade into noise.
        energy = powers[..., hertz > 0.6 * band.high].sum(axis=2)
        live = np.flatnonzero(alive(data))
        quiet, loud = np.quantile(energy[live], [0.05, 0.7])
        noise = min(10 * quiet, loud / 3) + 1e-6 * energy.max() + 1e-30
        weights *= (energy / (energy + noise)) ** 2
        # The best few of every trace, so that the whole cable counts.
        best = np.argsort(-weights, axis=1, kind="stable")[:, : max(MAX_SPECTRA // len(data), 3)]
        kept = rows, columns = np.repeat(np.arange(len(data)), best.shape[1]), best.ravel()
        floor = np.quantile(powers[live[:: len(live) // 24 + 1]], 0.1, axis=(0, 1)) + 1e-30
        clear = weights[kept] @ (powers[kept] / (powers[kept] + CLEAR_RATIO * floor)) + 1e-30
        # It only falls with frequency, so that a notch keeps its weight.
        clear = np.maximum.accumulate(clear[::-1])[::-1] / clear.max()
        return cls(
            hertz,
            trend_filter(hertz, band.high, clear**1.5),
            np.log(powers[kept] + 1e-30),
            rows,
            gather.delay + (columns * hop + size / 2) * gather.dt,
            weights[kept] + 1e-9,
            *(_cosines(part[kept]) / recording.velocity for part in (sines, sines - turned)),
        )

    @classmethod
    def along(cls, line: Sequence[Recording], longest_delay: float) -> "ShortTimeSpectra":
        """Those of the first shot and every second one like it. The rest only show the dips."""
        own = line[0]
        shots = [replace(shot, band=own.band) for shot in line if shot.data.shape == own.data.shape]
        order = np.argsort([shot.gather.sources[0, :2] @ own.axis for shot in shots], kind="stable")
        shots, place = [shots[n] for n in order], int(np.argmin(order))
        parts = [
            cls.of(shots[n], longest_delay, beside=shots[max(n - 1, 0) : n] + shots[n + 1 : n + 2])
            for n in range(place % 2, len(shots), 2)
        ]
        columns = zip(*(astuple(part)[2:] for part in parts), strict=True)
        return cls(parts[0].hertz, parts[0].whitening, *map(np.concatenate, columns))

    def less_source_ghost(self, depth: float) -> "ShortTimeSpectra":
        """Without the notches of a gun at this depth, which could pass for the cable's."""
        return replace(self, logs=self.logs - ghost_log_power(2 * depth * self.at_gun, self.hertz))

    def likelihoods(self, depths: Array, water_depth: float = 0.0) -> Array:
        """L (window, trial) for a row of trial depths for each window."""
        delays = 2 * self.at_cable[:, None] * depths
        ripple = water_ripple(2 * water_depth * self.at_cable, self.hertz, self.whitening)
        return likelihoods(self.logs, self.hertz, self.whitening, delays, ripple)


def _beams(spectra: Array, advance: Array) -> Array:
    """Each window stacked with its neighbours along its own dip, which weakens all others."""
    beams, turn = spectra.copy(), np.ones_like(advance)
    for k in range(1, BEAM_TRACES // 2):
        turn *= advance
        beams[:-k] += spectra[k:] * turn[:-k]
        beams[k:] += spectra[:-k] * turn[k:].conj()
    return beams


def _angles(spectra: Array, hertz: Array, recording: Recording) -> tuple[Array, Array, Array]:
    """Of each window's strongest event: the lag from trace to trace, the sine, and a weight.

    The dip is the lag at which neighbours correlate best, which a broad band makes safe from
    aliasing.
    """
    places = recording.receivers.positions
    along = arc_length(places) + 1e-6 * np.arange(len(places))
    spacing, velocity = np.median(np.diff(along)), recording.velocity
    even = abs(np.diff(along) / spacing - 1) < 0.3
    pairs = _semblance(spectra[1:] * spectra[:-1].conj(), hertz, spacing / velocity)
    pairs = np.pad(pairs * even[:, None, None], ((1, 1), (0, 0), (0, 0)))
    sines, at = _best_sine(ndimage.uniform_filter1d(pairs[1:] + pairs[:-1], BEAM_TRACES, axis=0))
    lags = sines * spacing / velocity
    coherence = at / (
        2 * ndimage.uniform_filter1d(power(spectra).sum(axis=2), BEAM_TRACES, 0) + 1e-30
    )
    # On a cable that dips, up-going waves reach the deeper groups sooner.
    slope, outward = (
        ndimage.uniform_filter1d(np.gradient(values, along), BEAM_TRACES)[:, None]
        for values in (places[:, 2], np.hypot(*places[:, :2].T))
    )
    sines += slope * np.sqrt(1 - sines.clip(-1, 1) ** 2)
    sines = sines / np.maximum(abs(outward), 0.2) * np.sign(outward)
    weights = (
        coherence.clip(0, 1) ** 2 * outward**4 * np.clip(_cosines(sines) / MIN_COSINE - 1, 0, 1)
    )
    return lags, sines, weights


def _turning(pairs: list[Array], steps: list[Array], hertz: Array, recording: Recording) -> Array:
    """By how much each window's sine is greater at the cable than at the gun.

    That is its dip from shot to shot at one offset. `pairs` are the cross-spectra with other shots,
    whose sources lie `steps` away.
    """
    semblance = np.zeros(1)
    for pair, step in zip(pairs, steps, strict=True):
        links = ndimage.uniform_filter1d(pair, BEAM_TRACES, axis=0)
        semblance = semblance + _semblance(links, hertz, step @ recording.axis / recording.velocity)
    return _best_sine(semblance)[0] * np.sign(recording.receivers.positions[:, :1])


def _semblance(links: Array, hertz: Array, crossing: float) -> Array:
    """The correlation at each trial sine, over a step that sound takes `crossing` seconds for."""
    shifts = phasor(-2 * np.pi * crossing * np.outer(TRIAL_SINES, hertz))
    # The real part of a complex product is half the work.
    parts = np.ascontiguousarray(links, np.complex64).view(np.float32).reshape(-1, 2 * len(hertz))
    return np.asarray(parts @ shifts.view(np.float32).T).reshape(*links.shape[:2], -1)


def _best_sine(semblance: Array) -> tuple[Array, Array]:
    """The sine at the greatest semblance, by a parabola, and that semblance."""
    best = np.argmax(semblance, axis=2).clip(1, len(TRIAL_SINES) - 2)[..., None]
    before, at, after = (np.take_along_axis(semblance, best + k, 2)[..., 0] for k in (-1, 0, 1))
    return TRIAL_SINES[best[..., 0]] + vertex(before, at, after).clip(-1, 1) * (
        TRIAL_SINES[1] - TRIAL_SINES[0]
    ), at


def _cosines(sines: Array) -> Array:
    return np.asarray(np.sqrt(1 - sines.clip(-0.97, 0.97) ** 2))
