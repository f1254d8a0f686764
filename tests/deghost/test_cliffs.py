"""Small steps in a survey make only small steps in the result."""

import numpy as np
import pytest

from deghost_cli.synth.modelling import spread
from tests.support import at_sea, deghost_adaptive, experiment, score

USUAL = {"cable": 14.0, "water": 150.0, "channels": 32, "high_cut": 60.0, "hiss": 0.01}
SWEEPS = {
    "cable": np.geomspace(6, 60, 17),
    "water": np.geomspace(40, 260, 14),
    "channels": [8, 9, 10, 11, 12, 14, 16, 19, 22, 26, 32, 40, 48],
    "high_cut": np.geomspace(30, 66, 9),
    "hiss": np.geomspace(0.003, 0.1, 9),
}
MAX_STEP_DB = 4  # the faults that this guards against cost 8 dB or more


def result(cable, water, channels, high_cut, hiss):
    shot, receivers = experiment(water, 250, high_cut=high_cut), spread(48, 12.5, 80, cable)
    gather, up = at_sea(shot, receivers, 1, waves=0.8, swell=0.1, hiss=hiss)
    return score(up[:channels], deghost_adaptive(gather.take(np.arange(channels))).data)


@pytest.mark.parametrize("name", SWEEPS)
def test_the_score_does_not_jump(name):
    scores = np.array([result(**USUAL | {name: value}) for value in SWEEPS[name]])
    assert abs(np.diff(scores)).max() < MAX_STEP_DB and scores.min() > 8, scores.round(1).tolist()
