from deghost_cli.cli import options


@options.command("deghost-xw", epilog=options.HEADERS_READ)
@options.deghosting
@options.cables
@options.choice(
    "--method",
    "fit integral",
    "Use a sparse fit of local plane waves, or Green's surface integral to a datum.",
)
@options.stream
def command(**_: object) -> None:
    """Deghost any measurement surface, 2D or 3D, in (x, omega).

    Use it for slanted, curved and sea-bed cables and dense 3D spreads, from pressure alone or with
    a second measurement. The output is on the surface itself unless a datum is given.

    \b
        deghost deghost-xw slanted.sgy out.sgy --side both
        deghost deghost-xw p.sgy out.sgy --vz vz.sgy --method integral --output-depth 5
    """
    from deghost_cli.cli.job import Job
    from deghost_cli.deghost.xw import stages
    from deghost_cli.settings import Settings

    job = Job()
    job.deghost(stages, job.settings(Settings))
