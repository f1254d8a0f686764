"""Fit a tau-p model to each window of a gather, and predict other fields from those."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.picking import first_breaks
from deghost_cli.dsp.statistics import median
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
from deghost_cli.taup.operator import Operator, PrecomputedOperator
from deghost_cli.taup.posterior import posterior_mean
from deghost_cli.taup.settings import ITERATIONS, SolverSettings
from deghost_cli.taup.size import suspect
from deghost_cli.taup.weights import slowness_power, thinned
from deghost_cli.taup.windows import Window, alike

KNOT_PERIODS = 8  # of the band's upper edge, over which the traces' level is taken to be steady
SAME_PHASE = 0.02  # radians at the band's upper edge within which windows share their matrices
# And within which they share a step. It only corrects the residual of a window's own matrices.
SAME_STEP_PHASE = 0.6
SAME_PRIOR = 20.0  # the factor within which their priors must agree for that; the mean is used
STACK_BAND = 0.65  # the share of the band in which half the slownesses are dense enough
ONSET_POWER = 0.01  # the share of a window's greatest power that marks its first strong arrival
CELLS_PER_BLOCK, NOISE_SCATTER = 4, 1.5  # in which steady noise stays under so many medians
SILENT_POWER = np.array([1e-7, 3e-3])  # of a window's greatest: always silence, and never
FIT_FLOOR = 0.1  # of the spectrum's peak power: weaker frequencies count for little in the fit
FIT_STRIDE = 5  # one trace in so many shows the fit well enough
DEAD_DAMPING = 1e4  # the damping of a sensor that recorded nothing
ENTRY_BYTES = 8  # bytes of a complex number
HELD_COPIES = 4  # of a window's matrices, or of the traces, that are held at once


@dataclass(frozen=True, eq=False)
class WindowModel:
    window: Window
    model: Array  # (intercept time, slowness)
    elevation: Elevation | None


class LocalFit:
    """The local tau-p model of one gather."""

    def __init__(self, recording: Recording, data: Array, settings: SolverSettings):
        """`data` is the recording's, with any gain."""
        self.settings, self.band, dt = settings, recording.band, recording.gather.dt
        self.measurements = 1 + recording.dual
        self.live, self.recording = alive(data), recording
        # The knots' weights grow as the square of the padded record.
        seconds = data.shape[1] * dt + 2 * settings.reach
        knots = seconds * self.band.top * seconds * self.band.high / KNOT_PERIODS
        self.require(knots + len(data) * seconds / dt / 2)
        self.base = base = Baseband(self.band, data.shape[1], dt, settings.reach)
        self.blocks = Blocks(base, settings.span, settings.reach, settings.block, settings.halo)
        self.period = 1 / (self.band.high * base.dt)
        self.knots = Knots(self.blocks.length, KNOT_PERIODS * self.period)
        # Scaled to one, or squares overflow single precision.
        self.scale = np.float32(abs(data).max() or 1.0)
        self.spectra = base.spectra(data / self.scale)
        self.signal = base.forward(self.spectra)[: base.recorded]
        self.mask = ramp(base.recorded, 2, 4)[:, None] * self.live
        if recording.usable is not None:
            ticks = (np.arange(base.recorded) * base.dt / dt).astype(int)
            self.live = self.live & recording.usable.any(axis=1)
            self.mask *= ndimage.minimum_filter1d(recording.usable[:, ticks], 3, axis=1).T
        misfit = (
            settings.damping
            + settings.ghost_error * (self.blocks.hertz[:, None] / settings.high) ** 2
        )
        self.damping = misfit + DEAD_DAMPING * ~self.live
        self.energies = np.zeros(2)  # of the data, and of what the model left
        # Whitening raises the hiss above the band as high as the signal, and no wave explains it.
        level = np.interp(
            np.arange(self.blocks.length) / (self.blocks.length * base.dt),
            self.band.hertz,
            self.band.power,
        )
        self.in_band = level / (level + FIT_FLOOR)

    @property
    def fit(self) -> float:
        """Decibels by which the data exceeds what the model leaves unexplained, within its band."""
        whole, left = self.energies
        return float(10 * np.log10((whole + 1e-30) / (left + 1e-30)))

    def require(self, entries: float) -> None:
        """Refuse a fit whose arrays of so many entries there is no room for."""
        require_memory(
            HELD_COPIES * ENTRY_BYTES * entries,
            "its inversion",
            lambda: suspect(self.recording, self.settings.output_depth),
        )

    def entries(self, window: Window) -> int:
        """Those of a window's matrices, for each station."""
        return len(self.blocks.s) * len(window.slownesses.prior) * (1 + self.settings.recorded.down)

    def operator(self, window: Window, stations: Stations, terms: Terms) -> Operator:
        reference, water = float(window.sensors.positions[:, 2].mean()), self.settings.water
        self.require(self.entries(window) * len(stations))
        matrices = response(self.blocks.s, stations, window.slownesses, terms, water, reference)
        return Operator(self.blocks, matrices)

    def solve(self, windows: Iterable[Window]) -> Iterator[list[WindowModel]]:
        """The windows' models, in runs of windows that have the same slownesses and targets."""
        settings = self.settings
        # The sea surface is estimated through a window's own step, and a shaping has its heading.
        exact = settings.follows_sea or settings.measures_sea or settings.recorded.shaping
        # Beside a notch another window's step has the wrong sign, so many iterations would diverge.
        phase = SAME_STEP_PHASE * min(ITERATIONS / settings.schedule.iterations, 1)
        live = (window for window in windows if self.live[window.rows].any())
        for group in self._alike(live, SAME_PHASE if exact else phase):
            self.require(self.entries(group[0]) * len(group[0].sensors))
            for run, dips in self._runs(group):
                slownesses, expected = thinned(run[0].slownesses, dips, settings.min_prior)
                run = [replace(window, slownesses=slownesses) for window in run]
                yield from self._solve_run(run, expected)

    def _alike(self, windows: Iterable[Window], phase: float) -> list[list[Window]]:
        tolerance = phase * self.settings.water.velocity / (2 * np.pi * self.settings.high)
        return alike(windows, self.settings.recorded, tolerance)

    def _solve_run(self, run: list[Window], expected: Array) -> Iterator[list[WindowModel]]:
        """Windows that share a step. If they lie a little apart, it is that of their mean."""
        settings, recorded, first = self.settings, self.settings.recorded, run[0]
        parts = self._alike(run, SAME_PHASE)
        if apart := len(parts) > 1:
            mean = np.mean([window.sensors.positions for window in run], axis=0)
            first = replace(first, sensors=first.sensors.moved(mean))
        if settings.follows_sea:
            operator = self.operator(first, first.sensors, replace(recorded, ghost=False))
            ghost = self.operator(first, first.sensors, replace(recorded, up=False))
            operator.matrices += ghost.matrices
        else:
            operator, ghost = self.operator(first, first.sensors, recorded), None
            steps = len(run) * self.blocks.count * (settings.schedule.iterations + 1)
            if apart or 2 * steps > operator.matrices.shape[1]:  # it costs half a step a slowness
                operator = PrecomputedOperator(self.blocks, operator.matrices)
        operator.expect(np.tile(expected, 1 + recorded.down), self.damping[:, first.rows])
        for part in parts:
            if apart:
                operator.matrices = self.operator(part[0], part[0].sensors, recorded).matrices
            yield [self.solve_window(window, operator, ghost) for window in part]

    def _runs(self, group: list[Window]) -> Iterator[tuple[list[Window], Array]]:
        """Successive windows that can share a least-squares step, and its prior."""
        run: list[Window] = []
        seen: list[Array] = []
        least = self.settings.min_prior
        for window, dips in zip(group, self._dips(group), strict=True):
            if run and not (
                _near(dips.clip(least), seen[0].clip(least), SAME_PRIOR)
                and np.array_equal(self.live[window.rows], self.live[run[0].rows])
            ):
                yield run, np.mean(seen, axis=0)
                run, seen = [], []
            run.append(window)
            seen.append(dips)
        yield run, np.mean(seen, axis=0)

    def _dips(self, group: list[Window]) -> Iterator[Array]:
        """The dips that each of some like windows shows, by a coarse slant stack."""
        first, settings = group[0], self.settings
        if settings.min_prior == 1:
            yield from [np.ones(len(first.slownesses.prior), np.float32)] * len(group)
            return
        tried = first.slownesses.take(np.arange(len(first.slownesses.prior)) % 2 == 0)
        bins = int(np.searchsorted(self.blocks.hertz, STACK_BAND * settings.high))
        # The hydrophones are enough, and a down-going wave has the dip of an up-going one.
        count, terms = len(first.rows) // self.measurements, replace(settings.recorded, down=False)
        phones, reference = first.sensors[np.arange(count)], first.sensors.positions[:, 2].mean()
        s, taper = self.blocks.s[:bins], ramp(count, count // 4, count // 4)
        matrices = response(s, phones, tried, terms, settings.water, reference)
        stacker = Operator(self.blocks, matrices)
        band = ramp(bins, bins // 3, bins // 8)[:, None, None]  # low frequencies resolve no dips
        for window in group:
            data, mask = self.window_data(replace(window, rows=window.rows[:count]))
            spectra = self.blocks.spectra(data * mask * taper)[:bins] * band
            stack = self.blocks.signal(stacker.slant_stack(spectra))
            yield slowness_power(stack, tried, first.slownesses, self.knots)

    def predict(
        self,
        groups: Iterable[list[WindowModel]],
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
            HELD_COPIES * ENTRY_BYTES * count * self.base.nfft / 2,
            f"{count} output traces",
            "ask for fewer, with `output_spacing` or `output_geometry`",
        )
        sums = np.zeros((len(wanted), self.base.recorded, count), np.complex64)
        weight = np.zeros(count, np.float32)
        for group in groups:
            windows = [solved.window for solved in group]
            for k, (total, terms) in enumerate(zip(sums, wanted, strict=True)):
                some = np.arange(len(windows[0].outputs))
                if where is not None:
                    some = some[np.any([where[k][w.outputs] for w in windows], axis=0)]
                # New receivers may be far more than the recorded ones.
                each, sensors = ENTRY_BYTES * self.entries(windows[0]), len(windows[0].sensors)
                for batch in batches(len(some), each, sensors):
                    fields = self._fields(group, some[batch], terms)
                    for window, field in zip(windows, fields, strict=False):
                        blend = window.blend[some[batch]].astype(np.float32)
                        total[:, window.outputs[some[batch]]] += field[self.blocks.recorded] * blend
            for window in windows:
                weight[window.outputs] += window.blend
        sums /= np.where(weight > 0, weight, 1)
        rest = np.float32(passed) * self.spectra[:count] if passed else None
        return [self.base.inverse(total, rest) * self.scale for total in sums]

    def _fields(self, group: list[WindowModel], some: Array, terms: Terms) -> Iterator[Array]:
        """Each window's traces at some of its targets."""
        if not len(some) or not group[0].model.size:
            return
        window, elevation = group[0].window, group[0].elevation
        targets = window.targets[some]
        operator = self.operator(window, targets, terms)
        if elevation is None or not terms.ghost:
            waves = operator.matrices.shape[1]  # the down-going ones may not be wanted
            yield from (operator.forward(solved.model[:, :waves]) for solved in group)
            return
        ghost = scaled(self.operator(window, targets, replace(terms, up=False)), elevation.shares)
        apart = targets.positions[:, None, :2] - window.sensors.positions[:, :2]
        nearest = np.argmin(np.sum(apart**2, axis=2), axis=1)
        for solved in group:
            assert solved.elevation is not None
            spectra = self.blocks.spectra(solved.model)
            yield (
                operator.predict(spectra)
                + ghost.predict(spectra) * solved.elevation.factor[:, nearest]
            )

    def solve_window(
        self, window: Window, operator: Operator, ghost: Operator | None
    ) -> WindowModel:
        data, mask = self.window_data(window)
        blocks, knots = self.blocks, self.knots
        if skipped := self._silent_blocks(window):
            blocks = blocks.after(skipped)
            kept = slice(blocks.lead + skipped * blocks.hop, self.blocks.recorded.stop)
            data, mask = blocks.padded(data[kept]), blocks.padded(mask[kept])
            knots = Knots(blocks.length, KNOT_PERIODS * self.period)
        operator, following = operator.on(blocks), None
        if ghost:
            following = ElevationOperator(
                operator, ghost.on(blocks), window, mask, self.settings, knots
            )
        spare, ahead = int(self.settings.multiple_reach / self.base.dt), skipped * blocks.hop
        joins = (np.flatnonzero(np.diff(self._cables[window.rows])) + 1).tolist()
        schedule = self.settings.schedule
        model, left, weights = solve(
            following or operator, data, mask, knots, schedule, spare, joins
        )
        if schedule.posterior:
            model = posterior_mean(following or operator, model, data, weights, knots, schedule)
        judged = np.flatnonzero(self.live[window.rows])[::FIT_STRIDE]
        some = np.array([data[:, judged], left[:, judged]]) * weights[:, judged]
        self.energies += power(fft.fft(some, self.blocks.length, axis=1)).sum(axis=2) @ self.in_band
        model = np.concatenate([np.zeros((ahead, model.shape[1]), model.dtype), model])
        return WindowModel(window, model, following.elevation(ahead) if following else None)

    @cached_property
    def _cables(self) -> Array:
        """A number for each row, which those of one cable and one measurement share."""
        numbers = np.zeros(len(self.live), int)
        for number, rows in enumerate(chain(*self.recording.cables())):
            numbers[rows] = number
        return numbers

    def _silent_blocks(self, window: Window) -> int:
        """Those ahead of a window's first arrival, which hold only faint and steady noise."""
        level = self._levels[window.rows].sum(axis=0)
        noise = NOISE_SCATTER * median(level[: 2 * CELLS_PER_BLOCK])
        onset = np.argmax(level > np.clip(noise, *SILENT_POWER * level.max()))
        # The solver measures the noise on what is left of the silence.
        return int(np.clip((onset - 1) // CELLS_PER_BLOCK, 0, max(self.blocks.count - 3, 0)))

    @cached_property
    def _levels(self) -> Array:
        """Each trace's power through the record. Differences leave out any swell."""
        data, dt = self.recording.data, self.recording.gather.dt
        step = max(int(0.3 / (self.band.high * dt)), 1)
        change = data[:, step:] - data[:, :-step]
        change /= self.scale
        change *= change
        edges = np.arange(0, change.shape[1], self.blocks.hop * self.base.dt / dt / CELLS_PER_BLOCK)
        return np.asarray(np.add.reduceat(change, edges.astype(int), axis=1))

    def window_data(self, window: Window) -> tuple[Array, Array]:
        """A window's traces, and weights that are zero where nothing was recorded."""
        signal, mask = (_columns(part, window.rows) for part in (self.signal, self.mask))
        count = self.blocks.recorded.stop - self.blocks.lead
        if count < len(signal):
            # The part that starts just ahead of the window's first strong arrival.
            start = int(first_breaks(power(signal).sum(axis=1), ONSET_POWER)) - self.blocks.lead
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
