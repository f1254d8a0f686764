"""A shot on its way through preprocessing."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from deghost_cli.gather import Array, Gather
from deghost_cli.physics.direct_wave import Signature, direct_wave
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.physics.water import Water
from deghost_cli.recording import Recording


@dataclass(frozen=True, eq=False)
class Preprocessed:
    """A clean recording, and what was taken off it."""

    recording: Recording
    written: Array  # the receivers that get an output: not those that are dead, or to be zeroed
    faulty: Array  # true for the rows of bad channels
    altered: Array  # and for those of them that were not restored exactly
    signature: Signature | None = None  # of the direct wave, if there is one
    direct_part: Array | None = None  # what was taken off as the direct wave
    noise: Array | None = None  # and as swell and tug
    neighbours: int = 0  # shots that were near enough to help
    depth_found: bool = False  # whether the cable's depth came from the notches
    misfire: bool = False

    @classmethod
    def of(cls, recording: Recording) -> "Preprocessed":
        """With nothing taken off yet."""
        none = np.zeros(len(recording.data), bool)
        return cls(recording, recording.gather.live, none, none)

    def holding(self, data: Array, **changes: Any) -> "Preprocessed":
        return replace(self, recording=replace(self.recording, data=data), **changes)

    def measured(self, noise: bool = False) -> Array:
        """The data with its direct wave put back, and with its swell and tug too if asked."""
        parts = self.direct_part, self.noise if noise else None
        return np.asarray(sum((part for part in parts if part is not None), self.recording.data))

    def direct(self, places: Stations, water: Water) -> Array:
        """The direct wave that its signature gives at any places."""
        recording = self.recording
        if self.signature is None:
            return np.zeros((len(places), recording.data.shape[1]), np.float32)
        times, top = recording.gather.times, 1.2 * recording.band.top
        return direct_wave(self.signature, places, times, water, recording.line_source, top)

    def output(self, data: Array, depth: float | None = None) -> Gather:
        """A result as a gather: dead traces stay dead, and the receivers are at any new `depth`."""
        return self.recording.gather.holding(data * self.written[:, None]).at_depths(depth)
