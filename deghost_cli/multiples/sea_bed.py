"""The sea bed's depth and dip under one shot: from its reflection, and then from its multiples."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.interpolation import sampled
from deghost_cli.dsp.picking import first_breaks, vertex
from deghost_cli.gather import Array
from deghost_cli.multiples.extended import STEEP_REACH_DEPTHS, ExtendedField
from deghost_cli.multiples.spread_sides import SideField
from deghost_cli.multiples.weights import END_PERIODS, balancing, whitening
from deghost_cli.physics.water_layer import Bathymetry
from deghost_cli.recording import TOW_WAVELENGTHS, Recording

PICKED_TRACES = 6  # the nearest, whose first arrival is picked
ONSET_FRACTION = 0.25  # of a trace's peak
PICK_LAG_PERIODS = 4.5, -1.5  # by which the pick may lag the sea bed: pulses rise, guns fire late
USUAL_LAG_PERIODS = 2, -0.5  # the same if the gun fires on time
DIRECT_WAVE_PERIODS = 10  # after the direct wave, within which its residue may hide the sea bed
# A period that is no longer than the two ghosts and the pulse together cannot be told from them.
PULSE_WAVELENGTHS = 0.6  # the pulse's share
VELOCITY_ERROR_FRACTION = 0.015  # by which the water's velocity may be out
PICK_APERTURE = 1.3, 40  # water depths, plus wavelengths, of cable that are used
PICK_DURATION = 3, 90  # water-layer periods, plus periods of the band's upper edge, that are used
MAX_DIP_TANGENT = 0.25
PRECRITICAL_SINES = [-0.75, -0.6, 0.7, 0.85]  # the angle taper: past critical the phase turns
MIN_DIP_GAIN = 1.06  # times a level bed's correlation, which a dip must reach
MAX_DIP_TRIALS, DIP_STRIDE_STEPS = 8, 3  # in each search, and the steps between the first ones


@dataclass(frozen=True)
class FirstArrival:
    """The first strong arrival on the nearest traces, as depths of water under their midpoint."""

    place: float  # along the spread from the source
    depth: float  # it errs deep
    least: float
    most: float
    clear: bool  # of the direct wave
    usual: tuple[float, float]  # the range if it is the sea bed's, and the gun fired on time

    @classmethod
    def of(cls, recording: Recording) -> "FirstArrival":
        near, velocity = recording.nearest(PICKED_TRACES), recording.velocity
        data, period = near.data[: near.count], 1 / recording.band.high
        live = np.flatnonzero(data.any(axis=1))
        size, times = abs(data[live]), near.gather.times
        size /= size.max(axis=1, keepdims=True)
        after = first_breaks(size, ONSET_FRACTION).clip(1)
        low, high = (size[np.arange(len(live)), after + k] for k in (-1, 0))
        onsets = times[after] - near.gather.dt * (
            (high - ONSET_FRACTION) / (high - low + 1e-9)
        ).clip(0, 1)
        offsets, stations = near.gather.distances[live], near.receivers[live]
        tows = stations.positions[:, 2], stations.source_depths

        def depth(arrivals: Array) -> float:
            path = np.sqrt(((velocity * arrivals.clip(0)) ** 2 - offsets**2).clip(0))
            return float(np.median(path + tows[0] + tows[1]) / 2)

        direct = offsets / velocity
        clear = bool(np.median(onsets - direct) > DIRECT_WAVE_PERIODS * period)
        wavelength, ends = velocity * period, (near.gather.receivers, near.gather.sources)
        floor = PULSE_WAVELENGTHS * wavelength + sum(
            np.nan_to_num(end[:, 2], nan=TOW_WAVELENGTHS * wavelength).max() for end in ends
        )
        # Among guided waves the first strong arrival may be a multiple.
        least = max(
            clear * depth((1 - VELOCITY_ERROR_FRACTION) * onsets - PICK_LAG_PERIODS[0] * period),
            floor,
        )
        most = depth(
            np.maximum(onsets - PICK_LAG_PERIODS[1] * period, direct + DIRECT_WAVE_PERIODS * period)
        )
        place = float(np.median(stations.positions[:, 0])) / 2
        picked = max(depth(onsets), least)
        low, high = (max(picked - lag * wavelength / 2, least) for lag in USUAL_LAG_PERIODS)
        return cls(place, picked, least, max(most, 1.5 * floor), clear, (low, high))

    def fits(self, bed: Bathymetry) -> bool:
        """Whether a sea bed lies in the usual range."""
        return bool(self.usual[0] <= bed.at(self.place) <= self.usual[1])


@dataclass(frozen=True, eq=False)
class SeaBedPick:
    """A sea bed, and how well it predicts the shot's multiples."""

    bed: Bathymetry
    score: float  # the correlation of the data with its predicted peg-leg
    shift: float = 0.0  # by which the multiples lowered the bed that was tried
    dip: float = 0.0


def dipping_bed(place: float, depth: float, dip: float, reach: float) -> Bathymetry:
    """A dip that levels off over `reach` metres, and never comes near the surface."""
    apart = reach * np.linspace(-6, 6, 97)
    depths = depth + dip * reach * np.tanh(apart / reach + (apart / reach) ** 3 / 3)
    return Bathymetry(place + apart, np.maximum(depths, depth / 3) if dip else depths)


def early_window(field: SideField, depth: float) -> SideField:
    """As much of a field as shows the first few multiples in water of some depth."""
    duration = PICK_DURATION[0] * 2 * depth / field.water.velocity + PICK_DURATION[1] / field.high
    return field.early(duration, field.high)


def multiple_is_recorded(field: SideField, depth: float) -> bool:
    """Whether a sea bed's first multiple comes before the record's end fades.

    If not, a pick could only find a shallower bed whose multiples match the primaries by chance.
    """
    path = np.hypot(field.side.offsets[0], 4 * depth - field.datum - field.source_depth)
    return bool(path / field.water.velocity + END_PERIODS / field.high < field.times[-1])


def pick_depth(field: SideField, bed: Bathymetry, least: float, most: float) -> SeaBedPick:
    """The bed, lowered by between `least` and `most` to where its multiples correlate best.

    The shift dh maximises Re sum conj(D) (R D) exp(-2 gamma dh) over the plane waves, where D is
    the whitened and balanced data, and R the peg-leg over `bed`.
    """
    depth = float(bed.at(0.0))
    near = field.within(PICK_APERTURE[0] * depth + PICK_APERTURE[1] * field.wavelength, faded=True)
    extended = ExtendedField.of(early_window(near, depth), bed, reach=STEEP_REACH_DEPTHS)
    freq_axis, fk, velocity = extended.freq_axis, extended.fk, field.water.velocity
    steep = extended.offsets[:, None] < PRECRITICAL_SINES[3] * velocity * freq_axis.times
    used = (
        (freq_axis.times > extended.arrival(bed.lowered(least), 2))
        & extended.recorded[:, None]
        & steep
    )
    weights = balancing(extended.traces, used, 1 / (field.high * freq_axis.dt))
    if not weights.any():
        return SeaBedPick(bed, 0.0)
    # Bubbles and ghosts repeat too, but whitening takes much of that out.
    white = whitening(extended.traces * used, freq_axis, 1 / (field.high * freq_axis.dt))
    waves = extended.waves * white * fk.angle_taper(PRECRITICAL_SINES)
    peg_leg = extended.peg_leg(waves, bed)
    data = freq_axis.traces(fk.inverse(waves)) * weights
    growth = np.exp(2 * fk.s[0].real * (freq_axis.times - freq_axis.times[0])).astype(np.float32)
    # By vertical wavenumber, whose Fourier transform is the correlation at every depth.
    step = 0.1 / (abs(least) + abs(most) + field.wavelength)
    bins = np.rint(fk.gamma.imag / step).astype(int).ravel()
    size = fft.next_fast_len(16 * (bins.max() + 1))
    cross = peg_leg * fk.forward(freq_axis.spectra(data * weights * growth)).conj()
    sums = np.bincount(bins, cross.real.ravel()) + 1j * np.bincount(bins, cross.imag.ravel())
    scores, shifts = fft.fft(sums, size).real, np.pi * fft.fftfreq(size, step)
    scores *= np.exp(-2 * fk.s[0].real * shifts.clip(least, most) / velocity)
    allowed = np.flatnonzero((shifts >= least) & (shifts <= most))
    best = allowed[np.argmax(scores[allowed])] if len(allowed) else 0
    before, at, after = scores.take(best + np.arange(-1, 2), mode="wrap")
    between = np.clip(vertex(before, at, after), -0.5, 0.5)
    shift = float(shifts[best] + between * shifts[1])
    moved = peg_leg * fk.phase_shift(2 * shift)
    model = freq_axis.traces(fk.inverse(moved)) * weights
    score = np.sum(data * model, dtype=float) / (
        np.linalg.norm(data) * np.linalg.norm(model) + 1e-30
    )
    return SeaBedPick(bed.lowered(shift), float(score), shift)


def pick_plane(
    field: SideField, arrival: FirstArrival, depth: float, least: float, most: float
) -> SeaBedPick:
    """The plane that best explains the multiples, with a depth between `least` and `most`."""
    aperture = PICK_APERTURE[0] * depth + PICK_APERTURE[1] * field.wavelength
    tried: dict[int, SeaBedPick] = {}
    # A step moves the far end of the aperture by a quarter of a wavelength.
    step = field.wavelength / (4 * aperture)

    def at(steps: int) -> float:
        if steps not in tried:
            bed = dipping_bed(arrival.place, depth, steps * step, 2 * aperture)
            pick = pick_depth(field, bed, least - depth, most - depth)
            tried[steps] = replace(pick, dip=steps * step)
        return tried[steps].score

    starts = [0]
    if arrival.clear:
        # The reflection's moveout trades dip for depth, so each end of the range gives a dip.
        ends = [_reflections_dip(field, one, arrival.depth) / step for one in (least, most)]
        count = int(min(abs(ends[1] - ends[0]) / DIP_STRIDE_STEPS + 2, MAX_DIP_TRIALS))
        starts += np.rint(np.linspace(ends[0], ends[1], count)).astype(int).tolist()
    best = max(starts, key=at)
    for _ in range(MAX_DIP_TRIALS):
        if best == (best := max((best, best - 1, best + 1), key=at)):
            break
    return tried[best if at(best) > MIN_DIP_GAIN * at(0) else 0]


def pick_by_arrival(field: SideField, arrival: FirstArrival) -> SeaBedPick:
    """The sea bed from the data alone."""
    if not multiple_is_recorded(field, arrival.depth):
        return SeaBedPick(Bathymetry.flat(arrival.depth), 0)
    wide = pick_plane(field, arrival, arrival.depth, arrival.least, arrival.most)
    # A wide search correlates from its shallowest bed's multiple on, so the primaries before a
    # deeper one's lower its score. The usual range is scored by itself, as a stated depth is.
    fits = arrival.fits(wide.bed)
    bed = wide.bed if fits else Bathymetry.flat(float(np.mean(arrival.usual)))
    narrow = pick_depth(field, bed, *(np.array(arrival.usual) - bed.at(arrival.place)))
    if narrow.score <= wide.score:
        return wide
    return replace(wide, score=narrow.score) if fits else narrow


def _reflections_dip(field: SideField, depth: float, picked: float) -> float:
    """The dip, along the spread, at which the first arrival lines up. It is `picked` deep."""
    near = field.within(max(depth, 12 * field.wavelength))
    offsets, velocity, dt = near.side.offsets, field.water.velocity, field.times[1] - field.times[0]
    step = len(offsets) // 32 + 1
    offsets, data = offsets[::step, None], near.data[::step]
    lags = np.arange(-3, 4, 0.25) / field.high
    dips = np.arange(-MAX_DIP_TANGENT, MAX_DIP_TANGENT, field.wavelength / (8 * np.ptp(offsets)))
    # The depth under the nearest trace's midpoint stays, and the gun's image moves about it.
    heights = depth + dips * (offsets - offsets[0]) / 2
    path = np.hypot(offsets, (2 * heights - field.datum - field.source_depth)) / np.hypot(1, dips)
    times = (
        path - path[0] + np.hypot(offsets[0], 2 * picked - field.datum - field.source_depth)
    ) / velocity
    places = (times[..., None] + lags - field.times[0]) / dt
    flat = sampled(data, places.reshape(len(data), -1)).reshape(places.shape)
    flat /= np.linalg.norm(flat, axis=2).max(axis=1)[:, None, None] + 1e-30
    return float(dips[np.argmax(power(flat.sum(axis=0)).sum(axis=1))]) / field.side.inline
