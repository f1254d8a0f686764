"""The commands' methods as functions.

Each takes a shot and gives its result, or takes a stream of shots and gives an iterator of
results. Only in a stream do neighbours help each other, as they do in the commands.
"""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields, replace
from functools import partial
from itertools import chain
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from deghost_cli.api.calls import calling
from deghost_cli.api.checks import checked, each_gather
from deghost_cli.api.files import Path
from deghost_cli.api.results import Image, Wavelet
from deghost_cli.api.running import Method, Shots, warn
from deghost_cli.deghost import adaptive as searching
from deghost_cli.deghost import kw, xw
from deghost_cli.deghost import separate as separation
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.intake.bathymetry import read_soundings
from deghost_cli.intake.velocities import velocity_input
from deghost_cli.limits import check
from deghost_cli.migration.migrate import migrate_shot
from deghost_cli.migration.settings import MigrateSettings
from deghost_cli.migration.stack import Stack
from deghost_cli.multiples import demultiple as multiples
from deghost_cli.multiples.settings import DemultipleSettings
from deghost_cli.physics.wavelets import Wavelets
from deghost_cli.report import Report
from deghost_cli.segy.entry import check_for_designature
from deghost_cli.segy.inputs import read_wavelets
from deghost_cli.settings import Settings
from deghost_cli.signature import wavelet as signature
from deghost_cli.signature.designature import (
    DesignatureSettings,
    designature_stages,
    sea_bed_stages,
)
from deghost_cli.stages import Stages, Step
from deghost_cli.tables.source import read_guns

S = TypeVar("S", bound=Settings)
Signatures = Path | Wavelet | Iterable[Wavelet]
Sides = float | tuple[float, float] | str | None


def deghost_kw(
    gather: Shots, settings: Settings | None = None, report: Report | None = None
) -> Any:
    """Remove the ghosts of `settings.side` from a flat or nearly flat cable, in (k, omega)."""
    method = Method("deghost-kw", _of_method(settings, "sum"), kw.stages)
    return method.each(gather, method.gather, report)


def deghost_xw(
    gather: Shots, settings: Settings | None = None, report: Report | None = None
) -> Any:
    """Remove the ghosts of `settings.side` from any measurement surface, in (x, omega)."""
    method = Method("deghost-xw", _of_method(settings, "integral"), xw.stages)
    return method.each(gather, method.gather, report)


def adaptive(
    shots: Shots,
    settings: Settings | None = None,
    *,
    search: float = 0.3,
    measure: str = "l1",
    delays: str = "auto",
) -> Any:
    """Remove the ghosts of `settings.side`, with their delays searched in small windows."""
    own = _own(searching.AdaptiveSettings, settings, search=search, measure=measure, delays=delays)
    method = Method("adaptive", _without(own, "adaptive", "output_depth"), searching.stages)
    return method.each(shots, method.gather)


def separate(
    shots: Shots, settings: Settings | None = None, *, field: str = "up", source_side: str = "above"
) -> Any:
    """Give one part of the wavefield. For "both", the down-going one is the result's `second`."""
    own = _own(separation.SeparateSettings, settings, field=field, source_side=source_side)
    method = Method("separate", _without(own, "separate", "side"), _alone(separation.separate))

    def finish(before: Gather, result: Gather | None) -> Gather:
        up = method.gather(before, result)
        down = replace(up.second or up, sensor="down", origin=None)
        return replace(up, second=down) if field == "both" else up

    return method.each(shots, finish)


def wavelet(
    shots: Shots, settings: Settings | None = None, *, method: str = "auto", length: float = 1.0
) -> Any:
    """Estimate each shot's `Wavelet`, from raw shots; or with "sea-bed", from deghosted ones."""
    own = _own(signature.WaveletSettings, settings, method=method, length=length)
    own = replace(own, side="receiver", output_depth=None)

    def finish(shot: Gather, found: signature.Wavelet | None) -> Wavelet:
        if found is None:
            count = signature.wavelet_samples(length, shot.dt, shot.data.shape[1])
            return Wavelet(np.zeros(count), shot.dt, shot.number)
        parts = found.far_field, found.angles, found.pattern, found.spread
        return Wavelet(found.data, shot.dt, shot.number, *parts)

    if method == "sea-bed":
        return Method("wavelet", own, _line(sea_bed_stages), _ghosts_gone(False)).each(
            shots, finish
        )
    return Method("wavelet", own, _alone(signature.estimate_wavelet)).each(shots, finish)


def demultiple(
    shots: Shots,
    settings: Settings | None = None,
    *,
    field: str = "primaries",
    orders: Sequence[int] = (),
    subtract: str = "matched",
    water_depth: Sides = None,
    bathymetry: Path | None = None,
    reflectivity: Sides = "auto",
    deghost: bool = False,
    wavelet: Signatures | None = None,
    guns: Path | None = None,
    method: str = "joint",
) -> Any:
    """Remove the water layer's multiples; with `deghost`, the ghosts of `settings.side` too."""
    if bathymetry is not None and water_depth is not None:
        raise DeghostError("give only one of bathymetry and water_depth")
    if guns is not None and wavelet is None:
        raise DeghostError("guns needs wavelet, with a signature for each gun")
    own = _own(
        DemultipleSettings,
        settings,
        field=field,
        orders=tuple(sorted({*np.ravel(orders).tolist()})),
        subtract=subtract,
        water_depth=_both_sides(water_depth),
        soundings=None if bathymetry is None else read_soundings(os.fspath(bathymetry)),
        reflectivity=_both_sides(reflectivity),
        deghost=deghost,
        wavelets=_signatures(wavelet, single=guns is None),
        guns=None if guns is None else read_guns(os.fspath(guns)),
        method=method,
    )
    # The same settings usually serve a deghosting first.
    own = own if deghost else replace(own, side="receiver")
    run = Method("demultiple", own, _line(multiples.stages))
    return run.each(shots, run.gather)


def designature(
    shots: Shots,
    settings: Settings | None = None,
    *,
    band: Sequence[float] | None = None,
    debubble_only: bool = False,
    wavelet: Signatures | None = None,
) -> Any:
    """Take off the bubbles and make the pulse zero-phase, in shots that have no ghosts."""
    corners = None if band is None else tuple(np.ravel(band).tolist())
    check("band", corners, (None,))
    if corners and (len(corners) != 4 or min(np.diff(corners)) < 0 or corners[0] == corners[3]):
        raise DeghostError(f"band={band!r} is not four rising frequencies, such as (4, 8, 70, 90)")
    if corners and debubble_only:
        raise DeghostError("give only one of band and debubble_only")
    own = _own(
        DesignatureSettings,
        settings,
        band=corners,
        debubble_only=debubble_only,
        wavelets=_signatures(wavelet),
        side="receiver",
        output_depth=None,
    )
    method = Method(
        "designature", own, _line(designature_stages), _ghosts_gone(wavelet is not None)
    )
    return method.each(shots, method.gather)


@calling()
def migrate(
    shots: Shots,
    velocity_model: float | Path,
    settings: Settings | None = None,
    *,
    dz: float | None = None,
    max_depth: float | None = None,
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
    """Make one depth image from up-going shots. Multiples need the down-going `second` field."""
    check("dz", dz, (None,))
    check("max_depth", max_depth, (None,))
    if not isinstance(velocity_model, str | os.PathLike | Real):
        raise DeghostError("velocity_model must be a number, or the name of a table or SEG-Y file")
    gathers = (gather for gather in each_gather(shots) if gather.live.any())
    if (first := next(gathers, None)) is None:
        raise DeghostError("there are no live shots to migrate")
    if first.origin and first.origin.dialect and not first.origin.dialect.mapped:
        raise DeghostError("the shots have no map coordinates, which an image needs")
    report = Report()
    given = velocity_input(str(velocity_model), dz, max_depth, checked(first, Report()), report)
    warn(report, set())
    own = _own(
        MigrateSettings,
        settings,
        model=given.model,
        mode=mode,
        wavelets=_signatures(wavelet),
        imaging=imaging,
        smoothing=smoothing,
        prewhitening=prewhitening,
        max_angle=max_angle,
        aperture=aperture,
        min_frequency=min_frequency,
        max_frequency=max_frequency,
    )
    stack = Stack(own, 2)
    for _, image in Method("migrate", own, _alone(migrate_shot)).along(chain([first], gathers)):
        stack.add(image)
    volumes, (index, places) = stack.volumes(), stack.grid()
    y, x = (given.traces[1] if given.traces else index).T
    positions: Array = places.reshape(*volumes.shape[2:], 2)[y, x]
    return Image(volumes[0][:, y, x].T, given.model.dz, positions, volumes[1][:, y, x].T)


def _own(kind: type[S], settings: Settings | None, **own: Any) -> S:
    """A method's settings, from the shared ones and its own keywords."""
    settings = _given(settings)
    names = [field.name for field in fields(Settings) if field.name != "method"]
    return kind(**{name: getattr(settings, name) for name in names} | own)


def _given(settings: Settings | None) -> Settings:
    if not isinstance(settings, Settings | None):
        raise DeghostError(f"settings must be a Settings, not {type(settings).__name__}")
    return settings or Settings()


def _without(settings: S, command: str, name: str) -> S:
    usual: dict[str, Any] = {name: getattr(Settings(), name)}
    if getattr(settings, name) != usual[name]:
        warnings.warn(f"{command} has no use for {name}, and goes on without it", stacklevel=3)
    return replace(settings, **usual)


def _of_method(settings: Settings | None, other: str) -> Settings:
    settings = _given(settings)
    if settings.method not in ("fit", other):
        warnings.warn(f"method is fit or {other} here, so fit is used", stacklevel=3)
        return replace(settings, method="fit")
    return settings


def _alone(work: Callable[..., Any]) -> Callable[[Any, int | None], Stages]:
    return lambda settings, _: [Step(partial(work, settings=settings))]


def _line(stages: Callable[[Any], Stages]) -> Callable[[Any, int | None], Stages]:
    return lambda settings, _: stages(settings)


def _ghosts_gone(given: bool) -> Callable[[frozenset[str], str, Report], None]:
    return lambda earlier, name, report: check_for_designature(earlier, name, given, report)


def _both_sides(value: Sides) -> Any:
    if value is None or isinstance(value, str):
        return value
    sides = np.ravel(value).tolist()
    if not 1 <= len(sides) <= 2:
        raise DeghostError(f"{value!r} is not one number, or one for each of source and receiver")
    return sides[0], sides[-1]


def _signatures(given: Signatures | None, single: bool = True) -> Wavelets | None:
    if given is None:
        return None
    if isinstance(given, str | os.PathLike):
        wavelets = read_wavelets(os.fspath(given), report := Report(), single)
        warn(report, set())
        return wavelets
    each = [given] if isinstance(given, Wavelet) else list(given)
    if not all(isinstance(one, Wavelet) for one in each):
        raise DeghostError("wavelet must be a file's name, a Wavelet, or a Wavelet for each shot")
    numbers = np.array([one.number for one in each])
    if len({(one.dt, np.shape(one.data)) for one in each}) != 1 or np.ndim(each[0].data) != 1:
        raise DeghostError("the wavelets must be rows of samples, of one length and interval")
    check("dt", each[0].dt)
    if not all(np.isfinite(one.data).all() for one in each):
        raise DeghostError("a wavelet holds NaN or infinity")
    if single and len(set(numbers)) < len(each):
        raise DeghostError("there are several wavelets for one shot; give each its shot's number")
    return Wavelets(
        "wavelet", np.array([one.data for one in each], np.float32), numbers, each[0].dt
    )
