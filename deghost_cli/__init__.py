"""Deghosting, wavefield separation, demultiple and imaging of marine shot gathers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from deghost_cli.api import read_shots
    from deghost_cli.errors import DeghostError
    from deghost_cli.gather import Gather
    from deghost_cli.methods.kw import deghost_kw
    from deghost_cli.methods.xw import deghost_xw
    from deghost_cli.settings import Settings

__version__ = "0.1.0"
__all__ = ["DeghostError", "Gather", "Settings", "deghost_kw", "deghost_xw", "read_shots"]

_HOMES = {
    "DeghostError": "errors",
    "Gather": "gather",
    "Settings": "settings",
    "deghost_kw": "methods.kw",
    "deghost_xw": "methods.xw",
    "read_shots": "api",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts without numpy.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
