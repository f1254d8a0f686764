"""How far a run has got, kept beside its output so that --resume can carry on."""

import json
import os
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass
from typing import Any
from zipfile import BadZipFile

import numpy as np

from deghost_cli.batch.destination import Outputs, hidden, writing
from deghost_cli.batch.sinks import Sink
from deghost_cli.batch.tally import Tally
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.segy.line import Shot
from deghost_cli.segy.readers import blaming

FORMAT = 1
AFRESH = "run without --resume to start again"
FACTS = "settings", "inputs", "shots", "digest", "failed", "log", "files"  # all states have these
SAVING = 1 / 20  # the share of a run's time that saving its state may take
MARK = "shots", "digest", "log", "files", "counts"  # the facts that are kept of earlier saves
MARKS = 64  # earlier saves that a state lists, to go back to if the output has lost its end


class _Damaged(Exception):
    """A state that cannot be read, as a power cut may leave it."""


@dataclass(frozen=True)
class Fingerprint:
    """What must be the same for a run to be carried on."""

    settings: dict[str, str]
    chosen: frozenset[str]  # the settings that the user gave; later versions may add others
    inputs: list[list[int] | None]  # each file's size and time; None for a pipe
    paths: Sequence[str] = ()


class Journal:
    def __init__(self, outputs: Outputs, sinks: Sequence[Sink], fingerprint: Fingerprint):
        self.outputs, self.sinks, self.fingerprint = outputs, sinks, fingerprint
        self.files = outputs.files
        self.possible = self.files == outputs.opened
        self.shots = self.digest = self.log_size = 0
        self.saved = 0  # shots that a resumed run would not do again
        self.failed: list[int] = []
        self.policies: list[str] = []  # of --on-error, for each that failed; "" if not known
        self.tally, self._due, self._whole = Tally(), 0.0, True
        self._marks: list[dict[str, Any]] = []
        self._latest: dict[str, Any] = {}  # the facts after the last whole shot

    @contextmanager
    def adding(self, shot: Shot) -> Iterator[None]:
        """Around the writing of a shot. Until that has ended well, it is not counted."""
        self._whole = False
        yield
        self.shots += 1
        if self.possible:
            self.digest = digest(shot, self.digest)
            self._latest = self._facts()
        self._whole = True
        if time.monotonic() >= self._due:
            self.save()

    def _facts(self) -> dict[str, Any]:
        return {
            "shots": self.shots,
            "digest": self.digest,
            "log": self.log_size,
            "files": [[file.size, file.checksum] for file in self.files],
            "counts": [len(self.failed), len(self.tally.doubtful)],
            "format": FORMAT,
            "settings": self.fingerprint.settings,
            "inputs": self.fingerprint.inputs,
            "failed": list(self.failed),
            "policies": list(self.policies),
            "tally": {name: copy(part) for name, part in vars(self.tally).items()},
        }

    def clear(self) -> None:
        self.outputs.begun = True
        if self.files:
            self.files[0].journal.unlink(missing_ok=True)

    def save(self) -> None:
        """Record the last whole shot. Sums cannot be taken back from within a shot."""
        if not self._latest or self._latest["shots"] <= self.saved:
            return
        if not self._whole and any(sink.sums for sink in self.sinks):
            return
        started, facts = time.monotonic(), dict(self._latest, earlier=self._marks)
        arrays = {
            f"{n}-{name}": values
            for n, sink in enumerate(self.sinks)
            for name, values in sink.state.items()
        }
        main = self.files[0]
        for output in self.files:  # the data must be on the disk before the state that counts it
            output.flush()
        with writing(main.name):
            main.draft.unlink(missing_ok=True)
            with main.draft.open("xb") as file:
                np.savez(file, facts=json.dumps(facts), **arrays)  # type: ignore[arg-type]
                file.flush()
                os.fsync(file.fileno())
            os.replace(main.draft, main.journal)
        self.saved = self._latest["shots"]
        self._marks = _thinned([*self._marks, {name: facts[name] for name in MARK}])
        self._due = started + (time.monotonic() - started) / SAVING

    def restore(self, warn: Callable[[str], None]) -> bool:
        """Put the outputs and sums back as they were at the last save that is still whole."""
        if not self.possible:
            raise DeghostError("--resume needs every output to be a named file, not a pipe")
        main = self.files[0]
        try:
            with blaming(main.name):
                if not (state := _read(main.name, sums=True)):
                    return False
                facts, arrays = state
                self._check(facts)
                # Sums are kept for the last save alone.
                summed = any(sink.sums for sink in self.sinks)
                marks = [*([] if summed else facts.get("earlier", [])), facts]
                whole = self._rewound(marks)
        except _Damaged:
            warn(f"{main.name}: its resume state is damaged, so every shot is done again")
            return False
        lost = f"{main.name}: what the earlier run wrote is cut short or changed"
        if not whole:
            warn(f"{lost}, so every shot is done again")
            return False
        for n, sink in enumerate(self.sinks):
            for name, old in sink.state.items():
                sink.state[name] = arrays.get(f"{n}-{name}", old)
        self._marks, mark = facts.get("earlier", [])[: whole - 1], marks[whole - 1]
        self.shots, self.digest, self.log_size = (mark[name] for name in ("shots", "digest", "log"))
        self.saved, self.outputs.begun, self.failed = self.shots, True, facts["failed"]
        self.policies = facts.get("policies", [""] * len(self.failed))
        self.tally = Tally(**facts.get("tally", {}))
        if mark is not facts:
            warn(f"{lost}, so its last {facts['shots'] - self.shots} shots are done again")
            failed, doubtful = mark["counts"]
            del self.failed[failed:], self.policies[failed:], self.tally.doubtful[doubtful:]
            self.tally.scale_channels(self.shots / facts["shots"])
        return True

    def _rewound(self, marks: list[dict[str, Any]]) -> int:
        """How many of the marks every file bears out. The files are left at the last of those."""
        states = zip(*(mark["files"] for mark in marks), strict=True)
        whole = min(file.intact(own) for file, own in zip(self.files, states, strict=True))
        for n, file in enumerate(self.files):
            file.rewind(*(marks[whole - 1]["files"][n] if whole else (0, 0)))
        return whole

    def _check(self, facts: dict) -> None:
        now, before = self.fingerprint.settings, facts["settings"]
        for name in sorted({*before, *self.fingerprint.chosen}):
            if now.get(name) != before.get(name):
                raise DeghostError(
                    f"cannot resume: the settings changed ({name} was "
                    f"{before.get(name, 'not given')}); {AFRESH}"
                )
        if len(facts["files"]) != len(self.files):
            raise DeghostError(f"cannot resume: the outputs asked for changed; {AFRESH}")
        if facts["inputs"] != self.fingerprint.inputs:
            raise DeghostError(f"cannot resume: an input changed; {AFRESH}")


def _read(output: str, sums: bool) -> tuple[dict[str, Any], dict[str, Array]] | None:
    """The facts of a stopped run, if there is one, and its sinks' sums if they are wanted."""
    try:
        with np.load(hidden(output, "resume")) as saved:
            facts = json.loads(str(saved["facts"]))
            if facts["format"] > FORMAT:
                raise DeghostError(f"its resume state is from a newer deghost; {AFRESH}")
            return facts | {name: facts[name] for name in FACTS}, dict(saved) if sums else {}
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError, EOFError, BadZipFile):
        raise _Damaged from None


def _thinned(marks: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """At most MARKS. The one that goes is the nearest to its neighbours, for its age."""
    if len(marks) > MARKS:
        shots = np.array([mark["shots"] for mark in marks])
        del marks[1 + int(np.argmin((shots[2:] - shots[:-2]) / (shots[-1] - shots[1:-1])))]
    return marks


def stored_settings(output: str) -> dict[str, str]:
    """Those of a stopped run, if there is one. Any damage is for `Journal.restore` to report."""
    with suppress(OSError, DeghostError, _Damaged):
        if state := _read(output, sums=False):
            return dict(state[0]["settings"])
    return {}


def digest(shot: Shot, start: int) -> int:
    """A running checksum of the shots, which is the only way to know a pipe again."""
    parts = [shot.traces.headers, shot.traces.data]
    if shot.gather and shot.gather.second:
        parts.append(shot.gather.second.data)
    if shot.gather and shot.gather.targets is not None:
        parts.append(shot.gather.data)
    for part in parts:
        start = zlib.crc32(np.ascontiguousarray(part).data, start)
    return start
