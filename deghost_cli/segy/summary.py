"""What a file holds, as `info` prints it."""

from collections import defaultdict
from typing import Any

import numpy as np

from deghost_cli.geometry import cable_rows, cable_spacing, group_interval
from deghost_cli.report import printable
from deghost_cli.segy import history
from deghost_cli.segy.line import Line

RANGES = {
    "shot_numbers": "",
    "traces_per_shot": "",
    "cables": "",
    "group_interval": "m",
    "cable_spacing": "m",
    "offset": "m",
    "receiver_depth": "m",
    "source_depth": "m",
    "water_depth": "m",
    "delay": "s",
}
UNITS = RANGES | {"sample_interval": "s", "receiver_notches": "Hz", "source_notches": "Hz"}


def summary(line: Line, velocity: float) -> dict[str, Any]:
    """Each range is [least, greatest] over the file, or None if the headers do not give it."""
    ends: dict[str, list[float]] = defaultdict(list)
    traces = shots = dead = 0
    sensors = set()
    faults: list[str] = []
    notes: dict[str, str] = {}
    for shot in line:
        gather = shot.gather
        notes = {remark.topic: remark.text for remark in shot.report.remarks} | notes
        count = shot.read
        traces, shots = traces + count, shots + 1
        dead += int((~shot.traces.data[shot.rows].any(axis=1)).sum())
        faults += [shot.fault] if shot.fault and not faults else []
        seen: dict[str, Any] = {"shot_numbers": shot.number, "traces_per_shot": count}
        if gather is not None:
            sensors |= {"p", gather.second.sensor if gather.second else "p"}
            seen |= {
                "cables": len(cable_rows(gather)),
                "group_interval": group_interval(gather),
                "cable_spacing": cable_spacing(gather),
                "offset": gather.distances,
                "receiver_depth": gather.receivers[:, 2],
                "source_depth": gather.sources[:, 2],
                "water_depth": gather.water_depths,
                "delay": gather.delay,
            }
        for name, value in seen.items():
            if value is not None and np.isfinite(value).all():
                every = np.r_[np.ravel(value), ends[name]] if ends[name] else np.ravel(value)
                ends[name] = [round(every.min().item(), 3), round(every.max().item(), 3)]
    layout, dt = line.layout, line.reader.dt
    facts = {
        "file": line.name,
        "format": layout.describe(),
        "traces": traces,
        "samples": layout.samples,
        "sample_interval": dt,
        "shots": shots,
        "dead_traces": dead,
        "sensors": sorted(sensors),
        **{name: ends[name] or None for name in RANGES},
    }
    for side in ("receiver", "source"):
        depths = ends[f"{side}_depth"]
        first = velocity / sum(depths) if depths else np.inf
        facts[f"{side}_notches"] = [
            round(n * first, 1) for n in (1, 2, 3) if depths and (n == 1 or n * first < 0.5 / dt)
        ]
    entries = history.entries(layout.text, layout.stanzas)
    if history.last_process(layout).command == "migrate":
        notes, faults = (
            {"": f"this is a depth image, with a step of {layout.interval / 1e3:g} m"},
            [],
        )
    return facts | {
        "history": entries,
        "notes": [*notes.values(), *faults],
    }


def as_text(facts: dict[str, Any]) -> str:
    lines = []
    for name, value in facts.items():
        label = f"{name.replace('_', ' '):18}"
        if name in ("history", "notes"):
            lines += [(" " * 18 if n else label) + text for n, text in enumerate(value)]
        elif value or value == 0:
            parts = list(dict.fromkeys(value)) if isinstance(value, list) else [value]
            words = [f"{part:.10g}" if isinstance(part, float) else str(part) for part in parts]
            lines.append(
                f"{label}{(' to ' if name in RANGES else ', ').join(words)} "
                f"{UNITS.get(name, '')}".rstrip()
            )
        elif name.endswith("depth"):
            lines.append(f"{label}not in the headers")
    return "\n".join(map(printable, lines))
