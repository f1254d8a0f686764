"""What every command does with the shared options: open, run, report."""

import os
import shlex
import stat
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from functools import partial
from typing import Any, TypeVar

import click

from deghost_cli import __version__
from deghost_cli.batch.console import Console
from deghost_cli.batch.destination import Outputs
from deghost_cli.batch.journal import Fingerprint, stored_settings
from deghost_cli.batch.run import RunOptions, run
from deghost_cli.batch.sinks import Sink, TraceSink
from deghost_cli.batch.workers import Work
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Gather, Sensor
from deghost_cli.report import Report
from deghost_cli.segy.entry import Entry, check_twice, removed_by
from deghost_cli.segy.inputs import read_wavelets
from deghost_cli.segy.layout import Layout
from deghost_cli.segy.line import Line
from deghost_cli.segy.options import ReadOptions
from deghost_cli.segy.readers import blaming
from deghost_cli.segy.writer import Encoder
from deghost_cli.stages import Stages, Step, fused
from deghost_cli.waves.wavelets import Wavelets

T = TypeVar("T")
SOME_FAILED = 3
SECOND: dict[str, Sensor] = {"vz": "vz", "pn": "pn", "under": "p", "down": "down"}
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


class Job:
    """The command being run. `writes` names its options that are outputs; other files are read."""

    def __init__(self, writes: Sequence[str] = ()):
        self.context = click.get_current_context()
        self.values = self.context.params
        self.console = Console(self.values.get("verbose", False), self.values.get("quiet", False))
        files = {
            str(param.name): self.values[str(param.name)]
            for param in self.context.command.params
            if isinstance(param.type, click.Path)
        }
        files = {name: path for name, path in files.items() if path is not None}
        self.written = [
            path for name, path in files.items() if name in ("output", "log_json", *writes)
        ]
        self.read = [
            path for name, path in files.items() if name not in ("output", "log_json", *writes)
        ]
        self._failed: list[int] = []
        self.exclusive(*SECOND)
        self.exclusive("sigma", "wave_height")
        self.exclusive("under", "calibrate")
        self.exclusive("verbose", "quiet")
        self._check_files()
        self._keep_former_defaults()

    def _keep_former_defaults(self) -> None:
        """A run that was stopped under an earlier default is finished under it."""
        stored = stored_settings(self.values["output"]) if self.values.get("resume") else {}
        for name, former in FORMER_DEFAULTS.items():
            unsaid = self.context.get_parameter_source(name) is click.core.ParameterSource.DEFAULT
            if unsaid and stored.get(f"--{name}") == former:
                self.values[name] = former

    def exclusive(self, *names: str) -> None:
        given = [
            f"--{name.replace('_', '-')}"
            for name in names
            if self.values.get(name) is not None and self.values[name] is not False
        ]
        if len(given) > 1:
            raise click.UsageError(f"give only one of {' and '.join(given)}")

    def settings(self, kind: type[T], **overrides: Any) -> T:
        """A dataclass filled from the options that have its fields' names."""
        names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
        return kind(**{n: self.values[n] for n in names if n in self.values} | overrides)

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

    @property
    def entry(self) -> str:
        """The history entry: the version, the command and the settings in effect."""
        options = shlex.join(word for _, words in self._in_effect() for word in words)
        return str(Entry(__version__, str(self.context.command.name), options, self.removes))

    @property
    def fingerprint(self) -> Fingerprint:
        # A run that stopped at a bad shot is naturally resumed with another policy.
        kept = [
            (param, words)
            for param, words in self._in_effect()
            if param.name not in ("on_error", "strict")
        ]
        files = [
            os.stat(path) if path != "-" and os.path.isfile(path) else None for path in self.read
        ]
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
        )

    def encoder(self, layout: Layout) -> Encoder:
        return Encoder(
            layout, self.entry, self.values["output_format"], self.values["history"] == "stanza"
        )

    def line(self, name: str = "input") -> Line:
        second = [(self.values[key], kind) for key, kind in SECOND.items() if self.values.get(key)]
        return Line(
            self.values[name],
            self.settings(ReadOptions, for_image=self.context.command.name == "migrate"),
            Report(),
            second[0] if second else None,
            self.values.get("shots"),
        )

    def wavelets(self, path: str, single: bool = True) -> Wavelets:
        report = Report()
        wavelets = read_wavelets(path, report, single)
        self.console.show(report)
        return wavelets

    @contextmanager
    def opened(self) -> Iterator[tuple[Line, Outputs]]:
        """The input and the outputs, which are in place once this ends without a fault."""
        with self.line() as line, Outputs(keep=self.values["resume"]) as self._outputs:
            yield line, self._outputs
        if self._failed:
            self.context.exit(SOME_FAILED)

    def save(self, figure: Any) -> None:
        from deghost_cli.qc.pictures import rendered

        with Outputs() as outputs:
            name = self.values["picture"]
            outputs.open(name).write(rendered(figure, name[-3:].lower()))

    def check_ahead(self, line: Line, check: Callable[[Gather], object]) -> None:
        """Refuse, before any work, shots that cannot be imaged. A pipe can only show its first."""
        line.first_gather()
        if not line.dialect.mapped:
            raise DeghostError(
                f"{line.name}: has no map coordinates in metres or feet (bytes 73-88), "
                "which an image needs; give --header for where they are kept"
            )
        if self.values.get("on_error", "stop") == "stop" and all(
            reader.size and reader.path != "-" for reader in line.readers
        ):
            with self.line() as again:
                for shot in again:
                    with blaming(shot.place):
                        _ = shot.gather and check(shot.gather)

    def run(self, line: Line, work: Work | Stages, sinks: Sequence[Sink]) -> None:
        check_twice(line.removed, self.removes, line.name, line.report)
        if line.layout.feet and self.values["output_format"] == "su":
            line.report.warn(
                "SU cannot say that lengths are in feet; give later commands --units feet"
            )
        self._failed = run(
            line,
            [Step(work)] if callable(work) else fused(work),
            sinks,
            self._outputs,
            self.settings(RunOptions),
            self.fingerprint,
            self.console,
        )

    def trace_sink(
        self,
        line: Line,
        outputs: Outputs,
        kind: type[TraceSink] = TraceSink,
        code: int | None = None,
    ) -> TraceSink:
        return kind(
            outputs.open(self.values["output"]),
            self.encoder(line.layout),
            line.dialect,
            self.values.get("output_depth"),
            code,
        )

    def filter(
        self,
        method: Work,
        settings: Any,
        sink: type[TraceSink] = TraceSink,
        code: int | None = None,
    ) -> None:
        """Run a method that gives a gather for a gather."""
        with self.opened() as (line, outputs):
            self.run(
                line,
                partial(method, settings=settings),
                [self.trace_sink(line, outputs, sink, code)],
            )

    def deghost(
        self, recipe: Any, settings: Any, tables: Callable[[Outputs], list[Sink]] | None = None
    ) -> None:
        """Run a deghosting method, whose stages depend on how many channels the line has."""
        with self.opened() as (line, outputs):
            sinks = [self.trace_sink(line, outputs), *(tables(outputs) if tables else ())]
            self.run(line, recipe(settings, line.channels()), sinks)

    def _check_files(self) -> None:
        if "" in self.read + self.written:
            raise click.UsageError("a file name is empty")
        if self.read.count("-") > 1 or self.written.count("-") > 1:
            raise click.UsageError("only one input and one output can be '-'")
        if self.values.get("resume") and self.values["output"] == "-":
            raise click.UsageError("--resume needs a named output file")
        if "-" in self.read and sys.stdin.isatty():
            raise click.UsageError("name an input file, or pipe one in")
        if self.values.get("output") == "-" and sys.stdout.isatty():
            raise click.UsageError("binary data is not written to a terminal; name an output file")
        taken = {_identity(path, 0): "an input" for path in self.read}
        for path in self.written:
            identity = _identity(path, 1)
            if identity is not None and identity in taken:
                raise click.UsageError(
                    f"{path} is the same file as {taken[identity]}; name another output"
                )
            taken[identity] = "another output"


def _identity(path: str, descriptor: int) -> object:
    """What is equal for two names of one file; None for pipes and devices."""
    try:
        status = os.stat(descriptor if path == "-" else path)
    except OSError:
        return os.path.realpath(path)
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _spelled(param: click.Parameter, value: Any) -> str:
    if param.name == "header":
        return "{}={}:{}".format(*value)
    if isinstance(value, tuple):
        return ":".join("" if part is None else _spelled(param, part) for part in value)
    return f"{value:.10g}" if isinstance(value, float) else str(value)
