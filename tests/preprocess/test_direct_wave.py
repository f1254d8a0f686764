"""The direct wave under swell, and on a shelf, where the sea bed's reflection follows at once."""

from dataclasses import replace

import numpy as np
import pytest

from deghost_cli import Settings
from deghost_cli.deghost.preparation import prepare
from deghost_cli.physics.direct_wave import Signature, direct_wave
from deghost_cli.preprocess.late_bubbles import with_late_bubbles
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.support import at_sea, decibels, experiment

CABLE = spread(32, 12.5, 80, 14)


@pytest.mark.parametrize("water", [56.0, 64.0, 72.0])
@pytest.mark.parametrize(
    ("stated", "least"), [(1, 22), (None, 22), (np.nan, 22), (0.3, 15), (3.28, 12)]
)
def test_the_direct_wave_goes_and_the_sea_bed_stays(water, stated, least):
    shot = experiment(water, 250)
    direct = shot.direct(CABLE)
    raw = shot.gather(shot.reflected(CABLE) + direct, CABLE)
    raw = replace(raw, water_depths=stated and stated * raw.water_depths)
    assert decibels(direct, prepare(raw, Settings(), Report()).direct_part) > least


@pytest.mark.parametrize("water", [70.0, 110.0])
def test_bubbles_that_come_with_the_reflections_are_found(water):
    shot, settings = experiment(water, 250), Settings()
    recording = Recording.of(shot.gather(shot.reflected(CABLE), CABLE), settings)
    physics = recording.gather.times, settings.water, False
    true = Signature(shot.wavelet()[:200].astype(float), shot.dt)
    pulse = replace(true, samples=true.samples * (np.arange(200) < 16))
    whole, early = (direct_wave(one, recording.sensors, *physics) for one in (true, pulse))
    left = replace(recording, data=recording.data + whole - early)
    found = with_late_bubbles(pulse, left, settings.water)
    assert decibels(true.samples - pulse.samples, found.samples - pulse.samples) > 8


@pytest.mark.parametrize("samples", [150, 200])
def test_the_sea_bed_does_not_leak_into_the_signature_of_a_short_record(samples):
    shot = Experiment(Earth(110.0, 0.3, ((40, 0.1),)), samples, dt=0.002, high_cut=130)
    cable = spread(24, 6.25, 25, 6)
    reflected, direct = shot.reflected(cable), shot.direct(cable)
    taken = prepare(shot.gather(reflected + direct, cable), Settings(), Report()).direct_part
    assert decibels(reflected, reflected + direct - taken) > 25


@pytest.mark.parametrize("abeam", [700, 1100])
def test_the_sea_bed_is_not_taken_for_the_direct_wave_on_a_cable_far_abeam(abeam):
    shot, cable = experiment(200, 400), spread(32, 12.5, -200, 14) + [0, abeam, 0]
    reflected = shot.reflected(cable)
    raw = reflected + shot.direct(cable)
    left = prepare(shot.gather(raw, cable), Settings(), Report()).recording.data
    assert decibels(reflected, left) > decibels(reflected, raw) - 1


def left_of(shot, cable):
    """The reflections' signal to error with the direct wave in, and as it is taken out."""
    reflected = shot.reflected(cable)
    raw = replace(shot.gather(reflected + shot.direct(cable), cable), water_depths=None)
    left = prepare(raw, Settings(), Report()).recording.data
    return decibels(reflected, raw.data), decibels(reflected, left)


@pytest.mark.parametrize(("near", "abeam"), [(520, 0), (-250, 450), (-30, 800)])
def test_a_shallow_sea_bed_that_hides_a_distant_direct_wave_stays(near, abeam):
    before, after = left_of(experiment(70, 400), spread(48, 12.5, near, 12) + [0, abeam, 0])
    assert after > before - 1


@pytest.mark.parametrize("reflectivity", [0.06, 0.35])
def test_a_distant_direct_wave_goes_in_deep_water_however_soft_the_sea_bed(reflectivity):
    shot = Experiment(Earth(600.0, reflectivity, ()), 400, high_cut=60)
    before, after = left_of(shot, spread(48, 12.5, 400, 12))
    assert after > before + 15


@pytest.mark.parametrize("water", [200, 340])
def test_reflections_do_not_leak_into_the_signature_on_a_cable_that_passes_the_gun(water):
    before, after = left_of(experiment(water, 400), spread(48, 12.5, -120, 14) + [0, 250, 0])
    assert after > before + 10


@pytest.mark.parametrize("swell", [4, 10])
def test_swell_does_not_hide_the_direct_wave(swell):
    shot = experiment(300, 500)
    gather, _ = at_sea(shot, CABLE, swell=swell)
    taken = prepare(gather, Settings(), Report()).direct_part
    assert taken is not None and decibels(shot.direct(CABLE), taken) > 17


@pytest.mark.parametrize("humming", [14, 32])
def test_the_direct_wave_is_found_when_the_nearest_channels_hum(humming):
    shot, rng = experiment(300, 500), np.random.default_rng(0)
    gather, report = at_sea(shot, CABLE)[0], Report()
    hum = gather.data.std() * np.sin(2 * np.pi * 60 * gather.times + rng.uniform(0, 7, (32, 1)))
    hum[humming:] = 0
    taken = prepare(gather.holding(gather.data + hum), Settings(), report).direct_part
    assert len(report.bad_channels) == humming and decibels(shot.direct(CABLE), taken) > 20
