"""Whether pieces were processed alike, and the one file header that stands for them all."""

import re
from collections.abc import Sequence
from dataclasses import replace

from deghost_cli.errors import DeghostError
from deghost_cli.intake.pieces import Piece
from deghost_cli.report import Report
from deghost_cli.segy import history
from deghost_cli.segy.entry import Entry, last_piece
from deghost_cli.segy.layout import Layout

# These leave the samples as they were recorded.
HEADERS_ONLY = ("join", "geometry", "synth")
# Options that make another wavefield, and not just another estimate of the same one.
DECISIVE = ("--side", "--field", "--mode", "--imaging", "--output-depth", "--deghost")


def is_image(piece: Piece) -> bool:
    return any(entry.command == "migrate" for entry in piece.entries)


def shots_of(piece: Piece) -> range | None:
    """The shots that the last command to pick any was given."""
    entry = last_piece(piece.entries)
    return entry.shots if entry else None


def _steps(piece: Piece) -> list[tuple[str, dict[str, str]]]:
    """The commands that changed the samples, each with its options but for --shots."""
    return [
        (entry.command, dict(re.findall(r"(--\S+)((?: (?!--)\S+)*)", entry.options)))
        for entry in map(Entry.for_all_shots, piece.entries)
        if entry.command not in HEADERS_ONLY
    ]


def _removed(piece: Piece) -> str:
    gone = sorted(name for entry in piece.entries for name in entry.removed)
    return ", ".join(gone).replace("-", " ") or "nothing"


def check_alike(pieces: Sequence[Piece], force: bool, report: Report) -> None:
    """Later commands act on the history, so one history must be true of every piece."""
    told = [piece for piece in pieces if piece.has_history]
    for piece in told[1:]:
        its, ours = _steps(piece), _steps(told[0])
        names = [", ".join(name for name, _ in steps) or "nothing" for steps in (its, ours)]
        differences = [(True, f"has been through {names[0]}, not {names[1]}")] * (
            names[0] != names[1]
        )
        for (name, one), (_, other) in zip(its, ours, strict=False):
            for flag in sorted((one.keys() | other.keys()) - {"--output-format", "--on-error"}):
                if one.get(flag) != other.get(flag):
                    a, b = (
                        flag + each[flag] if flag in each else f"no {flag}" for each in (one, other)
                    )
                    differences.append((flag in DECISIVE, f"had {a} in {name}, not {b}"))
        if _removed(piece) != _removed(told[0]):
            differences.append((True, f"had {_removed(piece)} removed, not {_removed(told[0])}"))
        if differences:
            decisive, what = max(differences, key=lambda difference: difference[0])
            said = f"{piece.name}: does not match {told[0].name}: its history says that it {what}"
            if decisive and not force:
                raise DeghostError(f"{said}; process them alike, or give --force")
            report.warn(f"{said}; the output has the history of one piece", "histories")


def shared_layout(pieces: Sequence[Piece]) -> Layout:
    """The first piece's, with a history that no longer names that piece's own shots."""
    layout, own = pieces[0].layout, pieces[0].entries
    others = {piece.entries for piece in pieces if piece.has_history}
    entries = [one if all(one in each for each in others) else one.for_all_shots() for one in own]
    if entries == list(own):
        return layout
    cards = [
        card[:4].ljust(len(card)) if re.match(r".{4}DEGHOST[:+] ", card) else card
        for card in history.cards(layout.text)
    ]
    text = "".join(cards).encode(history.codec(layout.text))
    in_stanza = not history.entries(layout.text, ())
    foreign = [s for s in history.whole_stanzas(layout.stanzas) if not history.entries(b"", (*s,))]
    stanzas = tuple(block for stanza in foreign for block in stanza)
    for entry in entries:
        text, stanzas = history.recorded(text, stanzas, str(entry), in_stanza)
    return replace(layout, text=text, stanzas=stanzas)
