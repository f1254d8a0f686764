"""How a file is laid out."""

from dataclasses import dataclass

from deghost_cli.segy import headers, samples
from deghost_cli.segy.landmarks import BINARY, word


@dataclass(frozen=True)
class Layout:
    su: bool
    order: str  # ">" or "<"
    code: int  # sample format
    samples: int
    interval: float = 0.0  # microseconds, or millimetres of depth
    revision: int = 0
    start: int = 0  # where the first trace begins
    extra_headers: int = 0  # revision 2's further 240-byte headers a trace
    padding: int = 0  # bytes after each trace, which fill its block
    trailer: int = 0  # bytes after the last trace, as revision 2 declares them
    traces: int = 0  # likewise; 0 if it does not
    text: bytes = b""
    binary: bytes = bytes(BINARY)  # big-endian
    stanzas: tuple[bytes, ...] = ()
    moved: tuple[headers.Field, ...] = ()  # a contractor's fields, which are words of their own
    scalings: tuple[str, ...] = ()  # those of `scaling.SCALINGS` that the samples are worth

    @property
    def lead(self) -> int:
        return headers.SIZE * (1 + self.extra_headers)

    @property
    def trace_size(self) -> int:
        return self.lead + self.samples * samples.width(self.code) + self.padding

    @property
    def feet(self) -> bool:
        return self.binary[54:56] == b"\0\2"

    @property
    def ensemble(self) -> tuple[int, int]:
        """The data traces and the auxiliary traces of a shot, as the file header counts them."""
        return word(self.binary, 13, ">H"), word(self.binary, 15, ">H")

    def holds(self, byte: int, count: int) -> bool:
        """Whether a contractor's field lies on any of some bytes of the trace header."""
        return any(byte - headers.width(kind) < at < byte + count for at, kind in self.moved)

    def describe(self) -> str:
        kind = "SU" if self.su else f"SEG-Y revision {self.revision}"
        order = "big" if self.order == ">" else "little"
        return f"{kind}, {order}-endian, {samples.FORMATS[self.code][0]}"
