"""A line of modelled shots, with headers, and the answers that deghosting should give."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.physics.water import Water
from deghost_cli.segy import codes, headers
from deghost_cli.segy.headers import Traces
from deghost_cli.sizes import require_memory
from deghost_cli.synth import weather
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread

LONGEST = 50_000  # metres that sound may go in a record: the multiples grow as its square
FARTHEST = (2**31 - 1) / 100  # metres that a header holds, in centimetres
PLAIN, SWELL = 36, 64  # bytes a sample that a shot takes to make, and that swell adds


@dataclass(frozen=True, kw_only=True)
class Survey:
    shot_count: int
    shot_interval: float
    channels: int
    group_interval: float
    near_offset: float
    cables: int
    cable_spacing: float
    samples: int
    dt: float
    high_cut: float
    receiver_depth: float
    tail_depth: float | None
    source_depth: float
    water_depth: float
    dip: float
    velocity: float
    density: float
    source_type: str
    side: str
    noise: float
    wave_height: float
    drift: float
    swell: float
    faulty_channels: int
    thin_beds: bool
    seed: int
    as_delivered: bool = False

    @property
    def step(self) -> float:
        """From one shot to the next along x. A boat has to sail away from its cable."""
        return -self.shot_interval if self.as_delivered else self.shot_interval

    def __post_init__(self) -> None:
        traces, seconds = self.cables * self.channels, self.samples * self.dt
        require_memory(
            traces * self.samples * (PLAIN + SWELL * bool(self.swell)),
            f"a shot of {traces} traces of {self.samples} samples",
            "give fewer --channels, --cables or --samples",
        )
        if seconds * self.velocity > LONGEST:
            raise DeghostError(
                f"a record of {seconds:g} s holds too many multiples to model, past "
                f"{LONGEST / self.velocity:.3g} s; lessen --samples, --dt or --velocity"
            )
        length = (self.shot_count - 1) * self.shot_interval + self.near_offset
        if length + self.channels * self.group_interval > FARTHEST:
            raise DeghostError(
                "the line is too long for its coordinates to fit the headers; lessen "
                "--shot-count, --shot-interval, --channels or --group-interval"
            )

    def shots(self, wanted: set[str]) -> Iterator[dict[str, Traces]]:
        """For each shot, the wanted ones of "p", "vz" and "answer"."""
        ends = self.near_offset + np.array([0, self.channels * self.group_interval])
        ends = np.add.outer([0, self.shot_count * self.step], [0, *ends])
        shallowest = self.water_depth + (ends * np.tan(np.radians(self.dip))).min()
        if max(self.receiver_depth, self.tail_depth or 0, self.source_depth) >= shallowest:
            raise DeghostError(
                "the source and cable must be above the sea bed; give a greater --water-depth"
            )
        rng = np.random.default_rng(self.seed)
        bottom = self.samples * self.dt * self.velocity / 2
        earth = Earth.random(rng, self.water_depth, bottom)
        earth = earth.dipping(rng, self.dip) if self.dip else earth
        earth = earth.bedded(rng, bottom) if self.thin_beds else earth
        stated = spread(
            self.channels,
            self.group_interval,
            self.near_offset,
            self.receiver_depth,
            self.tail_depth,
            self.cables,
            self.cable_spacing,
        )
        receivers = weather.drifted(rng, stated, self.drift)
        if receivers[:, 2].min() < self.wave_height / 2:
            raise DeghostError("the cable would break the surface; give a greater --receiver-depth")
        faults = weather.faulty_rows(rng, len(stated), self.faulty_channels)
        line = self.source_type == "line"
        for n in range(self.shot_count):
            x = n * self.step
            # A scatterer fixed on the map makes every shot different.
            scatterer = (
                receivers[:, 0].mean() - x,
                0.0,
                1.6 * self.water_depth,
                0.1 if line else 8,
            )
            shot = Experiment(
                replace(earth.seen_from(x), scatterers=(scatterer,)),
                self.samples,
                self.dt,
                min(self.high_cut, 0.28 / self.dt),
                self.source_depth,
                line,
                Water(self.velocity, self.density),
                weather.SeaSurface.random(rng, self.wave_height) if self.wave_height else None,
            )
            parts = {}
            for sensor, code in (("p", codes.PRESSURE), ("vz", codes.VERTICAL)):
                if sensor in wanted:
                    chance = np.random.default_rng([self.seed, n, code])
                    data = self._recorded(shot, receivers, sensor, chance, faults)
                    parts[sensor] = Traces(self._headers(n, stated, code, shot.earth), data)
            if "answer" in wanted:
                answer = shot.reflected(
                    receivers, down=self.side == "source", source_ghost=self.side == "receiver"
                )
                parts["answer"] = Traces(
                    self._headers(n, stated, codes.PRESSURE, shot.earth), answer
                )
            yield parts

    def _recorded(
        self,
        shot: Experiment,
        receivers: Array,
        sensor: str,
        rng: np.random.Generator,
        faults: dict[int, str],
    ) -> Array:
        data = shot.reflected(receivers, sensor)
        level, hiss = float(data.std()), rng.standard_normal(data.shape)
        data += shot.direct(receivers, sensor) + self.noise * level * hiss
        if self.swell:
            noise = weather.swell(rng, receivers, self.samples, self.dt, shot.high_cut)
            data += self.swell * level * noise
        return weather.with_faults(rng, data, faults if sensor == "p" else {}, level)

    def _headers(self, n: int, receivers: Array, code: int, earth: Earth) -> Array:
        count, x = len(receivers), n * self.step
        return headers.blank(
            count,
            sequence=n * count + np.arange(count) + 1,
            shot=n + 1,
            channel=np.arange(count) + 1,
            code=code,
            units=1,
            offset=np.copysign(np.hypot(*receivers[:, :2].T), receivers[:, 0]),
            depth_scalar=-100,
            receiver_depth=-100 * receivers[:, 2],
            source_depth=100 * self.source_depth,
            source_water_depth=100 * earth.water_depth,
            receiver_water_depth=100 * earth.water_depths(receivers)[:, 1],
            coordinate_scalar=-100,
            source_x=100 * x,
            receiver_x=100 * (x + receivers[:, 0]),
            receiver_y=100 * receivers[:, 1],
        )
