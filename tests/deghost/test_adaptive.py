from dataclasses import replace

import numpy as np
import pytest

from deghost_cli import estimate_ghost
from deghost_cli.deghost.adaptive import AdaptiveSettings
from deghost_cli.physics.water import Water
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.synth.modelling import spread
from deghost_cli.taup.inversion import UP, Inversion
from tests.support import at_sea, decibels, deghost_adaptive, deghost_kw, experiment, score

SHOT, CABLE = experiment(400, 500), spread(72, 12.5, 100, 16)
ROUGH = replace(SHOT, water=Water(sigma=240))
GATHER, TRUTH = SHOT.gather(SHOT.reflected(CABLE), CABLE), SHOT.reflected(CABLE, down=False)


def test_right_headers_lose_little():
    # With no noise at all, the Wiener step goes on to fit some of the operator's own errors.
    found = score(TRUTH, deghost_adaptive(GATHER).data)
    assert found > max(score(TRUTH, deghost_kw(GATHER).data) - 2, 36)


@pytest.mark.parametrize("measure", ["l1", "l2", "kurtosis"])
def test_a_cable_that_is_deeper_than_stated_and_undulates(measure):
    cable = CABLE + np.outer(np.sin(CABLE[:, 0] / 200), [0, 0, 1])
    gather, report = ROUGH.gather(ROUGH.reflected(cable), cable).at_depths(14.0), Report()
    result = deghost_adaptive(gather, AdaptiveSettings(measure=measure), report)
    assert score(ROUGH.reflected(cable, down=False), result.data) > 15
    sure = [row for row in report.rows if float(row["confidence"]) > 0.5]
    assert len(sure) > 10
    assert max(abs(float(row["depth_m"]) - cable[row["trace"] - 1, 2]) for row in sure) < 0.6


@pytest.mark.parametrize("seed", [0, 1])
def test_headers_that_put_the_notch_above_the_bands_upper_edge_are_corrected(seed):
    gather, _ = at_sea(SHOT, spread(48, 12.5, 100, 10), seed, waves=0.8, hiss=0.01)
    depths = estimate_ghost(gather.at_depths(8.2)).receiver_depths
    assert np.median(depths) == pytest.approx(10, rel=0.02)


def test_no_depth_in_the_headers():
    assert score(TRUTH, deghost_adaptive(GATHER.at_depths(np.nan, np.nan)).data) > 22


@pytest.mark.parametrize("side", ["source", "both"])
def test_a_wrong_source_depth(side):
    shot, report = replace(SHOT, source_depth=11.0), Report()
    gather = shot.gather(shot.reflected(CABLE), CABLE).at_depths(source=10.0)
    result = deghost_adaptive(gather, AdaptiveSettings(side=side), report)
    assert report.found["gun_depth"] == pytest.approx(11, rel=0.03)
    assert score(shot.reflected(CABLE, down=side == "source", source_ghost=False), result.data) > 12


@pytest.mark.parametrize("corner", [72, 74, 76])
def test_the_bands_edge_does_not_pass_for_a_deeper_guns_notch(corner):
    shot, cable = experiment(source_depth=9.0), CABLE[:48]
    gain = np.interp(np.fft.rfftfreq(400, shot.dt), [corner - 3, corner + 3], [1, 0.1])
    data = np.fft.irfft(np.fft.rfft(shot.reflected(cable)) * gain)
    data += 0.003 * data.std() * np.random.default_rng(0).standard_normal(data.shape)
    ghost = estimate_ghost(shot.gather(data, cable), Settings(side="source"))
    assert ghost.source_depth == pytest.approx(9, rel=0.02)


def test_a_cable_abeam_of_the_gun():
    cable = spread(64, 12.5, -400, 16) + [0, 800, 0]
    gather, truth = ROUGH.gather(ROUGH.reflected(cable), cable), ROUGH.reflected(cable, down=False)
    assert score(truth, deghost_adaptive(gather).data) > 20


@pytest.mark.parametrize("across", [0, 900])
def test_the_local_transform_gives_back_weak_and_steep_events(across):
    x = 12.5 * np.arange(-32, 32) + np.random.default_rng(0).uniform(-3, 3, 64) + 500 * (not across)
    t = 0.004 * np.arange(400)

    def event(time, slowness):
        phase = (np.pi * 22 * (t - time - slowness * (x - x.mean())[:, None])) ** 2
        return (1 - 2 * phase) * np.exp(-phase)

    data = event(0.3, 1e-4) + 0.01 * event(1.1, -6e-4)
    gather = SHOT.gather(data, np.c_[x, 0 * x + across, 0 * x + 10])
    (back,) = Inversion(Recording.of(gather, Settings(source_type="line")), UP).predict(
        [UP], Report()
    )
    assert decibels(data, back) > 35 and decibels(data[:, 170:], back[:, 170:]) > 12
