"""A cable that sinks or sags, and whose headers do not say so."""

from itertools import product

import numpy as np
import pytest

from deghost_cli.deghost import adaptive
from deghost_cli.deghost.preparation import preparation
from deghost_cli.ghost import estimate, slant
from deghost_cli.ghost.depth import COARSE_STEP
from deghost_cli.ghost.profile import ProfileLikelihood
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.synth.modelling import spread
from tests.support import (
    at_sea,
    deghost_adaptive,
    deghost_kw,
    experiment,
    moved,
    on_line,
    score,
)

SHOT, ALONG = experiment(200, 300), np.linspace(0, 1, 32)
SHAPES = {"sinking": 11 + 13 * ALONG, "sagging": 12 + 11 * np.sin(2.6 * ALONG)}


def towed(depths, seed=0):
    cable = spread(32, 12.5, 80, 15)
    cable[:, 2] = depths
    return at_sea(SHOT, cable, seed, waves=0.5, swell=0.1)


def says_slanted(report):
    return any(remark.topic == "slant" for remark in report.remarks)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("stated", [np.nan, 12.0, 18.0])
def test_adaptive_finds_the_shape_whatever_is_stated(shape, stated):
    (gather, up), report = towed(SHAPES[shape]), Report()
    data = deghost_adaptive(gather.at_depths(stated), None, report).data
    assert score(up, data) > 18 and says_slanted(report) and not report.doubts


def test_a_smooth_path_that_strays_from_the_cable_loses_to_the_stated_search(monkeypatch):
    (gather, up), report = towed(15 + 2 * np.sin(7 * ALONG)), Report()
    monkeypatch.setattr(estimate, "slanted_depths", lambda *_: 15 - 7 * ALONG**2)
    data = deghost_adaptive(gather.at_depths(15.0), None, report).data
    assert score(up, data) > 18 and not says_slanted(report)


def test_kw_follows_a_slant_that_it_was_to_find_and_doubts_one_depth_for_it():
    (gather, up), found, stated = towed(SHAPES["sinking"]), Report(), Report()
    assert score(up, deghost_kw(gather, Settings(receiver_depth="auto"), found).data) > 17
    assert found.found["receiver_depth"] == pytest.approx(17.5, rel=0.05) and not found.doubts
    deghost_kw(gather.at_depths(17.5), None, stated)
    assert "put the cable from 11" in stated.doubts["depth"].text


def test_a_stated_slant_at_the_wrong_depth_is_doubted():
    gather, report = towed(SHAPES["sinking"])[0], Report()
    settings = adaptive.AdaptiveSettings(search=0.02)
    deghost_adaptive(gather.at_depths(1.3 * SHAPES["sinking"]), settings, report)
    assert "depth" in report.doubts


@pytest.mark.parametrize("depths", [np.full(32, 15.0), SHAPES["sagging"]])
def test_headers_that_are_right_stand(depths):
    deghost_adaptive(towed(depths)[0], None, report := Report())
    assert not says_slanted(report) and not report.doubts


def test_the_gun_is_found_beside_a_slanted_cable():
    shot, cable = experiment(200, 300, source_depth=12.0), spread(32, 12.5, 80, 15)
    cable[:, 2] = SHAPES["sinking"]
    settings = Settings(receiver_depth="auto", source_depth="auto")
    (done,) = on_line(preparation(settings, lambda _: (True, True)), [at_sea(shot, cable)[0]])
    assert done.report.found["source_depth"] == pytest.approx(12, rel=0.04)


@pytest.mark.parametrize("stated", [np.nan, 15.0])
def test_the_line_outvotes_one_shot(stated):
    flat, odd = (towed(depths)[0].at_depths(stated) for depths in (15.0, SHAPES["sinking"]))
    line = [moved(one, -25 * n, number=n) for n, one in enumerate((flat, odd, flat))]
    (done,) = on_line(adaptive.estimation(adaptive.AdaptiveSettings()), line, [1])
    assert not says_slanted(done.report)


def test_neighbours_with_other_nominal_shapes_vote_for_the_same_depths():
    logs, true = np.linspace(-0.3, 0.3, 121), SHAPES["sinking"]

    def seen_from(nominal, strength):
        table = strength * np.exp(-(((logs - np.log(true / nominal)[:, None]) / 0.02) ** 2))
        return ProfileLikelihood(nominal, logs, table, 0.1)

    own, other = seen_from(1.05 * true, 0), seen_from(true * np.linspace(0.9, 1.1, 32), 4)
    assert own.depths([other], True, lambda _: 0.0) == pytest.approx(true, rel=0.01)


def test_viterbi_finds_the_best_of_all_paths():
    table = np.random.default_rng(0).standard_normal((9, 7)) / 1000
    nodes = np.linspace(0, 8, 4)

    def worth(path):
        slopes, rows = 3 * COARSE_STEP * np.diff(path), np.arange(9)
        cost = slant.SLOPE_COST * np.mean(slopes**2)
        cost += slant.CURVATURE_COST * 3 * np.sum(np.diff(slopes) ** 2)
        piece = np.minimum(rows // nodes[1], 2).astype(int)
        steps = np.rint(np.diff(path)[piece] * (rows / nodes[1] - piece)).astype(int)
        return table[rows, np.array(path)[piece] + steps].sum() - cost

    best = max(product(range(7), repeat=4), key=worth)
    assert np.ptp(best) and slant.viterbi(table) == pytest.approx(np.interp(range(9), nodes, best))
