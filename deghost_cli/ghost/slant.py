"""A cable that is far from flat, as one with no birds is, found from its notches alone.

The gun's ghost and the beds notch every channel alike, but such a cable's notches move along it.
So the spectra's departures from their mean are matched with ghosts at every depth, and the Viterbi
algorithm finds the smooth path through those likelihoods. Half or twice the true depth gives a path
of the same shape, so only the shape is taken. `depth.DepthLikelihood` then scales it, and says
whether it beats the shape that the headers give.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from deghost_cli.gather import Array
from deghost_cli.geometry import depths_at
from deghost_cli.ghost.depth import (
    COARSE_STEP,
    HEADER_ERROR,
    DepthLikelihood,
    depth_spectra,
    stated_shape,
    trial_depths,
)
from deghost_cli.ghost.notches import likelihood_table
from deghost_cli.ghost.spectra import BEAM_TRACES, ShortTimeSpectra
from deghost_cli.ghost.stacks import cosine_stacks
from deghost_cli.recording import Recording

MIN_SLANT = 2 * HEADER_ERROR  # the range of log depth under which `profile` finds a cable's shape
CHANCE_GAIN = 0.1  # the L that a free shape can gain on a flat cable, most of all on a shelf
PIECES, PIECE_ROWS = 8, 3  # the straight pieces of a path, and the runs of traces in each
MAX_STEPS = 24  # of the trial depths, that a piece may cross
# The L that a path pays for its mean squared slope and curvature, in log depth and cable lengths.
SLOPE_COST, CURVATURE_COST = 0.03, 3e-4


def slanted_depths(cable: Recording, spectra: ShortTimeSpectra) -> Array | None:
    """Each receiver's depth, or None unless the notches plainly deny the shape that is stated.

    A cable of blank depth is stated to be flat. The `spectra` are its own.
    """
    if cable.count < 2 * BEAM_TRACES:
        return None  # its spectra are too few to be independent
    runs = np.arange(cable.count) * min(PIECES * PIECE_ROWS, cable.count) // cable.count
    path = COARSE_STEP * viterbi(_likelihoods(cable, spectra, runs))
    middles = np.bincount(runs, np.arange(cable.count)) / np.bincount(runs)
    logs, stated = np.interp(np.arange(cable.count), middles, path), stated_shape(cable)
    if np.ptp(logs - np.log(stated)) < MIN_SLANT:
        return None
    shape, gun = np.exp(logs - np.median(logs)), float(np.median(cable.gather.sources[:, 2]))
    before, after = (
        DepthLikelihood(cable, spectra, one, COARSE_STEP).estimates(np.nan, gun)[0]
        for one in (stated, shape)
    )
    return after.depth * shape if after.evidence - before.evidence > CHANCE_GAIN else None


def spread_depths(recording: Recording) -> Array | None:
    """The same for a whole spread, whose cables all take those of the one nearest the gun."""
    cable = recording.pressure_only().nearest(recording.count)
    if (depths := slanted_depths(cable, depth_spectra([cable]))) is None:
        return None
    return depths_at(recording.receivers.positions, np.c_[cable.receivers.positions[:, :2], depths])


def usual_depths(line: Sequence[Array | None]) -> Array | None:
    """The median of some shots' slanted depths, if most have them."""
    found = [depths for depths in line if depths is not None]
    return np.median(found, axis=0) if 2 * len(found) > len(line) else None


def slant_text(depths: Array) -> str:
    return f"the notches put the cable from {depths.min():.3g} to {depths.max():.3g} m deep"


def _likelihoods(cable: Recording, spectra: ShortTimeSpectra, runs: Array) -> Array:
    """The share of L that each run of traces has, as (run, trial depth)."""
    stacks = cosine_stacks(spectra, cable.velocity).astype(np.float32)
    means = stacks @ spectra.logs / stacks.sum(axis=1, keepdims=True)
    departures = spectra.logs - means[stacks.argmax(axis=0)]
    # The head may be too shallow for its notch to show.
    depths = trial_depths(cable, COARSE_STEP, 0.5)
    # On a grid of log delay, a wave's angle only shifts its row of the table.
    shifts = np.rint(np.log(spectra.at_cable * cable.velocity) / COARSE_STEP).astype(int)
    ticks = np.arange(shifts.min(), len(depths))
    delays = 2 * depths[0] / cable.velocity * np.exp(COARSE_STEP * ticks)
    table = likelihood_table(departures, spectra.hertz, spectra.whitening, delays)
    scores = sliding_window_view(table, len(depths), 1)[np.arange(len(table)), shifts - ticks[0]]
    shares = (np.unique(runs)[:, None] == runs[spectra.rows]) * spectra.weights.astype(np.float32)
    return np.asarray(shares @ scores / shares.sum())


def viterbi(table: Array) -> Array:
    """The column for each row that has the greatest sum, less the costs of slope and curvature.

    The path is straight between evenly spaced nodes. A state is a node's column, with the step by
    which the path came to it.
    """
    count, columns = table.shape
    pieces = count // PIECE_ROWS
    nodes, steps = np.linspace(0, count - 1, pieces + 1), np.arange(-MAX_STEPS, MAX_STEPS + 1)
    piece = np.minimum(np.arange(count) // nodes[1], pieces - 1)
    slopes = np.float32(COARSE_STEP * pieces) * steps[:, None].astype(np.float32)
    bends = CURVATURE_COST * pieces * (slopes - slopes.T) ** 2
    places, margins = np.arange(columns) + MAX_STEPS, ((0, 0), (MAX_STEPS, MAX_STEPS))
    table = np.pad(table, margins, constant_values=-np.inf)
    best = [np.zeros((len(steps), columns), np.float32)]  # at each node, by state
    for n in range(pieces):
        sums = (best[-1] - bends[..., None]).max(axis=1) - SLOPE_COST * slopes**2 / pieces
        for row in np.flatnonzero(piece == n):
            sums += table[row, places + np.rint(steps[:, None] * (row / nodes[1] - n)).astype(int)]
        sums = np.pad(sums, margins, constant_values=-np.inf)
        best.append(np.take_along_axis(sums, places - steps[:, None], axis=1))
    step, column = np.unravel_index(best[-1].argmax(), best[-1].shape)
    path = [column]
    for earlier in best[-2::-1]:
        path.append(path[-1] - steps[step])
        step = np.argmax(earlier[:, path[-1]] - bends[step])
    return np.interp(np.arange(count), nodes, path[::-1])
