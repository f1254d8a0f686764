"""Deghosting with delays searched in small windows (Zhang, Wu, Wang and Ji).

The windows' delays give a cable's depth, and the inversion then follows the sea above it. As far
as waves come from the side instead, every window keeps a delay of its own.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, cast

import numpy as np

from deghost_cli.deghost.checks import judge
from deghost_cli.deghost.preparation import FEWEST, POOLED, Draft, preparation, screened
from deghost_cli.deghost.receiver_side import finished, one_shot
from deghost_cli.deghost.section import along_line, is_section
from deghost_cli.deghost.source_side import Halfway, left_for_line, source_side
from deghost_cli.deghost.windowed import WindowedInversion
from deghost_cli.gather import Array, Gather, alive
from deghost_cli.geometry import cable_rows
from deghost_cli.ghost.depth import APART, TREND, Scan, ghosts
from deghost_cli.ghost.picks import Picks
from deghost_cli.ghost.profile import Evidence, Search, stray_share
from deghost_cli.ghost.sea_state import ADRIFT, Surface, probed, surveyed, with_slack
from deghost_cli.ghost.spectra import ShortTimeSpectra
from deghost_cli.physics.ghost import Terms
from deghost_cli.preprocess.cleaning import with_gaps_filled
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Notes, Stages, Step
from deghost_cli.taup.inversion import UP, Inversion

STEEPEST = 0.38  # the least cosine, to the cable's plane, of a wave from the side
SHORTENED = 1.3  # a depth that was itself found from such waves may be too shallow by this
IN_LINE = 0.15  # the weight of stray windows on a cable in line with the source
STRAYS = 0.025, 0.05  # the shares of stray windows between which they take over from the cable


@dataclass(frozen=True, kw_only=True)
class AdaptiveSettings(Settings):
    search: float = 0.3
    measure: Literal["l1", "l2", "kurtosis"] = "l1"
    delays: Literal["auto", "cable", "window"] = "auto"


def deghost_adaptive(
    gather: Gather, settings: AdaptiveSettings | None = None, report: Report | None = None
) -> Gather:
    """The gather without the ghosts of `settings.side`, whatever depths its headers give."""
    return one_shot(stages(settings or AdaptiveSettings()), gather, report)


def stages(settings: AdaptiveSettings, channels: int | None = None) -> Stages:
    if is_section(settings, channels):
        return along_line(deghost_adaptive, replace(settings, delays="cable"))
    return [
        Step(partial(_screened, settings=settings)),
        *preparation(settings),
        Step(_searched),
        Step(_deghosted, _evidence, settings.reach(POOLED)),
        *source_side(settings, (settings.search, settings.measure)),
    ]


@dataclass(frozen=True, eq=False)
class _Searched:
    recording: Recording
    cables: dict[
        int, tuple[Array, ShortTimeSpectra | None, Search | None]
    ]  # by number, with their rows


def _screened(gather: Gather, settings: AdaptiveSettings, report: Report) -> Draft:
    gather = gather.holding(gather.data)
    if settings.side != "source" and np.isnan(gather.receivers[:, 2]).any():
        settings = replace(settings, receiver_depth=settings.receiver_depth or "auto")
    if settings.side != "receiver" and np.isnan(gather.sources[:, 2]).any():
        settings = replace(settings, source_depth=settings.source_depth or "auto")
    return screened(
        gather, settings, report, settings.side != "source", settings.side != "receiver"
    )


def _searched(recording: Recording, report: Report) -> _Searched:
    settings, cables = cast(AdaptiveSettings, recording.settings), {}
    for number, rows in enumerate(cable_rows(recording.gather), 1):
        if alive(recording.data[rows]).sum() >= FEWEST:
            cables[number] = rows, *_search(recording.take(rows), settings)
        elif recording.gather.live[rows].any():
            report.warn(f"cable {number} has under {FEWEST} live traces, which are left as zeros")
    # Nothing that was taken out is put back, so it need not wait for the neighbours.
    return _Searched(replace(recording, direct_part=None, noise=None), cables)


def _search(
    recording: Recording, settings: AdaptiveSettings
) -> tuple[ShortTimeSpectra | None, Search | None]:
    """One cable's stretches, and their scores for the cable's depth."""
    if settings.delays == "window":
        return None, None
    cable, gun = recording.receivers.positions[:, 2], recording.receivers.source_depths
    deepest = (gun if settings.side == "source" else cable).max() * (1 + settings.search)
    stretches = ShortTimeSpectra.of(recording, 2 * deepest / settings.velocity)
    if settings.side == "source":
        return stretches, None
    other = _gun_depth(recording)
    own = stretches if other is None else stretches.without_ghost(other)
    return stretches, Search(own, cable, settings.search)


def _evidence(shot: _Searched) -> dict[int, Evidence]:
    return {number: search.evidence() for number, (*_, search) in shot.cables.items() if search}


def _deghosted(shot: _Searched, notes: Notes, report: Report) -> Halfway:
    recording, gather = shot.recording, shot.recording.gather
    settings, later = cast(AdaptiveSettings, recording.settings), left_for_line(recording, report)
    if later and settings.side == "source":
        return Halfway.of(recording, finished(recording, with_gaps_filled(recording).data), True)
    own = replace(settings, side="receiver") if later else settings
    data = np.zeros_like(gather.data)
    found: dict[str, list[float]] = {}
    for number, (rows, stretches, search) in shot.cables.items():
        part, cable = Report(report.remarks, doubts=report.doubts), recording.take(rows)
        cable = replace(cable, settings=own)
        if stretches is None:
            data[rows], picks = _by_window(cable, own, part)
        else:
            others = [note[number] for apart, note in notes.items() if apart and number in note]
            data[rows], picks = _one_cable(cable, own, stretches, search, others, part)
        report.rows += [
            row for some in picks for row in some.table(number, rows, gather.distances[rows])
        ]
        for name, value in part.found.items():
            found.setdefault(name, []).append(value)
    report.found |= {name: round(float(np.median(values)), 2) for name, values in found.items()}
    if "sigma" in found:
        recording = replace(recording, settings=replace(settings, sigma=report.found["sigma"]))
    return Halfway.of(recording, finished(recording, data), later)


def _one_cable(
    recording: Recording,
    settings: AdaptiveSettings,
    stretches: ShortTimeSpectra,
    search: Search | None,
    others: list[Evidence],
    report: Report,
) -> tuple[Array, list[Picks]]:
    receiver, source = settings.side != "source", settings.side != "receiver"
    cable, gun = recording.receivers.positions[:, 2], recording.receivers.source_depths
    searches = {}
    if search:
        searches["receiver"] = search
        depths = search.evidence().cable_depths(recording, others)
        # Stated depths that the notches bear out need no survey, if a few windows show a mirror.
        moved = np.sqrt(np.mean((depths - cable) ** 2)) / recording.radian
        stands = moved < ADRIFT / 2 and settings.receiver_depth != "auto"
        recording = recording.at_depths(depths)
        if not stands or probed(recording)[-1]:
            recording = surveyed(recording)
        recording = with_slack(recording)
        cable = recording.receivers.positions[:, 2]
        report.found["cable_depth"] = float(np.median(cable))
    if source:
        known = not np.isnan(recording.gather.receivers[:, 2]).any()
        own = stretches.without_ghost(cable[stretches.rows]) if known else stretches
        search = searches["source"] = Search(own, gun, settings.search, settings.measure, TREND)
        gun = gun * search.gun_ratio(recording)
        recording = recording.at_depths(gun=gun)
        report.found["gun_depth"] = float(np.median(gun))

    field = Inversion(recording, Terms(ghost=receiver, source_ghost=source), purpose="best")
    solved = list(field.solve())
    surface, (data,) = Surface.of(field, solved), field.predict([UP], report, solved=solved)
    picks = [searches["source"].picks("source", gun)] if source else []
    if receiver:
        picks.insert(0, surface.under(searches["receiver"].picks("receiver", cable), recording.sea))
        report.found["wave_height"] = picks[0].wave_height
        if np.isfinite(recording.settings.water.sigma) and not settings.sea_given:
            report.found["sigma"] = recording.settings.water.sigma
        share = stray_share(recording) if settings.delays == "auto" else 0
        x, y, _ = recording.receivers.positions.T
        # In line with the source few waves come from the side, and noise is the likelier cause.
        expected = IN_LINE + (1 - IN_LINE) * np.mean(y**2 / (x**2 + y**2 + 1e-9)) ** 0.5
        if say := float(np.interp(share * expected, STRAYS, [0, 1])):
            windowed, free = _by_window(replace(recording, settings=settings), settings, report)
            return data + np.float32(say) * (windowed - data), free if say > 0.5 else picks
    judge(recording, data, report, searched=True)
    return data, picks


def _by_window(
    recording: Recording, settings: AdaptiveSettings, report: Report
) -> tuple[Array, list[Picks]]:
    report.detail("waves come from the side, so each window has a delay of its own")
    longest = (1 + settings.search) * (SHORTENED if settings.receiver_depth == "auto" else 1)
    field = WindowedInversion(recording, (STEEPEST, longest), settings.measure)
    (data,) = field.predict([UP], report)
    if field.sigmas:
        report.found["sigma"] = float(np.median(field.sigmas))
    judge(recording, data, report, searched=True, notches=False)
    return data, field.picks


def _gun_depth(recording: Recording) -> float | None:
    """The depth of a source ghost that the search could take for the cable's."""
    gun = float(np.median(recording.gather.sources[:, 2]))
    if np.isnan(gun):
        both = sorted(depth for depth, _ in ghosts(Scan(recording)))
        gun = both[0] if len(both) == 2 else np.nan
    return gun if abs(gun / np.median(recording.receivers.positions[:, 2]) - 1) > APART else None
