"""What a window's data step is to expect: the power of each dip, and each trace's noise."""

import numpy as np

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.statistics import running_quantile
from deghost_cli.dsp.stft import stft
from deghost_cli.gather import Array
from deghost_cli.physics.plane_waves import Slownesses
from deghost_cli.taup.blocks import Knots
from deghost_cli.taup.fista import strongest_from

# Of the dips that are seen under this share, one in so many is kept. A curved event among stronger
# straight ones is seen only faintly, and cannot be fitted without its waves.
ABSENT, THIN = 5e-4, 3
RARE = 0.04  # no dip is dropped if the least that is expected of one is more than this
BLUR = 0.13  # the spread of each dip that is seen, as a sine: about what a window resolves
HOLD = 0.7  # knots for which a strong event outweighs what follows it
NOISY = 100  # times the typical wave's power in the quieter stretches: an event must outdo this
PLATEAU = 8.0  # dips within this of the commonest's power are expected alike
PERIODS = 20  # of the band's upper edge, in each stretch whose spectrum is measured
QUIET = 0.25  # the share of a trace's stretches that is taken to show its steady noise
ODD = 3.0  # times its neighbours' noise, beyond which a trace has noise of its own
SLIGHT = 1e-3  # noise this far under the mean power of the signal changes no weight


def seen_dips(stack: Array, tried: Slownesses, waves: Slownesses, knots: Knots) -> Array:
    """How much of each wave a window shows, from 0 to 1.

    `stack` is a slant stack over the `tried` waves. Early and late events get the same say, and
    cubing the power favours true dips, whose pulses are short, over aliases, whose pulses are not.
    """
    count, stack = len(tried.prior), power(stack) / tried.prior.astype(np.float32) ** 2
    # Noise has every dip, so stretches that hold little else have no say.
    typical = np.sort(np.sort(stack[:: len(stack) // 64 + 1])[:, count // 2])
    stack /= strongest_from(stack, knots, HOLD) + NOISY * typical[len(typical) // 3] + 1e-30
    seen = np.sum(stack * stack * stack, axis=0)
    apart = waves.slowness[:, None, :2] - tried.slowness[:, :2]
    near = np.exp(-np.sum(apart**2, axis=2) / np.sum((BLUR * waves.slowness[0]) ** 2)) + 1e-30
    near *= (np.arange(len(waves.prior)) < waves.cylindrical)[:, None] == (
        np.arange(count) < tried.cylindrical
    )
    seen = near @ seen / near.sum(axis=1) + 1e-30
    return np.asarray(np.minimum(PLATEAU * seen / seen.max(), 1), np.float32)


def thinned(waves: Slownesses, seen: Array, least: float) -> tuple[Slownesses, Array]:
    """The waves worth fitting, and the power to expect of each: no less than `least` of the most.

    There are fewer at the dips that were not seen, each standing for those dropped.
    """
    expected, rare = seen.clip(least), (seen < ABSENT) & (least < RARE)
    expected /= np.float32(expected @ waves.prior**2)
    rare[[0, -1]] = False
    kept = ~rare | (np.arange(len(rare)) % THIN == 0)
    return waves.take(kept), (expected * np.where(rare, THIN, 1).astype(np.float32))[kept]


def steady_noise(signal: Array, kinds: list[Array], dt: float, high: float, hertz: Array) -> Array:
    """Each trace's noise (frequency, trace), over that of a sound one in the middle of the band.

    It is never under one. `kinds` has the rows of each kind of sensor, in order along the cables.
    """
    noise = np.ones((len(hertz), signal.shape[1]), np.float32)
    size = int(PERIODS / (high * dt))
    count = len(signal) // size
    if count < 4:
        return noise
    cells = power(stft(signal.T, size)).transpose(1, 2, 0)
    cells = cells[1:] + cells[:-1]
    own_hertz = np.arange(size) / (size * dt)
    middle = (own_hertz > high / 5) & (own_hertz < 0.9 * high)
    spread = (1 - abs(hertz[:, None] - own_hertz) / own_hertz[1]).clip(0).astype(np.float32)
    usual = None
    for rows in kinds:
        if not len(rows):
            continue
        some = np.sort(cells[:, :, rows], axis=0)
        quiet = some[int(QUIET * len(some))]
        # Where there is no quiet water, a trace's quietest stretches hold signal. So what all
        # traces share is read from the quietest ones, and a trace's own from its neighbours.
        shared = np.quantile(quiet, QUIET, axis=1, keepdims=True)
        own = (quiet - ODD * running_quantile(quiet.T).T).clip(0)
        if usual is None:
            usual = np.median(shared[middle]) + SLIGHT * np.median(some.mean(axis=0)[middle])
        local = running_quantile(np.median(quiet[middle], axis=0)[:, None])[:, 0]
        noise[:, rows] = spread @ (shared / (usual + 1e-30) + own / (usual + local + 1e-30)).clip(1)
    return noise.clip(1, 1e6)
