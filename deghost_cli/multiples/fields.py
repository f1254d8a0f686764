"""d = L Ls Lg a: a shot without its ghosts and signature, at its receivers or at new ones."""

from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from deghost_cli.deghost.preparation import FEWEST
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import cable_rows, cable_spacing, inline_crossline
from deghost_cli.ghost.sea_state import with_sea
from deghost_cli.multiples.bathymetry import Fathom, along_line, in_headers
from deghost_cli.multiples.joint import SpreadInversion, joint, shaped
from deghost_cli.multiples.peg_legs import Bounces
from deghost_cli.multiples.reflectivity import fitted
from deghost_cli.multiples.sea_bed import early
from deghost_cli.multiples.settings import DemultipleSettings
from deghost_cli.multiples.spread_sides import Leg, LegField, WholeField
from deghost_cli.physics.ghost import SeaState, Terms
from deghost_cli.physics.plane_waves import Slownesses, Stations
from deghost_cli.physics.source_array import SourceArray
from deghost_cli.physics.water_layer import Bathymetry, SeaBed, multiples
from deghost_cli.preprocess.cleaning import with_gaps_filled
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.signature.checks import check_given
from deghost_cli.taup.inversion import UP, Inversion

FIRST_LOOK = 96  # nearest traces, which show the sea bed well enough for Lg


def ghosts_wanted(gather: Gather, settings: DemultipleSettings) -> tuple[bool, bool]:
    """Whether the receiver's ghost is to be modelled, and the source's."""
    deghost = settings.deghost or gather.dual or settings.field == "ghost"
    return (
        deghost and not gather.dual and settings.side != "source",
        deghost and settings.side != "receiver" and settings.wavelets is None,
    )


def stated_bed(
    recording: Recording, settings: DemultipleSettings, report: Report
) -> Bathymetry | None:
    """The sea bed as the user or the headers have it."""
    if isinstance(settings.water_depth, tuple):
        return Bathymetry.flat(settings.water_depth[1])
    if settings.soundings:
        return settings.soundings.under(recording, report)
    rows = min(
        cable_rows(recording.gather), key=lambda rows: recording.gather.distances[rows].min()
    )
    return None if settings.water_depth else in_headers(recording, rows, report)


class JointInversion:
    def __init__(self, recording: Recording, settings: DemultipleSettings, report: Report):
        self.settings, self.report, gather = settings, report, recording.gather
        ghost, source_ghost = ghosts_wanted(gather, settings)
        recording = with_gaps_filled(recording)
        self.recording = recording = with_sea(recording) if ghost else recording
        deghost = ghost or source_ghost or gather.dual
        if gather.raw and not deghost and np.ptp(recording.receivers.positions[:, 2]) > 5:
            report.note(
                "the cable is not flat, so it is taken to be deghosted; if not, give `deghost`"
            )
        source = None
        if settings.wavelets is not None:
            guns = [[0, 0, np.median(recording.sensors.source_depths)]]
            source = SourceArray(
                settings.wavelets,
                gather.number,
                np.array(guns) if settings.guns is None else settings.guns,
                settings.water,
                (recording.band.hertz, recording.band.power),
            )
            own = settings.wavelets.spectra(gather.number, 2j * np.pi * recording.band.hertz)
            check_given(abs(own.sum(axis=1)), np.sqrt(recording.band.power), report)
        self.recorded = Terms(
            ghost=ghost, down=gather.dual, source_ghost=source_ghost, shaping=source
        )
        together = np.isfinite(cable_spacing(gather)) and settings.cables != "apart"
        self.kind = SpreadInversion if together else Inversion
        if np.isfinite(cable_spacing(gather)):
            report.detail(
                f"{len(recording.cables())} cables are "
                + ("used together, in 3D" if together else "taken one by one"),
                "cables",
            )
        # Lg helps only where the inversion has a notch or a gap to fill.
        helped = settings.method == "joint" and (self.recorded != UP or settings.field == "data")
        self.beds = self._level_beds() if helped or together else None
        self.inside = self.beds if settings.method == "joint" else None

    def _level_beds(self) -> tuple[SeaBed, SeaBed] | None:
        """The locally flat sea beds of Lg, from a first look at the nearest traces."""
        settings, near = self.settings, self.recording.nearest(FIRST_LOOK)
        depths, sizes = settings.water_depth, settings.reflectivity
        if sizes == (0, 0) or not (legs := Leg.all_of(near)):
            return None
        if not (isinstance(depths, tuple) and isinstance(sizes, tuple)):
            leg = max(legs, key=lambda leg: len(leg.rows))
            free = joint(Inversion, near, self.recorded, leg.points, None)[0].predict(
                [UP], Report()
            )
            field, bed = LegField.of(near, leg, free[0]), stated_bed(near, settings, self.report)
            if bed is None or not isinstance(depths, tuple):
                fathom = Fathom.of(near, field, bed, self.report, level=True)
                bed = along_line(fathom, [fathom], self.report)[0]
                depths = float(bed.at(0.0)), float(bed.at(np.median(leg.offsets) * leg.inline))
            if not isinstance(sizes, tuple):
                whole = WholeField.of(early(field, depths[0]), bed)
                sizes = (max(fitted(Bounces(whole, bed, bed)).steep, 0),) * 2
            self.report.found |= {
                "water_depth": round(depths[0], 1),
                "reflectivity": round(sizes[0], 3),
            }
        return SeaBed(depths[0], sizes[0]), SeaBed(depths[1], sizes[1])

    def modelled(self) -> Gather:
        """The recorded field, or its receiver ghost, as the inversion has it."""
        recording, targets = self.recording, target_stations(self.recording)
        field, echo = joint(self.kind, recording, self.recorded, targets, self.inside)
        wanted = shaped(replace(self.recorded, up=self.settings.field == "data"), echo)
        data = field.predict([wanted], self.report, float(wanted.up))[0]
        if wanted.up:
            data += recording.direct(field.targets)
        data = data if targets is not None else data * recording.written[:, None]
        return at_targets(recording.gather, data, self.settings)

    def ghost_free(self) -> tuple[Array, Array | None, list[LegField]]:
        """The field at the receivers, the multiples of waves from the side, and each leg's field.

        Those multiples are (order, receiver, time), and the legs are without such waves.
        """
        recording, settings = self.recording, self.settings
        total, aside, fields = np.zeros(recording.gather.data.shape, np.float32), None, []
        if self.kind is SpreadInversion:
            recording, total, aside = self._less_side_events(settings.orders or (0,))
        # What the model misses is kept, unless a change of source leaves no place for it.
        keep = not (
            settings.subtract == "model" or self.recorded.source_ghost or self.recorded.shaping
        )
        for rows in cable_rows(recording.gather):
            if recording.gather.live[rows].sum() >= FEWEST:
                free, more = self._one_cable(recording.take(rows), keep)
                total[rows] += free
                fields += [
                    replace(one, leg=replace(one.leg, rows=rows[one.leg.rows])) for one in more
                ]
        return total, aside, fields

    def _one_cable(self, cable: Recording, keep: bool) -> tuple[Array, list[LegField]]:
        legs = [] if self.settings.reflectivity == (0, 0) else Leg.all_of(cable)
        targets = reduce(add, [leg.points for leg in legs], cable.receivers)
        field, echo = joint(Inversion, cable, self.recorded, targets, self.inside)
        at_cable, total = np.arange(len(targets)) < cable.count, cable.data[: cable.count]
        wanted = [shaped(UP, echo)]
        if not keep or self.recorded.ghost or self.recorded.down:
            wanted.append(shaped(replace(self.recorded, up=False) if keep else UP, echo))
        up, *other = field.predict(wanted, self.report, where=[~at_cable, at_cable])
        if other:
            total = total - other[0][at_cable] if keep else other[0][at_cable]
        parts = np.split(up, np.cumsum([cable.count, *(len(leg.points) for leg in legs)]))[1:]
        return total, [LegField.of(cable, *pair) for pair in zip(legs, parts, strict=False)]

    def _less_side_events(self, orders: tuple[int, ...]) -> tuple[Recording, Array, Array]:
        """The recording less the waves that are not cones; those waves; and their multiples."""
        recording = self.recording
        field, echo = joint(
            SpreadInversion, recording, self.recorded, recording.sensors, self.inside
        )
        bounces = joint(SpreadInversion, recording, UP, None, self.beds)[1]

        def of_order(order: int) -> Terms:
            def factor(s: Array, waves: Slownesses) -> Array:
                if bounces is None:
                    return np.zeros((len(s), len(waves.prior)))
                gs, gr = bounces.bounces(s, waves)
                return multiples(np.ones_like(gs), 0.0, gs, gr, order)

            return shaped(UP, echo, factor)

        recorded, free, *models = field.from_the_side(
            [shaped(self.recorded, echo), shaped(UP, echo), *map(of_order, orders)]
        )
        rest = (recording.data - recorded) * recording.data.any(axis=1, keepdims=True)
        # The sea was surveyed as if every wave were a cone, and the others' ghosts mimic a swell.
        left, whole = (np.sum(np.square(part, dtype=float)) for part in (rest, recording.data))
        share = min(float(left / (whole + 1e-300)), 1)
        sea = SeaState(share * recording.sea.waves, share * recording.sea.drift)
        return (
            replace(recording, data=rest, sea=sea),
            free[: recording.count],
            np.array(models)[:, : recording.count],
        )


def target_stations(recording: Recording) -> Stations | None:
    gather, depth = recording.gather, recording.settings.output_depth
    if gather.targets is None and depth is None:
        return None
    places = recording.receivers.positions.copy()
    if gather.targets is not None:
        places = np.c_[inline_crossline(gather.targets, recording.axis), gather.targets[:, 2]]
        # A target with no depth lies at the cable's.
        order = np.argsort(recording.receivers.positions[:, 0])
        cable = np.interp(places[:, 0], *recording.receivers.positions[order][:, ::2].T)
        unknown = np.isnan(places[:, 2]) | np.isnan(gather.receivers[:, 2]).any()
        places[unknown, 2] = cable[unknown]
    if depth is not None:
        places[:, 2] = depth
    return recording.receivers[np.zeros(len(places), int)].moved(places)


def at_targets(gather: Gather, data: Array | None, settings: Settings) -> Gather:
    if gather.targets is not None:
        source = gather.sources[0]
        gather = Gather(
            np.zeros((len(gather.targets), gather.data.shape[1])),
            gather.dt,
            gather.targets + source * [1, 1, 0],
            source,
            gather.delay,
            number=gather.number,
        )
    return gather.holding(0 * gather.data if data is None else data).at_depths(
        settings.output_depth
    )
