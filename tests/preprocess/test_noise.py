"""Faulty channels, swell and the band's low end."""

from dataclasses import replace

import numpy as np
import pytest

from deghost_cli import DeghostError, Settings, deghost_kw, read_shots
from deghost_cli.deghost.preparation import prepare
from deghost_cli.deghost.separate import SeparateSettings
from deghost_cli.dsp.statistics import median, running_quantile
from deghost_cli.gather import alive
from deghost_cli.multiples.settings import DemultipleSettings
from deghost_cli.preprocess.bad_channels import screen
from deghost_cli.preprocess.cleaning import with_signature
from deghost_cli.preprocess.shot import Preprocessed
from deghost_cli.preprocess.swell import cable_noise
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.synth import weather
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.support import at_sea, decibels, demultiple, experiment, score, separate, shell

SHOT, CABLE = experiment(samples=500), spread(80, 12.5, 100, 15)
FAULTS = dict(zip((7, 20, 33, 46, 58, 70), weather.FAULTS, strict=True))
SOUND = np.setdiff1d(np.arange(80), list(FAULTS))
CLEAN, UP = at_sea(SHOT, CABLE)
FAULTY = at_sea(SHOT, CABLE, faults=FAULTS)[0]


def screened(data, cable=CABLE):
    return screen(data.astype(np.float32), cable[:, 0], abs(cable[:, 0]), SHOT.dt, 70)


def test_a_trace_that_is_silent_but_for_a_blip_is_not_raised_as_a_weak_one():
    data = CLEAN.data.copy()
    data[30] *= 0.01 * (abs(np.arange(500) - 249.5) < 20)
    found = screened(data)
    assert not found.usable[30].any() and abs(found.data).max() <= abs(data).max() * 1.001


def in_band(data, low, high):
    hertz = np.fft.rfftfreq(data.shape[1], SHOT.dt)
    spectra = np.fft.rfft(data * np.hanning(data.shape[1]))
    return np.linalg.norm(spectra[:, (hertz >= low) & (hertz < high)])


@pytest.mark.parametrize("spacing", [6.25, 25])
def test_every_fault_is_named_and_no_sound_channel(spacing):
    cable = spread(80, spacing, 100, 15)
    found = screened(at_sea(SHOT, cable, 1, 2.0, 0.5, 0.5, FAULTS)[0].data, cable).faults
    assert found == FAULTS


@pytest.mark.parametrize(("reach", "rank"), [(4, 0.5), (8, 0.25)])
def test_the_running_quantile_and_the_median_are_numpys(reach, rank):
    values = np.random.default_rng(0).normal(size=(40, 30))
    padded = np.pad(values, ((reach, reach), (0, 0)), mode="reflect")
    wanted = [np.quantile(padded[n : n + 2 * reach + 1], rank, axis=0) for n in range(40)]
    assert (running_quantile(values, reach, rank) == wanted).all()
    for part in values, values[:, 1:]:
        assert median(part) == pytest.approx(np.median(part, axis=1))


def test_a_trace_is_alive_wherever_its_one_sample_is():
    assert alive(np.eye(6, 5)).tolist() == [True] * 5 + [False]


def test_a_spike_on_the_strongest_event_is_found_and_swell_is_no_spike():
    shot = experiment(samples=1000, dt=0.002)
    data = shot.reflected(CABLE)
    data += 2 * data.std() * weather.swell(np.random.default_rng(0), CABLE, 1000, 0.002, 60)
    data += 1e-3 * data.std() * np.random.default_rng(1).standard_normal(data.shape)
    peak = np.argmax(data[40])
    data[40, peak] *= 3
    found = screen(data.astype(np.float32), CABLE[:, 0], CABLE[:, 0], 0.002, 80)
    assert found.faults == {40: "spikes"} and not found.usable[40, peak]


@pytest.mark.parametrize(("level", "faults"), [(0.03, {}), (0.3, {30: "noisy"})])
def test_steady_noise_that_shows_only_late_in_the_record_is_no_spike(level, faults):
    data = SHOT.reflected(CABLE) * np.exp(-np.arange(500) / 100)
    data[30] += level * data.std() * np.random.default_rng(0).standard_normal(500)
    assert screened(data[:, 110:]).faults == faults


def test_a_resonance_that_starts_with_the_first_arrival_is_no_hum():
    since = (CLEAN.times - np.hypot(CABLE[:, :1], 100) / 1500).clip(0)
    ringing = CLEAN.data.std() * np.sin(2 * np.pi * 21 * since) * np.exp(-since / 2)
    assert not screened(CLEAN.data + ringing).faults


def test_hum_on_every_channel_goes():
    hum = CLEAN.data[:, 200:].std() * np.sin(2 * np.pi * 50.03 * CLEAN.times + CABLE[:, :1] ** 2)
    found = screened(CLEAN.data + hum)
    assert (
        set(found.faults.values()) == {"hum"} and decibels(hum, hum + CLEAN.data - found.data) > 20
    )


def test_a_split_spread_and_a_mute_are_no_faults():
    cable = spread(80, 12.5, -493.75, 15)
    assert not screened(at_sea(SHOT, cable)[0].data, cable).faults
    assert not screened(CLEAN.data * (CLEAN.times > CABLE[:, :1] / 900)).faults


def test_a_reversed_section_and_a_reversed_end_are_turned_back():
    signs = np.where(np.isin(np.arange(80), [0, 30, 31, 32, 33, 34, 35, 36, 37]), -1, 1)[:, None]
    assert decibels(CLEAN.data, screened(CLEAN.data * signs).data) > 100


def test_faulty_channels_are_rebuilt_and_harm_no_neighbour():
    report = Report()
    result = deghost_kw(FAULTY, None, report).data
    assert {bad.row: bad.fault for bad in report.bad_channels} == FAULTS
    assert score(UP[SOUND], result[SOUND]) > 25
    assert min(score(UP[[row]], result[[row]]) for row in FAULTS) > 17


def test_faulty_channels_can_be_zeroed_or_ignored():
    zeroed, ignored = (
        deghost_kw(FAULTY, Settings(bad_channels=way)).data for way in ("zero", "ignore")
    )
    assert np.array_equal(np.flatnonzero(zeroed.any(axis=1)), SOUND)
    assert score(UP[SOUND], ignored[SOUND]) < 10 < 25 < score(UP[SOUND], zeroed[SOUND])


def test_methods_that_pass_the_data_on_rebuild_it_too():
    both = separate(FAULTY, SeparateSettings(field="both"))
    assert score(CLEAN.data, both.data + both.second.data) > 25
    assert score(demultiple(CLEAN).data, demultiple(FAULTY).data) > 20


def test_swell_and_tug_are_found_and_clean_data_has_none():
    signal = SHOT.reflected(CABLE)
    noise = signal.std() * weather.swell(np.random.default_rng(0), CABLE, 500, SHOT.dt, 60)
    found = cable_noise((signal + noise).astype(np.float32), 12.5, SHOT.dt, 70, 1500)
    assert decibels(noise, found) > 18
    assert not cable_noise(signal, 12.5, SHOT.dt, 70, 1500).any()


def test_swell_does_not_grow_and_the_low_end_stays():
    result = deghost_kw(at_sea(SHOT, CABLE, swell=1.0)[0]).data
    assert score(UP, result) > 17
    assert in_band(result, 0, 2.5) < 0.01 * in_band(result, 0, 125)
    assert in_band(result, 9, 14) == pytest.approx(in_band(UP, 9, 14), rel=0.15)


@pytest.mark.parametrize("seed", [3, 6])
def test_a_gust_of_tug_on_the_strongest_reflection_does_not_pass_for_signal(seed):
    gather, up = at_sea(SHOT, spread(96, 12.5, 50, 9), seed, swell=0.5)
    assert score(up, deghost_kw(gather).data) > 21


def test_the_top_of_the_tugs_own_band_does_not_make_the_signal_seem_steep():
    shot = experiment(500.0, 500, high_cut=50)
    gather, up = at_sea(shot, spread(48, 12.5, 100, 7), seed=1, swell=1.0)
    assert score(up, deghost_kw(gather).data) > 16


@pytest.mark.parametrize("channels", [12, 24, 80])
def test_tug_neither_grows_on_a_short_cable_nor_hides_the_direct_wave(channels):
    gather, up = at_sea(SHOT, spread(channels, 12.5, 100, 12), waves=1.5, swell=0.5)
    report = Report()
    assert score(up, deghost_kw(gather, None, report).data) > 11
    assert report.found["direct_wave_match"] > 0.9


@pytest.mark.parametrize(
    ("gather", "words"),
    [
        (replace(CLEAN, data=np.ones((80, 500))), "constant"),
        (replace(CLEAN, receivers=CABLE[[0] * 80]), "--group-interval"),
    ],
)
def test_a_gather_with_no_waves_in_it_is_refused(gather, words):
    with pytest.raises(DeghostError, match=words):
        deghost_kw(gather)


def test_traces_that_are_silent_where_noise_is_sampled_or_share_places():
    spikes = np.zeros((80, 500))
    spikes[:, 50] = 1
    twins = CLEAN.take(np.arange(80) // 2 * 2)
    assert np.isfinite(deghost_kw(replace(CLEAN, data=spikes)).data).all()
    assert score(UP[np.arange(80) // 2 * 2], deghost_kw(twins).data) > 15


def test_a_low_cut_that_is_given():
    result = deghost_kw(CLEAN, Settings(low_cut=12)).data
    assert in_band(result, 0, 8) < 0.03 * in_band(UP, 0, 8)
    assert in_band(result - UP, 17, 125) < 0.06 * in_band(UP, 17, 125)
    with pytest.raises(DeghostError, match="--low-cut"):
        deghost_kw(CLEAN, Settings(low_cut=90))


@pytest.mark.parametrize("swell", [0.3, 3.0])
def test_two_sensors_are_no_worse_than_one(swell):
    rng, vz = np.random.default_rng(5), SHOT.reflected(CABLE, "vz")
    noise = swell * (
        weather.swell(rng, CABLE, 500, SHOT.dt, 150) + rng.standard_normal(vz.shape) / 9
    )
    second = replace(CLEAN, data=vz + SHOT.direct(CABLE, "vz") + vz.std() * noise, sensor="vz")
    alone, pair = (score(UP, deghost_kw(replace(CLEAN, second=s)).data) for s in (None, second))
    assert pair > min(alone, 31)  # beyond that, both are at the floor of the solver's own errors


def test_a_sinusoid_at_the_level_of_rounding_is_no_hum():
    data, report = SHOT.reflected(CABLE), Report()
    data *= abs(data) > 1e-4 * abs(data).max()
    data[:, 200:] = 0
    ripple = 1e-8 * abs(data).max() * np.sin(np.arange(500))
    prepare(SHOT.gather(data + ripple, CABLE), Settings(), report)
    assert "hum" not in {bad.fault for bad in report.bad_channels}


def test_a_geophone_that_holds_only_noise_is_logged_as_never_trusted():
    report, vz = Report(), SHOT.reflected(CABLE, "vz")
    noise = 3 * vz.std() * np.random.default_rng(5).standard_normal(vz.shape)
    prepare(replace(CLEAN, second=replace(CLEAN, data=vz + noise, sensor="vz")), Settings(), report)
    assert report.found["vz_trusted_from_hz"] > 40


def test_hiss_does_not_make_the_direct_wave_pass_for_a_shallow_sea_bed():
    report, (gather, _) = Report(), at_sea(experiment(), spread(96, 12.5, 100, 15), hiss=0.4)
    prepare(gather, Settings(), report)
    assert report.found["direct_wave_match"] > 0.9


def test_hiss_above_the_band_is_no_poor_fit_but_wrong_offsets_are(tmp_path):
    shell("deghost synth p.sgy --shot-count 1 --high-cut 40 --noise 0.05 --seed 5", tmp_path)
    (gather,), sound, wrong = read_shots(tmp_path / "p.sgy"), Report(), Report()
    deghost_kw(gather, report=sound)
    closer = (gather.receivers + gather.sources * [1, 1, 0]) / [2, 2, 1]
    deghost_kw(replace(gather, receivers=closer), report=wrong)
    assert sound.found["fit_db"] > 8 and wrong.found["fit_db"] < 2


def test_a_modelled_field_that_fits_badly_is_doubted():
    report, closer = Report(), replace(CLEAN, receivers=CLEAN.receivers / [3, 3, 1])
    demultiple(closer, DemultipleSettings(field="data", reflectivity=(0, 0)), report)
    assert "fit" in report.doubts


def test_no_signature_is_found_under_a_dense_spread_with_no_direct_wave():
    shot = Experiment(Earth(150.0), 200, high_cut=25)
    cables = spread(24, 15, -172.5, 20, cables=24, cable_spacing=15)
    recording = Recording.of(shot.gather(shot.reflected(cables), cables), Settings())
    assert with_signature(Preprocessed.of(recording), Settings(), Report()).signature is None


def test_the_direct_waves_model_adds_nothing_above_the_band(tmp_path):
    shell(
        "deghost synth p.sgy --shot-count 4 --water-depth 140 --near-offset 50 --channels 64 "
        "--samples 400 --high-cut 50 --wave-height 1 --swell 0.2 --noise 0.005",
        tmp_path,
    )
    (gather,) = read_shots(tmp_path / "p.sgy", shots=4)
    left = prepare(gather, Settings(), Report()).recording.data
    taper, above = np.hanning(400), np.fft.rfftfreq(400, gather.dt) > 88
    before, after = (abs(np.fft.rfft(one[:3] * taper))[:, above] for one in (gather.data, left))
    assert after.max() < 2 * before.max()


@pytest.mark.parametrize("water_depth", [70, 110])
def test_the_direct_wave_comes_off_on_a_shelf(water_depth):
    shot, cable = experiment(water_depth), spread(48, 12.5, 60, 10)
    reflected, direct = shot.reflected(cable), shot.direct(cable)
    left = prepare(shot.gather(reflected + direct, cable), Settings(), Report()).recording.data
    assert decibels(direct, direct + reflected - left) > 7


def test_a_direct_wave_that_no_point_source_gives_still_comes_off():
    """The headers' offsets are 25 m short, and the groups are long."""
    shot, cable = experiment(600, 400), spread(32, 25, 100, 9)
    direct = sum(shot.direct(cable + [25 + x, 0, 0]) for x in (-9, -3, 3, 9)) / 4
    gather = shot.gather(shot.reflected(cable) + direct, cable).at_depths(np.nan, np.nan)
    left = prepare(gather, Settings(), Report(), (False, False)).recording.data
    assert np.sum(left[:, :180] ** 2) < 0.01 * np.sum(direct**2)


def test_a_deep_towed_cable_still_loses_its_swell():
    shot, cable = experiment(high_cut=150.0, dt=0.002, samples=700), spread(40, 12.5, 100, 45)
    assert prepare(at_sea(shot, cable, swell=1.0)[0], Settings(), Report()).noise is not None
