"""A block of shots sorted into common-receiver gathers, whose dips are the angles at the gun."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from deghost_cli.dsp.interpolation import shifted
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import cable_rows, group_interval, heading

FOLD = 3, 7  # live traces of a gather, between which it comes to be trusted over a lone shot
BATCH_TRACES = 500  # traces that are worked on together, and share their matrices
ON_STATION = 0.02  # group intervals: a cable this near its stations is not moved to them
ALIASED_SPACING = 0.8, 1.2  # group intervals, in wavelengths, between which moving comes to do harm
END_WEIGHT = 0.01  # the weight of a gather's end, against its middle


@dataclass(frozen=True, eq=False)
class Share:
    """What one block gives a shot."""

    data: Array
    weight: Array  # of each trace, against that in other blocks
    trust: Array  # from 0 for a trace that no gather holds, to 1


class ReceiverGathers:
    """Stations lie a group interval apart along the sail line, and have a gather for each cable.

    A cable that falls between stations is interpolated to them and back. What feathering leaves is
    taken up by the offset, which is the coordinate within a gather.
    """

    def __init__(self, shots: Sequence[Gather], velocity: float, high: float):
        """`high` is the band's upper edge."""
        self.shots, self.velocity = shots, velocity
        course = heading(np.array([shot.sources[0] for shot in shots]))
        course = course * np.sign(np.sum(shots[0].offsets @ course) or 1)
        cables = [_abreast(shot, course) for shot in shots]
        along = [(shot.receivers[:, :2] - shots[0].sources[0, :2]) @ course for shot in shots]
        middle = len(shots) // 2
        steps = [abs(np.diff(along[middle][rows])) for rows in cables[middle]]
        step = _usual(np.concatenate(steps))
        self.moves: list[list[tuple[Array, float]]] = [[] for _ in shots]
        table = []  # cable, station, shot and row of every live trace
        for label in range(max(map(len, cables))):
            runs = {n: some[label] for n, some in enumerate(cables) if label < len(some)}
            turns = {
                n: np.exp(2j * np.pi * along[n][rows] / step).mean() for n, rows in runs.items()
            }
            origin = np.angle(sum(turns.values()) + 1e-3 * next(iter(turns.values())))
            for n, rows in runs.items():
                # A cable that is uneven has no one shift, and its short phasor gives it little.
                shift = -np.angle(turns[n] * np.exp(-1j * origin)) / (2 * np.pi) * abs(turns[n])
                places = along[n][rows] / step - origin / (2 * np.pi)
                shift *= np.interp(step * high / velocity, ALIASED_SPACING, [1, 0])
                even = len(rows) > FOLD[1] and abs(abs(np.diff(places)) - 1).max() < 0.3
                if even and abs(shift) > ON_STATION:
                    self.moves[n].append((rows[:: 1 if places[-1] > places[0] else -1], shift))
                    places += shift
                live = shots[n].live[rows]
                stations, first = np.unique(np.rint(places[live]), return_index=True)
                columns = label, stations, n, rows[live][first]
                table.append(np.stack(np.broadcast_arrays(*columns), axis=1).astype(int))
        traces = np.concatenate(table)
        traces = traces[np.lexsort(traces.T[::-1])]
        starts = np.flatnonzero(np.diff(traces[:, :2], axis=0).any(axis=1)) + 1
        gathers = [some[:, 2:] for some in np.split(traces, starts) if len(some) > FOLD[0]]
        count = min(-(-sum(map(len, gathers)) // BATCH_TRACES), len(gathers))
        self._parts = [
            [gathers[n] for n in some] for some in np.array_split(range(len(gathers)), count or 1)
        ][:count]

    def parts(self) -> Iterator[Gather]:
        """Several gathers as the cables of one."""
        shots = [self._on_stations(n) for n in range(len(self.shots))]
        for gathers in self._parts:
            places = np.concatenate(gathers).tolist()
            data, receivers, sources = (
                np.array([getattr(shots[n], name)[row] for n, row in places])
                for name in ("data", "receivers", "sources")
            )
            labels = np.repeat(np.arange(len(gathers)), [len(some) for some in gathers])
            yield Gather(data, shots[0].dt, receivers, sources, shots[0].delay, cables=labels)

    def shares(self, results: Iterable[Array]) -> list[Share]:
        """Each shot's traces from the parts' own, back at its receivers."""
        shares = [
            Share(shot.data.copy(), *np.zeros((2, len(shot.data)), np.float32))
            for shot in self.shots
        ]
        for gathers, result in zip(self._parts, results, strict=False):
            traces = iter(result)
            for some in gathers:
                weight = np.sin(np.pi * (np.arange(len(some)) + 0.5) / len(some)) ** 2 + END_WEIGHT
                trust = np.interp(len(some), FOLD, [0, 1])
                for (n, row), own in zip(some, weight * len(some) ** 2, strict=True):
                    shares[n].data[row] = next(traces)
                    shares[n].weight[row], shares[n].trust[row] = own, trust
        for n, share in enumerate(shares):
            for rows, shift in self.moves[n]:
                # A station that no gather holds would spoil its neighbours on the way back.
                held = np.flatnonzero(share.trust[rows])
                rows = rows[held[0] : held[-1] + 1] if len(held) else rows[:0]
                if len(rows) > 1:
                    share.data[rows] = self._shifted(n, share.data[rows], -shift)
        return shares

    def _on_stations(self, n: int) -> Gather:
        shot = self.shots[n]
        if not self.moves[n]:
            return shot
        data, receivers = shot.data.copy(), shot.receivers.copy()
        for rows, shift in self.moves[n]:
            data[rows] = self._shifted(n, data[rows], shift)
            receivers[rows] += shift * np.gradient(receivers[rows], axis=0)
        return Gather(data, shot.dt, receivers, shot.sources, shot.delay)

    def _shifted(self, n: int, data: Array, shift: float) -> Array:
        shot = self.shots[n]
        return shifted(data, shift, group_interval(shot) / self.velocity / shot.dt)


def _abreast(shot: Gather, course: Array) -> list[Array]:
    """The rows of each cable, from one side of the spread to the other."""
    across = shot.offsets @ [-course[1], course[0]]
    return sorted(cable_rows(shot), key=lambda rows: float(across[rows[0]]))


def _usual(steps: Array) -> float:
    """The mean of the steps that skip no group. A median's rounding would add up."""
    steps = steps[steps > 0] if steps.any() else np.ones(1)
    return float(steps[abs(steps / np.sort(steps)[len(steps) // 2] - 1) < 0.3].mean())
