"""The delay that each window was given, for the report."""

from collections.abc import Iterator
from dataclasses import dataclass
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
        for n in np.lexsort((self.times, self.rows)):
            sea = ("", "")
            if self.surface is not None:
                sea = f"{self.surface[n]:.3f}", f"{self.wave_height:.2f}"
            values = (
                cable,
                int(traces[self.rows[n]]) + 1,
                f"{distances[self.rows[n]]:.1f}",
                f"{self.times[n]:.3f}",
                self.side,
                f"{1e3 * self.delays[n]:.2f}",
                f"{self.depths[n]:.2f}",
                f"{np.clip(self.scores[n] / SURE_SCORE, 0, 1):.2f}",
                *sea,
            )
            yield dict(zip(COLUMNS, values, strict=True))
