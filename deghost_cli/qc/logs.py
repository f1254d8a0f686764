"""The log that --log-json wrote, in any release's form, and perhaps still being written."""

import codecs
import json
import math
import sys
from collections import defaultdict
from dataclasses import dataclass
from os.path import basename, isfile, realpath
from typing import Any, BinaryIO

from deghost_cli.errors import DeghostError
from deghost_cli.qc.pairs import some_shots
from deghost_cli.report import Report, printable
from deghost_cli.segy.readers import blaming

LONGEST = 2**22  # bytes in a line; a longer one is of some other kind of file
KINDS = 20  # of warning that are listed; their texts often differ from shot to shot


@dataclass(frozen=True)
class Entry:
    verdict: str  # sound, doubtful or failed; done where the log has no verdicts
    found: dict[str, float]
    doubts: dict[str, str]  # the words, by cause; an error is the cause "failed"
    warnings: list[str]
    bad_channels: list[tuple[int, int, str]] | None  # trace, channel and fault

    @classmethod
    def of(cls, line: dict[str, Any]) -> "Entry":
        found = {**(line.get("found") or {}), "fit_db": line.get("fit_db")}
        doubts = {str(d["cause"]): f"{d['text']}; {d['mend']}" for d in line.get("doubts") or ()}
        verdict = line["verdict"] if line.get("verdict") in ("sound", "doubtful") else "done"
        if line.get("error") or line["status"] != "done":
            verdict, doubts = "failed", {"failed": str(line.get("error") or line["status"])}
        bad = line.get("bad_channels")
        return cls(
            verdict,
            {k: v for k, v in found.items() if isinstance(v, int | float) and math.isfinite(v)},
            doubts or ({"doubtful": "no cause is logged"} if verdict == "doubtful" else {}),
            [str(text) for text in line.get("warnings") or ()],
            None if bad is None else [_channel(one) for one in bad],
        )


def _channel(bad: dict[str, Any]) -> tuple[int, int, str]:
    sensor = "" if bad["sensor"] == "p" else f"{bad['sensor']} "
    return int(bad["trace"]), int(bad["channel"]), sys.intern(f"{sensor}{bad['fault']}")


class LogReader:
    """`entries` has the last line for each command and shot. Older logs name no command.

    Where a command logged several outputs, the lines of the file `judged` stand alone.
    """

    def __init__(self, path: str, judged: str):
        self._judged, self._real = basename(judged), realpath(judged)
        self._ranks: dict[str, int] = defaultdict(int)  # of each command's likeliest output
        self._outputs: dict[str, set[str]] = defaultdict(set)  # by command
        self.path, self.name = path, "standard input" if path == "-" else path
        self.entries: dict[str, dict[int, Entry]] = defaultdict(dict)
        self._file: BinaryIO | None = None
        self._part, self._lines = b"", 0
        self._damaged: list[int] = []

    def about(self, shot: int) -> list[Entry]:
        """A command that feeds us through a pipe has logged a shot by the time that it arrives."""
        self._catch_up()
        return [shots[shot] for shots in self.entries.values() if shot in shots]

    def close(self) -> None:
        if self._file and self.path != "-":
            self._file.close()

    def _catch_up(self) -> None:
        with blaming(self.name):
            if self._file is None:
                self._file = sys.stdin.buffer if self.path == "-" else open(self.path, "rb")  # noqa: SIM115
            while more := self._file.readline(LONGEST):
                self._part += more
                if more.endswith(b"\n") or len(self._part) >= LONGEST:
                    self._end_line()
            self._took(self._part)  # a last line may be whole but for its newline

    def _end_line(self) -> None:
        text, self._part, self._lines = self._part, b"", self._lines + 1
        if not self._took(text):
            self._damaged.append(self._lines)
            if len(self._damaged) > 1 and not self.entries:
                raise DeghostError("is not a log as --log-json writes it")

    def _took(self, text: bytes) -> bool:
        try:
            if text.strip():
                line = json.loads(text.removeprefix(codecs.BOM_UTF8).decode(errors="replace"))
                shot, entry = int(line["shot"]), Entry.of(line)
                command, output = (str(line.get(key) or "") for key in ("command", "output"))
                self._keep(printable(command), output, shot, entry)
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
            return False
        return True

    def _keep(self, command: str, output: str, shot: int, entry: Entry) -> None:
        # The log may have been written in another folder, so the name alone counts for something.
        rank = (basename(output) == self._judged) + (realpath(output) == self._real)
        if rank > self._ranks[command]:
            self._ranks[command] = rank
            self.entries[command].clear()
        if rank == self._ranks[command]:
            self.entries[command][shot] = entry
        self._outputs[command].add(basename(output))

    def finish(self, shots: list[int], whole: bool, report: Report) -> list[dict[str, Any]]:
        """Each command's run, for the page. Unless the `whole` line was read, only its `shots`."""
        self._catch_up()
        with blaming(self.name):
            self._end_line()
            if not self.entries:
                raise DeghostError("holds no line of a log as --log-json writes it")
            read, logged = set(shots), set().union(*self.entries.values())
            if not read & logged:
                raise DeghostError("is the log of other shots; give the log of this line")
        if self._damaged:
            more = f", with {len(self._damaged) - 1} more" * (len(self._damaged) > 1)
            report.warn(f"{self.name}: line {self._damaged[0]} is torn, and is left out{more}")
        for command, outputs in self._outputs.items():
            if len(outputs) > 1 and self._judged not in outputs:
                report.warn(
                    f"{self.name}: {command} logged {len(outputs)} outputs in it, none of them "
                    f"{self._judged}; the last line for each shot is used"
                )
        named = set().union(*self._outputs.values())
        if len(named) == 1 and named.isdisjoint({"", "-", self._judged}) and isfile(self._real):
            report.warn(
                f"{self.name}: is the log of {printable(named.pop())}, not {self._judged}; "
                "check that its verdicts are of this run"
            )
        if read - logged:
            report.warn(f"{self.name}: says nothing of {some_shots(list(read - logged))}")
        if whole and logged - read:
            report.warn(f"{self.name}: also has {some_shots(list(logged - read))}, not shown here")
        runs = {
            command: {shot: entries[shot] for shot in sorted(read & entries.keys())}
            for command, entries in self.entries.items()
        }
        return [_run(command, entries) for command, entries in runs.items() if entries]


def _run(command: str, entries: dict[int, Entry]) -> dict[str, Any]:
    names = dict.fromkeys(name for entry in entries.values() for name in entry.found)
    doubts: dict[str, tuple[str, list[int]]] = {}
    warnings: dict[str, list[int]] = defaultdict(list)
    spells: dict[tuple[int, str], list[int]] = defaultdict(list)
    for index, (shot, entry) in enumerate(entries.items()):
        for cause, text in entry.doubts.items():
            doubts.setdefault(cause, (f"In shot {shot}: {text}", []))[1].append(shot)
        for text in entry.warnings:
            warnings[text].append(shot)
        for key in {bad[1:] for bad in entry.bad_channels or ()}:
            if spells[key][-1:] == [index - 1]:
                spells[key][-1] = index
            else:
                spells[key] += [index, index]
    commonest = sorted(warnings, key=lambda text: -len(warnings[text]))
    remarks = [(cause, shots, text) for cause, (text, shots) in doubts.items()]
    remarks += [("warning", warnings[text], text) for text in commonest[:KINDS]]
    if rest := sorted({shot for text in commonest[KINDS:] for shot in warnings[text]}):
        remarks.append(("warning", rest, "Other warnings are in the log."))
    checked = any(entry.bad_channels is not None for entry in entries.values())
    return {
        "command": command,
        "shots": list(entries),
        "verdicts": [entry.verdict for entry in entries.values()],
        "found": {name: [entry.found.get(name) for entry in entries.values()] for name in names},
        "remarks": [
            {"cause": printable(cause), "shots": some_shots(shots), "text": printable(text)}
            for cause, shots, text in remarks
        ],
        # Each spell is a first and a last index into the shots.
        "badChannels": [
            {"channel": channel, "fault": printable(fault), "spells": ends}
            for (channel, fault), ends in sorted(spells.items())
        ]
        if checked
        else None,
    }
