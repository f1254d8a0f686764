"""What the page holds, for lines that match and lines that do not."""

import os
import tracemalloc
from pathlib import Path

import click
import numpy as np
import pytest

from deghost_cli.errors import DeghostError
from deghost_cli.qc import line_report, stack
from deghost_cli.qc.sections import packed
from tests.qc.lines import content_of, hyperbolas, qc, reported, shot, spread, unpacked, write
from tests.support import decibels, file_header, noise, shell

A, B = Path("a.sgy"), Path("b.sgy")
TABLE = ("--stack-velocities", "v.txt")  # which is quicker than picking


@pytest.fixture(autouse=True)
def table():
    Path("v.txt").write_text("0 1500\n")


def noisy(numbers, channels=8, samples=40):
    return {n: noise(channels, samples, n) for n in numbers}


def assert_holds(section, *files):
    np.testing.assert_allclose(section["data"], files, atol=0.1)


def test_a_quiet_stretch_keeps_its_detail_under_any_gain():
    trace = np.random.default_rng(0).standard_normal((1, 1000)) * np.logspace(20, -20, 1000)
    back = unpacked(packed(trace), 1000)
    for start in range(0, 1000, 100):
        assert decibels(trace[:, start : start + 100], back[:, start : start + 100]) > 50


def test_the_near_traces_and_the_shots_whose_level_changed_most():
    before = noisy(range(1, 21))
    after = {n: data * {7: 2.0, 12: 0.1}.get(n, 0.5) for n, data in before.items()}
    write(A, {n: data[::-1] for n, data in before.items()}, offsets=spread(8)[::-1])
    write(B, after)
    page = reported(A, B, *TABLE)
    near = page["titles"]["Near traces"]
    assert_holds(near, *([data[0] for data in line.values()] for line in (before, after)))
    assert near["columns"]["x"] == list(before) and set(near["columns"]["offset"]) == {100}
    assert list(page["titles"])[2:4] == ["Shot 7", "Shot 12"] and len(page["titles"]) == 8
    assert_holds(page["titles"]["Shot 7"], before[7], after[7])
    change = np.subtract(*(page["measured"][f"level_{side}"] for side in ("after", "before")))
    assert change[[0, 6, 11]] == pytest.approx([-6.02, 6.02, -20], abs=0.02)
    assert not page["said"]


@pytest.mark.parametrize("order", [1, -1])
def test_files_with_other_shots_are_matched_by_number(order):
    before, after = noisy([2, 3, 4, 5, 6][::order]), noisy([1, 3, 5, 9][::order])
    write(A, before), write(B, after)
    page = reported(A, B, *TABLE)
    expected = [after[n][0] if n in after else np.full(40, np.nan) for n in before]
    assert_holds(page["sections"][0], [data[0] for data in before.values()], expected)
    assert "b.sgy lacks 3 shots (2, 4, 6)" in page["said"]
    assert "a.sgy lacks 2 shots (1, 9)" in page["said"]
    assert np.array_equal(*page["titles"]["Brute stack"]["data"])


def test_missing_shots_are_named():
    write(A, noisy([10, 12, 14, 20, 22]))
    assert reported(A, *TABLE)["said"] == "the shot numbers jump from 14 to 20"


def test_other_traces_and_times_are_laid_on_those_of_before():
    events, offsets = [(0.3, 1500, 100)], spread(8)
    write(A, {1: hyperbolas(events, offsets)})
    write(B, {1: hyperbolas(events, offsets[2:], 100, 0.102)}, offsets=offsets[2:], delrt=102)
    page = reported(A, B, *TABLE)
    before, after = page["titles"]["Shot 1"]["data"]
    assert np.isnan(after[:2]).all() and decibels(before[2:], after[2:]) > 40
    assert "other traces in shot 1" in page["said"] and "other times in shot 1" in page["said"]


def test_dead_shots_keep_their_place_and_a_dead_near_channel_is_passed_over():
    before = noisy(range(1, 6))
    for data in before.values():
        data[0] = 0
    before[1] *= 0
    write(A, before), write(B, before | {4: 0 * before[4]})
    page = reported(A, B, *TABLE)
    near = page["sections"][0]
    assert near["columns"]["offset"] == [None] + [112.5] * 4
    assert np.isnan(near["data"][:, 0]).all() and not near["data"][1, 3].any()
    assert "a.sgy has only dead traces in shot 1" in page["said"]
    assert "b.sgy has only dead traces in shot 4" in page["said"]
    assert page["measured"]["dead_traces"] == [None, 1, 1, 1, 1]


def test_a_single_channel_whose_delay_changes_is_one_section_in_true_time():
    delays = {n: 0.1 + 0.2 * (n > 4) for n in range(1, 9)}
    A.write_bytes(
        file_header(150)
        + b"".join(
            shot(n, hyperbolas([(0.5, np.inf, 1)], spread(1), 150, delay), delrt=1e3 * delay)
            for n, delay in delays.items()
        )
    )
    (near,) = reported(A)["sections"]
    assert near["times"][[0, -1]] == pytest.approx([0.1, 0.896])
    assert near["times"][near["data"][0].argmax(axis=1)] == pytest.approx([0.5] * 8)


def test_a_shot_that_the_chosen_times_miss_is_shown_whole():
    A.write_bytes(file_header(40) + shot(1, noise(8)) + shot(2, noise(8), delrt=400))
    shots = reported(A, "--time", ":0.1", *TABLE)["titles"]
    assert [shots[f"Shot {n}"]["times"][-1] for n in (1, 2)] == pytest.approx([0.1, 0.556])


def test_one_cable_of_several_is_shown():
    line = noisy([1, 2], channels=24)
    write(A, line, offsets=np.tile(spread(8), 3), gy=np.repeat([-10_000, 0, 10_000], 8), offset=0)
    for words, rows, name in (((), slice(8, 16), 2), (("--cable", 3), slice(16, 24), 3)):
        page = reported(A, *words, *TABLE)
        assert page["cable"] == f"cable {name} of 3"
        assert_holds(page["titles"]["Shot 2"], line[2][rows])
    with pytest.raises(DeghostError, match="--cable from 1 to 3"):
        reported(A, "--cable", 4)


def test_shots_with_no_coordinates_are_stacked_only_by_their_interval():
    write(A, noisy(range(1, 5)), sx=0, gx=0)
    page = reported(A, *TABLE)
    assert "Brute stack" not in page["titles"] and "--shot-interval" in page["said"]
    places = reported(A, "--shot-interval", 25, *TABLE)["titles"]["Brute stack"]["columns"]["x"]
    assert places == pytest.approx(6.25 * np.arange(8 + 3 * 4), rel=0.02)


def test_a_long_line_takes_no_more_memory_or_page_than_a_short_one(monkeypatch):
    monkeypatch.setattr(line_report, "PAGE", 200_000)
    monkeypatch.setattr(line_report, "KEPT", 80_000)
    monkeypatch.setattr(stack, "HELD", 100_000)
    peaks = []
    for count in (40, 160):
        write(A, dict.fromkeys(range(1, count + 1), noise(16, 1000)))
        tracemalloc.start()
        qc(A, *TABLE, "--html", "report.html")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    page = content_of("report.html")
    assert peaks[1] < 1.15 * peaks[0]
    assert 150_000 < sum(len(section["samples"][0]) for section in page["sections"]) < 200_000
    near, stacked = (section["columns"]["x"] for section in page["sections"][:2])
    assert near[-1] > 140 and len(set(np.diff(near))) == len(set(np.diff(stacked))) == 1
    assert f"One trace in {near[1] - near[0]:g} " in page["sections"][0]["caption"]


def test_unused_bandwidth_goes_before_any_trace(monkeypatch):
    monkeypatch.setattr(line_report, "PAGE", 11_000)
    times = 0.004 * np.arange(400)
    wave = np.sin(2 * np.pi * 10 * times) * np.hanning(400)
    write(A, dict.fromkeys(range(1, 21), wave[None]))
    (near,) = reported(A)["sections"]
    assert near["dt"] == 0.008 and decibels(np.tile(wave[::2], (20, 1)), near["data"][0]) > 45


def test_the_display_options_set_how_the_page_opens():
    write(A, noisy([1, 2], samples=100), delrt=200)
    page = reported(A, *TABLE, "--time", "0.3:", "--window", ":0.5", "--gain", 2, "--clip", 90)
    for section in page["sections"]:
        assert section["times"][[0, -1]] == pytest.approx([0.3, 0.596])
        assert section["window"]["y"] == pytest.approx([0.3, 0.5]) and section["power"] == 2
    assert page["clip"] == 90 and reported(A, *TABLE, "--gain", "agc")["agc"]


def test_names_and_header_text_stay_text():
    name = os.fsdecode(b"<!--<script>'\"$data\xff\n.sgy")
    write(A, noisy([1]))
    Path(name).write_bytes("C 1 </script><b>".ljust(80).encode("cp037") + A.read_bytes()[80:])
    (described,) = reported(name, *TABLE)["files"]
    assert described["name"] == "<!--<script>'\"$data\\udcff\\n.sgy"
    assert described["text"].startswith("C 1 </script><b>\n")
    assert Path("report.html").read_text().count("<script") == 2


@pytest.mark.parametrize(
    ("words", "kind", "cause"),
    [
        ("a.sgy b.sgy --html r.html", DeghostError, "shares no shot"),
        ("torn.sgy --html r.html", DeghostError, "truncated"),
        ("dead.sgy --html r.html", DeghostError, "only dead"),
        ("lost.sgy --html r.html", DeghostError, "--group-interval"),
        ("a.sgy --html r.html --time 100:900", DeghostError, "--time .* 0 to 0.156 s"),
        ("a.sgy --html r.html --window 0.1:0.11", DeghostError, "--window takes in 3"),
        ("a.sgy --html r.html --time 2:1", click.UsageError, "earlier"),
        ("a.sgy --html r.html --time 2", click.UsageError, "A:B"),
        ("a.sgy --html b.sgy", click.UsageError, "is not a page"),
        ("v.txt --html r.html", click.UsageError, "is for shots"),
        ("a.sgy --picture r.png --log v.txt", click.UsageError, "--log needs --html"),
        ("a.sgy pipe --html r.html --picture r.png", click.UsageError, "only once"),
    ],
)
def test_a_refusal_leaves_nothing_behind(words, kind, cause):
    write(A, noisy([1, 2])), write(B, noisy([8])), os.mkfifo("pipe")
    write(Path("dead.sgy"), {1: np.zeros((8, 40))})
    write(Path("lost.sgy"), noisy([1]), sx=0, gx=0, offset=0)
    Path("torn.sgy").write_bytes(A.read_bytes()[:-5])
    files = sorted(os.listdir())
    with pytest.raises(kind, match=cause):
        qc(*words.split())
    assert sorted(os.listdir()) == files


def test_a_pipeline_reports_on_its_own_log_without_matplotlib(folder):
    (folder / "hidden").mkdir()
    (folder / "hidden/matplotlib.py").write_text("raise ImportError")
    shell(
        "deghost deghost-kw p.sgy --log-json log -j1 | PYTHONPATH=hidden:$PYTHONPATH "
        "deghost qc <(cat p.sgy) - --log log --html - > report.html",
        folder,
    )
    page = content_of(folder / "report.html")
    assert page["runs"][0]["shots"] == [1, 2, 3, 4] and not page["said"]
    assert np.isfinite(page["titles"]["Brute stack"]["data"]).all()
