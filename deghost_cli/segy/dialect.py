"""Gathers from trace headers as people really fill them."""

import numpy as np

from deghost_cli.gather import Array, Gather, Sensor
from deghost_cli.report import Report
from deghost_cli.segy import corrections
from deghost_cli.segy.fields import DEEPEST_TOW, WATER_DEPTHS, Fields
from deghost_cli.segy.first_break_check import FirstBreakCheck
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.layout import Layout
from deghost_cli.segy.options import ReadOptions


class Dialect(Fields):
    """How one file's headers are to be read. A second sensor's cable lies `like` the first's."""

    def __init__(
        self, layout: Layout, options: ReadOptions, report: Report, like: "Dialect | None" = None
    ):
        super().__init__(layout, options, report)
        self._check: FirstBreakCheck = FirstBreakCheck(self, like._check if like else None)
        self._towed: dict[str, float] = {}  # the last shot's depths
        self.on_line = self._check.positions.on_line

    @property
    def mapped(self) -> bool:
        """Whether positions are on a map, not just relative to each source."""
        return self._check.positions.mapped

    def gather(self, traces: Traces, sensor: Sensor = "p") -> Gather:
        head, delay = traces.headers, self.delay(traces)
        spread, rows = self._check.spread(traces, delay, sensor != "vz")
        depth = self.length(head, "receiver-depth")
        if np.median(depth) > 0 and "receiver-depth" not in self.moved:
            self.report.note(
                "receiver elevations (bytes 41-44) are positive, and are taken as "
                "depths; --receiver-depth overrides them"
            )
        gun = "source-depth" if self.column(head, "source-depth").any() else "source-elevation"
        water = [self._depths(head, name)[rows] for name in WATER_DEPTHS]
        water = [np.where(np.isnan(a), b, a) for a, b in (water, water[::-1])]
        return Gather(
            traces.data,
            self.layout.interval / 1e6,
            np.c_[spread.sources + spread.vectors, self._depths(head, "receiver-depth")][rows],
            np.c_[spread.sources, self._depths(head, gun)][rows],
            delay,
            sensor,
            None,
            spread.cables,
            None if np.isnan(water).any() else np.stack(water, axis=1),
        )

    def _compare(self, head: Array, name: str, depth: float) -> None:
        """A whole shot's depth may be wild too. Only the notches could say which is right."""
        before, self._towed[name] = self._towed.get(name, depth), depth
        low, high = sorted((before, depth))
        if name not in WATER_DEPTHS and low < DEEPEST_TOW and high > 2 * low + 1:
            self.report.warn(
                f"shot {self.column(head, 'shot')[0]} has a {name.replace('-', ' ')} of "
                f"{depth:g} m, and the shot before it {before:g} m; if one is wrong, give "
                f"--{name.split('-')[0]}-depth",
                f"changed {name}",
            )

    def _depths(self, head: Array, name: str) -> Array:
        """Positive depths. Zero means missing: a neighbour's stands in, or NaN if there is none."""
        depths = abs(self.length(head, name))
        rows = np.flatnonzero(depths)
        if not len(rows):
            return np.full(len(depths), np.nan)
        wild = corrections.wild_depths(depths[rows])
        for row in rows[wild][:1]:
            shot = self.column(head, "shot")[row]
            self.report.warn(
                f"trace {row + 1} of shot {shot} has a {name.replace('-', ' ')} of "
                f"{depths[row]:g} m, unlike its neighbours; such a value gives way to theirs",
                f"wild {name}",
            )
        self._compare(head, name, float(np.median(depths[rows])))
        return np.interp(np.arange(len(depths)), rows[~wild], depths[rows[~wild]])
