import click

from deghost_cli.cli import options
from deghost_cli.cli.options import metres, option
from deghost_cli.cli.parameters import Number


def _count(
    name: str, default: int, help: str, least: int = 1, most: int = 65535
) -> options.Decorator:
    return option(name, type=click.IntRange(least, most), default=default, metavar="N", help=help)


@options.command("synth")
@options.path("--answer", "Also write the exact ghost-free pressure.")
@options.choice("--side", "receiver source both", "Leave these ghosts out of --answer.")
@options.path("--write-vz", "Also write the vertical velocity.")
@_count("--shot-count", 3, "Number of shots in the line.")
@metres("--shot-interval", "Distance between shots.", default=25.0)
@_count("--channels", 96, "Number of receivers on each cable.", most=4000)
@metres("--group-interval", "Distance between receivers.", default=12.5)
@metres(
    "--near-offset",
    "Offset of the first receiver, which is negative for a split spread.",
    -20_000,
    default=100.0,
)
@_count("--cables", 1, "Number of cables in the spread.", most=25)
@metres("--cable-spacing", "Distance between cables.", default=100.0)
@_count("--samples", 500, "Number of samples in each trace.", 16)
@option(
    "--dt",
    type=Number(1e-5, 0.016, "seconds"),
    default=0.004,
    metavar="S",
    help="Sample interval in seconds.",
)
@option(
    "--high-cut",
    type=Number(10, 1e4, "Hz"),
    default=70.0,
    metavar="HZ",
    help="Upper corner of the source's band.",
)
@metres("--receiver-depth", "Depth of the cable's head.", default=15.0)
@metres("--tail-depth", "Depth of the tail, for a cable that curves down.")
@metres("--source-depth", "Depth of the gun.", default=7.0)
@metres("--water-depth", "Depth of the water at the first shot.", 5, default=250.0)
@option(
    "--dip",
    type=Number(-15, 15, "degrees"),
    default=0.0,
    metavar="DEGREES",
    help="The sea bed's slope along the line. The reflectors dip by up to three times as much.",
)
@options.water
@option(
    "--noise",
    type=Number(0, 100),
    default=0.0,
    metavar="SHARE",
    help="Add white noise, as a share of the reflections' rms.",
)
@metres(
    "--wave-height", "Significant height of a sea that moves above the cable.", 0, 30, default=0.0
)
@metres(
    "--drift",
    "The rms by which the cable strays from the depth in its headers.",
    0,
    30,
    default=0.0,
)
@option(
    "--swell",
    type=Number(0, 100),
    default=0.0,
    metavar="SHARE",
    help="Add swell bursts and tug, as a share of the reflections' rms.",
)
@_count(
    "--faulty-channels",
    0,
    "Make this many hydrophones in turn weak, reversed, noisy, spiky, half-recorded or humming.",
    0,
)
@option("--thin-beds", is_flag=True, help="Add a weak reflector every 7.5 m.")
@_count("--seed", 1, "Choose the layers, the sea and the noise.", 0, 2**31)
@option(
    "--as-delivered",
    is_flag=True,
    help="Make OUTPUT a folder, with a file for each shot, no geometry, and navigation.csv.",
)
@options.writing
@options.output_file
def command(
    output: str, write_vz: str | None, answer: str | None, as_delivered: bool, **_: object
) -> None:
    """Model shots whose ghost-free answer is known exactly.

    The shots hold the direct wave, reflections, surface multiples and a diffraction.

    \b
        deghost synth raw.sgy --answer true.sgy --side both
        deghost synth --wave-height 2 --drift 0.5 --swell 0.5 | deghost adaptive > out.sgy
    """
    from deghost_cli.batch.destination import Outputs
    from deghost_cli.cli.job import Job
    from deghost_cli.segy.writer import new_layout
    from deghost_cli.synth.delivery import Delivery
    from deghost_cli.synth.survey import Survey

    if as_delivered and output == "-":
        raise click.UsageError("--as-delivered needs a folder's name as OUTPUT")
    job = Job(writes=("write_vz", "answer"))
    survey = job.settings(Survey)
    encoder = job.encoder(new_layout(survey.samples, survey.dt * 1e6))
    with Outputs() as outputs:
        delivery = Delivery(output, encoder, outputs) if as_delivered else None
        paths = {"p": None if delivery else output, "vz": write_vz, "answer": answer}
        files = {part: outputs.open(path) for part, path in paths.items() if path}
        for file in files.values():
            file.write(encoder.file_header((survey.cables * survey.channels, 0)))
        for parts in survey.shots({"p", *files}):
            if delivery:
                delivery.add(parts.pop("p"))
            for part, traces in parts.items():
                files[part].write(encoder.traces(traces))
