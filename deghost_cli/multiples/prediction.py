"""The multiples on one side of a spread: predicted, and matched to its traces."""

from dataclasses import dataclass

import numpy as np

from deghost_cli.dsp.tapers import ramp, smooth_step
from deghost_cli.gather import Array
from deghost_cli.multiples.bathymetry import track_along_cable
from deghost_cli.multiples.checks import Energies
from deghost_cli.multiples.closed_loop import near_offset_correction
from deghost_cli.multiples.extended import ExtendedField
from deghost_cli.multiples.peg_legs import PegLegs
from deghost_cli.multiples.reflectivity import Angles, Reflectivity, fit_reflectivity
from deghost_cli.multiples.settings import DemultipleSettings
from deghost_cli.multiples.srme import all_multiples
from deghost_cli.multiples.subtraction import local_gain, matched
from deghost_cli.multiples.surface_sums import PADDING_STEPS, SideSums
from deghost_cli.physics.water_layer import Bathymetry

NARROW_SINES = [-2, -1, 0.68, 0.9]  # corners of the taper that splits narrow angles from wide
DIP_TO_SINE_RATIO = 4.0  # times the sea bed's dip, by which the first multiples are flatter down it
WIDE_MUTE_SINES = 0.62, 0.75  # offset / (velocity * time), from which flat layers give wide angles


@dataclass(frozen=True, eq=False)
class Beds:
    source: Bathymetry
    receiver: Bathymetry
    known: bool  # all along the cable, or as well as the multiples can tell


@dataclass(frozen=True, eq=False)
class Prediction:
    multiples: Array
    reflectivity: float  # at vertical incidence
    energies: Energies
    by_srme: bool  # or by the water layer's model alone


def predict_multiples(
    extended: ExtendedField,
    data: Array,
    beds: Beds,
    sums: SideSums,
    settings: DemultipleSettings,
) -> Prediction:
    """M = gr R D + gs S (D - gr R D - B), for the sea bed's reflectivities gs and gr.

    Parameters
    ----------
    extended : ExtendedField
        D, the ghost-free field with its near offsets filled in.
    data : (receiver, time) array
        The traces to which M is matched.
    beds : Beds
        The sea bed on the source side and on the receiver side.
    sums : SideSums
        S D from the neighbouring shots, without which S is R. With SRME's terms, its multiples
        are matched together with M.
    settings : DemultipleSettings
        Its `reflectivity`, `orders` and `subtract` are used.

    Returns
    -------
    Prediction
        M at the receivers, ready to subtract.
    """
    field, freq_axis, fk = extended.field, extended.freq_axis, extended.fk
    bed = beds.receiver if beds.known else track_along_cable(extended, beds.receiver)
    source_bed = bed if beds.source is beds.receiver else beds.source
    once = None if sums.peg_leg is None else fk.forward(sums.peg_leg)
    peg_legs, angles = PegLegs(extended, bed, source_bed, once), Angles(fk)
    vertical, gs, gr, waves = _fitted(peg_legs, angles, settings)
    if (correction := near_offset_correction(peg_legs, waves[0] + waves[1], gs, gr)) is not None:
        before, extended = extended.waves, extended.plus(correction)
        if once is not None:
            # The neighbours' own errors are taken to be this shot's.
            once = once + extended.peg_leg(extended.waves - before, source_bed)
        peg_legs = PegLegs(extended, bed, source_bed, once)
        vertical, gs, gr, waves = _fitted(peg_legs, angles, settings)
    if settings.orders:
        # The source side's share is taken as if the layers were flat.
        own = peg_legs.sea_bed()
        later = source_only = extended.waves - waves[0] - waves[1] - own
        waves = []
        for order in range(1, max(settings.orders) + 1):
            own, later = (gr * extended.peg_leg(part, bed) for part in (own, later))
            source_only = gs * extended.peg_leg(source_only, source_bed)
            later += source_only
            waves += [own + later] * (order in settings.orders)
    elif settings.subtract == "matched":
        # The first order and the higher ones are matched apart.
        higher = gr * extended.peg_leg(waves[0] + waves[1], bed)
        waves = [waves[0] - higher, waves[1], higher]
    else:
        waves = [waves[0] + waves[1]]
    models, dipping = _at_receivers(extended, waves, bed)
    scale = np.float32(abs(extended.traces).max() or 1)
    traces, period = (
        freq_axis.traces(freq_axis.of_record(data * field.gain)),
        1 / (field.high * freq_axis.dt),
    )
    late = peg_legs.late(field.side.places[:, 0])
    # Nothing that comes before the first multiple is one, whatever the transforms spread there.
    gate = peg_legs.onset_gate(field.side.places[:, 0])
    models *= gate / scale
    dipping *= gate / scale
    traces /= scale
    models += dipping * local_gain(traces - models.sum(axis=0), dipping.sum(axis=0), late, period)
    separation, how = peg_legs.separation, settings.subtract
    both, predicted = None, models.sum(axis=0)
    if not predicted.any():
        predicted = _at_receivers(extended, [peg_legs.receiver], bed)[0][0]
    if len(sums.terms):
        # The terms end sharply with the grid, which would diffract.
        fade = ramp(len(extended.offsets), -extended.grid.first, PADDING_STEPS)[:, None] / scale
        terms = extended.at_receivers([fk.forward(term * fade) for term in sums.terms])
        both = all_multiples(terms, models, traces, gate, late, freq_axis, period, separation, how)
    model, predicted = both or (matched(traces, models, late, period, separation, how), predicted)
    model *= traces.any(axis=1, keepdims=True)
    energies = Energies.of(traces, model, predicted, late, period)
    multiples = freq_axis.to_record(freq_axis.spectra(model * scale)) / field.gain
    return Prediction(multiples, vertical, energies, both is not None)


def _fitted(
    peg_legs: PegLegs, angles: Angles, settings: DemultipleSettings
) -> tuple[float, Array, Array, list[Array]]:
    """The reflectivity at vertical incidence, gs, gr, and the two terms of M."""
    if isinstance(settings.reflectivity, tuple):
        source, receiver = map(Reflectivity.constant, settings.reflectivity)
        fit_reflectivity(peg_legs, angles, receiver)
    else:
        source = receiver = fit_reflectivity(peg_legs, angles)
    gs, gr = source.factor(angles), receiver.factor(angles)
    waves = [gr * peg_legs.receiver, gs * peg_legs.source_side(gr)]
    return (source.vertical + receiver.vertical) / 2, gs, gr, waves


def _at_receivers(
    extended: ExtendedField, fields: list[Array], bed: Bathymetry
) -> tuple[Array, Array]:
    """Each field's traces in two parts: the second has wide angles too late for flat layers.

    Those may be the multiples of dips and diffractors. They may also be what the transforms spread
    of a hard sea bed's wide angles, which would swamp the later record, so the data must show them.
    """
    freq_axis, distances = extended.freq_axis, extended.field.side.places[:, :1]
    narrow = extended.fk.angle_taper(NARROW_SINES)
    shares = narrow, (1 - narrow) * (abs(extended.fk.sines) < 1)
    spectra = extended.at_receivers([waves * share for share in shares for waves in fields])
    steep, wide = np.split(freq_axis.traces(spectra), 2)
    sines = distances / (extended.field.water.velocity * freq_axis.times.clip(freq_axis.dt))
    far = float(distances.max())
    slope = (bed.at(far * extended.field.side.inline) - bed.at(0.0)) / far
    sines = sines + DIP_TO_SINE_RATIO * max(float(slope), 0)
    early = smooth_step((sines - WIDE_MUTE_SINES[0]) / (WIDE_MUTE_SINES[1] - WIDE_MUTE_SINES[0]))
    return steep + wide * early, wide * (1 - early)
