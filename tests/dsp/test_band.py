import numpy as np
import pytest

from deghost_cli.dsp.band import Band
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread


def test_traces_that_no_wave_reaches_do_not_widen_the_band():
    signal = Experiment(Earth(200.0), 500, 0.002, 50).reflected(spread(20, 25, 100, 10))
    data = np.r_[signal, np.zeros((60, 500))]
    data += 0.002 * signal.std() * np.random.default_rng(0).standard_normal(data.shape)
    assert Band.of(data, 0.002).high == pytest.approx(Band.of(signal, 0.002).high, rel=0.05)


def test_white_noise_does_not_widen_the_band_but_a_weak_broad_pulse_does():
    signal = Experiment(Earth(200.0), 1000, 0.002, 40).reflected(spread(48, 25, 100, 10))
    hiss = 0.1 * signal.std() * np.random.default_rng(0).standard_normal(signal.shape)
    clean, noisy = Band.of(signal, 0.002), Band.of(signal + hiss, 0.002)
    assert noisy.high == pytest.approx(clean.high, rel=0.05)
    assert clean.high < noisy.top < 1.1 * clean.top
    signal[:, 500] += np.linalg.norm(hiss, axis=1)  # as flat as the hiss, but an event
    assert Band.of(signal + hiss / 10, 0.002).top > 240


def test_noise_that_is_left_under_the_signal_does_not_lower_the_low_cut():
    rng, hertz = np.random.default_rng(0), np.fft.rfftfreq(1000, 0.004)
    white = np.fft.rfft(rng.standard_normal((2, 48, 1000)))
    shapes = (hertz / 12) ** 4 / (1 + (hertz / 12) ** 4 + (hertz / 50) ** 16), np.exp(-(hertz**2))
    signal, rumble = np.fft.irfft(white * np.array(shapes)[:, None])
    data = signal + rumble
    # Above the rumble, and under the frequency at which the signal has a hundredth of its power.
    assert 1.5 < Band.of(data, 0.004).beginning(data).low < 12 * 0.01 ** (1 / 8)


def test_a_floor_that_slopes_less_than_a_ghost_is_not_signal():
    rng, hertz = np.random.default_rng(0), np.fft.rfftfreq(2000, 0.004)
    signal = (hertz / 9) ** 8 / (1 + (hertz / 9) ** 8 + (hertz / 60) ** 20)
    # The floor's power grows as the frequency to the 1.6, and it meets the signal's at 6.1 Hz.
    floor = 0.06 * (hertz.clip(max=9) / 9) ** 0.8 * (hertz < 60)
    data = np.fft.irfft(np.fft.rfft(rng.standard_normal((48, 2000))) * np.hypot(signal, floor))
    assert Band.of(data, 0.004).beginning(data).low == pytest.approx(6.1, abs=1)
