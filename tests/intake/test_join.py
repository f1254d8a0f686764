import gzip

import numpy as np
import pytest

from deghost_cli.errors import DeghostError
from deghost_cli.segy import history
from tests.intake.tools import places, read, run
from tests.support import file_header, noise, records, shell

OFFSETS = 100 + 25 * np.arange(6)


def shot(number, samples=8, **fields):
    x = 10_000 - 25 * number
    usual = {"fldr": number, "sx": 100 * x, "gx": 100 * (x + OFFSETS), "offset": OFFSETS}
    return records(noise(6, samples, number), **usual | fields)


def save(path, traces, entry=None, samples=8, **header):
    head = file_header(samples, **header)
    text = history.recorded(head[:3200], (), entry)[0] if entry else head[:3200]
    path.write_bytes(text + head[3200:] + b"".join(traces))


def joined(here, arguments):
    run(f"join {arguments} --output out")
    return (here / "out").read_bytes()[3600:]


def test_more_files_than_may_be_open_and_a_pipe(here):
    for n in range(60):
        save(here / f"s{n}", [shot(n), shot(60 + n)])
    shell("mv s7 t; ulimit -n 24; cat t | deghost join s* - >out", here)
    assert (here / "out").read_bytes()[3600:] == b"".join(map(shot, range(120)))


@pytest.mark.parametrize("numbers", [range(1, 7), range(6, 0, -1)])
def test_interleaved_pieces_get_one_history(here, numbers):
    for n in (0, 1):
        save(
            here / f"p{n}",
            map(shot, numbers[n::2]),
            f"1.0 deghost-kw --side both --shots {n + 1}:6:2",
        )
    assert joined(here, "p1 p0") == b"".join(map(shot, numbers))
    text = (here / "out").read_bytes()[:3200]
    first, second = history.entries(text, ())
    assert first.split(" #")[0] == "1.0 deghost-kw --side both" and " join" in second
    assert "MY OWN CARD" in text.decode("cp037")


@pytest.mark.parametrize(
    ("traces", "header", "words"),
    [
        ([shot(3, 9)], {"samples": 9}, "b: does not match a: it has 9 samples"),
        ([shot(3, dt=2000)], {"interval": 2000}, "b: .* interval of 2000"),
        ([shot(3)], {"words": {3255: 2}}, "b: .* feet"),
        ([shot(3, counit=2)], {}, "b: .* arc seconds"),
        ([shot(2), shot(3)], {}, "duplicate of shot 2 in [ab]"),
        ([shot(1, ep=5)], {}, "--header shot=17"),
        ([shot(3), shot(5), shot(4)], {}, "b: is not in shot order: trace 13 .* --sort"),
        ([shot(4), shot(3)], {}, "b: .* fall"),
        (
            [shot(3)],
            {"entry": "1.0 deghost-kw --side both"},
            "b: .* deghost-kw, not nothing.* --force",
        ),
    ],
    ids=range(9),
)
def test_files_that_do_not_match(here, traces, header, words):
    save(here / "a", [shot(1), shot(2)])
    save(here / "b", traces, **header)
    with pytest.raises(DeghostError, match=words):
        joined(here, "a b")
    assert not list(here.glob("*out*"))


def test_shots_with_one_number_or_none(here):
    for n, name in enumerate(("s9", "s10", "s11"), 1):
        save(here / name, [shot(n, fldr=0)])
    whole = b"".join(map(shot, (1, 2, 3)))
    assert joined(here, "s10 s11 s9 --renumber") == whole
    assert joined(here, "s9 s11 s10 --renumber")[: len(whole) * 2 // 3] == shot(1) + shot(3, fldr=2)
    save(here / "all", [shot(n, fldr=1, sx=0) for n in (1, 2, 3)])
    assert joined(here, "all --traces-per-shot 6") == b"".join(shot(n, sx=0) for n in (1, 2, 3))


@pytest.mark.parametrize("lost", [{}, {"fldr": 1}, {"tracf": 0}, {"fldr": 0, "tracf": 0}])
@pytest.mark.parametrize("keys", ["midpoint", "channel", "none"])
def test_sorting_restores_the_shots(here, lost, keys):
    save(here / "in", [shot(n, **lost) for n in range(1, 9)])
    traces = read(here / "in")
    key = {
        "midpoint": traces["sx"] + traces["gx"],
        "channel": -traces["offset"],
        "none": traces["data"][:, 0],
    }[keys]
    save(here / "in", [traces[row].tobytes() for row in np.argsort(key)])
    assert joined(here, "in --sort") == b"".join(shot(n, **lost | {"fldr": n}) for n in range(1, 9))


def test_sorting_keeps_cables_and_sensors_apart(here):
    for code in (11, 12):
        save(here / f"s{code}", [shot(n, gy=y, trid=code) for y in (0, 10_000) for n in (2, 1)])
    joined(here, "s11 s12 --sort")
    out = read(here / "out").reshape(2, 2, 6, 2)
    assert (out["trid"] == [11, 12]).all() and (out["offset"] == OFFSETS[:, None]).all()
    assert not np.ptp(out["gy"], axis=(2, 3)).any() and out["fldr"][:, 0, 0, 0].tolist() == [1, 2]
    (here / "copy").write_bytes((here / "s11").read_bytes())
    with pytest.raises(DeghostError, match="duplicate of shot 1, channel 1"):
        joined(here, "s11 copy --sort")


def bump(at, centre):
    return np.exp(-(abs((at - centre) / 25) ** 2))[:, None] * np.arange(1, 9)


def image(path, start, count, rows, shots):
    y, x = np.indices((rows, count)).reshape(2, -1)
    at = 5e5 + (start + 10 * x + 10j * y) * np.exp(0.5j)
    centre = 5e5 + (start + 5 * (count - 1) + 5j * (rows - 1)) * np.exp(0.5j)
    body = records(bump(at, centre), offset=0, cdpx=100 * at.real, cdpy=100 * at.imag)
    save(path, [body], f"1.0 migrate --shots {shots}")
    return centre


@pytest.mark.parametrize(
    ("start", "count", "rows"), [(0, 20, 1), (-70, 24, 1), (63, 20, 1), (63 + 24j, 20, 18)]
)
def test_pieces_of_an_image_add_up(here, start, count, rows):
    centres = (
        image(here / "a", 0, 20, rows, "1:9:2"),
        image(here / "b", start, count, rows, "2:9:2"),
    )
    joined(here, "b a --sum --force")
    out = read(here / "out")
    at = places(out, "cdpx", "cdpy")
    assert abs(out["data"] - sum(bump(at, centre) for centre in centres)).max() < 0.02
    assert len(out) == {0: 20, -70: 27, 63: 26}.get(start, 26 * 20)


def test_what_must_not_be_summed(here):
    image(here / "a", 0, 20, 1, "1:9:2")
    image(here / "b", 0, 21, 1, "2:9:3")
    save(here / "c", [shot(1)])
    for arguments, words in (
        ("a b --sum", "overlap"),
        ("a b", "give --sum"),
        ("c --sum", "no image"),
    ):
        with pytest.raises(DeghostError, match=words):
            joined(here, arguments)


def test_a_history_in_a_stanza_and_packed_files(here):
    for n in (1, 2):
        head = file_header(8, words={3505: 1})
        entry = f"1.0 adaptive --shots {n}:{n}:1 # removed: receiver-ghost"
        (stanza,) = history.recorded(head[:3200], (), entry, True)[1]
        (here / f"p{n}").write_bytes(gzip.compress(head + stanza + shot(n)))
    out = joined(here, "p1 p2")
    assert out[3200:] == shot(1) + shot(2)
    assert history.entries(b"", (out[:3200],))[0] == "1.0 adaptive # removed: receiver-ghost"
