import numpy as np
import pytest
from scipy import special

from deghost_cli.ghost.delay_scan import scan_delays
from deghost_cli.physics.ghost import Terms, response
from deghost_cli.physics.green import monopole, reference_wave, whole_space
from deghost_cli.physics.plane_waves import Slownesses, Stations
from deghost_cli.physics.water import Water, sigma_of_wave_height

S = 0.3 + 2j * np.pi * np.array([3.0, 20.0, 47.0])
RNG = np.random.default_rng(0)


def stations(positions, axis=(0, 0, 0)):
    positions = np.array(positions, float)
    return Stations(positions, np.full(len(positions), 6.0), np.zeros_like(positions) + axis)


def test_a_ghost_notches_pressure_and_doubles_velocity():
    wave = Slownesses(np.array([[0.6, 0, 0.8]]) / 1500, np.ones(1))
    notch = np.array([2j * np.pi * 1500 / (2 * 15 * 0.8)])
    pair = stations([[0, 0, 15]]) + stations([[0, 0, 15]], (0, 0, 1))
    recorded = response(notch, pair, wave, Terms(ghost=True), Water(), 15)
    assert recorded.ravel() == pytest.approx([0, -2 * 0.8], abs=1e-5)


def test_the_line_source_against_bessel_functions():
    r = np.geomspace(1, 3000, 40)
    green, slope = whole_space(S, r, 1500, line=True)
    q = S[:, None] / 1500
    assert green == pytest.approx(2 * special.kv(0, q * r), rel=1e-3)
    assert slope == pytest.approx(-2 * q * special.kv(1, q * r), rel=1e-3)


@pytest.mark.parametrize("line", [False, True])
def test_velocity_obeys_newton(line):
    above, below = monopole(S, stations([[30, 0, 19.95], [30, 0, 20.05]]), 0, 1500, line).T
    vz = monopole(S, stations([[30, 0, 20]], (0, 0, 1)), 0, 1500, line)[:, 0]
    assert vz == pytest.approx(-1500 / S * (below - above) / 0.1, rel=2e-3)


def test_the_reference_wave_vanishes_on_the_sea_surface():
    assert not reference_wave(S, stations([[80, 5, 0]]), Water(), False).any()


def test_a_wave_height_gives_the_gaussian_surfaces_loss():
    k, rms = 2 * np.pi * 60 / 1500, 2.0 / 4
    water = Water(sigma=sigma_of_wave_height(2.0, 1500))
    assert water.surface(np.array([120j * np.pi]))[0] == pytest.approx(-np.exp(-2 * (k * rms) ** 2))


@pytest.mark.parametrize("measure", ["l1", "l2", "kurtosis"])
@pytest.mark.parametrize("noise", [0.0, 0.1])
def test_figure_1_of_zhang(measure, noise):
    """A 20 ms ghost under a sea of sigma = 240 Hz, scanned from 6 to 40 ms, clean and at 20 dB."""
    rng, hertz = np.random.default_rng(1), np.fft.rfftfreq(1000, 0.002)
    spikes = np.zeros(1000)
    spikes[rng.choice(900, 12, replace=False)] = rng.uniform(0.3, 1, 12) * rng.choice([-1, 1], 12)
    rough = np.exp(-((hertz / 240) ** 2))
    ghosted = np.fft.irfft(
        np.fft.rfft(spikes)
        * hertz**2
        * np.exp(-((hertz / 60) ** 2))
        * (1 - rough * np.exp(-2j * np.pi * hertz * 0.020))
    )
    ghosted += noise * ghosted.std() * rng.standard_normal(1000)
    band, delays = (hertz > 10) & (hertz < 125), np.arange(6, 40.1, 0.25) / 1000
    scores = scan_delays(
        np.fft.rfft(ghosted)[None, band], hertz[band], delays, 0.9 * rough[band], measure
    )
    assert delays[np.argmax(scores)] == pytest.approx(0.020, abs=0.0005)


def test_each_measure_is_the_norm_that_it_names():
    """Of a spike and its ghost of 0.9, the right filter leaves only the spike."""
    hertz, delay = np.arange(1.0, 401), np.array([0.07])
    echo = 0.9 * np.exp(-2j * np.pi * hertz * delay)
    gains = [
        np.exp(scan_delays(1 - echo[None], hertz, delay, np.array(0.9), measure, 0)[0, 0])
        for measure in ("l1", "l2", "kurtosis")
    ]
    assert gains == pytest.approx([1.9, 1.81**0.5, 1.81**0.5 / (1 + 0.9**4) ** 0.25], rel=0.03)


def test_a_hyperbola_is_the_wave_of_the_sources_image_with_both_ghosts():
    apex, image, gun, reference, c = 300.0, 700.0, 6.0, 15.0, 1500.0
    x, z = np.linspace(-200, 200, 9), np.linspace(10, 20, 9)
    cable = stations(np.c_[x, 0 * x, z])
    s, centre = 2j * np.pi * np.array([20.0, 65.0]), np.hypot(apex, image - reference)
    wave = Slownesses(
        np.array([[apex, 0, image - reference]]) / (c * centre), np.ones(1), apex=apex
    )

    def arrival(height):
        distance = np.hypot(apex + x, height)
        return np.exp(-s[:, None] * (distance - centre) / c) * np.sqrt(centre / distance)

    deeper = image + 2 * gun
    exact = arrival(image - z) - arrival(image + z) - arrival(deeper - z) + arrival(deeper + z)
    terms = Terms(ghost=True, source_ghost=True)
    recorded = response(s, cable, wave, terms, Water(c), reference)[:, 0]
    assert recorded == pytest.approx(exact, abs=1e-3)
