import click

from deghost_cli.cli import options
from deghost_cli.cli.options import Number, metres, option


def _count(
    name: str, default: int, help: str, least: int = 1, most: int = 65535
) -> options.Decorator:
    return option(name, type=click.IntRange(least, most), default=default, metavar="N", help=help)


@options.command("synth")
@options.path("--answer", "Also write the exact ghost-free pressure.")
@options.side
@options.path("--write-vz", "Also write the vertical velocity.")
@_count("--shot-count", 3, "Shots in the line.")
@metres("--shot-interval", "Between shots.", default=25.0)
@_count("--channels", 96, "Receivers a cable.", most=4000)
@metres("--group-interval", "Between receivers.", default=12.5)
@metres("--near-offset", "Negative for a split spread.", -20_000, default=100.0)
@_count("--cables", 1, "Cables in the spread.", most=25)
@metres("--cable-spacing", "Between cables.", default=100.0)
@_count("--samples", 500, "Samples a trace.", 16)
@option(
    "--dt", type=Number(1e-5, 0.016, "seconds"), default=0.004, metavar="S", help="Sample interval."
)
@option(
    "--high-cut",
    type=Number(10, 1e4, "Hz"),
    default=70.0,
    metavar="HZ",
    help="The source's upper corner.",
)
@metres("--receiver-depth", "At the cable's head.", default=15.0)
@metres("--tail-depth", "For a cable that curves down.")
@metres("--source-depth", "Of the gun.", default=7.0)
@metres("--water-depth", "At the first shot.", 5, default=250.0)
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
    help="White noise, as a share of the reflections' rms.",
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
    help="Swell bursts and tug, as a share of the reflections' rms.",
)
@_count(
    "--faulty-channels",
    0,
    "Hydrophones that are in turn weak, reversed, noisy, spiking, half-recorded and humming.",
    0,
)
@option("--thin-beds", is_flag=True, help="Add a weak reflector every 7.5 m.")
@_count("--seed", 1, "Chooses the layers, the sea and the noise.", 0, 2**31)
@options.writing
@options.output_file
def command(output: str, write_vz: str | None, answer: str | None, **_: object) -> None:
    """Model shots whose ghost-free answer is known exactly.

    The shots hold the direct wave, reflections, surface multiples and a diffraction.

    \b
        deghost synth raw.sgy --answer true.sgy --side both
        deghost synth --wave-height 2 --drift 0.5 --swell 0.5 | deghost adaptive > out.sgy
    """
    from deghost_cli.batch.destination import Outputs
    from deghost_cli.cli.job import Job
    from deghost_cli.segy.writer import new_layout
    from deghost_cli.synth.survey import Survey

    job = Job(writes=("write_vz", "answer"))
    survey = job.settings(Survey)
    encoder = job.encoder(new_layout(survey.samples, survey.dt * 1e6))
    with Outputs() as outputs:
        files = {
            part: outputs.open(path)
            for part, path in (("p", output), ("vz", write_vz), ("answer", answer))
            if path
        }
        for file in files.values():
            file.write(encoder.file_header())
        for parts in survey.shots(set(files)):
            for part, traces in parts.items():
                files[part].write(encoder.traces(traces))
