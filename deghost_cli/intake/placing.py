"""Positions, offsets, CDP numbers and depths, written into the headers of towed shots."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.intake.spread import Towed
from deghost_cli.navigation.locator import Navigated, Numbers, Station, Steady
from deghost_cli.navigation.track import Track
from deghost_cli.segy import headers
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.line import Line
from deghost_cli.segy.readers import blaming

SCALED_DEPTHS = range(41, 69, 4)  # the first bytes of all that the depth scalar applies to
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


class Placer:
    def __init__(self, line: Line, locator: Steady | Navigated, placing: Placing):
        self.line, self.locator, self.placing = line, locator, placing
        self._bin = placing.cdp_interval
        self._scale: int | None = None  # counts to a unit of the coordinates
        self._origins: dict[Track, float] = {}  # where CDP 0 lies along each track
        self._highest = 0  # CDP so far
        self._done = 0

    def placed(self, shots: Iterable[Towed]) -> Iterator[Traces]:
        """Each shot waits for the next, whose number shows which way the boat sails."""
        line = self.line
        for shot, following in pairwise(chain(shots, [None])):
            # A steady line is numbered from the file's first shot, whichever shots are picked.
            if shot and not len(shot.rows) and shot.wanted:
                yield shot.traces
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
        track, unit = station.track, self.line.dialect.metres
        source, arc = track.source(station.point), track.arc(station.point)
        arcs = arc - station.sense * shot.astern
        behind, ahead = track.at(arcs)
        receivers = behind + 1j * station.sense * ahead * shot.port
        head = shot.traces.headers[shot.rows]
        scale = self._coordinate_scale(track, source)
        places = {"source": np.array(source), "receiver": receivers}
        # SU keeps other things in the midpoint's bytes.
        if self.placing.output_format != "su" and self._is_free("midpoint", 181, 8):
            places["cdp"] = (source + receivers) / 2
        for name, place in places.items():
            headers.put(head, f"{name}-x", place.real * scale / unit)
            headers.put(head, f"{name}-y", place.imag * scale / unit)
        headers.put(head, "coordinate-scalar", -scale if scale > 1 else 1)
        headers.put(head, "units", 1)
        # Rounded first, so that half a metre goes the same way in every shot.
        offsets = np.copysign(abs(receivers - source), shot.astern).round(4)
        headers.put(head, "offset", offsets / unit)
        if self._is_free("CDP number", 21, 4):
            headers.put(head, "cdp", self._cdps(shot, station, station.sense * (arc + arcs) / 2))
        self._put_depths(head, self._depths(shot, track, arc, arcs))
        whole = shot.traces.headers.copy()
        whole[shot.rows] = head
        return Traces(whole, shot.traces.data)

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

    def _cdps(self, shot: Towed, station: Station, midpoints: Array) -> Array:
        """Bins along the track. They start at the far midpoint of the track's first shot."""
        track, sense = station.track, station.sense
        if self._bin is None:
            gaps = np.diff(np.unique(shot.astern[shot.port == shot.port[0]]))
            shots = track.length / np.ptp(track.points)
            usual = self.line.dialect.options.group_interval or (len(gaps) and np.median(gaps))
            self._bin = float(usual / 2 or shots)
        if track not in self._origins:
            first = midpoints.min()
            if isinstance(self.locator, Navigated):
                start = sense * track.arc(track.points[0 if sense > 0 else -1])
                first = min(first, start - shot.astern.max() / 2)
            self._origins[track] = first - self._bin * (self._highest + 1)
        # Slightly over a half, so that midpoints on a bin's edge all fall one way.
        numbers = np.floor((midpoints - self._origins[track]) / self._bin + 0.501)
        self._highest = max(self._highest, int(numbers.max()))
        return np.asarray(numbers)

    def _depths(
        self, shot: Towed, track: Track, arc: float, arcs: Array
    ) -> dict[str, Array | float]:
        """The fields that there is something new for, in metres."""
        placing, depths = self.placing, dict[str, Array | float]()
        if placing.receiver_depth is not None:
            along = (shot.astern - shot.astern.min()) / (np.ptp(shot.astern) or 1)
            drop = (placing.tail_depth or placing.receiver_depth) - placing.receiver_depth
            depths["receiver-depth"] = -placing.receiver_depth - drop * along
        if placing.source_depth is not None:
            depths["source-depth"] = placing.source_depth
        if placing.water_depth is not None:
            depths["source-water-depth"] = depths["receiver-water-depth"] = placing.water_depth
        elif (found := track.water_depth(np.r_[arc, arcs])) is not None:
            depths["source-water-depth"], depths["receiver-water-depth"] = found[0], found[1:]
        water, cable = (depths.get(f"receiver-{name}") for name in ("water-depth", "depth"))
        if water is not None and cable is not None and np.any(water + cable < 0):
            self.line.report.warn(
                f"shot {shot.number}: a water depth of {np.min(water):g} m is above the cable; "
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
