"""Pieces of an image, added on the first one's grid."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import gcd

import numpy as np
from scipy import ndimage

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.intake.pieces import Piece
from deghost_cli.intake.provenance import is_image, shots_of
from deghost_cli.migration.model import VelocityModel
from deghost_cli.report import Report
from deghost_cli.segy import headers
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.readers import blaming

ON_GRID = 0.01  # of a cell: a trace as near as this to a node is added as it is
ASIDE = 20  # cells by which two pieces of one 2D line may differ in their track
LARGEST = 2**31  # samples in the sum


@dataclass(frozen=True, eq=False)
class _Image:
    volume: Array  # (y, x, z)
    places: Array  # (y, x), as x + iy on the map
    head: Array
    index: Array  # each trace's (y, x)

    def frame(self) -> Array:
        """The grid's first node, and its steps along y and x. A 2D line's y is at right angles."""
        y, x = np.indices(self.places.shape).reshape(2, -1)
        corner = self.places[0, 0]
        origin, across, along = np.linalg.lstsq(
            np.c_[np.ones(len(x)), y, x], self.places.ravel() - corner, rcond=None
        )[0]
        return np.array([corner + origin, across if y.any() else 1j * along, along])


def summed(pieces: Sequence[Piece], force: bool, report: Report) -> Iterator[Traces]:
    """Memory holds the sum and one piece."""
    if not force:
        _check_shots(pieces)
    if len(pieces) > 1 and any("--mode both" in one.options for one in pieces[0].entries):
        report.warn(
            f"{pieces[0].name}: an image of --mode both is a mean over its fold, so the sum is too "
            "strong where the pieces overlap; migrate the line in one run for true amplitudes"
        )
    total: _Sum | None = None
    digests: dict[bytes, str] = {}
    # The piece with the first shots has the grid that the whole line would have had.
    for piece in sorted(pieces, key=lambda piece: (shots_of(piece) or range(0)).start):
        traces = Traces.join(list(piece.blocks()))
        with blaming(piece.name):
            digest = hashlib.sha256(traces.headers.tobytes() + traces.data.tobytes()).digest()
            if traces.data.any() and digest in digests and not force:
                raise DeghostError(f"is a duplicate of {digests[digest]}; omit it, or give --force")
            digests[digest] = piece.name
            image = _image(piece, traces)
            total = total or _Sum(image, piece, report)
            total.add(image)
    if total:
        yield from total.traces()


def _check_shots(pieces: Sequence[Piece]) -> None:
    ranges = sorted(
        ((shots, piece) for piece in pieces if (shots := shots_of(piece))), key=lambda p: p[0].start
    )
    for n, (one, piece) in enumerate(ranges):
        for other, later in ranges[n + 1 :]:
            if other.start >= one.stop:
                break
            # The two ranges meet within one period of their steps, or never.
            for shot in other[: one.step // gcd(one.step, other.step)]:
                if shot in one:
                    raise DeghostError(
                        f"{later.name}: its --shots overlap those of {piece.name}, so some would "
                        "count twice; leave one out, or give --force if they are different lines"
                    )


def _image(piece: Piece, traces: Traces) -> _Image:
    head = traces.headers
    x, y = (piece.dialect.length(head, name) for name in ("cdp-x", "cdp-y"))
    if len(np.unique(x + 1j * y)) < max(len(x), 2) or (
        not is_image(piece) and np.ptp(headers.column(head, "offset"))
    ):
        raise DeghostError("is no image, with one trace a position in bytes 181-188; omit --sum")
    index = np.c_[headers.column(head, "inline"), headers.column(head, "crossline")] - 1
    # Our own numbering, which also serves a 2D image that bends with its track.
    if index.min() < 0 or (index.max(axis=0) + 1).prod() != len(index) or not index[:, 1].any():
        index = VelocityModel.from_traces(np.c_[x, y], traces.data[:, :1], 1.0)[1]
    shape = tuple(index.max(axis=0) + 1)
    volume, places = np.zeros((*shape, piece.samples), np.float32), np.zeros(shape, complex)
    volume[tuple(index.T)], places[tuple(index.T)] = traces.data, x + 1j * y
    return _Image(volume, places, head, index)


def _indices(places: Array, frame: Array) -> Array:
    """Map positions as fractional (y, x) in a frame."""
    apart = places - frame[0]
    steps = np.array([frame[1:].real, frame[1:].imag])
    return np.asarray(np.tensordot(np.linalg.inv(steps), [apart.real, apart.imag], 1))


class _Sum:
    """A grid that grows to hold each piece."""

    def __init__(self, first: _Image, piece: Piece, report: Report):
        self.piece, self.report = piece, report
        self.head, self.index, self.places = first.head, first.index, first.places
        self.frame, self.flat = first.frame(), len(first.volume) == 1
        self.volume = np.zeros_like(first.volume)
        self.track = np.zeros((2, first.volume.shape[1]))  # a 2D line's y, summed, and the count
        self.corner = np.zeros(2, int)

    def add(self, image: _Image) -> None:
        if self.flat != (len(image.volume) == 1):
            raise DeghostError(f"does not match {self.piece.name}: one is 2D and the other 3D")
        y, x = _indices(image.places, self.frame)
        if np.array_equal(image.places, self.places):
            low, volume, aside = np.zeros(2, int), image.volume, y[0]
        else:
            self._check_cells(image)
            ends = np.array([[0, 0] if self.flat else [y.min(), y.max()], [x.min(), x.max()]])
            low, high = np.ceil(ends[:, 0] - ON_GRID), np.floor(ends[:, 1] + ON_GRID)
            low, nodes = low.astype(int), np.indices((high - low + 1).astype(int))
            nodes += low[:, None, None]
            if self.flat:
                order = np.argsort(x[0])
                aside = np.interp(nodes[1, 0], x[0, order], y[0, order])
                wanted = np.array([nodes[0], np.interp(nodes[1], x[0, order], order)])
            else:
                places = self.frame[0] + np.tensordot(self.frame[1:], nodes, 1)
                wanted = _indices(places, image.frame())
            volume = self._resampled(image.volume, wanted)
        self._hold(low, low + volume.shape[:2])
        rows, columns = map(slice, low - self.corner, low - self.corner + volume.shape[:2])
        self.volume[rows, columns] += volume
        if self.flat:
            sums, counts = self.track[:, columns]
            if (counts > 0).any() and np.median(
                abs(sums / np.maximum(counts, 1) - aside)[counts > 0]
            ) > ASIDE:
                raise DeghostError(f"lies beside the line of {self.piece.name}, not on it; omit it")
            self.track[:, columns] += [aside, np.ones(len(aside))]

    def _check_cells(self, image: _Image) -> None:
        ratio = image.frame()[2] / self.frame[2]
        if not 0.9 < abs(ratio) < 1.1 or (self.flat and abs(ratio.real) < 0.8):
            raise DeghostError(
                f"does not match {self.piece.name}: its traces are "
                f"{abs(ratio * self.frame[2]):.2f} m apart, not {abs(self.frame[2]):.2f} m, on a "
                f"line turned by {np.degrees(np.angle(ratio)):.0f} degrees; "
                "migrate both with one SEG-Y model"
            )

    def _resampled(self, volume: Array, wanted: Array) -> Array:
        """A volume at fractional (y, x), by quintic splines unless they are whole."""
        nearest = np.rint(wanted).astype(int)
        last = np.array(volume.shape[:2])[:, None, None] - 1
        inside = ((wanted > -ON_GRID) & (wanted < last + ON_GRID)).all(axis=0)
        if abs(wanted - nearest).max() < ON_GRID:
            return np.asarray(volume[tuple(nearest.clip(0, last))] * inside[..., None])
        self.report.note(
            f"pieces whose traces lie between those of {self.piece.name} are interpolated onto them"
        )
        result = np.empty((*inside.shape, volume.shape[2]), np.float32)
        axes = slice(int(self.flat), None)
        for z in range(volume.shape[2]):
            level = volume[0, :, z] if self.flat else volume[..., z]
            result[..., z] = inside * ndimage.map_coordinates(
                level, wanted[axes], order=5, mode="mirror"
            )
        return result

    def _hold(self, low: Array, high: Array) -> None:
        shape = self.volume.shape[:2]
        margins = np.stack([self.corner - low, high - self.corner - shape], axis=1).clip(0)
        if np.prod(margins.sum(axis=1) + shape, dtype=float) * self.volume.shape[2] > LARGEST:
            raise DeghostError(f"is too far from {self.piece.name} for one image; omit it")
        if margins.any():
            self.corner = self.corner - margins[:, 0]
            self.volume = np.pad(self.volume, [*margins.tolist(), (0, 0)])
            self.track = np.pad(self.track, [(0, 0), margins[1].tolist()])

    def traces(self) -> Iterator[Traces]:
        grown = self.volume.shape[:2] != self.places.shape
        head, index = self._grid() if grown else (self.head, self.index)
        for start in range(0, len(head), 4096):
            rows = slice(start, start + 4096)
            yield Traces(head[rows], self.volume[tuple(index[rows].T)])

    def _grid(self) -> tuple[Array, Array]:
        index = np.argwhere(np.ones(self.volume.shape[:2]))
        y, x = (index + self.corner).T
        if self.flat:
            sums, counts = self.track
            y = np.interp(x, x[counts > 0], sums[counts > 0] / counts[counts > 0])
        places = (self.frame[0] + y * self.frame[1] + x * self.frame[2]) / self.piece.metres
        scale = 100 if abs(np.r_[places.real, places.imag]).max() < 2e7 else 1
        head = headers.blank(
            len(index), cdp=np.arange(len(index)) + 1, units=1, coordinate_scalar=-scale
        )
        for name, values in zip(
            ("inline", "crossline", "cdp-x", "cdp-y"),
            (*(index.T + 1), scale * places.real, scale * places.imag),
            strict=True,
        ):
            headers.put(head, name, values)
        return head, index
