"""A source as notional guns, each with its ghost (Poole and Cooper, 2015, equations 9 to 11)."""

from dataclasses import dataclass

import numpy as np

from deghost_cli.dsp.fourier import delayed
from deghost_cli.dsp.shaping import strong_level, trusted
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.physics.plane_waves import Slownesses
from deghost_cli.physics.water import Water
from deghost_cli.physics.wavelets import Wavelets

MAX_LS_GAIN = 100.0  # times the strong band's level: keeps Ls finite where its two parts cancel


@dataclass(frozen=True, eq=False)
class SourceArray:
    """The source operator Ls, scaled to a peak of about one.

    For notional signatures N_h at horizontal positions g_h and depths z_h, the horizontal slowness
    p, the vertical slowness q and the sea surface's reflection coefficient R0,

        Ls = sum_h N_h exp(s p.g_h) (exp(-s q (z - z_h)) + R0 exp(-s q (z + z_h)))

    This is equation 9, relative to a spike at the guns' mean depth z, and with p in the direction
    of travel: a gun nearer the receivers arrives earlier.
    """

    wavelets: Wavelets
    shot: int
    guns: Array  # (n, 3): towards the tail, to the left of that, and depth
    water: Water
    recorded: tuple[Array, Array] | None = None  # hertz, and the data's smooth power there

    def __post_init__(self) -> None:
        count = len(self.wavelets.of_shot(self.shot))
        if count != len(self.guns):
            raise DeghostError(
                f"{self.wavelets.name} has {count} signatures for {len(self.guns)} "
                "guns; `guns` needs one row for each"
            )

    def __call__(self, s: Array, slownesses: Slownesses) -> Array:
        signatures = self.wavelets.spectra(self.shot, s)
        signatures /= strong_level(abs(signatures.sum(axis=1)))
        total = signatures.sum(axis=1)
        recorded_amplitude = self.recorded and np.sqrt(
            np.interp(s.imag / (2 * np.pi), *self.recorded)
        )
        # The inversion divides by Ls. Where that must not be, Ls tends to one and the data passes.
        trust = trusted(abs(total), recorded_amplitude)
        share = trust + (1 - trust) * total
        signatures *= (share.conj() / (abs(share) ** 2 + abs(total / MAX_LS_GAIN) ** 2 + 1e-300))[
            :, None
        ]
        along, across = slownesses.heading
        px, py, q = slownesses.slowness.T
        slowness = np.c_[px * along - py * across, px * across + py * along]
        centre, surface = self.guns[:, 2].mean(), self.water.surface(s)[:, None]
        beam = np.zeros((len(s), len(q)), np.complex64)
        for signature, (x, y, z) in zip(signatures.T, self.guns, strict=True):
            lead = slowness @ [x, y]
            beam += signature[:, None] * (
                delayed(s, q * (centre - z) - lead) + surface * delayed(s, q * (centre + z) - lead)
            )
        return beam
