"""What a run of bytes is, by its look: text, a file header, a trace header, or another format."""

import re
import struct

import numpy as np

from deghost_cli.segy import samples

TEXT, BINARY, LABEL = 3200, 400, 128
ALIKE = 0.15  # two headers of a file share more of their filled bytes; samples share about none
_PRINTED = [
    bytes(n for n in range(256) if (c := bytes([n]).decode(codec)).isspace() or " " <= c <= "~")
    for codec in ("latin-1", "cp037")
]
_NATIONAL = _PRINTED[0] + bytes(range(128, 256))  # a code page's letters, or UTF-8
_FOREIGN = {
    rb"PK\x03\x04": "is a zip archive; unpack it, or pipe it in with 'unzip -p'",
    rb"\x28\xb5\x2f\xfd": "is compressed with zstd; pipe it in with 'zstdcat'",
    rb"\x1f\x9d": "is compressed; pipe it in with 'zcat'",
    rb"(?s).{257}ustar": "is a tar archive; unpack it, and give its files to 'deghost join'",
    rb"\x80\x0c\0\0|\0\0\x0c\x80.{3200}\0\0\x0c\x80": (
        "has Fortran record marks about its blocks; write it again as plain SEG-Y"
    ),
    rb"\0{8}\x8c\x0c\0\0": "is a tape image (TIF); unwrap it to plain SEG-Y",
    rb"\x55\x3a|\x3a\x55": "is SEG-2, not SEG-Y or SU; convert it first",
    rb"(?s)..(\x80[\x15\x22\x24\x36\x38\x42\x44\x48\x58\x80])|.{4}SD\d\.\d": (
        "is SEG-D, not SEG-Y or SU; convert it first"
    ),
    rb"version https://git-lfs": "is a Git LFS pointer, not the SEG-Y file; run 'git lfs pull'",
}


def word(content: bytes, byte: int, kind: str) -> int:
    """The number at a byte counted from 1; 0 past the end."""
    if len(content) < byte - 1 + struct.calcsize(kind):
        return 0
    return struct.unpack_from(kind, content, byte - 1)[0]


def is_text(block: bytes) -> bool:
    """ASCII or EBCDIC, which may be filled out with zeros."""
    filled = block.replace(b"\0", b"")
    alphabets = [*_PRINTED, *[_NATIONAL] * (filled.count(b" ") > len(filled) / 8)]
    return (
        bool(filled)
        and 0 not in block[:3]
        and any(len(filled.translate(None, known)) < 0.1 * len(filled) for known in alphabets)
    )


def label_length(start: bytes) -> int:
    """That of a tape's storage unit label or volume labels, if the bytes start with one."""
    for text in (start.decode(codec) for codec in ("latin-1", "cp037")):
        if re.match(r".{4}S[YD].{3}(RECORD|FIXREC)", text):
            return LABEL
        if found := re.match(r"VOL1.{76}(HDR\d.{76})*", text):
            return found.end()
    return 0


def byte_orders(head: bytes) -> list[str]:
    """Those in which a file header has a format code that can be read."""
    whole = len(head) >= TEXT + BINARY
    return [order for order in "><" if whole and word(head, 3225, order + "H") in samples.FORMATS]


def is_file_header(head: bytes) -> bool:
    binary = head[TEXT : TEXT + BINARY]
    return (
        len(binary) == BINARY
        and (is_text(head[:TEXT]) or not any(head[:TEXT]))
        and not is_text(binary[:60])
        and (bool(byte_orders(head)) or binary.count(0) > 200 and any(binary[16:26]))
    )


def likeness(header: bytes, other: bytes) -> float:
    """The share of the bytes filled in either trace header that are the same in both."""
    if len(header) != len(other):
        return 0.0
    ours, theirs = (np.frombuffer(one, np.uint8) for one in (header, other))
    filled = (ours | theirs) != 0
    return float(np.mean((ours == theirs)[filled])) if filled.any() else ALIKE


def why_foreign(head: bytes) -> str:
    for pattern, cause in _FOREIGN.items():
        if re.match(pattern, head, re.DOTALL):
            return cause
    if len(head) < TEXT + BINARY and head[:1] == b"\xc3":
        return "is truncated inside its SEG-Y file header"
    return "is not SEG-Y or SU"
