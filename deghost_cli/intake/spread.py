"""Where each trace of a shot lies in the towed spread, whatever its sensor, alive or dead."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import spread_frame
from deghost_cli.intake.nodes import lies_still
from deghost_cli.segy import codes, headers
from deghost_cli.segy.grouping import gathers
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.line import Line
from deghost_cli.segy.readers import blaming
from deghost_cli.segy.roles import Roles

OTHER_SENSORS = (codes.VERTICAL, *codes.HORIZONTAL, codes.DOWN_GOING)  # beside a hydrophone
MOST_HELD = 2**28  # bytes of dead shots that may wait for a live one to show them the spread


@dataclass(frozen=True, eq=False)
class Towed:
    """A gather as it was recorded, with its receivers' places relative to the source."""

    number: int
    traces: Traces
    rows: Array  # the traces that have a receiver, with a trace for each group first
    groups: Array  # the group that each of those is in
    places: Array | None  # (groups, 2): metres astern and to port; None if they are not needed
    wanted: bool  # whether the range of shots picks it

    @property
    def leading(self) -> Traces:
        """A trace for each group."""
        return self.traces[self.rows[: self.groups.max() + 1]]


@dataclass(frozen=True, eq=False)
class _Spread:
    channels: Array
    places: Array  # (n, 2): astern and to port


class Spreads:
    """A line's shots. `cables` parts each into that many, and `spacing` lies between them.

    `surveyed` says that the navigation has the receivers' positions, so no spread is needed.
    """

    def __init__(self, line: Line, cables: int | None, spacing: float | None, surveyed: bool):
        self.line, self.cables, self.spacing, self.surveyed = line, cables, spacing, surveyed
        self.fixed = False  # whether the receivers lie on the sea bed, once that is known
        self._roles = Roles(line.dialect)
        self._known: _Spread | None = None

    def __iter__(self) -> Iterator[Towed]:
        line, origin = self.line, None
        held: list[tuple[int, Traces, bool]] = []
        recorded = gathers(line.reader, line.dialect)
        first = list(islice(recorded, 2))
        self.fixed = lies_still([traces for _, traces in first], line.dialect)
        for number, traces in chain(first, recorded):
            origin = number if origin is None else origin
            shot = number, traces, line.picks(number, origin)
            if towed := self._towed(*shot, patient=len(held) * traces.data.nbytes < MOST_HELD):
                yield from self._released(held)
                yield towed
            else:
                held.append(shot)
        yield from self._released(held)

    def _released(self, held: list[tuple[int, Traces, bool]]) -> Iterator[Towed]:
        while held:
            if towed := self._towed(*held.pop(0), patient=False):
                yield towed

    def _towed(self, number: int, traces: Traces, wanted: bool, patient: bool) -> Towed | None:
        """None for a dead shot that had better wait, since only a live one shows the near end."""
        line, dialect = self.line, self.line.dialect
        place = f"{line.name}: shot {number}"
        with blaming(place):
            roles = self._roles.of(traces)
            first, *others = _by_sensor(roles)
            seen = self._as_hydrophones(traces[first], roles[first], 1 + len(others))
        channels, places = dialect.column(traces.headers, "channel"), None
        if self.fixed:  # each trace has its own coordinates
            rows = np.flatnonzero(np.isin(roles, codes.HYDROPHONE + codes.DEAD + OTHER_SENSORS))
            return Towed(number, traces, rows, np.arange(len(rows)), None, wanted)
        if self.surveyed:
            rows = first[np.isin(roles[first], codes.HYDROPHONE + codes.DEAD + OTHER_SENSORS)]
        else:
            shot = line.shot_of(number, seen, None)
            line.report.remarks += shot.report.remarks
            if shot.fault:
                raise DeghostError(shot.fault)
            if not shot.gather and patient and self._known is None:
                return None
            rows = first[shot.rows]
            with blaming(place):
                places = self._places(shot.gather, shot.traces[shot.rows], channels[rows])
        with blaming(place):
            partners = [_partners(channels[rows], channels[other]) for other in others]
        groups = np.concatenate([np.arange(len(rows)), *partners])
        return Towed(number, traces, np.concatenate([rows, *others]), groups, places, wanted)

    def _as_hydrophones(self, traces: Traces, roles: Array, sensors: int) -> Traces:
        """One sensor's traces, which are a copy, coded and numbered as the reader expects."""
        dialect, head = self.line.dialect, traces.headers
        channels = dialect.column(head, "channel")
        roles = np.where(np.isin(roles, OTHER_SENSORS), 1, roles)
        headers.put(head, dialect.field("code"), roles)
        rows = np.flatnonzero(np.isin(roles, codes.HYDROPHONE + codes.DEAD))
        if self.cables:
            if len(rows) % self.cables:
                raise DeghostError(
                    f"its {len(rows)} channels do not part into {self.cables} equal cables; "
                    "check --cable-count, or give --header cable=BYTE in its place"
                )
            channels[rows] = np.arange(len(rows)) % max(len(rows) // self.cables, 1) + 1
        elif sensors > 1 and np.gcd.reduce(np.diff(channels[rows])) == sensors:
            channels[rows] //= sensors  # the sensors of a group take numbers in turn
        headers.put(head, dialect.field("channel"), channels)
        return traces

    def _places(self, gather: Gather | None, traces: Traces, channels: Array) -> Array:
        known, options = self._known, self.line.dialect.options
        if not len(traces):
            return np.zeros((0, 2))
        if known and not gather and np.array_equal(channels, known.channels):
            return known.places
        # A shot that has lost its first channels must not have the rest moved up.
        short = known and options.group_interval and len(channels) < len(known.channels)
        if known and short and (which := _among(channels, known.channels)) is not None:
            return known.places[which]
        places = self._nominal(gather or self.line.dialect.gather(traces), traces)
        alike = known and options.group_interval and np.array_equal(channels, known.channels)
        if known and alike and np.argmin(places[:, 0]) != np.argmin(known.places[:, 0]):
            raise DeghostError(
                "its cable lies the other way round from the shots before it; "
                "give --first-channel near or far"
            )
        if gather:
            self._known = _Spread(channels, places)
        return places

    def _nominal(self, gather: Gather, traces: Traces) -> Array:
        dialect, count = self.line.dialect, len(gather.data)
        if count == 1:
            astern = dialect.options.near_offset
            return np.array([[gather.distances[0] if astern is None else astern, 0.0]])
        if dialect.options.group_interval:
            places = np.c_[gather.offsets[:, 0], np.zeros(count)]
        else:
            places = spread_frame(gather)[1] * [1, -1]
            # One cable's own bends give way to the track's; several keep their distances apart.
            if np.ptp(0 if gather.cables is None else gather.cables) == 0 or self.spacing:
                places = np.c_[np.copysign(gather.distances, places[:, 0]), np.zeros(count)]
        if self.spacing:
            if self.cables:
                cable = np.arange(count) * self.cables // count
            else:
                cable = np.unique(dialect.column(traces.headers, "cable"), return_inverse=True)[1]
            places[:, 1] = self.spacing * (cable - cable.max() / 2)
            if not dialect.options.group_interval:
                places[:, 0] = _in_line(places, cable)
        if len(np.unique(places.round(3), axis=0)) <= count / 2:
            raise DeghostError(
                "its channels repeat; for several cables give --cable-count and --cable-spacing, "
                "and for shots that share a number, 'deghost join --traces-per-shot'"
            )
        return places


def _in_line(places: Array, cable: Array) -> Array:
    """Distances astern, from offsets that are radial, unless the groups' steps deny that."""
    offsets, port = places.T
    if (abs(offsets) < abs(port)).any():
        return offsets
    astern = np.copysign(np.sqrt(offsets**2 - port**2), offsets)
    radial, in_line = (np.diff(one)[np.diff(cable) == 0].std() for one in (astern, offsets))
    # Offsets in whole metres make steps uneven by about half a metre anyway.
    alike = all(np.allclose(offsets[cable == c].min(), offsets.min()) for c in np.unique(cable))
    return offsets if (alike and np.ptp(abs(port))) or radial > in_line + 0.25 else astern


def _by_sensor(roles: Array) -> list[Array]:
    """The rows of each sensor, hydrophones first. Auxiliary traces go with the first."""
    other, dead = np.isin(roles, OTHER_SENSORS), np.isin(roles, codes.DEAD)
    seismic = other | dead | np.isin(roles, codes.HYDROPHONE)
    sensors = np.where(other, roles, 0)
    present = np.unique(sensors[seismic & ~dead])
    if len(present) < 2:
        return [np.arange(len(roles))]
    if dead.any():
        sensors[seismic] = _in_turn(sensors[seismic], ~dead[seismic])
    sensors[~seismic] = present[0]
    return [np.flatnonzero(sensors == sensor) for sensor in present]


def _in_turn(sensors: Array, live: Array) -> Array:
    """Every trace's sensor. A dead one's code is lost, but sensors take turns in equal runs."""
    count = len(np.unique(sensors[live]))
    each = len(sensors) // count
    for run in [n for n in range(each, 0, -1) if len(sensors) % (n * count) == 0]:
        turns = np.arange(len(sensors)) // run % count
        found = [np.unique(sensors[live & (turns == turn)]) for turn in range(count)]
        if all(len(one) == 1 for one in found):
            return np.concatenate(found)[turns]
    raise DeghostError(
        "its sensors do not take turns, so there is no telling which of them a dead trace is; "
        "give each sensor as a file of its own"
    )


def _among(channels: Array, others: Array) -> Array | None:
    """Where each channel is among the others, if each is there just once."""
    order = np.argsort(others)
    found = order[np.searchsorted(others, channels, sorter=order).clip(0, len(others) - 1)]
    distinct = all(len(np.unique(each)) == len(each) for each in (channels, others))
    return found if distinct and (others[found] == channels).all() else None


def _partners(hydrophones: Array, channels: Array) -> Array:
    """The hydrophone beside each trace of another sensor: by channel, or else by order."""
    if (found := _among(channels, hydrophones)) is not None:
        return found
    if len(channels) != len(hydrophones):
        raise DeghostError(
            f"it has {len(channels)} traces of a second sensor for {len(hydrophones)} of pressure, "
            "and their channel numbers do not pair them; give each sensor as a file of its own"
        )
    return np.arange(len(channels))
