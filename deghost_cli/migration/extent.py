"""The band and the grid of one shot's migration, sized before any memory is taken."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from deghost_cli.dsp.band import Band
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Gather
from deghost_cli.geometry import cable_spacing, group_interval
from deghost_cli.migration.domain import Domain
from deghost_cli.migration.model import VelocityModel, strays
from deghost_cli.migration.settings import MigrateSettings
from deghost_cli.sizes import allowance

BATCH_VALUES = 400_000  # grid points times frequencies that are continued down together
TIME_PADDING_RATIO = 1.2  # of the record, so that little wraps round in time
MAX_STEPS_PER_WAVELENGTH = 1000  # depth steps to the shortest one: more can only be a mistake
MAX_GRID_UPDATES = 1e12  # grid points times depths times frequencies: half a day on one core


@dataclass(frozen=True, eq=False)
class Extent:
    nfft: int
    bins: range  # the frequencies that are migrated
    wavelength: float  # the shortest, in the water
    spacing: tuple[float, float]  # of the receivers, along and across the cables
    aperture: float
    depths: int  # from the top, that the record reaches
    domain: Domain

    @classmethod
    def of(cls, gather: Gather, settings: MigrateSettings) -> "Extent":
        """Refuses a shot that would leave an empty image, or that cannot be held or finished."""
        model, band = settings.model, Band.of(gather.data, gather.dt)
        high = min(settings.max_frequency or 1.15 * band.high, 0.5 / gather.dt)
        low = settings.min_frequency or high / 18
        samples = gather.data.shape[1] + abs(gather.delay) / gather.dt
        nfft = fft.next_fast_len(int(TIME_PADDING_RATIO * samples), True)
        period = nfft * gather.dt
        bins = range(int(np.ceil(low * period - 1e-9)), int(high * period + 1e-9) + 1)
        if len(bins) < 2:
            raise DeghostError(
                f"no band lies between {low:g} and {high:g} Hz; check "
                "`min_frequency` and `max_frequency`"
            )
        _check_depths(gather, settings, settings.velocity / band.high)
        wavelength = settings.velocity / high
        spacing = group_interval(gather) or model.dx, cable_spacing(gather)
        aperture = _aperture(settings)
        points = model.frame(np.r_[gather.receivers, gather.sources[gather.live][:1]])
        finest = max(wavelength, spacing[0]) / 2, max(wavelength / 2, spacing[0])
        depths = model.depths_reached(
            _deepest(gather, settings), TIME_PADDING_RATIO * gather.times[-1]
        )
        domain = Domain(model, points, aperture, finest)
        extent = cls(nfft, bins, wavelength, spacing, aperture, depths, domain)
        extent._check_size(gather, settings)
        return extent

    @property
    def batches(self) -> int:
        ny, nx = self.domain.shape
        return min(-(-len(self.bins) * ny * nx // BATCH_VALUES), len(self.bins))

    def _check_size(self, gather: Gather, settings: MigrateSettings) -> None:
        model, domain, traces = settings.model, self.domain, len(gather.data)
        wavelet = settings.wavelets.data.shape[1] if settings.wavelets else gather.data.shape[1]
        # The factors are the bytes held for each item at the peak, temporaries included.
        spectra = traces * (8 * self.nfft + 48 * len(self.bins)) + 32 * wavelet * len(self.bins)
        if spectra > allowance():
            raise DeghostError(
                f"its {traces} traces at {len(self.bins):,} frequencies {_short_of(spectra)}; give "
                "a lower `max_frequency`, or check the delay in bytes 109-110"
            )
        ny, nx = domain.shape
        image = len(model.velocity) * domain.y.imaged * domain.x.imaged
        needed = spectra + 48 * traces * (nx + ny) + image * (24 + 36 * settings.blended)
        needed += max(ny * nx, BATCH_VALUES) * (200 + 1000 * settings.blended)
        steps = ny * nx * self.depths * len(self.bins)
        if needed > allowance() or steps > MAX_GRID_UPDATES:
            farthest = gather.receivers[np.argmax(gather.distances)]
            raise DeghostError(
                f"{ny * nx:,} columns of {len(model.velocity):,} depths at {len(self.bins):,} "
                f"frequencies {_short_of(needed) if needed > allowance() else 'would take days'}; "
                f"give an `aperture` under {self.aperture:g} m, a lower `max_frequency`, "
                f"{_coarser(model)}, or check the coordinates, which put the source at "
                "({:.0f}, {:.0f}) and a receiver at ({:.0f}, {:.0f})".format(
                    *gather.sources[gather.live][0, :2], *farthest[:2]
                )
            )


class Coverage:
    """The image that holds a line's shots, which are checked one by one before any is migrated."""

    def __init__(self, settings: MigrateSettings):
        self.settings, self.corners = settings, np.zeros((0, 2))

    def add(self, gather: Gather) -> None:
        model = self.settings.model
        model.outside(gather)
        if model.bounded:
            return
        source, first = gather.sources[gather.live][:1], not len(self.corners)
        points = np.r_[self.corners, model.frame(np.r_[source, gather.receivers[~strays(gather)]])]
        self.corners = np.array([points.min(axis=0), points.max(axis=0)])
        length, width = np.ptp(points, axis=0) + 2 * _aperture(self.settings)
        columns = (length / model.dx + 1) * (width / model.dy + 1 if model.dy else 1)
        # Bytes for each sample of the sums, which are copied as they grow.
        needed = (16 + 32 * self.settings.blended) * columns * len(model.velocity)
        if needed > allowance() and not first:  # a first shot has its own Extent to judge it
            raise DeghostError(
                "its source at ({:.0f}, {:.0f}) stretches the image to ".format(*source[0, :2])
                + f"{columns:,.0f} columns, which {_short_of(needed)}; check its coordinates, or "
                f"give `shots`, {_coarser(model)}"
            )


def _short_of(needed: float) -> str:
    return f"need {needed / 1e9:,.1f} GB of memory, and there are {allowance() / 1e9:.1f} GB"


def _coarser(model: VelocityModel) -> str:
    return "a coarser `velocity_model`" if model.bounded else "a larger `dz`, a smaller `max_depth`"


def _aperture(settings: MigrateSettings) -> float:
    bottom = settings.model.dz * len(settings.model.velocity)
    return bottom / 2 if settings.aperture is None else settings.aperture


def _deepest(gather: Gather, settings: MigrateSettings) -> float:
    """The greatest depth at which a field enters the grid."""
    gun = 0.0 if settings.mode == "multiples" else gather.sources[:, 2].max()
    return float(max(gather.receivers[:, 2].max(), gun))


def _check_depths(gather: Gather, settings: MigrateSettings, wavelength: float) -> None:
    model = settings.model
    if model.dz * MAX_STEPS_PER_WAVELENGTH < wavelength:
        raise DeghostError(
            f"a depth step of {model.dz:g} m is far finer than waves {wavelength:.3g} m long can "
            f"show; give {'a coarser `velocity_model`' if model.bounded else 'a larger `dz`'}"
        )
    bottom = model.dz * (len(model.velocity) - 1)
    gun = 0.0 if settings.mode == "multiples" else float(np.median(gather.sources[:, 2]))
    if bottom <= (top := max(gather.receivers[:, 2].min(), gun)):
        raise DeghostError(
            f"the image ends at {bottom:g} m, and its source or receivers are {top:g} m deep; give "
            f"a deeper {'`velocity_model`' if model.bounded else '`max_depth`'}, or check the "
            "depths in bytes 41-52"
        )
