"""Take a line's shots through the workers to the sinks."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

from deghost_cli.batch.console import Console
from deghost_cli.batch.sinks import Sink
from deghost_cli.batch.workers import Processes, Work, Workers, available_cores
from deghost_cli.errors import DeghostError
from deghost_cli.segy.line import Line, Shot


@dataclass(frozen=True)
class RunOptions:
    jobs: int | None = None


def run(line: Line, work: Work, sinks: Sequence[Sink], options: RunOptions,
        console: Console) -> None:
    jobs = options.jobs or available_cores()

    def shots() -> Iterator[Shot]:
        for shot in line:
            console.show(line.report)
            yield shot

    with closing(Processes(work, jobs) if jobs > 1 else Workers(work)) as workers:
        for sink in sinks:
            sink.start()
        console.start()
        try:
            for shot, outcome in workers.in_order(shots()):
                if fault := shot.fault or outcome.fault and f"{shot.place}: {outcome.fault}":
                    raise DeghostError(fault)
                for sink in sinks:
                    sink.add(shot, outcome, False)
                console.shot_done(shot.place, outcome.report, outcome.seconds, line.expected())
        finally:
            console.stop()
    for sink in sinks:
        sink.finish()
    console.summarise()
