import math
import re
from typing import Any

import click

from deghost_cli.cli import options


def _corners(ctx: click.Context, param: click.Parameter, value: str | None) -> Any:
    if value is None:
        return None
    try:
        a, b, c, d = map(float, re.split("[,:]", value))
    except ValueError:
        a = b = c = d = math.nan
    if not (0 <= a <= b <= c <= d < math.inf and a < d):
        raise click.BadParameter(f"{value!r} is not four rising frequencies, such as 4,8,70,90")
    return a, b, c, d


@options.command("designature", epilog=options.HEADERS_READ)
@options.option(
    "--band",
    callback=_corners,
    metavar="A,B,C,D",
    help="Corners in hertz of the output pulse's trapezoid.  [default: from the data]",
)
@options.option(
    "--debubble-only", is_flag=True, help="Remove the bubbles, and keep the main pulse as it is."
)
@options.path(
    "--wavelet",
    "Remove this signature, given as SEG-Y or a table of time and amplitude.  "
    "[default: from the sea bed]",
)
@options.path("--write-wavelet", "Also write the signature that was removed from each shot.")
@options.neighbours
@options.velocity
@options.source_type
@options.strict
@options.stream
def command(wavelet: str | None, write_wavelet: str | None, **_: Any) -> None:
    """Remove the bubbles, and make the pulse zero-phase.

    Remove both ghosts and the direct wave first. Without --wavelet, the signature is found from
    the sea bed's reflection on the near traces, averaged along the line.

    \b
        deghost adaptive line.sgy --side both | deghost designature - out.sgy
        deghost designature deghosted.sgy out.sgy --wavelet array.txt --band 4,8,70,90
    """
    from deghost_cli.batch.sinks import SignatureSink, Sink
    from deghost_cli.cli.job import Job
    from deghost_cli.signature.designature import DesignatureSettings, designature_stages

    job = Job(writes=("write_wavelet",))
    job.exclusive("band", "debubble_only")
    settings = job.settings(
        DesignatureSettings, wavelets=job.wavelets(wavelet) if wavelet else None
    )
    with job.opened() as (line, outputs):
        sinks: list[Sink] = [job.trace_sink(line, outputs)]
        if write_wavelet:
            sinks.append(SignatureSink(outputs.open(write_wavelet), job.encoder(line.layout)))
        job.run(line, designature_stages(settings), sinks)
