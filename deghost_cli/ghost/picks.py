"""The delay that each window was given, for the report."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np

from deghost_cli.gather import Array

COLUMNS = (
    *("cable", "trace", "offset_m", "time_s", "side", "delay_ms", "depth_m", "confidence"),
    *("surface_m", "wave_height_m"),
)
FORMAT_1_COLUMNS = 8  # a report that was begun in that format is finished in it
SURE_SCORE = 0.15  # a score that leaves no doubt


@dataclass(frozen=True, eq=False)
class Picks:
    side: str
    rows: Array
    times: Array
    delays: Array
    depths: Array
    scores: Array
    surface: Array | None = None  # the height of the waves there and then, where it was sought
    wave_height: float = 0.0

    def table(self, cable: int, traces: Array, distances: Array) -> Iterator[dict[str, Any]]:
        order = np.lexsort((self.times, self.rows))

        def text(values: Array, decimals: int) -> list[str]:
            return [f"{value:.{decimals}f}" for value in values[order].tolist()]

        sea: Iterable[tuple[str, str]] = repeat(("", ""))
        if self.surface is not None:
            sea = zip(text(self.surface, 3), repeat(f"{self.wave_height:.2f}"))
        columns = (
            repeat(cable),
            (traces[self.rows[order]] + 1).tolist(),
            text(distances[self.rows], 1),
            text(self.times, 3),
            repeat(self.side),
            text(1e3 * self.delays, 2),
            text(self.depths, 2),
            text((self.scores / SURE_SCORE).clip(0, 1), 2),
        )
        for *values, above in zip(*columns, sea, strict=False):
            yield dict(zip(COLUMNS, (*values, *above), strict=True))
