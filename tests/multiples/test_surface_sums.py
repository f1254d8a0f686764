"""The sums over the surface, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from deghost_cli.multiples.surface_sums import (
    BlockSums,
    GriddedSpectra,
    SideInput,
    flat_layer_terms,
    surface_sums,
)
from deghost_cli.physics.water import Water
from tests.support import decibels

S, OFFSETS = 1 + 2j * np.pi * np.array([25.0, 45.0]), 8.0 * np.arange(-30, 100)
PLACES = 25.0 * np.arange(-12, 40)


def sums(field, green, srme=False):
    """Those of the shot at zero, and its input. `field` is a function of source and offset."""
    green = GriddedSpectra(np.outer(green, [1, 1]).astype(np.complex64), 8.0, -30)
    shots = [
        SideInput(
            GriddedSpectra(field(x, OFFSETS).astype(np.complex64), 8.0, -30),
            *(green, np.array([1.0, 0]), np.array([x, 0]), S, Water(), 17.0, 1.0),
        )
        for x in PLACES
    ]
    block = BlockSums(shots, [x in (0, -25) for x in PLACES], srme)
    return block.joined(map(surface_sums, block.parts()))[12], shots[12]


def dipping(along, outward):
    def field(source, offset):
        fade = np.exp(-(((offset - 400) / 150) ** 2))[:, None]
        return fade * np.exp(-np.outer(along * source + outward * offset, 1j * S.imag))

    return field


def agreement(truth, result):
    return decibels(
        *(np.ascontiguousarray(one, np.complex64).view("f4") for one in (truth, result))
    )


@pytest.mark.parametrize("slownesses", [(1e-4, 3e-4), (-6e-4, -3e-4)], ids=["gentle", "aliased"])
def test_one_source_between_the_shots_is_heard_at_a_fixed_receiver(slownesses):
    field = dipping(*slownesses)
    result = sums(field, OFFSETS == 40)[0].peg_leg
    assert agreement(field(40, OFFSETS[36:] - 40), result[36:]) > 25


def test_receivers_ahead_of_that_source_come_from_reciprocity():
    field, ahead = dipping(1e-4, 3e-4), abs(OFFSETS - 200) < 150
    result = sums(field, OFFSETS == 600)[0].peg_leg
    truth = np.concatenate([field(x, np.array([600 - x])) for x in OFFSETS[ahead]])
    assert agreement(truth, result[ahead]) > 22


def test_over_flat_layers_the_line_gives_what_a_lone_shot_does():
    def field(_, offset):
        path = np.hypot(offset, 500)[:, None]
        return np.exp(-S * path / 1500 - (offset[:, None] / 350) ** 4)

    result, own = sums(field, OFFSETS == 0, srme=True)
    alone, middle = flat_layer_terms(replace(own, green=None)), abs(OFFSETS - 200) < 150
    assert agreement(alone[0][middle], result.terms[0][middle]) > 18
