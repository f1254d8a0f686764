"""One leg's multiples: predicted with the sea bed's reflectivity, and matched to its traces."""

from dataclasses import dataclass

import numpy as np

from deghost_cli.estimate.bathymetry import followed
from deghost_cli.estimate.reflectivity import Bounces, Reflectivity, ramp_out
from deghost_cli.gather import Array
from deghost_cli.inversion.legs import WholeField
from deghost_cli.inversion.source_bounce import Gridded
from deghost_cli.methods.demultiple.settings import DemultipleSettings
from deghost_cli.methods.demultiple.subtraction import filtered, matched
from deghost_cli.waves.sea_bed import Bathymetry


@dataclass(frozen=True, eq=False)
class Beds:
    source: Bathymetry
    receiver: Bathymetry
    known: bool  # all along the cable


@dataclass(frozen=True, eq=False)
class Prediction:
    multiples: Array
    reflectivity: float  # at vertical incidence
    energies: Array  # from the first multiple on, with a gain in time: before and after


def predicted(
    whole: WholeField,
    data: Array,
    beds: Beds,
    sourced: Gridded | None,
    settings: DemultipleSettings,
) -> Prediction:
    """`data` is the leg's traces, and `sourced` the source side's bounce if the line gave it."""
    field, clock, planes = whole.field, whole.clock, whole.planes
    bed = beds.receiver if beds.known else followed(whole, beds.receiver)
    source_bed = bed if beds.source is beds.receiver else beds.source
    once = planes.forward(sourced.spectra) if sourced else None
    bounces = Bounces(whole, bed, source_bed, once)
    if isinstance(settings.reflectivity, tuple):
        source, receiver = map(Reflectivity.constant, settings.reflectivity)
        bounces.fitted(receiver)
    else:
        source = receiver = bounces.fitted()
    gs, gr = source.factor(planes), receiver.factor(planes)
    waves = [gr * bounces.receiver, gs * bounces.source_side(gr)]
    if settings.orders:
        # The source side's share is taken as if the layers were flat.
        own = bounces.sea_bed()
        both = sourceward = whole.waves - waves[0] - waves[1] - own
        waves = []
        for order in range(1, max(settings.orders) + 1):
            own, both = (gr * whole.bounced(part, bed) for part in (own, both))
            sourceward = gs * whole.bounced(sourceward, source_bed)
            both += sourceward
            waves += [own + both] * (order in settings.orders)
    elif settings.subtract == "matched":
        # The first order and the higher ones are matched apart.
        higher = gr * whole.bounced(waves[0] + waves[1], bed)
        waves = [waves[0] - higher, waves[1], higher]
    models = np.array([clock.traces(whole.at_receivers(part)) for part in waves])
    scale = np.float32(abs(whole.traces).max() or 1)
    traces, period = clock.traces(clock.of_record(data * field.gain)), 1 / (field.high * clock.dt)
    late = bounces.late[
        np.searchsorted(whole.offsets, field.leg.places[:, 0]).clip(max=len(whole.offsets) - 1)
    ]
    # Nothing that comes before the first multiple is one, whatever the transforms spread there.
    models *= bounces.opening(field.leg.places[:, 0]) / scale
    traces /= scale
    if settings.subtract == "matched" and models.any():
        model = filtered(traces, models, late, period)
    elif settings.subtract == "adaptive" and models.any():
        model = matched(traces, models if settings.orders else models.sum(0, keepdims=True), period)
    else:
        model = models.sum(axis=0)
    model *= traces.any(axis=1, keepdims=True)
    weights = late * clock.times * ramp_out(len(clock.times), period)
    energies = [
        np.sum((part * weights * scale).astype(float) ** 2) for part in (traces, traces - model)
    ]
    multiples = clock.to_record(clock.spectra(model * scale)) / field.gain
    return Prediction(multiples, (source.steep + receiver.steep) / 2, np.array(energies))
