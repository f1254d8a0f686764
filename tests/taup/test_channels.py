"""Noise on some channels that is too weak for them to be called bad."""

import numpy as np
import pytest

from deghost_cli.report import Report
from deghost_cli.synth.modelling import spread
from deghost_cli.taup.blocks import Knots
from deghost_cli.taup.channels import robust_weights
from tests.support import at_sea, deghost_adaptive, deghost_kw, experiment, score

KNOTS, MASK = Knots(400, 50), np.ones((400, 30), np.float32)
HISS = np.exp(2j * np.pi * np.random.default_rng(0).random((400, 30))).astype(np.complex64)
SHOT = experiment(200, 400)
CLEAN, UP = at_sea(SHOT, spread(40, 12.5, 80, 16))


def test_only_the_noisy_stretch_is_weighed_down_by_its_power():
    residual = HISS.copy()
    residual[200:, 12] *= 3
    weights = robust_weights(residual, 0 * residual, MASK, KNOTS, 0.1)
    assert weights[300:, 12] == pytest.approx(1.3 / 9, rel=0.01)
    assert weights[:100] == pytest.approx(1) and np.delete(weights, 12, 1) == pytest.approx(1)


def test_a_small_part_of_a_strong_event_is_no_noise():
    residual = HISS * np.where(np.arange(30) == 0, 3, 1)
    assert robust_weights(residual, 10 * residual, MASK, KNOTS, 0.1) == pytest.approx(MASK)


def test_dead_traces_do_not_make_the_live_ones_noisy():
    mask = MASK * (np.arange(30) % 3 == 0)
    assert robust_weights(HISS * mask, 0 * HISS, mask, KNOTS, 0.1) == pytest.approx(mask)


def band_noise(rows, level):
    noise = np.zeros_like(CLEAN.data)
    white = np.fft.rfft(np.random.default_rng(1).standard_normal(noise[rows].shape))
    noise[rows] = np.fft.irfft(white * (abs(np.fft.rfftfreq(400, SHOT.dt) - 40) < 25))
    return CLEAN.holding(CLEAN.data + level * CLEAN.data[:, 250:].std() * noise)


@pytest.mark.parametrize(("method", "least"), [(deghost_adaptive, 23), (deghost_kw, 20)])
def test_birds_do_not_spread_their_noise_along_the_cable(method, least):
    report = Report()
    assert score(UP, method(band_noise(np.s_[5::10], 1.5), None, report).data) > least
    assert not report.bad_channels and not report.doubts and report.found["fit_db"] > 14


@pytest.mark.parametrize(("level", "poor"), [(0.3, False), (3, True)])
def test_a_shot_that_is_mostly_noise_is_doubted(level, poor):
    report = Report()
    found = score(UP, deghost_adaptive(band_noise(np.s_[:], level), None, report).data)
    assert (found < 8) == poor == ("fit" in report.doubts), (found, report.found)
