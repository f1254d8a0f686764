"""Deghosting, wavefield separation, demultiple and imaging of marine shot gathers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from deghost_cli.api.deghosting import (
        adaptive,
        deghost_kw,
        deghost_xw,
        estimate_ghost,
        separate,
    )
    from deghost_cli.api.files import read_shots, write_shots
    from deghost_cli.api.methods import demultiple, designature, migrate, wavelet
    from deghost_cli.api.results import Image, Wavelet, write_image, write_wavelets
    from deghost_cli.errors import DeghostError
    from deghost_cli.gather import Gather
    from deghost_cli.ghost.model import GhostModel
    from deghost_cli.settings import Settings

__version__ = "0.2.0"
__all__ = [
    "DeghostError",
    "Gather",
    "GhostModel",
    "Image",
    "Settings",
    "Wavelet",
    "adaptive",
    "deghost_kw",
    "deghost_xw",
    "demultiple",
    "designature",
    "estimate_ghost",
    "migrate",
    "read_shots",
    "separate",
    "wavelet",
    "write_image",
    "write_shots",
    "write_wavelets",
]

_HOMES = {
    "api.deghosting": ("adaptive", "deghost_kw", "deghost_xw", "estimate_ghost", "separate"),
    "api.files": ("read_shots", "write_shots"),
    "api.methods": ("demultiple", "designature", "migrate", "wavelet"),
    "api.results": ("Image", "Wavelet", "write_image", "write_wavelets"),
    "errors": ("DeghostError",),
    "gather": ("Gather",),
    "ghost.model": ("GhostModel",),
    "settings": ("Settings",),
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts without numpy.
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
