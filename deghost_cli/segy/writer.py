"""Traces to bytes: big-endian SEG-Y, or SU in this machine's byte order."""

import struct
import sys
from dataclasses import dataclass

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.report import Report
from deghost_cli.segy import headers, history, samples, scaling, su
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.layout import Layout

WORD = 65535  # the most that revision 1's count and interval can be
ORDER_MARK = 0x01020304


@dataclass(frozen=True)
class Encoder:
    """`layout` is the input's, with the output's number of samples and interval."""

    layout: Layout
    entry: str  # for the history
    format: str = "segy"
    in_stanza: bool = False

    def __post_init__(self) -> None:
        interval = self.layout.interval
        if self.layout.samples > WORD:
            raise DeghostError(
                f"{self.layout.samples} samples a trace is more than the {WORD} that "
                "the output format holds; shorten the traces"
            )
        if not 1 <= round(interval) <= WORD:
            raise DeghostError(
                f"a sample interval of {interval:g} does not fit the output's 16-bit field"
            )

    @property
    def revision(self) -> int:
        """1, unless the interval is no whole number of microseconds, which only 2 can hold."""
        return 2 if abs(self.layout.interval - round(self.layout.interval)) > 1e-6 else 1

    def cautions(self) -> Report:
        """What other programs will make of the output, where that is not what was meant."""
        layout, said = self.layout, Report()
        text = history.of_revision(layout.text, self.revision)
        added = not layout.stanzas and history.recorded(text, (), self.entry)[1]
        if self.format != "su" and added and not self.in_stanza:
            said.warn(
                "the text header has no free cards, so the history goes into an extended text "
                "header, which ObsPy and some other programs refuse; blank a few of the input's "
                "cards, or give --output-format su"
            )
        if layout.interval > WORD // 2:
            said.warn(
                f"the output's sample interval is {layout.interval:g}, and segyio and other "
                f"programs that take that field as signed misread one over {WORD // 2}; for an "
                "image, give a depth step (--dz) of 32 m or less"
            )
        return said

    def file_header(
        self, ensemble: tuple[int, int] | None = None, feet: bool | None = None
    ) -> bytes:
        """With a shot's counts of data and auxiliary traces, and the unit, if not the input's."""
        if self.format == "su":
            return b""
        layout = self.layout
        text = history.of_revision(layout.text, self.revision)
        text, stanzas = history.recorded(text, layout.stanzas, self.entry, self.in_stanza)
        words = np.frombuffer(layout.binary, ">u2").copy()
        # Readers take these bytes for revision 2 fields whatever the revision mark says.
        words[30:50] = words[153:166] = 0
        code = samples.IBM if self.format == "segy-ibm" else samples.IEEE
        words[[8, 10, 12]] = round(layout.interval), layout.samples, code
        words[150:153] = self.revision << 8, 1, len(stanzas)
        if ensemble:
            words[6:8] = [count * (count <= WORD // 2) for count in ensemble]
        if feet is not None and feet != layout.feet:
            words[27] = 1 + feet
        binary = bytearray(words.tobytes())
        if self.revision == 2:
            struct.pack_into(">d", binary, 72, layout.interval)
            struct.pack_into(">I", binary, 96, ORDER_MARK)
        return text + bytes(binary) + b"".join(stanzas)

    def traces(self, traces: Traces) -> bytes:
        layout, head = self.layout, traces.headers.copy()
        headers.put(head, "samples", layout.samples)
        headers.put(head, "interval", layout.interval)
        to_su = self.format == "su"
        if to_su != layout.su:
            # SU has its count of traces there. Neither meaning may pass for the other.
            scaling.clear_transduction(head, layout)
        if to_su:
            su.to_su(head, layout.interval if self.revision == 2 else 0)
        else:
            # Other readers would multiply the delay by junk.
            scalars = headers.column(head, "time-scalar")
            junk = (abs(scalars) > 1) & (headers.time_factor(head) == 1)
            junk &= (headers.column(head, "delay") != 0) & (not layout.holds(215, 2))
            headers.put(head, "time-scalar", np.where(junk, 0, scalars))
        data, kind = scaling.scaled(traces.data, 1 / scaling.worth(head, layout.scalings)), ">f4"
        if to_su and sys.byteorder == "little":
            head, kind = headers.swapped(head, True, layout.moved), "<f4"
        elif self.format == "segy-ibm":
            data, kind = samples.to_ibm(np.nan_to_num(data)), ">u4"
        records = np.empty(
            len(traces), [("head", "u1", headers.SIZE), ("data", kind, (layout.samples,))]
        )
        records["head"], records["data"] = head, data
        return records.tobytes()


def new_layout(count: int, interval: float) -> Layout:
    """For a file that has no input to take its file header from. Lengths are in metres."""
    return Layout(
        False, ">", samples.IEEE, count, interval, 1, binary=(bytes(54) + b"\0\1").ljust(400, b"\0")
    )
