"""A cable's ghost-free field on an even grid of offsets.

A peg-leg carries a wave sideways by twice the depth times the tangent of its angle, which is often
farther than a window of the inversion reaches. So multiples are predicted a whole cable at a time.
"""

from dataclasses import dataclass, replace

import numpy as np

from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.physics.water import Water
from deghost_cli.recording import Recording
from deghost_cli.sizes import require_memory
from deghost_cli.taup.inversion import spreading_gain
from deghost_cli.taup.size import suspect

# The highest frequency over the band's upper edge: for steep multiples, and unaliased at grazing.
TOP_FREQUENCY_RATIO, UNALIASED_RATIO = 1.3, 1.1
GRID_STEPS_PER_OCTAVE = 4  # shots with nearly the same band then have the same grid
END_TAPER_WAVELENGTHS = 8  # by which a cable is continued, so that its end does not diffract
PULSE_PERIODS = 7  # of the band's upper edge: a reflection's length
REACH_PAST_GUN = 0.6, 2.5  # water depths, plus Fresnel zones, from which a peg-leg reaches back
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
