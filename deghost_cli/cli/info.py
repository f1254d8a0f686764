import json

import click

from deghost_cli.cli import options


@options.command("info", epilog=options.HEADERS_READ)
@options.option("--json", is_flag=True, help="Print one JSON object.")
@options.velocity
@options.reading
@options.input_file
def command(velocity: float, **values: object) -> None:
    """Say what a file holds and how it will be read.

    \b
        deghost info line.sgy
        deghost info --json line.sgy | jq .shots
    """
    from deghost_cli.cli.job import Job
    from deghost_cli.segy.summary import as_text, summary

    with Job().line() as line:
        facts = summary(line, velocity)
    click.echo(json.dumps(facts, indent=2) if values["json"] else as_text(facts))
