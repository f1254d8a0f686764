"""Small steps in a survey make only small steps in the result."""

import numpy as np
import pytest

from deghost_cli.report import Report
from deghost_cli.synth.modelling import spread
from tests.support import at_sea, deghost_adaptive, experiment, score

USUAL = {"cable": 14.0, "water": 150.0, "channels": 32, "high_cut": 60.0, "hiss": 0.01}
SWEEPS = {
    "cable": np.geomspace(6, 60, 17),
    # The score climbs fast near 66 m, where the sea bed's reflection clears the direct wave.
    "water": np.sort([*np.geomspace(40, 260, 14), 66]),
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


@pytest.mark.parametrize(("water", "doubted"), [(52.0, True), (80.0, False)])
def test_a_direct_wave_that_cannot_be_parted_from_the_sea_bed_raises_a_doubt(water, doubted):
    gather, _ = at_sea(experiment(water, 250), spread(48, 12.5, 80, 14), 1, 0.8, 0, 0.1, hiss=0.01)
    report = Report()
    deghost_adaptive(gather.take(np.arange(32)), None, report)
    assert ("direct-wave" in report.doubts) == doubted
