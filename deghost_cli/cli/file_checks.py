"""Refuse, before anything is opened, files that a command could only use to do harm."""

import os
import stat
import sys
from collections.abc import Sequence

import click

from deghost_cli.batch.destination import descriptor


def check_files(context: click.Context, writes: Sequence[str]) -> tuple[list[str], list[str]]:
    """The paths that are read, and those that are written, whose options `writes` names."""
    values = context.params
    read: list[str] = []
    written: list[str] = []
    for param in context.command.params:
        if isinstance(param.type, click.Path) and (given := values[str(param.name)]) is not None:
            paths = written if param.name in ("output", "log_json", *writes) else read
            paths.extend(given if isinstance(given, tuple) else [given])
    if "" in read + written:
        raise click.UsageError("a file name is empty")
    if read.count("-") > 1 or written.count("-") > 1:
        raise click.UsageError("only one input and one output can be '-'")
    if values.get("resume") and values["output"] == "-":
        raise click.UsageError("--resume needs a named output file")
    if "-" in read and sys.stdin.isatty():
        raise click.UsageError("name an input file, or pipe one in")
    if "output" in values and (number := descriptor(values["output"] or "")) and os.isatty(number):
        raise click.UsageError("binary data is not written to a terminal; name an output file")
    taken = {_identity(path, 0): "an input" for path in read}
    for path in written:
        identity = _identity(path, 1)
        if identity is not None and identity in taken:
            raise click.UsageError(
                f"{path} is the same file as {taken[identity]}; name another output"
            )
        taken[identity] = "another output"
    return read, written


def _identity(path: str, standard: int) -> object:
    """What is equal for two names of one file or pipe; None for devices, which can be shared."""
    try:
        status = os.stat(standard if path == "-" else path)
    except OSError:
        return os.path.realpath(path)
    exclusive = stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)
    return (status.st_dev, status.st_ino) if exclusive else None
