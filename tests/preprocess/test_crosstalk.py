"""The trigger's pulse at time zero, and later spikes on every channel."""

import numpy as np
import pytest

from deghost_cli import Settings
from deghost_cli.deghost.separate import SeparateSettings
from deghost_cli.preprocess.faults import without_crosstalk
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
    left = without_crosstalk(LEAKED, Settings(), report).data
    assert decibels(PULSE, LEAKED.data - left) > 30 and "time break" in report.remarks[0].text


def test_it_does_not_spoil_the_deghosting():
    with_it, without = (score(UP, deghost_kw(one, None, Report()).data) for one in (LEAKED, CLEAN))
    assert with_it > without - 1 > 15


def test_it_is_in_neither_separated_field():
    down = [separate(one, SeparateSettings(field="down"), Report()).data for one in (LEAKED, CLEAN)]
    assert abs(down[0] - down[1])[:, :5].max() < 0.05 * PULSE.max()


def test_it_stays_if_faults_are_to_be_ignored():
    assert without_crosstalk(LEAKED, Settings(bad_channels="ignore"), Report()) is LEAKED


@pytest.mark.parametrize(("near", "swell"), [(80, 0), (80, 30), (0, 0), (-200, 1)])
def test_swell_and_a_direct_wave_beside_the_gun_are_not_taken_for_it(near, swell):
    gather = at_sea(SHOT, spread(32, 12.5, near, 8), swell=swell)[0]
    assert without_crosstalk(gather, Settings(), Report()) is gather


@pytest.mark.parametrize(("start", "width"), [(100, 1), (260, 4), (400, 11)])
def test_a_later_spike_on_every_channel_is_removed_and_named(start, width):
    rng, spike, report = np.random.default_rng(width), np.zeros_like(PULSE), Report()
    spike[:, start : start + width] = np.outer(rng.normal(1, 0.1, 32), rng.standard_normal(width))
    spike *= abs(UP).max() / abs(spike).max()
    struck = CLEAN.holding(CLEAN.data + spike)
    assert decibels(spike, struck.data - without_crosstalk(struck, Settings(), report).data) > 15
    assert "crosstalk" in report.remarks[0].text
    assert score(UP, deghost_kw(struck).data) > score(UP, deghost_kw(CLEAN).data) - 3


def test_a_broad_reflection_that_is_flat_on_a_very_short_cable_stays():
    data = np.random.default_rng(0).normal(0, 0.001, (8, 500))
    data[:, [400, 402]] += [1, -1]  # a sparker's pulse and its ghost
    gather = SHOT.gather(data, spread(8, 1.0, 20, 3))
    assert without_crosstalk(gather, Settings(), Report()) is gather


def test_a_flat_event_with_the_band_of_the_shot_stays():
    flat = CLEAN.holding(np.tile(UP[0], (32, 1)))
    assert without_crosstalk(flat, Settings(), Report()) is flat
