import re
from typing import Any

import click

from deghost_cli.cli import options
from deghost_cli.cli.options import metres, option

WRITTEN = """Trace header bytes written: 21 CDP, 37 offset, 41 receiver elevation, 49 source depth,
61 and 65 water depths, 69 and 71 scalars, 73-88 coordinates, 89 their units, 181-188 midpoint."""
SENSES = {"rising": 1, "falling": -1, None: None}


class ShotPoint(click.ParamType):
    name = "tie"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        match = re.fullmatch(r"(-?\d{1,10})[=:](-?\d{1,10})(?::([+-]?[1-9]\d{0,5}))?", value)
        if not match:
            self.fail(f"{value!r} is not SHOT=POINT or SHOT=POINT:STEP", param, ctx)
        return int(match[1]), int(match[2]), int(match[3] or 1)


@options.command("geometry", epilog=WRITTEN)
@options.path(
    "--navigation",
    "Read P1/90, P1/11, SPS, SEG-P1, or a table of shot, x, y and perhaps water depth.",
)
@options.choice(
    "--navigation-units",
    "metres feet degrees",
    "Read the navigation in this unit, if it states none.",
    False,
)
@option("--line", metavar="NAME", help="Use this sail line, if the navigation has several.")
@option(
    "--gun", metavar="NAME", help="Use this source, if the navigation has several at each point."
)
@option(
    "--shot-point",
    type=ShotPoint(),
    metavar="SHOT=POINT[:STEP]",
    help="One shot's number in the navigation, and its change from one shot number to the next.",
)
@options.choice(
    "--sailing",
    "rising falling",
    "Say whether the shot points rose or fell as the boat sailed.  "
    "[default: by the clock, or the shots' order]",
    False,
)
@option(
    "--max-gap",
    type=click.IntRange(0, 100_000),
    metavar="N",
    help="The most shots in a row that the navigation may lack.  [default: 10, or 3 at an end]",
)
@metres("--receiver-depth", "Depth of the cable, or of its head.")
@metres("--tail-depth", "Depth of the last group, for a slanted cable.")
@metres("--source-depth", "Depth of the source.")
@metres("--water-depth", "Write this water depth, in place of the navigation's.")
@option(
    "--cable-count",
    type=click.IntRange(1, 100),
    metavar="N",
    help="Split each shot into this many equal cables, from starboard to port.",
)
@metres("--cable-spacing", "Distance between neighbouring cables.")
@metres("--cdp-interval", "Length of a CDP bin.  [default: half the group interval]")
@options.reading
@options.writing
@options.talking
@options.input_file
@options.output_file
def command(output: str, **_: Any) -> None:
    """Write the geometry into the trace headers.

    It writes positions, offsets, CDP numbers and depths.

    The spread comes from --group-interval and --near-offset, or from the offsets in INPUT. The
    source's positions come from --navigation or --shot-interval, and the cable follows its track.
    Receiver records in P1/90 place each group instead, and a node stays where it lies.

    \b
        deghost geometry raw.sgy line.sgy --navigation line.p190 --group-interval 12.5 \\
            --near-offset 150 --receiver-depth 15 --source-depth 7
        deghost join shot*.sgy | deghost geometry --shot-interval 25 | deghost info
    """
    from deghost_cli.batch.destination import Outputs
    from deghost_cli.cli.job import Job
    from deghost_cli.intake import FEET_IN_SU
    from deghost_cli.intake.placing import Placer, Placing
    from deghost_cli.intake.spread import Spreads
    from deghost_cli.navigation.locator import Navigated, Steady
    from deghost_cli.navigation.passes import chosen
    from deghost_cli.navigation.reading import read_navigation

    job = Job()
    job.exclusive("navigation", "shot_interval")
    values = job.values
    _check_usage(values)
    sailing = SENSES[values["sailing"]]
    with job.line() as line, Outputs() as outputs:
        report, feet = line.report, line.dialect.metres != 1
        locator: Navigated | Steady
        surveyed = False
        if values["navigation"]:
            fixes = read_navigation(values["navigation"], values["navigation_units"], feet, report)
            fixes = chosen(fixes, values["line"], values["gun"])
            locator = Navigated(fixes, values["shot_point"], sailing, values["max_gap"], report)
            surveyed = _has_receivers(fixes, values, report)
        else:
            locator = Steady(values["shot_interval"], sailing, report)
        encoder, file = job.encoder(line.layout), outputs.open(output)
        needless = surveyed and not values["group_interval"]
        shots = Spreads(line, values["cable_count"], values["cable_spacing"], needless)
        placer = Placer(line, locator, job.settings(Placing), surveyed)
        for n, traces in enumerate(placer.placed(shots)):
            feet = line.dialect.metres != 1  # which the first shot may have shown
            file.write((b"" if n else encoder.file_header(feet=feet)) + encoder.traces(traces))
            if feet and values["output_format"] == "su":
                report.warn(FEET_IN_SU)
            job.console.show(report.taken())
        job.console.show(report)


def _has_receivers(fixes: Any, values: dict[str, Any], report: Any) -> bool:
    if fixes.receivers is None or not any(fixes.receivers) or values["positions"] == "offsets":
        return False
    nominal = "group_interval", "near_offset", "cable_count", "cable_spacing"
    if given := [f"--{name.replace('_', '-')}" for name in nominal if values[name] is not None]:
        report.warn(
            f"{fixes.path}: its receiver records come before {' and '.join(given)}; "
            "--positions offsets lays the cable along the track instead"
        )
    return True


def _check_usage(values: dict[str, Any]) -> None:
    if values["navigation"] is None and values["shot_interval"] is None:
        raise click.UsageError("give --navigation or --shot-interval")
    if values["gather"] == "receiver" and values["navigation"] is None:
        raise click.UsageError("a towed spread needs shot gathers; run 'deghost join --sort' first")
    needs = dict.fromkeys(
        ("navigation_units", "line", "gun", "shot_point", "max_gap"), "navigation"
    )
    needs["tail_depth"] = "receiver_depth"
    if (values["cable_count"] or 1) > 1:
        needs["cable_count"] = "cable_spacing"
    if all(name != "cable" for name, *_ in values["header"]):
        needs["cable_spacing"] = "cable_count"
    for name, other in needs.items():
        if values[name] is not None and values[other] is None:
            raise click.UsageError(f"--{name} needs --{other}".replace("_", "-"))
