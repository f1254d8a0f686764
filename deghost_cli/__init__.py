"""Deghosting, wavefield separation, demultiple and imaging of marine shot gathers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from deghost_cli.api.files import read_shots, write_shots
    from deghost_cli.api.methods import (
        adaptive,
        deghost_kw,
        deghost_xw,
        demultiple,
        designature,
        migrate,
        separate,
        wavelet,
    )
    from deghost_cli.api.results import Image, Wavelet
    from deghost_cli.errors import DeghostError
    from deghost_cli.gather import Gather
    from deghost_cli.settings import Settings

__version__ = "0.1.0"
__all__ = [
    "DeghostError",
    "Gather",
    "Image",
    "Settings",
    "Wavelet",
    "adaptive",
    "deghost_kw",
    "deghost_xw",
    "demultiple",
    "designature",
    "migrate",
    "read_shots",
    "separate",
    "wavelet",
    "write_shots",
]

_HOMES = dict.fromkeys(__all__, "api.methods") | {
    "DeghostError": "errors",
    "Gather": "gather",
    "Image": "api.results",
    "Settings": "settings",
    "Wavelet": "api.results",
    "read_shots": "api.files",
    "write_shots": "api.files",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts without numpy.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
