"""Take a line's shots through the workers to the sinks."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass

from deghost_cli.batch.console import Console
from deghost_cli.batch.destination import Outputs
from deghost_cli.batch.journal import AFRESH, Fingerprint, Journal, digest
from deghost_cli.batch.log import Log
from deghost_cli.batch.neighbours import through
from deghost_cli.batch.sinks import Sink
from deghost_cli.batch.tally import named_channels, ranges
from deghost_cli.batch.workers import Processes, Workers, available_cores
from deghost_cli.errors import DeghostError, Interrupted
from deghost_cli.segy.line import Line, Shot
from deghost_cli.stages import Stages

DONE_WITH = {"pass": "passed through unchanged", "zero": "written as zeros"}


@dataclass(frozen=True)
class RunOptions:
    jobs: int | None = None
    scheduler: str | None = None
    resume: bool = False
    strict: bool = False
    bad_channels: str = "rebuild"
    on_error: str = "stop"
    log_json: str | None = None


def run(
    line: Line,
    stages: Stages,
    sinks: Sequence[Sink],
    outputs: Outputs,
    options: RunOptions,
    fingerprint: Fingerprint,
    console: Console,
) -> list[int]:
    """Returns the numbers of the shots that could not be processed."""
    journal = Journal(outputs, sinks, fingerprint)
    shots = line.marked(helpers=any(stage.reach for stage in stages))
    if options.resume and journal.restore():
        shots = _after_done(shots, journal.shots, journal.digest, line.name)
        console.note(f"resuming after the {journal.shots} done")
    else:
        journal.clear()
        for sink in sinks:
            sink.start()
    with ExitStack() as stack:
        workers = stack.enter_context(closing(_workers(stages, options, console)))
        log = options.log_json and stack.enter_context(
            closing(Log(options.log_json, journal.log_size))
        )
        stack.callback(console.stop)
        console.start(journal.shots)
        try:
            for shot, outcome in through(stages, shots, workers):
                console.show(shot.report)
                outcome.report.remarks[:0] = shot.report.remarks
                if options.strict and outcome.report.doubts and not outcome.fault:
                    doubt = next(iter(outcome.report.doubts.values()))
                    outcome.result, outcome.fault = None, f"doubtful: {doubt.text}; {doubt.mend}"
                bad = named_channels(shot, line.dialect, outcome.report)
                if outcome.fault or shot.fault:
                    outcome.fault = shot.fault or f"{shot.place}: {outcome.fault}"
                if log:
                    log.add(
                        shot.number, options.on_error if outcome.fault else "done", outcome, bad
                    )
                    journal.log_size = log.size
                if outcome.fault:
                    if options.on_error == "stop":
                        raise DeghostError(outcome.fault)
                    if len(journal.failed) < 10:
                        console.say(f"warning: {outcome.fault}")
                    journal.failed.append(shot.number)
                for sink in sinks:
                    sink.add(shot, outcome, options.on_error == "pass")
                journal.count(shot)
                journal.tally.add(shot.number, bad, {} if outcome.fault else outcome.report.doubts)
                journal.save()
                console.shot_done(shot.place, outcome.report, outcome.seconds, line.expected())
        except Interrupted:
            outputs.keep = True
            if journal.possible and journal.shots:
                console.note(f"stopped with {journal.shots} done; --resume carries on from there")
            raise
    for sink in sinks:
        sink.finish()
    console.summarise()
    for warning in journal.tally.warnings(journal.shots, options.bad_channels):
        console.say(f"warning: {line.name}: {warning}")
    if journal.failed:
        console.say(
            f"warning: {len(journal.failed)} of {journal.shots} shots could not be processed "
            f"and were {sinks[0].failed_as or DONE_WITH[options.on_error]}: "
            f"{ranges(journal.failed)}"
        )
    return journal.failed


def _workers(stages: Stages, options: RunOptions, console: Console) -> Workers:
    if options.scheduler:
        from deghost_cli.batch.cluster import Cluster

        return Cluster(stages, options.scheduler, options.jobs, console.note)
    jobs = options.jobs or available_cores()
    return Processes(stages, jobs) if jobs > 1 else Workers(stages)


def _after_done(
    shots: Iterator[tuple[Shot, bool]], done: int, expected: int, name: str
) -> Iterator[tuple[Shot, bool]]:
    """The shots, with those that an earlier run did left only to help their neighbours."""
    checksum = 0
    while done and (marked := next(shots, None)):
        shot, wanted = marked
        checksum, done = digest(shot, checksum) if wanted else checksum, done - wanted
        yield shot, False
    if checksum != expected:
        raise DeghostError(f"{name}: cannot resume: the input changed; {AFRESH}")
    yield from shots
