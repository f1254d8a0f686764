import click

from deghost_cli.cli import options
from deghost_cli.cli.options import metres


@options.command("footprint")
@metres("--spread-width", "Distance from the first cable to the last.", required=True)
@metres("--depth", "Depth of the reflector.", required=True)
@options.option(
    "--frequency",
    type=options.Number(0.1, 1e5, "Hz"),
    required=True,
    metavar="HZ",
    help="Frequency at which the footprint is worked out.",
)
@options.velocity
@options.picture
def command(
    spread_width: float, depth: float, frequency: float, velocity: float, picture: str | None
) -> None:
    """Predict the footprint of a spread's edges in an image.

    It prints CSV: across one sail line, a flat reflector's amplitude and phase as a share of what
    an endless spread would give, for imaging with primaries and with multiples.

    \b
        deghost footprint --spread-width 900 --depth 70 --frequency 40 --picture footprint.png
    """
    import numpy as np

    from deghost_cli.migration.footprint import footprints

    across = spread_width * np.linspace(-0.75, 0.75, 301)
    filters = footprints(across, spread_width, depth, frequency, velocity)
    if picture:
        from deghost_cli.cli.job import Job
        from deghost_cli.qc import pictures

        Job(writes=("picture",)).save(pictures.footprint(across, filters))
    click.echo("crossline_m," + ",".join(f"{mode}_amplitude,{mode}_phase_deg" for mode in filters))
    for n, distance in enumerate(across):
        click.echo(
            f"{distance:.2f},"
            + ",".join(
                f"{abs(values[n]):.4f},{np.degrees(np.angle(values[n])):.1f}"
                for values in filters.values()
            )
        )
