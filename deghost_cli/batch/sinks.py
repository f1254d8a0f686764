"""Where the results of a run go, shot by shot."""

import csv
import io
from collections.abc import Sequence

import numpy as np

from deghost_cli.batch.destination import Destination
from deghost_cli.batch.workers import Outcome
from deghost_cli.gather import Array, Gather
from deghost_cli.physics.direct_wave import starting_at
from deghost_cli.segy import codes, headers
from deghost_cli.segy.dialect import Dialect
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.line import Shot
from deghost_cli.segy.writer import Encoder


class Sink:
    failed_as = ""  # what becomes of a shot that fails, if not what --on-error says
    state: dict[str, Array] = {}  # whatever it sums over shots, which a resumed run restores

    @property
    def sums(self) -> bool:
        return bool(self.state)

    def start(self) -> None:
        """Write what comes before the first shot."""

    def add(self, shot: Shot, outcome: Outcome, unchanged: bool) -> None:
        """With no result, the shot is written `unchanged`, or else as zeros."""
        raise NotImplementedError

    def finish(self) -> None:
        """Write what comes after the last shot."""


class SegySink(Sink):
    def __init__(self, output: Destination, encoder: Encoder):
        self.output, self.encoder = output, encoder
        self._headed = True  # as the output of a resumed run already is

    def start(self) -> None:
        self._headed = False

    def write(self, traces: Traces, auxiliary: int = 0, feet: bool | None = None) -> None:
        """One whole shot. The file header waits for the first, so that it can count its traces."""
        if not self._headed:
            self.output.write(self.encoder.file_header((len(traces) - auxiliary, auxiliary), feet))
            self._headed = True
        self.output.write(self.encoder.traces(traces))


class TraceSink(SegySink):
    """The input's traces with new samples, and a new depth or trace code if they have one."""

    def __init__(
        self,
        output: Destination,
        encoder: Encoder,
        dialect: Dialect,
        output_depth: float | None = None,
        code: int | None = None,
    ):
        super().__init__(output, encoder)
        self.dialect, self.output_depth, self.code = dialect, output_depth, code

    def add(self, shot: Shot, outcome: Outcome, unchanged: bool) -> None:
        auxiliary = len(shot.traces) - len(shot.rows)
        self.write(self.written(shot, outcome, unchanged), auxiliary, self.dialect.metres != 1)

    def written(self, shot: Shot, outcome: Outcome, unchanged: bool) -> Traces:
        if outcome.result is None and unchanged:
            return shot.traces
        return self.traces(shot, outcome.result)

    def traces(self, shot: Shot, result: Gather | None) -> Traces:
        traces = shot.rewritten(0.0 if result is None else result.data)
        head = traces.headers[shot.rows]
        if self.output_depth is not None:
            head = self.dialect.at_depth(head, self.output_depth)
        if self.code is not None:
            stated = headers.column(head, "code")
            headers.put(head, "code", np.where(np.isin(stated, codes.DEAD), stated, self.code))
        traces.headers[shot.rows] = head
        return traces


class UpDownSink(TraceSink):
    """Each shot's up-going traces, and then its down-going ones under their own trace code."""

    def written(self, shot: Shot, outcome: Outcome, unchanged: bool) -> Traces:
        down = self.traces(shot, outcome.result and outcome.result.second)[shot.rows]
        headers.put(down.headers, "code", codes.DOWN_GOING)
        return Traces.join([super().written(shot, outcome, unchanged), down])


class WaveletSink(SegySink):
    """One part of each shot's wavelet: "data", "far_field" or "pattern"; or the "average"."""

    failed_as = "written as dead traces"

    def __init__(self, output: Destination, encoder: Encoder, part: str):
        super().__init__(output, encoder)
        self.part, self.samples = part, encoder.layout.samples
        if part == "average":
            self.state = {"sum": np.zeros(self.samples + 1)}  # weighted, and then the weights' own

    def start(self) -> None:
        if self.state:  # the average comes last, but a resumed run counts on its header
            self.output.write(self.encoder.file_header((1, 0)))
        else:
            super().start()

    def add(self, shot: Shot, outcome: Outcome, unchanged: bool) -> None:
        wavelet = outcome.result
        if self.state:
            if wavelet is not None:
                self.state["sum"] += np.r_[wavelet.data, 1] / (wavelet.spread + 0.02) ** 2
            return
        data = np.atleast_2d(
            np.zeros(self.samples) if wavelet is None else getattr(wavelet, self.part)
        )
        angles = wavelet.angles if wavelet is not None and self.part == "pattern" else 0
        self.write(_at_the_gun(shot, data, angles))

    def finish(self) -> None:
        if self.state:
            total = self.state["sum"]
            self.write(Traces(headers.blank(1), total[None, :-1] / (total[-1] or 1)))


class SignatureSink(SegySink):
    """The signature that was taken off each shot, with what it has before time zero."""

    def add(self, shot: Shot, outcome: Outcome, unchanged: bool) -> None:
        data, delay = np.zeros((1, self.encoder.layout.samples)), 0
        if outcome.result is not None:
            signature = outcome.result.signature
            delay = -int(np.ceil(1e3 * signature.lead * signature.dt - 1e-6))
            data[0] = starting_at(signature, delay / 1e3, data.shape[1])
        self.write(_at_the_gun(shot, data, delay=delay))


def _at_the_gun(shot: Shot, data: Array, angles: Array | int = 0, delay: int = 0) -> Traces:
    """Signatures under their shot's header. `delay` is in milliseconds."""
    head = shot.traces.headers[[shot.rows[0] if len(shot.rows) else 0] * len(data)]
    values = {
        "shot": shot.number,
        "channel": np.arange(len(data)) + 1,
        "offset": angles,
        "code": 1 if data.any() else 2,
        "delay": delay,
        "receiver-depth": 0,
        **{f"receiver-{k}": headers.column(head, f"source-{k}") for k in "xy"},
    }
    for name, value in values.items():
        headers.put(head, name, value)
    return Traces(head, data)


class TableSink(Sink):
    """The rows that a method reports, as CSV under the shot's number."""

    def __init__(self, output: Destination, columns: Sequence[str], oldest: int):
        """`oldest` is how many of the columns a table has whose resume state does not say."""
        self.output, self.columns = output, columns
        self.state = {"columns": np.array(oldest)}

    @property
    def sums(self) -> bool:
        return False

    def start(self) -> None:
        self.state = {"columns": np.array(len(self.columns))}
        self._write([["shot", *self.columns]])

    def add(self, shot: Shot, outcome: Outcome, unchanged: bool) -> None:
        if outcome.result is not None:
            columns = self.columns[: int(self.state["columns"])]
            self._write([[shot.number, *map(row.get, columns)] for row in outcome.report.rows])

    def _write(self, rows: list[list[object]]) -> None:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(rows)
        self.output.write(text.getvalue().encode())
