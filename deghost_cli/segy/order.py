"""Whether a command can follow those in a file's history."""

from collections.abc import Mapping, Sequence
from typing import Any

from deghost_cli.removed import BUBBLES, GHOSTS, MULTIPLES, SIGNATURE
from deghost_cli.report import Report
from deghost_cli.segy import history
from deghost_cli.segy.entry import Entry, last_piece, removed_by
from deghost_cli.segy.layout import Layout

DEGHOST_FIRST = "run deghost-kw or adaptive with --side both first"
# The values of --field that leave out the up-going primaries.
PARTIAL_FIELDS = {
    "multiples": "the multiples",
    "ghost": "the ghost",
    "down": "the down-going field",
    "reference": "the direct wave",
}


def check_order(
    command: str, settings: Mapping[str, Any], earlier: frozenset[str], name: str, report: Report
) -> None:
    """Warn where the input, which is without what is `earlier`, cannot be what a command needs."""
    now, given = removed_by(command, {**settings, "removed": None}), bool(settings.get("wavelet"))

    def warn(text: str) -> None:
        report.warn(f"{name}: its history says that {text}")

    def require_deghosted(sides: list[str], remedy: str) -> None:
        left = [side for side in sides if GHOSTS[side] not in earlier | now]
        if left and earlier.isdisjoint(GHOSTS.values()):
            report.note(
                f"{name}: its history does not show that the ghosts are gone; if they are not, "
                f"{remedy}, and if they are, give --removed"
            )
        elif left:
            warn(f"the {left[0]} ghost is still there; {remedy}")

    for side, ghost in GHOSTS.items():
        if ghost in earlier & now and command == "separate":
            warn(f"the {side} ghost is already gone, and taking it off twice spoils the data")
        elif ghost in earlier & now:
            warn(f"the {side} ghost is already gone, so it is not taken off again")
    if given and SIGNATURE in earlier and command in ("designature", "demultiple", "migrate"):
        warn(
            "a signature is already gone"
            + (", so --wavelet is not used" if command == "migrate" else "; omit --wavelet")
        )
    elif given and BUBBLES in earlier and command in ("designature", "demultiple", "migrate"):
        warn("the bubbles are already gone, so --wavelet must not hold them, or they come back")
    elif command == "designature" and not earlier.isdisjoint(now | {SIGNATURE}):
        warn("a signature or its bubbles are already gone; use the data from before that")
    if command == "designature" or command == "wavelet" and settings.get("method") == "sea-bed":
        # A given signature may hold the source's ghost.
        require_deghosted(["receiver", "source"][: 2 - given], DEGHOST_FIRST)
    if MULTIPLES["all"] in now:
        require_deghosted(["receiver", "source"], DEGHOST_FIRST)
    if command == "migrate":
        require_deghosted(["receiver"], "run deghost-kw, adaptive or separate first")
    needs_multiples = now & {*MULTIPLES.values()} or settings.get("mode") in ("multiples", "both")
    if needs_multiples and earlier & {*MULTIPLES.values()}:
        warn(f"multiples are already gone, and {command} needs them; use the data from before that")


def check_primaries(
    command: str, settings: Mapping[str, Any], steps: Sequence[Entry], name: str, report: Report
) -> None:
    """Warn if one of the input's `steps` left out the primaries that a command needs."""
    if command == "wavelet" or settings.get("mode") == "multiples":
        return
    if command == "designature" and settings.get("wavelet"):  # a given filter suits any field
        return
    for step in steps:
        if (field := step.settings.get("field")) in PARTIAL_FIELDS:
            report.warn(
                f"{name}: its history says that it holds only {PARTIAL_FIELDS[field]}, from "
                f"{step.command} --field {field}, and {command} needs the primaries; use the data "
                "from before that"
            )


def check_whole(layout: Layout, name: str, report: Report) -> None:
    """Warn if a method that draws on a shot's neighbours is given a piece of a line."""
    piece = last_piece(history.steps(layout))
    if piece and not (piece.line and piece.shots == piece.line):
        report.warn(
            f"{name}: is a piece of a line, from {piece.command} --shots, so the shots at its ends "
            "lack their neighbours and will leave seams; join the pieces first, and give --shots "
            "to this command"
        )
