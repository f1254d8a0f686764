"""How far a run has got, kept beside its output so that --resume can carry on."""

import json
import os
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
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
LARGE, SAVING = 2**23, 1 / 20  # a state over so many bytes may take this share of a run's time


@dataclass(frozen=True)
class Fingerprint:
    """What must be the same for a run to be carried on."""

    settings: dict[str, str]
    chosen: frozenset[str]  # the settings that the user gave; later versions may add others
    inputs: list[list[int] | None]  # each file's size and time; None for a pipe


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

    @contextmanager
    def adding(self, shot: Shot) -> Iterator[None]:
        """Around the writing of a shot. Until that has ended well, nothing is saved."""
        self._whole = False
        yield
        self.shots += 1
        self.digest = digest(shot, self.digest) if self.possible else 0
        self._whole = True
        if time.monotonic() >= self._due:
            self.save()

    def clear(self) -> None:
        self.outputs.begun = True
        if self.files:
            self.files[0].journal.unlink(missing_ok=True)

    def save(self) -> None:
        if not (self.possible and self._whole and self.shots > self.saved):
            return
        started = time.monotonic()
        facts = {
            "format": FORMAT,
            "settings": self.fingerprint.settings,
            "inputs": self.fingerprint.inputs,
            "shots": self.shots,
            "digest": self.digest,
            "failed": self.failed,
            "policies": self.policies,
            "log": self.log_size,
            "tally": asdict(self.tally),
            "files": [[file.size, file.checksum] for file in self.files],
        }
        arrays = {
            f"{n}-{name}": values
            for n, sink in enumerate(self.sinks)
            for name, values in sink.state.items()
        }
        main = self.files[0]
        with writing(main.name):
            main.draft.unlink(missing_ok=True)
            with main.draft.open("xb") as file:
                np.savez(file, facts=json.dumps(facts), **arrays)  # type: ignore[arg-type]
            os.replace(main.draft, main.journal)
            self.saved = self.shots
            if main.journal.stat().st_size > LARGE:
                self._due = started + (time.monotonic() - started) / SAVING

    def restore(self) -> bool:
        """Put the outputs and sums back as they were at the last save, if there was one."""
        if not self.possible:
            raise DeghostError("--resume needs every output to be a named file, not a pipe")
        main = self.files[0]
        with blaming(main.name):
            if not (state := _read(main.name, sums=True)):
                return False
            facts, arrays = state
            self._check(facts)
            for file, (size, checksum) in zip(self.files, facts["files"], strict=True):
                if not file.rewind(size, checksum):
                    raise DeghostError(f"what the earlier run wrote is gone or changed; {AFRESH}")
        for n, sink in enumerate(self.sinks):
            for name, old in sink.state.items():
                sink.state[name] = arrays.get(f"{n}-{name}", old)
        self.shots, self.digest, self.failed, self.log_size = (
            facts[name] for name in ("shots", "digest", "failed", "log")
        )
        self.saved, self.outputs.begun = self.shots, True
        self.policies = facts.get("policies", [""] * len(self.failed))
        self.tally = Tally(**facts.get("tally", {}))
        return True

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
        raise DeghostError(f"its resume state is damaged; {AFRESH}") from None


def stored_settings(output: str) -> dict[str, str]:
    """Those of a stopped run, if there is one. Any damage is for `Journal.restore` to report."""
    with suppress(OSError, DeghostError):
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
