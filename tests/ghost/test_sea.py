"""Waves, drift and depths, and the verdict on a result."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from deghost_cli import Gather, Settings, deghost_kw, read_shots
from deghost_cli.deghost.adaptive import AdaptiveSettings
from deghost_cli.deghost.checks import judge
from deghost_cli.deghost.preparation import prepare
from deghost_cli.deghost.separate import SeparateSettings
from deghost_cli.ghost.estimate import estimate_ghost
from deghost_cli.ghost.model import GhostModel
from deghost_cli.preprocess.shot import Preprocessed
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.synth import weather
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.support import (
    at_sea,
    decibels,
    deghost_adaptive,
    experiment,
    over_faster_beds,
    score,
    separate,
    shell,
)

SHOT, CABLE = experiment(samples=500), spread(80, 12.5, 100, 15)
CLEAN, UP = at_sea(SHOT, CABLE)
ROUGH, ROUGH_UP = at_sea(SHOT, CABLE, 2, waves=2.0, drift=0.6, swell=0.3)


def test_following_the_sea_beats_a_mirror():
    followed = score(ROUGH_UP, deghost_kw(ROUGH).data)
    mirrored = score(ROUGH_UP, deghost_kw(ROUGH, ghost=GhostModel(15.0, 7.0)).data)
    assert followed > max(15, mirrored + 5)


@pytest.mark.parametrize("depth", [12.0, 13.0, 14.0])
def test_no_waves_are_found_in_the_quiet_ahead_of_the_first_arrival(depth):
    shot = experiment(samples=350, source_depth=11.0)
    gather, up = at_sea(shot, spread(48, 12.5, 100, depth))
    assert score(up, deghost_kw(gather).data) > 28


def test_the_report_has_the_waves_and_their_height():
    report = Report()
    gather, up = at_sea(SHOT, CABLE, 3, waves=2.0)
    assert score(up, deghost_adaptive(gather, None, report).data) > 18
    assert report.found["wave_height"] == pytest.approx(2.0, rel=0.35)
    rows = [row for row in report.rows if float(row["confidence"]) > 0.3 and row["trace"] < 40]
    x, t, found = np.array(
        [[row[k] for k in ("offset_m", "time_s", "surface_m")] for row in rows], float
    ).T
    surface = weather.SeaSurface.random(np.random.default_rng(3), 2.0)
    specular = x * (1 - 15 / np.sqrt((1500 * t) ** 2 - x**2))
    assert np.corrcoef(surface.heights(np.c_[specular, 0 * x], t), found)[0, 1] > 0.6


def test_a_calm_sea_is_left_a_mirror():
    recording = Recording.of(SHOT.gather(SHOT.reflected(CABLE), CABLE), Settings())
    ghost = estimate_ghost(Preprocessed.of(recording), Settings())
    assert (ghost.wave_height, ghost.drift, ghost.sigma) == (0, 0, np.inf)
    assert (ghost.receiver_depths == 15).all()


@pytest.mark.parametrize("water", [48.0, 60.0])
def test_guided_waves_do_not_pass_for_a_drift(water):
    shot = Experiment(Earth(water), 300, high_cut=42, line=True, source_depth=8)
    cable, settings = spread(64, 12, 72, 12), Settings(source_type="line")
    gather = shot.gather(over_faster_beds(shot, cable, (1600, 2100), -1, np.sinh), cable)
    ghost = estimate_ghost(prepare(gather, settings, Report()), settings)
    assert ghost.receiver_depths == pytest.approx(12, abs=0.1)


@pytest.mark.parametrize("method", [deghost_kw, deghost_adaptive])
def test_a_slight_drift_under_a_calm_sea_is_followed(method):
    gather, up = at_sea(SHOT, CABLE, drift=0.25)
    assert score(up, method(gather).data) > 22  # a mirror gives 15


def test_a_sparkers_scale_gives_the_same_result():
    small = Gather(ROUGH.data, ROUGH.dt / 20, ROUGH.receivers / 20, ROUGH.sources / 20)
    usual = replace(ROUGH, water_depths=None)
    assert decibels(deghost_adaptive(usual).data, deghost_adaptive(small).data) > 30


def test_a_little_wander_in_the_headers_changes_little():
    moved = ROUGH.at_depths(15 + 0.03 * np.sin(np.arange(80) / 9))
    assert decibels(deghost_kw(ROUGH).data, deghost_kw(moved).data) > 28


def test_no_cliff_as_the_cable_moves_aside():
    for aside in (150, 300, 600):
        cable = CABLE[:56] + [0, aside, 0]
        gather = SHOT.gather(SHOT.reflected(cable), cable)
        assert score(SHOT.reflected(cable, down=False), deghost_adaptive(gather).data) > 23


def test_a_diffraction_that_runs_towards_the_gun_is_kept():
    shot = replace(SHOT, earth=replace(SHOT.earth, scatterers=((1300, 0, 500, 150.0),)))
    result = deghost_kw(shot.gather(shot.reflected(CABLE), CABLE)).data
    assert score(shot.reflected(CABLE, down=False), result) > 24


def test_a_wave_from_the_side_gets_a_delay_of_its_own():
    shot = replace(SHOT, earth=Earth(400.0, 0.1, scatterers=((0, 1300, 450, 400.0),)))
    cable, report = spread(64, 12.5, -400, 16) + [0, 800, 0], Report()
    gather, truth = shot.gather(shot.reflected(cable), cable), shot.reflected(cable, down=False)
    assert score(truth, deghost_adaptive(gather, None, report).data) > 11
    assert score(truth, deghost_adaptive(gather, AdaptiveSettings(delays="cable")).data) < 7
    assert report.found["sigma"] > 100


@pytest.mark.parametrize("depth", [19.0, 38.0])
def test_a_deep_cable_is_not_found_at_half_or_twice_its_depth(depth):
    cable, report = spread(48, 12.5, 100, depth), Report()
    gather = SHOT.gather(SHOT.reflected(cable), cable).at_depths(np.nan)
    deghost_kw(gather, Settings(receiver_depth="auto"), report)
    assert report.found["receiver_depth"] == pytest.approx(depth, rel=0.03)


@pytest.mark.parametrize(("depth", "gun"), [(41.0, 7.0), (41.0, np.nan), (21.0, 14.0)])
def test_one_ghost_is_told_from_a_pair_at_a_half_and_a_third_of_its_depth(depth, gun):
    shot = experiment(450, 500, high_cut=55.0, source_depth=np.nan_to_num(gun, nan=7.0))
    cable, report = spread(48, 12.5, 100, depth), Report()
    gather = shot.gather(shot.reflected(cable), cable).at_depths(np.nan, gun)
    prepare(gather, Settings(receiver_depth="auto"), report)
    assert report.found["receiver_depth"] == pytest.approx(depth, rel=0.03)


@pytest.mark.parametrize("depth", [15.0, 38.0])
def test_noise_that_is_broader_than_the_signal_does_not_hide_the_depth(depth):
    shot, cable = experiment(samples=1000, dt=0.002, high_cut=50.0), spread(48, 12.5, 100, depth)
    data, report = shot.reflected(cable), Report()
    noise = ndimage.gaussian_filter1d(np.random.default_rng(0).standard_normal(data.shape), 0.7)
    gather = shot.gather(data + 0.2 * data.std() * noise, cable).at_depths(np.nan)
    prepare(gather, Settings(receiver_depth="auto"), report)
    assert report.found["receiver_depth"] == pytest.approx(depth, rel=0.03)


def test_hiss_does_not_hide_the_depth_where_shallow_water_rings_through_the_record(tmp_path):
    shell(
        "deghost synth p.sgy --seed 19 --shot-count 1 --channels 48 --near-offset 200 --dt 0.002 "
        "--samples 1200 --high-cut 60 --receiver-depth 28 --water-depth 90 --noise 0.03 "
        "--wave-height 2 --thin-beds",
        tmp_path,
    )
    (gather,), report = read_shots(tmp_path / "p.sgy"), Report()
    prepare(gather, Settings(receiver_depth="auto"), report)
    assert report.found["receiver_depth"] == pytest.approx(28, rel=0.03)


def test_half_the_true_depth_is_doubted():
    cable, report = spread(48, 12.5, 100, 38.0), Report()
    deghost_kw(SHOT.gather(SHOT.reflected(cable), cable).at_depths(19.0), report=report)
    assert "depth" in report.doubts


@pytest.mark.parametrize(("stated", "doubts"), [(9.0, ["depth"]), (13.0, [])])
def test_faint_notches_are_enough_to_deny_a_stated_depth(stated, doubts):
    cable, report = spread(48, 12.5, 100, 13.0), Report()
    up = SHOT.reflected(cable, down=False)
    faint = up + 0.6 * (SHOT.reflected(cable) - up)
    deghost_kw(SHOT.gather(faint, cable).at_depths(stated), report=report)
    assert list(report.doubts) == doubts


def test_a_geophone_on_the_sea_bed_is_calibrated():
    shot, cable = experiment(200, 600, high_cut=35), spread(81, 20, -800, 200)
    # Just above the sea bed, the image sources give the field there too.
    p, vz = (shot.reflected(cable, sensor) + shot.direct(cable, sensor) for sensor in ("p", "vz"))
    x = 1j * np.fft.rfftfreq(2400, shot.dt) / 10
    geophone = np.fft.irfft(np.fft.rfft(vz, 2400) * -3e4 * x**2 / (x**2 + 1.4 * x + 1))[:, :600]
    report = Report()
    up = separate(shot.gather(p, cable, geophone), SeparateSettings(calibrate=True), report)
    assert report.found["vz_gain"] == pytest.approx(-3e4, rel=0.05)
    assert score(shot.reflected(cable, down=False), up.data) > 18


@pytest.mark.parametrize("method", [deghost_kw, deghost_adaptive])
@pytest.mark.parametrize("gather", [CLEAN, ROUGH], ids=["clean", "rough"])
def test_a_sound_result_draws_no_doubt(method, gather):
    report = Report()
    method(gather, None, report)
    assert not report.doubts and not report.bad_channels and not report.remarks


@pytest.mark.parametrize("stated", [9.0, 12.0, 19.0])
def test_a_depth_that_the_data_denies(stated):
    report = Report()
    deghost_kw(CLEAN.at_depths(stated), None, report)
    assert (
        "depth of 15" in report.doubts["depth"].text
        or "depth of 14.9" in report.doubts["depth"].text
    )


def test_traces_in_the_wrong_order_fit_poorly():
    order, report = np.random.default_rng(0).permutation(80), Report()
    deghost_kw(
        SHOT.gather(SHOT.reflected(CABLE)[order], CABLE), Settings(bad_channels="ignore"), report
    )
    assert report.doubts


@pytest.mark.parametrize("cause", ["notch", "low-end", "precursors"])
def test_each_check_sees_its_own_fault(cause):
    data = SHOT.reflected(CABLE)
    spoilt = {
        "notch": data,
        "low-end": UP + UP.std() / 2 * np.sin(2 * np.pi * 1.5 * CLEAN.times),
        "precursors": UP + 0.3 * np.roll(UP, -25, axis=1),
    }
    for result, causes in ((UP, set()), (spoilt[cause], {cause})):
        report = Report()
        judge(Recording.of(SHOT.gather(data, CABLE), Settings()), result, report)
        assert causes <= set(report.doubts) and bool(causes) == bool(report.doubts)


@pytest.mark.parametrize(("water_depth", "poor"), [(35.0, True), (300.0, False)])
def test_both_ghosts_off_grazing_waves_raise_a_doubt_if_the_result_is_poor(water_depth, poor):
    shot, cable = replace(SHOT, earth=Earth(water_depth), samples=350), spread(80, 12.5, 100, 9)
    settings, report = Settings(side="both", direct_wave="ignore"), Report()
    # The modelled pulse sets in some 20 ms after its time zero.
    result = deghost_kw(
        replace(shot.gather(shot.reflected(cable), cable), delay=-0.02), settings, report
    )
    truth = shot.reflected(cable, down=False, source_ghost=False)
    assert ("grazing" in report.doubts) == (score(truth, result.data) < 10) == poor


def test_a_short_pulse_over_one_reflector_gives_the_whole_depth():
    shot = replace(SHOT, earth=Earth(350.0), samples=500, dt=0.002, high_cut=90.0)
    cable, report = spread(60, 8, -240, 45), Report()
    gather = shot.gather(shot.reflected(cable, source_ghost=False, multiples=False), cable)
    prepare(gather.at_depths(np.nan, np.nan), Settings(receiver_depth="auto"), report)
    assert report.found["receiver_depth"] == pytest.approx(45, rel=0.02)


def test_data_with_no_ghost_is_said_to_have_none():
    data, report = SHOT.reflected(CABLE, down=False, source_ghost=False), Report()
    deghost_adaptive(SHOT.gather(data, CABLE).at_depths(np.nan, np.nan), None, report)
    assert "no receiver ghost notch shows" in report.doubts["faint-notch"].text


def test_a_gun_whose_notch_is_above_the_band_is_a_doubt_and_no_refusal():
    shot, report = replace(SHOT, source_depth=4.0), Report()
    gather = shot.gather(shot.reflected(CABLE[:40]), CABLE[:40]).at_depths(source=np.nan)
    assert deghost_adaptive(gather, AdaptiveSettings(side="both"), report).data.any()
    assert "source ghost" in report.doubts["faint-notch"].text


@pytest.mark.parametrize("seed", [0, 1])
def test_the_guns_notch_does_not_pull_a_stated_cable_depth(seed):
    """Both notches lie at the top of the band, where they merge."""
    shot = Experiment(Earth.random(np.random.default_rng(seed), 180.0, 900), 400, 0.002, 100, 7.0)
    cable, report = spread(48, 12.5, 100, 8), Report()
    deghost_adaptive(shot.gather(shot.reflected(cable), cable), None, report)
    assert report.found["cable_depth"] == pytest.approx(8, abs=0.1)


def test_a_wrong_depth_is_doubted_however_wild_the_drift_that_was_found():
    report = Report()
    gather = SHOT.gather(SHOT.reflected(CABLE), CABLE)
    recording = Recording.of(gather.at_depths(1.6 * CABLE[0, 2]), Settings())
    wild = CABLE[:, 2] * (1.6 + 0.4 * np.sin(np.arange(len(CABLE)) / 4))
    judge(recording.under(GhostModel(wild, SHOT.source_depth)), gather.data, report)
    assert "depth" in report.doubts
