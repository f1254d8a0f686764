"""What a real sea adds to a shot: waves, a drifting cable, swell, and faulty channels.

Scales follow the source's high cut and the cable's groups, so a sparker survey gets its own.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from deghost_cli.gather import Array

GRAVITY = 9.81
COMPONENTS = 48  # sinusoids in a sea surface
DRIFT_LENGTHS = 37.0, 90.0  # wavelengths of a cable's drift, in groups
TUG_VELOCITY, TUG_REACH = 1400.0, 30  # m/s along the cable, and the groups over which it fades
HUM = 0.1  # cycles a sample: 50 Hz at 2 ms
FAULTS = "weak", "reversed", "noisy", "spikes", "half-recorded", "hum"


@dataclass(frozen=True, eq=False)
class SeaSurface:
    """Long-crested waves on deep water, with the Pierson-Moskowitz spectrum."""

    amplitudes: Array
    omega: Array
    wavenumbers: Array  # (component, 2)
    phases: Array

    @classmethod
    def random(cls, rng: np.random.Generator, height: float) -> "SeaSurface":
        """`height` is the significant one: four times the surface's rms."""
        ratios = np.linspace(0.7, 2.2, COMPONENTS)  # to the frequency of the spectrum's peak
        power = np.exp(-1.25 / ratios**4) / ratios**5
        omega, heading = ratios * 0.4 * np.sqrt(GRAVITY / height), rng.normal(0.7, 0.3, COMPONENTS)
        return cls(
            height / 4 * np.sqrt(2 * power / power.sum()),
            omega,
            (omega**2 / GRAVITY)[:, None] * np.c_[np.cos(heading), np.sin(heading)],
            rng.uniform(0, 2 * np.pi, COMPONENTS),
        )

    def heights(self, points: Array, times: Array) -> Array:
        """Above the mean level, at each (x, y) and its own time."""
        phase = points @ self.wavenumbers.T - np.outer(times, self.omega) + self.phases
        return np.asarray(np.cos(phase) @ self.amplitudes)


def drifted(rng: np.random.Generator, receivers: Array, rms: float) -> Array:
    """The receivers with smooth errors in depth: a bias and two undulations, of equal power."""
    groups = np.arange(len(receivers))
    error = rng.choice([-1, 1]) + sum(
        np.sqrt(2) * np.sin(2 * np.pi * (groups / length + rng.random()))
        for length in DRIFT_LENGTHS
    )
    return receivers + np.outer(rms / np.sqrt(3) * error, [0, 0, 1])


def swell(
    rng: np.random.Generator, receivers: Array, samples: int, dt: float, high: float
) -> Array:
    """Bursts on runs of channels, and tug from the head, with an rms of one."""
    count, nfft = len(receivers), 2 * samples
    x = fft.rfftfreq(nfft, dt) / (high / 18)
    shape = x**2 / (1 + x**6)

    def rumble(rows: int) -> Array:
        return np.asarray(fft.rfft(rng.standard_normal((rows, nfft))) * shape)

    burst = min(40 / (high * dt), 4 * samples)  # a longer one is as level, and takes minutes
    strength = ndimage.gaussian_filter(rng.standard_normal((count, samples)), (2, burst))
    bursts = fft.irfft(rumble(count))[:, :samples] * (strength / strength.std() - 0.5).clip(0) ** 2
    lags = (receivers[:, :1] - receivers[0, 0]) / TUG_VELOCITY
    tug = fft.irfft(rumble(1) * np.exp(-2j * np.pi * lags * fft.rfftfreq(nfft, dt)))[:, :samples]
    noise = bursts + tug / 2 * np.exp(-abs(lags) / (TUG_REACH * np.ptp(lags[:2]) + 1e-9))
    return np.asarray(noise / (noise.std() + 1e-30))


def faulty_rows(rng: np.random.Generator, channels: int, count: int) -> dict[int, str]:
    """Some channels, and the fault that each has throughout a line."""
    rows = rng.permutation(channels)[:count]
    return {int(row): FAULTS[n % len(FAULTS)] for n, row in enumerate(rows)}


def with_faults(
    rng: np.random.Generator, data: Array, faults: dict[int, str], level: float
) -> Array:
    """`level` is the rms of the reflections."""
    data, samples = data.copy(), data.shape[1]
    for row, fault in faults.items():
        trace = data[row]
        if fault in ("weak", "reversed"):
            trace *= 0.2 if fault == "weak" else -1
        elif fault == "noisy":
            trace += 6 * level * rng.standard_normal(samples)
        elif fault == "spikes":
            trace[rng.integers(samples // 2, samples, 3)] += 80 * level
        elif fault == "half-recorded":
            trace[samples // 2 :] = 0
        else:
            trace += 2 * level * np.sin(2 * np.pi * HUM * np.arange(samples) + rng.uniform(0, 7))
    return data
