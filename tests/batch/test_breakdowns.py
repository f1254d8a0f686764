"""Faults planted at chosen moments of a run, in a forked copy of the program."""

import json
import os
import re
import resource
import signal
import sys

import numpy as np
import pytest

from deghost_cli.batch import run, sinks, workers
from deghost_cli.batch.destination import PartialFile
from deghost_cli.cli import main
from deghost_cli.deghost import kw
from deghost_cli.errors import DeghostError
from deghost_cli.stages import Step
from tests.support import file_header, noise, records, samples_in

DATA = noise()
SHOT = len(records(DATA))
KW = "deghost-kw in.sgy out.sgy -j1"


def doubled(gather, report):
    if np.isnan(gather.receivers).any():
        raise DeghostError("has no depth")
    return gather.holding(2 * gather.data)


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Runs a command line whose deghost-kw doubles the samples, and gives its status and words."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(kw, "stages", lambda *_: [Step(doubled)])
    write_line(tmp_path)

    def program(words, plant=lambda: None, **variables):
        ours, theirs = os.pipe()
        if not (child := os.fork()):
            try:
                signal.signal(signal.SIGALRM, signal.SIG_DFL)
                signal.alarm(60)  # a hang fails the test
                for number in (signal.SIGINT, signal.SIGHUP):
                    signal.signal(number, signal.SIG_DFL)
                sys.stderr, sys.argv = os.fdopen(theirs, "w"), ["deghost", *words.split()]
                os.environ.update(variables)
                plant()
                main.main()
            finally:
                os._exit(99)
        os.close(theirs)
        with os.fdopen(ours) as pipe:
            said = pipe.read()
        assert "Traceback" not in said and "unexpected" not in said, said
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), said

    return program


def write_line(folder, bad=()):
    shots = (records(DATA, fldr=n, gelev=-1500 * (n not in bad)) for n in range(1, 9))
    (folder / "in.sgy").write_bytes(file_header(40) + b"".join(shots))


def signal_at(owner, name, number, call=1):
    """Plants a signal just after a call of a function."""
    calls, function = [], getattr(owner, name)

    def planted(*arguments):
        result = function(*arguments)
        calls.append(name)
        if len(calls) == call:
            os.kill(os.getpid(), number)
        return result

    return lambda: setattr(owner, name, planted)


def room_for(shots):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3600 + shots * SHOT + 9,) * 2)


def resumes(program, folder, done, words=KW):
    status, said = program(words + " --resume")
    assert status == 0 and f"resuming after the {done} done" in said
    assert np.array_equal(samples_in(folder / "out.sgy"), np.tile(2 * DATA, (8, 1)))
    assert not list(folder.glob(".*")) and not list(folder.glob("*kept*"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize(
    ("owner", "name", "call", "done"),
    [(sinks.TraceSink, "add", 4, 3), (sinks.Sink, "finish", 1, 8), (PartialFile, "sync", 1, 8)],
    ids=["in a shot", "finishing", "syncing"],
)
def test_a_signal_leaves_the_finished_shots(program, tmp_path, number, owner, name, call, done):
    status, said = program(KW.replace("j1", "j2"), signal_at(owner, name, number, call))
    assert status == -number and f"{done} shots are done, and --resume carries on" in said
    resumes(program, tmp_path, done)


def test_a_signal_waits_for_all_outputs_to_be_in_place(program, tmp_path):
    words = "synth a --answer b --channels 4 --samples 16 --shot-count 1"
    assert program(words, signal_at(os, "replace", signal.SIGTERM))[0] == -signal.SIGTERM
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b", "in.sgy"]


def test_a_kill_just_after_the_renaming(program, tmp_path):
    def killed():
        PartialFile._forget = lambda _: os.kill(os.getpid(), signal.SIGKILL)

    assert program(KW, killed)[0] == -signal.SIGKILL
    resumes(program, tmp_path, 8)


def test_a_signal_before_any_shot_leaves_nothing(program, tmp_path):
    assert program(KW, signal_at(run, "_workers", signal.SIGINT)) == (-signal.SIGINT, "")
    assert [path.name for path in tmp_path.iterdir()] == ["in.sgy"]


def test_a_failed_write_and_then_commands_given_in_error(program, tmp_path):
    status, said = program(KW, room_for(3))
    assert status == 1 and re.fullmatch(r".*too large; 3 shots are done, and --resume.*\n", said)
    assert program(KW + " --shots 99")[0] == 1
    assert program(KW, signal_at(run, "_workers", signal.SIGTERM))[0] == -signal.SIGTERM
    resumes(program, tmp_path, 3)


def test_a_worker_killed_with_its_result_half_sent(program, tmp_path):
    send = workers.send

    def torn(connection, message):
        if isinstance(message, workers.Outcome) and message.result.number == 6:
            os.write(connection.fileno(), (10**6).to_bytes(4, "big") + bytes(99))
            os.kill(os.getpid(), signal.SIGKILL)
        send(connection, message)

    status, said = program(KW.replace("j1", "j2"), lambda: setattr(workers, "send", torn))
    assert status == 1 and "shot 6: a worker died" in said and "--resume carries on" in said
    resumes(program, tmp_path, 5)


@pytest.mark.parametrize("long", [False, True])
def test_bad_data_leaves_work_only_if_there_was_much(program, tmp_path, monkeypatch, long):
    write_line(tmp_path, bad=[5])
    monkeypatch.setattr(run, "WORTH_KEEPING", 0 if long else 1e9)
    status, said = program(KW)
    assert status == 1 and ("--resume" in said) == bool(list(tmp_path.glob(".*"))) == long


@pytest.mark.parametrize("old", [False, True], ids=["present state", "released state"])
def test_a_resume_says_what_became_of_each_bad_shot(program, tmp_path, old):
    write_line(tmp_path, bad=[2, 6, 7])
    assert program(KW + " --on-error zero", room_for(4))[0] == 1
    if old:
        facts = json.loads(str(np.load(tmp_path / ".out.sgy.resume")["facts"]))
        del facts["policies"], facts["tally"]
        with open(tmp_path / ".out.sgy.resume", "wb") as file:
            np.savez(file, facts=json.dumps(facts))
    status, said = program(KW + " --resume --on-error pass")
    assert status == 3 and "passed through unchanged: 6-7\n" in said
    assert ("--on-error said: 2\n" if old else "written as zeros: 2\n") in said
    assert (samples_in(tmp_path / "out.sgy")[::16, 0] / DATA[0, 0]).tolist()[1::4] == [0, 1]


@pytest.mark.parametrize(
    ("words", "variable", "value", "gone"),
    [
        (KW + " --wave-height 1", "DEGHOST_SIGMA", "100", "--sigma"),
        (KW + " --sigma 100", "DEGHOST_WAVE_HEIGHT", "1", "--wave-height"),
        (KW + " --under in.sgy --on-error zero", "DEGHOST_VZ", "absent", "--vz"),
    ],
)
def test_the_command_line_sets_a_variable_aside(program, tmp_path, words, variable, value, gone):
    assert program(words, **{variable: value})[0] == 0
    history = (tmp_path / "out.sgy").read_bytes()[:3200].decode("cp037")
    history = re.sub(r"C[ \d]\d DEGHOST\+ ", "", history)
    assert words.split()[4] in history and gone not in history


@pytest.mark.parametrize(
    ("words", "variables", "blamed"),
    [
        (KW, {"VELOCITY": "fast", "SIDE": "both"}, ["VELOCITY"]),
        (KW, {"SIGMA": "90", "WAVE_HEIGHT": "1", "SIDE": "both"}, ["SIGMA", "WAVE_HEIGHT"]),
        (KW, {"VZ": "absent", "SIDE": "both"}, ["VZ"]),
        (KW, {"SHOTS": "99"}, ["SHOTS"]),
        (KW + " --velocity 1", {"VELOCITY": "1500", "SIDE": "both"}, []),
        ("deghost-kw absent out.sgy", {"JOBS": "1"}, []),
    ],
)
def test_an_error_names_the_variables_that_it_comes_from(program, words, variables, blamed):
    status, said = program(words, **{f"DEGHOST_{name}": one for name, one in variables.items()})
    assert status and re.findall(r"DEGHOST_(\w+)", said) == blamed


def test_a_log_cannot_share_the_pipe_of_the_data(program):
    status, said = program(
        "deghost-kw in.sgy --log-json /dev/stdout", lambda: os.dup2(os.pipe()[1], 1)
    )
    assert status == 2 and "same file" in said
