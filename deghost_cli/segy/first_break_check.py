"""The headers' spread checked against the first breaks: its direction, and its unit."""

from dataclasses import replace

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.geometry import FOOT, heading
from deghost_cli.segy.arrivals import FEWEST, Arrivals, Moveout
from deghost_cli.segy.fields import Fields
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.offsets import channel_numbers
from deghost_cli.segy.positions import Positions, Spread

# Sines of moveout. A sea bed that rises astern brings far traces early, by the sine of its dip at
# most, so it takes more to overrule the headers than to settle what they leave open.
MIN_ORDER_SINE, MIN_OVERRULE_SINE = 0.03, 0.25
MAX_MOVEOUT_SINE = 1.3  # no wave in the water has a sine over 1; the rest is for the picks' error
MAX_SPEED_RATIO = 1.7  # times the water's speed, which no likely dip explains
WIDE_REACH_RATIO = 0.7  # the reach beyond which moveout is mostly the water's, not the dip's
LOG_SPEED_TOLERANCE = 0.2
GROUP_INTERVAL_METRES = 0.1, 300  # least and most, beyond which the coordinate scalar is suspect


class FirstBreakCheck:
    """What the first clear shot shows holds for the file, so that no shot differs by chance."""

    def __init__(self, fields: Fields, leader: "FirstBreakCheck | None"):
        self.fields, self.options, self.report = fields, fields.options, fields.report
        self.positions, self._leader = Positions(fields), leader or self
        self._reversed: bool | None = None
        self._measured = False

    def spread(self, traces: Traces, delay: float, pressure: bool) -> tuple[Spread, Array]:
        """The spread, and for each trace the row of it that is truly its own."""
        head, dt = traces.headers, self.fields.layout.interval / 1e6
        arrivals = Arrivals(traces.data, dt, delay, self.options.velocity)
        spread, rows = self.positions.spread(head, arrivals), np.arange(len(head))
        if len(head) < (2 if self.options.first_channel else FEWEST):
            return spread, rows
        _require_one_shot(spread, self.fields.column(head, "receiver-depth"))
        flipped, order = self._reversed_spread(head, spread)
        if self._leader is self and pressure and traces.data.any():
            self._judge_order(head, arrivals, spread.distances, flipped.distances[order])
        if self.options.first_channel or self._leader._reversed:
            spread, rows = flipped, order
        if not self._measured and self._rescaled(head, spread.distances[rows], spread, arrivals):
            spread = self.positions.spread(head, arrivals)
        return spread, rows

    def _reversed_spread(self, head: Array, spread: Spread) -> tuple[Spread, Array]:
        """Each cable end for end, unless --first-channel says that it lies rightly as it is."""
        channels = channel_numbers(self.fields, head)
        vectors, rows = spread.vectors.copy(), np.arange(len(head))
        for label in np.unique(spread.cables):
            cable = np.flatnonzero(spread.cables == label)
            along = vectors[cable] @ heading(vectors[cable])
            cable = cable[np.argsort(along if along.mean() >= 0 else -along, kind="stable")]
            lies = "near" if channels[cable[0]] <= channels[cable[-1]] else "far"
            if self.options.first_channel == lies:
                continue
            if self.options.group_interval:  # so that a gap in the channels moves with them
                vectors[cable] = vectors[cable[0]] + vectors[cable[-1]] - vectors[cable]
            else:
                rows[cable] = cable[::-1]
        return replace(spread, vectors=vectors), rows

    def _judge_order(self, head: Array, arrivals: Arrivals, ours: Array, other: Array) -> None:
        if self.options.first_channel or self.options.positions == "coordinates":
            return
        unknown = self.options.group_interval and not np.ptp(self.fields.column(head, "offset"))
        stated, flipped = arrivals.moveout(ours), arrivals.moveout(other)
        shown = None
        if stated.rises and flipped.tau < 0 and stated.sine > MIN_ORDER_SINE:
            shown = False
        elif flipped.rises and stated.tau < 0 and flipped.sine > MIN_ORDER_SINE:
            # Another boat's shots come first from astern too, but are seldom the strongest.
            strong = arrivals.moveout(other, strong=True)
            steep = (
                flipped.sine > MIN_OVERRULE_SINE and strong.rises and strong.sine < MAX_MOVEOUT_SINE
            )
            shown = True if unknown or steep else None
        if stated.timed != flipped.timed and (unknown or stated.timed):
            shown = flipped.timed  # whatever the sea bed's dip
        if self._reversed is None:
            self._report_order(shown, bool(unknown))
            self._reversed = shown
        elif shown == (not self._reversed) and abs(stated.sine) > MIN_OVERRULE_SINE:
            self.report.warn(
                f"the first arrivals of shot {self.fields.column(head, 'shot')[0]} run the "
                "other way from those before it; check the order of its channels",
                "order changes",
            )
            # Headers are overruled only for as long as the data contradicts them.
            self._reversed = self._reversed and bool(unknown)
        if self.options.group_interval and (stated.restarts or flipped.restarts):
            self.report.warn(
                "the first arrivals start afresh within the shot, as if it had several cables; "
                "give --header cable=BYTE, or run 'deghost geometry' with --cable-count"
            )

    def _report_order(self, reverse: bool | None, unknown: bool) -> None:
        if reverse and unknown:
            self.report.note(
                "the first arrivals put channel 1 at the tail of the cable, and it is read so; "
                "--first-channel near overrides this"
            )
        elif reverse:
            self.report.warn(
                "the first arrivals come earliest where the headers put the far offsets, so the "
                "positions are taken in reverse; --first-channel near or far overrides this"
            )
        elif reverse is None and unknown:
            self.report.warn(
                "the first arrivals do not show which end of the cable is channel 1, and it is "
                "taken to be nearest the gun; give --first-channel near or far"
            )

    def _rescaled(self, head: Array, distances: Array, spread: Spread, arrivals: Arrivals) -> bool:
        """Whether the lengths prove to be in another unit, in which they are read from now on."""
        fields, nominal = self.fields, self.options.group_interval
        # Over a hard sea bed a head wave comes first, but the water's own waves are stronger.
        first, strong = arrivals.moveout(distances), arrivals.moveout(distances, strong=True)
        self._measured = first.rises
        step = float(np.median(np.hypot(*np.diff(spread.vectors, axis=0).T)))
        if min(first.misfit, strong.misfit) < np.log(MAX_SPEED_RATIO):
            self._check_interval(first, step)
            return False
        free = not (nominal or self.options.units or self.options.positions == "coordinates")
        other = 1.0 if fields.metres == FOOT else FOOT
        contradicted = first.misfit < np.inf and (
            first.sine > MAX_MOVEOUT_SINE if first.speed < 1 else first.reach > WIDE_REACH_RATIO
        )
        # Where the strong picks pass from one event to another, the direct wave alone will do.
        speeds = np.array([first.speed, strong.speed if np.isnan(first.direct) else first.direct])
        if (
            free
            and contradicted
            and (abs(np.log(speeds * other / fields.metres)) < LOG_SPEED_TOLERANCE).all()
        ):
            fields.metres, unit = other, "feet" if other == FOOT else "metres"
            self.report.warn(
                f"the first arrivals show that the positions are in {unit}, and they and the "
                "depths are read so; --units overrides this"
            )
            return True
        one_field = not (self.positions.from_coordinates and fields.column(head, "offset").any())
        if contradicted and free and one_field and self._scaled(step, first):
            return True
        if not (nominal or GROUP_INTERVAL_METRES[0] < step < GROUP_INTERVAL_METRES[1]) and step:
            self.report.warn(
                f"the headers put the groups {step:.4g} m apart; check the scalar in bytes "
                "71-72 and --units, or give --group-interval and --near-offset",
                "unlikely step",
            )
        elif not self._check_interval(first, step) and contradicted:
            speed = first.speed * self.options.velocity
            check = "--group-interval" if nominal else "--units (feet or metres), the scalars"
            self.report.warn(
                f"the first arrivals cross the spread at {speed:.0f} m/s, which is not the "
                f"water's speed; check {check} and the recording delay"
            )
        return False

    def _check_interval(self, first: Moveout, step: float) -> bool:
        """Warn if the direct wave starts on time and then crosses the groups at another speed."""
        denied = (
            first.rises
            and min(first.misfit, abs(np.log(first.sine))) > LOG_SPEED_TOLERANCE
            and abs(np.log(first.sine / first.direct_sine)) < LOG_SPEED_TOLERANCE
        )
        if denied:
            self.report.warn(
                f"the groups are taken to be {step:.4g} m apart, but the direct wave's speed "
                f"across them puts them about {step * first.sine:.3g} m apart; "
                "give the true --group-interval",
                "denied interval",
            )
        return bool(denied)

    def _scaled(self, step: float, first: Moveout) -> bool:
        scale = 10 ** -np.rint(np.log10(first.speed))
        if scale == 1 or abs(np.log(scale * first.speed)) > 2 * LOG_SPEED_TOLERANCE:
            return False
        self.positions.scale = scale
        self.report.warn(
            f"the headers put the groups {step:.4g} m apart, and the first arrivals "
            f"{scale * step:.4g} m, so the positions are taken to lack a scalar, a factor of "
            f"{scale:g}; --units metres takes them as they stand"
        )
        return True


def _require_one_shot(spread: Spread, depths: Array) -> None:
    """Traces of many shots repeat their offsets, or return to the sources that they left."""
    sources, receivers = (
        np.rint(end / 5) @ [1, 1j] for end in (spread.sources, spread.sources + spread.vectors)
    )
    moves = [np.count_nonzero(abs(np.diff(end)) > 1.5) for end in (sources, receivers)]
    mixed = min(moves) > len(sources) / 4 and len(np.unique(sources)) < 0.9 * moves[0]
    places = {*zip(*spread.vectors.round(3).T.tolist(), spread.cables, depths, strict=True)}
    shared = len(places) < 0.6 * len(sources)
    if mixed or shared and moves[0]:
        raise DeghostError(
            "its traces come from several sources, so the file is not in shot order; "
            "sort it with 'deghost join --sort'"
        )
    if shared:
        raise DeghostError(
            "many of its traces share a position; if they are of several shots, sort them with "
            "'deghost join --sort' or give --header shot=BYTE, and if the positions are too "
            "coarse, give --group-interval"
        )
