"""Take a line's shots through the workers to the sinks."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass

from deghost_cli.batch import signals
from deghost_cli.batch.console import Console
from deghost_cli.batch.destination import Outputs
from deghost_cli.batch.finished import Finished
from deghost_cli.batch.journal import AFRESH, Fingerprint, Journal, digest
from deghost_cli.batch.log import Log
from deghost_cli.batch.neighbours import through
from deghost_cli.batch.resources import default_jobs
from deghost_cli.batch.sinks import Sink
from deghost_cli.batch.tally import named_channels, ranges
from deghost_cli.batch.workers import Outcome, Processes, Workers
from deghost_cli.errors import Breakdown, DeghostError, one_line
from deghost_cli.segy.line import Line, Shot
from deghost_cli.sizes import require_memory
from deghost_cli.stages import Stages

DONE_WITH = {
    "pass": "passed through unchanged",
    "zero": "written as zeros",
    "": "left as the earlier run's --on-error said",
}
TOLD = 10  # failed shots whose faults are each given a line
WORTH_KEEPING = 60  # seconds of work, after which even bad data leaves a run to be resumed
CROWDED = 4  # workers a core: more only take memory


@dataclass(frozen=True)
class RunOptions:
    jobs: int | None = None
    scheduler: str | None = None
    resume: bool = False
    strict: bool = False
    bad_channels: str = "rebuild"
    on_error: str = "stop"


class Run:
    """One command's pass along a line. It starts afresh, or from where an earlier one stopped."""

    def __init__(
        self,
        outputs: Outputs,
        options: RunOptions,
        console: Console,
        log: Log | None,
        spelled: Callable[[str], str],
    ):
        """`spelled` puts a method's messages in the user's terms."""
        self.spelled = spelled
        self.outputs, self.options, self.console, self.log = outputs, options, console, log
        self.journal: Journal | None = None
        self._finished: Finished | None = None
        self._started = time.monotonic()

    @property
    def failed(self) -> list[int]:
        """The numbers of the shots that could not be processed."""
        return self.journal.failed if self.journal else []

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Around all work on the outputs. However that ends, the user hears what is saved."""
        with signals.last_act(self._say_stopped):
            try:
                with self.outputs:
                    try:
                        yield
                    except BaseException as fault:
                        # Bad data is mostly mended by a setting, and then nothing can be resumed.
                        mendable = isinstance(fault, DeghostError)
                        mendable &= not isinstance(fault, Breakdown)
                        long = time.monotonic() - self._started > WORTH_KEEPING
                        self.outputs.keep |= long or not mendable
                        raise
                    self.outputs.keep = True
                if self._finished:
                    self._finished.mark(self.failed, self.options.resume)
            except BrokenPipeError:
                self._say_stopped()
                raise
            except Exception as fault:
                if self.outputs.keep and self._saved() and AFRESH not in str(fault):
                    raise Breakdown(f"{one_line(fault)}; {self._saved()}") from None
                raise

    def _saved(self) -> str:
        if not (self.journal and (count := self.journal.saved)):
            return ""
        shots = "1 shot is" if count == 1 else f"{count} shots are"
        return f"{shots} done, and --resume carries on from there"

    def _say_stopped(self) -> None:
        if self.outputs.complete:
            self.console.note("stopped, but the output is complete")
        elif self._saved():
            self.console.say(f"stopped; {self._saved()}")

    def through(
        self, line: Line, stages: Stages, sinks: Sequence[Sink], fingerprint: Fingerprint
    ) -> None:
        self.journal = journal = Journal(self.outputs, sinks, fingerprint)
        console = self.console
        if journal.possible and self._is_finished(journal, fingerprint):
            return
        shots = line.marked(helpers=any(stage.reach for stage in stages))
        if self.options.resume and journal.restore(lambda text: console.say(f"warning: {text}")):
            shots = _after_done(shots, journal.shots, journal.digest, line.name)
            console.note(f"resuming after the {journal.shots} done")
            if self.log:
                self.log.resume(journal.log_size)
        elif journal.files and journal.files[0].journal.exists():
            console.note("a stopped run's shots are to be done again; --resume would keep them")
        with ExitStack() as stack:
            stack.enter_context(signals.last_act(journal.save))
            stack.callback(_save_if_possible, journal)
            workers = stack.enter_context(closing(_workers(stages, self.options, console)))
            stack.enter_context(signals.last_act(workers.abandon))
            stack.callback(console.stop)
            stack.enter_context(signals.last_act(console.stop))
            console.start(journal.shots)
            held = sum(stage.reach + workers.capacity - 1 for stage in stages)
            for shot, outcome in through(stages, _with_room(shots, held, line), workers):
                self._take(line, shot, outcome, journal)
                console.shot_done(shot.place, outcome.report, outcome.seconds, line.expected())
        for sink in sinks:
            sink.finish()
        console.summarise()
        for warning in journal.tally.warnings(journal.shots, self.options.bad_channels):
            console.say(f"warning: {line.name}: {warning}")
        for warning in _fates(journal):
            console.say(f"warning: {warning}")

    def _is_finished(self, journal: Journal, fingerprint: Fingerprint) -> bool:
        options, main = self.options, journal.files[0]
        finished = Finished(journal.files, fingerprint, [options.on_error, options.strict])
        if not options.resume or main.journal.exists() or (failed := finished.failed()) is None:
            self._finished = finished
            return False
        journal.failed, self.outputs.needless = failed, True
        self.console.note(f"{main.name}: is complete, so there is nothing to resume")
        if failed:
            self.console.say(f"warning: these shots could not be processed: {ranges(failed)}")
        return True

    def _take(self, line: Line, shot: Shot, outcome: Outcome, journal: Journal) -> None:
        policy, report = self.options.on_error, outcome.report
        report.reword(self.spelled)
        outcome.fault = outcome.fault and self.spelled(outcome.fault)
        self.console.show(shot.report)
        report.remarks[:0] = shot.report.remarks
        if self.options.strict and report.doubts and not outcome.fault:
            doubt = next(iter(report.doubts.values()))
            outcome.result, outcome.fault = None, f"doubtful: {doubt.text}; {doubt.remedy}"
        bad = []
        if report.bad_channels:
            numbers = line.dialect.column(shot.traces.headers, "channel")[shot.rows]
            bad = named_channels(report, numbers, shot.gather)
        if outcome.fault or shot.fault:
            outcome.fault = shot.fault or f"{shot.place}: {outcome.fault}"
            if policy == "stop":
                if self.log:
                    self.log.add(shot.number, policy, outcome, bad)
                raise DeghostError(outcome.fault)
            if len(journal.failed) < TOLD:
                self.console.say(f"warning: {outcome.fault}")
        if not journal.shots:
            # No sooner, so that a command given in error spares what a stopped run left.
            journal.clear()
            for sink in journal.sinks:
                sink.start()
        with journal.adding(shot):
            for sink in journal.sinks:
                sink.add(shot, outcome, policy == "pass")
            if outcome.fault:
                journal.failed.append(shot.number)
                journal.policies.append(policy)
            journal.tally.add(shot.number, bad, {} if outcome.fault else report.doubts)
            if self.log:
                self.log.add(shot.number, policy if outcome.fault else "done", outcome, bad)
                journal.log_size = self.log.size


def _save_if_possible(journal: Journal) -> None:
    with suppress(Breakdown):  # the last save stands
        journal.save()


def _fates(journal: Journal) -> Iterator[str]:
    """What became of the shots that failed, in this run and in those that it carries on."""
    fates: dict[str, list[int]] = {}
    for number, policy in zip(journal.failed, journal.policies, strict=True):
        fates.setdefault(journal.sinks[0].failed_as or DONE_WITH[policy], []).append(number)
    for fate, numbers in fates.items():
        yield (
            f"{len(numbers)} of {journal.shots} shots could not be processed and were {fate}: "
            f"{ranges(numbers)}"
        )


def _workers(stages: Stages, options: RunOptions, console: Console) -> Workers:
    if options.scheduler:
        from deghost_cli.batch.cluster import Cluster

        return Cluster(stages, options.scheduler, options.jobs, console.note)
    jobs = options.jobs or default_jobs()
    if jobs > (most := CROWDED * default_jobs()):
        console.note(f"--jobs {jobs} is more than these cores can serve; using {most}")
        jobs = most
    return Processes(stages, jobs) if jobs > 1 else Workers(stages)


def _with_room(
    shots: Iterator[tuple[Shot, bool]], held: int, line: Line
) -> Iterator[tuple[Shot, bool]]:
    """The shots, if there is memory for the `held` that wait for their neighbours or a worker."""
    mean = 0.0
    for read, (shot, wanted) in enumerate(shots, 1):
        count = min(held, max(read, line.expected() or 0))
        mean += (shot.traces.data.nbytes - mean) / read
        # At the least, each is held as it was read and as its last stage left it.
        what = f"{line.name}: holding {count} shots at once"
        require_memory(2 * count * mean, what, "give fewer --neighbours or --jobs")
        yield shot, wanted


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
