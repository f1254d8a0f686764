"""A sea that is colder or warmer than the stated velocity says."""

from dataclasses import replace

import numpy as np
import pytest

from deghost_cli.deghost.adaptive import AdaptiveSettings
from deghost_cli.physics.water import Water
from deghost_cli.preprocess.water_velocity import DirectSpeed, FirstLobe, water_velocity
from deghost_cli.recording import Recording
from deghost_cli.report import Level, Report
from deghost_cli.settings import Settings
from deghost_cli.synth.modelling import spread
from tests.support import at_sea, deghost_adaptive, deghost_kw, experiment, score

SHELF, CABLE = experiment(80, 300), spread(72, 12.5, 75, 12)


def in_water(velocity):
    return at_sea(replace(SHELF, water=Water(velocity)), CABLE, swell=0.3)


def direct_speed(recording):
    lobe = FirstLobe.of(recording)
    return lobe and lobe.speed(recording.velocity)


def said(report):
    return [remark.level for remark in report.remarks if remark.topic == "velocity"]


@pytest.mark.parametrize("velocity", [1445, 1484, 1500, 1535])
def test_the_direct_wave_gives_the_velocity(velocity):
    speed = direct_speed(Recording.of(in_water(velocity)[0], Settings()))
    assert water_velocity([speed], 1500) == pytest.approx(velocity, abs=3)


@pytest.mark.parametrize("depth", [25, 50, 100, 400])
def test_a_sea_beds_reflection_does_not_pass_for_the_direct_wave(depth):
    shot = experiment(depth, 300)
    recording = Recording.of(shot.gather(shot.reflected(CABLE), CABLE), Settings())
    assert water_velocity([direct_speed(recording)], 1500) == 1500


@pytest.mark.parametrize(("depth", "near"), [(50, 300), (70, 450), (85, 600)])
def test_nor_does_it_far_from_the_gun_where_it_is_straight(depth, near):
    gather, _ = at_sea(experiment(depth, 300), spread(48, 12.5, near, 12), hiss=0.05)
    assert water_velocity([direct_speed(Recording.of(gather, Settings()))], 1500) == 1500


def test_noise_ahead_of_a_deep_sea_bed_gives_no_speed():
    shot, cable = experiment(500, 300), CABLE[:24]
    reflected, rng = shot.reflected(cable), np.random.default_rng(0)
    for _ in range(50):
        data = reflected + 0.02 * reflected.std() * rng.standard_normal(reflected.shape)
        assert direct_speed(Recording.of(shot.gather(data, cable), Settings())) is None


@pytest.mark.parametrize("stated", [1500, 1540])
def test_a_straight_first_arrival_that_is_faster_than_any_sea_is_no_direct_wave(stated):
    assert direct_speed(Recording.of(in_water(1585)[0], Settings(velocity=stated))) is None


def test_the_surer_shots_outvote_the_others():
    speeds = [DirectSpeed(1470, 0.004), None, DirectSpeed(1560, 0.2), DirectSpeed(1470, 0.005)]
    assert water_velocity(speeds, 1500) == pytest.approx(1470, abs=0.5)


def test_adaptive_does_as_well_in_cold_water_as_if_it_were_told():
    (gather, truth), report = in_water(1455), Report()
    told, found, held = (
        score(truth, deghost_adaptive(gather, AdaptiveSettings(**given), own).data)
        for given, own in (({"velocity": 1455}, None), ({}, report), ({"search": 0.01}, None))
    )
    assert found > told - 1 and found > held + 3
    assert report.found["water_velocity"] == pytest.approx(1455, abs=3)
    assert said(report) == [Level.NOTE]


def test_a_deep_cable_with_a_blank_depth_does_not_hide_the_velocity():
    gather, _ = at_sea(replace(SHELF, water=Water(1455)), spread(48, 12.5, 75, 28))
    report = Report()
    deghost_adaptive(gather.at_depths(np.nan), AdaptiveSettings(), report)
    assert report.found["water_velocity"] == pytest.approx(1455, abs=4)
    assert report.found["receiver_depth"] == pytest.approx(28, rel=0.015)


@pytest.mark.parametrize("water", [45, 55])
def test_the_velocity_is_found_before_a_shallow_sea_bed_overtakes_the_direct_wave(water):
    gather, _ = at_sea(replace(experiment(water, 300), water=Water(1455)), CABLE)
    speed = direct_speed(Recording.of(gather, Settings()))
    assert water_velocity([speed], 1500) == pytest.approx(1455, abs=8)


@pytest.mark.parametrize("stated", [1455, 1500])
def test_other_commands_keep_the_stated_velocity_and_warn(stated):
    report = Report()
    result = deghost_kw(in_water(1455)[0], Settings(velocity=stated), report)
    assert said(report) == [Level.WARNING] * (stated == 1500) and np.isfinite(result.data).all()
