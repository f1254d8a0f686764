"""The settings in effect, as the history records them and as a resumed run compares them."""

import os
import shlex
from collections.abc import Iterator, Sequence
from typing import Any

import click

from deghost_cli import __version__
from deghost_cli.batch.journal import Fingerprint, stored_settings
from deghost_cli.segy.entry import Entry, of_line, removed_by

FORMER_DEFAULTS = {"subtract": "direct"}
# These cannot change a sample, so the history leaves them out.
UNRECORDED = {
    "input",
    "output",
    "verbose",
    "quiet",
    "history",
    "jobs",
    "scheduler",
    "resume",
    "log_json",
    "report",
    "average",
    "far_field",
    "pattern",
    "illumination",
    "write_wavelet",
}


class Record:
    def __init__(self, context: click.Context):
        self.context, self.values = context, context.params

    def keep_former_defaults(self) -> None:
        """A run that was stopped under an earlier default is finished under it."""
        stored = stored_settings(self.values["output"]) if self.values.get("resume") else {}
        for name, former in FORMER_DEFAULTS.items():
            unsaid = self.context.get_parameter_source(name) is click.core.ParameterSource.DEFAULT
            if unsaid and stored.get(f"--{name}") == former:
                self.values[name] = former

    def _in_effect(self) -> Iterator[tuple[click.Parameter, list[str]]]:
        """The options that shape the output, each with the words that would give it."""
        for param in self.context.command.params:
            value, flag = self.values.get(str(param.name)), param.opts[0]
            if (
                param.name not in UNRECORDED
                and value not in (None, (), "stop")
                and value is not False
            ):
                yield (
                    param,
                    [
                        word
                        for item in (value if param.multiple else [value])
                        for word in ([flag] if item is True else [flag, _spelled(param, item)])
                    ],
                )

    @property
    def removes(self) -> frozenset[str]:
        return removed_by(str(self.context.command.name), self.values)

    def entry(self, extent: tuple[int, int] | None = None) -> str:
        """The history entry: the version, the command and the settings in effect.

        `extent` is the line's first and last shot, by which `join` can tell that a piece is lost.
        """
        parts = [
            shlex.join(words) + (of_line(extent) if param.name == "shots" else "")
            for param, words in self._in_effect()
        ]
        command = str(self.context.command.name)
        return str(Entry(__version__, command, " ".join(parts), self.removes))

    def fingerprint(self, inputs: Sequence[str]) -> Fingerprint:
        # A run that stopped at a bad shot is naturally resumed with another policy.
        kept = [
            (param, words)
            for param, words in self._in_effect()
            if param.name not in ("on_error", "strict")
        ]
        files = [os.stat(path) if path != "-" and os.path.isfile(path) else None for path in inputs]
        return Fingerprint(
            {"the command": str(self.context.command.name)}
            | {words[0]: " ".join(words[1:]) or "given" for _, words in kept},
            frozenset(
                words[0]
                for param, words in kept
                if self.context.get_parameter_source(str(param.name))
                is not click.core.ParameterSource.DEFAULT
            ),
            [file and [file.st_size, file.st_mtime_ns] for file in files],
            [os.path.realpath(path) for path in inputs],
        )


def _spelled(param: click.Parameter, value: Any) -> str:
    if param.name == "header":
        return "{}={}:{}".format(*value)
    if isinstance(value, tuple):
        return ":".join("" if part is None else _spelled(param, part) for part in value)
    return f"{value:.10g}" if isinstance(value, float) else str(value)
