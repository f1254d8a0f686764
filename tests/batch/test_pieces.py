"""No piece of a run is lost in silence, and a run that was cut short recovers."""

import os

import numpy as np
import pytest

from deghost_cli.batch.cluster import version_differences
from tests.intake.test_navigation import timed
from tests.intake.tools import read, run
from tests.support import file_header, noise, records, shell

KW = "deghost deghost-kw p.sgy out.sgy -j 1 --resume --log-json log"


def test_a_missing_or_unfinished_piece_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shots = [records(noise(8, 8), fldr=number) for number in range(1, 10)]
    (tmp_path / "in").write_bytes(file_header(8) + b"".join(shots))
    for n, picked in enumerate(("1:3", "4:6", "7:20")):
        run(f"geometry in piece-{n} --shot-interval 25 --shots {picked}")

    def said(pieces):
        capsys.readouterr()
        run(f"join {' '.join(f'piece-{n}' for n in pieces)} --output out")
        return capsys.readouterr().err

    assert not said("012")
    for pieces, lost in (("12", "1:3"), ("02", "4:6"), ("01", "7:9")):
        words = f"missing: {lost.replace(':', '-')}; no piece was made with --shots {lost}"
        assert words in said(pieces)
    os.truncate("piece-1", os.path.getsize("piece-1") - len(shots[0]) // 2)
    assert "fewer than the usual 8 traces: 6" in said("012")
    os.truncate("piece-1", os.path.getsize("piece-1") - len(shots[0]) // 2)
    assert "missing: 6; piece-1 ends before" in said("012")
    os.rename("piece-2", ".piece-2.partial")
    assert "piece-2: unfinished" in said("01")


def test_a_second_command_on_a_piece_warns_of_seams(folder):
    said = shell("deghost deghost-kw p.sgy --shots 1:2 | deghost demultiple -j1 >o", folder).stderr
    assert "piece of a line" in said and "join the pieces first" in said


def test_wrapped_numbers_and_junk_weights(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = noise(24, 8)
    for n, number in enumerate((9998, 9999, 1)):
        content = bytearray(timed(file_header(8) + records(data, fldr=number), [10 * n + 1], 24))
        content[3600 + 169 :: 272] = [7 * row % 12 * bool(n) for row in range(24)]
        (tmp_path / f"s{number}").write_bytes(content)
    run("join s1 s9998 s9999 --output out")
    out = read(tmp_path / "out")
    assert out["fldr"][::24].tolist() == [9998, 9999, 1]
    assert np.array_equal(out["data"], np.tile(data, (3, 1)).astype("f4"))


@pytest.mark.parametrize("damage", ["truncate -s 120000 .out.sgy.partial", ": > .out.sgy.resume"])
def test_a_resume_after_a_power_cut(folder, damage):
    shell("deghost deghost-kw p.sgy whole.sgy -j 1", folder)
    shell(f"ulimit -f 190; {KW}", folder, 1)
    said = shell(f"{damage}; {KW}", folder).stderr
    assert "done again" in said and ("resuming after" in said) == ("partial" in damage)
    assert (folder / "out.sgy").read_bytes() == (folder / "whole.sgy").read_bytes()


def test_a_finished_run_is_not_done_again(folder):
    def shots_logged(command):
        shell(command, folder)
        return len((folder / "log").read_text().splitlines())

    assert shots_logged(KW) == shots_logged(KW) == 4
    assert not list(folder.glob(".*.partial"))
    assert shots_logged(f"touch p.sgy; {KW}") == 8 and shots_logged(f"{KW} --shots 1") == 9


def test_a_cluster_of_other_versions_is_described():
    ours = {"python": "3.11.7.final.0", "dask": "2024.1.0", "deghost_cli": "0.2.0"}
    theirs = {
        "packages": ours | {"python": "3.11.2.final.0", "dask": "2025.2", "deghost_cli": None}
    }
    assert version_differences(ours, [("a worker", theirs)] * 2) == [
        "a worker has dask 2025.2 where this machine has 2024.1.0",
        "a worker has no deghost where this machine has 0.2.0",
    ]
