"""Surface multiples, ghosts, signature and new receivers (Poole and Cooper, 2015).

Each shot is inverted, and its sea bed picked, alone. The line then gives the sea bed, the near
offsets and the sums over the surface, and the shot's multiples are matched and subtracted.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from deghost_cli.deghost import section
from deghost_cli.deghost.checks import check_fit
from deghost_cli.deghost.preparation import preparation
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.ghost.estimate import MIN_TRACES, POOLED_SHOTS, Estimated, ghost_stages
from deghost_cli.multiples.bathymetry import (
    CLEAR_CORRELATION,
    DESPIKE_POINTS,
    MIN_CORRELATION,
    SeaBedEstimate,
    along_line,
)
from deghost_cli.multiples.checks import MAX_LEFT, Energies, report_removal
from deghost_cli.multiples.extended import ExtendedField
from deghost_cli.multiples.fields import (
    JointInversion,
    at_targets,
    ghosts_wanted,
    stated_bed,
    target_stations,
)
from deghost_cli.multiples.joint import SpreadInversion
from deghost_cli.multiples.prediction import Beds, predict_multiples
from deghost_cli.multiples.section import section_demultiple
from deghost_cli.multiples.settings import DemultipleSettings
from deghost_cli.multiples.spread_sides import SideField
from deghost_cli.multiples.surface_sums import (
    BlockSums,
    FrequencyBatch,
    SideInput,
    SideSums,
    flat_layer_terms,
    surface_sums,
)
from deghost_cli.physics.water_layer import Bathymetry
from deghost_cli.preprocess.extent import require_depths
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.stages import Block, Notes, Stages, Step
from deghost_cli.taup.inversion import UP, Inversion
from deghost_cli.taup.size import check_unbroken

SHOTS_ASTERN = 36  # more shots whose sea-bed picks are used: the cable lies where they were fired
NEAR_OFFSET_SHOTS = 6  # on each side, whose midpoints are those of the missing near offsets
BLOCK_SHOTS = 12  # whose sums over the surface are made together
# On each side of a block, for multiples that reflect ahead of the gun. Deep dips send them farther
# than the sea bed does, so SRME has more.
APERTURE_SHOTS = {"water-layer": 8, "all": 16}
MAX_CABLE_SHOTS = 160  # earlier ones that SRME holds: 4 km of cable at 25 m a shot


@dataclass(frozen=True, eq=False)
class _Shot:
    """A shot between the stages."""

    recording: Recording  # without its ghosts
    written: Array
    spread: bool  # whether its cables were fitted together
    out_of_plane: Array | None  # the multiples of out-of-plane events
    fields: list[SideField]
    estimate: SeaBedEstimate | None
    beds: Beds | None = None
    inputs: tuple[SideInput, ...] = ()  # one a side, in place of its field's data


State = _Shot | Gather  # a gather is already the result


def stages(settings: DemultipleSettings, channels: int | None = None) -> Stages:
    """From a gather to the chosen field, at its `targets` if it has any and else at its receivers.

    With R a peg-leg on the receiver side, S one on the source side and B the sea bed's own
    reflection, the primaries in the data D are (1 - S) ((1 - R) D - B) + B (Poole and Cooper, 2015,
    equations 2, 4 and 12). For a lone shot R stands in for S. With `multiples` all, SRME's
    prediction is matched together with that.
    """
    if section.is_section(settings, channels):
        if not (unfit := _unfit_for_sections(settings)):
            return section.along_line(stages, settings, section_demultiple)
        if channels is not None and channels < MIN_TRACES:
            raise DeghostError(
                f"`{unfit[0]}` needs shots of {MIN_TRACES} channels or more; leave it out"
            )
    splits = settings.field in ("primaries", "multiples") and settings.reflectivity != (0, 0)
    near, filling, aperture = (
        splits * settings.reach(n)
        for n in (POOLED_SHOTS, NEAR_OFFSET_SHOTS, APERTURE_SHOTS[settings.multiples])
    )
    srme = settings.multiples == "all"
    # Shots are no closer than groups, so a cable lies over no more of them than it has channels.
    astern = max(min(channels or MAX_CABLE_SHOTS, MAX_CABLE_SHOTS) * srme, SHOTS_ASTERN)
    sorting = partial(_SortedSides, srme=srme)
    return [
        *preparation(settings, partial(_needed_depths, settings=settings)),
        *ghost_stages(settings, partial(_follows_sea, settings=settings)),
        Step(partial(_inverted, settings=settings)),
        Step(
            partial(_with_sea_bed, settings=settings),
            _sea_bed_estimate,
            near,
            SHOTS_ASTERN * (near >= POOLED_SHOTS),
        ),
        Step(
            partial(_with_near_offsets, srme=srme), _near_parts, min(filling, 2 * NEAR_OFFSET_SHOTS)
        ),
        Block(sorting, _summed, BLOCK_SHOTS, aperture, _inputs, astern),
        Step(partial(_subtracted, settings=settings)),
    ]


def _unfit_for_sections(settings: DemultipleSettings) -> list[str]:
    """The settings that were given, and that only a shot's own inversion can follow."""
    given = {
        "field": settings.field in ("ghost", "data"),
        "orders": settings.orders,
        "deghost": settings.deghost,
        "wavelet": settings.wavelets,
        "bathymetry": settings.soundings,
        "reflectivity": settings.reflectivity != "auto",
        "subtract": settings.subtract == "model",
        "output_depth": settings.output_depth is not None,
    }
    return [name for name, value in given.items() if value]


def _needed_depths(gather: Gather, settings: DemultipleSettings) -> tuple[bool, bool]:
    ghost, source_ghost = ghosts_wanted(gather, settings)
    one_gun = settings.wavelets is not None and settings.guns is None
    return ghost or settings.output_depth is not None, source_ghost or one_gun


def _follows_sea(recording: Recording, settings: DemultipleSettings) -> bool:
    return ghosts_wanted(recording.gather, settings)[0]


def _inverted(state: Estimated, settings: DemultipleSettings, report: Report) -> State:
    # A misfire has no multiples, and must not stand in its neighbours' sums for a shot.
    recording = state.shot.recording
    wanted = settings.reflectivity != (0, 0) and not state.shot.misfire
    stated = stated_bed(recording, settings, report) if wanted else None
    if wanted:
        _check_water_layer(recording, settings)
    inversion = JointInversion(state, settings, report)
    if settings.field in ("data", "ghost"):
        modelled = inversion.modelled()
        check_fit(report)
        return modelled
    total, out_of_plane, fields = inversion.ghost_free()
    recording, estimate = inversion.recording, None
    check_fit(report)
    if wanted:
        if not fields:
            raise DeghostError("no cable runs away from the source for four receivers or more")
        first = min(fields, key=lambda field: field.side.offsets[0] - len(field.side.rows) / 100)
        given = isinstance(settings.water_depth, tuple)
        level = state.shot.neighbours >= DESPIKE_POINTS - 1
        estimate = SeaBedEstimate.of(recording, first, stated, Report() if given else report, level)
    free = Recording.like(recording.gather.holding(total), recording)
    free = replace(free, sensors=recording.receivers)
    return _Shot(
        free, state.shot.written, inversion.kind is SpreadInversion, out_of_plane, fields, estimate
    )


def _check_water_layer(recording: Recording, settings: DemultipleSettings) -> None:
    """The peg-legs use every position and depth, so an outlier would set their grid's size."""
    gather = recording.gather
    check_unbroken(recording)
    cable, gun = (ends[:, 2] for ends in (gather.receivers, gather.sources))
    require_depths(gather, not np.isnan(cable).any(), not np.isnan(gun).any())
    if isinstance(settings.water_depth, tuple) and np.median(cable) > 2 * settings.water_depth[1]:
        raise DeghostError(
            f"a `water_depth` of {settings.water_depth[1]:g} m is far above the cable, at "
            f"{np.median(cable):g} m; check that and `receiver_depth`"
        )


def _sea_bed_estimate(shot: State) -> SeaBedEstimate | None:
    return shot.estimate if isinstance(shot, _Shot) else None


def _with_sea_bed(shot: State, notes: Notes, settings: DemultipleSettings, report: Report) -> State:
    if isinstance(shot, Gather) or shot.estimate is None:
        return shot
    if isinstance(settings.water_depth, tuple):
        source, receiver = map(Bathymetry.flat, settings.water_depth)
        beds = Beds(receiver if len(set(settings.water_depth)) == 1 else source, receiver, True)
    else:
        bed, known = along_line(shot.estimate, [note for note in notes.values() if note], report)
        beds = Beds(bed, bed, known or shot.estimate.pick.score < MIN_CORRELATION)
    under, reach = beds.source.at, shot.estimate.wavelength
    report.found["water_depth"] = round(float(under(0.0)), 1)
    dip = np.degrees(np.arctan((under(2 * reach) - under(-2 * reach)) / (4 * reach)))
    report.found["sea_bed_dip"] = round(float(dip), 1)
    return replace(shot, beds=beds)


def _near_parts(shot: State) -> tuple[Array, list[SideField]] | None:
    if isinstance(shot, Gather) or shot.beds is None:
        return None
    depth = float(shot.beds.source.at(0.0))
    parts = [field.within(field.reach_past_gun(depth)) for field in shot.fields]
    return shot.recording.gather.sources[0, :2], [
        replace(one, data=one.data.copy()) for one in parts
    ]


def _with_near_offsets(shot: State, notes: Notes, srme: bool, report: Report) -> State:
    if isinstance(shot, Gather) or shot.beds is None:
        return shot
    source, axis = shot.recording.gather.sources[0, :2], shot.recording.axis
    others = [note for apart, note in notes.items() if apart and note]
    later = notes.get(1)
    if (
        srme
        and later
        and len(shot.fields) == 1
        and (later[0] - source) @ axis * shot.fields[0].side.inline > 0
    ):
        report.note(
            "the line is in reverse order, and SRME holds few of the later shots that lie along "
            "the cable; sort it as it was shot, or give `neighbours` the cable's length in shots"
        )
    inputs = []
    for n, field in enumerate(shot.fields):
        beside = [
            (float((there - source) @ axis), parts[n])
            for there, parts in others
            if len(parts) == len(shot.fields) and parts[n].side.inline * field.side.inline > 0
        ]
        extended = ExtendedField.of(field, shot.beds.source, beside)
        green = extended.green(shot.beds.source) if beside else None
        direction, depths = axis / field.side.inline, field.datum + field.source_depth
        physics = extended.freq_axis.s, field.water, depths, float(field.times[-1])
        inputs.append(SideInput(extended.grid, green, direction, source, *physics))
    fields = [replace(field, data=field.data[:0].copy()) for field in shot.fields]
    return replace(shot, fields=fields, inputs=tuple(inputs))


def _inputs(shot: State, own: bool) -> tuple[SideInput, ...]:
    sides = shot.inputs if isinstance(shot, _Shot) else ()
    if not all(side.green for side in sides):
        return ()
    # A cable's length of shots is held, and only a block's own need their Green's functions.
    return sides if own else tuple(replace(side, green=None) for side in sides)


class _SortedSides:
    """A block's sums, by side of the spread. A shot with unusual sides stays out."""

    def __init__(self, sides: list[tuple[SideInput, ...]], own: list[bool], srme: bool):
        count, self.count = int(np.argmax(np.bincount([len(some) for some in sides]))), len(sides)
        self.rows = [n for n, some in enumerate(sides) if len(some) == count]
        self.sums = [
            BlockSums([sides[n][side] for n in self.rows], [own[n] for n in self.rows], srme)
            for side in range(count * (len(self.rows) > 1))
        ]

    def parts(self) -> Iterator[FrequencyBatch]:
        for sums in self.sums:
            yield from sums.parts()

    def shares(self, results: Iterable[Array]) -> list[list[SideSums] | None]:
        results = iter(results)
        shares: dict[int, list[SideSums]] = {}
        for sums in self.sums:
            for n, side in sums.joined(results).items():
                shares.setdefault(self.rows[n], []).append(side)
        return [shares.get(n) for n in range(self.count)]


def _summed(part: FrequencyBatch, report: Report) -> Array:
    return surface_sums(part)


def _subtracted(
    state: tuple[State, list[list[SideSums]]], settings: DemultipleSettings, report: Report
) -> Gather:
    shot, shares = state
    if isinstance(shot, Gather):
        return shot
    recording, total = shot.recording, shot.recording.data
    model = np.zeros_like(total) if shot.out_of_plane is None else shot.out_of_plane.sum(axis=0)
    if shot.beds and shot.estimate:
        if not shares and settings.neighbours:
            report.note(
                "shots with no neighbours on their sail line get their multiples as if "
                "the layers were flat; where there are no coordinates, give `shot_interval`",
                "alone",
            )
        residual, reflectivities, energies = total - model, [], Energies()
        for n, (field, inputs) in enumerate(zip(shot.fields, shot.inputs, strict=True)):
            rows, alone = field.side.rows, settings.multiples == "all" and not shares
            sums = (
                shares[0][n]
                if shares
                else SideSums(None, flat_layer_terms(inputs) if alone else ())
            )
            extended = ExtendedField(field, inputs.field, float(shot.beds.source.at(0.0)))
            prediction = predict_multiples(
                extended,
                residual[rows],
                _under(shot.beds, shot, rows, settings),
                sums,
                settings,
            )
            model[rows] = total[rows] - residual[rows] + prediction.multiples
            reflectivities.append(prediction.reflectivity)
            energies += prediction.energies
            if settings.multiples == "all" and not prediction.by_srme:
                report.note(
                    "in some shots SRME finds no more than chance, or the record ends too soon "
                    "after the first multiple, so only the water layer's multiples are taken"
                )
        _judge(float(np.median(reflectivities)), energies, shot.estimate, settings, report)
    data = (model if settings.field == "multiples" else total - model) * shot.written[:, None]
    if (targets := target_stations(recording, settings.output_depth)) is not None and data.any():
        # What is left goes up and has no ghost, so a plain fit carries it to the new receivers.
        kind, carried = SpreadInversion if shot.spread else Inversion, replace(recording, data=data)
        data = kind(carried, UP, targets).predict([UP], Report())[0]
    return at_targets(recording.gather, data if data.any() else None, settings)


def _under(beds: Beds, shot: _Shot, rows: Array, settings: DemultipleSettings) -> Beds:
    """The sea bed under one side of a spread: the nearest cable's, moved by this one's headers."""
    recording, stated = shot.recording, shot.estimate and shot.estimate.stated
    water = recording.gather.water_depths
    if water is None or not stated or settings.water_depth or settings.soundings:
        return beds
    deeper = float(np.median(water[rows, 1] - stated.at(recording.receivers.positions[rows, 0])))
    # More than this is no slope across the spread, but depths that were repaired.
    if not 0 < abs(deeper) < float(stated.at(0.0)) / 2:
        return beds
    return replace(beds, receiver=beds.receiver.lowered(deeper))


def _judge(
    reflectivity: float,
    energies: Energies,
    estimate: SeaBedEstimate,
    settings: DemultipleSettings,
    report: Report,
) -> None:
    report.found["reflectivity"] = round(reflectivity, 3)
    remedy = "check the offsets, `velocity`, `water_depth` and `reflectivity`"
    remedy += ", or give `multiples` all" * (settings.multiples != "all")
    # The orders that were not asked for are left on purpose.
    report_removal(energies, remedy, Report(found=report.found) if settings.orders else report)
    borne_out = estimate.stated or report.found.get("multiples_left", 1) <= MAX_LEFT
    if reflectivity and estimate.pick.score < CLEAR_CORRELATION and not borne_out:
        report.doubt(
            "sea-bed",
            f"faint multiples leave a sea bed at {report.found['water_depth']:g} m uncertain",
            "give `water_depth` or `bathymetry`",
        )
    elif energies.after == energies.before:
        report.note(
            "no multiples show in some shots, so none are taken from them; "
            "give `reflectivity` to insist"
        )
