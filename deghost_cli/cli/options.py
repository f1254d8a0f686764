"""Options, declared once: each means the same in every command that has it."""

import math
import re
from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Any], Any]
HEADER_NAMES = (
    "shot",
    "cable",
    "channel",
    "code",
    "offset",
    "receiver-depth",
    "source-depth",
    "source-water-depth",
    "receiver-water-depth",
    "source-x",
    "source-y",
    "receiver-x",
    "receiver-y",
    "delay",
)
HEADER_TYPES = {
    "i2": "i2",
    "u2": "u2",
    "i4": "i4",
    "u4": "u4",
    "f4": "f4",
    "ibm": "ibm",
    "int16": "i2",
    "uint16": "u2",
    "int32": "i4",
    "uint32": "u4",
    "float32": "f4",
}


class Number(click.ParamType):
    """A finite number between two limits, or one of a few words."""

    name = "number"

    def __init__(self, low: float, high: float, unit: str = "", words: tuple[str, ...] = ()):
        self.low, self.high, self.unit, self.words = low, high, unit, words

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if value in self.words:
            return value
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if not self.low <= number <= self.high:
            wanted = f"a number from {self.low:g} to {self.high:g} {self.unit}".strip()
            self.fail(f"{value!r} is not {' or '.join((wanted, *self.words))}", param, ctx)
        return number


class Count(Number):
    """A whole number between two limits, or one of a few words."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        number = super().convert(value, param, ctx)
        if value not in self.words and number % 1:
            self.fail(f"{value!r} is not a whole number", param, ctx)
        return value if value in self.words else int(number)


class ShotRange(click.ParamType):
    name = "range"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        match = re.fullmatch(r"(-?\d+)?(?:(:)(-?\d+)?(?::([1-9]\d*))?)?", value)
        if not match or not value:
            self.fail(f"{value!r} is not A:B or A:B:STEP", param, ctx)
        first, last = (None if end is None else int(end) for end in (match[1], match[3]))
        if first is not None and last is not None and last < first:
            self.fail(f"{value!r} ends before it starts", param, ctx)
        return first, last if match[2] else first, int(match[4] or 1)


class HeaderField(click.ParamType):
    name = "field"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        match = re.fullmatch(r"([\w-]+)=(\d+)(?::(\w+))?", value)
        name = match[1].replace("_", "-") if match else ""
        if not match or name not in HEADER_NAMES:
            self.fail(
                f"{value!r} is not NAME=BYTE with a name among {', '.join(HEADER_NAMES)}",
                param,
                ctx,
            )
        kind = HEADER_TYPES.get(match[3] or ("i2" if name in ("code", "delay") else "i4"))
        if kind is None:
            self.fail(f"the type in {value!r} is not i2, u2, i4, u4, f4 or ibm", param, ctx)
        if not 1 <= int(match[2]) <= 241 - (2 if "2" in kind else 4):
            self.fail(f"{value!r} does not lie within bytes 1 to 240", param, ctx)
        return name, int(match[2]), kind


def option(*names: str, **details: Any) -> Decorator:
    """An option that shows its default, and can also come from DEGHOST_ITS_NAME."""
    variable = "DEGHOST_" + names[0].lstrip("-").upper().replace("-", "_")
    return click.option(*names, envvar=variable, show_default=True, **details)


def choice(name: str, values: str, help: str, default: bool = True) -> Decorator:
    """One of some words, of which the first is the default."""
    words = values.split()
    return option(name, type=click.Choice(words), default=words[0] if default else None, help=help)


def path(name: str, help: str, **details: Any) -> Decorator:
    return option(name, type=click.Path(readable=False), metavar="FILE", help=help, **details)


def metres(
    name: str,
    help: str,
    low: float = 0.01,
    high: float = 20_000,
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


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


input_file = click.argument("input", default="-", type=click.Path(readable=False))
output_file = click.argument("output", default="-", type=click.Path(readable=False))


def _picture_name(ctx: click.Context, param: click.Parameter, name: str | None) -> str | None:
    if name is not None and not name.lower().endswith((".png", ".pdf")):
        raise click.BadParameter(f"{name!r} does not end in .png or .pdf")
    return name


picture = path("--picture", "The PNG or PDF file to draw in.", callback=_picture_name)
side = choice(
    "--side", "receiver source both", "Remove the receiver ghost, the source ghost or both."
)
output_depth = metres("--output-depth", "A flat datum, instead of the receivers' own depths.", 0)
velocity = option(
    "--velocity",
    type=Number(100, 10_000, "m/s"),
    default=1500.0,
    metavar="M/S",
    help="Speed of sound in the water.",
)
source_type = choice("--source-type", "point line", "Line is for data modelled in 2D.")
direct_wave = choice(
    "--direct-wave", "remove ignore", "Fit and subtract it first, or do not look for one."
)
cables = choice(
    "--cables",
    "auto together apart",
    "Use several cables together in 3D, or one by one. auto goes by their spacing.",
)
depths = together(
    metres("--receiver-depth", "Override the headers, or estimate it.", words=("auto",)),
    metres("--source-depth", "Override the headers, or estimate it.", words=("auto",)),
)
water = together(
    velocity,
    option(
        "--density",
        type=Number(100, 10_000, "kg/m3"),
        default=1000.0,
        metavar="KG/M3",
        help="Density of the water.",
    ),
    source_type,
)
sea_surface = together(
    option(
        "--surface-reflectivity",
        type=Number(-1, 0),
        default=-1.0,
        metavar="R",
        help="Of the sea surface, at zero frequency.",
    ),
    option(
        "--sigma",
        type=Number(1, math.inf, "Hz"),
        metavar="HZ",
        help="A rough sea, whose reflectivity falls as exp(-f^2/sigma^2).",
    ),
    metres("--wave-height", "Significant wave height, which sets sigma.", 0, 30),
)
second_measurement = together(
    path("--vz", "Vertical velocity, positive down. Or give it in INPUT as trace code 12."),
    path("--pn", "The pressure's derivative along the cable's downward normal."),
    path("--under", "Pressure on a deeper cable."),
    option("--calibrate", is_flag=True, help="Find the second sensor's gain, sign and response."),
)
strict = option("--strict", is_flag=True, help="Count a doubtful shot as an error, for --on-error.")
noise = together(
    option(
        "--low-cut",
        type=Number(0, 10_000, "Hz", ("auto",)),
        default="auto",
        metavar="HZ|auto",
        help="Where the output's band begins. auto finds where the signal does.",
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
    type=Count(0, 200, "shots", ("auto",)),
    default="auto",
    metavar="N|auto",
    help="Shots on each side that may help a shot. 0 takes each alone.",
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
    option(
        "--dt",
        type=Number(1e-6, 0.065535, "seconds"),
        metavar="S",
        help="Sample interval, where the headers lack it.",
    ),
    metres("--group-interval", "Receiver spacing, in place of the headers' positions."),
    metres(
        "--near-offset", "Offset of the nearest receiver, where there are no coordinates.", -20_000
    ),
    metres("--shot-interval", "From one shot number to the next, where there are no coordinates."),
    option(
        "--header",
        type=HeaderField(),
        multiple=True,
        metavar="NAME=BYTE[:TYPE]",
        help=f"Where a field is kept: {', '.join(HEADER_NAMES)}. "
        "TYPE is i2, u2, i4, u4, f4 or ibm.",
    ),
    choice("--first-channel", "near far", "The end of the cable at which channel 1 lies.", False),
    choice("--positions", "coordinates offsets mended", "Which headers to believe.", False),
    choice("--units", "metres feet arc-seconds degrees", "Of the coordinates.", False),
    choice(
        "--sample-format",
        "ibm ieee double int32 int24 int16 int8",
        "For floats that are labelled wrongly.",
        False,
    ),
    choice("--gather", "shot receiver", "What the traces of a gather share.", False),
    option(
        "--shots",
        type=ShotRange(),
        metavar="A:B[:STEP]",
        help="Shot numbers A to B, both included.",
    ),
)
writing = together(
    choice("--output-format", "segy segy-ibm su", "segy is revision 1 with IEEE floats."),
    choice("--history", "cards stanza", "On the text header's free cards, or in an extended one."),
)
talking = together(
    option("--verbose", "-v", is_flag=True, help="Say what was found in each shot."),
    option("--quiet", "-q", is_flag=True, help="Warnings and errors only."),
)
running = together(
    option(
        "--jobs",
        "-j",
        type=click.IntRange(1, 1024),
        metavar="N",
        help="Workers.  [default: all the cores]",
    ),
    option("--scheduler", metavar="ADDRESS", help="Run the shots on this Dask cluster."),
    option("--resume", is_flag=True, help="Carry on from the last whole shot of a stopped run."),
    choice(
        "--on-error",
        "stop pass zero",
        "For a shot that cannot be processed. pass and zero go on, and end with status 3.",
    ),
    path("--log-json", "Write a line for each shot: what was found, bad channels and a verdict."),
    talking,
)
stream = together(reading, writing, running, input_file, output_file)

HEADERS_READ = """Trace header bytes read: 9 and 17 shot, 13 channel, 29 trace code, 37 offset, 41
receiver depth, 45 and 49 source depth, 61 and 65 water depths, 69 and 71 scalars, 73-88
coordinates, 89 their units, 109 delay, 115 samples, 117 interval."""
