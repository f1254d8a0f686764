"""Misfires and clipped records."""

from dataclasses import replace

import numpy as np
import pytest

import deghost_cli as api
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.support import decibels, moved

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SHOT, CABLE = (
    Experiment(Earth(90.0, 0.35, ((130, 0.1),)), 200, high_cut=50),
    spread(24, 12.5, 40, 8),
)


def causes(result):
    return [doubt["cause"] for doubt in result.log["doubts"]]


def test_a_misfire_is_doubted_and_left_out_of_its_neighbours_multiples():
    up = SHOT.reflected(CABLE, down=False, source_ghost=False)
    hiss = 0.01 * up.std() * np.random.default_rng(0).standard_normal(up.shape)

    def line(second):
        shots = (replace(SHOT.gather(x, CABLE), raw=False) for x in (up, second, up, up, up, up))
        return list(api.demultiple(moved(x, -25 * n, number=n + 1) for n, x in enumerate(shots)))

    results = line(hiss)
    assert ["misfire" in causes(one) for one in results] == [False, True] + 4 * [False]
    assert decibels(line(0 * up)[2].data, results[2].data) > 40


@pytest.mark.parametrize(("share", "clipped"), [(0.2, True), (1.0, False)])
def test_a_clipped_record_is_doubted_and_one_of_integers_is_not(share, clipped):
    raw = SHOT.reflected(CABLE) + SHOT.direct(CABLE)
    counts = np.rint(2000 * raw / abs(raw).max()).clip(-2000 * share, 2000 * share)
    assert ("clipped" in causes(api.deghost_kw(SHOT.gather(counts, CABLE)))) == clipped
