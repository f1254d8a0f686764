"""Deghosting with delays searched in small windows (Zhang, Wu, Wang and Ji).

Where a cable's windows agree on its depth, that depth goes to the exact solver. Where they do not,
because waves come from the side, every window keeps a delay of its own.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import ndimage

from deghost_cli.estimate.beams import Beams
from deghost_cli.estimate.depths import ghosts
from deghost_cli.estimate.picks import Picks
from deghost_cli.estimate.polish import Polish
from deghost_cli.estimate.profile import Search, stray_share
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import cable_rows
from deghost_cli.inversion.recording import Recording
from deghost_cli.inversion.wavefield import UP, Wavefield
from deghost_cli.inversion.windows import spans
from deghost_cli.methods.adaptive.varying import VaryingField
from deghost_cli.methods.deghosting import deghosted, finished
from deghost_cli.methods.prepare import FEWEST, prepare
from deghost_cli.report import Report
from deghost_cli.settings import Settings

FAINT = 0.01  # a pooled prominence under this is no ghost, and the nominal depth stands
RUN = 26  # traces polished together
STEEPEST = 0.38  # the least cosine, to the cable's plane, of a wave from the side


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
        if gather.live[rows].sum() >= FEWEST:
            part = Report()
            data[rows], picks = _one_cable(recording.take(rows), settings, part)
            report.rows += [
                row for some in picks for row in some.table(number, rows, gather.distances[rows])
            ]
            for name, value in part.found.items():
                found.setdefault(name, []).append(value)
            for remark in part.remarks:
                report.say(remark.level, remark.text, remark.topic)
    report.found |= {name: round(float(np.median(values)), 2) for name, values in found.items()}
    return finished(recording, data)


def _one_cable(
    recording: Recording, settings: AdaptiveSettings, report: Report
) -> tuple[Array, list[Picks]]:
    x, y, cable = recording.receivers.positions.T
    abeam = np.mean(abs(y) > 0.45 * abs(x)) > 0.25
    if settings.delays == "window" or settings.delays == "auto" and abeam:
        return _by_window(recording, settings, report)
    gun = recording.receivers.source_depths
    deepest = (gun if settings.side == "source" else cable).max() * (1 + settings.search)
    beams, picks = Beams.of(recording, 2 * deepest / settings.velocity), []
    if settings.side != "source":
        other = _gun_depth(recording)
        search = Search(
            beams if other is None else beams.without_ghost(other),
            cable,
            settings.search,
            settings.measure,
        )
        if search.overall()[1] > FAINT / 2:
            cable = cable * search.profile()
        else:
            report.warn(
                "no receiver ghost shows within the search, so the nominal depth stands; "
                "try a wider --search, or --receiver-depth auto"
            )
        if settings.delays == "auto" and stray_share(beams, cable) > 0.3:
            return _by_window(_at(recording, cable, gun), settings, report)
        recording = _polished(recording, cable, report)
        cable = recording.receivers.positions[:, 2]
        picks.append(search.picks("receiver", cable))
        report.found["cable_depth"] = float(np.median(cable))
    if settings.side != "receiver":
        known = not np.isnan(recording.gather.receivers[:, 2]).any()
        search = Search(
            beams.without_ghost(cable[beams.rows]) if known else beams,
            gun,
            settings.search,
            settings.measure,
        )
        ratio, score = search.overall()
        # Only a notch inside the band tells a depth.
        if score > FAINT and settings.velocity / (2 * gun.mean()) < 0.85 * recording.band.top:
            polish = Polish(_at(recording, cable, gun * ratio).nearest(RUN), gun=True)
            ratio *= polish.sharp_scale(recording.settings.water.sigma) or 1.0
            gun = gun * ratio if abs(ratio - 1) > 0.015 else gun
        recording = _at(recording, cable, gun)
        picks.append(search.picks("source", gun))
        report.found["gun_depth"] = float(np.median(gun))
    return deghosted(recording, Wavefield, report).data, picks


def _by_window(
    recording: Recording, settings: AdaptiveSettings, report: Report
) -> tuple[Array, list[Picks]]:
    report.detail("waves come from the side, so each window has a delay of its own")
    if settings.sigma is None and settings.wave_height is None:
        # Small errors of delay blur a notch as a rough sea does.
        recording = replace(recording, settings=replace(settings, sigma=3 * recording.band.high))
    # A depth that was itself found from such waves is too shallow.
    longest = (1 + settings.search) * (1.3 if settings.receiver_depth == "auto" else 1)
    field = VaryingField(recording, (STEEPEST, longest), settings.measure)
    return field.predict([UP], report)[0], field.picks


def _gun_depth(recording: Recording) -> float | None:
    """The depth of a source ghost that the search could take for the cable's."""
    gun = float(np.median(recording.gather.sources[:, 2]))
    if np.isnan(gun):
        both = sorted(depth for depth, _ in ghosts(recording))
        return both[0] if len(both) == 2 else None
    return gun if abs(gun / np.median(recording.receivers.positions[:, 2]) - 1) > 0.1 else None


def _polished(recording: Recording, cable: Array, report: Report) -> Recording:
    """The recording at the searched depths, finely adjusted, under the sea that suits it."""
    stated, settings = recording.receivers.positions[:, 2], recording.settings
    gun, sigma = recording.receivers.source_depths, settings.water.sigma
    given = settings.sigma is not None or settings.wave_height is not None
    trial_sigma = sigma if given else 3.5 * recording.band.high
    runs = [
        run
        for run in spans(np.arange(len(cable)), RUN, RUN, RUN, 0.2)
        if recording.gather.live[run].sum() >= FEWEST
    ]

    def clutter(depths: Array) -> float:
        tests = [
            Polish(_at(recording, depths, gun).take(run)) for run in runs[:: len(runs) // 4 + 1]
        ]
        return sum(np.log(test.l1_norm(test.deghosted(1.0, trial_sigma))) for test in tests)

    level, choice = stated * np.median(cable / stated), cable
    if np.ptp(cable / stated) > 1e-6:
        # Events that interfere can mislead the search, so an undulation has to prove itself.
        choice = min((stated, level, cable), key=clutter)
    searched = _at(recording, choice, gun)
    scale = Polish(searched.nearest(RUN)).sharp_scale(trial_sigma)
    if scale is None:
        # The L1 norm tells nothing of so blurred a notch, and a small undulation is scatter.
        cable = level if np.std(cable / stated) < 0.05 else cable
        cable = cable * Polish(_at(recording, cable, gun).nearest(RUN)).smoothest_scale(
            trial_sigma, float(np.median(stated / cable))
        )
    elif np.ptp(choice / stated) < 1e-6:
        cable = stated if abs(scale * choice[0] / stated[0] - 1) < 0.006 else choice * scale
    else:
        scales = [Polish(searched.take(run)).sharp_scale(trial_sigma) or 1.0 for run in runs]
        correction = np.interp(np.arange(len(cable)), [run.mean() for run in runs], scales)
        cable = cable * ndimage.gaussian_filter1d(correction, RUN / 6, mode="nearest")
    recording = _at(recording, cable, gun)
    if not given:
        sigma = Polish(recording.nearest(RUN)).sigma(sharp=scale is not None)
        if np.isfinite(sigma):
            report.found["sigma"] = sigma
    return replace(recording, settings=replace(settings, sigma=sigma, wave_height=None))


def _at(recording: Recording, cable: Array, gun: Array) -> Recording:
    sensors = recording.sensors
    return replace(
        recording,
        sensors=replace(
            sensors, source_depths=gun, positions=np.c_[sensors.positions[:, :2], cable]
        ),
    )
