from deghost_cli.cli import options
from deghost_cli.cli.variables import clash


@options.command("deghost-kw", epilog=options.HEADERS_READ)
@options.deghosting
@options.choice(
    "--method",
    "fit sum",
    "Use a sparse fit of local plane waves, or the classical sum of two sensors.",
)
@options.stream
def command(method: str, side: str, **_: object) -> None:
    """Deghost a flat or nearly flat cable in (k, omega).

    It works from pressure alone or with a second measurement, and removes the direct wave.
    Several cables are taken one by one.

    \b
        deghost deghost-kw line.sgy out.sgy --side both
        deghost synth | deghost deghost-kw --receiver-depth auto > out.sgy
    """
    from deghost_cli.cli.job import Job
    from deghost_cli.deghost.kw import stages
    from deghost_cli.settings import Settings

    if method == "sum" and side != "receiver":
        clash("--method sum removes the receiver ghost only", "method", "side")
    job = Job()
    job.deghost(stages, job.settings(Settings))
