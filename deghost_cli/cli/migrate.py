from dataclasses import replace
from typing import Any

import click

from deghost_cli.cli import options
from deghost_cli.cli.options import metres, number, option


@options.command("migrate", epilog=options.HEADERS_READ)
@option(
    "--velocity-model",
    type=click.Path(readable=False),
    required=True,
    metavar="FILE|M/S",
    help="The velocities, as a SEG-Y file in depth, a table of depth and velocity, or one number.",
)
@number("--dz", "M", "The depth step of the image, if the model is a table or a number.")
@number("--max-depth", "M", "The last depth of the image, if the model is a table or a number.")
@options.choice(
    "--mode",
    "primaries multiples both",
    "Image with the gun as the source, with the down-going field, or with both.",
)
@options.path("--down", "Read the down-going field here, if INPUT lacks it as trace code 111.")
@options.path(
    "--wavelet",
    "Read the source signature here. Without it, the signature comes from the down-going direct "
    "wave, or is taken to be a spike.",
)
@options.choice(
    "--imaging",
    "deconvolution correlation",
    "Choose the imaging condition. Only deconvolution makes up for uneven illumination.",
)
@number(
    "--smoothing",
    "M",
    "Average the source field's power over this width before dividing by it. The default is 4 of "
    "the shortest wavelengths for primaries, and 12 for multiples.",
)
@number(
    "--prewhitening",
    "SHARE",
    "Add this share of the peak illumination at each depth to the divisor. The default is "
    "0.1 for primaries, and 0.5 for multiples.",
)
@number(
    "--max-angle",
    "DEGREES",
    "Fade out waves that travel farther than this from the vertical.",
    default=50.0,
)
@number(
    "--aperture", "M", "Image this far beyond each spread. The default is half the image's depth."
)
@number(
    "--min-frequency",
    "HZ",
    "Migrate from this frequency up. The default is an eighteenth of the highest.",
)
@number(
    "--max-frequency",
    "HZ",
    "Migrate up to this frequency. The default is where the data's band ends.",
)
@options.path("--illumination", "Also write the source field's energy, on the image's grid.")
@metres("--receiver-depth", "Use this receiver depth in place of the headers'.")
@metres("--source-depth", "Use this source depth in place of the headers'.")
@options.velocity
@options.source_type
@options.stream
def command(
    output: str, velocity_model: str, wavelet: str | None, illumination: str | None, **values: Any
) -> None:
    """Make a depth image from primaries, multiples or both.

    INPUT is the up-going field. Shots are migrated by Fourier finite differences, in 2D or 3D as
    the model is, and summed. With --mode both they are averaged over the fold, so the image is in
    reflection coefficients. An increase in impedance is a peak.

    \b
        deghost separate p.sgy - --vz vz.sgy --field both | deghost migrate - image.sgy \\
            --velocity-model v.sgy --mode multiples
        deghost migrate up.sgy image.sgy --velocity-model 1500 --dz 5 --max-depth 800
    """
    from deghost_cli.batch.image_sink import ImageSink
    from deghost_cli.cli.job import Job
    from deghost_cli.intake.velocities import velocity_input
    from deghost_cli.migration.extent import Coverage
    from deghost_cli.migration.migrate import stages
    from deghost_cli.migration.settings import MigrateSettings

    job = Job(writes=("illumination",))
    with job.opened() as (line, outputs):
        given = velocity_input(
            velocity_model, values["dz"], values["max_depth"], line.first_gather(), line.report
        )
        settings = job.settings(
            MigrateSettings, model=given.model, wavelets=job.wavelets(wavelet) if wavelet else None
        )
        job.check_ahead(line, Coverage(settings).add)
        # The image keeps the shots' text and history, not the model's.
        layout = replace(given.layout, text=line.layout.text, stanzas=line.layout.stanzas)
        files = [outputs.open(path) for path in (output, illumination) if path]
        job.run(
            line,
            stages(settings),
            [ImageSink(files, job.encoder(layout), settings, given.traces)],
        )
