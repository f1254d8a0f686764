"""A deghosting method, for the ghosts that a line still has."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Gather
from deghost_cli.removed import GHOSTS, sides_left
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Stages, Step


def remaining_stages(
    recipe: Callable[[Any, int | None], Stages],
    settings: Settings,
    channels: int | None,
    removed: frozenset[str],
) -> Stages:
    """Those of the `recipe`, without any side whose ghost is among the `removed`."""
    if settings.output_depth is not None and GHOSTS["receiver"] in removed:
        raise DeghostError(
            "the receiver ghost is already gone, so `output_depth` belongs with the command that "
            "removed it; or give `removed` none"
        )
    left: list[Any] = sides_left(settings.side, removed)
    if not left:
        return [Step(_unchanged)]
    return recipe(replace(settings, side=left[0]) if len(left) == 1 else settings, channels)


def _unchanged(gather: Gather, report: Report) -> Gather:
    return gather.holding(gather.data)
