"""The sea bed's depth and dip under one shot: from its reflection, and then from its multiples."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.interpolation import sampled
from deghost_cli.gather import Array
from deghost_cli.multiples import spread_sides as legs
from deghost_cli.multiples.spread_sides import LegField, WholeField
from deghost_cli.multiples.weights import balancing, whitening
from deghost_cli.physics.water_layer import Bathymetry
from deghost_cli.recording import Recording

NEAREST = 6  # traces whose first arrival is picked
ONSET = 0.25  # of a trace's peak
LATE = 4.5, -1.5  # periods by which the pick may lag the sea bed: pulses rise, and guns fire late
MERGED = 10  # periods after the direct wave, within which the sea bed may hide in what that left
# A period that is no longer than the two ghosts and the pulse together cannot be told from them.
PULSE, TOWED = 0.6, 0.45  # wavelengths: the pulse's share, and a tow depth that is not known
EARLY = 0.015  # the share of a time by which the water's velocity may be out
APERTURE = 1.3, 40  # water depths, and wavelengths, of cable that are used
RECORD = 3, 90  # water-layer periods, and periods of the band's upper edge, that are used
STEEPEST = 0.25  # the tangent of the steepest dip that is tried
STEEP = [-0.75, -0.6, 0.7, 0.85]  # sines that are heeded: past the critical angle the phase turns
LEVEL = 1.06  # times a level bed's score, which a dip must earn
CLIMB, STRIDE = 8, 3  # the most dips that are tried in each search, and the steps between the first


@dataclass(frozen=True)
class Arrival:
    """The first strong arrival on the nearest traces, as depths of water under their midpoint."""

    place: float  # along the spread from the source
    depth: float  # it errs deep
    least: float
    most: float
    clear: bool  # of the direct wave

    @classmethod
    def of(cls, recording: Recording) -> "Arrival":
        near, velocity = recording.nearest(NEAREST), recording.settings.velocity
        data, period = near.data[: near.count], 1 / recording.band.high
        live = np.flatnonzero(data.any(axis=1))
        size, times = abs(data[live]), near.gather.times
        size /= size.max(axis=1, keepdims=True)
        after = np.argmax(size > ONSET, axis=1).clip(1)
        low, high = (size[np.arange(len(live)), after + k] for k in (-1, 0))
        onsets = times[after] - near.gather.dt * ((high - ONSET) / (high - low + 1e-9)).clip(0, 1)
        offsets, stations = near.gather.distances[live], near.receivers[live]
        tows = stations.positions[:, 2], stations.source_depths

        def depth(arrivals: Array) -> float:
            path = np.sqrt(((velocity * arrivals.clip(0)) ** 2 - offsets**2).clip(0))
            return float(np.median(path + tows[0] + tows[1]) / 2)

        direct = offsets / velocity
        clear = bool(np.median(onsets - direct) > MERGED * period)
        wavelength, ends = velocity * period, (near.gather.receivers, near.gather.sources)
        floor = PULSE * wavelength + sum(
            np.nan_to_num(end[:, 2], nan=TOWED * wavelength).max() for end in ends
        )
        # Among guided waves the first strong arrival may be a multiple.
        least = max(clear * depth((1 - EARLY) * onsets - LATE[0] * period), floor)
        most = depth(np.maximum(onsets - LATE[1] * period, direct + MERGED * period))
        place = float(np.median(stations.positions[:, 0])) / 2
        return cls(place, max(depth(onsets), least), least, max(most, 1.5 * floor), clear)


@dataclass(frozen=True, eq=False)
class Sounding:
    bed: Bathymetry
    score: float  # the correlation of the data with its own bounce there
    shift: float = 0.0  # by which the multiples lowered the bed that was tried
    dip: float = 0.0


def plane(place: float, depth: float, dip: float, reach: float) -> Bathymetry:
    """A dip that levels off over `reach` metres, and never comes near the surface."""
    apart = reach * np.linspace(-6, 6, 97)
    depths = depth + dip * reach * np.tanh(apart / reach + (apart / reach) ** 3 / 3)
    return Bathymetry(place + apart, np.maximum(depths, depth / 3) if dip else depths)


def early(field: LegField, depth: float) -> LegField:
    """As much of a field as shows the first few multiples in water of some depth."""
    duration = RECORD[0] * 2 * depth / field.water.velocity + RECORD[1] / field.high
    return field.early(duration, field.high)


def sounded(field: LegField, bed: Bathymetry, least: float, most: float) -> Sounding:
    """The bed, lowered by between `least` and `most` to where its multiples correlate best."""
    depth = float(bed.at(0.0))
    near = field.within(APERTURE[0] * depth + APERTURE[1] * field.wavelength, faded=True)
    whole = WholeField.of(early(near, depth), bed, sideways=legs.STEEP)
    clock, planes, velocity = whole.clock, whole.planes, field.water.velocity
    steep = whole.offsets[:, None] < STEEP[3] * velocity * clock.times
    used = (clock.times > whole.arrival(bed.lowered(least), 2)) & whole.recorded[:, None] & steep
    weights = balancing(whole.traces, used, 1 / (field.high * clock.dt))
    if not weights.any():
        return Sounding(bed, 0.0)
    # Bubbles and ghosts repeat too, but whitening takes much of that out.
    white = whitening(whole.traces * used, clock, 1 / (field.high * clock.dt))
    waves = whole.waves * white * planes.fade(STEEP)
    bounce = whole.bounced(waves, bed)
    data = clock.traces(planes.inverse(waves)) * weights
    growth = np.exp(2 * planes.s[0].real * (clock.times - clock.times[0])).astype(np.float32)
    # By vertical wavenumber, whose Fourier transform is the correlation at every depth.
    step = 0.1 / (abs(least) + abs(most) + field.wavelength)
    bins = np.rint(planes.gamma.imag / step).astype(int).ravel()
    size = fft.next_fast_len(16 * (bins.max() + 1))
    cross = bounce * planes.forward(clock.spectra(data * weights * growth)).conj()
    sums = np.bincount(bins, cross.real.ravel()) + 1j * np.bincount(bins, cross.imag.ravel())
    scores, shifts = fft.fft(sums, size).real, np.pi * fft.fftfreq(size, step)
    scores *= np.exp(-2 * planes.s[0].real * shifts.clip(least, most) / velocity)
    allowed = np.flatnonzero((shifts >= least) & (shifts <= most))
    best = allowed[np.argmax(scores[allowed])] if len(allowed) else 0
    before, at, after = scores.take(best + np.arange(-1, 2), mode="wrap")
    vertex = np.clip((before - after) / (2 * (before + after - 2 * at) - 1e-300), -0.5, 0.5)
    shift = float(shifts[best] + vertex * shifts[1])
    moved = bounce * planes.carried(2 * shift)
    model = clock.traces(planes.inverse(moved)) * weights
    score = np.sum(data * model, dtype=float) / (
        np.linalg.norm(data) * np.linalg.norm(model) + 1e-30
    )
    return Sounding(bed.lowered(shift), float(score), shift)


def found(field: LegField, arrival: Arrival, depth: float, least: float, most: float) -> Sounding:
    """The plane that best explains the multiples, with a depth between `least` and `most`."""
    aperture = APERTURE[0] * depth + APERTURE[1] * field.wavelength
    tried: dict[int, Sounding] = {}
    # A step moves the far end of the aperture by a quarter of a wavelength.
    step = field.wavelength / (4 * aperture)

    def at(steps: int) -> float:
        if steps not in tried:
            bed = plane(arrival.place, depth, steps * step, 2 * aperture)
            sounding = sounded(field, bed, least - depth, most - depth)
            tried[steps] = replace(sounding, dip=steps * step)
        return tried[steps].score

    starts = [0]
    if arrival.clear:
        # The reflection's moveout trades dip for depth, so each end of the range gives a dip.
        ends = [_reflections_dip(field, one, arrival.depth) / step for one in (least, most)]
        count = int(min(abs(ends[1] - ends[0]) / STRIDE + 2, CLIMB))
        starts += np.rint(np.linspace(ends[0], ends[1], count)).astype(int).tolist()
    best = max(starts, key=at)
    for _ in range(CLIMB):
        if best == (best := max((best, best - 1, best + 1), key=at)):
            break
    return tried[best if at(best) > LEVEL * at(0) else 0]


def _reflections_dip(field: LegField, depth: float, picked: float) -> float:
    """The dip, along the spread, at which the first arrival lines up. It is `picked` deep."""
    near = field.within(max(depth, 12 * field.wavelength))
    offsets, velocity, dt = near.leg.offsets, field.water.velocity, field.times[1] - field.times[0]
    step = len(offsets) // 32 + 1
    offsets, data = offsets[::step, None], near.data[::step]
    lags = np.arange(-3, 4, 0.25) / field.high
    dips = np.arange(-STEEPEST, STEEPEST, field.wavelength / (8 * np.ptp(offsets)))
    # The depth under the nearest trace's midpoint stays, and the gun's image moves about it.
    heights = depth + dips * (offsets - offsets[0]) / 2
    path = np.hypot(offsets, (2 * heights - field.datum - field.gun)) / np.hypot(1, dips)
    times = (path - path[0] + np.hypot(offsets[0], 2 * picked - field.datum - field.gun)) / velocity
    places = (times[..., None] + lags - field.times[0]) / dt
    flat = sampled(data, places.reshape(len(data), -1)).reshape(places.shape)
    flat /= np.linalg.norm(flat, axis=2).max(axis=1)[:, None, None] + 1e-30
    return float(dips[np.argmax(power(flat.sum(axis=0)).sum(axis=1))]) / field.leg.inline
