"""Fit plane waves to a gather window by window, and predict other fields from them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.picking import first_breaks
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array, alive
from deghost_cli.physics.ghost import Terms, response
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.recording import Recording
from deghost_cli.sizes import batches, require_memory
from deghost_cli.taup.baseband import Baseband
from deghost_cli.taup.blocks import Blocks, Knots
from deghost_cli.taup.elevation import Elevation, ElevationOperator, scaled
from deghost_cli.taup.fista import solve
from deghost_cli.taup.operator import Folded, Operator
from deghost_cli.taup.settings import SolverSettings
from deghost_cli.taup.size import suspect
from deghost_cli.taup.weights import seen_dips, steady_noise, thinned
from deghost_cli.taup.windows import Window, alike

LEVEL = 8  # periods of the band's upper edge over which the traces' level is taken to be steady
SAME_PLACE = 0.02  # radians at the band's upper edge within which windows share their matrices
# The factors within which they share their data step too. The dips may differ more than the noise,
# since the step expects those of every window that shares it.
SAME_NOISE, SAME_DIPS = 3.0, 20.0
STACKED = 0.65  # the share of the band in which half the waves are dense enough
ONSET = 0.01  # the share of a window's greatest power that marks its first strong arrival
FAINT = 0.1  # of the spectrum's peak power: weaker frequencies count for little in the fit
JUDGED = 5  # one trace in so many shows the fit well enough
UNUSED = 1e4  # the damping of a sensor that recorded nothing
ENTRY = 8  # bytes of a complex number
COPIES = 4  # of a window's matrices, or of the traces, that are held at once


@dataclass(frozen=True, eq=False)
class Solved:
    window: Window
    model: Array  # (time, wave)
    heights: Elevation | None


class LocalFit:
    """The plane waves of one gather."""

    def __init__(self, recording: Recording, data: Array, plan: SolverSettings):
        """`data` is the recording's, with any gain."""
        self.plan, self.band, dt = plan, recording.band, recording.gather.dt
        self.measurements = 1 + recording.dual
        self.live, self.recording = alive(data), recording
        # The knots' weights grow as the square of the padded record.
        seconds = data.shape[1] * dt + 2 * plan.reach
        knots = seconds * self.band.top * seconds * self.band.high / LEVEL
        self.require(knots + len(data) * seconds / dt / 2)
        self.base = base = Baseband(self.band, data.shape[1], dt, plan.reach)
        self.blocks = Blocks(base, plan.span, plan.reach, plan.block)
        self.period = 1 / (self.band.high * base.dt)
        self.knots = Knots(self.blocks.length, LEVEL * self.period)
        # Scaled to one, or squares overflow single precision.
        self.scale = np.float32(abs(data).max() or 1.0)
        self.spectra = base.spectra(data / self.scale)
        self.signal = base.forward(self.spectra)[: base.recorded]
        self.mask = ramp(base.recorded, 2, 4)[:, None] * self.live
        if recording.usable is not None:
            ticks = (np.arange(base.recorded) * base.dt / dt).astype(int)
            self.live = self.live & recording.usable.any(axis=1)
            self.mask *= ndimage.minimum_filter1d(recording.usable[:, ticks], 3, axis=1).T
        kinds = [rows[self.live[rows]] for rows in np.concatenate(recording.cables(), axis=1)]
        noise = steady_noise(self.signal, kinds, base.dt, self.band.high, self.blocks.hertz)
        misfit = plan.damping + plan.ghost_error * (self.blocks.hertz[:, None] / plan.high) ** 2
        self.damping = plan.noise_damping * (noise - 1) + misfit + UNUSED * ~self.live
        self.energies = np.zeros(2)  # of the data, and of what the waves left
        # Whitening raises the hiss above the band as high as the signal, and no wave explains it.
        level = np.interp(
            np.arange(self.blocks.length) / (self.blocks.length * base.dt),
            self.band.hertz,
            self.band.power,
        )
        self.heard = level / (level + FAINT)

    @property
    def fit(self) -> float:
        """Decibels by which the data exceeds what the waves leave unexplained, within its band."""
        whole, left = self.energies
        return float(10 * np.log10((whole + 1e-30) / (left + 1e-30)))

    def require(self, entries: float) -> None:
        """Refuse a fit whose arrays of so many entries there is no room for."""
        require_memory(
            COPIES * ENTRY * entries,
            "its inversion",
            lambda: suspect(self.recording, self.plan.output_depth),
        )

    def entries(self, window: Window) -> int:
        """Those of a window's matrices, for each station."""
        return len(self.blocks.s) * len(window.waves.prior) * (1 + self.plan.recorded.down)

    def operator(self, window: Window, stations: Stations, terms: Terms) -> Operator:
        reference, plan = float(window.sensors.positions[:, 2].mean()), self.plan
        s, two_way = self.blocks.s, plan.recorded.down
        self.require(self.entries(window) * len(stations))
        return Operator(
            self.blocks, response(s, stations, window.waves, terms, plan.water, reference, two_way)
        )

    def solve(self, windows: Iterable[Window]) -> Iterator[list[Solved]]:
        """The windows' models, in runs of windows that have the same waves and targets."""
        recorded = self.plan.recorded
        tolerance = SAME_PLACE * self.plan.water.velocity / (2 * np.pi * self.plan.high)
        live = (window for window in windows if self.live[window.rows].any())
        for group in alike(live, recorded, tolerance):
            self.require(self.entries(group[0]) * len(group[0].sensors))
            for run, dips in self._runs(group):
                waves, expected = thinned(run[0].waves, dips, self.plan.rare_dips)
                first = replace(run[0], waves=waves)
                operator, ghost = self.operator(first, first.sensors, recorded), None
                steps = len(run) * self.blocks.count * (self.plan.effort.iterations + 1)
                if self.plan.learns_sea:
                    ghost = self.operator(first, first.sensors, replace(recorded, up=False))
                elif steps > operator.matrices.shape[1]:  # folding costs as much as a step a wave
                    operator = Folded(self.blocks, operator.matrices)
                operator.expect(np.tile(expected, 1 + recorded.down), self.damping[:, first.rows])
                yield [self.solve_window(replace(w, waves=waves), operator, ghost) for w in run]

    def _runs(self, group: list[Window]) -> Iterator[tuple[list[Window], Array]]:
        """Successive windows that can share a data step, and the dips that it is to expect."""
        run: list[Window] = []
        seen: list[Array] = []
        least = self.plan.rare_dips
        for window, dips in zip(group, self._dips(group), strict=True):
            if run and not (
                _near(dips.clip(least), seen[0].clip(least), SAME_DIPS)
                and _near(self.damping[:, window.rows], self.damping[:, run[0].rows], SAME_NOISE)
            ):
                yield run, np.mean(seen, axis=0)
                run, seen = [], []
            run.append(window)
            seen.append(dips)
        yield run, np.mean(seen, axis=0)

    def _dips(self, group: list[Window]) -> Iterator[Array]:
        """The dips that each of some like windows shows, by a coarse slant stack."""
        first, plan = group[0], self.plan
        if plan.rare_dips == 1:
            yield from [np.ones(len(first.waves.prior), np.float32)] * len(group)
            return
        tried = first.waves.take(np.arange(len(first.waves.prior)) % 2 == 0)
        bins = int(np.searchsorted(self.blocks.hertz, STACKED * plan.high))
        # The hydrophones are enough, and a down-going wave has the dip of an up-going one.
        count, terms = len(first.rows) // self.measurements, replace(plan.recorded, down=False)
        phones, reference = first.sensors[np.arange(count)], first.sensors.positions[:, 2].mean()
        s, taper = self.blocks.s[:bins], ramp(count, count // 4, count // 4)
        stacker = Operator(
            self.blocks, response(s, phones, tried, terms, plan.water, reference, False)
        )
        band = ramp(bins, bins // 3, bins // 8)[:, None, None]  # low frequencies resolve no dips
        for window in group:
            data, mask = self.window_data(replace(window, rows=window.rows[:count]))
            spectra = self.blocks.spectra(data * mask * taper)[:bins] * band
            stack = self.blocks.signal(stacker.waves(spectra))
            yield seen_dips(stack, tried, first.waves, self.knots)

    def predict(
        self,
        groups: Iterable[list[Solved]],
        count: int,
        wanted: Sequence[Terms],
        passed: float = 0.0,
        where: Sequence[Array] | None = None,
    ) -> list[Array]:
        """Each wanted field at the windows' targets, as `count` traces.

        Above the band, `passed` times the first `count` input traces fills in. `where` has
        a mask for each field, if it is wanted at only some targets.
        """
        require_memory(
            COPIES * ENTRY * count * self.base.nfft / 2,
            f"{count} output traces",
            "ask for fewer, with `output_spacing` or `output_geometry`",
        )
        sums = np.zeros((len(wanted), self.base.recorded, count), np.complex64)
        say = np.zeros(count, np.float32)
        for group in groups:
            windows = [solved.window for solved in group]
            for k, (total, terms) in enumerate(zip(sums, wanted, strict=True)):
                some = np.arange(len(windows[0].outputs))
                if where is not None:
                    some = some[np.any([where[k][w.outputs] for w in windows], axis=0)]
                # New receivers may be far more than the recorded ones.
                each, sensors = ENTRY * self.entries(windows[0]), len(windows[0].sensors)
                for batch in batches(len(some), each, sensors):
                    fields = self._fields(group, some[batch], terms)
                    for window, field in zip(windows, fields, strict=False):
                        blend = window.blend[some[batch]].astype(np.float32)
                        total[:, window.outputs[some[batch]]] += field[self.blocks.recorded] * blend
            for window in windows:
                say[window.outputs] += window.blend
        sums /= np.where(say > 0, say, 1)
        rest = np.float32(passed) * self.spectra[:count] if passed else None
        return [self.base.inverse(total, rest) * self.scale for total in sums]

    def _fields(self, group: list[Solved], some: Array, terms: Terms) -> Iterator[Array]:
        """Each window's traces at some of its targets."""
        if not len(some) or not group[0].model.size:
            return
        window, heights = group[0].window, group[0].heights
        targets = window.targets[some]
        operator = self.operator(window, targets, terms)
        if heights is None or not terms.ghost:
            yield from (operator.forward(solved.model) for solved in group)
            return
        ghost = scaled(self.operator(window, targets, replace(terms, up=False)), heights.shares)
        apart = targets.positions[:, None, :2] - window.sensors.positions[:, :2]
        nearest = np.argmin(np.sum(apart**2, axis=2), axis=1)
        for solved in group:
            assert solved.heights is not None
            spectra = self.blocks.spectra(solved.model)
            yield (
                operator.predict(spectra)
                + ghost.predict(spectra) * solved.heights.factor[:, nearest]
            )

    def solve_window(self, window: Window, operator: Operator, ghost: Operator | None) -> Solved:
        data, mask = self.window_data(window)
        relief = (
            ElevationOperator(operator, ghost, window, mask, self.plan, self.knots)
            if ghost
            else None
        )
        spare = int(self.plan.echoes / self.base.dt)
        model, left = solve(relief or operator, data, mask, self.knots, self.plan.effort, spare)
        judged = np.flatnonzero(self.live[window.rows])[::JUDGED]
        some = np.array([data[:, judged] * mask[:, judged], left[:, judged]])
        self.energies += power(fft.fft(some, axis=1)).sum(axis=2) @ self.heard
        return Solved(window, model, relief.heights() if relief else None)

    def window_data(self, window: Window) -> tuple[Array, Array]:
        """A window's traces, and the weights that say which samples were recorded."""
        signal, mask = (_columns(part, window.rows) for part in (self.signal, self.mask))
        count = self.blocks.recorded.stop - self.blocks.lead
        if count < len(signal):
            # The stretch that starts just ahead of the window's first strong arrival.
            start = int(first_breaks(power(signal).sum(axis=1), ONSET)) - self.blocks.lead
            start = int(np.clip(start, 0, len(signal) - count))
            signal, mask = signal[start : start + count], mask[start : start + count]
            mask = mask * ramp(count, 2, 4)[:, None]
        return self.blocks.padded(signal), self.blocks.padded(mask)


def _columns(values: Array, rows: Array) -> Array:
    """Runs of neighbours are sliced, which is several times quicker than taking them."""
    ends = [0, *(np.flatnonzero(rows[1:] - rows[:-1] != 1) + 1).tolist(), len(rows)]
    if len(ends) > 3:
        return values.take(rows, axis=1)
    return np.concatenate([values[:, rows[a] : rows[b - 1] + 1] for a, b in pairwise(ends)], axis=1)


def _near(weights: Array, others: Array, factor: float) -> bool:
    return bool((weights < factor * others).all() and (others < factor * weights).all())
