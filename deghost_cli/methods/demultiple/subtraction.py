"""Mild adaptive subtraction: each model gets a slowly varying gain and phase."""

import numpy as np
from scipy import fft, ndimage

from deghost_cli.gather import Array

TRACES, PERIODS = 12, 16  # the standard deviations of the window
STIFFNESS = 0.15  # the pull towards the models as they stand, which protects the primaries


def matched(data: Array, models: Array, period: float) -> Array:
    """The sum of the models (order, trace, time), fitted to the data. `period` is in samples."""
    count = data.shape[1]
    turned = fft.irfft(-1j * fft.rfft(models, 2 * count), 2 * count)[..., :count]
    scale = abs(data).max() or 1.0
    shapes, left = np.r_[models, turned] / scale, (data - models.sum(axis=0)) / scale
    step = max(1, int(PERIODS * period / 3))
    edges = np.arange(0, count, step)

    def local(product: Array) -> Array:
        return np.asarray(
            ndimage.gaussian_filter(
                np.add.reduceat(product, edges, axis=1, dtype=float), (TRACES, 3)
            )
        )

    normal = np.array([[local(a * b) for a in shapes] for b in shapes]).transpose(2, 3, 0, 1)
    own = np.einsum("xtii->xti", normal)
    # Where a model is weak beside the data, a fit would only take primaries.
    own += STIFFNESS * (own + 0.2 * local(left**2)[..., None]) + 1e-30
    wanted = np.array([local(left * shape) for shape in shapes]).transpose(1, 2, 0)
    gains = np.linalg.solve(normal, wanted[..., None])[..., 0].clip(-1, 1)
    gains = ndimage.uniform_filter1d(np.repeat(gains, step, axis=1)[:, :count], step, axis=1)
    return np.asarray(
        models.sum(axis=0) + scale * np.einsum("xtk,kxt->xt", gains, shapes), np.float32
    )
