"""The delay that each window was given, for the report."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from deghost_cli.gather import Array

COLUMNS = ("cable", "trace", "offset_m", "time_s", "side", "delay_ms", "depth_m", "confidence")
SURE = 0.15  # a prominence that leaves no doubt


@dataclass(frozen=True, eq=False)
class Picks:
    side: str
    rows: Array
    times: Array
    delays: Array
    depths: Array
    scores: Array

    def table(self, cable: int, traces: Array, distances: Array) -> Iterator[dict[str, Any]]:
        for n in np.lexsort((self.times, self.rows)):
            values = (
                cable,
                int(traces[self.rows[n]]) + 1,
                f"{distances[self.rows[n]]:.1f}",
                f"{self.times[n]:.3f}",
                self.side,
                f"{1e3 * self.delays[n]:.2f}",
                f"{self.depths[n]:.2f}",
                f"{np.clip(self.scores[n] / SURE, 0, 1):.2f}",
            )
            yield dict(zip(COLUMNS, values, strict=True))
