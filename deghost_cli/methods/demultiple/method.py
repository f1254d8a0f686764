"""Water-layer multiples, ghosts, signature and new receivers (Poole and Cooper, 2015)."""

from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from deghost_cli.estimate.cleaning import with_gaps_filled
from deghost_cli.estimate.sea import with_sea
from deghost_cli.estimate.sea_bed import sea_beds
from deghost_cli.estimate.verdict import check_fit
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import cable_rows, cable_spacing, inline_crossline
from deghost_cli.inversion.joint import (
    SpreadField,
    before_critical,
    from_the_side,
    joint,
    shaped,
)
from deghost_cli.inversion.legs import Leg, RadialField
from deghost_cli.inversion.recording import Recording
from deghost_cli.inversion.wavefield import UP, Wavefield
from deghost_cli.methods.demultiple.settings import DemultipleSettings
from deghost_cli.methods.demultiple.subtraction import matched
from deghost_cli.methods.prepare import FEWEST, prepare
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.waves.plane_waves import Stations, Terms, Waves
from deghost_cli.waves.sea_bed import multiples
from deghost_cli.waves.source_array import SourceArray


def demultiple(
    gather: Gather, settings: DemultipleSettings | None = None, report: Report | None = None
) -> Gather:
    """The chosen field, at the gather's `targets` if it has any and else at its receivers."""
    settings, report = settings or DemultipleSettings(), Report() if report is None else report
    if not gather.live.any():
        return _at_targets(gather, None, settings)
    shot = _Shot(gather, settings, report)
    recording, targets = shot.recording, _target_stations(shot.recording)
    if settings.field in ("data", "ghost"):
        return _at_targets(recording.gather, shot.modelled(targets), settings)
    data = shot.split() * recording.written[:, None]
    check_fit(report)
    if targets is not None and data.any():
        # What is left goes up and has no ghost, so a plain fit carries it to the new receivers.
        carried = replace(recording.pressure_only(), data=data.astype(np.float32), usable=None)
        data = joint(shot.kind, carried, UP, targets, None)[0].predict([UP], Report())[0]
    return _at_targets(recording.gather, data if data.any() else None, settings)


class _Shot:
    def __init__(self, gather: Gather, settings: DemultipleSettings, report: Report):
        self.settings, self.report = settings, report
        dual = gather.dual
        deghost = settings.deghost or dual or settings.field == "ghost"
        ghost = deghost and not dual and settings.side != "source"
        source_ghost = deghost and settings.side != "receiver" and settings.wavelets is None
        recording = prepare(
            gather,
            settings,
            report,
            receiver_depth=ghost or settings.output_depth is not None,
            source_depth=source_ghost or (settings.wavelets is not None and settings.guns is None),
        )
        recording = with_gaps_filled(recording)
        self.recording = recording = with_sea(recording) if ghost else recording
        if gather.raw and not deghost and np.ptp(recording.receivers.positions[:, 2]) > 5:
            report.note(
                "the cable is not flat, so it is taken to be deghosted; if not, give --deghost"
            )
        source = None
        if settings.wavelets is not None:
            guns = [[0, 0, np.median(recording.sensors.source_depths)]]
            source = SourceArray(
                settings.wavelets,
                gather.number,
                np.array(guns) if settings.guns is None else settings.guns,
                settings.water,
            )
        self.recorded = Terms(ghost=ghost, down=dual, source_ghost=source_ghost, shaping=source)
        together = np.isfinite(cable_spacing(gather)) and settings.cables != "apart"
        self.kind = SpreadField if together else Wavefield
        if np.isfinite(cable_spacing(gather)):
            report.detail(
                f"{len(recording.cables())} cables are "
                + ("used together, in 3D" if together else "taken one by one"),
                "cables",
            )
        self.beds, self.water_depths = sea_beds(
            recording, self.recorded, settings.water_depth, settings.reflectivity, report
        )
        self.inside = self.beds if settings.method == "joint" else None

    def modelled(self, targets: Stations | None) -> Array:
        """The recorded field, or its receiver ghost, as the inversion has it."""
        field, echo = joint(self.kind, self.recording, self.recorded, targets, self.inside)
        wanted = shaped(replace(self.recorded, up=self.settings.field == "data"), echo)
        data = field.predict([wanted], self.report, float(wanted.up))[0]
        if wanted.up:
            data += self.recording.direct(field.targets)
        return data if targets is not None else data * self.recording.written[:, None]

    def split(self) -> Array:
        """Primaries or multiples at the receivers."""
        recording, settings, orders = self.recording, self.settings, self.settings.orders or (0,)
        shape = recording.gather.data.shape
        total, models = np.zeros(shape, np.float32), np.zeros((len(orders), *shape), np.float32)
        if self.kind is SpreadField:
            recording, total, models = self._less_side_events(orders)
        # What the model misses is kept, unless a change of source leaves no place for it.
        keep = not (
            settings.subtract == "model" or self.recorded.source_ghost or self.recorded.shaping
        )
        for rows in cable_rows(recording.gather):
            if recording.gather.live[rows].sum() >= FEWEST:
                free, predicted = self._one_cable(recording.take(rows), rows, orders, keep)
                total[rows] += free
                models[:, rows] += predicted
                if settings.subtract == "adaptive":
                    models[0, rows] = matched(
                        total[rows],
                        models[:, rows],
                        1 / (recording.band.high * recording.gather.dt),
                    )
                    models[1:, rows] = 0
        return models.sum(axis=0) if settings.field == "multiples" else total - models.sum(axis=0)

    def _one_cable(
        self, cable: Recording, rows: Array, orders: tuple[int, ...], keep: bool
    ) -> tuple[Array, Array]:
        """The field with no ghost, and its multiples."""
        legs = Leg.all_of(cable) if any(bed.reflectivity for bed in self.beds) else []
        targets = reduce(add, [leg.points for leg in legs], cable.receivers)
        field, echo = joint(Wavefield, cable, self.recorded, targets, self.inside)
        at_cable, total = np.arange(len(targets)) < cable.count, cable.data[: cable.count]
        wanted = [shaped(UP, echo, before_critical)]
        if not keep or self.recorded.ghost or self.recorded.down:
            wanted.append(shaped(replace(self.recorded, up=False) if keep else UP, echo))
        steep, *other = field.predict(wanted, self.report, where=[~at_cable, at_cable])
        if other:
            total = total - other[0][at_cable] if keep else other[0][at_cable]
        models, start = np.zeros((len(orders), *total.shape), np.float32), cable.count
        for leg in legs:
            stop, depths = start + len(leg.points), self.water_depths[rows[leg.rows]]
            radial = RadialField(cable, leg, steep[start:stop], depths.max())
            models[:, leg.rows], start = radial.multiples(*self.beds, depths, orders), stop
        return total, models

    def _less_side_events(self, orders: tuple[int, ...]) -> tuple[Recording, Array, Array]:
        """The recording less the waves that are not cones; those waves; and their multiples."""
        recording = self.recording
        field, echo = joint(SpreadField, recording, self.recorded, recording.sensors, self.inside)
        bounces = joint(SpreadField, recording, UP, None, self.beds)[1]

        def of_order(order: int) -> Terms:
            def factor(s: Array, waves: Waves) -> Array:
                if bounces is None:
                    return np.zeros((len(s), len(waves.prior)))
                gs, gr = bounces.bounces(s, waves)
                return multiples(np.ones_like(gs), 0.0, gs, gr, order)

            return shaped(UP, echo, from_the_side, factor)

        recorded, free, *models = field.predict(
            [
                shaped(self.recorded, echo, from_the_side),
                shaped(UP, echo, from_the_side),
                *map(of_order, orders),
            ],
            self.report,
        )
        rest = (recording.data - recorded) * recording.data.any(axis=1, keepdims=True)
        return (
            replace(recording, data=rest),
            free[: recording.count],
            np.array(models)[:, : recording.count],
        )


def _target_stations(recording: Recording) -> Stations | None:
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


def _at_targets(gather: Gather, data: Array | None, settings: Settings) -> Gather:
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
