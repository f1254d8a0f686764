"""Which shots help which, and that no way of running changes it."""

import json
import signal
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deghost_cli.gather import Gather
from deghost_cli.stages import Block, Step
from tests.support import file_header, moved, on_line, records, samples_in, shell, shots_in, started

CABLE = np.c_[100 + 12.5 * np.arange(16), np.zeros(16), np.full(16, 10)]
SHOT = Gather(np.ones((16, 500)), 0.004, CABLE, [0, 0, 6])


def number(gather, report=None):
    return gather.number


def heard(_, notes, report):
    return list(notes.values())


def neighbours(gathers, reach=2):
    line = [gather and replace(gather, number=n) for n, gather in enumerate(gathers)]
    return [outcome.result for outcome in on_line([Step(heard, number, reach)], line)]


def turned(gather, degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return replace(gather, receivers=gather.receivers @ [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])


def test_missed_and_dead_shots_do_not_end_a_line():
    line = [moved(SHOT, x) if x else None for x in (-25, -50, 0, -125, -150)]
    assert neighbours(line) == [[0, 1, 3], [0, 1, 3, 4], None, [0, 1, 3, 4], [1, 3, 4]]


def test_each_of_two_guns_has_its_own_line():
    cables = np.r_[CABLE - [0, 40, 0], CABLE + [0, 40, 0]]
    shot = Gather(np.ones((32, 500)), 0.004, cables, [0, 0, 6])
    line = [moved(turned(shot, 8), -18.75 * n, 25 * (-1) ** n) for n in range(6)]
    assert neighbours(line, 1) == [[0, 2], [1, 3], [0, 2, 4], [1, 3, 5], [2, 4], [3, 5]]


@pytest.mark.parametrize(
    "later",
    [
        moved(SHOT, -5000),
        moved(SHOT, -25),
        moved(turned(SHOT, 180), -50),
        moved(turned(SHOT, 40), -50),
        moved(SHOT, -50, 200),
    ],
    ids=["far", "not moved", "come about", "turning", "next line"],
)
def test_what_ends_a_line(later):
    assert neighbours([SHOT, moved(SHOT, -25), later]) == [[0, 1], [0, 1], [2]]


@dataclass
class Sums:
    """Each shot is given the sum over its block, and whether the block answers for it."""

    states: list
    own: list

    def parts(self):
        return iter(self.states)

    def shares(self, results):
        total = sum(results)
        return [(total, own) for own in self.own]


def summed(state, notes, report):
    return sum(getattr(note, "number", note) * 3**apart for apart, note in notes.items())


def itself(state, report=None):
    return state


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(2, 30), st.integers(1, 6), st.integers(1, 3), st.booleans(), st.data())
def test_any_piece_equals_the_whole_run(count, hop, margin, two_guns, data):
    note = data.draw(st.sampled_from([None, lambda state, _: state]))
    block = Block(Sums, itself, hop, margin, note)
    stages = [Step(summed, itself, 1), Step(summed, itself, 2), block]
    line = [moved(SHOT, -25 * n, 25 * two_guns * (-1) ** n, number=n + 1) for n in range(2 * count)]
    whole = [outcome.result for outcome in on_line(stages, line)]
    assert all(sum(own for _, own in shares) == 1 for _, shares in whole)
    wanted = data.draw(st.sets(st.integers(0, len(line) - 1), min_size=1, max_size=4))
    piece = [outcome.result for outcome in on_line(stages, line, wanted)]
    assert piece == [whole[n] for n in sorted(wanted)]


def test_only_a_blocks_own_shots_are_noted_in_full():
    """The others' notes are what a long line holds."""
    block = Block(Sums, itself, 4, 2, lambda _, own: int(own), behind=5)
    line = [moved(SHOT, -25 * n, number=n) for n in range(16)]
    assert [outcome.result[1] for outcome in on_line([block], line)] == [[(4, True)]] * 16


def test_shots_are_let_go_as_the_line_goes_by():
    read, lead = [], []

    def line():
        for n in range(200):
            read.append(n)
            yield moved(SHOT, -25 * n, number=n)

    def last(state, report):
        lead.append(len(read) - len(lead))

    on_line([Step(summed, itself, 2), Block(Sums, itself, 4, 2), Step(last)], line())
    assert max(lead) <= 2 + 8 + 1


def test_samples_are_the_same_for_any_jobs_pieces_pipe_or_resume(tmp_path):
    shell(
        "deghost synth p.sgy --shot-count 14 --channels 24 --samples 160 --dip 3 "
        "--water-depth 150 --high-cut 45",
        tmp_path,
    )
    command = "deghost-kw p.sgy {} --side both --neighbours 5 -j {}"
    shell(
        f"deghost {command.format('whole.sgy', 1)} --log-json whole.log; "
        f"deghost {command.format('-', 2).replace('p.sgy', '-')} --shots 9: < <(cat p.sgy) > b.sgy",
        tmp_path,
    )
    run = started(command.format("resumed.sgy", 1), tmp_path)
    run.send_signal(signal.SIGTERM)
    run.wait()
    shell(f"deghost {command.format('resumed.sgy', 2)} --resume", tmp_path)
    whole = samples_in(tmp_path / "whole.sgy")
    assert np.array_equal(whole[8 * 24 :], samples_in(tmp_path / "b.sgy"))
    assert np.array_equal(whole, samples_in(tmp_path / "resumed.sgy"))
    log = [json.loads(line) for line in (tmp_path / "whole.log").read_text().splitlines()]
    assert log[7]["found"]["source_side_by_line"] > 0.5


def test_a_lone_shot_says_so_once(tmp_path):
    command = "deghost synth --channels 24 --samples 160 | deghost deghost-kw --side both -j1"
    assert shell(f"{command} >o", tmp_path).stderr.count("too few neighbours") == 1
    assert "neighbours" not in shell(f"{command} --neighbours 0 >o", tmp_path).stderr


def test_shots_without_map_coordinates_are_put_on_a_line(tmp_path):
    data = np.ones((16, 40))
    plain = b"".join(records(data, fldr=n, sx=0, gx=0) for n in (1, 2, 4))
    shots, _ = shots_in(tmp_path / "a", file_header(40) + plain, shot_interval=25.0)
    assert [shot.gather.sources[0, 0] for shot in shots] == [-25, -50, -100]
    # On the equator, a second of longitude is 30.92 m.
    east = (100 + 12.5 * np.arange(16)) / 0.3092
    arcs = b"".join(records(data, fldr=n, counit=2, sx=100 * n, gx=100 * n + east) for n in (1, 2))
    shots, _ = shots_in(tmp_path / "b", file_header(40) + arcs)
    assert shots[1].gather.sources[0, 0] - shots[0].gather.sources[0, 0] == pytest.approx(
        30.92, 1e-3
    )


def test_one_channel_is_a_line_of_shots_and_a_midpoint_gather_is_not(tmp_path):
    data, n = np.ones((30, 40)), np.arange(30)
    section = records(data, fldr=n + 1, tracf=1, offset=20, sx=500 * n, gx=500 * n + 2000)
    assert len(shots_in(tmp_path / "a", file_header(40) + section)[0]) == 30
    midpoint = records(data, fldr=n + 1, offset=100 + 50 * n, sx=-2500 * n, gx=10_000 + 2500 * n)
    (tmp_path / "b").write_bytes(file_header(40) + midpoint)
    assert "sort the traces" in shell("deghost deghost-kw b o", tmp_path, 1).stderr
