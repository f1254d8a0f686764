"""Processing history in the text headers.

An entry goes on free cards of the main header as `Cnn DEGHOST: text`, running on with
`Cnn DEGHOST+ text`. When they are full it goes, in the same form, into a Processing History
stanza. That is the last resort because ObsPy refuses files with extended text headers.
"""

import re

from deghost_cli.report import Report
from deghost_cli.segy.layout import TEXT, Layout

CARD, ROOM = 80, 67
STANZA = "((SEG: Processing History ver 1.0))"
_FREE = re.compile(r"(C ?\d{0,2})?[\s\0]*")
_OURS = re.compile(r".{4}DEGHOST([:+]) (.*)", re.DOTALL)


def codec(block: bytes) -> str:
    """EBCDIC or ASCII, by which kind of space, capital and digit is the commoner."""
    plain = b" C0123456789"
    ascii_, ebcdic = (
        sum(map(block.count, marks)) for marks in (plain, plain.decode().encode("cp037"))
    )
    return "latin-1" if ascii_ > ebcdic else "cp037"


def cards(block: bytes) -> list[str]:
    text = block.decode(codec(block))
    return [text[start : start + CARD] for start in range(0, len(text), CARD)]


def entries(text: bytes, stanzas: tuple[bytes, ...]) -> list[str]:
    found: list[str] = []
    for card in (card for block in (text, *stanzas) for card in cards(block)):
        if match := _OURS.fullmatch(card):
            if match[1] == "+" and found:
                found[-1] += match[2]
            else:
                found.append(match[2])
    return [entry.rstrip() for entry in found]


def recorded(
    text: bytes, stanzas: tuple[bytes, ...], entry: str, in_stanza: bool = False
) -> tuple[bytes, tuple[bytes, ...]]:
    """The text headers with one more entry. The user's own cards stay as they are."""
    entry = "".join(c if " " <= c <= "~" else c.encode("unicode_escape").decode() for c in entry)
    lines = [
        f"DEGHOST{'+' if start else ':'} {entry[start : start + ROOM]}".ljust(CARD - 4)
        for start in range(0, len(entry), ROOM)
    ]
    main = cards(text) if any(text) else _new_cards()
    # EBCDIC is what readers expect, but text beyond ASCII is only safe in its own bytes.
    encoding = "cp037" if text.isascii() else codec(text)
    ours = [n for n, card in enumerate(main) if _OURS.fullmatch(card)]
    free = [n for n, card in enumerate(main) if _FREE.fullmatch(card) and n > max(ours, default=-1)]
    if not in_stanza and len(lines) <= len(free) and not entries(b"", stanzas):
        for n, line in zip(free, lines, strict=False):
            main[n] = f"C{n + 1:2d} {line}"
    else:
        stanzas = _into_stanza(stanzas, [f"    {line}" for line in lines], encoding)
    return "".join(main).encode(encoding), stanzas


def _new_cards() -> list[str]:
    last = {39: "SEG Y REV1", 40: "END TEXTUAL HEADER"}
    return [f"C{n:2d} {last.get(n, '')}".ljust(CARD) for n in range(1, 41)]


def _into_stanza(stanzas: tuple[bytes, ...], lines: list[str], encoding: str) -> tuple[bytes, ...]:
    blocks = list(stanzas)
    end = [blocks.pop()] if blocks and "endtext" in cards(blocks[-1])[0].lower() else []
    if blocks and entries(blocks[-1], ()):
        lines = [card for card in cards(blocks.pop())[1:] if card.strip()] + lines
    for start in range(0, len(lines), 39):
        page = STANZA.ljust(CARD) + "".join(lines[start : start + 39])
        blocks.append(page.ljust(TEXT).encode(encoding))
    return (*blocks, *end)


def took_direct_wave(entry: str) -> bool:
    return (
        entry.split()[1:2] in (["deghost-kw"], ["deghost-xw"], ["adaptive"], ["demultiple"])
        and "--direct-wave remove" in entry
        and "--field data" not in entry
    )


def ghosts_taken(entry: str) -> set[str]:
    """The sides whose ghosts the command of an entry took off."""
    words = entry.split()
    if words[1:2] == ["separate"] and ("--field up" in entry or "--field both" in entry):
        return {"receiver"}
    if words[1:2] in (["deghost-kw"], ["deghost-xw"], ["adaptive"]) or (
        words[1:2] == ["demultiple"] and "--deghost" in words and "--field data" not in entry
    ):
        return {
            side
            for side in ("receiver", "source")
            if f"--side {side}" in entry or "--side both" in entry
        }
    return set()


def check_for_designature(layout: Layout, name: str, given: bool, report: Report) -> None:
    """Say what a file's history has against taking off a signature, which may be `given`."""
    earlier = entries(layout.text, layout.stanzas)
    taken: set[str] = set().union(*map(ghosts_taken, earlier))
    # A given signature may hold the source's ghost.
    left = ({"receiver"} if given else {"receiver", "source"}) - taken
    if not taken:
        report.note(
            f"{name}: its history does not show that the ghosts are gone; if they are not, "
            "run deghost-kw or adaptive with --side both first"
        )
    elif left:
        report.warn(
            f"{name}: its history says that the {left.pop()} ghost is still there; "
            "deghost it with --side both"
        )
    if given and any(
        words[1:2] == ["designature"] or (words[1:2] == ["demultiple"] and "--wavelet" in words)
        for words in map(str.split, earlier)
    ):
        report.warn(f"{name}: its history says that a signature is already gone; omit --wavelet")
