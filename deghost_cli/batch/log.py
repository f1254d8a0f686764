"""One line of JSON a shot, written as the run goes so that it can be watched."""

import fcntl
import json
import math
import os
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timezone
from typing import Any

from deghost_cli.batch.destination import appending, write_all, writing
from deghost_cli.batch.keeping import has_no_zeros
from deghost_cli.batch.workers import Outcome
from deghost_cli.errors import DeghostError
from deghost_cli.report import Level

HEAD = 4096  # bytes, which reach past the text header of a SEG-Y file


class Log:
    """Lines are only ever added, each in one piece, so that commands can share a log."""

    def __init__(self, path: str, command: str, output: str):
        self.path, self.name = path, "standard output" if path == "-" else path
        self.author = {"command": command, "output": output}
        self.size = 0  # where the latest line ends, in a file
        self._regular = path != "-" and os.path.isfile(path)
        self._earlier: dict[int, dict[str, Any]] = {}
        self._lead = b""
        with suppress(OSError):
            if self._regular:
                self._inspect()
        with writing(self.name):
            self._fd = appending(path)

    def _inspect(self) -> None:
        with open(self.path, "rb") as file:
            if not has_no_zeros(file.read(HEAD)):
                raise DeghostError(f"{self.name}: is not text; name another file for --log-json")
            fcntl.lockf(file, fcntl.LOCK_SH)
            file.seek(-1, os.SEEK_END)
            self._lead = b"\n" * (file.read(1) != b"\n")  # a full disk tears a line

    def resume(self, size: int) -> None:
        """Note what a stopped run logged after its last save, so as not to say it twice."""
        if self._regular:
            with suppress(OSError), open(self.path, "rb") as file:
                file.seek(size)
                for line in file:
                    with suppress(ValueError, AttributeError, KeyError):
                        facts = json.loads(line)
                        if self.author.items() <= facts.items():
                            self._earlier[facts["shot"]] = facts

    def add(
        self, number: int, status: str, outcome: Outcome, bad_channels: list[dict[str, Any]]
    ) -> None:
        facts = log_entry(number, status, self.author, outcome, bad_channels)
        clock = {name: facts[name] for name in ("time", "seconds")}
        if self._earlier.pop(number, {}) | clock != facts:
            self._write(json.dumps(facts).encode() + b"\n")

    def _write(self, line: bytes) -> None:
        # Appending alone does not keep lines whole over NFS, or long ones in a pipe.
        with suppress(OSError):
            fcntl.lockf(self._fd, fcntl.LOCK_EX)
        with writing(self.name):
            write_all(self._fd, self._lead + line)
        with suppress(OSError):
            fcntl.lockf(self._fd, fcntl.LOCK_UN)
            self.size = os.lseek(self._fd, 0, os.SEEK_CUR)
        self._lead = b""

    def close(self) -> None:
        os.close(self._fd)


def log_entry(
    number: int,
    status: str,
    author: Mapping[str, str | None],
    outcome: Outcome,
    bad_channels: list[dict[str, Any]],
) -> dict[str, Any]:
    """What the log says of one shot. `author` has the command and its output."""
    report = outcome.report
    found = {
        name: float(value) if math.isfinite(value) else None for name, value in report.found.items()
    }
    fit = found.pop("fit_db", None)
    return {
        "shot": number,
        "status": status,
        **author,
        "time": datetime.now(timezone.utc).isoformat(timespec="seconds"),
        "seconds": round(outcome.seconds, 3),
        "found": found,
        "fit_db": fit,
        "warnings": [remark.text for remark in report.remarks if remark.level == Level.WARNING],
        "error": outcome.fault,
        "verdict": _verdict(outcome),
        "doubts": [
            {"cause": cause, "text": doubt.text, "mend": doubt.remedy}
            for cause, doubt in report.doubts.items()
        ],
        "bad_channels": bad_channels,
    }


def _verdict(outcome: Outcome) -> str | None:
    if outcome.report.doubts:
        return "doubtful"
    return None if outcome.result is None else "sound"
