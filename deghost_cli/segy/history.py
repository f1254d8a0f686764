"""Processing history in the text headers.

An entry goes on free cards of the main header as `Cnn DEGHOST: text`, running on with
`Cnn DEGHOST+ text`. When they are full it goes into the standard's Processing History stanza.
That is the last resort because ObsPy refuses files with extended text headers.
"""

import re

from deghost_cli.segy.entry import Entry
from deghost_cli.segy.landmarks import TEXT
from deghost_cli.segy.layout import Layout

CARD, ROOM = 80, 67
STANZA = "((SEG: Processing History ver 1.0))"
VALUE = 56  # characters of a stanza's value on one line; the standard allows 60
_FREE = re.compile(r"(C ?\d{0,2})?[\s\0]*")
_OURS = re.compile(r".{4}DEGHOST([:+]) (.*)", re.DOTALL)
_STEP = re.compile(
    r"Processing Software = deghost ?(.*)\n(?:.*\n){2}"
    r"Process Applied = ?([^,\n]*)(?:, removed (.*))?\nProcess Parameters = ?(.*)"
)
_RESERVED = re.compile(
    r"[=&]|(?<=\()\(|(?<=\))\)|\\(?=x(?:3d|26|28|29|5c))"
)  # in a stanza's values
_REVISION = re.compile(r"(C ?\d{0,2})?\s*SEG.?Y.?REV(ISION)?\W*\d[.\d]*[\s\0]*", re.IGNORECASE)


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
    found = _on_cards(cards(text))
    for stanza in whole_stanzas(stanzas):
        lines = [card for block in stanza for card in cards(block)]
        joined = re.sub(r"&\n", "", "".join(line.rstrip() + "\n" for line in lines))
        # Format 1 had cards in the stanza too.
        found += _on_cards(lines) + [
            str(Entry(version, command, _plain(options), frozenset(removed.split())))
            for version, command, removed, options in _STEP.findall(joined)
        ]
    return found


def steps(layout: Layout) -> list[Entry]:
    return [Entry.read(entry) for entry in entries(layout.text, layout.stanzas)]


def last_process(layout: Layout) -> Entry:
    """The step that made the traces what they are. Joining them does not."""
    return next((one for one in steps(layout)[::-1] if one.command != "join"), Entry("", "", ""))


def removed(layout: Layout) -> frozenset[str]:
    """All that earlier commands took off a file's data."""
    return frozenset().union(*(step.removed for step in steps(layout)))


def recorded(
    text: bytes, stanzas: tuple[bytes, ...], entry: str, in_stanza: bool = False
) -> tuple[bytes, tuple[bytes, ...]]:
    """The text headers with one more entry. The user's own cards stay as they are."""
    entry = "".join(c if " " <= c <= "~" else c.encode("unicode_escape").decode() for c in entry)
    lines = [
        f"DEGHOST{'+' if start else ':'} {entry[start : start + ROOM]}".ljust(CARD - 4)
        for start in range(0, len(entry), ROOM)
    ]
    main, encoding = _main_cards(text)
    ours = [n for n, card in enumerate(main) if _OURS.fullmatch(card)]
    free = [n for n, card in enumerate(main) if _FREE.fullmatch(card) and n > max(ours, default=-1)]
    if not in_stanza and len(lines) <= len(free) and not entries(b"", stanzas):
        for n, line in zip(free, lines, strict=False):
            main[n] = f"C{n + 1:2d} {line}"
    else:
        stanzas = _into_stanza(stanzas, entry, encoding)
    return "".join(main).encode(encoding), stanzas


def of_revision(text: bytes, revision: int) -> bytes:
    """The main header with the standard's last two cards, unless the user has written there."""
    main, encoding = _main_cards(text)
    if _FREE.fullmatch(main[38]) or _REVISION.fullmatch(main[38]):
        main[38] = f"C39 {'SEG Y REV1' if revision == 1 else 'SEG-Y_REV2.0'}".ljust(CARD)
    if _FREE.fullmatch(main[39]):
        main[39] = "C40 END TEXTUAL HEADER".ljust(CARD)
    return "".join(main).encode(encoding)


def _main_cards(text: bytes) -> tuple[list[str], str]:
    main = cards(text) if any(text) else [f"C{n:2d}".ljust(CARD) for n in range(1, 41)]
    # EBCDIC is what readers expect, but text beyond ASCII is only safe in its own bytes.
    return main, "cp037" if text.isascii() else codec(text)


def _on_cards(lines: list[str]) -> list[str]:
    found: list[str] = []
    for match in filter(None, map(_OURS.fullmatch, lines)):
        if match[1] == "+" and found:
            found[-1] += match[2]
        else:
            found.append(match[2])
    return [entry.rstrip() for entry in found]


def whole_stanzas(blocks: tuple[bytes, ...]) -> list[list[bytes]]:
    """The blocks of each stanza. Format 1 headed every block of the history afresh."""
    stanzas: list[list[bytes]] = []
    for block in filter(None, blocks):
        head = cards(block)[0]
        again = head.startswith(STANZA) and stanzas and cards(stanzas[-1][0])[0] == head
        if not stanzas or head.startswith("((") and not again:
            stanzas.append([])
        stanzas[-1].append(block)
    return stanzas


def _into_stanza(blocks: tuple[bytes, ...], entry: str, encoding: str) -> tuple[bytes, ...]:
    stanzas = whole_stanzas(blocks)
    end = stanzas.pop() if stanzas and "endtext" in cards(stanzas[-1][0])[0].lower() else []
    lines = [STANZA]
    if stanzas and entries(b"", (*stanzas[-1],)):
        earlier = [card for block in stanzas.pop() for card in cards(block) if card.strip()]
        lines += [c.rstrip() for c in earlier if not (c.startswith(STANZA) or _OURS.fullmatch(c))]
        lines += [line for old in _on_cards(earlier) for line in _keywords(Entry.read(old))]
    page = "".join(
        line.ljust(CARD - 2)[: CARD - 2] + "\r\n" for line in lines + _keywords(Entry.read(entry))
    )
    blank = " " * (CARD - 2) + "\r\n"
    content = (page + blank * (-len(page) % TEXT // CARD)).encode(encoding, "replace")
    ours = [content[start : start + TEXT] for start in range(0, len(content), TEXT)]
    return (*(block for stanza in stanzas for block in stanza), *ours, *end)


def _keywords(entry: Entry) -> list[str]:
    """The standard's six. A date would make two runs of one job differ."""
    gone = f", removed {' '.join(sorted(entry.removed))}" * bool(entry.removed)
    values = {
        "Processing Company": "",
        "Processing Software": f"deghost {entry.version}",
        "Input Data Set": "",
        "Processing Date": "",
        "Process Applied": entry.command + gone,
        "Process Parameters": _RESERVED.sub(lambda mark: f"\\x{ord(mark[0]):02x}", entry.options),
    }
    lines = []
    for keyword, value in values.items():
        parts = [value[start : start + VALUE] for start in range(0, len(value), VALUE)]
        lines += (f"{keyword} = " + "&\n".join(parts)).split("\n")
    return lines


def _plain(value: str) -> str:
    return re.sub(r"\\x(3d|26|28|29|5c)", lambda mark: chr(int(mark[1], 16)), value)
