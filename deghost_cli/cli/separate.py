from deghost_cli.cli import options


@options.command("separate", epilog=options.HEADERS_READ)
@options.choice(
    "--field",
    "up down both reference scattered",
    "Choose the field to write. both gives up and then down, the latter with trace code 111.",
)
@options.choice(
    "--source-side",
    "above below",
    "Count a source that lies on the measurement surface as above or below it.",
)
@options.depths
@options.output_depth
@options.second_measurement
@options.water
@options.sea_surface
@options.cables
@options.noise
@options.stream
def command(field: str, **_: object) -> None:
    """Separate up-going from down-going waves.

    It also splits the pressure into the reference wave and the scattered field.
    The reference wave is the direct wave and its ghost; it is part of the down-going field.
    The medium at the receivers is taken to be acoustic, on shore too.

    \b
        deghost separate p.sgy down.sgy --vz vz.sgy --field down
        deghost separate p.sgy - --vz vz.sgy --field both | deghost migrate - image.sgy \\
            --velocity-model v.sgy --mode multiples
    """
    from deghost_cli.batch.sinks import TraceSink, UpDownSink
    from deghost_cli.cli.job import Job
    from deghost_cli.deghost.separate import SeparateSettings, stages

    job = Job()
    job.deghost(
        stages,
        job.settings(SeparateSettings),
        sink=UpDownSink if field == "both" else TraceSink,
    )
