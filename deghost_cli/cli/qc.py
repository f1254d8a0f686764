from typing import Any

import click

from deghost_cli.cli import options


@click.command("qc")
@click.argument("input", type=click.Path(readable=False))
@click.argument("after", required=False, type=click.Path(readable=False))
@options.picture
@options.path("--reference", "Print the signal-to-error ratio of the last file against this one.")
@options.choice("--kind", "auto gathers wavelets image report", "What the files hold.")
@options.velocity
@options.reading
def command(
    input: str,
    after: str | None,
    picture: str | None,
    reference: str | None,
    kind: str,
    **values: Any,
) -> None:
    """Draw one file, or before and after.

    For shots it draws the first that --shots picks: the gathers and their difference, spectra with
    the expected notches, f-k and autocorrelations. It also draws wavelets, depth images and
    adaptive's report.

    \b
        deghost qc line.sgy out.sgy --picture qc.png --shots 120
        deghost qc out.sgy --reference true.sgy
    """
    from deghost_cli.cli.job import Job
    from deghost_cli.qc import files
    from deghost_cli.segy.options import ReadOptions

    if not (picture or reference):
        raise click.UsageError("give --picture FILE.png or FILE.pdf, or --reference FILE")
    job = Job(writes=("picture",))
    paths, reading = [input, after] if after else [input], job.settings(ReadOptions)
    if picture and reference and paths[-1] == "-":
        raise click.UsageError("a pipe can be read only once, for --picture or for --reference")
    if picture:
        kind = files.kind_of(input, reading) if kind == "auto" else kind
        job.save(files.picture(paths, kind, reading, values["shots"], values["velocity"]))
    if reference:
        decibels = files.signal_to_error(paths[-1], reference, reading, values["shots"])
        click.echo(f"signal to error: {decibels:.1f} dB")
