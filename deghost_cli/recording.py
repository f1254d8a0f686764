"""A gather as the inversion sees it: rows of sensors in the frame of the spread."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from deghost_cli.dsp.band import Band
from deghost_cli.dsp.filters import bias, integrated
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather, alive
from deghost_cli.geometry import cable_rows, downward_normals, inline_crossline, spread_frame
from deghost_cli.physics.ghost import Ghost
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.settings import Settings

MIN_SAMPLES = 16
MAX_TOW_DEPTH = 75.0  # metres: streamers are towed at up to about 50
ON_SEA_BED = 0.02  # the share of the water's depth within which a receiver lies on the bed
# Unknown depths of the receiver and the source are taken as an air-gun survey's, but at most so
# many wavelengths: surveys tow shallow enough to keep the first notch at the top of their band.
STAND_IN_DEPTHS, TOW_WAVELENGTHS = (10.0, 6.0), 0.45


@dataclass(frozen=True, eq=False)
class Recording:
    """The pressure traces, then any second measurement, all in pascals.

    It holds what was recorded and how: no choice of the user's, and no estimate of the ghost.
    """

    gather: Gather
    data: Array
    sensors: Stations
    axis: Array  # the spread's direction on the map
    band: Band
    velocity: float  # of the water
    line_source: bool  # as in 2D modelling, or else a point
    usable: Array | None = None  # false for the samples of a live trace that were dropped

    @classmethod
    def of(cls, gather: Gather, settings: Settings) -> "Recording":
        if (samples := gather.data.shape[1]) < MIN_SAMPLES:
            raise DeghostError(f"{samples} samples a trace are too few; {MIN_SAMPLES} are needed")
        if not any(np.ptp(trace) for trace in gather.data):
            raise DeghostError("every trace is constant, so it holds no signal; check the format")
        parts, second, axis = [gather.data], gather.second, spread_frame(gather)[0]
        if second is not None and gather.dual:
            more = second.data
            if second.sensor == "vz":
                more = more * np.float32(settings.water.impedance)
            elif second.sensor == "pn":
                # Newton's law: the normal velocity is minus the integral of Pn over density.
                more = -settings.velocity * integrated(more, gather.dt)
            parts.append(more)
        data = np.concatenate(parts)
        data -= bias(data)[:, None]
        band = Band.of(data[: len(gather.data)], gather.dt)
        sensors = _sensors(gather, axis, settings.velocity / band.high)
        return cls(gather, data, sensors, axis, band, settings.velocity, settings.line)

    @classmethod
    def like(cls, gather: Gather, other: "Recording") -> "Recording":
        """Pressure that is already clean, with another recording's band and water."""
        axis = spread_frame(gather)[0]
        sensors = stations(gather, axis, other.wavelength)
        return replace(
            other, gather=gather, data=gather.data, sensors=sensors, axis=axis, usable=None
        )

    @property
    def count(self) -> int:
        return len(self.gather.data)

    @property
    def dual(self) -> bool:
        return len(self.data) > self.count

    @property
    def receivers(self) -> Stations:
        return self.sensors[np.arange(self.count)]

    @property
    def wavelength(self) -> float:
        """In the water, at the band's upper edge."""
        return self.velocity / self.band.high

    @property
    def radian_depth(self) -> float:
        """The depth of water that shifts the ghost's phase by a radian at the band's upper edge."""
        return self.wavelength / (4 * np.pi)

    @property
    def on_sea_bed(self) -> bool:
        """Whether the receivers lie on the sea bed, or so deep that they might as well."""
        depths, water = self.receivers.positions[:, 2], self.gather.water_depths
        lying = water is not None and (abs(depths / water[:, 1] - 1) < ON_SEA_BED).all()
        return bool(lying or depths.min() > MAX_TOW_DEPTH)

    def pressure_only(self) -> "Recording":
        return self._rows(slice(self.count))

    def take(self, rows: Array) -> "Recording":
        both = np.r_[rows, rows + self.count] if self.dual else rows
        return replace(self._rows(both), gather=self.gather.take(rows))

    def _rows(self, rows: Any) -> "Recording":
        usable = None if self.usable is None else self.usable[rows]
        return replace(self, data=self.data[rows], sensors=self.sensors[rows], usable=usable)

    def placed(self, gather: Gather) -> "Recording":
        """The same traces at the depths that `gather` has."""
        return replace(self, gather=gather, sensors=_sensors(gather, self.axis, self.wavelength))

    def under(self, ghost: Ghost) -> "Recording":
        """The sensors at the depths that a model of the ghost knows. The gather keeps its own."""
        positions, guns = self.sensors.positions.copy(), self.sensors.source_depths
        deeper = np.nan_to_num(ghost.receiver_depths - positions[: self.count, 2])
        positions[:, 2] += np.tile(deeper, 1 + self.dual)
        guns = guns + np.nan_to_num(ghost.source_depth - np.median(guns))
        return replace(self, sensors=Stations(positions, guns, self.sensors.axes))

    def nearest(self, count: int) -> "Recording":
        return self.take(self.nearest_rows(count))

    def nearest_rows(self, count: int) -> Array:
        """The receivers closest to the source, on the cable that comes closest."""
        distances = np.where(alive(self.data[: self.count]), self.gather.distances, np.inf)
        cable = min(cable_rows(self.gather), key=lambda rows: distances[rows].min())
        start = np.clip(np.argmin(distances[cable]) - count // 2, 0, max(len(cable) - count, 0))
        return cable[start : start + count]

    def cables(self) -> list[Array]:
        """For each cable, its rows as (measurements, receivers)."""
        return [
            rows + self.count * np.arange(1 + self.dual)[:, None]
            for rows in cable_rows(self.gather)
        ]


def _sensors(gather: Gather, axis: Array, wavelength: float) -> Stations:
    """The hydrophones, and then the sensors of any second measurement."""
    sensors, second = stations(gather, axis, wavelength), gather.second
    if second is None or not gather.dual:
        return sensors
    axes = sensors.axes + [0, 0, second.sensor == "vz"]
    if second.sensor == "pn":
        normals = downward_normals(gather)
        axes = np.c_[inline_crossline(normals, axis), normals[:, 2]]
    return sensors + replace(stations(second, axis, wavelength), axes=axes)


def stations(gather: Gather, axis: Array, wavelength: float = np.inf) -> Stations:
    depths = [
        np.where(np.isnan(ends[:, 2]), min(stand_in, TOW_WAVELENGTHS * wavelength), ends[:, 2])
        for ends, stand_in in zip((gather.receivers, gather.sources), STAND_IN_DEPTHS, strict=True)
    ]
    return Stations(
        np.c_[inline_crossline(gather.offsets, axis), depths[0]],
        depths[1],
        np.zeros((len(gather.data), 3)),
    )
