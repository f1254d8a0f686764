"""The sea bed along the line, from the headers or a table, and from each shot's sounding."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from deghost_cli.dsp.statistics import significant
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.geometry import FOOT
from deghost_cli.multiples.sea_bed import STEEP, Arrival, Sounding, found, plane, sounded
from deghost_cli.multiples.spread_sides import LegField, WholeField
from deghost_cli.multiples.weights import balancing
from deghost_cli.physics.water_layer import Bathymetry
from deghost_cli.recording import Recording
from deghost_cli.report import Report

LEEWAY = 0.5, 0.025  # wavelengths and a share of the depth: tides, and the water's true velocity
SHOWS = 0.12  # a sounding's score, above which multiples show; thin beds alone can give as much
PLAINLY = 0.2  # and above which they plainly do
SPIKE = 5  # soundings in a row, among which a wild one stands out
SCATTER = 0.03  # wavelengths by which geology alone can shift a sounding
STEADY = 1 / 8  # wavelengths within which two beds are the same to a multiple
REACH = 4, 80  # water depths and wavelengths over which a dip is carried on past the last sounding
# The search along a cable: its windows in wavelengths, and the most that it may move the bed, in
# wavelengths and as a share of the depth.
WINDOW, FARTHEST = 8, (2.0, 0.2)
BEND, WORTH = 0.3, 1.15  # the score that half a period's change costs, and the gain that counts
COSINE = 0.85  # of the usual multiple


@dataclass(frozen=True, eq=False)
class Fathom:
    """What one shot knows of the sea bed."""

    source: Array  # on the map
    axis: Array  # the direction there of distances along the spread
    wavelength: float
    stated: Bathymetry | None  # by the headers or a table, if the data does not deny it
    arrival: Arrival
    sounding: Sounding

    @classmethod
    def of(
        cls,
        recording: Recording,
        field: LegField,
        stated: Bathymetry | None,
        report: Report,
        level: bool = False,
    ) -> "Fathom":
        """`level` says that no dip is wanted, if a level bed explains the multiples."""
        arrival, wavelength = Arrival.of(recording), field.wavelength
        fathom = cls(
            recording.gather.sources[0, :2],
            recording.axis,
            wavelength,
            None,
            arrival,
            Sounding(Bathymetry.flat(0), 0),
        )

        def by_arrival() -> Sounding:
            return found(field, arrival, arrival.depth, arrival.least, arrival.most)

        def near(bed: Bathymetry) -> Sounding:
            depth = float(bed.at(arrival.place))
            leeway = LEEWAY[0] * wavelength + LEEWAY[1] * depth
            if np.ptp(bed.depths) or level or recording.neighbours >= SPIKE - 1:
                sounding = sounded(field, bed, -leeway, leeway)
                # Along a line the neighbours give the dip.
                if np.ptp(bed.depths) or sounding.score > 2 * SHOWS:
                    return sounding
            own = found(field, arrival, depth, depth - leeway, depth + leeway)
            return replace(own, shift=float(own.bed.at(0.0)) - depth)

        if stated is None:
            return replace(fathom, sounding=by_arrival())
        depth = float(stated.at(arrival.place))
        sounding = near(stated)
        agrees = (1 - LEEWAY[1]) * arrival.least < depth < (1 + LEEWAY[1]) * arrival.most
        if agrees and sounding.score > SHOWS:
            return replace(fathom, stated=stated, sounding=sounding)
        own = by_arrival()
        seen = float(own.bed.at(arrival.place))
        if own.score < max(SHOWS, 2 * sounding.score):
            return replace(fathom, stated=stated, sounding=sounding)
        if abs(seen / (FOOT * depth) - 1) < 2 * LEEWAY[1]:
            report.warn("the water depths match the multiples only as feet, so they are read so")
            stated = Bathymetry(stated.places, FOOT * stated.depths)
            return replace(fathom, stated=stated, sounding=near(stated))
        report.warn(
            f"the multiples put the sea bed at {seen:.0f} m, not the stated {depth:.0f} m, so the "
            "data's depth is used; `water_depth` in metres overrides it",
            "sea bed denied",
        )
        return replace(fathom, sounding=own)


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
    return continued(places, depths, recording.settings.velocity / recording.band.high)


def despiked(depths: Array, report: Report) -> Array:
    """Depths in order along the line, with the median around it in place of each wild one."""
    if len(depths) < SPIKE:
        return depths
    usual = ndimage.median_filter(depths, SPIKE, mode="mirror")
    wild = abs(depths - usual) > LEEWAY[1] * usual + SPIKE * np.median(abs(np.diff(depths)))
    if wild.any():
        report.warn("wild water depths were replaced by their neighbours'", "spikes")
    return np.where(wild, usual, depths)


def continued(places: Array, depths: Array, wavelength: float) -> Bathymetry:
    """A profile that goes on past each end at the dip that it has there, and then levels off."""
    parts = []
    for end, side in ((0, -1), (-1, 1)):
        reach = REACH[0] * depths[end] + REACH[1] * wavelength
        near = abs(places - places[end]) <= max(
            reach / 8, np.sort(abs(places - places[end]))[:3][-1]
        )
        dip = np.polyfit(places[near], depths[near], 1)[0] if np.ptp(places[near]) else 0.0
        bed = plane(places[end], depths[end], float(np.round(dip, 9)), reach)
        beyond = side * (bed.places - places[end]) > 1e-6
        parts.append((bed.places[beyond], bed.depths[beyond]))
    return Bathymetry(
        *(np.r_[a, b, c] for a, b, c in zip(parts[0], (places, depths), parts[1], strict=True))
    )


def along_line(own: Fathom, every: list[Fathom], report: Report) -> tuple[Bathymetry, bool]:
    """The sea bed from a shot's source, and whether it is known all along its cable.

    `every` has its neighbours' fathoms too.
    """
    every = sorted(every, key=lambda one: float(one.source @ own.axis))
    sources = np.array([(one.source - own.source) @ own.axis for one in every])
    weights = np.array([max(one.sounding.score, 0) ** 2 + 1e-9 for one in every])
    tolerance = STEADY * own.wavelength

    def usual(values: list[float] | Array, among: Array | None = None) -> float:
        say = weights if among is None else weights[among]
        order = np.argsort(values)
        return float(np.array(values)[order][np.searchsorted(np.cumsum(say[order]), say.sum() / 2)])

    stated = np.array([float(one.stated.at(0.0)) if one.stated else np.nan for one in every])
    known = ~np.isnan(stated)
    if own.stated:
        shift = usual([one.sounding.shift for one in every if one.stated], known)
        shift *= significant(abs(shift), SCATTER * own.wavelength) * (
            weights.max() > (SHOWS / 2) ** 2
        )
        if np.ptp(own.stated.depths):
            return own.stated.lowered(shift), True
        if np.ptp(stated[known]):
            bed = continued(sources[known], despiked(stated[known], report), own.wavelength)
            return bed.lowered(shift), False
    places = sources + [one.arrival.place for one in every]
    depths = np.array([float(one.sounding.bed.at(one.arrival.place)) for one in every])
    if len(every) < SPIKE:
        # Too few to show a shape: each one's plane says what the depth is here.
        dip = usual([one.sounding.dip for one in every])
        here = usual(depths + dip * (own.arrival.place - places))
        bed = own.sounding.bed
        if len(every) > 1:
            reach = REACH[0] * here + REACH[1] * own.wavelength
            bed = plane(own.arrival.place, here, dip, reach)
    else:
        # The picks show the shape, and the multiples how much too deep they are.
        picks = np.array([one.arrival.depth for one in every])
        excess = usual(picks - depths)
        if usual(abs(picks - depths - excess)) < tolerance and own.arrival.clear:
            depths = picks - excess
        bed = continued(places, _smoothed(despiked(depths, Report())), own.wavelength)
    if own.stated:
        level = own.stated.lowered(shift)
        agree = np.median(abs(depths - level.depths[0])) < tolerance / 2
        if weights.max() < SHOWS**2 or agree and (len(every) >= SPIKE or not np.ptp(bed.depths)):
            return level, False
    return bed, False


def _smoothed(depths: Array) -> Array:
    """Over about three shots, without flattening a slope at its ends."""
    padded = np.pad(depths, 4, mode="reflect", reflect_type="odd")
    return np.asarray(ndimage.gaussian_filter1d(padded, 1.0)[4:-4])


def followed(whole: WholeField, bed: Bathymetry) -> Bathymetry:
    """The bed moved to where the multiples are along the cable, if they are plainly elsewhere.

    The lags at which the data and its bounce correlate are followed by the Viterbi algorithm.
    """
    field, clock, planes = whole.field, whole.clock, whole.planes
    period = 1 / (field.high * clock.dt)
    rows = np.flatnonzero(whole.recorded)
    size = max(round(WINDOW * field.wavelength / planes.step), 1)
    if len(rows) < 4 * size:
        return bed
    waves = whole.waves * planes.fade(STEEP) * planes.s.astype(np.complex64)
    data, model = (
        clock.traces(planes.inverse(part)[rows]) for part in (waves, whole.bounced(waves, bed))
    )
    weights = balancing(data, (clock.times > whole.arrival(bed, 2))[rows], period)
    data, model = data * weights, model * weights
    nfft, edges = 2 * len(clock.times), np.arange(0, len(rows) - size // 2, size)
    cross = np.add.reduceat(np.fft.rfft(data, nfft) * np.fft.rfft(model, nfft).conj(), edges)
    sizes = np.sqrt(
        np.prod(
            [np.add.reduceat(np.sum(part**2, 1, float), edges) for part in (data, model)], axis=0
        )
    )
    # In shallow water a long lag would find the pulse's own correlation.
    most = round(8 * period * min(FARTHEST[0], FARTHEST[1] * float(bed.at(0.0)) / field.wavelength))
    ticks = np.arange(-most, most + 1)
    scores = 4 * np.fft.irfft(cross, 4 * nfft)[:, ticks] / (sizes[:, None] + 1e-30)
    cost = BEND * (np.subtract.outer(ticks, ticks) / (2 * period)) ** 2
    best, choices = -cost[len(ticks) // 2], []
    for score in scores:
        choices.append(np.argmax(best - cost, axis=1))
        best = np.max(best - cost, axis=1) + score
    path = [int(np.argmax(best))]
    for choice in choices[:0:-1]:
        path.insert(0, int(choice[path[0]]))
    still = scores[:, len(ticks) // 2].sum()
    if best.max() < max(WORTH * still, SHOWS * len(scores)):
        return bed
    middles = (whole.offsets[rows[edges]] + size * planes.step / 2) * field.leg.inline
    change = ndimage.gaussian_filter1d(ticks[path] * clock.dt / 4, 0.7, mode="nearest")
    order, places = np.argsort(middles), np.union1d(bed.places, middles)
    change = np.interp(places, middles[order], change[order]) * field.water.velocity / (2 * COSINE)
    return Bathymetry(places, np.maximum(bed.at(places) + change, bed.at(places) / 2))
