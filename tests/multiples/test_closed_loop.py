"""The near offsets' correction, over beds that are faster than water."""

import numpy as np
import pytest

from deghost_cli.dsp.interpolation import lanczos_matrix
from deghost_cli.multiples import closed_loop
from deghost_cli.multiples.extended import ExtendedField
from deghost_cli.multiples.settings import DemultipleSettings
from deghost_cli.multiples.spread_sides import SideField, SpreadSide
from deghost_cli.physics.water import Water
from deghost_cli.physics.water_layer import Bathymetry
from deghost_cli.recording import Recording
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.support import decibels, demultiple, over_faster_beds, score

DEPTH, CABLE = 110.0, spread(64, 12.5, 375, 10)
SHOT = Experiment(Earth(DEPTH), 300, high_cut=60, line=True)
SETTINGS = DemultipleSettings(direct_wave="ignore")
LATE = SHOT.dt * np.arange(300) > 0.1 + CABLE[:, :1] / 1150


def up_going(surface):
    return over_faster_beds(SHOT, CABLE, (1780, 1900), surface, np.exp)


def test_multiples_go_when_the_cable_starts_over_three_depths_from_the_gun(monkeypatch):
    data, primaries = up_going(-1), up_going(0)

    def removed():
        result = demultiple(SHOT.gather(data, CABLE), SETTINGS).data
        return score((data - primaries) * LATE, (data - result) * LATE)

    closed = removed()
    monkeypatch.setattr(closed_loop, "NEAR_OFFSET_DEPTHS", (98, 99))
    assert closed > max(removed() + 1.7, 4.7)


@pytest.mark.parametrize("scale", [1e-15, 1e20])
def test_the_data_may_have_any_unit(scale):
    data = up_going(-1)
    data /= abs(data).max()
    usual, scaled = (demultiple(SHOT.gather(data * g, CABLE), SETTINGS).data for g in (1, scale))
    assert decibels(usual, scaled.astype(float) / scale) > 40


def test_primaries_are_not_taken_for_errors_of_the_near_offsets():
    primaries = up_going(0)
    assert decibels(primaries, demultiple(SHOT.gather(primaries, CABLE), SETTINGS).data) > 40


def test_fk_filter_passes_the_dot_test():
    recording = Recording.of(SHOT.gather(up_going(0), CABLE), SETTINGS)
    side = SpreadSide.all_of(recording)[0]
    field = SideField.of(recording, side, np.ones((len(side.offsets), 300), np.float32), Water())
    extended = ExtendedField.of(field, Bathymetry.flat(DEPTH))
    factor = extended.peg_leg(np.ones_like(extended.waves), Bathymetry.flat(DEPTH))
    operator, rng = closed_loop.fk_filter(extended, factor, 20), np.random.default_rng(0)
    u = rng.standard_normal(operator.shape[1])
    v = operator @ u + rng.standard_normal(operator.shape[0])
    assert v @ (operator @ u) == pytest.approx(u @ operator.rmatvec(v), rel=1e-4)


def test_lanczos_matrix_samples_a_sine():
    places = np.linspace(2, 45, 77)
    assert decibels(np.sin(places), lanczos_matrix(places, 50) @ np.sin(np.arange(50))) > 25
