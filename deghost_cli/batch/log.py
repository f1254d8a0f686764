"""One line of JSON a shot, written as the run goes so that it can be watched."""

import json
import math
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime, timezone
from typing import Any

from deghost_cli.batch.destination import Stream
from deghost_cli.batch.workers import Outcome
from deghost_cli.report import Level


class Log:
    """`size` is how much of an earlier run's log is to be kept."""

    def __init__(self, path: str, size: int):
        if path != "-":
            with open(path, "ab") as file, suppress(OSError):  # a device cannot be cut
                file.truncate(min(size, file.tell()))
        self.stream, self.size = Stream(path), size

    def add(
        self, number: int, status: str, outcome: Outcome, bad_channels: list[dict[str, Any]]
    ) -> None:
        found = {
            name: float(value) if math.isfinite(value) else None
            for name, value in outcome.report.found.items()
        }
        fit = found.pop("fit_db", None)
        line = (
            json.dumps(
                {
                    "shot": number,
                    "status": status,
                    "time": datetime.now(timezone.utc).isoformat(timespec="seconds"),
                    "seconds": round(outcome.seconds, 3),
                    "found": found,
                    "fit_db": fit,
                    "warnings": [
                        r.text for r in outcome.report.remarks if r.level == Level.WARNING
                    ],
                    "error": outcome.fault,
                    "verdict": _verdict(outcome),
                    "doubts": [
                        {"cause": cause, **asdict(doubt)}
                        for cause, doubt in outcome.report.doubts.items()
                    ],
                    "bad_channels": bad_channels,
                }
            ).encode()
            + b"\n"
        )
        self.stream.write(line)
        self.stream.commit()
        self.size += len(line)

    def close(self) -> None:
        self.stream.close(keep=True)


def _verdict(outcome: Outcome) -> str | None:
    if outcome.report.doubts:
        return "doubtful"
    return None if outcome.result is None else "sound"
