import fcntl
import json
import os
import pty
import signal
import struct
import subprocess
import termios
import time
import warnings

import numpy as np
import pytest

from deghost_cli.cli.manual import pages
from tests.support import ENVIRONMENT, PROGRAM, ROOT, header_in, samples_in, score, shell

KW = "deghost deghost-kw"


def test_files_pipes_and_workers_give_one_right_answer_in_silence(folder):
    done = shell(f"{KW} p.sgy a.sgy --jobs 1 && cat p.sgy | {KW} --jobs 3 | cat > b.sgy", folder)
    assert done.stderr == done.stdout == ""
    assert (folder / "a.sgy").read_bytes() == (folder / "b.sgy").read_bytes()
    assert score(samples_in(folder / "up.sgy"), samples_in(folder / "a.sgy")) > 20
    before, after = (
        np.fromfile(folder / name, np.uint8, offset=3600).reshape(160, -1)[:, :240]
        for name in ("p.sgy", "a.sgy")
    )
    assert np.array_equal(before, after)


def test_history_and_info(folder):
    done = shell(
        f"{KW} p.sgy --vz vz.sgy --shots 2:3 --output-depth 5 | deghost info --json", folder
    )
    facts = json.loads(done.stdout)
    assert [facts[key] for key in ("traces", "samples", "sample_interval", "shots")] == [
        80,
        250,
        0.004,
        2,
    ]
    assert facts["receiver_depth"] == [5, 5] and facts["receiver_notches"] == [150]
    assert [entry.split()[1] for entry in facts["history"]] == ["synth", "deghost-kw"]
    assert "--output-depth 5 " in facts["history"][1]


def test_output_opens_in_obspy(folder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import obspy
    shell(
        "for f in segy segy-ibm su; do "
        f"{KW} p.sgy $f --vz vz.sgy --shots 1 -j1 --output-format $f; done",
        folder,
    )
    for name, kind in (("segy", "SEGY"), ("segy-ibm", "SEGY"), ("su", "SU")):
        traces = np.array([trace.data for trace in obspy.read(folder / name, kind)])
        assert traces == pytest.approx(samples_in(folder / "segy"), rel=1e-5)
    assert set(header_in(folder / "segy", 29)) == {11}


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        (f"head -c -99 p.sgy | {KW} - out.sgy", 1, "truncated in trace 160"),
        (f"head -c -99 p.sgy | {KW} -j1 2>/dev/null | {KW} - out.sgy", 1, "truncated|cut short"),
        (f"{KW} absent.sgy out.sgy", 1, "absent.sgy: No such file"),
        (f"{KW} p.sgy > /dev/full", 1, "No space"),
        (f"ulimit -f 40; {KW} p.sgy out.sgy", 1, "out.sgy: File too large"),
        (f"{KW} vz.sgy out.sgy", 1, "vz.sgy: shot 1: holds no pressure"),
        (f"{KW} out.sgy ./out.sgy", 2, "same file"),
        (f"{KW} p.sgy out.sgy --velocity nan", 2, "--velocity"),
        (f"{KW} p.sgy out.sgy --vz vz.sgy --pn vz.sgy", 2, "only one"),
    ],
)
def test_a_failure_is_one_line_and_leaves_all_as_it_was(folder, command, status, words):
    (folder / "out.sgy").write_text("old")
    before = sorted(folder.iterdir())
    (line,) = shell(command, folder, status).stderr.splitlines()
    assert any(word in line for word in words.split("|"))
    assert (folder / "out.sgy").read_text() == "old" and sorted(folder.iterdir()) == before


def test_taking_a_ghost_off_twice_draws_a_warning(folder):
    once = f"{KW} p.sgy --shots 1 -j1 | {KW} - out.sgy -j1"
    assert "receiver ghost is already gone" in shell(once, folder).stderr
    assert "already gone" not in shell(once + " --side source", folder).stderr


def test_a_closed_pipe_is_quiet(folder):
    assert shell(f"{KW} p.sgy | head -c 4000 > head", folder, 141).stderr == ""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_no_worker_and_a_torn_stream(folder, number):
    with subprocess.Popen(
        [*PROGRAM, "deghost-kw", "p.sgy", "-j2"],
        cwd=folder,
        env=ENVIRONMENT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        start = os.read(run.stdout.fileno(), 100)
        time.sleep(0.2)
        run.send_signal(number)
        run.wait(30)
        # The workers hold these pipes too, so they end only when the last worker does.
        rest, said = run.communicate(timeout=30)
    assert run.returncode == -number and b"Traceback" not in said
    assert (len(start + rest) - 3600) % 1240


def test_a_terminal_gets_a_bar_but_no_binary(folder):
    ours, theirs = pty.openpty()
    with_terminal = {"cwd": folder, "env": ENVIRONMENT, "stdout": theirs, "stderr": theirs}
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
    assert subprocess.run([*PROGRAM, "deghost-kw", "p.sgy"], **with_terminal).returncode == 2
    subprocess.run([*PROGRAM, "deghost-kw", "p.sgy", "o.sgy"], check=True, **with_terminal)
    shown = os.read(ours, 65536).decode()
    assert "not written to a terminal" in shown and "shots/s" in shown and "left" in shown


def test_help_does_not_load_numpy(tmp_path):
    done = shell("deghost deghost-kw --help", tmp_path, PYTHONPROFILEIMPORTTIME="1")
    assert "--side" in done.stdout and "numpy" not in done.stderr


def test_the_man_pages_are_current():
    stored = {path.name: path.read_text() for path in (ROOT / "man").iterdir()}
    assert stored == pages(), "run make man"
