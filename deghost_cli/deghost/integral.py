"""A recording as the two boundary values that Green's theorem needs."""

from dataclasses import replace

import numpy as np
from scipy import fft

from deghost_cli.deghost.receiver_side import require_flat
from deghost_cli.dsp.fourier import DampedFFT
from deghost_cli.dsp.tapers import ramp
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.geometry import arc_length, cell_sizes, inline_crossline, surface_gradient
from deghost_cli.physics.fk_filters import double_dirichlet_vz
from deghost_cli.physics.surface_integral import Surface, surface_integral
from deghost_cli.physics.water import Water
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.taup.inversion import Inversion, Inversion3D, recorded_terms

OFF_GRID = 0.25  # the rms, in cells, by which receivers may stray from an even grid


class Boundary:
    """P and its derivative on one cable (2D) or on all of them (3D). Dead traces are left out."""

    def __init__(self, recording: Recording, water: Water, areal: bool):
        count = recording.count
        p, motion = recording.data[:count], _motion(recording, water, areal)
        self.vertical = not recording.sensors.axes[:, :2].any()
        live = p.any(axis=1) & (motion.any(axis=1) | (not motion.any()))
        gather = recording.gather.take(np.flatnonzero(live))
        points = recording.receivers.positions[live]
        slopes = surface_gradient(gather, points[:, 2])
        curvatures = sum(surface_gradient(gather, slopes[:, k])[:, k] for k in (0, 1))
        self.across = np.array([1, areal, 1])  # a 2D problem lies in the cable's own plane
        self.surface = Surface(
            points * self.across,
            inline_crossline(slopes, recording.axis),
            np.asarray(curvatures),
            cell_sizes(gather, areal),
            not areal,
        )
        self.velocity, self.samples = water.velocity, p.shape[1]
        nfft = fft.next_fast_len(self.samples * 3 // 2, real=True)
        self.transform = DampedFFT(nfft, gather.dt, 4.0, 1.25 * recording.band.top)
        self.s = self.transform.s
        fade = ramp(self.samples, 0, 8)
        self.p, self.motion = (
            np.ascontiguousarray(self.transform.forward(part[live] * fade).T)
            for part in (p, motion)
        )

    def traces(self, spectra: Array) -> Array:
        edge = ramp(len(self.s), 0, len(self.s) // 10)
        return self.transform.inverse(spectra.T * edge, self.samples)

    def integral(self, targets: Array, aperture: float = np.inf) -> Array:
        return surface_integral(
            self.s,
            self.surface,
            self.p,
            self.motion,
            self.vertical,
            targets * self.across,
            self.velocity,
            aperture,
        )


def _motion(recording: Recording, water: Water, areal: bool) -> Array:
    """Impedance times velocity at the hydrophones: measured, or else worked out."""
    if recording.sensors.axes.any():
        return recording.data[recording.count :]
    receivers = recording.receivers
    if recording.dual:
        geophones = replace(receivers, axes=receivers.axes + [0, 0, 1])
        terms = recorded_terms(recording)
        field = (Inversion3D if areal else Inversion)(recording, terms, geophones)
        return field.predict([terms], Report())[0]
    require_flat(recording, "the integral from pressure alone; use `method` fit")
    rows, spacing = _grid(recording)
    motion = np.zeros_like(recording.data)
    motion[rows] = double_dirichlet_vz(
        recording.data[rows],
        spacing,
        recording.gather.dt,
        receivers.positions[:, 2].mean(),
        water,
    )
    return motion


def _grid(recording: Recording) -> tuple[Array, tuple[float, float]]:
    """The rows as (cable, receiver), and their spacing across and along the cables."""
    places = recording.receivers.positions
    cables = sorted((rows for (rows,) in recording.cables()), key=lambda r: places[r, 1].mean())
    if len(cables) == 1:
        return cables[0][None], (1.0, arc_length(places[cables[0]])[-1] / (len(cables[0]) - 1))
    if len({len(rows) for rows in cables}) == 1:
        rows = np.array([rows[np.argsort(places[rows, 0])] for rows in cables])
        x, y = places[rows, 0], places[rows, 1]
        across, along = np.diff(y, axis=0).mean(), np.diff(x, axis=1).mean()
        index = np.indices(rows.shape)
        if max((y / across - index[0]).std(), (x / along - index[1]).std()) < OFF_GRID:
            return rows, (float(across), float(along))
    raise DeghostError(
        "from pressure alone the 3D integral needs cables that are alike, abreast and evenly "
        "spaced; use `method` fit"
    )
