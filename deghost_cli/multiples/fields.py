"""d = L Ls Lg a: a shot without its ghosts and signature, at its receivers or at new ones."""

from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import cable_rows, cable_spacing, inline_crossline
from deghost_cli.ghost.estimate import MIN_TRACES, Estimated
from deghost_cli.ghost.model import GhostModel, of_rows
from deghost_cli.multiples.bathymetry import SeaBedEstimate, along_line, in_headers
from deghost_cli.multiples.extended import ExtendedField
from deghost_cli.multiples.joint import SpreadInversion, joint, shaped
from deghost_cli.multiples.peg_legs import PegLegs
from deghost_cli.multiples.reflectivity import Angles, fit_reflectivity
from deghost_cli.multiples.sea_bed import early_window
from deghost_cli.multiples.settings import DemultipleSettings
from deghost_cli.multiples.spread_sides import SideField, SpreadSide
from deghost_cli.physics.ghost import Terms, water_under
from deghost_cli.physics.plane_waves import Slownesses, Stations
from deghost_cli.physics.source_array import SourceArray
from deghost_cli.physics.water_layer import Bathymetry, SeaBed, multiples
from deghost_cli.preprocess.faults import with_gaps_filled
from deghost_cli.recording import Recording
from deghost_cli.removed import GHOSTS, sides_left
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.signature.checks import check_given
from deghost_cli.taup.inversion import UP, Inversion

SEA_BED_TRACES = 96  # the nearest, which show the sea bed well enough for Lg


def ghosts_wanted(gather: Gather, settings: DemultipleSettings) -> tuple[bool, bool]:
    """Whether the receiver's ghost is to be modelled, and the source's."""
    deghost = settings.deghost or gather.dual or settings.field == "ghost"
    left = sides_left(settings.side, gather.removed) if deghost else []
    return "receiver" in left and not gather.dual, "source" in left and settings.wavelets is None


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
    """One shot's local tau-p model a, from d = L Ls Lg a (Poole and Cooper, 2015, equation 4).

    L is the reverse slant stack with the receiver ghost (equation 5), Ls the source (equation 9)
    and Lg the multi-order Green's function (equation 12). The settings say which are included.
    """

    def __init__(self, state: Estimated, settings: DemultipleSettings, report: Report):
        self.settings, self.report, gather = settings, report, state.shot.recording.gather
        ghost, source_ghost = ghosts_wanted(gather, settings)
        self.shot, self.ghost = with_gaps_filled(state.shot, settings.water), state.ghost
        self.recording = recording = self.shot.recording.under(state.ghost)
        self.water = water_under(state.ghost, settings.velocity)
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
                replace(settings.water, reflectivity=0)
                if GHOSTS["source"] in gather.removed
                else settings.water,
                (recording.band.hertz, recording.band.power),
            )
            own = settings.wavelets.spectra(gather.number, 2j * np.pi * recording.band.hertz)
            check_given(abs(own.sum(axis=1)), np.sqrt(recording.band.power), report)
        self.recorded = Terms(
            ghost=ghost, down=gather.dual, source_ghost=source_ghost, shaping=source
        )
        usual = "apart" if settings.multiples == "all" else "together"
        choice = usual if settings.cables == "auto" else settings.cables
        together = np.isfinite(cable_spacing(gather)) and choice == "together"
        self.kind = SpreadInversion if together else Inversion
        if np.isfinite(cable_spacing(gather)):
            report.detail(
                f"{len(recording.cables())} cables are "
                + ("used together, in 3D" if together else "taken one by one"),
                "cables",
            )
        # What the model misses is kept, unless a change of source leaves no place for it.
        self.keep = not (settings.subtract == "model" or source_ghost) and source is None
        # Lg keeps noise out of the model, which gains nothing if the data's own noise is kept.
        gains = together or not self.keep or settings.field in ("data", "ghost")
        inside = gains if settings.method == "auto" else settings.method == "joint"
        # And it helps only where the inversion has a notch or a gap to fill.
        helped = inside and (self.recorded != UP or settings.field == "data")
        self.beds = self._level_beds() if helped or together else None
        self.inside = self.beds if inside else None

    def _level_beds(self) -> tuple[SeaBed, SeaBed] | None:
        """The locally flat sea beds of Lg, from a first look at the nearest traces."""
        settings, rows = self.settings, self.recording.nearest_rows(SEA_BED_TRACES)
        near, ghost = self.recording.take(rows), of_rows(self.ghost, rows)
        depths, reflectivities = settings.water_depth, settings.reflectivity
        if reflectivities == (0, 0) or not (sides := SpreadSide.all_of(near)):
            return None
        if not (isinstance(depths, tuple) and isinstance(reflectivities, tuple)):
            side = max(sides, key=lambda side: len(side.rows))
            free = joint(Inversion, near, ghost, self.recorded, side.points, None)[0].predict(
                [UP], Report()
            )
            field, bed = (
                SideField.of(near, side, free[0], self.water),
                stated_bed(near, settings, self.report),
            )
            if bed is None or not isinstance(depths, tuple):
                estimate = SeaBedEstimate.of(near, field, bed, self.report, level=True)
                bed = along_line(estimate, [estimate], self.report)[0]
                depths = float(bed.at(0.0)), float(bed.at(np.median(side.offsets) * side.inline))
            if not isinstance(reflectivities, tuple):
                extended = ExtendedField.of(early_window(field, depths[0]), bed)
                fitted = fit_reflectivity(PegLegs(extended, bed, bed), Angles(extended.fk))
                reflectivities = (max(fitted.vertical, 0),) * 2
            self.report.found |= {
                "water_depth": round(depths[0], 1),
                "reflectivity": round(reflectivities[0], 3),
            }
        return SeaBed(depths[0], reflectivities[0]), SeaBed(depths[1], reflectivities[1])

    def modelled(self) -> Gather:
        """The recorded field, or its receiver ghost, as the inversion has it."""
        recording, targets = (
            self.recording,
            target_stations(self.recording, self.settings.output_depth),
        )
        field, lg = joint(self.kind, recording, self.ghost, self.recorded, targets, self.inside)
        wanted = shaped(replace(self.recorded, up=self.settings.field == "data"), lg)
        data = field.predict([wanted], self.report, float(wanted.up))[0]
        if wanted.up:
            data += self.shot.direct(field.targets, self.water)
        data = data if targets is not None else data * self.shot.written[:, None]
        return at_targets(recording.gather, data, self.settings)

    def ghost_free(self) -> tuple[Array, Array | None, list[SideField]]:
        """The field at the receivers, the out-of-plane multiples, and each spread side's field.

        Those multiples are (order, receiver, time), and the sides lack the out-of-plane events.
        """
        recording, ghost, settings = self.recording, self.ghost, self.settings
        total, out_of_plane, fields = np.zeros(recording.gather.data.shape, np.float32), None, []
        if self.kind is SpreadInversion:
            recording, ghost, total, out_of_plane = self._less_out_of_plane(settings.orders or (0,))
        for rows in cable_rows(recording.gather):
            if recording.gather.live[rows].any():
                free, more = self._one_cable(recording.take(rows), of_rows(ghost, rows))
                total[rows] += free
                if recording.gather.live[rows].sum() < MIN_TRACES:
                    text = f"a cable has under {MIN_TRACES} live traces, so its multiples stay"
                    self.report.warn(text, "short cable")
                    continue
                fields += [
                    replace(one, side=replace(one.side, rows=rows[one.side.rows])) for one in more
                ]
        return total, out_of_plane, fields

    def _one_cable(self, cable: Recording, ghost: GhostModel) -> tuple[Array, list[SideField]]:
        sides = [] if self.settings.reflectivity == (0, 0) else SpreadSide.all_of(cable)
        targets = reduce(add, [side.points for side in sides], cable.receivers)
        field, lg = joint(Inversion, cable, ghost, self.recorded, targets, self.inside)
        at_cable, total = np.arange(len(targets)) < cable.count, cable.data[: cable.count]
        wanted, keep = [shaped(UP, lg)], self.keep
        if not keep or self.recorded.ghost or self.recorded.down:
            wanted.append(shaped(replace(self.recorded, up=False) if keep else UP, lg))
        up, *other = field.predict(wanted, self.report, where=[~at_cable, at_cable])
        if other:
            total = total - other[0][at_cable] if keep else other[0][at_cable]
        parts = np.split(up, np.cumsum([cable.count, *(len(side.points) for side in sides)]))[1:]
        return total, [
            SideField.of(cable, side, part, self.water)
            for side, part in zip(sides, parts, strict=False)
        ]

    def _less_out_of_plane(
        self, orders: tuple[int, ...]
    ) -> tuple[Recording, GhostModel, Array, Array]:
        """The recording and ghost without out-of-plane events; those events; their multiples."""
        recording, ghost = self.recording, self.ghost
        field, lg = joint(
            SpreadInversion, recording, ghost, self.recorded, recording.sensors, self.inside
        )
        reverberation = joint(SpreadInversion, recording, ghost, UP, None, self.beds)[1]

        def of_order(order: int) -> Terms:
            def factor(s: Array, slownesses: Slownesses) -> Array:
                if reverberation is None:
                    return np.zeros((len(s), len(slownesses.prior)))
                gs, gr = reverberation.greens(s, slownesses)
                return multiples(np.ones_like(gs), 0.0, gs, gr, order)

            return shaped(UP, lg, factor)

        recorded, free, *models = field.out_of_plane(
            [shaped(self.recorded, lg), shaped(UP, lg), *map(of_order, orders)]
        )
        rest = (recording.data - recorded) * recording.data.any(axis=1, keepdims=True)
        # The sea state assumed cylindrical waves, and out-of-plane events' ghosts mimic a swell.
        left, whole = (np.sum(np.square(part, dtype=float)) for part in (rest, recording.data))
        share = min(float(left / (whole + 1e-300)), 1)
        return (
            replace(recording, data=rest),
            replace(ghost, wave_height=share * ghost.wave_height, drift=share * ghost.drift),
            free[: recording.count],
            np.array(models)[:, : recording.count],
        )


def target_stations(recording: Recording, depth: float | None) -> Stations | None:
    gather = recording.gather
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
