"""Positions, offsets, CDP numbers and depths, written into the trace headers."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise, zip_longest

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.intake import nodes
from deghost_cli.intake.spread import Spreads, Towed
from deghost_cli.intake.surveyed import Surveyed
from deghost_cli.navigation.clock import ClockCheck
from deghost_cli.navigation.locator import Navigated, Numbers, Station, Steady
from deghost_cli.navigation.track import Track
from deghost_cli.segy import headers
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.line import Line
from deghost_cli.segy.readers import blaming

SCALED_DEPTHS = range(41, 69, 4)  # the first bytes of all that the depth scalar applies to
COMPONENTS = 4  # traces that a node records of one shot
ROOM = 1e5  # metres beyond the first shot's track, which the coordinate scalar allows for


@dataclass(frozen=True)
class Placing:
    """These carry the names of the options."""

    receiver_depth: float | None = None
    tail_depth: float | None = None
    source_depth: float | None = None
    water_depth: float | None = None
    cdp_interval: float | None = None
    output_format: str = "segy"


@dataclass(frozen=True, eq=False)
class _Cable:
    """Where each trace's receiver is."""

    places: Array  # x + iy
    astern: Array  # metres along the track from the source
    interval: float  # between groups; 0 if there is only one
    depths: Array | None = None


class Placer:
    def __init__(self, line: Line, locator: Steady | Navigated, placing: Placing, surveyed: bool):
        """`surveyed` says that the navigation's receiver records are to be used."""
        self.line, self.locator, self.placing = line, locator, placing
        self._bin = placing.cdp_interval
        self._scale: int | None = None  # counts to a unit of the coordinates
        self._origins: dict[Track, float] = {}  # where CDP 0 lies along each track
        self._highest = 0  # CDP so far
        self._done = 0
        self._surveyed = Surveyed(line) if surveyed else None
        self._clock = ClockCheck(isinstance(locator, Navigated) and bool(locator.tie), line.report)
        self._stations: dict[Numbers, Station] = {}  # of the shots that nodes have recorded

    def placed(self, shots: Spreads) -> Iterator[Traces]:
        """Each shot waits for the next, whose number shows which way the boat sails."""
        line = self.line
        for shot, following in pairwise(chain(shots, [None])):
            # A steady line is numbered from the file's first shot, whichever shots are picked.
            if shot and not len(shot.rows) and shot.wanted:
                yield shot.traces
            elif shot and shots.fixed and len(shot.rows) and shot.wanted:
                with blaming(f"{line.name}: gather {shot.number}"):
                    traces = self._on_sea_bed(shot, following)
                self._done += 1
                yield traces
            elif shot and len(shot.rows) and (shot.wanted or isinstance(self.locator, Steady)):
                after = self._numbers(following) if following and len(following.rows) else None
                if after == self._numbers(shot):
                    line.report.warn(
                        f"{line.name}: two shots in a row are numbered {shot.number}, and get one "
                        "position; 'deghost join --renumber' numbers them afresh",
                        "one number",
                    )
                with blaming(f"{line.name}: shot {shot.number}"):
                    traces = self._written(shot, self.locator.locate(self._numbers(shot), after))
                if shot.wanted:
                    self._done += 1
                    yield traces
        if not self._done:
            cause = "--shots picks none of its shots" if line.range else "has no seismic traces"
            raise DeghostError(f"{line.name}: {cause}")
        self.locator.finish()

    def _numbers(self, shot: Towed) -> Numbers:
        points = headers.column(shot.traces.headers[shot.rows], "source-point")
        moved = "shot" in self.line.dialect.moved
        return shot.number, 0 if moved or np.ptp(points) else int(points[0])

    def _written(self, shot: Towed, station: Station) -> Traces:
        track, head = station.track, shot.traces.headers[shot.rows]
        source, arc = track.source(station.point), track.arc(station.point)
        self._clock.add(shot.number, headers.fired_at(head)[0], track, station.point)
        cable = self._cable(shot, station, source, arc)
        arcs = arc - station.sense * cable.astern
        self._put_places(head, track, np.full(len(head), source), cable.places, cable.astern)
        if self._is_free("CDP number", 21, 4):
            headers.put(head, "cdp", self._cdps(cable, station, station.sense * (arc + arcs) / 2))
        self._put_depths(head, self._depths(shot.number, cable, track, arc, arcs))
        return _with_headers(shot, head)

    def _cable(self, shot: Towed, station: Station, source: complex, arc: float) -> _Cable:
        track, sense = station.track, station.sense
        groups = None
        try:
            if self._surveyed:
                listed = track.receivers(station.point)
                groups = self._surveyed.matched(listed, shot.leading, source)
        except DeghostError as fault:
            if shot.places is None:
                raise DeghostError(
                    f"{fault}; give --positions offsets to lay the cable along the track"
                ) from None
            self.line.report.warn(f"{fault}, so the cable is laid along the track", "unsurveyed")
        if groups is None:
            assert shot.places is not None
            astern, port = shot.places[shot.groups].T
            behind, ahead = track.at(arc - sense * astern)
            steps = np.diff(np.unique(astern[port == port[0]]))
            return _Cable(behind + 1j * sense * ahead * port, astern, _median(steps))
        steps = abs(np.diff(groups.places[groups.cables[0]]))
        places, depths = groups.places[shot.groups], groups.depths[shot.groups]
        arcs = track.along(places, track.along(places, np.full(len(places), arc)))
        return _Cable(places, sense * (arc - arcs), round(_median(steps), 1), depths)

    def _on_sea_bed(self, gather: Towed, following: Towed | None) -> Traces:
        """Each trace's source moves to its fix, and its receiver stays where it lies."""
        if isinstance(self.locator, Steady):
            raise DeghostError(
                "its receivers stay while the source moves, so it needs --navigation; "
                "if they were towed, give --group-interval and --near-offset"
            )
        line, head = self.line, gather.traces.headers[gather.rows]
        shots = _shots_in(head, line)
        later = _shots_in(following.traces.headers[following.rows], line)[:1] if following else []
        distinct = list(dict.fromkeys(shots))
        places = line.dialect.corners(head)[:, 2:]
        if len(distinct) == 1 and len(shots) > COMPONENTS and not np.ptp(places, axis=0).any():
            raise DeghostError(
                f"all its traces have shot number {shots[0][0]} and one receiver; "
                "give --header shot=BYTE for where the shots are numbered"
            )
        # The next gather is the next shot, or else another node's record of the same shots.
        for shot, after in zip_longest(distinct, distinct[1:] or later):
            if shot not in self._stations:
                self._stations[shot] = self.locator.locate(shot, after)
        stations = [self._stations[shot] for shot in shots]
        found = {one: _at(one) for one in dict.fromkeys(stations)}
        sources, ahead, water = map(np.array, zip(*(found[s] for s in stations), strict=True))
        receivers = nodes.positions(head, line.dialect, sources)
        astern = ((sources - receivers) / ahead).real
        self._put_places(head, stations[0].track, sources, receivers, astern)
        given, depths = self.placing, dict[str, Array | float]()
        if given.receiver_depth is not None:
            depths["receiver-depth"] = -given.receiver_depth
        if given.source_depth is not None:
            depths["source-depth"] = given.source_depth
        if given.water_depth is not None:
            depths["source-water-depth"] = depths["receiver-water-depth"] = given.water_depth
        elif np.isfinite(water).all():
            depths["source-water-depth"] = water
        self._put_depths(head, depths)
        return _with_headers(gather, head)

    def _put_places(
        self, head: Array, track: Track, sources: Array, receivers: Array, astern: Array
    ) -> None:
        unit, scale = self.line.dialect.metres, self._coordinate_scale(track, sources[0])
        places = {"source": sources, "receiver": receivers}
        # SU keeps other things in the midpoint's bytes.
        if self.placing.output_format != "su" and self._is_free("midpoint", 181, 8):
            places["cdp"] = (sources + receivers) / 2
        for name, place in places.items():
            headers.put(head, f"{name}-x", place.real * scale / unit)
            headers.put(head, f"{name}-y", place.imag * scale / unit)
        headers.put(head, "coordinate-scalar", -scale if scale > 1 else 1)
        headers.put(head, "units", 1)
        # Rounded first, so that half a metre goes the same way in every shot.
        headers.put(head, "offset", np.copysign(abs(receivers - sources), astern).round(4) / unit)

    def _is_free(self, what: str, byte: int, count: int) -> bool:
        if held := self.line.layout.holds(byte, count):
            self.line.report.warn(
                f"--header names a field in bytes {byte}-{byte + count - 1}, which is kept, "
                f"so no {what} is written"
            )
        return not held

    def _coordinate_scale(self, track: Track, source: complex) -> int:
        """Hundredths, unless the map's numbers are too large for them."""
        if self._scale is None:
            places = np.r_[track.places, source]
            largest = (abs(np.r_[places.real, places.imag]).max() + ROOM) / self.line.dialect.metres
            self._scale = next((scale for scale in (100, 10) if scale * largest < 2**31), 1)
        return self._scale

    def _cdps(self, cable: _Cable, station: Station, midpoints: Array) -> Array:
        """Bins along the track. They start at the far midpoint of the track's first shot."""
        track, sense = station.track, station.sense
        if self._bin is None:
            shots = track.length / np.ptp(track.points)
            usual = self.line.dialect.options.group_interval or cable.interval
            self._bin = float(usual / 2 or shots)
        if track not in self._origins:
            first = midpoints.min()
            if isinstance(self.locator, Navigated):
                start = sense * track.arc(track.points[0 if sense > 0 else -1])
                first = min(first, start - cable.astern.max() / 2)
            self._origins[track] = first - self._bin * (self._highest + 1)
        # Slightly over a half, so that midpoints on a bin's edge all fall one way.
        numbers = np.floor((midpoints - self._origins[track]) / self._bin + 0.501)
        self._highest = max(self._highest, int(numbers.max()))
        return np.asarray(numbers)

    def _depths(
        self, number: int, cable: _Cable, track: Track, arc: float, arcs: Array
    ) -> dict[str, Array | float]:
        """The fields that there is something new for, in metres."""
        placing, depths = self.placing, dict[str, Array | float]()
        if placing.receiver_depth is not None:
            along = (cable.astern - cable.astern.min()) / (np.ptp(cable.astern) or 1)
            drop = (placing.tail_depth or placing.receiver_depth) - placing.receiver_depth
            depths["receiver-depth"] = -placing.receiver_depth - drop * along
        elif cable.depths is not None and np.isfinite(cable.depths).any():
            depths["receiver-depth"] = -np.nan_to_num(cable.depths)  # zero is missing
        if placing.source_depth is not None:
            depths["source-depth"] = placing.source_depth
        if placing.water_depth is not None:
            depths["source-water-depth"] = depths["receiver-water-depth"] = placing.water_depth
        elif (found := track.water_depth(np.r_[arc, arcs])) is not None:
            depths["source-water-depth"], depths["receiver-water-depth"] = found[0], found[1:]
        water, level = (depths.get(f"receiver-{name}") for name in ("water-depth", "depth"))
        if water is not None and level is not None and np.any(water + level < 0):
            self.line.report.warn(
                f"shot {number}: a water depth of {np.min(water):g} m is above the cable; "
                "check the navigation's depths, or give --water-depth",
                "aground",
            )
        return depths

    def _put_depths(self, head: Array, depths: dict[str, Array | float]) -> None:
        """In hundredths or finer. The fields that share the scalar keep their meaning."""
        line = self.line
        if depths:
            was = headers.factor(headers.column(head, "depth-scalar"))
            scale = np.where(np.isin(np.rint(1 / was), (1000, 10_000)), np.rint(1 / was), 100)
            rewritten = {headers.FIELDS[name][0] for name in depths}
            rewritten |= {byte for byte, _ in line.dialect.floats.values()}  # which take no scalar
            for byte in set(SCALED_DEPTHS) - rewritten:
                headers.put(head, (byte, "i4"), headers.column(head, (byte, "i4")) * was * scale)
            for field in map(line.dialect.field, line.dialect.scaled):
                headers.put(head, field, headers.column(head, field) * was * scale)
            for name, depth in depths.items():
                headers.put(head, name, depth * scale / line.dialect.metres)
            headers.put(head, "depth-scalar", -scale)
        for end, other in (("receiver", "receiver-depth"), ("source", "source-elevation")):
            names = f"{end}-depth", other
            if (
                not self._done
                and names[0] not in depths
                and not any(line.dialect.column(head, name).any() for name in names)
            ):
                line.report.note(f"{line.name}: has no {end} depth; --{end}-depth writes one")


def _median(steps: Array) -> float:
    return float(np.median(steps)) if len(steps) else 0.0


def _with_headers(shot: Towed, head: Array) -> Traces:
    whole = shot.traces.headers.copy()
    whole[shot.rows] = head
    return Traces(whole, shot.traces.data)


def _shots_in(head: Array, line: Line) -> list[Numbers]:
    records, points = (line.dialect.column(head, name) for name in ("shot", "source-point"))
    points = points * ("shot" not in line.dialect.moved)
    if np.ptp(points) and not np.ptp(records):  # the record is the node's
        records = points
    return list(zip((records if records.any() else points).tolist(), points.tolist(), strict=True))


def _at(station: Station) -> tuple[complex, complex, float]:
    """A shot's place, the boat's direction there, and the water's depth or NaN."""
    track, arc = station.track, np.array(station.track.arc(station.point))
    water = track.water_depth(arc)
    ahead = station.sense * complex(track.at(arc)[1])
    return track.source(station.point), ahead, np.nan if water is None else float(water)
