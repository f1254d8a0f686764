import math
import os
import sys
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

import click

from deghost_cli.cli import options

if TYPE_CHECKING:
    from deghost_cli.cli.job import Job

# The options that need another: a picture or a report to act on.
NEEDS = {
    **dict.fromkeys(("log", "stack_velocities", "cable"), ("html",)),
    **dict.fromkeys(("gain", "clip", "time", "window"), ("picture", "html")),
}


class Span(click.ParamType):
    name = "span"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        try:
            first, last = (float(end) if end.strip() else None for end in value.split(":"))
        except ValueError:
            self.fail(f"{value!r} is not A:B, two times in seconds", param, ctx)
        ends = [end for end in (first, last) if end is not None]
        if not all(map(math.isfinite, ends)) or sorted(set(ends)) != ends:
            self.fail(f"{value!r} does not run from an earlier time to a later one", param, ctx)
        return first, last


def _page_name(ctx: click.Context, param: click.Parameter, name: str | None) -> str | None:
    """`--html out.sgy`, with the page's name forgotten, must not overwrite the data."""
    if name and os.path.isfile(name) and not name.lower().endswith((".html", ".htm")):
        with open(name, "rb") as file:
            if file.read(15).lower() not in (b"", b"<!doctype html>"):
                raise click.BadParameter(f"{name!r} exists and is not a page; name another file")
    return name


@options.command("qc")
@click.argument("input", metavar="BEFORE", type=click.Path(readable=False))
@click.argument("after", required=False, type=click.Path(readable=False))
@options.path("--html", "Write a report of the whole line, as one page.", callback=_page_name)
@options.path("--log", "Add to the report what --log-json wrote of this line.")
@options.path(
    "--stack-velocities",
    "A table of two-way time and rms velocity for the brute stack.  [default: picked by semblance]",
)
@options.option(
    "--cable",
    type=click.IntRange(1),
    metavar="N",
    help="The cable that the report shows, counted from 1.  [default: the nearest to the source]",
)
@options.picture
@options.option(
    "--gain",
    type=options.Number(0, 6, "", ("auto", "agc")),
    default="auto",
    metavar="POWER|auto|agc",
    help="Multiply by this power of time. auto finds the power that levels the record.",
)
@options.option(
    "--clip",
    type=options.Number(50, 100),
    metavar="PERCENT",
    help="The percentile of the amplitudes that is drawn black or white.  "
    "[default: 96; 99.7 for a depth image]",
)
@options.option("--time", type=Span(), metavar="A:B", help="Show only these times, in seconds.")
@options.option(
    "--window",
    type=Span(),
    metavar="A:B",
    help="The times, in seconds, of the spectra and autocorrelations.  "
    "[default: those shown, after the direct wave]",
)
@options.path("--reference", "Print the signal-to-error ratio of the last file against this one.")
@options.choice("--kind", "auto gathers wavelets image report", "Say what the files hold.")
@options.velocity
@options.reading
def command(input: str, after: str | None, kind: str, **values: Any) -> None:
    """Judge one file, or a file before and after processing.

    --html writes one page for a whole line, which needs no network. It has a near-trace section, a
    brute stack and a few shots to flick through, spectra and autocorrelations, and the log against
    shot number.

    --picture draws the first shot that --shots picks: the gathers and their difference, spectra
    with the expected notches, f-k and autocorrelations. A line of under eight channels is drawn as
    a section. It also draws wavelets, depth images and adaptive's report.

    \b
        deghost qc line.sgy out.sgy --html report.html --log run.jsonl
        deghost qc line.sgy out.sgy --picture qc.png --shots 120 --time 0:3 --window 1:2
        deghost qc out.sgy --reference true.sgy
    """
    from deghost_cli.cli.job import Job
    from deghost_cli.qc import files
    from deghost_cli.qc.display import Display
    from deghost_cli.report import Report
    from deghost_cli.segy.options import ReadOptions

    html, picture, reference = (values[name] for name in ("html", "picture", "reference"))
    if (html, picture, reference) == (None,) * 3:
        raise click.UsageError("give --html FILE, --picture FILE.png or .pdf, or --reference FILE")
    job = Job(writes=("picture", "html"))
    paths, reading = [input, after] if after else [input], job.settings(ReadOptions)
    _check_usage(job, paths)
    if html or picture:
        kind = files.kind_of(input, reading, guess=not html) if kind == "auto" else kind
        for name in ("html", "gain", "window", "time", "clip"):
            if kind != "gathers" and _given(job, name) and (name, kind) not in files.ALSO_FOR:
                raise click.UsageError(
                    f"--{name} is for shots, and {input} is taken as --kind {kind}; "
                    "give --kind gathers if it holds shots"
                )
    report = Report()
    if picture:
        display, shots = job.settings(Display), values["shots"]
        job.save(files.picture(paths, kind, reading, shots, values["velocity"], display, report))
        job.console.show(report)
    if html:
        _write_report(job, paths)
    if reference:
        decibels = files.signal_to_error(paths[-1], reference, reading, values["shots"], report)
        job.console.show(report)
        click.echo(f"signal to error: {decibels:.1f} dB", err=html == "-")


def _given(job: "Job", name: str) -> bool:
    return job.context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE


def _check_usage(job: "Job", paths: list[str]) -> None:
    from deghost_cli.qc.files import is_pipe

    for name, needed in NEEDS.items():
        if _given(job, name) and not any(job.values[other] for other in needed):
            raise click.UsageError(f"--{name.replace('_', '-')} needs --{' or --'.join(needed)}")
    if job.values["html"] == "-" and sys.stdout.isatty():
        raise click.UsageError("a page is not written to a terminal; give --html a file")
    readers = [name for name in ("html", "picture", "reference") if job.values[name]]
    if len(readers) > 1 and any(map(is_pipe, paths if readers[1] == "picture" else paths[-1:])):
        raise click.UsageError(f"a pipe can be read only once, for --{' or for --'.join(readers)}")


def _write_report(job: "Job", paths: list[str]) -> None:
    from deghost_cli.batch.destination import Outputs
    from deghost_cli.qc.display import Display
    from deghost_cli.qc.line_report import Choices, LineReport
    from deghost_cli.qc.logs import LogReader
    from deghost_cli.qc.velocities import read_velocities
    from deghost_cli.report import Report

    values, report = job.values, Report()
    table = values["stack_velocities"] and read_velocities(values["stack_velocities"], report)
    with ExitStack() as stack:
        output = stack.enter_context(Outputs()).open(values["html"])
        lines = [stack.enter_context(job.line(name)) for name in ("input", "after")[: len(paths)]]
        log = values["log"] and stack.enter_context(closing(LogReader(values["log"], paths[-1])))
        choices = job.settings(Choices, table=table)
        output.write(LineReport(lines, log, choices, job.settings(Display)).html(report))
    job.console.show(report)
