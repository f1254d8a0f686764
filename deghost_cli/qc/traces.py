"""Single traces with their headers, and a way to keep a few of very many."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.qc.pairs import Pair

T = TypeVar("T")


class Trace(NamedTuple):
    samples: Array  # (file, sample)
    delay: float
    x: float  # its place on the section's axis
    shot: int
    offset: float
    receiver_depth: float  # these three are NaN where the headers lack them
    source_depth: float
    water_depth: float


def traces_of(pair: Pair, rows: Array, places: Array) -> list[Trace]:
    """Copies, so that keeping one does not keep the whole shot."""
    gather = pair.gather
    assert gather
    water = np.full((len(gather.data), 2), np.nan)
    water = water if gather.water_depths is None else gather.water_depths
    facts = np.c_[gather.distances, gather.receivers[:, 2], gather.sources[:, 2], water.mean(1)]
    return [
        Trace(pair.data[:, row].copy(), gather.delay, float(x), pair.number, *facts[row].tolist())
        for row, x in zip(rows, places, strict=True)
    ]


class Thinned(Generic[T]):
    """At most `most` items, evenly spaced over a stream whose length is not known."""

    def __init__(self, most: int):
        self.most, self.step, self.seen = max(most, 2), 1, 0
        self.items: list[T] = []

    def add(self, item: T) -> None:
        if self.seen % self.step == 0:
            self.items.append(item)
        if len(self.items) > self.most:
            self.items, self.step = self.items[::2], 2 * self.step
        self.seen += 1
