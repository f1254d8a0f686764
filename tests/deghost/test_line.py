"""What the line gives that one shot cannot."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from deghost_cli.deghost import adaptive, kw
from deghost_cli.deghost.preparation import preparation
from deghost_cli.dsp.interpolation import shifted, with_delays
from deghost_cli.ghost.estimate import ghost_stages
from deghost_cli.physics.moveout import Moveout
from deghost_cli.preprocess.calibration import Response
from deghost_cli.settings import Settings
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.support import at_sea, decibels, deghost_kw, experiment, moved, on_line, sail, score

EARTH = Earth(220, 0.3, ((150, 0.2), (330, -0.2)), dips=(0.12, 0.25, 0.2))
SHOT = Experiment(EARTH, 220, high_cut=60.0, source_depth=11.0)
CLEAN = {"down": False, "source_ghost": False}


def prepared(line, wanted, **options):
    return on_line(preparation(Settings(**options), lambda _: (True, True)), line, wanted)


@pytest.mark.parametrize("interval", [25.0, 18.75])
def test_the_source_ghost_over_dips(interval):
    cable, places = spread(40, 12.5, 100, 8), -interval * np.arange(16)
    line = list(sail(SHOT, cable, places, down=False))
    truth = next(sail(SHOT, cable, places[8:9], **CLEAN)).data
    together, alone = (
        on_line(kw.stages(Settings(side="source", neighbours=n)), line, [8])[0].result.data
        for n in ("auto", 0)
    )
    assert score(truth, together) > max(17, score(truth, alone) + 7)


def test_the_source_ghost_of_shots_that_fire_late_and_unevenly():
    cable, places = spread(24, 12.5, 100, 8), -12.5 * np.arange(20)
    rng, line = np.random.default_rng(0), list(sail(SHOT, cable, places, down=False))
    delays, strengths = rng.normal(0, 0.8, (20, 1)), rng.lognormal(0, 0.15, 20).astype(np.float32)
    line = [
        one.holding(with_delays(one.data, delay) * strength)
        for one, delay, strength in zip(line, delays, strengths, strict=True)
    ]
    truth = with_delays(next(sail(SHOT, cable, places[10:11], **CLEAN)).data, delays[10])
    (done,) = on_line(kw.stages(Settings(side="source", bad_channels="ignore")), line, [10])
    assert score(truth * strengths[10], done.result.data) > 16


def test_over_flat_layers_distant_shots_do_no_harm():
    shot, cable = replace(SHOT, earth=replace(EARTH, dips=())), spread(40, 12.5, 100, 8)
    gather = shot.gather(shot.reflected(cable, down=False), cable)
    line = [moved(gather, -75 * n) for n in range(8)]
    (done,) = on_line(kw.stages(Settings(side="source")), line, [4])
    assert done.report.found["source_side_by_line"] == 0
    assert score(shot.reflected(cable, **CLEAN), done.result.data) > 20


@pytest.mark.parametrize(("gun", "depth"), [(16.0, 11.0), (11.0, 16.0)])
def test_the_ghosts_are_told_apart_by_their_angles(gun, depth):
    line = sail(replace(SHOT, source_depth=gun), spread(40, 12.5, 200, depth), -25 * np.arange(5))
    (done,) = prepared(line, [2], receiver_depth="auto", source_depth="auto")
    assert done.report.found["source_depth"] == pytest.approx(gun, rel=0.05)
    assert done.report.found["receiver_depth"] == pytest.approx(depth, rel=0.05)


@pytest.mark.parametrize("wanted", [1, 2])
def test_each_of_two_guns_that_take_turns_gets_its_own_depth(wanted):
    cable, guns = spread(40, 12.5, 200, 8), [11.0, 14.0]
    line = [
        next(sail(replace(SHOT, source_depth=guns[n % 2]), cable, np.array([-25.0 * n])))
        for n in range(5)
    ]
    (done,) = prepared(line, [wanted], source_depth="auto")
    assert done.report.found["source_depth"] == pytest.approx(guns[wanted % 2], rel=0.05)


def test_a_shot_with_no_notch_borrows_its_depth():
    cable, places = spread(40, 12.5, 100, 16), -25 * np.arange(4)
    line = list(sail(SHOT, cable, places, source_ghost=False))
    line[1] = next(sail(SHOT, cable, places[1:2], **CLEAN))
    (done,) = prepared(line, [1], receiver_depth="auto")
    assert done.report.found["receiver_depth"] == pytest.approx(16, rel=0.04)


def test_the_cables_profile_is_the_lines_where_a_shot_hides_it():
    cable, places = spread(40, 12.5, 100, 16), -25 * np.arange(4)
    line = list(sail(SHOT, cable, places))
    hiss = np.random.default_rng(0).standard_normal(line[1].data.shape)
    line[1] = line[1].holding(hiss * line[1].data.std())
    stages = adaptive.stages(adaptive.AdaptiveSettings(receiver_depth=19.0))
    (done,) = on_line(stages, line, [1])
    assert done.report.found["cable_depth"] == pytest.approx(16, abs=1.3)  # 3 m out without them


def test_a_sections_low_end_is_not_raised_and_its_moveout_makes_no_hum():
    rng, group = np.random.default_rng(0), spread(1, 12.5, 260, 10)
    line = list(sail(replace(SHOT, samples=700), group, -25 * np.arange(30)))
    line = [
        one.holding(one.data + 0.01 * one.data.std() * rng.standard_normal((1, 700)))
        for one in line
    ]
    done = on_line(kw.stages(Settings(), 1), line)
    assert done[15].report.found["low_cut_hz"] > 1.5
    assert not any(outcome.report.bad_channels for outcome in done)


def test_a_channel_that_is_always_bad_is_left_out_where_it_looks_sound():
    line = list(sail(SHOT, spread(40, 12.5, 100, 16), -25 * np.arange(5)))
    for gather in line[:2] + line[3:]:
        gather.data[20] *= 0.1
    (done,), (alone,) = (prepared(line, [2], neighbours=n) for n in ("auto", 0))
    assert [(bad.row, bad.fault) for bad in done.report.bad_channels] == [(20, "weak")]
    assert not done.result.recording.usable[20].any() and not alone.report.bad_channels


@pytest.mark.parametrize("seeds", [(1, 1, 1), (0, 1, 2)])
def test_a_sea_state_is_borrowed_unless_the_cable_has_moved(seeds):
    cable = spread(48, 12.5, 100, 15)
    shots = [at_sea(experiment(), cable, seed, waves=1.5, drift=0.6) for seed in seeds]
    line = [moved(gather, -25 * n, number=n + 2) for n, (gather, _) in enumerate(shots)]
    stages = [*preparation(Settings(), lambda _: (True, False)), *ghost_stages(Settings(), bool)]
    assert on_line(stages, line)[2].result.borrows == (len(set(seeds)) == 1)
    for (gather, up), done in zip(shots, on_line(kw.stages(Settings()), line), strict=True):
        assert score(up, done.result.data) > score(up, deghost_kw(gather).data) - 3


def test_a_poor_calibration_has_little_say():
    good, poor = Response(np.full(4, 2.0), 0.01), Response(np.full(4, 9.0), 0.5)
    assert Response.mean([good, poor, good]).values == pytest.approx(2, abs=0.01)


def test_one_channel_in_a_swell():
    """The hydrophone's depth changes from shot to shot, and the headers do not say so."""
    places, shot = -5.0 * np.arange(64), replace(SHOT, source_depth=5.0)
    rng, line, truth = np.random.default_rng(0), [], []
    for number, x in enumerate(places):
        here, cable = replace(shot, earth=EARTH.seen_from(x)), spread(1, 1, 120, 14)
        up = here.reflected(cable, down=False)
        under_wave = cable + [0, 0, 2 * rng.normal(0, 0.5)]
        data = up + here.reflected(under_wave, up=False) + here.direct(cable)
        line.append(moved(here.gather(data, cable), x, number=number))
        truth.append(up[0])
    done = on_line(adaptive.stages(adaptive.AdaptiveSettings(), 1), line)
    assert score(np.array(truth), np.concatenate([one.result.data for one in done])) > 15
    assert done[30].report.found["wave_height"] > 1


def test_a_shift_along_the_cable_resolves_aliases_outwards():
    times, x = 0.004 * np.arange(300), 12.5 * np.arange(48)[:, None]

    def wave(x):
        phase = (np.pi * 35 * (times - 0.3 - 0.9 * x / 1500)) ** 2
        return (1 - 2 * phase) * np.exp(-phase)

    assert decibels(wave(x + 5), shifted(wave(x), 0.4, 12.5 / 1500 / 0.004)) > 25


def test_moveout_puts_a_hyperbola_at_its_apex_and_back():
    times = 0.004 * np.arange(300)
    trace = np.exp(-(((times - 0.5) / 0.012) ** 2))[None] + np.exp(-(((times - 1) / 0.012) ** 2))
    moveout = Moveout(times, 0.3)
    flat = moveout.forward(trace)[0]
    apexes = moveout.delay + 0.004 * signal.find_peaks(flat, 0.5)[0]
    assert apexes == pytest.approx([0.4, np.sqrt(0.91)], abs=0.004)
    assert decibels(trace, moveout.inverse(flat[None])) > 40
