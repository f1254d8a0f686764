"""What is too large, or would leave no image, is refused before any memory is taken."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from deghost_cli.errors import DeghostError, Misuse
from deghost_cli.intake.velocities import velocity_input
from deghost_cli.migration import extent
from deghost_cli.migration.migrate import migrate_shot
from deghost_cli.migration.model import VelocityModel
from deghost_cli.migration.settings import MigrateSettings
from deghost_cli.report import Report
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.support import moved

SHOT = Experiment(Earth(100.0), 100, high_cut=40)


@pytest.fixture(autouse=True)
def three_gigabytes(monkeypatch):
    monkeypatch.setattr(extent, "allowance", lambda: 3e9)


def recorded(cables=1):
    places = spread(24, 12.5, 50, 15, cables=cables, cable_spacing=25)
    return SHOT.gather(SHOT.reflected(places, down=False), places)


def settings_for(gather, dz=5.0, depths=30, **options):
    model = VelocityModel.layered(np.full(depths, 1500.0), dz, gather)
    return MigrateSettings(model=model, **options)


def with_trace_at(gather, x):
    receivers = gather.receivers.copy()
    receivers[20, 0] = x
    return replace(gather, receivers=receivers)


@pytest.mark.parametrize(
    ("gather", "options", "words"),
    [
        (recorded(3), {"aperture": 20_000.0}, "GB.*`aperture` under 20000 m"),
        (recorded(3), {"depths": 4001}, "GB.*`max_depth`"),
        (recorded(), {"dz": 0.01, "depths": 60_000}, "0.01 m.*`dz`"),
        (recorded(), {"depths": 3}, "ends at 10 m.*`max_depth`"),
        (recorded(), {"min_frequency": 1e4}, "`min_frequency`"),
        (with_trace_at(recorded(), 2e7), {}, r"trace 21 has the coordinates \(20000000, 0\)"),
        (replace(recorded(), sources=[2e7, 0, 7]), {}, r"source at \(20000000, 0\)"),
        (replace(recorded(), delay=3e4), {}, "delay in bytes 109-110"),
    ],
)
def test_the_absurd_is_refused_by_name(gather, options, words):
    settings = settings_for(gather, **options)
    tracemalloc.start()
    try:
        with pytest.raises(DeghostError, match=words):
            migrate_shot(gather, settings, Report())
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_a_dead_trace_may_lie_anywhere():
    gather = recorded()
    gather.data[20] = 0
    near, far = (
        migrate_shot(one, settings_for(one), Report()).data[0]
        for one in (gather, with_trace_at(gather, 2e7))
    )
    assert near.shape == far.shape and abs(near - far).max() < 0.1 * near.max()


def test_a_shot_far_from_its_line_is_refused_ahead():
    coverage = extent.Coverage(settings_for(gather := recorded()))
    coverage.add(gather)
    coverage.add(moved(gather, 5e4))
    with pytest.raises(DeghostError, match=r"source at \(2000000000, 0\) stretches"):
        coverage.add(moved(gather, 2e9))


def test_more_depths_than_a_trace_holds():
    with pytest.raises(Misuse, match="200,001 samples"):
        velocity_input("1500", 0.1, 20_000, recorded(), Report())
