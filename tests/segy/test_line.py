import numpy as np
import pytest

from deghost_cli.errors import DeghostError
from deghost_cli.geometry import cable_rows
from deghost_cli.segy import grouping
from tests.support import file_header, noise, records, shots_in

DATA, X = noise(), 100 + 12.5 * np.arange(16)
HEAD, NO_PLACES = file_header(40), {"sx": 0, "gx": 0}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "in.sgy"


@pytest.mark.parametrize(
    ("head", "fields", "options"),
    [
        (HEAD, {}, {}),
        (HEAD, {"gelev": 1500, "sdepth": 0, "selev": -700}, {}),
        (HEAD, {"scalel": 0, "gelev": -15, "sdepth": 7}, {}),
        (HEAD, NO_PLACES, {}),
        (HEAD, {"counit": 3}, {}),
        (HEAD, {"scalco": 1}, {}),
        (HEAD, {"scalco": 0, "sx": 50, "gx": 50 + X}, {}),
        (
            HEAD,
            {
                "gx": (5000 + 100 * X) * (X != 200),
                "sx": 5000 * (X != 200),
                "gelev": -1500 * (X != 200),
            },
            {},
        ),
        (
            HEAD,
            {"counit": 2, "scalco": -1000, "sx": 0, "gx": X / 15.5 * 1e3, "sy": 216e6, "gy": 216e6},
            {},
        ),
        (HEAD, {"gx": 5000 + 300 * X}, {"positions": "offsets"}),
        (HEAD, {**NO_PLACES, "offset": 0}, {"group_interval": 12.5, "near_offset": 100.0}),
        (HEAD, {"gelev": 0, "spare": 1500}, {"header": (("receiver-depth", 235, "i4"),)}),
        (
            file_header(40, words={3255: 2}),
            {"gelev": -4921, "sdepth": 2297, "offset": X / 0.3048, "gx": 5000 + 100 * X / 0.3048},
            {},
        ),
    ],
    ids=[
        "clean",
        "signs",
        "no-scalar",
        "rounded-offsets",
        "false-degrees",
        "lost-scalar",
        "rounded-coordinates",
        "blank-header",
        "arc-seconds",
        "overruled",
        "given",
        "moved",
        "feet",
    ],
)
def test_geometry_as_people_write_it(path, head, fields, options):
    (shot,), _ = shots_in(path, head + records(DATA, **fields), **options)
    assert shot.gather.distances == pytest.approx(X, abs=0.12)
    assert shot.gather.receivers[:, 2] == pytest.approx(15, abs=0.01)
    assert shot.gather.sources[:, 2] == pytest.approx(7, abs=0.01)


def test_a_clean_file_draws_no_remark(path):
    assert shots_in(path, HEAD + records(DATA))[1] == ""


def test_a_moved_field_in_a_little_endian_file(path):
    content = file_header(40, order="<") + records(DATA, "<", gelev=0, spare=1500)
    (shot,), _ = shots_in(path, content, header=(("receiver-depth", 235, "i4"),))
    assert shot.gather.receivers[0, 2] == 15


def test_unsigned_split_spread(path):
    x = 25.0 * np.r_[-8:0, 1:9]
    (shot,), said = shots_in(path, HEAD + records(DATA, offset=abs(x), **NO_PLACES))
    assert shot.gather.offsets[:, 0] == pytest.approx(x) and "split spread" in said


@pytest.mark.parametrize(
    "fields",
    [
        lambda n: {"fldr": n + 1},
        lambda n: {"fldr": 0, "ep": n + 1},
        lambda n: {"ep": n + 1},
        lambda n: {"fldr": 0, "sx": 5000 + n * 2500, "gx": 5000 + n * 2500 + 100 * X},
    ],
    ids=["record", "source-point", "stuck-record", "position"],
)
def test_shots_are_found(path, fields):
    shots, _ = shots_in(path, HEAD + b"".join(records(DATA, **fields(n)) for n in range(3)))
    assert [len(shot.traces) for shot in shots] == [16, 16, 16]


def test_common_receiver_gathers_are_found(path):
    body = b"".join(
        records(DATA, fldr=np.arange(16) + 1, gx=at, sx=at + 100 * X) for at in (10, 9000)
    )
    shots, said = shots_in(path, HEAD + body)
    assert len(shots) == 2 and "common-receiver" in said
    assert shots[1].gather.distances == pytest.approx(X)


@pytest.mark.parametrize(
    "order",
    [np.arange(48), np.r_[:16, 31:15:-1, 32:48], np.arange(48).reshape(3, 16).T.ravel()],
    ids=["by-cable", "serpentine", "by-channel"],
)
def test_cables_are_found(path, order):
    x, y = np.tile(X, 3)[order], np.repeat([-50, 0, 50], 16)[order]
    (shot,), _ = shots_in(
        path, HEAD + records(noise(48), gx=5000 + 100 * x, gy=100 * y, offset=np.hypot(x, y))
    )
    assert sorted(set(y[rows]).pop() for rows in cable_rows(shot.gather)) == [-50, 0, 50]
    assert all(np.array_equal(x[rows], X) for rows in cable_rows(shot.gather))


def test_dead_broken_and_auxiliary_traces(path):
    data = DATA.copy()
    data[5, 3] = np.inf
    (shot,), said = shots_in(path, HEAD + records(data, trid=np.r_[9, 2, [1] * 14]))
    assert "trace 6 holds NaN" in said
    assert np.flatnonzero(~shot.gather.live).tolist() == [0, 4]
    assert np.array_equal(shot.rewritten(0.0).data[0], DATA[0])


def test_p_and_vz_in_one_stream_with_a_dead_geophone(path):
    content = HEAD + records(DATA, trid=11) + records(-DATA, trid=np.r_[2, [12] * 15])
    (shot,), _ = shots_in(path, content)
    assert len(shot.traces) == 16 and shot.gather.second.sensor == "vz"
    assert np.array_equal(shot.gather.second.data[1:], -DATA[1:])


@pytest.mark.parametrize(
    "other",
    [
        HEAD + records(DATA[:15]),
        HEAD + records(DATA, fldr=2),
        file_header(39) + records(DATA[:, 1:]),
        HEAD + records(DATA, gx=5000 + 100 * X[::-1], offset=X[::-1]),
        HEAD + records(DATA) + records(DATA, fldr=2),
    ],
    ids=range(5),
)
def test_a_second_file_that_does_not_match(path, other):
    vz = path.with_name("vz.sgy")
    vz.write_bytes(other)
    with pytest.raises(DeghostError, match="vz.sgy.* does not match"):
        raise DeghostError(shots_in(path, HEAD + records(DATA), (str(vz), "vz"))[0][0].fault)


def test_a_range_of_shots(path):
    content = HEAD + b"".join(records(DATA, fldr=n) for n in range(101, 108))
    assert [s.number for s in shots_in(path, content, shots=(102, 106, 2))[0]] == [102, 104, 106]
    with pytest.raises(DeghostError, match="numbered 101 to 107"):
        shots_in(path, shots=(1, 5, 1))


def test_a_gather_without_end_is_refused(path, monkeypatch):
    monkeypatch.setattr(grouping, "MOST_TRACES", 40)
    with pytest.raises(DeghostError, match="--header shot=BYTE"):
        shots_in(path, HEAD + records(DATA, fldr=0) * 3)
