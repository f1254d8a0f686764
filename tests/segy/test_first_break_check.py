"""Geometry and trace codes held against the data and against each other."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deghost_cli.errors import DeghostError
from deghost_cli.segy import samples
from tests.support import arrivals, file_header, poked, records, shots_in

X = 100 + 25.0 * np.arange(32)
DATA = arrivals(X)
HEAD, NO_PLACES = file_header(DATA.shape[1]), {"sx": 0, "gx": 0}
NOMINAL = {"group_interval": 25.0, "near_offset": 100.0}
EAST, ONE = 4e5, np.arange(32) == 20


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("first-breaks") / "in.sgy"


def shot(data=DATA, x=X, **fields):
    return records(data, **{"offset": x, "sx": 100 * EAST, "gx": 100 * (EAST + x)} | fields)


def as_floats(kind, **fields):
    body = shot(**fields)
    for byte, values in ((73, EAST + 0 * X), (81, EAST + X), (41, -15 + 0 * X)):
        words = samples.to_ibm(values) if kind == "ibm" else values.astype("f4").view("u4")
        body = poked(body, 32, **{f"u4_{byte}": words})
    return body


MISLEADING = {
    "tail-first-headers": (shot(x=X[::-1]), "in reverse"),
    "tail-first-offsets": (shot(x=X[::-1], **NO_PLACES), "in reverse"),
    "coordinates-reversed": (shot(gx=100 * (EAST + X[::-1])), "offsets are used"),
    "antenna-for-gun": (shot(sx=100 * (EAST - 300)), "offsets are used"),
    "offsets-in-feet": (shot(offset=X / 0.3048), "coordinates are used"),
    "offsets-in-decimetres": (shot(offset=X * 10), "coordinates are used"),
    "coordinates-in-feet": (shot(sx=100 * EAST, gx=100 * (EAST + X / 0.3048)), "0.3048"),
    "no-scalar-or-offsets": (shot(scalco=0, offset=0), "factor of 0.01"),
    "no-source": (shot(sx=0), "no source coordinates"),
    "coarse-coordinates": (shot(scalco=100, sx=EAST / 100, gx=(EAST + X) / 100), "coarse"),
    "ieee-fields": (as_floats("f4"), "hold floats"),
    "ieee-fields-no-offsets": (as_floats("f4", offset=0), "hold floats"),
    "antenna-near-gun": (shot(sx=100 * (EAST - 100)), "offsets are used"),
    "scalar-ten-out": (shot(scalco=-10, offset=0), "factor of 0.1"),
    "wild-first-offset": (shot(x=np.r_[900, X[1:]], **NO_PLACES), "out of line"),
    "only-decimetres": (shot(offset=10 * X, **NO_PLACES), "factor of 0.1"),
    "wild-pair": (shot(gx=100 * (EAST + X + 999 * (ONE | np.roll(ONE, 1)))), "out of line"),
    "wild-depth": (shot(gelev=-1500 - 8499 * ONE), "receiver depth of 99.99"),
    "wild-gun-depth": (shot(sdepth=700 + 9000 * ONE), "source depth"),
}


@pytest.mark.parametrize("name", MISLEADING)
def test_the_reading_that_the_data_supports_wins_and_is_named(path, name):
    body, words = MISLEADING[name]
    (one,), said = shots_in(path, HEAD + body)
    assert one.gather.distances == pytest.approx(X, abs=0.6) and words in said
    assert one.gather.receivers[:, 2] == pytest.approx(15)
    assert one.gather.sources[:, 2] == pytest.approx(7)


def head_wave(x):
    return 0.1 * arrivals(x * 0.3, water_depth=0, direct=0) + arrivals(x, water_depth=12)


@pytest.mark.parametrize(
    ("data", "x", "fields"),
    [
        (head_wave(X + 300), X + 300, {}),
        (DATA + 0.1 * arrivals(X[::-1] - 80, water_depth=0, direct=0) * 2, X, {}),
        (DATA[np.r_[0, 22:32]], X[np.r_[0, 22:32]], {}),
        (DATA.repeat(2, axis=0), X.repeat(2), {"gelev": np.tile([-1500, -2000], 32)}),
    ],
    ids=["hard-sea-bed", "another-boat", "gap-after-the-near-trace", "over-and-under"],
)
def test_a_sound_but_unusual_shot_is_left_alone(path, data, x, fields):
    (one,), said = shots_in(path, HEAD + shot(data, x, **fields))
    assert one.gather.distances == pytest.approx(x, abs=0.01) and not said


@pytest.mark.parametrize(
    ("rows", "fields"),
    [
        (np.arange(32), {"tracf": 2 * np.arange(32) + 1, "trid": 11}),
        (np.arange(32), {"tracf": np.where(ONE, 999, np.arange(32) + 1)}),
        (np.r_[31:27:-1, 23:-1:-1], {"tracf": np.r_[1:5, 9:33]}),
    ],
    ids=["one-sensor-of-two", "wild-channel", "tail-first-with-a-gap"],
)
def test_a_nominal_spread_by_untidy_channel_numbers(path, rows, fields):
    content = HEAD + shot(DATA[rows], 0 * rows, **NO_PLACES, **fields)
    assert shots_in(path, content, **NOMINAL)[0][0].gather.distances == pytest.approx(X[rows])


def test_a_wild_head_of_a_cable_goes_back_to_its_own_cable(path):
    x, y = np.tile(X, 2), np.repeat([0, 100], 32)
    wild = {"gx": 100 * (EAST + x + 3000 * (np.arange(64) == 32)), "gy": 100 * y, "offset": 0}
    (one,), _ = shots_in(path, HEAD + shot(arrivals(np.hypot(x, y)), x, **wild))
    assert one.gather.offsets == pytest.approx(np.c_[x, y], abs=0.01)


@pytest.mark.parametrize("row", [0, 20, 31, 32, 63])
def test_a_wild_shot_number_anywhere(path, row):
    numbers = np.where(np.arange(64) == row, 70, np.repeat([1, 2], 32))
    shots, _ = shots_in(path, HEAD + shot(fldr=numbers[:32]) + shot(fldr=numbers[32:]))
    assert [(one.number, len(one.rows)) for one in shots] == [(1, 32), (2, 32)]


def test_doubts_that_cannot_be_mended_are_named(path):
    assert "depth of 150 m" in shots_in(path, HEAD + shot() + shot(fldr=2, gelev=-15000))[1]
    cables = HEAD + shot(np.tile(DATA, (3, 1)), np.zeros(96), **NO_PLACES)
    assert "several cables" in shots_in(path, cables, **NOMINAL)[1]


def test_a_stale_count_of_auxiliary_traces_takes_no_hydrophone(path):
    head = file_header(DATA.shape[1], words={3213: 30, 3215: 2})
    assert len(shots_in(path, head + shot(offset=0, **NO_PLACES), **NOMINAL)[0][0].rows) == 32


def test_ibm_floats_in_a_header(path):
    moved = (("receiver-depth", 41, "ibm"),)
    (one,), said = shots_in(path, HEAD + as_floats("ibm"), header=moved)
    assert one.gather.receivers[:, ::2] == pytest.approx(np.c_[EAST + X, 15 + 0 * X])


@pytest.mark.parametrize("direct", [0, 1])
def test_a_clean_shot_over_a_steep_sea_bed_draws_no_remark(path, direct):
    data = arrivals(X, water_depth=900, dip=-14, direct=direct)
    (one,), said = shots_in(path, HEAD + shot(data))
    assert one.gather.distances == pytest.approx(X) and not said


@pytest.mark.parametrize(("step", "far"), [(1, False), (-1, True)])
@pytest.mark.parametrize("direct", [0, 1])
def test_the_first_arrivals_tell_which_end_is_channel_1(path, step, far, direct):
    content = HEAD + shot(arrivals(X, direct=direct)[::step], offset=0, **NO_PLACES)
    (one,), said = shots_in(path, content, **NOMINAL)
    assert one.gather.distances == pytest.approx(X[::step]) and ("at the tail" in said) == far
    for end, wanted in (("near", X), ("far", X[::-1])):
        (one,), _ = shots_in(path, first_channel=end, **NOMINAL)
        assert one.gather.distances == pytest.approx(wanted)


def test_a_direct_wave_that_soon_fades_outranks_a_sea_bed_that_rises_astern(path):
    data = arrivals(X, water_depth=1000, dip=-28, direct=(X < 220)[:, None])
    data[:, 0] += 0.3  # a time break's leak
    (one,), said = shots_in(path, HEAD + shot(data, offset=0, **NO_PLACES), **NOMINAL)
    assert one.gather.distances == pytest.approx(X) and not said


def test_noise_cannot_tell_which_end_and_says_so(path):
    data = np.random.default_rng(0).standard_normal(DATA.shape)
    assert "--first-channel" in shots_in(path, HEAD + shot(data, offset=0), **NOMINAL)[1]


def test_feet_that_are_not_labelled(path):
    feet = {"x": X / 0.3048, "gelev": -4921}
    (one,), said = shots_in(path, HEAD + shot(**feet))
    assert one.gather.distances == pytest.approx(X, abs=0.1) and "in feet" in said
    assert one.gather.receivers[:, 2] == pytest.approx(15, abs=0.01)
    (one,), _ = shots_in(path, HEAD + shot(arrivals(X, direct=0), **feet))
    assert one.gather.distances == pytest.approx(X, abs=0.1)


def test_receivers_on_a_map_with_nothing_to_place_the_source(path):
    assert "no source coordinates" in shots_in(path, HEAD + shot(sx=0, offset=0))[0][0].fault


@pytest.mark.parametrize("step", [0.78125, 1.5625, 3.125])
def test_short_groups_in_whole_metres(path, step):
    x = 20 + step * np.arange(32)
    (one,), _ = shots_in(path, HEAD + shot(arrivals(x), x, **NO_PLACES))
    assert one.gather.distances == pytest.approx(x, abs=0.15)


@given(
    st.integers(0, 31),
    st.sampled_from(["sx", "gx", "gy", "offset"]),
    st.sampled_from([-9e3, 1700, 1.5e7]),
    st.integers(0, 2),
)
def test_any_one_wild_position_is_mended_and_splits_no_shot(path, row, field, size, which):
    parts = []
    for n in range(3):
        fields = {
            "sx": 100 * (EAST - 25 * n),
            "gx": 100 * (EAST - 25 * n + X),
            "gy": 0,
            "offset": X,
        }
        fields |= NO_PLACES if field == "offset" else {}
        wild = size * (np.arange(32) == row) * (n == which) * (1 if field == "offset" else 100)
        parts.append(shot(fldr=n + 1, **fields | {field: fields[field] + wild}))
    shots, said = shots_in(path, HEAD + b"".join(parts))
    assert [one.gather.distances for one in shots] == [pytest.approx(X, abs=0.01)] * 3
    assert f"trace {row + 1} of shot {which + 1}" in said


def test_an_image_is_not_placed_by_a_mended_coordinate_unasked(path):
    content = HEAD + shot(gx=100 * (EAST + X + 5000 * ONE))
    assert (
        "trace 21 has a receiver coordinate" in shots_in(path, content, for_image=True)[0][0].fault
    )
    assert shots_in(path, for_image=True, positions="mended")[0][0].gather


def test_a_wild_shot_number_and_two_swapped_traces_do_no_harm(path):
    order = np.r_[:5, 25, 6:25, 5, 26:32]
    (one,), _ = shots_in(path, HEAD + shot(DATA[order], X[order], fldr=1 + 70 * ONE))
    assert one.gather.distances == pytest.approx(X[order])


def test_the_boats_position_alone_puts_shots_on_a_line(path):
    body = [shot(fldr=n + 1, sx=100 * (EAST + 15 * n), sy=2000 * n, gx=0) for n in range(3)]
    shots, _ = shots_in(path, HEAD + b"".join(body))
    assert [one.gather.sources[0, 0] for one in shots] == pytest.approx([0, -25, -50])


@pytest.mark.parametrize("fields", [{"fldr": 1}, {"fldr": 1, **NO_PLACES}, {}], ids=range(3))
def test_midpoint_order_is_refused_with_its_cure(path, fields):
    number, x = np.repeat(np.arange(12), 32), np.tile(X, 12)
    order = np.lexsort((x, x / 2 - 25 * number))
    number, x = number[order], x[order]
    places = {"sx": 100 * (EAST - 25 * number), "gx": 100 * (EAST - 25 * number + x)}
    body = shot(np.tile(DATA, (12, 1))[order], x, **{"fldr": number + 1} | places | fields)
    with pytest.raises(DeghostError, match="join --sort"):
        raise DeghostError(shots_in(path, HEAD + body)[0][0].fault)


def test_a_shot_in_two_parts_is_named(path):
    parts = [shot(DATA[:16], X[:16]), shot(fldr=2), shot(DATA[16:], X[16:])]
    assert "shot 1 comes again" in shots_in(path, HEAD + b"".join(parts))[1]


TEXT = np.frombuffer((b"FIX 0101 LAT 60.0 LON 4.0 " * 200)[: 4 * DATA.shape[1]], ">f4")
PULSE = np.arange(DATA.shape[1]) == 3
HISS = np.random.default_rng(1).standard_normal(DATA.shape[1])


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize("placed", [True, False])
@pytest.mark.parametrize(("trace", "counted"), [(TEXT, 0), (PULSE, 0), (HISS, 2)], ids=range(3))
def test_a_recorders_own_traces_stay_out_whatever_their_code(path, trace, counted, placed, first):
    bare = {"offset": 0, **NO_PLACES}
    parts = [
        shot(**{} if placed else bare),
        records(np.tile(trace, (2, 1)), tracf=[33, 34], **bare),
    ]
    head = file_header(len(trace), words={3213: 32, 3215: counted})
    content = head + b"".join(parts[:: -1 if first else 1])
    (one,), said = shots_in(path, content, **{} if placed else NOMINAL)
    assert np.array_equal(one.gather.data, DATA) and "auxiliary" in said
    assert one.gather.distances == pytest.approx(X) and len(one.traces) == 34


def test_a_seismic_trace_with_a_blank_header_stays_in(path):
    known = np.arange(32) < 31
    body = shot(offset=X * known, sx=100 * EAST * known, gx=100 * (EAST + X) * known)
    assert shots_in(path, HEAD + body)[0][0].gather.distances == pytest.approx(X)


@pytest.mark.parametrize(
    ("code", "used", "named"),
    [(16385, 32, False), (-1, 32, True), (77, 32, True), (9, 31, True), (14, 31, True)],
)
def test_no_seismic_trace_is_passed_over_in_silence(path, code, used, named):
    (one,), said = shots_in(path, HEAD + shot(trid=np.where(ONE, code, 1)))
    assert len(one.rows) == used and (f"code {code}" in said) == named


def test_a_rotated_vertical_sensor_is_a_vz(path):
    (one,), _ = shots_in(path, HEAD + shot(trid=11) + shot(-DATA, trid=15))
    assert one.gather.second.sensor == "vz" and np.array_equal(one.gather.second.data, -DATA)


SPOILT = st.tuples(
    st.sampled_from([8, 12, 28, 36, 40, 68, 72, 80, 88, 108, 168, 204]),
    st.sampled_from([slice(None), slice(5, 6), slice(0, None, 2)]),
    st.binary(min_size=4, max_size=4),
)


@pytest.mark.filterwarnings("error")
@given(
    st.sampled_from([1, 2, 9]),
    st.lists(SPOILT, max_size=4),
    st.sampled_from([{}, NOMINAL, {"first_channel": "far"}, {"positions": "offsets"}]),
)
def test_any_spoilt_headers_give_a_message_or_finite_positions(path, count, spoilt, options):
    body = b"".join(shot(DATA[:count], X[:count], fldr=n + 1) for n in range(3))
    rows = np.frombuffer(body, np.uint8).reshape(3 * count, -1).copy()
    for byte, which, value in spoilt:
        rows[which, byte : byte + 4] = list(value)
    try:
        shots, _ = shots_in(path, HEAD + rows.tobytes(), **options)
    except DeghostError as fault:
        assert str(fault).startswith(str(path))
    else:
        assert all(np.isfinite(one.gather.offsets).all() for one in shots if one.gather)
