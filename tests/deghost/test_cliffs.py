"""Small steps in a survey make only small steps in the result."""

import numpy as np
import pytest

from deghost_cli.report import Report
from deghost_cli.synth.modelling import spread
from tests.support import at_sea, deghost_adaptive, experiment, score

USUAL = {"cable": 14.0, "water": 150.0, "channels": 32, "high_cut": 60.0, "hiss": 0.01}
SWEEPS = {
    "cable": np.geomspace(6, 60, 17),
    # The score climbs fast near 50 m, where the sea bed's reflection clears the direct wave.
    "water": [40, 44, 48, 50, 51, 52, 54, *np.geomspace(57, 260, 10)],
    "channels": [8, 9, 10, 11, 12, 14, 16, 19, 22, 26, 32, 40, 48],
    "high_cut": np.geomspace(30, 66, 9),
    "hiss": np.geomspace(0.003, 0.1, 9),
}
POOR_DB = 8
MAX_STEP_DB = 4  # the faults that this guards against cost 8 dB or more


def result(cable, water, channels, high_cut, hiss):
    shot, receivers = experiment(water, 250, high_cut=high_cut), spread(48, 12.5, 80, cable)
    gather, up = at_sea(shot, receivers, 1, waves=0.8, swell=0.1, hiss=hiss)
    report = Report()
    data = deghost_adaptive(gather.take(np.arange(channels)), None, report).data
    found = score(up[:channels], data)
    assert found > POOR_DB or report.doubts, "a poor result must be doubted"
    return found


@pytest.mark.parametrize("name", SWEEPS)
def test_the_score_does_not_jump(name):
    scores = np.array([result(**USUAL | {name: value}) for value in SWEEPS[name]])
    assert abs(np.diff(scores)).max() < MAX_STEP_DB and np.median(scores) > 12, scores.round(
        1
    ).tolist()


@pytest.mark.parametrize(("water", "doubted"), [(44.0, True), (56.0, False)])
def test_a_direct_wave_that_cannot_be_parted_from_the_sea_bed_raises_a_doubt(water, doubted):
    gather, _ = at_sea(experiment(water, 250), spread(48, 12.5, 80, 14), 1, 0.8, 0, 0.1, hiss=0.01)
    report = Report()
    deghost_adaptive(gather.take(np.arange(32)), None, report)
    assert ("direct-wave" in report.doubts) == doubted
