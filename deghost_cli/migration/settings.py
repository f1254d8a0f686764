"""What steers a migration."""

from dataclasses import dataclass
from typing import Literal

from deghost_cli.migration.model import VelocityModel
from deghost_cli.physics.wavelets import Wavelets
from deghost_cli.settings import Settings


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

    @property
    def sources(self) -> tuple[str, ...]:
        """The source fields, each named for what it images."""
        return ("primaries", "multiples") if self.mode == "both" else (self.mode,)

    @property
    def blended(self) -> bool:
        """Whether two images are joined by the illumination of each."""
        return self.mode == "both" and self.imaging == "deconvolution"
