"""Fit windows of several cables with cylindrical waves, and the plane waves that each holds."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.multiples.crossline_stack import energy_shares, short_time_spectra
from deghost_cli.physics.ghost import response
from deghost_cli.taup.local_fit import LocalFit, WindowModel
from deghost_cli.taup.operator import PrecomputedOperator
from deghost_cli.taup.windows import Window

MAX_PLANE_WAVES = 192  # in a window, which bounds the cost of its fit
MIN_ENERGY_FRACTION = 1e-3  # of a time window's energy: less is not worth a plane wave
SHARE_EXPONENT = 0.5  # evens out the shares of energy, which a slant stack shows only roughly


class SpreadFit(LocalFit):
    """Its windows come with every slowness that might be there, the cylindrical waves first."""

    def solve(self, windows: Iterable[Window]) -> Iterator[list[WindowModel]]:
        for window in self._scanned(windows):
            yield [self._solved(window)]

    def out_of_plane_models(self, windows: Iterable[Window]) -> Iterator[list[WindowModel]]:
        """The local tau-p models' plane waves alone. A window that has none needs no fit."""
        for window in self._scanned(windows):
            planes = np.arange(len(window.slownesses.prior)) >= window.slownesses.cylindrical
            model = np.zeros((self.blocks.length, 0), np.complex64)
            if planes.any():
                model = self._solved(window).model[
                    :, np.tile(planes, 1 + self.settings.recorded.down)
                ]
            yield [
                WindowModel(replace(window, slownesses=window.slownesses.take(planes)), model, None)
            ]

    def _solved(self, window: Window) -> WindowModel:
        matrices = self.operator(window, window.sensors, self.settings.recorded).matrices
        operator = PrecomputedOperator(self.blocks, matrices)
        operator.expect(operator.expected, self.damping[:, window.rows])
        return self.solve_window(window, operator, None)

    def _scanned(self, windows: Iterable[Window]) -> Iterator[Window]:
        for window in windows:
            if self.live[window.rows].any():
                slownesses, shares = window.slownesses, self._shares(window)
                cylindrical, planes = np.split(shares, [slownesses.cylindrical])
                planes[np.argsort(-planes)[MAX_PLANE_WAVES:]] = 0
                planes[planes < MIN_ENERGY_FRACTION] = 0
                cylindrical[:] = max(cylindrical.max(), MIN_ENERGY_FRACTION)
                prior = np.sqrt(shares**SHARE_EXPONENT)
                prior[: slownesses.cylindrical] *= (
                    slownesses.prior[: slownesses.cylindrical] / slownesses.prior.max()
                )
                slownesses = replace(slownesses, prior=prior / np.linalg.norm(prior))
                yield replace(window, slownesses=slownesses.take(prior > 0))

    def _shares(self, window: Window) -> Array:
        # The hydrophones are enough. Ghosts and multiples are in the stack, since their delays
        # give an event's angle, which its aliases do not share.
        settings, hydrophones = self.settings, np.arange(len(window.rows) // self.measurements)
        terms = replace(
            settings.recorded, ghost=settings.recorded.ghost or settings.recorded.down, down=False
        )
        rows, sensors = window.rows[hydrophones], window.sensors[hydrophones]
        hertz, spectra = short_time_spectra(
            self.signal[:, rows] * self.mask[:, rows].astype(np.float32),
            self.base.dt,
            settings.width / settings.water.velocity,
            settings.high,
        )
        reference = float(sensors.positions[:, 2].mean())
        self.require(
            len(hertz) * len(window.slownesses.prior) * max(len(sensors), 2 * spectra.shape[1])
        )
        matrices = response(
            2j * np.pi * hertz, sensors, window.slownesses, terms, settings.water, reference
        )
        bins = np.searchsorted(self.blocks.hertz, hertz).clip(max=len(self.damping) - 1)
        weights = self.damping[bins][:, None, rows].astype(np.float32) ** -0.5
        matrices *= weights
        return energy_shares(spectra * weights, matrices, window.slownesses.cylindrical)
