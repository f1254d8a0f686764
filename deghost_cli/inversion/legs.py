"""Split a ghost-free field into primaries and multiples, a whole cable at a time.

A bounce carries a wave sideways by twice the depth times the tangent of its angle, which is
often farther than a window of the inversion reaches.
"""

from dataclasses import dataclass, replace

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.geometry import group_interval
from deghost_cli.inversion.recording import Recording
from deghost_cli.waves.fourier import ramp
from deghost_cli.waves.plane_waves import Stations
from deghost_cli.waves.radial import Radial, towards_zero_offset
from deghost_cli.waves.sea_bed import SeaBed, multiples
from deghost_cli.waves.water import carried

PULSE = 14  # periods of the band's upper edge that the sea bed's reflection is taken to last
BEYOND = 8  # wavelengths by which a cable is continued and faded, so that its end does not diffract


@dataclass(frozen=True, eq=False)
class Leg:
    """The part of a cable that runs away from the source, resampled finely at one depth."""

    rows: Array  # the receivers, nearest first
    points: Stations
    extra: int  # points beyond the last receiver

    @classmethod
    def all_of(cls, recording: Recording) -> list["Leg"]:
        """Each cable has one leg, or two if it passes the source."""
        receivers, spacing = recording.receivers, group_interval(recording.gather)
        wavelength = recording.settings.velocity / recording.band.high
        split = int(np.ceil(2.1 * spacing / wavelength))
        legs = []
        for rows, *_ in recording.cables():
            turn = int(np.argmin(recording.gather.distances[rows]))
            for part in (rows[turn:], rows[turn::-1]):
                if len(part) < 4:
                    continue
                ends = receivers.positions[part, :2]
                extra = split * int(np.ceil(BEYOND * wavelength / spacing))
                steps = np.arange(split * (len(part) - 1) + 1 + extra) / split
                xy = np.stack(
                    [np.interp(steps, np.arange(len(part)), ends[:, k]) for k in (0, 1)], 1
                )
                xy += (steps - len(part) + 1).clip(0)[:, None] * (ends[-1] - ends[-4]) / 3
                points = receivers[np.full(len(steps), part[0])]
                depth = np.full(len(steps), receivers.positions[part, 2].mean())
                legs.append(cls(part, points.moved(np.c_[xy, depth]), extra))
        return legs


class RadialField:
    """One leg's ghost-free field as plane waves."""

    def __init__(self, recording: Recording, leg: Leg, data: Array, deepest: float):
        self.recording, self.leg = recording, leg
        settings, gather = recording.settings, recording.gather
        distances = np.hypot(*leg.points.positions[:, :2].T)
        step = np.diff(distances).max()
        inner = np.linspace(0, distances[0], int(np.ceil(distances[0] / step)) + 1)[:-1]
        data = data * ramp(len(data), 0, leg.extra)[:, None] * ramp(data.shape[1], 0, 8)
        self.data = np.r_[
            towards_zero_offset(
                data[0], distances[0], inner, gather.times, settings.velocity, settings.line
            ),
            data,
        ]
        self.distances, self.depth = np.r_[inner, distances], leg.points.positions[0, 2]
        self.radial = Radial(
            self.distances,
            data.shape[1],
            gather.dt,
            recording.band.top,
            settings.velocity,
            settings.line,
            max(0.6 * self.distances[-1], min(16 * deepest, 1500 * gather.times[-1] / 2)),
        )
        self.planes = self.radial.forward(self.data)

    def arrival(self, distances: Array, water_depth: float, trips: int = 1) -> Array:
        """Of the sea bed's reflection, or its multiples, as a column."""
        path = 2 * trips * water_depth - self.depth - self.leg.points.source_depths[0]
        return np.hypot(distances, path)[:, None] / self.recording.settings.velocity

    def sea_bed(self, water_depth: float) -> Array:
        """The plane waves of the sea bed's own reflection."""
        period, times = 1 / self.recording.band.high, self.recording.gather.times
        first, second = (self.arrival(self.distances, water_depth, trips) for trips in (1, 2))
        end = np.minimum(first + PULSE * period, second)
        gate = np.minimum((times - first) / period + 4, (end - times) / (2 * period) + 0.75).clip(
            0, 1
        )
        return self.radial.forward(self.data * (np.sin(np.pi / 2 * gate) ** 2).astype(np.float32))

    def multiples(
        self, source: SeaBed, receiver: SeaBed, water_depths: Array, orders: tuple[int, ...]
    ) -> Array:
        """(order, receiver, time), where order 0 is all of them."""
        recording, radial = self.recording, self.radial
        water, places = recording.settings.water, recording.receivers.positions[self.leg.rows]
        distances, lift = np.hypot(*places[:, :2].T), self.depth - places[:, 2]
        sea_bed, gs = self.sea_bed(source.depth), source.bounce(radial.s, radial.gamma, water)
        result = np.zeros((len(orders), len(places), self.data.shape[1]), np.float32)
        # The two depths change along the cable, so filters are made at nodes and blended.
        change = np.r_[0, np.cumsum(abs(np.diff(lift)) + 2 * abs(np.diff(water_depths)))]
        nodes = int(min(np.ceil(8 * change[-1] * recording.band.high / water.velocity - 0.1), 80))
        place = change / (change[-1] or 1) * nodes
        bed, planes = None, []
        for node in range(nodes + 1):
            blend = (1 - abs(place - node)).clip(0).astype(np.float32)
            if not (near := np.flatnonzero(blend)).size:
                continue
            here = replace(receiver, depth=float(np.interp(node, place, water_depths)))
            if here != bed:
                bed, gr = here, here.bounce(radial.s, radial.gamma, water)
                planes = [multiples(self.planes, sea_bed, gs, gr, order) for order in orders]
            carry = carried(radial.gamma, float(np.interp(node, place, lift)))
            synthesis = radial.synthesis(distances[near])
            for total, waves in zip(result, planes, strict=True):
                total[near] += blend[near, None] * radial.inverse(waves * carry, synthesis)
        return result
