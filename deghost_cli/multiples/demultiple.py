"""Water-layer multiples, ghosts, signature and new receivers (Poole and Cooper, 2015).

Each shot is inverted and sounded alone. The line then gives the sea bed, the near offsets and the
source side's bounce, and the shot's multiples are matched and taken off.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from deghost_cli.deghost.checks import check_fit
from deghost_cli.deghost.preparation import POOLED, Draft, preparation, screened
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.ghost.depth import require_depths
from deghost_cli.multiples.bathymetry import PLAINLY, SHOWS, Fathom, along_line
from deghost_cli.multiples.fields import (
    JointInversion,
    at_targets,
    ghosts_wanted,
    stated_bed,
    target_stations,
)
from deghost_cli.multiples.joint import SpreadInversion, joint
from deghost_cli.multiples.prediction import Beds, predicted
from deghost_cli.multiples.settings import DemultipleSettings
from deghost_cli.multiples.source_side import Gridded, Part, Sourced, SourceSums, bounced
from deghost_cli.multiples.spread_sides import LegField, WholeField
from deghost_cli.physics.peg_leg import Clock
from deghost_cli.physics.water_layer import Bathymetry
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.stages import Block, Notes, Stages, Step, alone
from deghost_cli.taup.inversion import UP, Inversion
from deghost_cli.taup.size import check_unbroken

ASTERN = 36  # more shots whose soundings are heard: the cable lies where they were fired
FILLING = 6  # shots on each side whose midpoints are those of the missing near offsets
HOP = 4  # shots in a block
BOUNCING = 14  # and on each side of it: most source-side bounces land there
NOTHING = 0.3  # dB removed


@dataclass(frozen=True, eq=False)
class _Shot:
    """A shot between the stages."""

    recording: Recording  # without its ghosts
    written: Array
    spread: bool  # whether its cables were fitted together
    aside: Array | None  # the multiples of waves from the side
    fields: list[LegField]
    fathom: Fathom | None
    beds: Beds | None = None
    sourced: tuple[Sourced, ...] = ()  # for each leg, in place of its field's data
    sea_beds: tuple[sparse.csr_array, ...] = ()  # the traces that each of those fields leaves out


State = _Shot | Gather  # a gather is already the result


def demultiple(
    gather: Gather, settings: DemultipleSettings | None = None, report: Report | None = None
) -> Gather:
    """The chosen field, at the gather's `targets` if it has any and else at its receivers."""
    settings, report = settings or DemultipleSettings(), Report() if report is None else report
    if not gather.live.any():
        return at_targets(gather, None, settings)
    result: Gather = alone(stages(settings), gather, report)
    return result


def stages(settings: DemultipleSettings) -> Stages:
    splits = settings.field in ("primaries", "multiples") and settings.reflectivity != (0, 0)
    near, filling, bouncing = (splits * settings.reach(n) for n in (POOLED, FILLING, BOUNCING))
    return [
        Step(partial(_screened, settings=settings)),
        *preparation(settings),
        Step(partial(_inverted, settings=settings)),
        Step(partial(_placed, settings=settings), _fathom, near, ASTERN * (near == POOLED)),
        Step(_filled, _near_parts, min(filling, 2 * FILLING)),
        Block(_Sorted, _bounced, HOP, bouncing, _legs),
        Step(partial(_finished, settings=settings)),
    ]


def _screened(gather: Gather, settings: DemultipleSettings, report: Report) -> Draft:
    ghost, source_ghost = ghosts_wanted(gather, settings)
    one_gun = settings.wavelets is not None and settings.guns is None
    cable = ghost or settings.output_depth is not None
    return screened(gather, settings, report, cable, source_ghost or one_gun)


def _inverted(recording: Recording, settings: DemultipleSettings, report: Report) -> State:
    wanted = settings.reflectivity != (0, 0)
    stated = stated_bed(recording, settings, report) if wanted else None
    if wanted:
        _check_water_layer(recording, settings)
    inversion = JointInversion(recording, settings, report)
    if settings.field in ("data", "ghost"):
        return inversion.modelled()
    (total, aside, fields), recording, fathom = inversion.ghost_free(), inversion.recording, None
    check_fit(report)
    if wanted:
        if not fields:
            raise DeghostError("no cable runs away from the source for four receivers or more")
        first = min(fields, key=lambda field: field.leg.offsets[0] - len(field.leg.rows) / 100)
        given = isinstance(settings.water_depth, tuple)
        fathom = Fathom.of(recording, first, stated, Report() if given else report)
    free = Recording.like(recording.gather.holding(total), recording)
    free = replace(free, sensors=recording.receivers)
    return _Shot(free, recording.written, inversion.kind is SpreadInversion, aside, fields, fathom)


def _check_water_layer(recording: Recording, settings: DemultipleSettings) -> None:
    """The bounces use every position and depth, so a wild one would set their size."""
    gather = recording.gather
    check_unbroken(recording)
    cable, gun = (ends[:, 2] for ends in (gather.receivers, gather.sources))
    require_depths(gather, not np.isnan(cable).any(), not np.isnan(gun).any())
    if isinstance(settings.water_depth, tuple) and np.median(cable) > 2 * settings.water_depth[1]:
        raise DeghostError(
            f"a `water_depth` of {settings.water_depth[1]:g} m is far above the cable, at "
            f"{np.median(cable):g} m; check that and `receiver_depth`"
        )


def _fathom(shot: State) -> Fathom | None:
    return shot.fathom if isinstance(shot, _Shot) else None


def _placed(shot: State, notes: Notes, settings: DemultipleSettings, report: Report) -> State:
    if isinstance(shot, Gather) or shot.fathom is None:
        return shot
    if isinstance(settings.water_depth, tuple):
        source, receiver = map(Bathymetry.flat, settings.water_depth)
        beds = Beds(receiver if len(set(settings.water_depth)) == 1 else source, receiver, True)
    else:
        bed, known = along_line(shot.fathom, [note for note in notes.values() if note], report)
        beds = Beds(bed, bed, known or shot.fathom.sounding.score < SHOWS)
    under, reach = beds.source.at, shot.fathom.wavelength
    report.found["water_depth"] = round(float(under(0.0)), 1)
    dip = np.degrees(np.arctan((under(2 * reach) - under(-2 * reach)) / (4 * reach)))
    report.found["sea_bed_dip"] = round(float(dip), 1)
    return replace(shot, beds=beds)


def _near_parts(shot: State) -> tuple[Array, list[LegField]] | None:
    if isinstance(shot, Gather) or shot.beds is None:
        return None
    depth = float(shot.beds.source.at(0.0))
    parts = [field.within(field.ahead(depth)) for field in shot.fields]
    return shot.recording.gather.sources[0, :2], [
        replace(one, data=one.data.copy()) for one in parts
    ]


def _filled(shot: State, notes: Notes, report: Report) -> State:
    if isinstance(shot, Gather) or shot.beds is None:
        return shot
    source, axis = shot.recording.gather.sources[0, :2], shot.recording.axis
    others = [note for apart, note in notes.items() if apart and note]
    sourced, sea_beds = [], []
    for n, field in enumerate(shot.fields):
        beside = [
            (float((there - source) @ axis), parts[n])
            for there, parts in others
            if len(parts) == len(shot.fields) and parts[n].leg.inline * field.leg.inline > 0
        ]
        whole = WholeField.of(field, shot.beds.source, beside)
        green = whole.green(shot.beds.source) if beside else None
        # The sea bed's reflection is the strongest event and bounces farthest, and for it S is R.
        sea_beds.append(sparse.csr_array(own := whole.of_sea_bed(shot.beds.source)))
        rest = replace(whole.grid, spectra=whole.spectra - whole.clock.spectra(own))
        sourced.append(Sourced(rest, green, axis / field.leg.inline, source))
    fields = [replace(field, data=field.data[:0].copy()) for field in shot.fields]
    return replace(shot, fields=fields, sourced=tuple(sourced), sea_beds=tuple(sea_beds))


def _legs(shot: State) -> tuple[Sourced, ...]:
    legs = shot.sourced if isinstance(shot, _Shot) else ()
    return legs if all(leg.green for leg in legs) else ()


class _Sorted:
    """A block's shots, leg by leg. A shot with other legs than most stays out."""

    def __init__(self, legs: list[tuple[Sourced, ...]], own: list[bool]):
        count, self.count = int(np.argmax(np.bincount([len(some) for some in legs]))), len(legs)
        self.rows = [n for n, some in enumerate(legs) if len(some) == count]
        self.sums = [
            SourceSums([legs[n][leg] for n in self.rows], [own[n] for n in self.rows])
            for leg in range(count * (len(self.rows) > 1))
        ]

    def parts(self) -> Iterator[Part]:
        for sums in self.sums:
            yield from sums.parts()

    def shares(self, results: Iterable[list[Array]]) -> list[list[Gridded] | None]:
        results = iter(results)
        shares: dict[int, list[Gridded]] = {}
        for sums in self.sums:
            for n, grid in sums.joined(results).items():
                shares[self.rows[n]] = [*shares.get(self.rows[n], []), grid]
        return [shares.get(n) for n in range(self.count)]


def _bounced(part: Part, report: Report) -> list[Array]:
    return bounced(part)


def _finished(
    state: tuple[State, list[list[Gridded]]], settings: DemultipleSettings, report: Report
) -> Gather:
    shot, shares = state
    if isinstance(shot, Gather):
        return shot
    recording, total = shot.recording, shot.recording.data
    model = np.zeros_like(total) if shot.aside is None else shot.aside.sum(axis=0)
    if shot.beds and shot.fathom:
        if not shares and settings.neighbours:
            report.note(
                "shots with no neighbours on their sail line get their source-side multiples as if "
                "the layers were flat; where there are no coordinates, give `shot_interval`",
                "alone",
            )
        left, sizes, energies = total - model, [], np.full(2, 1e-30)
        for n, (field, leg) in enumerate(zip(shot.fields, shot.sourced, strict=True)):
            rows, own = field.leg.rows, shot.sea_beds[n].toarray()
            sourced = (shares[0][n], own) if shares else None
            spectra = leg.field.spectra + Clock(field.times, field.top).spectra(own)
            whole = WholeField(
                field, replace(leg.field, spectra=spectra), float(shot.beds.source.at(0.0))
            )
            found = predicted(
                whole, left[rows], _under(shot.beds, shot, rows, settings), sourced, settings
            )
            model[rows] = total[rows] - left[rows] + found.multiples
            sizes.append(found.reflectivity)
            energies += found.energies
        _tell(float(np.median(sizes)), energies, shot.fathom, settings, report)
    data = (model if settings.field == "multiples" else total - model) * shot.written[:, None]
    if (targets := target_stations(recording)) is not None and data.any():
        # What is left goes up and has no ghost, so a plain fit carries it to the new receivers.
        kind, carried = SpreadInversion if shot.spread else Inversion, replace(recording, data=data)
        data = joint(kind, carried, UP, targets, None)[0].predict([UP], Report())[0]
    return at_targets(recording.gather, data if data.any() else None, settings)


def _under(beds: Beds, shot: _Shot, rows: Array, settings: DemultipleSettings) -> Beds:
    """The sea bed under one leg: the nearest cable's, moved by what the headers say of this one."""
    recording, stated = shot.recording, shot.fathom and shot.fathom.stated
    water = recording.gather.water_depths
    if water is None or not stated or settings.water_depth or settings.soundings:
        return beds
    deeper = float(np.median(water[rows, 1] - stated.at(recording.receivers.positions[rows, 0])))
    # More than this is no slope across the spread, but depths that were repaired.
    if not 0 < abs(deeper) < float(stated.at(0.0)) / 2:
        return beds
    return replace(beds, receiver=beds.receiver.lowered(deeper))


def _tell(
    size: float, energies: Array, fathom: Fathom, settings: DemultipleSettings, report: Report
) -> None:
    removed = float(10 * np.log10(energies[0] / energies[1]))
    report.found |= {"reflectivity": round(size, 3), "multiples_removed_db": round(removed, 1)}
    if removed < NOTHING and fathom.sounding.score > PLAINLY and not settings.orders:
        depth = float(fathom.sounding.bed.at(0.0))
        report.doubt(
            "multiples",
            f"the autocorrelation shows multiples of a sea bed at {depth:.0f} m, but none came off",
            "check the offsets, `velocity`, `water_depth` and `reflectivity`",
        )
    elif size and fathom.sounding.score < PLAINLY and not fathom.stated:
        report.doubt(
            "sea-bed",
            f"faint multiples leave a sea bed at {report.found['water_depth']:g} m uncertain",
            "give `water_depth` or `bathymetry`",
        )
    elif not size:
        report.note(
            "no water-layer multiples show in some shots, so none are taken from them; "
            "give `reflectivity` to insist"
        )
