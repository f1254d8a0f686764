"""The trigger's pulse at time zero."""

import numpy as np
import pytest

from deghost_cli import Settings
from deghost_cli.deghost.separate import SeparateSettings
from deghost_cli.preprocess.faults import without_time_break
from deghost_cli.report import Report
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.support import at_sea, decibels, deghost_kw, score, separate

SHOT = Experiment(Earth(200.0, 0.3, ((90, 0.1),)), 500, dt=0.002, high_cut=60)
CLEAN, UP = at_sea(SHOT, spread(32, 12.5, 80, 14), swell=0.3)
PULSE = np.zeros_like(CLEAN.data)
PULSE[:, 1:4] = np.outer(np.random.default_rng(0).uniform(0.5, 1.5, 32), [0.5, 1, -0.6])
PULSE *= abs(CLEAN.data).max() / 3
LEAKED = CLEAN.holding(CLEAN.data + PULSE)


def test_it_is_removed_with_each_channels_gain_and_named():
    report = Report()
    left = without_time_break(LEAKED, Settings(), report).data
    assert decibels(PULSE, LEAKED.data - left) > 30 and "time break" in report.remarks[0].text


def test_it_does_not_spoil_the_deghosting():
    with_it, without = (score(UP, deghost_kw(one, None, Report()).data) for one in (LEAKED, CLEAN))
    assert with_it > without - 1 > 15


def test_it_is_in_neither_separated_field():
    down = [separate(one, SeparateSettings(field="down"), Report()).data for one in (LEAKED, CLEAN)]
    assert abs(down[0] - down[1])[:, :5].max() < 0.05 * PULSE.max()


def test_it_stays_if_faults_are_to_be_ignored():
    assert without_time_break(LEAKED, Settings(bad_channels="ignore"), Report()) is LEAKED


@pytest.mark.parametrize(("near", "swell"), [(80, 0), (80, 30), (0, 0), (-200, 1)])
def test_swell_and_a_direct_wave_beside_the_gun_are_not_taken_for_it(near, swell):
    gather = at_sea(SHOT, spread(32, 12.5, near, 8), swell=swell)[0]
    assert without_time_break(gather, Settings(), Report()) is gather
