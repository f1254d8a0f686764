"""Whole files in the shapes that boats and tapes deliver, from a file and from a pipe."""

import bz2
import gzip
import lzma
import os
import struct
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deghost_cli.errors import DeghostError
from deghost_cli.report import Report
from deghost_cli.segy import framing, headers, samples
from deghost_cli.segy.options import ReadOptions
from deghost_cli.segy.readers import Reader
from deghost_cli.segy.writer import Encoder
from tests.support import arrivals, file_header, noise, poked, records, samples_in, shots_in

DATA = noise()
HEAD, BODY = file_header(40), records(DATA)
WAVES = 3e4 * arrivals(100 + 12.5 * np.arange(16))
LONG = WAVES.shape[1]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts") / "in.sgy"


def read(path, content, piped=False, **options):
    """The traces, the layout, and all that was said."""
    report = Report()
    if piped:
        out, into = os.pipe()
        threading.Thread(target=_pour, args=(into, content), daemon=True).start()
    path.write_bytes(content)
    try:
        with Reader(
            f"/dev/fd/{out}" if piped else str(path), ReadOptions(**options), report
        ) as reader:
            return reader.whole(), reader.layout, " ".join(r.text for r in report.remarks)
    finally:
        if piped:
            os.close(out)


def _pour(descriptor, content):
    with open(descriptor, "wb") as pipe:
        pipe.write(content)


def text(words):
    return words.ljust(3200).encode("cp037")


def rows(body, count=16):
    return np.frombuffer(body, np.uint8).reshape(count, -1)


def extended(body, order=">", **values):
    """Traces with extension 1. Each keyword is a type and a byte, as in d33."""
    extension = bytearray(232) + b"SEG00001"
    for name, value in values.items():
        struct.pack_into(order + name[0], extension, int(name[1:]) - 1, value)
    return b"".join(row[:240].tobytes() + extension + row[240:].tobytes() for row in rows(body))


WHOLE = {
    "gzip": gzip.compress(HEAD + BODY),
    "gzip-in-parts": gzip.compress(HEAD) + gzip.compress(BODY),
    "bzip2": bz2.compress(HEAD + BODY),
    "xz-su": lzma.compress(records(DATA, "<")),
    "label": b"   1SY2.0RECORD".ljust(128) + HEAD + BODY,
    "ebcdic-label": "   1SY1.0FIXREC".ljust(128).encode("cp037") + HEAD + BODY,
    "padded-header": (HEAD).ljust(4096, b"\0") + BODY,
    "padded-traces": HEAD + b"".join(row.tobytes().ljust(512, b"\0") for row in rows(BODY)),
    "uncounted-trailer": file_header(40, words={3501: 0x200, 3529: -1, 3531: -1})
    + BODY
    + text("((A))") * 2,
    "trailer-in-revision-1": HEAD + BODY + text("END OF LINE"),
    "binary-trailer": file_header(40, words={3501: 0x200, 3531: 1}) + BODY + bytes(range(200)) * 16,
    "newline": HEAD + BODY + b"\r\n",
    "absent-stanza": file_header(40, words={3505: 2}) + BODY,
    "uncounted-stanza": HEAD + text("((A))") + BODY,
    "revision-2.1": file_header(40, words={3501: 0x201, 3509: 2}) + BODY,
    "revision-2.1-extension": file_header(40, words={3501: 0x201, 3507: 1, 3509: 2})
    + extended(BODY),
    "count-in-extension": file_header(32767, words={3501: 0x200, 3509: 1})
    + extended(records(DATA, ns=32767), I137=40),
    "stale-total": file_header(40, words={3501: 0x200, 3519: 999}) + BODY,
    "blanks-in-unassigned": HEAD[:3260]
    + b"\x40" * 240
    + b"\2\0"
    + HEAD[3502:3506]
    + b"\x40" * 94
    + BODY,
    "no-format-16-bit": file_header(40, code=0) + records(DATA, sample="i2"),
    "no-format-little-endian": file_header(40, order="<", code=0) + records(DATA, "<"),
    "16-bit-labelled-float": HEAD + records(DATA, sample="i2"),
    "volume-labels": b"VOL1TAPE01".ljust(80) + b"HDR1".ljust(80) + HEAD + BODY,
    "blank-binary-header": HEAD[:3200] + bytes(400) + BODY,
    "swapped-code": file_header(40, code=0x500) + BODY,
    "su-of-both-orders": records(DATA, "<")[:2000] + BODY[2000:],
    "padded-between-traces": HEAD + BODY[:2000] + bytes(48) + BODY[2000:] + b"\xff" * 240,
    "cat-of-an-empty-file": HEAD + HEAD + BODY[:2000] + HEAD + HEAD + BODY[2000:],
    "cat-with-dos-marks": HEAD + BODY[:2000] + b"\x1a" + HEAD + BODY[2000:] + b"\x1a",
    "cat-with-no-text": HEAD + BODY[:2000] + bytes(3200) + HEAD[3200:] + BODY[2000:],
    "cat-in-cyrillic": HEAD
    + BODY[:2000]
    + ("C 1 Профиль".ljust(20) * 160).encode("cp1251")
    + HEAD[3200:]
    + BODY[2000:],
    "one-wild-count": HEAD + records(DATA, ns=np.r_[[40] * 5, 9999, [40] * 10]),
    "one-blank-header": HEAD + BODY[:2000] + bytes(240) + BODY[2240:],
}


@pytest.mark.parametrize("piped", [False, True], ids=["file", "pipe"])
@pytest.mark.parametrize("name", WHOLE)
def test_a_whole_file_is_read(path, name, piped):
    traces, layout, _ = read(path, WHOLE[name], piped)
    assert np.array_equal(traces.data, DATA) and layout.interval == 4000


@given(st.integers(12, 70_000), st.booleans())
def test_any_padding(path, count, piped):
    assert np.array_equal(read(path, HEAD + BODY + bytes(count), piped)[0].data, DATA)


@given(st.binary(min_size=334, max_size=334), st.sampled_from([b"\0\0", b"\1\0", b"\2\0", b"\2\1"]))
def test_any_junk_in_the_unassigned_bytes(path, junk, revision):
    head = HEAD[:3260] + junk[:240] + revision + HEAD[3502:3506] + junk[240:]
    assert np.array_equal(read(path, head + BODY, dt=0.004)[0].data, DATA)


@given(st.lists(st.integers(1, 90), min_size=2, max_size=30), st.booleans(), st.booleans())
def test_any_trace_lengths(path, lengths, su, stale):
    data = noise(len(lengths), max(lengths)) * (np.arange(max(lengths)) < np.c_[lengths])
    body = b"".join(records(row[None, :n]) for row, n in zip(data, lengths, strict=True))
    head = b"" if su else file_header(max(lengths) if stale else lengths[0])
    traces, _, said = read(path, head + body)
    assert np.array_equal(traces.data, data) and ("length" in said) == (len(set(lengths)) > 1)


PART = st.tuples(
    st.integers(1, 20),
    st.sampled_from("<>"),
    st.sampled_from([(5, "f4"), (3, "i2")]),
    st.integers(0, 2),
    st.sampled_from([b"", bytes(700), text("END")]),
)


@given(st.lists(PART, min_size=2, max_size=5), st.booleans())
def test_any_files_joined_with_cat(path, parts, piped):
    content = b"".join(
        file_header(40, order=order, code=code, words={3505: stanzas})
        + text("((A))") * stanzas
        + records(noise(count), order, kind)
        + end
        for count, order, (code, kind), stanzas, end in parts
    )
    traces, _, said = read(path, content, piped)
    assert np.array_equal(traces.data, np.concatenate([noise(part[0]) for part in parts]))
    assert "joined" in said


def test_a_join_that_leaves_the_traces_evenly_spaced(path, monkeypatch):
    monkeypatch.setattr(framing, "BLOCK", 4000)
    data = noise(400)  # a file header is just nine of these traces
    content = HEAD + records(data[:205]) + HEAD + records(data[205:])
    assert np.array_equal(read(path, content)[0].data, data)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (HEAD + BODY + file_header(40, 2000) + records(DATA, dt=2000), "another sample interval"),
        (HEAD + BODY[:1000] + BODY[1007:], "no trace header after trace 3"),
        (gzip.compress(HEAD + BODY)[:-20], "gzip stream has no end"),
        (b"PK\3\4" + bytes(range(256)) * 20, "zip archive"),
        (
            struct.pack("<i", 3200) + HEAD[:3200] + struct.pack("<2i", 3200, 400) + HEAD[3200:],
            "Fortran",
        ),
    ],
    ids=range(5),
)
def test_the_true_cause_is_named(path, content, words):
    with pytest.raises(DeghostError, match=words):
        read(path, content)


def written_as(code):
    if code == 1:
        return np.c_[rows(records(WAVES))[:, :240], samples.to_ibm(WAVES).astype(">u4").view("u1")]
    return rows(records(np.rint(WAVES) if code == 2 else WAVES, sample={2: "i4", 5: "f4"}[code]))


@pytest.mark.parametrize("label", [0, 1, 2, 5, 10])
@pytest.mark.parametrize("code", [1, 2, 5])
def test_samples_show_their_format_whatever_the_label(path, code, label):
    traces, _, said = read(path, file_header(LONG, code=label) + written_as(code).tobytes())
    assert traces.data == pytest.approx(WAVES, abs=0.51)
    assert ("--sample-format" in said) == (code != label)


def test_each_joined_file_has_its_own_label_checked(path):
    content = b"".join(file_header(LONG, code=1) + written_as(n).tobytes() for n in (1, 5, 1))
    assert read(path, content)[0].data == pytest.approx(np.tile(WAVES, (3, 1)), abs=0.1)


@pytest.mark.parametrize("end", [records(DATA[:9], fldr=2), bytes(3000)], ids=["short", "zeros"])
def test_an_end_that_may_be_unfinished_gets_a_warning(path, end):
    assert "all there" in shots_in(path, HEAD + BODY + end)[1]


def test_each_sensor_has_its_own_transduction(path):
    power, code = np.tile([0, -6], 8), np.tile([11, 12], 8)
    body = poked(records(DATA * 10.0 ** -power[:, None], trid=code), 16, i4_205=1, i2_209=power)
    assert read(path, HEAD + body)[0].data == pytest.approx(DATA)


def test_unnormalised_ibm_floats_stay_ibm(path):
    body = written_as(1).copy()
    words = body[:, 240:].view(">u4")
    words[:, ::9] = (words[:, ::9] & 0xFF000000) + (1 << 24) | (words[:, ::9] & 0xFFFFFF) >> 4
    traces, _, said = read(path, file_header(LONG, code=1) + body.tobytes())
    assert traces.data == pytest.approx(WAVES, abs=1) and not said


def rewritten(traces, layout, kind):
    encoder = Encoder(layout, "0.1.0 test", kind)
    return encoder.file_header() + encoder.traces(traces)


@settings(max_examples=15)
@pytest.mark.parametrize("kind", ["segy", "segy-ibm", "su"])
@given(
    st.lists(
        st.tuples(st.integers(-3, 20), st.integers(1, 999), st.integers(-6, 2)),
        min_size=16,
        max_size=16,
    )
)
def test_samples_are_worth_what_the_headers_say_in_every_format(path, kind, scalings):
    weight, mantissa, power = np.transpose(scalings)
    worth = 2.0**-weight * mantissa * 10.0**power
    level = np.ones((16, 1)) * DATA[0]
    body = poked(records(level / worth[:, None]), 16, i2_169=weight, i4_205=mantissa, i2_209=power)
    traces, layout, said = read(path, HEAD + body)
    assert traces.data == pytest.approx(level, rel=1e-6), said
    assert read(path, rewritten(traces, layout, kind))[0].data == pytest.approx(level, rel=1e-5)


def test_scalings_that_the_samples_deny_are_junk_and_are_kept(path):
    content = HEAD + poked(BODY, 16, i2_169=np.arange(16) % 2 * 9)
    traces, layout, said = read(path, content)
    assert np.array_equal(traces.data, DATA) and "169-170" in said and "junk" in said
    assert rewritten(traces, layout, "segy")[3600:] == content[3600:]


@pytest.mark.parametrize("kind", ["segy", "su"])
@pytest.mark.parametrize("revision", [0, 0x100])
@pytest.mark.parametrize(
    ("delay", "scalar", "seconds"), [(205, -10, 0.0205), (10, 10, 0.1), (4, 10018, 0.004)]
)
def test_a_delay_survives(path, kind, revision, delay, scalar, seconds):
    content = file_header(40, words={3501: revision}) + poked(
        records(DATA, delrt=delay), 16, i2_215=scalar
    )
    assert shots_in(path, content)[0][0].gather.delay == seconds
    once = rewritten(*read(path, content)[:2], kind)
    assert shots_in(path, once)[0][0].gather.delay == seconds
    path.write_bytes(rewritten(*read(path, once)[:2], "segy"))
    with pytest.importorskip("segyio").open(path, ignore_geometry=True) as file:
        assert file.samples[0] == pytest.approx(1e3 * seconds)


@pytest.mark.parametrize("kind", ["segy", "su"])
def test_a_fractional_interval_survives(path, kind):
    head = bytearray(file_header(40, 62, words={3501: 0x200}))
    head[3272:3280] = struct.pack(">d", 62.5)
    for content in (
        head + records(DATA, dt=62),
        file_header(40, 62, words={3501: 0x200, 3509: 1})
        + extended(records(DATA, dt=62), d145=62.5),
    ):
        traces, layout, _ = read(path, bytes(content))
        assert read(path, rewritten(traces, layout, kind))[1].interval == 62.5
    if kind == "segy":
        assert np.array_equal(samples_in(path), DATA)


@pytest.mark.parametrize("order", "<>")
def test_extension_1_overrides_the_standard_header(path, order):
    body = records(DATA, order, scalel=1, gelev=-12, sdepth=7)
    head = file_header(40, order=order, words={3509 if order == ">" else 3507: 1})
    content = head[:3500] + b"\2" + head[3501:] + extended(body, order, d41=15.25, d97=37.5, q17=77)
    (shot,), _ = shots_in(path, content, positions="coordinates")
    assert shot.number == 77 and shot.gather.sources[0] == pytest.approx([37.5, 0, 7])
    assert shot.gather.receivers[0] == pytest.approx([150, 0, 15.25])


@given(st.integers(181, 237), st.sampled_from(["segy", "su"]))
def test_a_moved_field_survives_a_change_of_byte_order(path, byte, kind):
    body = rows(records(DATA, "<")).copy()
    body[:, byte - 1 : byte + 3] = [0xDC, 5, 0, 0]
    moved = (("receiver-depth", byte, "i4"),)
    once = read(path, file_header(40, order="<") + body.tobytes(), header=moved)
    twice = read(path, rewritten(*once[:2], kind), header=moved)[0]
    assert set(headers.column(twice.headers, (byte, "i4"))) == {1500}
    assert np.array_equal(twice.data, DATA)
