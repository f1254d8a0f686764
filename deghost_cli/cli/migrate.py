from dataclasses import replace
from functools import partial
from typing import Any

import click

from deghost_cli.cli import options
from deghost_cli.cli.options import Number, metres, option

MOST_SAMPLES = 65_535  # in a SEG-Y trace


@click.command("migrate", epilog=options.HEADERS_READ)
@option(
    "--velocity-model",
    type=click.Path(readable=False),
    required=True,
    metavar="FILE|M/S",
    help="The velocities, as a SEG-Y file in depth, a table of depth and velocity, or one number.",
)
@metres("--dz", "The depth step of the image, if the model is a table or a number.", high=65.535)
@metres("--max-depth", "The last depth of the image, if the model is a table or a number.", 1)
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
@metres(
    "--smoothing",
    "Average the source field's power over this width before dividing by it. The default is 4 of "
    "the shortest wavelengths for primaries, and 12 for multiples.",
    0,
)
@option(
    "--prewhitening",
    type=Number(1e-6, 10),
    metavar="SHARE",
    help="Add this share of the peak illumination at each depth to the divisor. The default is "
    "0.1 for primaries, and 0.5 for multiples.",
)
@option(
    "--max-angle",
    type=Number(5, 90, "degrees"),
    default=50.0,
    metavar="DEGREES",
    help="Fade out waves that travel farther than this from the vertical.",
)
@metres(
    "--aperture", "Image this far beyond each spread. The default is half the image's depth.", 0
)
@option(
    "--min-frequency",
    type=Number(0.01, 1e5, "Hz"),
    metavar="HZ",
    help="Migrate from this frequency up. The default is an eighteenth of the highest.",
)
@option(
    "--max-frequency",
    type=Number(0.01, 1e5, "Hz"),
    metavar="HZ",
    help="Migrate up to this frequency. The default is where the data's band ends.",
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
    from deghost_cli.cli.job import Job
    from deghost_cli.cli.velocity_input import velocity_input
    from deghost_cli.methods.migrate.extent import Coverage
    from deghost_cli.methods.migrate.method import MigrateSettings, migrate_shot

    _check_samples(values["dz"], values["max_depth"])
    job = Job(writes=("illumination",))
    with job.opened() as (line, outputs):
        given = velocity_input(velocity_model, values["dz"], values["max_depth"], line, line.report)
        settings = job.settings(
            MigrateSettings, model=given.model, wavelets=job.wavelets(wavelet) if wavelet else None
        )
        job.check_ahead(line, Coverage(settings).add)
        # The image keeps the shots' text and history, not the model's.
        layout = replace(given.layout, text=line.layout.text, stanzas=line.layout.stanzas)
        files = [outputs.open(path) for path in (output, illumination) if path]
        job.run(
            line,
            partial(migrate_shot, settings=settings),
            [_sink(files, settings.blended, job.encoder(layout), given.model, given.traces)],
        )


def _check_samples(dz: float | None, max_depth: float | None) -> None:
    if dz and max_depth and (steps := int(max_depth / round(dz, 3) + 1e-6)) >= MOST_SAMPLES:
        raise click.UsageError(
            f"--max-depth {max_depth:g} at --dz {dz:g} makes {steps + 1:,} samples, and a trace "
            f"holds {MOST_SAMPLES:,}; give a larger --dz or a smaller --max-depth"
        )


def _sink(files: list[Any], blended: bool, *grid: Any) -> Any:
    from deghost_cli.batch.image_sink import ImageSink
    from deghost_cli.methods.migrate.imaging import BLENDED_PLANES, stacked

    class BlendedSink(ImageSink):
        """Sums every plane of the shots. The base class sums one for each of its `outputs`."""

        def add(self, *outcome: Any) -> None:
            # A run resumed from a release that kept no fold is finished as a plain sum.
            self.outputs = files[:1] * len(self.state["sums"])
            super().add(*outcome)

        def finish(self) -> None:
            whole = ImageSink(files, *grid)
            whole.state = self.state | {"sums": stacked(self.state["sums"])[: len(files)]}
            whole.finish()

    return BlendedSink(files[:1] * BLENDED_PLANES, *grid) if blended else ImageSink(files, *grid)
