from typing import Any

import click

from deghost_cli.cli import options
from deghost_cli.cli.options import option

READ = """Trace header bytes read: 9 and 17 shot, 29 trace code and 89 units; with --sort also
1 sequence, 13 channel, 37 offset and 71-88 coordinates; with --sum 181-196 position."""
# Of the options for reading, those that bear on a file's layout and on its shot numbers.
READING = ("dt", "header", "units", "sample_format")


def _reading(function: Any) -> Any:
    def every() -> None:
        pass

    declared = options.reading(every).__click_params__
    function.__click_params__ += [param for param in declared if param.name in READING]
    return function


@options.command("join", epilog=READ)
@options.path("--output", "The file to write.", default="-")
@option("--sort", is_flag=True, help="Gather traces that are in midpoint or any other order.")
@option("--sum", is_flag=True, help="Add the pieces of an image.")
@option("--renumber", is_flag=True, help="Take the files in turn, and number the shots from 1.")
@option(
    "--traces-per-shot",
    type=click.IntRange(1, 100_000),
    metavar="N",
    help="Renumber, starting a shot every N traces, where nothing else parts them.",
)
@option("--force", is_flag=True, help="Accept pieces whose histories do not go together.")
@_reading
@options.writing
@options.talking
@click.argument("input", metavar="FILE...", nargs=-1, type=click.Path(readable=False))
def command(**_: Any) -> None:
    """Make one line from many files, in shot order.

    The files may hold a shot each, or pieces of a line whose shots interleave. Those that do not
    match in samples, interval, units or processing, or that repeat a shot, are refused. Missing
    shots and unfinished pieces get a warning.

    \b
        deghost join shot*.sgy --output line.sgy
        deghost join --sort cmp.sgy | deghost deghost-kw - out.sgy
        deghost join --sum image-*.sgy --output image.sgy
    """
    from contextlib import ExitStack

    from deghost_cli.batch.destination import Outputs
    from deghost_cli.cli.job import Job
    from deghost_cli.intake import FEET_IN_SU
    from deghost_cli.intake.joining import Joining, joined
    from deghost_cli.report import Report
    from deghost_cli.segy.options import ReadOptions

    values = click.get_current_context().params
    values["input"] = values["input"] or ("-",)  # click 8.2 allows no default here
    job, report = Job(), Report()
    for names in (("sum", "sort", "traces_per_shot"), ("sum", "renumber")):
        job.exclusive(*names)
    with ExitStack() as stack, Outputs() as outputs:
        file = outputs.open(job.values["output"])
        layout, blocks = joined(job.settings(Joining), job.settings(ReadOptions), report, stack)
        if layout.feet and job.values["output_format"] == "su":
            report.warn(FEET_IN_SU)
        encoder = job.encoder(layout)
        lead = encoder.file_header()
        for traces in blocks:
            file.write(lead + encoder.traces(traces))
            lead = b""
            job.console.show(report.taken())
        job.console.show(report)
