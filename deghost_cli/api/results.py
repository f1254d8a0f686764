"""What the methods give that is not a gather, and its writers."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from deghost_cli import __version__
from deghost_cli.api.files import Path
from deghost_cli.batch.destination import Outputs
from deghost_cli.batch.image_sink import grid_headers
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.limits import check
from deghost_cli.migration.model import VelocityModel
from deghost_cli.physics.wavelets import Wavelets
from deghost_cli.segy import headers
from deghost_cli.segy.entry import Entry
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.readers import blaming
from deghost_cli.segy.writer import Encoder, new_layout


@dataclass(frozen=True, eq=False)
class Wavelet:
    """A source's signature: the pressure at 1 m from time zero, without its ghost.

    Attributes
    ----------
    data : ndarray
        Its samples.
    dt : float
        Their interval in seconds.
    number : int
        The shot's number.
    far_field : ndarray, optional
        The signature straight down, with its ghost.
    angles, pattern : ndarray, optional
        Degrees from the vertical, positive towards the tail, and a signature for each.
    misfit : float, optional
        How far the separate estimates stray, as a share of the signature.
    """

    data: Array
    dt: float
    number: int = 0
    far_field: Array | None = None
    angles: Array | None = None
    pattern: Array | None = None
    misfit: float | None = None


@dataclass(frozen=True, eq=False)
class Image:
    """A depth image, with its traces in the order that the command writes them.

    Attributes
    ----------
    data : ndarray
        (traces, depths), from z = 0. An increase in impedance is a peak.
    dz : float
        The depth step in metres.
    positions : ndarray
        (traces, 2), in metres on the map.
    illumination : ndarray
        The source field's energy, like `data`.
    """

    data: Array
    dz: float
    positions: Array
    illumination: Array


def write_wavelets(path: Path, wavelets: Wavelet | Iterable[Wavelet], *, note: str = "") -> None:
    """Write signatures as SEG-Y, a trace for each, as the commands' `--wavelet` reads them.

    Parameters
    ----------
    path : path
        The file to write. It takes its name only when it is complete.
    wavelets : Wavelet or iterable of Wavelet
        One for all the shots, or one for each shot's number.
    note : str
        Words for the history.
    """
    each = stacked_wavelets(wavelets)
    live = np.where(each.data.any(axis=1), 1, 2)
    head = headers.blank(len(live), shot=each.shots, channel=1, code=live)
    _write(path, Traces(head, each.data), 1e6 * each.dt, "write_wavelets", note)


def write_image(path: Path, image: Image, *, note: str = "") -> None:
    """Write an image as SEG-Y, with its positions in CDP X and Y and its step in millimetres.

    Parameters
    ----------
    path : path
        The file to write. It takes its name only when it is complete.
    image : Image
        Its `data` is written.
    note : str
        Words for the history.
    """
    if not isinstance(image, Image):
        raise DeghostError(f"image must be an Image, not {type(image).__name__}")
    data, places = np.asarray(image.data, np.float32), np.asarray(image.positions, float)
    if data.ndim != 2 or not data.size or places.shape != (len(data), 2):
        raise DeghostError("an image needs a row of samples and an (x, y) for each trace")
    if not (np.isfinite(data).all() and np.isfinite(places).all()):
        raise DeghostError("the image holds NaN or infinity")
    check("dz", image.dz)
    index = np.c_[np.zeros(len(data), int), np.arange(len(data))]
    with suppress(DeghostError):  # traces that fill no grid are numbered along one line
        index = VelocityModel.from_traces(places, data[:, :1], image.dz)[1]
    _write(path, Traces(grid_headers(index, places), data), 1e3 * image.dz, "write_image", note)


def stacked_wavelets(given: Any, single: bool = True) -> Wavelets:
    """A program's wavelets as one table. `single` says that a shot is to have only one."""
    each = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(one, Wavelet) for one in each):
        raise DeghostError("wavelet must be a file's name, a Wavelet, or a Wavelet for each shot")
    numbers = np.array([one.number for one in each])
    if len({(one.dt, np.shape(one.data)) for one in each}) != 1 or np.ndim(each[0].data) != 1:
        raise DeghostError("the wavelets must be rows of samples, of one length and interval")
    check("dt", each[0].dt)
    if not all(np.isfinite(one.data).all() for one in each):
        raise DeghostError("a wavelet holds NaN or infinity")
    if single and len(set(numbers)) < len(each):
        raise DeghostError("there are several wavelets for one shot; give each its shot's number")
    return Wavelets(
        "wavelet", np.array([one.data for one in each], np.float32), numbers, each[0].dt
    )


def _write(path: Path, traces: Traces, interval: float, writer: str, note: str) -> None:
    with Outputs() as outputs, blaming(os.fspath(path)):
        entry = Entry(__version__, writer, repr(note) * bool(note))
        encoder = Encoder(new_layout(traces.data.shape[1], round(interval, 6)), str(entry), "segy")
        content = encoder.file_header((1, 0)) + encoder.traces(traces)
        outputs.open(os.fspath(path)).write(content)
