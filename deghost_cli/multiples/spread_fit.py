"""Fit windows of several cables with cones, and with only the plane waves that each one holds."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.multiples.crossline_stack import stretches, wave_shares
from deghost_cli.physics.ghost import response
from deghost_cli.taup.local_fit import LocalFit, Solved
from deghost_cli.taup.operator import Folded
from deghost_cli.taup.windows import Window

MOST = 192  # plane waves in a window, which bounds the cost of its fit
FAINT = 1e-3  # the share of a stretch's energy that is not worth a plane wave
EVEN = 0.5  # the exponent that evens out the shares, which a stack shows only roughly


class SpreadFit(LocalFit):
    """Its windows come with every wave that might be there, the cones first."""

    def solve(self, windows: Iterable[Window]) -> Iterator[list[Solved]]:
        for window in self._scanned(windows):
            yield [self._solved(window)]

    def side_waves(self, windows: Iterable[Window]) -> Iterator[list[Solved]]:
        """The models without their cones. A window with nothing else needs no fit."""
        for window in self._scanned(windows):
            planes = np.arange(len(window.waves.prior)) >= window.waves.cylindrical
            model = np.zeros((self.blocks.length, 0), np.complex64)
            if planes.any():
                model = self._solved(window).model[:, np.tile(planes, 1 + self.plan.recorded.down)]
            yield [Solved(replace(window, waves=window.waves.take(planes)), model, None)]

    def _solved(self, window: Window) -> Solved:
        matrices = self.operator(window, window.sensors, self.plan.recorded).matrices
        operator = Folded(self.blocks, matrices)
        operator.expect(operator.expected, self.damping[:, window.rows])
        return self.solve_window(window, operator, None)

    def _scanned(self, windows: Iterable[Window]) -> Iterator[Window]:
        for window in windows:
            if self.live[window.rows].any():
                waves, shares = window.waves, self._shares(window)
                cylindrical, planes = np.split(shares, [waves.cylindrical])
                planes[np.argsort(-planes)[MOST:]] = 0
                planes[planes < FAINT] = 0
                cylindrical[:] = max(cylindrical.max(), FAINT)
                prior = np.sqrt(shares**EVEN)
                prior[: waves.cylindrical] *= waves.prior[: waves.cylindrical] / waves.prior.max()
                waves = replace(waves, prior=prior / np.linalg.norm(prior))
                yield replace(window, waves=waves.take(prior > 0))

    def _shares(self, window: Window) -> Array:
        # The hydrophones are enough. Ghosts and multiples are in the stack, since their delays
        # give a wave's angle, which its aliases do not share.
        plan, phones = self.plan, np.arange(len(window.rows) // self.measurements)
        terms = replace(plan.recorded, ghost=plan.recorded.ghost or plan.recorded.down, down=False)
        rows, sensors = window.rows[phones], window.sensors[phones]
        hertz, spectra = stretches(
            self.signal[:, rows] * self.mask[:, rows].astype(np.float32),
            self.base.dt,
            plan.width / plan.water.velocity,
            plan.high,
        )
        reference = float(sensors.positions[:, 2].mean())
        self.require(len(hertz) * len(window.waves.prior) * max(len(sensors), 2 * spectra.shape[1]))
        matrices = response(
            2j * np.pi * hertz, sensors, window.waves, terms, plan.water, reference, False
        )
        bins = np.searchsorted(self.blocks.hertz, hertz).clip(max=len(self.damping) - 1)
        trust = self.damping[bins][:, None, rows].astype(np.float32) ** -0.5
        matrices *= trust
        return wave_shares(spectra * trust, matrices, window.waves.cylindrical)
