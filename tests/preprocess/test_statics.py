"""Heave, a loose trigger and uneven shots on a one-channel line."""

import numpy as np
import pytest

from deghost_cli import Gather
from deghost_cli.deghost import kw
from deghost_cli.dsp.band import Band
from deghost_cli.dsp.interpolation import with_delays
from deghost_cli.multiples import demultiple
from deghost_cli.preprocess.statics import shot_strengths, swell_statics
from deghost_cli.settings import Settings
from tests.support import on_line, score

DT, SHOTS, GUN, PHONE = 2e-4, np.arange(60), 0.45, 0.8
RNG = np.random.default_rng(0)
HEAVE = 0.3 * np.sin(SHOTS * 2 * np.pi / 7.3) * (1 + 0.3 * np.sin(SHOTS / 5))  # metres
JITTER, STRENGTHS = 2.5e-4 * RNG.standard_normal(60), RNG.lognormal(0, 0.15, 60)
BEDS = list(zip(np.cumsum(RNG.uniform(1, 3, 12)), RNG.normal(0, 0.04, 12), strict=True))


def section(heave=0.0, late=0.0, strengths=1.0, ghosts=False, multiples=True):
    """A sparker over a gentle slope, by rays that go straight down from the moving surface."""
    s = 2j * np.pi * np.fft.rfftfreq(2048, DT)
    spectra, water = 0, (20 + 0.02 * SHOTS + heave)[:, None]
    rays = [(water, 0.3), *((water + below, size) for below, size in BEDS)]
    if multiples:
        rays += [(2 * water, -0.09), *((water + depth, -0.6 * size) for depth, size in rays[1:])]
    for depth, size in rays:
        spectra = spectra + size / depth * np.exp(-s * (2 * depth - GUN - PHONE) / 1500)
    for depth in (GUN, PHONE) * ghosts:
        spectra = spectra * (1 - np.exp(-2 * s * depth / 1500))
    pulse = (s / (s + 900)) ** 2 * np.exp(-((s.imag / 7000) ** 4) - 0.001 * s)
    spectra = spectra * pulse * np.exp(-np.outer(late + 0 * SHOTS, s))
    return (np.fft.irfft(spectra)[:, :450] * np.reshape(strengths, (-1, 1))).astype(np.float32)


def through(stages, data):
    line = [
        Gather(
            row[None],
            DT,
            np.array([[-1.5 * n, 0, GUN]]),
            np.array([[1 - 1.5 * n, 0, PHONE]]),
            number=n,
        )
        for n, row in enumerate(data)
    ]
    return np.concatenate([done.result.data for done in on_line(stages, line)])


def found(data):
    return swell_statics(data, DT, Band.of(data, DT))


def test_a_delay_of_whole_samples_is_a_shift():
    pulse = np.exp(-(((np.arange(64) - 30) / 3) ** 2))
    moved = with_delays(np.array([pulse, pulse]), np.array([5, -7]))
    assert moved == pytest.approx(np.array([np.roll(pulse, 5), np.roll(pulse, -7)]), abs=1e-5)


def test_the_statics_are_the_heave_past_dead_shots_and_misfires():
    data, sound = section(HEAVE), np.setdiff1d(SHOTS[5:-5], [20, 35, 36])
    data[20], data[35:37] = 0, 0.01 * data.std() * np.random.default_rng(1).normal(size=(2, 450))
    assert found(data)[sound] == pytest.approx(2 * HEAVE[sound] / 1500 / DT, abs=0.8)


def test_a_smooth_section_has_no_statics_and_even_shots():
    data = section() + 1e-5 * np.random.default_rng(1).normal(size=(60, 450)).astype(np.float32)
    assert not found(data).any() and (shot_strengths(data) == 1).all()


def test_the_strengths_are_the_shots_own_and_a_misfire_is_not_raised():
    strengths = np.where(SHOTS == 30, 0.003, STRENGTHS)
    gains = shot_strengths(section(strengths=strengths))[:, 0]
    assert gains[30] == 1 and np.delete(np.log(gains / STRENGTHS), 30).std() < 0.06


SEAS = {"heave": {"heave": HEAVE}, "trigger": {"late": JITTER}, "shots": {"strengths": STRENGTHS}}


@pytest.mark.parametrize("sea", SEAS)
def test_the_ghosts_come_off_and_each_shot_keeps_its_time_and_strength(sea):
    data = through(kw.stages(Settings(side="both"), 1), section(**SEAS[sea], ghosts=True))
    assert score(section(**SEAS[sea]), data) > 21


@pytest.mark.parametrize("sea", ["heave", "trigger"])
def test_heave_delays_the_multiple_twice_and_the_trigger_once(sea):
    data, primaries = (section(**SEAS[sea], multiples=kept) for kept in (True, False))
    left = through(demultiple.stages(demultiple.DemultipleSettings(), 1), data) - primaries
    assert score(data - primaries, data - primaries - left) > 8
