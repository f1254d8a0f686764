"""SRME's filter, where the primaries are alike on every trace and so easy to fit by chance."""

import numpy as np
import pytest
from scipy import ndimage

from deghost_cli.multiples.inverse_signature import inverse_signature

SHIFTS, PERIOD = np.arange(-20, 81), 4.0
WEIGHTS = np.ones((24, 400), np.float32)


def flat_layers(seed):
    trace = ndimage.gaussian_filter1d(np.random.default_rng(seed).standard_normal(400), 0.7)
    return np.tile(trace, (24, 1)).astype(np.float32)


def filtered(model, taps):
    return np.convolve(model[0], taps)[-SHIFTS[0] :][:400]


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_a_pulse_and_its_bubble_under_primaries(seed):
    model, primaries = flat_layers(seed), 0.3 * flat_layers(seed + 10)
    multiples = filtered(model, 1.0 * (SHIFTS == -6) - 0.4 * (SHIFTS == 22))
    taps = inverse_signature(primaries + multiples, model, WEIGHTS, SHIFTS, PERIOD)
    design = np.array([filtered(model, spike) for spike in np.eye(len(SHIFTS))]).T
    least_squares = np.linalg.lstsq(design, primaries[0] + multiples, rcond=None)[0]
    ours, theirs = (np.sum((design @ one - multiples) ** 2) for one in (taps, least_squares))
    assert ours < 0.85 * theirs


@pytest.mark.parametrize("seed", range(3))
def test_it_takes_next_to_nothing_from_primaries_alone(seed):
    model, primaries = flat_layers(seed), flat_layers(seed + 10)
    taps = inverse_signature(primaries, model, WEIGHTS, SHIFTS, PERIOD)
    assert np.sum(filtered(model, taps) ** 2) < 0.01 * np.sum(primaries[0] ** 2)
