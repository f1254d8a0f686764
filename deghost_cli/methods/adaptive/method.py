"""Deghosting with delays searched in small windows (Zhang, Wu, Wang and Ji).

The windows' delays give a cable's depth, and the inversion then follows the sea above it. As far
as waves come from the side instead, every window keeps a delay of its own.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from deghost_cli.estimate.depths import APART, TREND, ghosts
from deghost_cli.estimate.notches import Stretches
from deghost_cli.estimate.picks import Picks
from deghost_cli.estimate.profile import Search, stray_share
from deghost_cli.estimate.sea import Surface, surveyed
from deghost_cli.estimate.verdict import judge
from deghost_cli.gather import Array, Gather, alive
from deghost_cli.geometry import cable_rows
from deghost_cli.inversion.recording import Recording
from deghost_cli.inversion.wavefield import UP, Wavefield
from deghost_cli.methods.adaptive.varying import VaryingField
from deghost_cli.methods.deghosting import finished
from deghost_cli.methods.prepare import FEWEST, prepare
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.waves.plane_waves import Terms

STEEPEST = 0.38  # the least cosine, to the cable's plane, of a wave from the side
SHORTENED = 1.3  # a depth that was itself found from such waves may be too shallow by this
IN_LINE = 0.15  # the weight of stray windows on a cable in line with the source
STRAYS = (
    0.03,
    0.08,
)  # the shares of stray windows between which they take over from the cable's depth


@dataclass(frozen=True, kw_only=True)
class AdaptiveSettings(Settings):
    search: float = 0.3
    measure: Literal["l1", "l2", "kurtosis"] = "l1"
    delays: Literal["auto", "cable", "window"] = "auto"


def deghost_adaptive(
    gather: Gather, settings: AdaptiveSettings | None = None, report: Report | None = None
) -> Gather:
    """The gather without the ghosts of `settings.side`, whatever depths its headers give."""
    settings, report = settings or AdaptiveSettings(), Report() if report is None else report
    gather = gather.holding(gather.data)
    if not gather.live.any():
        return gather
    if settings.side != "source" and np.isnan(gather.receivers[:, 2]).any():
        settings = replace(settings, receiver_depth=settings.receiver_depth or "auto")
    if settings.side != "receiver" and np.isnan(gather.sources[:, 2]).any():
        settings = replace(settings, source_depth=settings.source_depth or "auto")
    recording = prepare(
        gather,
        settings,
        report,
        receiver_depth=settings.side != "source",
        source_depth=settings.side != "receiver",
    )
    data = np.zeros_like(gather.data)
    found: dict[str, list[float]] = {}
    for number, rows in enumerate(cable_rows(gather), 1):
        if alive(recording.data[rows]).sum() >= FEWEST:
            part = Report(report.remarks, doubts=report.doubts)
            data[rows], picks = _one_cable(recording.take(rows), settings, part)
            report.rows += [
                row for some in picks for row in some.table(number, rows, gather.distances[rows])
            ]
            for name, value in part.found.items():
                found.setdefault(name, []).append(value)
        elif gather.live[rows].any():
            report.warn(f"cable {number} has under {FEWEST} live traces, which are left as zeros")
    report.found |= {name: round(float(np.median(values)), 2) for name, values in found.items()}
    return finished(recording, data)


def _one_cable(
    recording: Recording, settings: AdaptiveSettings, report: Report
) -> tuple[Array, list[Picks]]:
    if settings.delays == "window":
        return _by_window(recording, settings, report)
    receiver, source = settings.side != "source", settings.side != "receiver"
    cable, gun = recording.receivers.positions[:, 2], recording.receivers.source_depths
    deepest = (cable if receiver else gun).max() * (1 + settings.search)
    stretches = Stretches.of(recording, 2 * deepest / settings.velocity)
    searches = {}
    if receiver:
        other = _gun_depth(recording)
        alone = stretches if other is None else stretches.without_ghost(other)
        search = searches["receiver"] = Search(alone, cable, settings.search)
        recording = surveyed(recording.at_depths(search.cable_depths(recording)))
        cable = recording.receivers.positions[:, 2]
        report.found["cable_depth"] = float(np.median(cable))
    if source:
        known = not np.isnan(recording.gather.receivers[:, 2]).any()
        alone = stretches.without_ghost(cable[stretches.rows]) if known else stretches
        search = searches["source"] = Search(alone, gun, settings.search, settings.measure, TREND)
        gun = search.gun_depths(recording)
        recording = recording.at_depths(gun=gun)
        report.found["gun_depth"] = float(np.median(gun))

    field = Wavefield(recording, Terms(ghost=receiver, source_ghost=source), purpose="best")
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
            windowed, own = _by_window(replace(recording, settings=settings), settings, report)
            return data + np.float32(say) * (windowed - data), own if say > 0.5 else picks
    judge(recording, data, report, searched=True)
    return data, picks


def _by_window(
    recording: Recording, settings: AdaptiveSettings, report: Report
) -> tuple[Array, list[Picks]]:
    report.detail("waves come from the side, so each window has a delay of its own")
    longest = (1 + settings.search) * (SHORTENED if settings.receiver_depth == "auto" else 1)
    field = VaryingField(recording, (STEEPEST, longest), settings.measure)
    (data,) = field.predict([UP], report)
    if field.sigmas:
        report.found["sigma"] = float(np.median(field.sigmas))
    judge(recording, data, report, searched=True, notches=False)
    return data, field.picks


def _gun_depth(recording: Recording) -> float | None:
    """The depth of a source ghost that the search could take for the cable's."""
    gun = float(np.median(recording.gather.sources[:, 2]))
    if np.isnan(gun):
        both = sorted(depth for depth, _ in ghosts(recording))
        gun = both[0] if len(both) == 2 else np.nan
    return gun if abs(gun / np.median(recording.receivers.positions[:, 2]) - 1) > APART else None
