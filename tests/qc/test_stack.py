"""The brute stack and its velocities, on exact hyperbolas."""

from pathlib import Path

import numpy as np
import pytest

from deghost_cli.errors import DeghostError
from tests.qc.lines import DT, hyperbolas, reported, ricker, shot, spread, write
from tests.support import decibels, file_header

A, TABLE = Path("a.sgy"), Path("v.csv")
PRIMARIES = [(0.3, 1500, 1.0), (0.5, 1700, 0.5), (0.8, 2000, -0.4), (1.1, 2300, 0.4)]
MULTIPLES = [(0.6, 1500, -0.8), (0.9, 1500, 0.7), (1.2, 1500, -0.6), (1.5, 1500, 0.5)]


def test_a_table_stacks_a_dipping_plane_to_its_zero_offset_times():
    """Levin's moveout: a midpoint's gather has the velocity v / cos(dip)."""
    dip, offsets = np.radians(5), spread(16)
    times = 0.3 + DT * np.arange(150)

    def normal_time(sailed):
        return 0.6 + 2 * sailed * np.sin(dip) / 1500

    def gather(n):
        arrivals = np.hypot(normal_time(25 * n - offsets / 2), offsets * np.cos(dip) / 1500)
        return ricker(times - arrivals[:, None])

    write(A, {n: gather(n) for n in range(1, 21)}, delrt=300)
    TABLE.write_text(f"Vrms (m/s),TWT (ms)\n{1500 / np.cos(dip):.1f},600\n")
    page = reported(A, "--stack-velocities", TABLE)
    stack = page["titles"]["Brute stack"]
    sailed = 25 - offsets[-1] / 2 + np.array(stack["columns"]["x"])
    assert len(sailed) == 16 + 19 * 4 and "fold of up to 4" in stack["caption"]
    # What is left is NMO's stretch.
    assert decibels(ricker(times - normal_time(sailed)[:, None]), stack["data"][0]) > 22
    assert "milliseconds" in page["said"]


def test_semblance_picks_the_primaries_among_stronger_multiples():
    offsets, rng = spread(40, 25.0), np.random.default_rng(0)
    data = hyperbolas(PRIMARIES + MULTIPLES, offsets, 450)
    write(A, {n: data + 0.05 * rng.standard_normal(data.shape) for n in range(9)}, offsets=offsets)
    page = reported(A)
    times, velocities, sizes = np.transpose(PRIMARIES)
    for picks in page["velocities"]["functions"]:
        assert np.interp(times, picks["times"], picks["rms"]) == pytest.approx(velocities, rel=0.04)
    trace = page["titles"]["Brute stack"]["data"][0, 39]
    assert trace[np.rint(times / DT).astype(int)] == pytest.approx(sizes, abs=0.15)


def test_a_shot_without_coordinates_and_a_turn_are_named():
    data = hyperbolas(PRIMARIES, spread(8), 100)
    turned = shot(4, data, gx=4_990_000, gy=100 * spread(8))
    shots = [shot(1, data), shot(2, data, sx=0, gx=0), shot(3, data), turned]
    A.write_bytes(file_header(100) + b"".join(shots))
    TABLE.write_text("0 1500\n")
    page = reported(A, "--stack-velocities", TABLE)
    assert "leaves out shot 2" in page["said"] and "turns" in page["said"]
    assert max(page["titles"]["Brute stack"]["columns"]["x"]) < 300


@pytest.mark.parametrize(
    ("text", "cause"),
    [("0 1500\n2 2000\n1 1800\n", "line 3: the times must rise"), ("0 1.5\n1 2\n", "km/s")],
)
def test_a_bad_table_is_refused(text, cause):
    write(A, {1: np.ones((4, 40))})
    TABLE.write_text(text)
    with pytest.raises(DeghostError, match=cause):
        reported(A, "--stack-velocities", TABLE)
