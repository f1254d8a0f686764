"""Work out how a file is laid out from its first bytes, trusting no field that can be checked."""

import struct
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.report import Report
from deghost_cli.segy import headers, samples
from deghost_cli.segy.options import ReadOptions

TEXT, BINARY = 3200, 400
MOST_STANZAS = 2000
EMPTY = "is empty: it holds no traces. If a command feeds it, that command was cut short"
Peek = Callable[[int], bytes]  # the first n bytes, or as many as there are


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
    trailer: int = 0  # bytes after the last trace
    traces: int = 0  # as revision 2 declares them; 0 if it does not
    text: bytes = b""
    binary: bytes = bytes(BINARY)  # big-endian
    stanzas: tuple[bytes, ...] = ()

    @property
    def lead(self) -> int:
        return headers.SIZE * (1 + self.extra_headers)

    @property
    def trace_size(self) -> int:
        return self.lead + self.samples * samples.width(self.code)

    @property
    def feet(self) -> bool:
        return self.binary[54:56] == b"\0\2"

    def describe(self) -> str:
        kind = "SU" if self.su else f"SEG-Y revision {self.revision}"
        order = "big" if self.order == ">" else "little"
        return f"{kind}, {order}-endian, {samples.FORMATS[self.code][0]}"


def sniff(peek: Peek, size: int | None, options: ReadOptions, report: Report) -> Layout:
    """`size` is the file's length, or None for a pipe."""
    head = peek(TEXT + BINARY)
    if not head:
        raise DeghostError(EMPTY)
    orders = [
        order
        for order in "><"
        if len(head) == TEXT + BINARY and _word(head, 3225, order + "H") in samples.FORMATS
    ]
    # Samples can spell a format code by chance, so a sound SU trace outranks a header of noise.
    su = None if orders and _is_text(head[:TEXT]) else _su_layout(peek, size)
    if su is None and not orders:
        raise DeghostError(_why_foreign(head))
    layout = su or _segy_layout(peek, size, orders[0], report)
    if options.sample_format and samples.width(layout.code) == 4:
        layout = replace(
            layout, code={"ibm": samples.IBM, "ieee": samples.IEEE}[options.sample_format]
        )
    return replace(layout, interval=_interval(peek, layout, options))


def _word(content: bytes, byte: int, kind: str) -> int:
    """The number at a byte counted from 1; 0 past the end."""
    if len(content) < byte - 1 + struct.calcsize(kind):
        return 0
    return struct.unpack_from(kind, content, byte - 1)[0]


def _is_text(block: bytes) -> bool:
    return any(
        sum(c.isprintable() for c in block.decode(codec, "ignore")) > 0.9 * len(block)
        for codec in ("ascii", "cp037")
    ) or not any(block)


def _why_foreign(head: bytes) -> str:
    code = _word(head, 3225, ">H")
    if len(head) == TEXT + BINARY and head[3200:].count(0) > 200 and _is_text(head[:TEXT]):
        return (
            f"sample format code {code} in bytes 3225-3226 is not one that can be read; "
            "convert the file to IEEE floats"
        )
    if len(head) < TEXT + BINARY and head[:1] == b"\xc3":
        return "is truncated inside its SEG-Y file header"
    return "is not SEG-Y or SU"


def _su_layout(peek: Peek, size: int | None) -> Layout | None:
    first = peek(headers.SIZE)
    if len(first) < headers.SIZE or first.count(0) < 40:
        return None
    scored = []
    for order in "<>":
        layout = Layout(True, order, samples.IEEE, _word(first, 115, order + "H"))
        content = peek(layout.trace_size + headers.SIZE)
        repeats = content[layout.trace_size + 114 :][:4] == first[114:118]
        if not layout.samples or not (repeats or 0 <= len(content) - layout.trace_size < 118):
            continue
        # A count such as 1028 reads the same in both orders; small header words do not.
        words = np.frombuffer(first[:28], order + "i4").astype(float)
        bits = np.log2(1 + abs(words)).sum() + np.log2(1 + _word(first, 29, order + "H"))
        whole = size is None or size % layout.trace_size == 0
        scored.append(((repeats, whole, -bits), layout))
    return max(scored, key=lambda pair: pair[0])[1] if scored else None


def _segy_layout(peek: Peek, size: int | None, order: str, report: Report) -> Layout:
    head = peek(TEXT + BINARY)
    binary = np.frombuffer(head[TEXT:], np.uint8)
    if order == "<":
        binary = binary[
            headers.reversal(
                [
                    (4, 3),
                    (2, 24),
                    (4, 3),
                    (8, 2),
                    (4, 3),
                    (1, 202),
                    (2, 2),
                    (4, 1),
                    (2, 1),
                    (8, 2),
                    (4, 1),
                    (1, 68),
                ]
            )
        ]
    big = head[:TEXT] + binary.tobytes()
    revision = {(1, 0): 1, (0, 1): 1, (2, 0): 2, (2, 1): 2}.get((head[3500], head[3501]), 0)
    stanzas = _stanzas(peek, _word(big, 3505, ">h"), revision)
    layout = Layout(
        False,
        order,
        _word(big, 3225, ">H"),
        _word(big, 3221, ">H"),
        _word(big, 3217, ">H"),
        revision,
        TEXT + BINARY + TEXT * len(stanzas),
        text=head[:TEXT],
        binary=binary.tobytes(),
        stanzas=stanzas,
    )
    if revision == 2:
        layout = _with_revision_2(layout, big, report)
    if len(peek(layout.start + 1)) <= layout.start:
        raise DeghostError(EMPTY)
    return _with_sample_count(peek, size, layout, report)


def _with_revision_2(layout: Layout, head: bytes, report: Report) -> Layout:
    # Revision 2.1 narrowed the count of further headers from four bytes to two.
    extra = _word(head, 3507, ">i")
    extra = extra if 0 <= extra < 65536 else max(extra >> 16, 0)
    trailer = max(_word(head, 3529, ">i"), 0) * TEXT
    if extra or trailer:
        report.warn(
            "revision 2's further trace headers and trailer have no place in the "
            "revision 1 output, and are left out"
        )
    interval = _word(head, 3273, ">d")
    return replace(
        layout,
        samples=max(_word(head, 3269, ">i"), 0) or layout.samples,
        interval=interval if 0 < interval < 1e6 else layout.interval,
        start=max(_word(head, 3521, ">Q"), layout.start),
        extra_headers=extra,
        trailer=trailer,
        traces=_word(head, 3513, ">Q"),
    )


def _stanzas(peek: Peek, count: int, revision: int) -> tuple[bytes, ...]:
    """The extended text headers. A count of -1 means that they run to an end mark."""
    found: list[bytes] = []
    while len(found) < (MOST_STANZAS if count == -1 else min(count, MOST_STANZAS)):
        start = TEXT + BINARY + TEXT * len(found)
        block = peek(start + TEXT)[start:]
        if (not revision or count == -1) and not (any(block[:240]) and _is_text(block[:240])):
            break  # junk in the count
        if len(block) < TEXT:
            raise DeghostError("is truncated inside its extended text headers")
        found.append(block)
        if count == -1 and any(
            "endtext" in block.decode(codec).lower() for codec in ("latin-1", "cp037")
        ):
            break
    return tuple(found)


def _with_sample_count(peek: Peek, size: int | None, layout: Layout, report: Report) -> Layout:
    """Of the counts in the file header and the first trace, the one that finds the next trace."""
    first = peek(layout.start + headers.SIZE)[layout.start :]
    if len(first) < headers.SIZE:
        raise DeghostError("is truncated inside its first trace")
    in_trace = _word(first, 115, layout.order + "H")
    choices = [
        replace(layout, samples=count)
        for count in dict.fromkeys((layout.samples, in_trace))
        if 0 < count < 2**24
    ]
    if not choices:
        raise DeghostError("gives no number of samples, in bytes 3221-3222 or in its first trace")

    def evidence(choice: Layout) -> tuple[int, bool]:
        start = choice.start + choice.trace_size
        content = peek(start + headers.SIZE)
        alike = sum(a == b != 0 for a, b in zip(first, content[start:], strict=False))
        whole = size is not None and (size - choice.start - choice.trailer) % choice.trace_size == 0
        return headers.SIZE if len(content) == start and size is None else alike + 3 * whole, whole

    best = max(choices, key=evidence) if len(choices) > 1 else choices[0]
    if len(choices) > 1:
        report.note(
            f"the file header says {layout.samples} samples and the traces say "
            f"{in_trace}; {best.samples} fits the file"
        )
    return best


def _interval(peek: Peek, layout: Layout, options: ReadOptions) -> float:
    if options.dt:
        return options.dt * 1e6
    in_trace = _word(peek(layout.start + headers.SIZE), layout.start + 117, layout.order + "H")
    if layout.interval and in_trace and abs(layout.interval - in_trace) >= 1:
        raise DeghostError(
            f"the file header's sample interval is {layout.interval:g} us but "
            f"trace 1's is {in_trace} us; give --dt in seconds"
        )
    if not (layout.interval or in_trace):
        raise DeghostError("has no sample interval in its headers; give --dt in seconds")
    return float(layout.interval or in_trace)
