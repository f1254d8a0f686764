"""A cable's ghost-free field on an even grid of offsets, with the near offsets filled in.

A bounce carries a wave sideways by twice the depth times the tangent of its angle, which is often
farther than a window of the inversion reaches. So multiples are predicted a whole cable at a time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from deghost_cli.dsp.interpolation import sampled
from deghost_cli.dsp.tapers import ramp, smooth_step
from deghost_cli.gather import Array
from deghost_cli.geometry import kriging
from deghost_cli.multiples.source_side import Gridded
from deghost_cli.physics.peg_leg import Clock, Planes
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.physics.water import Water
from deghost_cli.physics.water_layer import Bathymetry
from deghost_cli.recording import Recording
from deghost_cli.sizes import require_memory
from deghost_cli.taup.inversion import spreading_gain
from deghost_cli.taup.size import suspect

TOP, UNALIASED = 1.3, 1.1  # of the band's upper edge: for steep multiples, and for grazing ones
RUNGS = 4  # grid steps to an octave: shots with nearly the same band then have the same grid
BEYOND = 8  # wavelengths by which a cable is continued and faded, so that its end does not diffract
PULSE, LEAD = 7, 1  # periods of the band's upper edge: a reflection's length, and its precursor's
LONG = 1.7  # pulses, which take in the first bubble too
RIGID = 3  # arrivals of the water layer that are strong enough for their stretch to matter
AHEAD = 0.6, 2.5  # water depths, and Fresnel zones, from which a bounce reaches back past the gun
SIDEWAYS, STEEP = 24, 4  # water depths that two bounces carry the widest wave, and a steep one
HELD = 12  # single-precision copies of a field that its bounces need at once


@dataclass(frozen=True, eq=False)
class Leg:
    """The part of a cable that runs away from the source."""

    rows: Array  # the receivers, nearest first
    places: Array  # theirs: distance from the source, and depth
    offsets: Array  # whole multiples of the grid's step, from the nearest receiver to past the last
    points: Stations  # those, at one depth
    inline: float  # metres along the spread for each metre of offset

    @classmethod
    def all_of(cls, recording: Recording) -> list["Leg"]:
        """One cable's: it has one leg, or two if it passes the source."""
        receivers, distances = recording.receivers, recording.gather.distances
        velocity, band = recording.settings.velocity, recording.band
        step = velocity / (2 * min(UNALIASED * band.high, band.top))
        step = 2 ** (np.rint(RUNGS * np.log2(step)) / RUNGS)
        rows, legs = recording.cables()[0][0], []
        turn = int(np.argmin(distances[rows]))
        for part in (rows[turn:], rows[turn::-1]):
            ends, reach = receivers.positions[part], np.maximum.accumulate(distances[part])
            if len(part) < 4 or reach[-1] - reach[0] < 2 * step:
                continue
            last = reach[-1] + BEYOND * velocity / band.high
            size = 4 * HELD * last / step * recording.data.shape[1]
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
            legs.append(cls(part, np.c_[distances[part], ends[:, 2]], offsets, points, inline))
        return legs


@dataclass(frozen=True, eq=False)
class LegField:
    """A leg's field, with a gain that makes its waves spread as a line source's do."""

    leg: Leg
    data: Array  # at the leg's offsets
    times: Array
    gain: Array
    high: float
    top: float
    water: Water

    @classmethod
    def of(cls, recording: Recording, leg: Leg, data: Array) -> "LegField":
        band, gain = recording.band, spreading_gain(recording)
        fade = ramp(len(data), 0, int(np.sum(leg.offsets > leg.places[-1, 0])))[:, None]
        top, water = min(TOP * band.high, band.top), recording.settings.water
        return cls(leg, data * fade * gain, recording.gather.times, gain, band.high, top, water)

    @property
    def wavelength(self) -> float:
        return self.water.velocity / self.high

    @property
    def datum(self) -> float:
        return float(self.leg.points.positions[0, 2])

    @property
    def gun(self) -> float:
        return float(self.leg.points.source_depths[0])

    def ahead(self, depth: float) -> float:
        """How far past the gun the field is needed, in water of some depth."""
        return float(AHEAD[0] * depth + AHEAD[1] * np.sqrt(2 * depth * self.wavelength))

    def early(self, duration: float, top: float) -> "LegField":
        """So many seconds of the field, up to a frequency."""
        count = int(duration / (self.times[1] - self.times[0]))
        data, times, gain = self.data[:, :count], self.times[:count], self.gain[:count]
        return replace(self, data=data, times=times, gain=gain, top=min(top, self.top))

    def within(self, distance: float, faded: bool = False) -> "LegField":
        """The field out to a distance from its nearest offset."""
        leg = self.leg
        count = max(int(np.searchsorted(leg.offsets, leg.offsets[0] + distance)), 4)
        if count >= len(leg.offsets):
            return self
        near = replace(leg, offsets=leg.offsets[:count], points=leg.points[np.arange(count)])
        fade = ramp(count, 0, faded * count // 5)[:, None]
        return replace(self, leg=near, data=self.data[:count] * fade)


class WholeField:
    """A leg's field through the gun and some way past it, as traces and as plane waves."""

    @classmethod
    def of(
        cls,
        field: LegField,
        bed: Bathymetry,
        others: Sequence[tuple[float, LegField]] = (),
        sideways: float = SIDEWAYS,
    ) -> "WholeField":
        """`bed` is along the spread from the source.

        So are the places of the `others`, the near parts of the neighbouring shots' fields.
        """
        offsets, depth = field.leg.offsets, float(bed.at(0.0))
        step = offsets[1] - offsets[0]
        count = int((offsets[0] + min(field.ahead(depth), offsets[-1])) / step)
        missing = offsets[0] - step * np.arange(count, 0, -1)
        filled = _filled(field, missing, bed, others)
        filled *= ramp(count, int(np.sum(missing < 0)) // 2, 0)[:, None]
        spectra = Clock(field.times, field.top).of_record(np.r_[filled, field.data])
        return cls(field, Gridded(spectra, step, round(offsets[0] / step) - count), depth, sideways)

    def __init__(self, field: LegField, grid: Gridded, depth: float, sideways: float = SIDEWAYS):
        """`field` need not hold its data."""
        self.field, self.grid, self.clock = field, grid, Clock(field.times, field.top)
        self.offsets, self.spectra, leg = grid.places, grid.spectra, field.leg
        self.recorded = (self.offsets > leg.offsets[0] - grid.step / 2) & (
            self.offsets <= min(leg.places[-1, 0], leg.offsets[-1])
        )
        # What grazes the cable's end has no time left to wrap around.
        left = field.water.velocity * field.times[-1] - self.offsets[-1]
        spare = min(sideways * depth, max(left, STEEP * depth))
        require_memory(
            8 * HELD * (len(self.offsets) + spare / grid.step) * len(self.clock.s),
            f"the bounces in {depth:g} m of water",
            "check `water_depth` (bytes 61-68), `velocity` and `dt`",
        )
        self.planes = Planes(self.offsets, spare, self.clock.s, field.water)
        self.traces = self.clock.traces(self.spectra)
        self.waves = self.planes.forward(self.spectra)

    def depths(self, bed: Bathymetry) -> Array:
        return bed.at(self.offsets * self.field.leg.inline)

    def bounced(self, waves: Array, bed: Bathymetry) -> Array:
        return self.planes.bounced(waves, self.field.datum, self.depths(bed))

    def green(self, bed: Bathymetry) -> Gridded:
        """One bounce of a wave from the gun: by reciprocity, the weights of the source side's."""
        depth, grid = float(bed.at(0.0)), self.grid
        count = min(-grid.first + max(int(SIDEWAYS / 4 * depth / grid.step), 1), len(self.offsets))
        planes = Planes(self.offsets[:count], SIDEWAYS * depth / 2, self.clock.s, self.field.water)
        spike = np.zeros((count, len(planes.s)), np.complex64)
        spike[-grid.first] = 1
        spectra = planes.inverse(planes.bounced(planes.forward(spike), 0, self.depths(bed)[:count]))
        return replace(grid, spectra=spectra * ramp(count, -grid.first // 3, count // 4)[:, None])

    def arrival(self, bed: Bathymetry, trips: int = 1) -> Array:
        """About when the sea bed's reflection comes, or its multiples, as a column."""
        field = self.field
        path = 2 * trips * bed.at(self.offsets * field.leg.inline / 2) - field.datum - field.gun
        return np.hypot(self.offsets, path)[:, None] / field.water.velocity

    def of_sea_bed(self, bed: Bathymetry) -> Array:
        """The traces about the sea bed's reflection, and zeros elsewhere."""
        since = (self.clock.times - self.arrival(bed)) * self.field.high
        gate = smooth_step(np.minimum(since + PULSE, LONG * PULSE - since) / 2)
        return np.asarray(self.traces * gate)

    def at_receivers(self, waves: Array) -> Array:
        distances, depths = self.field.leg.places.T
        return self.planes.lifted(waves, distances, self.field.datum - depths)


def _filled(
    field: LegField, offsets: Array, bed: Bathymetry, others: Sequence[tuple[float, LegField]]
) -> Array:
    """Traces at offsets that were not recorded, from those of the same midpoint.

    By reciprocity a midpoint's traces are even in offset, whatever the dips. The nearest is moved
    in along hyperbolas of the water's velocity, which is exact for the sea bed and its multiples.
    Past the last shot in hand, times are taken to follow the water's depth, as in a wedge.
    """
    shots = sorted([(0.0, field), *others], key=lambda shot: shot[0] / field.leg.inline)
    places = np.array([place / field.leg.inline for place, _ in shots])
    used = np.maximum(abs(offsets), field.leg.offsets[0])
    wanted = (offsets - used) / 2  # the source that has this midpoint at the offset used
    held = wanted.clip(places[0], places[-1])
    traces = np.zeros((len(offsets), len(field.times)), np.float32)
    for weights, (_, shot) in zip(kriging(places, held).T, shots, strict=True):
        grid, rows = shot.leg.offsets, np.flatnonzero(abs(weights) > 1e-3)
        columns = np.interp(used[rows], grid, np.arange(len(grid)))
        traces[rows] += weights[rows, None].astype(np.float32) * _between(shot.data, columns)
    here, there = (bed.at((source + used / 2) * field.leg.inline) for source in (wanted, held))
    times, velocity = field.times.clip(0), field.water.velocity
    # Moveout would stretch the sea bed's pulse and its first multiples, so those move as they are.
    steady = np.tile(times, (len(offsets), 1))
    for trips in range(1, RIGID + 1):
        path = 2 * trips * here - field.datum - field.gun
        arrival = np.hypot(offsets, path)[:, None] / velocity
        since = (times - arrival) * field.high
        hold = np.interp(since, [PULSE, 2 * PULSE], [1, 0]) * (since > -LEAD)
        steady += hold * (np.maximum(arrival, 1e-9) - steady)
    vertical = (steady**2 - (offsets[:, None] / velocity) ** 2) * (there / here)[:, None] ** 2
    read = np.sqrt(vertical.clip(0) + (used[:, None] / velocity) ** 2) + times - steady
    dt = field.times[1] - field.times[0]
    spreading = np.sqrt(read / np.maximum(times, dt)).clip(max=1.5) * (vertical > 0)
    spreading *= read < field.times[-1]
    return np.asarray(sampled(traces, (read - field.times[0]) / dt) * spreading, np.float32)


def _between(data: Array, columns: Array) -> Array:
    """Traces between those of a grid that is fine enough for the near offsets' gentle dips."""
    low = (columns + 1e-6).astype(int).clip(max=len(data) - 2)
    share = (columns - low).astype(np.float32)[:, None]
    return np.asarray(data[low] * (1 - share) + data[low + 1] * share)
