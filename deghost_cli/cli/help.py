"""Help that lists a command's own options first, and the shared ones under headings."""

from typing import Any

import click

OWN, INPUT, OUTPUT, BATCH = "Options", "Reading the input", "Writing the output", "Running a line"


class Option(click.Option):
    def __init__(self, *arguments: Any, **details: Any):
        super().__init__(*arguments, **details)
        self.heading = OWN


def sections(params: list[click.Parameter]) -> dict[str, list[click.Option]]:
    found: dict[str, list[click.Option]] = {heading: [] for heading in (OWN, INPUT, OUTPUT, BATCH)}
    for param in params:
        if isinstance(param, click.Option):
            found[getattr(param, "heading", OWN)].append(param)
    return {heading: options for heading, options in found.items() if options}


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, options in sections(self.get_params(ctx)).items():
            with formatter.section(heading):
                formatter.write_dl([row for o in options if (row := o.get_help_record(ctx))])
