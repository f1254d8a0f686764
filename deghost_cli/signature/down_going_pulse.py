"""The signature that went down, from the near traces of neighbouring shots.

The sea bed's reflection is that signature, but the beds just under it overlap its tail. So the
tail comes from what follows every reflection of the record, and the sea bed gives only the short
main pulse, whose phase no statistics can show.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from deghost_cli.dsp.band import Band
from deghost_cli.dsp.shaping import MIN_LEVEL_FRACTION, energetic, minimum_phase, strong_level
from deghost_cli.dsp.tapers import ramp
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.physics.direct_wave import Signature
from deghost_cli.removed import MULTIPLES
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.signature import first_reflection
from deghost_cli.signature.bubble_train import prediction_error_filter, significant_echoes
from deghost_cli.signature.checks import recorded_amplitude, smoothed
from deghost_cli.signature.first_reflection import PICK_ERROR_PERIODS, RISE_PERIODS, Picks, cut_out
from deghost_cli.signature.main_pulse import EDGE_RATIOS, BandEdges

NEAR_TRACES = 24  # of a shot, that may be used
POOLED_TRACES = 64  # and of all the shots together
# In periods of the band's upper edge:
GATE_LEAD_PERIODS = 3.0  # the main pulse's gate opens so long before its peak
BAND_WINDOW_PERIODS = 16  # the window in which that edge is measured, where noise matters least
# In periods of its lower edge, which is under the bubble's own frequency:
FILTER_LOW_PERIODS = 1.0, 3.0  # the prediction-error filter's length, least and most
SIGNATURE_LOW_PERIODS = 8.0  # the signature's
GATE_TAIL_PERIODS = 1.0  # of the band's middle after the peak, when that gate has closed
MAX_FILTER_SAMPLES = 256  # a longer filter is found on resampled traces, since bubbles are slow
RIPPLE_SMOOTHING_FRACTION = 0.1  # of the low edge: so slight that the bubble's ripple stays whole
BUBBLE_LOW_PERIODS = 1.1  # beyond which the record's ripple is not the first bubble's
TUNING_NEPERS = 0.2  # from the record's spectrum, at which a notch is half taken for a thin bed's
MULTIPLE_LAG_FRACTION = 0.85  # of the sea-bed multiple's lag, which the filter tries to stay within
MIN_CONTRAST_RATIO = 10.0  # in power, of a sea bed over the water above it
MAX_PULSE_MISFIT = 0.5  # of its pulse from trace to trace
CRITICAL_DEGREES = 50.0  # firm sand reflects totally, and turns the phase, from about here
GIVE_WAVELET = "give the signature with `wavelet`"


@dataclass(frozen=True, eq=False)
class DownGoingPulse:
    signature: Signature  # at 1 m, times the sea bed's reflection coefficient
    spread: float  # how far the median trace's main pulse strays from it
    angle: float  # degrees from the vertical at which it left


def near_traces(gather: Gather) -> Gather:
    """The live traces nearest the gun, the nearest first."""
    usable = np.flatnonzero(gather.live & np.isfinite(gather.data).all(axis=1))
    rows = usable[np.argsort(gather.distances[usable], kind="stable")[:NEAR_TRACES]]
    return gather.holding(gather.data).take(rows)


def pooled(shots: Sequence[Gather]) -> Gather:
    """A few near traces from each shot, as one gather."""
    each = -(-POOLED_TRACES // len(shots))
    parts = [
        shot.take(np.arange(len(shot.data))[n % step :: step])
        for n, shot in enumerate(shots)
        if (step := max(len(shot.data) // each, 1))
    ]
    depths = [
        np.full((len(part.data), 2), np.nan) if part.water_depths is None else part.water_depths
        for part in parts
    ]
    return replace(
        parts[0],
        data=np.concatenate([part.data for part in parts]),
        receivers=np.concatenate([part.receivers for part in parts]),
        sources=np.concatenate([part.sources for part in parts]),
        water_depths=np.concatenate(depths),
        cables=None,
    )


def down_going_pulse(near: Gather, settings: Settings, report: Report) -> DownGoingPulse:
    """Estimate the signature as the stack of the debubbled sea-bed reflections, rebubbled.

    A = P / F, where F is the prediction-error filter and P the main pulse in the filtered traces.

    Parameters
    ----------
    near : Gather
        Near traces that have no ghosts and no direct wave.
    settings : Settings
        The water's velocity and the kind of source are used.
    report : Report
        Receives the reasons to doubt the estimate.

    Returns
    -------
    DownGoingPulse
    """
    dt, velocity, data = near.dt, settings.velocity, near.data.astype(float)
    period = 1 / (Band.of(data, dt).high * dt)
    if data.shape[1] < 2 * BAND_WINDOW_PERIODS * period:
        raise DeghostError(f"the record is too short to show the signature; {GIVE_WAVELET}")
    picks = first_reflection.picked(near, period, velocity)
    period, low_period = _periods(data, picks, period)
    picks = first_reflection.picked(near, period, velocity)
    paths = np.maximum(velocity * near.times[picks.samples], near.distances + 1e-3)
    down = np.sqrt(paths**2 - near.distances**2)
    angle = float(np.degrees(np.median(np.arccos(down / paths))))
    multiple_lag = float(np.median(np.hypot(near.distances, 2 * down) - paths)) / velocity / dt
    if near.removed & {*MULTIPLES.values()}:
        multiple_lag = np.inf
    reach = float(
        np.clip(
            MULTIPLE_LAG_FRACTION * multiple_lag,
            FILTER_LOW_PERIODS[0] * low_period,
            FILTER_LOW_PERIODS[1] * low_period,
        )
    )

    count = int(min(SIGNATURE_LOW_PERIODS * low_period, data.shape[1]))
    length = 2 * fft.next_fast_len(data.shape[1] + count, real=True)
    debubble = _debubbling(data, picks, period, reach, length)
    clean = fft.irfft(fft.rfft(data, length) * debubble)[:, : data.shape[1]]
    margin, before = round((PICK_ERROR_PERIODS + 1) * period), round(GATE_LEAD_PERIODS * period)
    after = round(GATE_TAIL_PERIODS * np.sqrt(period * low_period))
    gate = np.pad(ramp(before + after + 1, before // 2, after // 2), margin)
    windows = cut_out(clean, picks.samples - before - margin, len(gate))
    spreading = np.sqrt(paths) if settings.line else paths
    pulse, spread = first_reflection.stacked(windows * spreading[:, None], gate, period)
    pulse = first_reflection.until_next_event(pulse, margin + before, period)

    s = 2j * np.pi * fft.rfftfreq(length)
    spectrum = _constrained_by_record(
        fft.rfft(pulse, length) / debubble, data, picks, period, low_period
    )
    if settings.line:
        spectrum *= np.sqrt(s / (2 * np.pi * velocity * dt))
    lead = before
    samples = fft.irfft(spectrum * np.exp(s * (_onset(spectrum, len(gate)) - lead)))
    samples = samples[: lead + count] * ramp(lead + count, 0, count // 4)

    _check_pick(near, picks, spread, period, velocity, report)
    if angle > CRITICAL_DEGREES:
        report.doubt(
            "post-critical",
            f"the near traces meet the sea bed at {angle:.0f} degrees, where its reflection may "
            "be past critical and not the pulse that went down",
            GIVE_WAVELET,
        )
    if multiple_lag < reach:
        report.doubt(
            "multiple in signature",
            f"the sea bed's multiple follows it by only {1e3 * multiple_lag * dt:.3g} ms, "
            "and cannot be told from a bubble",
            f"run demultiple first, or {GIVE_WAVELET}",
        )
    return DownGoingPulse(Signature(samples, dt, lead), float(spread), angle)


def _periods(data: Array, picks: Picks, period: float) -> tuple[float, float]:
    """The periods of the band's upper and lower edges in samples, as the sea bed shows them."""
    half = round(BAND_WINDOW_PERIODS * period / 2)
    windows = cut_out(data, picks.samples - half, 2 * half)
    if windows.any():
        period = 1 / Band.of(windows, 1.0).high
    count = int(2 * EDGE_RATIOS[1] * period)
    windows = cut_out(data, picks.samples - count // 8, count) * ramp(
        count, count // 16, count // 2
    )
    power = np.median(abs(fft.rfft(windows, 4 * count)) ** 2, axis=0)
    low = BandEdges.of(fft.rfftfreq(4 * count), power).low
    return period, float(np.clip(1 / low, EDGE_RATIOS[0] * period, EDGE_RATIOS[1] * period))


def _debubbling(data: Array, picks: Picks, period: float, reach: float, length: int) -> Array:
    """The spectrum, for `length` samples, of a prediction-error filter `reach` samples long."""
    start = picks.samples - round(RISE_PERIODS * period)
    # All are cut to the shortest, so one whose pick is a late spike is left out.
    left = data.shape[1] - start
    kept = left >= np.median(left) / 2
    traces = cut_out(data[kept], start[kept], int(left[kept].min()))
    coarse = 2 * round(length / max(1, period / 3, reach / MAX_FILTER_SAMPLES) / 2)
    step = length / coarse
    traces = fft.irfft(fft.rfft(traces, length)[:, : coarse // 2 + 1])[
        :, : int(traces.shape[1] / step)
    ]
    filter_ = prediction_error_filter(
        traces / step, picks.noise[kept], round(reach / step), period / step
    )
    change = significant_echoes(fft.rfft(filter_, coarse), reach / step, period / step) - 1
    change *= ramp(len(change), 0, len(change) // 8 * (coarse < length))
    return np.asarray(1 + np.pad(change, (0, (length - coarse) // 2)))


def _constrained_by_record(
    spectrum: Array, data: Array, picks: Picks, period: float, low_period: float
) -> Array:
    """The signature's spectrum, drawn to the record's wherever the two are far apart.

    A thin bed at the sea floor gives it a notch that no other reflection has, and dividing by that
    would make them all ring. Small differences are the deeper beds' own, and are left.
    """
    length, count = (
        2 * (len(spectrum) - 1),
        int(min(SIGNATURE_LOW_PERIODS * low_period, data.shape[1])),
    )
    taper = ramp(count, round(period), count // 2)
    traces = cut_out(data, picks.samples - round(GATE_LEAD_PERIODS * period), count) * taper
    energies = np.sum(traces**2, axis=1) + 1e-300
    bins = RIPPLE_SMOOTHING_FRACTION * length / low_period
    recorded = smoothed(recorded_amplitude(traces, length), bins)
    noise = np.mean(picks.noise / energies) * np.sum(taper**2) / len(spectrum)
    signal = np.sqrt((recorded**2 - noise).clip(0))
    inside = energetic(signal) * (signal / (recorded + 1e-300)) ** 8
    if not (inside.any() and spectrum.any()):
        return spectrum
    excess = np.log((smoothed(abs(spectrum), bins) + 1e-300) / (signal + 1e-300)) * (inside > 0)
    excess -= np.average(excess, weights=inside * signal)
    lags, longest = abs(fft.fftfreq(length, 1 / length)), BUBBLE_LOW_PERIODS * low_period
    excess = fft.rfft(fft.irfft(inside * excess) * (2 - 2 * lags / longest).clip(0, 1)).real
    return np.asarray(spectrum / minimum_phase(excess**3 / (TUNING_NEPERS**2 + excess**2)))


def _onset(spectrum: Array, within: int) -> float:
    """The delay, in samples, at which a pulse best matches the minimum-phase one of its spectrum.

    Nothing else tells when the gun fired, since no water depth is known well enough. A pulse that
    is more like the zero-phase one has been processed, and its time is that of its peak.
    """
    amplitude, fine = abs(spectrum), 32
    level, length = strong_level(amplitude), 2 * (len(spectrum) - 1)
    logs = np.log(np.hypot(amplitude / level, MIN_LEVEL_FRACTION))
    earliest, centred = (
        fft.ifft(spectrum * pulse.conj() / (amplitude**2 + level**2), fine * length)[
            : fine * within
        ]
        for pulse in (minimum_phase(logs), np.exp(logs))
    )
    match = max(abs(earliest), abs(centred.real), key=np.max)
    return float(np.argmax(match)) / fine


def _check_pick(
    near: Gather, picks: Picks, spread: float, period: float, velocity: float, report: Report
) -> None:
    if picks.direct.mean() > 0.5:
        report.doubt(
            "direct wave",
            "the direct wave is still there, and may be taken for the sea bed's reflection",
            "run deghost-kw or adaptive with `side` both first",
        )
    peaks = abs(cut_out(near.data, picks.samples - round(period), 2 * round(period) + 1)).max(1)
    times = near.times[picks.samples]
    late = times - first_reflection.stated_times(near, velocity)
    late = late[np.isfinite(late)]
    if (
        np.median(peaks**2 - MIN_CONTRAST_RATIO * picks.noise) <= 0
        or np.median(picks.samples) < RISE_PERIODS * period
    ):
        text = "no sea bed stands out below quiet water on the near traces"
    elif spread > MAX_PULSE_MISFIT:
        text = f"the sea bed's pulse differs by {spread:.0%} from trace to trace"
    elif len(late) and abs(np.median(late)) > 0.1 * np.median(times) + 4 * period * near.dt:
        text = (
            f"the first strong reflection is {1e3 * abs(np.median(late)):.3g} ms from where the "
            "headers' water depths put the sea bed"
        )
    else:
        return
    report.doubt("no sea bed", text, GIVE_WAVELET)
