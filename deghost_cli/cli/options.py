"""Options, declared once: each means the same in every command that has it."""

from collections.abc import Callable
from typing import Any

import click

from deghost_cli.cli import help as headings
from deghost_cli.cli.parameters import Count, Number, Parsed
from deghost_cli.limits import LENGTH, LIMITS
from deghost_cli.removed import NAMES, parsed
from deghost_cli.segy.options import HEADER_NAMES, header_field, shot_range

Decorator = Callable[[Any], Any]


def command(name: str, **details: Any) -> Decorator:
    return click.command(name, cls=headings.Command, **details)


def option(*names: str, **details: Any) -> Decorator:
    """An option that shows its default, and can also come from DEGHOST_ITS_NAME."""
    variable = "DEGHOST_" + names[0].lstrip("-").upper().replace("-", "_")
    return click.option(*names, cls=headings.Option, envvar=variable, show_default=True, **details)


def choice(name: str, values: str, help: str, default: bool = True) -> Decorator:
    """One of some words, of which the first is the default."""
    words = values.split()
    return option(name, type=click.Choice(words), default=words[0] if default else None, help=help)


def path(name: str, help: str, **details: Any) -> Decorator:
    return option(name, type=click.Path(readable=False), metavar="FILE", help=help, **details)


def metres(
    name: str,
    help: str,
    low: float = LENGTH.low,
    high: float = LENGTH.high,
    words: tuple[str, ...] = (),
    **details: Any,
) -> Decorator:
    return option(
        name,
        type=Number(low, high, "metres", words),
        metavar="|".join(("M", *words)),
        help=help,
        **details,
    )


def number(name: str, metavar: str, help: str, *words: str, **details: Any) -> Decorator:
    """A setting within its limits, or one of some words."""
    kind = Number(*LIMITS[name[2:].replace("-", "_")], words)
    return option(name, type=kind, metavar="|".join((metavar, *words)), help=help, **details)


def together(*decorators: Decorator, heading: str | None = None) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
            if heading:
                function.__click_params__[-1].heading = heading
        return function

    return apply


input_file = click.argument("input", default="-", type=click.Path(readable=False))
output_file = click.argument("output", default="-", type=click.Path(readable=False))


def _picture_name(ctx: click.Context, param: click.Parameter, name: str | None) -> str | None:
    if name is not None and not name.lower().endswith((".png", ".pdf")):
        raise click.BadParameter(f"{name!r} does not end in .png or .pdf")
    return name


picture = path("--picture", "Draw in this PNG or PDF file.", callback=_picture_name)
side = choice(
    "--side", "receiver source both", "Remove the receiver ghost, the source ghost or both."
)
output_depth = number(
    "--output-depth", "M", "Put the output on a flat datum at this depth, not at the receivers."
)
velocity = number("--velocity", "M/S", "Speed of sound in the water.", default=1500.0)
source_type = choice(
    "--source-type", "point line", "Field data has a point source. Give line for 2D modelled data."
)
direct_wave = choice(
    "--direct-wave",
    "remove ignore",
    "Fit the direct wave and subtract it first, or do not look for one.",
)
cables = choice(
    "--cables",
    "auto together apart",
    "Use several cables together in 3D, or one by one. auto goes by their spacing, "
    "or in demultiple by --multiples.",
)
depths = together(
    number(
        "--receiver-depth",
        "M",
        "Use this cable depth in place of the headers', or estimate it from the notches.",
        "auto",
    ),
    number(
        "--source-depth",
        "M",
        "Use this gun depth in place of the headers', or estimate it from the notches.",
        "auto",
    ),
)
water = together(
    velocity, number("--density", "KG/M3", "Density of the water.", default=1000.0), source_type
)
sea_surface = together(
    number(
        "--surface-reflectivity",
        "R",
        "Reflection coefficient of the sea surface at zero frequency.",
        default=-1.0,
    ),
    number("--sigma", "HZ", "Model a rough sea, whose reflectivity falls as exp(-f^2/sigma^2)."),
    number("--wave-height", "M", "Significant wave height, from which sigma is worked out."),
)
second_measurement = together(
    path("--vz", "Vertical particle velocity, positive down. INPUT may hold it, as trace code 12."),
    path("--pn", "Derivative of the pressure along the cable's downward normal."),
    path("--under", "Pressure on the deeper cable of an over/under pair."),
    option("--calibrate", is_flag=True, help="Find the second sensor's gain, sign and response."),
)
strict = together(
    option("--strict", is_flag=True, help="Count a doubtful shot as an error, for --on-error."),
    heading=headings.BATCH,
)
noise = together(
    number(
        "--low-cut",
        "HZ",
        "Start the output's band here. auto finds where the signal rises above the noise.",
        "auto",
        default="auto",
    ),
    choice(
        "--bad-channels",
        "rebuild zero ignore",
        "Rebuild the channels found to be faulty, write them as zeros, or use them as they are.",
    ),
    strict,
)
neighbours = option(
    "--neighbours",
    type=Count(*LIMITS["neighbours"], ("auto",)),
    default="auto",
    metavar="N|auto",
    help="Let this many shots on each side help a shot. 0 takes each alone.",
)
deghosting = together(
    side,
    depths,
    output_depth,
    second_measurement,
    water,
    sea_surface,
    direct_wave,
    noise,
    neighbours,
)
reading = together(
    number("--dt", "S", "Sample interval in seconds, where the headers lack it or disagree."),
    number(
        "--group-interval", "M", "Use this receiver spacing in place of the headers' positions."
    ),
    number("--near-offset", "M", "Offset of the nearest receiver, in place of the headers'."),
    choice(
        "--first-channel",
        "near far",
        "Say which end of the cable is channel 1.  [default: as the first arrivals show]",
        False,
    ),
    number(
        "--shot-interval",
        "M",
        "Distance from one shot number to the next, where there are no coordinates.",
    ),
    option(
        "--header",
        type=Parsed("field", header_field),
        multiple=True,
        metavar="NAME=BYTE[:TYPE]",
        help=f"Say where a field is kept. NAME is one of {', '.join(HEADER_NAMES)}. "
        "TYPE is i2, u2, i4, u4, f4 or ibm.",
    ),
    choice(
        "--positions",
        "coordinates offsets mended",
        "Take the coordinates as they stand, or use the offsets. mended lets migrate, too, "
        "correct a wild coordinate.  [default: as the first arrivals show]",
        False,
    ),
    choice(
        "--units",
        "metres feet arc-seconds degrees",
        "Read the coordinates in this unit. Metres and feet apply to offsets and depths too.",
        False,
    ),
    choice(
        "--sample-format",
        "ibm ieee double int32 int24 int16 int8",
        "Read the samples in this format, whatever the file header says.",
        False,
    ),
    choice("--gather", "shot receiver", "Read the file as shot or common-receiver gathers.", False),
    option(
        "--shots",
        type=Parsed("range", shot_range),
        metavar="A:B[:STEP]",
        help="Take only the shots numbered A to B, both included.",
    ),
    heading=headings.INPUT,
)
writing = together(
    choice(
        "--output-format",
        "segy segy-ibm su",
        "Write SEG-Y with IEEE or IBM floats, or Seismic Unix's format.",
    ),
    choice(
        "--history",
        "cards stanza",
        "Record this step on the text header's free cards, or in an extended text header.",
    ),
    heading=headings.OUTPUT,
)
talking = together(
    option("--verbose", "-v", is_flag=True, help="Say what was found in each shot."),
    option("--quiet", "-q", is_flag=True, help="Print warnings and errors only."),
    heading=headings.BATCH,
)
running = together(
    option(
        "--jobs",
        "-j",
        type=click.IntRange(1, 1024),
        metavar="N",
        help="Run this many workers.  [default: as the CPU quota and the free memory allow]",
    ),
    option("--scheduler", metavar="ADDRESS", help="Run the shots on this Dask cluster."),
    option("--resume", is_flag=True, help="Carry on from the last whole shot of a stopped run."),
    choice(
        "--on-error",
        "stop pass zero",
        "Stop at a shot that cannot be processed, or pass it through or write it as zeros and "
        "end with status 3.",
    ),
    path("--log-json", "Append a line for each shot: what was found, bad channels and a verdict."),
    talking,
    heading=headings.BATCH,
)
removed = together(
    option(
        "--removed",
        type=Parsed("names", parsed),
        metavar="NAME[,NAME]",
        help=f"Say what is already gone from the input: {', '.join(NAMES)} or none.  "
        "[default: as its history says]",
    ),
    heading=headings.INPUT,
)
stream = together(reading, removed, writing, running, input_file, output_file)

HEADERS_READ = """These trace header bytes are read: 9 and 17 shot, 13 channel, 29 trace code, 37
offset, 41 receiver depth, 45 and 49 source depth, 61 and 65 water depths, 69 and 71 scalars, 73-88
coordinates, 89 their units, 109 and 215 delay, 115 samples, 117 interval, 169 weighting
factor, 205-210 transduction constant."""
