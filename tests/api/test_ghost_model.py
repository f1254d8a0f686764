"""The ghost model, the log and the writers, as a program uses them."""

import inspect
import json
import re
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import deghost_cli as api
from deghost_cli import DeghostError, GhostModel, Settings, read_shots
from deghost_cli.physics.water import Water
from deghost_cli.synth.modelling import spread
from deghost_cli.taup import local_fit
from tests.support import ROOT, at_sea, decibels, experiment, header_in, samples_in, score, shell

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SHOT, CABLE = experiment(samples=350, source_depth=11.0), spread(48, 12.5, 100, 16)
GATHER, UP = at_sea(SHOT, CABLE)
METHODS = api.deghost_kw, api.deghost_xw, api.adaptive


def test_both_depths_are_estimated_from_wrong_or_blank_ones():
    for stated in (GATHER.at_depths(14.0, 10.0), GATHER.at_depths(np.nan, np.nan)):
        ghost = api.estimate_ghost(stated, Settings(side="both"))
        assert np.median(ghost.receiver_depths) == pytest.approx(16, rel=0.03)
        assert ghost.source_depth == pytest.approx(11, rel=0.05)
    with pytest.raises(FrozenInstanceError):
        ghost.sigma = 100


def test_adaptive_is_its_estimate_and_then_its_inversion():
    rough = at_sea(SHOT, CABLE, 1, waves=2.0)[0]
    ghost = api.estimate_ghost(rough)
    assert decibels(api.adaptive(rough).data, api.adaptive(rough, ghost=ghost).data) > 35


@pytest.mark.parametrize("method", METHODS)
def test_a_method_uses_the_model_that_it_is_given(method):
    rough = replace(SHOT, water=Water(sigma=70))
    blank = rough.gather(rough.reflected(CABLE), CABLE).at_depths(np.nan, np.nan)
    truth, ghost = rough.reflected(CABLE, down=False), GhostModel(16.0, 11.0, sigma=70)
    right, *wrong = (
        score(truth, method(blank, ghost=replace(ghost, **change)).data)
        for change in ({}, {"sigma": np.inf}, {"receiver_depths": 13.0}, {"reflectivity": -0.5})
    )
    assert right > 24 and max(wrong) < 14


def test_each_shot_of_a_stream_gets_its_own_model_though_one_is_dead():
    shallow, shallow_up = at_sea(SHOT, CABLE * [1, 1, 0.75])
    shots = [one.at_depths(np.nan) for one in (GATHER, GATHER.holding(0 * UP), shallow)]
    ghosts = list(api.estimate_ghost(shots))
    first, dead, last = api.deghost_kw(shots, ghost=ghosts)
    assert min(score(UP, first.data), score(shallow_up, last.data)) > 17 and not dead.data.any()
    with pytest.raises(DeghostError, match="shot 3: .*one for each shot"):
        list(api.deghost_kw(shots, ghost=ghosts[:2]))


@pytest.mark.parametrize(
    "change",
    [
        {"receiver_depths": np.ones(5)},
        {"receiver_depths": -16.0},
        {"receiver_depths": "auto"},
        {"source_depth": None},
        {"sigma": 0},
        {"wave_height": -1},
        {"reflectivity": 1},
    ],
    ids=str,
)
def test_a_slip_in_a_model_is_named(change):
    with pytest.raises(DeghostError, match=next(iter(change)).split("_")[0]):
        api.deghost_kw(GATHER, ghost=replace(GhostModel(16.0, 11.0), **change))


def test_the_log_and_the_warning_of_bad_channels_are_the_commands(tmp_path):
    said = shell(
        "deghost synth p.sgy --shot-count 2 --channels 40 --samples 300 --faulty-channels 2 && "
        "deghost deghost-kw p.sgy o.sgy --receiver-depth 11 --log-json log -j1",
        tmp_path,
    ).stderr
    with pytest.warns(UserWarning) as caught:
        results = list(api.deghost_kw(read_shots(tmp_path / "p.sgy"), Settings(receiver_depth=11)))
    for up, line in zip(results, (tmp_path / "log").read_text().splitlines(), strict=True):
        own = dict.fromkeys(("time", "seconds", "output"))
        assert up.log | own == json.loads(line) | own
        assert len(up.log["bad_channels"]) == 2 and up.log["verdict"] == "doubtful"
    (bad,) = (str(one.message) for one in caught if "bad channels were rebuilt" in str(one.message))
    assert re.findall(r"\d+ \([a-z]+\)", bad) == re.findall(r"\d+ \([a-z]+\)", said)


def test_a_sigma_that_the_wave_height_overrides_is_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="sigma that was given is not used"):
        api.deghost_kw(iter(()), Settings(sigma=100, wave_height=1))


@pytest.mark.parametrize("stream", [False, True])
def test_blas_has_one_thread_within_a_call_and_the_programs_own_outside(monkeypatch, stream):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    inside, solve = set(), local_fit.solve
    monkeypatch.setattr(local_fit, "solve", lambda *a: inside.update(threads()) or solve(*a))
    with threadpool_limits(2, "blas"):
        own = threads()
        result = api.deghost_kw([GATHER, GATHER] if stream else GATHER)
        assert (next(result) if stream else result).data.any() and threads() == own
    assert inside == {1}


def test_wavelets_and_images_are_written_as_the_commands_write_them(folder, monkeypatch):
    monkeypatch.chdir(folder)
    api.write_wavelets("ours.sgy", api.wavelet(read_shots("p.sgy"), length=0.4), note="mine")
    shell(
        "deghost wavelet p.sgy w.sgy --length 0.4 -j1; deghost migrate up.sgy i.sgy -j1 "
        "--velocity-model 1500 --dz 10 --max-depth 400 --wavelet ours.sgy",
        folder,
    )
    assert decibels(samples_in("w.sgy"), samples_in("ours.sgy")) > 100
    assert np.array_equal(header_in("w.sgy", 9), header_in("ours.sgy", 9))
    image = api.migrate(read_shots("up.sgy"), np.full(41, 1500), dz=10, wavelet="w.sgy")
    api.write_image("image.sgy", image)
    assert decibels(samples_in("i.sgy"), samples_in("image.sgy")) > 100
    for byte in (117, 181, 185, 193):
        assert np.array_equal(header_in("i.sgy", byte), header_in("image.sgy", byte))


def test_velocities_as_an_array_are_those_of_the_same_file(folder):
    shot = next(read_shots(folder / "up.sgy"))
    positions = shot.sources[0, :2] + np.outer(np.linspace(-0.2, 1, 60), shot.offsets[-1])
    velocity = 1500 + np.outer(np.linspace(0, 8, 60), np.arange(30))
    api.write_image(folder / "v.sgy", api.Image(velocity, 10, positions, velocity))
    given = api.migrate(shot, velocity, dz=10, positions=positions)
    assert decibels(api.migrate(shot, folder / "v.sgy").data, given.data) > 40
    assert given.positions == pytest.approx(positions, abs=0.01)
    for wrong, words in [
        ({"dz": 10}, "positions"),
        ({"positions": positions}, "needs dz"),
        ({"dz": 10, "positions": positions[1:]}, "positions"),
    ]:
        with pytest.raises(DeghostError, match=words):
            api.migrate(shot, velocity, **wrong)
    with pytest.raises(DeghostError, match="km/s"):
        api.migrate(shot, velocity[0] / 1000, dz=10)


@pytest.mark.parametrize("name", api.__all__)
def test_the_manual_and_the_docstrings_name_what_is_public(name):
    value, page = getattr(api, name), (ROOT / "docs/api.md").read_text()
    assert f"`{name}" in page
    if name == "DeghostError":
        return
    parameters = inspect.signature(value).parameters
    described = ", ".join(re.findall(r"(?m)^([\w, ]+) : ", inspect.getdoc(value))).split(", ")
    assert set(parameters) <= set(described)
    if inspect.isfunction(value):
        # What the page shows ahead of a star may be given in that order, and nothing else may.
        shown = re.search(rf"`{name}\(([^*)]*)", page)[1].strip(", ").split(", ")
        ordered = [one.name for one in parameters.values() if one.kind != one.KEYWORD_ONLY]
        assert shown == ordered
