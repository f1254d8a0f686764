"""The signature, the multiples and the image, as functions."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from numbers import Real
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from deghost_cli.api.arguments import Signatures, as_wavelets, own_settings
from deghost_cli.api.calls import calling
from deghost_cli.api.checks import checked, each_gather
from deghost_cli.api.files import Path
from deghost_cli.api.results import Image, Wavelet
from deghost_cli.api.running import Method, Shots, warn
from deghost_cli.batch.workers import Outcome
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.intake.bathymetry import read_soundings
from deghost_cli.intake.velocities import velocity_input
from deghost_cli.limits import check
from deghost_cli.migration import migrate as migration
from deghost_cli.migration.model import VelocityModel, check_velocities
from deghost_cli.migration.settings import MigrateSettings
from deghost_cli.migration.stack import Stack
from deghost_cli.multiples.demultiple import stages as demultiple_stages
from deghost_cli.multiples.settings import DemultipleSettings
from deghost_cli.report import Report
from deghost_cli.segy.readers import blaming
from deghost_cli.settings import Settings
from deghost_cli.signature import wavelet as signature
from deghost_cli.signature.designature import (
    DesignatureSettings,
    designature_stages,
    sea_bed_stages,
)
from deghost_cli.tables.guns import read_guns

Sides = float | tuple[float, float] | str | None


@overload
def wavelet(
    shots: Gather, settings: Settings | None = ..., *, method: str = ..., length: float = ...
) -> Wavelet: ...
@overload
def wavelet(
    shots: Iterable[Gather],
    settings: Settings | None = ...,
    *,
    method: str = ...,
    length: float = ...,
) -> Iterator[Wavelet]: ...
def wavelet(
    shots: Shots, settings: Settings | None = None, *, method: str = "auto", length: float = 1.0
) -> Wavelet | Iterator[Wavelet]:
    """Estimate each shot's source signature.

    Parameters
    ----------
    shots : Gather or iterable of Gather
        One shot, or a line of them. Only in a line do neighbours help each other.
    settings : Settings, optional
        What the methods share.
    method : {"auto", "integral", "fit", "sea-bed"}
        The extinction integral or a fit to the direct wave, on raw shots; or the sea bed's
        reflection, on shots without their ghosts.
    length : float
        Of the signature, in seconds.

    Returns
    -------
    Wavelet or iterator of Wavelet
        A dead shot's is zeros.
    """
    own = own_settings(signature.WaveletSettings, settings, method=method, length=length)
    own = replace(own, side="receiver", output_depth=None)

    def finish(shot: Gather, outcome: Outcome) -> Wavelet:
        if (found := outcome.result) is None:
            count = signature.wavelet_samples(length, shot.dt, shot.data.shape[1])
            return Wavelet(np.zeros(count), shot.dt, shot.number)
        parts = found.far_field, found.angles, found.pattern, found.spread
        return Wavelet(found.data, shot.dt, shot.number, *parts)

    if method == "sea-bed":
        return Method("wavelet", own, sea_bed_stages).each(shots, finish)
    return Method("wavelet", own, signature.stages).each(shots, finish)


@overload
def demultiple(
    shots: Gather,
    settings: Settings | None = ...,
    *,
    multiples: str = ...,
    field: str = ...,
    orders: Sequence[int] = ...,
    subtract: str = ...,
    water_depth: Sides = ...,
    bathymetry: Path | None = ...,
    reflectivity: Sides = ...,
    deghost: bool = ...,
    wavelet: Signatures | None = ...,
    guns: Path | None = ...,
    method: str = ...,
) -> Gather: ...
@overload
def demultiple(
    shots: Iterable[Gather],
    settings: Settings | None = ...,
    *,
    multiples: str = ...,
    field: str = ...,
    orders: Sequence[int] = ...,
    subtract: str = ...,
    water_depth: Sides = ...,
    bathymetry: Path | None = ...,
    reflectivity: Sides = ...,
    deghost: bool = ...,
    wavelet: Signatures | None = ...,
    guns: Path | None = ...,
    method: str = ...,
) -> Iterator[Gather]: ...
def demultiple(
    shots: Shots,
    settings: Settings | None = None,
    *,
    multiples: str = "water-layer",
    field: str = "primaries",
    orders: Sequence[int] = (),
    subtract: str = "matched",
    water_depth: Sides = None,
    bathymetry: Path | None = None,
    reflectivity: Sides = "auto",
    deghost: bool = False,
    wavelet: Signatures | None = None,
    guns: Path | None = None,
    method: str = "auto",
) -> Gather | Iterator[Gather]:
    """Remove the water layer's multiples, or all surface multiples.

    Parameters
    ----------
    shots : Gather or iterable of Gather
        One shot, or a line of them. Only in a line do neighbours help each other.
    settings : Settings, optional
        What the methods share.
    multiples : {"water-layer", "all"}
        Those of the water layer, or all surface multiples, by SRME along the line.
    field : {"primaries", "multiples", "ghost", "data"}
        What to give.
    orders : sequence of int
        The orders of multiple to take, each matched on its own. By default, all together.
    subtract : {"matched", "direct", "adaptive", "model"}
        Subtract after short matching filters, unchanged, after a local gain and phase, or from
        the modelled data.
    water_depth, reflectivity : float, pair of float or "auto"
        Of the sea bed: one number, or one for each of source and receiver. By default the depth
        is the gather's.
    bathymetry : path, optional
        A table of x, y and depth, or of shot and depth.
    deghost : bool
        Whether the shots have their ghosts, of which those of `settings.side` are then removed.
    wavelet : path, Wavelet or iterable of Wavelet, optional
        A signature to remove, with its ghost.
    guns : path, optional
        A table of x, y and depth for each of `wavelet`'s notional signatures.
    method : {"auto", "joint", "sequential"}
        Whether the multiples are in the inversion itself, or predicted after it. "auto" is joint
        in 3D, and wherever the model stands in for the data.

    Returns
    -------
    Gather or iterator of Gather
        That field of each shot, with its `log`.

    References
    ----------
    Poole and Cooper (2015), SEG Technical Program Expanded Abstracts.
    """
    if bathymetry is not None and water_depth is not None:
        raise DeghostError("give only one of bathymetry and water_depth")
    if guns is not None and wavelet is None:
        raise DeghostError("guns needs wavelet, with a signature for each gun")
    own = own_settings(
        DemultipleSettings,
        settings,
        multiples=multiples,
        field=field,
        orders=tuple(sorted({*np.ravel(orders).tolist()})),
        subtract=subtract,
        water_depth=_both_sides(water_depth),
        soundings=None if bathymetry is None else read_soundings(os.fspath(bathymetry)),
        reflectivity=_both_sides(reflectivity),
        deghost=deghost,
        wavelets=as_wavelets(wavelet, single=guns is None),
        guns=None if guns is None else read_guns(os.fspath(guns)),
        method=method,
    )
    # The same settings usually serve a deghosting first.
    own = own if deghost else replace(own, side="receiver")
    run = Method("demultiple", own, demultiple_stages)
    return run.each(shots, run.gather)


@overload
def designature(
    shots: Gather,
    settings: Settings | None = ...,
    *,
    band: Sequence[float] | None = ...,
    debubble_only: bool = ...,
    wavelet: Signatures | None = ...,
) -> Gather: ...
@overload
def designature(
    shots: Iterable[Gather],
    settings: Settings | None = ...,
    *,
    band: Sequence[float] | None = ...,
    debubble_only: bool = ...,
    wavelet: Signatures | None = ...,
) -> Iterator[Gather]: ...
def designature(
    shots: Shots,
    settings: Settings | None = None,
    *,
    band: Sequence[float] | None = None,
    debubble_only: bool = False,
    wavelet: Signatures | None = None,
) -> Gather | Iterator[Gather]:
    """Take off the bubbles and make the pulse zero-phase, in shots that have no ghosts.

    Parameters
    ----------
    shots : Gather or iterable of Gather
        One shot, or a line of them. Only in a line do neighbours help each other.
    settings : Settings, optional
        What the methods share.
    band : sequence of float, optional
        The four corners of the output's trapezoid, in hertz. By default they come from the data.
    debubble_only : bool
        Whether to keep the main pulse as it is.
    wavelet : path, Wavelet or iterable of Wavelet, optional
        The signature to remove. By default it comes from the sea bed's reflection.

    Returns
    -------
    Gather or iterator of Gather
        Each shot without its signature, with its `log`.
    """
    corners = None if band is None else tuple(np.ravel(band).tolist())
    check("band", corners, (None,))
    if corners and (len(corners) != 4 or min(np.diff(corners)) < 0 or corners[0] == corners[3]):
        raise DeghostError(f"band={band!r} is not four rising frequencies, such as (4, 8, 70, 90)")
    if corners and debubble_only:
        raise DeghostError("give only one of band and debubble_only")
    own = own_settings(
        DesignatureSettings,
        settings,
        band=corners,
        debubble_only=debubble_only,
        wavelets=as_wavelets(wavelet),
        side="receiver",
        output_depth=None,
    )
    method = Method("designature", own, designature_stages)
    return method.each(shots, method.gather)


@calling()
def migrate(
    shots: Shots,
    velocity_model: float | Path | ArrayLike,
    settings: Settings | None = None,
    *,
    dz: float | None = None,
    max_depth: float | None = None,
    positions: ArrayLike | None = None,
    mode: str = "primaries",
    wavelet: Signatures | None = None,
    imaging: str = "deconvolution",
    smoothing: float | None = None,
    prewhitening: float | None = None,
    max_angle: float = 50.0,
    aperture: float | None = None,
    min_frequency: float | None = None,
    max_frequency: float | None = None,
) -> Image:
    """Make one depth image from up-going shots.

    Parameters
    ----------
    shots : Gather or iterable of Gather
        Imaging with multiples needs the down-going field as each one's `second`.
    velocity_model : float, path or array
        In m/s: one number, a table or a SEG-Y file, an array of depths, or an array of
        (traces, depths) at `positions`. An array starts at z = 0.
    settings : Settings, optional
        What the methods share.
    dz : float, optional
        The depth step in metres, for any model but a SEG-Y file.
    max_depth : float, optional
        The image's last depth, for a number or a table.
    positions : array, optional
        (traces, 2): where an array's traces lie on the map, along an even line or grid.
    mode : {"primaries", "multiples", "both"}
        Whether the source is the gun, the down-going field, or both.
    wavelet : path, Wavelet or iterable of Wavelet, optional
        The source's signature.
    imaging : {"deconvolution", "correlation"}
        The imaging condition.
    smoothing, prewhitening : float, optional
        Of the deconvolution's divisor, in metres and as a share of its peak.
    max_angle : float
        Degrees from the vertical, past which waves fade.
    aperture : float, optional
        Metres that are imaged beyond each spread.
    min_frequency, max_frequency : float, optional
        The band, in hertz.

    Returns
    -------
    Image
        The stack of all the shots.
    """
    check("dz", dz, (None,))
    check("max_depth", max_depth, (None,))
    gathers = (gather for gather in each_gather(shots) if gather.live.any())
    if (first := next(gathers, None)) is None:
        raise DeghostError("there are no live shots to migrate")
    if first.origin and first.origin.dialect and not first.origin.dialect.mapped:
        raise DeghostError("the shots have no map coordinates, which an image needs")
    report = Report()
    model, order = _velocities(
        velocity_model, dz, max_depth, positions, checked(first, Report()), report
    )
    warn(report, set())
    own = own_settings(
        MigrateSettings,
        settings,
        model=model,
        mode=mode,
        wavelets=as_wavelets(wavelet),
        imaging=imaging,
        smoothing=smoothing,
        prewhitening=prewhitening,
        max_angle=max_angle,
        aperture=aperture,
        min_frequency=min_frequency,
        max_frequency=max_frequency,
    )
    stack = Stack(own, 2)
    for _, outcome in Method("migrate", own, migration.stages).along(chain([first], gathers)):
        stack.add(outcome.result)
    volumes, (index, places) = stack.volumes(), stack.grid()
    y, x = (index if order is None else order).T
    places = places.reshape(*volumes.shape[2:], 2)[y, x]
    return Image(volumes[0][:, y, x].T, model.dz, places, volumes[1][:, y, x].T)


def _velocities(
    given: Any,
    dz: float | None,
    max_depth: float | None,
    positions: Any,
    first: Gather,
    report: Report,
) -> tuple[VelocityModel, Array | None]:
    """The model, and the (y, x) index of each trace that it was given as."""
    if isinstance(given, str | os.PathLike | Real) and positions is None:
        read = velocity_input(str(given), dz, max_depth, first, report)
        return read.model, read.traces[1] if read.traces else None
    try:
        velocity = np.asarray(given, np.float32)
        places = None if positions is None else np.asarray(positions, float)
    except (TypeError, ValueError):
        velocity, places = np.zeros(0, np.float32), None
    shape = None if places is None else places.shape
    if not (velocity.size > 1 and (velocity.ndim, shape) in ((1, None), (2, (len(velocity), 2)))):
        raise DeghostError(
            "velocity_model must be a number, a file's name, an array of depths, or an array of "
            "(traces, depths) with positions of (traces, 2)"
        )
    if dz is None or max_depth is not None:
        raise DeghostError("an array of velocities needs dz, and sets max_depth itself")
    check_velocities(np.atleast_2d(velocity), "velocity_model: trace")
    if places is None:
        return VelocityModel.layered(velocity, dz, first), None
    with blaming("velocity_model"):
        return VelocityModel.from_traces(places, velocity, dz)


def _both_sides(value: Sides) -> Any:
    if value is None or isinstance(value, str):
        return value
    sides = np.ravel(value).tolist()
    if not 1 <= len(sides) <= 2:
        raise DeghostError(f"{value!r} is not one number, or one for each of source and receiver")
    return sides[0], sides[-1]
