"""The sea bed's depth and reflectivity, as those that leave the least behind."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
from scipy import fft, ndimage, optimize

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.inversion.joint import before_critical, joint, shaped
from deghost_cli.inversion.legs import Leg, RadialField
from deghost_cli.inversion.recording import Recording
from deghost_cli.inversion.wavefield import UP, Wavefield
from deghost_cli.report import Report
from deghost_cli.waves.plane_waves import Terms
from deghost_cli.waves.sea_bed import SeaBed, multiples

Sides = tuple[float, float] | Literal["auto"] | None  # at the source and at the receivers
WORTHWHILE = 0.02  # the least fall in the L1 norm that shows there are multiples


def sea_beds(
    recording: Recording, recorded: Terms, water_depth: Sides, reflectivity: Sides, report: Report
) -> tuple[tuple[SeaBed, SeaBed], Array]:
    """The sea bed on each side, and the water's depth at every receiver."""
    depths = recording.gather.water_depths if water_depth is None else None
    if isinstance(water_depth, tuple):
        depths = np.tile(water_depth, (recording.count, 1))
    given = reflectivity if isinstance(reflectivity, tuple) else None
    if given == (0, 0):
        return (SeaBed(1.0, 0.0), SeaBed(1.0, 0.0)), np.ones(recording.count)
    unknown = depths is None
    if depths is None:
        depths = np.full((recording.count, 2), first_arrival_depth(recording))
    elif (depths[:, 1] < recording.receivers.positions[:, 2] - 1).any():
        raise DeghostError(
            f"a water depth of {depths[:, 1].min():g} m is above the cable; "
            "give --water-depth in metres or auto"
        )
    near = recording.nearest(96)
    legs = Leg.all_of(near)
    if not legs:
        raise DeghostError("no cable runs away from the source for four receivers or more")
    leg = max(legs, key=lambda leg: len(leg.rows))
    free = joint(Wavefield, near, recorded, leg.points, None)[0].predict(
        [shaped(UP, before_critical)], Report()
    )[0]
    source, receiver = np.median(depths[np.argsort(recording.gather.distances)[:48]], axis=0)
    estimator = Estimator(RadialField(near, leg, free, source), source)
    shift = estimator.period_depth(source) - source if unknown else 0.0
    sizes = given or (0, 0)
    beds = estimator.refined(
        SeaBed(source + shift, sizes[0]),
        SeaBed(receiver + shift, sizes[1]),
        find_depth=not isinstance(water_depth, tuple),
        find_reflectivity=given is None,
    )
    if unknown:
        report.found["water_depth"] = round(beds[0].depth, 1)
    if given is None:
        report.found["reflectivity"] = round((beds[0].reflectivity + beds[1].reflectivity) / 2, 3)
        if not report.found["reflectivity"]:
            report.note(
                "no water-layer multiples show in some shots, so none are taken from "
                "them; give --reflectivity to insist"
            )
    return beds, depths[:, 1] + beds[1].depth - receiver


def first_arrival_depth(recording: Recording) -> float:
    """The depth that the first strong arrival on the nearest traces implies. It errs deep."""
    near, velocity = recording.nearest(6), recording.settings.velocity
    live = near.gather.live
    size = abs(near.data[: near.count][live])
    onset = near.gather.times[np.argmax(size > 0.25 * size.max(axis=1, keepdims=True), axis=1)]
    path = np.sqrt(((velocity * onset) ** 2 - near.gather.distances[live] ** 2).clip(0))
    depth = (
        np.median(path + near.receivers.positions[live, 2] + near.receivers.source_depths[live]) / 2
    )
    if np.median(path) < velocity / recording.band.high:
        raise DeghostError(
            "the sea bed's reflection cannot be told from the direct wave; give --water-depth"
        )
    return float(depth)


class Estimator:
    """Judges a sea bed on the steep, late part of the near traces, clear of critical angles."""

    def __init__(self, field: RadialField, water_depth: float):
        self.field, self.water = field, field.recording.settings.water
        times, band = field.recording.gather.times, field.recording.band
        reach = np.sort(field.recording.gather.distances[field.leg.rows])
        distances = reach[:: max(1, len(reach) // 32)]
        start = np.maximum(
            field.arrival(distances, water_depth, 2) - 2 / band.high,
            distances[:, None] / (0.7 * self.water.velocity),
        )
        self.synthesis = field.radial.synthesis(distances)
        self.traces = field.radial.inverse(field.planes, self.synthesis)
        used = (times > start) & (times < times[-1] - 8 / band.high)
        level = [
            ndimage.gaussian_filter1d(
                np.sum(part, axis=0, dtype=float), 25 / band.high / (times[1] - times[0])
            )
            for part in (abs(self.traces) * used, used)
        ]
        level = level[0] / (level[1] + 1e-9)
        self.weights = (used / (level + 0.01 * level.max() + 1e-30)).astype(np.float32)
        self.wavelength = self.water.velocity / band.high

    def period_depth(self, guess: float) -> float:
        """The depth near a first-arrival guess at which the multiples best follow their causes."""
        radial, field = self.field.radial, self.field
        times = field.recording.gather.times
        level = ndimage.gaussian_filter1d(abs(field.data).mean(axis=0), len(times) / 12)
        steep = times > field.distances[:, None] / (0.7 * self.water.velocity)
        decay = radial.transform.decay(len(times), field.data)
        power = abs(radial.forward(field.data * steep / (level + 0.02 * level.max()) / decay)) ** 2
        power /= (
            ndimage.gaussian_filter1d(power.sum(axis=1), len(power) / 12)[:, None]
            + 1e-3 * power.max()
        )
        # Power by vertical wavenumber; its cosine transform is an autocorrelation in depth.
        step = 0.25 / (guess + 4 * self.wavelength)
        bins = np.rint(radial.gamma.imag / step).astype(int)
        kept = radial.gamma.imag > 0.7 * radial.s.imag[:, None] / self.water.velocity
        length = fft.next_fast_len(32 * int(bins.max() + 1))
        correlation = fft.rfft(np.bincount(bins[kept], power[kept]), length).real
        depths = np.arange(len(correlation)) * np.pi / (length * step)
        near = (depths > max(guess - 3 * self.wavelength, 0.6 * guess)) & (
            depths < guess + self.wavelength
        )
        return float(depths[near][np.argmin(correlation[near])])

    def refined(
        self, source: SeaBed, receiver: SeaBed, find_depth: bool, find_reflectivity: bool
    ) -> tuple[SeaBed, SeaBed]:
        """Both sides. They get reflectivities of their own only if their depths tell them apart."""
        if not (find_depth or find_reflectivity) or not self.weights.any():
            return source, receiver
        radial, field = self.field.radial, self.field
        sea_bed = field.sea_bed(source.depth)
        apart = abs(source.depth - receiver.depth) > self.wavelength / 4

        def beds(x: Array) -> tuple[SeaBed, SeaBed]:
            pair = [
                replace(bed, depth=bed.depth + find_depth * x[0] * self.wavelength)
                for bed in (source, receiver)
            ]
            if find_reflectivity:
                pair = [
                    replace(
                        bed,
                        reflectivity=float(np.clip(x[1] + side * apart * x[2], 0, 0.9)),
                    )
                    for bed, side in zip(pair, (1, -1), strict=True)
                ]
            return pair[0], pair[1]

        def left(x: Array) -> Array:
            pair = beds(x)
            gs = pair[0].bounce(radial.s, radial.gamma, self.water)
            gr = pair[1].bounce(radial.s, radial.gamma, self.water) if pair[1] != pair[0] else gs
            predicted = radial.inverse(multiples(field.planes, sea_bed, gs, gr), self.synthesis)
            return ((self.traces - predicted) * self.weights)[self.weights > 0].astype(float)

        free = np.array([find_depth, find_reflectivity, find_reflectivity and apart])
        best = _least_l1(left, free)
        before = abs(self.traces * self.weights).sum()
        if find_reflectivity and abs(left(best)).sum() > (1 - WORTHWHILE) * before:
            return SeaBed(source.depth, 0.0), SeaBed(receiver.depth, 0.0)
        return beds(best)


def _least_l1(left: Callable[[Array], Array], free: Array) -> Array:
    """Over the shift in depth, the reflectivity and the two sides' difference."""
    start, low, high = np.array([[0, 0.2, 0], [-0.2, 0, -0.2], [0.2, 0.8, 0.2]])

    def whole(values: Array) -> Array:
        x = start.copy()
        x[free] = values
        return x

    # Single precision needs wide finite differences, which this offset provides.
    fit = optimize.least_squares(
        lambda values: left(whole(values - 1)),
        start[free] + 1,
        bounds=(low[free] + 1, high[free] + 1),
        loss="soft_l1",
        f_scale=0.3,
        diff_step=2e-3,
        xtol=2e-3,
        ftol=1e-4,
        max_nfev=10,
    )
    return whole(fit.x - 1)
