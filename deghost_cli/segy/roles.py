"""Which traces of a shot are seismic, by what they hold and where they lie, as well as by code."""

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.segy import codes, samples
from deghost_cli.segy.fields import RECEIVER, Fields
from deghost_cli.segy.headers import Traces

OTHER = codes.AUXILIARY[0]  # the role of every trace that is passed through
ENDS = 16  # traces at either end of a shot, among which a recorder puts its own
LEVELS = 8  # a pulse or a gate has no more different samples than this
STRETCHES = 16  # of a trace, whose levels are compared with its neighbour's
UNLIKE = 1.0  # in the log of those levels, rms


class Roles:
    def __init__(self, fields: Fields):
        self.fields, self.report = fields, fields.report
        self._counted: dict[int, Array] = {}  # rows by a shot's length, so that all shots agree

    def of(self, traces: Traces) -> Array:
        """Each trace's code, as it should have been."""
        stated = self.fields.column(traces.headers, "code")
        roles = np.where(np.isin(stated, codes.AUXILIARY), OTHER, stated)
        places = self._places(traces.headers)
        unknown = ~np.isin(stated, codes.KNOWN)
        taken = places[np.isin(stated, codes.HYDROPHONE)]
        own_place = (places != 0) & ~np.isin(places, taken)
        if unknown.any():
            roles[unknown] = np.where(own_place | ~places.any(), 1, OTHER)[unknown]
        seismic = np.flatnonzero(np.isin(roles, codes.HYDROPHONE + codes.DEAD))
        chosen = traces if len(seismic) == len(traces) else traces[seismic]
        false = seismic[self._not_seismic(chosen, places[seismic], roles)]
        false = false[~np.isin(roles[false], codes.DEAD)]
        roles[false] = OTHER
        if len(false):
            self.report.note(
                f"trace {false[0] + 1} of a shot is coded {stated[false[0]]} but is no seismic "
                "trace; such traces are taken as auxiliary, and passed through",
                "false seismic",
            )
        # Auxiliary traces often carry a copy of one header, but not a spread of their own.
        spread = own_place & np.isin(stated, codes.AUXILIARY)
        spread &= len(np.unique(places[spread])) > 1 or _in_gap(places, spread)
        spread |= np.isin(stated, codes.AUXILIARY).all() and len(stated) > ENDS
        for code in np.unique(stated[unknown | spread | np.isin(stated, codes.HORIZONTAL)]):
            used = (roles[stated == code] == 1).any()
            self.report.warn(
                f"trace code {code} (bytes 29-30) is not a hydrophone's, and such traces are "
                + ("taken as pressure all the same" if used else "not processed")
                + "; --header code=BYTE reads the code from another field"
            )
        return roles

    def _places(self, head: Array) -> Array:
        """A number for each receiver's place, which is zero if it has none."""
        x, y, offset = (self.fields.length(head, name) for name in (*RECEIVER, "offset"))
        return x + 1j * y if np.ptp(x) or np.ptp(y) else offset + 0j

    def _not_seismic(self, traces: Traces, places: Array, roles: Array) -> Array:
        count = len(traces)
        false = samples.hold_text(traces.data[:, : samples.TEXT_RUN].astype(">f4").view(np.uint8))
        if count < 4:
            return false
        loose = np.ones(count, bool)  # with no place of their own on the cable
        if np.mean(places != 0) > 0.5 and np.ptp(places.real) + np.ptp(places.imag):
            at_gun = self.fields.column(traces.headers, "offset") == 0
            false |= self._out_of_line(traces, places, at_gun & (places == 0))
            _, which, shared = np.unique(places, return_inverse=True, return_counts=True)
            loose = (shared[which] > 1) | at_gun & ~at_gun.all()
        ends = np.arange(min(ENDS, count // 2))
        for rows in (ends, count - 1 - ends):
            for row in rows:
                pulse = loose[row] and _is_pulse(traces.data[row], traces.data[count // 2])
                if not (false[row] or pulse):
                    break
                false[row] = True
        data, auxiliary = self.fields.layout.ensemble
        missing = auxiliary - int(np.count_nonzero(roles == OTHER))
        adds_up = len(roles) in (data, data + auxiliary)
        if adds_up and false.sum() < missing <= min(ENDS, count // 4):
            if count not in self._counted and traces.data.any():
                self._counted[count] = _least_like(traces.data, missing)
            rows = self._counted.get(count, ends[:0])
            false[rows] |= loose[rows]
        return false

    def _out_of_line(self, traces: Traces, places: Array, blank: Array) -> Array:
        """Those with no place that fill no gap, or at a cable's end resemble no neighbour."""
        rows, false = np.flatnonzero(~blank), blank.copy()
        if not blank.any():
            return false
        step = np.median(abs(np.diff(places[rows])))
        for row in np.flatnonzero(blank):
            at = int(np.searchsorted(rows, row))
            if 0 < at < len(rows):
                gap = abs(places[rows[at]] - places[rows[at - 1]]) / max(step, 1e-9)
                false[row] = abs(gap - (rows[at] - rows[at - 1])) > 0.6
            else:
                end = rows[0 if at == 0 else -1]
                zero_offset = abs(abs(places[end]) - step * abs(end - row)) < step / 2
                alike = _unlikeness(traces.data[row], traces.data[end]) < UNLIKE
                counted = self.fields.layout.ensemble[1] >= blank.sum()
                false[row] = not (zero_offset and abs(end - row) == 1 or alike and not counted)
        return false


def _in_gap(places: Array, chosen: Array) -> bool:
    """Whether one of some traces lies midway between those before and after it."""
    before, here, after = places[:-2], places[1:-1], places[2:]
    midway = abs(here - (before + after) / 2) < abs(after - before) / 4
    return bool((midway & chosen[1:-1]).any())


def _is_pulse(trace: Array, seismic: Array) -> bool:
    return bool(trace.any() and len(np.unique(trace)) <= LEVELS < len(np.unique(seismic)) / 4)


def _unlikeness(trace: Array, other: Array) -> float:
    count = min(STRETCHES, len(trace))
    with np.errstate(all="ignore"):
        levels = np.array(
            [[abs(p).mean() for p in np.array_split(t, count)] for t in (trace, other)]
        )
        levels = np.log(levels + 1e-2 * levels[1].max() + 1e-37)
        return float(np.nan_to_num(np.sqrt(np.mean((levels[0] - levels[1]) ** 2)), nan=np.inf))


def _least_like(data: Array, count: int) -> Array:
    """The `count` rows, at one end or the other, that are unlike the cable's, if any are."""
    ends = np.arange(count), len(data) - 1 - np.arange(count)
    inner = data[count], data[-count - 1]
    scores = [
        np.mean([_unlikeness(data[row], near) for row in rows])
        for rows, near in zip(ends, inner, strict=True)
    ]
    return ends[int(np.argmax(scores))][: count * bool(max(scores) > UNLIKE)]
