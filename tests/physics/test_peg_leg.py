"""One trip through the water layer, against image sources and Kirchhoff's sum."""

import numpy as np
import pytest
from scipy import special

from deghost_cli.geometry import kriging
from deghost_cli.physics.peg_leg import FKDomain, FrequencyAxis
from deghost_cli.physics.water import Water
from tests.support import decibels

X, S = 6.0 * np.arange(-200, 201), 3 + 2j * np.pi * np.arange(30, 91, 15)
FK, MIDDLE = FKDomain(X, 2000, S, Water()), abs(X) < 250


def line_source(x, z, at=X, depth=10.0):
    return special.kv(0, np.outer(np.hypot(at - x, depth - z), S) / 1500)


def peg_leg(depths):
    return FK.inverse(FK.peg_leg(FK.forward(line_source(0, 700)), 10.0, depths))


def match(truth, result):
    return decibels(
        *(np.ascontiguousarray(x[MIDDLE], complex).view(float) for x in (truth, result))
    )


@pytest.mark.parametrize("dip", [0, 0.08, -0.08])
def test_a_plane_bed_gives_the_image_source(dip):
    normal, point = np.array([-dip, 1]) / np.hypot(dip, 1), np.array([0, -700])
    image = point + 2 * (200 * normal[1] - point @ normal) * normal
    assert match(-line_source(*image), peg_leg(200 + dip * X)) > (40 if dip == 0 else 25)


def test_a_channel_gives_kirchhoffs_sum():
    depths = 200 + 25 * np.exp(-((X / 120) ** 2))
    apart, slope = X[:, None] - X, np.gradient(depths, X)
    distance = np.hypot(apart, depths - 10)
    cosine = (apart * slope + depths - 10) / distance
    kernel = (cosine[..., None] * S / 1500 / np.pi) * special.kv(1, distance[..., None] * S / 1500)
    truth = 6 * np.einsum("xbf,bf->xf", kernel, -line_source(0, -700, X, depths))
    assert match(truth, peg_leg(depths)) > 20
    assert match(truth, peg_leg(np.full(len(X), 200.0))) < 3


def test_resampling_keeps_what_is_in_the_band():
    times = 0.1 + 0.002 * np.arange(700)
    freq_axis, pulse = FrequencyAxis(times, 90), lambda t: np.exp(-(((t - 0.9) / 0.015) ** 2))[None]
    coarse = freq_axis.traces(freq_axis.of_record(pulse(times)))
    assert freq_axis.dt > 0.004 and decibels(pulse(freq_axis.times), coarse) > 50
    assert decibels(pulse(times), freq_axis.to_record(freq_axis.spectra(coarse))) > 50


def test_kriging_bridges_a_missed_shot():
    known, wanted = np.delete(np.arange(12.0), 6), np.array([3.0, 4.5, 6.0])
    assert kriging(known, wanted) @ np.cos(0.3 * known) == pytest.approx(
        np.cos(0.3 * wanted), abs=0.12
    )
