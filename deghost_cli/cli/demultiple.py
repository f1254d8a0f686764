import re
from functools import partial
from typing import Any

import click

from deghost_cli.cli import options
from deghost_cli.limits import LIMITS


class Sides(options.Number):
    """One number for both sides, SOURCE:RECEIVER, or auto."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if value == "auto":
            return value
        parts = [options.Number.convert(self, part, param, ctx) for part in value.split(":", 1)]
        return parts[0], parts[-1]


def _orders(
    ctx: click.Context, param: click.Parameter, value: str | None
) -> tuple[int, ...] | None:
    if value is not None and not re.fullmatch(r"[1-9]([,:][1-9])*", value):
        raise click.BadParameter(f"{value!r} is not a list of orders from 1 to 9, such as 1,2")
    return tuple(sorted({int(digit) for digit in value[::2]})) if value else None


@options.command("demultiple", epilog=options.HEADERS_READ)
@options.choice(
    "--multiples",
    "water-layer all",
    "Remove the water layer's multiples, or all surface multiples by SRME along the line.",
)
@options.choice(
    "--field",
    "primaries multiples ghost data",
    "Write the primaries, the multiples, the ghost, or the modelled data whole.",
)
@options.option(
    "--orders",
    callback=_orders,
    metavar="N[,N]",
    help="Take only these orders of multiple, and match each on its own.",
)
@options.choice(
    "--subtract",
    "matched direct adaptive model",
    "Subtract the multiples after short matching filters (matched), unchanged (direct), after a "
    "local gain and phase (adaptive), or from the modelled data (model).",
)
@options.option(
    "--water-depth",
    type=Sides(*LIMITS["water_depth"]),
    metavar="M[:M]|auto",
    help="Depth of the water at the source and the receivers.  [default: the headers', else auto]",
)
@options.path(
    "--bathymetry", "Read the sea bed from a table of x, y and depth, or of shot and depth."
)
@options.option(
    "--reflectivity",
    type=Sides(*LIMITS["reflectivity"]),
    default="auto",
    metavar="R[:R]|auto",
    help="Reflection coefficient of the sea bed, on the source and receiver sides. 0 turns "
    "the multiples off.",
)
@options.option("--deghost", is_flag=True, help="The input has its ghosts; remove those of --side.")
@options.side
@options.path("--wavelet", "Remove this signature, or these notional ones, and their ghosts.")
@options.path(
    "--guns", "Read x, y and depth here for each gun, in the order of --wavelet's traces."
)
@options.path("--output-geometry", "Predict at the receivers of this SEG-Y file.")
@options.metres("--output-spacing", "Predict on cables this far apart.", 0.5)
@options.output_depth
@options.choice(
    "--method",
    "auto joint sequential",
    "Put the multiples in the inversion itself, or predict them after it. auto is joint in 3D, "
    "and wherever the model stands in for the data.",
)
@options.cables
@options.depths
@options.second_measurement
@options.water
@options.sea_surface
@options.direct_wave
@options.noise
@options.neighbours
@options.stream
def command(
    wavelet: str | None,
    guns: str | None,
    bathymetry: str | None,
    output_geometry: str | None,
    output_spacing: float | None,
    **values: Any,
) -> None:
    """Remove water-layer multiples, or all surface multiples.

    The same inversion can remove the ghosts and the signature, and predict the data at new
    receivers. One cable is taken in 2D and several in 3D. Without --deghost, a cable that is not
    flat must already have been deghosted.

    \b
        deghost deghost-kw line.sgy | deghost demultiple - primaries.sgy
        deghost adaptive line.sgy --side both | deghost demultiple - primaries.sgy --multiples all
        deghost demultiple spread.sgy dense.sgy --field data --output-spacing 25
    """
    from deghost_cli.cli.job import Job
    from deghost_cli.intake.bathymetry import read_soundings
    from deghost_cli.multiples.demultiple import stages
    from deghost_cli.multiples.settings import DemultipleSettings
    from deghost_cli.segy import new_receivers
    from deghost_cli.segy.readers import blaming
    from deghost_cli.tables.guns import read_guns

    job = Job()
    job.exclusive("output_geometry", "output_spacing")
    job.exclusive("bathymetry", "water_depth")
    if values["orders"] and values["multiples"] == "all":
        raise click.UsageError("--orders are the water layer's; leave them out, or --multiples")
    if guns and not wavelet:
        raise click.UsageError("--guns needs --wavelet, with a signature for each gun")
    if values["side"] != "receiver" and not values["deghost"]:
        raise click.UsageError("--side needs --deghost")
    settings = job.settings(
        DemultipleSettings,
        orders=values["orders"] or (),
        wavelets=job.wavelets(wavelet, single=not guns) if wavelet else None,
        soundings=read_soundings(bathymetry) if bathymetry else None,
        guns=read_guns(guns) if guns else None,
    )
    with job.opened() as (line, outputs):
        if output_geometry:
            line.relocate = partial(new_receivers.from_file, **line.beside(output_geometry))
        elif output_spacing:
            line.relocate = partial(
                new_receivers.at_spacing, spacing=output_spacing, dialect=line.dialect
            )
        # New receivers and a second sensor need each shot's own inversion.
        job.values["dual"] = line.dual()  # for the history, since the ghost then goes too
        plain = not (output_geometry or output_spacing or job.values["dual"])
        channels = line.channels() if plain else None
        with blaming(line.name):
            recipe = stages(settings, channels)
        job.run(line, recipe, [job.trace_sink(line, outputs)])
