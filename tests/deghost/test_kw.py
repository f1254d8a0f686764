from dataclasses import replace

import numpy as np
import pytest

from deghost_cli.dsp.filters import integrated
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Gather
from deghost_cli.physics.water import Water
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.support import decibels, deghost_kw, experiment, score

SHOT, CABLE = experiment(), spread(64, 12.5, 100, 15)
P, VZ = (SHOT.reflected(CABLE, sensor) + SHOT.direct(CABLE, sensor) for sensor in ("p", "vz"))
UP = SHOT.reflected(CABLE, down=False)


@pytest.mark.parametrize(("side", "least"), [("receiver", 24), ("source", 24), ("both", 18)])
def test_pressure_alone(side, least):
    truth = SHOT.reflected(CABLE, down=side == "source", source_ghost=side == "receiver")
    assert score(truth, deghost_kw(SHOT.gather(P, CABLE), Settings(side=side)).data) > least


@pytest.mark.parametrize(
    ("cable", "least"),
    [
        (spread(48, 25, 100, 10), 18),
        (spread(80, 12.5, -500, 15), 20),
        (CABLE[::-1], 24),
        (spread(40, 12.5, 150, 12, cables=3, cable_spacing=150), 20),
    ],
    ids=["25-m-groups", "split", "far-first", "three-cables"],
)
def test_spreads(cable, least):
    result = deghost_kw(SHOT.gather(SHOT.reflected(cable) + SHOT.direct(cable), cable))
    assert score(SHOT.reflected(cable, down=False), result.data) > least


def test_vz_needs_neither_the_depth_nor_a_calm_sea():
    rough = experiment(water=Water(sigma=90))
    gather = rough.gather(rough.reflected(CABLE), CABLE, rough.reflected(CABLE, "vz"))
    assert score(rough.reflected(CABLE, down=False), deghost_kw(gather.at_depths(np.nan)).data) > 32


def test_normal_derivative():
    pn = -1000 * integrated(VZ, SHOT.dt, -1)
    gather = SHOT.gather(P, CABLE)
    assert (
        score(UP, deghost_kw(replace(gather, second=replace(gather, data=pn, sensor="pn"))).data)
        > 30
    )


@pytest.mark.parametrize(("apart", "least"), [(2, 32), (5, 37)])
def test_a_deeper_cable(apart, least):
    lower = CABLE + [0, 0, apart]
    under = SHOT.gather(SHOT.reflected(lower) + SHOT.direct(lower), lower)
    assert score(UP, deghost_kw(replace(SHOT.gather(P, CABLE), second=under)).data) > least


@pytest.mark.parametrize(
    ("vz", "method", "least"), [(None, "fit", 23), (VZ, "fit", 28), (VZ, "sum", 15)]
)
def test_output_depth(vz, method, least):
    result = deghost_kw(SHOT.gather(P, CABLE, vz), Settings(output_depth=5, method=method))
    assert score(SHOT.reflected(CABLE * [1, 1, 1 / 3], down=False), result.data) > least
    assert (result.receivers[:, 2] == 5).all()


def test_a_rough_sea_that_is_declared():
    rough = experiment(water=Water(sigma=110))
    gather, truth = rough.gather(rough.reflected(CABLE), CABLE), rough.reflected(CABLE, down=False)
    assert score(truth, deghost_kw(gather, Settings(sigma=110)).data) > 24


def test_a_recording_delay():
    result = deghost_kw(replace(SHOT.gather(P[:, 10:], CABLE), delay=0.04))
    assert score(UP[:, 10:], result.data) > 24


def test_a_common_receiver_gather():
    """By reciprocity these are the same traces, with the receiver at 7 m and guns at 15 m."""
    gather = Gather(P, SHOT.dt, np.tile([0, 0, 7.0], (64, 1)), CABLE)
    assert score(UP, deghost_kw(gather, Settings(side="source")).data) > 24


def test_dead_channels_and_a_run_of_swell():
    data = P.copy()
    data[30:37] += (
        2
        * UP.std()
        * np.sin(2 * np.pi * 1.3 * SHOT.dt * np.arange(400) + np.arange(7)[:, None] ** 2)
    )
    data[[9, 10, 50]] = 0
    result = deghost_kw(SHOT.gather(data, CABLE)).data
    live = data.any(axis=1)
    assert not result[~live].any() and score(UP[live], result[live]) > 17


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_the_unit_of_the_samples_does_not_matter(scale):
    plain, scaled = (deghost_kw(SHOT.gather(P[:32] * k, CABLE[:32])).data for k in (1, scale))
    assert decibels(plain, scaled / scale) > 50


def test_the_water_above_the_sea_bed_stays_quiet():
    result = deghost_kw(SHOT.gather(P, CABLE), Settings(side="both")).data
    assert result[:, :85].std() < 0.01 * result[:, 100:200].std()


def test_calibration_finds_gain_and_sign():
    hertz = np.fft.rfftfreq(1600, SHOT.dt)
    x = 1j * hertz / 10
    geophone = np.fft.irfft(np.fft.rfft(VZ, 1600) * -5e4 * x**2 / (x**2 + 1.4 * x + 1))[:, :400]
    report = Report()
    result = deghost_kw(SHOT.gather(P, CABLE, geophone), Settings(calibrate=True), report)
    assert report.found["vz_gain"] == pytest.approx(-5e4, rel=0.05) and score(UP, result.data) > 24


@pytest.mark.parametrize("gain", [-1, 1e4, 1e-3])
def test_an_uncalibrated_geophone_is_refused(gain):
    with pytest.raises(DeghostError, match="`calibrate`"):
        deghost_kw(SHOT.gather(P, CABLE, gain * VZ))


def test_both_depths_are_found_and_the_deeper_is_the_cable():
    shot, cable = experiment(500, 800, dt=0.002, high_cut=110, source_depth=9.0), CABLE + [0, 0, -1]
    gather, report = shot.gather(shot.reflected(cable), cable).at_depths(np.nan, np.nan), Report()
    deghost_kw(gather, Settings(receiver_depth="auto", source_depth="auto"), report)
    assert report.found["receiver_depth"] == pytest.approx(14, rel=0.03)
    assert report.found["source_depth"] == pytest.approx(9, rel=0.03)
    assert "deeper" in report.remarks[0].text


def test_a_missing_depth_and_a_slanted_cable_name_their_cure():
    with pytest.raises(DeghostError, match="`receiver_depth`"):
        deghost_kw(SHOT.gather(P, CABLE).at_depths(np.nan))
    with pytest.raises(DeghostError, match="deghost-xw"):
        deghost_kw(SHOT.gather(P, spread(64, 12.5, 100, 8, 40)))


def test_a_shallow_sea_bed_is_not_taken_for_the_direct_wave():
    shot = experiment(100, 250, high_cut=35)
    for direct, near in ((0, 250), (0, 100), (1, 100)):
        report, cable = Report(), spread(40, 12.5, near, 10)
        deghost_kw(
            shot.gather(shot.reflected(cable) + direct * shot.direct(cable), cable), None, report
        )
        assert ("direct_wave_match" in report.found) == bool(direct)


@pytest.mark.parametrize("dual", [False, True])
def test_receivers_beside_the_gun_in_shallow_water(dual):
    shot, cable = experiment(140, 300, high_cut=50), spread(40, 12.5, -243.75, 15)
    p, vz = (shot.reflected(cable, sensor) + shot.direct(cable, sensor) for sensor in ("p", "vz"))
    result = deghost_kw(shot.gather(p, cable, vz if dual else None))
    assert decibels(shot.reflected(cable, down=False), result.data) > 17


def test_a_recorders_bias_changes_nothing():
    plain, biased = (deghost_kw(SHOT.gather(P + bias, CABLE)).data for bias in (0, 0.02 * P.max()))
    assert decibels(plain, biased) > 50


def test_deep_receivers_with_pressure_alone_draw_a_warning():
    report, deep = Report(), CABLE[:16] + [0, 0, 200]
    deghost_kw(SHOT.gather(SHOT.reflected(deep), deep), None, report)
    assert "so deep" in report.remarks[0].text


def test_faint_diffractions_among_steep_reflections_keep_their_waves():
    points = (1750.0, 0, 600, 60), (1900.0, 0, 700, 60)
    shot = Experiment(Earth(500.0, 0.4, scatterers=points), 1100, 0.002, 75)
    cable = spread(40, 12.5, 1600, 17)
    result = deghost_kw(shot.gather(shot.reflected(cable), cable))
    assert score(shot.reflected(cable, down=False), result.data) > 22


def test_a_record_too_short_to_show_its_dips_expects_them_all():
    shot, cable = experiment(50, 60), spread(48, 12.5, 40, 12)
    result = deghost_kw(shot.gather(shot.reflected(cable), cable))
    assert score(shot.reflected(cable, down=False), result.data) > 15.2
