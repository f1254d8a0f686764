"""A constant or a file of velocity functions, as interval velocity against depth."""

import os
import re

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.migration.model import check_velocities
from deghost_cli.physics.moveout import dix_velocities
from deghost_cli.physics.water import Water
from deghost_cli.report import Report
from deghost_cli.segy.readers import blaming
from deghost_cli.tables.units import SECONDS
from deghost_cli.tables.velocity import Function, Velocities, read_velocities

WATER_IN_FEET = 4400  # ft/s: any water is faster, and no model that starts in water is in m/s
LATEST, ROCK = 15, 2000  # a table that reaches rock within so few "metres" is in seconds or km
LONGEST_RECORD = 30  # seconds; times that go on for longer are in milliseconds


def read_profile(name: str, report: Report, water_depth: float | None = None) -> Array:
    """Rows of depth and velocity. Two rows at one depth make a step.

    `water_depth` is for a file whose depths are from the sea bed.
    """
    if not os.path.exists(name) and re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", name):
        check_velocities(np.array([[float(name)]]), "--velocity-model: value")
        if float(name) > WATER_IN_FEET:
            report.warn(f"--velocity-model {name} is taken as metres, not feet, a second")
        return np.array([[0.0, float(name)]])
    read = read_velocities(name)
    if read.in_time and read.kind is None:
        raise DeghostError(
            f"{name}: is in time, and does not say which kind its velocities are; "
            "head them 'Vrms' for stacking velocities or 'Vint' for interval velocities"
        )
    if not read.in_time and read.kind not in (None, "interval"):
        raise DeghostError(
            f"{name}: has {read.kind} velocities against depth; give them against two-way time, "
            "or convert them to interval velocities"
        )
    for function in read.functions:
        _check(name, function, read)
    profiles = [_in_depth(name, function, read, report) for function in read.functions]
    profile = profiles[0] if len(profiles) == 1 else _median(name, profiles, report)
    return _under_water(name, profile, water_depth, report) if read.from_sea_bed else profile


def check_top(velocity: float, other_cure: str = "") -> None:
    """Refuse a model whose water is in feet a second."""
    if WATER_IN_FEET < velocity < np.inf:
        raise DeghostError(
            f"starts at a velocity of {velocity:g}, which looks like feet a second and not water; "
            f"convert it to metres and metres a second{other_cure}"
        )


def _check(name: str, function: Function, read: Velocities) -> None:
    levels, velocities = function.levels, function.velocities
    if not read.in_metres_a_second:
        with blaming(name):
            check_top(velocities[0], ", or head the column 'velocity (m/s)' if it is")
    check_velocities(velocities[:, None], f"{name}: line", function.lines.tolist())
    for row in np.flatnonzero(np.diff(levels, prepend=0) < 0)[:1]:
        raise DeghostError(
            f"{name}: line {function.lines[row]}: {'times' if read.in_time else 'depths'} must be "
            "positive down and in order; if there are several functions, number them in a "
            "column headed 'CDP'"
        )
    shallow = 0 < levels[-1] <= LATEST and velocities[0] < ROCK <= velocities.max()
    if shallow and not (read.in_time or read.unit):
        raise DeghostError(
            f"{name}: its depths end at {levels[-1]:g}, which looks like a time in seconds or "
            "kilometres; convert them to metres, or head the column 'depth (m)' if they are"
        )


def _in_depth(name: str, function: Function, read: Velocities, report: Report) -> Array:
    levels, velocities = function.levels, function.velocities
    if not read.in_time:
        return np.c_[levels, velocities]
    latest = max(one.levels[-1] for one in read.functions)
    unit = read.unit or ("milliseconds" if latest > LONGEST_RECORD else "seconds")
    times = levels * SECONDS[unit] / (1 if read.one_way else 2)
    report.note(
        f"{name}: its {read.kind} velocities, in {unit} of {'one' if read.one_way else 'two'}-way "
        f"time, are converted to interval velocities in depth"
        + " by Dix's formula"
        * (read.kind == "RMS")
    )
    if read.kind == "interval":
        means = (velocities + np.r_[velocities[0], velocities[:-1]]) / 2
        return np.c_[np.cumsum(means * np.diff(times, prepend=0)), velocities]
    picks = np.flatnonzero(np.diff(times, prepend=0))
    if not len(picks):
        return np.array([[0, velocities[0]]])
    times, velocities = times[picks], velocities[picks]
    steps = np.diff(times, prepend=0)
    if read.kind == "RMS":
        layers = dix_velocities(times, velocities)
    else:
        layers = np.diff(times * velocities, prepend=0) / steps
    lines = function.lines[picks].tolist()
    for row in np.flatnonzero(~(layers > 0))[:1]:
        raise DeghostError(
            f"{name}: line {lines[row]}: the {read.kind} velocity falls to {velocities[row]:g} "
            "faster than any layer could make it; correct that pick, or leave it out"
        )
    check_velocities(layers[:, None], f"{name}: the interval that ends on line", lines)
    bases = np.cumsum(layers * steps)
    return np.c_[np.c_[np.r_[0, bases[:-1]], bases].ravel(), layers.repeat(2)]


def _median(name: str, profiles: list[Array], report: Report) -> Array:
    """One profile for the line, with a row every metre."""
    depths = np.arange(np.ceil(max(profile[-1, 0] for profile in profiles)) + 1)
    report.warn(
        f"{name}: the median of its {len(profiles)} velocity functions is used along the whole "
        "line; give a SEG-Y model for velocities that change along it"
    )
    return np.c_[depths, np.median([np.interp(depths, *one.T) for one in profiles], axis=0)]


def _under_water(name: str, profile: Array, water_depth: float | None, report: Report) -> Array:
    if water_depth is None:
        raise DeghostError(
            f"{name}: its depths are from the sea bed, and the shots have no water depth (bytes "
            "61-68); write one with 'deghost geometry --water-depth', or give them from sea level"
        )
    report.warn(
        f"{name}: its depths are from the sea bed, which is taken as flat at the first shot's "
        f"{water_depth:g} m"
    )
    speed = Water().velocity
    water = [[0, speed], [water_depth, speed], [water_depth, profile[0, 1]]]
    return np.r_[water, profile + [water_depth, 0]]
