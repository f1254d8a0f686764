"""The solver, its settings and the sea surface's operator, on models that are known."""

from dataclasses import replace

import numpy as np
import pytest

from deghost_cli import Gather, GhostModel, Settings
from deghost_cli.physics.ghost import Terms
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.synth.modelling import spread
from deghost_cli.taup import local_fit
from deghost_cli.taup.blocks import Knots
from deghost_cli.taup.channels import channel_gains
from deghost_cli.taup.elevation import ElevationOperator
from deghost_cli.taup.fista import Schedule, solve
from deghost_cli.taup.inversion import UP, Inversion
from tests.support import decibels

DT, GHOSTED, MIRROR = 0.004, Terms(ghost=True), GhostModel(np.full(32, 20.0), 6.0)
ROUGH, CABLE = replace(MIRROR, wave_height=1.5, drift=0.4), spread(32, 12.5, 500, 20)


def plane_waves(depths, ghost=True, cable=CABLE):
    """Three 30 Hz Ricker pulses. The ghost's notch is at 37 Hz for a steep one."""
    t, data = DT * np.arange(400), 0
    for tau, sine, size in ((0.4, 0.0, 1.0), (0.55, 0.3, -0.7), (0.95, 0.15, 0.5)):
        arrival = tau + sine * (cable[:, :1] - 500) / 1500
        delay = 2 * np.reshape(depths, (-1, 1)) * (1 - sine**2) ** 0.5 / 1500
        for lag, sign in ((0, 1), (delay, -1))[: 1 + ghost]:
            phase = (np.pi * 30 * (t - arrival - lag)) ** 2
            data = data + sign * size * (1 - 2 * phase) * np.exp(-phase)
    return data


def inversion(data, ghost=MIRROR, scale=1.0):
    gather = Gather(data, DT * scale, CABLE * scale, (0, 0, 6))
    return Inversion(Recording.of(gather, Settings(source_type="line")), GHOSTED, ghost=ghost)


class OneWindow:
    def __init__(self, data, ghost=MIRROR, **settings):
        whole = inversion(data, ghost)
        whole.settings = replace(whole.settings, width=1e3, **settings)
        (self.window,), self.fit = whole.windows(), whole.fit
        self.operator, self.up, self.ghost = (
            self.fit.operator(self.window, self.window.sensors, terms)
            for terms in (GHOSTED, UP, Terms(up=False, ghost=True))
        )
        self.operator.expect(self.operator.expected, self.fit.damping)
        self.data, self.mask = self.fit.window_data(self.window)

    def following(self):
        fit = self.fit
        return ElevationOperator(
            self.operator, self.ghost, self.window, self.mask, fit.settings, fit.knots
        )

    def deghosted(self, schedule, operator=None, mask=1):
        model, *_ = solve(
            operator or self.operator, self.data, self.mask * mask, self.fit.knots, schedule
        )
        return (
            self.fit.base.inverse(self.up.forward(model)[self.fit.blocks.recorded]) * self.fit.scale
        )


SCHEDULE, TRUTH = Schedule(15, 0.3, 0.01), plane_waves(20.0, ghost=False)


def test_sparseness_fills_the_notch_that_least_squares_leaves():
    one = OneWindow(plane_waves(20.0))
    sparse, smooth = (one.deghosted(s) for s in (SCHEDULE, Schedule(15, 1e-6, 1e-6)))
    assert decibels(TRUTH, sparse) > max(20, decibels(TRUTH, smooth) + 6)


def test_noise_that_comes_with_the_events_is_filtered_only_if_scatter_is_expected():
    data = plane_waves(20.0)
    noise = np.random.default_rng(0).standard_normal((len(data), 1)) * np.roll(data, 3, axis=1)
    one = OneWindow((data + 0.3 * noise).astype(np.float32))
    calm, rough = (one.deghosted(Schedule(8, 0.4, 0.1, scatter)) for scatter in (0, 1))
    assert decibels(TRUTH, rough) > decibels(TRUTH, calm) + 0.5


def test_masked_traces_are_interpolated_whatever_they_hold():
    one, gap = OneWindow(plane_waves(20.0)), np.isin(np.arange(32), [9, 10, 20])
    one.data[:, gap] *= -50
    assert decibels(TRUTH[gap], one.deghosted(SCHEDULE, mask=~gap)[gap]) > 15


def test_one_groups_static_does_not_spread_to_its_neighbours():
    data, hertz = plane_waves(20.0), np.fft.rfftfreq(400, DT)
    data[15] = np.fft.irfft(np.fft.rfft(data[15]) * np.exp(2j * np.pi * hertz * 0.002))
    result, others = OneWindow(data).deghosted(SCHEDULE), np.arange(32) != 15
    assert decibels(TRUTH[others], result[others]) > 27


def test_the_groups_gains_are_left_out_of_the_output():
    gains = 1 + 0.04 * np.random.default_rng(0).choice([-1, 1], (32, 1))
    result = OneWindow(plane_waves(20.0) * gains).deghosted(SCHEDULE)
    left = np.sum(result * TRUTH, axis=1) / np.sum(TRUTH**2, axis=1)
    assert np.std(np.diff(left[2:-2], 2)) < 0.3 * np.std(np.diff(gains[:, 0], 2))


def test_a_smooth_misfit_along_each_cable_is_no_gain_where_two_cables_join():
    predicted = np.ones((400, 20), np.complex64)
    residual = predicted * np.tile(np.linspace(-0.2, 0.2, 10), 2) * (1 + 1j)
    joined, apart = (
        channel_gains(np.ones(20), residual, predicted, Knots(400, 50), joins)
        for joins in ([], [10])
    )
    assert abs(joined - 1).max() > 0.05 and np.allclose(apart, 1)


@pytest.mark.parametrize("iterations", [8, 40])
def test_windows_that_lie_a_little_apart_share_a_step_for_few_iterations(monkeypatch, iterations):
    cable = spread(64, 12.5, 500, 20)
    cable[:, 0] += np.random.default_rng(0).uniform(-0.25, 0.25, 64)
    cable[:, 2] += np.linspace(0, 1.3, 64)
    data, truth = (plane_waves(cable[:, 2], ghost, cable) for ghost in (True, False))
    recording = Recording.of(Gather(data, DT, cable, (0, 0, 6)), Settings(source_type="line"))
    made, thinned = [], local_fit.thinned  # it is called once for each step that is made
    monkeypatch.setattr(local_fit, "thinned", lambda *args: made.append(args) or thinned(*args))

    def deghosted():
        whole = Inversion(recording, GHOSTED)
        plain = {"hyperbolic": False, "min_prior": 1, "schedule": Schedule(iterations, 0.2, 0.01)}
        whole.settings = replace(whole.settings, width=300, **plain)
        made.clear()
        return decibels(truth, whole.predict([UP], Report())[0]), len(made)

    shared, steps = deghosted()
    monkeypatch.setattr(local_fit, "SAME_STEP_PHASE", local_fit.SAME_PHASE)
    own, more_steps = deghosted()
    assert shared > max(own - 1, 35)
    assert (steps < more_steps) == (iterations == 8)


def test_a_shared_step_suits_windows_at_any_depth_on_a_slanted_cable():
    cable = spread(64, 12.5, 500, 10)
    cable[:, 0] += np.random.default_rng(0).uniform(-0.25, 0.25, 64)
    cable[:, 2] += np.linspace(0, 40, 64)
    data = plane_waves(0, False, cable)
    whole = Inversion(Recording.of(Gather(data, DT, cable, (0, 0, 6)), Settings()), UP)
    whole.settings = replace(whole.settings, width=300, min_prior=1)
    assert decibels(data, whole.predict([UP], Report())[0]) > 25


def test_the_elevation_operators_dot_product():
    operator = OneWindow(plane_waves(20.0), ROUGH, block=np.inf).following()
    rng = np.random.default_rng(1)
    blocks, count = operator.blocks, len(operator.expected)
    model, data, operator.factor = (
        rng.standard_normal((blocks.length, 2 * n)).astype(np.float32).view(np.complex64)
        for n in (count, 32, 32)
    )
    # Overlap-save has an exact adjoint only for one block.
    assert blocks.count == 1
    back, forward = operator.adjoint(data), operator.forward(model)
    assert np.vdot(data, forward) == pytest.approx(np.vdot(back, model), rel=1e-3)


def test_the_elevation_over_each_channel_is_found():
    water = 0.4 * np.sin(2 * np.pi * np.arange(32) / 6)
    one = OneWindow(plane_waves(20 + water), ROUGH)
    following = one.following()
    result, found = one.deghosted(SCHEDULE, following), following.elevation()
    # Only the knots among the events: the others have nothing to go by.
    seen = found.waves.real[1:4].mean(axis=0) + found.drift.real
    assert np.corrcoef(seen, water)[0, 1] > 0.95 and seen @ water / (water @ water) > 0.8
    assert decibels(TRUTH, result) > decibels(TRUTH, one.deghosted(SCHEDULE))


def test_the_drift_settles_where_a_deep_notch_makes_its_curvature_too_small():
    one = OneWindow(0.1 * TRUTH + 0.9 * plane_waves(20.5), replace(MIRROR, drift=2))
    following, drifts = one.following(), []
    following.precision /= 1.8
    update = following._update
    following._update = lambda traces: (update(traces), drifts.append(following.drift.copy()))
    one.deghosted(Schedule(7, 0.3, 0.04), following)
    assert abs(drifts[-1] - drifts[-2]).mean() < 0.1
    assert drifts[-1].real.mean() == pytest.approx(0.5, abs=0.1)


def test_steps_that_are_too_long_are_shortened_before_they_diverge():
    one = OneWindow(plane_waves(20.0), ROUGH)
    one.operator._metric *= 3
    assert decibels(TRUTH, one.deghosted(SCHEDULE, one.following())) > 10


@pytest.mark.parametrize("drift", [0.2, 0.3])
def test_a_weak_late_event_survives_the_backtracking_that_a_faint_ghost_brings(drift):
    t, rng = DT * np.arange(400), np.random.default_rng(0)
    phase = (np.pi * 15 * (t - 1.35)) ** 2
    late = 0.03 * (1 - 2 * phase) * np.exp(-phase)
    data = 0.8 * TRUTH + 0.2 * plane_waves(20.0) + late - np.roll(late, 7)
    data += 0.05 * rng.standard_normal(data.shape) * (t < 1.1)
    data += 0.01 * rng.standard_normal(data.shape)
    one = OneWindow(data.astype(np.float32), replace(MIRROR, drift=drift))
    following = one.following()
    following.precision /= 1.5  # as at a deep notch
    result = one.deghosted(Schedule(12, 0.2, 0.01), following)
    assert 0.25 <= following.length < 1
    assert np.mean(result @ late) == pytest.approx(late @ late, rel=0.15)


def test_the_settings_scale_with_the_wavelength():
    usual, small = (inversion(plane_waves(20.0), None, scale).settings for scale in (1, 0.05))
    assert (small.width, small.reach, 1 / small.high) == pytest.approx(
        0.05 * np.array([usual.width, usual.reach, 1 / usual.high])
    )
    assert small.schedule == usual.schedule and small.damping == usual.damping


def test_a_rougher_sea_is_damped_more_and_by_small_steps():
    data, heights = plane_waves(20.0), np.linspace(0, 3, 31)
    each = [inversion(data, replace(MIRROR, wave_height=h)).settings for h in heights]
    for values in ([one.damping for one in each], [one.schedule.last for one in each]):
        steps = np.diff(values) / (values[-1] - values[0])
        assert values[-1] > 2 * values[0] and steps.min() >= 0 and steps.max() < 0.15
    assert not each[0].follows_sea and each[-1].follows_sea
