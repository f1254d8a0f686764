import numpy as np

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


def test_pressure_vanishes_at_the_surface():
    shot = Experiment(Earth(200.0, scatterers=((50, 80, 300, 5.0),)), 200)
    surface, deep = shot.reflected(np.array([[100, 0, 0.0], [100, 0, 10]]))
    assert abs(surface).max() < 1e-5 * abs(deep).max()
