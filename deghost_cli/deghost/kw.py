"""Deghosting of a flat or nearly flat cable in (k, omega).

Weglein et al. (2013): equations 6, 7, 17 and 18 with two sensors, 8 and 9 with pressure alone.
"""

import numpy as np

from deghost_cli.deghost.receiver_side import deghosted, finished, one_shot, recipe, require_flat
from deghost_cli.deghost.section import along_line, is_section
from deghost_cli.deghost.source_side import Halfway
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import cable_rows
from deghost_cli.physics.fk_filters import flat_sum
from deghost_cli.preprocess.cleaning import with_gaps_filled
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Stages
from deghost_cli.taup.inversion import Inversion


def deghost_kw(
    gather: Gather, settings: Settings | None = None, report: Report | None = None
) -> Gather:
    """The gather without the ghosts of `settings.side`. Cables are taken one by one."""
    return one_shot(stages(settings or Settings()), gather, report)


def stages(settings: Settings, channels: int | None = None) -> Stages:
    if is_section(settings, channels):
        return along_line(deghost_kw, settings)
    return recipe(_receiver_side, settings)


def _receiver_side(recording: Recording, report: Report) -> Halfway:
    settings = recording.settings
    cables = cable_rows(recording.gather)
    require_flat(recording, "deghost-kw; use deghost-xw")
    if len(cables) > 1:
        report.detail(f"{len(cables)} cables are taken one by one", "cables")
    if settings.method == "sum":
        return Halfway.of(recording, finished(recording, _plain_sum(with_gaps_filled(recording))))
    return deghosted(recording, Inversion, report)


def _plain_sum(recording: Recording) -> Array:
    settings, gather = recording.settings, recording.gather
    if settings.side != "receiver" or not recording.sensors.axes.any():
        raise DeghostError("`method` sum takes off the receiver ghost only, with `vz` or `pn`")
    up = np.zeros_like(gather.data)
    for rows, partners in recording.cables():
        depth = recording.sensors.positions[rows, 2].mean()
        up[rows] = flat_sum(
            recording.wavenumbers(rows),
            recording.data[rows],
            recording.data[partners],
            0.0 if settings.output_depth is None else depth - settings.output_depth,
        )
    return up
