"""The earth here is a sum of image sources, so the answer is the same sum with another pulse."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from deghost_cli.errors import DeghostError
from deghost_cli.physics.plane_waves import fan
from deghost_cli.physics.source_array import SourceArray
from deghost_cli.physics.water import Water
from deghost_cli.physics.wavelets import Wavelets
from deghost_cli.report import Report
from deghost_cli.signature.designature import (
    DesignatureSettings,
    designature_stages,
    sea_bed_stages,
)
from deghost_cli.signature.wavelet import WaveletSettings
from deghost_cli.stages import alone
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.support import decibels

BAND, CABLE = (6, 12, 50, 70), spread(24, 12.5, 60, 15)
EARTH = Earth(300.0, 0.35, ((210, 0.06), (347, -0.05), (561, 0.07)))


@dataclass(frozen=True)
class Gun(Experiment):
    bubble: float = 0.4

    def signature(self):
        low = self.s / (2 * np.pi * 4)
        pulse = (low / (1 + low)) ** 3 * super().signature() / self.train(0.25, 0.095)
        return pulse * self.train(self.bubble, 0.11)

    def train(self, size, period):
        return 1 / (1 - size * np.exp(-period * self.s) / (1 + self.s / 200))


SHOT = Gun(EARTH, 450)


def up(shot=SHOT, cable=CABLE):
    return shot.reflected(cable, down=False, source_ghost=False)


def known(shot=SHOT):
    return Wavelets("w", shot.wavelet()[None], np.zeros(1), shot.dt)


def run(data, shot=SHOT, cable=CABLE, **settings):
    report = Report()
    stages = designature_stages(DesignatureSettings(**settings))
    return alone(stages, shot.gather(data, cable), report).data, report


def zero_phase(shot=SHOT, cable=CABLE, band=BAND):
    hertz = np.fft.rfftfreq(4096, shot.dt)
    paths, sizes = np.transpose(shot.earth.images(3000))
    lengths = np.hypot(cable[:, :1], paths - shot.source_depth - cable[:, 2:])[..., None]
    spectra = np.sum(sizes[:, None] / lengths * np.exp(-2j * np.pi * hertz * lengths / 1500), 1)
    return np.fft.irfft(spectra * np.interp(hertz, band, (0, 1, 1, 0)))[:, : shot.samples]


def likeness(truth, result, shift=0.0):
    """In decibels, after one positive gain and the best shift of up to `shift` samples."""
    spectra, cycles = np.fft.rfft(result, 4096), np.fft.rfftfreq(4096)
    count, lags = int(0.9 * truth.shape[1]), np.linspace(-shift, shift, 401)
    cross = np.sum(spectra * np.fft.rfft(truth, 4096).conj(), axis=0)
    turns = np.exp(2j * np.pi * np.outer(lags, cycles))
    moved = np.fft.irfft(spectra * turns[np.argmax((turns @ cross).real)])[:, :count]
    truth = truth[:, :count]
    return decibels(truth, moved * max(np.sum(moved * truth), 0) / np.sum(moved**2))


def test_a_given_signature_becomes_the_trapezoid_at_the_true_time():
    result, report = run(up(), band=BAND, wavelets=known())
    assert likeness(zero_phase(), result) > 35 and not report.doubts
    assert 0.5 < result.std() / up().std() < 1.5


@pytest.mark.parametrize("sign", [1, -1])
def test_the_sea_bed_gives_the_signature_and_becomes_a_peak(sign):
    result, report = run(sign * up(), band=BAND)
    assert likeness(zero_phase(), result, 10) > 22 and not report.doubts
    assert likeness(zero_phase(), up(), 10) < 5


def with_bed(depth, size):
    return replace(SHOT, earth=replace(EARTH, reflectors=((depth, size), *EARTH.reflectors)))


def test_a_stronger_bed_under_the_sea_bed_leaves_the_water_quiet():
    shot = with_bed(22, 0.5)
    trace = run(up(shot), shot, band=BAND)[0][0]
    sea_bed = int(np.hypot(60, 578) / 1500 / shot.dt)
    assert abs(trace[: sea_bed - 3]).max() < 0.15 * abs(trace).max()


def test_debubble_only_keeps_the_main_pulse():
    truth = up(replace(SHOT, bubble=0.0))
    assert decibels(truth, up()) < 13
    assert decibels(truth, run(up(), debubble_only=True, wavelets=known())[0]) > 25
    assert decibels(truth, run(up(), debubble_only=True)[0]) > 18


def test_nothing_is_boosted_where_the_signature_is_empty():
    shot = replace(SHOT, high_cut=30.0)
    data = up(shot) + 0.01 * up(shot).std() * np.random.default_rng(0).standard_normal((24, 450))
    result, report = run(data, shot, band=(6, 12, 100, 120), wavelets=known(shot))
    before, after = (abs(np.fft.rfft(x * np.hanning(450)))[:, 110:] for x in (data, result))
    assert after.mean() < 0.1 * before.mean()
    assert any("left empty" in remark.text for remark in report.remarks)
    with pytest.raises(DeghostError, match="outside `band`"):
        run(data, shot, band=(80, 90, 100, 120), wavelets=known(shot))


def test_demultiples_operator_has_the_same_guard():
    narrow, hertz = known(replace(SHOT, high_cut=25.0)), np.linspace(0, 100, 400)
    slownesses, guns = fan(300.0, 30.0, 60.0, 1500.0), np.array([[0, 0, 7.0]])

    def size(*recorded):
        array = SourceArray(narrow, 0, guns, Water(1500, 1000, 0.0), *recorded)
        return abs(array(2j * np.pi * hertz, slownesses)[:, 0])

    assert size()[(hertz > 50) & (hertz < 54)] == pytest.approx(1, abs=0.1)
    weak = (hertz > 10) & (hertz < 54)
    assert size((hertz, 1 + 0 * hertz))[weak].min() > 0.12


def test_one_channel_takes_its_signature_from_the_line():
    """A boomer, with a bed under the sea floor that is at another depth in every shot."""
    cable, rng, gathers = spread(1, 1, 3, 0.3), np.random.default_rng(0), []
    for depth in rng.uniform(1.5, 2.5, 25):
        shot = Experiment(Earth(20.0, 0.35, ((depth, 0.25),)), 900, 5e-5, 4000.0, 0.3)
        traces = up(shot, cable)
        low = np.fft.rfft(traces) * np.minimum(np.fft.rfftfreq(900, 5e-5) / 400, 1) ** 2
        gathers.append(shot.gather(np.fft.irfft(low), cable))
    (step,) = designature_stages(DesignatureSettings())
    notes = {n - 12: step.note(gather) for n, gather in enumerate(gathers)}
    trace = step.work(gathers[12], notes, report=Report()).data[0]
    peak = int(np.argmax(trace))
    assert trace[peak + 20 :].max() / trace[peak] == pytest.approx(0.25 / 0.35 / 1.1, rel=0.2)


@pytest.mark.parametrize("line", [False, True])
def test_the_sea_beds_far_field_of_two_guns(line):
    shot = replace(SHOT, line=line, source_depth=6.0)
    data = sum(up(shot, CABLE - [0, y, 0]) for y in (-8, 8))
    settings = WaveletSettings(length=0.3, source_type="line" if line else "point")
    wavelet = alone(sea_bed_stages(settings), shot.gather(data, CABLE), Report())
    truth = 2 * 0.35 * shot.wavelet()
    assert likeness((truth - np.roll(truth, 2))[None, :75], wavelet.far_field[None], 10) > 10
    assert np.linalg.norm(wavelet.data) == pytest.approx(np.linalg.norm(truth), rel=0.3)


def in_water(depth, cable=CABLE):
    shot = replace(SHOT, earth=replace(EARTH, water_depth=depth))
    return run(up(shot, cable), shot, cable)


@pytest.mark.parametrize(
    ("cause", "attempt"),
    [
        ("direct wave", lambda: run(up() + SHOT.direct(CABLE))),
        ("ghost", lambda: run(SHOT.reflected(CABLE, source_ghost=False))),
        ("no sea bed", lambda: run(np.random.default_rng(0).standard_normal((24, 450)))),
        ("no sea bed", lambda: run(up() * (np.arange(450) > 150))),
        ("echo", lambda: run(up(with_bed(30, 0.25)))),
        ("multiple in signature", lambda: in_water(70.0)),
        ("post-critical", lambda: in_water(200.0, CABLE + [600, 0, 0])),
        ("bubble", lambda: run(up(), wavelets=known(replace(SHOT, bubble=-0.1)))),
        ("wavelet", lambda: run(up(), wavelets=known(replace(SHOT, high_cut=20.0)))),
    ],
)
def test_what_the_data_contradicts_is_doubted(cause, attempt):
    assert cause in attempt()[1].doubts


def test_data_that_is_already_zero_phase_stays_at_its_time():
    result = run(zero_phase().astype(np.float32), band=BAND)[0]
    assert likeness(zero_phase(), result) > 13 and likeness(zero_phase(), up()) < 3


def test_on_a_shelf_the_bubble_stands_alone_once_the_multiples_are_gone():
    shot = replace(SHOT, earth=replace(EARTH, water_depth=85.0))
    gather = shot.gather(
        shot.reflected(CABLE, down=False, source_ghost=False, multiples=False), CABLE
    )
    stages, doubts = designature_stages(DesignatureSettings(debubble_only=True)), []
    for removed in (set(), {"water-layer-multiples"}):
        result = alone(stages, replace(gather, removed=frozenset(removed)), report := Report())
        doubts.append(set(report.doubts))
    truth = replace(shot, bubble=0.0).reflected(
        CABLE, down=False, source_ghost=False, multiples=False
    )
    assert doubts == [{"multiple in signature"}, set()] and decibels(truth, result.data) > 18


def test_a_slow_bubble_at_a_sea_bed_receiver_is_removed_or_doubted():
    class Large(Gun):
        def train(self, size, period):
            return super().train(size, 0.32 if size > 0.3 else period)

    shot, cable = Large(Earth(900.0, 0.3, ((400, 0.1),)), 900, bubble=0.5), spread(24, 50, 50, 899)
    data, truth = (one.direct(cable) + up(one, cable) for one in (shot, replace(shot, bubble=1e-9)))
    result, report = run(data, shot, cable, debubble_only=True)
    assert report.doubts or decibels(truth, result) > decibels(truth, data) + 6


@pytest.mark.parametrize("sample", [250, 440])
def test_a_spike_on_one_trace_leaves_the_others_as_they_were(sample):
    spiked = up()
    spiked[5, sample] = 2 * abs(spiked).max()
    (clean, before), (result, after) = run(up()), run(spiked)
    assert after.found["band_end"] == pytest.approx(before.found["band_end"], rel=0.03)
    assert decibels(clean[6:], result[6:]) > 25
