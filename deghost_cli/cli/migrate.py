from dataclasses import replace
from functools import partial
from typing import Any

import click

from deghost_cli.cli import options
from deghost_cli.cli.options import Number, metres, option


@options.command("migrate", epilog=options.HEADERS_READ)
@option(
    "--velocity-model",
    type=click.Path(readable=False),
    required=True,
    metavar="FILE|M/S",
    help="SEG-Y in depth, a table of depth and velocity, or one velocity.",
)
@metres("--dz", "The image's depth step, for a table or one velocity.", high=65.535)
@metres("--max-depth", "The image's last depth, for a table or one velocity.", 1)
@options.choice(
    "--mode",
    "primaries multiples both",
    "The source: the gun, the down-going field, or the two together.",
)
@options.path("--down", "The down-going field, if it is not in INPUT as trace code 111.")
@options.path("--wavelet", "The gun's signature.  [default: the direct wave's, else a spike]")
@options.choice("--imaging", "deconvolution correlation", "The imaging condition.")
@metres("--smoothing", "Of the deconvolution's divisor.  [default: from the data]", 0)
@option(
    "--prewhitening",
    type=Number(1e-6, 10),
    metavar="SHARE",
    help="Of the brightest source energy at each depth.  [default: 0.1, or 0.5 with multiples]",
)
@option(
    "--max-angle",
    type=Number(5, 90, "degrees"),
    default=50.0,
    metavar="DEGREES",
    help="From the vertical; steeper travel fades out.",
)
@metres("--aperture", "Imaged beyond each spread.  [default: half the image's depth]", 0)
@option(
    "--min-frequency", type=Number(0.01, 1e5, "Hz"), metavar="HZ", help="[default: from the data]"
)
@option(
    "--max-frequency", type=Number(0.01, 1e5, "Hz"), metavar="HZ", help="[default: from the data]"
)
@options.path("--illumination", "Also write the source field's energy, on the image's grid.")
@metres("--receiver-depth", "Override the headers.")
@metres("--source-depth", "Override the headers.")
@options.velocity
@options.source_type
@options.stream
def command(
    output: str, velocity_model: str, wavelet: str | None, illumination: str | None, **values: Any
) -> None:
    """Make a depth image from primaries, multiples or both.

    INPUT is the up-going field. Shots are migrated by Fourier finite differences, in 2D or 3D as
    the model is, and summed. An increase in impedance is a peak.

    \b
        deghost separate p.sgy - --vz vz.sgy --field both | deghost migrate - image.sgy \\
            --velocity-model v.sgy --mode multiples
        deghost migrate up.sgy image.sgy --velocity-model 1500 --dz 5 --max-depth 800
    """
    from deghost_cli.batch.image_sink import ImageSink
    from deghost_cli.cli.job import Job
    from deghost_cli.intake.velocities import velocity_input
    from deghost_cli.methods.migrate.method import MigrateSettings, migrate_shot

    job = Job(writes=("illumination",))
    with job.opened() as (line, outputs):
        given = velocity_input(
            velocity_model, values["dz"], values["max_depth"], line.first_gather(), line.report
        )
        job.check_ahead(line, given.model.outside)
        settings = job.settings(
            MigrateSettings, model=given.model, wavelets=job.wavelets(wavelet) if wavelet else None
        )
        # The image keeps the shots' text and history, not the model's.
        layout = replace(given.layout, text=line.layout.text, stanzas=line.layout.stanzas)
        files = [outputs.open(path) for path in (output, illumination) if path]
        job.run(
            line,
            partial(migrate_shot, settings=settings),
            [ImageSink(files, job.encoder(layout), given.model, given.traces)],
        )
