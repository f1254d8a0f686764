from dataclasses import replace

import numpy as np
import pytest

from deghost_cli.deghost.integral import Boundary
from deghost_cli.deghost.separate import SeparateSettings
from deghost_cli.dsp.filters import integrated
from deghost_cli.errors import DeghostError
from deghost_cli.physics.surface_integral import Surface, surface_integral
from deghost_cli.physics.water import Water, sigma_of_wave_height
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.support import deghost_kw, deghost_xw, experiment, score, separate

SHOT, SLANTED = experiment(), spread(64, 12.5, 100, 8, 35)
LINE = Experiment(Earth(200.0), 200, high_cut=35, line=True)


def recorded(shot, cable, vz=True):
    p, v = (shot.reflected(cable, sensor) + shot.direct(cable, sensor) for sensor in ("p", "vz"))
    return shot.gather(p, cable, v if vz else None)


def at_depth(cable, depth):
    return cable * [1, 1, 0] + [0, 0, depth]


@pytest.mark.parametrize(
    ("vz", "side", "least"),
    [(False, "receiver", 22), (False, "both", 17), (False, "source", 20), (True, "receiver", 30)],
)
def test_on_a_curved_cable_itself(vz, side, least):
    truth = SHOT.reflected(SLANTED, down=side == "source", source_ghost=side == "receiver")
    assert score(truth, deghost_xw(recorded(SHOT, SLANTED, vz), Settings(side=side)).data) > least


def test_the_integral_and_the_wavenumber_sum_agree_on_a_flat_cable():
    cable, settings = spread(201, 6, -600, 20), Settings(output_depth=10, source_type="line")
    gather = LINE.gather(LINE.reflected(cable), cable, LINE.reflected(cable, "vz"))
    by_sum = deghost_kw(gather, replace(settings, method="sum")).data
    by_integral = deghost_xw(gather, replace(settings, method="integral")).data
    assert score(by_sum, by_integral) > 35
    assert score(LINE.reflected(at_depth(cable, 10), down=False)[70:130], by_integral[70:130]) > 30


@pytest.mark.parametrize("sensor", ["vz", "pn"])
def test_the_integral_on_a_steep_uneven_surface(sensor):
    x = np.arange(-600, 600, 5.0) + np.random.default_rng(0).uniform(-1, 1, 240)
    cable, slope = np.c_[x, 0 * x, 60 + 25 * np.sin(x / 70)], 25 / 70 * np.cos(x / 70)
    gather = LINE.gather(LINE.reflected(cable), cable, LINE.reflected(cable, "vz"))
    if sensor == "pn":
        normal = np.c_[-slope, 0 * x, np.ones(240)] / np.hypot(slope, 1)[:, None]
        pn = (LINE.reflected(cable + 0.25 * normal) - LINE.reflected(cable - 0.25 * normal)) / 0.5
        gather = replace(gather, second=replace(gather.second, data=pn, sensor="pn"))
    result = deghost_xw(gather, Settings(method="integral", output_depth=15, source_type="line"))
    assert score(LINE.reflected(at_depth(cable, 15), down=False)[90:150], result.data[90:150]) > 26


def test_the_3d_integral_returns_a_point_sources_field():
    s, grid = np.array([25 + 120j]), np.arange(-400, 400, 5.0)
    points = np.array([(x, y, 30 + 0.1 * x) for x in grid for y in grid])
    apart = points - [0, 0, 120]
    r = np.linalg.norm(apart, axis=1)
    p = np.exp(-s[:, None] * r / 1500) / r
    motion = (1 + 1500 / (s[:, None] * r)) * p * apart[:, 2] / r
    surface = Surface(points, np.tile([0.1, 0], (len(r), 1)), 0 * r, 0 * r + 25, line=False)
    above, below = surface_integral(
        s, surface, p, motion, True, np.array([[0, 0, 10], [0, 0, 60.0]]), 1500
    )[0]
    assert above == pytest.approx(np.exp(-s[0] * 110 / 1500) / 110, rel=0.01)
    assert abs(below) < 0.01 * abs(above)


def integral_score(shot, cable, depth, second=None, **options):
    """In the middle of the spread, and the doubts."""
    gather = shot.gather(shot.reflected(cable), cable)
    if second:
        places = cable + [0, 0, 5 * (second == "p")]
        under = shot.gather(shot.reflected(places, second), places)
        gather = replace(gather, second=replace(under, sensor=second))
    options |= {"source_type": "line" if shot.line else "point", "direct_wave": "ignore"}
    report = Report()
    result = deghost_xw(gather, Settings(method="integral", output_depth=depth, **options), report)
    middle = (abs(cable[:, :2]) <= abs(cable[:, :2]).max(axis=0) / 2).all(axis=1)
    truth = shot.reflected(at_depth(cable, depth), down=False)
    return score(truth[middle], result.data[middle]), list(report.doubts)


@pytest.mark.parametrize(
    ("second", "water", "options", "least"),
    [
        (None, Water(), {}, 22),
        ("p", Water(), {}, 22),
        (None, Water(reflectivity=-0.7), {"surface_reflectivity": -0.7}, 35),
        (None, Water(sigma=40), {"sigma": 40}, 27),
        (None, Water(sigma=sigma_of_wave_height(16, 1500)), {"wave_height": 16}, 27),
    ],
)
def test_the_integral_without_a_geophone(second, water, options, least):
    shot = replace(LINE, water=water, samples=150)
    found, doubts = integral_score(shot, spread(101, 8, -400, 12), 5, second, **options)
    assert found > least and not doubts


AREAL = Experiment(Earth(100.0), 100, high_cut=25)


def test_the_3d_integral_from_pressure_alone():
    cables = spread(18, 15, -127.5, 25, cables=16, cable_spacing=17)
    assert integral_score(AREAL, cables, 6)[0] > 15


@pytest.mark.parametrize("under", [False, True])
def test_the_3d_integral_has_the_vz_of_a_wave_from_the_side(under):
    shot = Experiment(Earth(900.0, scatterers=((0, 250, 220, 50.0),)), 150, high_cut=25)
    cables, step = spread(12, 15, -82.5, 15, cables=12, cable_spacing=15), [0, 0, 15]
    gather = shot.gather(shot.reflected(cables), cables)
    if under:
        gather = replace(gather, second=shot.gather(shot.reflected(cables + step), cables + step))
    boundary = Boundary(Recording.of(gather, Settings()), Water(), areal=True)
    middle = (abs(cables[:, :2]) < 45).all(axis=1)
    truth = shot.water.impedance * shot.reflected(cables, "vz")
    assert score(truth[middle], boundary.traces(boundary.motion)[middle]) > 15


def test_a_spread_too_narrow_for_the_integral_is_doubted():
    found, doubts = integral_score(AREAL, spread(22, 15, -157.5, 25, None, 4, 15), 6, "vz")
    assert found < 12 and doubts == ["integral"]


def test_cables_that_cannot_sample_the_3d_integral_are_refused():
    with pytest.raises(DeghostError, match=r"half the cables' spacing \(15 m\)"):
        integral_score(AREAL, spread(12, 15, -82.5, 20, None, 5, 30), 10)
    staggered = spread(12, 15, -82.5, 20, None, 5, 15)
    staggered[:, 0] += staggered[:, 1]
    with pytest.raises(DeghostError, match="abreast"):
        integral_score(AREAL, staggered, 6)


@pytest.mark.parametrize("depth", [None, 3.0])
def test_the_integral_keeps_half_a_group_from_the_cable(depth):
    with pytest.raises(DeghostError, match=r"half a group interval \(6.25 m\)"):
        deghost_xw(recorded(SHOT, SLANTED), Settings(method="integral", output_depth=depth))


def test_close_cables_are_used_together_and_catch_a_wave_from_the_side():
    shot = Experiment(Earth(900.0, scatterers=((150, 350, 250, 50.0),)), 200, high_cut=35)
    cables = spread(20, 12.5, 50, 15, cables=10, cable_spacing=12.5)
    gather = shot.gather(shot.reflected(cables), cables, shot.reflected(cables, "vz"))
    scores = {}
    for choice in ("auto", "apart"):
        report = Report()
        result = deghost_xw(gather, Settings(cables=choice), report)
        scores[report.remarks[0].topic] = score(shot.reflected(cables, down=False), result.data)
    assert scores["together"] > 20 > 15 > scores["apart"]


@pytest.mark.parametrize("vz", [True, False])
def test_each_field_is_right(vz):
    gather = recorded(SHOT, SLANTED, vz)
    both = separate(gather, SeparateSettings(field="both"))
    assert score(SHOT.reflected(SLANTED, down=False), both.data) > 22
    assert score(SHOT.reflected(SLANTED, up=False) + SHOT.direct(SLANTED), both.second.data) > 22
    assert (
        score(SHOT.reflected(SLANTED), separate(gather, SeparateSettings(field="scattered")).data)
        > 27
    )
    assert (
        score(SHOT.direct(SLANTED), separate(gather, SeparateSettings(field="reference")).data) > 12
    )


def test_the_down_going_field_on_a_datum():
    cable = spread(64, 12.5, 100, 15)
    result = separate(recorded(SHOT, cable), SeparateSettings(field="down", output_depth=20))
    deeper = at_depth(cable, 20)
    assert score(SHOT.reflected(deeper, up=False) + SHOT.direct(deeper), result.data) > 25


@pytest.mark.parametrize("side", ["above", "below"])
def test_a_source_on_the_measurement_surface_goes_with_its_side(side):
    """The paper's on-shore case: no free surface, and a receiver at the source itself."""
    land = replace(LINE, source_depth=20.0, water=Water(reflectivity=0.0))
    cable = spread(121, 8, -480, 20)
    direct = land.traces(land.monopole(cable, np.array([0, 0, 20.0])))
    echo = land.reflected(cable)
    gather = land.gather(direct + echo, cable, land.reflected(cable, "vz"))
    result = separate(
        gather,
        SeparateSettings(
            field="scattered", source_side=side, surface_reflectivity=0, source_type="line"
        ),
    ).data
    away = abs(cable[:, 0]) > 20
    assert score((echo + direct * (side == "below"))[away], result[away]) > 17


def test_differentiation_undoes_integration():
    p = SHOT.reflected(SLANTED[:2])
    assert score(p, integrated(integrated(p, SHOT.dt), SHOT.dt, -1)) > 50
