"""One step of a file's history: the command, for people, and what it removed, for programs."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from deghost_cli.report import Report

DIRECT_WAVE, SIGNATURE = "direct-wave", "signature"
GHOSTS = {"receiver": "receiver-ghost", "source": "source-ghost"}
_PARTS = re.compile(r"(\S*) ?(\S*) ?(.*?)(?: # removed: ([a-z -]+))?", re.DOTALL)


@dataclass(frozen=True)
class Entry:
    version: str
    command: str
    options: str
    removed: frozenset[str] = frozenset()

    def __str__(self) -> str:
        words = " ".join(filter(None, (self.version, self.command, self.options)))
        return words + f" # removed: {' '.join(sorted(self.removed))}" * bool(self.removed)

    @staticmethod
    def read(text: str) -> "Entry":
        parts = _PARTS.fullmatch(text)
        assert parts
        version, command, options, removed = parts.groups()
        if removed:
            return Entry(version, command, options, frozenset(removed.split()))
        # Format 1 has only the options, and they were all spelled out.
        given = re.findall(r"(?:^| )--([a-z-]+)(?: (?!--)(\S+))?", options)
        settings = {name.replace("-", "_"): value or True for name, value in given}
        return Entry(version, command, options, removed_by(command, settings))


def removed_by(command: str, settings: Mapping[str, Any]) -> frozenset[str]:
    """What a command takes off the data under some settings."""
    field, side = settings.get("field"), settings.get("side")
    deghosts = command in ("deghost-kw", "deghost-xw", "adaptive")
    demultiples = command == "demultiple" and field != "data"
    gone = set()
    if (deghosts or demultiples) and settings.get("direct_wave") == "remove":
        gone.add(DIRECT_WAVE)
    if deghosts or demultiples and settings.get("deghost"):
        gone |= {ghost for name, ghost in GHOSTS.items() if side in (name, "both")}
    if command == "separate" and field in ("up", "both"):
        gone.add(GHOSTS["receiver"])
    if command == "designature" or demultiples and settings.get("wavelet"):
        gone.add(SIGNATURE)
    return frozenset(gone)


def check_twice(earlier: frozenset[str], now: frozenset[str], name: str, report: Report) -> None:
    for side, ghost in GHOSTS.items():
        if ghost in earlier & now:
            report.warn(
                f"{name}: its history says that the {side} ghost is already gone, "
                "and taking it off twice spoils the data"
            )


def check_for_designature(earlier: frozenset[str], name: str, given: bool, report: Report) -> None:
    """Say what a file's history has against taking off a signature, which may be `given`."""
    # A given signature may hold the source's ghost.
    left = [side for side in ("receiver", "source")[: 2 - given] if GHOSTS[side] not in earlier]
    if earlier.isdisjoint(GHOSTS.values()):
        report.note(
            f"{name}: its history does not show that the ghosts are gone; if they are not, "
            "run deghost-kw or adaptive with --side both first"
        )
    elif left:
        report.warn(
            f"{name}: its history says that the {left[0]} ghost is still there; "
            "deghost it with --side both"
        )
    if given and SIGNATURE in earlier:
        report.warn(f"{name}: its history says that a signature is already gone; omit --wavelet")
