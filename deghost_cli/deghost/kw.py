"""Deghosting of a flat or nearly flat cable by plane waves.

Weglein et al. (2013): equations 6, 7, 17 and 18 with two sensors, 8 and 9 with pressure alone.
The tau-p inversion solves them window by window; the method "sum" applies them in (k, omega).
"""

import numpy as np

from deghost_cli.deghost.receiver_side import deghosted, recipe, require_flat
from deghost_cli.deghost.section import along_line, is_section
from deghost_cli.deghost.source_side import ReceiverDeghosted
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.geometry import arc_length
from deghost_cli.ghost.estimate import Estimated, Given
from deghost_cli.physics.fk_filters import Wavenumbers, flat_sum
from deghost_cli.preprocess.faults import with_gaps_filled
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Stages
from deghost_cli.taup.inversion import Inversion


def stages(settings: Settings, channels: int | None = None, given: Given = None) -> Stages:
    """From a gather to the same without the ghosts of `settings.side`, a cable at a time."""
    if is_section(settings, channels):
        return along_line(stages, settings)
    return recipe(_receiver_side, settings, given)


def _receiver_side(state: Estimated, settings: Settings, report: Report) -> ReceiverDeghosted:
    recording = state.shot.recording
    if not state.shot.depth_found:  # the fit suits any shape, and an estimate must not stop a line
        require_flat(recording, "deghost-kw; use deghost-xw")
    if (count := len(recording.cables())) > 1:
        report.detail(f"{count} cables are taken one by one", "cables")
    if settings.method == "sum":
        up = _pz_sum(with_gaps_filled(state.shot, settings.water).recording, settings)
        return ReceiverDeghosted(state.shot.output(up, settings.output_depth), state.ghost)
    return deghosted(state, Inversion, settings, report)


def _pz_sum(recording: Recording, settings: Settings) -> Array:
    """The classical sum of two sensors in f-k, on cables that are taken as evenly sampled."""
    if settings.side != "receiver" or not recording.sensors.axes.any():
        raise DeghostError("`method` sum takes off the receiver ghost only, with `vz` or `pn`")
    up = np.zeros_like(recording.gather.data)
    for rows, partners in recording.cables():
        places, p = recording.sensors.positions[rows], recording.data[rows]
        spacing = arc_length(places)[-1] / max(len(rows) - 1, 1) or 1.0
        domain = Wavenumbers(p.shape, spacing, recording.gather.dt, recording.velocity)
        lift = 0.0 if settings.output_depth is None else places[:, 2].mean() - settings.output_depth
        up[rows] = flat_sum(domain, p, recording.data[partners], lift)
    return up
