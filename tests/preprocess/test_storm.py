"""Swell and tug that are far stronger than the shot."""

import pytest

from deghost_cli.dsp.band import Band
from deghost_cli.report import Report
from deghost_cli.synth.modelling import spread
from tests.support import at_sea, deghost_adaptive, experiment, score

SHOT, CABLE = experiment(300, 500), spread(32, 12.5, 80, 14)


@pytest.mark.parametrize("swell", [10, 30, 100])
def test_swell_does_not_move_the_band(swell):
    calm, stormy = (Band.of(at_sea(SHOT, CABLE, swell=s)[0].data, SHOT.dt) for s in (0, swell))
    assert (stormy.high, stormy.top) == pytest.approx((calm.high, calm.top), rel=0.1)


@pytest.mark.parametrize(("swell", "least", "doubted"), [(3, 18, False), (30, 8, True)])
def test_the_reflections_come_through_and_the_worst_swell_is_doubted(swell, least, doubted):
    (gather, up), report = at_sea(SHOT, CABLE, swell=swell), Report()
    assert score(up, deghost_adaptive(gather, None, report).data) > least
    assert ("swell" in report.doubts) == doubted
