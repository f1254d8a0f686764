"""A brute stack in one pass: each midpoint's traces are held only until the spread has left it."""

from dataclasses import replace
from itertools import chain

import numpy as np
from scipy import ndimage

from deghost_cli.gather import Array
from deghost_cli.geometry import group_interval, spread_frame
from deghost_cli.qc.pairs import Pair, some_shots
from deghost_cli.qc.traces import Thinned, Trace, traces_of
from deghost_cli.qc.velocities import Scan, Velocities, moveout, picked, scanned
from deghost_cli.report import Report

HELD = 2**26  # samples that may wait to be stacked: 270 MB
GROUP = 24  # midpoints from one velocity analysis to the next
CLASSES = 48  # offsets in the gather that is analysed
MEMORY = 0.5  # the weight of the last analysis in the next, which steadies the picks
TURN = 30.0  # degrees that the spread may swing from its first heading, as feathering does


class BruteStack:
    """Midpoints lie half a group interval apart, on the heading of the first spread.

    Every `step`th is stacked, and the step doubles when there are over `most` or memory is short.
    """

    def __init__(self, most: int, water: float, table: Velocities | None):
        self.most, self.water, self.table = most, water, table
        self.step, self.width, self.dt, self.fold = 1, 0.0, 0.0, 0
        self.analyses: Thinned[tuple[float, Velocities, Scan]] = Thinned(32)
        self._open: dict[int, list[Trace]] = {}
        self._sums: dict[int, tuple[Trace, Array]] = {}  # the weighted sum, and the weights
        self._last: tuple[int, Velocities, Scan] | None = None
        self._axis, self._origin = np.zeros(2), np.zeros(2)
        self._track: list[float] = []  # the middle of each shot's midpoints
        self._unplaced: list[int] = []
        self._turned: list[int] = []

    def add(self, pair: Pair, cable: Array, placed: bool) -> None:
        assert pair.gather
        gather = replace(pair.gather, second=None).take(cable)
        if not (interval := group_interval(gather)):
            return
        middles = (gather.sources + gather.receivers)[:, :2] / 2
        heading = -spread_frame(gather)[0]
        if not self.width and placed:
            self.width, self.dt = interval / 2, gather.dt
            self._axis, self._origin = heading, middles[np.argmin(gather.distances)]
        along = (middles - self._origin) @ self._axis
        if not placed or self._track[-1:] == [along.mean()]:
            self._unplaced.append(pair.number)
            return
        self._track.append(along.mean())
        self._turned += [pair.number] * bool(abs(heading @ self._axis) < np.cos(np.radians(TURN)))
        bins = np.floor(along / self.width + 0.5).astype(int)
        kept = (bins % self.step == 0) & gather.live & np.isfinite(pair.data[-1, cable, 0])
        for trace in traces_of(pair, cable[kept], bins[kept]):
            self._open.setdefault(int(trace.x), []).append(trace)
        passed = [n for n in self._open if not bins.min() <= n <= bins.max()]
        if len(passed) >= GROUP:
            self._stack(passed, bins.mean())
        full = sum(map(len, self._open.values())) * pair.data[:, 0].size > HELD
        if full and len(self._open) <= GROUP:  # the boat is hardly moving
            self._stack(list(self._open), bins.mean())
        elif full or len(self._open.keys() | self._sums.keys()) > self.most:
            self.step *= 2
            self._open = {n: held for n, held in self._open.items() if n % self.step == 0}
            self._sums = {n: held for n, held in self._sums.items() if n % self.step == 0}

    def finish(self, report: Report) -> list[Trace]:
        """The stacked traces, in the boat's order and in metres; none if there is no line."""
        if self._unplaced and len(self._track) <= 1:
            report.note("the headers do not place the shots, so a stack needs --shot-interval")
            return []
        if self._unplaced:
            report.warn(
                f"the stack leaves out {some_shots(self._unplaced)}, with no coordinates or "
                "those of the shot before; --shot-interval places every shot by its number"
            )
        if (
            self._turned
            or self._track
            and abs(np.diff(self._track)).sum() > 1.5 * np.ptp(self._track)
        ):
            report.warn(
                "the line turns or doubles back, and the stack takes it as straight; "
                "give --shots for one sail line"
            )
        sense = 1 if self._track[-1:] >= self._track[:1] else -1
        self._stack(list(self._open), sense * np.inf)
        order = sorted(self._sums, key=lambda n: sense * n)
        self.analyses.items = [
            (abs(x - order[0] * self.width), picks, scan) for x, picks, scan in self.analyses.items
        ]
        return [
            total._replace(
                samples=total.samples / weights.clip(1), x=abs(n - order[0]) * self.width
            )
            for n, (total, weights) in ((n, self._sums[n]) for n in order)
        ]

    def _stack(self, bins: list[int], towards: float) -> None:
        """Stack some midpoints, those farthest from a place first."""
        bins.sort(reverse=bool(bins) and bool(towards < np.mean(bins)))
        groups = [bins[n : n + GROUP] for n in range(0, len(bins), GROUP)]
        # All are analysed first, since each analysis borrows offsets from the midpoints around.
        analyses = [(self._last, self._analysed(group[-1])) for group in groups]
        for group, (earlier, later) in zip(groups, analyses, strict=True):
            for n in group:
                traces = self._open.pop(n)
                total, weights = self._sums.get(n) or self._empty(traces)
                times = total.delay + self.dt * np.arange(weights.shape[1])
                rms = later.at(times)
                if earlier and earlier[0] != group[-1]:
                    share = np.clip((group[-1] - n) / (group[-1] - earlier[0]), 0, 1)
                    rms += share * (earlier[1].at(times) - rms)
                places, mute = moveout(traces, self.dt, times, rms)
                for trace, place, weight in zip(traces, places, mute, strict=True):
                    used = np.flatnonzero(weight)
                    for file, samples in enumerate(trace.samples):
                        if len(used) and samples.any():
                            flat = ndimage.map_coordinates(samples, [place[used]], mode="mirror")
                            total.samples[file, used] += weight[used] * flat
                            weights[file] += weight
                self._sums[n], self.fold = (total, weights), max(self.fold, len(traces))

    @staticmethod
    def _empty(traces: list[Trace]) -> tuple[Trace, Array]:
        nearest = min(traces, key=lambda trace: trace.offset)
        zeros = np.zeros_like(nearest.samples)
        return nearest._replace(samples=zeros), zeros.copy()

    def _analysed(self, centre: int) -> Velocities:
        """Velocities from the trace of each offset that lies nearest to a midpoint.

        At full fold those are its own gather. At the ends of a line they lean towards a shot,
        whose moveout a dip biases, and so they have less weight.
        """
        if self.table:
            return self.table
        held = sorted(chain(*self._open.values()), key=lambda trace: abs(trace.x - centre))
        reach = max(trace.offset for trace in held) / CLASSES + 1e-6
        nearest = {int(trace.offset / reach): trace for trace in reversed(held)}
        scan = scanned(sorted(nearest.values(), key=lambda trace: trace.delay), self.dt, self.water)
        if self._last and np.array_equal(self._last[2].times, scan.times):
            own = np.mean(
                [abs(trace.x - centre) <= GROUP / 2 * self.step for trace in nearest.values()]
            )
            weight = (1 - MEMORY) * own**2
            blend = weight * scan.semblance + (1 - weight) * self._last[2].semblance
            scan = replace(scan, semblance=blend)
        self._last = centre, picked(scan), scan
        self.analyses.add((centre * self.width, *self._last[1:]))
        return self._last[1]
