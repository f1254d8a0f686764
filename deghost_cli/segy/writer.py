"""Traces to bytes: SEG-Y revision 1, big-endian, or SU in this machine's byte order."""

import sys
from dataclasses import dataclass

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.segy import headers, history, samples
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.layout import Layout


@dataclass(frozen=True)
class Encoder:
    """`layout` is the input's, with the output's number of samples and interval."""

    layout: Layout
    entry: str  # for the history
    format: str = "segy"
    in_stanza: bool = False

    def __post_init__(self) -> None:
        interval = self.layout.interval
        if self.layout.samples > 65535:
            raise DeghostError(
                f"{self.layout.samples} samples a trace is more than the 65535 that "
                "the output format holds; shorten the traces"
            )
        if not 1 <= round(interval) <= 65535:
            raise DeghostError(
                f"a sample interval of {interval:g} does not fit the output's 16-bit field"
            )

    def file_header(self) -> bytes:
        if self.format == "su":
            return b""
        layout = self.layout
        text, stanzas = history.recorded(layout.text, layout.stanzas, self.entry, self.in_stanza)
        words = np.frombuffer(layout.binary, ">u2").copy()
        # Readers take these bytes for revision 2 fields whatever the revision mark says.
        words[30:50] = words[153:166] = 0
        code = samples.IBM if self.format == "segy-ibm" else samples.IEEE
        words[[8, 10, 12, 150, 151, 152]] = (
            round(layout.interval),
            layout.samples,
            code,
            0x0100,
            1,
            len(stanzas),
        )
        return text + words.tobytes() + b"".join(stanzas)

    def traces(self, traces: Traces) -> bytes:
        head = traces.headers.copy()
        headers.put(head, "samples", self.layout.samples)
        headers.put(head, "interval", self.layout.interval)
        data, kind = traces.data, ">f4"
        if self.format == "su" and sys.byteorder == "little":
            head, kind = headers.swapped(head, su=True), "<f4"
        elif self.format == "segy-ibm":
            data, kind = samples.to_ibm(np.nan_to_num(data)), ">u4"
        records = np.empty(
            len(traces), [("head", "u1", headers.SIZE), ("data", kind, (self.layout.samples,))]
        )
        records["head"], records["data"] = head, data
        return records.tobytes()


def new_layout(count: int, interval: float) -> Layout:
    """For a file that has no input to take its file header from. Lengths are in metres."""
    return Layout(
        False, ">", samples.IEEE, count, interval, 1, binary=(bytes(54) + b"\0\1").ljust(400, b"\0")
    )
