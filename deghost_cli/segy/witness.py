"""The headers' spread held against the data: which way round it lies, and in what unit."""

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.geometry import heading
from deghost_cli.segy.arrivals import FEWEST, Arrivals, Moveout
from deghost_cli.segy.fields import FOOT, Fields
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.offsets import channel_numbers
from deghost_cli.segy.positions import Positions, Spread

# Sines of moveout. A sea bed that rises astern brings far traces early, by the sine of its dip at
# most, so it takes more to overrule the headers than to settle what they leave open.
SETTLES, OVERRULES = 0.03, 0.25
TOO_FAST, TOO_SLOW = 2.4, 0.45  # times the water's speed: no dip or refraction explains these
WIDE = 0.7  # the reach beyond which moveout is mostly the water's, not the dip's
NEARLY = 0.2  # in the log of a speed
UNLIKELY_STEP = 0.1, 300  # metres between groups, beyond which the scalar is suspect


class Witness:
    """What the first clear shot shows holds for the file, so that no shot differs by chance."""

    def __init__(self, fields: Fields, leader: "Witness | None"):
        self.fields, self.options, self.report = fields, fields.options, fields.report
        self.positions, self._leader = Positions(fields), leader or self
        self._reversed: bool | None = None
        self._measured = False

    def spread(self, traces: Traces, delay: float, pressure: bool) -> tuple[Spread, Array]:
        """The spread, and for each trace the row of it that is truly its own."""
        head, dt = traces.headers, self.fields.layout.interval / 1e6
        arrivals = Arrivals(traces.data, dt, delay, self.options.velocity)
        spread, rows = self.positions.spread(head, arrivals), np.arange(len(head))
        if len(head) < FEWEST and not self.options.first_channel:
            return spread, rows
        _require_one_shot(spread)
        cables = _along_cables(spread)
        channels = channel_numbers(self.fields, head)
        for cable in cables:
            near_first = channels[cable[0]] <= channels[cable[-1]]
            if self.options.first_channel != ("near" if near_first else "far"):
                rows[cable] = cable[::-1]
        distances = np.hypot(*spread.vectors.T)
        judging = self._leader is self and pressure and bool(traces.data.any())
        if not self.options.first_channel:
            if judging and self.options.positions != "coordinates":
                self._judge_order(
                    head, arrivals.moveout(distances), arrivals.moveout(distances[rows])
                )
            rows = rows if self._leader._reversed else np.arange(len(head))
        if not self._measured and self._rescaled(spread, arrivals.moveout(distances[rows])):
            spread = self.positions.spread(head, arrivals)
        return spread, rows

    def _judge_order(self, head: Array, stated: Moveout, turned: Moveout) -> None:
        unknown = self.options.group_interval and not np.ptp(self.fields.column(head, "offset"))
        least = SETTLES if unknown else OVERRULES
        shown = None
        for reverse, ours, other in ((False, stated, turned), (True, turned, stated)):
            if ours.rises and other.tau < 0 and ours.sine > (least if reverse else SETTLES):
                shown = reverse
        if self._reversed is None and shown and unknown:
            self.report.note(
                "the first arrivals put channel 1 at the tail of the cable, and it is read so; "
                "--first-channel near overrides this"
            )
        elif self._reversed is None and shown:
            self.report.warn(
                "the first arrivals come earliest where the headers put the far offsets, so the "
                "positions are taken in reverse; --first-channel near or far overrides this"
            )
        elif self._reversed is None and shown is None and unknown:
            self.report.warn(
                "the first arrivals do not show which end of the cable is channel 1, and it is "
                "taken to be nearest the gun; give --first-channel near or far"
            )
        elif {shown, self._reversed} == {True, False} and abs(stated.sine) > OVERRULES:
            self.report.warn(
                f"the first arrivals of shot {self.fields.column(head, 'shot')[0]} run the "
                "other way from those before it; check the order of its channels",
                "order changes",
            )
        self._reversed = shown if self._reversed is None else self._reversed

    def _rescaled(self, spread: Spread, moveout: Moveout) -> bool:
        """Whether the lengths prove to be in another unit, in which they are read from now on."""
        fields, positions, nominal = self.fields, self.positions, self.options.group_interval
        self._measured = moveout.rises
        step = float(np.median(np.hypot(*np.diff(spread.vectors, axis=0).T)))
        free = not (nominal or self.options.units or self.options.positions == "coordinates")
        other = 1.0 if fields.metres == FOOT else FOOT
        if free and moveout.rises and abs(np.log(moveout.direct * other / fields.metres)) < NEARLY:
            fields.metres, unit = other, "feet" if other == FOOT else "metres"
            self.report.warn(
                f"the direct wave shows that lengths are in {unit}, and they are read so; "
                "--units overrides this"
            )
            return True
        if not (nominal or UNLIKELY_STEP[0] < step < UNLIKELY_STEP[1]):
            scale = 10 ** -np.rint(np.log10(moveout.speed)) if moveout.rises else 1.0
            fits = free and positions.from_coordinates and scale != 1
            if fits and abs(np.log(scale * moveout.speed)) < 2 * NEARLY:
                positions.scale = scale
                self.report.warn(
                    f"the coordinates put the groups {step:.4g} m apart, and the first arrivals "
                    f"{scale * step:.4g} m, so their scalar (bytes 71-72) is taken to lack a "
                    f"factor of {scale:g}; --positions coordinates takes them as they stand"
                )
                return True
            if not moveout.misfit < NEARLY:
                self.report.warn(
                    f"the headers put the groups {step:.4g} m apart; check the scalar in bytes "
                    "71-72 and --units, or give --group-interval and --near-offset",
                    "unlikely step",
                )
        elif moveout.rises and (
            moveout.speed < TOO_SLOW or moveout.speed > TOO_FAST and moveout.reach > WIDE
        ):
            speed = moveout.speed * self.options.velocity
            check = "--group-interval" if nominal else "--units (feet or metres), the scalars"
            self.report.warn(
                f"the first arrivals cross the spread at {speed:.0f} m/s, which is not the "
                f"water's speed; check {check} and the recording delay"
            )
        return False


def _along_cables(spread: Spread) -> list[Array]:
    """Each cable's traces, from the end nearer the source."""
    cables = []
    for label in np.unique(spread.cables):
        rows = np.flatnonzero(spread.cables == label)
        along = spread.vectors[rows] @ heading(spread.vectors[rows])
        cables.append(rows[np.argsort(along if along.mean() >= 0 else -along, kind="stable")])
    return cables


def _require_one_shot(spread: Spread) -> None:
    """Traces of many shots repeat their offsets, or return to the sources that they left."""
    sources, receivers = (
        np.rint(end / 5) @ [1, 1j] for end in (spread.sources, spread.sources + spread.vectors)
    )
    moves = [np.count_nonzero(abs(np.diff(end)) > 1.5) for end in (sources, receivers)]
    mixed = min(moves) > len(sources) / 4 and len(np.unique(sources)) < 0.9 * moves[0]
    places = np.round(spread.vectors, 3) @ [1, 1j] + 1e7 * spread.cables
    if mixed or len(np.unique(places)) < 0.6 * len(places) and moves[0]:
        raise DeghostError(
            "its traces come from several sources, so the file is not in shot order; "
            "sort it with 'deghost join --sort'"
        )
    if len(np.unique(places)) < 0.6 * len(places):
        raise DeghostError(
            "many of its traces share a position; if they are of several shots, sort them with "
            "'deghost join --sort' or give --header shot=BYTE, and if the positions are too "
            "coarse, give --group-interval"
        )
