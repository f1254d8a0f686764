"""One leg's multiples: predicted with the sea bed's reflectivity, and matched to its traces."""

from dataclasses import dataclass

import numpy as np

from deghost_cli.dsp.tapers import smooth_step
from deghost_cli.gather import Array
from deghost_cli.multiples.bathymetry import followed
from deghost_cli.multiples.peg_legs import Bounces
from deghost_cli.multiples.reflectivity import Reflectivity, fitted
from deghost_cli.multiples.settings import DemultipleSettings
from deghost_cli.multiples.source_side import Gridded
from deghost_cli.multiples.spread_sides import WholeField
from deghost_cli.multiples.subtraction import filtered, matched
from deghost_cli.multiples.weights import balancing
from deghost_cli.physics.water_layer import Bathymetry

NARROW = [-2, -1, 0.68, 0.9]  # sines between which a wave comes to count as a wide one
TURNED = 4.0  # times the sea bed's dip, by which the first multiples are flatter down it
WEDGE = 0.62, 0.75  # offsets over the distance that sound has gone, between which those come in


@dataclass(frozen=True, eq=False)
class Beds:
    source: Bathymetry
    receiver: Bathymetry
    known: bool  # all along the cable, or as well as the multiples can tell


@dataclass(frozen=True, eq=False)
class Prediction:
    multiples: Array
    reflectivity: float  # at vertical incidence
    energies: Array  # before and after, from the first multiple on and with the level evened out


def predicted(
    whole: WholeField,
    data: Array,
    beds: Beds,
    sourced: tuple[Gridded, Array] | None,
    settings: DemultipleSettings,
) -> Prediction:
    """`data` is the leg's traces.

    If the line gave the source side's bounce, `sourced` has that and the traces that it left out.
    """
    field, clock, planes = whole.field, whole.clock, whole.planes
    bed = beds.receiver if beds.known else followed(whole, beds.receiver)
    source_bed = bed if beds.source is beds.receiver else beds.source
    once = None
    if sourced:
        once = whole.bounced(planes.forward(clock.spectra(sourced[1])), source_bed)
        once += planes.forward(sourced[0].spectra)
    bounces = Bounces(whole, bed, source_bed, once)
    if isinstance(settings.reflectivity, tuple):
        source, receiver = map(Reflectivity.constant, settings.reflectivity)
        fitted(bounces, receiver)
    else:
        source = receiver = fitted(bounces)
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
    models = np.array([_at_receivers(whole, part, bed) for part in waves])
    scale = np.float32(abs(whole.traces).max() or 1)
    traces, period = clock.traces(clock.of_record(data * field.gain)), 1 / (field.high * clock.dt)
    late = bounces.late(field.leg.places[:, 0])
    # Nothing that comes before the first multiple is one, whatever the transforms spread there.
    models *= bounces.opening(field.leg.places[:, 0]) / scale
    traces /= scale
    if settings.subtract == "matched" and models.any():
        model = filtered(traces, models, late, period, bounces.clear)
    elif settings.subtract == "adaptive" and models.any():
        model = matched(traces, models if settings.orders else models.sum(0, keepdims=True), period)
    else:
        model = models.sum(axis=0)
    model *= traces.any(axis=1, keepdims=True)
    weights = balancing(traces, late, period)
    energies = [np.sum((part * weights).astype(float) ** 2) for part in (traces, traces - model)]
    multiples = clock.to_record(clock.spectra(model * scale)) / field.gain
    return Prediction(multiples, (source.steep + receiver.steep) / 2, np.array(energies))


def _at_receivers(whole: WholeField, waves: Array, bed: Bathymetry) -> Array:
    """Traces whose wide angles are kept only where a wave from the gun can have them.

    They are so strong that what the transforms spread of them would swamp the later record.
    """
    clock, distances = whole.clock, whole.field.leg.places[:, :1]
    narrow = waves * whole.planes.fade(NARROW)
    steep, wide = (clock.traces(whole.at_receivers(part)) for part in (narrow, waves - narrow))
    sines = distances / (whole.field.water.velocity * clock.times.clip(clock.dt))
    far = float(distances.max())
    slope = (bed.at(far * whole.field.leg.inline) - bed.at(0.0)) / far
    sines = sines + TURNED * max(float(slope), 0)
    return np.asarray(steep + wide * smooth_step((sines - WEDGE[0]) / (WEDGE[1] - WEDGE[0])))
