from dataclasses import replace
from functools import partial
from typing import Any

import click

from deghost_cli.cli import options
from deghost_cli.cli.variables import clash

PARTS = {"output": "data", "average": "average", "far_field": "far_field", "pattern": "pattern"}


@options.command("wavelet", epilog=options.HEADERS_READ)
@options.number("--length", "S", "Length of the signatures in seconds.", default=1.0)
@options.path("--average", "Also write the line's average signature.")
@options.path("--far-field", "Also write each shot's vertical far field, with its ghost.")
@options.path("--pattern", "Also write signatures by angle, with degrees in the offset field.")
@options.choice(
    "--method",
    "auto integral fit sea-bed",
    "Use the extinction integral, a fit to the direct wave, or the sea bed's reflection. "
    "auto chooses between the first two.",
)
@options.choice(
    "--predict", "vz pn", "Predict Vz or Pn from the pressure and --wavelet, and write that.", False
)
@options.path("--wavelet", "The known signature for --predict, as SEG-Y or a text table.")
@options.neighbours
@options.depths
@options.second_measurement
@options.water
@options.sea_surface
@options.strict
@options.stream
def command(predict: str | None, wavelet: str | None, **values: Any) -> None:
    """Estimate each shot's source signature and radiation pattern.

    A signature is the pressure at 1 m, without its ghost, from time zero. It comes from the direct
    wave, so the shots must not be muted. The misfit that is reported is how far the separate
    estimates stray from it: under 0.1 is good. On a streamer the direct wave leaves sideways, so
    for what a gun array sends down, use --method sea-bed on shots without their ghosts.

    \b
        deghost wavelet line.sgy signatures.sgy --average average.sgy
        deghost wavelet deghosted.sgy signatures.sgy --method sea-bed --far-field down.sgy
        deghost wavelet line.sgy vz.sgy --predict vz --wavelet average.sgy
    """
    from deghost_cli.batch.sinks import WaveletSink
    from deghost_cli.cli.job import Job
    from deghost_cli.segy.codes import VERTICAL
    from deghost_cli.signature import wavelet as signature
    from deghost_cli.signature.designature import sea_bed_stages
    from deghost_cli.stages import Step

    job = Job(writes=tuple(PARTS))
    settings = job.settings(signature.WaveletSettings, far_field=bool(values["far_field"]))
    sea_bed = settings.method == "sea-bed"
    for other in ("predict", "vz", "pn", "under") if sea_bed else ():
        if job.values[other]:
            clash(f"--method sea-bed does not go with --{other}", "method", other)
    for depth in ("source_depth", "receiver_depth") if sea_bed else ():
        if job.values[depth] == "auto":
            clash("shots without their ghosts show no depths; give them in metres", "method", depth)
    for other in ("average", "far_field", "pattern", "vz", "pn", "under"):
        job.exclusive("predict", other)
    if (predict is None) != (wavelet is None):
        raise click.UsageError("--predict and --wavelet go together")
    if wavelet and predict:
        work = partial(signature.triangle, wavelets=job.wavelets(wavelet), sensor=predict)
        code = VERTICAL if predict == "vz" else None
        return job.deghost(lambda *_: [Step(partial(work, settings=settings))], settings, code=code)
    with job.opened() as (line, outputs):
        samples = signature.wavelet_samples(settings.length, line.reader.dt, line.layout.samples)
        encoder = job.encoder(replace(line.layout, samples=samples))
        job.run(
            line,
            (sea_bed_stages if sea_bed else signature.stages)(settings),
            [
                WaveletSink(outputs.open(values[name]), encoder, part)
                for name, part in PARTS.items()
                if values[name]
            ],
        )
