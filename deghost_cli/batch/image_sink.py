"""A line's image, written when its last shot is in."""

import numpy as np

from deghost_cli.batch.destination import Destination
from deghost_cli.batch.sinks import Sink
from deghost_cli.batch.workers import Outcome
from deghost_cli.gather import Array
from deghost_cli.migration.settings import MigrateSettings
from deghost_cli.migration.stack import Stack
from deghost_cli.segy import headers
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.line import Shot
from deghost_cli.segy.writer import Encoder

AT_ONCE = 4096  # traces


class ImageSink(Sink):
    """Writes the image, and the illumination if there is a second output.

    `traces` has the headers and (y, x) index of a model file's traces.
    """

    failed_as = "left out of the image"

    def __init__(
        self,
        outputs: list[Destination],
        encoder: Encoder,
        settings: MigrateSettings,
        traces: tuple[Array, Array] | None,
    ):
        self.outputs, self.encoder, self.traces = outputs, encoder, traces
        self.stack = Stack(settings, len(outputs))
        self.state = self.stack.state

    def add(self, shot: Shot, outcome: Outcome, unchanged: bool) -> None:
        if outcome.result is not None:
            self.stack.add(outcome.result)

    def finish(self) -> None:
        volumes = self.stack.volumes()
        index, places = self.stack.grid()
        head, index = self.traces or (grid_headers(index, places), index)
        for output, volume in zip(self.outputs, volumes, strict=False):
            output.write(self.encoder.file_header((1, 0)))
            for start in range(0, len(head), AT_ONCE):
                rows = slice(start, start + AT_ONCE)
                y, x = index[rows].T
                output.write(self.encoder.traces(Traces(head[rows], volume[:, y, x].T)))


def grid_headers(index: Array, places: Array) -> Array:
    """Trace headers for an image's columns, from their (y, x) index and their map positions."""
    scale = 100 if abs(places).max() < 2e7 else 1
    return headers.blank(
        len(index),
        cdp=np.arange(len(index)) + 1,
        units=1,
        inline=index[:, 0] + 1,
        crossline=index[:, 1] + 1,
        coordinate_scalar=-scale,
        cdp_x=scale * places[:, 0],
        cdp_y=scale * places[:, 1],
    )
