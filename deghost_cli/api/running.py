"""A method's stages, on one shot or along a stream of them, inside a Python program."""

import shlex
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields, replace
from itertools import chain
from typing import Any

import numpy as np

from deghost_cli import __version__
from deghost_cli.api.calls import calling, stepwise
from deghost_cli.api.checks import checked, each_gather
from deghost_cli.api.flags import spelled
from deghost_cli.api.origin import Origin, snapshot
from deghost_cli.batch.neighbours import through
from deghost_cli.batch.workers import Workers
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Gather
from deghost_cli.report import Level, Report
from deghost_cli.segy.entry import DIRECT_WAVE, Entry, check_twice, removed_by
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.line import Shot
from deghost_cli.settings import Settings
from deghost_cli.stages import Stages, alone, fused

Shots = Gather | Iterable[Gather]
FLAGS = {"wavelets": "wavelet", "soundings": "bathymetry"}


def warn(report: Report, said: set[str], place: str = "") -> None:
    """What a command would warn of, once a topic, as Python's warnings."""
    found = {one.topic: one.text for one in report.remarks if one.level == Level.WARNING}
    for cause, doubt in report.doubts.items():
        found[cause] = f"the result is doubtful: {doubt.text}; {doubt.mend}"
    for topic in [topic for topic in found if topic not in said]:
        said.add(topic)
        warnings.warn(place + found[topic], stacklevel=3)


@dataclass(frozen=True)
class Method:
    """`recipe` makes the stages from the settings and a line's number of channels."""

    command: str
    settings: Settings
    recipe: Callable[[Any, int | None], Stages]
    check: Callable[[frozenset[str], str, Report], None] | None = None  # of what is already gone

    @property
    def entry(self) -> Entry:
        values = {field.name: getattr(self.settings, field.name) for field in fields(self.settings)}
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
        removed = removed_by(self.command, values | {"wavelet": values.get("wavelets")})
        return Entry(__version__, self.command, shlex.join(words), removed)

    def each(
        self, shots: Shots, finish: Callable[[Gather, Any], Any], report: Report | None = None
    ) -> Any:
        """`finish(gather, result)` for a shot, or an iterator of that. A dead one has no result."""
        if not isinstance(shots, Gather):
            return stepwise(finish(*pair) for pair in self.along(shots, report))
        said = Report() if report is None else report
        shots = self._admitted(shots, said)
        stages, bare = self.recipe(self.settings, None), replace(shots, origin=None)
        with calling():
            result = alone(stages, bare, said) if shots.live.any() else None
        said.reword(spelled)
        if report is None:
            warn(said, set(), f"shot {shots.number}: ")
        return finish(shots, result)

    def along(
        self, gathers: Iterable[Gather], report: Report | None = None
    ) -> Iterator[tuple[Gather, Any]]:
        """Each shot and its result, with the help of its neighbours, as the command has it."""
        waiting, said, heard = deque[Gather](), set[str](), Report()
        gathers = (self._admitted(gather, heard) for gather in each_gather(gathers))
        if (first := next(gathers, None)) is None:
            return

        def shots() -> Iterator[tuple[Shot, bool]]:
            for gather in chain([first], gathers):
                waiting.append(gather)
                bare = replace(gather, origin=None) if gather.live.any() else None
                none = Traces(np.zeros(0), np.zeros(0))
                place = f"shot {gather.number}"
                yield Shot(gather.number, place, 0, none, np.zeros(0), Report(), bare), True

        stages = fused(self.recipe(self.settings, len(first.data)))
        for shot, outcome in through(stages, shots(), Workers(stages)):
            gather = waiting.popleft()
            if outcome.fault:
                raise DeghostError(f"{shot.place}: {outcome.fault}")
            outcome.report.reword(spelled)
            outcome.report.remarks += heard.taken().remarks
            if report is None:
                warn(outcome.report, said, f"{shot.place}: ")
            else:
                report.remarks += outcome.report.remarks
            yield gather, outcome.result

    def gather(self, before: Gather, result: Any) -> Gather:
        """A result as a gather that has the headers and history that the command would write."""
        if not isinstance(result, Gather):
            result = before.holding(np.zeros_like(before.data) if result is None else result.data)
        origin, entry = Origin.of(before), self.entry
        origin = replace(origin, steps=(*origin.steps, entry))
        if before.targets is None:
            if self.settings.output_depth is not None:
                origin = origin.at_depth(self.settings.output_depth)
            # Depths that were given or found steer the method, and the headers keep their own.
            origin = replace(origin, stated=snapshot(result))
        return replace(result, origin=origin, raw=before.raw and DIRECT_WAVE not in entry.removed)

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
        earlier = gather.origin.removed if gather.origin else frozenset()
        check_twice(earlier, self.entry.removed, "the input", report)
        if self.check:
            self.check(earlier, "the input", report)
        return gather
