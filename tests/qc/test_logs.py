"""The log, in each form that it may come in."""

import json
from pathlib import Path

import pytest

from deghost_cli.errors import DeghostError
from tests.qc.lines import log_line, reported, write
from tests.support import noise


def with_log(lines, *words, shots=6):
    write(Path("a.sgy"), {n: noise(8, 40, n) for n in range(1, shots + 1)})
    Path("v.txt").write_text("0 1500\n")
    Path("log").write_text("\n".join(lines))
    return reported("a.sgy", "--log", "log", "--stack-velocities", "v.txt", *words)


def test_each_cause_of_doubt_has_a_shot_ahead_of_the_ordinary_ones():
    causes = dict.fromkeys(range(3, 20), "notch") | {25: "fit"}
    lines = [log_line(n, causes.get(n)) for n in range(1, 30)]
    page = with_log([*lines, log_line(30, status="zero", error="no depth")], shots=30)
    titles = list(page["titles"])[2:]
    assert titles[:3] == ["Shot 3, doubtful", "Shot 25, doubtful", "Shot 30, failed"]
    assert len(titles) == 6 and "," not in titles[-1]
    assert [(one["cause"], one["shots"]) for one in page["runs"][0]["remarks"]] == [
        ("notch", "17 shots (3-19)"),
        ("fit", "shot 25"),
        ("failed", "shot 30"),
    ]


def test_the_last_line_of_each_command_and_shot_stands():
    lines = [log_line(n, "fit" if n == 3 else None, command="adaptive") for n in (1, 2, 3)]
    lines += [log_line(n, command="demultiple", found={"water_depth": 90 + n}) for n in (2, 1)]
    lines += [log_line(n, command="adaptive", fit_db=n) for n in (3, 4)]
    page = with_log([*lines, log_line(5)[:30]])
    first, second = page["runs"]
    assert first["found"] == {"fit_db": [20, 20, 3, 4]} and first["verdicts"] == ["sound"] * 4
    assert (second["command"], second["found"]["water_depth"]) == ("demultiple", [91, 92])
    assert "line 8 is torn" in page["said"] and "nothing of 2 shots (5-6)" in page["said"]


def test_a_log_that_several_lines_share_gives_this_files_own_verdicts():
    def lines(*outputs):
        return [
            log_line(n, None if output == "out/a.sgy" else "fit", command="adaptive", output=output)
            for output in outputs
            for n in range(1, 7)
        ]

    page = with_log(lines("b.sgy", "out/a.sgy", "c.sgy"))
    assert page["runs"][0]["verdicts"] == ["sound"] * 6 and not page["said"]
    assert "2 outputs in it, none of them a.sgy" in with_log(lines("b.sgy", "c.sgy"))["said"]
    assert "is the log of b.sgy, not a.sgy" in with_log(lines("b.sgy"))["said"]
    assert with_log(lines("a.sgy", "out/a.sgy"))["runs"][0]["verdicts"] == ["doubtful"] * 6


def test_bad_channels_are_mapped_and_the_near_traces_avoid_them():
    page = with_log([log_line(n, bad=[1, 5] if n != 3 else [1]) for n in range(1, 7)])
    spells = {one["channel"]: one["spells"] for one in page["runs"][0]["badChannels"]}
    assert spells == {1: [0, 5], 5: [0, 1, 3, 5]}
    assert set(page["sections"][0]["columns"]["offset"]) == {112.5}


def test_a_log_with_no_verdicts_is_not_called_sound():
    line = {"status": "done", "found": {"sigma": None}, "fit_db": None, "warnings": ["x"]}
    lines = [json.dumps({"shot": n, "error": None} | line) for n in range(1, 7)]
    page = with_log(lines, "--shots", "2:3")
    (run,) = page["runs"]
    assert run["verdicts"] == ["done"] * 2 and run["badChannels"] is None and not run["found"]
    assert run["remarks"][0]["shots"] == "2 shots (2-3)" and not page["said"]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [([], "holds no line"), (["shot,depth", "[1]", "2"], "is not a log"), ([log_line(9)], "other")],
)
def test_the_wrong_file_is_refused(lines, cause):
    with pytest.raises(DeghostError, match=f"^log: .*{cause}"):
        with_log(lines)
