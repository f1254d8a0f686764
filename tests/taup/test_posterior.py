"""The empirical Wiener step, against its closed form and on waves that are known."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage, signal

from deghost_cli import Settings
from deghost_cli.physics.ghost import Terms
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from deghost_cli.taup import posterior, settings
from deghost_cli.taup.blocks import Knots
from deghost_cli.taup.fista import Schedule, solve
from deghost_cli.taup.inversion import Inversion
from deghost_cli.taup.posterior import posterior_mean
from tests.support import decibels, deghost_adaptive, experiment, score
from tests.taup.test_solver import TRUTH, OneWindow, plane_waves

RNG = np.random.default_rng(0)


def deghosted(one, iterations, mask=1):
    fit, mask = one.fit, one.mask * mask
    schedule = Schedule(8, 0.2, 0.01, posterior=iterations, noise_ratio=2.5)
    model, *_ = solve(one.operator, one.data, mask, fit.knots, schedule)
    if iterations:
        model = posterior_mean(one.operator, model, one.data, mask, fit.knots, schedule)
    return fit.base.inverse(one.up.forward(model)[fit.blocks.recorded]) * fit.scale


def test_it_is_the_wiener_solution_at_each_time_of_an_operator_with_no_memory(monkeypatch):
    monkeypatch.setattr(posterior, "LEAST_FALL", 0.0)
    one = OneWindow(plane_waves(20.0), block=np.inf)
    operator, blocks = one.operator, one.operator.blocks
    blocks.s = np.zeros(blocks.size)  # every frequency
    matrix, model, residual = (
        RNG.standard_normal((rows, 2 * columns)).astype(np.float32).view(np.complex64)
        for rows, columns in ((5, 3), (blocks.length, 5), (blocks.length, 3))
    )
    operator.matrices = np.tile(matrix, (blocks.size, 1, 1))
    data = model @ matrix + 2 * residual / abs(residual)  # noise of power 4 at all times
    mask, knots = np.ones(data.shape, np.float32), Knots(blocks.length, 20)
    found = posterior_mean(operator, model, data, mask, knots, Schedule(1, 1, 1, 0, 60, 2.5))
    variance = ndimage.gaussian_filter(abs(model) ** 2, posterior.PULSE_SAMPLES)
    for a, v, d in list(zip(found, variance, data, strict=True))[::17]:
        covariance = matrix.T * v @ matrix.conj() + 4 * 2.5 * np.eye(3)
        assert a == pytest.approx(v * (matrix.conj() @ np.linalg.solve(covariance, d)), abs=2e-3)


def test_it_leaves_less_of_what_the_waves_scatter_than_the_threshold_does():
    one = OneWindow(plane_waves(20 + 0.5 * np.random.default_rng(1).standard_normal(32)))
    assert decibels(TRUTH, deghosted(one, 14)) > decibels(TRUTH, deghosted(one, 0)) + 2


def test_the_preconditioner_fills_the_notch_of_dense_events_in_few_iterations(monkeypatch):
    beds = np.random.default_rng(2).standard_normal(80)
    data, truth = (
        signal.lfilter(beds, 1, part).astype(np.float32) for part in (plane_waves(20.0), TRUTH)
    )
    one = OneWindow(data)
    raised = decibels(truth, deghosted(one, 14))
    monkeypatch.setattr(posterior, "NOTCH_POWER", 1.0)
    assert raised > decibels(truth, deghosted(one, 14)) + 1


def descended(monkeypatch, least_fall, error=0.0):
    """The objective's excess and the steps, for a diagonal operator whose adjoint has an error."""
    monkeypatch.setattr(posterior, "_preconditioner", lambda *_: np.copy)
    gains, steps = np.geomspace(1, 1000, 200)[:, None] ** 0.5, []
    operator = SimpleNamespace(
        forward=lambda x: steps.append(1) or gains * x,
        adjoint=lambda r: gains * r + error * np.roll(gains * r, 1),
    )
    ones, zeros = np.ones((200, 1)), np.zeros((200, 1))
    x = posterior._conjugate_gradients(operator, zeros, 1 / gains, ones, zeros, 500, least_fall)
    return np.sum((gains * x - 1 / gains) ** 2), len(steps)


def test_the_steps_go_on_only_while_the_objective_falls(monkeypatch):
    (rough, few), (fine, many) = descended(monkeypatch, 1), descended(monkeypatch, 1e-4)
    assert few < many / 2 and many < 150
    # Each step gains little by then, but what they would gain together is still under the limit.
    assert fine < 1e-4 and 0.1 < rough < 1


@pytest.mark.parametrize("error", [0.3, 1, 3])
def test_an_inexact_adjoint_cannot_raise_the_objective(monkeypatch, error):
    assert descended(monkeypatch, 1e-4, error)[0] < descended(monkeypatch, np.inf, error)[0]


def test_masked_traces_count_for_nothing_and_silence_stays():
    one, gap = OneWindow(plane_waves(20.0)), np.isin(np.arange(32), [9, 10, 20])
    one.data[:, gap] *= -50
    assert decibels(TRUTH[gap], deghosted(one, 14, ~gap)[gap]) > 20
    one.data[:] = 0
    assert not deghosted(one, 14).any()


@pytest.mark.parametrize("level", [1e-16, 1e-18, 1e-20])
def test_a_window_that_is_all_but_silent_does_not_overflow(level):
    one = OneWindow(plane_waves(20.0))
    one.data *= np.float32(level)
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        assert abs(deghosted(one, 14)).max() < 100 * level * abs(TRUTH).max()


def test_finer_slownesses_near_grazing_bring_a_shelf_out_better(monkeypatch):
    shot, cable = experiment(80, 400), spread(96, 12.5, 80, 14)
    gather, up = shot.gather(shot.reflected(cable), cable), shot.reflected(cable, down=False)
    finer = score(up, deghost_adaptive(gather, None, Report()).data)
    monkeypatch.setattr(settings, "GRAZING_DENSITY", 0.0)
    assert finer > score(up, deghost_adaptive(gather, None, Report()).data) + 1


@pytest.mark.parametrize("depth", [30, 45])
def test_the_windows_of_a_deep_cable_overlap_by_more_than_its_ghosts_path(depth):
    shot = Experiment(Earth(200.0), 300, dt=0.002, high_cut=130)
    cable = spread(480, 6.25, 80, depth)
    recording = Recording.of(shot.gather(shot.reflected(cable), cable), Settings())
    first, second, *_ = Inversion(recording, Terms(ghost=True), purpose="best").windows()
    shared = len(np.intersect1d(first.rows, second.rows))
    assert shared > 2 * depth / 6.25 + len(first.rows) / 8
