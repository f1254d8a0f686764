"""A cable's ghost-free field on an even grid of offsets, with the near offsets filled in.

A peg-leg carries a wave sideways by twice the depth times the tangent of its angle, which is often
farther than a window of the inversion reaches. So multiples are predicted a whole cable at a time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from deghost_cli.dsp.interpolation import cubic, sampled
from deghost_cli.dsp.tapers import ramp, smooth_step
from deghost_cli.gather import Array
from deghost_cli.geometry import kriging
from deghost_cli.multiples.surface_sums import GriddedSpectra
from deghost_cli.physics.peg_leg import FKDomain, FrequencyAxis
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.physics.water import Water
from deghost_cli.physics.water_layer import Bathymetry
from deghost_cli.recording import Recording
from deghost_cli.sizes import require_memory
from deghost_cli.taup.inversion import spreading_gain
from deghost_cli.taup.size import suspect

# The highest frequency over the band's upper edge: for steep multiples, and unaliased at grazing.
TOP_FREQUENCY_RATIO, UNALIASED_RATIO = 1.3, 1.1
GRID_STEPS_PER_OCTAVE = 4  # shots with nearly the same band then have the same grid
END_TAPER_WAVELENGTHS = 8  # by which a cable is continued, so that its end does not diffract
PULSE_PERIODS, PRECURSOR_PERIODS = 7, 1  # of the band's upper edge: a reflection's length, and lead
STEEP_TIME_RATIO = (
    4  # to the direct wave's time: from then on, events may be steep from shot to shot
)
UNSTRETCHED_ARRIVALS = 3  # of the water layer, strong enough for their NMO stretch to matter
REACH_PAST_GUN = 0.6, 2.5  # water depths, plus Fresnel zones, from which a peg-leg reaches back
WIDE_REACH_DEPTHS, STEEP_REACH_DEPTHS = 24, 4  # that two peg-legs carry a wide wave, and a steep
FIELD_COPIES = 12  # in single precision, which the prediction holds at once


@dataclass(frozen=True, eq=False)
class SpreadSide:
    """One side of a spread: the part of a cable that runs away from the source."""

    rows: Array  # the receivers, nearest first
    places: Array  # theirs: distance from the source, and depth
    offsets: Array  # whole multiples of the grid's step, from the nearest receiver to past the last
    points: Stations  # those, at one depth
    inline: float  # metres along the spread for each metre of offset

    @classmethod
    def all_of(cls, recording: Recording) -> list["SpreadSide"]:
        """One cable's sides: one, or two for a split spread."""
        receivers, distances = recording.receivers, recording.gather.distances
        velocity, band = recording.velocity, recording.band
        step = velocity / (2 * min(UNALIASED_RATIO * band.high, band.top))
        step = 2 ** (np.rint(GRID_STEPS_PER_OCTAVE * np.log2(step)) / GRID_STEPS_PER_OCTAVE)
        rows, sides = recording.cables()[0][0], []
        turn = int(np.argmin(distances[rows]))
        for part in (rows[turn:], rows[turn::-1]):
            ends, reach = receivers.positions[part], np.maximum.accumulate(distances[part])
            if len(part) < 4 or reach[-1] - reach[0] < 2 * step:
                continue
            last = reach[-1] + END_TAPER_WAVELENGTHS * velocity / band.high
            size = 4 * FIELD_COPIES * last / step * recording.data.shape[1]
            require_memory(size, f"a field out to {last:.0f} m", lambda: suspect(recording))
            offsets = step * np.arange(np.rint(reach[0] / step), last / step)
            xy = np.stack([np.interp(offsets, reach, ends[:, k]) for k in (0, 1)], axis=1)
            # Past either end the points go on along the line from the source.
            xy[np.hypot(*xy.T) == 0] = ends[1, :2]
            xy *= (offsets / np.hypot(*xy.T))[:, None]
            points = receivers[np.full(len(xy), part[0])]
            points = points.moved(np.c_[xy, np.full(len(xy), ends[:, 2].mean())])
            inline = ends[len(part) // 2, 0] / reach[len(part) // 2]
            inline = float(np.copysign(max(abs(inline), 0.2), inline))
            sides.append(cls(part, np.c_[distances[part], ends[:, 2]], offsets, points, inline))
        return sides


@dataclass(frozen=True, eq=False)
class SideField:
    """The field on one side of a spread, gained to spread as a line source's does."""

    side: SpreadSide
    data: Array  # at the side's offsets
    times: Array
    gain: Array
    high: float
    top: float
    water: Water

    @classmethod
    def of(cls, recording: Recording, side: SpreadSide, data: Array, water: Water) -> "SideField":
        band, gain = recording.band, spreading_gain(recording)
        fade = ramp(len(data), 0, int(np.sum(side.offsets > side.places[-1, 0])))[:, None]
        top = min(TOP_FREQUENCY_RATIO * band.high, band.top)
        return cls(side, data * fade * gain, recording.gather.times, gain, band.high, top, water)

    @property
    def wavelength(self) -> float:
        return self.water.velocity / self.high

    @property
    def datum(self) -> float:
        return float(self.side.points.positions[0, 2])

    @property
    def source_depth(self) -> float:
        return float(self.side.points.source_depths[0])

    def reach_past_gun(self, depth: float) -> float:
        """How far past the gun the field is needed, in water of some depth."""
        return float(
            REACH_PAST_GUN[0] * depth + REACH_PAST_GUN[1] * np.sqrt(2 * depth * self.wavelength)
        )

    def early(self, duration: float, top: float) -> "SideField":
        """So many seconds of the field, up to a frequency."""
        count = int(duration / (self.times[1] - self.times[0]))
        data, times, gain = self.data[:, :count], self.times[:count], self.gain[:count]
        return replace(self, data=data, times=times, gain=gain, top=min(top, self.top))

    def within(self, distance: float, faded: bool = False) -> "SideField":
        """The field out to a distance from its nearest offset."""
        side = self.side
        count = max(int(np.searchsorted(side.offsets, side.offsets[0] + distance)), 4)
        if count >= len(side.offsets):
            return self
        near = replace(side, offsets=side.offsets[:count], points=side.points[np.arange(count)])
        fade = ramp(count, 0, faded * count // 5)[:, None]
        return replace(self, side=near, data=self.data[:count] * fade)


class ExtendedField:
    """A side's field extended through zero offset and past it, as traces and as plane waves."""

    @classmethod
    def of(
        cls,
        field: SideField,
        bed: Bathymetry,
        others: Sequence[tuple[float, SideField]] = (),
        reach: float = WIDE_REACH_DEPTHS,
    ) -> "ExtendedField":
        """`bed` is along the spread from the source.

        So are the places of the `others`, the near parts of the neighbouring shots' fields.
        """
        offsets, depth = field.side.offsets, float(bed.at(0.0))
        step = offsets[1] - offsets[0]
        count = int((offsets[0] + min(field.reach_past_gun(depth), offsets[-1])) / step)
        missing = offsets[0] - step * np.arange(count, 0, -1)
        filled = _near_offset_traces(field, missing, bed, others)
        filled *= ramp(count, int(np.sum(missing < 0)) // 2, 0)[:, None]
        spectra = FrequencyAxis(field.times, field.top).of_record(np.r_[filled, field.data])
        return cls(
            field, GriddedSpectra(spectra, step, round(offsets[0] / step) - count), depth, reach
        )

    def __init__(
        self, field: SideField, grid: GriddedSpectra, depth: float, reach: float = WIDE_REACH_DEPTHS
    ):
        """`field` need not hold its data."""
        self.field, self.grid, self.freq_axis = field, grid, FrequencyAxis(field.times, field.top)
        self.offsets, self.spectra, side = grid.places, grid.spectra, field.side
        self.recorded = (self.offsets > side.offsets[0] - grid.step / 2) & (
            self.offsets <= min(side.places[-1, 0], side.offsets[-1])
        )
        # What grazes the cable's end has no time left to wrap around.
        left = field.water.velocity * field.times[-1] - self.offsets[-1]
        spare = min(reach * depth, max(left, STEEP_REACH_DEPTHS * depth))
        require_memory(
            8 * FIELD_COPIES * (len(self.offsets) + spare / grid.step) * len(self.freq_axis.s),
            f"the peg-legs in {depth:g} m of water",
            "check `water_depth` (bytes 61-68), `velocity` and `dt`",
        )
        self.fk = FKDomain(self.offsets, spare, self.freq_axis.s, field.water)
        self.traces = self.freq_axis.traces(self.spectra)
        self.waves = self.fk.forward(self.spectra)

    def depths(self, bed: Bathymetry) -> Array:
        return bed.at(self.offsets * self.field.side.inline)

    def peg_leg(self, waves: Array, bed: Bathymetry) -> Array:
        return self.fk.peg_leg(waves, self.field.datum, self.depths(bed))

    def green(self, bed: Bathymetry) -> GriddedSpectra:
        """One peg-leg of a spike at the gun: by reciprocity, G of the source-side sum."""
        depth, grid = float(bed.at(0.0)), self.grid
        count = min(
            -grid.first + max(int(WIDE_REACH_DEPTHS / 4 * depth / grid.step), 1), len(self.offsets)
        )
        fk = FKDomain(
            self.offsets[:count], WIDE_REACH_DEPTHS * depth / 2, self.freq_axis.s, self.field.water
        )
        spike = np.zeros((count, len(fk.s)), np.complex64)
        spike[-grid.first] = 1
        spectra = fk.inverse(fk.peg_leg(fk.forward(spike), 0, self.depths(bed)[:count]))
        return replace(grid, spectra=spectra * ramp(count, -grid.first // 3, count // 4)[:, None])

    def arrival(self, bed: Bathymetry, trips: int = 1) -> Array:
        """About when the sea bed's reflection comes, or its multiples, as a column."""
        field = self.field
        path = (
            2 * trips * bed.at(self.offsets * field.side.inline / 2)
            - field.datum
            - field.source_depth
        )
        return np.hypot(self.offsets, path)[:, None] / field.water.velocity

    def at_receivers(self, waves: Array) -> Array:
        distances, depths = self.field.side.places.T
        return self.fk.extrapolated(waves, distances, self.field.datum - depths)


def _near_offset_traces(
    field: SideField, offsets: Array, bed: Bathymetry, others: Sequence[tuple[float, SideField]]
) -> Array:
    """Traces at offsets that were not recorded, from those of the same midpoint.

    By reciprocity a midpoint's traces are even in offset, whatever the dips. Early events come from
    the nearest offset, interpolated between shots. Late ones may be too steep for that, and have
    little moveout, so they come from the first shot that truly has the midpoint.
    """
    shots = sorted([(0.0, field), *others], key=lambda shot: shot[0] / field.side.inline)
    places = np.array([place / field.side.inline for place, _ in shots])
    fields, used = [one for _, one in shots], np.maximum(abs(offsets), field.side.offsets[0])
    wanted = (offsets - used) / 2  # the source that has this midpoint at the offset used
    held = wanted.clip(places[0], places[-1])
    between = _at_offsets(fields, kriging(places, held), used)
    traces = _moved_in(between, field, bed, offsets, used, held)
    rows = np.flatnonzero((wanted >= places[0]) & (len(shots) > 1))
    if len(rows):
        first = np.searchsorted(places, wanted[rows], "right") - 1
        used = offsets[rows] - 2 * places[first]
        exact = _at_offsets(fields, np.eye(len(shots))[first], used)
        exact = _moved_in(exact, field, bed, offsets[rows], used, places[first])
        late = smooth_step(
            field.times * field.water.velocity / (STEEP_TIME_RATIO * used[:, None]) - 1
        )
        traces[rows] += late * (exact - traces[rows])
    return traces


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
    # Moveout would stretch the sea bed's pulse and its first multiples, so those move as they are.
    steady = np.tile(times, (len(offsets), 1))
    for trips in range(1, UNSTRETCHED_ARRIVALS + 1):
        path = 2 * trips * here - field.datum - field.source_depth
        arrival = np.hypot(offsets, path)[:, None] / velocity
        since = (times - arrival) * field.high
        hold = np.interp(since, [PULSE_PERIODS, 2 * PULSE_PERIODS], [1, 0]) * (
            since > -PRECURSOR_PERIODS
        )
        steady += hold * (np.maximum(arrival, 1e-9) - steady)
    vertical = (steady**2 - (offsets[:, None] / velocity) ** 2) * (there / here)[:, None] ** 2
    read = np.sqrt(vertical.clip(0) + (used[:, None] / velocity) ** 2) + times - steady
    dt = field.times[1] - field.times[0]
    spreading = np.sqrt(read / np.maximum(times, dt)).clip(max=1.5) * (vertical > 0)
    spreading *= read < field.times[-1]
    return np.asarray(sampled(traces, (read - field.times[0]) / dt) * spreading, np.float32)
