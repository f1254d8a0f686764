"""One pass along a line, which gathers all that its report shows."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from deghost_cli import __version__
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import cable_rows
from deghost_cli.qc import page
from deghost_cli.qc.chosen import Chosen
from deghost_cli.qc.display import CLIP, Display
from deghost_cli.qc.logs import Entry, LogReader
from deghost_cli.qc.pairs import LISTED, Pair, pairs
from deghost_cli.qc.sections import CHARACTERS, Section, for_page, packed
from deghost_cli.qc.stack import BruteStack
from deghost_cli.qc.traces import Thinned, Trace, traces_of
from deghost_cli.qc.velocities import Velocities
from deghost_cli.report import Level, Report, printable
from deghost_cli.segy import history
from deghost_cli.segy.line import Line

PAGE = 23_000_000  # bytes for the samples and the log, which keeps the page under 25 MB
SHARES = {"near": 3.0, "stack": 3.0, "shot": 1.0}  # of that room, where it is short
KEPT = 12_000_000  # samples of the near traces, and of the stack, to choose the page's from
WIDEST = 8192  # traces in a section


@dataclass(frozen=True)
class Choices:
    velocity: float = 1500.0  # of the water
    cable: int | None = None  # from 1; by default the one nearest the source
    shot_interval: float | None = None
    shots: object = None  # the range, if only a part of the line is read
    table: Velocities | None = None


class LineReport:
    def __init__(
        self, lines: list[Line], log: LogReader | None, choices: Choices, display: Display
    ):
        self.lines, self.log, self.choices, self.display = lines, log, choices, display
        self.dt, self._shape = lines[0].reader.dt, (len(lines), lines[0].layout.samples)
        most = min(KEPT // int(np.prod(self._shape)), WIDEST)
        self._near: Thinned[Trace | int] = Thinned(most)  # a number stands for a dead shot
        self._stack = BruteStack(most // 2, choices.velocity, choices.table)
        self._chosen = Chosen()
        self._numbers: list[int] = []
        self._measured: dict[str, dict[int, float]] = defaultdict(dict)  # by place in the line
        self._cable = None if choices.cable is None else choices.cable - 1
        self._cables, self._channel = 0, -1

    def html(self, report: Report) -> bytes:
        for pair in pairs(self.lines[0], self.lines[1] if self.lines[1:] else None, report):
            self._add(pair, self.log.about(pair.number) if self.log else [])
        stacked = self._stack.finish(report)
        whole = self.choices.shots is None
        if whole:
            _note_gaps(self._numbers, report)
        content = {
            "version": __version__,
            "velocity": self.choices.velocity,
            "agc": self.display.gain == "agc",
            "clip": self.display.clip or CLIP,
            "files": [_described(line) for line in self.lines],
            "cable": f"cable {(self._cable or 0) + 1} of {self._cables}" * (self._cables > 1),
            "shots": self._numbers,
            "measured": {
                name: [values.get(n) for n in range(len(self._numbers))]
                for name, values in self._measured.items()
            },
            "runs": self.log.finish(self._numbers, whole, report) if self.log else [],
            "velocities": self._velocities() if stacked else None,
            "remarks": [
                {"warning": remark.level == Level.WARNING, "text": printable(remark.text)}
                for remark in report.remarks
                if remark.level >= Level.NOTE
            ],
        }
        room = max(PAGE - len(page.as_json(content)), PAGE // 4) / CHARACTERS
        sections = [self._near_section(), *self._stack_section(stacked), *self._chosen.sections()]
        return page.html(content | {"sections": self._fitted(sections, room)})

    def _add(self, pair: Pair, entries: list[Entry]) -> None:
        self._numbers.append(pair.number)
        gather = pair.gather
        if gather is None or not len(cable := self._cable_of(gather)):
            self._near.add(pair.number)
            return
        if not self._measured:  # a mistyped time is refused before the work
            self.display.check(gather.times)
        change = self._measure(pair, gather)
        # One channel serves the whole line: the nearest that is sound in the first shot.
        rows = cable[np.argsort(gather.distances[cable], kind="stable")]
        usable = gather.live[rows]
        if self._channel < 0:
            bad = [one[0] - 1 for entry in entries for one in entry.bad_channels or ()]
            held = np.isfinite(pair.data[-1, rows, 0])
            self._channel = int(np.argmax(4 * usable + 2 * held + ~np.isin(rows, bad)))
        rank = np.argmin(abs(np.arange(len(rows)) - self._channel - 0.1) + len(rows) * ~usable)
        self._near.add(traces_of(pair, rows[[rank]], np.array([pair.number]))[0])
        if len(cable) > 1:
            self._stack.add(pair, cable, pair.placed or self.choices.shot_interval is not None)
            doubts = {cause: text for entry in entries for cause, text in entry.doubts.items()}
            self._chosen.add(pair, cable, doubts, change)

    def _cable_of(self, gather: Gather) -> Array:
        """The rows of the cable that is shown; none if this shot lacks it."""
        cables = cable_rows(gather) if len(gather.data) > 1 else [np.zeros(1, int)]
        if self._cable is None:
            self._cable = int(np.argmin([gather.distances[rows].min() for rows in cables]))
        if not self._cables and self._cable >= len(cables):
            raise DeghostError(
                f"{self.lines[0].name}: shot {gather.number} has no cable {self._cable + 1}; "
                f"give --cable from 1 to {len(cables)}"
            )
        self._cables = max(self._cables, len(cables))
        return cables[self._cable] if self._cable < len(cables) else np.zeros(0, int)

    def _measure(self, pair: Pair, gather: Gather) -> float:
        """Note a shot's levels and headers, on all its cables. Returns the change of level."""
        # The gain in time keeps the direct wave from setting the level.
        energy = np.array([np.square(part, dtype=float) @ gather.times**2 for part in pair.data])
        shared = np.isfinite(energy[-1])
        mean = energy[:, shared if shared.any() else slice(None)].mean(axis=1) / len(gather.times)
        levels = 10 * np.log10(np.where(mean > 0, mean, np.nan))
        facts = dict(zip(("level_before", "level_after"), levels, strict=False)) | {
            "dead_traces": np.sum(~gather.live),
            "receiver_depth": np.median(gather.receivers[:, 2]),
            "source_depth": np.median(gather.sources[:, 2]),
            "water_depth": np.nan if gather.water_depths is None else gather.water_depths[0, 0],
        }
        for name, value in facts.items():
            if np.isfinite(value):
                self._measured[name][len(self._numbers) - 1] = round(float(value), 2)
        return float(levels[1] - levels[0]) if len(levels) > 1 else np.nan

    def _near_section(self) -> Section:
        live = [trace for trace in self._near.items if isinstance(trace, Trace)]
        blank = np.full(self._shape, np.nan, np.float32)
        delay = live[0].delay if live else 0.0
        traces = [
            one if isinstance(one, Trace) else Trace(blank, delay, one, one, *[np.nan] * 4)
            for one in self._near.items
        ]
        offset = np.median([trace.offset for trace in live] or [0])
        caption = f"One trace a shot, at an offset of {offset:.0f} m."
        return Section("near", "Near traces", caption, "shot number", traces, self._near.step)

    def _stack_section(self, traces: list[Trace]) -> list[Section]:
        stack = self._stack
        caption = (
            f"Midpoints are {stack.width:.4g} m apart, with a fold of up to {stack.fold}. "
            f"Velocities are {'from the table' if stack.table else 'picked by semblance'}."
        )
        axis = "distance along the line (m)"
        return (
            [Section("stack", "Brute stack", caption, axis, traces, stack.step)] if traces else []
        )

    def _velocities(self) -> dict[str, Any]:
        """Every function that was kept, and the semblance at the middle of the line."""
        analyses, table = self._stack.analyses.items, self.choices.table
        functions = [table] if table else [picks for _, picks, _ in analyses]
        found: dict[str, Any] = {
            "functions": [{"times": f.times.round(4), "rms": f.rms.round()} for f in functions]
        }
        if analyses:
            place, _, scan = analyses[len(analyses) // 2]
            found["scan"] = {
                "place": round(place),
                "index": len(analyses) // 2,
                "times": scan.times.round(4),
                "velocities": scan.velocities.round(),
                "semblance": packed(scan.semblance),
            }
        return found

    def _fitted(self, sections: list[Section], room: float) -> list[dict[str, Any]]:
        """Each section in its share of the room. What one leaves goes to those that need more."""
        done: dict[Section, dict[str, Any]] = {}
        waiting = sorted(sections, key=lambda s: s.size(self.dt, self.display) / SHARES[s.kind])
        for n, section in enumerate(waiting):
            share = room * SHARES[section.kind] / sum(SHARES[s.kind] for s in waiting[n:])
            done[section] = for_page(
                section, self.dt, int(share), self.display, self.choices.velocity
            )
            room -= len(page.as_json(done[section])) / CHARACTERS
        return [done[section] for section in sections]


def _note_gaps(numbers: list[int], report: Report) -> None:
    """The sections close up where shots are missing, so say where that is."""
    known = np.unique(numbers)
    steps = np.diff(known)
    if len(steps) and len(gaps := np.flatnonzero(steps > np.median(steps))):
        jumps = ", ".join(f"{known[n]} to {known[n + 1]}" for n in gaps[:LISTED])
        report.note(f"the shot numbers jump from {jumps}" + ", ..." * (len(gaps) > LISTED))


def _described(line: Line) -> dict[str, Any]:
    layout = line.layout
    cards = [printable(card.replace("\0", " ")).rstrip() for card in history.cards(layout.text)]
    return {
        "name": printable(line.name),
        "format": f"{layout.describe()}; {layout.samples} samples at {1e3 * line.reader.dt:g} ms",
        "history": [printable(entry) for entry in history.entries(layout.text, layout.stanzas)],
        "text": "\n".join(cards).rstrip(),
    }
