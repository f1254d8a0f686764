"""Which shots are neighbours: those that one gun fired in turn along one sail line."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from deghost_cli.batch.workers import Outcome
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import MOST_GUNS, cable_rows
from deghost_cli.physics.water import Water
from deghost_cli.segy.line import Shot

SILENT = 24  # shots in a row that may be dead or unreadable within a sail line
REACH = 1 / 8  # of the distance that sound goes in one record: no neighbour is farther away
ASTRAY = np.radians(25)  # between the boat's course and the cable's head; more is another gun
TURN = np.radians(10)  # of the spread from one shot to the next, where a sail line has ended
HEAD = 12  # channels, which follow the boat whatever the tail does
LONG = 4  # channels that show a spread's direction; fewer are taken to follow the boat


@dataclass(frozen=True, eq=False)
class _Fix:
    """Where a shot was fired, as complex numbers on the map."""

    source: complex
    astern: complex | None  # the direction of the cable's head
    middle: complex  # the spread's, from the source
    reach: float
    clock: tuple[float, float]

    @classmethod
    def of(cls, gather: Gather) -> "_Fix | None":
        sources, offsets = (_complex(part) for part in (gather.sources, gather.offsets))
        reach = REACH * Water().velocity * gather.dt * gather.data.shape[1]
        if abs(sources - sources[0]).max() > reach / 4:
            return None  # a common-receiver gather
        nearest = np.argmin(abs(offsets))
        cable = offsets[next(rows for rows in cable_rows(gather) if nearest in rows)]
        head = cable[np.argsort(abs(cable - offsets[nearest]), kind="stable")[:HEAD]]
        span = head[np.argmax(abs(head - head[0]))] - head[0]
        astern = span / abs(span) if len(head) >= LONG and span else None
        return cls(sources[0], astern, offsets.mean(), reach, (gather.dt, gather.delay))

    def off_course(self, earlier: "_Fix") -> float:
        """The angle between the cable and the step from an earlier shot; infinite off its line."""
        step = self.source - earlier.source
        if abs(step) > self.reach or self.clock != earlier.clock:
            return np.inf
        if abs(self.middle - earlier.middle) > abs(step) + abs(self.middle):
            return np.inf  # the boat has come about
        if self.astern is None or earlier.astern is None:
            # A few channels are fired faster than the boat's position is logged.
            return 0.0 if self.astern is earlier.astern else np.inf
        # Doubled angles, since the head of a split spread may point either way.
        if not step or abs(np.angle((self.astern / earlier.astern) ** 2)) > 2 * TURN:
            return np.inf
        return float(abs(np.angle((step / self.astern) ** 2)) / 2)


@dataclass(eq=False)
class Member:
    """A shot on its way through the stages. One that is not `wanted` only helps its neighbours."""

    shot: Shot | None
    wanted: bool
    track: int
    place: int = 0  # on its track
    last: bool | None = None  # whether it ends its track, once that is known
    spare: float = 0.0  # shots along the track to the nearest that is wanted
    outcome: Outcome = field(default_factory=Outcome)


def on_tracks(shots: Iterable[tuple[Shot, bool]], linked: bool) -> Iterator[Member]:
    """The shots in their order, each on its gun's track if `linked`, and else on one of its own."""
    ends: list[tuple[Member, _Fix, int]] = []  # of the tracks that may go on, the latest first
    held: deque[Member] = deque()
    for number, (shot, wanted) in enumerate(shots):
        member = Member(shot, wanted, number, outcome=Outcome(shot.gather))
        fix = _Fix.of(shot.gather) if linked and shot.gather else None
        angles = [fix.off_course(end) if fix else 0.0 for _, end, _ in ends]
        if fix and min(angles, default=np.inf) < ASTRAY:
            # The latest, since from far enough back every gun is in line.
            best = int(np.argmax(np.less(angles, ASTRAY)))
            before = ends.pop(best)[0]
            del angles[best]
            before.last, member.track, member.place = False, before.track, before.place + 1
        for n, (end, angle) in enumerate(zip(list(ends), angles, strict=True)):
            if np.isinf(angle) or n + 1 >= MOST_GUNS or number - end[2] > SILENT:
                end[0].last = True
                ends.remove(end)
        if fix:
            ends.insert(0, (member, fix, number))
        else:
            member.last = True
        held.append(member)
        while held and held[0].last is not None:
            yield held.popleft()
    for member in held:
        member.last = member.last is not False
        yield member


def with_later(members: Iterable[Member], count: Callable[[Member], int]) -> Iterator[list[Member]]:
    """Each member, followed by the next `count` on its track or as many as there are."""
    queue: deque[Member] = deque()
    for arrival in chain(members, [None]):
        queue.extend([arrival] if arrival else [])
        while queue:
            track, wanted = queue[0].track, count(queue[0]) + 1
            mates = [member for member in queue if member.track == track][:wanted]
            if arrival and len(mates) < wanted and not mates[-1].last:
                break
            queue.popleft()
            yield mates


def _complex(points: Array) -> Array:
    return np.asarray(points[:, 0] + 1j * points[:, 1])
