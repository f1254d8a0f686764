"""Work out a file's layout from its first bytes, trusting no field that can be checked."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.report import Report
from deghost_cli.segy import extension, headers, landmarks, samples
from deghost_cli.segy.landmarks import ALIKE, BINARY, TEXT, is_text, likeness, word
from deghost_cli.segy.layout import Layout
from deghost_cli.segy.options import ReadOptions
from deghost_cli.segy.source import Source

MOST_STANZAS, MOST_EXTRA_HEADERS, MOST_SAMPLES = 2000, 64, 2**24
BLOCKS = tuple(2**n for n in range(7, 17))  # bytes to which recorders fill a header or a trace
USUAL_INTERVALS = 250, 500, 1000, 2000, 4000, 8000  # microseconds
EMPTY = "is empty: it holds no traces. If a command feeds it, that command was cut short"
_REVISIONS = {(1, 0): 1, (0, 1): 1, (2, 0): 2, (2, 1): 2, (0, 2): 2, (1, 2): 2}
# Runs of (word size, count), as in `headers.reversal`.
_BINARY_WORDS = [(4, 3), (2, 24), (4, 3), (8, 2), (4, 3), (1, 202), (2, 2)]
_BINARY_WORDS += [(4, 1), (2, 1), (8, 2), (4, 1), (1, 68)]


def sniff(source: Source, options: ReadOptions, report: Report) -> Layout:
    """The layout of the file that begins where `source` stands, past any tape label."""
    source.skip(landmarks.label_length(source.peek(TEXT)))
    head = source.peek(TEXT + BINARY)
    while landmarks.is_file_header(head) and source.peek(BINARY, 2 * TEXT + BINARY) == head[TEXT:]:
        source.skip(TEXT + BINARY)  # a file with no traces, with another joined on
    if not head:
        raise DeghostError(EMPTY)
    orders, headed = landmarks.byte_orders(head), landmarks.is_file_header(head)
    headed |= head[TEXT:] == bytes(BINARY) and is_text(head[:TEXT])
    # Samples can spell a format code by chance, so a sound SU trace outranks a header of noise.
    layout = None if headed else _su_layout(source)
    if layout is None and not (orders or headed):
        raise DeghostError(landmarks.why_foreign(head))
    given = samples.NAMED.get(options.sample_format or "")
    if layout is None:
        layout = _segy_layout(source, _likelier_order(head, orders), given, report)
    elif given and samples.width(given) == 4:
        layout = replace(layout, code=given)
    moved = tuple((byte, kind) for _, byte, kind in options.header)
    return replace(layout, interval=_interval(source, layout, options), moved=moved)


def _likelier_order(head: bytes, orders: list[str]) -> str:
    """The order in which the interval is round, the format known, and the counts small."""
    bits = {o: np.log2(1.0 + np.frombuffer(head[TEXT + 12 :][:48], o + "u2")).sum() for o in "><"}
    round_in = [order for order in "><" if word(head, 3217, order + "H") in USUAL_INTERVALS]
    return min(bits, key=lambda o: (o not in round_in, o not in orders, bits[o]))


def _su_layout(source: Source) -> Layout | None:
    first = source.peek(headers.SIZE)
    if len(first) < headers.SIZE or first.count(0) < 40:
        return None
    scored = []
    for order in "<>":
        layout = Layout(True, order, samples.IEEE, word(first, 115, order + "H"))
        after = source.peek(headers.SIZE + 1, layout.trace_size - 1)
        repeats = after[115:119] == first[114:118]
        # A trace of another length still has the interval, and much else, of the first.
        varies = after[117:119] == first[116:118] and likeness(after[1:], first) > 2 * ALIKE
        if not layout.samples or not (repeats or varies or 0 < len(after) < 119):
            continue
        # A count such as 1028 reads the same in both orders; small header words do not.
        words = np.frombuffer(first[:28], order + "i4").astype(float)
        bits = np.log2(1 + abs(words)).sum() + np.log2(1 + word(first, 29, order + "H"))
        whole = source.size is None or source.size % layout.trace_size == 0
        scored.append(((repeats, whole, -bits), layout))
    return max(scored, key=lambda pair: pair[0])[1] if scored else None


def _segy_layout(source: Source, order: str, given: int | None, report: Report) -> Layout:
    head = source.peek(TEXT + BINARY)
    binary = np.frombuffer(head[TEXT:], np.uint8)
    big = head[:TEXT] + binary[headers.reversal(_BINARY_WORDS) if order == "<" else ...].tobytes()
    code = word(big, 3225, ">H")
    code = code >> 8 if code & 0xFF == 0 and code >> 8 in samples.FORMATS else code  # bytes swapped
    if code and code not in samples.FORMATS and not given:
        raise DeghostError(
            f"sample format code {code} in bytes 3225-3226 is not one that can be read; "
            "give --sample-format if the code is wrong, or convert the file to IEEE floats"
        )
    stated = Layout(
        False,
        order,
        given or code or samples.IEEE,
        word(big, 3221, ">H"),
        word(big, 3217, ">H"),
        _REVISIONS.get((head[3500], head[3501]), 0),
        text=head[:TEXT],
        binary=big[TEXT:],
    )
    stated = _at_first_trace(source, stated, big, report)
    readings = list(_readings(source, stated, head, big, not given))
    if not readings:
        raise DeghostError("gives no number of samples, in bytes 3221-3222 or in its first trace")
    layout = next((one for one in readings if _finds_next(source, one, readings[0])), readings[0])
    in_trace = word(source.peek(headers.SIZE, layout.start), 115, order + "H")
    if stated.samples and in_trace and stated.samples != in_trace:
        report.note(
            f"the file header says {stated.samples} samples and the first trace says "
            f"{in_trace}; {layout.samples} fits the file"
        )
    if layout.code != stated.code and code:
        report.warn(
            f"its traces are not as long as format code {code} makes them, and are read as "
            f"{samples.FORMATS[layout.code][0]}s; --sample-format overrides this"
        )
    if stated.revision == 2 and layout.extra_headers == _extra_headers(head, order)[0]:
        trailer = max(word(big, 3529, ">i"), 0) * TEXT
        layout = replace(layout, trailer=trailer, traces=word(big, 3513, ">Q"))
    return layout


def _at_first_trace(source: Source, layout: Layout, big: bytes, report: Report) -> Layout:
    """Past the extended text headers, which the file header often miscounts."""
    count, stanzas = word(big, 3505, ">h"), []
    for n in range(MOST_STANZAS):
        block = source.peek(TEXT, TEXT + BINARY + TEXT * n)
        opens = block.startswith((b"((", "((".encode("cp037")))
        blank = len(block) == TEXT and not any(block) and layout.revision and n < count
        if not (opens or blank or is_text(block)) or landmarks.label_length(block):
            break
        if len(block) < TEXT:
            raise DeghostError("is truncated inside its extended text headers")
        stanzas.append(block)
        if any("endtext" in block[:80].decode(c).lower() for c in ("latin-1", "cp037")):
            break
    end = TEXT + BINARY + TEXT * len(stanzas)
    starts = [end, TEXT + BINARY + TEXT * count * (0 < count <= MOST_STANZAS)]
    starts += [min(word(big, 3521, ">Q"), 2**26)] * (layout.revision == 2)
    starts += [end + -end % block for block in BLOCKS]

    def states_the_clock(start: int) -> bool:
        said = [word(source.peek(4, start + 114), at, layout.order + "H") for at in (1, 3)]
        return any(0 < a == b for a, b in zip(said, (layout.samples, layout.interval), strict=True))

    start = next((at for at in starts if at >= end and states_the_clock(at)), end)
    if layout.revision and count != len(stanzas) and count >= 0 and start == end:
        report.note(f"bytes 3505-3506 count {count} extended text headers; it has {len(stanzas)}")
    first = source.peek(headers.SIZE, start)
    if len(first) < headers.SIZE:
        raise DeghostError("is truncated inside its first trace" if first else EMPTY)
    return replace(layout, start=start, stanzas=tuple(stanzas))


def _extra_headers(head: bytes, order: str) -> list[int]:
    """The count as revision 2.0 has it, in four bytes, and 2.1, in two. The marked one is first."""
    counts = [word(head, 3507, order + kind) for kind in "IH"]
    return counts[::-1] if 1 in head[3500:3502] else counts


def _readings(
    source: Source, stated: Layout, head: bytes, big: bytes, any_width: bool
) -> Iterator[Layout]:
    """The layouts that the headers could mean, the most literal first."""
    lead = source.peek(2 * headers.SIZE, stated.start)
    counts = [stated.samples, word(lead, 115, stated.order + "H")]
    extras = [0]
    if stated.revision == 2:
        counts.insert(0, word(big, 3269, ">i"))
        extras[:0] = [n for n in _extra_headers(head, stated.order) if n <= MOST_EXTRA_HEADERS]
    if extension.is_named(lead[headers.SIZE :]):
        own, count = extension.lengths(lead[headers.SIZE :], stated.order)
        counts.insert(0, count)
        extras = [n for n in (own, *extras, 1) if 0 < n <= MOST_EXTRA_HEADERS]
    counts = [count for count in dict.fromkeys(counts) if 0 < count < MOST_SAMPLES]
    widths = [
        code for code in samples.BY_WIDTH if samples.width(code) != samples.width(stated.code)
    ]
    for code, extra, count in product(
        [stated.code, *widths * any_width], dict.fromkeys(extras), counts
    ):
        yield replace(stated, code=code, extra_headers=extra, samples=count)
    for count, block in product(counts, BLOCKS):
        plain = replace(stated, extra_headers=extras[0], samples=count)
        yield replace(plain, padding=-plain.trace_size % block)


def _finds_next(source: Source, layout: Layout, literal: Layout) -> bool:
    """Whether a trace header, another file, or the very end comes after the first trace."""
    end = layout.start + layout.trace_size
    after = source.peek(1 + TEXT + BINARY, end - 1)
    if len(after) <= 1:
        # A torn trace could end by chance where one of narrower samples would.
        return bool(after) and (layout.code == literal.code or not any(layout.binary[24:26]))
    if layout == literal:
        onward = source.peek(BLOCKS[-1] + TEXT, end)
        rest = onward.lstrip(b"\0")
        if is_text(rest[:TEXT]) or not rest and len(onward) < BLOCKS[-1] + TEXT:
            return True  # a lone trace, before padding or a trailer
    header, first = after[1 : 1 + headers.SIZE], source.peek(headers.SIZE, layout.start)
    same_clock = header[114:118] == first[114:118] and all(
        map(any, (first[114:116], first[116:118]))
    )
    return same_clock or likeness(header, first) >= ALIKE or landmarks.is_file_header(after[1:])


def _interval(source: Source, layout: Layout, options: ReadOptions) -> float:
    if options.dt:
        return round(options.dt * 1e6, 9)
    lead = source.peek(layout.lead, layout.start)
    in_trace = word(lead, 117, layout.order + "H")
    whole = layout.interval or in_trace
    if layout.su:
        finer = [float(f"{1e6 * word(lead, 181, layout.order + 'f'):.7g}")]  # d1
    else:
        finer = [extension.interval(lead[headers.SIZE :], layout.order)]
        finer += [word(layout.binary, 73, ">d")] * (layout.revision == 2)
    for interval in finer:
        # Junk makes no round number, so a round one overrides, as the standard says.
        overrides = not layout.su and float(f"{interval:.6g}") == interval
        if 0.1 <= interval < 1e6 and (abs(interval - whole) < 1 or overrides):
            return interval
    if layout.interval and in_trace and layout.interval != in_trace:
        raise DeghostError(
            f"the file header's sample interval is {layout.interval:g} us but "
            f"trace 1's is {in_trace} us; give --dt in seconds"
        )
    if not whole:
        raise DeghostError("has no sample interval in its headers; give --dt in seconds")
    return float(whole)
