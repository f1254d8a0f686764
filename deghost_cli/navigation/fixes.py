"""Source positions as a navigation file lists them."""

from dataclasses import dataclass, fields, replace

import numpy as np

from deghost_cli.gather import Array


@dataclass(frozen=True, eq=False)
class Fixes:
    """A row a record, in the file's order. What a record lacks is NaN, or an empty label."""

    path: str
    by_record: bool  # whether the points are said to be field record numbers
    rows: Array  # lines of the file, for messages
    points: Array
    places: Array  # (n, 2) in metres on the map
    depths: Array  # of the water
    times: Array  # in seconds
    lines: Array
    guns: Array
    receivers: Array | None = None  # for each record, a function that gives its `Groups`, or None

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, which: Array | slice) -> "Fixes":
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        columns = {name: v[which] for name, v in values.items() if isinstance(v, np.ndarray)}
        return replace(self, **columns)  # type: ignore[arg-type]
