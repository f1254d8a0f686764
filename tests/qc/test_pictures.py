"""The PNG and PDF pictures, and the signal-to-error ratio."""

import csv
from pathlib import Path

import numpy as np
import pytest

from deghost_cli.cli.job import Job
from deghost_cli.cli.main import deghost
from deghost_cli.qc.pictures import rendered
from tests.qc.lines import DT, qc, write
from tests.support import decibels, samples_in

TIMES = DT * np.arange(1, 501)
DECAYING = np.random.default_rng(0).standard_normal((24, 500)) / TIMES**2


@pytest.fixture
def drawn(monkeypatch):
    """The figure that a command would save. Rendering it is most of the cost."""
    figures = []
    monkeypatch.setattr(Job, "save", lambda _, figure: figures.append(figure))

    def draw(*words):
        qc(*words, "--picture", "unused.png")
        return figures.pop()

    return draw


@pytest.mark.parametrize("words", [(), ("--gain", "agc")])
def test_the_deep_section_is_as_readable_as_the_shallow(drawn, words):
    write(Path("a.sgy"), {1: DECAYING}, delrt=4)
    image = drawn("a.sgy", *words).axes[0].images[0]
    shallow, deep = (image.get_array()[part].std() for part in (slice(80, 150), slice(430, 500)))
    assert deep == pytest.approx(shallow, rel=0.25) and 0.3 < deep / image.get_clim()[1] < 0.7


def test_gain_clip_time_and_window(drawn):
    data = np.tile(np.sin(2 * np.pi * np.where(TIMES < 1, 20, 60) * TIMES), (24, 1))
    write(Path("a.sgy"), {1: data}, delrt=4), write(Path("b.sgy"), {1: data / 4}, delrt=4)
    words = ("--gain", 1, "--clip", 100, "--time", "0.4:0.8", "--window", "1.2:")
    axes = drawn("a.sgy", "b.sgy", *words).axes
    expected = (data * TIMES)[:, 99:200].T
    for ax, share in zip(axes, (1, 0.25, 0.75), strict=False):
        assert np.allclose(ax.images[0].get_array(), share * expected, atol=1e-6)
        assert ax.images[0].get_clim()[1] == pytest.approx(abs(expected).max())
        assert ax.get_ylim() == pytest.approx((0.8, 0.4))
    hertz, level = axes[5].lines[1].get_data()
    assert hertz[level.argmax()] == pytest.approx(60, abs=1)
    assert level.max() == pytest.approx(-12.04, abs=0.01)


def test_each_kind_of_file_has_its_own_picture(folder, drawn):
    for words in (
        "adaptive p.sgy a.sgy --report r.csv --shots 1 --neighbours 0",
        "wavelet p.sgy w.sgy --shots 1",
        "migrate up.sgy i.sgy --velocity-model 1500 --dz 10 --max-depth 400 --shots 1",
    ):
        deghost.main([*words.split(), "-j1"], standalone_mode=False)
    labels = [drawn(name).axes[0].get_ylabel() for name in ("r.csv", "w.sgy", "i.sgy", "a.sgy")]
    assert [label.split()[0] for label in labels] == ["depth", "pressure", "depth", "time"]
    assert "delay" in labels[0] and "delay" not in labels[2]
    rows = list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert np.median([float(row["depth_m"]) for row in rows]) == pytest.approx(15, abs=0.3)
    assert rendered(drawn("w.sgy"), "png").startswith(b"\x89PNG")


def test_a_name_that_looks_like_mathematics_is_drawn():
    write(Path("$up_^$.sgy"), {1: DECAYING[:8, :60]})
    qc("$up_^$.sgy", "--picture", "g.pdf")
    assert Path("g.pdf").read_bytes().startswith(b"%PDF")


def test_what_was_guessed_in_reading_is_said(capsys):
    write(Path("a.sgy"), {1: DECAYING[:8, :60]}, gelev=1500)
    for words in (("--picture", "g.png"), ("--reference", "a.sgy")):
        qc("a.sgy", *words)
        assert "taken as depths" in capsys.readouterr().err


def test_the_signal_to_error_ratio(folder, capsys):
    qc("p.sgy", "--reference", "up.sgy")
    assert (
        f" {decibels(samples_in('up.sgy'), samples_in('p.sgy')):.1f} dB" in capsys.readouterr().out
    )
