"""Traces kept in a temporary file, so that memory need not hold them."""

import os
from tempfile import TemporaryFile, gettempdir

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.segy import headers
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.readers import blaming


class Spool:
    """The file has no name, so nothing is left of it however the run ends."""

    def __init__(self, samples: int, output: str):
        self.count = 0
        self._kind = np.dtype([("head", "u1", headers.SIZE), ("data", "f4", (samples,))])
        # The output's disk has room for a line, whereas /tmp is often small, or is memory.
        folder = os.path.dirname(os.path.realpath(output))
        plain = output != "-" and (os.path.isfile(output) or not os.path.exists(output))
        if "TMPDIR" in os.environ or not (plain and os.access(folder, os.W_OK)):
            folder = gettempdir()
        self._place = f"a temporary file in {folder} (TMPDIR names another folder)"
        with blaming(self._place):
            self._file = TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115

    def close(self) -> None:
        self._file.close()

    def add(self, traces: Traces) -> range:
        """Gives the rows by which they can be taken again."""
        records = np.empty(len(traces), self._kind)
        records["head"], records["data"] = traces.headers, traces.data
        rest = records.view("u1").data
        with blaming(self._place):
            while rest:
                rest = rest[os.write(self._file.fileno(), rest) :]
        self.count += len(traces)
        return range(self.count - len(traces), self.count)

    def take(self, rows: Array | range) -> Traces:
        size, number = self._kind.itemsize, self._file.fileno()
        with blaming(self._place):
            content = bytearray().join(os.pread(number, size, size * int(row)) for row in rows)
        records = np.frombuffer(content, self._kind)
        return Traces(records["head"], records["data"])

    def headers(self, rows: Array) -> Array:
        size, number = self._kind.itemsize, self._file.fileno()
        with blaming(self._place):
            content = b"".join(os.pread(number, headers.SIZE, size * int(row)) for row in rows)
        return np.frombuffer(content, np.uint8).reshape(-1, headers.SIZE)
