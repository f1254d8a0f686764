"""One-channel lines with little geometry, and headers that the data or their scalar deny."""

from dataclasses import replace

import numpy as np
import pytest

from deghost_cli.report import Report
from deghost_cli.segy.line import Line
from deghost_cli.segy.options import ReadOptions
from deghost_cli.segy.writer import Encoder, new_layout
from tests.support import file_header, noise, records

SHOTS = np.arange(23)
BOAT = 50_000_000 + 200 * SHOTS


def gathers(tmp_path, content, **options):
    (tmp_path / "in").write_bytes(content)
    with Line(str(tmp_path / "in"), ReadOptions(**options), Report()) as line:
        shots = list(line)
    said = " ".join(remark.text for shot in shots for remark in shot.report.remarks)
    return [shot.gather for shot in shots], said


FIXED = SHOTS % 5 == 2


@pytest.mark.parametrize(
    ("fields", "options"),
    [
        ({"gx": 0}, {}),
        ({"gx": 0, "offset": 0}, {"near_offset": 60}),
        ({"gx": BOAT, "offset": 0}, {"near_offset": 60}),
        ({"gx": BOAT - 1000, "offset": 10}, {"near_offset": 60}),
        ({"sx": 0, "gx": 0, "offset": 0}, {"near_offset": 60, "shot_interval": 2}),
        ({"sx": BOAT * FIXED, "gx": (BOAT - 6000) * FIXED}, {}),
        ({"sx": BOAT * FIXED, "gx": 0}, {}),
    ],
)
def test_one_channel(tmp_path, fields, options):
    usual = {"fldr": SHOTS + 1, "tracf": 1, "offset": 60, "scalco": -100, "sx": BOAT}
    found, _ = gathers(tmp_path, file_header(40) + records(noise(23), **usual | fields), **options)
    assert [one.distances[0] for one in found] == pytest.approx([60] * 23)
    assert abs(np.diff([one.sources[0, 0] for one in found])) == pytest.approx(2)


def test_cables_with_offsets_alone_are_kept_apart_and_named(tmp_path):
    offsets = np.hypot(100 + 12.5 * np.arange(16), [[90], [0], [90]]).ravel()
    content = file_header(40) + records(noise(48), offset=offsets, sx=0, gx=0)
    (gather,), said = gathers(tmp_path, content)
    assert gather.cables.tolist() == np.repeat([0, 1, 2], 16).tolist() and "3 cables" in said


@pytest.mark.parametrize("stated", [6, 9, 12])
def test_the_direct_wave_denies_a_group_interval(tmp_path, stated):
    channels = np.arange(32)
    times = 0.004 * np.arange(200) - 0.04 - (150 + 6 * channels[:, None]) / 1500
    squared = (np.pi * 25 * times) ** 2
    data = (1 - 2 * squared) * np.exp(-squared)
    content = file_header(200) + records(data, offset=150 + stated * channels, sx=0, gx=0)
    assert ("direct wave's speed" in gathers(tmp_path, content)[1]) == (stated != 6)


@pytest.mark.parametrize("scale", [1, 100])
def test_float_depths_with_or_without_their_scalar(tmp_path, scale):
    cable, gun = np.array([-15 * scale, 6 * scale], "f4").view("i4")
    content = file_header(40) + records(noise(8), gelev=cable, sdepth=gun, scalel=-100)
    (gather,), said = gathers(tmp_path, content)
    assert (gather.receivers[0, 2], gather.sources[0, 2]) == (15, 6) and "scalar of -100" in said


def test_what_other_programs_would_misread_is_said():
    def said(layout):
        return " ".join(one.text for one in Encoder(layout, "0.2 migrate").cautions().remarks)

    assert not said(new_layout(10, 32_000)) and "--dz" in said(new_layout(10, 33_000))
    assert "ObsPy" in said(replace(new_layout(10, 4000), text=b"C full".ljust(80) * 40))
