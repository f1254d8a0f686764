"""Options and headers that ask for too much are refused by name, and large requests are batched."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from deghost_cli import DeghostError, Settings, deghost_kw, deghost_xw, sizes
from deghost_cli.cli.main import deghost
from deghost_cli.multiples.settings import DemultipleSettings
from deghost_cli.synth.modelling import spread
from tests.support import demultiple, experiment

MODEL = experiment(150.0, 160)
CABLE, SPREAD = spread(16, 12.5, 100, 15), spread(8, 12.5, 100, 15, cables=4, cable_spacing=15)
SHOT, WIDE = (MODEL.gather(MODEL.reflected(places), places) for places in (CABLE, SPREAD))


def wild(gather):
    receivers = gather.receivers.copy()
    receivers[5, 0] = 2e7
    return replace(gather, receivers=receivers)


@pytest.mark.parametrize(
    ("method", "gather", "settings", "words"),
    [
        (deghost_kw, SHOT, Settings(output_depth=20_000), "--output-depth"),
        (deghost_kw, replace(SHOT, delay=-32), Settings(), "bytes 109-110"),
        (deghost_kw, replace(SHOT, dt=1e-6), Settings(), "--dt"),
        (deghost_kw, replace(SHOT, receivers=CABLE * [40, 1, 1]), Settings(), "--group-interval"),
        (deghost_kw, SHOT, Settings(receiver_depth=900), "GB of memory.*--receiver-depth"),
        (deghost_xw, wild(WIDE), Settings(cables="together"), "trace 6 .*coordinates"),
        (demultiple, wild(SHOT), DemultipleSettings(), "trace 6 .*coordinates"),
        (demultiple, SHOT, DemultipleSettings(source_depth=20_000), "`source_depth`"),
        (demultiple, SHOT, DemultipleSettings(water_depth=(1, 1)), "`water_depth`"),
        (demultiple, replace(SHOT, targets=1e4 * CABLE), DemultipleSettings(), "`output_geometry`"),
    ],
)
def test_a_shot_that_asks_too_much(monkeypatch, method, gather, settings, words):
    monkeypatch.setattr(sizes, "allowance", lambda: 5e7)
    with pytest.raises(DeghostError, match=words):
        method(gather, settings)


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("synth o --channels 4000 --cables 25", "--channels"),
        ("synth o --channels 1 --samples 9000 --dt 0.016", "too many multiples"),
        ("synth o --channels 1 --shot-count 2000 --shot-interval 20000", "--shot-count"),
        ("deghost-kw p.sgy o -j1 --neighbours 200", "--neighbours"),
    ],
)
def test_a_command_that_asks_too_much(folder, monkeypatch, words, named):
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sizes, "allowance", lambda: 1e6 if "synth" in words else 2e5)
    fault = CliRunner().invoke(deghost, words.split()).exception
    assert isinstance(fault, DeghostError) and named in str(fault) and not list(folder.glob("*o*"))


def test_the_allowance_heeds_ulimit(monkeypatch):
    monkeypatch.setattr(sizes.resource, "getrlimit", lambda _: (2**30, 2**30))
    assert sizes.allowance.__wrapped__() == 2**30 - sizes.PROGRAM


def test_dense_receivers_in_batches_take_less_memory_for_the_same_result(monkeypatch):
    gather = replace(SHOT, targets=spread(1500, 0.125, 100, 15))
    results, peaks = [], []
    for batch in (2**40, 2**20):
        monkeypatch.setattr(sizes, "BATCH", batch)
        tracemalloc.start()
        results.append(demultiple(gather, DemultipleSettings(field="data", reflectivity=(0, 0))))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    whole, batched = (result.data for result in results)
    assert abs(batched - whole).max() < 1e-5 * abs(whole).max() and peaks[1] < peaks[0] / 2


def test_modelling_in_batches(monkeypatch):
    monkeypatch.setattr(sizes, "BATCH", 10_000)
    assert np.allclose(MODEL.reflected(CABLE), SHOT.data, atol=1e-6 * abs(SHOT.data).max())
