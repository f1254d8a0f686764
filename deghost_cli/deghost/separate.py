"""Up-going, down-going, reference and scattered fields. All acoustic."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from deghost_cli.deghost.checks import judge
from deghost_cli.deghost.extinction import exact_signature
from deghost_cli.deghost.preparation import prepare
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import group_interval
from deghost_cli.ghost.estimate import estimate_ghost
from deghost_cli.physics.direct_wave import source_distances
from deghost_cli.physics.ghost import Terms
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.preprocess.extent import with_given_depths
from deghost_cli.preprocess.faults import with_gaps_filled
from deghost_cli.recording import Recording, stations
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Stages, Step
from deghost_cli.taup.inversion import UP, Inversion, dimensions, on_datum, recorded_terms


@dataclass(frozen=True, kw_only=True)
class SeparateSettings(Settings):
    field: Literal["up", "down", "both", "reference", "scattered"] = "up"
    source_side: Literal["above", "below"] = "above"  # for a source on the surface itself


def stages(settings: SeparateSettings, channels: int | None = None) -> Stages:
    """Each shot is taken alone."""
    return [Step(partial(separate, settings=settings))]


def separate(gather: Gather, settings: SeparateSettings, report: Report) -> Gather:
    """The chosen field. For "both", the up-going one, with the down-going one as its `second`.

    At the receivers, up and down add up to the pressure less its noise. So do reference and
    scattered.
    """
    by_origin, depth = settings.field in ("reference", "scattered"), settings.output_depth
    regular, water = _without_singular_traces(gather, settings), settings.water
    needed = by_origin or depth is not None or not gather.dual
    shot = with_gaps_filled(prepare(regular, settings, report, (needed, False)), water)
    recording, count = shot.recording, shot.recording.count
    # The pressure that the two fields add up to: corrected, and without its cable noise.
    changed = shot.faulty.any() or settings.low_cut != "auto"
    corrected = shot.measured(noise=True)[:count] if changed else recording.gather.data
    corrected = corrected + (gather.data - regular.data)
    total = corrected if shot.noise is None else corrected - shot.noise[:count]
    kind, as_recorded = dimensions(recording, settings.cables, report), by_origin and depth is None
    ghost = estimate_ghost(
        shot, settings, not (recording.dual or as_recorded) and kind is Inversion
    )
    recording = recording.under(ghost)
    datum, recorded = on_datum(recording, depth), recorded_terms(recording)
    places = recording.receivers if datum is None else datum
    if as_recorded and (exact := exact_signature(shot, water)):
        shot = replace(shot, signature=exact)
        # Nothing is amplified here, so the little that looked like noise can stay.
        earth, total = corrected - shot.direct(places, water), corrected
    elif as_recorded and not recording.dual:
        # Pressure alone has only the fit of the direct wave to go by.
        earth = recording.data
    else:
        # The scattered field is all that has come up from the earth, and its ghost.
        wanted = [Terms(ghost=True) if by_origin else UP] + [recorded] * (datum is not None)
        inversion = kind(recording, recorded, datum, ghost, echo=by_origin)
        earth, *rest = inversion.predict(wanted, report, 1.0 if by_origin else 0.5)
        total = rest[0] + shot.direct(places, water) if rest else total
        judge(recording, earth, report, notches=recorded.ghost and not by_origin, in_place=not rest)
    if (below := _from_below(recording, places, settings)).any():
        medium = water if by_origin else replace(water, reflectivity=0.0)
        earth = earth + below[:, None] * shot.direct(places, medium)
    shot = replace(shot, written=shot.written | gather.live & ~regular.live)
    first, other = (shot.output(part, depth) for part in (earth, total - earth))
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


def _without_singular_traces(gather: Gather, settings: Settings) -> Gather:
    """A receiver at the source records no wave that its neighbours share, so it stays out."""
    placed = stations(with_given_depths(gather, settings), np.array([1.0, 0.0]))
    keep = (source_distances(placed) > group_interval(gather) / 4)[:, None]
    if keep.all():
        return gather
    second = gather.second and replace(gather.second, data=gather.second.data * keep)
    return replace(gather, data=gather.data * keep, second=second)
