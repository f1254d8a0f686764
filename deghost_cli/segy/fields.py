"""Where one file keeps each header field, and in what unit."""

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, alive
from deghost_cli.geometry import FOOT
from deghost_cli.report import Report
from deghost_cli.segy import codes, headers
from deghost_cli.segy.layout import Layout
from deghost_cli.segy.options import ReadOptions
from deghost_cli.tables.units import DEEPEST

SOURCE, RECEIVER = ("source-x", "source-y"), ("receiver-x", "receiver-y")
COORDINATES = (*SOURCE, *RECEIVER)
DEPTHS = ("receiver-depth", "source-elevation", "source-depth")
WATER_DEPTHS = ("source-water-depth", "receiver-water-depth")
DEEPEST_TOW = 60  # metres; what is deeper lies on the sea bed, and follows it
QUADRANT = 1e7  # metres from the equator to a pole, which no easting exceeds
FLOAT_TOPS = 0x3E, 0x4C  # the first byte, less its sign, of a float from 0.1 to 1e8


class Fields:
    def __init__(self, layout: Layout, options: ReadOptions, report: Report):
        self.layout, self.options, self.report = layout, options, report
        self.moved = {name: (byte, kind) for name, byte, kind in options.header}
        self.floats: dict[str, headers.Field] = {}  # in their own places, but not integers
        self.scaled: set[str] = set()  # those floats that take their scalar all the same
        feet = layout.feet if options.units not in ("metres", "feet") else options.units == "feet"
        self.metres = FOOT if feet else 1.0

    def field(self, name: str) -> headers.Field:
        return self.moved.get(name) or self.floats.get(name) or headers.FIELDS[name]

    def column(self, head: Array, name: str) -> Array:
        values = headers.column(head, self.field(name))
        return codes.plain(values) if name == "code" else values

    def length_unit(self, head: Array, name: str) -> Array:
        """Metres per count of a length. A float seldom takes a scalar, and the offset never."""
        if name == "offset" or (headers.is_float(self.field(name)[1]) and name not in self.scaled):
            return np.full(len(head), self.metres)
        scalar = "coordinate-scalar" if name[-2:] in ("-x", "-y") else "depth-scalar"
        return self.metres * headers.factor(self.column(head, scalar))

    def length(self, head: Array, name: str) -> Array:
        lengths = self.column(head, name) * self.length_unit(head, name)
        return np.where(np.isfinite(lengths), lengths, 0)

    def quantum(self, head: Array, *names: str) -> float:
        """The least step in metres that some fields can take."""
        unit = float(np.median(self.length_unit(head, names[0])))
        if not headers.is_float(self.field(names[0])[1]):
            return unit
        return max(abs(self.length(head, name)).max() for name in names) * 2.0**-22 + 1e-6

    def corners(self, head: Array) -> Array:
        """(traces, 4): the source's x and y, and the receiver's."""
        return np.stack([self.length(head, name) for name in COORDINATES], axis=1)

    def delay(self, traces: headers.Traces) -> float:
        live = alive(traces.data)
        head = traces.headers[live] if live.any() else traces.headers[:1]
        factors = 1 if self.layout.holds(215, 2) else headers.time_factor(head)
        delays = np.round(self.column(head, "delay") * factors / 1e3, 9)
        scalar = int(headers.column(head, "time-scalar")[0])
        if delays[0] and abs(scalar) > 1 and not self.layout.su:
            sound = abs(scalar) in headers.TIME_SCALARS
            if not (sound and self.layout.revision):
                self.report.note(
                    f"the delay's scalar in bytes 215-216 is {scalar}, and is "
                    + ("applied, though revision 0 has none" if sound else "taken to be junk")
                )
        if np.ptp(delays):
            raise DeghostError(
                f"its traces start at different times (bytes 109-110), from {delays.min():g} to "
                f"{delays.max():g} s; shift them to one delay, or point --header delay=BYTE at "
                "the right field"
            )
        return float(delays[0])

    def find_floats(self, head: Array) -> None:
        """Read as floats the lengths that make sense only so, as some programs write them."""
        kind = self._kind_of_coordinates(head) if self._like_floats(head, *COORDINATES) else "i4"
        if kind != "i4":
            self._as_floats(kind, *COORDINATES)
        elif self._like_floats(head, "offset"):
            # Read as the wrong kind, even offsets change their step at each power of two.
            kinds = {
                k: headers.column(head, (headers.FIELDS["offset"][0], k)) for k in ("f4", "ibm")
            }
            kind = min(kinds, key=lambda k: np.count_nonzero(abs(np.diff(kinds[k], 2)) > 0.1))
        for name in ("offset", *DEPTHS, *WATER_DEPTHS):
            if self._like_floats(head, name):
                self._as_floats("ibm" if kind == "ibm" else "f4", name)
        self._judge_scalar(head)

    def _judge_scalar(self, head: Array) -> None:
        """Some programs scale the floats that they write, and some leave a stale scalar."""
        names = [name for name in (*DEPTHS[::-1], *WATER_DEPTHS) if name in self.floats]
        scalar = int(np.median(headers.column(head, "depth-scalar")))
        if not names or abs(scalar) <= 1:
            return
        # The gun's depth comes first, since a receiver may be at any depth.
        depth = np.median(abs(self.length(head, names[0])))
        applied = scalar < 0 and depth > (DEEPEST if "water" in names[0] else DEEPEST_TOW)
        self.scaled = set(names) if applied else set()
        self.report.warn(
            f"the scalar of {scalar} in bytes 69-70 is {'' if applied else 'not '}applied to the "
            f"depths that are floats, which gives a {names[0].replace('-', ' ')} of "
            f"{np.median(abs(self.length(head, names[0]))):g} m; --receiver-depth and "
            "--source-depth override this"
        )

    def _kind_of_coordinates(self, head: Array) -> str:
        # Centimetres can be as large as a float's bits, so the reading must also fit better.
        misfits, at = {}, headers.FIELDS["offset"][0]
        floating = bool(self._like_floats(head, "offset"))
        for kind in ("i4", "f4", "ibm")[floating:]:
            stated = kind if floating else None
            offsets = abs(
                headers.column(head, (at, stated)) if stated else self.length(head, "offset")
            )
            self.floats |= {name: (headers.FIELDS[name][0], kind) for name in COORDINATES}
            corners = self.corners(head)
            distances = np.hypot(*(corners[:, 2:] - corners[:, :2]).T)
            wanted = offsets if offsets.any() else distances.clip(1, 20_000)
            unearthly = abs(corners[corners != 0]).min() > QUADRANT
            misfits[kind] = unearthly / 10 + round(
                np.median(abs(np.log((distances + 1) / (wanted + 1)))), 1
            )
        self.floats = {name: at for name, at in self.floats.items() if name not in COORDINATES}
        return min(misfits, key=misfits.__getitem__)

    def _like_floats(self, head: Array, *names: str) -> bool:
        words = np.concatenate([headers.column(head, name) for name in names])
        tops = words[words != 0] >> 24 & 0x7F
        return (
            self.moved.keys().isdisjoint(names)
            and len(tops) > 0
            and np.mean((tops >= FLOAT_TOPS[0]) & (tops <= FLOAT_TOPS[1])) > 0.9
        )

    def _as_floats(self, kind: str, *names: str) -> None:
        self.floats |= {name: (headers.FIELDS[name][0], kind) for name in names}
        first, last = (self.floats[name][0] for name in (names[0], names[-1]))
        self.report.warn(
            f"bytes {first}-{last + 3} hold floats, not integers, and are read as "
            f"{'IBM' if kind == 'ibm' else 'IEEE'} ones; --header {names[0]}={first}:TYPE "
            "overrides this"
        )

    def at_depth(self, head: Array, depth: float) -> Array:
        """Headers with another receiver depth, and a finer scalar if that is needed to hold it."""
        head = head.copy()
        unit = self.metres * headers.factor(headers.column(head, "depth-scalar"))
        if (abs(np.rint(depth / unit) * unit - depth) > 0.0051).any() and not any(
            "depth" in name or "elevation" in name for name in self.moved | self.floats
        ):
            for byte in range(41, 69, 4):
                length = headers.column(head, (byte, "i4")) * unit
                headers.put(head, (byte, "i4"), 100 * length / self.metres)
            headers.put(head, "depth-scalar", -100)
            unit = np.full(len(head), self.metres / 100)
        sign = np.where(self.column(head, "receiver-depth") > 0, 1, -1)
        headers.put(head, "receiver-depth", -depth / unit)
        if (field := self.field("receiver-depth")) != headers.FIELDS["receiver-depth"]:
            sign = abs(sign) if field[1][0] == "u" else sign
            headers.put(head, field, sign * depth / self.length_unit(head, "receiver-depth"))
        return head
