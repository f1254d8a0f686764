from dataclasses import replace

import numpy as np
import pytest

from deghost_cli.multiples.settings import DemultipleSettings
from deghost_cli.physics.water_layer import multiples
from deghost_cli.physics.wavelets import Wavelets
from deghost_cli.report import Report
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.support import decibels, demultiple, score

# Deep reflectors this weak have next to no surface multiples but the water layer's.
SHOT = Experiment(Earth(130.0, 0.35, ((250, 0.03), (430, -0.04), (720, 0.03))), 400, high_cut=45)
CABLE = spread(64, 12.5, 75, 10)
LATE = SHOT.dt * np.arange(400) > 0.3 + CABLE[:, :1] / 1100
UP, PRIMARIES = (SHOT.reflected(CABLE, down=False, multiples=kept) for kept in (True, False))
GATHER = SHOT.gather(UP, CABLE)


def removed(before, truth, result, where=LATE):
    return score((before - truth) * where, (before - result) * where)


def test_orders_follow_the_series_with_one_side_for_the_sea_bed():
    gs, gr, sea_bed, deep = 0.3, -0.2, 2.0, 5.0
    field = deep / ((1 - gs) * (1 - gr)) + sea_bed / (1 - gr)
    assert multiples(field, sea_bed, gs, gr, 1) == pytest.approx((gs + gr) * deep + gr * sea_bed)
    assert multiples(field, sea_bed, gs, gr) == pytest.approx(field - deep - sea_bed)
    assert sum(multiples(field, sea_bed, gs, gr, n) for n in range(1, 30)) == pytest.approx(
        field - 7
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"water_depth": "auto"},
        {"method": "sequential"},
        {"subtract": "adaptive", "orders": (1, 2, 3, 4, 5)},
        {"water_depth": (130, 130), "reflectivity": (0.35, 0.35)},
    ],
)
def test_peg_legs_and_the_sea_beds_own_multiples_go(options):
    report = Report()
    result = demultiple(GATHER, DemultipleSettings(**options), report)
    assert removed(UP, PRIMARIES, result.data) > 13
    assert report.found.get("reflectivity", 0.35) == pytest.approx(0.35, abs=0.04)
    assert report.found.get("water_depth", 130) == pytest.approx(130, abs=1)


def test_adaptive_subtraction_corrects_a_wrong_reflectivity():
    direct, adapted = (
        removed(
            UP,
            PRIMARIES,
            demultiple(GATHER, DemultipleSettings(reflectivity=(0.2, 0.2), subtract=how)).data,
        )
        for how in ("direct", "adaptive")
    )
    assert adapted > direct + 3


def test_the_steep_peg_legs_of_a_diffractor_ahead_of_the_gun_go():
    """They come at 50 to 60 degrees, far later than flat layers would send such waves."""
    shot = replace(SHOT, earth=Earth(130.0, 0.35), samples=500)
    diffracted, delay = [], np.exp(-shot.s / 2)[:, None]
    for n in range(4):
        wave = shot.monopole(CABLE, np.array([-600, 0, 480 + 260 * n]), "p")
        # A lone shot's source side is taken to be like its receiver side.
        diffracted += [(n + 1) * (-0.35) ** n / 10 * shot.traces(wave * delay)]
    primaries = shot.reflected(CABLE, down=False, multiples=False) + diffracted[0]
    data = shot.reflected(CABLE, down=False) + sum(diffracted)
    result = demultiple(shot.gather(data, CABLE))
    first = abs(diffracted[1]) > 0.1 * abs(diffracted[1]).max()
    assert removed(data, primaries, result.data, first & (CABLE[:, :1] > 500)) > 5


def test_data_with_no_multiples_is_left_alone():
    assert decibels(PRIMARIES, demultiple(SHOT.gather(PRIMARIES, CABLE)).data) > 25


@pytest.mark.parametrize("depth", [40, 70, 110])
def test_shallow_water_with_no_multiples_keeps_its_primaries(depth):
    """At wide angles a peg-leg comes so soon that a reflection could pass for its own multiple."""
    shot, cable = (
        replace(SHOT, earth=replace(SHOT.earth, water_depth=depth), high_cut=70),
        spread(96, 12.5, 150, 8),
    )
    data = shot.reflected(cable, multiples=False)
    settings = DemultipleSettings(water_depth="auto", direct_wave="ignore")
    assert decibels(data, demultiple(shot.gather(data, cable), settings).data) > 25


def test_one_order_alone():
    bare = replace(SHOT, earth=Earth(130.0, 0.35))
    second = replace(SHOT, earth=Earth(390.0, 0.35**3)).reflected(
        CABLE, down=False, multiples=False
    )
    result = demultiple(
        bare.gather(bare.reflected(CABLE, down=False), CABLE),
        DemultipleSettings(field="multiples", orders=(2,), reflectivity=(0.35, 0.35)),
    )
    assert decibels(second[:40], result.data[:40]) > 12


@pytest.mark.parametrize("vz", [False, True])
def test_with_the_ghost_on_a_slanted_cable(vz):
    cable = spread(64, 12.5, 75, 8, 30)
    gather = SHOT.gather(SHOT.reflected(cable), cable, SHOT.reflected(cable, "vz") if vz else None)
    up, primaries = (SHOT.reflected(cable, down=False, multiples=kept) for kept in (True, False))
    assert removed(up, primaries, demultiple(gather, DemultipleSettings(deghost=True)).data) > 11
    assert score(gather.data - up, demultiple(gather, DemultipleSettings(field="ghost")).data) > 17


def test_a_cable_with_three_live_traces_is_kept_with_a_warning():
    cables, report = spread(24, 12.5, 75, 10, cables=2, cable_spacing=100), Report()
    data = SHOT.reflected(cables, down=False) * (np.arange(48) < 27)[:, None]
    result = demultiple(SHOT.gather(data, cables), DemultipleSettings(cables="apart"), report)
    assert decibels(data[24:], result.data[24:]) > 30
    assert any("its multiples stay" in remark.text for remark in report.remarks)


def test_designature_of_two_guns_leaves_a_zero_phase_pulse_at_every_angle():
    shot, guns = replace(SHOT, earth=Earth(300.0, 0.3)), np.array([[-10, 0, 5.0], [10, 0, 9.0]])
    data = sum(
        size
        * replace(shot, source_depth=z).reflected(CABLE - [x, 0, 0], down=False, multiples=False)
        for (x, _, z), size in zip(guns, (1, 0.6), strict=True)
    )
    wavelets = Wavelets("w", np.outer([1, 0.6], shot.wavelet()), np.zeros(2), shot.dt)
    result = demultiple(
        shot.gather(data, CABLE),
        DemultipleSettings(wavelets=wavelets, guns=guns, reflectivity=(0, 0)),
    ).data
    for row in (5, 30, 55):
        fine = np.fft.irfft(np.fft.rfft(result[row]), 4000)
        peak = np.argmax(abs(fine))
        assert fine[peak] > 0 and peak * 4e-4 == pytest.approx(
            np.hypot(CABLE[row, 0], 583) / 1500, abs=1e-3
        )
        assert decibels(fine[peak + 1 : peak + 300], fine[peak - 1 : peak - 300 : -1]) > 12


def test_nearer_offsets_and_another_depth():
    targets = spread(30, 6.25, 40, 6)
    gather = replace(SHOT.gather(SHOT.reflected(CABLE), CABLE), targets=targets)
    result = demultiple(gather, DemultipleSettings(field="data", deghost=True))
    assert score(SHOT.reflected(targets), result.data) > 15


def test_cables_between_cables():
    shot = replace(SHOT, samples=200, high_cut=30)
    cables, between = (spread(20, 12.5, 300, 10, cables=n, cable_spacing=75) for n in (4, 3))
    result = demultiple(
        replace(shot.gather(shot.reflected(cables), cables), targets=between),
        DemultipleSettings(field="data"),
    )
    assert score(shot.reflected(between), result.data) > 18
