"""Shot-profile depth migration of separated wavefields (Castillo and Sollner)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import fft, ndimage

from deghost_cli.errors import DeghostError
from deghost_cli.estimate.cleaning import less_direct_wave, with_signature
from deghost_cli.estimate.depths import require_depths, with_given_depths
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import cable_spacing, cell_sizes, group_interval
from deghost_cli.inversion.band import Band
from deghost_cli.inversion.recording import Recording
from deghost_cli.methods.migrate.domain import Domain
from deghost_cli.methods.migrate.model import VelocityModel
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.waves.direct import Signature
from deghost_cli.waves.ffd import Extrapolator
from deghost_cli.waves.fourier import ramp
from deghost_cli.waves.water import carried, delayed
from deghost_cli.waves.wavelets import Wavelets

AT_ONCE = 400_000  # grid points times frequencies that are carried down together


@dataclass(frozen=True, kw_only=True)
class MigrateSettings(Settings):
    model: VelocityModel
    mode: Literal["primaries", "multiples", "both"] = "primaries"
    imaging: Literal["deconvolution", "correlation"] = "deconvolution"
    wavelets: Wavelets | None = None
    max_angle: float = 50.0
    aperture: float | None = None
    min_frequency: float | None = None
    max_frequency: float | None = None
    smoothing: float | None = None
    prewhitening: float | None = None


@dataclass(frozen=True, eq=False)
class ShotImage:
    data: Array  # (2, z, y, x): the image, and the source field's energy
    corner: tuple[int, int]  # the (y, x) index of its first column
    across: float  # how far the source lies from a 2D grid's line


def migrate_shot(gather: Gather, settings: MigrateSettings, report: Report) -> ShotImage:
    """One shot's image. The gather is the up-going field, and its `second` the down-going one."""
    model, gather = settings.model, with_given_depths(gather, settings)
    if model.outside(gather):
        report.warn("some receivers lie beyond the velocity model, whose edge is carried on")
    require_depths(gather, True, settings.mode != "multiples")
    shot = _Shot(gather, settings, report)
    domain = shot.domain
    sums = np.zeros(
        (2, len(model.velocity), *domain.absorb[domain.y.kept, domain.x.kept].shape), np.float32
    )
    count = -(-len(shot.s) * domain.absorb.size // AT_ONCE)
    # Each batch takes every so many frequencies, so that all see the same band.
    batches = [np.arange(len(shot.s))[n::count] for n in range(min(count, len(shot.s)))]
    for batch in batches:
        sums += shot.image(batch) * np.float32(len(batch) / len(shot.s))
    return ShotImage(sums, (domain.y.first, domain.x.first), float(shot.source[1]))


class _Shot:
    def __init__(self, gather: Gather, settings: MigrateSettings, report: Report):
        self.gather, self.settings, model = gather, settings, settings.model
        band = Band.of(gather.data, gather.dt)
        high = min(settings.max_frequency or 1.15 * band.high, 0.5 / gather.dt)
        low = settings.min_frequency or high / 18
        self.nfft = fft.next_fast_len(
            int(1.2 * (len(gather.times) + abs(gather.delay) / gather.dt)), True
        )
        hertz = fft.rfftfreq(self.nfft, gather.dt)
        self.bins = np.flatnonzero((hertz >= low) & (hertz <= high) & (hertz > 0))
        if len(self.bins) < 2:
            raise DeghostError(
                f"no band lies between {low:g} and {high:g} Hz; check "
                "--min-frequency and --max-frequency"
            )
        self.s = 2j * np.pi * hertz[self.bins]
        self.taper = ramp(len(self.s), len(self.s) // 10, len(self.s) // 4)
        self.wavelength = settings.velocity / high
        # A down-going field is full of notches and holes of its own, so it needs a firmer hand.
        share, wavelengths = (0.1, 4) if settings.mode == "primaries" else (0.5, 12)
        self.prewhitening = settings.prewhitening or share
        self.smoothing = (
            wavelengths * self.wavelength if settings.smoothing is None else settings.smoothing
        )
        self.places = model.frame(gather.receivers)
        self.source = model.frame(gather.sources[gather.live])[0]
        self.source_depth = float(np.median(gather.sources[:, 2]))
        self.spacing = group_interval(gather) or model.dx, cable_spacing(gather)
        bottom = model.dz * len(model.velocity)
        self.domain = Domain(
            model,
            np.r_[self.places, [self.source]],
            bottom / 2 if settings.aperture is None else settings.aperture,
            (
                max(self.wavelength / 2, self.spacing[0] / 2),
                max(self.wavelength / 2, self.spacing[0]),
            ),
        )
        down, fitted = self._down_going(report)
        self.scale = np.float32(abs(gather.data).max())
        self.signature, self.lag = None, 0.0
        if settings.mode != "multiples":
            self.signature = self._signature(fitted, report)
            lags = gather.dt * np.arange(-8, 64)
            self.lag = lags[np.argmax(abs(np.exp(np.outer(lags, self.s)) @ self.signature))]
        self.recorded = np.stack([self._spectra(down), self._spectra(gather.data).conj()])

    def _down_going(self, report: Report) -> tuple[Array, Signature | None]:
        """The down-going traces that serve as sources, and the signature of their direct wave."""
        gather, settings = self.gather, self.settings
        second = gather.second if gather.second and gather.second.sensor == "down" else None
        if second is None and settings.mode != "primaries":
            raise DeghostError(
                f"--mode {settings.mode} needs the down-going field; pipe in "
                "'deghost separate --field both', or give --down"
            )
        if (
            second is None
            or not second.live.any()
            or (settings.mode == "primaries" and settings.wavelets)
        ):
            return 0 * gather.data, None
        scattered = with_signature(Recording.of(replace(second, sensor="p"), settings), report)
        scattered = less_direct_wave(scattered, second.live)
        return scattered.data * (settings.mode != "primaries"), scattered.signature

    def _spectra(self, data: Array) -> Array:
        gather, settings = self.gather, self.settings
        data = data / self.scale * ramp(data.shape[1], 0, data.shape[1] // 16)
        factor = np.exp(-self.s * gather.delay)
        if settings.model.dy is None and not settings.line:
            # In 2D a point source's field has to spread as a line source's does.
            data = data * np.sqrt((gather.times - self.lag).clip(0), dtype=np.float32)
            factor = factor * settings.velocity * np.sqrt(2 * np.pi / self.s)
        return np.asarray((fft.rfft(data, self.nfft)[:, self.bins] * factor).T, np.complex64)

    def _signature(self, fitted: Signature | None, report: Report) -> Array:
        gather, wavelets = self.gather, self.settings.wavelets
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
                "--mode both must know the source's strength, and the down-going "
                "field has no direct wave; give --wavelet"
            )
        report.note(
            "with no --wavelet the source is taken as a unit spike at time zero, so depths "
            "are right only for zero-phase data"
        )
        return np.full(len(self.s), 1 / self.scale)

    def image(self, batch: Array) -> Array:
        """The mean over some frequencies of the image and of the source field's energy."""
        model, domain = self.settings.model, self.domain
        way = Extrapolator(
            self.s[batch].imag,
            domain.shape,
            (domain.y.step, domain.x.step),
            model.dz,
            self.settings.max_angle,
        )
        # The up-going field is held as its conjugate, which goes down as the source's does.
        fields = np.zeros((2, len(batch), *domain.shape), np.complex64)
        levels = np.ceil(self.gather.receivers[:, 2] / model.dz - 1e-6).astype(int)
        gun = -1 if self.signature is None else int(self.source_depth / model.dz) + 1
        sums = np.zeros((2, len(model.velocity), *domain.shape), np.float32)
        for level in range(
            levels.min() if gun < 0 else min(levels.min(), gun), len(model.velocity)
        ):
            if level == gun:
                fields[0] += self._source_field(way, batch, level * model.dz)
            if (rows := np.flatnonzero(levels == level)).size:
                fields += self._receiver_fields(way, batch, rows, level * model.dz)
            sums[:, level] = self._imaging_condition(fields, self.taper[batch])
            fields = way.step(fields, model.layer(level, domain.y.indices, domain.x.indices))
            fields *= domain.absorb
        return sums[..., domain.y.kept, domain.x.kept]

    def _source_field(self, way: Extrapolator, batch: Array, depth: float) -> Array:
        """A monopole and its ghost: 2 pi exp(-gamma |z - zs|) / gamma for each wavenumber."""
        assert self.signature is not None
        domain, velocity = self.domain, self.settings.velocity
        gamma = way.gamma(velocity) + np.float32(1e-5)
        x, y = self.source[0] - domain.x.metres[0], (self.source[1] - domain.y.metres[0])
        place = np.exp(-1j * (way.kx * x + way.ky[:, None] * y)) / (domain.x.step * domain.y.step)
        planes = np.exp(-gamma * (depth - self.source_depth)) - np.exp(
            -gamma * (depth + self.source_depth)
        )
        planes = planes * 2 * np.pi / gamma * place * (1 - way.beyond_limit(velocity))
        return np.asarray(fft.ifft2(planes) * self.signature[batch, None, None])

    def _receiver_fields(self, way: Extrapolator, batch: Array, rows: Array, depth: float) -> Array:
        """Some receivers' traces on the grid, carried down to the depth step below them."""
        gather, domain, velocity = self.gather, self.domain, self.settings.velocity
        lengths = cell_sizes(gather, areas=False)[rows]
        breadth = self.spacing[1] if np.isfinite(self.spacing[1]) else domain.y.step
        along = domain.x.spreading(self.places[rows, 0], lengths, self.spacing[0])
        across = domain.y.spreading(self.places[rows, 1], np.full(len(rows), breadth), breadth)
        drops = depth - gather.receivers[rows, 2]
        spectra = self.recorded[:, batch][..., rows] * delayed(
            self.s[batch], (drops - drops.mean()) / velocity
        )
        planes = fft.fft2(domain.gridded(spectra, along, across))
        planes *= carried(way.gamma(velocity), drops.mean()) * (1 - way.beyond_limit(velocity))
        return np.asarray(fft.ifft2(planes))

    def _imaging_condition(self, fields: Array, taper: Array) -> tuple[Array, Array]:
        """Equation 3: the sum of U conj(D) / (<D conj(D)> + epsilon^2), per unit of band."""
        settings, domain = self.settings, self.domain
        product, power = (fields[0] * fields[1]).real, abs(fields[0]) ** 2
        weights = taper / taper.sum()
        energy = np.tensordot(weights, power, 1)
        if settings.imaging == "correlation":
            return np.tensordot(weights, product, 1) * self.scale**2, energy * self.scale**2
        brightest = (slice(None), *np.unravel_index(np.argmax(energy), energy.shape))
        spectrum = power[brightest].copy()
        for axis, lateral in ((1, domain.y), (2, domain.x)):
            if len(lateral.metres) > 1:
                power = ndimage.uniform_filter1d(
                    power, 2 * round(self.smoothing / 2 / lateral.step) + 1, axis
                )
        power += np.float32(self.prewhitening * (weights @ power[brightest]) + 1e-30)
        # What smoothing and prewhitening make of a perfect reflector where the light is best.
        kept = weights @ (spectrum / power[brightest]) + 1e-6
        return np.tensordot(weights / kept, product / power, 1), energy * self.scale**2
