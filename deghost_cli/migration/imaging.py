"""Imaging conditions, and how the images of primaries and of multiples are joined."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.fourier import phasor
from deghost_cli.gather import Array
from deghost_cli.migration.domain import Domain

# The prewhitening, and the smoothing in wavelengths. A down-going field is full of notches and
# holes of its own, so it needs more of both.
PREWHITENING_AND_SMOOTHING = {"primaries": (0.1, 4), "multiples": (0.5, 12)}
MIN_ILLUMINATION = 0.2  # under which the multiples' image is mostly crosstalk, and is not raised
BLENDED_PLANES = 5  # of a shot's image; `stacked` names them


@dataclass(frozen=True)
class Deconvolution:
    """The deconvolution imaging condition (Castillo and Sollner, equation 3).

        I(x, z) = sum_omega U conj(D) / (<D conj(D)> + epsilon^2)

    U is the up-going field and D the source field. < > is a lateral mean over `smoothing` metres,
    and epsilon^2 is `prewhitening` times the peak illumination at that depth.
    """

    domain: Domain
    prewhitening: float
    smoothing: float

    def gains(self, power: Array, weights: Array) -> Array:
        """What U conj(D) is multiplied by, for a source field's power (frequency, y, x)."""
        energy = np.tensordot(weights, power, 1)
        y, x = np.unravel_index(np.argmax(energy), energy.shape)
        divisor = power
        for axis, lateral in ((1, self.domain.y), (2, self.domain.x)):
            if lateral.count > 1:
                half = min(round(self.smoothing / 2 / lateral.step), lateral.count)
                divisor = ndimage.uniform_filter1d(divisor, 2 * half + 1, axis)
        divisor = divisor + np.float32(self.prewhitening * (weights @ divisor[:, y, x]) + 1e-30)
        # What smoothing and prewhitening make of a perfect reflector at the peak illumination.
        kept = weights @ (power[:, y, x] / divisor[:, y, x]) + 1e-6
        return np.asarray((weights / kept)[:, None, None] / divisor)


def flat_reflector_response(
    fields: Array, wavenumbers: Array, height: float, domain: Domain, covered: Array
) -> Array:
    """The up-going field that a flat, perfect reflector would give at its own depth.

    The down-going `fields` (field, frequency, y, x) are carried up by `height` to the spread, kept
    where it has `covered` the grid, and carried back. Padding keeps steep waves from wrapping.
    """
    ny, nx = domain.shape
    shape = [fft.next_fast_len(2 * count - 1) for count in domain.shape]
    ky, kx = (
        (2 * np.pi * fft.fftfreq(count, axis.step)).astype(np.float32)
        for count, axis in zip(shape, (domain.y, domain.x), strict=True)
    )
    square = wavenumbers.astype(np.float32)[:, None, None] ** 2 - ky[:, None] ** 2 - kx**2
    shift = phasor(np.sqrt(square.clip(0)) * np.float32(-height)) * (square > 0)
    recorded = fft.ifft2(fft.fft2(fields, shape) * shift, overwrite_x=True)[..., :ny, :nx]
    recorded = recorded * covered[:, None]
    return np.asarray(fft.ifft2(fft.fft2(recorded, shape) * shift.conj())[..., :ny, :nx])


def multiples_gain(illuminations: Array) -> Array:
    """The gain g = (1 - Lp) / Lm, with which one shot's multiples make up what its primaries lack.

    An illumination L is the image of a flat reflector of coefficient 1. Primaries come first,
    since they have less crosstalk.
    """
    primaries, multiples = illuminations.clip(0)
    # One over the illumination, tapered so that it is 1 both where that is 1 and where it is 0.
    balance = (multiples**3 + MIN_ILLUMINATION**4) / (multiples**4 + MIN_ILLUMINATION**4)
    return np.asarray((1 - primaries).clip(0) * balance)


def stacked(sums: Array) -> Array:
    """A line's image and energy, from the sum of its shots' planes.

    A blended image is a mean over the fold, of the primaries' images Ip and the multiples' Im:

        I = (sum Ip + w sum g Im) / (sum Lp + d^2)
        d = max(1 - sum Lp, 0),    w = d^2 / max(sum g Lm, d)

    So the multiples count only where the whole line's primaries fall short of one shot's
    illumination, since their crosstalk can even cancel a reflector. Any other image is the sum.
    """
    if len(sums) < BLENDED_PLANES:
        return sums
    image, energy, primaries_fold, multiples, multiples_fold = sums
    lack = (1 - primaries_fold).clip(0, 1)
    # Squared, so that half-illuminated primaries are raised before they are replaced.
    share = lack**2
    weight = share / np.maximum(multiples_fold, lack + 1e-6)
    return np.stack([(image - (1 - weight) * multiples) / (primaries_fold.clip(0) + share), energy])
