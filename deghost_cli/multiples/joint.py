"""d = L Ls Lg a in local windows: along one cable, or over several in 3D."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.geometry import group_interval
from deghost_cli.ghost.model import GhostModel
from deghost_cli.multiples.spread_fit import SpreadFit
from deghost_cli.physics.ghost import Terms, water_under
from deghost_cli.physics.plane_waves import Shaping, Slownesses, Stations, disc, fan
from deghost_cli.physics.water_layer import Reverberation, SeaBed
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.taup.inversion import NEAR_WAVELENGTHS, Inversion, Inversion3D
from deghost_cli.taup.settings import SPREAD_CABLES, SPREAD_CHANNELS, Layout, solver_settings
from deghost_cli.taup.windows import Window, patch_windows

BACKWARD_AMPLITUDE = 0.25  # the relative prior of cylindrical waves that run towards the source

Field = TypeVar("Field", bound=Inversion)


@dataclass(frozen=True)
class Product:
    """The product of several operators, each a factor for every (frequency, slowness)."""

    factors: tuple[Shaping, ...]

    def __call__(self, s: Array, slownesses: Slownesses) -> Array:
        product = np.ones((len(s), len(slownesses.prior)), np.complex64)
        for factor in self.factors:
            product *= factor(s, slownesses)
        return product


def shaped(terms: Terms, *factors: Shaping | None) -> Terms:
    every = tuple(factor for factor in (terms.shaping, *factors) if factor is not None)
    return replace(terms, shaping=Product(every) if every else None)


class SpreadInversion(Inversion3D):
    """Cables too far apart to sample a wavefield, fitted together.

    What makes that possible is that most events are cylindrical waves about the source. Plane waves
    from every azimuth take the rest, such as out-of-plane diffractions.
    """

    LAYOUT: Layout = "spread"

    @cached_property
    def fit(self) -> SpreadFit:
        return SpreadFit(self.recording, self.recording.data, self.settings)

    def out_of_plane(self, wanted: Sequence[Terms]) -> list[Array]:
        """Each wanted field of the plane waves alone."""
        return self.predict(
            wanted, Report(), 0.0, solved=self.fit.out_of_plane_models(self.windows())
        )

    def windows(self) -> Iterator[Window]:
        recording = self.recording
        velocity, hertz = recording.velocity, self.settings.hertz
        length = SPREAD_CHANNELS * group_interval(recording.gather)
        for window in patch_windows(
            recording.cables(),
            recording.sensors,
            self.targets,
            channels=SPREAD_CHANNELS,
            abreast=SPREAD_CABLES,
            height=self.settings.height,
            hertz=hertz,
            velocity=velocity,
        ):
            points = recording.sensors.positions[window.rows, :2]
            centre = points.mean(axis=0)
            cylindrical = fan(
                np.ptp(np.hypot(*points.T)),
                self.settings.height,
                hertz,
                velocity,
                BACKWARD_AMPLITUDE,
            )
            # Crossline slownesses are denser, since peg-legs carry waves beyond the spread.
            planes = disc(length, 1.7 * np.ptp(points[:, 1]), 0.0, 0.7 * hertz, velocity)
            yield replace(
                window,
                slownesses=Slownesses(
                    np.r_[cylindrical.slowness, planes.slowness],
                    np.r_[cylindrical.prior, planes.prior],
                    cylindrical=len(cylindrical.prior),
                    centre=(centre[0], centre[1]),
                    near=NEAR_WAVELENGTHS * recording.wavelength,
                ),
            )


def joint(
    kind: type[Field],
    recording: Recording,
    ghost: GhostModel,
    recorded: Terms,
    targets: Stations | None,
    beds: tuple[SeaBed, SeaBed] | None,
) -> tuple[Field, Reverberation | None]:
    """The inversion, with Lg in it if there are sea beds that reflect, and that Lg."""
    shaped_source = recorded.shaping is not None
    if not beds or not any(bed.reflectivity for bed in beds):
        return kind(recording, recorded, targets, ghost, shaped=shaped_source), None
    places = recording.receivers if targets is None else targets
    width = solver_settings(recording, recorded, places, kind.LAYOUT, ghost).width
    # Nothing else can predict out-of-plane multiples, so in 3D Lg goes to wider angles.
    lg = Reverberation(
        *beds, water_under(ghost, recording.velocity), width * (3 if kind is SpreadInversion else 1)
    )
    period = 2 * max(bed.depth for bed in beds) / recording.velocity
    return kind(
        recording, shaped(recorded, lg), targets, ghost, water_period=period, shaped=shaped_source
    ), lg
