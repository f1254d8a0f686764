"""The offsets that lie between the gun and the cable, filled in from the recorded ones."""

from collections.abc import Sequence

import numpy as np

from deghost_cli.dsp.interpolation import cubic, sampled
from deghost_cli.dsp.tapers import smooth_step
from deghost_cli.gather import Array
from deghost_cli.geometry import kriging
from deghost_cli.multiples.spread_sides import PULSE_PERIODS, SideField
from deghost_cli.physics.water_layer import Bathymetry

PRECURSOR_PERIODS = 1  # of the band's upper edge, by which a reflection may lead its time
STEEP_TIME_RATIO = 4  # to the direct wave's time: later events may be steep from shot to shot
CODA_PERIODS = 30  # after the sea bed's pulse, within which its bubbles have come
CODA_DEPTHS = 4  # water depths of cable, over which other events leave the sea bed's moveout


def near_offset_traces(
    field: SideField, offsets: Array, bed: Bathymetry, others: Sequence[tuple[float, SideField]]
) -> Array:
    """Traces at offsets that were not recorded, from those of the same midpoint.

    By reciprocity a midpoint's traces are even in offset, whatever the dips. Early events come from
    the nearest offset, interpolated between shots. Late ones may be too steep for that, and have
    little moveout, so they come from the first shot that truly has the midpoint. The sea bed's
    bubbles go with its pulse, and not with the moveout that their own times would have.
    """
    shots = sorted([(0.0, field), *others], key=lambda shot: shot[0] / field.side.inline)
    places = np.array([place / field.side.inline for place, _ in shots])
    fields, used = [one for _, one in shots], np.maximum(abs(offsets), field.side.offsets[0])
    wanted = (offsets - used) / 2  # the source that has this midpoint at the offset used
    held = wanted.clip(places[0], places[-1])
    between = _at_offsets(fields, kriging(places, held), used)
    coda = _coda(field, bed)
    between -= _on_sea_bed(coda, field, bed, used, held)
    traces = _moved_in(between, field, bed, offsets, used, held)
    rows = np.flatnonzero((wanted >= places[0]) & (len(shots) > 1))
    if len(rows):
        first = np.searchsorted(places, wanted[rows], "right") - 1
        used = offsets[rows] - 2 * places[first]
        exact = _at_offsets(fields, np.eye(len(shots))[first], used)
        exact -= _on_sea_bed(coda, field, bed, used, places[first])
        exact = _moved_in(exact, field, bed, offsets[rows], used, places[first])
        late = smooth_step(
            field.times * field.water.velocity / (STEEP_TIME_RATIO * used[:, None]) - 1
        )
        traces[rows] += late * (exact - traces[rows])
    first, own = (_sea_bed_times(field, bed, x) for x in (field.side.offsets[:1], offsets))
    spreading = np.sqrt(first / own).clip(max=1.5).astype(np.float32)
    return np.asarray(traces + spreading * _on_sea_bed(coda, field, bed, offsets))


def _sea_bed_times(
    field: SideField, bed: Bathymetry, offsets: Array, sources: Array | float = 0.0
) -> Array:
    """Those of its reflection, as a column."""
    depths = bed.at((sources + offsets / 2) * field.side.inline)
    path = np.hypot(offsets, 2 * depths - field.datum - field.source_depth)
    return np.asarray(path[:, None] / field.water.velocity + 1e-9)


def _coda(field: SideField, bed: Bathymetry) -> Array:
    """What follows the sea bed's pulse with its moveout, at the nearest offset: its bubbles."""
    near, dt = field.within(CODA_DEPTHS * float(bed.at(0.0))), field.times[1] - field.times[0]
    rows = slice(None, None, len(near.data) // 32 + 1)
    periods = np.arange(CODA_PERIODS / (field.high * dt)) * field.high * dt
    starts = (_sea_bed_times(field, bed, near.side.offsets[rows]) - field.times[0]) / dt
    data = near.data[rows, : max(int(starts.max()), 0) + 2 * len(periods)]
    aligned = sampled(data, starts + np.arange(len(periods))).astype(float)
    sizes = np.linalg.norm(aligned * (periods < PULSE_PERIODS), axis=1, keepdims=True) + 1e-30
    gate = smooth_step(periods / PULSE_PERIODS - 1) * smooth_step((CODA_PERIODS - periods) / 8)
    return np.asarray(np.mean(aligned / sizes, axis=0) * sizes[0] * gate)


def _on_sea_bed(
    coda: Array, field: SideField, bed: Bathymetry, offsets: Array, sources: Array | float = 0.0
) -> Array:
    """Traces that hold a coda from the time of the sea bed's reflection."""
    lags = (field.times - _sea_bed_times(field, bed, offsets, sources)) / np.diff(field.times[:2])
    return np.interp(lags, np.arange(len(coda)), coda, 0, 0).astype(np.float32)


def _at_offsets(fields: Sequence[SideField], weights: Array, offsets: Array) -> Array:
    """For each offset, the shots' traces there under its row of `weights`."""
    traces = np.zeros((len(offsets), len(fields[0].times)), np.float32)
    for shares, shot in zip(weights.T, fields, strict=True):
        if len(rows := np.flatnonzero(abs(shares) > 1e-3)):
            grid = shot.side.offsets
            columns = np.interp(offsets[rows], grid, np.arange(len(grid)))
            traces[rows] += shares[rows, None].astype(np.float32) * cubic(shot.data, columns)
    return traces


def _moved_in(
    traces: Array, field: SideField, bed: Bathymetry, offsets: Array, used: Array, sources: Array
) -> Array:
    """Traces from `sources` at the offsets `used`, moved to `offsets` at the water's velocity.

    That is exact for the sea bed and its multiples. Where the midpoints differ, past the last shot
    in hand, times are taken to follow the water's depth, as in a wedge.
    """
    here, there = (bed.at(x * field.side.inline) for x in (offsets / 2, sources + used / 2))
    times, velocity = field.times.clip(0), field.water.velocity
    # Moveout would stretch the sea bed's pulse, so that moves as it is.
    arrival = _sea_bed_times(field, bed, offsets)
    since = (times - arrival) * field.high
    hold = np.interp(since, [PULSE_PERIODS, 2 * PULSE_PERIODS], [1, 0])
    steady = times + hold * (since > -PRECURSOR_PERIODS) * (arrival - times)
    vertical = (steady**2 - (offsets[:, None] / velocity) ** 2) * (there / here)[:, None] ** 2
    read = np.sqrt(vertical.clip(0) + (used[:, None] / velocity) ** 2) + times - steady
    dt = field.times[1] - field.times[0]
    spreading = np.sqrt(read / np.maximum(times, dt)).clip(max=1.5) * (vertical > 0)
    spreading *= read < field.times[-1]
    return np.asarray(sampled(traces, (read - field.times[0]) / dt) * spreading, np.float32)
