"""What every command does with the shared options: open, run, report."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import fields
from functools import partial
from typing import Any, TypeVar

import click

from deghost_cli.api.flags import spelled
from deghost_cli.batch.console import Console
from deghost_cli.batch.destination import Outputs
from deghost_cli.batch.log import Log
from deghost_cli.batch.run import Run, RunOptions
from deghost_cli.batch.sinks import Sink, TraceSink
from deghost_cli.cli.file_checks import check_files
from deghost_cli.cli.record import Record
from deghost_cli.cli.variables import clash
from deghost_cli.deghost.remaining import remaining_stages
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Gather, Sensor
from deghost_cli.intake import FEET_IN_SU
from deghost_cli.physics.wavelets import Wavelets
from deghost_cli.report import Report
from deghost_cli.segy.entry import DEGHOSTING
from deghost_cli.segy.history import steps
from deghost_cli.segy.inputs import read_wavelets
from deghost_cli.segy.layout import Layout
from deghost_cli.segy.line import Line
from deghost_cli.segy.options import ReadOptions
from deghost_cli.segy.order import check_order, check_primaries, check_whole
from deghost_cli.segy.readers import blaming
from deghost_cli.segy.writer import Encoder
from deghost_cli.stages import Stages, fused

T = TypeVar("T")
SOME_FAILED = 3
SECOND: dict[str, Sensor] = {"vz": "vz", "pn": "pn", "under": "p", "down": "down"}


class Job:
    """The command being run. `writes` names its options that are outputs; other files are read."""

    def __init__(self, writes: Sequence[str] = ()):
        self.context = click.get_current_context()
        self.values = self.context.params
        self.console = Console(self.values.get("verbose", False), self.values.get("quiet", False))
        self.exclusive(*SECOND)
        self.exclusive("sigma", "wave_height")
        self.exclusive("under", "calibrate")
        self.exclusive("verbose", "quiet")
        self.read, self.written = check_files(self.context, writes)
        self._extent: tuple[int, int] | None = None  # of the line, if this is a piece of it
        self.record = Record(self.context)
        self.record.keep_former_defaults()

    def exclusive(self, *names: str) -> None:
        """At most one of these options may be given. Call it before any input is read."""
        given = [n for n in names if self.values.get(n) is not None and self.values[n] is not False]
        if len(given) > 1:
            flags = " and ".join(f"--{name.replace('_', '-')}" for name in given)
            clash(f"give only one of {flags}", *given)

    def settings(self, kind: type[T], **overrides: Any) -> T:
        """A dataclass filled from the options that have its fields' names."""
        names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
        return kind(**{n: self.values[n] for n in names if n in self.values} | overrides)

    def encoder(self, layout: Layout) -> Encoder:
        encoder = Encoder(
            layout,
            self.record.entry(self._extent),
            self.values["output_format"],
            self.values["history"] == "stanza",
        )
        self.console.show(encoder.cautions())
        return encoder

    def line(self, name: str = "input") -> Line:
        second = [(self.values[key], kind) for key, kind in SECOND.items() if self.values.get(key)]
        line = Line(
            self.values[name],
            self.settings(ReadOptions, for_image=self.context.command.name == "migrate"),
            Report(),
            second[0] if second else None,
            self.values.get("shots"),
        )
        self._extent = line.extent() if line.range else None
        return line

    def wavelets(self, path: str, single: bool = True) -> Wavelets:
        report = Report()
        wavelets = read_wavelets(path, report, single)
        self.console.show(report)
        return wavelets

    @contextmanager
    def opened(self) -> Iterator[tuple[Line, Outputs]]:
        """The input and the outputs, which are in place once this ends without a fault."""
        with ExitStack() as stack:
            log = None
            # First, or the reader of a named pipe could see its end between two commands.
            if path := self.values.get("log_json"):
                log = Log(path, str(self.context.command.name), self.values["output"])
                stack.enter_context(closing(log))
            line = stack.enter_context(self.line())
            options = self.settings(RunOptions)
            self._run = Run(Outputs(keep=options.resume), options, self.console, log, spelled)
            with self._run.guarded():
                yield line, self._run.outputs
        if self._run.failed:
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

    def run(self, line: Line, stages: Stages, sinks: Sequence[Sink]) -> None:
        command = str(self.context.command.name)
        check_order(command, self.values, line.removed, line.name, line.report)
        check_primaries(command, self.values, steps(line.layout), line.name, line.report)
        if any(stage.reach for stage in stages):
            check_whole(line.layout, line.name, line.report)
        if line.dialect.metres != 1 and self.values["output_format"] == "su":
            line.report.warn(FEET_IN_SU)
        self._run.through(line, fused(stages), sinks, self.record.fingerprint(self.read))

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

    def deghost(
        self,
        recipe: Callable[[Any, int | None], Stages],
        settings: Any,
        tables: Callable[[Outputs], list[Sink]] = lambda _: [],
        sink: type[TraceSink] = TraceSink,
        code: int | None = None,
    ) -> None:
        """Run a method that gives a gather for a gather.

        `recipe` makes it from the settings and the number of channels that the line has.
        """
        with self.opened() as (line, outputs):
            sinks = [self.trace_sink(line, outputs, sink, code), *tables(outputs)]
            if self.context.command.name in DEGHOSTING:
                recipe = partial(remaining_stages, recipe, removed=line.removed)
            channels = line.channels()
            with blaming(line.name):
                stages = recipe(settings, channels)
            self.run(line, stages, sinks)
