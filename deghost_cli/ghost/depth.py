"""The estimator of depth: one likelihood over every depth of the cable and of the gun.

The log spectra of the near traces are matched by the sum of two ghosts' (see `notches`):

    L(cable, gun) = <y^2> - <(y - a g(cable) - a g(gun))^2>

Half or a third of the true depth explains only some of the notches, and so scores less. Depths in
the headers enter as a prior, and the water layer's ripple is projected out (see `water_depth`).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from deghost_cli.dsp.fourier import power
from deghost_cli.gather import Array, Gather
from deghost_cli.ghost.notches import FAINT_STRENGTH, ghost_log_power, water_ripple
from deghost_cli.ghost.spectra import ShortTimeSpectra
from deghost_cli.ghost.stacks import Stacks
from deghost_cli.ghost.water_depth import water_layer_depth
from deghost_cli.recording import Recording
from deghost_cli.report import Report

NEAR_TRACES = 72  # whose events are steepest
# The depths that are tried, half a percent apart: from one whose delay is so many periods of the
# band's top, and whose notch is above that, to one of so many periods of the band's upper edge.
SHORTEST_PERIODS, LONGEST_PERIODS, DEPTH_STEP = 0.8, 12, 0.005
COARSE_STEP = 0.015  # the same step, where a depth is only to be checked or will be refined
# Of what changes with angle, as a notch does. What all angles share may be the recorder's high cut.
ANGLE_WEIGHT = 1.2
CHANCE_LIKELIHOOD = 0.03  # the L that geology alone can score
EDGE_LIKELIHOOD = 0.06  # and the band's edge, where it passes for the notch of a deeper gun
HEADER_ERROR = 0.1  # the usual error of a stated depth, as a share; larger ones are not rare
# Surveys put the first notches near the top of the band. So a depth that is not stated costs this
# much L for each factor of e beyond so many of the shortest: of the cable, and of the gun.
CABLE_PRIOR, GUN_PRIOR = (0.06, 1.9), (0.2, 1.0)


@dataclass(frozen=True)
class DepthEstimate:
    depth: float
    margin: float  # by which it beats every depth that is more than HEADER_ERROR away
    evidence: float  # by which it beats the stated depth, or with none, there being no notch

    @property
    def shows(self) -> bool:
        """Whether there is a notch at all."""
        return self.evidence >= 1.5 * CHANCE_LIKELIHOOD

    @property
    def certain(self) -> bool:
        """Whether there is one that no other depth explains as well."""
        return self.shows and self.margin >= CHANCE_LIKELIHOOD


class DepthLikelihood:
    """L as a `table` (cable, gun) over `depths`."""

    def __init__(self, own: Recording, spectra: ShortTimeSpectra, shape: Array, step: float):
        """`shape` has each receiver's depth over that of the cable."""
        stacks, hertz = Stacks(spectra, own.velocity, shape), spectra.hertz
        bed = water_layer_depth(own, spectra, trial_depths(own, DEPTH_STEP))
        self.depths = trial_depths(own, step, bed=bed)
        ripple = water_ripple(2 * bed * stacks.in_water, hertz, spectra.whitening)

        def whitened(logs: Array) -> Array:
            white = logs @ spectra.whitening
            for direction in ripple:
                white -= np.sum(white * direction, axis=-1, keepdims=True) * direction
            shared = np.sum(white * stacks.weights**2, axis=-2, keepdims=True)
            white = shared + ANGLE_WEIGHT * (white - shared)
            return np.asarray(white * stacks.weights).reshape(*logs.shape[:-2], -1)

        y = whitened(stacks.logs)
        cable, gun = (
            whitened(ghost_log_power(2 * np.outer(self.depths, q), hertz))
            for q in (stacks.at_cable, stacks.at_gun)
        )
        match = np.add.outer(cable @ y, gun @ y)
        size = np.add.outer(power(cable).sum(axis=1), power(gun).sum(axis=1)) + 2 * cable @ gun.T
        strength = (match / (size + 1e-30)).clip(FAINT_STRENGTH, 1)
        self.table = strength * (2 * match - strength * size)

    @classmethod
    def of(cls, line: Sequence[Recording]) -> "DepthLikelihood":
        """`line` has the near traces of a shot, and then those of its neighbours."""
        return cls(line[0], depth_spectra(line), stated_shape(line[0]), DEPTH_STEP)

    def at(self, cable: float, gun: float) -> float:
        """L for one pair of depths. A blank gun is taken to have no notch in the band."""
        row, column = (abs(self.depths - depth).argmin() for depth in np.nan_to_num([cable, gun]))
        return float(self.table[row, column])

    def estimates(self, cable: float, gun: float) -> tuple[DepthEstimate, DepthEstimate]:
        """The most probable depths of the cable and the gun, given the stated ones or NaN."""
        logs, (cost, usual) = np.log(self.depths / self.depths[0]), CABLE_PRIOR

        def prior(stated: float, cost: float, usual: float) -> Array:
            if np.isnan(stated):
                return np.asarray(cost * (logs - np.log(usual)).clip(0))
            error = logs - np.log(max(stated / self.depths[0], 1))
            return np.asarray(
                cost * error.clip(0) + CHANCE_LIKELIHOOD * np.log1p((error / HEADER_ERROR) ** 2)
            )

        def peak(scores: Array, stated: float) -> DepthEstimate:
            best = int(np.argmax(scores))
            rival = scores[abs(logs - logs[best]) > HEADER_ERROR].max()
            default = np.interp(np.nan_to_num(stated), self.depths, scores)
            margins = scores[best] - rival, scores[best] - default
            return DepthEstimate(float(self.depths[best]), *map(float, margins))

        scores = (self.table - prior(gun, *GUN_PRIOR)).max(axis=1) - prior(cable, cost, usual)
        # The gun's strict prior keeps ripple from passing for a second ghost that moves the cable.
        # Once that is placed, the gun is only held to be the shallower.
        found = peak(scores, cable)
        gun_prior = prior(gun, cost, 1.0) + CHANCE_LIKELIHOOD * (
            self.depths > found.depth
        ) * np.isnan(gun)
        return found, peak(self.table[np.argmax(scores)] - gun_prior, gun)


def depth_spectra(line: Sequence[Recording]) -> ShortTimeSpectra:
    """Those in windows that are long enough for any depth."""
    return ShortTimeSpectra.along(line, LONGEST_PERIODS / line[0].band.high)


def stated_shape(recording: Recording) -> Array:
    """Each receiver's stated depth over their median; ones if they are blank."""
    depths = recording.gather.receivers[:, 2]
    return np.asarray(depths / np.median(depths)) if (depths > 0).all() else np.ones(len(depths))


def trial_depths(recording: Recording, step: float, share: float = 1.0, bed: float = 0.0) -> Array:
    """Those that are tried, from a `share` of the one whose notch is just above the band.

    They end above the headers' sea bed, or above one that was found at the depth `bed`.
    """
    shallowest = SHORTEST_PERIODS * recording.velocity / (2 * recording.band.top)
    deepest = LONGEST_PERIODS * recording.wavelength / 2
    if (water := recording.gather.water_depths) is not None and not recording.on_sea_bed:
        bed = water.min()
    if bed:
        # The water layer rings with notches like those of a cable on the sea bed.
        deepest = np.clip((1 - 2 * HEADER_ERROR) * bed, 2 * shallowest, deepest)
    return np.exp(np.arange(np.log(share * shallowest), np.log(deepest), step))


def near_traces(recording: Recording) -> Recording:
    """As little of a shot as shows its ghosts."""
    near = recording.pressure_only().nearest(NEAR_TRACES)
    return replace(near, gather=near.gather.holding(near.data), usable=None)


def in_line(notes: dict[int, Recording | None]) -> list[Recording]:
    """The near traces of a shot, which are under 0, and then those of its neighbours."""
    return [near for _, near in sorted(notes.items(), key=lambda note: note[0] != 0) if near]


def with_found_depths(
    gather: Gather, line: Sequence[Recording], wanted: tuple[bool, bool], report: Report
) -> Gather:
    """The gather with the `wanted` depths, of the receivers and of the source, from the notches.

    Those are blank in the `line`.
    """
    own = line[0].gather
    stated = [float(np.median(ends[:, 2])) for ends in (own.receivers, own.sources)]
    estimates = DepthLikelihood.of(line).estimates(*stated)
    if np.isnan(stated).all() and estimates[1].depth <= estimates[0].depth:
        report.note(
            "where the two ghosts follow the same angles, the deeper is taken as the cable's; "
            "give either depth in metres to say otherwise"
        )
    found: list[float | None] = [None, None]
    for n in np.flatnonzero(wanted):
        end, estimate = ("receiver", "source")[n], estimates[n]
        found[n] = report.found[f"{end}_depth"] = round(estimate.depth, 2)
        remedy = f"give `{end}_depth` in metres if it is known"
        if not estimate.shows:
            text = f"no {end} ghost notch shows below {line[0].band.top:.0f} Hz"
            report.doubt("faint-notch", f"{text}, so {estimate.depth:.3g} m is a guess", remedy)
        elif not estimate.certain:
            text = (
                f"other depths explain the {end} ghost's notches as well as {estimate.depth:.3g} m"
            )
            report.doubt("faint-notch", text, remedy)
    return gather.at_depths(*found)
