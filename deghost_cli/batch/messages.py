"""Objects sent between processes, with their arrays written from and read into place."""

import os
import pickle
from multiprocessing.connection import Connection
from typing import Any

import numpy as np


def send(connection: Connection, message: Any) -> None:
    """A pickle's out-of-band buffers spare a shot several copies, for which a worker would wait."""
    buffers: list[pickle.PickleBuffer] = []
    head = pickle.dumps(message, protocol=5, buffer_callback=buffers.append)
    parts = [buffer.raw() for buffer in buffers]
    connection.send((head, [len(part) for part in parts]))
    for rest in parts:
        while len(rest):
            rest = rest[os.write(connection.fileno(), rest) :]


def receive(connection: Connection) -> Any:
    head, sizes = connection.recv()
    buffers = [np.empty(size, np.uint8).data for size in sizes]
    for rest in buffers:
        while len(rest):
            if not (count := os.readv(connection.fileno(), [rest])):
                raise EOFError
            rest = rest[count:]
    return pickle.loads(head, buffers=buffers)
