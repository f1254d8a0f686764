"""Tow depths: as the user gives them, or from the ghosts in the data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.ghost.spectra import HIGHEST, ShortTimeSpectra
from deghost_cli.physics.water import Water
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings

RANGE = 8  # from the shallowest depth whose notch is in the band, to the deepest that is tried
TRIALS = 360  # depths, about half a percent apart
LIKE_FIRST, FAINTER = 0.6, 0.125  # of the first ghost's score: what a suspect second needs, or any
TREND = 5  # the degree of a stretch's own log spectrum: enough to follow the band's edge
TRACES = 40  # the nearest, whose events are steepest
WANDER = 0.04  # a real cable strays by this share of its depth, so each place may take its best
PLACE = 8  # traces that make one place
APART = 0.1  # two ghosts are told apart if their depths differ by this share
POOLED = 4  # shots, beyond which every other one serves only to show its neighbours' dips
TRIED = 4  # peaks that are each tried as one of two ghosts
HIDDEN = 1.5  # such a pair must do this many times better than the highest peak's pair
RIPPLE = 0.006  # the score that a bubble or a thin bed can earn for each notch beyond the first
DIFFERING = 0.02  # the share by which a ghost's delay must depend on the end, to tell anything
TOLD = 1.07  # times the score of the other way round, at which two ghosts are told apart
FAINT, CLEAR = 0.001, 0.008  # falls in log rms: the least that is a ghost, and a sure one


class Scan:
    """Every depth that the band can show, tried on the nearest traces."""

    def __init__(self, recording: Recording, line: Sequence[Recording] = ()):
        """`line` has the near traces of this shot and its neighbours, in order, to be pooled."""
        velocity = recording.settings.velocity
        shallowest = velocity / (2 * HIGHEST * recording.band.top)
        deepest, water = RANGE * shallowest, recording.gather.water_depths
        if water is not None and not recording.on_sea_bed:
            # The water layer rings with notches like those of a cable on the sea bed.
            deepest = np.clip((1 - APART) * water.min(), 2 * shallowest, deepest)
        self.depths = np.geomspace(shallowest, deepest, TRIALS)
        self.leeway = int(WANDER / np.log(self.depths[1] / self.depths[0]))
        notches = 2 * self.depths * recording.band.high / velocity
        self.unlikely = RIPPLE * (notches - 1).clip(0)
        self._scores: dict[tuple[float | None, bool], tuple[Array, Array]] = {}
        self.near = recording.pressure_only().nearest(TRACES)
        shots = [replace(shot, band=self.near.band) for shot in line or [self.near]]
        parts = [
            ShortTimeSpectra.of(
                shots[n],
                self.depths[-1] / velocity,
                beside=[shots[k] for k in (n - 1, n + 1) if 0 <= k < len(shots)],
            )
            for n in range(len(shots) > POOLED, len(shots), 1 + (len(shots) > POOLED))
        ]
        self.stretches = ShortTimeSpectra.pooled(parts, TRACES)

    def scores(self, other: float | None = None, gun: bool = False) -> tuple[Array, Array]:
        """For each depth of the cable, or of the `gun`: lenient scores and strict ones.

        A ghost of the other end, at the `other` depth, is first taken off.
        """
        if (other, gun) not in self._scores:
            self._scores[other, gun] = self._scanned(other, gun)
        return self._scores[other, gun]

    def _scanned(self, other: float | None, gun: bool) -> tuple[Array, Array]:
        stretches = self.stretches.other_end() if gun else self.stretches
        if other is not None:
            stretches = stretches.other_end().without_ghost(other).other_end()
        places, weights = stretches.rows // PLACE, stretches.weights / stretches.weights.sum()
        by_place = (
            (places == np.unique(places)[:, None]) * weights @ stretches.scan(self.depths, TREND)
        )
        leeway = self.leeway
        by_place -= self.unlikely / len(by_place)
        by_place[:, :leeway] = by_place[:, -leeway:] = -1
        return ndimage.maximum_filter1d(by_place, 2 * leeway + 1).sum(axis=0), by_place.sum(axis=0)

    def peaks(self, other: float | None = None, gun: bool = False) -> list[tuple[float, float]]:
        """The depths and scores of the highest few peaks, the highest first."""
        lenient, strict = self.scores(other, gun)
        logs = np.log(self.depths)
        found: list[tuple[float, float]] = []
        tops = np.flatnonzero(lenient == ndimage.maximum_filter1d(lenient, 4 * self.leeway + 1))
        for best in tops[np.argsort(-lenient[tops], kind="stable")]:
            best, score = self._deepened(lenient, best, other is not None)
            near = abs(logs - logs[best]) <= WANDER
            depth = float(self.depths[near][np.argmax(strict[near])])
            if all(abs(depth / known - 1) > APART for known, _ in found):
                found.append((depth, score))
        return found[:TRIED]

    def _deepened(self, scores: Array, peak: int, alone: bool) -> tuple[int, float]:
        """The deeper ghost of which a peak explains only every second or third notch, if any.

        No ghost explains the notches of a multiple of its own depth, so even a modest score there
        is the better answer. If the ghost is `alone`, peaks at a half and a third suffice.
        """

        def best_near(ratio: float) -> tuple[int, float]:
            near = abs(np.log(self.depths / self.depths[peak] / ratio)) <= WANDER
            there = np.where(near, scores, -np.inf)
            return int(np.argmax(there)), float(there.max())

        for multiple, sibling in ((2, 2 / 3), (3, 3 / 2)):
            deeper, score = best_near(multiple)
            both = best_near(sibling)[1] > max(scores[peak] / 3, CLEAR)
            if both and score > (-CLEAR if alone else CLEAR):
                return deeper, max(score, float(scores[peak]))
        deeper, score = best_near(2)
        if score > max(scores[peak] / 2, CLEAR):
            return self._deepened(scores, deeper, alone)
        return peak, float(scores[peak])


def ghosts(scan: Scan, gun: bool = False) -> list[tuple[float, float]]:
    """The depths and scores of the one or two ghosts that show, the clearer first.

    That one is taken to follow the angles at the `gun`, or else those at the cable.
    """
    pairs = [(peak, scan.peaks(peak[0], not gun)[0]) for peak in scan.peaks(None, gun)]
    first, second = pairs[0]
    # Two strong ghosts hide each other, and show only once one is taken off.
    one, other = max(pairs, key=lambda pair: pair[0][1] + pair[1][1])
    if one[1] + other[1] > HIDDEN * (max(first[1], 0) + max(second[1], 0) + CLEAR):
        first, second = scan.peaks(other[0], gun)[0], other
    # What is left of a strong ghost can pass for a faint one, above all at half or twice its depth,
    # where their notches coincide.
    octaves = abs(np.log2(second[0] / first[0]))
    # A deeper ghost has more of its notches in the band, and would not be much the fainter.
    suspect = abs(octaves - 1) < 2 * WANDER or second[0] > first[0]
    least = first[1] * (LIKE_FIRST if suspect else FAINTER)
    real = second[1] > max(least, 2 * FAINT) and octaves > np.log2(1 + APART)
    if real:
        first = scan.peaks(second[0], gun)[0]
    shows = first[1] + np.interp(first[0], scan.depths, scan.unlikely) > FAINT and first[1] > -FAINT
    return [first, second][: int(shows) * (1 + real)]


def near_traces(recording: Recording) -> Recording:
    """As little of a shot as shows its ghosts."""
    near = recording.pressure_only().nearest(TRACES)
    gather = near.gather.holding(near.data)
    return replace(near, gather=gather, signature=None, direct_part=None, noise=None, usable=None)


def with_given_depths(gather: Gather, settings: Settings) -> Gather:
    """The gather with the depths that the user gave as numbers."""
    return gather.at_depths(
        *(
            None if depth is None or isinstance(depth, str) else depth
            for depth in (settings.receiver_depth, settings.source_depth)
        )
    )


def by_end(scan: Scan) -> tuple[list[tuple[float, float]], bool | None]:
    """The ghosts, and whether the first is the gun's, if dips along the line tell."""
    at_cable, some = ghosts(scan), scan.stretches
    differing = abs(np.log(some.at_gun / some.vertical)) > DIFFERING
    if np.average(differing, weights=some.weights) < 1 / 3:  # noise alone turns a few
        return at_cable, None
    ways = at_cable, ghosts(scan, gun=True)
    cable, gun = (
        sum(max(score, 0) for _, score in (way[0], scan.peaks(way[0][0], not end)[0])) if way else 0
        for way, end in zip(ways, (False, True), strict=True)
    )
    # Either way may have found either ghost first, so the two ways can mean the same.
    guns = [way[-end][0] for way, end in zip(ways, (1, 0), strict=True) if len(way) == 2]
    agree = len(guns) == 2 and abs(guns[0] / guns[1] - 1) < APART
    if agree or max(cable, gun) + CLEAR > TOLD * (min(cable, gun) + CLEAR):
        return ways[gun > cable], gun > cable
    return max(ways, key=len), None


def with_found_depths(recording: Recording, near: dict[int, Recording], report: Report) -> Gather:
    """The gather with the depths that are to come from the data.

    `near` has the cleaned nearest traces of the shot, under 0, and of its neighbours.
    """
    gather, settings = recording.gather, recording.settings
    scan = Scan(near[0], list(near.values()))
    find_cable, find_gun = settings.receiver_depth == "auto", settings.source_depth == "auto"
    cable, gun = (
        None if find or np.isnan(ends[:, 2]).any() else float(np.median(ends[:, 2]))
        for find, ends in ((find_cable, gather.receivers), (find_gun, gather.sources))
    )
    known, (seen, gun_first) = gun if cable is None else cable, by_end(scan)
    if gun_first and len(seen) == 1 and find_cable and known is None:
        # The one clear ghost is the gun's, so the cable's is a faint one or none.
        cable_ghost = scan.peaks(seen[0][0])[0]
        seen = [*seen, cable_ghost] if cable_ghost[1] > FAINT else []
    others = [ghost for ghost in seen if known is None or abs(ghost[0] / known - 1) > APART]
    if known is not None:
        # One notch, where the gun's should be, means that the cable is at the gun's depth.
        seen = others[:1] or seen * find_cable
        # With the gun's ghost off, no pair of ghosts can be mistaken for one, or one for a pair.
        # But taking it off would make ripples of mere noise, so some ghost must be clear already.
        if (
            find_cable
            and others
            and others[0][1] > CLEAR
            and (own := scan.peaks(known)[0])[1] > CLEAR
        ):
            seen = [own]
    depths = sorted(depth for depth, _ in seen)
    if seen and (seen[0][1] < CLEAR or find_cable and gun_first and seen[-1][1] < CLEAR / 2):
        report.doubt(
            "faint-notch",
            "the ghost notches are faint, so the depth found is uncertain",
            "give the depth in metres if it is known",
        )
    if len(depths) < find_cable + find_gun:
        which = "source" if depths or not find_cable else "receiver"
        raise DeghostError(
            f"no {which} ghost notch shows below {near[0].band.top:.0f} Hz, so "
            f"its depth cannot be found; give `{which}_depth` in metres"
        )
    if gun_first is not None and len(seen) == 2:
        depths = [depth for depth, _ in seen[:: 1 if gun_first else -1]]
    elif known is None:
        report.note(
            "the two ghosts follow the same angles here, so the deeper is taken as the "
            "cable's; give either depth in metres to say otherwise"
        )
    if find_cable:
        cable = report.found["receiver_depth"] = round(depths[-1], 2)
    if find_gun:
        gun = report.found["source_depth"] = round(depths[0], 2)
    return gather.at_depths(cable if find_cable else None, gun if find_gun else None)


def require_depths(gather: Gather, receiver: bool, source: bool) -> None:
    if receiver and np.isnan(gather.receivers[:, 2]).any():
        raise DeghostError(
            "no receiver depth in bytes 41-44; give `receiver_depth` in metres or "
            "auto, or `header` receiver-depth=BYTE"
        )
    if source and np.isnan(gather.sources[:, 2]).any():
        raise DeghostError(
            "no source depth in bytes 45-52; give `source_depth` in metres or "
            "auto, or `header` source-depth=BYTE"
        )
    for name, ends, needed in (
        ("receiver", gather.receivers, receiver),
        ("source", gather.sources, source),
    ):
        if needed and ends[:, 2].max() > gather.times[-1] * Water().velocity:
            raise DeghostError(
                f"a {name} depth of {ends[:, 2].max():g} m is beyond the record's "
                f"reach; check the scalar in bytes 69-70 and `dt`, or give `{name}_depth`"
            )
