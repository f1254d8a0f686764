"""Shots' images summed into one."""

import numpy as np

from deghost_cli.batch.destination import Destination
from deghost_cli.batch.sinks import Sink
from deghost_cli.batch.workers import Outcome
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.methods.migrate.model import VelocityModel
from deghost_cli.segy import headers
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.line import Shot
from deghost_cli.segy.writer import Encoder


class ImageSink(Sink):
    """Writes the image, and the illumination if there is a second output.

    `traces` has the headers and (y, x) index of a model file's traces. Without one, the grid
    grows to hold the shots as they come.
    """

    failed_as = "left out of the image"

    def __init__(
        self,
        outputs: list[Destination],
        encoder: Encoder,
        model: VelocityModel,
        traces: tuple[Array, Array] | None,
    ):
        self.outputs, self.encoder, self.model, self.traces = outputs, encoder, model, traces
        nz, *shape = model.velocity.shape if model.bounded else (len(model.velocity), 0, 0)
        self.state = {
            "sums": np.zeros((len(outputs), nz, *shape), np.float32),
            "track": np.zeros((2, *shape)),
            "corner": np.zeros(2, int),
        }

    def add(self, shot: Shot, outcome: Outcome, unchanged: bool) -> None:
        if (image := outcome.result) is None:
            return
        low, high = np.array(image.corner), np.add(image.corner, image.data.shape[2:])
        self._hold(low, high)
        y, x = map(slice, low - self.state["corner"], high - self.state["corner"])
        self.state["sums"][..., y, x] += image.data[: len(self.outputs)]
        self.state["track"][..., y, x] += np.array([image.across, 1])[:, None, None]

    def _hold(self, low: Array, high: Array) -> None:
        state, shape = self.state, self.state["track"].shape[1:]
        if not state["track"].size:
            state["corner"] = low
        margins = np.stack([state["corner"] - low, high - state["corner"] - shape], axis=1).clip(0)
        if margins.any():
            if np.prod(margins.sum(axis=1) + shape, dtype=float) * len(self.model.velocity) > 2**31:
                raise DeghostError(
                    "the shots are too far apart for one image; check their coordinates"
                )
            state["corner"] = state["corner"] - margins[:, 0]
            for name in ("sums", "track"):
                state[name] = np.pad(
                    state[name], [(0, 0)] * (state[name].ndim - 2) + margins.tolist()
                )

    def finish(self) -> None:
        if not self.state["track"].any():
            raise DeghostError("no shot could be migrated, so there is no image")
        head, index = self.traces or self._grid()
        for output, volume in zip(self.outputs, self.state["sums"], strict=True):
            output.write(self.encoder.file_header())
            for start in range(0, len(head), 4096):
                y, x = index[start : start + 4096].T
                output.write(
                    self.encoder.traces(Traces(head[start : start + 4096], volume[:, y, x].T))
                )

    def _grid(self) -> tuple[Array, Array]:
        model, (sums, counts) = self.model, self.state["track"]
        index = np.argwhere(np.ones(counts.shape))
        y, x = (index + self.state["corner"]).T
        # A 2D image follows the track of its shots, which need not be the first cable's line.
        lit = counts.ravel() > 0
        across = (
            y * model.dy
            if model.dy
            else np.interp(x, x[lit], sums.ravel()[lit] / counts.ravel()[lit])
        )
        east, north = model.on_map(x * model.dx, across).T
        scale = 100 if max(abs(east).max(), abs(north).max()) < 2e7 else 1
        return headers.blank(
            len(index),
            cdp=np.arange(len(index)) + 1,
            units=1,
            inline=index[:, 0] + 1,
            crossline=index[:, 1] + 1,
            coordinate_scalar=-scale,
            cdp_x=scale * east,
            cdp_y=scale * north,
        ), index
