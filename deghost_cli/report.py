"""What a step has to say about one shot, carried from a worker to the console and the log."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any


class Level(IntEnum):
    DETAIL = 0  # routine: shown on a terminal, or with -v
    NOTE = 1  # a guess that the user should know of
    WARNING = 2


@dataclass(frozen=True)
class Remark:
    level: Level
    topic: str  # the console says each topic once, however many shots raise it
    text: str


@dataclass(frozen=True)
class BadChannel:
    row: int  # in the gather
    sensor: str
    fault: str


@dataclass(frozen=True)
class Doubt:
    """Why a result may be wrong, and what would most likely put it right."""

    text: str
    remedy: str


@dataclass
class Report:
    remarks: list[Remark] = field(default_factory=list)
    found: dict[str, float] = field(default_factory=dict)  # settings estimated, and the fit
    rows: list[dict[str, Any]] = field(default_factory=list)  # a command's own table
    bad_channels: list[BadChannel] = field(default_factory=list)
    doubts: dict[str, Doubt] = field(default_factory=dict)  # by cause

    def say(self, level: Level, text: str, topic: str | None = None) -> None:
        remark = Remark(level, topic or text, text)
        if all(earlier.topic != remark.topic for earlier in self.remarks):
            self.remarks.append(remark)

    def taken(self) -> "Report":
        """What has been said so far, which this report then forgets."""
        remarks, self.remarks = self.remarks, []
        return Report(remarks)

    def reword(self, change: Callable[[str], str]) -> None:
        """Pass the text of every remark and doubt through `change`."""
        self.remarks[:] = [replace(one, text=change(one.text)) for one in self.remarks]
        for cause, doubt in self.doubts.items():
            self.doubts[cause] = Doubt(change(doubt.text), change(doubt.remedy))

    def doubt(self, cause: str, text: str, remedy: str) -> None:
        self.doubts.setdefault(cause, Doubt(text, remedy))

    def detail(self, text: str, topic: str | None = None) -> None:
        self.say(Level.DETAIL, text, topic)

    def note(self, text: str, topic: str | None = None) -> None:
        self.say(Level.NOTE, text, topic)

    def warn(self, text: str, topic: str | None = None) -> None:
        self.say(Level.WARNING, text, topic)


def printable(text: str) -> str:
    """Text on one line, with no control characters for a terminal to obey."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
