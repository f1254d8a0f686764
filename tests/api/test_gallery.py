"""The manual's examples run, and give what they say."""

import runpy

import matplotlib
import numpy as np
import obspy
import pytest

from tests.support import ROOT, decibels

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
matplotlib.use("Agg")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sample_data").symlink_to(ROOT / "sample_data")

    def example(name):
        names = runpy.run_path(str(ROOT / "docs/gallery" / f"{name}.py"))
        assert (tmp_path / f"{name}.png").stat().st_size > 5000
        return names

    return example


def test_deghost_an_array(run):
    names = run("deghost_an_array")
    stream = obspy.read("from-array.sgy", "SEGY", unpack_trace_headers=True)
    assert decibels(names["arrival"](585), [trace.data for trace in stream]) > 20
    last = stream[-1].stats.segy.trace_header
    assert last.group_coordinate_x == 68750 and last.receiver_group_elevation == -15000


def test_edit_the_ghost(run):
    names = run("edit_the_ghost")
    assert names["ghost"].wave_height == pytest.approx(1.5, rel=0.4)
    assert (names["up"].log["verdict"], names["wrong"].log["verdict"]) == ("sound", "doubtful")


def test_image_a_line(run):
    names = run("image_a_line")
    sea_bed = names["image"].dz * np.argmax(names["image"].data.sum(axis=0))
    assert sea_bed == pytest.approx(names["shots"][0].water_depths[0, 0], abs=5)
