from dataclasses import replace

import numpy as np
import pytest

from deghost_cli.errors import DeghostError
from deghost_cli.physics.wavelets import Wavelets
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.signature.wavelet import WaveletSettings, triangle
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.support import decibels, estimate_wavelet, experiment, score

LINE = Experiment(Earth(150.0), 250, high_cut=45, source_depth=6.0, line=True)
SPLIT, ON_LINE = spread(301, 4, -600, 20), WaveletSettings(source_type="line", length=0.3)
SHOT, CABLE = experiment(), spread(48, 12.5, 60, 15)


def guns_at(*places):
    p, vz = (
        sum(
            LINE.reflected(SPLIT - [x, 0, 0], sensor) + LINE.direct(SPLIT - [x, 0, 0], sensor)
            for x in places
        )
        for sensor in ("p", "vz")
    )
    return LINE.gather(p, SPLIT, vz)


def test_the_extinction_integral_in_shallow_water():
    wavelet, truth = (
        estimate_wavelet(guns_at(0), replace(ON_LINE, method="integral")),
        LINE.wavelet(),
    )
    assert decibels(truth[:75], wavelet.data) > 45 and wavelet.spread < 0.01
    assert decibels((truth - np.roll(truth, 2))[:75], wavelet.far_field) > 35  # 12 m is two samples


def test_the_pattern_of_two_guns():
    wavelet = estimate_wavelet(guns_at(-8, 8), ON_LINE)
    hertz = np.fft.rfftfreq(500, LINE.dt)
    for angle in (0, 30, -45):
        array = 2 * np.cos(2 * np.pi * hertz * 8 * np.sin(np.radians(angle)) / 1500)
        truth = np.fft.irfft(np.fft.rfft(LINE.wavelet(), 500) * array)[:75]
        assert decibels(truth, wavelet.pattern[np.argmin(abs(wavelet.angles - angle))]) > 17
    assert decibels(2 * LINE.wavelet()[:75], truth) < 14


@pytest.mark.parametrize("cut", [0, 5])
def test_from_pressure_alone(cut):
    gather = SHOT.gather((SHOT.reflected(CABLE) + SHOT.direct(CABLE))[:, cut:], CABLE)
    wavelet = estimate_wavelet(replace(gather, delay=cut * SHOT.dt))
    assert decibels(SHOT.wavelet()[:70], wavelet.data[:70]) > 30 and wavelet.spread < 0.05


@pytest.mark.parametrize("noise", [0, 0.3])
def test_no_direct_wave_gives_no_wavelet(noise):
    data = SHOT.reflected(CABLE)
    data += noise * data.std() * np.random.default_rng(0).standard_normal(data.shape)
    with pytest.raises(DeghostError, match="muted or never recorded"):
        estimate_wavelet(SHOT.gather(data, CABLE))


@pytest.mark.parametrize("sensor", ["vz", "pn"])
def test_the_triangle(sensor):
    def total(cable, kind="p"):
        return SHOT.reflected(cable, kind) + SHOT.direct(cable, kind)

    known = Wavelets("w", SHOT.wavelet()[None], np.zeros(1), SHOT.dt)
    result = triangle(SHOT.gather(total(CABLE), CABLE), Settings(), Report(), known, sensor)
    step = np.array([0, 0, 0.25])
    truth = (
        total(CABLE, "vz") if sensor == "vz" else (total(CABLE + step) - total(CABLE - step)) / 0.5
    )
    assert score(truth, result.data) > 20


def test_a_streamers_direct_wave_cannot_vouch_for_the_far_field():
    gather = SHOT.gather(SHOT.reflected(CABLE) + SHOT.direct(CABLE), CABLE)
    for shot, settings, doubted in (
        (gather, WaveletSettings(far_field=True), True),
        (gather, WaveletSettings(), False),
        (guns_at(0), replace(ON_LINE, far_field=True), False),
    ):
        estimate_wavelet(shot, settings, report := Report())
        assert ("far field" in report.doubts) == doubted
