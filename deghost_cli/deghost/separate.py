"""Up-going, down-going, reference and scattered fields. All acoustic."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from deghost_cli.deghost.checks import judge
from deghost_cli.deghost.extinction import exact_signature
from deghost_cli.deghost.preparation import prepare
from deghost_cli.deghost.receiver_side import finished
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import group_interval
from deghost_cli.ghost.depth import with_given_depths
from deghost_cli.ghost.sea_state import with_sea
from deghost_cli.physics.direct_wave import source_distances
from deghost_cli.physics.ghost import Terms
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.preprocess.cleaning import with_gaps_filled
from deghost_cli.recording import Recording, stations
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.taup.inversion import UP, Inversion, dimensions, on_datum, recorded_terms


@dataclass(frozen=True, kw_only=True)
class SeparateSettings(Settings):
    field: Literal["up", "down", "both", "reference", "scattered"] = "up"
    source_side: Literal["above", "below"] = "above"  # for a source on the surface itself


def separate(
    gather: Gather, settings: SeparateSettings | None = None, report: Report | None = None
) -> Gather:
    """The chosen field. For "both", the up-going one, with the down-going one as its `second`.

    At the receivers, up and down add up to the pressure less its noise. So do reference and
    scattered.
    """
    settings, report = settings or SeparateSettings(), Report() if report is None else report
    if not gather.live.any():
        silent = gather.holding(gather.data)
        return replace(silent, second=silent if settings.field == "both" else None)
    by_origin = settings.field in ("reference", "scattered")
    regular = _without_singular_traces(gather, settings)
    recording = prepare(
        regular,
        settings,
        report,
        receiver_depth=by_origin or settings.output_depth is not None or not gather.dual,
    )
    recording, count = with_gaps_filled(recording), recording.count
    # The pressure that the two fields add up to: mended, and without its cable noise.
    mended = gather.data
    if recording.faulty is not None or settings.low_cut != "auto":
        mended = recording.measured(noise=True)[:count] + (gather.data - regular.data)
    total = mended if recording.noise is None else mended - recording.noise[:count]
    kind = dimensions(recording, report)
    if (
        not recording.dual
        and kind is Inversion
        and not (by_origin and settings.output_depth is None)
    ):
        recording = with_sea(recording)
    datum, recorded = on_datum(recording), recorded_terms(recording)
    places = recording.receivers if datum is None else datum
    below = _from_below(recording, places, settings)
    if by_origin and datum is None and (exact := exact_signature(recording)):
        recording = replace(recording, signature=exact)
        # Nothing is amplified here, so the little that looked like noise can stay.
        earth, total = mended - recording.direct(places), mended
    elif by_origin and datum is None and not recording.dual:
        # Pressure alone has only the fit of the direct wave to go by.
        earth = recording.data
    else:
        # The scattered field is all that has come up from the earth, and its ghost.
        wanted = Terms(ghost=True) if by_origin else UP
        field = kind(recording, recorded, datum, echo=by_origin)
        earth, *rest = field.predict(
            [wanted] if datum is None else [wanted, recorded], report, 1.0 if by_origin else 0.5
        )
        total = total if datum is None else rest[0] + recording.direct(places)
        judge(
            recording,
            earth,
            report,
            notches=recorded.ghost and not by_origin,
            in_place=datum is None,
        )
    if below.any():
        earth = earth + below[:, None] * (
            recording if by_origin else _whole_space(recording)
        ).direct(places)
    recording = replace(recording, gather=replace(recording.gather, data=gather.data))
    first, other = (finished(recording, part) for part in (earth, total - earth))
    if settings.field == "both":
        return replace(first, second=replace(other, sensor="down"))
    return first if settings.field in ("up", "scattered") else other


def _from_below(recording: Recording, places: Stations, settings: SeparateSettings) -> Array:
    """Where the source counts with the earth: sgn(0) is ours to choose (Weglein et al., 2013)."""
    known = ~np.isnan(recording.gather.receivers[:, 2] + recording.gather.sources[:, 2])
    deeper = places.source_depths - places.positions[:, 2]
    if settings.field in ("reference", "scattered"):
        deeper = np.minimum(deeper, 0)  # a gun under the cable still makes the reference wave
        return known & (settings.source_side == "below") & (deeper > -0.05)
    return known & (deeper > (-0.05 if settings.source_side == "below" else 0.05))


def _whole_space(recording: Recording) -> Recording:
    return replace(recording, settings=replace(recording.settings, surface_reflectivity=0.0))


def _without_singular_traces(gather: Gather, settings: Settings) -> Gather:
    """A receiver at the source records no wave that its neighbours share, so it stays out."""
    placed = stations(with_given_depths(gather, settings), np.array([1.0, 0.0]))
    keep = (source_distances(placed) > group_interval(gather) / 4)[:, None]
    if keep.all():
        return gather
    second = gather.second and replace(gather.second, data=gather.second.data * keep)
    return replace(gather, data=gather.data * keep, second=second)
