"""The sea bed along the line, from the headers or a table, and from each shot's pick."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.statistics import significant, weighted_median
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.geometry import FOOT
from deghost_cli.multiples.extended import ExtendedField
from deghost_cli.multiples.sea_bed import (
    PRECRITICAL_SINES,
    FirstArrival,
    SeaBedPick,
    dipping_bed,
    multiple_is_recorded,
    pick_by_arrival,
    pick_depth,
    pick_plane,
)
from deghost_cli.multiples.spread_sides import SideField
from deghost_cli.multiples.weights import balancing
from deghost_cli.physics.water_layer import Bathymetry
from deghost_cli.recording import Recording
from deghost_cli.report import Report

DEPTH_TOLERANCE = 0.5, 0.025  # wavelengths, plus a fraction of the depth: tides, water velocity
MIN_CORRELATION = 0.12  # of a pick, above which multiples show; thin beds alone can give as much
CLEAR_CORRELATION = 0.2  # and above which they plainly do
DESPIKE_POINTS = 5  # depths in a row, among which a spike stands out
PICK_SCATTER_WAVELENGTHS = 0.03  # by which geology alone can shift a pick
SAME_DEPTH_WAVELENGTHS = 1 / 8  # within which two sea beds give the same multiple
DIP_REACH = 4, 80  # water depths, plus wavelengths, over which a dip goes on past the last pick
# Tracking along a cable: the window, and the largest move in wavelengths and over the depth.
TRACK_WINDOW_WAVELENGTHS, MAX_TRACK_SHIFT = 8, (2.0, 0.2)
# The correlation that half a period's jump costs, and the least gain in correlation that counts.
TRACK_JUMP_COST, MIN_TRACK_GAIN = 0.3, 1.15
MULTIPLE_COSINE = 0.85  # of the typical multiple's angle from the vertical


@dataclass(frozen=True, eq=False)
class SeaBedEstimate:
    """One shot's estimate of the sea bed: the stated depths, the first arrival, and the pick."""

    source: Array  # on the map
    axis: Array  # the direction there of distances along the spread
    wavelength: float
    stated: Bathymetry | None  # by the headers or a table, if the data does not contradict it
    arrival: FirstArrival
    pick: SeaBedPick

    @classmethod
    def of(
        cls,
        recording: Recording,
        field: SideField,
        stated: Bathymetry | None,
        report: Report,
        level: bool = False,
    ) -> "SeaBedEstimate":
        """`level` says that no dip is wanted, if a level bed explains the multiples."""
        arrival, wavelength = FirstArrival.of(recording), field.wavelength
        estimate = cls(
            recording.gather.sources[0, :2],
            recording.axis,
            wavelength,
            None,
            arrival,
            SeaBedPick(Bathymetry.flat(0), 0),
        )

        def near(bed: Bathymetry) -> SeaBedPick:
            depth = float(bed.at(arrival.place))
            tolerance = DEPTH_TOLERANCE[0] * wavelength + DEPTH_TOLERANCE[1] * depth
            if np.ptp(bed.depths) or level:
                pick = pick_depth(field, bed, -tolerance, tolerance)
                # Along a line the neighbours give the dip.
                if np.ptp(bed.depths) or pick.score > 2 * MIN_CORRELATION:
                    return pick
            own = pick_plane(field, arrival, depth, depth - tolerance, depth + tolerance)
            return replace(own, shift=float(own.bed.at(0.0)) - depth)

        if stated is None:
            return replace(estimate, pick=pick_by_arrival(field, arrival))
        depth = float(stated.at(arrival.place))
        agrees = (
            (1 - DEPTH_TOLERANCE[1]) * arrival.least
            < depth
            < (1 + DEPTH_TOLERANCE[1]) * arrival.most
        )
        if agrees and not multiple_is_recorded(field, depth):
            return replace(estimate, stated=stated, pick=SeaBedPick(stated, 0))
        pick = near(stated)
        if agrees and arrival.clear and arrival.fits(pick.bed) and pick.score > MIN_CORRELATION:
            return replace(estimate, stated=stated, pick=pick)
        own = pick_by_arrival(field, arrival)
        seen = float(own.bed.at(arrival.place))
        needed = max(MIN_CORRELATION, pick.score + min(pick.score, MIN_CORRELATION))
        # Deeper beds' multiples fit wrong depths, so a bed that the first arrival shows needs less.
        if arrival.fits(own.bed) and not arrival.fits(pick.bed):
            needed = min(needed, max(CLEAR_CORRELATION, pick.score))
        if own.score < needed:
            apart = abs(seen - pick.bed.at(arrival.place)) > SAME_DEPTH_WAVELENGTHS * wavelength
            if apart and not agrees and own.score > CLEAR_CORRELATION:
                report.warn(
                    f"the first arrival and its multiples put the sea bed at {seen:.0f} m, but the "
                    f"stated {depth:.0f} m is used; if that is wrong, give `water_depth` auto",
                    "sea bed in doubt",
                )
            return replace(estimate, stated=stated, pick=pick)
        if abs(seen / (FOOT * depth) - 1) < 2 * DEPTH_TOLERANCE[1]:
            report.warn("the water depths match the multiples only as feet, so they are read so")
            stated = Bathymetry(stated.places, FOOT * stated.depths)
            return replace(estimate, stated=stated, pick=near(stated))
        report.warn(
            f"the multiples put the sea bed at {seen:.0f} m, not the stated {depth:.0f} m, so the "
            "data's depth is used; `water_depth` in metres overrides it",
            "sea bed denied",
        )
        return replace(estimate, pick=own)


def in_headers(recording: Recording, rows: Array, report: Report) -> Bathymetry | None:
    """The water depths at the source and at one cable's receivers, without spikes."""
    water = recording.gather.water_depths
    if water is None:
        return None
    places, depths = recording.receivers.positions[rows, 0], water[rows, 1]
    order, source = np.argsort(places, kind="stable"), float(np.median(water[rows, 0]))
    places, depths = places[order], despiked(depths[order], report)
    if (depths < recording.gather.receivers[rows[order], 2] - 1).any():
        raise DeghostError(
            f"a water depth of {depths.min():g} m is above the cable; "
            "give `water_depth` in metres or auto"
        )
    if not np.ptp(depths) and abs(depths[0] / source - 1) < 1e-6:
        return Bathymetry.flat(source)
    # At a slope of more than one in one, it is the echo sounder that has lost the bed.
    if abs(source - np.interp(0, places, depths)) < abs(places).min():
        place = int(np.searchsorted(places, 0))
        places, depths = np.insert(places, place, 0), np.insert(depths, place, source)
    return continued(places, depths, recording.wavelength)


def despiked(depths: Array, report: Report) -> Array:
    """Depths in order along the line, with a running median in place of each spike."""
    if len(depths) < DESPIKE_POINTS:
        return depths
    median = ndimage.median_filter(depths, DESPIKE_POINTS, mode="mirror")
    spikes = abs(depths - median) > DEPTH_TOLERANCE[1] * median + DESPIKE_POINTS * np.median(
        abs(np.diff(depths))
    )
    if spikes.any():
        report.warn("wild water depths were replaced by their neighbours'", "spikes")
    return np.where(spikes, median, depths)


def continued(places: Array, depths: Array, wavelength: float) -> Bathymetry:
    """A profile that goes on past each end at the dip that it has there, and then levels off."""
    parts = []
    for end, side in ((0, -1), (-1, 1)):
        reach = DIP_REACH[0] * depths[end] + DIP_REACH[1] * wavelength
        near = abs(places - places[end]) <= max(
            reach / 8, np.sort(abs(places - places[end]))[:3][-1]
        )
        dip = np.polyfit(places[near], depths[near], 1)[0] if np.ptp(places[near]) else 0.0
        bed = dipping_bed(places[end], depths[end], float(np.round(dip, 9)), reach)
        beyond = side * (bed.places - places[end]) > 1e-6
        parts.append((bed.places[beyond], bed.depths[beyond]))
    return Bathymetry(
        *(np.r_[a, b, c] for a, b, c in zip(parts[0], (places, depths), parts[1], strict=True))
    )


def along_line(
    own: SeaBedEstimate, every: list[SeaBedEstimate], report: Report
) -> tuple[Bathymetry, bool]:
    """The sea bed from a shot's source, and whether it is known all along its cable.

    `every` has its neighbours' estimates too.
    """
    every = sorted(every, key=lambda one: float(one.source @ own.axis))
    sources = np.array([(one.source - own.source) @ own.axis for one in every])
    weights = np.array([max(one.pick.score, 0) ** 2 + 1e-9 for one in every])
    tolerance = SAME_DEPTH_WAVELENGTHS * own.wavelength

    stated = np.array([float(one.stated.at(0.0)) if one.stated else np.nan for one in every])
    known = ~np.isnan(stated)
    if own.stated:
        shift = weighted_median([one.pick.shift for one in every if one.stated], weights[known])
        shift *= significant(abs(shift), PICK_SCATTER_WAVELENGTHS * own.wavelength) * (
            weights.max() > (MIN_CORRELATION / 2) ** 2
        )
        if np.ptp(own.stated.depths):
            return own.stated.lowered(shift), True
        if np.ptp(stated[known]):
            bed = continued(sources[known], despiked(stated[known], report), own.wavelength)
            return bed.lowered(shift), False
    places = sources + [one.arrival.place for one in every]
    depths = np.array([float(one.pick.bed.at(one.arrival.place)) for one in every])
    if len(every) < DESPIKE_POINTS:
        # Too few to show a shape: each one's plane says what the depth is here.
        dip = weighted_median([one.pick.dip for one in every], weights)
        here = weighted_median(depths + dip * (own.arrival.place - places), weights)
        bed = own.pick.bed
        if len(every) > 1:
            reach = DIP_REACH[0] * here + DIP_REACH[1] * own.wavelength
            bed = dipping_bed(own.arrival.place, here, dip, reach)
    else:
        # The picks show the shape, and the multiples how much too deep they are.
        picks = np.array([one.arrival.depth for one in every])
        excess = weighted_median(picks - depths, weights)
        if weighted_median(abs(picks - depths - excess), weights) < tolerance and own.arrival.clear:
            depths = picks - excess
        bed = continued(places, _smoothed(despiked(depths, Report())), own.wavelength)
    if own.stated:
        level = own.stated.lowered(shift)
        agree = np.median(abs(depths - level.depths[0])) < tolerance / 2
        if (
            weights.max() < MIN_CORRELATION**2
            or agree
            and (len(every) >= DESPIKE_POINTS or not np.ptp(bed.depths))
        ):
            return level, False
    return bed, False


def _smoothed(depths: Array) -> Array:
    """Over about three shots, without flattening a slope at its ends."""
    padded = np.pad(depths, 4, mode="reflect", reflect_type="odd")
    return np.asarray(ndimage.gaussian_filter1d(padded, 1.0)[4:-4])


def track_along_cable(extended: ExtendedField, bed: Bathymetry) -> Bathymetry:
    """The sea bed moved to where the multiples are along the cable, if they are plainly elsewhere.

    The Viterbi algorithm tracks the lag at which the data and its predicted peg-leg correlate.
    """
    field, freq_axis, fk = extended.field, extended.freq_axis, extended.fk
    period = 1 / (field.high * freq_axis.dt)
    rows = np.flatnonzero(extended.recorded)
    size = max(round(TRACK_WINDOW_WAVELENGTHS * field.wavelength / fk.step), 1)
    if len(rows) < 4 * size:
        return bed
    waves = extended.waves * fk.angle_taper(PRECRITICAL_SINES) * fk.s.astype(np.complex64)
    data, model = (
        freq_axis.traces(fk.inverse(part)[rows]) for part in (waves, extended.peg_leg(waves, bed))
    )
    weights = balancing(data, (freq_axis.times > extended.arrival(bed, 2))[rows], period)
    data, model = data * weights, model * weights
    nfft = fft.next_fast_len(2 * len(freq_axis.times), True)
    edges = np.arange(0, len(rows) - size // 2, size)
    cross = np.add.reduceat(fft.rfft(data, nfft) * fft.rfft(model, nfft).conj(), edges)
    sizes = np.sqrt(
        np.prod(
            [np.add.reduceat(np.sum(part**2, 1, float), edges) for part in (data, model)], axis=0
        )
    )
    # In shallow water a long lag would find the pulse's own correlation.
    most = round(
        8
        * period
        * min(MAX_TRACK_SHIFT[0], MAX_TRACK_SHIFT[1] * float(bed.at(0.0)) / field.wavelength)
    )
    shifts = np.arange(-most, most + 1)
    scores = 4 * fft.irfft(cross, 4 * nfft)[:, shifts] / (sizes[:, None] + 1e-30)
    cost = TRACK_JUMP_COST * (np.subtract.outer(shifts, shifts) / (2 * period)) ** 2
    best, choices = -cost[len(shifts) // 2], []
    for score in scores:
        choices.append(np.argmax(best - cost, axis=1))
        best = np.max(best - cost, axis=1) + score
    path = [int(np.argmax(best))]
    for choice in choices[:0:-1]:
        path.insert(0, int(choice[path[0]]))
    unmoved_score = scores[:, len(shifts) // 2].sum()
    if best.max() < max(MIN_TRACK_GAIN * unmoved_score, MIN_CORRELATION * len(scores)):
        return bed
    middles = (extended.offsets[rows[edges]] + size * fk.step / 2) * field.side.inline
    change = ndimage.gaussian_filter1d(shifts[path] * freq_axis.dt / 4, 0.7, mode="nearest")
    order, places = np.argsort(middles), np.union1d(bed.places, middles)
    change = (
        np.interp(places, middles[order], change[order])
        * field.water.velocity
        / (2 * MULTIPLE_COSINE)
    )
    return Bathymetry(places, np.maximum(bed.at(places) + change, bed.at(places) / 2))
