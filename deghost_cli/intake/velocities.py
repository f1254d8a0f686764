"""The three forms of --velocity-model, and the signs that one is not in metres of depth."""

import os
import re
from dataclasses import dataclass, replace

import numpy as np

from deghost_cli.errors import DeghostError, Misuse
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import FOOT
from deghost_cli.intake.profile import WATER_IN_FEET, check_top, read_profile
from deghost_cli.migration.model import VelocityModel, check_velocities
from deghost_cli.report import Report
from deghost_cli.segy import headers, samples
from deghost_cli.segy.inputs import read_depth_section
from deghost_cli.segy.layout import Layout
from deghost_cli.segy.readers import blaming
from deghost_cli.segy.writer import WORD, new_layout
from deghost_cli.tables.text import is_table

WATER = 1400, 1600  # m/s
FLATTEST = 100  # trace spacings to a depth step; a flatter cell was meant 1000 times as tall
DEEPEST = 50_000  # metres
_IN_TIME = re.compile(
    r"\b(twtt?|two.way.time|time.domain|(domain|axis)\W+time|in time|v?rms vel\w*|vrms"
    r"|stacking vel\w*|(interval|rate|step)\W+[\d.]+ ?(ms|msec|milliseconds))\b"
)


@dataclass(frozen=True, eq=False)
class VelocityInput:
    model: VelocityModel
    layout: Layout  # the image's
    traces: tuple[Array, Array] | None  # a model file's headers, and each trace's index


def velocity_input(
    name: str, dz: float | None, max_depth: float | None, first: Gather, report: Report
) -> VelocityInput:
    if os.path.exists(name) and not is_table(name):
        if dz or max_depth:
            raise Misuse(
                "--dz and --max-depth are for a constant or a table; "
                "a SEG-Y model sets the image's grid itself"
            )
        given = read_model(name, report)
    else:
        depths = first.water_depths
        table = read_profile(name, report, None if depths is None else np.median(depths[:, 0]))
        if not (dz and max_depth):
            raise Misuse("a constant velocity or a table needs --dz and --max-depth")
        dz = round(dz, 3)
        if (count := int(max_depth / dz + 1e-6) + 1) > WORD:
            raise Misuse(
                f"--max-depth {max_depth:g} at --dz {dz:g} makes {count:,} samples, and a trace "
                f"holds {WORD:,}; give a larger --dz or a smaller --max-depth"
            )
        velocity = np.interp(dz * np.arange(count), *table.T)
        given = VelocityInput(
            VelocityModel.layered(velocity, dz, first),
            new_layout(len(velocity), 1e3 * dz),
            None,
        )
    check_sea_bed(name, given.model, first, report)
    return given


def read_model(name: str, report: Report) -> VelocityInput:
    """A SEG-Y model in SI units. The image's layout stays in the model's own."""
    layout, traces, places = _in_its_format(name, report)
    velocity, unit = traces.data, FOOT if layout.feet else 1.0
    _check_domain(name, layout, report)
    if headers.column(traces.headers, "delay").any():
        report.warn(f"{name}: has a delay in bytes 109-110, but its first sample is taken as z = 0")
    top = float(np.median(velocity[:, 0]))
    if layout.feet and top > WATER_IN_FEET:
        velocity = velocity * np.float32(FOOT)
        report.note(f"{name}: is in feet and feet a second, and the image will be in feet")
    elif layout.feet:
        report.warn(
            f"{name}: is in feet (bytes 3255-3256), but {top:g} is too slow for ft/s, "
            "so its velocities are taken as m/s"
        )
    with blaming(name):
        check_top(
            top * (FOOT if layout.feet else 1), ", or mark it as feet with 2 in bytes 3255-3256"
        )
        check_velocities(velocity, "trace")
        model, index = VelocityModel.from_traces(places, velocity, layout.interval / 1e3)
    if model.dx > FLATTEST * model.dz and layout.interval * layout.samples < DEEPEST:
        whole, small = (
            ("feet", "thousandths of a foot") if layout.feet else ("metres", "millimetres")
        )
        said = f"{name}: its depth step of {layout.interval / unit:g} is too small for {small}"
        if 1e3 * layout.interval / unit > 65535:
            raise DeghostError(f"{said}, and too large in {whole}; resample it at 65 or less")
        report.warn(f"{said}, and is taken as {whole}; the image has it in {small}")
        model = replace(model, dz=layout.interval)
    layout = replace(layout, interval=round(1e3 * model.dz / unit, 6))
    return VelocityInput(model, layout, (traces.headers, index))


def _in_its_format(name: str, report: Report) -> tuple[Layout, headers.Traces, Array]:
    """Velocities span too little for their words to show the kind of float, but the water does."""

    def starts_in_water(layout: Layout, traces: headers.Traces, _: Array) -> bool:
        top = np.median(traces.data[:, 0])
        return any(WATER[0] < top * unit < WATER[1] for unit in (1, FOOT)[: 1 + layout.feet])

    stated = read_depth_section(name, report)
    other = {samples.IBM: "ieee", samples.IEEE: "ibm"}.get(stated[0].code)
    if other and not starts_in_water(*stated):
        swapped = read_depth_section(name, Report(), other)
        if starts_in_water(*swapped):
            report.warn(f"{name}: starts in water only if read as {other.upper()} floats, so it is")
            return swapped
    return stated


def _check_domain(name: str, layout: Layout, report: Report) -> None:
    """Only the text header can say that a model is in time: the standard has no field for it."""
    text = " ".join(layout.text.decode(codec) for codec in ("cp037", "latin-1")).lower()
    if found := _IN_TIME.search(text):
        said = f"{name}: its text header says '{found[0]}'"
        # A model in depth often tells of the one in time that it was made from.
        if not re.search(r"(?<!water )(?<!source )(?<!cable )\bdepth|\bp?re?sdm|\bpsdm", text):
            raise DeghostError(
                f"{said}; convert it to interval velocities in metres of depth, "
                "or write 'depth' in that header if it has them"
            )
        report.warn(f"{said}, but it is read as interval velocities in depth, not in time")


def check_sea_bed(name: str, model: VelocityModel, gather: Gather, report: Report) -> None:
    """Warn if the model's sea bed is where the headers' would be in another unit."""
    if gather.water_depths is None:
        return
    _, ny, nx = model.velocity.shape
    x, y = model.frame(gather.sources[:1])[0] / [model.dx, model.dy or np.inf]
    profile = model.velocity[
        :, int(np.clip(round(y), 0, ny - 1)), int(np.clip(round(x), 0, nx - 1))
    ]
    # Water itself varies by less than this.
    found = model.dz * np.argmax(abs(profile / profile[0] - 1) > 0.03)
    stated = float(np.median(gather.water_depths[:, 0]))
    for unit, ratio in (("milliseconds of two-way time", 2000 / profile[0]), ("feet", 1 / FOOT)):
        if abs(found - ratio * stated) < model.dz + 0.03 * found < (found - stated) / 2:
            report.warn(
                f"{name}: its sea bed is at {found:.0f} where the shots' headers have "
                f"{stated:.0f} m, as if its depths were {unit}; if they are, convert it to metres"
            )
