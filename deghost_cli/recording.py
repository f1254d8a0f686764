"""A gather as the solver sees it: rows of sensors in the frame of the spread."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from deghost_cli.dsp.band import Band
from deghost_cli.dsp.filters import bias, integrated
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather, alive
from deghost_cli.geometry import (
    arc_length,
    cable_rows,
    downward_normals,
    group_interval,
    inline_crossline,
    spread_frame,
)
from deghost_cli.physics.direct_wave import Signature, direct_wave
from deghost_cli.physics.fk_filters import Wavenumbers
from deghost_cli.physics.ghost import SeaState
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.settings import Settings

TOWED = 4  # wavelengths of the band's upper edge: no cable is towed deeper
STAND_IN_DEPTHS = 10.0, 6.0  # receiver and source, where the result does not depend on them


@dataclass(frozen=True, eq=False)
class Recording:
    """The pressure traces, then any second measurement, all in pascals."""

    gather: Gather
    settings: Settings
    data: Array
    sensors: Stations
    axis: Array  # the spread's direction on the map
    band: Band
    signature: Signature | None = None  # of the direct wave, if that was taken out of the data
    direct_part: Array | None = None  # what was taken out of the data as the direct wave
    noise: Array | None = None  # and as swell and tug
    usable: Array | None = None  # false for the samples of a live trace that were dropped
    faulty: Array | None = None  # true for the rows of faulty channels
    sea: SeaState = SeaState()
    leaning: float = 0.0  # from 0 to 1, as the second sensor leans on the pressure's prediction
    neighbours: int = 0  # shots that were near enough to help

    @classmethod
    def of(cls, gather: Gather, settings: Settings) -> "Recording":
        if gather.data.shape[1] < 16:
            raise DeghostError(f"{gather.data.shape[1]} samples a trace are too few; 16 are needed")
        axis = spread_frame(gather)[0]
        data, sensors, second = gather.data, stations(gather, axis), gather.second
        if second is not None and gather.dual:
            more, axes = second.data, np.zeros((len(data), 3))
            if second.sensor == "vz":
                more, axes = more * np.float32(settings.water.impedance), axes + [0, 0, 1]
            elif second.sensor == "pn":
                # Newton's law: the normal velocity is minus the integral of Pn over density.
                more = -settings.velocity * integrated(more, gather.dt)
                normals = downward_normals(gather)
                axes = np.c_[inline_crossline(normals, axis), normals[:, 2]]
            data, sensors = np.r_[data, more], sensors + replace(stations(second, axis), axes=axes)
        if not any(np.ptp(trace) for trace in gather.data):
            raise DeghostError("every trace is constant, so it holds no signal; check the format")
        data = data - bias(data)[:, None]
        return cls(
            gather, settings, data, sensors, axis, Band.of(data[: len(gather.data)], gather.dt)
        )

    @classmethod
    def like(cls, gather: Gather, other: "Recording") -> "Recording":
        """Pressure that is already clean, with another recording's band and settings."""
        axis = spread_frame(gather)[0]
        return cls(gather, other.settings, gather.data, stations(gather, axis), axis, other.band)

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
    def on_sea_bed(self) -> bool:
        """Whether the receivers lie on the sea bed, or so deep that they might as well."""
        wavelength, water = self.settings.velocity / self.band.high, self.gather.water_depths
        if water is not None and (abs(self.gather.receivers[:, 2] / water[:, 1] - 1) < 0.02).all():
            return True
        return bool(self.receivers.positions[:, 2].min() > TOWED * wavelength)

    @property
    def written(self) -> Array:
        """The receivers that get an output: not those that came in dead, or are to be zeroed."""
        if self.faulty is None or self.settings.bad_channels != "zero":
            return self.gather.live
        return np.asarray(self.gather.live & ~self.faulty[: self.count])

    @property
    def radian(self) -> float:
        """The depth of water that shifts the ghost's phase by a radian at the band's upper edge."""
        return self.settings.velocity / (4 * np.pi * self.band.high)

    def measured(self, noise: bool = False) -> Array:
        """The data with its direct wave put back, and with its swell and tug too if asked."""
        parts = self.direct_part, self.noise if noise else None
        return np.asarray(sum((part for part in parts if part is not None), self.data))

    def pressure_only(self) -> "Recording":
        return self._rows(slice(self.count))

    def take(self, rows: Array) -> "Recording":
        both = np.r_[rows, rows + self.count] if self.dual else rows
        return replace(self._rows(both), gather=self.gather.take(rows))

    def _rows(self, rows: Any) -> "Recording":
        names = "data", "sensors", "direct_part", "noise", "usable", "faulty"
        parts = {name: getattr(self, name) for name in names}
        return replace(self, **{n: part[rows] for n, part in parts.items() if part is not None})

    def at_depths(self, cable: Array | None = None, gun: Array | None = None) -> "Recording":
        """The hydrophones alone, with other depths for the solver."""
        sensors = self.receivers
        if cable is not None:
            sensors = sensors.moved(np.c_[sensors.positions[:, :2], cable])
        if gun is not None:
            sensors = replace(sensors, source_depths=gun)
        return replace(self.pressure_only(), sensors=sensors)

    def placed(self, gather: Gather) -> "Recording":
        """The same traces at the depths that `gather` has."""
        return replace(self, gather=gather, sensors=Recording.of(gather, self.settings).sensors)

    def runs(self, count: int, width: float) -> "Recording":
        """A few runs of receivers, each `width` long, from the nearest to the middle distances."""
        cables, size = (
            cable_rows(self.gather),
            round(width / max(group_interval(self.gather), 1e-3)),
        )
        runs = [
            rows[start : start + size]
            for rows in cables
            for start in range(0, max(len(rows) - size, 0) + 1, size)
        ]
        runs = [run for run in runs if self.data[run].any()] or runs
        runs.sort(key=lambda run: float(self.gather.distances[run].mean()))
        last = max(len(runs) // 2, min(count, len(runs)) - 1)
        runs = [runs[n] for n in np.unique(np.linspace(0, last, count).round().astype(int))]
        some = self.take(np.concatenate(runs))
        labels = np.repeat(np.arange(len(runs)), [len(run) for run in runs])
        return replace(some, gather=replace(some.gather, cables=labels))

    def nearest(self, count: int) -> "Recording":
        """The receivers closest to the source, on the cable that comes closest."""
        distances = np.where(alive(self.data[: self.count]), self.gather.distances, np.inf)
        cable = min(cable_rows(self.gather), key=lambda rows: distances[rows].min())
        start = int(
            np.clip(np.argmin(distances[cable]) - count // 2, 0, max(len(cable) - count, 0))
        )
        return self.take(cable[start : start + count])

    def cables(self) -> list[Array]:
        """For each cable, its rows as (measurements, receivers)."""
        return [
            rows + self.count * np.arange(1 + self.dual)[:, None]
            for rows in cable_rows(self.gather)
        ]

    def wavenumbers(self, rows: Array) -> Wavenumbers:
        """The (k, omega) domain of one cable, taken as evenly sampled."""
        spacing = arc_length(self.sensors.positions[rows])[-1] / max(len(rows) - 1, 1) or 1.0
        return Wavenumbers(
            (len(rows), self.data.shape[1]), spacing, self.gather.dt, self.settings.velocity
        )

    def direct(self, places: Stations) -> Array:
        if self.signature is None:
            return np.zeros((len(places), self.data.shape[1]), np.float32)
        return direct_wave(
            self.signature,
            places,
            self.gather.times,
            self.settings.water,
            self.settings.line,
            1.2 * self.band.top,
        )


def stations(gather: Gather, axis: Array) -> Stations:
    depths = [
        np.where(np.isnan(ends[:, 2]), stand_in, ends[:, 2])
        for ends, stand_in in zip((gather.receivers, gather.sources), STAND_IN_DEPTHS, strict=True)
    ]
    return Stations(
        np.c_[inline_crossline(gather.offsets, axis), depths[0]],
        depths[1],
        np.zeros((len(gather.data), 3)),
    )
