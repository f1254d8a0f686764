"""A program's arguments, as the settings that a method's stages take."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any, TypeVar

from deghost_cli.api.files import Path
from deghost_cli.api.results import Wavelet, stacked_wavelets
from deghost_cli.api.running import warn
from deghost_cli.errors import DeghostError
from deghost_cli.physics.wavelets import Wavelets
from deghost_cli.report import Report
from deghost_cli.segy.inputs import read_wavelets
from deghost_cli.settings import Settings

S = TypeVar("S", bound=Settings)
Signatures = Path | Wavelet | Iterable[Wavelet]


def own_settings(kind: type[S], settings: Settings | None, **own: Any) -> S:
    """A method's settings, from the shared ones and its own keywords."""
    settings = given_settings(settings)
    names = [field.name for field in fields(Settings) if field.name != "method"]
    return kind(**{name: getattr(settings, name) for name in names} | own)


def given_settings(settings: Settings | None) -> Settings:
    if not isinstance(settings, Settings | None):
        raise DeghostError(f"settings must be a Settings, not {type(settings).__name__}")
    if settings and None not in (settings.sigma, settings.wave_height):
        warnings.warn(
            "wave_height sets sigma, so the sigma that was given is not used", stacklevel=4
        )
    return settings or Settings()


def without_setting(settings: S, command: str, name: str) -> S:
    usual: dict[str, Any] = {name: getattr(Settings(), name)}
    if getattr(settings, name) != usual[name]:
        warnings.warn(f"{command} has no use for {name}, and goes on without it", stacklevel=3)
    return replace(settings, **usual)


def as_wavelets(given: Signatures | None, single: bool = True) -> Wavelets | None:
    if given is None:
        return None
    if isinstance(given, str | os.PathLike):
        wavelets = read_wavelets(os.fspath(given), report := Report(), single)
        warn(report, set())
        return wavelets
    return stacked_wavelets(given, single)
