from dataclasses import replace

import numpy as np
import pytest

from deghost_cli.synth import weather
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment
from tests.support import decibels


def test_a_water_layers_images_are_a_geometric_series():
    assert Earth(100.0, 0.5).images(700) == [(200, 0.5), (400, -0.25), (600, 0.125)]


def test_a_reflection_is_the_wavelet_delayed_and_spread():
    shot = Experiment(Earth(311.0, 0.4), 300)
    trace = shot.reflected(
        np.array([[0, 0, 15.0]]), down=False, source_ghost=False, multiples=False
    )
    assert decibels(0.4 / 600 * shot.wavelet()[:200], trace[0, 100:]) > 45  # 600 m is 100 samples


def test_a_sea_has_its_significant_height_and_a_drift_its_rms():
    rng, x = np.random.default_rng(0), np.arange(6000.0) * 7
    heights = weather.SeaSurface.random(rng, 2.0).heights(np.c_[x, 0 * x], x / 50)
    assert 4 * heights.std() == pytest.approx(2.0, rel=0.05)
    depths = weather.drifted(rng, np.zeros((3000, 3)), 0.5)[:, 2]
    assert np.sqrt(np.mean(depths**2)) == pytest.approx(0.5, rel=0.03)


def test_a_raised_sea_is_a_deeper_cable_to_the_ghost():
    raised = weather.SeaSurface(np.array([0.7]), np.zeros(1), np.zeros((1, 2)), np.zeros(1))
    shot, place = Experiment(Earth(200.0), 200), np.array([[150, 0, 10.0]])
    ghost = replace(shot, sea=raised).reflected(place, up=False)
    assert decibels(shot.reflected(place + [0, 0, 1.4], up=False), ghost) > 60


def test_pressure_vanishes_at_the_surface():
    shot = Experiment(Earth(200.0, scatterers=((50, 80, 300, 5.0),)), 200)
    surface, deep = shot.reflected(np.array([[100, 0, 0.0], [100, 0, 10]]))
    assert abs(surface).max() < 1e-5 * abs(deep).max()
