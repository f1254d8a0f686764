"""Deghosting with delays searched in small windows (Zhang, Wu, Wang and Ji).

The windows' delays give each cable's depth, and the inversion then follows the sea above it. Where
that rings, as it does at waves from the side, every window keeps a delay of its own.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from deghost_cli.deghost.checks import judge
from deghost_cli.deghost.preparation import preparation
from deghost_cli.deghost.receiver_side import needed_depths
from deghost_cli.deghost.ringing import CHANCE_RINGING, MAX_RINGING, blended, ringing
from deghost_cli.deghost.section import along_line, is_section
from deghost_cli.deghost.source_side import ReceiverDeghosted, left_for_line, source_side
from deghost_cli.deghost.windowed import WindowedInversion
from deghost_cli.gather import Array, Gather, alive
from deghost_cli.geometry import cable_rows
from deghost_cli.ghost.estimate import MIN_TRACES, Estimated, Given, ghost_stages
from deghost_cli.ghost.model import of_rows
from deghost_cli.ghost.picks import Picks
from deghost_cli.ghost.profile import DepthSearch
from deghost_cli.ghost.sea_state import Surface
from deghost_cli.physics.ghost import Terms
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Stages, Step
from deghost_cli.taup.inversion import UP, Inversion

MIN_COSINE = 0.38  # to the cable's plane, of a wave from the side
SHALLOW_BIAS = 1.3  # a depth that was itself found from such waves may be too shallow by this


@dataclass(frozen=True, kw_only=True)
class AdaptiveSettings(Settings):
    search: float = 0.3
    measure: Literal["l1", "l2", "kurtosis"] = "l1"
    delays: Literal["auto", "cable", "window"] = "auto"


def stages(settings: AdaptiveSettings, channels: int | None = None, given: Given = None) -> Stages:
    """From a gather to the same without its ghosts, whatever depths its headers give."""
    if is_section(settings, channels):
        return along_line(stages, replace(settings, delays="cable"))
    deghost = Step(partial(_deghosted, settings=settings))
    return [*estimation(settings, given), deghost, *source_side(settings, "best")]


def estimation(settings: AdaptiveSettings, given: Given = None) -> list[Step]:
    """From a gather to the `Estimated` shot that is to be deghosted."""
    search = settings.search * (settings.delays != "window")
    needs = partial(needed_depths, settings=settings)
    return [
        Step(_pressure_alone),
        *preparation(settings, needs, find_blank=True, search=settings.search),
        *ghost_stages(settings, search=search, given=given),
    ]


def _pressure_alone(gather: Gather, report: Report) -> Gather:
    return gather.holding(gather.data)


def _deghosted(state: Estimated, settings: AdaptiveSettings, report: Report) -> ReceiverDeghosted:
    shot, ghost, recording = state.shot, state.ghost, state.shot.recording.under(state.ghost)
    later = left_for_line(shot, settings, report)
    log_ghost(state, settings, report)
    if later and settings.side == "source":
        return ReceiverDeghosted.untouched(state, settings)
    recorded = Terms(
        ghost=settings.side != "source", source_ghost=settings.side != "receiver" and not later
    )
    data, cables = np.zeros_like(recording.data), cable_rows(recording.gather)
    parts = [Report(report.remarks, doubts=report.doubts) for _ in cables]
    for number, (rows, part) in enumerate(zip(cables, parts, strict=True), 1):
        if alive(recording.data[rows]).sum() >= MIN_TRACES:
            one = replace(
                state,
                shot=replace(shot, recording=recording.take(rows)),
                ghost=of_rows(ghost, rows),
            )
            data[rows], picks = _one_cable(
                one, state.searches.get(number), recorded, settings, part
            )
            distances = recording.gather.distances[rows]
            report.rows += [row for some in picks for row in some.table(number, rows, distances)]
        elif recording.gather.live[rows].any():
            report.warn(
                f"cable {number} has under {MIN_TRACES} live traces, which are left as zeros"
            )
    for name in ("fit_db", "sigma"):
        if values := [part.found[name] for part in parts if name in part.found]:
            report.found[name] = round(float(np.median(values)), 2)
    return ReceiverDeghosted.of(state, shot.output(data), later)


def log_ghost(state: Estimated, settings: Settings, report: Report) -> None:
    """Put what a search found in the log, and the gun's depth in the table of windows."""
    ghost, gather = state.ghost, state.shot.recording.gather
    if state.searches:
        report.found["cable_depth"] = round(float(np.median(ghost.receiver_depths)), 2)
        report.found["wave_height"] = round(ghost.wave_height, 2)
        if np.isfinite(ghost.sigma) and not settings.sea_given:
            report.found["sigma"] = round(ghost.sigma, 2)
    if state.line and settings.side != "receiver":
        report.found["gun_depth"] = round(ghost.source_depth, 2)
        first, depth = np.zeros(1, int), np.array([ghost.source_depth])
        delay, score = 2 * depth / state.shot.recording.velocity, np.array([state.gun_margin])
        picks = Picks("source", first, gather.times[:1], delay, depth, score)
        report.rows += picks.table(1, first, gather.distances)


def _one_cable(
    state: Estimated,
    search: DepthSearch | None,
    recorded: Terms,
    settings: AdaptiveSettings,
    report: Report,
) -> tuple[Array, list[Picks]]:
    """The inversion with the cable's delays, and where that rings, the one with each window's."""
    recording, share = state.shot.recording, 1.0
    if settings.delays == "window":
        data, picks = _by_window(state, recorded, settings, report)
    else:
        tested = settings.delays == "auto" and recorded.ghost
        data, picks, level = _by_cable(state, search, recorded, tested, report)
        share = float(np.interp(level, [CHANCE_RINGING, MAX_RINGING], [0, 1]))
        if share:
            report.detail("one depth leaves ringing, so each window there has a delay of its own")
            # The log and the table give the inversion that has the greater share.
            other, own = _by_window(state, recorded, settings, report if share > 0.5 else Report())
            data += np.float32(share) * (blended(data, other, recording) - data)
            picks = own if share > 0.5 else picks
    judge(
        recording,
        data,
        report,
        notches=recorded.ghost and settings.delays != "window",
        by_window=share > 0.5,
        searched=True,
        line=state.line[1:],
        ghosts=recorded,
    )
    return data, picks


def _by_cable(
    state: Estimated, search: DepthSearch | None, recorded: Terms, tested: bool, report: Report
) -> tuple[Array, list[Picks], float]:
    """The result from the cable's depths and the sea, its picks, and its ringing if `tested`."""
    recording, ghost, picks = state.shot.recording, state.ghost, []
    inversion = Inversion(recording, recorded, ghost=ghost, purpose="best")
    solved = list(inversion.solve())
    # Ringing is measured with the source ghost left in, as the input has it.
    wanted = [UP] + [Terms(source_ghost=True)] * (tested and recorded.source_ghost)
    fields = inversion.predict(wanted, report, solved=solved)
    if search:
        own = search.picks(ghost.receiver_depths)
        picks = [Surface.of(inversion, solved).under(own, ghost.wave_height)]
    return fields[0], picks, ringing(recording, fields[-1]) if tested else 0.0


def _by_window(
    state: Estimated, recorded: Terms, settings: AdaptiveSettings, report: Report
) -> tuple[Array, list[Picks]]:
    longest = (1 + settings.search) * (SHALLOW_BIAS if state.shot.depth_found else 1)
    windowed = WindowedInversion(
        state.shot.recording,
        recorded,
        state.ghost,
        (MIN_COSINE, longest),
        settings.measure,
        not settings.sea_given,
    )
    (data,) = windowed.predict([UP], report)
    if windowed.sigmas:
        report.found["sigma"] = float(np.median(windowed.sigmas))
    return data, windowed.picks
