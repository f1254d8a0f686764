"""The three forms of --velocity-model."""

import os
from dataclasses import dataclass

import click
import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.methods.migrate.model import VelocityModel, check_velocities
from deghost_cli.report import Report
from deghost_cli.segy.inputs import read_depth_section
from deghost_cli.segy.layout import Layout
from deghost_cli.segy.line import Line
from deghost_cli.segy.readers import blaming
from deghost_cli.segy.writer import new_layout
from deghost_cli.tables import is_text, read_table


@dataclass(frozen=True, eq=False)
class VelocityInput:
    model: VelocityModel
    layout: Layout  # the image's
    traces: tuple[Array, Array] | None  # a model file's headers, and each trace's index


def velocity_input(
    name: str, dz: float | None, max_depth: float | None, line: Line, report: Report
) -> VelocityInput:
    if os.path.exists(name) and not is_text(name):
        if dz or max_depth:
            raise click.UsageError(
                "--dz and --max-depth are for a constant or a table; "
                "a SEG-Y model sets the image's grid itself"
            )
        layout, traces, places = read_depth_section(name, report)
        with blaming(name):
            check_velocities(traces.data, "trace")
            model, index = VelocityModel.from_traces(places, traces.data, layout.interval / 1e3)
        return VelocityInput(model, layout, (traces.headers, index))
    table = _table(name)
    if not (dz and max_depth):
        raise click.UsageError("a constant velocity or a table needs --dz and --max-depth")
    dz = round(dz, 3)
    velocity = np.interp(dz * np.arange(int(max_depth / dz + 1e-6) + 1), *table.T)
    return VelocityInput(
        VelocityModel.layered(velocity, dz, line.first_gather()),
        new_layout(len(velocity), 1e3 * dz),
        None,
    )


def _table(name: str) -> Array:
    """Rows of depth and velocity. Two rows at one depth make a step."""
    if not os.path.exists(name) and name.replace(".", "", 1).lstrip("-").isdigit():
        check_velocities(np.array([[float(name)]]), "--velocity-model: value")
        return np.array([[0.0, float(name)]])
    table, lines = read_table(
        name, {"depth": ("depth", "z"), "velocity": ("velocity", "v", "vp", "vel", "vint", "speed")}
    )
    check_velocities(table[:, 1:], f"{name}: line", lines)
    for row in np.flatnonzero(np.diff(table[:, 0], prepend=0) < 0)[:1]:
        raise DeghostError(f"{name}: line {lines[row]}: depths must be positive down and in order")
    return table
