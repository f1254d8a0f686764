"""One step of a file's history: the command, for people, and what it removed, for programs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from deghost_cli.removed import BUBBLES, DIRECT_WAVE, GHOSTS, MULTIPLES, NAMES, SIGNATURE

DEGHOSTING = "deghost-kw", "deghost-xw", "adaptive"
_SHOTS = re.compile(r"(?:^| )--shots (-?\d*):(-?\d*):(\d+)(?: of (-?\d+):(-?\d+))?")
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

    @property
    def shots(self) -> range | None:
        """Those that --shots picked, as far as the line is known to have them."""
        if not (found := _SHOTS.search(self.options)):
            return None
        # With no first shot, a step counts from the file's own, which may be at either end.
        if not found[1] and found[3] != "1":
            return None
        line, step = self.line or range(-(2**31), 2**31), int(found[3])
        first = int(found[1] or line.start)
        first += max(-((first - line.start) // step), 0) * step
        return range(first, min(int(found[2] or 2**31) + 1, line.stop), step)

    @property
    def line(self) -> range | None:
        """The shots of the file that --shots picked from."""
        found = _SHOTS.search(self.options)
        return range(int(found[4]), int(found[5]) + 1) if found and found[4] else None

    @property
    def settings(self) -> dict[str, Any]:
        """The options, under their settings' names. A flag is True, and any other value is text."""
        given = re.findall(r"(?:^| )--([a-z-]+)(?: (?!--)(\S+))?", self.options)
        return {name.replace("-", "_"): value or True for name, value in given}

    def for_all_shots(self) -> "Entry":
        return replace(self, options=_SHOTS.sub("", self.options).strip())

    @staticmethod
    def read(text: str) -> "Entry":
        parts = _PARTS.fullmatch(text)
        assert parts
        version, command, options, removed = parts.groups()
        # Format 1 has only the options, all spelled out. Earlier releases named no multiples, nor
        # the ghost that demultiple's second sensor took, and called the bubbles a signature.
        gone = removed_by(command, Entry(version, command, options).settings)
        if removed:
            stated = frozenset(removed.split()) - ({SIGNATURE} if BUBBLES in gone else set())
            gone = stated | gone & {BUBBLES, GHOSTS["receiver"], *MULTIPLES.values()}
        return Entry(version, command, options, gone)


def of_line(extent: tuple[int, int] | None) -> str:
    """What follows --shots in an entry."""
    return " of {}:{}".format(*extent) if extent else ""


def last_piece(entries: Sequence[Entry]) -> Entry | None:
    """The last step that was given only some of a line's shots."""
    return next((entry for entry in entries[::-1] if _SHOTS.search(entry.options)), None)


def removed_by(command: str, settings: Mapping[str, Any]) -> frozenset[str]:
    """What a command takes off the data under some settings."""
    field, side = settings.get("field"), settings.get("side")
    deghosts = command in DEGHOSTING
    demultiples = command == "demultiple" and field != "data"
    gone = {name for name in _words(settings.get("removed")) if name in NAMES}
    if (deghosts or demultiples) and settings.get("direct_wave") == "remove":
        gone.add(DIRECT_WAVE)
    if deghosts or demultiples and settings.get("deghost"):
        gone |= {ghost for name, ghost in GHOSTS.items() if side in (name, "both")}
    dual = any(settings.get(name) for name in ("dual", "vz", "pn", "under"))
    if command == "separate" and field in ("up", "both") or demultiples and dual:
        gone.add(GHOSTS["receiver"])
    if command == "designature":
        gone.add(BUBBLES if settings.get("debubble_only") else SIGNATURE)
    if demultiples and settings.get("wavelet"):
        gone |= {SIGNATURE, GHOSTS["source"]}
    off = set(_words(settings.get("reflectivity"))) in ({"0"}, {"0.0"})
    if demultiples and field in ("primaries", None) and not (off or settings.get("orders")):
        gone.add(MULTIPLES.get(settings.get("multiples") or "water-layer", MULTIPLES["all"]))
    return frozenset(gone)


def _words(value: Any) -> list[str]:
    """The parts of a setting that is a tuple, or is spelled as the history spells one."""
    return list(map(str, value)) if isinstance(value, tuple) else str(value).split(":")
