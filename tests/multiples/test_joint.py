"""What the multiples in the operator are worth, and several cables fitted together."""

from dataclasses import replace

import numpy as np
import pytest

from deghost_cli.multiples.joint import SpreadInversion
from deghost_cli.physics.water_layer import Reverberation
from deghost_cli.recording import Recording
from deghost_cli.synth.modelling import spread
from deghost_cli.taup.inversion import UP
from deghost_cli.taup.operator import least_squares_inverse
from tests.peg_legs import DEEP, KNOWN, SHOT, SIDE, noisy
from tests.support import decibels, demultiple


def set_lg_to_one(monkeypatch):
    """All else stays: the windows, the blocks and the later prediction of the multiples."""
    monkeypatch.setattr(
        Reverberation,
        "__call__",
        lambda self, s, slownesses: np.ones((len(s), len(slownesses.prior))),
    )


def test_the_joint_form_leaves_less_than_the_sequence(monkeypatch):
    cable = spread(64, 12.5, 100, 25)  # the first notch is at 30 Hz
    data = noisy(DEEP.traces(cable, ghost=True), 0.2)

    def scored(method):
        result = DEEP.result(data, cable, deghost=True, subtract="model", method=method)
        return decibels(DEEP.primary(cable), result)

    joint = scored("joint")
    assert joint > scored("sequential") + 2.5
    set_lg_to_one(monkeypatch)
    assert joint > scored("joint") + 2


def test_multiples_help_to_interpolate_cables(monkeypatch):
    cables, between = (spread(20, 12.5, 100, 10, cables=n, cable_spacing=200) for n in (3, 2))

    def scored():
        result = SIDE.result(SIDE.traces(cables), cables, between, field="data")
        return decibels(SIDE.traces(between), result)

    helped = scored()
    set_lg_to_one(monkeypatch)
    assert helped > max(scored() + 2, 11)


def test_out_of_plane_multiples_go_only_in_3d():
    cables = spread(20, 12.5, 100, 10, cables=6, cable_spacing=100)
    data = noisy(SIDE.traces(cables, ghost=True), 0.05)
    data[47] = 0
    truth = SIDE.primary(cables) * data.any(axis=1, keepdims=True)
    together, apart = (
        decibels(truth, SIDE.result(data, cables, deghost=True, cables=how))
        for how in ("auto", "apart")
    )
    assert together > 10 and apart < 3


def test_two_sensors_on_several_cables():
    cables = spread(20, 12.5, 100, 10, cables=4, cable_spacing=100)
    place, shift = np.array(SIDE.place, float), np.exp(SHOT.s * SIDE.delay)[:, None]

    def traces(sensor, ghost):
        up, down = (SHOT.monopole(cables, place * [1, 1, sense], sensor) for sense in (1, -1))
        return SHOT.traces((up - ghost * down) * shift)

    gather = replace(SHOT.gather(traces("p", 1), cables, traces("vz", 1)), delay=SIDE.delay)
    result = demultiple(gather, replace(KNOWN, reflectivity=(0, 0)))
    assert decibels(traces("p", 0), result.data) > 15


def test_flat_layers_and_noise_need_no_plane_waves():
    cables = spread(20, 12.5, 400, 10, cables=6, cable_spacing=100)
    gather = SHOT.gather(noisy(SHOT.reflected(cables, down=False), 0.1), cables)
    assert not SpreadInversion(Recording.of(gather, KNOWN), UP).out_of_plane([UP])[0].any()


@pytest.mark.parametrize("count", [4, 9])
def test_the_data_step_with_fewer_slownesses_than_sensors_and_with_more(count):
    rng = np.random.default_rng(0)
    matrix = (rng.standard_normal((count, 6, 2)) @ [1, 1j]).astype(np.complex64)
    expected, noise = rng.uniform(0.5, 2, count), rng.uniform(0.5, 2, 6)
    weighed = matrix.conj().T * expected
    step = np.linalg.solve(weighed @ matrix + np.diag(noise), weighed)
    assert least_squares_inverse(matrix[None], expected, noise[None])[0] == pytest.approx(
        step, abs=1e-5
    )


@pytest.mark.parametrize(("subtract", "method"), [("matched", "sequential"), ("model", "joint")])
def test_by_default_the_form_is_joint_only_where_the_model_replaces_the_data(subtract, method):
    cable = spread(32, 12.5, 100, 25)
    data = noisy(DEEP.traces(cable, ghost=True), 0.2)
    results = {
        how: DEEP.result(data, cable, deghost=True, subtract=subtract, method=how)
        for how in ("auto", "joint", "sequential")
    }
    assert np.array_equal(results["auto"], results[method])
    assert not np.array_equal(results["joint"], results["sequential"])
