"""The navigation's receiver groups for each shot, the way round that its traces have them."""

from dataclasses import replace

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.navigation.streamers import Groups
from deghost_cli.physics.water import Water
from deghost_cli.segy.arrivals import Arrivals
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.line import Line
from deghost_cli.segy.offsets import channel_numbers


class Surveyed:
    """A recorder and a navigation system may number a streamer from opposite ends."""

    def __init__(self, line: Line):
        self.line = line
        self._reversed: bool | None = None
        self._last: Groups | None = None  # that matched, from its source

    def matched(self, groups: Groups | None, traces: Traces, source: complex) -> Groups:
        if groups is None or not len(groups.channels):
            raise DeghostError("the navigation has no receiver positions for this line")
        channels = channel_numbers(self.line.dialect, traces.headers)
        if self._last and len(groups.cables) < len(self._last.cables):
            shot = self.line.dialect.column(traces.headers, "shot")[0]
            self.line.report.warn(
                f"the navigation lacks a streamer at shot {shot}; such shots take the receivers of "
                "the one before",
                "lacks a streamer",
            )
            groups = replace(self._last, places=self._last.places + source)
        stated, other = groups.of_traces(channels), groups.end_for_end().of_traces(channels)
        self._last = replace(groups, places=groups.places - source)
        if self._reversed is None:
            self._reversed = self._judged(traces, stated, other, source)
            if self._reversed:
                self.line.report.warn(
                    "the navigation numbers its receivers from the other end of the cable than "
                    "the traces do, and is turned round; --first-channel overrides this"
                )
        return other if self._reversed else stated

    def _judged(
        self, traces: Traces, stated: Groups, other: Groups, source: complex
    ) -> bool | None:
        """By the user's word, the first arrivals or the headers' offsets; None if none tells."""
        dialect, head = self.line.dialect, traces.headers
        ours, theirs = (abs(one.places - source) for one in (stated, other))
        cable = stated.cables[0]
        if end := dialect.options.first_channel:
            return bool(ours[cable[0]] > ours[cable[-1]]) != (end == "far")
        data, delay = np.nan_to_num(traces.data, posinf=0, neginf=0), dialect.delay(traces)
        arrivals = Arrivals(data, self.line.reader.dt, delay, Water().velocity)
        rises = [arrivals.moveout(one).rises for one in (ours, theirs)]
        if rises[0] != rises[1]:
            return rises[1]
        offsets = abs(dialect.length(head, "offset"))
        if np.ptp(offsets):
            return bool(abs(theirs - offsets).sum() < abs(ours - offsets).sum() / 2)
        return None
