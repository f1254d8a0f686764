"""Dot tests, and closed forms for the operators."""

from dataclasses import replace

import numpy as np
import pytest

from deghost_cli.dsp.band import Band
from deghost_cli.dsp.fourier import DampedFFT
from deghost_cli.dsp.stft import Gabor
from deghost_cli.physics.ghost import Terms, response
from deghost_cli.physics.plane_waves import Stations, fan
from deghost_cli.physics.water import Water
from deghost_cli.taup.baseband import Baseband
from deghost_cli.taup.blocks import Blocks, Knots
from deghost_cli.taup.operator import Operator, PrecomputedOperator
from deghost_cli.taup.varying_ghost import TimeWindows, VaryingGhost
from tests.support import decibels

RNG, DT = np.random.default_rng(0), 0.002


def ricker(times, hertz=30):
    phase = (np.pi * hertz * times) ** 2
    return ((1 - 2 * phase) * np.exp(-phase)).astype(np.float32)


def noise(*shape):
    return (RNG.standard_normal(shape) + 1j * RNG.standard_normal(shape)).astype(np.complex64)


PULSES = ricker(np.arange(1500) * DT - np.array([[0.3], [1.6]]))
BASE = Baseband(Band.of(PULSES, DT), 1500, DT, 0.1)
WHOLE, CUT = (Blocks(BASE, np.inf, 0.25, block) for block in (np.inf, 0.8))
WAVES = fan(200, 30, 60, 1500)


def operator(blocks, terms):
    places = np.c_[np.linspace(-99, 99, 9), np.zeros(9), 14 + 5 * np.sin(np.arange(9))]
    phones = Stations(places, np.full(9, 6.0), 0 * places)
    sensors = phones + replace(phones, axes=phones.axes + [0, 0, 1])
    return Operator(blocks, response(blocks.s, sensors, WAVES, terms, Water(sigma=200), 14))


def adjoint_pair(forward, adjoint, model, data):
    return np.vdot(data, forward(model)) == pytest.approx(np.vdot(adjoint(data), model), rel=2e-4)


@pytest.mark.parametrize("terms", [Terms(), Terms(ghost=True, source_ghost=True), Terms(down=True)])
def test_the_dot_product_and_the_data_step(terms):
    plain = operator(WHOLE, terms)
    bins, waves, sensors = plain.matrices.shape
    model, data = noise(WHOLE.length, waves), noise(WHOLE.length, sensors)
    assert adjoint_pair(plain.forward, plain.adjoint, model, data)
    expected, damping = RNG.uniform(0.1, 2, waves), RNG.uniform(0.02, 1, (bins, sensors))
    plain.expect(expected.astype(np.float32), damping)
    a, n = plain.matrices[40].T.astype(complex), 40
    step = expected * (
        a.conj().T
        @ np.linalg.solve(
            a * expected @ a.conj().T + np.diag(damping[n]), WHOLE.spectra(data)[n, 0]
        )
    )
    folded = PrecomputedOperator(WHOLE, plain.matrices)
    folded.expect(expected.astype(np.float32), damping)
    for form in plain, folded:
        assert form.step(data, False)[n, 0] == pytest.approx(step, abs=1e-3 * abs(step).max())


def test_blocks_convolve_as_one_transform_does():
    pulses = BASE.forward(BASE.spectra(PULSES) / BASE.gain.max())[: BASE.recorded]
    model = np.zeros((len(pulses), len(WAVES.prior)), np.complex64)
    model[:, [3, 12]] = pulses
    whole, cut = (
        operator(blocks, Terms(ghost=True)).forward(blocks.padded(model))[blocks.recorded]
        for blocks in (WHOLE, CUT)
    )
    assert CUT.length > 3 * CUT.size / 2
    assert np.linalg.norm(whole - cut) < 0.02 * np.linalg.norm(whole)


def test_the_knots_dot_product_and_a_straight_line():
    knots = Knots(200, 23)
    assert adjoint_pair(knots.between, knots.sums, noise(len(knots.places), 3), noise(200, 3))
    assert knots.between(2 * knots.places[:, None])[:, 0] == pytest.approx(
        2 * np.arange(200), abs=1e-3
    )


def test_the_varying_ghosts_dot_product_and_its_constant_case():
    plain, length = operator(WHOLE, Terms()), WHOLE.length
    cells, waves = TimeWindows(length, 6, 32), len(WAVES.prior)
    model, data = noise(length, waves), noise(length, 18)
    ghost = VaryingGhost(plain, cells, noise(len(cells.centres), 32, waves), 0.1)
    assert adjoint_pair(ghost.forward, ghost.adjoint, model, data)
    delay = 1 - np.exp(-2j * np.pi * 3 * np.arange(32) / 32)[:, None]
    steady = VaryingGhost(plain, cells, delay * np.ones_like(ghost.ghosts), 0.1)
    expected = plain.forward(model - np.roll(model, 3, axis=0))
    assert steady.forward(model) == pytest.approx(expected, abs=1e-3)


def test_baseband_round_trip():
    spectra = BASE.spectra(PULSES)
    assert BASE.length < 750 and decibels(PULSES, BASE.inverse(BASE.forward(spectra), spectra)) > 80


def test_the_gabor_transform_loses_nothing():
    gabor, traces = Gabor(333, DT, 40), noise(3, 333).real
    assert gabor.inverse(gabor.forward(traces)) == pytest.approx(traces, abs=1e-5)


def test_the_damped_transform_does_not_wrap_around():
    transform, pulse = DampedFFT(512, DT, 9.0), ricker(np.arange(500) * DT - 0.8).astype(float)
    for delay, expected in ((0.1, np.roll(pulse, 50)), (0.5, 0 * pulse)):
        moved = transform.inverse(transform.forward(pulse) * np.exp(-transform.s * delay), 500)
        assert moved == pytest.approx(expected, abs=1e-3)


def test_blocks_that_disagree_meet_without_a_step():
    spectra = np.zeros((len(CUT.s), CUT.count, 1), np.complex64)
    spectra[0, :, 0] = CUT.size * np.arange(CUT.count)
    signal = CUT.signal(spectra)[:, 0].real
    assert signal[CUT.hop // 2 :: CUT.hop] == pytest.approx(np.arange(CUT.count), abs=1e-5)
    assert np.diff(signal).max() < 0.3


@pytest.mark.parametrize("form", [Operator, PrecomputedOperator])
def test_a_step_puts_nothing_a_block_after_an_event_that_the_block_cuts_through(form):
    matrices = operator(CUT, Terms(ghost=True)).matrices[..., :9]
    cut = form(CUT, matrices)
    cut.expect(np.ones(len(WAVES.prior), np.float32), np.full((len(CUT.s), 9), 0.03))
    start = 2 * CUT.hop - CUT.halo  # of the third block
    times = (np.arange(CUT.length) - start)[:, None] * CUT.dt - np.linspace(-99, 99, 9) / 1500
    grazing = np.exp(2j * np.pi * 40 * times - (times / 0.02) ** 2).astype(np.complex64)
    energy = np.sum(abs(CUT.signal(cut.step(grazing, False))) ** 2, axis=1)
    assert energy[start + CUT.hop :].sum() < 5e-6 * energy.sum()  # 3e-5 with no taper
