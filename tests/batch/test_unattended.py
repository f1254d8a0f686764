import json
import random
import signal
import time

import numpy as np
import pytest

from tests.support import samples_in, shell, started

KW = "deghost-kw long.sgy out.sgy --jobs 2"
MIGRATE = "migrate long.sgy out.sgy --velocity-model 1500 --dz 5 --max-depth 400 --jobs 2"


def stopped(command, folder, shots=1, number=signal.SIGKILL, pause=0.0):
    run = started(command, folder, shots)
    time.sleep(pause)
    run.send_signal(number)
    assert run.wait() == -number and not (folder / "out.sgy").exists()


def logged(folder):
    return [json.loads(line) for line in (folder / "log").read_text().splitlines()]


@pytest.mark.parametrize("command", [KW, MIGRATE], ids=["deghost-kw", "migrate"])
def test_kills_at_random_moments_change_no_byte(long_line, command):
    shell("deghost " + command.replace("out.sgy", "whole.sgy"), long_line)
    chance = random.Random(1)
    stopped(command, long_line, 2, pause=chance.uniform(0, 0.03))
    for shots, number in ((7, signal.SIGKILL), (12, signal.SIGTERM)):
        stopped(command + " --resume", long_line, shots, number, chance.uniform(0, 0.03))
    first = logged(long_line)[0]
    assert "resuming after" in shell(f"deghost {command} --resume --log-json log", long_line).stderr
    assert (long_line / "out.sgy").read_bytes() == (long_line / "whole.sgy").read_bytes()
    assert [line["shot"] for line in logged(long_line)] == list(range(1, 25))
    assert logged(long_line)[0] == first and not list(long_line.glob(".*"))


def test_resume_refuses_what_changed_and_keeps_its_state(long_line):
    stopped(KW, long_line)
    assert "--side was receiver" in shell(f"deghost {KW} --resume --side both", long_line, 1).stderr
    swap = "cp -p long.sgy kept; printf abcd | dd of=long.sgy bs=1 seek=4000 conv=notrunc; "
    assert "input changed" in shell(swap + f"deghost {KW} --resume", long_line, 1).stderr
    assert (
        "input changed"
        in shell(f"touch -r kept long.sgy; deghost {KW} --resume", long_line, 1).stderr
    )
    assert "resuming" in shell(f"mv kept long.sgy; deghost {KW} --resume", long_line).stderr


def test_a_second_run_cannot_touch_the_output(long_line):
    first = started(KW, long_line)
    first.send_signal(signal.SIGSTOP)
    try:
        assert "another run" in shell(f"deghost {KW} --side both", long_line, 1).stderr
    finally:
        first.send_signal(signal.SIGCONT)
    assert first.wait() == 0 and len(samples_in(long_line / "out.sgy")) == 960


@pytest.mark.parametrize("policy", ["pass", "zero"])
def test_shots_that_cannot_be_processed(folder, policy):
    rows = np.memmap(folder / "p.sgy", ">i4", "r+", 3600).reshape(160, -1)
    rows[40:120, 10] = 0  # no receiver depth in shots 2 and 3
    rows.flush()
    done = shell(f"deghost deghost-kw p.sgy out.sgy --on-error {policy} --log-json log", folder, 3)
    assert "2 of 4 shots" in done.stderr and done.stderr.endswith(": 2-3\n")
    before, after = samples_in(folder / "p.sgy"), samples_in(folder / "out.sgy")
    assert np.array_equal(after[40:120], before[40:120] * (policy == "pass")) and after[120:].any()
    assert [line["status"] for line in logged(folder)] == ["done", policy, policy, "done"]
    assert "--receiver-depth" in logged(folder)[1]["error"] and logged(folder)[0]["fit_db"] > 10


def test_options_from_the_environment_and_completion(folder):
    done = shell(
        "deghost deghost-kw p.sgy | deghost info", folder, DEGHOST_SIDE="both", DEGHOST_SHOTS="2"
    )
    assert "deghost-kw --side both" in done.stdout and "--shots 2:2:1" in done.stdout
    done = shell(
        "deghost",
        folder,
        _DEGHOST_COMPLETE="bash_complete",
        COMP_CWORD="2",
        COMP_WORDS="deghost migrate --mo",
    )
    assert done.stdout.split() == ["plain,--mode"]
