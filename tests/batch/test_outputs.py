"""What becomes of the files that an output or a log is aimed at."""

import gzip
import json
import os
import threading
from contextlib import closing

import pytest

from deghost_cli.batch import keeping
from deghost_cli.batch.destination import Outputs
from deghost_cli.batch.log import Log
from deghost_cli.batch.workers import Outcome
from deghost_cli.errors import DeghostError
from deghost_cli.segy.writer import Encoder, new_layout
from tests.support import file_header, noise, records

SU = records(noise())
RAW = file_header(40) + SU
OURS, IN_STANZA = (
    Encoder(new_layout(40, 4000), "0.1.0 synth", "segy", stanza).file_header() + SU
    for stanza in (False, True)
)


def write(path, content=OURS):
    with Outputs() as outputs:
        outputs.open(str(path)).write(content)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    "old",
    [RAW, SU, RAW[:-7], gzip.compress(RAW, mtime=0), gzip.compress(RAW, mtime=0)[:99]],
    ids=["SEG-Y", "SU", "torn", "gzip", "torn gzip"],
)
def test_foreign_data_is_kept_and_named(tmp_path, capsys, old):
    (tmp_path / "s").write_bytes(old)
    write(tmp_path / "s")
    assert contents(tmp_path) == {"s": OURS, "s.kept": old}
    assert "s.kept" in capsys.readouterr().err


@pytest.mark.parametrize(
    "old",
    [OURS + SU, IN_STANZA, gzip.compress(OURS, mtime=0), b"", b"shot,x\n", b"\x89PNG\0"],
    ids=["cards", "stanza", "gzip", "empty", "text", "picture"],
)
def test_anything_else_is_replaced(tmp_path, capsys, old):
    (tmp_path / "s").write_bytes(old)
    write(tmp_path / "s")
    assert contents(tmp_path) == {"s": OURS} and not capsys.readouterr().err


@pytest.mark.parametrize("links", [True, False])
def test_a_kept_file_is_never_overwritten(tmp_path, monkeypatch, links):
    def refuse(*_):
        raise PermissionError

    if not links:
        monkeypatch.setattr(os, "link", refuse)
    for old in (RAW, SU):
        (tmp_path / "s").write_bytes(old)
        write(tmp_path / "s")
    assert contents(tmp_path) == {"s": OURS, "s.kept": RAW, "s.kept2": SU}


def test_su_is_ours_until_something_else_writes_to_it(tmp_path):
    write(tmp_path / "s", SU)
    if keeping.MARK not in os.listxattr(tmp_path / "s"):
        pytest.skip("this file system has no extended attributes")
    write(tmp_path / "s", 2 * SU)
    assert contents(tmp_path) == {"s": 2 * SU}
    (tmp_path / "s").write_bytes(3 * SU)
    write(tmp_path / "s", SU)
    assert contents(tmp_path) == {"s": SU, "s.kept": 3 * SU}


def log(path, command, shots, status="done", resume=None):
    with closing(Log(str(path), command, "-")) as opened:
        if resume is not None:
            opened.resume(resume)
        for shot in shots:
            opened.add(shot, status, Outcome(), [])
        return opened.size


def said(text):
    return [(one["command"], one["shot"], one["status"]) for one in map(json.loads, text)]


def test_a_resume_spares_a_shared_log_and_repeats_only_what_changed(tmp_path):
    path = tmp_path / "log"
    saved = log(path, "a", [1])
    log(path, "b", [3])
    log(path, "a", [2])
    log(path, "a", [3], "stop")
    log(path, "a", [2, 3], resume=saved)
    assert said(path.read_text().splitlines()) == [
        ("a", 1, "done"),
        ("b", 3, "done"),
        ("a", 2, "done"),
        ("a", 3, "stop"),
        ("a", 3, "done"),
    ]


def test_a_torn_line_does_not_spoil_the_next(tmp_path):
    (tmp_path / "log").write_text('{"sho')
    log(tmp_path / "log", "a", [1])
    assert said((tmp_path / "log").read_text().splitlines()[1:]) == [("a", 1, "done")]


def test_a_log_on_an_open_file_keeps_its_place(tmp_path):
    with open(tmp_path / "night", "wb", buffering=0) as night:
        night.write(b"before\n")
        log(f"/dev/fd/{night.fileno()}", "a", [1])
        night.write(b"after\n")
    first, line, last = (tmp_path / "night").read_text().splitlines()
    assert (first, said([line]), last) == ("before", [("a", 1, "done")], "after")


def test_a_log_in_a_named_pipe(tmp_path):
    os.mkfifo(path := tmp_path / "log")
    threading.Thread(target=log, args=(path, "a", [1, 2]), daemon=True).start()
    assert said(path.read_text().splitlines()) == [("a", 1, "done"), ("a", 2, "done")]


def test_a_log_is_not_added_to_seismic_data(tmp_path):
    (tmp_path / "s").write_bytes(RAW)
    with pytest.raises(DeghostError, match="--log-json"):
        log(tmp_path / "s", "a", [1])
    assert contents(tmp_path) == {"s": RAW}
