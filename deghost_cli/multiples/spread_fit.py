"""Fit windows of several cables with cylindrical waves, and the plane waves that each holds."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.multiples.crossline_stack import energy_shares, short_time_spectra
from deghost_cli.physics.ghost import response
from deghost_cli.taup.local_fit import LocalFit, Solved
from deghost_cli.taup.operator import Folded
from deghost_cli.taup.windows import Window

MAX_PLANE_WAVES = 192  # in a window, which bounds the cost of its fit
MIN_ENERGY_FRACTION = 1e-3  # of a time window's energy: less is not worth a plane wave
SHARE_EXPONENT = 0.5  # evens out the shares of energy, which a slant stack shows only roughly


class SpreadFit(LocalFit):
    """Its windows come with every slowness that might be there, the cylindrical waves first."""

    def solve(self, windows: Iterable[Window]) -> Iterator[list[Solved]]:
        for window in self._scanned(windows):
            yield [self._solved(window)]

    def out_of_plane_models(self, windows: Iterable[Window]) -> Iterator[list[Solved]]:
        """The local tau-p models' plane waves alone. A window that has none needs no fit."""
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
                slownesses, shares = window.waves, self._shares(window)
                cylindrical, planes = np.split(shares, [slownesses.cylindrical])
                planes[np.argsort(-planes)[MAX_PLANE_WAVES:]] = 0
                planes[planes < MIN_ENERGY_FRACTION] = 0
                cylindrical[:] = max(cylindrical.max(), MIN_ENERGY_FRACTION)
                prior = np.sqrt(shares**SHARE_EXPONENT)
                prior[: slownesses.cylindrical] *= (
                    slownesses.prior[: slownesses.cylindrical] / slownesses.prior.max()
                )
                slownesses = replace(slownesses, prior=prior / np.linalg.norm(prior))
                yield replace(window, waves=slownesses.take(prior > 0))

    def _shares(self, window: Window) -> Array:
        # The hydrophones are enough. Ghosts and multiples are in the stack, since their delays
        # give an event's angle, which its aliases do not share.
        plan, hydrophones = self.plan, np.arange(len(window.rows) // self.measurements)
        terms = replace(plan.recorded, ghost=plan.recorded.ghost or plan.recorded.down, down=False)
        rows, sensors = window.rows[hydrophones], window.sensors[hydrophones]
        hertz, spectra = short_time_spectra(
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
        weights = self.damping[bins][:, None, rows].astype(np.float32) ** -0.5
        matrices *= weights
        return energy_shares(spectra * weights, matrices, window.waves.cylindrical)
