import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deghost_cli.errors import DeghostError
from deghost_cli.report import Report
from deghost_cli.segy import headers, samples
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.options import ReadOptions
from deghost_cli.segy.readers import Reader
from deghost_cli.segy.writer import Encoder, new_layout
from tests.support import file_header, noise, records, shots_in

DATA = noise()
KINDS = {code: kind for code, (_, kind) in samples.FORMATS.items() if code not in (1, 7, 15)}


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("segy") / "in.sgy"


def read(path, content, **options):
    path.write_bytes(content)
    with Reader(str(path), ReadOptions(**options), Report()) as reader:
        return reader.whole()


@given(
    st.sampled_from(sorted(KINDS)), st.sampled_from("<>"), st.integers(1, 40), st.integers(1, 300)
)
def test_every_format_and_byte_order(scratch, code, order, count, length):
    data = noise(count, length)
    traces = read(
        scratch, file_header(length, order=order, code=code) + records(data, order, KINDS[code])
    )
    assert np.array_equal(traces.data, data)
    assert headers.column(traces.headers, "receiver-x")[0] == 15000


@given(st.sampled_from("<>"), st.integers(1, 9), st.sampled_from([1, 257, 700, 1028, 40_000]))
def test_su_in_either_order(scratch, order, count, length):
    data = noise(count, length)
    assert np.array_equal(read(scratch, records(data, order)).data, data)


@pytest.mark.parametrize(
    ("code", "order", "raw", "value"),
    [
        (7, ">", b"\xff\xff\xfe", -2),
        (7, "<", b"\xfe\xff\xff", -2),
        (15, ">", b"\xff\0\1", 16711681),
        (1, ">", b"\xc2\x76\xa0\0", -118.625),
        (1, ">", b"\x42\1\0\0", 1.0),
        (1, "<", b"\0\0\x10\x41", 1),
    ],
)
def test_known_words(code, order, raw, value):
    assert samples.decode(np.frombuffer(raw, np.uint8)[None], code, order)[0, 0] == value


@given(st.floats(width=32, allow_nan=False, allow_infinity=False, allow_subnormal=False))
def test_ibm_round_trip(value):
    back = samples.from_ibm(samples.to_ibm(np.array([value], np.float32)))
    assert back[0] == pytest.approx(value, rel=1e-6, abs=0)


@given(st.binary(min_size=240, max_size=240), st.sampled_from(["segy", "segy-ibm", "su"]))
def test_every_header_byte_survives(scratch, raw, kind):
    head = np.tile(np.frombuffer(raw, np.uint8), (len(DATA), 1))
    head[:, 120:170] = head[:, 204:210] = head[:, 214:216] = 0  # scalings have tests of their own
    encoder = Encoder(new_layout(40, 4000), "entry", kind)
    back = read(scratch, encoder.file_header() + encoder.traces(Traces(head, DATA)), dt=0.004)
    kept = np.r_[:114, 118:240]
    assert np.array_equal(back.headers[:, kept], head[:, kept])
    assert np.array_equal(back.data, DATA)


def test_both_readers_agree(scratch):
    scratch.write_bytes(file_header(40) + records(DATA, spare=np.arange(16) + 7))
    with Reader(str(scratch), ReadOptions(), Report()) as reader:
        assert reader._suits_segyio()
        ours, theirs = (
            Traces.join(list(blocks))
            for blocks in (reader._in_sequence(), reader._through_segyio())
        )
    assert np.array_equal(ours.headers, theirs.headers) and np.array_equal(ours.data, theirs.data)


@given(st.integers(1, 16 * 400 - 1).filter(lambda cut: cut % 400))
def test_any_torn_trace_is_refused(scratch, cut):
    with pytest.raises(DeghostError, match="truncated"):
        read(scratch, (file_header(40) + records(DATA))[:-cut])


@given(st.lists(st.tuples(st.integers(3200, 3840), st.integers(0, 255)), max_size=8))
def test_damaged_headers_give_a_message_or_shots(scratch, damage):
    content = bytearray(file_header(40) + records(DATA))
    for place, value in damage:
        content[place] = value
    try:
        assert shots_in(scratch, bytes(content))[0]
    except DeghostError as fault:
        assert str(fault).startswith(str(scratch))


def stanza(text):
    return text.ljust(3200).encode("cp037")


@pytest.mark.parametrize(
    "content",
    [
        file_header(0) + records(DATA),
        file_header(40) + records(DATA, ns=1500),
        file_header(1500) + records(DATA),
        file_header(40, 0) + records(DATA),
        file_header(40, words={3505: -1})
        + stanza("((A))")
        + stanza("((SEG: EndText))")
        + records(DATA),
        file_header(40, words={3501: 0, 3505: 77, 3271: 9, 3507: 9}) + records(DATA),
        file_header(0, words={3501: 0x200, 3271: 40, 3531: 1})
        + records(DATA, ns=0)
        + stanza("end"),
    ],
    ids=["no-ns", "stale-trace-ns", "stale-file-ns", "no-dt", "uncounted", "junk", "revision-2"],
)
def test_untidy_layouts(scratch, content):
    assert np.array_equal(read(scratch, content).data, DATA)


def test_revision_2_further_headers_are_stepped_over(scratch):
    rows = np.frombuffer(records(DATA), np.uint8).reshape(16, -1)
    body = np.c_[rows[:, :240], np.full((16, 240), 9, np.uint8), rows[:, 240:]].tobytes()
    assert np.array_equal(
        read(scratch, file_header(40, words={3501: 0x200, 3509: 1}) + body).data, DATA
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (file_header(40), "no traces"),
        (b"a,b\n" * 2000, "not SEG-Y"),
        (file_header(40, code=99) + records(DATA), "format code 99"),
        (file_header(40, 0) + records(DATA, dt=0), "--dt"),
        (file_header(40) + records(DATA, dt=2000), "--dt"),
        (file_header(40) + records(DATA, dt=np.r_[[4000] * 15, 2000]), "trace 16"),
    ],
    ids=range(7),
)
def test_bad_files_name_their_cause(scratch, content, words):
    with pytest.raises(DeghostError, match=words):
        read(scratch, content)


def test_ieee_labelled_ibm_is_noticed_and_can_be_overridden(scratch):
    data = np.random.default_rng(0).standard_normal((16, 400)).astype(np.float32)
    content = file_header(400, code=1) + records(data)
    assert "--sample-format" in shots_in(scratch, content)[1]
    assert np.array_equal(read(scratch, content, sample_format="ieee").data, data)


def test_a_file_that_is_emptied_while_it_is_opened_gets_one_line(scratch, monkeypatch):
    monkeypatch.setattr("deghost_cli.segy.readers.Framing", lambda *_: [])
    with pytest.raises(DeghostError, match="in.sgy: was emptied"):
        read(scratch, file_header(DATA.shape[1]) + records(DATA))
