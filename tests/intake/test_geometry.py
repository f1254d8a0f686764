import numpy as np
import pytest

from deghost_cli.errors import DeghostError
from deghost_cli.navigation.utm import projected
from tests.intake.tools import places, read, run
from tests.support import file_header, noise, records, shell

CHANNELS = 8
ASTERN = 100 + 25 * np.arange(CHANNELS)
SPREAD = "--group-interval 25 --near-offset 100"
BARE = dict.fromkeys(("offset", "gelev", "sdepth", "scalel", "scalco", "sx", "gx"), 0)
ORIGIN = 450_000 + 6_700_000j


def line(here, numbers, count=CHANNELS, words=None, dead=(), points=None, **fields):
    shots = [
        records(noise(count, 8, n) * (number not in dead), fldr=number, ep=point, **BARE | fields)
        for n, (number, point) in enumerate(zip(numbers, points or [0] * 999, strict=False))
    ]
    (here / "in").write_bytes(file_header(8, words=words) + b"".join(shots))


def table(here, numbers, sources, heading="shot,x,y", extra=None):
    rows = zip(numbers, sources, extra or [""] * 999, strict=False)
    (here / "nav").write_text(
        "\n".join([heading, *(f"{n},{p.real},{p.imag}{e}" for n, p, e in rows)])
    )


def card(point, place, name="L1", gun=1, second=0, depth=100.0, kind="S", angles=" " * 21):
    grid = " " * 18 if place is None else f"{place.real:9.1f}{place.imag:9.1f}"
    return f"{kind}{name:12}   1{gun} {point:6}{angles}{grid}{depth:6.1f}1231000{second:02}\n"


def placed(here, options="--navigation nav", count=CHANNELS):
    run(f"geometry in out {SPREAD} {options}")
    out = read(here / "out").reshape(-1, count)
    return out, places(out, "sx", "sy")[:, 0], places(out, "gx", "gy")


def straight(count, heading=1j):
    return ORIGIN + 25 * heading * np.arange(count)


def test_a_steady_line_and_nothing_else_changed(here):
    line(here, [7, 8, 10], spare=77, selev=3, scalel=1)
    depths = "--receiver-depth 6.5 --tail-depth 13.5 --source-depth 5 --water-depth 80"
    out, sources, receivers = placed(here, f"--shot-interval 37.5 {depths}")
    assert np.diff(sources).tolist() == [37.5, 75]
    assert (receivers == sources[:, None] - ASTERN).all() and (out["offset"] == ASTERN).all()
    assert (places(out, "cdpx", "cdpy") == sources[:, None] - ASTERN / 2).all()
    assert (out["cdp"] == np.array([[0], [3], [9]]) + 8 - np.arange(8)).all()
    assert (out["gelev"] == -650 - 100 * np.arange(8)).all()
    for name, value in {
        "scalel": -100,
        "sdepth": 500,
        "selev": 300,
        "gwdep": 8000,
        "counit": 1,
    }.items():
        assert (out[name] == value).all()
    before, after = (
        np.fromfile(here / f, "u1", offset=3600).reshape(24, -1) for f in ("in", "out")
    )
    written = {*range(20, 24), *range(36, 52), *range(60, 90), *range(180, 188)}
    assert set(np.flatnonzero((before != after).any(axis=0))) <= written
    assert np.array_equal(placed(here, f"--shot-interval 37.5 {depths} --shots 10")[0], out[2:])


def test_the_cable_follows_a_turn(here):
    arcs, numbers = 25.0 * np.arange(40), range(1, 41)
    line(here, numbers)
    table(
        here,
        numbers,
        ORIGIN + 1000 * np.exp(1j * arcs / 1000),
        "sp,x,y,depth",
        [f",{-100 - a / 10}" for a in arcs],
    )
    out, _, receivers = placed(here)
    behind = arcs[12:, None] - ASTERN
    assert abs(receivers[12:] - ORIGIN - 1000 * np.exp(1j * behind / 1000)).max() < 0.05
    assert (out["offset"][12:] == np.rint(2000 * np.sin(ASTERN / 2000))).all()
    assert abs(out["gwdep"][12:] / 100 - 100 - behind / 10).max() < 0.02
    assert abs(receivers[0] - ORIGIN - 1000 + 1j * ASTERN).max() < 4  # straight on before the start
    assert (np.diff(out["cdp"], axis=0) == 2).all()


def test_scattered_fixes_leave_the_cable_its_length(here):
    rng, numbers = np.random.default_rng(0), range(300)
    line(here, numbers)
    table(here, numbers, ORIGIN + 2 * np.arange(300) + rng.normal(size=(300, 2)) @ [1, 1j])
    _, sources, receivers = placed(here)
    assert abs(abs(receivers - sources[:, None]) - ASTERN).max() < 0.3
    assert abs(receivers.imag - ORIGIN.imag).max() < 3


@pytest.mark.parametrize("labelled", [True, False])
def test_two_guns_tow_the_cable_between_them(here, labelled):
    truth = straight(12) + 25 * (-1) ** np.arange(12)
    line(here, range(12))
    cards = [card(n, truth[n], gun=1 + n % 2 * labelled) for n in range(12) if n != 5]
    (here / "nav").write_text("".join(cards))
    _, sources, receivers = placed(here)
    assert abs(sources - truth).max() < 0.01
    assert abs(receivers - straight(12)[:, None] + 1j * ASTERN).max() < 0.01


@pytest.mark.parametrize(
    ("numbers", "points", "in_file", "options"),
    [
        ([9, 8, 7, 6], [9, 8, 7, 6], None, ""),
        ([10, 20, 30, 40], [10, 20, 30, 40], None, ""),
        ([1, 2, 3, 4], [508, 506, 504, 502], None, "--shot-point 2=506:-2"),
        ([1, 2, 3, 4], [3, 4, 5, 6], [3, 4, 5, 6], ""),
        ([1, 1, 1, 1], [93, 92, 91, 90], [93, 92, 91, 90], ""),
    ],
)
def test_numbers_that_fall_step_or_differ(here, numbers, points, in_file, options):
    line(here, numbers, points=in_file)
    order = np.argsort(points)
    table(here, np.array(points)[order], straight(4)[order], "SP,Easting,Northing")
    out, sources, receivers = placed(here, f"--navigation nav {options}")
    assert (sources == straight(4)).all() and (receivers == sources[:, None] - 1j * ASTERN).all()
    assert out["cdp"][:, -1].tolist() == [1, 3, 5, 7]


def test_p190_with_lines_vessels_feet_and_a_clock(here):
    line(here, [1, 2, 3])
    cards = ["H2000GRID UNITS                 2FEET                     0.304800000000\n"]
    for name, x in (("A", 1000), ("B", 5000)):
        for n in (3, 2, 1):
            cards += [
                card(n, x + 100j * n, name, second=9 - n),
                card(n, 7j, name, kind="V"),
                "R   1  1.0\n",
            ]
    (here / "nav").write_bytes("".join(c[:-1].ljust(80) for c in cards).encode("cp037"))
    with pytest.raises(DeghostError, match="lines A, B; give --line"):
        placed(here)
    out, sources, receivers = placed(here, "--navigation nav --line B")
    assert sources == pytest.approx(0.3048 * (5000 + 100j * np.arange(1, 4)))
    assert receivers == pytest.approx(sources[:, None] + 1j * ASTERN)
    assert (out["swdep"] == 10_000).all()


def test_two_sail_lines_in_one_file(here, capsys):
    truth = np.r_[straight(5), straight(5)[::-1] + 900]
    line(here, range(10))
    table(here, range(10), truth)
    out, _, receivers = placed(here)
    assert (receivers == truth[:, None] + 1j * np.repeat([[-1], [1]], 5, axis=0) * ASTERN).all()
    assert (
        out["cdp"][5:].min() == out["cdp"][:5].max() + 1 and "2 passes" in capsys.readouterr().err
    )


def test_degrees(here, capsys):
    # The quarter meridian's table gives 4 984 944.378 m to 45 degrees.
    assert projected(np.array([[3.0, 45.0]]))[0][0] == pytest.approx(
        [5e5, 0.9996 * 4984944.378], abs=0.01
    )
    assert projected(np.array([[-6.0, -1e-12]]))[0][0] == pytest.approx([166021.443, 1e7], abs=0.01)
    line(here, range(3))
    table(here, range(3), 45 + np.arange(3) / 3600 + 3j, "shot,lat,lon")
    sources = placed(here)[1]
    assert np.diff(sources) == pytest.approx(30.87j * 0.9996, abs=0.02)
    assert "31N" in capsys.readouterr().err
    (here / "nav").write_text(
        "".join(card(n, None, angles=f"45 0{n:5.2f}N  3 0 0.00E") for n in range(3))
    )
    assert (placed(here)[1] == sources).all()


def test_feet(here):
    line(here, range(3), words={3255: 2})
    table(here, range(3), 1000 + 100 * np.arange(3) + 0j, "shot,x (ft),y (ft)")
    out, sources, _ = placed(here, "--navigation nav --source-depth 3.048")
    assert sources.tolist() == [1000, 1100, 1200] and (out["sdepth"] == 1000).all()
    assert (out["offset"] == np.rint(ASTERN / 0.3048)).all()


def test_missing_wild_and_repeated_fixes(here, capsys):
    line(here, range(20))
    numbers = [1, 2, 2, 3, *range(6, 20)]
    table(here, numbers, np.where(np.array(numbers) == 9, 0, straight(20)[numbers]))
    assert abs(placed(here)[1] - straight(20)).max() < 0.01
    said = capsys.readouterr().err
    assert "3 of 20 shots missing from nav were interpolated: 4, 5, 9" in said
    assert "was extrapolated: 0" in said and "off the track" in said


@pytest.mark.parametrize(
    ("numbers", "sources", "words"),
    [
        ([0, 1, 18, 19], None, "16 shots in a row .* --max-gap 16"),
        (range(100, 120), None, "shot 0: point 0 is missing .* --shot-point"),
        (range(10), None, "shot 13"),
        ([0, 1, 2, 10, 18, 19], None, "lacks 14 of the 20"),
        ([*range(20), 3], straight(21), "lines 5 and 22"),
        (range(20), 4 + 60j + 1e-4 * np.arange(20), "degrees"),
        (range(20), np.full(20, ORIGIN), "do not move"),
    ],
)
def test_navigation_that_will_not_do(here, numbers, sources, words):
    line(here, range(20))
    table(here, numbers, straight(120)[list(numbers)] if sources is None else sources)
    with pytest.raises(DeghostError, match=words):
        placed(here)
    assert not list(here.glob("*out*"))


@pytest.mark.parametrize("interleaved", [True, False])
def test_a_second_sensor_and_dead_and_auxiliary_traces(here, interleaved):
    group, second = divmod(np.arange(16), 2) if interleaved else divmod(np.arange(16), 8)[::-1]
    codes = np.r_[4, np.where(np.isin(np.arange(16), (0, 13)), 2, 11 + second)]
    line(here, [1, 2, 3], 17, dead=[1], trid=codes)
    out = placed(here, "--shot-interval 25 --receiver-depth 9", 17)[0]
    before = read(here / "in").reshape(3, 17)
    assert np.array_equal(out[:, 0], before[:, 0]) and np.array_equal(out["data"], before["data"])
    assert (out["offset"][:, 1:] == ASTERN[group]).all() and (out["gelev"][:, 1:] == -900).all()
    assert (out["trid"] == codes).all() and (np.diff(out["gx"][:, 1:], axis=0) == 2500).all()


def test_a_lone_vz_file_and_a_shot_that_lost_its_first_channels(here):
    line(here, [1], trid=12)
    with (here / "in").open("ab") as file:
        file.write(records(noise(6, 8), fldr=2, trid=12, tracf=np.arange(3, 9), **BARE))
    run(f"geometry in out {SPREAD} --shot-interval 25")
    assert read(here / "out")["offset"].tolist() == [*ASTERN, *ASTERN[2:]]


def test_several_cables(here):
    line(here, [1, 2], 16, tracf=np.tile(np.arange(8) + 1, 2))
    with pytest.raises(DeghostError, match="--cable-count"):
        placed(here, "--shot-interval 25")
    _, sources, receivers = placed(
        here, "--shot-interval 25 --cable-count 2 --cable-spacing 100", 16
    )
    assert (receivers - sources[:, None] == np.r_[-ASTERN - 50j, -ASTERN + 50j]).all()


def test_offsets_from_the_headers_and_pipes(here):
    line(here, [1, 2, 3], offset=-ASTERN[::-1])
    table(here, [1, 2, 3], straight(3))
    shell("cat in | deghost geometry --navigation <(cat nav) >out", here)
    assert (read(here / "out")["offset"].reshape(3, -1) == ASTERN[::-1]).all()
    assert "geometry --navigation" in (here / "out").read_bytes()[:3200].decode("cp037")


def test_a_kink_and_a_sea_bed_above_the_cable_are_named(here, capsys):
    line(here, range(3))
    table(here, range(3), straight(3) + [0, 50, 0], "shot,x,y,depth", [",6"] * 3)
    placed(here, "--navigation nav --receiver-depth 15")
    said = capsys.readouterr().err
    assert "turns by 127 degrees at point 1" in said and "6 m is above the cable" in said


def test_channel_1_at_the_tail_after_a_dead_shot(here):
    astern = 100 + 25 * np.arange(24)[::-1]
    late = 0.004 * np.arange(200) - np.hypot(astern, 200)[:, None] / 1500
    data = np.exp(-((late / 0.02) ** 2)) * np.cos(200 * late)
    shots = (records(data * (n > 1), fldr=n, **BARE) for n in (1, 2, 3))
    (here / "in").write_bytes(file_header(200) + b"".join(shots))
    assert (placed(here, "--shot-interval 25", 24)[0]["offset"] == astern).all()
    out = placed(here, "--shot-interval 25 --first-channel near", 24)[0]
    assert (out["offset"] == astern[::-1]).all()
