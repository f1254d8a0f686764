"""The stage that makes a shot's `GhostModel`.

The nominal depths are the headers', or those of `depth.DepthLikelihood`. A search then finds the
gun's depth and each cable's profile near them, and a coarse inversion finds the sea state.
That changes slowly, so along a line it is found on only some shots, which lend it to the others.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from deghost_cli.dsp.statistics import significant
from deghost_cli.gather import Array, alive
from deghost_cli.geometry import cable_rows
from deghost_cli.ghost.depth import (
    DEPTH_STEP,
    EDGE_LIKELIHOOD,
    DepthLikelihood,
    in_line,
    near_traces,
    trial_depths,
)
from deghost_cli.ghost.model import GhostModel, of_rows, stated_ghost
from deghost_cli.ghost.profile import DepthSearch, ProfileLikelihood
from deghost_cli.ghost.sea_state import has_drifted, sparsity, with_sea_state
from deghost_cli.ghost.slant import slant_text, slanted_depths, usual_depths
from deghost_cli.ghost.spectra import ShortTimeSpectra
from deghost_cli.ghost.water_depth import water_layer_depth
from deghost_cli.preprocess.shot import Preprocessed
from deghost_cli.recording import Recording
from deghost_cli.removed import GHOSTS
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Notes, Step

POOLED_SHOTS = 4  # on each side, that an estimate draws on: enough to outvote two odd ones
MIN_TRACES = 4  # live ones: fewer hold no dips
SEA_STATE_SHOTS = 3  # one in so many has it estimated, so most are next to such a shot
Given = Callable[[], GhostModel] | None  # a program's own models, one for each shot in turn


@dataclass(frozen=True, eq=False)
class Estimated:
    """A preprocessed shot and its ghost model."""

    shot: Preprocessed
    ghost: GhostModel
    searches: dict[int, DepthSearch] = field(default_factory=dict)  # by the cable's number
    slanted: dict[int, Array | None] = field(default_factory=dict)  # their `slanted_depths`
    line: list[Recording] = field(default_factory=list)  # its near traces, and its neighbours'
    gun_margin: float = 0.0  # of the gun's depth, if that was searched
    lent: GhostModel | None = None  # its sea state, with the changes of depth in place of depths
    borrows: bool = False  # whether it waits for a neighbour's


@dataclass(frozen=True, eq=False)
class _Note:
    """What a shot's notches tell its neighbours."""

    near: Recording
    profiles: dict[int, ProfileLikelihood]  # by the cable's number
    slanted: dict[int, Array | None]


def estimate_ghost(shot: Preprocessed, settings: Settings, sea: bool = True) -> GhostModel:
    """The model of a shot alone, at its nominal depths. With `sea`, those are refined."""
    state = Estimated(shot, stated_ghost(shot.recording.gather, settings.water))
    return (_with_sea(state, settings, shot.depth_found, wait=False) if sea else state).ghost


def ghost_stages(
    settings: Settings,
    sea: Callable[[Recording], bool] | None = None,
    search: float = 0.0,
    given: Given = None,
) -> list[Step]:
    """The stages from a `Preprocessed` shot to an `Estimated` one.

    Parameters
    ----------
    settings : Settings
        They say which ghosts are wanted, and what is known of the sea.
    sea : callable, optional
        Whether a recording's inversion will follow the sea surface, which is then estimated.
    search : float
        The share of the nominal depths within which others are searched; 0 for no search.
    given : callable, optional
        It gives the models, and nothing is estimated.
    """
    reach = settings.reach(POOLED_SHOTS)
    borrowed = Step(partial(_borrowed, settings=settings), _lent, min(reach, SEA_STATE_SHOTS - 1))
    if given or not search:
        return [Step(partial(_unsearched, settings=settings, sea=sea, given=given)), borrowed]
    return [
        Step(partial(_searched, settings=settings, search=search)),
        Step(partial(_pooled, settings=settings, search=search), _note, reach),
        borrowed,
    ]


def _unsearched(
    shot: Preprocessed,
    settings: Settings,
    sea: Callable[[Recording], bool] | None,
    given: Given,
    report: Report,
) -> Estimated:
    state = Estimated(
        shot, given() if given else stated_ghost(shot.recording.gather, settings.water)
    )
    wanted = not given and sea and sea(shot.recording)
    return _with_sea(state, settings, shot.depth_found) if wanted else state


def _searched(shot: Preprocessed, settings: Settings, search: float, report: Report) -> Estimated:
    recording, ghost = shot.recording, stated_ghost(shot.recording.gather, settings.water)
    searches, slanted = {}, {}
    for number, rows in enumerate(cable_rows(recording.gather) * (settings.side != "source"), 1):
        if alive(recording.data[rows]).sum() >= MIN_TRACES:
            nominal = ghost.receiver_depths[rows]
            longest = 2 * nominal.max() * (1 + search) / recording.velocity
            spectra = ShortTimeSpectra.of(cable := recording.take(rows), longest)
            slanted[number] = None if shot.depth_found else slanted_depths(cable, spectra)
            if ghost.source_depth > 0 and GHOSTS["source"] not in recording.gather.removed:
                spectra = spectra.less_source_ghost(ghost.source_depth)
            water = water_layer_depth(cable, spectra, trial_depths(cable, DEPTH_STEP))
            searches[number] = DepthSearch(spectra, nominal, search, water)
    # Nothing that was taken off is put back, so it need not wait for the neighbours.
    shot = replace(shot, direct_part=None, noise=None)
    return Estimated(shot, ghost, searches, slanted, [near_traces(recording)])


def _note(state: Estimated) -> _Note:
    profiles = {number: one.by_trace() for number, one in state.searches.items()}
    return _Note(state.line[0], profiles, state.slanted)


def _pooled(
    state: Estimated, notes: Notes, settings: Settings, search: float, report: Report
) -> Estimated:
    state = replace(state, line=in_line({apart: note.near for apart, note in notes.items()}))
    if settings.side != "receiver":
        state = _with_gun_depth(state, search)
    if not state.searches:
        return state
    nominal = state.ghost.receiver_depths
    for number in notes[0].profiles:
        state = _with_profile(state, number, notes, search, report)
    kept = np.allclose(state.ghost.receiver_depths, nominal, DEPTH_STEP)
    return _with_sea(state, settings, searched=state.shot.depth_found or not kept)


def _with_gun_depth(state: Estimated, search: float) -> Estimated:
    cable, stated = np.median(state.line[0].gather.receivers[:, 2]), state.ghost.source_depth
    gun = DepthLikelihood.of(state.line).estimates(float(cable), stated)[1]
    belief = significant(gun.evidence, EDGE_LIKELIHOOD)
    change = belief * np.clip(gun.depth / stated - 1, -search, search)
    ghost = replace(state.ghost, source_depth=float(stated * (1 + change)))
    return replace(state, ghost=ghost, gun_margin=gun.margin)


def _with_profile(
    state: Estimated, number: int, notes: Notes, search: float, report: Report
) -> Estimated:
    """The depths of one cable. The neighbours outvote a shot whose notches mislead."""
    recording, own = state.shot.recording, notes[0].profiles[number]
    rows, depths = cable_rows(recording.gather)[number - 1], state.ghost.receiver_depths.copy()
    alike = {
        apart: note
        for apart, note in notes.items()
        if number in note.profiles and len(note.profiles[number].nominal) == len(rows)
    }
    sparse = partial(sparsity, recording.take(rows), of_rows(state.ghost, rows))
    others = [note.profiles[number] for apart, note in alike.items() if apart]
    depths[rows] = own.depths(others, state.shot.depth_found, sparse)
    slanted = usual_depths([note.slanted[number] for note in alike.values()])
    if slanted is not None and abs(slanted / own.nominal - 1).min() < search:
        stated = state.searches[number]
        afresh = DepthSearch(stated.spectra, slanted, search, stated.water_depth)
        found = afresh.by_trace().depths([], True, sparse)
        # A smooth path can stray from a cable that undulates, out of the search's reach.
        if afresh.picks(found).scores.sum() > stated.picks(depths[rows]).scores.sum():
            depths[rows], state = found, replace(state, searches=state.searches | {number: afresh})
            report.note(slant_text(found), "slant")
    return replace(state, ghost=replace(state.ghost, receiver_depths=depths))


def _with_sea(state: Estimated, settings: Settings, searched: bool, wait: bool = True) -> Estimated:
    """Depths that were `searched` have errors of their own, so no neighbour can refine them."""
    recording, before = state.shot.recording, state.ghost
    if (
        wait
        and not searched
        and state.shot.neighbours
        and recording.gather.number % SEA_STATE_SHOTS
    ):
        return replace(state, borrows=True)
    ghost = with_sea_state(recording, before, not settings.sea_given, searched)
    lent = replace(ghost, receiver_depths=ghost.receiver_depths - before.receiver_depths)
    return replace(state, ghost=ghost, lent=None if searched else lent, borrows=False)


def _lent(state: Estimated) -> GhostModel | None:
    return state.lent


def _borrowed(state: Estimated, notes: Notes, settings: Settings, report: Report) -> Estimated:
    if not state.borrows:
        return state
    own = state.ghost
    for apart in sorted(notes, key=lambda apart: (abs(apart), apart)):
        if (lent := notes[apart]) and len(lent.receiver_depths) == len(own.receiver_depths):
            depths = own.receiver_depths + lent.receiver_depths
            ghost = replace(lent, receiver_depths=depths, source_depth=own.source_depth)
            if lent.receiver_depths.any() and has_drifted(state.shot.recording, ghost):
                break
            return replace(state, ghost=ghost)
    return _with_sea(state, settings, searched=False, wait=False)
