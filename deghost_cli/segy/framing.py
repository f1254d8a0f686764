"""Find each trace in a stream of bytes, whatever else lies between the traces or after them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.report import Report
from deghost_cli.segy import extension, headers, landmarks
from deghost_cli.segy.landmarks import ALIKE, BINARY, TEXT, likeness, word
from deghost_cli.segy.layout import Layout
from deghost_cli.segy.options import ReadOptions
from deghost_cli.segy.sniffing import MOST_EXTRA_HEADERS, MOST_SAMPLES, sniff
from deghost_cli.segy.source import Source

BLOCK = 2**20  # bytes read at once
SECTOR = 512  # bytes, of which a padded file holds a whole number
FILL = b"\0\xff\x1a"  # what blocks are filled with, and the mark that DOS put at a file's end
LOOK = 2**24  # how far a run of those is followed, to see whether it ends the file
ODD_RUN = 8  # auxiliary traces in a row, whose headers may be like no other's
Run = tuple[Layout, Array]  # traces of one layout, as rows of bytes


def regular(leads: Array, usual: Array) -> Array:
    """Which records can be taken to be traces like the last, without a closer look."""
    marks = np.r_[114:118, headers.SIZE + extension.LENGTHS]
    marks = marks[marks < min(leads.shape[1], len(usual))]
    same = (leads[:, marks] == usual[marks]).all(axis=1)
    if usual[114:118].any():
        return same
    filled = np.count_nonzero(leads[:, : headers.SIZE], axis=1)
    expected = np.count_nonzero(usual[: headers.SIZE])
    return np.asarray(same & (filled >= expected / 2) & (filled <= 2 * expected + 8))


def traces_per_block(layout: Layout) -> int:
    return max(BLOCK // layout.trace_size, min(32, LOOK // layout.trace_size), 1)


class Framing:
    """`source` stands at the first trace."""

    def __init__(self, source: Source, layout: Layout, options: ReadOptions, report: Report):
        self.source, self.options, self.report = source, options, report
        self.first = self.layout = layout
        self._usual = self._known = source.peek(layout.lead)
        self.count, self._promised = 0, layout.traces

    def resumed(self, count: int) -> "Framing":
        """After `count` traces like the first, which another reader took."""
        self.count, self.layout, self._usual = count, self.first, self._known
        return self

    def __iter__(self) -> Iterator[Run]:
        while True:
            size = self.layout.trace_size
            content = self.source.peek(traces_per_block(self.layout) * size)
            if not content:
                break
            rows = np.frombuffer(content, np.uint8, len(content) // size * size).reshape(-1, size)
            sound = regular(rows[:, : self.layout.lead], np.frombuffer(self._usual, np.uint8))
            if count := int(np.argmin(np.r_[sound, False])):
                yield self._taken(self.layout, rows[:count])
                self._usual = rows[count - 1, : self.layout.lead].tobytes()
            elif not self._stepped_over():
                yield self._odd_trace()
        if self.count < self._promised < 2**40:
            self.report.warn(
                f"its file header counts {self._promised} traces (bytes 3513-3520), but it ends "
                f"after {self.count}; check that it is all there"
            )

    def _taken(self, layout: Layout, rows: Array) -> Run:
        self.source.skip(rows.size)
        self.count += len(rows)
        return layout, rows

    def _stepped_over(self) -> bool:
        """Pass what is no trace: another file's header, a trailer or padding."""
        source = self.source
        if self._opens_file(0):
            self._next_file()
        elif self.layout.su and self._turns_over():
            self.layout = replace(self.layout, order="<" if self.layout.order == ">" else ">")
            self._usual = self._known = source.peek(headers.SIZE)
        elif gap := self._padding():
            said = f"{gap} bytes of filling after trace {self.count} are taken as padding"
            if gap < self.layout.trace_size:
                self.report.note(said, "padding")
            else:
                self.report.warn(f"{said}; check that its traces are all there", "long padding")
            source.skip(gap)
        elif gap := self._trailer():
            self.report.warn(f"the trailer after trace {self.count} is left out", "trailer")
            source.skip(gap)
        else:
            return False
        return True

    def _turns_over(self) -> bool:
        """Whether SU of the other byte order is joined on here."""
        clock = self.source.peek(4, 114)
        return len(clock) == 4 and clock[1::-1] + clock[:1:-1] == self._usual[114:118] != clock

    def _opens_file(self, at: int) -> bool:
        at += landmarks.label_length(self.source.peek(TEXT, at))
        head = self.source.peek(TEXT + BINARY, at)
        as_first = head[TEXT + 16 : TEXT + 26] == self.first.binary[16:26]
        return landmarks.is_file_header(head) and (
            as_first or head[0] not in FILL and bool(landmarks.byte_orders(head))
        )

    def _next_file(self) -> None:
        where = f"another file is joined on after trace {self.count}"
        if self._opens_file(TEXT + BINARY):  # this one has no traces
            return self.source.skip(TEXT + BINARY)
        try:
            layout = sniff(self.source, self.options, Report())
        except DeghostError as fault:
            raise DeghostError(f"{where}, which {fault}") from None
        if layout.interval != self.first.interval or layout.feet != self.first.feet:
            what = "unit of length" if layout.feet != self.first.feet else "sample interval"
            raise DeghostError(f"{where}, with another {what}; process the two apart")
        self.report.note(f"{where}; only the first file header is kept", "joined")
        self._promised = self.count + layout.traces
        self.source.skip(layout.start)
        self.layout, self._usual = layout, self.source.peek(layout.lead)

    def _padding(self) -> int:
        """The length of the filling here, which runs to the end, another file or a trace."""
        size, fill = self.layout.trace_size, self.source.peek(1)
        leading = len(self._usual) - len(self._usual.lstrip(fill))
        for look in (size + 1, LOOK) if fill in FILL else ():
            content = self.source.peek(look)
            gap = len(content) - len(content.lstrip(fill))
            if gap == len(content) < look:
                # A trace that is torn in its first word is zeros too.
                return gap * (gap > leading or (self.source.place + gap) % SECTOR == 0)
            if gap < len(content):
                # Whole records of zeros are dead traces.
                starts = [at for at in range(max(gap - leading - 4, 1), gap + 1) if at % size]
                clock = self._usual[114:118]
                found = [at for at in starts if self.source.peek(4, at + 114) == clock]
                return gap if self._opens_file(gap) else found[0] if found and any(clock) else 0
        return 0

    def _trailer(self) -> int:
        block, stated = self.source.peek(TEXT), self.layout.trailer
        if 0 < stated < LOOK and len(self.source.peek(2, stated - 1)) == 1:
            return stated * (self._likeness(block[: headers.SIZE]) < ALIKE)
        if self._likeness(block[: headers.SIZE]) >= 2 * ALIKE:
            return 0
        return len(block) * (landmarks.is_text(block) or not block.strip(b"\x1a\r\n"))

    def _likeness(self, header: bytes) -> float:
        return max(likeness(header, one[: headers.SIZE]) for one in (self._usual, self._known))

    def _odd_trace(self) -> Run:
        """A trace whose header states another length, which is true if it finds what follows."""
        source, layout = self.source, self.layout
        lead = source.peek(layout.lead)
        own = self._as_stated(lead)
        scores = [self._boundary(layout.trace_size)]
        scores.append(self._boundary(own.trace_size, lead) if own != layout else 0.0)
        if max(scores) < ALIKE:
            onward = (self._boundary(n * layout.trace_size) for n in range(2, ODD_RUN + 2))
            whole = bool(source.peek(1, layout.trace_size - 1))
            if not (whole and (self._is_header(lead) or max(onward) >= ALIKE)):
                raise DeghostError(self._why_lost(lead, own))
            scores = [1.0, 0.0]
        chosen = own if scores[1] > scores[0] else layout
        if chosen != layout:
            self.layout, self._usual = chosen, lead
        row = np.frombuffer(source.peek(chosen.trace_size), np.uint8)
        return self._taken(chosen, row[None])

    def _is_header(self, lead: bytes) -> bool:
        return self._likeness(lead[: headers.SIZE]) >= ALIKE

    def _as_stated(self, lead: bytes) -> Layout:
        layout, further = self.layout, lead[headers.SIZE :]
        extra, count = (
            extension.lengths(further, layout.order) if extension.is_first(further) else (0, 0)
        )
        count = count or word(lead, 115, layout.order + "H")
        return replace(
            layout,
            samples=count if 0 < count < MOST_SAMPLES else layout.samples,
            extra_headers=extra if 0 < extra <= MOST_EXTRA_HEADERS else layout.extra_headers,
        )

    def _boundary(self, at: int, lead: bytes = b"") -> float:
        """How surely a trace ends `at` bytes ahead."""
        after = self.source.peek(1 + TEXT, at - 1)
        if len(after) <= 1:
            return float(len(after))
        header = after[1 : 1 + headers.SIZE]
        if landmarks.is_text(after[1:].lstrip(b"\0")) or len(after) <= TEXT and not any(after[1:]):
            return ALIKE
        return max(self._likeness(header), likeness(header, lead[: headers.SIZE]) * any(header))

    def _why_lost(self, lead: bytes, own: Layout) -> str:
        start = lead[: headers.SIZE]
        same = sum(a == b for a, b in zip(start, self._usual, strict=False))
        ends = not self.source.peek(1, max(own.trace_size, self.layout.trace_size) - 1)
        if ends and (len(start) < 8 or same > len(start) / 2):
            return (
                f"is truncated in trace {self.count + 1}, taking it to have "
                f"{self.layout.samples} samples; whatever wrote it did not finish"
            )
        return (
            f"has no trace header after trace {self.count}, at byte {self.source.place + 1}: bytes "
            f"were lost or added before there, or its traces do not have {self.layout.samples} "
            f"samples; 'head -c {self.source.place}' keeps what comes before"
        )
