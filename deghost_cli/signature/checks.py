"""Checks of a designature against the near traces' spectrum."""

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.shaping import strong_level, trusted
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array, Gather
from deghost_cli.report import Report
from deghost_cli.signature.main_pulse import BandEdges

SMOOTHING_FRACTION = 0.35  # of the band's low edge: the width that averages geology's ripple away
FLANK_FRACTION = 0.22  # of a notch's frequency, each way; the headers' depth may be out by half
MAX_NOTCH_RATIO = 0.4  # of the flanks' amplitude; a ghost at a calm sea's surface leaves a quarter
MIN_FLANK_FRACTION = 3e-3  # of the peak amplitude: a flank under this is outside the band
MAX_LACKING_FRACTION = 0.25  # of the data's band; noise and a ghost's notch account for less
BUBBLE_FREE_FRACTION = 0.25  # of the band's upper edge, above which bubbles have faded
MIN_ECHO_PERIODS = 2.0  # of that edge, within which an echo is part of the main pulse
MAX_ECHO_RATIO = 0.3  # of the main pulse: more than a bubble has left there
MAX_AUTOCORRELATION = 0.2  # a peak that geology seldom reaches
BUBBLE_LAG_PERIODS = 1.2, 1.5  # from so many of the band's middle, to so many of its low edge
# A ghost raises that edge far over a large gun's bubble, so that is sought to so many periods too,
# but not past the seconds of the slowest.
SLOW_BUBBLE = 6, 0.4
OUTLIER_RATIO = 10  # to the median trace's power at a frequency: more is a spike's, or hum


def recorded_amplitude(traces: Array, length: int) -> Array:
    """The traces' amplitude spectrum for `length` samples, each trace given the same weight."""
    count = traces.shape[1]
    power = abs(fft.rfft(traces.astype(float) * ramp(count, 0, count // 10), length)) ** 2
    power /= power.sum(1, keepdims=True) + 1e-300
    return np.asarray(np.sqrt(power.clip(max=OUTLIER_RATIO * np.median(power, axis=0)).mean(0)))


def smoothed(amplitude: Array, bins: float) -> Array:
    return np.asarray(np.sqrt(ndimage.gaussian_filter1d(amplitude**2, bins, mode="mirror")))


def check_ghosts(
    near: Gather, hertz: Array, recorded: Array, given: Array | None, speed: float, report: Report
) -> None:
    """Doubt a notch where a depth puts one, unless the `given` signature has it too.

    `speed` is the vertical phase velocity of the sea bed's reflection.
    """
    for side, places in (("receiver", near.receivers), ("source", near.sources)):
        depth = float(np.median(places[:, 2]))
        notch = speed / (2 * depth) if depth > 0 else np.inf
        if _notched(hertz, recorded, notch) and (
            given is None or not _notched(hertz, given, notch)
        ):
            report.doubt(
                "ghost",
                f"the {side} ghost's notch near {notch:.0f} Hz is still there",
                "run deghost-kw or adaptive with `side` both first",
            )


def _notched(hertz: Array, amplitude: Array, notch: float) -> bool:
    if (1 + FLANK_FRACTION) * notch > hertz[-1] or notch < 8 * hertz[1]:
        return False
    level = smoothed(amplitude, FLANK_FRACTION * notch / 10 / hertz[1])
    tried = notch * (1 + FLANK_FRACTION / 2 * np.linspace(-1, 1, 11))
    below, at, above = (
        np.interp(tried * (1 + n * FLANK_FRACTION), hertz, level) for n in (-1, 0, 1)
    )
    deep = at < np.minimum(MAX_NOTCH_RATIO * np.sqrt(below * above), np.minimum(below, above))
    return bool(np.any(deep & (above > MIN_FLANK_FRACTION * level.max())))


def check_given(amplitude: Array, recorded: Array, report: Report) -> None:
    """Doubt a signature that is empty where the `recorded` amplitude is strong."""
    strong = np.minimum(recorded / strong_level(recorded), 1) ** 2
    lacking = 1 - np.average(trusted(amplitude, recorded), weights=strong + 1e-300)
    if lacking > MAX_LACKING_FRACTION:
        report.doubt(
            "wavelet",
            f"the wavelet is too weak over {lacking:.0%} of the data's band, so it is not the "
            "pulse that went down",
            "use a modelled far field, or that of 'wavelet `method` sea-bed'",
        )


def check_echo(hertz: Array, amplitude: Array, remedy: str, report: Report) -> None:
    """Doubt a strong echo in the upper band of a signature. An air gun's bubbles are slow."""
    edges = BandEdges.of(hertz, amplitude**2)
    upper = (hertz > BUBBLE_FREE_FRACTION * edges.high) & (hertz < edges.high)
    if upper.sum() < 8:
        return
    f, taper = hertz[upper] / edges.high, np.hanning(upper.sum())
    logs = np.log(amplitude[upper] + 1e-3 * amplitude.max())
    ripple = taper * (logs - np.polyval(np.polyfit(f, logs, 2, w=taper), f))
    lags = np.arange(MIN_ECHO_PERIODS, edges.high / edges.low, 0.1)
    # An echo of size r ripples the log spectrum by r times a cosine.
    sizes = 2 * abs(np.exp(2j * np.pi * np.outer(lags, f)) @ ripple) / taper.sum()
    if sizes.max() > MAX_ECHO_RATIO:
        report.doubt(
            "echo",
            f"the signature has a sharp echo after {1e3 * lags[np.argmax(sizes)] / edges.high:.3g} "
            "ms, which may be a bed that lies along the sea bed, or a ghost",
            remedy,
        )


def check_bubble(hertz: Array, output: Array, pulse: Array, remedy: str, report: Report) -> None:
    """Doubt a peak in the output's autocorrelation that the intended `pulse` does not have."""
    found, own = (fft.irfft(amplitude**2) for amplitude in (output, pulse))
    edges, lags = BandEdges.of(hertz, pulse**2), np.arange(len(own) // 2) / (2 * hertz[-1])
    slow = min(SLOW_BUBBLE[0] / edges.low, SLOW_BUBBLE[1])
    last = max(BUBBLE_LAG_PERIODS[1] / edges.low, slow)
    late = (lags > BUBBLE_LAG_PERIODS[0] / edges.middle) & (lags < last)
    excess = (found / found[0] - own / own[0])[: len(lags)] * late
    report.found["bubble_left"] = round(float(excess.max()), 2)
    if excess.max() > MAX_AUTOCORRELATION:
        report.doubt(
            "bubble",
            f"the output's autocorrelation still has a peak of {excess.max():.2f} at "
            f"{1e3 * lags[np.argmax(excess)]:.3g} ms, which may be a bubble",
            remedy,
        )
