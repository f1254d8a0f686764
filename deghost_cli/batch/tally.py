"""Bad channels and doubtful shots, counted through a run so that each is said once at its end."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from deghost_cli.gather import Array, Gather
from deghost_cli.report import Doubt, Report

LISTED = 12  # channels, or runs of shots, that a warning names; the log has them all
DONE_WITH = {"rebuild": "rebuilt", "zero": "written as zeros", "ignore": "used as they are"}


def named_channels(report: Report, numbers: Array, gather: Gather | None) -> list[dict[str, Any]]:
    """A shot's bad channels as the log has them, given the channel `numbers` in its headers."""
    if len(np.unique(numbers)) < len(numbers) or gather and gather.targets is not None:
        numbers = np.arange(len(gather.data) if gather else 0) + 1
    return [
        {
            "trace": bad.row + 1,
            "channel": int(numbers[bad.row]),
            "sensor": bad.sensor,
            "fault": bad.fault,
        }
        for bad in report.bad_channels
    ]


@dataclass
class Tally:
    """Plain lists and dictionaries, since it is kept in the resume state as JSON."""

    channels: dict[str, int] = field(default_factory=dict)  # shots, by channel and fault
    doubtful: list[int] = field(default_factory=list)
    causes: dict[str, list[Any]] = field(default_factory=dict)  # shots, and the first one's words

    def add(self, number: int, bad: list[dict[str, Any]], doubts: dict[str, Doubt]) -> None:
        for one in bad:
            sensor = "" if one["sensor"] == "p" else f"{one['sensor']} "
            name = f"{one['channel']} ({sensor}{one['fault']})"
            self.channels[name] = self.channels.get(name, 0) + 1
        self.doubtful += [number] * bool(doubts)
        for cause, doubt in doubts.items():
            words = f"in shot {number} {doubt.text}; {doubt.remedy}"
            self.causes.setdefault(cause, [0, words])[0] += 1

    def scale_channels(self, share: float) -> None:
        """For a run that goes back to a share of its shots. Only the log has each shot's own."""
        self.channels = {name: max(round(n * share), 1) for name, n in self.channels.items()}

    def warnings(self, shots: int, policy: str) -> Iterator[str]:
        if self.channels:
            worst = sorted(self.channels, key=lambda name: -self.channels[name])
            names = [
                name + f" in {self.channels[name]} of {shots} shots" * (shots > 1)
                for name in worst[:LISTED]
            ]
            more = f", and {len(worst) - LISTED} more that --log-json lists" * (len(worst) > LISTED)
            yield f"bad channels were {DONE_WITH[policy]}: {', '.join(names)}{more}"
        if self.doubtful:
            runs = ranges(self.doubtful).split(", ")
            which = ", ".join(runs[:LISTED]) + ", ..." * (len(runs) > LISTED)
            _, words = max(self.causes.values(), key=lambda cause: cause[0])
            yield f"{len(self.doubtful)} of {shots} shots are doubtful ({which}): {words}"


def ranges(numbers: list[int]) -> str:
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][-1] + 1:
            runs[-1][1:] = [number]
        else:
            runs.append([number])
    return ", ".join("-".join(map(str, run)) for run in runs)
