"""A cable's profile: the notches propose it, and the sparsity of the tau-p model has a say."""

from dataclasses import replace

import numpy as np
import pytest

from deghost_cli import GhostModel, Settings
from deghost_cli.ghost import profile
from deghost_cli.ghost.profile import ProfileLikelihood
from deghost_cli.ghost.sea_state import sparsity
from deghost_cli.recording import Recording
from deghost_cli.synth.modelling import spread
from tests.support import at_sea, deghost_adaptive, experiment, score

STATED, LOGS = np.full(32, 15.0), np.linspace(-0.3, 0.3, 121)


def bedded(water_depth, seed):
    shot = experiment(water_depth, 300)
    return replace(shot, earth=shot.earth.bedded(np.random.default_rng(seed), 900))


def notches_at(depth, times_chance):
    table = np.tile(np.exp(-(((LOGS - np.log(depth / 15)) / 0.02) ** 2)), (32, 1))
    return ProfileLikelihood(STATED, LOGS, table, 32 / times_chance)


@pytest.mark.parametrize(
    ("times_chance", "sparsest", "chosen"),
    [(2, 15, 15), (2, 13, 13), (0.8, 15, 15), (0.8, 13, 13), (0.2, 13, 15), (8, 15, 13)],
)
def test_sparsity_settles_only_what_the_notches_leave_in_doubt(times_chance, sparsest, chosen):
    found = notches_at(13, times_chance).depths([], False, lambda z: -abs(z.mean() - sparsest))
    assert found == pytest.approx(chosen, abs=0.1)


@pytest.mark.parametrize(
    ("depth", "own", "others", "chosen"), [(14, 1.5, 0.5, 15), (14, 1.5, 3, 14), (17, 4, 0.5, 17)]
)
def test_a_shot_departs_only_by_the_gain_that_its_line_does_not_share(depth, own, others, chosen):
    shot, neighbour = notches_at(depth, 1), notches_at(14, 1)
    shot = replace(shot, table=shot.table * own)
    line = [replace(neighbour, table=neighbour.table * others)] * 6
    assert shot.depths(line, False, lambda z: 0.0) == pytest.approx(chosen, abs=0.1)


@pytest.mark.parametrize("water_depth", [70, 250])
def test_the_model_is_sparsest_at_the_true_depth(water_depth):
    shot, cable = bedded(water_depth, 0), spread(24, 12.5, 100, 18)
    recording = Recording.of(shot.gather(shot.reflected(cable), cable), Settings())
    ghost = GhostModel(cable[:, 2], shot.source_depth)
    values = [sparsity(recording, ghost, np.full(24, z)) for z in (16, 17, 18, 19, 20)]
    assert np.argmax(values) == 2


def test_a_slight_drift_in_a_calm_is_followed(monkeypatch):
    gather, up = at_sea(bedded(200, 1), spread(48, 12.5, 100, 17), 1, drift=0.5)
    followed = score(up, deghost_adaptive(gather).data)
    monkeypatch.setattr(profile, "MAX_SPARSITY_FACTORS", 0.0)
    assert followed > score(up, deghost_adaptive(gather).data) + 3
