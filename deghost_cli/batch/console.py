"""Standard error: each remark once, what was found, and a progress bar on a terminal."""

import sys
from collections import defaultdict
from contextlib import suppress
from statistics import median
from typing import Any

from deghost_cli.report import Level, Remark, Report, printable

# Values that are worth a line even under cron, because the user's result rests on them.
ASKED_FOR = ("receiver_depth", "source_depth", "water_depth", "vz_gain", "wavelet_spread")


class Console:
    def __init__(self, verbose: bool = False, quiet: bool = False):
        self.verbose, self.quiet = verbose, quiet
        self.watched = sys.stderr.isatty() and not quiet
        self.least = (
            Level.WARNING if quiet else Level.DETAIL if verbose or self.watched else Level.NOTE
        )
        self._said: set[str] = set()
        self._found: dict[str, list[float]] = defaultdict(list)
        self._bar: Any = None

    def say(self, text: str) -> None:
        line = f"deghost: {printable(text)}"
        with suppress(OSError):  # a terminal that has gone is no reason to lose the work
            if self._bar is not None:
                self._bar.write(line, file=sys.stderr)
            else:
                sys.stderr.write(line + "\n")  # in one piece, since a pipeline shares it
                sys.stderr.flush()

    def note(self, text: str) -> None:
        self.show(Report([Remark(Level.NOTE, text, text)]))

    def show(self, report: Report, place: str | None = None) -> None:
        for remark in report.remarks:
            if remark.level >= self.least and remark.topic not in self._said:
                self._said.add(remark.topic)
                kind = "warning: " if remark.level == Level.WARNING else ""
                where = f"{place}: " if place and kind else ""
                self.say(kind + where + remark.text)

    def shot_done(self, place: str, report: Report, seconds: float, expected: int | None) -> None:
        self.show(report, place)
        for name, value in report.found.items():
            self._found[name].append(float(value))
        if self.verbose:
            found = "".join(f", {name} {value:g}" for name, value in report.found.items())
            self.say(f"{place}: {seconds:.2f} s{found}")
        if self._bar is not None:
            self._bar.total = expected
            self._bar.update()

    def start(self, done: int = 0) -> None:
        if self.watched:
            from tqdm import tqdm

            self._bar = tqdm(
                initial=done,
                unit=" shots",
                file=sys.stderr,
                dynamic_ncols=True,
                bar_format="{n_fmt}/{total_fmt} {bar} {rate_noinv_fmt}, {remaining} left",
            )

    def stop(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def summarise(self) -> None:
        for name, values in self._found.items():
            if (Level.NOTE if name in ASKED_FOR else Level.DETAIL) >= self.least:
                unit = " m" if name.endswith("depth") else ""
                label = name.replace("_db", " in dB").replace("_", " ").replace("spread", "misfit")
                span = f" (from {min(values):g} to {max(values):g} over {len(values)} shots)"
                self.say(
                    f"found {label} {median(values):g}{unit}" + span * (min(values) < max(values))
                )
