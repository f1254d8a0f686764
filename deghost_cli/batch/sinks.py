"""Where the results of a run go, shot by shot."""

from deghost_cli.batch.destination import Destination
from deghost_cli.batch.workers import Outcome
from deghost_cli.gather import Array
from deghost_cli.segy.dialect import Dialect
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.line import Shot
from deghost_cli.segy.writer import Encoder


class Sink:
    state: Array | None = None  # whatever it sums over shots, which a resumed run restores

    def start(self) -> None:
        """Write what comes before the first shot."""

    def add(self, shot: Shot, outcome: Outcome, unchanged: bool) -> None:
        """With no result, the shot is written `unchanged`, or else as zeros."""
        raise NotImplementedError

    def finish(self) -> None:
        """Write what comes after the last shot."""


class TraceSink(Sink):
    """The input's traces with new samples."""

    def __init__(self, output: Destination, encoder: Encoder, dialect: Dialect,
                 output_depth: float | None = None):
        self.output, self.encoder = output, encoder
        self.dialect, self.output_depth = dialect, output_depth

    def start(self) -> None:
        self.output.write(self.encoder.file_header())

    def add(self, shot: Shot, outcome: Outcome, unchanged: bool) -> None:
        if outcome.result is None and unchanged:
            traces = shot.traces
        else:
            traces = self.traces(shot, 0.0 if outcome.result is None else outcome.result.data)
        self.output.write(self.encoder.traces(traces))

    def traces(self, shot: Shot, data: Array | float) -> Traces:
        traces = shot.rewritten(data)
        if self.output_depth is not None:
            traces.headers[shot.rows] = self.dialect.at_depth(traces.headers[shot.rows],
                                                              self.output_depth)
        return traces
