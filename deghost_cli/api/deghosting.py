"""The ghost's estimate, the deghosting methods and wavefield separation, as functions."""

import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import repeat
from typing import overload

from deghost_cli.api.arguments import given_settings, own_settings, without_setting
from deghost_cli.api.checks import checked_ghost
from deghost_cli.api.running import Method, Shots
from deghost_cli.batch.workers import Outcome
from deghost_cli.deghost import adaptive as searching
from deghost_cli.deghost import kw, xw
from deghost_cli.deghost import separate as separation
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Gather
from deghost_cli.ghost.model import GhostModel, stated_ghost
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Stages

Ghosts = GhostModel | Iterable[GhostModel] | None


@overload
def estimate_ghost(
    shots: Gather, settings: Settings | None = ..., *, search: float = ...
) -> GhostModel: ...
@overload
def estimate_ghost(
    shots: Iterable[Gather], settings: Settings | None = ..., *, search: float = ...
) -> Iterator[GhostModel]: ...
def estimate_ghost(
    shots: Shots, settings: Settings | None = None, *, search: float = 0.3
) -> GhostModel | Iterator[GhostModel]:
    """Estimate the ghost model of each shot from its pressure, as `adaptive` does.

    Parameters
    ----------
    shots : Gather or iterable of Gather
        One shot, or a line of them. Only in a line do neighbours help each other.
    settings : Settings, optional
        What the methods share. Its `side` says whose depths are searched; the others are as stated.
    search : float
        The share of the stated depths within which others are searched. Where the gather has
        none, every depth that the band can show is tried.

    Returns
    -------
    GhostModel or iterator of GhostModel
        A dead shot's has its stated depths.
    """
    own = own_settings(searching.AdaptiveSettings, settings, search=search, output_depth=None)

    def finish(shot: Gather, outcome: Outcome) -> GhostModel:
        return outcome.result.ghost if outcome.result else stated_ghost(shot, own.water)

    return Method("estimate_ghost", own, lambda own, _: searching.estimation(own)).each(
        shots, finish
    )


@overload
def deghost_kw(
    gather: Gather,
    settings: Settings | None = ...,
    report: Report | None = ...,
    *,
    ghost: Ghosts = ...,
) -> Gather: ...
@overload
def deghost_kw(
    gather: Iterable[Gather],
    settings: Settings | None = ...,
    report: Report | None = ...,
    *,
    ghost: Ghosts = ...,
) -> Iterator[Gather]: ...
def deghost_kw(
    gather: Shots,
    settings: Settings | None = None,
    report: Report | None = None,
    *,
    ghost: Ghosts = None,
) -> Gather | Iterator[Gather]:
    """Remove the ghosts of `settings.side` from a flat or nearly flat cable, in (k, omega).

    Parameters
    ----------
    gather : Gather or iterable of Gather
        One shot, or a line of them. Only in a line do neighbours help each other.
    settings : Settings, optional
        What the methods share.
    report : Report, optional
        It collects the remarks, which are then not raised as warnings.
    ghost : GhostModel or iterable of GhostModel, optional
        The model to use in place of an estimate: one for all the shots, or one for each.

    Returns
    -------
    Gather or iterator of Gather
        Each shot without its ghosts, with its `log`.

    References
    ----------
    Weglein et al. (2013), Journal of Seismic Exploration 22, 389-412.
    """
    return _deghosted("deghost-kw", kw.stages, gather, _of_method(settings, "sum"), ghost, report)


@overload
def deghost_xw(
    gather: Gather,
    settings: Settings | None = ...,
    report: Report | None = ...,
    *,
    ghost: Ghosts = ...,
) -> Gather: ...
@overload
def deghost_xw(
    gather: Iterable[Gather],
    settings: Settings | None = ...,
    report: Report | None = ...,
    *,
    ghost: Ghosts = ...,
) -> Iterator[Gather]: ...
def deghost_xw(
    gather: Shots,
    settings: Settings | None = None,
    report: Report | None = None,
    *,
    ghost: Ghosts = None,
) -> Gather | Iterator[Gather]:
    """Remove the ghosts of `settings.side` from any measurement surface, in (x, omega).

    Parameters
    ----------
    gather : Gather or iterable of Gather
        One shot, or a line of them. Only in a line do neighbours help each other.
    settings : Settings, optional
        What the methods share.
    report : Report, optional
        It collects the remarks, which are then not raised as warnings.
    ghost : GhostModel or iterable of GhostModel, optional
        The model to use in place of an estimate: one for all the shots, or one for each.

    Returns
    -------
    Gather or iterator of Gather
        Each shot without its ghosts, with its `log`.

    References
    ----------
    Weglein et al. (2013), Journal of Seismic Exploration 22, 389-412.
    """
    own = _of_method(settings, "integral")
    return _deghosted("deghost-xw", xw.stages, gather, own, ghost, report)


@overload
def adaptive(
    shots: Gather,
    settings: Settings | None = ...,
    *,
    search: float = ...,
    measure: str = ...,
    delays: str = ...,
    ghost: Ghosts = ...,
) -> Gather: ...
@overload
def adaptive(
    shots: Iterable[Gather],
    settings: Settings | None = ...,
    *,
    search: float = ...,
    measure: str = ...,
    delays: str = ...,
    ghost: Ghosts = ...,
) -> Iterator[Gather]: ...
def adaptive(
    shots: Shots,
    settings: Settings | None = None,
    *,
    search: float = 0.3,
    measure: str = "l1",
    delays: str = "auto",
    ghost: Ghosts = None,
) -> Gather | Iterator[Gather]:
    """Remove the ghosts of `settings.side`, with their delays searched in small windows.

    Parameters
    ----------
    shots : Gather or iterable of Gather
        One shot, or a line of them. Only in a line do neighbours help each other.
    settings : Settings, optional
        What the methods share.
    search : float
        The share of the stated depths and water velocity within which others are searched.
    measure : {"l1", "l2", "kurtosis"}
        What picks the delay of a window that keeps its own.
    delays : {"auto", "cable", "window"}
        Whether the delays follow one depth profile for each cable, or each window has its own.
    ghost : GhostModel or iterable of GhostModel, optional
        The model to use in place of an estimate: one for all the shots, or one for each.

    Returns
    -------
    Gather or iterator of Gather
        Each shot without its ghosts, with its `log`.

    References
    ----------
    Zhang, Wu, Wang and Ji, Adaptive windowed deghosting: applications to FAZ acquisition.
    """
    own = own_settings(
        searching.AdaptiveSettings, settings, search=search, measure=measure, delays=delays
    )
    own = without_setting(own, "adaptive", "output_depth")
    return _deghosted("adaptive", searching.stages, shots, own, ghost)


@overload
def separate(
    shots: Gather, settings: Settings | None = ..., *, field: str = ..., source_side: str = ...
) -> Gather: ...
@overload
def separate(
    shots: Iterable[Gather],
    settings: Settings | None = ...,
    *,
    field: str = ...,
    source_side: str = ...,
) -> Iterator[Gather]: ...
def separate(
    shots: Shots, settings: Settings | None = None, *, field: str = "up", source_side: str = "above"
) -> Gather | Iterator[Gather]:
    """Give one part of the wavefield.

    Parameters
    ----------
    shots : Gather or iterable of Gather
        One shot, or a line of them.
    settings : Settings, optional
        What the methods share.
    field : {"up", "down", "both", "reference", "scattered"}
        With "both", the down-going field is the result's `second`.
    source_side : {"above", "below"}
        Where a source counts that lies on the measurement surface itself.

    Returns
    -------
    Gather or iterator of Gather
        That field of each shot, with its `log`.
    """
    own = own_settings(separation.SeparateSettings, settings, field=field, source_side=source_side)
    method = Method("separate", without_setting(own, "separate", "side"), separation.stages)

    def finish(before: Gather, outcome: Outcome) -> Gather:
        up = method.gather(before, outcome)
        down = replace(up.second or up, sensor="down", origin=None)
        return replace(up, second=down) if field == "both" else up

    return method.each(shots, finish)


def _deghosted(
    command: str,
    stages: Callable[..., Stages],
    shots: Shots,
    settings: Settings,
    ghost: Ghosts,
    report: Report | None = None,
) -> Gather | Iterator[Gather]:
    if ghost is None:
        method = Method(command, settings, stages)
        return method.each(shots, method.gather, report)
    if not isinstance(ghost, GhostModel | Iterable):
        raise DeghostError(f"ghost must be a GhostModel, not {type(ghost).__name__}")
    models, waiting = (
        iter(repeat(ghost) if isinstance(ghost, GhostModel) else ghost),
        deque[GhostModel](),
    )

    def placed(shot: Gather) -> Gather:
        model = checked_ghost(next(models, None), shot)
        if shot.live.any():  # the stages take the live shots, in this order
            waiting.append(model)
        return shot.at_depths(model.receiver_depths, model.source_depth)

    own = replace(settings, receiver_depth=None, source_depth=None)
    method = Method(command, own, lambda own, _: stages(own, None, waiting.popleft), placed=placed)
    return method.each(shots, method.gather, report)


def _of_method(settings: Settings | None, other: str) -> Settings:
    settings = given_settings(settings)
    if settings.method not in ("fit", other):
        warnings.warn(f"method is fit or {other} here, so fit is used", stacklevel=3)
        return replace(settings, method="fit")
    return settings
