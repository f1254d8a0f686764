"""Water depths that the user supplies, on the map or by shot."""

from dataclasses import dataclass

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.geometry import inline_crossline
from deghost_cli.multiples.bathymetry import continued, despiked
from deghost_cli.physics.water_layer import Bathymetry
from deghost_cli.recording import Recording
from deghost_cli.report import Report

MAX_MISSED_SHOTS = 20  # past a table's end, to which its last depth still applies
MAX_SOUNDING_DISTANCE = 2, 20  # water depths, plus wavelengths, from the gun to the nearest one


@dataclass(frozen=True, eq=False)
class Soundings:
    name: str
    places: Array  # (n, 2) on the map, or (n, 1) with shot numbers in order
    depths: Array

    def under(self, recording: Recording, report: Report) -> Bathymetry:
        """The profile along a shot's spread."""
        gather = recording.gather
        bed = (
            self._by_shot(gather.number)
            if self.places.shape[1] == 1
            else self._by_map(recording, report)
        )
        x = recording.receivers.positions[:, 0]
        if (above := bed.at(x) < gather.receivers[:, 2] - 1).any():
            raise DeghostError(
                f"{self.name} has a water depth of {bed.at(x)[above].min():g} m, which is above "
                "the cable; correct the table, or give `water_depth` auto in its place"
            )
        return bed

    def _by_shot(self, number: int) -> Bathymetry:
        shots = self.places[:, 0]
        if not shots[0] - MAX_MISSED_SHOTS <= number <= shots[-1] + MAX_MISSED_SHOTS:
            raise DeghostError(
                f"{self.name} has only shots {shots[0]:g} to {shots[-1]:g}; give `bathymetry` a "
                "table with this one, or give `water_depth` auto in its place"
            )
        return Bathymetry.flat(float(np.interp(number, shots, self.depths)))

    def _by_map(self, recording: Recording, report: Report) -> Bathymetry:
        wavelength = recording.wavelength
        x, y = inline_crossline(self.places - recording.gather.sources[0, :2], recording.axis).T
        nearest = int(np.argmin(np.hypot(x, y)))
        ends = np.percentile(np.r_[0, recording.receivers.positions[:, 0]], [0, 100])
        reach = (
            MAX_SOUNDING_DISTANCE[0] * self.depths[nearest] + MAX_SOUNDING_DISTANCE[1] * wavelength
        )
        beside = abs(y) < reach
        if not (beside.any() and x[beside].min() < reach and x[beside].max() > -reach):
            raise DeghostError(
                f"the nearest sounding in {self.name} is {np.hypot(x, y)[nearest]:.0f} m from the "
                "source; give `bathymetry` a table in the headers' coordinates, in metres"
            )
        # Of a grid, or of several sail lines, each segment takes what is nearest to the spread.
        rows = np.flatnonzero(beside)
        segments = np.unique(np.floor(x[rows] / reach), return_inverse=True)[1]
        least = np.full(segments.max() + 1, np.inf)
        np.minimum.at(least, segments, abs(y[rows]))
        rows = rows[abs(y[rows]) < least[segments] + max(wavelength, reach / 10)]
        rows = rows[np.argsort(x[rows], kind="stable")]
        first, last = np.searchsorted(x[rows], ends + [-2 * reach, 2 * reach])
        rows = rows[max(first - 1, 0) : last + 1]
        return continued(x[rows], despiked(self.depths[rows], report), wavelength)
