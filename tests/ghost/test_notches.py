"""What may pass for a ghost's notch, and must not."""

from dataclasses import replace

import numpy as np
import pytest

from deghost_cli import Settings
from deghost_cli.deghost.checks import _other_depth
from deghost_cli.ghost.depth import DepthLikelihood
from deghost_cli.ghost.profile import DepthSearch
from deghost_cli.ghost.spectra import ShortTimeSpectra
from deghost_cli.ghost.water_depth import water_layer_depth
from deghost_cli.recording import Recording
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread

CABLE = spread(24, 12.5, 80, 6)


def recorded(data, water=None):
    shot = Experiment(Earth(), data.shape[1], high_cut=60)
    gather = replace(shot.gather(data, CABLE), water_depths=water and np.full((24, 2), water))
    return Recording.of(gather, Settings())


def echo(hertz, depth):
    return np.exp(-4j * np.pi * hertz * depth / 1500)


def flat_events(shape, first=60):
    """Random reflections that fade with time, with a spectrum that `shape` gives for hertz."""
    rng, hertz = np.random.default_rng(0), np.fft.rfftfreq(1000, 0.004)
    spikes = rng.standard_normal(1000) * np.exp(-np.arange(1000) / 150) * (np.arange(1000) > first)
    trace = np.fft.irfft(np.fft.rfft(spikes) * shape(hertz) / np.hypot(1, (hertz / 60) ** 12))
    return np.tile(trace, (24, 1))


@pytest.mark.parametrize("water", [50.0, 80.0])
def test_a_water_layer_is_no_evidence_for_a_cable_at_a_third_of_its_depth(water):
    plain = flat_events(np.ones_like)
    ringing = flat_events(lambda f: (1 + 0.4 * echo(f, water)) ** -2)

    def evidence(data, stated):
        found = DepthLikelihood.of([recorded(data, stated)])
        return np.interp(water / 3, found.depths, found.table[:, 0])

    unknown, known = (evidence(ringing, one) - evidence(plain, one) for one in (None, water))
    assert unknown > 0.1 and abs(known) < unknown / 3


def test_frequencies_that_are_sunk_in_noise_hardly_count():
    """A dip in the noise's own spectrum, above the signal, is at the notch of a cable at 11 m."""
    white = np.fft.rfft(np.random.default_rng(1).standard_normal((24, 1000)))
    hertz, signal = np.fft.rfftfreq(1000, 0.004), flat_events(lambda f: np.exp(-((f / 45) ** 8)))

    def evidence(dip):
        noise = np.fft.irfft(white * (1 - dip * np.exp(-(((hertz - 68) / 4) ** 2))))
        data = (signal + 0.03 * signal.std() * noise).astype(np.float32)
        spectra = ShortTimeSpectra.of(replace(recorded(flat_events(np.ones_like)), data=data), 0.02)
        scores = spectra.likelihoods(np.full((len(spectra.rows), 1), 11.0))
        return np.average(scores[:, 0], weights=spectra.weights)

    assert abs(evidence(0.9) - evidence(0)) < 0.02


@pytest.mark.parametrize("thickness", [24, 27])
def test_a_thin_bed_that_notches_some_events_is_not_the_cable(thickness):
    """The cable is at 14 m, and a rough sea leaves its notch no deeper than the bed's."""
    rng, hertz = np.random.default_rng(0), np.fft.rfftfreq(1000, 0.004)
    events = np.exp(-2j * np.pi * np.outer(np.linspace(0.6, 3.2, 5) + 0.1 * rng.random(5), hertz))
    bed, ghost = (1 - 0.7 * echo(hertz, z) for z in (thickness, 14))
    events[::2] *= bed
    trace = np.fft.irfft(events.sum(axis=0) * ghost / np.hypot(1, (hertz / 60) ** 12))
    data = trace + 1e-3 * rng.standard_normal((24, 1000))
    cable, _ = DepthLikelihood.of([recorded(data)]).estimates(np.nan, np.nan)
    assert cable.depth == pytest.approx(14, rel=0.05)


def test_a_guns_notch_is_not_blurred_by_waves_that_reach_the_cable_at_one_angle():
    """Over dips they have left the gun, at 16 m, at several."""
    own = recorded(flat_events(np.ones_like))
    spectra = ShortTimeSpectra.of(own, 0.02)

    def found(cosines):
        at_gun = np.resize(cosines, len(spectra.rows)) / 1500
        ghost = 1 - 0.85 * np.exp(-4j * np.pi * 16 * np.outer(at_gun, spectra.hertz))
        notched = replace(spectra, logs=np.log(abs(ghost) ** 2), at_gun=at_gun)
        return DepthLikelihood(own, notched, np.ones(24), 0.005).estimates(6.0, np.nan)[1]

    level, dipping = found([0.9]), found([1.0, 0.9, 0.8])
    assert dipping.depth == pytest.approx(16, rel=0.01)
    assert dipping.evidence > 0.7 * level.evidence


@pytest.mark.parametrize("water", [55.0, 70.0, 90.0])
def test_water_of_blank_depth_does_not_pass_for_a_cable_on_its_bed(water):
    def shape(f):
        return (1 - 0.7 * echo(f, 15)) / (1 + 0.4 * echo(f, water)) ** 2

    cable, _ = DepthLikelihood.of([recorded(flat_events(shape, 25))]).estimates(np.nan, 6)
    assert cable.depth == pytest.approx(15, rel=0.1)


@pytest.mark.parametrize(("first", "expected"), [(25, 70.0), (120, 0.0)])
def test_a_ripple_is_the_waters_only_if_the_first_reflection_comes_in_time(first, expected):
    cable = recorded(flat_events(lambda f: (1 + 0.4 * echo(f, 70)) ** -2, first))
    found = water_layer_depth(cable, ShortTimeSpectra.of(cable, 0.2), np.arange(20.0, 120))
    assert found == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("depth", [55.0, 70.0])
def test_nor_does_a_cable_just_over_the_sea_bed_pass_for_the_water(depth):
    data = flat_events(lambda f: 1 - 0.9 * echo(f, depth), 25)
    cable, _ = DepthLikelihood.of([recorded(data)]).estimates(np.nan, 6)
    assert cable.depth == pytest.approx(depth, rel=0.02)


@pytest.mark.parametrize("water", [50.0, 55.0])
def test_a_resonance_beside_the_notch_does_not_draw_the_search_off_it(water):
    data = flat_events(lambda f: (1 - 0.6 * echo(f, 15)) / (1 + 0.4 * echo(f, water)) ** 2)
    spectra = ShortTimeSpectra.of(recorded(data), 0.03)

    def error(stated):
        likelihood = DepthSearch(spectra, np.full(24, 15.0), 0.3, stated).by_trace()
        return abs(likelihood.logs[likelihood.table.sum(axis=0).argmax()])

    assert error(water) < 0.03 and error(0.0) > 0.05


def test_a_notch_denies_a_stated_depth_and_a_steep_high_cut_does_not():
    notched, cut = (
        _other_depth(recorded(flat_events(shape)), [])
        for shape in (lambda f: 1 - 0.7 * echo(f, 15), lambda f: 1 / np.hypot(1, (f / 50) ** 16))
    )
    assert "15 m, not 6 m" in notched and cut is None
