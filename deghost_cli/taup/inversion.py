"""The way in to the tau-p inversion: fit a recording, and predict any field from its model.

Deghosting is a fit with the ghost in the operator, and a prediction without it:

    Inversion(recording, Terms(ghost=True), ghost=model).predict([UP], report)

`taup.fista` has the objective, `taup.operator` the operator, and `taup.settings` the numbers.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from deghost_cli.gather import Array
from deghost_cli.geometry import cable_spacing
from deghost_cli.physics.ghost import Ghost, Terms
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.taup.local_fit import LocalFit, WindowModel
from deghost_cli.taup.settings import PATCH_SIDE, Layout, solver_settings
from deghost_cli.taup.size import check_unbroken
from deghost_cli.taup.windows import Window, cable_windows, patch_windows

UP = Terms()
MAX_PRECURSOR_GAIN = 1000  # of the output over the data so far, once a trace has reached its peak
NEAR_WAVELENGTHS = 3  # from the source, within which a cylindrical wave's amplitude levels off


def recorded_terms(recording: Recording, source_ghost: bool = False) -> Terms:
    """Pressure alone leans on the ghost model; two measurements need none."""
    return Terms(ghost=not recording.dual, down=recording.dual, source_ghost=source_ghost)


def spreading_gain(recording: Recording) -> Array:
    """The root of time, which makes a point source's waves spread as a line source's do."""
    times = recording.gather.times
    if recording.line_source:
        return np.ones(len(times), np.float32)
    return np.sqrt(np.hypot(times, NEAR_WAVELENGTHS / recording.band.high), dtype=np.float32)


class Inversion:
    """A recording's local tau-p model, ready to predict at `targets`: by default, its receivers."""

    LAYOUT: Layout = "cable"

    def __init__(
        self,
        recording: Recording,
        recorded: Terms,
        targets: Stations | None = None,
        ghost: Ghost | None = None,
        **needs: Any,
    ):
        """`needs` are the keywords of `solver_settings`."""
        recording = recording.under(ghost) if ghost else recording
        self.recording, self.in_place = recording, targets is None
        self.targets = recording.receivers if targets is None else targets
        self.notched = recorded.ghost or recorded.source_ghost or self.LAYOUT == "varying"
        if self.LAYOUT in ("patch", "spread"):
            check_unbroken(recording)
        self.settings = solver_settings(
            recording, recorded, self.targets, self.LAYOUT, ghost, **needs
        )

    def windows(self) -> Iterator[Window]:
        recording = self.recording
        cables = recording.cables()
        for rows, outputs in zip(cables, self._outputs(cables), strict=True):
            yield from cable_windows(
                rows,
                recording.sensors,
                outputs,
                self.targets,
                width=self.settings.width,
                height=self.settings.height,
                hertz=self.settings.hertz,
                velocity=recording.velocity,
                overlap=self.settings.overlap,
                radial=self.LAYOUT == "cable",
                hyperbolic=self.settings.hyperbolic,
                grazing=self.settings.grazing,
            )

    def _outputs(self, cables: list[Array]) -> list[Array]:
        """The targets that each cable answers for: its own, or else those it is nearest to."""
        places = self.targets.positions
        if self.in_place:
            return [rows[0] for rows in cables]
        x, y = self.recording.sensors.positions[:, :2].T
        apart = [
            abs(
                places[:, 1]
                - np.interp(places[:, 0], *np.array(sorted(zip(x[c[0]], y[c[0]], strict=True))).T)
            )
            + 1e-3 * abs(places[:, 0] - places[:, 0].clip(x[c[0]].min(), x[c[0]].max()))
            for c in cables
        ]
        nearest = np.argmin(apart, axis=0)
        return [np.flatnonzero(nearest == n) for n in range(len(cables))]

    @cached_property
    def gain(self) -> Array:
        if self.LAYOUT != "cable":
            return np.ones(len(self.recording.gather.times), np.float32)
        return spreading_gain(self.recording)

    @cached_property
    def fit(self) -> LocalFit:
        recording = self.recording
        return LocalFit(recording, recording.data * self.gain, self.settings)

    def solve(self) -> Iterator[list[WindowModel]]:
        return self.fit.solve(self.windows())

    def predict(
        self,
        wanted: Sequence[Terms],
        report: Report,
        passed: float = 0.5,
        where: Sequence[Array] | None = None,
        solved: Iterable[list[WindowModel]] | None = None,
    ) -> list[Array]:
        """Above the band there is only faint noise; `passed` of it goes through as it is.

        `solved` is what `solve` gave, for a caller that has already asked it.
        """
        fit, groups = self.fit, self.solve() if solved is None else solved
        fields = fit.predict(groups, len(self.targets), wanted, passed * self.in_place, where)
        report.found["fit_db"] = round(fit.fit, 1)
        fields = [field / self.gain for field in fields]
        if self.in_place and self.notched:
            fields = [without_precursors(field, self.recording) for field in fields]
        return fields

    def predict_some(self, rows: Array, wanted: Terms, report: Report) -> Array:
        """One field, from only the windows that serve the targets in the mask `rows`."""
        solved = self.fit.solve(window for window in self.windows() if rows[window.outputs].any())
        own = Report()
        field = self.predict([wanted], own, solved=solved)[0] * rows[:, None]
        report.found.setdefault("fit_db", own.found["fit_db"])
        return np.asarray(field)


class Inversion3D(Inversion):
    """Several cables fitted together, with waves from every azimuth."""

    LAYOUT: Layout = "patch"

    def windows(self) -> Iterator[Window]:
        recording = self.recording
        return patch_windows(
            recording.cables(),
            recording.sensors,
            self.targets,
            channels=PATCH_SIDE,
            abreast=PATCH_SIDE,
            height=self.settings.height,
            hertz=self.settings.hertz,
            velocity=recording.velocity,
        )


def dimensions(recording: Recording, choice: str, report: Report) -> type[Inversion]:
    """3D where the cables are close enough to sample the waves between them. Says which."""
    gather = recording.gather
    count, spacing = len(recording.cables()), cable_spacing(gather)
    if not np.isfinite(spacing):
        return Inversion
    wavelength = recording.wavelength
    close = spacing <= wavelength and count >= 4 and not recording.line_source
    if close if choice == "auto" else choice == "together":
        report.note(
            f"{count} cables {spacing:.3g} m apart are used together, in 3D; `cables` chooses",
            "together",
        )
        return Inversion3D
    why = f" (3D needs four, within {wavelength:.0f} m of each other)" * (not close)
    report.note(
        f"{count} cables {spacing:.3g} m apart are taken one by one, in 2D{why}; `cables` chooses",
        "apart",
    )
    return Inversion


def without_precursors(field: Array, recording: Recording) -> Array:
    """Mute a field wherever its trace has recorded next to nothing yet.

    A ghost follows its primary, so nothing can arrive before the data does. What is there was
    spread by the filling of notches.
    """
    step = max(1, int(1 / (recording.band.high * recording.gather.dt)))
    before, after = (_peaks(part, step) for part in (recording.data[: len(field)], field))
    arrived = np.maximum.accumulate(ndimage.maximum_filter1d(before, 5), axis=1)
    limit = arrived * (1 + MAX_PRECURSOR_GAIN * (arrived / (arrived[:, -1:] + 1e-30)))
    gain = np.minimum(limit / (ndimage.maximum_filter1d(after, 3) + 1e-30), 1)
    gain[~before.any(axis=1)] = 1
    gain = ndimage.uniform_filter1d(np.repeat(gain, step, axis=1)[:, : field.shape[1]], 2 * step)
    return np.asarray(field * gain, np.float32)


def _peaks(traces: Array, step: int) -> Array:
    """The greatest size in each run of `step` samples. `reduceat` is slow on such short runs."""
    peaks = abs(traces[:, ::step])
    for offset in range(1, step):
        later = abs(traces[:, offset::step])
        np.maximum(peaks[:, : later.shape[1]], later, out=peaks[:, : later.shape[1]])
    return np.asarray(peaks)


def on_datum(recording: Recording, depth: float | None) -> Stations | None:
    """The receivers moved to the output depth, if there is one."""
    receivers = recording.receivers
    if depth is None:
        return None
    return receivers.moved(np.c_[receivers.positions[:, :2], np.full(len(receivers), depth)])
