"""Run a command in this process, and read back what it wrote."""

import numpy as np

from deghost_cli.cli.main import deghost
from tests.support import FIELDS

MORE = {"tracl": (1, "i4"), "cdp": (21, "i4"), "swdep": (61, "i4"), "gwdep": (65, "i4")}


def run(command):
    deghost.main(command.split(), prog_name="deghost", standalone_mode=False)


def read(path):
    """The traces of a plain SEG-Y file, as a writable record array."""
    content = path.read_bytes()
    samples = int.from_bytes(content[3220:3222], "big")
    fields = FIELDS | MORE
    kind = {
        "names": [*fields, "data"],
        "formats": [*(">" + kind for _, kind in fields.values()), (">f4", (samples,))],
        "offsets": [*(byte - 1 for byte, _ in fields.values()), 240],
    }
    return np.frombuffer(bytearray(content[3600:]), np.dtype(kind))


def places(traces, x, y):
    return (traces[x] + 1j * traces[y]) / np.maximum(-traces["scalco"], 1)
