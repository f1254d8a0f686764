"""Shot-profile depth migration of separated wavefields (Castillo and Sollner)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.tapers import ramp
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.migration.extent import Extent
from deghost_cli.migration.fields import ShotFields
from deghost_cli.migration.imaging import (
    BLENDED_PLANES,
    PREWHITENING_AND_SMOOTHING,
    Deconvolution,
    flat_reflector_response,
    multiples_gain,
    stacked,
)
from deghost_cli.migration.model import strays
from deghost_cli.migration.settings import MigrateSettings
from deghost_cli.physics.ffd import Extrapolator
from deghost_cli.preprocess.extent import require_depths, with_given_depths
from deghost_cli.report import Report
from deghost_cli.stages import Stages, Step

__all__ = ["MigrateSettings", "ShotImage", "migrate_shot", "stacked"]

PROBE_DEPTH_RATIO = 1.15  # of successive depths at which the illumination is modelled


@dataclass(frozen=True, eq=False)
class ShotImage:
    """A line's image is `stacked` from the sum of its shots' `data`, each at its `corner`."""

    # (plane, z, y, x): the shot's image and the source field's energy. A blended image also has
    # the primaries' fold, and the multiples' part of the image and their fold.
    data: Array
    corner: tuple[int, int]  # the (y, x) index of its first column
    across: float  # how far the source lies from a 2D grid's line


def stages(settings: MigrateSettings, channels: int | None = None) -> Stages:
    """Each shot is migrated alone."""
    return [Step(partial(migrate_shot, settings=settings))]


def migrate_shot(gather: Gather, settings: MigrateSettings, report: Report) -> ShotImage:
    """Migrate one shot, by Fourier finite-difference continuation and an imaging condition.

    Parameters
    ----------
    gather : Gather
        The up-going field. Its `second` is the down-going one, which imaging with multiples needs.
    settings : MigrateSettings
        The velocity model, the source fields (`mode`) and the imaging condition.
    report : Report
        Receives notes and warnings.

    Returns
    -------
    ShotImage
        The image on the shot's patch of the grid, to be added to a `Stack`.

    References
    ----------
    Castillo and Sollner, 3D shallow target imaging from separated wavefields, equation 3.
    Ristow and Ruhl (1994), Fourier finite-difference migration, Geophysics 59, 1882-1893.
    """
    model, gather = settings.model, with_given_depths(gather, settings)
    if not gather.live.any():
        raise DeghostError("has no live trace to migrate")
    gather = gather.take(np.flatnonzero(gather.live | ~strays(gather)))
    if model.outside(gather):
        report.warn("some receivers lie beyond the velocity model, whose edge is carried on")
    require_depths(gather, True, settings.mode != "multiples")
    extent = Extent.of(gather, settings)
    if extent.depths < len(model.velocity):
        report.note(
            f"the record is too short for echoes from below {extent.depths * model.dz:g} m, so "
            "the image is zero there",
            "reach",
        )
    shot = ShotFields(gather, settings, extent, report)
    continuation = _DownwardContinuation(shot)
    # Each batch takes every so many frequencies, so that all see the same band.
    for n in range(extent.batches):
        continuation.add(np.arange(n, len(shot.s), extent.batches))
    corner = extent.domain.y.first, extent.domain.x.first
    return ShotImage(continuation.result(), corner, float(shot.source[1]))


class _DownwardContinuation:
    """Continues the fields down, some frequencies at a time, and sums their images."""

    def __init__(self, shot: ShotFields):
        self.shot, settings, domain = shot, shot.settings, shot.domain
        model, depths = settings.model, shot.gather.receivers[:, 2]
        self.taper = ramp(len(shot.s), len(shot.s) // 10, len(shot.s) // 4)
        self.conditions = []
        for share, wavelengths in (PREWHITENING_AND_SMOOTHING[name] for name in settings.sources):
            width = settings.smoothing
            width = wavelengths * shot.extent.wavelength if width is None else width
            self.conditions.append(Deconvolution(domain, settings.prewhitening or share, width))
        self.levels = np.ceil(depths / model.dz - 1e-6).astype(int)
        self.source_level = (
            None if shot.signature is None else int(shot.source_depth / model.dz) + 1
        )
        self.kept, columns = (..., domain.y.kept, domain.x.kept), (domain.y.imaged, domain.x.imaged)
        # An image for each source field, and then their energy.
        self.sums = np.zeros((len(self.conditions) + 1, len(model.velocity), *columns), np.float32)
        self.probes = self._probes() if settings.blended else []
        self.illuminations = np.zeros((2, len(self.probes), *columns), np.float32)
        self.covered: dict[int, Array] = {}  # at each probe
        self.cable_depth = float(depths.mean())

    def _probes(self) -> list[int]:
        """The depth steps at which the illumination is modelled."""
        last = self.shot.extent.depths - 1
        probes = [min(max(int(self.levels.min()), self.source_level or 0), last)]
        while probes[-1] < last:
            probes.append(min(int(probes[-1] * PROBE_DEPTH_RATIO) + 1, last))
        return probes

    def add(self, batch: Array) -> None:
        shot, model, domain = self.shot, self.shot.settings.model, self.shot.domain
        steps = domain.y.step, domain.x.step
        omega = shot.s[batch].imag
        extrapolator = Extrapolator(omega, domain.shape, steps, model.dz, shot.settings.max_angle)
        # The source fields, and then the conjugate of the up-going field.
        fields = np.zeros((len(self.conditions) + 1, len(batch), *domain.shape), np.complex64)
        top, speeds = min(self.levels.min(), self.source_level or self.levels.min()), []
        for level in range(top, shot.extent.depths):
            if level == self.source_level:
                fields[0] += shot.source_field(extrapolator, batch, level * model.dz)
            if (rows := np.flatnonzero(self.levels == level)).size:
                entering = shot.receiver_fields(extrapolator, batch, rows, level * model.dz)
                fields[-len(entering) :] += entering
            velocity = model.layer(level, domain.y.indices, domain.x.indices)
            speeds.append(float(velocity.mean()))
            reflected = None
            if level in self.probes:
                # A ray's offset goes with the mean velocity above the reflector.
                height, speed = level * model.dz - self.cable_depth, float(np.mean(speeds))
                if level not in self.covered:
                    self.covered[level] = shot.covered(height, speed)
                reflected = flat_reflector_response(
                    fields[:-1], omega / speed, height, domain, self.covered[level]
                )
            self._image(level, batch, fields, reflected)
            fields = extrapolator.step(fields, velocity)
            fields *= domain.absorb

    def _image(self, level: int, batch: Array, fields: Array, reflected: Array | None) -> None:
        """`reflected` is what a flat, perfect reflector would return of each source field."""
        weights = self.taper[batch] / self.taper[batch].sum()
        share, square = np.float32(len(batch) / len(self.taper)), self.shot.scale**2

        def summed(values: Array, gains: Array) -> Array:
            return np.asarray(np.sum(values[self.kept] * gains[self.kept], axis=0) * share)

        for n, condition in enumerate(self.conditions):
            source = fields[n]
            energy = power(source)
            gains = plain = np.broadcast_to((weights * square)[:, None, None], source.shape)
            if self.shot.settings.imaging == "deconvolution":
                gains = condition.gains(energy, weights)
            self.sums[n, level] += summed((source * fields[-1]).real, gains)
            self.sums[-1, level] += summed(energy, plain)
            if reflected is not None:
                lit = summed((source * reflected[n].conj()).real, gains)
                self.illuminations[n, self.probes.index(level)] += lit

    def result(self) -> Array:
        """A `ShotImage`'s planes."""
        *images, energy = self.sums
        if not self.probes:
            return np.stack([sum(images), energy])  # correlation is linear in the source field
        planes = np.zeros((BLENDED_PLANES, *energy.shape), np.float32)
        for level in range(self.shot.extent.depths):
            place = np.interp(level, self.probes, np.arange(len(self.probes)))
            above, below = self.illuminations[:, [int(place), int(np.ceil(place))]].swapaxes(0, 1)
            lit = above + (below - above) * (place % 1)
            gain = multiples_gain(lit)
            added = gain * images[1][level]
            planes[:, level] = images[0][level] + added, energy[level], lit[0], added, gain * lit[1]
        return planes
