"""Bad channels and doubtful shots, as the log and the end of a run give them."""

import csv
import json
import signal

import numpy as np

from tests.support import samples_in, shell, started

SYNTH = "deghost synth --shot-count 2 --channels 48 --samples 350 --noise 0.003"


def logged(folder):
    return [json.loads(line) for line in (folder / "log").read_text().splitlines()]


def test_bad_channels_are_named_in_the_log_and_once_at_the_end(tmp_path):
    command = f"{SYNTH} --faulty-channels 2 | deghost deghost-kw - out.sgy --log-json log"
    (said,) = shell(command + " --bad-channels zero", tmp_path).stderr.splitlines()
    first, second = (line["bad_channels"] for line in logged(tmp_path))
    assert first == second and {bad["fault"] for bad in first} == {"weak", "reversed"}
    for bad in first:
        assert f"{bad['channel']} ({bad['fault']}) in 2 of 2 shots" in said
        assert not samples_in(tmp_path / "out.sgy")[bad["trace"] - 1].any()


def test_clean_shots_are_sound_and_silent(folder):
    assert not shell("deghost deghost-kw p.sgy out.sgy --strict --log-json log", folder).stderr
    assert {line["verdict"] for line in logged(folder)} == {"sound"}


def test_doubtful_shots_get_one_warning_or_are_errors(tmp_path):
    shell(f"{SYNTH} p.sgy", tmp_path)
    command = "deghost deghost-kw p.sgy out.sgy --receiver-depth 9 --log-json log"
    (said,) = shell(command, tmp_path).stderr.splitlines()
    assert "2 of 2 shots are doubtful (1-2)" in said and "use adaptive" in said
    assert [(line["verdict"], line["doubts"][0]["cause"]) for line in logged(tmp_path)] == [
        ("doubtful", "depth")
    ] * 2
    assert logged(tmp_path)[0]["doubts"][0].keys() == {"cause", "text", "mend"}
    shell("deghost qc p.sgy out.sgy --html report.html --log log", tmp_path)
    assert "use adaptive" in (tmp_path / "report.html").read_text()
    assert "shot 1: doubtful" in shell(command + " --strict", tmp_path, 1).stderr
    shell(command + " --strict --on-error pass", tmp_path, 3)
    assert np.array_equal(samples_in(tmp_path / "out.sgy"), samples_in(tmp_path / "p.sgy"))


def test_a_run_stopped_in_format_1_is_finished_in_it(folder):
    command = "adaptive p.sgy out.sgy --report r.csv --jobs 1"
    run = started(command, folder)
    run.send_signal(signal.SIGKILL)
    run.wait()
    # Format 1 has no tally and no count of columns, and its settings lack the newer options.
    state = folder / ".out.sgy.resume"
    facts = json.loads(str(np.load(state)["facts"]))
    del facts["tally"], facts["settings"]["--low-cut"], facts["settings"]["--bad-channels"]
    with state.open("wb") as file:
        np.savez(file, facts=json.dumps(facts))
    assert "resuming" in shell(f"deghost {command} --resume", folder).stderr
    last = list(csv.reader((folder / "r.csv").read_text().splitlines()))[-1]
    assert last[0] == "4" and len(last) == 9 and len(samples_in(folder / "out.sgy")) == 160


def test_a_run_stopped_under_the_former_subtraction_is_finished_under_it(folder):
    run = started("demultiple p.sgy out.sgy --neighbours 0 --subtract direct --jobs 1", folder)
    run.send_signal(signal.SIGKILL)
    run.wait()
    said = shell("deghost demultiple p.sgy out.sgy --neighbours 0 -j1 --resume", folder).stderr
    assert "resuming" in said and len(samples_in(folder / "out.sgy")) == 160
