"""Measure everything, or the parts named, and rewrite them in docs/performance.md."""

import os
import platform
import re
import sys
import tempfile
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from tests.benchmarks import accuracy, imaging, papers, report, speed  # noqa: E402
from tests.support import ROOT  # noqa: E402

PARTS = {
    "raw": accuracy.raw_shots,
    "accuracy": accuracy.beside_pylops,
    "speed": speed.beside_pylops,
    "line": speed.moving_line,
    "flow": speed.whole_flow,
    "dips": accuracy.over_dips,
    "scaling": speed.scaling,
    "report": report.long_line,
    "sampling": papers.sampling_and_aperture,
    "angles": accuracy.multiples_by_angle,
    "multiples": papers.multiples,
    "spread": speed.whole_spread,
    "footprint": imaging.sail_lines,
}


def machine():
    cpu = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", cpu.read_text()) if cpu.exists() else None
    processor = name[1] if name else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def rewrite(name, text):
    page = ROOT / "docs" / "performance.md"
    pattern = rf"(?s)(<!-- {name} -->\n).*?(<!-- end -->)"
    page.write_text(
        re.sub(pattern, lambda found: f"{found[1]}{text}\n{found[2]}", page.read_text())
    )


for part in sys.argv[1:] or PARTS:
    with tempfile.TemporaryDirectory() as folder:
        measured = PARTS[part](Path(folder))
    print(f"{part}\n{measured}\n", flush=True)
    rewrite(part, measured)
rewrite("machine", f"Measured on: {machine()}.")
