"""The source and receiver fields of one shot, where they enter the grid."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import fft

from deghost_cli.dsp.fourier import delayed
from deghost_cli.dsp.tapers import ramp
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import cell_sizes
from deghost_cli.migration.extent import Extent
from deghost_cli.migration.settings import MigrateSettings
from deghost_cli.physics.direct_wave import Signature
from deghost_cli.physics.ffd import Extrapolator
from deghost_cli.physics.water import carried
from deghost_cli.physics.wavelets import Wavelets
from deghost_cli.preprocess.cleaning import less_direct_wave, with_signature
from deghost_cli.preprocess.shot import Preprocessed
from deghost_cli.recording import Recording
from deghost_cli.removed import GHOSTS, SIGNATURE
from deghost_cli.report import Report

MAX_CELL_GROUPS = 4  # group intervals that one receiver may stand for: the interpolator's reach
ENERGY_FLOOR_FRACTION = 1e-3  # of the strongest down-going trace: less is the direct wave's residue


class ShotFields:
    """A shot's spectra and signature, ready to enter the grid of its `extent`."""

    def __init__(self, gather: Gather, settings: MigrateSettings, extent: Extent, report: Report):
        self.gather, self.settings, self.extent = gather, settings, extent
        self.domain, self.spacing = extent.domain, extent.spacing
        self.s = 2j * np.pi * np.array(extent.bins) / (extent.nfft * gather.dt)
        self.places = settings.model.frame(gather.receivers)
        self.source = settings.model.frame(gather.sources[gather.live])[0]
        self.source_depth = float(np.median(gather.sources[:, 2]))
        # A receiver beside a gap stands for its own length of cable, and not for the gap.
        self.lengths = np.minimum(
            cell_sizes(gather, areas=False), MAX_CELL_GROUPS * self.spacing[0]
        )
        down, fitted = self._down_going(report)
        self.scale = np.float32(abs(gather.data).max())
        self.signature, self.lag = None, 0.0
        if settings.mode != "multiples":
            self.signature = self._signature(fitted, report)
            lags = gather.dt * np.arange(-8, 64)
            self.lag = lags[np.argmax(abs(np.exp(np.outer(lags, self.s)) @ self.signature))]
        # The up-going field is held as its conjugate, which goes down as a source field does.
        self.down, up = self._scaled(down), self._scaled(gather.data)
        down_going = [self._spectra(self.down)] if settings.mode != "primaries" else []
        self.recorded = np.stack([*down_going, self._spectra(up).conj()])

    def _down_going(self, report: Report) -> tuple[Array, Signature | None]:
        """The down-going traces that serve as sources, and the signature of their direct wave."""
        gather, settings = self.gather, self.settings
        second = gather.second if gather.second and gather.second.sensor == "down" else None
        if second is None and settings.mode != "primaries":
            raise DeghostError(
                f"`mode` {settings.mode} needs the down-going field; pipe in "
                "'deghost separate `field` both', or give `down`"
            )
        if (
            second is None
            or not second.live.any()
            or (settings.mode == "primaries" and settings.wavelets)
        ):
            return 0 * gather.data, None
        down = Preprocessed.of(Recording.of(replace(second, sensor="p"), settings))
        down = less_direct_wave(with_signature(down, settings, report), second.live, settings.water)
        return down.recording.data, down.signature

    @property
    def _as_line(self) -> bool:
        """In 2D a point source's field has to spread as a line source's does."""
        return self.settings.model.dy is None and not self.settings.line

    def _scaled(self, data: Array) -> Array:
        data = data / self.scale * ramp(data.shape[1], 0, data.shape[1] // 16)
        if self._as_line:
            data *= np.sqrt((self.gather.times - self.lag).clip(0), dtype=np.float32)
        return data

    def _spectra(self, data: Array) -> Array:
        factor = np.exp(-self.s * self.gather.delay)
        if self._as_line:
            factor = factor * self.settings.velocity * np.sqrt(2 * np.pi / self.s)
        spectra = fft.rfft(data, self.extent.nfft)[:, self.extent.bins]
        return np.asarray((spectra * factor).T, np.complex64)

    def _signature(self, fitted: Signature | None, report: Report) -> Array:
        gather, wavelets = self.gather, self.settings.wavelets
        if SIGNATURE in gather.removed:
            if self.settings.mode == "both":
                raise DeghostError(
                    "`mode` both must know the source's strength, which went with the signature; "
                    "use the data from before that"
                )
            return np.full(len(self.s), 1 / self.scale)
        if wavelets is None and fitted is not None:
            report.detail("the source's signature is taken from the down-going direct wave")
            wavelets = Wavelets(
                "", fitted.samples[None], np.zeros(1), gather.dt, -fitted.lead * gather.dt
            )
        if wavelets is not None:
            return np.asarray(
                wavelets.spectra(gather.number, self.s)[:, 0] / gather.dt / self.scale
            )
        if self.settings.mode == "both":
            raise DeghostError(
                "`mode` both must know the source's strength, and the down-going "
                "field has no direct wave; give `wavelet`"
            )
        report.note(
            "with no `wavelet` the source is taken as a unit spike at time zero, so depths "
            "are right only for zero-phase data"
        )
        return np.full(len(self.s), 1 / self.scale)

    def source_field(self, extrapolator: Extrapolator, batch: Array, depth: float) -> Array:
        """A monopole and any ghost: 2 pi exp(-gamma |z - zs|) / gamma for each wavenumber."""
        assert self.signature is not None
        domain, velocity = self.domain, self.settings.velocity
        gamma = extrapolator.gamma(velocity) + np.float32(1e-5)
        x, y = self.source[0] - domain.x.metres[0], (self.source[1] - domain.y.metres[0])
        place = np.exp(-1j * (extrapolator.kx * x + extrapolator.ky[:, None] * y)) / (
            domain.x.step * domain.y.step
        )
        waves = np.exp(-gamma * (depth - self.source_depth))
        if GHOSTS["source"] not in self.gather.removed:
            waves -= np.exp(-gamma * (depth + self.source_depth))
        waves = waves * 2 * np.pi / gamma * place * (1 - extrapolator.beyond_limit(velocity))
        return np.asarray(fft.ifft2(waves) * self.signature[batch, None, None])

    def receiver_fields(
        self, extrapolator: Extrapolator, batch: Array, rows: Array, depth: float
    ) -> Array:
        """Some receivers' traces on the grid, continued down to the depth step below them."""
        gather, domain, velocity = self.gather, self.domain, self.settings.velocity
        drops = depth - gather.receivers[rows, 2]
        spectra = self.recorded[:, batch][..., rows] * delayed(
            self.s[batch], (drops - drops.mean()) / velocity
        )
        waves = fft.fft2(domain.gridded(spectra, *self._weights(rows)))
        waves *= carried(extrapolator.gamma(velocity), drops.mean()) * (
            1 - extrapolator.beyond_limit(velocity)
        )
        return np.asarray(fft.ifft2(waves))

    def covered(self, height: float, velocity: float) -> Array:
        """The share (2, y, x) of the reflection of each source field that is recorded.

        The source fields are the gun and the down-going field, and the reflector is flat and
        `height` below the cable. A reflection is lost beyond the spread and past the record's end.
        """
        gather, rows = self.gather, np.flatnonzero(self.gather.live)
        across = (gather.distances[rows] / velocity) ** 2
        # The latest zero-offset time at which a wave may go down, and that time at the receiver.
        end = max(gather.times[-1] - self.lag, 0)
        latest = np.sqrt((end**2 - across).clip(0)) - 2 * height / velocity
        ends = np.searchsorted(gather.times, np.sqrt(latest**2 + across) + self.lag)
        early = self._arrived[rows, ends.clip(0, len(gather.times) - 1)]
        x, y = self._weights(rows)
        shares = [(y * share) @ x.T for share in (latest > 0, (latest > 0) * early)]
        return np.asarray(np.clip(shares, 0, 1), np.float32)

    @cached_property
    def _arrived(self) -> Array:
        """The share of each down-going trace's energy that has come by each sample."""
        energy = np.cumsum(self.down**2, axis=1)
        return np.asarray(energy / (energy[:, -1:] + ENERGY_FLOOR_FRACTION * energy.max() + 1e-30))

    def _weights(self, rows: Array) -> tuple[Array, Array]:
        """The weights that spread some receivers along the grid's x and y."""
        x, y = self.domain.x, self.domain.y
        breadth = self.spacing[1] if np.isfinite(self.spacing[1]) else y.step
        return (
            x.interpolator(self.places[rows, 0], self.lengths[rows], self.spacing[0]),
            y.interpolator(self.places[rows, 1], np.full(len(rows), breadth), breadth),
        )
