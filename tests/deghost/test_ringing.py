"""Waves from the side, whose ghost delay no depth explains."""

from dataclasses import replace

import numpy as np
import pytest

from deghost_cli.deghost.adaptive import AdaptiveSettings
from deghost_cli.deghost.ringing import ringing
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.synth.modelling import spread
from tests.support import decibels, deghost_adaptive, deghost_kw, experiment, score

LAYERED, CABLE = experiment(300, 450), spread(48, 12.5, 100, 18)
WRECK = replace(LAYERED, earth=replace(LAYERED.earth, scatterers=((400, 700, 550, 150.0),)))
GATHER = WRECK.gather(WRECK.reflected(CABLE), CABLE)


@pytest.mark.parametrize("side", ["receiver", "both"])
def test_a_diffractor_beside_a_cable_in_line_takes_delays_of_its_own(side):
    truth = WRECK.reflected(CABLE, down=False, source_ghost=side == "receiver")
    by_cable, by_window, auto = (
        deghost_adaptive(GATHER, AdaptiveSettings(side=side, delays=delays)).data
        for delays in ("cable", "window", "auto")
    )
    assert score(truth, auto) > max(score(truth, by_cable) + 5, score(truth, by_window))
    # The reflections ahead of it keep the accuracy that one depth gives.
    early = np.s_[:, :150]
    assert decibels(truth[early], auto[early]) > decibels(truth[early], by_window[early]) + 3


@pytest.mark.parametrize(("shot", "rings"), [(LAYERED, False), (WRECK, True)])
def test_ringing_is_doubted_by_a_method_that_has_one_depth(shot, rings):
    report = Report()
    result = deghost_kw(shot.gather(shot.reflected(CABLE), CABLE), report=report)
    poor = score(shot.reflected(CABLE, down=False), result.data) < 8
    assert ("ringing" in report.doubts) == poor == rings


def test_ringing_is_the_energy_above_half_the_notch_that_exceeds_all_of_the_input():
    times = WRECK.dt * np.arange(450)
    above, below = (np.tile(np.sin(2 * np.pi * hertz * times), (48, 1)) for hertz in (40, 10))
    recording = replace(Recording.of(GATHER, Settings()), data=above + below)
    assert ringing(recording, 2 * above + 5 * below) == pytest.approx((4 - 2) / 2, rel=0.03)
    assert ringing(recording, 1.3 * above + 5 * below) < 0.01
