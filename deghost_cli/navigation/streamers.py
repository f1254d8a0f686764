"""Receiver groups that the navigation has positioned, and the trace that each one is."""

from dataclasses import dataclass

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.geometry import continued


@dataclass(frozen=True, eq=False)
class Groups:
    streamers: Array
    channels: Array
    places: Array  # x + iy, in metres
    depths: Array  # NaN where there is none

    def __getitem__(self, rows: Array) -> "Groups":
        return Groups(*(values[rows] for values in vars(self).values()))

    @property
    def cables(self) -> list[Array]:
        """The rows of each streamer, in the order of their channels."""
        order = np.lexsort((self.channels, self.streamers))
        return np.split(order, np.flatnonzero(np.diff(self.streamers[order])) + 1)

    def of_traces(self, channels: Array) -> "Groups":
        """A group for each trace: by its channel number, or else by its order."""
        cables, count = self.cables, len(channels)
        order = np.concatenate(cables)
        distinct = len(np.unique(channels)) == count
        numbered = distinct and len(np.unique(self.channels)) == len(order)
        if numbered and np.isin(channels, self.channels).all():
            by_number = np.argsort(self.channels)
            return self[by_number[np.searchsorted(self.channels, channels, sorter=by_number)]]
        if count == len(order):
            runs = np.cumsum([len(cable) for cable in cables])[:-1]
            parts = [np.arange(count)] if distinct else np.split(np.arange(count), runs)
            ranks = [part[0] + channels[part].argsort(kind="stable").argsort() for part in parts]
            return self[order[np.concatenate(ranks)]]
        # Channels that start again with each cable, or run on from one to the next.
        restarts = np.flatnonzero(np.diff(channels) * np.sign(channels[1:2] - channels[:1]) < 0)
        parts = np.split(np.arange(count), restarts + 1)
        if len(parts) == 1 < len(cables) and not count % len(cables):
            parts = np.split(np.arange(count), len(cables))
            channels = channels if numbered else (channels - 1) % len(parts[0]) + 1
        if len(parts) != len(cables) or not all(
            self._spans(cable, channels[part]) for cable, part in zip(cables, parts, strict=True)
        ):
            raise DeghostError(
                f"the {count} channels do not match the {len(order)} receivers of the navigation"
            )
        between = [self._between(c, channels[p]) for c, p in zip(cables, parts, strict=True)]
        return Groups(*map(np.concatenate, zip(*between, strict=True)))

    def _spans(self, cable: Array, channels: Array) -> bool:
        """Whether a streamer that lists only some of its groups has one near each channel."""
        listed = self.channels[cable]
        step = np.diff(listed).max(initial=0)
        return bool(np.ptp(channels) and listed[0] - step <= channels.min()) and bool(
            channels.max() <= listed[-1] + step
        )

    def _between(self, cable: Array, channels: Array) -> tuple[Array, ...]:
        listed = self.channels[cable]
        return (
            np.full(len(channels), self.streamers[cable[0]]),
            channels,
            continued(channels, listed, self.places[cable]),
            np.interp(channels, listed, self.depths[cable]),
        )

    def end_for_end(self) -> "Groups":
        """For navigation that numbers each streamer from its other end."""
        channels = self.channels.copy()
        for cable in self.cables:
            channels[cable] = channels[cable[0]] + channels[cable[-1]] - channels[cable]
        return Groups(self.streamers, channels, self.places, self.depths)
