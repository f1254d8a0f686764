"""A method's stages, on one shot or along a stream of them, inside a Python program."""

import shlex
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields, replace
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from deghost_cli import __version__
from deghost_cli.api.calls import calling, stepwise
from deghost_cli.api.checks import checked, each_gather
from deghost_cli.api.flags import spelled
from deghost_cli.api.origin import Origin, snapshot
from deghost_cli.batch.log import log_entry
from deghost_cli.batch.neighbours import through
from deghost_cli.batch.tally import Tally, named_channels
from deghost_cli.batch.workers import Outcome, Workers
from deghost_cli.deghost.remaining import remaining_stages
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Gather
from deghost_cli.removed import DIRECT_WAVE
from deghost_cli.report import Level, Report
from deghost_cli.segy import headers
from deghost_cli.segy.entry import DEGHOSTING, Entry, removed_by
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.line import Shot
from deghost_cli.segy.order import check_order, check_primaries
from deghost_cli.settings import Settings
from deghost_cli.stages import Stages, alone, fused

Shots = Gather | Iterable[Gather]
R = TypeVar("R")
FLAGS = {"wavelets": "wavelet", "soundings": "bathymetry"}


def warn(report: Report, said: set[str], place: str = "") -> None:
    """What a command would warn of, once a topic, as Python's warnings."""
    found = {one.topic: one.text for one in report.remarks if one.level == Level.WARNING}
    for cause, doubt in report.doubts.items():
        found[cause] = f"the result is doubtful: {doubt.text}; {doubt.remedy}"
    for topic in [topic for topic in found if topic not in said]:
        said.add(topic)
        warnings.warn(place + found[topic], stacklevel=3)


@dataclass(frozen=True)
class Method:
    """`recipe` makes the stages from the settings and a line's number of channels."""

    command: str
    settings: Settings
    recipe: Callable[[Any, int | None], Stages]
    placed: Callable[[Gather], Gather] | None = None  # each shot as its stages are to have it

    @property
    def values(self) -> dict[str, Any]:
        """The settings under their options' names."""
        values = {field.name: getattr(self.settings, field.name) for field in fields(self.settings)}
        return values | {"wavelet": values.get("wavelets")}

    def entry(self, dual: bool) -> Entry:
        values = self.values | {"dual": dual}
        words = []
        for field in fields(self.settings):
            value = values[field.name]
            value = getattr(value, "name", value)  # of a file of wavelets or soundings
            if isinstance(value, str | int | float | tuple | np.number) and value != field.default:
                parts = value if isinstance(value, tuple) else [value]
                words += [
                    "--" + FLAGS.get(field.name, field.name.replace("_", "-")),
                    ":".join(map(str, parts)),
                ]
                del words[len(words) - (value is True) :]
        removed = removed_by(self.command, values)
        return Entry(__version__, self.command, shlex.join(words), removed)

    def each(
        self, shots: Shots, finish: Callable[[Gather, Outcome], R], report: Report | None = None
    ) -> R | Iterator[R]:
        """`finish(gather, outcome)` for a shot, or an iterator of that."""
        if not isinstance(shots, Gather):
            return stepwise(finish(*pair) for pair in self.along(shots, report))
        outcome, started = Outcome(report=report or Report()), time.perf_counter()
        with calling():
            shots = self._admitted(shots, outcome.report)
            if shots.live.any():
                stages = self._stages(shots, None)
                outcome.result = alone(stages, self._bare(shots), outcome.report)
        outcome.seconds = time.perf_counter() - started
        outcome.report.reword(spelled)
        if report is None:
            self._warn(shots, outcome.report, set())
        return finish(shots, outcome)

    def along(
        self, gathers: Iterable[Gather], report: Report | None = None
    ) -> Iterator[tuple[Gather, Outcome]]:
        """Each shot and its outcome, with the help of its neighbours, as the command has it."""
        waiting, said, heard = deque[Gather](), set[str](), Report()
        gathers = (self._admitted(gather, heard) for gather in each_gather(gathers))
        if (first := next(gathers, None)) is None:
            return

        def shots() -> Iterator[tuple[Shot, bool]]:
            for gather in chain([first], gathers):
                waiting.append(gather)
                bare = self._bare(gather)
                live = bare if gather.live.any() else None
                none = Traces(np.zeros(0), np.zeros(0))
                place = f"shot {gather.number}"
                yield Shot(gather.number, place, 0, none, np.zeros(0), Report(), live), True

        stages = fused(self._stages(first, len(first.data)))
        for shot, outcome in through(stages, shots(), Workers(stages)):
            gather = waiting.popleft()
            if outcome.fault:
                raise DeghostError(f"{shot.place}: {outcome.fault}")
            outcome.report.reword(spelled)
            outcome.report.remarks += heard.taken().remarks
            if report is None:
                self._warn(gather, outcome.report, said)
            else:
                report.remarks += outcome.report.remarks
            yield gather, outcome

    def gather(self, before: Gather, outcome: Outcome) -> Gather:
        """A result as a gather, with the headers, history and log that the command would write."""
        result = outcome.result
        if not isinstance(result, Gather):
            result = before.holding(np.zeros_like(before.data) if result is None else result.data)
        origin, entry = Origin.of(before), self.entry(before.dual)
        origin = replace(origin, steps=(*origin.steps, entry))
        if before.targets is None:
            if self.settings.output_depth is not None:
                origin = origin.at_depth(self.settings.output_depth)
            # Depths that were given or found steer the method, and the headers keep their own.
            origin = replace(origin, stated=snapshot(result))
        author, bad = (
            {"command": self.command, "output": None},
            _bad_channels(before, outcome.report),
        )
        log = log_entry(before.number, "done", author, outcome, bad)
        raw = before.raw and DIRECT_WAVE not in entry.removed
        return replace(
            result, origin=origin, raw=raw, log=log, removed=before.removed | entry.removed
        )

    def _stages(self, first: Gather, channels: int | None) -> Stages:
        if self.command in DEGHOSTING:
            return remaining_stages(self.recipe, self.settings, channels, first.removed)
        # New receivers and a second sensor need each shot's own inversion.
        plain = first.targets is None and not first.dual
        return self.recipe(self.settings, channels if plain else None)

    def _bare(self, gather: Gather) -> Gather:
        return replace(self.placed(gather) if self.placed else gather, origin=None, log=None)

    def _warn(self, gather: Gather, report: Report, said: set[str]) -> None:
        """The shot's warnings, and one for the bad channels that no earlier shot had."""
        place, tally = f"shot {gather.number}: ", Tally()
        warn(report, said, place)
        tally.add(gather.number, _bad_channels(gather, report), {})
        tally.channels = dict.fromkeys((name for name in tally.channels if name not in said), 1)
        said.update(tally.channels)
        for text in tally.warnings(1, self.settings.bad_channels):
            warnings.warn(place + text, stacklevel=4)

    def _admitted(self, gather: Gather, report: Report) -> Gather:
        """A checked copy, with a warning of whatever its history has against this method."""
        gather, settings = checked(gather, report), self.settings
        if gather.sensor in ("vz", "pn"):
            raise DeghostError(f"shot {gather.number}: is not pressure; make it the `second`")
        if gather.targets is not None and self.command != "demultiple":
            report.warn("only demultiple predicts at targets, so they are passed over")
            gather = replace(gather, targets=None)
        datum = gather.origin and gather.origin.datum
        if datum is not None and settings.receiver_depth not in (None, datum):
            report.warn(
                f"the shots are on a datum at {datum:g} m, so receiver_depth="
                f"{settings.receiver_depth} is no longer true; leave it out of the settings"
            )
        values = self.values | {"dual": gather.dual}
        check_order(self.command, values, gather.removed, "the input", report)
        steps = gather.origin.all_steps if gather.origin else ()
        check_primaries(self.command, values, steps, "the input", report)
        return gather


def _bad_channels(gather: Gather, report: Report) -> list[dict[str, Any]]:
    if not report.bad_channels:
        return []
    origin = Origin.of(gather)
    column = origin.dialect.column if origin.dialect else headers.column
    return named_channels(report, column(origin.traces.headers, "channel")[origin.rows], gather)
