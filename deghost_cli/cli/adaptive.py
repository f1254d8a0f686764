from deghost_cli.cli import options


@options.command("adaptive", epilog=options.HEADERS_READ)
@options.side
@options.depths
@options.number(
    "--search",
    "SHARE",
    "Look this far from the nominal depths and velocity: 0.3 is 30 % either way.",
    default=0.3,
)
@options.choice(
    "--measure",
    "l1 l2 kurtosis",
    "The measure that picks the delay of a window that keeps its own.",
)
@options.choice(
    "--delays",
    "auto cable window",
    "Take the delays from one depth profile for each cable, or search each window freely, for "
    "waves that come from the side.",
)
@options.path("--report", "Write each window's delay, depth, sea surface and confidence as CSV.")
@options.velocity
@options.source_type
@options.sea_surface
@options.direct_wave
@options.noise
@options.neighbours
@options.stream
def command(report: str | None, **_: object) -> None:
    """Deghost with delays searched in small windows.

    Use it for wrong or missing depths, rough seas, and cables that pass to the side of the gun.
    It works from pressure alone. It follows the waves above each channel, and estimates the sea's
    sigma unless that is given.

    \b
        deghost adaptive line.sgy out.sgy --side both --report depths.csv
    """
    from deghost_cli.batch.destination import Outputs
    from deghost_cli.batch.sinks import Sink, TableSink
    from deghost_cli.cli.job import Job
    from deghost_cli.deghost.adaptive import AdaptiveSettings, stages
    from deghost_cli.ghost.picks import COLUMNS, FORMAT_1_COLUMNS

    def tables(outputs: Outputs) -> list[Sink]:
        return [TableSink(outputs.open(report), COLUMNS, FORMAT_1_COLUMNS)] if report else []

    job = Job(writes=("report",))
    job.deghost(stages, job.settings(AdaptiveSettings), tables)
