import numpy as np
import pytest

from deghost_cli.inversion.band import Band
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread


def test_traces_that_no_wave_reaches_do_not_widen_the_band():
    signal = Experiment(Earth(200.0), 500, 0.002, 50).reflected(spread(20, 25, 100, 10))
    data = np.r_[signal, np.zeros((60, 500))]
    data += 0.002 * signal.std() * np.random.default_rng(0).standard_normal(data.shape)
    assert Band.of(data, 0.002).high == pytest.approx(Band.of(signal, 0.002).high, rel=0.05)
